import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gencosim.market import Curves, DayPrices, DeliveryDay, Prices, read_series
from gencosim.market.calendar import madrid_time
from gencosim.market.errors import DataError, InputError
from gencosim.market.impact import Impact, clear_auction, clear_trades
from gencosim.market.orders import (
    Block,
    Blocks,
    ExclusiveGroup,
    LoadGradient,
    MinimumIncome,
    Scalable,
    Simple,
)

DAY = DeliveryDay(dt.date(2025, 6, 10))
FLAT, ONES, NONE = np.full(24, 70.0), np.ones(24), Curves.empty(24)
ZONES = {"ES": Prices((DayPrices(DAY, FLAT),))}


def ladder(*steps):
    return Curves.from_steps([steps] * 24)


def clear(*sales, price=FLAT, tie_share=1.0, **impact):
    responses = Impact(**{"slope_per_gw": 20} | impact).response(DAY, {"ES": price})
    sales = [(*sale, "ES") if isinstance(sale, tuple) else (sale, Simple(), "ES") for sale in sales]
    cleared = clear_auction(sales, responses, DAY, tie_share)
    return cleared.prices["ES"], cleared.matched


def hourly(values, first="2025-06-01", **options):
    times = pd.date_range(first, periods=len(values), freq="h", tz="Europe/Madrid")
    return read_series(pd.Series(values, times), name="sold", **options)


@pytest.mark.parametrize(
    ("steps", "baseline", "price", "mw"),
    [
        ([(50, 800)], 0, 54, 800),
        ([(50, 1500)], 0, 50, 1000),
        ([(50, 1500)], 300, 50, 1300),
        ([(0, 300), (75, 100)], 300, 70, 300),
        ([(0, 100), (73, 100)], 300, 73, 150),
        ([(90, 100)], 300, 76, 0),
        ([(-500, 40_000)], 0, -500, 40_000),
    ],
)
def test_the_price_falls_until_it_meets_the_ladder(steps, baseline, price, mw):
    prices, (matched,) = clear(ladder(*steps), baseline_mw=baseline)
    assert (prices, matched.mw) == (pytest.approx(price * ONES), pytest.approx(mw * ONES))


def test_steps_at_the_margin_share_it_pro_rata():
    price, matched = clear(ladder((10, 200), (50, 400)), ladder((50, 1200)))
    assert (price[0], [m.mw[0] for m in matched]) == (50, [400, 600])


def test_the_band_is_that_of_the_historical_price():
    historical = np.resize([-5.0, 59.99, 60.0], 24)
    price, _ = clear(ladder((-500, 1000)), price=historical, slope_per_gw=[[0, 3], [60, 10]])
    assert price[:3] == pytest.approx([-8, 56.99, 50])


def test_zones_that_shared_a_price_move_together_and_split_ones_apart():
    prices = {"ES": FLAT, "PT": np.resize([70.0, 80.0], 24)}
    sales = [(ladder((0, 500)), Simple(), "ES"), (ladder((0, 100)), Simple(), "PT")]
    for baseline, spain, portugal in [
        (0, [58, 60], [58, 78]),
        (200, [62, 64], [62, 78]),
        ({"ES": 500, "PT": 100}, [70, 70], [70, 80]),
    ]:
        responses = Impact(slope_per_gw=20, baseline_mw=baseline).response(DAY, prices)
        moved = clear_auction(sales, responses, DAY).prices
        assert [*moved["ES"][:2], *moved["PT"][:2]] == pytest.approx(spain + portugal)


def test_the_worst_loser_is_withdrawn_and_a_small_one_comes_back():
    # All three give 48. Without the dearest, 50; without the next too, 62; and then 60 fits.
    asks = [(400, 45), (600, 55), (100, 58)]
    price, matched = clear(*((ladder((30, mw)), MinimumIncome(0, ask)) for mw, ask in asks))
    assert (price[0], [m.accepted[0] for m in matched]) == (pytest.approx(60), [1, 0, 1])


@pytest.mark.parametrize(("ratio", "mw"), [(1, 0), (0.7, 0), (0.5, 1000), (0, 1000)])
def test_a_block_is_cut_to_the_share_that_breaks_even(ratio, mw):
    price, (matched,) = clear((NONE, Blocks([Block(50, 1500 * ONES, ratio)])))
    assert (price[0], matched.mw[0]) == pytest.approx((70 - mw / 50, mw))
    assert matched.accepted == pytest.approx([mw / 1500])


def test_a_group_sells_the_block_that_adds_most_welfare_without_a_loss():
    # Each hour's welfare is (70 - price) x MW - MW^2 / 100: a loss, 9,000, 9,600 and 3,600.
    offers = [(50, 1500), (51, 900), (48, 600), (50, 200)]
    group = ExclusiveGroup(Block(price, mw * ONES) for price, mw in offers)
    price, (matched,) = clear((NONE, group))
    assert (price[0], matched.accepted.tolist()) == (pytest.approx(58), [0, 0, 1, 0])


def random_sales(rng, periods):
    def steps():
        prices = np.sort(rng.choice(np.arange(0, 100, 5.0), 3, replace=False))
        return Curves(prices + np.zeros((periods, 1)), rng.integers(1, 20, (periods, 3)) * 10.0)

    def blocks(*ratios):
        return [Block(rng.integers(30, 70), rng.integers(0, 4, periods) * 100.0, r) for r in ratios]

    orders = [
        Simple(),
        LoadGradient(1, 2),
        MinimumIncome(rng.integers(5e4), 40, 1, 2, 2),
        MinimumIncome(0, rng.integers(40, 70)),
        Scalable(rng.integers(5e4), 10),
        Blocks(blocks(1, 0.3)),
        ExclusiveGroup(blocks(1, 1, 1)),
    ]
    return [(steps(), order, str(rng.choice(["ES", "PT"]))) for order in orders]


def random_day(seed):
    rng = np.random.default_rng(seed)
    day = DeliveryDay(dt.date(2026, 3, 29), 15) if seed == 0 else DAY
    spain = rng.integers(2, 24, (4, day.periods)) * 5.0
    prices = {"ES": spain, "PT": spain + 5 * (rng.random(spain.shape) < 0.3)}
    return day, prices, random_sales(rng, day.periods)


@pytest.mark.parametrize("seed", range(5))
def test_without_a_slope_every_order_clears_as_for_a_price_taker(seed):
    day, prices, sales = random_day(seed)
    cleared = clear_auction(sales, Impact(slope_per_gw=0).expected(day, prices), day, seed / 4)
    assert all((cleared.prices[zone] == prices[zone]).all() for zone in prices)
    for (curves, order, zone), matched in zip(sales, cleared.matched, strict=True):
        alone = order.clear(curves, prices[zone], day, seed / 4)
        assert matched.mw == pytest.approx(alone.mw, abs=1e-5)
        assert (matched.accepted == alone.accepted).all()


@pytest.mark.parametrize("seed", range(5))
def test_prices_answer_the_volume_and_no_accepted_order_loses(seed):
    day, prices, sales = random_day(seed)
    impact = Impact(slope_per_gw=25)
    cleared = clear_auction(sales, impact.expected(day, prices), day)
    sold = {zone: np.zeros(prices[zone].shape) for zone in prices}
    for (curves, order, zone), (mw, accepted) in zip(sales, cleared.matched, strict=True):
        sold[zone] += mw
        price = cleared.prices[zone]
        assert (order.surplus(curves, price, mw, day)[accepted > 0] > -1e-2).all()
        assert ((accepted == 0) | (accepted >= order.min_ratios)).all()
        assert not order.exclusive or accepted.sum(axis=1).max() <= 1
        if order.gradient:
            assert not order.gradient.broken_by(mw, day.minutes).any()
        else:
            assert (mw >= order.sold(curves, accepted, price, day, 0) - 1e-5).all()
            assert (mw <= order.sold(curves, accepted, price, day, 1) + 1e-5).all()
    joined = prices["ES"] == prices["PT"]
    for zone, other in ("ES", "PT"), ("PT", "ES"):
        fall = 0.025 * (sold[zone] + joined * sold[other])
        assert cleared.prices[zone] == pytest.approx(prices[zone] - fall, abs=1e-5)
    alone = clear_auction(sales, impact.response(day, {z: p[2] for z, p in prices.items()}), day)
    assert alone.prices["ES"] == pytest.approx(cleared.prices["ES"][2])


@pytest.mark.parametrize(
    ("trades", "cap", "price", "sold", "bought"),
    [
        ([(ladder((60, 800)), None)], np.inf, 60, [500], [0]),
        ([(None, ladder((74, 800)))], np.inf, 74, [0], [200]),
        ([(ladder((0, 100)), None), (ladder((50, 300)), None)], 200, 66, [50, 150], [0, 0]),
        ([(ladder((0, 900)), None), (None, ladder((67, 400)))], 200, 67, [200, 0], [0, 50]),
        ([(None, None)], 200, 70, [0], [0]),
    ],
)
def test_intraday_trades_move_the_price_by_their_net(trades, cap, price, sold, bought):
    prices = {"ES": np.where(np.arange(24) == 5, np.nan, FLAT)}
    responses = Impact(intraday_slope_per_gw=20).intraday_response(DAY, prices)
    traded = clear_trades([(*trade, "ES") for trade in trades], responses, DAY, max_mw=cap)
    assert traded.prices["ES"][0] == pytest.approx(price)
    assert (traded.sold_mw[:, 0].tolist(), traded.bought_mw[:, 0].tolist()) == (sold, bought)
    assert np.isnan(traded.prices["ES"][5])
    assert not (traded.sold_mw[:, 5].any() or traded.bought_mw[:, 5].any())


def test_intraday_ties_and_split_zones_keep_to_the_share_and_the_cap():
    flat = Impact(intraday_slope_per_gw=0).intraday_response(DAY, {"ES": FLAT})
    assert clear_trades([(None, ladder((70, 100)), "ES")], flat, DAY, 0.25).bought_mw[0, 0] == 25
    split = Impact(intraday_slope_per_gw=20).intraday_response(DAY, {"ES": FLAT, "PT": FLAT + 9})
    traded = clear_trades([(ladder((0, 200)), None, zone) for zone in split], split, DAY, 1, 200)
    assert traded.sold_mw[:, 0].tolist() == [100, 100]
    assert [price[0] for price in traded.prices.values()] == pytest.approx([68, 77])


def test_a_plan_sees_only_the_past_of_a_baseline_even_if_published_early():
    values = np.where(np.arange(240) < 8 * 24 + 12, np.resize(np.arange(24.0), 240), 9999)
    impact = Impact(slope_per_gw=20, baseline_mw="sold")
    impact = impact.with_series({"sold": hourly(values, published_after_h=-100)})
    gate = madrid_time(dt.date(2025, 6, 9), dt.time(12))
    assert impact.known_at(gate).baseline_mw.values.max() == 23
    assert impact.expected(DAY, {"ES": FLAT})["ES"].baseline_mw.tolist() == list(range(24))
    assert impact.response(DAY, {"ES": FLAT})["ES"].baseline_mw[0] == 9999


def test_a_plan_says_when_it_has_no_past():
    series = hourly(np.full(24, 30.0), "2025-06-10")
    impact = Impact(slope_per_gw=series, baseline_mw=series)
    line = impact.expected(DAY, {"ES": FLAT})["ES"]
    assert not (line.slope_per_mw.any() or line.baseline_mw.any())
    assert len(line.notes) == 2
    assert impact.response(DAY, {"ES": FLAT})["ES"].price(1030 * ONES) == pytest.approx(40 * ONES)


def test_a_baseline_that_ends_early_is_named_and_not_carried_on():
    impact = Impact(slope_per_gw=1, baseline_mw=hourly(np.ones(9 * 24 + 20)))
    with pytest.raises(DataError, match=r'"sold" has no value for 2025-06-10, period 21'):
        impact.check([DAY], ZONES)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "give slope_per_gw or curves"),
        ({"intraday_slope_per_gw": 5, "baseline_mw": 5}, "give slope_per_gw or curves"),
        ({"slope_per_gw": -7}, "slope_per_gw must not be negative"),
        ({"slope_per_gw": [[0, 1], [20, -1]]}, "must not be negative"),
        ({"slope_per_gw": [[20, 1], [0, 2]]}, "rising order"),
        ({"slope_per_gw": [3, 7]}, "pairs"),
        ({"slope_per_gw": True}, "must be a number"),
        ({"slope_per_gw": 1, "baseline_mw": [1]}, "baseline_mw must be"),
        ({"slope_per_gw": "slop"}, 'no series "slop"'),
        ({"slope_per_gw": 1, "baseline_mw": {"PT": 5}}, 'no prices for zone "PT"'),
    ],
)
def test_bad_settings_are_explained(settings, cause):
    with pytest.raises(InputError, match=cause):
        Impact(**settings).with_series({}).check([DAY], ZONES)
