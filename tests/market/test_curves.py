import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gencosim.market import Curves, DeliveryDay, price_limits
from gencosim.market.curves import mw_down, mw_up, price_up
from gencosim.market.errors import BidError

DAY = DeliveryDay(dt.date(2024, 5, 14))
LIMITS = price_limits(DAY.date)
LADDER = Curves.from_steps([[(-500, 100), (0, 50), (45.53, 20)]])


@pytest.mark.parametrize(
    ("price", "tie_share", "mw"),
    [
        (-0.01, 1, 100),
        (0, 1, 150),
        (0, 0.4, 120),
        (45.52, 0, 150),
        (4.553 * 10, 1, 170),
        (np.nan, 1, 0),
    ],
)
def test_a_sale_is_matched_at_or_under_the_price(price, tie_share, mw):
    assert LADDER.clear(np.array([price]), tie_share).tolist() == [mw]


def test_purchases_and_many_scenarios():
    assert LADDER.clear(np.array([[-1.0], [10], [50]]), buying=True).tolist() == [[70], [20], [0]]


def test_rounding_to_ticks_ignores_the_last_bit():
    assert (mw_down(0.1 + 0.7), mw_up(0.1 + 0.2), price_up(0.07)) == (0.8, 0.3, 0.07)
    assert (mw_down(1.29), mw_up(1.21), price_up(-1.239)) == (1.2, 1.3, -1.23)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([(10, -1)], "must be positive"),
        ([(n, 1) for n in range(26)], "at most 25 steps"),
        ([(10.005, 1)], "ticks of 0.01"),
        ([(10, 1.25)], "ticks of 0.1"),
        ([(-500.01, 1)], "between -500 and 4000"),
        ([(4000.01, 1)], "between -500 and 4000"),
        ([(10, 1), (10, 1)], "dearer than the one before"),
        ([(10, 1), (0, 0), (9, 1)], "dearer than the one before"),
    ],
)
def test_each_rule_names_the_period(steps, rule):
    legal = [(-500, 0.1), *((n, 1) for n in range(23)), (4000, 5)]
    with pytest.raises(BidError, match=rf"period 3 \(02:00\).*{rule}"):
        Curves.from_steps([legal, [], steps] + [legal] * 21).check(DAY, LIMITS)


def test_a_bid_of_the_wrong_length_or_without_numbers():
    with pytest.raises(BidError, match="24 periods, but the bid has 23"):
        Curves.empty(23).check(DAY, LIMITS)
    with pytest.raises(BidError, match="not a finite number"):
        Curves.from_steps([[(np.nan, 1)]])


def test_totals_become_steps():
    prices = np.array([[-900, 10.001, 10.004, 20, 30, 4001]])
    curves = Curves.from_totals(prices, np.array([[50, 60, 70.04, 70, 100, 200]]), LIMITS)
    assert curves.steps(0) == [(-500, 50), (10, 20), (30, 30)]


def test_steps_of_one_price_keep_the_largest_total():
    curves = Curves.from_totals(np.array([[-500, -900, 30]]), np.array([[115, 114.9, 150]]), LIMITS)
    assert curves.steps(0) == [(-500, 115), (30, 35)]


@given(st.lists(st.tuples(st.floats(-600, 4000), st.floats(0, 50)), min_size=1, max_size=60))
def test_any_totals_become_a_legal_bid_of_the_same_size(steps):
    prices, sizes = np.array(sorted(steps)).T
    curves = Curves.from_totals(np.tile(prices, (24, 1)), np.tile(sizes.cumsum(), (24, 1)), LIMITS)
    curves.check(DAY, LIMITS)
    assert curves.total_mw == pytest.approx(sizes.sum(), abs=0.0501)


def test_steps_past_25_join_a_dearer_one():
    rising = np.arange(1.0, 41)[None]
    curves = Curves.from_totals(rising, rising, LIMITS)
    assert len(curves.steps(0)) == 25 and curves.total_mw == 40
    assert (curves.clear(rising.T) <= rising.T).all()
