import datetime as dt
import json

import numpy as np
import pytest
from scipy.optimize import linprog

from gencosim.market import Curves, DeliveryDay, price_limits
from gencosim.market.errors import BidError
from gencosim.market.orders import (
    ORDER_TYPES,
    Block,
    Blocks,
    ExclusiveGroup,
    LoadGradient,
    MinimumIncome,
    Scalable,
    Simple,
    order_from_json,
)

OLD, NEW = DeliveryDay(dt.date(2025, 3, 18)), DeliveryDay(dt.date(2025, 3, 19))
LONG_QUARTERS = DeliveryDay(dt.date(2025, 10, 26), 15)
LADDER = Curves.from_steps([[(40, 100), (60, 50)]] * 24)
NONE = Curves.empty(24)
PRICE = np.repeat([30.0, 70.0], 12)
EVENING, ALL_DAY = np.repeat([0.0, 100.0], 12), np.full(24, 100.0)
STOP = Curves.from_steps([[(0, mw), (100, 100)] for mw in [185.8, 185.4, 185.0] + [180] * 21])


def test_each_type_is_in_force_in_its_own_era():
    old, new = ({t.kind for t in ORDER_TYPES if t.in_force(day.date)} for day in (OLD, NEW))
    assert old == {"simple", "minimum-income", "load-gradient"}
    assert new == {"simple", "scalable", "blocks", "exclusive-group"}


def test_a_simple_order_clears_as_its_ladder():
    mw, accepted = Simple().clear(LADDER, np.array([PRICE, np.full(24, 60.0)]), OLD, 0.5)
    assert mw.tolist() == [[0] * 12 + [150] * 12, [125] * 24]
    assert accepted.shape == (2, 0)


@pytest.mark.parametrize(("fixed", "accepted"), [(36_000, 1), (36_001, 0)])
def test_minimum_income_is_met_to_the_euro(fixed, accepted):
    # 1,800 MWh at 70, less 50 for each.
    matched = MinimumIncome(fixed, 50).clear(LADDER, PRICE, OLD)
    assert (matched.mw.sum(), matched.accepted.tolist()) == (1800 * accepted, [accepted])


def test_minimum_income_counts_energy_on_a_long_day_of_quarters():
    ladder = Curves.from_steps([[(40, 100)]] * 100)
    order = MinimumIncome(50_000, 50, scheduled_stop_periods=1)
    order.check(ladder, LONG_QUARTERS, price_limits(OLD.date), OLD.date)
    mw, accepted = order.clear(ladder, np.full((2, 100), [[70], [69.99]]), LONG_QUARTERS)
    assert (mw.sum(axis=1).tolist(), accepted.tolist()) == ([10_000, 100], [[1], [0]])


def test_no_terms_are_no_condition_even_at_negative_prices():
    ladder = Curves.from_steps([[(-500, 100)]] * 24)
    MinimumIncome().check(ladder, OLD, price_limits(OLD.date))
    assert MinimumIncome().clear(ladder, np.full(24, -5.0), OLD).mw.sum() == 2400


def test_a_scheduled_stop_survives_within_the_gradient():
    order = MinimumIncome(24_000, 50, 3, gradient_up=2, gradient_down=2)
    order.check(STOP, OLD, price_limits(OLD.date))
    stop = [185.8, 185.4, 120] + [0] * 21
    assert order.clear(STOP, np.full(24, 45.0), OLD).mw.tolist() == stop
    assert order.sure(STOP).total_mw.tolist() == stop


def test_a_gradient_matches_a_step_at_a_loss_to_reach_dear_hours():
    ladder = Curves.from_steps([[(40, 120)]] * 24)
    mw = LoadGradient(up=1).clear(ladder, PRICE, OLD).mw
    assert mw.tolist() == [0] * 11 + [60] + [120] * 12


@pytest.mark.parametrize("seed", range(12))
def test_a_gradient_earns_what_a_linear_program_does(seed):
    rng = np.random.default_rng(seed)
    day = (OLD, LONG_QUARTERS)[seed % 4 == 0]
    n = day.periods
    sizes = rng.integers(0, 4, (n, 3)) * 50.0
    ladder = Curves(np.where(sizes > 0, np.sort(rng.uniform(-20, 90, (n, 3))), 0), sizes)
    price = rng.uniform(-10, 120, (3, n))
    up, down = rng.choice([0, 0.5, 1.3, 2], 2, replace=False)
    change = np.diff(np.kron(np.eye(n), np.ones(3)), axis=0)
    room = np.repeat([up or 1e3, down or 1e3], n - 1) * day.minutes
    for row, mw in zip(price, LoadGradient(up, down).clear(ladder, price, day).mw, strict=True):
        gain = row[:, None] - ladder.prices
        bounds = [(0, size) for size in sizes.flat]
        best = linprog(-gain.ravel(), np.vstack([change, -change]), room, bounds=bounds)
        assert mw == pytest.approx(best.x.reshape(n, 3).sum(axis=1), abs=1e-4)


@pytest.mark.parametrize(
    ("order", "mwh"),
    [
        # The evening earns 12 x (30 x 100 + 10 x 50) = 42,000 over the steps' own prices.
        (Scalable(42_000), 1800),
        (Scalable(42_001), 0),
        # 80 MW more in the morning lose 12 x 10 x 80 = 9,600.
        (Scalable(32_400, 80), 2760),
        (Scalable(32_401, [80] * 24), 0),
        # 120 MW lose 12 x (10 x 100 + 30 x 20) = 19,200.
        (Scalable(22_800, 120), 3240),
        (Scalable(22_801, 120), 0),
    ],
)
def test_a_scalable_order_asks_its_steps_own_prices(order, mwh):
    order.check(LADDER, NEW, price_limits(NEW.date))
    matched = order.clear(LADDER, PRICE, NEW)
    assert (matched.mw.sum(), matched.accepted[0]) == (mwh, mwh > 0)
    assert not order.sure(LADDER).mw.any()


def test_blocks_need_their_weighted_average_price():
    weighted = np.repeat([30.0, 10.0], 12)
    order = Blocks([Block(40, weighted), Block(40.01, weighted), Block(69, EVENING)])
    mw, accepted = order.clear(LADDER, PRICE, NEW)
    assert (accepted.tolist(), mw[0], mw[-1]) == ([1, 0, 1], 30, 260)
    assert order.most_mw(LADDER)[[0, -1]].tolist() == [210, 270]
    assert order.sure(LADDER) is LADDER


@pytest.mark.parametrize(("tie_share", "shares"), [(0, [0, 0, 0]), (0.5, [0.5, 0.8, 1])])
def test_a_block_that_breaks_even_keeps_its_minimum_ratio(tie_share, shares):
    order = Blocks(Block(50, ALL_DAY, ratio) for ratio in (0, 0.8, 1))
    assert order.clear(NONE, PRICE, NEW, tie_share).accepted.tolist() == shares


def test_a_block_is_not_accepted_over_a_period_without_a_price():
    price = np.where(np.arange(24) == 0, np.nan, PRICE)
    order = Blocks([Block(1, ALL_DAY), Block(1, EVENING)])
    assert order.clear(NONE, price, NEW).accepted.tolist() == [0, 1]


def test_a_group_sells_the_block_of_greatest_surplus_and_the_first_of_equals():
    group = ExclusiveGroup([Block(60, EVENING), Block(45, ALL_DAY)])
    # Surpluses: 12,000 each; 12,000 and 13,200; both negative.
    mw, accepted = group.clear(NONE, np.array([PRICE, PRICE + (PRICE < 50), PRICE - 20]), NEW)
    assert accepted.tolist() == [[1, 0], [0, 1], [0, 0]]
    assert mw.sum(axis=1).tolist() == [1200, 2400, 0]
    assert group.most_mw(LADDER).tolist() == [250] * 24


@pytest.mark.parametrize(
    ("order", "day", "rule"),
    [
        (MinimumIncome(1), NEW, "not in force on 2025-03-19.*until 2025-03-18"),
        (Scalable(1), OLD, "not in force on 2025-03-18.*from 2025-03-19"),
        (MinimumIncome(0.5), OLD, "fixed term .* ticks of 1 EUR"),
        (MinimumIncome(0, -1), OLD, "variable term .* negative"),
        (MinimumIncome(0, 1.005), OLD, "variable term .* ticks"),
        (MinimumIncome(336_001), OLD, "at most twice .*168,000"),
        (MinimumIncome(1, 0, 4), OLD, "at most the first 3 periods"),
        (MinimumIncome(1, 0, 2), OLD, "period 2 .* must fall"),
        (LoadGradient(0.25), OLD, "gradient up"),
        (MinimumIncome(1, gradient_down=-1), OLD, "gradient down"),
        (Scalable(-1), NEW, "negative"),
        (Scalable(0, 150.1), NEW, "period 1 .* must not exceed"),
        (Scalable(0, [10] * 23), NEW, "24 periods, but min_mw has 23"),
        (Blocks([Block(1, ALL_DAY)] * 6), NEW, "at most 5 blocks"),
        (Blocks([Block(1.001, ALL_DAY)]), NEW, "block 1: prices go in ticks"),
        (Blocks([Block(4001, ALL_DAY)]), NEW, "between -500 and 4000"),
        (Blocks([Block(1, ALL_DAY + 0.01)]), NEW, "sizes go in ticks"),
        (Blocks([Block(1, -EVENING)]), NEW, "period 13 .* negative"),
        (Blocks([Block(1, 0 * ALL_DAY)]), NEW, "at least one period"),
        (Blocks([Block(1, [5] * 25)]), NEW, "the block has 25"),
        (Blocks([Block(1, ALL_DAY, 1.1)]), NEW, "from 0 to 1"),
        (ExclusiveGroup([Block(1, ALL_DAY, 0.5)]), NEW, "all or nothing"),
    ],
)
def test_an_illegal_order_is_refused_with_its_rule(order, day, rule):
    with pytest.raises(BidError, match=rule):
        order.check(LADDER, day, price_limits(day.date))


@pytest.mark.parametrize(
    "build",
    [
        lambda: MinimumIncome("5"),
        lambda: MinimumIncome(1, 1, 1.5),
        lambda: Scalable(np.nan),
        lambda: Scalable(1, [[1]]),
        lambda: Block(1, 100),
        lambda: Blocks([]),
        lambda: ExclusiveGroup([Block(1, [1]), Block(1, [1, 2])]),
        lambda: order_from_json({"kind": "block"}),
    ],
)
def test_malformed_terms_are_refused_when_built(build):
    with pytest.raises(BidError):
        build()


def test_orders_come_back_equal_from_json():
    blocks = [Block(0.1 + 0.2, EVENING / 3, 0.25)]
    orders = [Simple(), MinimumIncome(np.int64(5), 1.1, 2, 0.3), LoadGradient(1, 2)]
    orders += [Scalable(), Scalable(3, EVENING), Blocks(blocks), ExclusiveGroup(blocks)]
    again = [order_from_json(json.loads(json.dumps(order.to_json()))) for order in orders]
    assert again == orders
    assert len(set(again)) == len(orders)
