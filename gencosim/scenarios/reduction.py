"""Fewer scenarios that stay close to the original distribution.

The two heuristics are Heitsch and Römisch's fast forward selection and simultaneous backward
reduction. Both try to minimize the Kantorovich distance: the probability-weighted Euclidean
distance from each dropped path to the nearest kept one.
"""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InputError
from gencosim.market.limits import SCENARIOS, SCENARIOS_TO_REDUCE, kept_by_forward_selection
from gencosim.market.spec import Count, Spec, suggest
from gencosim.scenarios.arima import Arima
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.forecast import Forecast
from gencosim.scenarios.history import History
from gencosim.scenarios.monte_carlo import MonteCarlo

Reduction = Literal["forward", "backward"]
_ROWS_AT_ONCE = 500


def _forward(to_kept_or: Floats, chances: Floats, count: int) -> Ints:
    """Keep, one at a time, the scenario that lowers the distance most. Spoils the distances."""
    kept: list[int] = []
    for _ in range(count):
        remaining = chances @ to_kept_or
        remaining[kept] = np.inf
        kept.append(int(remaining.argmin()))
        np.minimum(to_kept_or, to_kept_or[:, kept[-1:]], out=to_kept_or)
    return np.sort(kept)


def _backward(to_kept: Floats, chances: Floats, count: int) -> Ints:
    """Drop, one at a time, the scenario that raises the distance least. Spoils the distances."""
    size = len(chances)
    dropped = np.zeros(size, dtype=bool)
    nearest_two = np.empty((size, 2), dtype=np.int64)
    stale = np.arange(size)
    for _ in range(size - count):
        for rows in np.split(stale, range(_ROWS_AT_ONCE, stale.size, _ROWS_AT_ONCE)):
            nearest_two[rows] = np.argpartition(to_kept[rows], 1, axis=1)[:, :2]
        first, second = np.take_along_axis(to_kept, nearest_two, axis=1).T
        # Dropping a scenario sends everything that it stands for to the next nearest.
        rise = np.bincount(nearest_two[:, 0], chances * (second - first), size)
        drop = np.where(dropped, np.inf, rise).argmin()
        dropped[drop] = True
        to_kept[:, drop] = np.inf
        stale = np.flatnonzero((nearest_two == drop).any(axis=1))
    return np.flatnonzero(~dropped)


def _check_size(given: int, count: int, method: Reduction, key: str) -> None:
    if count < given:
        SCENARIOS_TO_REDUCE.check(given, key)
        if method == "forward":
            kept_by_forward_selection(given).check(count, key)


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
    _check_size(len(scenarios), count, method, "reduction")
    from scipy.spatial.distance import cdist  # Slow to import, and seldom needed.

    prices = scenarios.prices
    kept = heuristics[method](cdist(prices, prices), scenarios.probabilities, count)
    heir = cdist(prices, prices[kept]).argmin(axis=1)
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

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        key = "reduce_to (count in Python)"
        SCENARIOS.check(self.count, key)
        # A file's scenarios, or a user's, can be counted only once they are made.
        if isinstance(self.method, Arima | Forecast | History | MonteCarlo):
            _check_size(self.method.count, self.count, self.reduction, key)
        return self

    @property
    def history_days(self) -> int:
        return self.method.history_days

    def generate(self, past: Past) -> Scenarios:
        return reduce_scenarios(self.method.generate(past), self.count, self.reduction)
