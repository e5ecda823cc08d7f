"""With one scenario equal to the real prices, a plan earns what it said, and is delivered whole.

GENCOSIM_PROPERTY_CASES sets the number of cases. All prices are synthetic.
"""

import os

import pytest
from oracle import audit
from random_days import Given, random_day

from gencosim import backtest
from gencosim.strategies import Hindsight, RiskNeutral

CASES = int(os.environ.get("GENCOSIM_PROPERTY_CASES", "80"))


def check(case, strategy, within_eur):
    genco, markets, day = case
    scenarios = Given(markets.day_ahead.days[0].values)
    result = backtest(genco, strategy, markets, start=day.date, end=day.date, scenarios=scenarios)
    books = result.days[0].totals
    assert books["imbalance_mwh"] == pytest.approx(0, abs=0.01)
    assert "reserve_not_held" not in set(result.flags["kind"])
    assert books["planned_profit"] == pytest.approx(books["profit"], abs=within_eur)
    assert result.accounts["profit"].sum() == pytest.approx(books["profit"], abs=0.001)
    if not any(contract.due_mw(day).min() < 0 for contract in genco.contracts):
        assert audit(genco, result) == []


@pytest.mark.parametrize("seed", range(0, CASES, 2))
def test_in_the_day_ahead_market(seed):
    check(random_day(seed, later_markets=False), RiskNeutral(), within_eur=0.01)


@pytest.mark.parametrize("seed", range(1, CASES, 2))
def test_in_every_market(seed):
    case = random_day(seed)
    # Later bids are planned as real numbers, and then rounded: a tick a unit, at 20 EUR/MWh.
    later = case.markets.intraday or case.markets.reserve
    check(case, Hindsight(), within_eur=0.1 * 24 * 20 * len(case.genco.units) if later else 0.01)
