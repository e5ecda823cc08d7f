"""A quick search on the relaxation, then HiGHS's branch and cut if needed.

Most days' relaxations are whole or nearly so, and a few re-solves prove the gap in less time than
branch and cut takes to set up.
"""

import heapq
import math

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.strategies.milp.effort import Effort, Found, OutOfTime, Point, better
from gencosim.strategies.milp.highs import Highs, Unsettled
from gencosim.strategies.milp.problem import Problem, Rows

_QUICK_SOLVES = 200
_ROOT_CUTS, _NODE_CUTS = 8, 1
_NARROWING = (1.6, 1.25, 1.07, 1.0)
_FEW_GUESSES = 12


def fractions(values: Floats) -> Floats:
    """How far each value is from a whole number; 0 if that is only noise."""
    off = np.abs(values - np.rint(values))
    return np.asarray(off * (off >= 1e-6))


def only_guesses(problem: Problem, effort: Effort) -> bool:
    """Whether the guessed columns are picked and not searched, so that no gap is promised."""
    return not effort.prove and sum(guess.cols.size for guess in problem.guesses) > _FEW_GUESSES


class Search:
    def __init__(self, problem: Problem, highs: Highs) -> None:
        self.problem, self.highs = problem, highs

    def aim(self, gain: Floats) -> None:
        self.highs.aim(gain)

    def add(self, rows: Rows) -> None:
        self.highs.add(rows)

    def cap(self, cols: Ints, upper: float) -> None:
        self.highs.cap(cols, upper)

    def tightened(self, rounds: int = _ROOT_CUTS) -> Point | None:
        """The relaxation, with cuts added while they help."""
        point = self.highs.relaxed()
        for _ in range(rounds):
            if point is None or not fractions(point.x[self.highs.integer]).any():
                break
            found = [rows for cut in self.problem.cuts if (rows := cut.at(point.x)) is not None]
            if not found:
                break
            self.highs.add(found[0] if len(found) == 1 else Rows.stacked(found))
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
                off = fractions(values)
                if not off.any():
                    best = better(best, point)
                if effort.enough(best, point.value):
                    bound = max(bound, point.value)
                else:
                    usual = (costs.sum() + 1) / (seen.sum() + 1)
                    worth = np.where(seen > 0, costs / np.maximum(seen, 1), usual) + 1e-3 * usual
                    at = int((worth * off).argmax())
                    above, below, part = lower.copy(), upper.copy(), values[at] % 1
                    above[at], below[at] = math.ceil(values[at]), math.floor(values[at])
                    down = (-point.value, solves, at, part, lower, below)
                    up = (-point.value, solves, at, 1 - part, above, upper)
                    node, other = (up, down) if part >= 0.5 else (down, up)
                    heapq.heappush(waiting, other)
            if node is None:
                if not waiting or effort.enough(best, -waiting[0][0]):
                    break
                if best is not None and effort.seconds_to_improve <= 0:
                    break
                node = heapq.heappop(waiting)
            ceiling, _, at, moved, lower, upper = node
            highs.bound(cols, lower, upper)
            try:
                point = self.tightened(_NODE_CUTS)
            except (OutOfTime, Unsettled):
                # The node stays open, with its parent's bound.
                bound = max(bound, -ceiling)
                break
            if point is not None:
                costs[at] += max(-ceiling - point.value, 0) / moved
                seen[at] += 1
        else:
            bound = max(bound, -math.inf if point is None else point.value)
        if waiting or solves:
            highs.release(cols)
        return best, max(bound, -waiting[0][0]) if waiting else bound

    def _finish(self, best: Point | None, bound: float, effort: Effort) -> Found:
        if effort.enough(best, bound) or bound == -math.inf:
            return Found(best, bound)
        best, proven, stopped = self.highs.exact(best, effort)
        bound = min(bound, proven)
        return Found(best, bound, stopped and not effort.enough(best, bound))

    def _narrowed(self, root: Point, cols: Ints) -> Floats | None:
        """Values for the guessed columns, closed in on step by step."""
        point = root
        for widen in _NARROWING:
            chosen = np.concatenate([choose(point.x, widen) for _, choose in self.problem.guesses])
            if widen > 1 and (point.x[cols] <= chosen + 1e-9).all():
                continue
            self.highs.bound(cols, chosen * (widen == 1), chosen)
            if (narrower := self.highs.relaxed()) is None:
                return None
            point = narrower
        return chosen

    def _guessing(self, root: Point, effort: Effort, start: Point | None) -> Found:
        """Fix the guessed columns, and solve for the rest. That proves nothing of the whole."""
        highs = self.highs
        cols = np.concatenate([guess.cols for guess in self.problem.guesses])
        found = Found(None, math.inf)
        try:
            for values in (self._narrowed(root, cols), start and np.rint(start.x[cols])):
                if values is None or found.point is not None:
                    continue
                highs.lower[cols] = highs.upper[cols] = values
                highs.release(cols)
                if (point := highs.relaxed()) is not None:
                    found = self._finish(*self._branch(point, effort, None), effort)
        finally:
            highs.lower[cols] = 0
            highs.cap(cols, 1)
        return Found(better(found.point, start), root.value, found.timed_out)

    def best(self, effort: Effort, start: Point | None = None, bound: float = math.inf) -> Found:
        """`start` and `bound` are what is known already."""
        try:
            try:
                if (root := self.tightened()) is None:
                    return Found(start, math.inf if start else -math.inf)
                bound = min(bound, root.value)
                if self.problem.guesses and not effort.enough(start, bound):
                    start, _, timed_out = self._guessing(root, effort, start)
                    if start is not None and only_guesses(self.problem, effort):
                        return Found(start, bound, timed_out)
                if sum(guess.cols.size for guess in self.problem.guesses) <= _FEW_GUESSES:
                    start, left = self._branch(root, effort, start)
                    bound = min(bound, left)
            except Unsettled:
                # Fractions of a mode can shrink by a factor in each period, until rounding errors
                # swamp them. Branch and cut knows that modes are whole, and presolves that away.
                pass
            return self._finish(start, bound, effort)
        except OutOfTime:
            if start is None:
                raise
            return Found(start, bound, not effort.enough(start, bound))
