"""When not every row can hold: the least slack, one priority after another."""

import math
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InfeasibleError
from gencosim.strategies.milp.effort import Effort, Found, Point
from gencosim.strategies.milp.problem import Priority, Problem, Rows

_GAP, _ABS_GAP = 1e-4, 1e-3
_NO_SLACK = 1e-6
_STEP_SHARE = 0.4
"""Of the time left, for each search but the last."""


class Engine(Protocol):
    """A problem in some solver, which can be changed and solved again."""

    def aim(self, gain: Floats) -> None: ...

    def add(self, rows: Rows) -> None: ...

    def cap(self, cols: Ints, upper: float) -> None: ...

    def best(self, effort: Effort, start: Point | None = None) -> Found: ...


class _Relaxing:
    def __init__(self, problem: Problem, engine: Engine, effort: Effort) -> None:
        self.problem, self.engine, self.effort = problem, engine, effort
        self.timed_out = False

    def _least(self, weight: Floats, priority: Priority, x: Floats | None) -> Floats | None:
        """The solution with the least of some slack. `x` is a known one."""
        if x is not None and weight @ x <= _NO_SLACK * 1e-3:
            return x
        effort = self.effort.sharing(_STEP_SHARE)
        if scale := priority.objective_scale:
            effort = effort._replace(abs_gap=effort.abs_gap * scale)
        else:
            effort = effort._replace(gap=_GAP, abs_gap=_ABS_GAP)
        self.engine.aim(-weight)
        start = None if x is None else Point(x, float(-weight @ x))
        point, _, timed_out = self.engine.best(effort, start)
        self.timed_out |= timed_out
        return x if point is None else point.x

    def _lessened(self, weight: Floats, priority: Priority, x: Floats) -> Floats:
        less = self._least(weight, priority, x)
        return x if less is None else less

    def _keeping_what_can_be_kept(self, weight: Floats, priority: Priority, x: Floats) -> Floats:
        """Hold at 0 each all-or-nothing slack that can be, beside those held before it."""
        groups = [cols for cols in self.problem.all_or_nothing if weight[cols].any()]
        moved = False
        for cols in sorted(groups, key=lambda cols: weight[cols] @ x[cols]):
            own = np.zeros(weight.size)
            own[cols] = weight[cols]
            # Where it is the only slack in use, it is at its least already.
            if own @ x > _NO_SLACK * 1e-3 and (moved or (weight - own) @ x > _NO_SLACK):
                x, moved = self._lessened(own, priority, x), True
            if (used := x[cols].max()) <= _NO_SLACK:
                self.engine.cap(cols, max(used, 0))
        return self._lessened(weight, priority, x) if moved else x

    def _first_to_give_way(self, ranks: list[tuple[Priority, Floats]]) -> tuple[int, Floats]:
        """Free the slacks from the last rank up: showing that a rank needs none is slow."""
        for at, (priority, weight) in reversed(list(enumerate(ranks))):
            self.engine.cap(np.flatnonzero(weight), math.inf)
            if (x := self._least(weight, priority, None)) is not None:
                return at, x
        raise InfeasibleError(
            "no schedule meets the constraints added to the model, together with the units' "
            "minimum times, ramps and outages"
        )

    def best(self) -> Found:
        engine, gain = self.engine, self.problem.gain
        ranks = [rank for rank in self.problem.slacks.items() if rank[1].any()]
        first, x = self._first_to_give_way(ranks)
        for at, (priority, weight) in enumerate(ranks[first:]):
            x = self._lessened(weight, priority, x) if at else x
            x = self._keeping_what_can_be_kept(weight, priority, x)
            least = np.array([weight @ x * (1 + 1e-7) + 1e-6])
            engine.add(Rows(csr_array(weight[None]), np.array([-math.inf]), least))
        engine.aim(gain)
        point, bound, timed_out = engine.best(self.effort, Point(x, float(gain @ x)))
        return Found(point, bound, timed_out or self.timed_out)


def least_broken(problem: Problem, engine: Engine, effort: Effort) -> Found:
    """The best solution with each kind of slack at the least that the kinds before it allow."""
    return _Relaxing(problem, engine, effort).best()
