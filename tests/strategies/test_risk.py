"""The risk terms: cases small enough to solve by hand, and promises checked on the bids."""

import numpy as np
import pytest
from fleets import iberian_fleet, made_prices
from oracle import cvar, on_scenarios, random_scenarios
from random_fleets import plain_fleet

from gencosim import (
    Allowances,
    BilateralContract,
    GenCo,
    InputError,
    Limits,
    ThermalUnit,
    backtest,
    day_view,
    submit,
)
from gencosim.scenarios import Scenarios
from gencosim.strategies import (
    CEaR,
    CVaR,
    DownsideRisk,
    EmissionBudget,
    FixedMix,
    Hindsight,
    MultiStage,
    RiskNeutral,
    risk,
)
from gencosim.strategies.milp import pricing
from gencosim.strategies.milp.effort import Effort


def solved(genco, strategy, scenarios):
    """Profit and SO2 by scenario, settled independently; the bids; and the flags."""
    view = day_view(genco, strategy, day="2024-06-12", scenarios=scenarios)
    bids = submit(strategy, view)
    profit, so2, _ = on_scenarios(genco, view.day, bids, scenarios)
    return profit, so2, bids, view.flags


def flat(*prices):
    return Scenarios(np.repeat(np.array(prices, float)[:, None], 24, axis=1))


def coal(low=100, high=100, limit=None, **company):
    unit = ThermalUnit(
        name="U", min_mw=low, max_mw=high, linear_cost=40, so2_kg_per_mwh=1, co2_t_per_mwh=0.5
    )
    return GenCo(units=[unit], limits=Limits(so2_kg_per_day=limit), **company)


# Each hour on earns -1,000, 0, 1,000 or 2,000: 500 on average, and -1,000 in the worst quarter.
FOUR = flat(30, 40, 50, 60)


@pytest.mark.parametrize(
    ("strategy", "hours"),
    [
        (RiskNeutral(), 24),
        (CVaR(alpha=0.75, weight=0.3), 24),  # 0.7 x 500 > 0.3 x 1,000
        (CVaR(alpha=0.75, weight=0.4), 0),
        (CVaR(alpha=0.75, floor=-7000), 7),
        (CVaR(alpha=0.5, floor=-7000), 14),
        (CVaR(alpha=0.75, floor_share=-0.5), 6),  # half the 12,000, below zero
        (DownsideRisk(target=0, max_risk=2500), 10),
        (DownsideRisk(target=0, max_risk_share=0.5), 12),
        (DownsideRisk(target=0), 0),
        (RiskNeutral(risk=[risk.CVaR(alpha=0.75, floor=-9000), risk.CEaR(gamma=0)]), 9),
        (RiskNeutral(risk=[risk.CVaR(alpha=0.75, floor=-20_000), risk.CEaR(gamma=0)]), 15),
    ],
)
def test_profit_risk_sets_the_hours_run(strategy, hours):
    profit, _, _, flags = solved(coal(limit=1500), strategy, FOUR)
    assert profit.tolist() == [hours * margin for margin in (-1000, 0, 1000, 2000)]
    assert flags == []


def test_the_three_steps_of_downside_risk():
    strategy = DownsideRisk(target=0, max_risk=2500)
    steps = strategy.steps(day_view(coal(), strategy, day="2024-06-12", scenarios=FOUR))
    assert steps.expected_profit.to_dict() == {
        "risk-neutral": 12_000,
        "least risk": 0,
        "chosen": 5000,
    }
    assert steps.downside_risk.tolist() == [6000, 0, 2500]


def test_an_unreachable_floor_reports_the_best_reachable():
    profit, _, _, (flag,) = solved(coal(), CVaR(alpha=0.75, floor=50_000), flat(45, 60, 60, 60))
    assert profit.min() == 24 * 100 * 5
    assert flag.kind == "risk_unreachable" and "best reachable is 12,000.00 EUR" in flag.message


def test_an_unreachable_downside_risk_reports_the_least():
    # With h hours on: (4,000 + 1,000 h + 4,000 + 0 + 0) / 4 for h >= 4, and 3,000 at h = 2.
    *_, (flag,) = solved(coal(), DownsideRisk(target=4000, max_risk=100), FOUR)
    assert flag.kind == "risk_unreachable" and "best reachable is 3,000.00 EUR" in flag.message


@pytest.mark.parametrize(
    ("gamma", "beta", "mwh"),
    [
        (0, 0.5, [1200] * 4),
        (0.5, 0, [1200] * 4),
        (0.2, 0.5, [1200] * 4),  # no scenario is that unlikely
        (0.25, 0.5, [1200, 1200, 1200, 1800]),
        (0.5, 0.25, [1200, 1200, 1200, 1800]),  # the dearest takes both scenarios' excess
        (1, 1, [2400] * 4),
    ],
)
def test_cear_spends_its_excess_where_prices_are_highest(gamma, beta, mwh):
    strategy = CEaR(gamma=gamma, beta=beta, gap=0)
    _, so2, _, flags = solved(coal(low=0, limit=1200), strategy, flat(50, 60, 70, 80))
    assert so2 == pytest.approx(mwh, abs=2.5) and flags == []


def test_cear_in_quarter_hours_is_the_same_when_its_limit_is_priced_first(monkeypatch):
    monkeypatch.setattr(pricing, "_LEAST_ROWS", 0)
    quarters = Scenarios(flat(50, 60, 70, 80).prices.repeat(4, axis=1))
    strategy = CEaR(gamma=0.25, beta=0.5, gap=0)
    view = day_view(coal(low=0, limit=1200), strategy, day="2025-11-12", scenarios=quarters)
    planned = submit(strategy, view).promise["planned_profit"]
    assert planned == pytest.approx((1200 * (10 + 20 + 30) + 1800 * 40) / 4, rel=2e-3)


def test_a_limit_that_contracts_break_is_exceeded_as_little_as_possible():
    genco = coal(low=50, limit=1000, contracts=[BilateralContract(name="b", mw=60, price=45)])
    _, so2, _, (flag,) = solved(genco, CEaR(), flat(50, 90))
    assert so2.tolist() == [1440, 1440]
    assert flag.kind == "limit_unreachable" and "1,440.0 kg" in flag.message


@pytest.mark.parametrize(
    ("gas_nox", "nox_limit", "terms"),
    [
        (2, 2400, [risk.CEaR()]),  # the NOx limit would imply the other
        (9, 1000, [risk.CEaR()]),  # each kg of SO2 would save 7 of NOx
        (9, 1000, [risk.CEaR(gamma=0, pollutants=["nox_kg", "so2_kg"])]),
        (9, 1000, [risk.CEaR(pollutants=["so2_kg"]), risk.EmissionBudget(pollutant="nox_kg")]),
        (9, 1000, [risk.CEaR(pollutants=["nox_kg"]), risk.EmissionBudget(pollutant="so2_kg")]),
    ],
)
def test_a_limit_that_can_be_kept_is_kept_beside_one_that_cannot(gas_nox, nox_limit, terms):
    sizes = {"min_mw": 10, "max_mw": 100}
    units = [
        ThermalUnit(name="coal", linear_cost=30, nox_kg_per_mwh=2, so2_kg_per_mwh=1, **sizes),
        ThermalUnit(name="gas", linear_cost=40, nox_kg_per_mwh=gas_nox, **sizes),
    ]
    genco = GenCo(
        units=units,
        contracts=[BilateralContract(name="b", mw=100, price=50)],
        limits=Limits(so2_kg_per_day=1200, nox_kg_per_day=nox_limit),
    )
    _, so2, _, (flag,) = solved(genco, RiskNeutral(risk=terms), flat(20))
    assert 1195 <= so2[0] <= 1200 + 1e-6 and "NOx" in flag.message


def test_contracts_beyond_capacity_get_legal_bids_and_a_flag():
    genco = coal(low=50, contracts=[BilateralContract(name="b", mw=130, price=45)])
    _, _, bids, (flag,) = solved(genco, RiskNeutral(), flat(10, 90))
    assert bids.units["U"].bilateral_mw.tolist() == [100] * 24
    assert flag.kind == "shortfall" and "720.0 MWh" in flag.message


def test_co2_allowances_are_in_the_bid_and_the_plan():
    genco = coal(low=0, co2=Allowances(price=20, free_t_per_day=300))
    bids = solved(genco, RiskNeutral(), flat(45, 60))[2]
    assert bids.units["U"].curves.steps(0) == [(40 + 0.5 * 20, 100)]
    assert bids.promise["planned_profit"] == 0.5 * 2400 * 10 + 300 * 20


def test_a_time_limit_uses_the_best_solution_found_and_says_so(monkeypatch):
    monkeypatch.setattr(Effort, "seconds_to_improve", 0)
    scenarios = random_scenarios(np.random.default_rng(0), 30, level=65)
    strategy = CEaR(gap=0)
    profit, so2, _, (flag,) = solved(iberian_fleet(), strategy, scenarios)
    assert flag.kind == "time_limit" and "EUR of the optimum" in flag.message
    assert scenarios.probabilities @ (so2 > 3900 + 1e-6) <= 0.3
    hard = solved(iberian_fleet(), CEaR(gamma=0), scenarios)[0]
    assert scenarios.probabilities @ (profit - hard) > 0


@pytest.mark.parametrize("seed", range(5))
def test_every_term_of_a_mix_holds_for_the_bids_as_submitted(seed):
    rng = np.random.default_rng(seed)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 12, level=52)
    chance = scenarios.probabilities
    safe, _, _, _ = solved(genco, CVaR(alpha=0.8, weight=1, risk=[risk.CEaR(gamma=0)]), scenarios)
    floor, target = cvar(safe, chance, 0.8) - 500, chance @ safe
    most = chance @ np.maximum(target - safe, 0) + 200
    terms = [
        risk.CVaR(alpha=0.8, floor=floor),
        risk.DownsideRisk(target=target, max_risk=most),
        risk.CEaR(gamma=0.3, beta=0.15),
    ]
    profit, so2, bids, flags = solved(genco, RiskNeutral(risk=terms), scenarios)
    assert flags == []
    assert floor - 0.01 <= cvar(profit, chance, 0.8) == pytest.approx(bids.promise["planned_cvar"])
    assert chance @ np.maximum(target - profit, 0) <= most + 0.01
    assert chance @ (so2 > 2600 + 1e-6) <= 0.3
    assert chance @ np.maximum(so2 - 2600, 0) <= 0.3 * 0.15 * 2600 + 1e-6


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        (CVaR, {"alpha": 1}, "alpha must be at least 0 and below 1, not 1"),
        (CVaR, {"weight": 1.5}, "weight must be at least 0 and at most 1"),
        (CVaR, {"floor": 1, "floor_share": 0.5}, "give floor or floor_share, not both"),
        (CVaR, {"weight": 0.6, "risk": [risk.CVaR()]}, "weight of the CVaR terms adds up to 1.1"),
        (CEaR, {"gamma": 30}, "gamma must be at least 0 and at most 1, not 30"),
        (CEaR, {"beta": -0.1}, "beta must be at least 0"),
        (CEaR, {"gamma": "0.3"}, "gamma must be a number"),
        (CEaR, {"pollutants": ["so2"]}, 'did you mean "so2_kg"'),
        (DownsideRisk, {"max_risk": -1}, "max_risk must be at least 0"),
        (DownsideRisk, {"target": float("nan")}, "target must be a number"),
        (EmissionBudget, {"total": 5}, "total needs a pollutant"),
        (RiskNeutral, {"time_limit_s": 0}, "time_limit_s must be above 0"),
        (RiskNeutral, {"price_levels": 2.5}, "price_levels must be a whole number"),
        (RiskNeutral, {"risk": [CVaR()]}, "terms from gencosim.strategies.risk"),
        (FixedMix, {"day_ahead": 0.5}, "must add up to 1, not 0.7"),
        (MultiStage, {"branches": [4, 2]}, "branches must be three whole numbers"),
    ],
)
def test_settings_out_of_range_are_refused_by_name(kind, keys, message):
    with pytest.raises(InputError, match=message):
        kind(**keys)


@pytest.mark.parametrize("strategy", [CEaR(), CEaR(pollutants=["co2_t"]), EmissionBudget()])
def test_an_emission_term_needs_a_limit(strategy):
    with pytest.raises(InputError, match="_per_day"):
        solved(coal(), strategy, FOUR)


def test_a_tails_share_given_as_alpha_gets_a_note():
    genco, prices = (
        GenCo(units=[ThermalUnit(name="U", min_mw=0, max_mw=9)]),
        made_prices("2024-01-15", 50),
    )
    result = backtest(
        genco, Hindsight(risk=[risk.CVaR(alpha=0.05)]), prices, start="2024-01-15", end="2024-01-15"
    )
    assert "for the worst 5%, give 0.95" in " ".join(result.notes)
