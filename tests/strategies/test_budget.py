"""The emission budget, on days whose worth is plain."""

import numpy as np
import pytest
from fleets import made_prices

from gencosim import BilateralContract, GenCo, Limits, ThermalUnit, backtest
from gencosim.scenarios import History, ScenarioMethod, Scenarios
from gencosim.strategies import CEaR, EmissionBudget

UNIT = ThermalUnit(name="U", min_mw=0, max_mw=100, linear_cost=40, so2_kg_per_mwh=1)
WEEK = [45, 46, 47, 90, 91, 48, 49]
PRICES = made_prices("2024-05-06", *WEEK * 4)


class LastWeek(ScenarioMethod):
    def generate(self, past):
        return Scenarios(past.prices.days[-7].values)


def run(strategy, limit, **company):
    genco = GenCo(units=[UNIT], limits=Limits(so2_kg_per_day=limit), **company)
    span = {"start": "2024-05-20", "end": "2024-06-02"}
    return backtest(genco, strategy, PRICES, **span, scenarios=LastWeek())


def test_the_budget_goes_to_the_dearest_days_and_beats_the_daily_cap():
    """14 x 700 kg are four days at full load, and 200 kg to spare."""
    budget, cap = (run(s, 700).daily for s in (EmissionBudget(), CEaR(gamma=0)))
    assert cap.profit.sum() == pytest.approx(2 * 700 * (sum(WEEK) - 7 * 40), rel=0.005)
    assert budget.so2_kg.sum() <= 14 * 700
    assert budget.so2_kg[budget.mean_price >= 90].sum() >= 0.95 * 4 * 2400
    assert budget.profit.sum() >= 0.95 * 2 * 2400 * (50 + 51)


def test_a_budget_too_large_to_bind_costs_nothing():
    daily = run(EmissionBudget(pollutant="so2_kg", total=1e6), 1).daily
    assert daily.profit.tolist() == [2400 * (price - 40) for price in WEEK * 2]


def test_what_contracts_will_force_is_kept_back():
    contract = BilateralContract(name="b", mw=20, price=50)
    result = run(EmissionBudget(), 700, contracts=[contract])
    assert 0.95 * 14 * 700 <= result.daily.so2_kg.sum() <= 14 * 700
    assert result.flags.empty


def test_a_budget_below_what_contracts_force_is_flagged():
    contract = BilateralContract(name="b", mw=20, price=50)
    result = run(EmissionBudget(), 400, contracts=[contract])
    assert np.allclose(result.daily.so2_kg, 24 * 20)
    assert set(result.flags.kind) == {"limit_unreachable"}


def test_it_waits_for_a_season_that_was_dear_last_year():
    year = [50] * 21 + [90] * 7 + [50] * 336
    genco = GenCo(units=[UNIT], limits=Limits(so2_kg_per_day=1000))
    prices = made_prices("2023-05-08", *year, *year[:28])
    span = {"start": "2024-05-20", "end": "2024-06-02", "scenarios": History(count=1)}
    daily = backtest(genco, EmissionBudget(), prices, **span).daily
    assert daily.mean_price.tolist() == [50] * 7 + [90] * 7
    assert daily.so2_kg[:7].sum() == 0
    assert 0.8 * 14_000 <= daily.so2_kg.sum() <= 14_000


def test_the_margin_kept_for_tomorrow_raises_no_flag():
    """It must run 10 hours at 50 MW: more than its margin leaves, but well within the budget."""
    unit = UNIT.replace(min_mw=50, min_up_h=12, initial_h=2)
    genco = GenCo(units=[unit], limits=Limits(so2_kg_per_day=400))
    span = {"start": "2024-05-20", "end": "2024-05-21", "scenarios": LastWeek()}
    result = backtest(genco, EmissionBudget(), PRICES, **span)
    assert 500 <= result.daily.so2_kg.sum() <= 800 and result.flags.empty
