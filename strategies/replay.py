"""A strategy that submits what plants really bid, from the files that OMIE publishes."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.cover import bilateral_due
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import mw_down
from gencosim.market.errors import DataError, InputError
from gencosim.market.markets import Markets
from gencosim.market.readers.bids import RealBids, read_bids
from gencosim.market.spec import suggest
from gencosim.operation import EPS
from gencosim.strategy import Strategy
from gencosim.view import View

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


class Replay(Strategy):
    """Each unit submits the real bid of its OMIE code: its name, unless `codes` maps it.

    `bids` are OMIE's CAB and DET files, their zips or a folder, or what `read_bids` made of them.
    """

    uses_scenarios: ClassVar[bool] = False
    keeps_state: ClassVar[bool] = False

    def __init__(self, *, bids: Paths | RealBids, codes: Mapping[str, str] | None = None) -> None:
        if not isinstance(codes or {}, Mapping) or not all(
            isinstance(code, str) for code in (codes or {}).values()
        ):
            raise InputError(
                f'codes must map units to OMIE codes, as in {{ north = "BES3" }}, not {codes!r}'
            )
        self.bids, self.codes = bids, dict(codes or {})
        self._read = bids if isinstance(bids, RealBids) else None

    def validate(self, genco: GenCo, markets: Markets) -> None:
        for name in self.codes.keys() - set(genco.unit_names):
            raise InputError(f'codes: unknown unit "{name}"; {suggest(name, genco.unit_names)}')

    def _check_days(self, genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
        codes = {self.codes.get(name, name) for name in genco.unit_names}
        if not isinstance(self.bids, RealBids) and not self._holds(codes, days):
            self._read = read_bids(
                self.bids, units=sorted(codes), start=days[0].date, end=days[-1].date
            )
        assert self._read is not None
        for day in days:
            real = self._read.on(day.date)
            if real.day != day:
                raise DataError(
                    f"{real.source}: the bids of {day} are for periods of {real.day.minutes} "
                    f"minutes, but its prices for {day.minutes}; use the market's own prices"
                )
        for code in codes.difference(*(self._read.on(day.date).sales for day in days)):
            self._read.of(code, days[0].date)
        return []

    def _holds(self, codes: set[str], days: Sequence[DeliveryDay]) -> bool:
        """The files are read once, and need not be there when a worker runs the days."""
        held = {} if self._read is None else self._read.days
        sales = (held[day.date].sales for day in days)
        return all(day.date in held for day in days) and not codes.difference(*sales)

    def bid(self, view: View) -> Bids:
        assert self._read is not None
        sales, bids = self._read.on(view.day.date).sales, {}
        due = bilateral_due(view.genco, view.day)
        for unit in view.genco.units:
            code, available = self.codes.get(unit.name, unit.name), view.available_mw[unit.name]
            bid = replace(UnitBid.off(view.day.periods), free_modes=True)
            if code not in sales:
                view.flag("no_bid", f"{code} made no sale bid for this day")
            else:
                curves, order = sales[code]
                most = order.most_mw(curves)
                if (most > available + EPS).any() and most.max() <= unit.capacity_mw + EPS:
                    view.flag(
                        "no_bid", f"the bid of {code} is withdrawn: an outage leaves too little"
                    )
                else:
                    bid = UnitBid.of(order, curves)
            # Real bids leave out what bilateral contracts take.
            spare = mw_down(np.maximum(available - bid.order.most_mw(bid.curves), 0))
            bids[unit.name] = replace(bid, bilateral_mw=np.minimum(spare, due))
            due = np.round(due - bids[unit.name].bilateral_mw, 1)
        return Bids(bids)
