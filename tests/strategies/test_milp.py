"""The search by itself, on programs whose optimum is known by other means."""

import itertools
import math
import time

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from gencosim import InfeasibleError, InputError
from gencosim.strategies.milp import pricing, search
from gencosim.strategies.milp.branching import Search
from gencosim.strategies.milp.effort import Effort, OutOfTime
from gencosim.strategies.milp.highs import Highs, Unsettled
from gencosim.strategies.milp.parts import Parts
from gencosim.strategies.milp.problem import Priority
from gencosim.strategies.milp.program import Program
from gencosim.strategies.milp.search import solve
from gencosim.strategies.milp.solvers import open_solver

EXACT = Effort(0, 1e-6)
SOLVERS = [None, "highs", "appsi_highs", "scip_direct"]
SUBSETS = np.array(list(itertools.product((0, 1), repeat=8)))


def knapsacks(count, fee=0):
    """Independent knapsacks, and their best sum by trying every subset."""
    rng, program, best = np.random.default_rng(1), Program(), -fee
    for number in range(count):
        weights = rng.integers(10, 30, 8)
        values, room = weights + rng.random(8), 70 if number % 3 else 999
        take = program.variables("take", (8,), upper=1, integer=True)
        program.require("fits", (take * weights).sum() <= room, lazy=number % 2 == 0)
        program.gains.append(take * values)
        best += (SUBSETS @ values)[SUBSETS @ weights <= room].max()
    program.gains.append(take.sum() * 0 - fee)
    return program, best


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(search, "_BATCH_COLUMNS", 12)


def test_parts_are_those_that_share_no_row_or_cut():
    program, _ = knapsacks(4)
    assert Parts(program.problem()).sizes.tolist() == [8] * 4
    program.cuts.append(lambda x: None)
    assert Parts(program.problem()).sizes.tolist() == [32]


@pytest.mark.parametrize("solver", SOLVERS)
def test_parts_add_up_to_the_optimum(small_batches, solver):
    program, best = knapsacks(7, fee=5)
    solution = solve(program, EXACT._replace(solver=solver))
    assert (solution.value, solution.bound) == pytest.approx((best, best), abs=1e-4)
    assert not solution.timed_out and not solution.relaxed


def test_the_gap_holds_for_the_whole_when_gains_and_losses_cancel(small_batches):
    program, best = knapsacks(9, fee=knapsacks(9)[1] - 10)
    solution = solve(program, Effort(0.1, 0))
    assert solution.value - 1e-6 <= best <= solution.bound + 1e-6 <= 1.1 * solution.value + 1e-5


@pytest.mark.parametrize("solver", SOLVERS)
def test_slack_goes_by_rank_and_keeps_what_can_be_kept(small_batches, solver):
    program, best = knapsacks(3)
    x, y = (program.variables(name, (), upper=10, integer=True) for name in "xy")
    first = program.slack("first", (), Priority(0))
    kept, lost = (program.slack(name, (), Priority(1), all_or_nothing=True) for name in "ab")
    program.require("due", x + y + first >= 10)
    program.require("can_hold", x <= kept + 4)
    program.require("cannot_hold", x + y * 9 <= lost + 5)
    program.gains += [y * 100]
    solution = solve(program, EXACT._replace(solver=solver))
    found = [float(part.value(solution.x)) for part in (x, y, first, kept, lost)]
    assert found == pytest.approx([4, 6, 0, 0, 53], abs=1e-3) and solution.relaxed
    assert solution.value == pytest.approx(best + 600, abs=1e-2)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_row_that_nothing_can_meet_is_an_error(small_batches, solver):
    program, _ = knapsacks(4)
    program.require("never", program.gains[0].sum() * 0 >= 1)
    with pytest.raises(InfeasibleError):
        solve(program, EXACT._replace(solver=solver))


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_time_gives_no_solution(solver):
    with pytest.raises(OutOfTime):
        solve(knapsacks(1)[0], Effort(0, 0, time.perf_counter(), solver=solver))


def test_the_deadline_stops_a_linear_program_too():
    with pytest.raises(OutOfTime):
        Highs(knapsacks(1)[0].problem(), time.perf_counter()).relaxed()


def test_a_search_cut_short_keeps_its_solution_and_a_true_bound(small_batches):
    program, best = knapsacks(9)
    solution = solve(program, EXACT._replace(settle=-math.inf))
    assert solution.timed_out and solution.value <= best + 1e-6 < solution.bound < math.inf


@pytest.mark.parametrize("good_solves", [0, 1, 3])
def test_a_relaxation_lost_to_rounding_errors_loses_nothing(monkeypatch, good_solves):
    usual, calls = Search.tightened, itertools.count()

    def failing(*given):
        if next(calls) >= good_solves:
            raise Unsettled
        return usual(*given)

    monkeypatch.setattr(Search, "tightened", failing)
    program, best = knapsacks(3)
    assert solve(program, EXACT).value == pytest.approx(best)


@pytest.mark.parametrize("most", [900, 300, 40, -1])
def test_prices_on_linking_rows_reach_the_gap_with_a_true_bound(monkeypatch, most):
    monkeypatch.setattr(pricing, "_LEAST_ROWS", 0)
    rng, program = np.random.default_rng(2), Program()
    on = program.variables("on", (60,), upper=1, integer=True)
    made = program.variables("made", (60,))
    program.require("needs_on", made <= on * 10)
    program.gains += [made * rng.uniform(1, 9, 60), on * -8]
    for _ in range(2):
        used = (made * rng.uniform(0.5, 1.5, (5, 60))).sum(1)
        program.require("limit", used <= program.slack("s", (), Priority(0)) + most, linking=True)
    solution, whole = solve(program, Effort(0.01, 1e-3)), program.problem()
    if most < 0:
        assert solution.relaxed and solution.value == pytest.approx(0, abs=1e-3)
        return
    rows = LinearConstraint(whole.rows.matrix.toarray(), *whole.rows[1:])
    bounds = Bounds(whole.lower, whole.upper)
    best = -milp(-whole.gain, integrality=whole.integer, bounds=bounds, constraints=rows).fun
    assert (whole.rows.matrix @ solution.x <= whole.rows.upper + 1e-6).all()
    assert best - 1e-6 <= solution.bound <= 1.01 * solution.value


@pytest.mark.parametrize(
    ("name", "message"),
    [("hihgs", 'did you mean "highs"'), ("ipopt", "cannot be 'ipopt'"), ("cbc", "not installed")],
)
def test_an_unusable_solver_is_named(monkeypatch, name, message):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=message):
        open_solver(name)
