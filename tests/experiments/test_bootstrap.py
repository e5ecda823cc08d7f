"""Coverage of the intervals on series whose true mean is zero.

Run as a script, this file prints the manual's table of coverage.
"""

import numpy as np
import pytest
from scipy.signal import lfilter

from gencosim.experiments.comparison.bootstrap import MIN_DAYS, intervals


def autoregression(shocks, phi):
    return lfilter([1], [1, -phi], shocks, axis=0)


SERIES = {
    "Independent, normal": lambda rng, size: rng.standard_normal(size),
    "AR(1) 0.5, normal": lambda rng, size: autoregression(rng.standard_normal(size), 0.5),
    "AR(1) 0.8, normal": lambda rng, size: autoregression(rng.standard_normal(size), 0.8),
    "AR(1) 0.5, Student's t(3)": lambda rng, size: autoregression(rng.standard_t(3, size), 0.5),
    "AR(1) 0.5, lognormal": lambda rng, size: autoregression(
        rng.lognormal(size=size) - np.exp(0.5), 0.5
    ),
    "AR(1) 0.9 under as much noise": lambda rng, size: (
        autoregression(rng.standard_normal(size), 0.9) * np.sqrt(1 - 0.9**2)
        + rng.standard_normal(size)
    ),
}


def coverage(series, days, trials, strategies=None):
    """How often one difference is covered; or, given `strategies`, all their pairs at once."""
    rng, held = np.random.default_rng(0), 0
    for _ in range(trials):
        daily = SERIES[series](rng, (100 + days, strategies or 1))[100:]
        if strategies:
            one, other = np.triu_indices(strategies, 1)
            daily = daily[:, one] - daily[:, other]
        low, high = intervals(daily, rng)
        held += ((low <= 0) & (high >= 0)).all()
    return held / trials


@pytest.mark.parametrize("series", list(SERIES)[:5])
def test_one_interval_covers_about_95_percent(series):
    assert 0.92 <= coverage(series, 182, 600) <= 0.985


def test_a_slow_drift_under_noise_is_nearly_covered():
    assert coverage("AR(1) 0.9 under as much noise", 182, 600) >= 0.9


def test_the_shortest_backtest_is_covered_too():
    assert 0.91 <= coverage("AR(1) 0.5, normal", MIN_DAYS, 600) <= 0.985


@pytest.mark.parametrize("series", ["AR(1) 0.5, normal", "AR(1) 0.5, Student's t(3)"])
def test_all_pairs_are_covered_at_once(series):
    # Ten uncorrected intervals would all hold about 72 % of the time.
    assert 0.92 <= coverage(series, 182, 200, strategies=5) < 1


def test_width_is_near_the_true_standard_error():
    rng = np.random.default_rng(0)
    draws = [SERIES["AR(1) 0.5, normal"](rng, (3650, 1)) for _ in range(20)]
    half = np.mean([np.ptp(intervals(daily, rng)) / 2 for daily in draws])
    assert half == pytest.approx(1.96 / (1 - 0.5) / np.sqrt(3650), rel=0.08)


def test_more_comparisons_widen_each_interval():
    daily = np.random.default_rng(0).standard_normal((3650, 40))
    alone = np.ptp(intervals(daily[:, :1], np.random.default_rng(1)))
    among = np.ptp(intervals(daily, np.random.default_rng(1))[:, 0])
    # Normal quantiles for 40 independent comparisons and for one.
    assert among / alone == pytest.approx(3.22 / 1.96, rel=0.12)


def test_spikes_lengthen_their_own_side():
    daily = np.random.default_rng(0).normal(10, 1, (90, 1))
    daily[[10, 40, 70]] = 200
    low, high = intervals(daily, np.random.default_rng(0))
    assert low > 0
    assert high - daily.mean() > 2 * (daily.mean() - low)


def test_a_difference_on_one_day_is_not_judged_and_spoils_no_other():
    daily = np.zeros((90, 2))
    daily[40, 0] = 1000
    daily[:, 1] = np.random.default_rng(0).normal(1, 1, 90)
    (low, other_low), (high, other_high) = intervals(daily, np.random.default_rng(0))
    assert np.isnan([low, high]).all()
    assert 0 < other_low < 1 < other_high < 2


def test_a_constant_difference_is_exact():
    bounds = intervals(np.full((60, 1), 0.1), np.random.default_rng(0))
    assert bounds == pytest.approx(np.full((2, 1), 0.1))


if __name__ == "__main__":
    for name in SERIES:
        cells = (
            f"{100 * coverage(name, days, 1000):.0f} / {100 * coverage(name, days, 400, 5):.0f}"
            for days in (28, 91, 182, 365)
        )
        print("|", " | ".join([name, *cells]), "|")
