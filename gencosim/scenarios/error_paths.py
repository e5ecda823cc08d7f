"""From a forecast's past errors to the spread of its scenarios. Arrays hold a row a day."""

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.scenarios.predictors import smooth

LARGEST_ERROR = 8.0
"""In units of recent volatility. Beyond it, one freak day would bias a year of forecasts."""
_LEAST_SIZE = 0.3
_HALF_LIFE_DAYS = 4


def at_current_size(errors: Floats) -> Floats:
    """Each day's errors, divided by the size of those just before it, times that of the latest."""
    sizes = np.abs(errors).mean(axis=1, keepdims=True)
    # The first day has no errors before it, so the first week's stand in.
    seeded = np.vstack([np.full((3, 1), sizes[:7].mean()), sizes])
    usual = smooth(seeded, _HALF_LIFE_DAYS)[2:] + _LEAST_SIZE
    scaled: Floats = (errors / usual[:-1]).clip(-LARGEST_ERROR, LARGEST_ERROR) * usual[-1]
    return scaled


def error_paths(errors: Floats, count: int) -> Floats:
    """`count` whole-day paths that stand for all of `errors`, a row a day.

    Drawing `count` days would leave sampling noise in each hour's distribution, on which the
    commitment depends. So each hour's errors are cut into `count` equally likely slices, and the
    slices' means are dealt out in the order in which the latest days ranked in that hour. That
    keeps the rank correlation between hours.
    """
    days = len(errors)
    rising = np.sort(errors, axis=0)
    sums = np.vstack([np.zeros_like(rising[:1]), rising.cumsum(axis=0)])
    cuts = np.linspace(0, days, count + 1)
    below = np.minimum(cuts.astype(int), days - 1)
    sums_at_cuts = sums[below] + (cuts - below)[:, None] * rising[below]
    slices = np.diff(sums_at_cuts, axis=0) * count / days
    latest = errors[np.arange(-count, 0) % days]
    ranks = latest.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.take_along_axis(slices, ranks, axis=0)
