"""Price levels: the groups of paths that a bid cannot tell apart."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.rules import PRICE_TICK
from gencosim.strategies.milp.linear import Expr


def _ticks(price: Floats, tie_share: float) -> Floats:
    """The dearest step that `price` matches in full, in ticks."""
    ticks = price / PRICE_TICK
    return np.floor(ticks + 1e-4) if tie_share == 1 else np.ceil(ticks - 1e-4) - 1


def price_levels(price: Floats, count: int, tie_share: float, flat_below: float = -np.inf) -> Ints:
    """For each path and period, one of at most `count` rising levels that a step can separate.

    Levels are spaced half by rank and half by price. Prices under `flat_below` share the lowest.
    """
    order = np.argsort(price, axis=0, kind="stable")
    ticks = np.take_along_axis(_ticks(np.maximum(price, flat_below), tie_share), order, axis=0)
    gaps = np.diff(ticks, axis=0, prepend=ticks[:1])
    gaps[gaps < (1 if tie_share == 1 else 2)] = 0
    rank, height = (gaps > 0).cumsum(axis=0), gaps.cumsum(axis=0)
    place = (rank / np.maximum(rank[-1], 1) + height / np.maximum(height[-1], 1)) / 2
    sorted_levels = np.where(rank[-1] < count, rank, np.minimum(place * count, count - 1))
    levels = np.empty(price.shape, np.int64)
    np.put_along_axis(levels, order, sorted_levels.astype(np.int64), axis=0)
    return levels


class Nodes:
    """One market's nodes in every period. Those of one parent are adjacent, in rising price."""

    def __init__(
        self, parent: "Nodes | None", level: Ints, price: Floats, probability: Floats
    ) -> None:
        periods = level.shape[1]
        above = np.broadcast_to(np.arange(periods), level.shape) if parent is None else parent.of
        key = above * (level.max() + 1) + level
        _, example, inverse = np.unique(key, return_index=True, return_inverse=True)
        self.of: Ints = inverse.reshape(level.shape)
        """The node of each path and period."""
        self.path, self.period = np.divmod(example, periods)
        self.size = example.size
        family = above[self.path, self.period]
        self.first = np.diff(family, prepend=-1) > 0
        self.last = np.diff(family, append=-1) != 0
        self._prices, self.probability = price, probability

    def within(self, earlier: "Nodes") -> Ints:
        """Each node's ancestor among the nodes of an earlier market."""
        return np.asarray(earlier.of[self.path, self.period])

    def weigh(self, values: Floats | float) -> Floats:
        """Each node's part of the expectation of `values`, given by path and period."""
        weights = np.broadcast_to(self.probability[:, None] * values, self.of.shape)
        return np.bincount(self.of.ravel(), weights.ravel(), self.size).astype(float)

    def mean(self, values: Floats) -> Floats:
        chance = self.weigh(1.0)
        some = values[self.path, self.period]
        return np.where(chance > 0, self.weigh(values) / np.maximum(chance, 1e-300), some)

    @cached_property
    def price(self) -> Floats:
        return self.mean(self._prices)

    def step_range(self, tie_share: float) -> tuple[Floats, Floats]:
        """The dearest step that all of a node's paths match, and the cheapest that none does."""
        ticks = _ticks(self._prices, tie_share).ravel()
        least, most = np.full(self.size, np.inf), np.full(self.size, -np.inf)
        np.minimum.at(least, self.of.ravel(), ticks)
        np.maximum.at(most, self.of.ravel(), ticks)
        return least * PRICE_TICK, (most + (1 if tie_share == 1 else 2)) * PRICE_TICK

    @cached_property
    def families(self) -> Ints:
        """A row for each parent: its nodes, padded with the last."""
        first, last = np.flatnonzero(self.first), np.flatnonzero(self.last)
        return np.minimum(first[:, None] + np.arange((last - first).max() + 1), last[:, None])

    def rise(self, values: Expr) -> Expr:
        """How much each node's value is above that of the next cheaper one; the first, above 0."""
        return values - values[np.maximum(np.arange(self.size) - 1, 0)] * ~self.first


def distinct(labels: Sequence[Ints]) -> tuple[Ints, Ints]:
    """One (path, period) for each combination of labels that occurs."""
    key = labels[0].ravel()
    for label in labels[1:]:
        key = np.unique(key, return_inverse=True)[1] * (label.max() + 1) + label.ravel()
    path, period = np.divmod(np.unique(key, return_index=True)[1], labels[0].shape[1])
    return path, period
