"""The rest of the market, as OMIE's published curves show it, kept in compact arrays."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.rules import PriceLimits, price_limits

SAMPLED_MW = np.array([-4000, -2000, -1000, -500, -250, 0, 250, 500, 1000, 2000, 4000], float)
_EPS = 1e-6


class Staircase(NamedTuple):
    """One period's price as a falling function of the extra MW sold."""

    anchor: float
    """The price when nothing extra is sold."""
    edges_mw: Floats
    """Rising: where one price gives way to the next."""
    prices: Floats
    """Falling, and one more than the edges."""

    def price(self, extra_mw: Floats) -> Floats:
        """On an edge, the price nearer the anchor."""
        at = np.searchsorted(self.edges_mw, extra_mw - _EPS * np.sign(extra_mw))
        return np.where(np.abs(extra_mw) <= _EPS, self.anchor, self.prices[at])

    def volume_above(self, price: Floats) -> Floats:
        """The extra MW up to which the price stays above `price`."""
        edges = np.concatenate([[-np.inf], self.edges_mw, [np.inf]])
        return np.asarray(edges[np.searchsorted(-self.prices, -price)])

    def moved_to(self, anchor: float, limits: PriceLimits) -> "Staircase":
        low, high = min(limits.floor, anchor), max(limits.cap, anchor)
        prices = np.clip(np.round(self.prices + (anchor - self.anchor), 6), low, high)
        prices[0], prices[-1] = high, low
        return Staircase(anchor, self.edges_mw, prices)


@dataclass(frozen=True, eq=False)
class PeriodCurves:
    """What gives way, at each price, when one period's price moves."""

    cents: NDArray[np.int32]
    """Rising prices, in hundredths of EUR/MWh."""
    falling: NDArray[np.int32]
    """Tenths of a MW of matched sales and unmatched purchases, which make room for more."""
    rising: NDArray[np.int32]
    """Tenths of a MW of unmatched sales and matched purchases, which make up for less."""
    price: float
    """The price that the matched steps point to."""
    lowest: float
    highest: float
    """The purchases allow any price between these two."""
    split: bool = False
    """Spain and Portugal had separate curves."""

    def staircase(self, price: float, limits: PriceLimits) -> Staircase:
        """Anchored at `price`, or as near to it as the curves allow.

        Unmatched steps on the wrong side of the price are rejected complex orders, and stay out.
        """
        anchor = min(max(price, self.lowest), self.highest)
        levels = self.cents[::-1] / 100
        above, below = levels >= anchor - _EPS, levels <= anchor + _EPS
        rising, falling = self.rising[::-1][above], self.falling[::-1][below]
        edges = np.concatenate([[0], rising, falling]).cumsum() - rising.sum()
        prices = np.concatenate([[limits.cap], levels[above], levels[below], [limits.floor]])
        return Staircase(anchor, edges / 10, prices).moved_to(anchor, limits)


@dataclass(frozen=True, eq=False, repr=False)
class DayCurves:
    day: DeliveryDay
    zones: Mapping[str, tuple[PeriodCurves, ...]]
    """A period in which the zones shared a price is the same object in both."""
    source: str = ""

    def of(self, zone: str) -> tuple[PeriodCurves, ...]:
        if zone not in self.zones:
            raise DataError(f'{self.source}: OMIE\'s curves have no zone {zone}; use "ES" or "PT"')
        return self.zones[zone]

    def changes(self, zone: str, extra_mw: Floats) -> Floats:
        """(periods, volumes): the change of the curves' own price for each extra volume sold."""
        limits = price_limits(self.day.date)
        return np.array(
            [p.staircase(p.price, limits).price(extra_mw) - p.price for p in self.of(zone)]
        )

    @cached_property
    def sampled(self) -> Mapping[str, Floats]:
        """By zone, the `changes` at `SAMPLED_MW`: plans consult them day after day."""
        return {zone: self.changes(zone, SAMPLED_MW) for zone in self.zones}


@dataclass(frozen=True, eq=False, repr=False)
class MarketCurves:
    """The day-ahead market's curves, by day. `read_curves` builds them."""

    days: tuple[DayCurves, ...]
    """In rising order of date, each date once."""
    source: str = ""
    notes: tuple[str, ...] = field(default=())
    synthetic: bool = False

    def __repr__(self) -> str:
        span = f", {self.days[0].day} to {self.days[-1].day}" if self.days else ""
        return f"MarketCurves({len(self.days)} days{span})"

    def _position(self, date: dt.date) -> int:
        return bisect_left(self.days, date, key=lambda day: day.day.date)

    def get(self, date: dt.date) -> DayCurves | None:
        at = self._position(date)
        return self.days[at] if at < len(self.days) and self.days[at].day.date == date else None

    def before(self, date: dt.date) -> "MarketCurves":
        """The days before `date`, with no trace of later ones."""
        return replace(self, days=self.days[: self._position(date)], notes=())
