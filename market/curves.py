"""Stepped bid curves: their form, OMIE's rules for them, and clearing at a given price."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gencosim.market.arrays import Bools, Floats, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import BidError
from gencosim.market.rules import MAX_STEPS, MW_TICK, PRICE_TICK, PriceLimits

_EPS = 1e-6


def mw_down(mw: Floats | float) -> Floats:
    return np.asarray(np.floor(np.asarray(mw) * 10 + _EPS) / 10)


def mw_up(mw: Floats | float) -> Floats:
    return np.asarray(np.ceil(np.asarray(mw) * 10 - _EPS) / 10)


def price_up(price: Floats | float) -> Floats:
    return np.asarray(np.ceil(np.asarray(price) * 100 - _EPS) / 100)


def off_tick(values: Floats, tick: float) -> Bools:
    ticks = values / tick
    return np.asarray(np.abs(ticks - np.rint(ticks)) > 1e-4)


def up_to(step_mw: Floats, total_mw: Floats) -> Floats:
    """How much of each step the first `total_mw` of a ladder take. Steps are on the last axis."""
    before = step_mw.cumsum(axis=-1) - step_mw
    return np.asarray(np.minimum(np.maximum(total_mw[..., None] - before, 0), step_mw))


@dataclass(frozen=True, eq=False)
class Curves:
    """A unit's steps for one day: a row a period, a column a step, in rising price.

    `mw` is each step's own size. A step of 0 MW is padding.
    """

    prices: Floats
    mw: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "prices", frozen(self.prices))
        object.__setattr__(self, "mw", frozen(self.mw))
        if self.prices.ndim != 2 or self.prices.shape != self.mw.shape:
            raise BidError("curves need prices and sizes of one shape, periods by steps")
        if not (np.isfinite(self.prices).all() and np.isfinite(self.mw).all()):
            raise BidError("a step's price or size is not a finite number")

    @classmethod
    def empty(cls, periods: int) -> "Curves":
        return cls(np.zeros((periods, 1)), np.zeros((periods, 1)))

    @classmethod
    def from_steps(cls, steps: Iterable[Sequence[tuple[float, float]]]) -> "Curves":
        """From a list of (price, MW) steps for each period, taken exactly as given."""
        periods = list(steps)
        table = np.zeros((len(periods), max([1, *map(len, periods)]), 2))
        for row, period in zip(table, periods, strict=True):
            row[: len(period)] = np.reshape(period, (-1, 2))
        return cls(table[..., 0], table[..., 1])

    @classmethod
    def from_totals(cls, prices: Floats, totals: Floats, limits: PriceLimits) -> "Curves":
        """Legal curves from the total MW wanted at each of some rising prices.

        Values go to the nearest tick, steps of one price merge, and steps above the cap are left
        out. Beyond 25 steps, the smallest ones join the next dearer step.
        """
        prices = np.maximum.accumulate(np.maximum(np.round(prices, 2), limits.floor), axis=1)
        totals = np.where(prices > limits.cap, 0, np.round(totals, 1))
        totals = np.maximum.accumulate(totals, axis=1)
        totals[:, :-1][prices[:, :-1] == prices[:, 1:]] = 0
        totals = np.maximum.accumulate(np.maximum(totals, 0), axis=1)
        mw = np.round(np.diff(totals, axis=1, prepend=0), 1)
        for row in np.flatnonzero(np.count_nonzero(mw, axis=1) > MAX_STEPS):
            while (steps := np.flatnonzero(mw[row])).size > MAX_STEPS:
                harm = mw[row, steps[1:-1]] * np.diff(prices[row, steps[1:]])
                small = 1 + int(harm.argmin())
                mw[row, steps[small + 1]] += mw[row, steps[small]]
                mw[row, steps[small]] = 0
        width = max(1, int(np.count_nonzero(mw, axis=1).max()))
        order = np.argsort(mw == 0, axis=1, kind="stable")[:, :width]
        rows = np.arange(len(mw))[:, None]
        mw = np.round(mw[rows, order], 1)
        return cls(np.where(mw > 0, prices[rows, order], 0), mw)

    @property
    def total_mw(self) -> Floats:
        return np.asarray(self.mw.sum(axis=1))

    def steps(self, period: int) -> list[tuple[float, float]]:
        """The (price, MW) steps of one period, counted from 0."""
        pairs = zip(self.prices[period].tolist(), self.mw[period].tolist(), strict=True)
        return [(price, mw) for price, mw in pairs if mw]

    def shares(self, price: Floats, tie_share: float = 1.0, *, buying: bool = False) -> Floats:
        """The share matched of each step at `price` (one a period). No price, no trade."""
        margin = (price[..., None] - self.prices) * (-1 if buying else 1)
        return np.where(margin > _EPS, 1.0, tie_share * (margin >= -_EPS))

    def matched(self, price: Floats, tie_share: float = 1.0, *, buying: bool = False) -> Floats:
        """The MW matched of each step."""
        return np.asarray(self.mw * self.shares(price, tie_share, buying=buying))

    def clear(self, price: Floats, tie_share: float = 1.0, *, buying: bool = False) -> Floats:
        """The MW matched in each period. `price` may hold a row for each of many scenarios."""
        return np.asarray(self.matched(price, tie_share, buying=buying).sum(axis=-1))

    def check(self, day: DeliveryDay, limits: PriceLimits) -> None:
        """Raise `BidError` at the first period that breaks a rule of form."""
        if len(self.mw) != day.periods:
            raise BidError(f"the day has {day.periods} periods, but the bid has {len(self.mw)}")
        used = self.mw != 0
        dearest = np.maximum.accumulate(np.where(used, self.prices, -np.inf), axis=1)
        not_rising = np.zeros_like(used)
        not_rising[:, 1:] = self.prices[:, 1:] < dearest[:, :-1] + PRICE_TICK / 2
        outside = (self.prices < limits.floor - _EPS) | (self.prices > limits.cap + _EPS)
        rules = {
            "a step's size must be positive": self.mw < 0,
            f"a period takes at most {MAX_STEPS} steps": used.cumsum(axis=1) > MAX_STEPS,
            f"prices go in ticks of {PRICE_TICK} EUR": off_tick(self.prices, PRICE_TICK),
            f"sizes go in ticks of {MW_TICK} MW": off_tick(self.mw, MW_TICK),
            f"prices must lie between {limits.floor:g} and {limits.cap:g}": outside,
            "each step must be dearer than the one before": not_rising,
        }
        for rule, broken in rules.items():
            if (broken & used).any():
                period, step = np.argwhere(broken & used)[0]
                raise BidError(
                    f"{day.label(period)}, step of {self.mw[period, step]:g} MW at "
                    f"{self.prices[period, step]:g}: {rule}"
                )
