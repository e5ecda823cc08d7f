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
        self.x: Floats | None = None
        self.timed_out = False

    def _valued(self, gain: Floats) -> Point | None:
        return None if self.x is None else Point(self.x, float(gain @ self.x))

    def _least(self, weight: Floats, priority: Priority) -> Floats:
        effort = self.effort.sharing(_STEP_SHARE)
        if scale := priority.objective_scale:
            effort = effort._replace(abs_gap=effort.abs_gap * scale)
        else:
            effort = effort._replace(gap=_GAP, abs_gap=_ABS_GAP)
        if self.x is not None and weight @ self.x <= _NO_SLACK * 1e-3:
            return self.x
        self.engine.aim(-weight)
        point, _, timed_out = self.engine.best(effort, self._valued(-weight))
        if point is None:
            raise InfeasibleError(
                "no schedule meets the constraints added to the model, together with the units' "
                "minimum times, ramps and outages"
            )
        self.x, self.timed_out = point.x, self.timed_out or timed_out
        return point.x

    def _keep_what_can_be_kept(self, weight: Floats, priority: Priority) -> None:
        """Hold at 0 each all-or-nothing slack that can be, beside those held before it."""
        groups = [cols for cols in self.problem.all_or_nothing if weight[cols].any()]
        if not groups or groups[0].size == np.count_nonzero(weight):
            return
        x = self._least(weight, priority)
        for cols in sorted(groups, key=lambda cols: weight[cols] @ x[cols]):
            own = np.zeros(weight.size)
            own[cols] = weight[cols]
            if (used := self._least(own, priority)[cols].max()) <= _NO_SLACK:
                self.engine.cap(cols, max(used, 0))

    def best(self) -> Found:
        problem, engine = self.problem, self.engine
        engine.cap(np.flatnonzero(sum(problem.slacks.values(), np.zeros(problem.size))), math.inf)
        for priority, weight in problem.slacks.items():
            if weight.any():
                self._keep_what_can_be_kept(weight, priority)
                least = weight @ self._least(weight, priority) * (1 + 1e-7) + 1e-6
                engine.add(Rows(csr_array(weight[None]), np.array([-math.inf]), np.array([least])))
        self._least(np.zeros(problem.size), Priority(0))
        engine.aim(problem.gain)
        point, bound, timed_out = engine.best(self.effort, self._valued(problem.gain))
        return Found(point, bound, timed_out or self.timed_out)


def least_broken(problem: Problem, engine: Engine, effort: Effort) -> Found:
    """The best solution with each kind of slack at the least that the kinds before it allow."""
    return _Relaxing(problem, engine, effort).best()
