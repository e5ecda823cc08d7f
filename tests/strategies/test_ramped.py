"""The quick method for units with ramps, against the exact model. All prices are synthetic."""

import datetime as dt

import numpy as np
import pytest
from oracle import cvar, on_scenarios, random_scenarios
from scipy.optimize import linprog
from scripted import company

from gencosim import BilateralContract, CombinedCycle, Mode, ThermalUnit, day_view, submit
from gencosim.strategies import CVaR, RiskNeutral
from gencosim.strategies.dynamic.ramped_curves import LevelGraph
from gencosim.strategies.model.nodes import Nodes, price_levels
from gencosim.unit_day import UnitDay

DAY = dt.date(2024, 6, 12)
RAMPS = {"ramp_up_mw_per_h": 60, "ramp_down_mw_per_h": 45}


def plant(name="U", **keys):
    usual = {"min_mw": 160, "max_mw": 400, "linear_cost": 36, "quadratic_cost": 0.015}
    return ThermalUnit(name=name, **usual | RAMPS | {"startup_cost": 3000, "min_up_h": 4} | keys)


CYCLE = CombinedCycle(
    name="C",
    modes=[
        Mode(min_mw=80, max_mw=200, linear_cost=42, startup_cost=1500, min_up_h=2),
        Mode(min_mw=220, max_mw=380, linear_cost=39, startup_cost=1500, min_up_h=2),
    ],
    **RAMPS,
)
FLEETS = {
    "plain": company(plant(), plant("V", initial_h=9, initial_mw=333.33, linear_cost=42)),
    "short runs": company(plant(min_up_h=1, startup_cost=300, linear_cost=45)),
    "combined cycle": company(CYCLE),
    "contract": company(
        plant(), contracts=[BilateralContract(name="b", mw=250, price=50, shape="peak")]
    ),
}


@pytest.mark.parametrize("kind", [RiskNeutral, CVaR])
@pytest.mark.parametrize("fleet", FLEETS)
def test_within_one_percent_of_the_exact_model_and_its_ramps(fleet, kind):
    genco, scenarios = FLEETS[fleet], random_scenarios(np.random.default_rng(4), 12, level=52)
    values = []
    for strategy in (kind(price_levels=4), kind(price_levels=4, gap=0.002)):
        view = day_view(genco, strategy, day=DAY, scenarios=scenarios)
        bids = submit(strategy, view)
        profit = on_scenarios(genco, view.day, bids, scenarios)[0]
        mean, weight = scenarios.probabilities @ profit, 0.5 * (kind is CVaR)
        assert bids.promise["planned_profit"] == pytest.approx(mean)
        values.append((1 - weight) * mean + weight * cvar(profit, scenarios.probabilities, 0.95))
        for bid in bids.units.values():
            change = np.diff(bid.curves.clear(scenarios.prices) + bid.bilateral_mw)[
                :, np.diff(bid.mode) == 0
            ]
            assert change.min() >= -45 - 1e-6 and change.max() <= 60 + 1e-6
    assert values[0] >= values[1] - 0.01 * abs(mean)
    assert bids.promise["proven_gap"] <= 0.002


def test_an_estimate_claims_no_gap():
    scenarios = random_scenarios(np.random.default_rng(4), 12, level=52)
    view = day_view(FLEETS["plain"], RiskNeutral(), day=DAY, scenarios=scenarios)
    assert "proven_gap" not in submit(RiskNeutral(), view).promise


@pytest.mark.parametrize("seed", range(4))
def test_the_curves_are_those_of_a_linear_program(seed):
    """With a row for every path and period, where the graph keeps only those that can bind."""
    scenarios = random_scenarios(np.random.default_rng(seed), 15, level=40)
    genco = company(plant(quadratic_cost=0, linear_cost=40, initial_h=9))
    unit = UnitDay.of(day_view(genco, RiskNeutral(), day=DAY, scenarios=scenarios), genco.units[0])
    nodes = Nodes(
        None, price_levels(scenarios.prices, 5, 1), scenarios.prices, scenarios.probabilities
    )
    gain, one = nodes.weigh(scenarios.prices - 40), np.eye(nodes.size)
    change = (one[nodes.of[:, 1:]] - one[nodes.of[:, :-1]]).reshape(-1, nodes.size)
    falling = (one[:-1] - one[1:])[~nodes.last[:-1]]
    rows, most = (
        np.vstack([change, -change, falling]),
        np.repeat([60, 45, 0], [len(change)] * 2 + [len(falling)]),
    )
    best = linprog(-gain, rows, most, bounds=[(160, 400 if t else 220) for t in nodes.period])
    given = unit, np.ones(24, int), np.zeros(24), nodes.weigh(scenarios.prices), nodes.weigh(1.0)
    graph = LevelGraph(nodes.of)
    mw = graph.best_mw(*given, graph.best_mw(*given))
    assert (rows @ mw <= most + 1e-6).all()
    assert gain @ mw == pytest.approx(-best.fun, abs=0.002 * 400 * np.abs(gain).sum())
