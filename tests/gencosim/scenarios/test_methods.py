"""What every scenario method must do."""

import datetime as dt
import pickle
from dataclasses import replace

import numpy as np
import pytest
from fleets import iberian_fleet, made_prices
from pasts import past_of, series_of

from gencosim import DataError, InputError, Strategy, backtest, marginal_cost_bids
from gencosim.market import Markets, Prices
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import Arima, Forecast, History, MonteCarlo, Reduced, Scenarios

SMALL_ARIMA = Arima(order=(1, 0, 0), seasonal_order=(0, 1, 0), window_days=14)
FROM_PRICES = {"forecast": Forecast(), "history": History(count=14), "arima": SMALL_ARIMA}
METHODS = FROM_PRICES | {
    "forecast with a series": Forecast(series=["guess"]),
    "monte carlo": MonteCarlo(forecast="guess", variance=100),
    "reduced forward": Reduced(method=Forecast(), count=5),
    "reduced backward": Reduced(method=History(), count=5, reduction="backward"),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
from_prices = pytest.mark.parametrize("method", FROM_PRICES.values(), ids=FROM_PRICES)


class RunWhenDear(Strategy):
    """Bids that move with the scenarios, which it keeps."""

    def __init__(self):
        self.seen = []

    def bid(self, view):
        self.seen.append(view.scenarios)
        wanted = dict.fromkeys(view.state, view.scenarios.point > 50)
        return marginal_cost_bids(view, wanted, markup=view.scenarios.prices.std())


def replay(method, prices, guess, start, end, **options):
    strategy, markets = RunWhenDear(), Markets(day_ahead=prices, series={"guess": guess})
    result = backtest(
        iberian_fleet(), strategy, markets, start=start, end=end, scenarios=method, **options
    )
    return strategy.seen, result


def same(one, other):
    return all(
        np.array_equal(getattr(one, key), getattr(other, key))
        for key in ("prices", "probabilities", "point")
    )


@every_method
def test_a_changed_future_changes_neither_scenarios_nor_bids(method):
    # The history is long enough for the network, and the day is one on which models are refitted.
    prices, day = synthetic_prices("2022-05-01", "2024-06-24"), dt.date(2024, 6, 23)
    guess = series_of(prices, noise=10)
    later = [replace(d, values=300 - d.values) for d in prices if d.date >= day]
    gate = dt.datetime(2024, 6, 22, 10, tzinfo=dt.UTC).timestamp()
    other_prices = replace(prices, days=(*prices.before(day), *later))
    other_guess = replace(guess, values=guess.values + 90 * (guess.published > gate))

    seen, result = replay(method, prices, guess, "2024-06-22", "2024-06-24")
    other_seen, other = replay(method, other_prices, other_guess, "2024-06-22", "2024-06-24")

    assert [same(*pair) for pair in zip(seen, other_seen, strict=True)] == [True, True, False]
    assert result.days[1].packed_curves == other.days[1].packed_curves
    assert result.days[2].packed_curves != other.days[2].packed_curves


@every_method
def test_a_backtest_crosses_from_hours_to_quarter_hours(method):
    prices = synthetic_prices("2025-07-01", "2025-10-03")
    seen, result = replay(method, prices, series_of(prices, noise=10), "2025-09-30", "2025-10-02")
    assert [scenarios.prices.shape[1] for scenarios in seen] == [24, 96, 96]
    assert (result.daily["forecast_mae"] < 30).all()


@every_method
@pytest.mark.parametrize(
    ("day", "minutes", "periods"),
    [
        ("2024-03-31", 60, 23),
        ("2024-10-27", 60, 25),
        ("2026-03-29", 15, 92),
        ("2025-10-26", 15, 100),
    ],
)
def test_clock_changes(method, day, minutes, periods):
    date = dt.date.fromisoformat(day)
    prices = synthetic_prices(date - dt.timedelta(days=55), date + dt.timedelta(days=1))
    for delivery, size in ((day, periods), (str(prices.days[-1].date), 1440 // minutes)):
        past = past_of(prices, delivery, minutes=minutes, guess=series_of(prices))
        assert method.generate(past).prices.shape[1] == size


@every_method
def test_a_run_that_starts_later_with_copied_inputs_gets_the_same_scenarios(method):
    prices = synthetic_prices("2022-05-01", "2024-06-24")
    inputs = method, prices, series_of(prices, noise=10)
    whole, _ = replay(*inputs, "2024-06-21", "2024-06-24")
    part, _ = replay(*pickle.loads(pickle.dumps(inputs)), "2024-06-24", "2024-06-24")
    assert same(whole[-1], part[0])


@from_prices
@pytest.mark.parametrize("price", [0.0, -5.0, 42.5])
def test_constant_prices_are_forecast_exactly(method, price):
    scenarios = method.generate(past_of(made_prices("2024-04-01", *[price] * 30)))
    assert scenarios.prices == pytest.approx(price, abs=0.011)


@from_prices
def test_scenarios_respect_the_price_limits_of_their_date(method):
    days = np.random.default_rng(1).choice([0, 180.3], (30, 24))
    scenarios = method.generate(past_of(made_prices("2019-01-01", *days)))
    assert (scenarios.prices.min(), scenarios.prices.max()) == (0, 180.3)


@from_prices
def test_days_with_a_missing_price_are_passed_over(method):
    prices = synthetic_prices("2024-01-01", "2024-02-15")
    *before, holed, last = prices
    holed = replace(holed, values=np.where(np.arange(24) == 5, np.nan, holed.values))
    assert same(
        method.generate(past_of(Prices((*before, holed, last)))),
        method.generate(past_of(Prices((*before, last)))),
    )


@from_prices
def test_too_little_history_is_refused_and_just_enough_serves(method):
    prices = synthetic_prices("2024-01-01", dt.date(2024, 1, method.history_days))
    assert np.ptp(method.generate(past_of(prices)).prices, axis=0).max() > 1
    with pytest.raises(DataError, match=f"need {method.history_days} earlier days"):
        method.generate(past_of(replace(prices, days=prices.days[1:])))


def test_history_is_the_latest_days_by_clock_time():
    prices = made_prices("2024-03-28", 1, np.arange(24), 100 + np.arange(24))
    scenarios = History(count=2).generate(past_of(prices))
    hours = [0, 1, *range(3, 24)]
    assert scenarios.prices.tolist() == [hours, [100 + hour for hour in hours]]
    assert scenarios.probabilities.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        (Forecast(), "count", 0),
        (Forecast(), "count", 2.5),
        (Forecast(), "windows_days", []),
        (Forecast(), "windows_days", [364, 3]),
        (Forecast(), "error_days", 5),
        (Forecast(), "penalty", 0),
        (Forecast(), "penalty", float("nan")),
        (Forecast(), "refit_days", 0),
        (Forecast(), "network_weight", 1.1),
        (Forecast(), "series", "wind"),
        (Forecast(), "cuont", 50),
        (History(), "count", "50"),
        (Arima(), "order", (1, 2, 0)),
        (Arima(), "seasonal_order", (1, 1)),
        (Arima(), "window_days", 7),
        (Arima(), "refit_days", -1),
        (METHODS["monte carlo"], "variance", -1),
        (METHODS["monte carlo"], "variance", True),
        (METHODS["monte carlo"], "correlation", 1.5),
        (METHODS["reduced forward"], "count", 0),
        (METHODS["reduced forward"], "reduction", "sideways"),
        (METHODS["reduced forward"], "method", "history"),
    ],
)
def test_settings_out_of_range_are_refused_by_name(method, key, value):
    with pytest.raises(InputError, match=f"^scenarios: .*{key}"):
        method.replace(**{key: value})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"prices": [[1, np.nan]]}, "finite price"),
        ({"prices": []}, "finite price"),
        ({"prices": [[1], [2]], "probabilities": [1]}, "need 2 probabilities"),
        ({"prices": [[1], [2]], "probabilities": [1.5, -0.5]}, "none negative"),
        ({"prices": [[1], [2]], "probabilities": [0.5, 0.4]}, "add up to 0.9"),
        ({"prices": [[1], [2]], "point": [1, 2]}, "point forecast"),
    ],
)
def test_malformed_scenarios_are_refused(arguments, cause):
    with pytest.raises(DataError, match=cause):
        Scenarios(**arguments)
