"""Each order type through a whole day, bid by a user's strategy or replayed from OMIE's files."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from omie_bids import write_bids
from scripted import DAY, Script, cents, column, company, flags, markets, run, settles, spells, unit

from gencosim import (
    BilateralContract,
    CombinedCycle,
    DataError,
    InputError,
    Mode,
    Outage,
    StrategyError,
    UnitBid,
    backtest,
)
from gencosim.market import Curves, Impact, read_prices
from gencosim.market.orders import (
    Block,
    Blocks,
    ExclusiveGroup,
    LoadGradient,
    MinimumIncome,
    Scalable,
    Simple,
)
from gencosim.results.records import DayResult
from gencosim.strategies import Replay

NEW = "2025-06-16"
PRICES = spells((8, 30), (16, 60))
DAYTIME = np.array(spells((8, 0), (16, 1)))
NOTHING = np.zeros(24)
COLD = company(unit(initial_h=-9, startup_cost=1000))


def ladder(*steps, periods=24):
    return Curves.from_steps([steps] * periods)


def bidding(bid, **later):
    return Script(lambda view: {"U": bid}, **later)


AT_COST = ladder((40, 100))
GROUP = ExclusiveGroup([Block(41, [100] * 24), Block(41, 100 * DAYTIME)])


@pytest.mark.parametrize(
    ("first", "order", "curves", "mw"),
    [
        (DAY, Simple(), AT_COST, 100 * DAYTIME),
        (DAY, MinimumIncome(32_000, 40), AT_COST, 100 * DAYTIME),
        (DAY, MinimumIncome(32_001, 40), AT_COST, NOTHING),
        (DAY, LoadGradient(1, 1), AT_COST, spells((7, 0), (1, 40), (16, 100))),
        (NEW, Scalable(28_000, 50), AT_COST, 50 + 50 * DAYTIME),
        (NEW, Scalable(28_001, 50), AT_COST, NOTHING),
        (NEW, Blocks([Block(50, [50] * 24), Block(60.01, 50 * DAYTIME)]), None, NOTHING + 50),
        (NEW, GROUP, None, 100 * DAYTIME),
    ],
)
def test_a_unit_runs_to_make_what_is_matched(first, order, curves, mw):
    genco = company(unit(min_mw=40, initial_h=-9, startup_cost=1000))
    result = run(genco, bidding(UnitBid.of(order, curves)), markets(PRICES, first=first))
    assert column(result, "day_ahead_mw") == column(result, "output_mw") == list(mw)
    assert column(result, "mode") == [int(each > 0) for each in mw]
    settles(result, profit=np.dot(mw, np.subtract(PRICES, 40)) - 1000 * any(mw), imbalance_mwh=0)
    row = result.orders.loc[0, ["unit", "kind", "accepted", "matched_mwh"]]
    assert row.tolist() == ["U", order.kind, any(mw), sum(mw)]

    day = result.days[0]
    stored = DayResult.from_json(json.loads(json.dumps(day.to_json())))
    assert stored.to_json() == day.to_json() and stored.bids.units["U"].order == order
    again = run(genco, bidding(stored.bids.units["U"]), markets(PRICES, first=first))
    assert again.days[0].totals == day.totals


def test_a_block_on_the_long_day_in_quarter_hours():
    bid = UnitBid.of(Blocks([Block(45, [80] * 100)]))
    settles(run(COLD, bidding(bid), markets(50, first="2025-10-26", minutes=15)), profit=19_000)


def test_a_scheduled_stop_is_sold_though_the_rest_is_rejected():
    curves = Curves.from_steps([[(0, 80), (40, 20)], [(0, 50), (40, 50)], *[[(40, 100)]] * 22])
    result = run(company(), bidding(UnitBid.of(MinimumIncome(9000, 40, 2), curves)), markets(41))
    assert column(result, "output_mw") == [80, 50, *[0] * 22]
    assert not result.orders["accepted"][0]


@pytest.mark.parametrize(
    ("evening", "modes"), [(30, 0 * DAYTIME), (60, 2 * DAYTIME - (np.arange(24) == 8))]
)
def test_stated_modes_follow_the_accepted_block(evening, modes):
    """90 MW fit either mode, and only the bid can ask for the second, which is cheaper."""
    cycle = CombinedCycle(
        name="U",
        modes=[
            Mode(min_mw=50, max_mw=100, linear_cost=45),
            Mode(min_mw=80, max_mw=200, linear_cost=35),
        ],
    )
    order = ExclusiveGroup([Block(55, [60] * 24), Block(40, 90 * DAYTIME)])
    outcomes = [NOTHING + 1, spells((8, 0), (1, 1), (15, 2))]
    bid = UnitBid(NOTHING, NOTHING, Curves.empty(24), order=order, accepted_modes=outcomes)
    result = run(company(cycle), bidding(bid), markets(spells((8, 30), (16, evening)), first=NEW))
    assert column(result, "mode") == modes.tolist()
    settles(result, profit=90 * (15 + 15 * 25) * (evening == 60), imbalance_mwh=0)
    assert result.bids(NEW).units["U"].accepted_modes.tolist() == np.array(outcomes).tolist()


def stated(order, *outcomes):
    return UnitBid(NOTHING, NOTHING, Curves.empty(24), order=order, accepted_modes=outcomes)


@pytest.mark.parametrize(
    ("first", "bid", "rule"),
    [
        (NEW, UnitBid.of(MinimumIncome(1, 1), AT_COST), "not in force on 2025-06-16"),
        (DAY, UnitBid.of(GROUP), "set order_types_of"),
        (DAY, UnitBid.of(MinimumIncome(1, 80), AT_COST), "at most twice"),
        (DAY, UnitBid.of(MinimumIncome(0.5, 40), AT_COST), "ticks of 1 EUR"),
        (NEW, UnitBid.of(Scalable(0, 101), AT_COST), "minimum volume"),
        (NEW, UnitBid.of(Blocks([Block(1, [1] * 24)] * 6)), "at most 5 blocks"),
        (NEW, UnitBid.of(Blocks([Block(1, [60] * 24)] * 2)), "above its available capacity"),
        (NEW, UnitBid.of(Blocks([Block(1, [60] * 23)])), "24 periods"),
        (NEW, stated(GROUP, DAYTIME, NOTHING + 1), "above its available capacity of 0 MW"),
        (NEW, stated(GROUP, NOTHING + 2, DAYTIME), "no mode 2"),
        (
            NEW,
            stated(Blocks([Block(1, 50 * (np.arange(24) == 3))]), np.arange(24) == 3),
            "minimum 2 h",
        ),
    ],
)
def test_an_illegal_order_is_refused_with_its_unit_and_rule(first, bid, rule):
    with pytest.raises(StrategyError, match=f'on {first}: illegal bid: unit "U", .*{rule}'):
        run(company(unit(initial_h=-9, min_up_h=2)), bidding(bid), markets(PRICES, first=first))


def test_another_eras_order_types_can_be_asked_for():
    settles(
        run(COLD, bidding(UnitBid.of(GROUP)), markets(PRICES, order_types_of=NEW)), profit=31_000
    )
    old = bidding(UnitBid.of(MinimumIncome(1000, 40), AT_COST))
    settles(run(COLD, old, markets(PRICES, first=NEW, order_types_of=DAY)), profit=31_000)
    with pytest.raises(StrategyError, match="not in force"):
        run(COLD, old, markets(PRICES, order_types_of=NEW))


def test_later_gates_and_tomorrow_start_from_what_was_accepted():
    strategy = bidding(UnitBid.of(ExclusiveGroup([Block(41, 70 * DAYTIME)])))
    prices = markets(PRICES, 30, PRICES, first=NEW, intraday=50)
    result = run(COLD, strategy, prices)
    assert result.orders["accepted"].tolist() == [True, False, True]
    assert result.daily["profit"].tolist() == cents([21_400, 0, 21_400])
    _, later, second, rejected, third, _ = strategy.views
    assert later.position.mode[0].tolist() == DAYTIME.tolist()
    assert (later.room.sell_mw[0, 9], later.room.buy_mw[0, 9], later.room.sell_mw[0, 0]) == (
        30,
        20,
        0,
    )
    assert not rejected.room.sell_mw.any()
    assert (second.state["U"], third.state["U"]) == ((1, 16, 16, 70), (0, 24, 0, 0))
    resumed = run(COLD, strategy, prices, finished=result.days[:1])
    assert resumed.daily.equals(result.daily)


def test_what_a_free_order_cannot_deliver_is_an_imbalance():
    """It must stay on a second hour, at its minimum of 50 MW, which is paid 30 - 10."""
    genco = company(unit(initial_h=-9, min_up_h=2))
    result = run(genco, bidding(UnitBid.of(Simple(), AT_COST)), markets([60, *[30] * 23]))
    settles(result, profit=2000 - 50 * 20, imbalance_mwh=50)


def test_a_rejected_order_leaves_the_bilateral_energy_running():
    genco = company(contracts=[BilateralContract(name="B", mw=50, price=45)])
    bid = UnitBid(NOTHING + 1, NOTHING + 50, ladder((40, 50)), order=MinimumIncome(9000, 40))
    settles(run(genco, bidding(bid), markets(41)), profit=1200 * 5, shortfall_mwh=0)


@pytest.mark.parametrize(("asked", "price", "profit"), [(57, 58, 1600 * 18 - 1000), (59, 60, 0)])
def test_a_block_is_accepted_only_if_it_pays_at_the_price_that_it_moves(asked, price, profit):
    bid = UnitBid.of(Blocks([Block(asked, 100 * DAYTIME)]))
    result = run(COLD, bidding(bid), markets(PRICES, first=NEW, impact=Impact(slope_per_gw=20)))
    settles(result, profit=profit)
    assert column(result, "price")[-1] == cents(price)


@pytest.fixture
def files(tmp_path):
    """BES3 bids on two days, and CTGN3 on the first."""
    first, sale = dt.date.fromisoformat(DAY), (AT_COST, MinimumIncome(9000, 40))
    write_bids(tmp_path, first, {"BES3": sale, "CTGN3": (ladder((0, 60)), Simple())}, ["CTGN3"])
    write_bids(tmp_path, first + dt.timedelta(1), {"BES3": sale})
    return tmp_path


def test_real_bids_are_replayed(files):
    genco = company(unit("BES3"), unit())
    result = run(genco, Replay(bids=files, codes={"U": "CTGN3"}), markets(50, 41))
    assert result.accounts["profit"].tolist() == cents([24_000, 14_400, 0, 0, 0, 0])
    assert result.orders["kind"].tolist() == ["minimum-income", "simple", "minimum-income", "none"]
    assert flags(result, 1) == [("no_bid", "CTGN3 made no sale bid for this day")]
    assert [note for note in result.notes if "CTGN3 bid in PT" in note]


def test_one_replay_serves_other_fleets_and_days(files):
    strategy = Replay(bids=str(files))
    settles(run(company(unit("CTGN3")), strategy, markets(50)), profit=14_400)
    settles(run(company(unit("BES3")), strategy, markets(50, 50)), 1, profit=24_000)


def test_a_replayed_bid_leaves_room_for_contracts_and_gives_way_to_an_outage(files):
    genco = company(unit("CTGN3"), contracts=[BilateralContract(name="B", mw=30, price=45)])
    settles(run(genco, Replay(bids=files), markets(50)), profit=14_400 + 720 * 5)
    out = company(unit("CTGN3", outages=[Outage(start=DAY, end=DAY)]))
    result = run(out, Replay(bids=files), markets(50))
    assert "withdrawn" in flags(result)[0][1] and result.days[0].totals["profit"] == 0


@pytest.mark.parametrize(
    ("plant", "keys", "prices", "error", "message"),
    [
        (unit("BES4"), {}, markets(50), DataError, '"BES4".*did you mean "BES3"'),
        (unit("BES3"), {}, markets(50, 50, 50), DataError, "no bids for 2024-01-17"),
        (unit("BES3"), {}, markets(50, minutes=15), DataError, "periods of 60 minutes"),
        (unit("BES3", max_mw=90), {}, markets(50), InputError, "really bid 100 MW.*max_mw"),
        (unit(), {"codes": {"V": "BES3"}}, markets(50), InputError, 'unknown unit "V"'),
        (unit(), {"bids": 5}, markets(50), InputError, "bids must be"),
    ],
)
def test_what_cannot_be_replayed_is_named(files, plant, keys, prices, error, message):
    with pytest.raises(error, match=message):
        run(company(plant), Replay(**{"bids": files} | keys), prices)


def test_a_damaged_bid_file_is_named(files):
    damaged = files / "DET_20240115.1"
    damaged.write_bytes(damaged.read_bytes()[:-30])
    with pytest.raises(DataError, match="DET_20240115"):
        run(company(unit("BES3")), Replay(bids=files), markets(50))


@pytest.mark.parametrize("day", ["2025-03-18", "2025-06-21"])
def test_replayed_gas_plants_sell_what_they_really_sold(real, day):
    folder = real / "data" / "files" / "bids"
    sold = pd.read_csv(folder / "derived_gas_programmes.csv").query("day == @day")
    sold = sold.set_index("unit")["pdbf_mwh"].filter(regex="BES|CTGN[23]|ARCOS|PVENT")
    genco = company(*(unit(name, min_mw=0, max_mw=900) for name in sold.index))
    prices = read_prices(real / "data" / "day_ahead_hourly.csv", start=day, end=day)
    strategy = Replay(bids=folder / f"bids_{day.replace('-', '')}.zip")
    result = backtest(genco, strategy, prices, start=day, end=day)
    assert sold.size > 3 and result.orders["matched_mwh"].tolist() == pytest.approx(sold.tolist())
    assert result.days[0].totals["imbalance_mwh"] == 0
