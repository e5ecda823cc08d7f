import numpy as np
import pytest

from gencosim import InputError
from gencosim.market.synthetic import synthetic_markets, synthetic_prices


@pytest.fixture(scope="module", params=[0, 1, 2])
def year(request):
    return synthetic_prices("2024-01-01", "2024-12-31", seed=request.param).to_series()


def test_the_shape_is_iberian(year):
    by_hour = year.groupby(year.index.hour).mean()
    assert 40 < year.mean() < 90
    assert 19 <= by_hour.idxmax() <= 22
    assert 12 <= by_hour.idxmin() <= 16
    by_day = year.groupby(year.index.day_name()).mean()
    assert by_day["Sunday"] < 0.8 * by_day["Wednesday"]
    assert 0.6 < year.autocorr(24) < 0.95


def test_there_are_spikes_zeros_and_negative_hours(year):
    assert year.max() > 3 * year.mean()
    assert 0.005 < (year < 0).mean() < 0.15
    assert (year == 0).any()


def test_prices_are_whole_cents_within_the_limits_of_their_date():
    prices = synthetic_prices("2019-01-01", "2019-12-31").to_series()
    assert prices.min() == 0
    assert prices.max() <= 180.3
    assert prices.equals(prices.round(2))


def test_a_day_depends_on_its_date_and_the_seed_alone():
    long = synthetic_prices("2024-01-01", "2024-03-01", seed=4).days[40]
    alone, other = (synthetic_prices(long.date, long.date, seed=s).days[0] for s in (4, 5))
    assert np.array_equal(long.values, alone.values)
    assert not np.array_equal(long.values, other.values)


@pytest.mark.parametrize(
    ("day", "minutes", "periods"),
    [
        ("2024-03-31", None, 23),
        ("2024-10-27", None, 25),
        ("2025-10-01", None, 96),
        ("2025-10-26", None, 100),
        ("2025-10-26", 60, 25),
        ("2024-03-31", 15, 92),
    ],
)
def test_periods_follow_the_market(day, minutes, periods):
    assert synthetic_prices(day, day, minutes=minutes).days[0].values.size == periods


def test_markets_are_labelled_whole_and_consistent():
    markets = synthetic_markets("2024-03-01", "2024-05-31", seed=3)
    for prices in markets.all_prices:
        assert prices.synthetic
        assert prices.source.startswith("synthetic")
        assert [day.whole for day in prices] == [True] * 92
    price, reserve = markets.day_ahead.to_series(), markets.reserve
    assert price.equals(synthetic_prices("2024-03-01", "2024-05-31", seed=3).to_series())
    assert 1 < (markets.intraday[0].to_series() - price).std() < 6
    assert reserve.capacity.to_series().between(1, 200).all()
    assert reserve.activated.to_series().between(0, 1).all()
    assert (markets.imbalance.surplus.to_series() <= price).all()
    assert (markets.imbalance.shortfall.to_series() >= price).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"end": "2023-12-31"}, "is before start"),
        ({"end": "soon"}, "end: 'soon' is not a date"),
        ({"seed": -1}, "seed must be"),
        ({"minutes": 30}, "15 or 60 minutes"),
    ],
)
def test_bad_arguments_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        synthetic_prices(**{"start": "2024-01-01", "end": "2024-01-02"} | keys)
