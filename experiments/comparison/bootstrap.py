"""Simultaneous intervals for mean daily differences, by a studentized circular block bootstrap.

Blocks of days keep the autocorrelation. Every series is resampled on the same blocks, so the level
that each needs for all to hold at once comes from the resamples themselves.
"""

import math

import numpy as np
from scipy.special import stdtrit

from gencosim.market.arrays import Floats, Ints

MIN_DAYS = 28
"""With fewer days the autocorrelation cannot be judged, and no interval is given."""
_CHUNK = 16


def block_days(days: int) -> int:
    """About the square root of the days; whole weeks, once there are enough of them."""
    return 7 * round(math.sqrt(days) / 7) if days >= 49 else days // 7


def intervals(daily: Floats, rng: np.random.Generator, confidence: float = 0.95) -> Floats:
    """Lower and upper bounds that, with `confidence`, hold every column's true mean at once.

    `daily` has a row a day. A column that cannot be judged gets NaN. The two sides are found
    apart: price spikes skew differences, and that should lengthen one side only.
    """
    days, count = daily.shape
    if days < MIN_DAYS:
        return np.full((2, count), np.nan)
    length = block_days(days)
    resamples = min(20_000, max(2_000, 500 * count))
    starts = rng.integers(days, size=(days // length, resamples))
    allowed = int((1 - confidence) * resamples)

    errors, tails = np.zeros(count), np.zeros((2, count, allowed + 1), dtype=np.float32)
    # How extreme each resample is in its worst column: 0 if it is the most extreme of all there.
    place = np.full(resamples, allowed)
    for first in range(0, count, _CHUNK):
        part = slice(first, first + _CHUNK)
        centred = daily[:, part] - daily[:, part].mean(axis=0)
        means = _block_means(centred, length)
        errors[part] = _standard_errors(centred, means, length)
        for column, t in enumerate(_t_statistics(means, starts).T, first):
            if errors[column] > 1e-6:
                rising = np.argsort(t)
                for side, top in enumerate((rising[: -allowed - 2 : -1], rising[: allowed + 1])):
                    tails[side, column] = np.abs(t[top])
                    place[top] = np.minimum(place[top], np.arange(top.size))
    rank = np.sort(place)[allowed]
    # Past the resamples' resolution, Bonferroni's level takes over.
    level = rank / resamples if rank else (1 - confidence) / (2 * count)
    # Neither side is nearer than Student's; overlapping blocks give half again as many degrees.
    student = stdtrit(1.5 * len(starts) - 1, 1 - level)
    reach = np.maximum(tails[:, :, rank], student) * errors
    return np.where(
        np.isfinite(reach).all(axis=0), daily.mean(axis=0) + [[-1], [1]] * reach, np.nan
    )


def _block_means(values: Floats, length: int) -> Floats:
    """The mean of the block that starts on each day, wrapping round the end."""
    sums = np.vstack([np.zeros_like(values[:1]), values, values[: length - 1]]).cumsum(axis=0)
    return np.asarray((sums[length:] - sums[:-length]) / length)


def _standard_errors(centred: Floats, means: Floats, length: int) -> Floats:
    """Of each column's mean over the whole period, from the spread of its block `means`.

    Blocks lose the correlation that outlasts them, which alone would make intervals too narrow.
    Two models put it back, and the wider counts: a first-order autoregression, and a slow one
    under daily noise, which the first would take for a quick one.
    """
    days, spread = len(centred), (means**2).mean(axis=0)
    variance = np.maximum((centred**2).mean(axis=0), 1e-100)
    lags = np.array([(centred[lag:] * centred[:-lag]).mean(axis=0) for lag in range(1, 6)])
    lags /= variance

    def of_whole_period(rho: Floats, share: Floats | float) -> Floats:
        def of_mean(n: int) -> Floats:
            slow = ((1 - rho**2) * n - 2 * rho * (1 - rho**n)) / (n * (1 - rho)) ** 2
            return np.asarray(share * slow + (1 - share) / n)

        return np.asarray(spread * of_mean(days) / (of_mean(length) - of_mean(days)))

    # Centring on the sample's own mean lowers every autocorrelation; each model corrects for it.
    plain = of_whole_period(np.clip(lags[0] + (1 + 3 * lags[0]) / days, 0, 0.95), 1.0)
    lags += (1 - lags) * plain / variance
    decay = np.clip(lags[1:].sum(axis=0) / np.maximum(lags[:-1].sum(axis=0), 1e-9), 1e-3, 0.9)
    return np.sqrt(np.maximum(plain, of_whole_period(decay, np.clip(lags[0] / decay, 0, 1))))


def _t_statistics(means: Floats, starts: Ints) -> Floats:
    """For each resample and column, the mean's distance from zero in its own standard errors."""
    blocks = len(starts)
    total, squares = np.zeros((2, starts.shape[1], means.shape[1]))
    for drawn in starts:
        block = means[drawn]
        total += block
        squares += np.square(block, out=block)
    variance = (squares - total**2 / blocks) / (blocks - 1)
    # A resample that missed every day on which two strategies differ has no spread at all.
    flat = variance <= 1e-10 * squares
    t = total / np.sqrt(blocks * np.where(flat, 1, variance))
    return np.where(flat, np.copysign(np.inf, total), t)
