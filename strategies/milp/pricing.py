"""A head start for a large relaxation with a few linking rows, by putting prices on them.

With those rows, each step of the simplex method touches every column. With prices in their place
it is many times quicker. The latest few solutions differ in few columns: the best of what lies
between them, with the rows back in, is a small problem that gives the next prices. This follows
Bienstock and Zuckerberg (2010). From good prices, few of the slow steps are left to take.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, hstack

from gencosim.market.arrays import Floats
from gencosim.strategies.milp.branching import Search
from gencosim.strategies.milp.highs import Highs, Unsettled
from gencosim.strategies.milp.problem import Problem, Rows

_LEAST_ROWS = 3000
_ROUNDS = 6
_STEP = 1.5
"""The most that a group's prices change at first, as a factor on their sum."""
_CLOSE = 0.05
_SAME = 1e-7
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 2}
_KEPT = 3


def pays(problem: Problem) -> bool:
    linking = (problem.linking > 0) & (problem.lazy == 0)
    return bool(np.count_nonzero(problem.lazy == 0) >= _LEAST_ROWS and linking.any())


class _Pricing:
    def __init__(self, problem: Problem, deadline: float) -> None:
        self.problem, self.deadline = problem, deadline
        self.linking = (problem.linking > 0) & (problem.lazy == 0)
        self.links = problem.rows.take(self.linking)
        self.group = np.unique(problem.linking[self.linking], return_inverse=True)[1]
        self.counts = np.bincount(self.group)
        rest = ~self.linking
        loose = replace(problem, rows=problem.rows.take(rest), lazy=problem.lazy[rest])
        self.highs = Highs(loose, deadline, options=_OPTIONS)
        # Columns that ease the linking rows take their values from them, and not from prices.
        self.easing = np.zeros(problem.size, bool)
        self.easing[self.links.matrix.indices[self.links.matrix.data < 0]] = True
        for guess in problem.guesses:
            self.easing[guess.cols] = True
        self.holds = abs(problem.rows.matrix)
        self.plain = (self.holds @ self.easing == 0) & ~self.linking & (problem.lazy == 0)
        self.prices, self.bound = np.zeros(self.group.size), math.inf
        self.seen: list[Floats] = []

    def _priced(self, prices: Floats) -> Floats | None:
        self.highs.aim(self.problem.gain - prices @ self.links.matrix)
        self.prices = prices
        if (point := self.highs.relaxed()) is None:
            return None
        self.bound = min(self.bound, point.value + float(prices @ self.links.upper))
        self.seen.append(point.x)
        return point.x

    def _mixed(self, dearest: Floats) -> tuple[Floats, float, bool] | None:
        """The next prices, the value, and whether the links held. Breaking them costs `dearest`.

        What the latest solutions share stays so: columns at a bound, and rows with no room.
        """
        problem, points = self.problem, np.array(self.seen[-_KEPT:])
        inside = (points[-1] > problem.lower + _SAME) & (points[-1] < problem.upper - _SAME)
        free = self.easing | inside | (np.ptp(points, axis=0) > _SAME)
        free[0] = True
        cols, x = np.flatnonzero(free), points[-1] * ~free
        rows = np.flatnonzero(self.linking | (self.holds @ free > 0))
        core = problem.part(cols, rows, x)
        matrix, lower, upper = core.rows
        room = upper - np.array([matrix @ point[cols] for point in points])
        lower = np.where(self.plain[rows] & (room < _SAME).all(axis=0), upper, lower)
        links, count = np.flatnonzero(self.linking[rows]), dearest.size
        beyond = csr_array((-np.ones(links.size), (links, self.group)), (rows.size, count))
        core = replace(
            core,
            gain=np.append(core.gain, -dearest),
            lower=np.append(core.lower, np.zeros(count)),
            upper=np.append(core.upper, np.full(count, math.inf)),
            rows=Rows(csr_array(hstack([matrix, beyond], "csr")), lower, upper),
        )
        highs = Highs(core, self.deadline, options={"presolve": "on"})
        if (point := highs.relaxed()) is None:
            return None
        x[cols] = point.x[:-count]
        self.seen.append(x)
        prices = highs.prices()[np.flatnonzero(self.linking[rows[core.lazy == 0]])]
        return np.maximum(prices, 0), point.value, point.x[-count:].max() < 1e-6

    def _means(self, values: Floats) -> Floats:
        return np.bincount(self.group, values) / self.counts

    def improve(self) -> None:
        """Until the prices' bound is near a value that can be reached."""
        if (x := self._priced(self.prices)) is None:
            return
        used = np.asarray(self.links.matrix @ (x * ~self.easing))
        broken = self._means(np.maximum(used - self.links.upper, 0)) > 0
        # A group's first price is the whole gain, over what the group takes to earn it.
        usual = max(abs(self.problem.gain[1:] @ x[1:]), 1) / np.maximum(self._means(used), 1e-9)
        usual /= self.counts
        prices, step = (usual * broken)[self.group], _STEP
        for _ in range(_ROUNDS if broken.any() else 0):
            if self._priced(prices) is None:
                return
            means = self._means(prices)
            dearest = np.asarray(np.where(means > 0, means, usual) * self.counts * step, float)
            if (mixed := self._mixed(dearest)) is None:
                return
            prices, value, held = mixed
            short = np.maximum(means / step - self._means(prices), 0)
            prices += short[self.group]
            if held and self.bound - value <= _CLOSE * abs(value):
                self._priced(prices)
                return
            step = _STEP if held and not short.any() else step**2


def started(problem: Problem, deadline: float) -> Search:
    """A search of the whole problem, whose solver stands at the relaxation's solution."""
    pricing = _Pricing(problem, deadline)
    highs = pricing.highs
    with suppress(Unsettled):
        pricing.improve()
    highs.add_priced(pricing.links, pricing.prices)
    with suppress(Unsettled):
        highs.relaxed()
    highs.aim(problem.gain)
    return Search(problem, highs)
