"""One problem inside HiGHS: its relaxation, and the library's own branch and cut."""

import math
from collections.abc import Mapping
from time import perf_counter

import highspy
import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InfeasibleError, SolverError
from gencosim.strategies.milp.effort import Effort, Found, OutOfTime, Point, better
from gencosim.strategies.milp.problem import Problem, Rows

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}
_NONE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)
_STOPPED = (_STATUS.kTimeLimit, _STATUS.kSolutionLimit)
_RESCUES = (("presolve", "off"), ("simplex_strategy", 4), ("solver", "ipm"))
"""Other routes to try when even the library's own search ends in numerical trouble."""
_LEAST_NEW_ROWS = 6
UNBOUNDED = "the objective has no upper bound; bound the variables added"


class Unsettled(SolverError):
    """Rounding errors left a relaxation neither solved nor shown to have no solution."""


class Highs:
    """Holds the rows that are not lazy, and those lazy rows that some solution has broken."""

    def __init__(
        self, problem: Problem, deadline: float, *, options: Mapping[str, object] | None = None
    ) -> None:
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self.gain, self.integer = problem.gain, np.flatnonzero(problem.integer)
        self._deadline = deadline
        rows, lazy = problem.rows, problem.lazy > 0
        self._lazy, self._groups = rows, problem.lazy[lazy]
        if lazy.any():
            self._lazy, rows = rows.take(lazy), rows.take(~lazy)
        self._held = np.zeros(self._groups.size, bool)
        self._highs = highspy.Highs()
        for name, value in {**_OPTIONS, **(options or {})}.items():
            self._set(name, value)
        self._priced: Rows | None = None
        matrix, lower, upper = rows
        status = self._highs.passModel(
            *(problem.size, upper.size, matrix.nnz),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMaximize, 0.0),
            *(self.gain, self.lower, self.upper, lower, upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(problem.size, np.int32)),
        )
        if status == highspy.HighsStatus.kError:
            raise SolverError("HiGHS refused the model; look for a huge or missing number")

    def _set(self, name: str, value: object) -> None:
        if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS does not take the option {name} = {value!r}")

    def bound(self, cols: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(cols.size, cols, lower, upper)

    def release(self, cols: Ints) -> None:
        self.bound(cols, self.lower[cols], self.upper[cols])

    def cap(self, cols: Ints, upper: float) -> None:
        self.upper[cols] = upper
        self.release(cols)

    def aim(self, gain: Floats) -> None:
        cols = np.flatnonzero(gain != self.gain)
        self._highs.changeColsCost(cols.size, cols, gain[cols])
        self.gain = gain
        if self._priced is not None:
            count = self._priced.upper.size
            self._highs.changeColsCost(count, gain.size + np.arange(count), np.zeros(count))

    def add(self, rows: Rows) -> None:
        matrix, lower, upper = rows
        self._highs.addRows(
            upper.size, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def add_priced(self, rows: Rows, prices: Floats) -> None:
        """Add rows whose prices the aim holds already, so that the simplex method carries on.

        Until the next `aim`, their room is charged for too, which leaves the optimum where it was.
        """
        count, first = prices.size, self._highs.getNumRow()
        self._priced, each = rows, np.arange(count)
        self.add(rows._replace(lower=rows.upper))
        bounds = np.zeros(count), np.full(count, math.inf)
        self._highs.addCols(count, -prices, *bounds, count, each, first + each, np.ones(count))

    def _add_broken(self, x: Floats) -> bool:
        """Add the worst few of each group of lazy rows; more as the group proves to need them."""
        if not self._groups.size:
            return False
        excess = self._lazy.matrix @ x - self._lazy.upper
        broken = np.flatnonzero((excess > 1e-5) & ~self._held)
        if not broken.size:
            return False
        broken = broken[np.lexsort((-excess[broken], self._groups[broken]))]
        groups = self._groups[broken]
        place = np.arange(broken.size) - np.searchsorted(groups, groups)
        room = np.maximum(np.bincount(self._groups, self._held), _LEAST_NEW_ROWS)
        worst = np.sort(broken[place < room[groups]])
        self.add(self._lazy.take(worst))
        self._held[worst] = True
        return True

    def _run(self, seconds: float, *, linear: bool) -> highspy.HighsModelStatus:
        if seconds <= 0:
            return _STATUS.kTimeLimit
        highs = self._highs
        # For a linear program, HiGHS counts the time of all its earlier runs too.
        self._set("time_limit", seconds + highs.getRunTime() * linear)
        if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _STATUS.kNotset:
            # Some other user of HiGHS in this process has fixed another number of threads.
            highspy.Highs.resetGlobalScheduler(True)
            highs.run()
        if (status := highs.getModelStatus()) == _STATUS.kUnbounded:
            raise InfeasibleError(UNBOUNDED)
        return status

    def _point(self) -> Point:
        x = np.array(self._highs.getSolution().col_value)[: self.gain.size]
        return Point(x, float(self.gain @ x))

    def prices(self) -> Floats:
        """After `relaxed`: what one more unit of each row that is not lazy would add."""
        return np.array(self._highs.getSolution().row_dual)

    def relaxed(self) -> Point | None:
        """The best solution with fractions allowed, or None if there is none."""
        while (
            status := self._run(self._deadline - perf_counter(), linear=True)
        ) == _STATUS.kOptimal:
            point = self._point()
            if not self._add_broken(point.x):
                return point
        if status in _NONE:
            return None
        raise OutOfTime if status == _STATUS.kTimeLimit else Unsettled(self._stopped(status))

    def _stopped(self, status: highspy.HighsModelStatus) -> str:
        return f"HiGHS stopped: {self._highs.modelStatusToString(status)}"

    def _branch_and_cut(self, start: Point | None, effort: Effort, *, hurry: bool) -> Found:
        """One run, on the rows held so far. In a hurry it ends at its first solution."""
        self._set("mip_max_improving_sols", 1 if hurry else highspy.kHighsIInf)
        linear = not self.integer.size
        for name, value in (("presolve", "on"), *_RESCUES):
            _, usual = self._highs.getOptionValue(name)
            self._set(name, value)
            self._highs.clearSolver()
            if start is not None:
                x, priced = start.x, self._priced
                x = x if priced is None else np.append(x, priced.upper - priced.matrix @ x)
                self._highs.setSolution(x.size, np.arange(x.size), x)
            if (seconds := effort.seconds_left if hurry else effort.seconds_to_improve) <= 0:
                status = None
            else:
                status = self._run(seconds, linear=linear)
            self._set(name, usual)
            if status is None or (linear and status in _STOPPED):
                return Found(None, math.inf, timed_out=True)
            if status in _NONE:
                return Found(None, -math.inf)
            if status == _STATUS.kOptimal or status in _STOPPED:
                point = self._point() if self._highs.getSolution().value_valid else None
                bound = point.value if linear and point else self._highs.getInfo().mip_dual_bound
                return Found(point, bound, status in _STOPPED)
        raise SolverError(self._stopped(status))

    def exact(self, start: Point | None, effort: Effort) -> Found:
        """The best whole solution, by the library's branch and cut."""
        count, bound = self.integer.size, math.inf
        self._highs.changeColsIntegrality(count, self.integer, np.ones(count, np.uint8))
        self._set("simplex_scale_strategy", 2)
        self._set("mip_rel_gap", effort.gap)
        self._set("mip_abs_gap", effort.abs_gap)
        try:
            while True:
                hurry = start is None and effort.seconds_to_improve <= 0
                point, proven, stopped = self._branch_and_cut(start, effort, hurry=hurry)
                bound = min(bound, proven)
                if point is not None and self._add_broken(point.x):
                    continue
                if (best := better(start, point)) is not None or not stopped:
                    return Found(best, bound, stopped)
                if hurry:
                    raise OutOfTime
                effort = effort._replace(settle=-math.inf)
        finally:
            self._highs.changeColsIntegrality(count, self.integer, np.zeros(count, np.uint8))
