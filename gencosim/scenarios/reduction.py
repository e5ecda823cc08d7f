"""Fewer scenarios that stay close to the original distribution.

The two heuristics are Heitsch and Römisch's fast forward selection and simultaneous backward
reduction. Both try to minimize the Kantorovich distance: the probability-weighted Euclidean
distance from each dropped path to the nearest kept one.
"""

from typing import ClassVar, Literal

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InputError
from gencosim.market.spec import Count, Spec, suggest
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios

Reduction = Literal["forward", "backward"]


def _forward(distances: Floats, chances: Floats, count: int) -> Ints:
    """Keep, one at a time, the scenario that lowers the distance most."""
    kept: list[int] = []
    to_kept_or = distances.copy()
    for _ in range(count):
        remaining = chances @ to_kept_or
        remaining[kept] = np.inf
        kept.append(int(remaining.argmin()))
        np.minimum(to_kept_or, to_kept_or[:, kept[-1:]], out=to_kept_or)
    return np.sort(kept)


def _backward(distances: Floats, chances: Floats, count: int) -> Ints:
    """Drop, one at a time, the scenario that raises the distance least."""
    size = len(chances)
    to_kept = distances.copy()
    dropped = np.zeros(size, dtype=bool)
    nearest_two = np.empty((size, 2), dtype=np.int64)
    stale = np.arange(size)
    for _ in range(size - count):
        nearest_two[stale] = np.argpartition(to_kept[stale], 1, axis=1)[:, :2]
        first, second = np.take_along_axis(to_kept, nearest_two, axis=1).T
        # Dropping a scenario sends everything that it stands for to the next nearest.
        rise = np.bincount(nearest_two[:, 0], chances * (second - first), size)
        drop = np.where(dropped, np.inf, rise).argmin()
        dropped[drop] = True
        to_kept[:, drop] = np.inf
        stale = np.flatnonzero((nearest_two == drop).any(axis=1))
    return np.flatnonzero(~dropped)


def reduce_scenarios(scenarios: Scenarios, count: int, method: Reduction = "forward") -> Scenarios:
    """At most `count` of the scenarios, each with the probability of those nearest to it.

    The order, the point forecast and the notes are kept.
    """
    heuristics = {"forward": _forward, "backward": _backward}
    if method not in heuristics:
        raise InputError(f'unknown reduction "{method}"; {suggest(str(method), heuristics)}')
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"reduction: count must be a whole number from 1, not {count!r}")
    if count >= len(scenarios):
        return scenarios
    from scipy.spatial.distance import cdist  # Slow to import, and seldom needed.

    distances = cdist(scenarios.prices, scenarios.prices)
    kept = heuristics[method](distances, scenarios.probabilities, count)
    heir = distances[:, kept].argmin(axis=1)
    # A kept scenario keeps its own probability, even beside an identical one.
    heir[kept] = np.arange(count)
    return Scenarios(
        scenarios.prices[kept],
        np.bincount(heir, scenarios.probabilities, count),
        point=scenarios.point,
        notes=scenarios.notes,
    )


class Reduced(Spec, ScenarioMethod):
    """Another method's scenarios, reduced to at most `count`."""

    kind: ClassVar[str] = "scenarios"

    method: ScenarioMethod
    count: Count
    reduction: Reduction = "forward"

    @property
    def history_days(self) -> int:
        return self.method.history_days

    def generate(self, past: Past) -> Scenarios:
        return reduce_scenarios(self.method.generate(past), self.count, self.reduction)
