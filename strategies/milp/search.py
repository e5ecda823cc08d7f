"""Solving a program: a quick search on the relaxation, then HiGHS's branch and cut if needed.

Most days' relaxations are whole or nearly so, and a few re-solves prove the gap in less time than
branch and cut takes to set up.
"""

import heapq
import math
import time

import numpy as np
from scipy.sparse import csr_array

from gencosim.market.arrays import Floats
from gencosim.market.errors import InfeasibleError
from gencosim.strategies.milp.effort import Effort, Point, Solution
from gencosim.strategies.milp.highs import Highs
from gencosim.strategies.milp.program import Program, Rows

_QUICK_SOLVES = 200
_ROOT_CUTS, _NODE_CUTS = 8, 1
_NARROWING = (1.6, 1.25, 1.07, 1.0)
_FEW_GUESSES = 12


def _better(one: Point | None, other: Point | None) -> Point | None:
    return one if other is None or (one is not None and one.value >= other.value) else other


class _Search:
    def __init__(self, program: Program) -> None:
        self.program, self.highs = program, Highs(program)
        self.deadline = math.inf
        self.bound, self.timed_out = math.inf, False

    def _tightened(self, rounds: int) -> Point | None:
        """The relaxation, with cuts added while they help."""
        point = self.highs.relaxed()
        for _ in range(rounds):
            if point is None:
                break
            values = point.x[self.highs.integer]
            if np.abs(values - np.rint(values)).max(initial=0) < 1e-6:
                break
            if (rows := self.program.cuts_at(point.x)) is None:
                break
            self.highs.add(rows)
            point = self.highs.relaxed()
        return point

    def _branch(
        self, root: Point, effort: Effort, best: Point | None
    ) -> tuple[Point | None, float]:
        """Dive from the most promising open node. Returns the best found, and the bound."""
        highs, cols = self.highs, self.highs.integer
        lower, upper = highs.lower[cols], highs.upper[cols]
        # What branching on each column has cost, per unit moved: the dear ones go first.
        costs, seen = np.zeros((2, cols.size))
        waiting: list[tuple[float, int, int, float, Floats, Floats]] = []
        point: Point | None = root
        bound = -math.inf
        for solves in range(_QUICK_SOLVES):
            node = None
            if point is not None:
                values = point.x[cols]
                off = np.abs(values - np.rint(values))
                if off.max(initial=0) < 1e-6:
                    best = _better(best, point)
                if effort.enough(best, point.value):
                    bound = max(bound, point.value)
                else:
                    usual = (costs.sum() + 1) / (seen.sum() + 1)
                    worth = np.where(seen > 0, costs / np.maximum(seen, 1), usual) + 1e-3 * usual
                    at = int((worth * off * (off >= 1e-6)).argmax())
                    above, below, part = lower.copy(), upper.copy(), values[at] % 1
                    above[at], below[at] = math.ceil(values[at]), math.floor(values[at])
                    down = (-point.value, solves, at, part, lower, below)
                    up = (-point.value, solves, at, 1 - part, above, upper)
                    node, other = (up, down) if part >= 0.5 else (down, up)
                    heapq.heappush(waiting, other)
            if node is None:
                if not waiting or effort.enough(best, -waiting[0][0]):
                    break
                if best is not None and time.perf_counter() > self.deadline:
                    break
                node = heapq.heappop(waiting)
            ceiling, _, at, moved, lower, upper = node
            highs.bound(cols, lower, upper)
            if (point := self._tightened(_NODE_CUTS)) is not None:
                costs[at] += max(-ceiling - point.value, 0) / moved
                seen[at] += 1
        else:
            bound = max(bound, -math.inf if point is None else point.value)
        if solves:
            highs.release(cols)
        return best, max(bound, -waiting[0][0]) if waiting else bound

    def _finish(self, best: Point | None, bound: float, effort: Effort) -> Point | None:
        self.bound = bound
        if effort.enough(best, bound) or bound == -math.inf:
            return best
        left = self.deadline - time.perf_counter()
        if left > 0 or best is None:
            best, proven = self.highs.exact(best, effort.gap, effort.abs_gap, left)
            self.bound = bound = min(bound, proven)
        if best and time.perf_counter() > self.deadline and not effort.enough(best, bound):
            self.timed_out = True
        return best

    def _guessing(self, root: Point, effort: Effort, start: Point | None) -> Point | None:
        """Close in on the guessed columns, fix them, and solve for the rest."""
        highs, guesses = self.highs, self.program.guesses
        cols = np.concatenate([cols for cols, _ in guesses])
        point: Point | None = root
        for widen in _NARROWING:
            if point is not None:
                chosen = np.concatenate([choose(point.x, widen) for _, choose in guesses])
                highs.bound(cols, chosen * (widen == 1), chosen)
                point = highs.relaxed()
        tries = [] if point is None else [chosen]
        tries += [] if start is None else [np.rint(start.x[cols])]
        best = None
        for values in tries:
            highs.lower[cols] = highs.upper[cols] = values
            highs.release(cols)
            if best is None and (point := highs.relaxed()) is not None:
                best = self._finish(*self._branch(point, effort, None), effort)
        highs.lower[cols], highs.upper[cols] = 0, 1
        highs.release(cols)
        return _better(best, start)

    def best(self, effort: Effort, start: Point | None = None) -> Point | None:
        self.deadline, self.bound = effort.deadline, math.inf
        root = self._tightened(_ROOT_CUTS)
        if root is None:
            return start
        guessed = sum(cols.size for cols, _ in self.program.guesses)
        if guessed:
            start = self._guessing(root, effort, start)
            self.bound = root.value
            if guessed > _FEW_GUESSES:
                return self._finish(start, root.value, effort) if effort.prove else start
        return self._finish(*self._branch(root, effort, start), effort)

    def least_broken(self, effort: Effort) -> Point:
        """Free the slacks, and hold each kind at the least that the kinds before it allow."""
        highs, gain, point = self.highs, self.highs.gain, None
        slacks = self.program.slacks
        weights = {priority: self.program.vector(slacks[priority]) for priority in sorted(slacks)}
        cols = np.flatnonzero(sum(weights.values(), np.zeros(gain.size)))
        highs.upper[cols] = math.inf
        highs.release(cols)
        for priority, weight in weights.items():
            if not weight.any():
                continue
            gaps = (1e-4, 1e-3)
            if priority.objective_scale:
                gaps = (effort.gap, effort.abs_gap * priority.objective_scale)
            highs.aim(-weight)
            start = None if point is None else Point(point.x, float(-weight @ point.x))
            if (point := self.best(Effort(*gaps, effort.deadline), start)) is None:
                break
            least = np.array([-point.value * (1 + 1e-7) + 1e-6])
            highs.add(Rows(csr_array(weight[None]), np.array([-math.inf]), least))
        if point is None:
            raise InfeasibleError(
                "no schedule meets the constraints added to the model, together with the units' "
                "minimum times, ramps and outages"
            )
        highs.aim(gain)
        return Point(point.x, float(gain @ point.x))


def solve(program: Program, effort: Effort) -> Solution:
    search = _Search(program)
    point = search.best(effort)
    relaxed = point is None
    if point is None:
        start = search.least_broken(effort)
        point = search.best(effort, start) or start
    return Solution(point.x, point.value, max(search.bound, point.value), search.timed_out, relaxed)
