"""The submitted bids, cleared by an independent settlement, against the reference optima."""

import numpy as np
import pandas as pd
import pytest
from oracle import cvar, on_scenarios

from gencosim import day_view, submit
from gencosim.experiments import load_study
from gencosim.scenarios import read_scenarios
from gencosim.strategies import CEaR, CVaR, RiskNeutral

STRATEGIES = {
    "neutral": (RiskNeutral(), 1e-3),
    "cvar": (CVaR(alpha=0.95, weight=0.5), 1e-3),
    "capped": (CEaR(gamma=0, beta=0), 5e-3),
    "cear": (CEaR(gamma=0.3, beta=0.15), 5e-3),
}
CASES = [(case, name) for case in ("fleet_2018-05-15", "fleet_2024-06-12") for name in STRATEGIES]
CASES += [("nine_2018-05-15", "neutral"), ("nine_2018-05-15", "cvar")]


@pytest.fixture(scope="module")
def companies(real):
    files = {"fleet": "iberian_fleet.toml", "nine": "nine_units.toml"}
    return {key: load_study(real / "cases" / name).genco for key, name in files.items()}


@pytest.mark.parametrize(("case", "name"), CASES)
def test_bids_reach_the_reference(real, companies, case, name):
    company, day = case.split("_")
    genco, (strategy, tolerance) = companies[company], STRATEGIES[name]
    scenarios = read_scenarios(real / "cases" / f"scenarios_{case}.csv")
    view = day_view(genco, strategy, day=day, scenarios=scenarios)
    bids = submit(strategy, view)
    assert view.flags == []

    chance = scenarios.probabilities
    profit, so2, nox = on_scenarios(genco, view.day, bids, scenarios)
    reached = chance @ profit
    assert bids.promise["planned_profit"] == pytest.approx(reached, abs=0.01)
    if name == "cvar":
        reached = 0.5 * reached + 0.5 * cvar(profit, chance, 0.95)
    reference = pd.read_csv(real / "cases" / "reference.csv", index_col="case").loc[case, name]
    assert reached == pytest.approx(reference, rel=tolerance)
    if isinstance(strategy, CEaR):
        for emitted, limit in ((so2, 3900), (nox, 11460)):
            excess = np.maximum(emitted - limit - 1e-6, 0)
            assert chance @ (excess > 0) <= strategy.gamma + 1e-9
            assert chance @ excess <= strategy.gamma * strategy.beta * limit
