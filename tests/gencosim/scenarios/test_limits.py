"""Absurd sizes are refused when they are given, and large ones are not."""

import datetime as dt
from functools import partial

import numpy as np
import pytest
from studies import command, write_study

from gencosim import InputError
from gencosim.market import DeliveryDay
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import (
    Arima,
    Forecast,
    History,
    MonteCarlo,
    Past,
    Reduced,
    Scenarios,
    reduce_scenarios,
)


@pytest.mark.parametrize(
    "method", [Forecast, History, Arima, partial(MonteCarlo, forecast="f", variance=1)]
)
def test_every_method_takes_a_count_up_to_the_limit(method):
    assert method(count=20_000).count == 20_000
    with pytest.raises(InputError, match="count: 20,001 scenarios are above the limit of 20,000; "):
        method(count=20_001)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("count = 10000000", "count: 10,000,000 scenarios are above the limit of 20,000"),
        ("reduce_to = 10000000", "reduce_to (count in Python): 10,000,000 scenarios are above"),
        (
            "count = 10001\nreduce_to = 5",
            "10,001 scenarios to reduce are above the limit of 10,000",
        ),
        ("count = 10000\nreduce_to = 251", 'limit of 250; keep fewer, or use the "backward"'),
        (f"windows_days = {list(range(14, 65))}", "windows_days: 51 fitting windows"),
        (f"series = {[f's{n}' for n in range(101)]}", "series: 101 series"),
    ],
)
def test_a_study_is_refused_in_one_line(tmp_path, capsys, keys, cause):
    study = write_study(tmp_path, scenarios=f"[scenarios]\n{keys}")
    status, _, error = command(capsys, "run", study, "--out", tmp_path / "out")
    assert status == 1 and len(error.splitlines()) == 1
    assert "study.toml: scenarios: " in error and cause in error
    assert not (tmp_path / "out").exists()


def test_following_the_advice_is_accepted():
    many = Forecast(count=10_000)
    assert Reduced(method=many, count=250).count == 250
    assert Reduced(method=many, count=5_000, reduction="backward").count == 5_000


def test_ready_scenarios_are_counted_before_their_distances_are_taken():
    many = Scenarios(np.zeros((15_000, 1)))
    assert reduce_scenarios(many, 15_000) is many
    with pytest.raises(InputError, match="reduction: 15,000 scenarios to reduce"):
        reduce_scenarios(many, 10, "backward")


@pytest.mark.parametrize("method", ["forward", "backward"])
def test_a_reduction_of_many_finds_the_clusters(method):
    """More scenarios than the backward reduction looks at in one go."""
    centres = np.repeat([10.0, 50.0, 90.0], [600, 300, 300])[:, None]
    many = Scenarios(centres + np.random.default_rng(0).normal(0, 0.1, (1200, 4)))
    three = reduce_scenarios(many, 3, method)
    assert three.prices.mean(axis=1) == pytest.approx([10, 50, 90], abs=0.3)
    assert three.probabilities == pytest.approx([0.5, 0.25, 0.25])


def test_spans_longer_than_the_prices_mean_all_of_them():
    past = Past(DeliveryDay(dt.date(2024, 3, 1)), synthetic_prices("2024-01-01", "2024-02-29"))
    absurd, long = (
        Forecast(windows_days=[days], error_days=days, refit_days=days).generate(past)
        for days in (10**30, 10**6)
    )
    assert (absurd.prices == long.prices).all()
