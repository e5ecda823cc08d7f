"""The built-in strategies' orders, and the helpers for users' own. All prices are synthetic."""

import datetime as dt

import numpy as np
import pyomo.environ as pyo
import pytest
from fleets import made_prices
from oracle import audit, cvar
from random_days import Given, random_day
from scripted import column, company, spells

from gencosim import (
    Bids,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    InputError,
    Limits,
    Mode,
    Strategy,
    ThermalUnit,
    backtest,
    exclusive_group_bid,
    minimum_income_bid,
)
from gencosim.market import Markets
from gencosim.strategies import (
    CEaR,
    CVaR,
    FixedMix,
    Greedy,
    Hindsight,
    MultiStage,
    RiskNeutral,
    risk,
)

OLD, NEW = "2024-01-15", "2025-06-16"
CHEAP, EVENING, DEAR = [20.0] * 24, spells((18, 20.0), (4, 100.0), (2, 20.0)), [80.0] * 24


def plant(**keys):
    usual = {"min_mw": 50, "max_mw": 100, "linear_cost": 40, "startup_cost": 4000, "min_up_h": 4}
    return ThermalUnit(name="U", **usual | keys)


def day(genco, strategy, real, scenarios, date=NEW, minutes=60, **keys):
    markets = Markets(day_ahead=made_prices(date, real, minutes=minutes), **keys)
    return backtest(genco, strategy, markets, start=date, end=date, scenarios=Given(scenarios))


def on_each(genco, strategy, scenarios, key="profit", **keys):
    """What the ledger finds if each scenario in turn comes true."""
    results = [day(genco, strategy, real, scenarios, **keys) for real in scenarios]
    for result in results:
        assert result.days[0].totals["imbalance_mwh"] == 0 and audit(genco, result) == []
    return np.array([result.days[0].totals[key] for result in results])


@pytest.mark.parametrize(("date", "kind"), [(OLD, "minimum-income"), (NEW, "scalable")])
def test_minimum_income_runs_only_on_the_day_that_pays(date, kind):
    """The dear day earns 2,400 x 40 - 4,000. A simple bid loses 1,200 x 20 + 4,000 on the other."""
    genco, scenarios = company(plant()), [CHEAP, DEAR]
    assert on_each(genco, RiskNeutral(), scenarios, date=date).tolist() == [-28_000, 92_000]
    strategy = RiskNeutral(orders="minimum-income")
    assert on_each(genco, strategy, scenarios, date=date).tolist() == [0, 92_000]
    result = day(genco, strategy, DEAR, scenarios, date)
    assert result.orders[["kind", "accepted"]].values.tolist() == [[kind, True]]
    assert result.days[0].totals["planned_profit"] == 46_000


@pytest.mark.parametrize("date", [OLD, NEW])
@pytest.mark.parametrize(("price", "hours"), [(44.7, 0), (44.9, 24)])
def test_the_condition_is_the_break_even_after_tax(date, price, hours):
    """2,400 x 40 + 4,000 is 41.67 EUR/MWh, and 44.80 with a tax of 7 %."""
    date = "2024-09-16" if date == OLD else date
    strategy = RiskNeutral(orders="minimum-income")
    result = day(company(plant()), strategy, price, [CHEAP, DEAR], date, generation_tax=True)
    assert sum(column(result, "mode")) == hours


@pytest.mark.parametrize("orders", ["exclusive-group", "best"])
@pytest.mark.parametrize("minutes", [60, 15])
def test_a_group_earns_hindsight_on_few_scenarios(orders, minutes):
    """The evening earns 400 x 60 - 4,000."""
    scenarios = np.repeat([CHEAP, EVENING, DEAR], 60 // minutes, axis=1)
    earned = on_each(company(plant()), RiskNeutral(orders=orders), scenarios, minutes=minutes)
    assert earned.tolist() == [0, 20_000, 92_000]


def test_a_combined_cycle_gets_the_mode_of_the_block():
    """At 45, mode 1 earns 2,400 x 5 - 1,000. At 80, an hour in it and 23 in mode 2 earn
    4,000 + 23 x 200 x 30 - 3,000."""
    modes = [
        Mode(min_mw=50, max_mw=100, linear_cost=40, startup_cost=1000),
        Mode(min_mw=150, max_mw=200, linear_cost=50, startup_cost=2000),
    ]
    genco = company(CombinedCycle(name="U", modes=modes))
    earned = on_each(genco, RiskNeutral(orders="exclusive-group"), [CHEAP, [45.0] * 24, DEAR])
    assert earned.tolist() == [0, 11_000, 139_000]


def test_what_must_be_made_survives_rejection():
    """It owes two more hours at 50 MW, which lose 2,000 on the cheap day."""
    genco = company(plant(initial_h=2))
    for orders, date in (("exclusive-group", NEW), ("minimum-income", OLD)):
        earned = on_each(genco, RiskNeutral(orders=orders), [CHEAP, DEAR], date=date)
        # A scheduled stop must fall, so it sells 0.1 MW more in its first hour.
        assert earned == pytest.approx([-2_000, 96_000], abs=2)


def test_the_old_form_leaves_ramps_to_the_load_gradient():
    """The dear day sells 60 and then 100 MW: 2,360 x 40 - 4,000. A spike meets the ramps too."""
    genco = company(plant(min_mw=30, ramp_up_mw_per_h=60, ramp_down_mw_per_h=60))
    strategy, spiky = RiskNeutral(orders="minimum-income"), [1.0, 150.0] * 12
    assert on_each(genco, strategy, [CHEAP, DEAR], date=OLD).tolist() == [0, 90_400]
    result = day(genco, strategy, spiky, [CHEAP, DEAR], OLD)
    assert result.bids(OLD).units["U"].order.gradient == (1, 1)
    assert result.days[0].totals["energy_mwh"] > 0 == result.days[0].totals["imbalance_mwh"]


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("orders", ["simple", "minimum-income"])
def test_a_unit_that_keeps_its_simple_bid_can_follow_any_price(orders, minutes):
    """It must stay on, so no condition fits. Its scenarios are flat, and the real day is not."""
    ramps = {"ramp_up_mw_per_h": 20, "ramp_down_mw_per_h": 20}
    genco, each = company(plant(must_run=True, initial_h=9, **ramps)), 60 // minutes
    scenarios = [CHEAP * each, DEAR * each, DEAR * each]
    result = day(
        genco, RiskNeutral(orders=orders), [1.0, 150.0] * 12 * each, scenarios, NEW, minutes
    )
    assert (result.days[0].totals["imbalance_mwh"] > 0) == (orders == "simple")


@pytest.mark.parametrize("kind", [BilateralContract, FuturesContract])
def test_contracts_stay_covered(kind):
    """On the cheap day it runs 08:00 to 20:00 for the contract: 600 x (45 - 40) - 4,000."""
    genco = company(plant(), contracts=[kind(name="sale", mw=50, price=45, shape="peak")])
    strategy, scenarios = RiskNeutral(orders="best"), [CHEAP, DEAR]
    assert on_each(genco, strategy, scenarios, "shortfall_mwh").tolist() == [0, 0]
    assert on_each(genco, strategy, scenarios).tolist() == [-1_000, 92_000 - 600 * 35]


@pytest.mark.parametrize(("date", "orders"), [(OLD, "minimum-income"), (NEW, "best")])
def test_futures_of_the_first_hours_are_no_scheduled_stop(date, orders):
    """They must be at the floor. On the cheap day it runs those two hours: 100 x (45 - 40)."""
    night = FuturesContract(name="night", mw=spells((2, 50.0), (22, 0.0)), price=45)
    genco, strategy = company(plant(initial_h=9), contracts=[night]), RiskNeutral(orders=orders)
    scenarios = [CHEAP, CHEAP, CHEAP, [60.0] * 24]
    totals = day(genco, strategy, CHEAP, scenarios, date).days[0].totals
    assert (totals["profit"], totals["shortfall_mwh"]) == (500, 0)


@pytest.mark.parametrize("orders", ["minimum-income", "exclusive-group"])
def test_a_hard_limit_holds_for_the_orders_as_cleared(orders):
    """1,200 kg allow 1,200 MWh, which earn 48,000 - 4,000 on the dear day."""
    genco = company(plant(so2_kg_per_mwh=1), limits=Limits(so2_kg_per_day=1200))
    dear = spells((6, 30.0), (12, 80.0), (6, 45.0))
    strategy, scenarios = CEaR(gamma=0, orders=orders), [CHEAP, dear]
    assert on_each(genco, strategy, scenarios, "so2_kg").max() <= 1200
    assert on_each(genco, strategy, scenarios).tolist() == [0, 44_000]


def test_the_promised_cvar_is_that_of_the_orders():
    rng = np.random.default_rng(3)
    scenarios = (45 + rng.normal(0, 15, (8, 1)) + rng.normal(0, 8, (8, 24))).clip(1).round(2)
    genco = company(plant(), plant(linear_cost=50).replace(name="V"))
    strategy = CVaR(alpha=0.75, floor=0, orders="best")
    earned = on_each(genco, strategy, scenarios)
    promised = day(genco, strategy, scenarios[0], scenarios).days[0].totals
    assert promised["planned_profit"] == pytest.approx(earned.mean())
    assert promised["planned_cvar"] == pytest.approx(cvar(earned, np.full(8, 1 / 8), 0.75))
    assert (
        earned.min() >= 0
        and earned.mean() > on_each(genco, CVaR(alpha=0.75, floor=0), scenarios).mean()
    )


@pytest.mark.parametrize("kind", [MultiStage, FixedMix, Greedy])
def test_strategies_of_several_markets_take_orders(kind):
    assert on_each(company(plant()), kind(orders="best"), [CHEAP, DEAR]).tolist() == [0, 92_000]


def test_hindsight_needs_no_condition():
    assert on_each(company(plant()), Hindsight(orders="best"), [EVENING]).tolist() == [20_000]


def test_a_users_constraint_on_modes_holds_whatever_is_accepted():
    class NotAtNight(RiskNeutral):
        def extend(self, model, view):
            model.quiet = pyo.Constraint(range(6), rule=lambda m, t: m.on["U", t] == 0)

    result = day(company(plant()), NotAtNight(orders="best"), DEAR, [CHEAP, DEAR])
    assert column(result, "mode") == spells((6, 0), (18, 1))


def test_a_group_is_refused_before_its_time():
    strategy = RiskNeutral(orders="exclusive-group")
    with pytest.raises(InputError, match=r"not in force on 2024-01-15.*order_types_of"):
        day(company(plant()), strategy, DEAR, [DEAR], OLD)
    earned = on_each(company(plant()), strategy, [CHEAP, DEAR], date=OLD, order_types_of=NEW)
    assert earned.tolist() == [0, 92_000]


@pytest.mark.parametrize("seed", range(24))
def test_any_outcome_of_an_order_can_be_delivered(seed):
    """Random fleets with ramps, outages, contracts and clock changes, on other prices."""
    genco, markets, delivery = random_day(seed, later_markets=False)
    rng = np.random.default_rng(seed)
    scenarios = (50 + rng.normal(0, 15, (6, 1)) + rng.normal(0, 6, (6, delivery.periods))).clip(1)
    strategy = RiskNeutral(
        orders=["minimum-income", "exclusive-group"][seed % 2],
        risk=[risk.CVaR()] * (seed % 3 == 0),
        gap=0.01,
    )
    results = [
        backtest(
            genco,
            each,
            markets.replace(order_types_of=dt.date(2025, 6, 1)),
            start=delivery.date,
            end=delivery.date,
            scenarios=Given(scenarios.round(2)),
        ).days[0]
        for each in (strategy, RiskNeutral(gap=0.01))
    ]
    assert not results[0].series["imbalance_mw"].any()
    assert results[0].totals["shortfall_mwh"] <= results[1].totals["shortfall_mwh"] + 0.5


class Own(Strategy):
    uses_scenarios = False

    def __init__(self, make):
        self.make = make

    def bid(self, view):
        return Bids({"U": self.make(view)})


@pytest.mark.parametrize("date", [OLD, NEW])
def test_a_users_minimum_income_bid(date):
    strategy = Own(lambda view: minimum_income_bid(view, "U", True))
    assert on_each(company(plant()), strategy, [CHEAP, DEAR], date=date).tolist() == [0, 92_000]
    choosy = Own(lambda view: minimum_income_bid(view, "U", True, premium=1_000))
    assert on_each(
        company(plant()), choosy, [[42.08] * 24, [44.2] * 24], date=date
    ) == pytest.approx([0, 2400 * 4.2 - 4000])


def test_a_users_profiles_are_bent_to_the_plant():
    """Two hours are made four. The evening then earns 300 x 60 - 4,000."""
    profiles = [spells((18, 0), (2, 100), (4, 0)), [100] * 24]
    strategy = Own(lambda view: exclusive_group_bid(view, "U", profiles))
    assert on_each(company(plant()), strategy, [CHEAP, EVENING, DEAR]).tolist() == [
        0,
        14_000,
        92_000,
    ]
    ramped = company(plant(ramp_up_mw_per_h=25, ramp_down_mw_per_h=25))
    result = day(ramped, strategy, EVENING, [EVENING])
    assert column(result, "output_mw") == spells((18, 0), (1, 50), (1, 75), (2, 50), (2, 0))
