from dataclasses import replace

import numpy as np
import pytest
from fleets import made_prices
from pasts import past_of, series_of

from gencosim import DataError
from gencosim.market import DatedSeries
from gencosim.scenarios import MonteCarlo

FORECAST = 50.0 + np.arange(24)
DAY = made_prices("2024-05-02", FORECAST)


def generate(minutes=60, guess=None, spread=None, **keys):
    series = {"guess": guess or series_of(DAY), "spread": spread}
    method = MonteCarlo(**{"forecast": "guess", "variance": 25, "count": 4000} | keys)
    return method.generate(past_of(DAY, "2024-05-02", minutes=minutes, **series))


def test_paths_have_the_given_mean_and_variance_and_independent_hours():
    variance = np.linspace(1, 100, 24)
    scenarios = generate(variance="spread", spread=series_of(made_prices("2024-05-02", variance)))
    assert scenarios.point.tolist() == FORECAST.tolist()
    assert scenarios.prices.mean(axis=0) == pytest.approx(FORECAST, abs=0.01)
    assert scenarios.prices.var(axis=0) == pytest.approx(variance, rel=0.12)
    assert np.corrcoef(scenarios.prices[:, 3:5].T)[0, 1] == pytest.approx(0, abs=0.08)


@pytest.mark.parametrize("minutes", [60, 15])
def test_correlation_is_between_errors_an_hour_apart(minutes):
    paths = generate(minutes, correlation=0.7).prices[:, :: 60 // minutes]
    assert np.corrcoef(paths[:, 10:13].T)[0] == pytest.approx([1, 0.7, 0.49], abs=0.06)
    assert paths.std(axis=0) == pytest.approx(5, rel=0.07)


def test_one_value_a_day_stands_for_every_period():
    times = DAY.days[0].day.start.timestamp() + 86400 * np.arange(-1, 1)
    daily = DatedSeries("guess", times, [10, 70], times - 86400)
    assert (generate(guess=daily, variance=0).prices == 70).all()


def test_a_forecast_published_after_the_gate_is_refused():
    with pytest.raises(DataError, match=r"period 14 \(13:00\), was published by the gate"):
        generate(guess=series_of(DAY, -24))


def test_a_missing_hour_is_not_filled():
    guess, kept = series_of(DAY), np.arange(24) != 7
    holed = replace(guess, **{k: getattr(guess, k)[kept] for k in ("times", "values", "published")})
    with pytest.raises(DataError, match=r'"guess": no value for 2024-05-02, period 8 \(07:00\)'):
        generate(guess=holed)


def test_a_negative_variance_is_refused():
    with pytest.raises(DataError, match=r'"spread": the variance .* is negative \(-4\)'):
        generate(variance="spread", spread=series_of(made_prices("2024-05-02", -4)))
