"""Planning for the company's own effect on the price. All prices are synthetic.

Unless a test says otherwise the price is 70, falls 20 for each GW sold, and the unit costs 50.
"""

import numpy as np
import pytest
from fleets import made_prices
from oracle import cvar
from random_days import Floor, Given
from scripted import column, company

from gencosim import BilateralContract, FuturesContract, InputError, Limits, ThermalUnit, backtest
from gencosim.market import Impact, Markets
from gencosim.strategies import CEaR, CVaR, Hindsight, RiskNeutral, risk

DAY = "2025-06-16"
HEDGE = FuturesContract(name="hedge", mw=200, price=70, physical=False)


def plant(name="U", **keys):
    return ThermalUnit(name=name, **{"min_mw": 0, "max_mw": 800, "linear_cost": 50} | keys)


def day(genco, strategy, real=70, scenarios=None, date=DAY, minutes=60, intraday=None, **impact):
    prices = made_prices(date, real, minutes=minutes)
    later = (
        {}
        if intraday is None
        else {"intraday": made_prices(date, intraday), "intraday_max_mw": 1000}
    )
    markets = Markets(day_ahead=prices, impact=Impact(**{"slope_per_gw": 20} | impact), **later)
    scenarios = Given(prices.days[0].values if scenarios is None else scenarios)
    return backtest(genco, strategy, markets, start=date, end=date, scenarios=scenarios)


@pytest.mark.parametrize("kind", [RiskNeutral, Hindsight, CVaR])
@pytest.mark.parametrize(
    ("contracts", "baseline_mw", "mw", "per_hour"),
    [((), 0, 500, 5000), ((HEDGE,), 0, 600, 7200), ((), 300, 650, 8450)],
)
def test_the_best_volume(kind, contracts, baseline_mw, mw, per_hour):
    result = day(
        company(plant(), contracts=contracts), kind(own_effect=True), baseline_mw=baseline_mw
    )
    assert column(result, "output_mw") == [mw] * 24
    totals = result.days[0].totals
    assert (totals["profit"], totals["planned_profit"]) == pytest.approx((24 * per_hour,) * 2)


@pytest.mark.parametrize(
    ("date", "minutes", "hours"), [("2025-10-26", 15, 25), ("2025-03-30", 60, 23)]
)
def test_quarter_hours_and_clock_changes(date, minutes, hours):
    result = day(company(plant()), RiskNeutral(own_effect=True), date=date, minutes=minutes)
    assert result.days[0].totals["profit"] == pytest.approx(5000 * hours)


def test_bilateral_energy_does_not_move_the_price():
    """200 MW earn 10 each outside the market, and 500 more are sold in it."""
    genco = company(plant(), contracts=[BilateralContract(name="sale", mw=200, price=60)])
    result = day(genco, RiskNeutral(own_effect=True))
    assert column(result, "output_mw") == [700] * 24
    assert result.days[0].totals["profit"] == pytest.approx(24 * 7000)


def test_a_users_contract_counts():
    """A free put struck at 80 pays like futures: 7,200 and 200 x 10 more."""
    genco = company(plant(), contracts=[Floor(name="put", mw=200, price=0, strike=80)])
    assert day(genco, RiskNeutral(own_effect=True)).days[0].totals["profit"] == pytest.approx(
        24 * 9200
    )


def test_the_cheaper_unit_goes_first_and_ramps_hold():
    """The cheap one's 300 MW earn 6,000 more an hour. The other adds 200 MW, 100 an hour."""
    slow = plant("V", ramp_up_mw_per_h=100, initial_h=5)
    result = day(company(plant(max_mw=300, linear_cost=30), slow), Hindsight(own_effect=True))
    assert column(result, "output_mw", "V") == [100] + [200] * 23
    assert result.days[0].totals["profit"] == pytest.approx(24 * 11_000 - 200)


@pytest.mark.parametrize("kind", [RiskNeutral, CVaR])
@pytest.mark.parametrize(("date", "minutes", "hours"), [(DAY, 60, 24), ("2025-10-26", 15, 25)])
def test_ramped_units_on_many_scenarios(kind, date, minutes, hours):
    """At 66, 70 and 74 the hedged company sells 500, 600 and 700 MW; the dear unit never pays."""
    ramps = {"ramp_up_mw_per_h": 400, "ramp_down_mw_per_h": 400}
    units = (
        plant(min_mw=100, initial_h=9, initial_mw=600, **ramps),
        plant("dear", min_mw=100, linear_cost=65, startup_cost=5000, **ramps),
    )
    scenarios = np.repeat([66.0, 70.0, 74.0], 4)[:, None] + np.zeros(hours * 60 // minutes)
    genco = company(*units, contracts=(HEDGE,))
    result = day(genco, kind(own_effect=True), scenarios=scenarios, date=date, minutes=minutes)
    totals = result.days[0].totals
    assert totals["profit"] == pytest.approx(7200 * hours, rel=0.005)
    assert totals["planned_profit"] == pytest.approx((5800 + 7200 + 9000) / 3 * hours, rel=0.005)
    assert totals["imbalance_mwh"] == 0


def test_one_curve_is_best_at_every_price():
    """At price p the best is (p - 50) / 0.04 MW, which earns (p - 50) ** 2 / 0.08."""
    scenarios = np.linspace(55, 80, 20)[:, None] + np.zeros(24)
    for price in (52, 61.3, 70, 81):
        result = day(company(plant()), RiskNeutral(own_effect=True), price, scenarios)
        assert result.days[0].totals["profit"] == pytest.approx(
            24 * (price - 50) ** 2 / 0.08, abs=24 * 6
        )


@pytest.mark.parametrize("orders", ["simple", "best"])
def test_limits_hold_at_the_moved_prices(orders):
    scenarios = np.array([40.0, 62, 70, 78])[:, None] + np.zeros(24)
    unit = plant(min_mw=100, startup_cost=3000, so2_kg_per_mwh=1)
    genco = company(unit, limits=Limits(so2_kg_per_day=9600))
    strategy = CEaR(
        gamma=0, own_effect=True, orders=orders, risk=[risk.CVaR(alpha=0.5, weight=0.2)]
    )
    days = [day(genco, strategy, real, scenarios).days[0].totals for real in scenarios]
    earned = np.array([totals["profit"] for totals in days])
    assert max(totals["so2_kg"] for totals in days) <= 9600
    assert days[0]["planned_profit"] == pytest.approx(earned.mean())
    assert days[0]["planned_cvar"] == pytest.approx(cvar(earned, np.full(4, 0.25), 0.5))
    # 400 MW earn 24 x 400 x 12 - 3,000 at 70. Only an order stays off at 40.
    assert earned[2] == pytest.approx(112_200, rel=0.01)
    assert (earned[0] == 0) == (orders == "best")


def test_intraday_has_its_own_slope():
    """At 60, falling 10 for each GW, 500 MW more earn 2,500 an hour."""
    result = day(
        company(plant(max_mw=2000)),
        Hindsight(own_effect=True),
        intraday=60,
        intraday_slope_per_gw=10,
    )
    assert result.days[0].totals["profit"] == pytest.approx(24 * 7500)


def test_it_needs_an_impact():
    prices = made_prices(DAY, 70)
    with pytest.raises(InputError, match=r"own_effect needs .*market.impact"):
        backtest(company(plant()), Hindsight(own_effect=True), prices, start=DAY, end=DAY)
