"""Small random cases against brute force and the scenario-by-scenario model."""

from itertools import groupby, product

import numpy as np
import pytest
from oracle import cvar, hourly_cost, on_scenarios, random_scenarios
from random_fleets import plain_fleet, random_unit

from gencosim import BilateralContract, GenCo, Limits, ThermalUnit, day_view, submit
from gencosim.experiments.benchmark.textbook import Textbook
from gencosim.scenarios import Scenarios
from gencosim.strategies import CEaR, CVaR, RiskNeutral
from gencosim.strategies.model import obligations

DAY = "2024-06-12"


def bid(genco, strategy, scenarios):
    view = day_view(genco, strategy, day=DAY, scenarios=scenarios)
    return view, submit(strategy, view)


def expected(genco, strategy, scenarios):
    view, bids = bid(genco, strategy, scenarios)
    return scenarios.probabilities @ on_scenarios(genco, view.day, bids, scenarios)[0]


def best_by_search(unit, scenarios):
    """Dynamic programming over (mode, hours in it, hours on), with output on a fine grid."""
    gains = [np.zeros(24)]
    for mode in unit.all_modes:
        mw = np.arange(mode.min_mw, mode.max_mw + 0.05, 0.1)
        margins = scenarios.prices[..., None] * mw - hourly_cost(mode, mw)
        gains.append(scenarios.probabilities @ margins.max(axis=2))
    least = [unit.min_down_h, *(mode.min_up_h for mode in unit.all_modes)]
    on = unit.initial_h > 0
    values = {(int(on), abs(unit.initial_h), unit.initial_h * on): 0.0}
    for t in range(24):
        after = {}
        for (mode, held, run), value in values.items():
            for new in range(max(mode - 1, 0), min(mode + 2, len(gains))):
                if new != mode and (held < least[mode] or (new == 0 and run < unit.min_up_h)):
                    continue
                cost = unit.all_modes[new - 1].startup_cost if new > mode else 0
                cost += unit.shutdown_cost if mode and not new else 0
                key = (new, min(held + 1, 9) if new == mode else 1, min(run + 1, 9) if new else 0)
                after[key] = max(after.get(key, -np.inf), value + gains[new][t] - cost)
        values = after
    return max(values.values())


@pytest.mark.parametrize("seed", range(24))
def test_one_unit_agrees_with_dynamic_programming(seed):
    rng = np.random.default_rng(seed)
    unit, scenarios = random_unit(rng, "U", combined=seed % 2), random_scenarios(rng, 5)
    best = best_by_search(unit, scenarios)
    reached = expected(GenCo(units=[unit]), RiskNeutral(), scenarios)
    assert best - 10 - 1e-4 * abs(best) <= reached <= best + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_cvar_agrees_with_brute_force_over_every_schedule(seed):
    """Only ten hours can pay, and the unit has one output, so 1,024 schedules are all there are."""
    rng = np.random.default_rng(seed)
    prices = np.full((6, 24), -400.0)
    prices[:, 4:14] = (rng.normal(44, 9, (6, 1)) + rng.normal(0, 12, (6, 10))).round(2)
    scenarios = Scenarios(prices, rng.dirichlet(np.full(6, 5.0)))
    chance = scenarios.probabilities
    keys = {"linear_cost": 40, "startup_cost": 300, "min_up_h": 3, "min_down_h": 2}
    genco = GenCo(units=[ThermalUnit(name="U", min_mw=100, max_mw=100, **keys)])

    def worth(profit):
        return 0.6 * chance @ profit + 0.4 * cvar(profit, chance, 0.7)

    best = 0
    for on in product((0, 1), repeat=10):
        spells = [(key, len(list(run))) for key, run in groupby((0, 0, *on, 0, 0))]
        if all(hours >= (3 if key else 2) for key, hours in spells):
            starts = sum(key for key, _ in spells)
            best = max(best, worth(100 * (prices[:, 4:14] - 40) @ on - 300 * starts))
    view, bids = bid(genco, CVaR(alpha=0.7, weight=0.4), scenarios)
    assert worth(on_scenarios(genco, view.day, bids, scenarios)[0]) == pytest.approx(best, abs=1)


@pytest.mark.parametrize("seed", range(8))
def test_a_fleet_with_contracts_agrees_with_the_textbook_model(seed):
    rng = np.random.default_rng(seed)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 4, level=35 + 2 * seed)
    theirs = bid(genco, Textbook(segments=20), scenarios)[1].promise["objective"]
    assert expected(genco, RiskNeutral(), scenarios) == pytest.approx(theirs, rel=5e-4, abs=30)


@pytest.mark.parametrize("seed", range(4))
def test_cvar_agrees_with_the_textbook_model(seed):
    rng = np.random.default_rng(100 + seed)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 5)
    theirs = bid(genco, Textbook(cvar=(0.7, 0.6), segments=20), scenarios)[1].promise["objective"]
    view, bids = bid(genco, CVaR(alpha=0.7, weight=0.6), scenarios)
    profit, chance = on_scenarios(genco, view.day, bids, scenarios)[0], scenarios.probabilities
    ours = 0.4 * chance @ profit + 0.6 * cvar(profit, chance, 0.7)
    assert ours == pytest.approx(theirs, rel=5e-4, abs=30)


@pytest.mark.parametrize("seed", range(4))
def test_a_hard_limit_on_one_scenario_agrees_with_the_textbook_model(seed):
    """With one scenario a bid knows the whole day, so the two models are the same."""
    rng = np.random.default_rng(200 + seed)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 1, level=65)
    free = bid(genco, RiskNeutral(), scenarios)[1].promise["planned_so2_kg"]
    genco = genco.replace(limits=Limits(so2_kg_per_day=0.6 * free))
    theirs = bid(genco, Textbook(cear=(0, 0), segments=20), scenarios)[1].promise["objective"]
    assert expected(genco, CEaR(gamma=0), scenarios) == pytest.approx(theirs, rel=1e-3)
    assert expected(genco, RiskNeutral(), scenarios) > 1.001 * theirs


@pytest.mark.parametrize("seed", range(6))
def test_rounding_cuts_lose_no_schedule(seed, monkeypatch):
    rng = np.random.default_rng(300 + seed)
    units = [random_unit(rng, f"U{n}", combined=n == 0, initial_h=9) for n in range(4)]
    due = BilateralContract(name="b", mw=rng.integers(60, 330, 24).tolist(), price=45)
    genco, scenarios = GenCo(units=units, contracts=[due]), random_scenarios(rng, 6, level=32)
    with_cuts = expected(genco, RiskNeutral(gap=0), scenarios)
    monkeypatch.setattr(obligations, "RoundingCuts", lambda *_: lambda x: None)
    assert with_cuts == pytest.approx(expected(genco, RiskNeutral(gap=0), scenarios), abs=5)


def test_on_one_path_firm_output_is_shared_at_equal_marginal_cost():
    """40 + 0.1 a = 40 + 0.2 b, and a + b = 330, give 220 and 110 MW."""
    keys = {"min_mw": 20, "max_mw": 320, "linear_cost": 40, "initial_h": 9}
    units = [ThermalUnit(name=n, quadratic_cost=q, **keys) for n, q in (("a", 0.05), ("b", 0.1))]
    genco = GenCo(units=units, contracts=[BilateralContract(name="B", mw=330, price=60)])
    best = 24 * (330 * 20 - 0.05 * 220**2 - 0.1 * 110**2)
    assert expected(genco, RiskNeutral(), Scenarios([10] * 24)) == pytest.approx(best, abs=100)
