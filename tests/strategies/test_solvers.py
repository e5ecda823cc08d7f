"""The strategies through Pyomo's solvers, and a plant whose relaxation is badly conditioned."""

import numpy as np
import pytest
from fleets import made_prices
from oracle import random_scenarios
from random_fleets import plain_fleet

from gencosim import CombinedCycle, GenCo, InputError, Mode, backtest, day_view, submit
from gencosim.strategies import CEaR, Hindsight, risk
from gencosim.strategies.milp.solvers import ThroughPyomo

DAY = "2024-06-12"


@pytest.mark.parametrize("solver", ["highs", "scip_direct"])
def test_another_solver_plans_the_same_profit(monkeypatch, solver):
    rng = np.random.default_rng(4)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 4)
    usual, calls = ThroughPyomo.best, []
    monkeypatch.setattr(ThroughPyomo, "best", lambda *given: calls.append(1) or usual(*given))

    def planned(**keys):
        strategy = CEaR(gap=1e-3, risk=[risk.CVaR(floor=-1e6)], **keys)
        view = day_view(genco, strategy, day=DAY, scenarios=scenarios)
        return submit(strategy, view).promise["planned_profit"]

    assert planned(solver=solver) == pytest.approx(planned(), rel=2e-3)
    assert calls


def test_an_unknown_solver_is_refused_before_the_first_day():
    genco = plain_fleet(np.random.default_rng(4))
    with pytest.raises(InputError, match="solver cannot be 'scipp'"):
        backtest(genco, Hindsight(solver="scipp"), made_prices(DAY, [50] * 24), start=DAY, end=DAY)


@pytest.mark.parametrize("solver", [None, "scip_direct"])
def test_a_combined_cycle_with_a_slow_ramp(solver):
    modes = [
        Mode(min_mw=100, max_mw=120, linear_cost=40),
        Mode(min_mw=250, max_mw=350, linear_cost=30),
    ]
    genco = GenCo(units=[CombinedCycle(name="gas", modes=modes, ramp_up_mw_per_h=30, initial_h=5)])
    prices = made_prices(DAY, [100] * 24)
    result = backtest(genco, Hindsight(solver=solver), prices, start=DAY, end=DAY)
    assert result.daily.profit.tolist() == [120 * 60 + (250 + 280 + 310 + 340 + 19 * 350) * 70]
