"""Intraday, reserve and imbalance on synthetic prices, settled by hand."""

import numpy as np
import pytest
from fleets import made_prices
from oracle import audit
from scripted import (
    DAY,
    Script,
    at_cost,
    cents,
    column,
    company,
    flags,
    markets,
    offer,
    run,
    selling,
    settles,
    spells,
    steps,
    unit,
)

from gencosim import ReserveOffer, Trade

NAN = float("nan")


def spinning(*pairs, names="U"):
    return lambda view: {name: ReserveOffer(spinning=steps(view, *pairs)) for name in names}


def sell_or_buy(view):
    return {"U": Trade(sell=steps(view, (45, 20)), buy=steps(view, (20, 10), (35, 5)))}


@pytest.mark.parametrize("first", ["2017-05-10", "2024-07-01"], ids=["reserve first", "last"])
def test_a_day_in_three_markets_to_the_cent(first):
    genco = company(unit(max_mw=130, reserve_mw=30, so2_kg_per_mwh=2))
    prices = markets(
        50,
        first=first,
        intraday=spells((6, 52.5), (6, 40), (6, 30), (6, 18)),
        reserve={"capacity": spells((12, 14.2), (12, 9)), "activated": 0.25, "energy": 61},
        generation_tax=True,
    )
    result = run(genco, selling(sell_or_buy, spinning((5, 20), (12, 10)), U=80), prices)
    assert column(result, "intraday_mw") == spells((6, 20), (6, 0), (6, -5), (6, -15))
    assert column(result, "reserve_mw") == spells((12, 30), (12, 20))
    assert column(result, "output_mw") == spells((6, 107.5), (6, 87.5), (6, 80), (6, 70))
    income = 96_000 + 3780 + 16_422
    settles(
        result,
        market_income=24 * 80 * 50,
        intraday_income=6 * (20 * 52.5 - 5 * 30 - 15 * 18),
        reserve_income=12 * (30 * 14.2 + 20 * 9) + 12 * (7.5 + 5) * 61,
        energy_mwh=2070,
        so2_kg=2 * 2070,
        imbalance_mwh=0,
        tax=0.07 * income,
        profit=0.93 * income - 2070 * 40,
    )
    assert flags(result) == audit(genco, result) == []


def test_an_auction_without_a_price_trades_nothing():
    prices = markets(50, intraday=spells((20, NAN), (4, 0)))
    result = run(company(), selling(sell_or_buy, U=80), prices)
    assert column(result, "intraday_mw") == spells((20, 0), (4, -15))
    settles(result, profit=24 * 80 * 10 + 4 * 15 * 40)
    assert flags(result) == [("missing_price", "no intraday price in 20 periods: nothing traded")]


def test_a_day_that_the_later_files_lack_trades_nothing():
    prices = markets(50, intraday=60, reserve={"capacity": 10})
    prices = prices.replace(day_ahead=made_prices(DAY, 50, 50))
    strategy = selling(sell_or_buy, spinning((0, 10)), U=70)
    result = run(company(unit(reserve_mw=10)), strategy, prices)
    assert result.daily["profit"].tolist() == [24 * (700 + 20 * 20 + 10 * 10), 24 * 700]
    assert [message.split()[1] for _, message in flags(result, 1)] == ["intraday", "reserve"]


def test_quarter_hour_intraday_prices_are_averaged_for_an_hourly_day():
    quarters = made_prices("2025-05-05", np.tile([30, 50, 60, 80], 24), minutes=15)
    prices = markets(50, first="2025-05-05").replace(intraday=quarters)
    settles(run(company(), selling(sell_or_buy, U=80), prices), intraday_income=24 * 20 * 55)


def test_the_intraday_cap_cuts_sales_and_purchases_pro_rata():
    def trades(view):
        return {
            "A": Trade(sell=steps(view, (0, 50))),
            "B": Trade(sell=steps(view, (0, 25))),
            "C": Trade(buy=steps(view, (99, 45))),
        }

    genco = company(unit("A"), unit("B"), unit("C"))
    prices = markets(50, intraday=60, intraday_max_mw=40)
    result = run(genco, selling(trades, A=50, B=50, C=100), prices)
    # Two thirds and one third of 40, each down to a tick.
    assert result.days[0].series["intraday_mw"][:, 0].tolist() == [26.6, 13.3, -40]
    settles(result, intraday_income=24 * 60 * (26.6 + 13.3 - 40))


@pytest.mark.parametrize(
    ("data", "settings", "cap_mw"),
    [
        ({}, {}, 0.1 * 600),
        ({"required_mw": 400}, {}, 40),
        ({"required_mw": 400}, {"reserve_max_share": 0.05}, 20),
        ({"required_mw": 400}, {"reserve_max_mw": 30}, 30),
        ({"required_mw": 400}, {"reserve_max_mw": 80}, 40),
        ({}, {"reserve_max_mw": 80}, 80),
    ],
)
def test_the_fleets_reserve_is_capped(data, settings, cap_mw):
    genco = company(unit("A", reserve_mw=50), unit("B", reserve_mw=50))
    strategy = selling(reserve=spinning((0, 50), names="AB"), A=50, B=50)
    result = run(genco, strategy, markets(40, reserve={"capacity": 10, **data}, **settings))
    assert column(result, "reserve_mw", "A") == [cap_mw / 2] * 24
    settles(result, profit=24 * 10 * cap_mw)


@pytest.mark.parametrize(
    ("data", "settings"), [({"non_spinning": 4}, {}), ({}, {"non_spinning_price_share": 0.4})]
)
def test_non_spinning_reserve_is_called_at_the_mean_cost_of_a_quick_start(data, settings):
    peaker = unit(
        min_mw=20,
        quick_start_mw=40,
        fixed_cost=200,
        startup_cost=999,
        initial_h=-9,
        co2_t_per_mwh=1,
    )
    reserve = {"capacity": 10, "activated": 0.2, "energy": 70, **data}
    strategy = selling(reserve=lambda v: {"U": ReserveOffer(non_spinning=steps(v, (3, 30)))})
    result = run(company(peaker), strategy, markets(50, reserve=reserve, **settings))
    assert column(result, "quick_start_mw") == [6] * 24
    assert column(result, "mode") == column(result, "output_mw") == [0] * 24
    # An hour at 40 MW costs 200 + 1,600, which is 45 EUR/MWh.
    settles(result, reserve_income=24 * (30 * 4 + 6 * 70), generation_cost=144 * 45, co2_t=144)
    settles(result, startup_cost=0, energy_mwh=144, imbalance_mwh=0)


@pytest.mark.parametrize(
    ("data", "per_hour", "message"),
    [
        ({"activated": 0.5}, 200 + 10 * 50, None),
        ({"activated": 0.5, "energy": NAN}, 200 + 10 * 50, "paid at the day-ahead price"),
        ({"activated": NAN, "energy": 70}, 200, "reserve use is unknown"),
        ({"activated": 1.4, "energy": 70}, 200 + 20 * 70, None),
    ],
)
def test_reserve_with_incomplete_data(data, per_hour, message):
    prices = markets(50, reserve={"capacity": 10, **data})
    result = run(company(unit(reserve_mw=20)), selling(reserve=spinning((0, 20)), U=60), prices)
    settles(result, reserve_income=24 * per_hour)
    assert [message in text for _, text in flags(result)] == [True] * bool(message)


def pay_as_bid(days, seed=0, **settings):
    prices = markets(*[40] * days, reserve={"capacity": 15}, reserve_pricing="pay-as-bid")
    strategy = selling(reserve=spinning((6, 10), (12, 20), (15.01, 10)), U=50)
    return run(company(unit(reserve_mw=40)), strategy, prices.replace(**settings), seed=seed)


def test_pay_as_bid_pays_each_step_its_own_price():
    result = pay_as_bid(1, reserve_acceptance=[(0.5, 1)])
    assert column(result, "reserve_mw") == [15] * 24
    settles(result, profit=24 * (5 * 6 + 10 * 12))


def test_pay_as_bid_acceptance_follows_its_probabilities_and_the_seed():
    accepted = np.array(column(pay_as_bid(40), "reserve_mw"))
    shares = [(accepted == mw).mean() for mw in (0, 15, 30)]
    # Three standard errors of 960 draws are 0.047.
    assert shares == pytest.approx([0.4, 0.2, 0.4], abs=0.047) and sum(shares) == pytest.approx(1)
    assert column(pay_as_bid(2), "reserve_mw") == accepted[:48].tolist()
    assert column(pay_as_bid(2, seed=1), "reserve_mw") != accepted[:48].tolist()


SLOW = {"ramp_up_mw_per_h": 20, "ramp_down_mw_per_h": 20}
UP_AND_DOWN = spells((12, 100), (12, 50))
"""From 50 MW, a slow unit is 30 and 10 MW short, and at noon 30 and 10 MW over."""


@pytest.mark.parametrize(
    ("settings", "settlement", "kinds"),
    [
        ({}, -40 * 60 + 40 * 40, ["imbalance"]),
        ({"imbalance_penalty": 25}, -40 * 75 + 40 * 25, ["imbalance"]),
        ({"imbalance": (31, 77)}, -40 * 77 + 40 * 31, ["imbalance"]),
        ({"imbalance": (NAN, 77)}, -40 * 77 + 40 * 40, ["missing_price", "imbalance"]),
    ],
)
def test_what_a_ramp_cannot_deliver_is_imbalance(settings, settlement, kinds):
    result = run(company(unit(**SLOW)), selling(U=UP_AND_DOWN), markets(50, **settings))
    assert column(result, "output_mw") == [70, 90, *[100] * 10, 80, 60, *[50] * 10]
    settles(result, imbalance_mwh=80, imbalance_settlement=settlement)
    settles(result, profit=1800 * (50 - 40) + settlement)
    assert [kind for kind, _ in flags(result)] == kinds


@pytest.mark.parametrize(("zone", "settlement"), [("ES", -10 * 77), ("PT", -30 * 77 + 20 * 45)])
def test_imbalances_are_netted_within_a_zone(zone, settlement):
    short = unit("A", ramp_up_mw_per_h=20)
    long = unit("B", ramp_down_mw_per_h=30, initial_mw=100, zone=zone)
    prices = markets(50, imbalance=(31, 77), other_zones=made_prices(DAY, 55, zone="PT"))
    result = run(company(short, long), selling(A=spells((1, 100), (23, 70)), B=50), prices)
    # The real imbalance prices are the home zone's; Portugal gets 55 less the penalty.
    settles(result, imbalance_mwh=30 + 20, imbalance_settlement=settlement)


def test_what_a_ramp_cannot_deliver_is_traded_back_while_a_market_is_open():
    prices = markets(50, intraday=spells((12, 56), (12, 47)))
    result = run(company(unit(**SLOW)), selling(U=UP_AND_DOWN), prices)
    assert column(result, "intraday_mw") == [-30, -10, *[0] * 10, 30, 10, *[0] * 10]
    settles(result, imbalance_mwh=0, intraday_income=-40 * 56 + 40 * 47)
    assert flags(result) == []


def test_what_the_cap_keeps_from_being_traded_back_is_imbalance():
    prices = markets(50, intraday=50, intraday_max_mw=25)
    result = run(company(unit(**SLOW)), selling(U=UP_AND_DOWN), prices)
    settles(result, imbalance_mwh=5 + 5, imbalance_settlement=-5 * 60 + 5 * 40)


def test_minimum_output_applies_to_the_total_position():
    """10 MW intraday and 5 of reserve are below the minimum of 50, and the total is not."""
    strategy = Script(
        lambda v: {"U": offer(v, 50)},
        lambda v: {"U": Trade(sell=steps(v, (0, 10)))},
        spinning((0, 5)),
    )
    prices = markets(40, intraday=45, reserve={"capacity": 10})
    result = run(company(unit(reserve_mw=5)), strategy, prices)
    assert column(result, "output_mw") == [60] * 24
    settles(result, profit=24 * (10 * 5 + 5 * 10))


def test_a_day_ahead_strategy_earns_the_same_beside_later_markets():
    genco = company(unit(reserve_mw=20))
    days = (spells((12, 30), (12, 60)), 45)
    later = {"intraday": 90, "reserve": {"capacity": 50, "activated": 1}, "imbalance": (0, 500)}
    alone, beside = (run(genco, at_cost(), markets(*days, **more)) for more in ({}, later))
    assert alone.daily["profit"].tolist() == cents([12 * (50 * -10 + 100 * 20), 2400 * 5])
    assert beside.daily.equals(alone.daily) and beside.dispatch.equals(alone.dispatch)
