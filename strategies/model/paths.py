"""The price paths that a plan is made on."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace

import numpy as np

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, RESERVE, Auction
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import Prices, on_day
from gencosim.market.rules import DAY_AHEAD_GATE, on_eve
from gencosim.view import View

SPREAD_DAYS = 28
_GRACE_DAYS = 14
_FUEL_DAYS = 60


@dataclass(frozen=True, eq=False)
class ReservePaths:
    capacity: Floats
    non_spinning: Floats
    energy: Floats
    activated: Floats
    """The share of what is held that is called."""
    accepted: Floats
    """The share of what is matched that is held."""

    def take(self, paths: Ints) -> "ReservePaths":
        return ReservePaths(*(getattr(self, part.name)[paths] for part in fields(self)))


@dataclass(frozen=True, eq=False)
class Paths:
    """Every array has a row a path and a column a period; prices are by zone."""

    probability: Floats
    day_ahead: Mapping[str, Floats]
    intraday: Mapping[str, Floats] = field(default_factory=dict)
    reserve: ReservePaths | None = None
    stages: tuple[Auction, ...] = (DAY_AHEAD,)
    """The markets planned for, from the one that closes now."""
    levels: Mapping[tuple[Auction, str], Ints] = field(default_factory=dict)
    """By market and zone, where the tree fixes them; the model groups the other prices itself."""
    closed: Mapping[tuple[Auction, str], Bools] = field(default_factory=dict)
    """Periods known to have no auction result."""
    called: Floats | float = 0.0
    """By period: the share that is called of reserve sold at an earlier gate."""
    moves: Mapping[str, Floats] = field(default_factory=dict)
    """By commodity and path: how far its price moves between the gate and delivery."""

    def __len__(self) -> int:
        return len(self.probability)

    def price(self, stage: Auction, zone: str) -> Floats | None:
        if stage == RESERVE:
            return None if self.reserve is None else self.reserve.capacity
        return (self.day_ahead if stage == DAY_AHEAD else self.intraday).get(zone)

    def take(self, paths: Ints, probability: Floats) -> "Paths":
        return replace(
            self,
            probability=probability,
            day_ahead={zone: price[paths] for zone, price in self.day_ahead.items()},
            intraday={zone: price[paths] for zone, price in self.intraday.items()},
            reserve=None if self.reserve is None else self.reserve.take(paths),
            moves={name: move[paths] for name, move in self.moves.items()},
            levels={key: level[paths] for key, level in self.levels.items()},
        )


def recent(view: View, days: int, *series: Prices | None) -> Floats:
    """The latest `days` days of the first series, and the same days of the others.

    By series, day (newest first) and period of the day bid for; NaN where there is no value.
    Gaps are passed over, but a series that ended long ago gives no days.
    """
    oldest, last = view.day.date - (2 * days + _GRACE_DAYS) * ONE_DAY, view.day.date - ONE_DAY
    lead = () if series[0] is None else series[0].between(oldest, last).days[: -days - 1 : -1]
    values = np.full((len(series), len(lead), view.day.periods), np.nan)
    for row, prices in zip(values, series, strict=True):
        for at, first in enumerate(lead):
            if prices is not None and (found := prices.get(first.date)) is not None:
                row[at] = found.like(view.day)
    return values


def filled(values: Floats) -> Floats | None:
    """Days by periods, with each gap taking its period's mean. None if all are gaps."""
    known = np.isfinite(values)
    if not known.any():
        return None
    counts, sums = known.sum(axis=0), np.where(known, values, 0).sum(axis=0)
    mean = np.where(counts > 0, sums / np.maximum(counts, 1), sums.sum() / counts.sum())
    return np.where(known, values, mean)[known.any(axis=1)]


def day_ahead_paths(view: View, *, point: bool = False) -> Paths:
    """The view's scenarios, or their point forecast. Other zones add their recent differences."""
    scenarios = view.scenarios
    home = scenarios.point[None] if point else scenarios.prices
    prices = {view.markets.zone: home}
    for other in view.markets.other_zones:
        there, here = recent(view, SPREAD_DAYS, other, view.history)
        spread = filled(there - here)
        if spread is None:
            view.flag("no_history", f"{other.zone} has no recent prices, and is planned like home")
            spread = np.zeros((1, view.day.periods))
        spread = spread.mean(axis=0, keepdims=True) if point else spread
        prices[other.zone] = home + spread[np.arange(len(home)) % len(spread)]
    return Paths(
        np.ones(1) if point else scenarios.probabilities,
        {zone: np.clip(price, *view.price_limits) for zone, price in prices.items()},
    )


def with_fuel_risk(view: View, paths: Paths) -> Paths:
    """Each path twice, with one recent day's move of fuel and CO2 prices up and then down.

    The move is from the price known at the gate to the one that the day was settled at.
    """
    genco, series = view.genco, view.markets.series
    names = {unit.fuel: unit.fuel for unit in genco.units if unit.fuel in series and unit.fuel}
    if genco.co2 is not None and isinstance(genco.co2.price, str):
        names["co2"] = genco.co2.price
    days = [
        DeliveryDay(view.day.date - back * ONE_DAY)
        for back in range(1, min(len(paths), _FUEL_DAYS) + 1)
    ]
    moves = {}
    for commodity, name in names.items():
        shares = np.zeros(len(days))
        for at, day in enumerate(days):
            with suppress(DataError):  # The series begins later.
                known = series[name].latest(on_eve(day.date, DAY_AHEAD_GATE), day)
                shares[at] = series[name].latest(day.start, day) / known - 1 if known else 0
        move = np.resize(shares, len(paths)) * view.commodities[commodity]
        moves[commodity] = np.append(move, -move)
    if not any(move.any() for move in moves.values()):
        return paths
    return replace(
        paths.take(np.tile(np.arange(len(paths)), 2), np.tile(paths.probability, 2) / 2),
        moves=moves,
    )


def known_day_ahead(view: View) -> Paths:
    """The day's own prices: published at a later gate, or seen with hindsight."""
    zones = (view.future or view.markets).zones
    return Paths(np.ones(1), {zone: on_day(zones[zone], view.day)[None] for zone in zones})
