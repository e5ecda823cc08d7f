"""Solving a problem through Pyomo, with a solver of the user's choice."""

import math
from time import perf_counter
from typing import Any, NamedTuple

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InfeasibleError, InputError, SolverError
from gencosim.market.spec import suggest
from gencosim.strategies.milp import export
from gencosim.strategies.milp.effort import Effort, Found, OutOfTime, Point, better
from gencosim.strategies.milp.highs import UNBOUNDED
from gencosim.strategies.milp.problem import Problem, Rows

_END = pyo.TerminationCondition
_STOPPED = (_END.maxTimeLimit, _END.intermediateNonInteger, _END.feasible)
_TOLERANCE = 1e-4


class _Options(NamedTuple):
    """What a solver calls them."""

    gap: str
    abs_gap: str | None
    seconds: str


_FAMILIES = {
    "highs": _Options("mip_rel_gap", "mip_abs_gap", "time_limit"),
    "scip": _Options("limits/gap", "limits/absgap", "limits/time"),
    "gurobi": _Options("MIPGap", "MIPGapAbs", "TimeLimit"),
    "cplex": _Options("mip_tolerances_mipgap", "mip_tolerances_absmipgap", "timelimit"),
    "xpress": _Options("miprelstop", "mipabsstop", "maxtime"),
    "cbc": _Options("ratioGap", "allowableGap", "sec"),
    "glpk": _Options("mipgap", None, "tmlim"),
}
"""Any other could pass over the gap, the time limit, or that some variables are whole."""


def _family(name: str) -> str | None:
    return next((word for word in name.split("_") if word in _FAMILIES), None)


def open_solver(name: str) -> Any:
    """Pyomo's solver of that name, or an error that says why it cannot be used."""
    known = [other for other in pyo.SolverFactory if other[0] != "_" and _family(other)]
    if name not in known:
        raise InputError(f"solver cannot be {name!r}; {suggest(name, known)}")
    with LoggingIntercept(module="pyomo"):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(
                f'solver "{name}" is not installed, or has no licence; install it, or use "highs". '
                '"scip_direct" needs `pip install pyscipopt`'
            )
    return solver


class ThroughPyomo:
    """Every row is passed at once, lazy or not, and the solver searches every integer column."""

    def __init__(self, problem: Problem, name: str) -> None:
        self._name, self._problem, self._gain = name, problem, problem.gain
        self._model = model = pyo.ConcreteModel()
        model.x = pyo.Var(range(problem.size))
        self._x = list(model.x.values())
        for col, var in enumerate(self._x):
            export.declare(var, problem, col)
        # Some solvers refuse a model without rows, or drop the objective's constant.
        model.one = pyo.Constraint(expr=model.x[0] == 1)
        model.objective = pyo.Objective(sense=pyo.maximize, expr=model.x[0])
        model.rows = pyo.ConstraintList()
        self._rows: list[Rows] = []
        self.add(problem.rows)
        self.aim(problem.gain)

    def aim(self, gain: Floats) -> None:
        self._gain, cols = gain, np.union1d(0, np.flatnonzero(gain))
        self._model.objective.set_value(export.linear(self._x, cols, gain[cols]))

    def add(self, rows: Rows) -> None:
        self._rows.append(rows)
        for relation in export.relations(self._x, rows):
            if relation is not None:
                self._model.rows.add(relation)

    def cap(self, cols: Ints, upper: float) -> None:
        for col in cols:
            self._x[col].setub(float(upper))

    def _run(self, solver: Any, effort: Effort, seconds: float) -> Any:
        family = _family(self._name) or ""
        names = _FAMILIES[family]
        options: dict[str | None, float] = {names.gap: effort.gap, names.abs_gap: effort.abs_gap}
        options.pop(None, None)
        if seconds < 1e6:
            options[names.seconds] = math.ceil(seconds) if family in ("glpk", "xpress") else seconds
        if family == "highs":
            # The number of threads is one for the whole process.
            highspy.Highs.resetGlobalScheduler(True)
            options["threads"] = 1
        try:
            if hasattr(solver, "set_instance") and not hasattr(solver, "config"):
                solver.set_instance(self._model)
            return solver.solve(self._model, load_solutions=False, options=options)
        except Exception as error:
            raise SolverError(f'solver "{self._name}" failed: {error}') from error

    def _point(self, results: Any) -> Point | None:
        """The solution, if it is one: a solver that is stopped may hand back a relaxed one."""
        if not len(results.solution):
            return None
        for var in self._x:
            var.value = None
        with LoggingIntercept(module="pyomo"):
            self._model.solutions.load_from(results)
        # Solvers leave out zeros, and variables that are in no row.
        x = np.array([var.value or 0.0 for var in self._x])
        x = np.maximum(x, self._problem.lower)
        x = np.minimum(x, [math.inf if var.ub is None else var.ub for var in self._x])
        whole = x[self._problem.integer]
        for matrix, lower, upper in self._rows:
            sums, slack = matrix @ x, _TOLERANCE * (1 + abs(matrix) @ np.abs(x))
            if (sums > upper + slack).any() or (sums < lower - slack).any():
                return None
        if np.abs(whole - np.rint(whole)).max(initial=0) > _TOLERANCE:
            return None
        return Point(x, float(self._gain @ x))

    def _attempt(self, effort: Effort, seconds: float) -> Found:
        if seconds <= 0:
            return Found(None, math.inf, timed_out=True)
        solver, began = open_solver(self._name), perf_counter()
        results = self._run(solver, effort, seconds)
        end = results.solver.termination_condition
        if end == _END.feasible and self._name == "glpk" and perf_counter() - began < seconds:
            end = _END.optimal  # its word for having reached the gap
        if end in (_END.infeasible, _END.infeasibleOrUnbounded):
            return Found(None, -math.inf)
        if end == _END.unbounded:
            raise InfeasibleError(UNBOUNDED)
        point = self._point(results) if end == _END.optimal or end in _STOPPED else None
        if point is None and end not in _STOPPED:
            raise SolverError(f'solver "{self._name}" stopped with no usable solution: {end}')
        bound = math.inf
        if point is not None and end == _END.optimal:
            bound = point.value + effort.allowed(point.value)
        # Pyomo's older interfaces do not all report a bound that holds.
        if point and hasattr(solver, "config") and (proven := results.problem.upper_bound):
            bound = min(bound, proven) if point.value - _TOLERANCE <= proven < 1e19 else bound
        return Found(point, bound, end in _STOPPED)

    def best(self, effort: Effort, start: Point | None = None) -> Found:
        # Not every solver can be told to stop at its first solution, so that may take all the time.
        seconds = effort.seconds_left if start is None else effort.seconds_to_improve
        point, bound, timed_out = self._attempt(effort, seconds)
        if (best := better(point, start)) is None and timed_out:
            raise OutOfTime
        if point is None and start is not None:
            bound = math.inf
        return Found(best, bound, timed_out and not effort.enough(best, bound))
