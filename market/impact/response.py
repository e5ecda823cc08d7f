"""A zone's price as a falling function of the MW that the company sells."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.residual import DayCurves, Staircase
from gencosim.market.rules import PriceLimits, price_limits

_EPS = 1e-6


@dataclass(frozen=True, eq=False)
class Response(ABC):
    """Arrays are by period, or by scenario and period.

    In a period in which two zones share a price, volumes are those of both together.
    """

    published: Floats
    """The price when the company sells exactly its baseline."""
    baseline_mw: Floats
    limits: PriceLimits

    @abstractmethod
    def price(self, sold_mw: Floats) -> Floats: ...

    @abstractmethod
    def volumes(self, prices: Floats) -> tuple[Floats, Floats]:
        """The MW sold up to which the price is above each of `prices`, and not below it.

        `prices` are (periods, levels); the results have the scenario axis too.
        """

    @abstractmethod
    def line(self, most_mw: float) -> "Line":
        """The straight line that stands for this response, for sales of up to `most_mw`."""

    @property
    def split(self) -> Bools:
        """The periods in which the zone is known to have cleared on its own."""
        return np.zeros(self.published.shape[-1], dtype=bool)

    def joined(self, other: "Response") -> Bools:
        """The periods in which the two zones move together."""
        return np.asarray(same_price(self.published, other.published) & ~self.split & ~other.split)


def same_price(one: Floats, other: Floats) -> Bools:
    return np.asarray(np.abs(one - other) <= _EPS)


@dataclass(frozen=True, eq=False)
class Line(Response):
    slope_per_mw: Floats
    """EUR/MWh that the price falls for each MW sold, shaped like `published`."""
    notes: tuple[str, ...] = ()
    """What an expected response had to assume for want of past data."""

    def price(self, sold_mw: Floats) -> Floats:
        moved = self.published - self.slope_per_mw * (sold_mw - self.baseline_mw)
        low = np.minimum(self.limits.floor, self.published)
        return np.asarray(np.clip(moved, low, np.maximum(self.limits.cap, self.published)))

    def volumes(self, prices: Floats) -> tuple[Floats, Floats]:
        published, slope = self.published[..., None], self.slope_per_mw[..., None]
        margin = published - prices
        line = self.baseline_mw[..., None] + margin / np.where(slope > 0, slope, 1)
        above = np.where(prices < np.maximum(self.limits.cap, published) - _EPS, line, -np.inf)
        reached = np.where(prices > np.minimum(self.limits.floor, published) + _EPS, line, np.inf)
        if not (slope > 0).all():
            above = np.where(slope > 0, above, np.where(margin > _EPS, np.inf, -np.inf))
            reached = np.where(slope > 0, reached, np.where(margin >= -_EPS, np.inf, -np.inf))
        return above, reached

    def line(self, most_mw: float) -> "Line":
        return self


@dataclass(frozen=True, eq=False)
class Stepped(Response):
    """From the market's real curves."""

    staircases: tuple[Staircase, ...]
    apart: Bools

    @property
    def split(self) -> Bools:
        return self.apart

    def price(self, sold_mw: Floats) -> Floats:
        extra = sold_mw - self.baseline_mw
        return np.stack([s.price(extra[..., t]) for t, s in enumerate(self.staircases)], axis=-1)

    def volumes(self, prices: Floats) -> tuple[Floats, Floats]:
        pairs = zip(self.staircases, prices[:, None] + [[_EPS], [-_EPS]], strict=True)
        both = np.array([s.volume_above(p) for s, p in pairs]) + self.baseline_mw[:, None, None]
        return both[:, 0], both[:, 1]

    def line(self, most_mw: float) -> Line:
        most = max(most_mw, 1.0)
        none, all_ = self.price(np.array([[0.0], [most]]))
        return Line(self.published, self.baseline_mw, self.limits, (none - all_) / most)


def _mean(staircases: list[Staircase]) -> Staircase:
    edges = np.unique(np.concatenate([s.edges_mw for s in staircases]))
    ends = np.append(edges, np.inf)
    prices = np.mean([s.prices[np.searchsorted(s.edges_mw, ends)] for s in staircases], axis=0)
    return Staircase(float(np.mean([s.anchor for s in staircases])), edges, prices)


def staircases(
    curves: DayCurves, zone: str, day: DeliveryDay, published: Floats
) -> tuple[list[Staircase], Bools]:
    """Each period's staircase, anchored as near `published` as it allows, and where zones split.

    An hour of a day that was traded in quarters takes the mean of its four.
    """
    limits, periods = price_limits(day.date), curves.of(zone)
    if curves.day.minutes < day.minutes:
        hours = [periods[first : first + 4] for first in range(0, len(periods), 4)]
        found = [_mean([p.staircase(p.price, limits) for p in hour]) for hour in hours]
        return found, np.array([any(p.split for p in hour) for hour in hours])
    each = [p for p in periods for _ in range(curves.day.minutes // day.minutes)]
    found = [p.staircase(price, limits) for p, price in zip(each, published.tolist(), strict=True)]
    return found, np.array([p.split for p in each])
