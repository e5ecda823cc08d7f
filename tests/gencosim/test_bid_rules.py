"""Each rule that bids are checked against, with its message."""

import re

import numpy as np
import pytest
from scripted import Script, company, markets, offer, run, selling, settles, spells, steps, unit

from gencosim import (
    Bids,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    Mode,
    Outage,
    ReserveOffer,
    StrategyError,
    Trade,
    UnitBid,
)
from gencosim.market import Curves

OUT_AT_TEN = {"start": "2024-01-15 10:00", "end": "2024-01-15 11:00"}


def refused(message, genco, strategy, prices=None):
    with pytest.raises(StrategyError, match=f"illegal bid: .*{re.escape(message)}"):
        run(genco, strategy, prices or markets(50))


def one(*given, **keys):
    return Script(lambda view: {"U": offer(view, *given, **keys)})


def ladder(count):
    return [(price, 1) for price in range(count - 1)]


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(40, -1)], "step of -1 MW at 40: a step's size must be positive"),
        (ladder(26), "step of 1 MW at 24: a period takes at most 25 steps"),
        ([(40.005, 1)], "prices go in ticks of 0.01 EUR"),
        ([(40, 1.25)], "sizes go in ticks of 0.1 MW"),
        ([(4000.01, 1)], "prices must lie between -500 and 4000"),
        ([(-500.01, 1)], "prices must lie between -500 and 4000"),
        ([(40, 1), (40, 1)], "each step must be dearer than the one before"),
        ([(40, 1), (45, 0), (39, 1)], "each step must be dearer than the one before"),
        ([(np.nan, 1)], "a step's price or size is not a finite number"),
        (
            [(40, spells((7, 50), (17, 50.1)))],
            'unit "U", period 8 (07:00): 100.1 MW bid and 0 MW of bilateral energy are above its '
            "available capacity of 100 MW",
        ),
    ],
)
def test_the_form_of_a_curve(pairs, message):
    refused(message, company(), one(50, *pairs))


def test_a_bid_at_every_limit_is_legal():
    result = run(company(), one(50, *ladder(24), (4000, 27)), markets(4000))
    settles(result, energy_mwh=24 * (50 + 23 + 27))


@pytest.mark.parametrize(
    ("day", "floor", "cap"),
    [
        ("2021-07-06", 0, 180.3),
        ("2021-07-07", -500, 3000),
        ("2022-05-11", -500, 4000),
        ("2026-05-29", -600, 4000),
    ],
)
def test_price_limits_are_those_of_the_delivery_day(day, floor, cap):
    prices = markets(50, first=day)
    bids = run(company(), one(50, (cap, 1)), prices).bids(day)
    assert bids.units["U"].curves.steps(0) == [(floor, 50), (cap, 1)]
    refused(f"between {floor} and {cap}", company(), one(50, (cap + 0.01, 1)), prices)


@pytest.mark.parametrize(
    ("bid", "message"),
    [
        (lambda v: None, "bid() must return Bids, not NoneType"),
        (lambda v: {"UU": offer(v, 50)}, 'unknown unit "UU"; did you mean "U"?'),
        (lambda v: {"U": steps(v, (0, 50))}, 'unit "U": expected a UnitBid, not Curves'),
        (lambda v: {"U": UnitBid.off(23)}, "the day has 24 periods, but the bid has 23"),
        (lambda v: {"U": UnitBid([0], [0], [[]])}, "build them with Curves.from_steps"),
        (lambda v: {"U": UnitBid(1, 0, Curves.empty(24))}, "a value for each of 24 periods"),
        (lambda v: {"U": offer(v, 50, mode=0.5)}, "a mode is a whole number"),
        (lambda v: {"U": offer(v, 50, mode=2)}, "it has no mode 2"),
        (lambda v: {"U": offer(v, 50, mode=-1)}, "it has no mode -1"),
        (lambda v: {"U": offer(v, 50, mode=0)}, "above its available capacity of 0 MW"),
        (
            lambda v: {"U": offer(v, 40, (0, 60))},
            "its minimum output of 50 MW must be bilateral or bid at the floor, but only 40 MW are",
        ),
        (lambda v: Bids({}, promise={"note": "calm"}), 'promise "note" must be a number'),
        (lambda v: Bids({}, promise={"day": 1}), '"day" is a column of the results already'),
        (lambda v: Bids({}, promise={"profit": 1e9}), '"profit" is a column of the results'),
        (lambda v: Bids({}, promise=[1]), "promise must hold numbers by name"),
    ],
)
def test_the_form_of_a_days_bids(bid, message):
    refused(message, company(), Script(bid))


@pytest.mark.parametrize(
    ("keys", "firm_mw", "message"),
    [
        ({"initial_h": -1, "min_down_h": 3}, 50, "it has been off 1 h of its minimum 3 h"),
        (
            {"initial_h": 2, "min_up_h": 4},
            spells((1, 50), (23, 0)),
            "period 2 (01:00): it has run 3 h in mode 1, of its minimum 4 h",
        ),
        ({"outages": [OUT_AT_TEN]}, 50, "(10:00): mode 1 needs more capacity than is available"),
        ({"outages": [Outage(**OUT_AT_TEN, max_mw=70.55)]}, 80, "available capacity of 70.5 MW"),
    ],
)
def test_a_units_own_limits(keys, firm_mw, message):
    refused(message, company(unit(**keys)), one(firm_mw))


@pytest.mark.parametrize(
    ("keys", "modes", "message"),
    [
        ({}, 2, "it moves one mode at a time, not from 0 to 2"),
        ({"initial_h": 9, "initial_mode": 2}, 0, "it moves one mode at a time, not from 2 to 0"),
        ({}, spells((1, 1), (1, 2), (22, 1)), "it has run 1 h in mode 2, of its minimum 2 h"),
        ({"min_up_h": 5}, spells((1, 1), (2, 2), (1, 1), (20, 0)), "run 4 h of its minimum 5 h"),
        (
            {"initial_h": 9, "initial_mode": 2, "outages": [Outage(**OUT_AT_TEN, max_mw=60)]},
            spells((10, 2), (14, 0)),
            "the outage takes it to mode 1, not 0",
        ),
    ],
)
def test_a_combined_cycles_modes(keys, modes, message):
    both = [Mode(min_mw=50, max_mw=100), Mode(min_mw=90, max_mw=200, min_up_h=2)]
    genco = company(CombinedCycle(name="U", modes=both, **keys))
    refused(message, genco, one(np.array([0, 50, 90])[modes], mode=modes))


@pytest.mark.parametrize(
    ("firm_mw", "bilateral", "message"),
    [
        (60, -1, "bilateral_mw (-1) must be 0 or more, in ticks of 0.1 MW"),
        (60, 29.95, "bilateral_mw (29.95) must be 0 or more, in ticks"),
        (60, 31, "31 MW are set aside for bilateral contracts, which take only 30 MW"),
        (60, 10, "bilateral energy must be kept out of the market, but 20 MW of it are not set"),
        (71, 30, "71 MW bid and 30 MW of bilateral energy are above its available capacity"),
    ],
)
def test_bilateral_energy(firm_mw, bilateral, message):
    genco = company(contracts=[BilateralContract(name="B", mw=30, price=50)])
    refused(message, genco, one(firm_mw, bilateral=bilateral))


def test_physical_futures_go_at_the_floor_from_the_units_they_allow():
    future = FuturesContract(name="F", mw=70, price=50, units=["U"])
    genco = company(unit(), unit("V"), contracts=[future])
    strategy = Script(lambda v: {"U": offer(v, 50, (0, 50)), "V": offer(v, 100)})
    refused("physical futures must be bid at the price floor, but 20 MW", genco, strategy)
    settles(run(genco, selling(U=70), markets(50)), shortfall_mwh=0)
    settles(run(genco, selling(V=100), markets(50)), shortfall_mwh=70 * 24)


def test_one_megawatt_covers_one_future():
    futures = [
        FuturesContract(name="any", mw=60, price=50),
        FuturesContract(name="own", mw=60, price=50, units=["U"]),
    ]
    genco = company(unit(), unit("V"), contracts=futures)
    settles(run(genco, selling(U=70, V=50), markets(50)), shortfall_mwh=0)
    settles(run(genco, selling(U=100), markets(50)), shortfall_mwh=20 * 24)


@pytest.mark.parametrize(
    ("trade", "message"),
    [
        (lambda v: Trade(sell=steps(v, (0, 20.1))), "offers 20.1 MW intraday, but has only 20 MW"),
        (lambda v: Trade(buy=steps(v, (0, 31))), "buys back 31 MW, but has sold only 30 MW above"),
        (lambda v: Trade(steps(v, (40, 5)), steps(v, (40, 5))), "buy at 40 and sell at 40 at once"),
        (lambda v: Trade(sell=steps(v, (10_000, 5))), "between -9999 and 9999"),
        (lambda v: Trade(sell=[(40, 5)]), "expected Curves, not list"),
        (lambda v: steps(v, (40, 5)), "expected a Trade, not Curves"),
    ],
)
def test_intraday_bids(trade, message):
    strategy = selling(lambda view: {"U": trade(view)}, U=80)
    refused(message, company(), strategy, markets(50, intraday=50))


@pytest.mark.parametrize(
    ("keys", "firm_mw", "kind", "most"),
    [
        ({}, 50, "spinning", 0),
        ({"reserve_mw": 30}, 50, "spinning", 30),
        ({"reserve_mw": 30}, 80, "spinning", 20),
        ({"reserve_mw": 30, "ramp_up_mw_per_h": 100}, 50, "spinning", 16.6),  # 10 minutes
        ({"reserve_mw": 30}, 0, "spinning", 0),
        ({"quick_start_mw": 30}, 0, "non_spinning", 30),
        ({"quick_start_mw": 30}, 50, "non_spinning", 0),
        ({"quick_start_mw": 30, "outages": [OUT_AT_TEN]}, 0, "non_spinning", 0),
    ],
)
def test_reserve_offers(keys, firm_mw, kind, most):
    def offering(mw):
        def reserve(view):
            return {
                "U": ReserveOffer(**{kind: steps(view, (0, spells((10, 0), (1, mw), (13, 0))))})
            }

        return selling(reserve=reserve, U=firm_mw)

    genco, prices = company(unit(**keys)), markets(50, reserve={"capacity": 9, "non_spinning": 9})
    settles(run(genco, offering(most), prices), reserve_income=9 * most)
    rule = {
        "spinning": f"MW of reserve, but headroom, reserve_mw and ramp allow {most} MW",
        "non_spinning": f"MW of non-spinning reserve, but can start only {most} MW",
    }
    refused(rule[kind], genco, offering(most + 0.1), prices)


@pytest.mark.parametrize(
    ("day", "message"),
    [("2017-05-10", "intraday, but has only 20 MW free"), ("2024-01-15", "ramp allow 20 MW")],
)
def test_headroom_is_sold_once_whichever_gate_comes_first(day, message):
    strategy = selling(
        lambda v: {"U": Trade(sell=steps(v, (0, 30)))},
        lambda v: {"U": ReserveOffer(steps(v, (0, 30)))},
        U=50,
    )
    prices = markets(50, first=day, intraday=50, reserve={"capacity": 10})
    refused(message, company(unit(reserve_mw=50)), strategy, prices)


def test_a_later_market_needs_bids_by_unit():
    prices = markets(50, reserve={"capacity": 10})
    strategy = selling(reserve=lambda view: None, U=50)
    refused("expected a ReserveOffer by unit name, not NoneType", company(), strategy, prices)
