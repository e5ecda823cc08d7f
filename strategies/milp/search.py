"""Solving a program: each independent part by itself, to one gap and by one deadline."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Ints
from gencosim.strategies.milp import pricing
from gencosim.strategies.milp.branching import Search, fractions, only_guesses
from gencosim.strategies.milp.effort import Effort, Found, OutOfTime, Point, Solution
from gencosim.strategies.milp.highs import Highs, Unsettled
from gencosim.strategies.milp.parts import Parts
from gencosim.strategies.milp.problem import Problem
from gencosim.strategies.milp.program import Program
from gencosim.strategies.milp.relaxing import Engine, least_broken

_BATCH_COLUMNS = 1500
"""Below this, setting the solver up costs more than solving."""


class _NeedsSlackError(Exception):
    """The program must first add what it has held back for this case."""


class _Solved(NamedTuple):
    numbers: Ints
    """Of its parts."""
    cols: Ints
    point: Point
    bound: float
    timed_out: bool = False
    relaxed: bool = False
    promised: bool = True
    """Its search aims for a gap."""

    @property
    def open_gap(self) -> float:
        return max(self.bound - self.point.value, 0)


def _one(problem: Problem, effort: Effort, *, may_relax: bool) -> tuple[Point, Found, bool]:
    """Solve a problem in one piece. The flag says that it needed slack."""
    engine: Engine
    if effort.solver is not None:
        # Importing Pyomo takes longer than a month of days that do without it.
        from gencosim.strategies.milp.solvers import ThroughPyomo

        engine = ThroughPyomo(problem, effort.solver)
    elif pricing.pays(problem):
        engine = pricing.started(problem, effort.deadline)
    else:
        engine = Search(problem, Highs(problem, effort.deadline))
    found = engine.best(effort)
    if relaxed := found.point is None:
        if not may_relax:
            raise _NeedsSlackError
        found = least_broken(problem, engine, effort)
    assert found.point is not None
    return found.point, found, relaxed


class _Apart:
    def __init__(self, parts: Parts, effort: Effort, *, may_relax: bool) -> None:
        self.parts, self.effort, self.may_relax = parts, effort, may_relax

    def _searched(self, numbers: Ints, effort: Effort) -> _Solved:
        cols, problem = self.parts.together(numbers)
        point, found, relaxed = _one(problem, effort, may_relax=self.may_relax)
        promised = effort.solver is not None or not only_guesses(problem, effort)
        return _Solved(numbers, cols, point, found.bound, found.timed_out, relaxed, promised)

    def _whole_at_once(self, numbers: Ints) -> _Solved | None:
        """Those of some small parts whose relaxation is whole already."""
        cols, problem = self.parts.together(numbers)
        try:
            root = Search(problem, Highs(problem, self.effort.deadline)).tightened()
        except Unsettled:
            return None
        if root is None:
            return None
        part = self.parts.of[cols]
        unfinished = part[problem.integer][fractions(root.x[problem.integer]) > 0]
        done = ~np.isin(part, unfinished)
        value = float(problem.gain[done] @ root.x[done])
        return _Solved(
            np.setdiff1d(numbers, unfinished), cols[done], Point(root.x[done], value), value
        )

    def _first_pass(self) -> Iterator[_Solved]:
        """Each part has a share of the absolute gap and of the time, by its size."""
        parts, effort = self.parts, self.effort
        waiting: list[Ints] = []
        for numbers in parts.batches(_BATCH_COLUMNS):
            if numbers.size == 1 or effort.solver is not None:
                waiting.append(numbers)
                continue
            if (solved := self._whole_at_once(numbers)) is not None:
                yield solved
                numbers = np.setdiff1d(numbers, solved.numbers)
            waiting += list(numbers[:, None])
        left = whole = sum(parts.sizes[numbers].sum() for numbers in waiting)
        for numbers in waiting:
            size = parts.sizes[numbers].sum()
            own = effort.sharing(size / left)._replace(abs_gap=effort.abs_gap * size / whole)
            yield self._searched(numbers, own)
            left -= size

    def solved(self) -> list[_Solved]:
        """Gains and losses cancel, so parts that each meet the gap may not meet it together."""
        solved = sorted(self._first_pass(), key=lambda part: part.open_gap)
        value = self.parts.problem.gain[0] + sum(part.point.value for part in solved)
        left = self.effort.allowed(value) * (1 - self.effort.gap)
        promised = [at for at, part in enumerate(solved) if part.promised]
        if sum(solved[at].open_gap for at in promised) <= self.effort.allowed(value):
            return [
                p._replace(timed_out=False) if p.promised and not p.relaxed else p for p in solved
            ]
        for done, at in enumerate(promised):
            share = 1 / (len(promised) - done)
            if solved[at].open_gap > left * share + 1e-6:
                effort = self.effort.sharing(share)._replace(gap=0, abs_gap=left * share)
                solved[at] = self._again(solved[at], effort)
            left = max(left - solved[at].open_gap, 0)
        return solved

    def _again(self, first: _Solved, effort: Effort) -> _Solved:
        if effort.seconds_to_improve <= 0:
            return first._replace(timed_out=True)
        try:
            second = self._searched(first.numbers, effort)
        except OutOfTime:
            return first._replace(timed_out=True)
        if first.relaxed:
            # Their slacks may differ, so neither's value or bound says anything of the other.
            return first._replace(timed_out=True) if second.timed_out else second
        point = max(first.point, second.point, key=lambda point: point.value)
        return second._replace(point=point, bound=min(first.bound, second.bound))


def _solve(problem: Problem, effort: Effort, *, may_relax: bool) -> Solution:
    matrix, lower, upper = problem.rows
    empty = np.diff(matrix.indptr) == 0
    # A row with no column belongs to no part, so only a search of the whole finds it broken.
    broken = (lower[empty] > 1e-7).any() or (upper[empty] < -1e-7).any()
    if problem.size > 2 * _BATCH_COLUMNS and not broken:
        parts = Parts(problem)
        if np.count_nonzero(parts.sizes > 1) > 1:
            solved = _Apart(parts, effort, may_relax=may_relax).solved()
            x = np.ones(problem.size)
            for part in solved:
                x[part.cols] = part.point.x
            value = float(problem.gain @ x)
            bound = value + sum(part.open_gap for part in solved)
            timed_out = any(part.timed_out for part in solved)
            return Solution(x, value, bound, timed_out, any(part.relaxed for part in solved))
    point, found, relaxed = _one(problem, effort, may_relax=may_relax)
    return Solution(*point, max(found.bound, point.value), found.timed_out, relaxed)


def solve(program: Program, effort: Effort) -> Solution:
    """Raises `OutOfTime` if the deadline comes before any solution."""
    if effort.seconds_left <= 0:
        raise OutOfTime
    with suppress(_NeedsSlackError):
        return _solve(program.problem(), effort, may_relax=not program.before_relaxing)
    while program.before_relaxing:
        program.before_relaxing.pop(0)()
    return _solve(program.problem(), effort, may_relax=True)
