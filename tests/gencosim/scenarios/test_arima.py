import sys

import numpy as np
import pytest
from fleets import made_prices
from pasts import past_of
from scipy.signal import lfilter

from gencosim import InputError
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import Arima


def test_it_recovers_a_known_autoregression():
    shocks = np.random.default_rng(2).normal(0, 2, 70 * 24)
    shocks[-1] = 6
    noise = lfilter([1], [1, -0.8], shocks)
    past = past_of(made_prices("2024-06-04", *(100 + noise.reshape(-1, 24))))
    method = Arima(order=(1, 0, 0), seasonal_order=(0, 0, 0), count=2000)
    paths = method.generate(past).prices - 100

    # The mean decays by 0.8 an hour, and the deviation grows to 2 / sqrt(1 - 0.64).
    assert paths.mean(axis=0) == pytest.approx(noise[-1] * 0.8 ** np.arange(1, 25), abs=1.5)
    assert paths[:, 12:].std() == pytest.approx(10 / 3, rel=0.15)
    assert np.corrcoef(paths[:, 15], paths[:, 16])[0, 1] == pytest.approx(0.8, abs=0.05)


def test_the_default_model_follows_a_daily_shape_through_zero():
    shape = 20 + 40 * np.cos(np.arange(24) * np.pi / 12)
    days = shape + np.random.default_rng(0).normal(0, 1, (15, 24))
    scenarios = Arima().generate(past_of(made_prices("2024-06-04", *days)))
    assert scenarios.point[shape > 0] == pytest.approx(shape[shape > 0], abs=2)
    # Below zero, paths are held back to the negative prices seen lately.
    assert days.min() <= scenarios.prices.min() < scenarios.point[shape < -1].max() < -4


def test_the_seed_changes_the_paths():
    prices = synthetic_prices("2024-01-01", "2024-01-20")
    method = Arima(order=(1, 0, 0), seasonal_order=(0, 1, 0))
    first, again, other = (method.generate(past_of(prices, seed=s)).prices for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_without_statsmodels_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "statsmodels", None)
    with pytest.raises(InputError, match="needs statsmodels; install gencosim with its extra"):
        Arima()
