"""The three strategies across markets, on days that repeat, so that the best bid is known."""

import datetime as dt

import numpy as np
import pytest
from fleets import made_prices
from random_fleets import plain_fleet

from gencosim import BilateralContract, GenCo, ThermalUnit, backtest, day_view, submit
from gencosim.market import Markets, ReservePrices
from gencosim.market.synthetic import synthetic_markets
from gencosim.scenarios import History
from gencosim.strategies import FixedMix, Greedy, Hindsight, MultiStage, RiskNeutral

UNIT = ThermalUnit(name="U", min_mw=20, max_mw=200, linear_cost=40, reserve_mw=50, initial_h=9)


def steady(value, **keys):
    return made_prices("2017-05-01", *[value] * 6, **keys)


def day_of(strategy, day_ahead, intraday, reserve, units=(UNIT,), **settings):
    """MW in each market in the first hour, and the day's profit."""
    markets = Markets(
        day_ahead=steady(day_ahead),
        intraday=steady(intraday),
        reserve=ReservePrices(steady(reserve)),
        **settings,
    )
    span = {"start": "2017-05-06", "end": "2017-05-06", "scenarios": History(count=3)}
    (day,) = backtest(GenCo(units=units), strategy, markets, **span).days
    assert day.flags == ()
    sold = [day.series[key][:, 0].sum() for key in ("day_ahead_mw", "intraday_mw", "reserve_mw")]
    return sold, day.totals["profit"]


@pytest.mark.parametrize(
    ("strategy", "prices", "sold"),
    [
        # Margins a MW: day-ahead 10, intraday 15, reserve 20.
        (RiskNeutral(), (50, 55, 20), [200, 0, 0]),
        (MultiStage(), (50, 55, 20), [20, 130, 50]),
        (MultiStage(tree="binned"), (50, 55, 20), [20, 130, 50]),
        (Hindsight(), (50, 55, 20), [20, 130, 50]),
        (Greedy(), (50, 55, 20), [20, 130, 50]),
        # Day-ahead pays most, and intraday is below cost: only some strategies buy back.
        (MultiStage(), (70, 30, 0), [200, -180, 0]),
        (Greedy(), (70, 30, 0), [200, 0, 0]),
        # 80, 5 and 15 % of 200 MW.
        (FixedMix(), (70, 60, 5), [160, 10, 30]),
        (FixedMix(day_ahead=0.5, intraday=0.3, reserve=0.2), (70, 60, 5), [100, 60, 40]),
        (FixedMix(), (50, 55, 20), [160, 10, 30]),
        # The day-ahead price is below cost, so its share passes on: in 2017, to reserve first.
        (FixedMix(), (35, 60, 9), [20, 130, 50]),
    ],
)
def test_capacity_goes_where_the_strategy_says(strategy, prices, sold):
    reached, profit = day_of(strategy, *prices)
    assert reached == sold
    assert profit == pytest.approx(24 * np.dot(sold, np.subtract(prices, (40, 40, 0))))


@pytest.mark.parametrize("strategy", [MultiStage(), Greedy(), Hindsight()], ids=lambda s: "")
def test_what_a_thin_market_cannot_take_goes_to_the_next_best(strategy):
    units = UNIT, UNIT.replace(name="V")
    sold, _ = day_of(strategy, 50, 55, 20, units, intraday_max_mw=70, reserve_max_mw=30)
    assert sold == [300, 70, 30]


def test_reserve_is_limited_by_the_ramp():
    slow = UNIT.replace(ramp_up_mw_per_h=120, initial_mw=180)
    assert day_of(MultiStage(), 50, 50, 20, [slow])[0][2] == 120 * 10 / 60


def test_a_unit_that_is_off_sells_non_spinning_reserve():
    idle = UNIT.replace(initial_h=-9, quick_start_mw=40)
    sold, profit = day_of(MultiStage(), 10, 10, 8, [idle], non_spinning_price_share=0.5)
    assert (sold, profit) == ([0, 0, 40], 24 * 40 * 4)


def test_a_bilateral_contract_is_served_from_the_cheapest_zone():
    units = [UNIT.replace(min_mw=0), UNIT.replace(name="P", min_mw=0, zone="PT")]
    genco = GenCo(units=units, contracts=[BilateralContract(name="b", mw=100, price=45)])
    markets = Markets(day_ahead=steady(30), other_zones=steady(36, zone="PT"))
    span = {"start": "2017-05-06", "end": "2017-05-06", "scenarios": History(count=3)}
    (day,) = backtest(genco, RiskNeutral(), markets, **span).days
    # Both cost 40, but output in Portugal is worth 6 more than the contract's zone charges.
    assert day.series["bilateral_mw"][:, 0].tolist() == [0, 100]
    assert day.totals["profit"] == 24 * 100 * (45 - 40 + 6)


@pytest.mark.parametrize("seed", range(4))
def test_multi_stage_plans_at_least_what_the_others_do_on_its_own_tree(seed):
    genco = plain_fleet(np.random.default_rng(seed))
    genco = genco.replace(units=[unit.replace(reserve_mw=25) for unit in genco.units])
    markets = synthetic_markets(dt.date(2017, 4, 1), dt.date(2017, 5, 6), seed=seed)

    def planned(strategy):
        view = day_view(genco, strategy, markets, day="2017-05-06", scenarios=History(count=8))
        return submit(strategy, view).promise["planned_profit"]

    assert planned(MultiStage(gap=1e-4)) > planned(FixedMix(gap=1e-4))


@pytest.mark.parametrize("strategy", [FixedMix(), MultiStage()], ids=["fixed-mix", "multi-stage"])
def test_with_the_day_ahead_market_alone_they_bid_as_risk_neutral(strategy):
    genco = plain_fleet(np.random.default_rng(0))
    prices = synthetic_markets(dt.date(2017, 4, 1), dt.date(2017, 5, 6)).day_ahead
    span = {"start": "2017-05-05", "end": "2017-05-06", "scenarios": History(count=8)}
    ours, neutral = (backtest(genco, s, prices, **span) for s in (strategy, RiskNeutral()))
    assert ours.daily.profit.tolist() == neutral.daily.profit.tolist()


def test_greedy_plans_on_the_point_forecast_alone():
    """The mean price is under cost, though the chance of 75 would make running worth while."""
    genco = GenCo(units=[UNIT])
    prices = made_prices("2017-05-01", 0, 75, 75)
    span = {"start": "2017-05-03", "end": "2017-05-03", "scenarios": History(count=2)}
    profits = [
        backtest(genco, s, prices, **span).daily.profit[0] for s in (Greedy(), RiskNeutral())
    ]
    assert profits == [0, 24 * 200 * 35]


def test_a_later_market_without_history_is_left_out_and_flagged():
    markets = Markets(day_ahead=steady(50), intraday=made_prices("2017-05-06", 90))
    span = {"start": "2017-05-06", "end": "2017-05-06", "scenarios": History(count=3)}
    result = backtest(GenCo(units=[UNIT]), MultiStage(), markets, **span)
    assert result.flags.kind.tolist() == ["no_history"]
    assert result.daily.profit[0] == 24 * 200 * 10


def test_a_later_market_that_ended_long_ago_is_not_planned_on():
    markets = Markets(day_ahead=steady(50), intraday=made_prices("2016-05-01", *[90] * 30))
    strategy = MultiStage()
    view = day_view(
        GenCo(units=[UNIT]), strategy, markets, day="2017-05-06", scenarios=History(count=3)
    )
    assert submit(strategy, view).promise["planned_profit"] == 24 * 200 * 10
    assert [flag.kind for flag in view.flags] == ["no_history"]


def test_added_constraints_hold_at_the_later_gates_too():
    class Derated(MultiStage):
        def extend(self, model, view):
            for output in model.output.values():
                output.setub(120)

    assert day_of(Derated(), 70, 60, 0)[0] == [120, 0, 0]


def test_an_added_constraint_that_can_no_longer_hold_gives_way():
    class Floored(MultiStage):
        def extend(self, model, view):
            model.expected_profit.setlb(40_000)

    prices = made_prices("2017-05-01", *[50] * 5, 41)
    span = {"start": "2017-05-06", "end": "2017-05-06", "scenarios": History(count=3)}
    markets = Markets(day_ahead=prices, intraday=prices)
    result = backtest(GenCo(units=[UNIT]), Floored(), markets, **span)
    assert result.flags.kind.tolist() == ["risk_unreachable"]
    assert result.daily.profit[0] == 24 * 200 * 1
