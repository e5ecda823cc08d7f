"""A large problem with a few linking rows, solved by putting prices on them.

With those rows, each step of the simplex method touches every column. With prices in their place
it is many times quicker, and gives a bound. The latest few solutions differ in few columns: the
best of what lies between them, with the rows back in, is a small problem that gives the next
prices. This follows Bienstock and Zuckerberg (2010).
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array, hstack

from gencosim.market.arrays import Floats, Ints
from gencosim.strategies.milp.branching import NARROWING, Search, only_guesses
from gencosim.strategies.milp.effort import Effort, Found, OutOfTime, Point, better
from gencosim.strategies.milp.highs import Highs, Unsettled
from gencosim.strategies.milp.problem import Problem, Rows

_LEAST_COLUMNS = 12_000
_ROUNDS = 12
_STEP = 1.5
"""The most that a group's prices change at first, as a factor on their sum."""
_KEPT = 3
_CLOSE = 0.6
"""Of the gap, for the relaxation. The rest is for making it whole."""
_DIVE_SOLVES = 80
_SAME = 1e-7


def pays(problem: Problem) -> bool:
    return problem.size >= _LEAST_COLUMNS and bool((problem.linking * (problem.lazy == 0)).any())


class _Pricing:
    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort = problem, effort
        self.linking = (problem.linking > 0) & (problem.lazy == 0)
        self.links = problem.rows.take(self.linking)
        self.group = np.unique(problem.linking[self.linking], return_inverse=True)[1]
        rest = ~self.linking
        loose = replace(problem, rows=problem.rows.take(rest), lazy=problem.lazy[rest])
        self.highs = Highs(loose, effort.deadline)
        self.guessed = np.concatenate([np.empty(0, np.int64), *(g.cols for g in problem.guesses)])
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        # Columns that ease the linking rows take their values from them, and not from prices.
        self.easing = np.zeros(problem.size, bool)
        self.easing[self.links.matrix.indices[self.links.matrix.data < 0]] = True
        self.easing[self.guessed] = True
        self.eased = abs(problem.rows.matrix) @ self.easing > 0
        self.prices = np.zeros(self.group.size)
        self.seen: list[Floats] = []
        self.mixed: Point | None = None
        self.point: Point | None = None
        self.bound = self.ceiling = math.inf
        """For the whole problem, and for the guessed columns as they are now bounded."""
        self.guessing = False

    def _priced(self, prices: Floats) -> Floats | None:
        matrix, _, upper = self.links
        self.highs.aim(self.problem.gain - prices @ matrix)
        if (point := self.highs.relaxed()) is None:
            return None
        self.prices = prices
        self.ceiling = min(self.ceiling, point.value + float(prices @ upper))
        if not self.guessing:
            self.bound = self.ceiling
        self.seen.append(point.x)
        return point.x

    def _between(self, kept: int, *, face: bool) -> tuple[Problem, Ints, Ints, Floats]:
        """Columns on which the latest solutions agree are fixed; on a `face`, rows stay tight too.

        Returns that problem, its columns and rows, and the fixed values.
        """
        points = np.array(self.seen[-kept:] + ([] if self.mixed is None else [self.mixed.x]))
        problem = replace(self.problem, lower=self.lower, upper=self.upper)
        inside = (points[-1] > self.lower + _SAME) & (points[-1] < self.upper - _SAME)
        free = self.easing | inside | (np.ptp(points, axis=0) > _SAME)
        free[0] = True
        matrix, lower, upper = problem.rows
        if face:
            tight = (np.asarray(matrix @ points.T) > upper[:, None] - _SAME).all(axis=1)
            tight &= ~self.eased & ~self.linking & (problem.lazy == 0)
            problem = replace(problem, rows=Rows(matrix, np.where(tight, upper, lower), upper))
        cols, rest = np.flatnonzero(free), points[-1] * ~free
        rows = np.flatnonzero(self.linking | (abs(matrix) @ free > 0))
        return problem.part(cols, rows, rest), cols, rows, rest

    def _mixed(self, dearest: Floats) -> tuple[Floats, bool] | None:
        """The next prices, and whether the linking rows held. Breaking them costs `dearest`."""
        core, cols, rows, x = self._between(_KEPT, face=True)
        links, count = np.flatnonzero(self.linking[rows]), dearest.size
        beyond = csr_array((-np.ones(links.size), (links, self.group)), (rows.size, count))
        core = replace(
            core,
            gain=np.append(core.gain, -dearest),
            lower=np.append(core.lower, np.zeros(count)),
            upper=np.append(core.upper, np.full(count, math.inf)),
            rows=core.rows._replace(matrix=csr_array(hstack([core.rows.matrix, beyond], "csr"))),
        )
        highs = Highs(core, self.effort.deadline, presolve=True)
        if (point := highs.relaxed()) is None:
            return None
        x[cols] = point.x[:-count]
        self.mixed = Point(x, point.value)
        held = self.linking[rows[core.lazy == 0]]
        return np.maximum(highs.prices()[: held.size][held], 0), point.x[-count:].max() < 1e-6

    def _sums(self, values: Any) -> Floats:
        return np.bincount(self.group, values).astype(float)

    def start(self) -> bool:
        """The first price of a broken group is the gain for each unit that it takes."""
        if (x := self._priced(self.prices)) is None:
            return False
        matrix, _, upper = self.links
        counts = np.bincount(self.group)
        used = self._sums(matrix @ (x * ~self.easing)) / counts
        self.scale = max(abs(self.problem.gain[1:] @ x[1:]), 1) / np.maximum(used, 1e-9)
        broken = self._sums(np.asarray(matrix @ x) > upper) > 0
        return (
            not broken.any() or self._priced((self.scale * broken / counts)[self.group]) is not None
        )

    def converge(self) -> bool:
        """Bring the relaxed solution near the bound. False if it does not get there."""
        step, counts = _STEP, np.bincount(self.group)
        for _ in range(_ROUNDS):
            sums = self._sums(self.prices)
            if (mixed := self._mixed(np.where(sums > 0, sums, self.scale) * step)) is None:
                return False
            prices, held = mixed
            assert self.mixed is not None
            close = _CLOSE * self.effort.allowed(self.mixed.value)
            if held and self.ceiling - self.mixed.value <= close:
                return True
            short = np.maximum(sums / step - self._sums(prices), 0)
            step = _STEP if held and not short.any() else min(step**1.5, 100)
            if self._priced(prices + (short / counts)[self.group]) is None:
                return False
            if held and self.ceiling - self.mixed.value <= close:
                return True
        return False

    def guess(self) -> bool:
        """Close in on the guessed columns, and fix them."""
        self.guessing = bool(self.guessed.size)
        for widen in NARROWING if self.guessing else ():
            assert self.mixed is not None
            chosen = [choose(self.mixed.x, widen) for _, choose in self.problem.guesses]
            self.upper[self.guessed] = np.concatenate(chosen)
            self.lower[self.guessed] = self.upper[self.guessed] * (widen == 1)
            self.highs.bound(self.guessed, self.lower[self.guessed], self.upper[self.guessed])
            if not self.converge():
                return False
        return True

    def make_whole(self) -> None:
        """Search between the latest solutions, then between more of them."""
        for kept, face in ((_KEPT, True), (2 * _KEPT, False)):
            core, cols, _, x = self._between(kept, face=face)
            search = Search(core, Highs(core, self.effort.deadline, presolve=True))
            if (root := search.tightened()) is None:
                continue
            left = self.effort.allowed(root.value) - (self.ceiling - root.value)
            effort = self.effort._replace(
                gap=0, abs_gap=max(left, self.effort.allowed(root.value) / 4)
            )
            if (point := search.branch(root, effort, None, _DIVE_SOLVES)[0]) is not None:
                x[cols] = point.x
                self.point = better(self.point, Point(x, point.value))
            if self.effort.enough(self.point, self.ceiling):
                return

    def search(self) -> Search:
        """The whole problem, in a solver that starts from the last prices' solution."""
        self.highs.release(self.guessed)
        self.highs.aim(self.problem.gain)
        self.highs.add(self.links)
        return Search(self.problem, self.highs)


def best(problem: Problem, effort: Effort) -> tuple[Search, Found]:
    """What prices leave open, the usual search finishes. That search is returned too."""
    pricing = _Pricing(problem, effort)
    try:
        if pricing.start() and pricing.converge() and pricing.guess():
            pricing.make_whole()
    except (OutOfTime, Unsettled):
        pass
    search, point = pricing.search(), pricing.point
    if effort.enough(point, pricing.ceiling if only_guesses(problem, effort) else pricing.bound):
        return search, Found(point, pricing.bound)
    return search, search.best(effort, point, pricing.bound)
