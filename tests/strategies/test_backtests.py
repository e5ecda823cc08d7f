"""Backtests of the built-in strategies: audited, blind to the future, and repeatable."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from fleets import iberian_fleet
from oracle import audit
from random_fleets import awkward_fleet, plain_fleet

from gencosim import backtest
from gencosim.market import read_prices
from gencosim.market.synthetic import synthetic_markets, synthetic_prices
from gencosim.scenarios import History
from gencosim.strategies import (
    CEaR,
    CVaR,
    DownsideRisk,
    EmissionBudget,
    FixedMix,
    Greedy,
    Hindsight,
    MultiStage,
    RiskNeutral,
    risk,
)

STRATEGIES = {
    "neutral": RiskNeutral(),
    "lookahead": RiskNeutral(lookahead_h=6),
    "pairs": RiskNeutral(curve_method="by-price"),
    "cvar": CVaR(),
    "downside": DownsideRisk(max_risk_share=0.9, gap=0.01),
    "capped": CEaR(gamma=0),
    "cear": CEaR(),
    "budget": EmissionBudget(),
    "greedy": Greedy(),
    "greedy-cear": Greedy(risk=[risk.CEaR()]),
    "fixed-mix": FixedMix(),
    "multi-stage": MultiStage(),
    "hindsight": Hindsight(),
}


def markets_around(first, days, seed=0):
    start = dt.date.fromisoformat(first)
    markets = synthetic_markets(start - dt.timedelta(12), start + dt.timedelta(days), seed=seed)
    span = {"start": start, "end": start + dt.timedelta(days - 1), "scenarios": History(count=5)}
    return markets.replace(non_spinning_price_share=0.4), span


@pytest.mark.parametrize("name", STRATEGIES)
def test_plain_fleets_deliver_every_bid_and_break_no_rule(name):
    seed = list(STRATEGIES).index(name)
    genco = plain_fleet(np.random.default_rng(seed))
    markets, span = markets_around(("2024-03-29", "2024-10-25")[seed % 2], 4, seed)
    result = backtest(genco, STRATEGIES[name], markets.day_ahead, **span)
    assert {day.day.periods for day in result.days} == {24, (23, 25)[seed % 2]}
    assert result.daily.energy_mwh.sum() > 0 and audit(genco, result) == []
    assert result.daily[["shortfall_mwh", "imbalance_mwh"]].to_numpy().sum() == 0


@pytest.mark.parametrize("name", STRATEGIES)
def test_ramps_outages_fuel_and_reserve_break_no_rule_in_three_markets(name):
    seed = 40 + list(STRATEGIES).index(name)
    genco = awkward_fleet(np.random.default_rng(seed), "2017-03-25")
    markets, span = markets_around("2017-03-25", 2, seed)
    result = backtest(genco, STRATEGIES[name], markets, **span)
    assert result.daily.energy_mwh.sum() > 0
    assert audit(genco, result) == []


@pytest.mark.parametrize("name", ["neutral", "cvar", "capped", "greedy", "multi-stage"])
def test_a_backtest_crosses_from_hours_to_quarter_hours(name):
    genco = plain_fleet(np.random.default_rng(1))
    markets, span = markets_around("2025-09-30", 3)
    result = backtest(genco, STRATEGIES[name], markets, **span)
    assert [day.day.periods for day in result.days] == [24, 96, 96]
    assert audit(genco, result) == []


def test_the_audit_notices_broken_rules():
    genco = plain_fleet(np.random.default_rng(1))
    markets, span = markets_around("2024-06-03", 3)
    result = backtest(genco, Hindsight(), markets.day_ahead, **span)
    slow = {"min_down_h": 30, "ramp_up_mw_per_h": 1}
    faults = " ".join(audit(genco.replace(units=[u.replace(**slow) for u in genco.units]), result))
    assert "mode 0 lasted" in faults and "a ramp from" in faults


@pytest.mark.parametrize("name", ["neutral", "cear", "greedy", "hindsight"])
def test_the_reference_fleet_on_real_negative_prices(real, name):
    prices = read_prices(real / "data" / "day_ahead_hourly.csv", start="2024-01-01")
    genco, span = iberian_fleet(), {"start": "2024-03-29", "end": "2024-04-07"}
    result = backtest(genco, STRATEGIES[name], prices, **span, scenarios=History(count=20))
    assert result.dispatch.price.min() < 0
    assert audit(genco, result) == [] and result.flags.empty


def changed_from(prices, date):
    days = [replace(d, values=d.values[::-1] * 0.5 + 9) if d.date >= date else d for d in prices]
    return replace(prices, days=tuple(days))


def same_bids(one, other):
    frames = [
        (day.bids.steps_frame(day.day), day.bids.schedule_frame(day.day)) for day in (one, other)
    ]
    return all(a.equals(b) for a, b in zip(*frames, strict=True))


@pytest.mark.parametrize("name", STRATEGIES)
def test_changing_prices_from_a_day_on_leaves_its_bids_alone(name):
    genco, (markets, span) = plain_fleet(np.random.default_rng(3)), markets_around("2024-06-03", 2)
    prices = markets.day_ahead
    one, other = (
        backtest(genco, STRATEGIES[name], each, **span).days[-1]
        for each in (prices, changed_from(prices, span["end"]))
    )
    assert one.totals["profit"] != other.totals["profit"]
    assert same_bids(one, other) == (name != "hindsight")


@pytest.mark.parametrize("name", ["greedy", "fixed-mix", "multi-stage"])
@pytest.mark.parametrize("market", ["intraday", "reserve"])
def test_changing_a_later_market_leaves_earlier_trades_alone(name, market):
    genco = plain_fleet(np.random.default_rng(3))
    genco = genco.replace(units=[unit.replace(reserve_mw=20) for unit in genco.units])
    markets, span = markets_around("2024-06-03", 1)
    markets, date = markets.replace(intraday_gate=dt.time(15)), span["end"]
    capacity = changed_from(markets.reserve.capacity, date)
    other = markets.replace(reserve=replace(markets.reserve, capacity=capacity))
    if market == "intraday":
        other = other.replace(intraday=changed_from(markets.intraday[0], date))
    one, two = (backtest(genco, STRATEGIES[name], m, **span).days[0] for m in (markets, other))
    assert one.totals["profit"] != two.totals["profit"]
    assert same_bids(one, two)
    if market == "reserve":
        assert (one.series["intraday_mw"] == two.series["intraday_mw"]).all()


@pytest.mark.parametrize("name", ["neutral", "cear", "budget", "multi-stage"])
def test_a_resumed_backtest_gives_the_same_numbers(name):
    genco, (markets, span) = plain_fleet(np.random.default_rng(5)), markets_around("2024-06-03", 3)
    whole = backtest(genco, STRATEGIES[name], markets, **span)
    resumed = backtest(genco, STRATEGIES[name], markets, **span, finished=whole.days[:1])
    assert resumed.daily.equals(whole.daily) and resumed.dispatch.equals(whole.dispatch)


def test_unused_plant_features_change_nothing():
    prices = synthetic_prices("2024-05-01", "2024-06-05")
    span = {"start": "2024-06-03", "end": "2024-06-05", "scenarios": History(count=20)}
    loose = iberian_fleet(ramp_up_mw_per_h=9000, ramp_down_mw_per_h=9000, reserve_mw=30)
    plain, same = (backtest(g, RiskNeutral(), prices, **span) for g in (iberian_fleet(), loose))
    assert same.dispatch.equals(plain.dispatch)
