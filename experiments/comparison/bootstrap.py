"""Intervals for mean daily differences, from the stationary bootstrap of the `arch` package.

The resampling is Politis and Romano's (1994), with the block length of Politis and White (2004).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.fft import dct
from scipy.special import stdtrit

from gencosim.market.arrays import Floats

MIN_DAYS = 20
"""With fewer days the autocorrelation cannot be judged, and no interval is given."""
CENT = 0.005
"""Profits that are closer than this are the same."""
_SLIGHT_DAYS, _SLIGHT_LOSS, _WIDE_SWING = 0.05, 0.01, 0.8
_FEWEST_DIFFERING_DAYS = 8
_RESAMPLES = 4_000
_CELLS_AT_ONCE = 50_000


def intervals(daily: Floats, confidence: float | Floats = 0.95) -> Floats:
    """The lower and upper bound of each column's true mean, or NaN where it cannot be judged.

    `daily` has a row a day. A column's bounds depend on nothing but that column: not on the
    others, and not on a seed. Several confidences give a row each, within each bound.
    """
    bounds = np.full((2, *np.shape(confidence), daily.shape[1]), np.nan)
    if len(daily) < MIN_DAYS:
        return bounds
    # A constant has no block length, and needs none.
    constant = np.ptp(daily, axis=0) < CENT
    bounds[..., constant] = daily[:, constant].mean(axis=0)
    varied = ~constant & ((np.abs(daily) >= CENT).sum(axis=0) >= _FEWEST_DIFFERING_DAYS)
    if varied.any():
        bounds[..., varied] = _studentized(daily[:, varied], (1 - np.asarray(confidence)) / 2)
    # A lead that swings widely can stretch its interval past zero, though it hardly went there.
    bounds[0] = np.maximum(bounds[0], np.where(held(daily), daily.min(0).clip(min=0), -np.inf))
    bounds[1] = np.minimum(bounds[1], np.where(held(-daily), daily.max(0).clip(max=0), np.inf))
    return bounds


def held(daily: Floats) -> NDArray[np.bool_]:
    """Which columns are ahead on `MIN_DAYS` or more, and behind on none or next to none.

    Only a lead that swings widely may be behind, on one day in twenty and by 1 % of its gains. Its
    own best days inflate its standard error, whereas a slow drift that grazes zero is no lead.
    """
    ahead, behind = daily >= CENT, daily <= -CENT
    rarely = behind.sum(axis=0) <= _SLIGHT_DAYS * ahead.sum(axis=0)
    slightly = -daily.sum(axis=0, where=behind) <= _SLIGHT_LOSS * daily.sum(axis=0, where=ahead)
    swings = daily.std(axis=0) >= _WIDE_SWING * daily.mean(axis=0)
    excused = ~behind.any(axis=0) | (rarely & slightly & swings)
    return np.asarray((ahead.sum(axis=0) >= MIN_DAYS) & excused)


def _block_days(daily: Floats) -> Floats:
    """Each column's mean block length, as a power of two so that columns can share resamples."""
    from arch.bootstrap import optimal_block_length  # Slow to load.

    with np.errstate(divide="ignore", invalid="ignore"):
        best = optimal_block_length(daily)["stationary"].fillna(1).to_numpy()
    return np.asarray(2 ** np.log2(best.clip(min=1)).round())


def _studentized(daily: Floats, tail: Floats) -> Floats:
    """The two sides are found apart: spikes skew differences, and should lengthen one side."""
    mean = daily.mean(axis=0)
    centred, blocks = daily - mean, _block_days(daily)
    reach = np.zeros((2, *tail.shape, mean.size))
    for block in np.unique(blocks):
        columns = np.flatnonzero(blocks == block)
        step = max(1, _CELLS_AT_ONCE // len(daily))
        for part in np.split(columns, range(step, columns.size, step)):
            t = _resampled_t(centred[:, part], int(block))
            reach[..., part] = np.quantile(t, 1 - tail, axis=0), -np.quantile(t, tail, axis=0)
    # Student's bound holds where the resamples are too few, or too like each other, to show a tail.
    reach = np.maximum(reach, stdtrit(1.5 * np.sqrt(len(daily)), 1 - tail[..., None]))
    below, above = reach * _cautious_errors(centred)
    return np.array([mean - below, mean + above])


def _resampled_t(centred: Floats, block: int) -> Floats:
    """For each resample and column, the mean's distance from zero in its own standard errors."""
    from arch.bootstrap import StationaryBootstrap

    # A resample that missed the few days on which two strategies differ has no spread of its own.
    least = _errors(centred) / 4

    def t(sample: Floats) -> Floats:
        mean = sample.mean(axis=0)
        return np.asarray(mean / np.maximum(_errors(sample - mean), least))

    # Single precision is ample for a quantile, and twice as quick.
    data = np.ascontiguousarray(centred, dtype=np.float32)
    return np.asarray(StationaryBootstrap(block, data, seed=0).apply(t, _RESAMPLES))


def _errors(centred: Floats) -> Floats:
    """The standard error of each column's mean, if it follows a first-order autoregression."""
    days = len(centred)
    squares = np.einsum("ij,ij->j", centred, centred)
    rho = np.einsum("ij,ij->j", centred[1:], centred[:-1]) / np.maximum(squares, 1e-30)
    # Centring on the sample's own mean lowers the autocorrelation by this much (Kendall, 1954).
    rho = np.minimum(np.maximum(rho + (1 + 3 * rho) / days, 0), 0.9)
    return np.asarray(np.sqrt(squares / (days * (days - 1)) * (1 + rho) / (1 - rho)))


def _cautious_errors(centred: Floats) -> Floats:
    """Daily noise can hide a slow drift from the autoregression; the slowest waves show it."""
    days = len(centred)
    waves = dct(centred, norm="ortho", axis=0)[1 : 1 + round(np.sqrt(days) / 2)]
    return np.asarray(np.maximum(_errors(centred), np.sqrt((waves**2).mean(axis=0) / days)))
