import datetime as dt
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fleets import made_prices
from pasts import past_of, series_of

from gencosim import DataError
from gencosim.market import DatedSeries, DeliveryDay, Prices, read_prices
from gencosim.market.holidays import holidays
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import Forecast, History, ridge
from gencosim.scenarios.error_paths import error_paths
from gencosim.scenarios.network import Network
from gencosim.scenarios.predictors import smooth
from gencosim.scenarios.scores import score
from gencosim.scenarios.warp import Warp


@pytest.fixture(scope="module")
def prices():
    return synthetic_prices("2023-06-01", "2024-06-30")


def mean_scores(method, prices, days, **series):
    pasts = (past_of(prices, str(day.date), minutes=day.day.minutes, **series) for day in days)
    rows = [score(method.generate(past), day.values) for past, day in zip(pasts, days, strict=True)]
    return pd.DataFrame(rows).mean()


def test_it_beats_history_and_is_calibrated_on_synthetic_prices(prices):
    days = prices.days[-150:]
    ours, history = mean_scores(Forecast(), prices, days), mean_scores(History(), prices, days)
    assert ours.forecast_crps < 0.7 * history.forecast_crps
    assert 0.85 <= ours.covered_90 <= 0.95


def test_it_nears_the_best_possible_error_of_a_known_process():
    # Each day keeps 0.8 of yesterday's level, so no forecast can beat 5 * sqrt(2 / pi) = 3.99.
    shocks, levels = np.random.default_rng(3).normal(0, 5, 700), [0.0]
    for shock in shocks:
        levels.append(0.8 * levels[-1] + shock)
    prices = made_prices("2022-01-01", *(100 + np.array(levels)))
    ours = mean_scores(Forecast(), prices, prices.days[-100:]).forecast_mae
    assert ours == pytest.approx(np.abs(shocks[-100:]).mean(), rel=0.12)


@pytest.mark.parametrize(
    ("day", "price"),
    [("2024-04-30", 80), ("2024-05-01", 40), ("2024-05-04", 60), ("2024-05-05", 40)],
)
def test_it_learns_weekends_and_takes_a_holiday_as_a_sunday(day, price):
    week = [80, 80, 80, 80, 80, 60, 40]
    dates = pd.date_range("2023-01-02", "2024-05-05")
    values = [40 if date.date() in holidays(date.year) else week[date.weekday()] for date in dates]
    scenarios = Forecast().generate(past_of(made_prices("2023-01-02", *values), day))
    assert scenarios.point == pytest.approx(price, abs=6)


@pytest.mark.parametrize("days_ago", [1, 5])
@pytest.mark.parametrize("spike", [3000, -500])
def test_one_spike_does_not_become_the_forecast(prices, days_ago, spike):
    days = list(prices)
    values = np.where(np.arange(24) == 20, spike, days[-days_ago].values)
    days[-days_ago] = replace(days[-days_ago], values=values)
    calm, spiked = (Forecast().generate(past_of(p)) for p in (prices, Prices(tuple(days))))
    assert np.abs(spiked.point - calm.point).mean() < 10
    assert -30 < spiked.prices.min() < spiked.prices.max() < 400


def test_negative_prices_are_foreseen_only_where_some_were_seen(prices):
    floored = Prices(tuple(replace(day, values=day.values.clip(0)) for day in prices))
    assert Forecast().generate(past_of(prices)).prices.min() < 0
    assert Forecast().generate(past_of(floored)).prices.min() == 0


def test_paths_keep_the_correlation_between_hours(prices):
    paths = Forecast().generate(past_of(prices)).prices
    correlation = np.corrcoef(paths[:, [19, 20, 2]].T)
    assert correlation[0, 1] > 0.8 > correlation[0, 2]


def test_the_spread_follows_recent_errors():
    noise = np.random.default_rng(0).standard_normal((200, 1))

    def spread(lately):
        sizes = np.where(np.arange(200)[:, None] < 180, 3, lately)
        past = past_of(made_prices("2024-01-01", *(100 + sizes * noise)))
        return Forecast().generate(past).prices.std()

    assert 3 < spread(15) / spread(3) < 7


def test_fifty_scenarios_have_the_mean_and_spread_of_five_hundred(prices):
    few, many = (Forecast(count=count).generate(past_of(prices)) for count in (50, 500))
    assert few.point == pytest.approx(many.point, abs=0.1)
    assert few.prices.std(axis=0) == pytest.approx(many.prices.std(axis=0), rel=0.05)


def test_prices_older_than_the_longest_window_do_not_matter(prices):
    method = Forecast(windows_days=[150], error_days=100)
    shorter = replace(prices, days=prices.days[-180:])
    assert np.array_equal(*(method.generate(past_of(p)).prices for p in (prices, shorter)))


def test_a_gap_before_the_day_widens_the_scenarios_and_is_noted(prices):
    near, far = (Forecast().generate(past_of(prices, day)) for day in ("2024-07-01", "2024-07-29"))
    assert near.notes == ()
    assert "latest whole day of prices is 2024-06-30" in far.notes[0]
    assert far.prices.std(axis=0).mean() > 1.1 * near.prices.std(axis=0).mean()


def test_a_series_helps_only_if_it_is_published_by_the_gate(prices):
    days, method = prices.days[-25:], Forecast(series=["guess"])
    alone = mean_scores(Forecast(), prices, days).forecast_mae
    early = mean_scores(method, prices, days, guess=series_of(prices, noise=3)).forecast_mae
    late = mean_scores(method, prices, days, guess=series_of(prices, 1)).forecast_mae
    assert early < 0.5 * alone
    assert late == pytest.approx(alone, rel=0.1)


def test_the_unit_of_a_series_does_not_matter(prices):
    guess = series_of(prices, noise=3)
    one, other = (
        Forecast(series=["guess"]).generate(past_of(prices, "2024-06-20", guess=series))
        for series in (guess, replace(guess, values=5000 - 1000 * guess.values))
    )
    assert one.prices == pytest.approx(other.prices, abs=0.011)


@pytest.mark.parametrize(
    ("first", "last", "note"),
    [
        (dt.date(2023, 6, 1), dt.date(2024, 6, 19), "was not published in time"),
        (dt.date(2024, 6, 18), dt.date(2024, 6, 30), "has too few earlier values"),
    ],
)
def test_a_series_that_falls_short_is_left_out_with_a_note(prices, first, last, note):
    past = past_of(prices, "2024-06-20", guess=series_of(prices.between(first, last)))
    scenarios = Forecast(series=["guess"]).generate(past)
    assert scenarios.notes == (f'series "guess" {note}; it is left out',)
    assert np.array_equal(scenarios.prices, Forecast().generate(past).prices)


def test_a_constant_daily_series_changes_nothing(prices):
    times = np.array([day.day.start.timestamp() for day in prices])
    gas = DatedSeries("gas", times, np.full(times.size, 31.7), times + 86400)
    past = past_of(prices, gas=gas)
    scenarios = Forecast(series=["gas"]).generate(past)
    assert scenarios.notes == ()
    assert scenarios.prices == pytest.approx(Forecast().generate(past).prices, abs=0.011)


def test_an_unknown_series_is_refused(prices):
    with pytest.raises(DataError, match='no series "gues"; did you mean "guess"'):
        Forecast(series=["gues"]).generate(past_of(prices, guess=series_of(prices)))


def test_the_first_quarter_hour_day_is_flat_in_each_hour_and_says_so():
    past = past_of(synthetic_prices("2025-08-01", "2025-09-30"), minutes=15)
    scenarios = Forecast().generate(past)
    assert past.day == DeliveryDay(dt.date(2025, 10, 1), 15)
    assert not np.ptp(scenarios.prices.reshape(-1, 24, 4), axis=2).any()
    assert "flat in each hour" in scenarios.notes[0]


def test_later_days_take_the_shape_within_each_hour_from_recent_days():
    shape = np.tile([47.0, 49, 51, 53], 24)
    days = (*made_prices("2025-09-01", *[50] * 30), *made_prices("2025-10-01", shape, minutes=15))
    scenarios = Forecast().generate(past_of(Prices(days), minutes=15))
    assert (scenarios.point, scenarios.notes) == (pytest.approx(shape), ())


def test_error_paths_by_hand():
    errors = np.array([[1.0, 40], [7, 10], [5, 20], [3, 30]])
    # Halves average 2 and 6, and 15 and 35; the last two days rank (high, low) and (low, high).
    assert error_paths(errors, 2).tolist() == [[6, 15], [2, 35]]


def test_ridge_errors_are_those_of_fits_that_leave_the_day_out():
    rng = np.random.default_rng(0)
    # Errors this small leave the robust weights at 1.
    x, y = rng.standard_normal((1, 4, 20)), 1e-5 * rng.standard_normal((1, 20))
    _, errors = ridge.fit(x, y, windows=[20], penalty=2, error_days=20)
    for day in range(20):
        rest, target = np.delete(x[0], day, axis=1), np.delete(y[0], day)
        fitted = np.linalg.solve(rest @ rest.T + 2 * np.eye(4), rest @ target)
        assert errors[0, day] == pytest.approx(y[0, day] - fitted @ x[0, :, day], rel=1e-6)


def test_the_warp_stretches_shelves_and_can_be_undone():
    warp = Warp.around(np.array([[0.0] * 50 + [100.0] * 50]))
    prices = np.array([[-500, 0, 5, 50, 55, 100, 4000.0]])
    assert warp.restore(warp.stretch(prices)) == pytest.approx(prices, abs=1e-6)
    assert np.diff(warp.stretch(np.array([[100, 105.0]]))) > np.diff(
        warp.stretch(np.array([[300, 305.0]]))
    )


@pytest.fixture(scope="module")
def omie(real):
    return read_prices([real / "data/day_ahead_hourly.csv", real / "data/day_ahead_15min.csv"])


@pytest.mark.parametrize("year", [2022, 2024])
def test_accuracy_and_coverage_on_real_prices(omie, year):
    days = omie.between(dt.date(year, 1, 1), dt.date(year, 12, 31)).days
    ours, history = mean_scores(Forecast(), omie, days), mean_scores(History(), omie, days)
    assert 0.85 <= ours.covered_90 <= 0.95
    assert ours.forecast_crps < 0.65 * history.forecast_crps
    if year == 2024:
        # An independent implementation scored 26.3 with history and 14.4 with a plain ridge.
        assert history.forecast_mae == pytest.approx(26.3, abs=0.1)
        assert ours.forecast_mae < 14.4


def test_coverage_on_real_quarter_hours(omie):
    days = [day for day in omie if day.day.minutes == 15]
    assert 0.85 <= mean_scores(Forecast(), omie, days).covered_90 <= 0.95


def test_the_network_learns_a_bend_that_a_line_cannot():
    x = np.random.default_rng(0).uniform(-2, 2, (24, 3, 200))
    y = np.abs(x[:, 0]) + x[:, 1]
    network = Network.fit(x[:, :, :150], y[:, :150])
    # The best straight line errs by 0.5 on average.
    assert np.abs(network.predict(x[:, :, 150:]) - y[:, 150:]).mean() < 0.1


def test_the_network_joins_in_only_with_two_years_of_history():
    prices = synthetic_prices("2022-06-01", "2024-06-30")

    def differs(day):
        past = past_of(prices, day)
        one, other = (Forecast(network_weight=w).generate(past).prices for w in (0, 0.5))
        return not np.array_equal(one, other)

    assert [differs("2024-03-01"), differs("2024-06-30")] == [False, True]


@pytest.mark.parametrize(("rows", "half_life"), [(1, 3), (100, 25), (3500, 2)])
def test_running_means_are_those_of_pandas_however_long(rows, half_life):
    values = np.random.default_rng(0).normal(50, 200, (rows, 3))
    expected = pd.DataFrame(values).ewm(halflife=half_life).mean().to_numpy()
    assert smooth(values, half_life) == pytest.approx(expected, abs=1e-9)


def test_importing_the_methods_leaves_out_the_slow_libraries():
    slow = "scipy.signal", "scipy.spatial", "statsmodels"
    code = f"import sys, gencosim.scenarios; print([n for n in {slow} if n in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
