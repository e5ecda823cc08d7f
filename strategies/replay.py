"""A strategy that submits what plants really bid, from the files that OMIE publishes."""

import os
from collections.abc import Iterator, Mapping, Sequence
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
from gencosim.market.readers.bids import DayBids, RealBids, read_bids
from gencosim.market.spec import suggest
from gencosim.operation import EPS
from gencosim.strategy import Strategy
from gencosim.units import Unit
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
        if not isinstance(bids, str | os.PathLike | Sequence | RealBids):
            raise InputError(
                f"bids must be OMIE's CAB and DET files, or their folder, not {bids!r}"
            )
        self.bids, self.codes = bids, dict(codes or {})
        self._read = bids if isinstance(bids, RealBids) else None
        self._read_for: set[str] = set()

    def validate(self, genco: GenCo, markets: Markets) -> None:
        for name in self.codes.keys() - set(genco.unit_names):
            raise InputError(f'codes: unknown unit "{name}"; {suggest(name, genco.unit_names)}')

    def _check_days(self, genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
        codes = {self.codes.get(name, name) for name in genco.unit_names}
        if not isinstance(self.bids, RealBids) and not self._holds(codes, days):
            read = read_bids(self.bids, units=sorted(codes), start=days[0].date, end=days[-1].date)
            # A study checks each of its periods with the same object.
            held = self._read.days if self._read and self._read_for == codes else {}
            self._read = replace(read, days=dict(sorted({**held, **read.days}.items())))
            self._read_for = codes
        assert self._read is not None
        for day in days:
            real = self._read.on(day.date)
            if real.day != day:
                raise DataError(
                    f"{real.source}: the bids of {day} are for periods of {real.day.minutes} "
                    f"minutes, but its prices for {day.minutes}; use the market's own prices"
                )
        found = [self._read.on(day.date) for day in days]
        for code in sorted(codes.difference(*(real.sales for real in found))):
            self._read.of(code, days[0].date)
        notes = [note for unit in genco.units for note in self._fit(unit, markets, found)]
        return list(dict.fromkeys(notes))

    def _fit(self, unit: Unit, markets: Markets, found: Sequence[DayBids]) -> Iterator[str]:
        """Refuse a unit that is too small for its real bids, and tell of one in another zone."""
        code, zone = self.codes.get(unit.name, unit.name), unit.zone or markets.zone
        where = f'{unit.kind} "{unit.name}"'
        for real in (real for real in found if code in real.sales):
            curves, order = real.sales[code]
            if (most := order.most_mw(curves).max()) > unit.capacity_mw + EPS:
                raise InputError(
                    f"{where}: {code} really bid {most:g} MW for {real.day}, above its max_mw "
                    f"({unit.capacity_mw:g}); raise that, or check its code"
                )
            if (own := real.zones[code]) != zone:
                yield f"{where}: {code} bid in {own}, but is paid the price of {zone}; set its zone"

    def _holds(self, codes: set[str], days: Sequence[DeliveryDay]) -> bool:
        """The files are read once, and need not be there when a worker runs the days."""
        held = self._read.days if self._read and self._read_for == codes else {}
        return all(day.date in held for day in days)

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
                if (order.most_mw(curves) > available + EPS).any():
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
