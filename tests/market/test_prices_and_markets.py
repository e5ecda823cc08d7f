import datetime as dt

import numpy as np
import pytest
from omie_files import MADRID, days, values

from gencosim.market import (
    DatedSeries,
    DayPrices,
    DeliveryDay,
    ImbalancePrices,
    Markets,
    Prices,
    ReservePrices,
)
from gencosim.market.errors import DataError, InputError
from gencosim.market.prices import on_day

DATES = days("2024-05-13", 4)


def counting(date, minutes=60):
    day = DeliveryDay(dt.date.fromisoformat(str(date)), minutes)
    return DayPrices(day, np.arange(day.periods))


def at(day, hour=0, minute=0):
    return dt.datetime(2024, 5, day, hour, minute, tzinfo=MADRID)


PRICES = Prices(tuple(map(counting, DATES)), notes=("a gap on the 20th",))


def test_a_day_needs_a_price_a_period_and_cannot_be_changed():
    with pytest.raises(DataError, match=r"2024-03-31 has 23 periods .* 24 prices"):
        DayPrices(DeliveryDay(dt.date(2024, 3, 31)), np.zeros(24))
    with pytest.raises(ValueError, match="read-only"):
        PRICES.days[0].values[0] = 1


def test_history_is_laid_on_other_days_by_clock_time():
    ordinary = DeliveryDay(DATES[0])
    assert counting("2024-03-31").like(ordinary)[:5].tolist() == [0, 1, 1.5, 2, 3]
    assert counting("2024-10-27").like(ordinary)[:5].tolist() == [0, 1, 2.5, 4, 5]
    quarters = counting(DATES[0]).like(DeliveryDay(dt.date(2025, 10, 26), 15))
    assert quarters[4:17].tolist() == [1] * 4 + [2] * 8 + [3]


def test_hourly_means_keep_both_repeated_hours():
    hourly = Prices((counting("2025-10-26", 15),)).hourly()
    assert values(hourly) == [4 * hour + 1.5 for hour in range(25)]


def test_looking_days_up():
    assert PRICES.get(DATES[1]).date == DATES[1] and PRICES.get(dt.date(2024, 5, 12)) is None
    assert [day.date for day in PRICES.between(DATES[1], DATES[2])] == DATES[1:3]
    past = PRICES.before(DATES[2])
    assert [day.date for day in past] == DATES[:2] and not past.notes
    assert np.isnan(on_day(past, DeliveryDay(DATES[2]))).all()
    assert PRICES.to_series()[at(14, 5)] == 5


def gas(delay_h=24):
    times = np.array([at(day).timestamp() for day in (13, 14, 15)])
    return DatedSeries("gas", times, [30, 31, 32], times + 3600 * delay_h, max_age_days=3)


def test_a_series_gives_only_what_was_published_and_is_not_of_a_later_day():
    assert gas().latest(at(14, 12), DeliveryDay(DATES[2])) == 30
    assert gas().known_at(at(15)).values.tolist() == [30, 31]
    assert gas(delay_h=-100).latest(at(13, 12), DeliveryDay(DATES[1])) == 31


def test_a_series_is_not_valid_before_its_start_or_long_after_its_end():
    with pytest.raises(DataError, match='"gas": no value was published by 2024-05-13 12:00'):
        gas().latest(at(13, 12), DeliveryDay(DATES[1]))
    with pytest.raises(DataError, match="is of 2024-05-15, too old"):
        gas().latest(at(19, 12), DeliveryDay(dt.date(2024, 5, 20)))
    seconds = np.array([at(day, 12).timestamp() for day in (12, 14, 18, 19)])
    np.testing.assert_array_equal(gas().at(seconds), [np.nan, 31, 32, np.nan])
    with pytest.raises(DataError, match="must rise"):
        DatedSeries("gas", [2, 1], [0, 0], [2, 3])


@pytest.mark.parametrize(
    ("now", "last_days"),
    [
        (at(14, 12), [14, 14, 14]),
        (at(14, 13, 30), [15, 14, 14]),
        (at(14, 15, 19), [15, 14, 14]),
        (at(14, 15, 20), [15, 15, 14]),
        (at(14, 16, 20), [15, 15, 15]),
    ],
)
def test_each_market_becomes_public_at_its_own_time(now, last_days):
    known = Markets(
        day_ahead=PRICES,
        intraday=PRICES,
        reserve=ReservePrices(PRICES, energy=PRICES),
        imbalance=ImbalancePrices(PRICES, PRICES),
        series={"gas": gas()},
    ).known_at(now)
    auctions = [known.day_ahead, *known.intraday, known.reserve.capacity]
    assert [prices.days[-1].date.day for prices in auctions] == last_days
    assert len(known.reserve.energy) == len(known.imbalance.shortfall) == 1
    assert known.series["gas"].values.tolist() == [30]


def test_the_order_of_the_gates_follows_the_date():
    markets = Markets(day_ahead=PRICES, intraday=PRICES, reserve=ReservePrices(PRICES))
    assert list(markets.gates(dt.date(2017, 1, 1))) == ["day_ahead", "reserve", "intraday"]
    assert list(markets.gates(DATES[0])) == ["day_ahead", "intraday", "reserve"]


def test_the_reserve_cap_is_the_smaller_of_a_share_and_a_size():
    reserve = ReservePrices(PRICES, required_mw=PRICES)
    markets = Markets(day_ahead=PRICES, reserve=reserve, reserve_max_share=0.5, reserve_max_mw=1.2)
    assert markets.reserve_cap_mw(DeliveryDay(DATES[0]))[:4].tolist() == [0, 0.5, 1, 1.2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tie_share": 1.5}, "tie_share must be less than or equal to 1"),
        ({"tie_shares": 1}, 'did you mean "tie_share"'),
        ({"other_zones": PRICES}, "repeats a zone"),
        ({"intraday": Prices((), "PT")}, "PT need its day-ahead prices"),
        ({"intraday_gate": dt.time(11)}, "must be after 13:30"),
        ({"reserve_acceptance": [(1, 0.5)]}, "add up to 1"),
    ],
)
def test_bad_market_settings(settings, message):
    with pytest.raises(InputError, match=message):
        Markets(day_ahead=PRICES, **settings)
