"""The move of fuel prices in risk terms, and the day's time limit. All prices are synthetic."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from fleets import made_prices
from random_days import Given
from scripted import company

from gencosim import Swap, ThermalUnit, backtest
from gencosim.market import Markets, read_series
from gencosim.strategies import CVaR, MultiStage, RiskNeutral

DAY = dt.date(2024, 6, 12)
UNIT = ThermalUnit(name="U", min_mw=100, max_mw=100, fuel="gas", heat_rate=2)


def planned(strategy, contracts=()):
    """Gas rose by a quarter, to 20, on the day before the gate's quote: a move of 5 EUR/MWh."""
    gas = pd.Series([16.0] * 9 + [20.0] * 2, pd.date_range("2024-06-01", "2024-06-11"))
    markets = Markets(day_ahead=made_prices(str(DAY), 45), series={"gas": read_series(gas)})
    genco = company(UNIT, contracts=contracts)
    result = backtest(genco, strategy, markets, start=DAY, end=DAY, scenarios=Given([45] * 24))
    return result.days[0].totals


@pytest.mark.parametrize("orders", ["simple", "best"])
def test_a_risk_term_sees_the_move_and_a_swap_takes_it_away(orders):
    """The day earns 2,400 x 5, and its 4,800 MWh of gas can cost 24,000 more or less."""
    keys = {"alpha": 0.5, "orders": orders}
    assert planned(CVaR(weight=0.1, **keys))["planned_cvar"] == pytest.approx(12_000)
    bold = planned(CVaR(weight=0.1, fuel_risk=True, **keys))
    assert (bold["planned_profit"], bold["planned_cvar"]) == pytest.approx((12_000, -12_000))
    assert planned(CVaR(weight=0.9, fuel_risk=True, **keys))["energy_mwh"] == 0
    swap = Swap(name="swap", commodity="gas", bought_per_day=4800, price=20)
    hedged = planned(CVaR(weight=0.9, fuel_risk=True, **keys), [swap])
    assert (hedged["energy_mwh"], hedged["planned_cvar"]) == pytest.approx((2400, 12_000))


@pytest.mark.parametrize("kind", [RiskNeutral, MultiStage])
def test_a_day_without_time_gets_plain_bids_and_a_flag(kind):
    prices = made_prices("2024-06-01", *[np.repeat([30.0, 60.0], 12)] * 12)
    markets = Markets(day_ahead=prices, intraday=prices)
    genco = company(ThermalUnit(name="U", min_mw=50, max_mw=100, linear_cost=40))
    result = backtest(
        genco,
        kind(time_limit_s=1e-9),
        markets,
        start=DAY,
        end=DAY,
        scenarios=Given(prices.days[0].values),
    )
    assert set(result.flags["kind"]) == {"time_limit"}
    assert result.days[0].totals["profit"] == 12 * 100 * 20
    assert "proven_gap" not in result.days[0].totals
