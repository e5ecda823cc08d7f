"""What a strategy may know when it bids."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

from gencosim.bids import Bids, Flag, Position, Room
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.markets import Markets
from gencosim.market.prices import Prices
from gencosim.market.rules import PriceLimits, generation_tax, price_limits
from gencosim.operation import UnitState
from gencosim.scenarios.base import Scenarios
from gencosim.units import Pollutant, Unit


def commodity_prices(
    genco: GenCo, markets: Markets, day: DeliveryDay, now: dt.datetime
) -> tuple[dict[str, float], float]:
    """Each fuel's price and that of CO2, from the newest values public at `now`."""

    def latest(name: str, user: str) -> float:
        if name not in markets.series:
            raise DataError(f'{user}: no price or series is named "{name}"; add one of that name')
        return markets.series[name].latest(now, day)

    fuels = dict(genco.fuel_prices)
    for unit in genco.units:
        if unit.fuel is not None and unit.fuel not in fuels:
            fuels[unit.fuel] = latest(unit.fuel, f'{unit.kind} "{unit.name}"')
    co2 = 0.0 if genco.co2 is None else genco.co2.price
    return fuels, latest(co2, "co2") if isinstance(co2, str) else co2


class _Noted:
    """A whole number whose every reading is noted in the view's `asked`."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, view: "View | None", owner: type) -> int:
        if view is None:
            raise AttributeError(self.name)  # To a dataclass, this says that there is no default.
        view.asked.add(self.name)
        return int(vars(view)[self.name])

    def __set__(self, view: "View", value: int) -> None:
        vars(view)[self.name] = value


@dataclass(frozen=True, eq=False, kw_only=True)
class View:
    """All that was public at one gate, and the company's own affairs."""

    day: DeliveryDay
    """The delivery day."""
    now: dt.datetime
    """The time of the gate."""
    genco: GenCo
    """The company."""
    markets: Markets
    """Prices and series, cut off at `now`."""
    state: Mapping[str, UnitState]
    """Each unit at the start of the day, as expected at `now`."""
    available_mw: Mapping[str, Floats]
    """Each unit's capacity by period, after the outages known at `now`."""
    emitted: Mapping[Pollutant, float]
    """From the first day of the backtest to the start of this one, as expected at `now`."""
    day_number: int
    """Counted from 0."""
    day_count: _Noted = _Noted()
    """The days of the whole backtest."""
    seed: int
    """For the strategy's own random numbers. It tells nothing of the simulator's."""
    bids: Bids | None = None
    """At a later gate, the day-ahead bids."""
    position: Position | None = None
    """At a later gate, what has been sold so far."""
    room: Room | None = None
    """At a later gate, what each unit can still sell, buy back or hold."""
    future: Markets | None = None
    """Prices as known at the end of the day. Only a strategy that sets `sees_future` gets them."""
    future_days: int = 0
    """How many of the backtest's later days `future` holds too."""
    make_scenarios: Callable[[], Scenarios] = field(repr=False)
    flags: list[Flag] = field(default_factory=list, repr=False)
    asked: set[str] = field(default_factory=set, repr=False)
    """Holds "day_count" once that has been read: such bids may differ in a longer backtest."""

    def but(self, **changes: Any) -> "View":
        """Like `dataclasses.replace`, which would count as reading `day_count`."""
        return View(**{f.name: vars(self)[f.name] for f in fields(self)} | changes)

    @property
    def scenarios(self) -> Scenarios:
        """Scenarios of the day-ahead price in the home zone, as made for the day-ahead gate."""
        return self.make_scenarios()

    @property
    def history(self) -> Prices:
        """The day-ahead prices published so far."""
        return self.markets.day_ahead

    @property
    def price_limits(self) -> PriceLimits:
        """The day-ahead `floor` and `cap`."""
        return price_limits(self.day.date)

    @cached_property
    def _commodities(self) -> tuple[dict[str, float], float]:
        if self.future is not None:
            return commodity_prices(self.genco, self.future, self.day, self.day.start)
        return commodity_prices(self.genco, self.markets, self.day, self.now)

    @property
    def commodities(self) -> dict[str, float]:
        """Each fuel's price, and that of "co2"."""
        return self._commodities[0] | {"co2": self.co2_price}

    def fuel_price(self, fuel: str) -> float:
        """The newest price that was public at the gate."""
        return self._commodities[0][fuel]

    @property
    def co2_price(self) -> float:
        """EUR per tonne, as known at the gate."""
        return self._commodities[1]

    def zone_of(self, unit: Unit) -> str:
        return unit.zone or self.markets.zone

    def tax_rate(self, unit: Unit) -> float:
        if not self.markets.generation_tax or self.zone_of(unit) != "ES":
            return 0.0
        return generation_tax(self.day.date, as_known_at_gate=self.future is None)

    def subsidy(self, unit: Unit) -> float:
        """EUR for each MWh that the unit sells in a market, under the gas cap."""
        return self._gas_adjustment if self._gas_adjustment and unit.under_gas_cap else 0.0

    @cached_property
    def _gas_adjustment(self) -> float:
        return self.markets.gas_adjustment(self.day)

    def flag(self, kind: str, message: str) -> None:
        """Record a fallback on this day. It is counted in the summary."""
        if Flag(kind, message) not in self.flags:
            self.flags.append(Flag(kind, message))
