"""Solving a program: a quick search on the relaxation, then HiGHS's branch and cut if needed.

Most days' relaxations are whole or nearly so, and a few re-solves prove the gap in less time than
branch and cut takes to set up.
"""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InfeasibleError
from gencosim.strategies.model.highs import Highs, Point
from gencosim.strategies.model.program import Program, Rows

_QUICK_SOLVES = 60


class Effort(NamedTuple):
    gap: float
    abs_gap: float
    seconds: float

    def enough(self, best: Point | None, bound: float) -> bool:
        if best is None:
            return False
        return bound - best.value <= max(self.abs_gap, self.gap * abs(best.value))


@dataclass(frozen=True)
class Solution:
    x: Floats
    value: float
    open_gap: float
    """What the time limit left unproven, in the objective's unit; 0 if the search finished."""
    relaxed: bool
    """Some slack was needed."""


class _Search:
    def __init__(self, program: Program, effort: Effort) -> None:
        self.program, self.highs = program, Highs(program)
        self.deadline = time.perf_counter() + effort.seconds
        self.open_gap = 0.0

    def _fix(self, cols: Ints, values: Floats) -> Point | None:
        self.highs.bound(cols, values, values)
        return self.highs.relaxed()

    def _branch(self, root: Point, effort: Effort) -> tuple[Point | None, float]:
        """Depth first, nearer value first. Returns the best found and the bound on the rest."""
        highs, cols = self.highs, self.highs.integer
        best: Point | None = None
        bound, solves = -math.inf, 0
        stack = [(root.value, highs.lower[cols], highs.upper[cols])]
        while stack:
            ceiling, lower, upper = stack.pop()
            spent = solves >= _QUICK_SOLVES or time.perf_counter() > self.deadline
            if effort.enough(best, ceiling) or (spent and best) or solves > 4 * _QUICK_SOLVES:
                bound = max(bound, ceiling)
                continue
            if solves:
                highs.bound(cols, lower, upper)
            point = highs.relaxed() if solves else root
            solves += 1
            if point is None:
                continue
            values = point.x[cols]
            off = np.abs(values - np.rint(values))
            if off.max(initial=0) < 1e-6 and (best is None or point.value > best.value):
                best = point
            if off.max(initial=0) < 1e-6 or effort.enough(best, point.value):
                bound = max(bound, point.value)
                continue
            at = int(off.argmax())
            above, below = lower.copy(), upper.copy()
            above[at], below[at] = math.ceil(values[at]), math.floor(values[at])
            sides = [(point.value, lower, below), (point.value, above, upper)]
            stack += sides if values[at] % 1 >= 0.5 else sides[::-1]
        highs.release(cols)
        return best, bound

    def _with_guesses(self, root: Point, effort: Effort) -> Point | None:
        highs = self.highs
        lower, upper = highs.lower.copy(), highs.upper.copy()
        point: Point | None = root
        for cols, choose in self.program.guesses:
            if point is not None:
                highs.lower[cols] = highs.upper[cols] = choose(point.x)
                point = self._fix(cols, highs.lower[cols])
        best = None if point is None else self._branch(point, effort)[0]
        highs.lower, highs.upper = lower, upper
        highs.release(highs.integer)
        return best

    def best(self, effort: Effort, start: Point | None = None) -> Point | None:
        root = self.highs.relaxed()
        if root is None:
            return start
        if self.program.guesses:
            best, bound = self._with_guesses(root, effort), root.value
        else:
            best, bound = self._branch(root, effort)
        if start is not None and (best is None or best.value < start.value):
            best = start
        if effort.enough(best, bound) or bound == -math.inf:
            return best
        left = self.deadline - time.perf_counter()
        if left > 0 or best is None:
            best, proven = self.highs.exact(best, effort.gap, effort.abs_gap, left)
            bound = min(bound, proven)
        if best and time.perf_counter() > self.deadline and not effort.enough(best, bound):
            self.open_gap = bound - best.value
        return best

    def least_broken(self) -> Point:
        """Free the slacks, and hold each kind at the least that the kinds before it allow."""
        highs, gain, point = self.highs, self.highs.gain, None
        slacks = self.program.slacks
        weights = [self.program.vector(slacks[priority]) for priority in sorted(slacks)]
        cols = np.flatnonzero(sum(weights, np.zeros(gain.size)))
        highs.upper[cols] = math.inf
        highs.release(cols)
        for weight in weights:
            highs.aim(-weight)
            start = None if point is None else Point(point.x, float(-weight @ point.x))
            if (point := self.best(Effort(1e-4, 1e-6, 0), start)) is None:
                break
            least = np.array([-point.value * (1 + 1e-7) + 1e-7])
            highs.add(Rows(csr_array(weight[None]), np.array([-math.inf]), least))
        if point is None:
            raise InfeasibleError(
                "no schedule meets the constraints added to the model, together with the units' "
                "minimum times, ramps and outages"
            )
        highs.aim(gain)
        return Point(point.x, float(gain @ point.x))


def solve(program: Program, effort: Effort) -> Solution:
    search = _Search(program, effort)
    point = search.best(effort)
    relaxed = point is None
    if point is None:
        start = search.least_broken()
        point = search.best(effort, start) or start
    return Solution(point.x, point.value, search.open_gap, relaxed)
