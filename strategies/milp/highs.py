"""One program inside HiGHS: its relaxation, and the library's own branch and cut."""

import math

import highspy
import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InfeasibleError, SolverError
from gencosim.strategies.milp.effort import Point
from gencosim.strategies.milp.program import Program, Rows

_STATUS = highspy.HighsModelStatus
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
}
_RESCUES = (("presolve", "on"), ("simplex_strategy", 4), ("solver", "ipm"))
"""Other routes to try when the dual simplex method ends in numerical trouble."""
_LEAST_NEW_ROWS = 6


class Highs:
    """Holds the rows that are not lazy, and those lazy rows that some solution has broken."""

    def __init__(self, program: Program) -> None:
        self.lower, self.upper, self.integer = program.columns()
        self.gain = program.vector(program.gains)
        self._lazy = [(rows, np.zeros(rows.upper.size, bool)) for rows in program.lazy_rows()]
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._set(name, value)
        matrix, lower, upper = program.rows()
        status = self._highs.passModel(
            *(program.size, upper.size, matrix.nnz),
            *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMaximize, 0.0),
            *(self.gain, self.lower, self.upper, lower, upper),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(program.size, np.int32)),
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

    def aim(self, gain: Floats) -> None:
        self.gain = gain
        self._highs.changeColsCost(gain.size, np.arange(gain.size), gain)

    def add(self, rows: Rows) -> None:
        matrix, lower, upper = rows
        self._highs.addRows(
            upper.size, lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )

    def _add_broken(self, x: Floats) -> bool:
        """Add the worst few of each group of lazy rows; more as the group proves to need them."""
        found = False
        for (matrix, lower, upper), held in self._lazy:
            excess = np.where(held, 0, matrix @ x - upper)
            count = min(np.count_nonzero(excess > 1e-5), max(_LEAST_NEW_ROWS, held.sum()))
            if count:
                worst = np.sort(np.argsort(-excess, kind="stable")[:count])
                self.add(Rows(matrix[worst], lower[worst], upper[worst]))
                held[worst] = found = True
        return found

    def _run(self) -> Point | None:
        if self._highs.run() == highspy.HighsStatus.kError and self._status == _STATUS.kNotset:
            # Some other user of HiGHS in this process has fixed another number of threads.
            highspy.Highs.resetGlobalScheduler(True)
            self._highs.run()
        for name, value in _RESCUES:
            if self._status in (_STATUS.kUnknown, _STATUS.kSolveError):
                _, usual = self._highs.getOptionValue(name)
                self._set(name, value)
                self._highs.clearSolver()
                self._highs.run()
                self._set(name, usual)
        status = self._status
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return None
        if status == _STATUS.kUnbounded:
            raise InfeasibleError("the objective has no upper bound; bound the variables added")
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit):
            raise SolverError(f"HiGHS stopped: {self._highs.modelStatusToString(status)}")
        solution = self._highs.getSolution()
        if not solution.value_valid:
            return None
        x = np.array(solution.col_value)
        return Point(x, float(self.gain @ x))

    @property
    def _status(self) -> object:
        return self._highs.getModelStatus()

    def relaxed(self) -> Point | None:
        """The best solution with fractions allowed, or None if there is none."""
        while (point := self._run()) is not None and self._add_broken(point.x):
            pass
        return point

    def exact(
        self, start: Point | None, gap: float, abs_gap: float, seconds: float
    ) -> tuple[Point | None, float]:
        """The best whole solution found and the bound. `seconds` never stops the first find."""
        count = self.integer.size
        self._highs.changeColsIntegrality(count, self.integer, np.ones(count, np.uint8))
        self._set("presolve", "on")
        self._set("mip_rel_gap", gap)
        self._set("mip_abs_gap", abs_gap)
        while True:
            began = self._highs.getRunTime()
            if start is not None:
                self._highs.setSolution(start.x.size, np.arange(start.x.size), start.x)
            hurry = seconds <= 0 and start is None
            self._set("time_limit", math.inf if hurry else max(seconds, 1e-3))
            self._set("mip_max_improving_sols", 1 if hurry else highspy.kHighsIInf)
            point = self._run()
            seconds -= self._highs.getRunTime() - began
            bound = self._highs.getInfo().mip_dual_bound
            if point is None and start is None and self._status == _STATUS.kTimeLimit:
                seconds = 0
            elif point is None or not self._add_broken(point.x):
                break
            elif seconds <= 0 and start is not None:
                point = None
                break
        self._highs.changeColsIntegrality(count, self.integer, np.zeros(count, np.uint8))
        self._set("presolve", "off")
        self._set("time_limit", math.inf)
        return point if point and (start is None or point.value > start.value) else start, bound
