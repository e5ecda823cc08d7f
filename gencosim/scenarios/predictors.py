"""The inputs of the forecast's regression.

Arrays hold a row a day and a column a clock hour. Row `n` describes day `n` using only what was
public at its gate; the last row is the delivery day.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import DeliveryDay
from gencosim.scenarios.recent import SATURDAY, SUNDAY, WORKDAY, day_kind
from gencosim.scenarios.warp import Warp

_LEAST_SCALE = 0.5
_WARP_DAYS = 14
_DOUBLINGS = 500
_MONDAY, _FRIDAY = 0, 4
_EVENING = slice(18, 22)
_HOURS = np.arange(24)
_CLOCK = [_HOURS / 24, *(f(n * np.pi * _HOURS / 12) for n in (1, 2) for f in (np.cos, np.sin))]


@dataclass(frozen=True)
class Predictors:
    """Prices are modelled as `baseline + scale * (columns @ coefficients)`, on `warp`'s axis.

    Working in units of recent volatility lets years at 40 and at 200 EUR/MWh share one fit.
    """

    baseline: Floats
    """A forecast that needs no fitting, to which the regression shrinks."""
    scale: Floats
    columns: list[Floats]
    context: list[Floats]
    """More inputs, of use to the network only."""
    warp: Warp


def smooth(values: Floats, half_life: float) -> Floats:
    """The exponentially weighted mean of the rows up to each row."""
    # Weights that grow along the rows make it a running sum. In blocks, they never overflow.
    size = int(_DOUBLINGS * half_life)
    weights = np.exp2(np.arange(1, min(len(values), size) + 1) / half_life)[:, None]
    means, sums, totals = np.empty(values.shape), np.zeros((1, 1)), np.zeros((1, 1))
    for start in range(0, len(values), size):
        block = values[start : start + size]
        sums = sums[-1] / weights[-1] + (weights[: len(block)] * block).cumsum(axis=0)
        totals = totals[-1] / weights[-1] + weights[: len(block)].cumsum(axis=0)
        means[start : start + size] = sums / totals
    return means


def delayed(values: Floats, rows: int = 1) -> Floats:
    """Each row replaced by an earlier one; the first row stands in for those before it."""
    return values[np.maximum(np.arange(len(values)) - rows, 0)]


def _without_lone_spikes(prices: Floats) -> Floats:
    """Trim prices far beyond every other day of the last two weeks: one spike is not a level."""

    def runner_up(daily: Floats) -> Floats:
        padded = np.concatenate([np.full(13, np.median(daily[:7])), daily])
        return np.sort(sliding_window_view(padded, 14), axis=1)[:, -2:-1]

    top, bottom = runner_up(prices.max(axis=1)), -runner_up(-prices.min(axis=1))
    margin = 20 + np.abs(top) / 2
    low, high = bottom - margin, top + margin
    days, hours = np.nonzero((prices < low) | (prices > high))
    # The hours around it tell a spike from a jump of the whole day.
    around = np.clip(hours - 2, 0, 19)[:, None] + np.arange(5)
    calmed = prices.copy()
    calmed[days, hours] = np.median(prices[days[:, None], around], axis=1)
    return np.clip(calmed, low, high)


def _kind_effects(surprises: Floats, kinds: Ints) -> Floats:
    """For each kind of day: how far such days lay from the running mean, before each row."""
    effects = np.zeros((3, len(kinds), 24))
    for kind, half_life in ((WORKDAY, 25), (SATURDAY, 5), (SUNDAY, 6)):
        alike = kinds[:-1] == kind
        if alike.any():
            running = np.vstack([np.zeros(24), smooth(surprises[alike], half_life)])
            effects[kind, 1:] = running[alike.cumsum()]
    return effects


def _calendar(days: Sequence[DeliveryDay], kinds: Ints, last_kinds: Ints) -> list[Floats]:
    ordinals = np.array([day.date.toordinal() for day in days])
    season, weekday = 2 * np.pi * ordinals / 365.2425, (ordinals - 1) % 7
    flags = [kinds == SATURDAY, kinds == SUNDAY, last_kinds == SATURDAY, last_kinds == SUNDAY]
    flags += [weekday == _MONDAY, weekday == _FRIDAY]
    return [c[:, None] * 1.0 for c in (*flags, np.cos(season), np.sin(season), np.ones(len(days)))]


def _lags(eve: Floats, earlier: Floats, usual: Floats, slow: Floats) -> list[Floats]:
    """Prices in and beside the same hour, then figures that all hours share."""
    beside = (eve[:, np.maximum(_HOURS - 1, 0)] + eve[:, np.minimum(_HOURS + 1, 23)]) / 2
    return [
        *(eve, earlier, usual, slow, beside),
        *(eve[:, -1:], eve[:, -2:-1], earlier[:, -1:], usual[:, -1:]),
        *(prices[:, _EVENING].mean(axis=1, keepdims=True) for prices in (eve, usual)),
        *(eve.max(axis=1, keepdims=True), eve.min(axis=1, keepdims=True)),
    ]


def from_prices(prices: Floats, days: Sequence[DeliveryDay], count: int) -> Predictors:
    """The predictors of the last `count` of `days`, which has one more entry than `prices`."""
    prices, rows = _without_lone_spikes(prices), np.arange(len(days))[-count:]
    lagged = np.vstack([prices[:1], prices])
    changes = np.abs(np.diff(prices, axis=0)).mean(axis=1, keepdims=True)
    # The first days have no change behind them, so the first week's stands in.
    changes = np.vstack([np.full((2, 1), changes[:6].mean()), changes])
    scale, latest_scale = (smooth(changes, n)[rows] + _LEAST_SCALE for n in (7, 2))
    level = smooth(lagged.mean(axis=1, keepdims=True), 7)[rows]
    running = smooth(lagged, 3)
    short, long = running[rows], smooth(lagged, 14)[rows]

    all_kinds = np.array([day_kind(day) for day in days])
    kinds, last_kinds = all_kinds[rows], all_kinds[np.maximum(rows - 1, 0)]
    effects = _kind_effects(prices - running[:-1], all_kinds)
    effect, last_effect = effects[kinds, rows] / scale, effects[last_kinds, rows] / scale

    fortnight = lagged[np.maximum(rows[:, None] - np.arange(_WARP_DAYS), 0)]
    last, ranked, week = fortnight[:, 0], np.sort(fortnight, axis=1), fortnight[:, :7]
    week_low = week.min(axis=1)
    ranges = [ranked[:, 1], ranked[:, _WARP_DAYS // 2], ranked[:, -2], week_low, week.max(axis=1)]
    warp = Warp.around(fortnight.reshape(count, -1))
    stretched = warp.stretch(
        np.hstack([level, (last + short) / 2, last, fortnight[:, 1], short, long, *ranges])
    )
    baseline, relative = stretched[:, 1:25], (stretched[:, 25:] - stretched[:, :1]) / scale
    eve, earlier, usual, slow, *ranges = np.hsplit(relative, relative.shape[1] // 24)

    closing, news = eve[:, -1:], eve - usual
    resting, rested = (kinds != WORKDAY)[:, None], (last_kinds == SUNDAY)[:, None]
    # At zero, a price hides how large the surplus was.
    floored = np.exp(-np.maximum(last, 0) / scale)
    columns = [
        *_lags(eve, earlier, usual, slow),
        *_calendar(days[-count:], kinds, last_kinds),
        *(effect, last_effect, eve * rested, eve * resting, closing * resting, floored),
    ]
    context = [
        *ranges,
        *(np.broadcast_to(wave, last.shape) for wave in _CLOCK),
        *(news, news[:, -1:], news.mean(axis=1, keepdims=True), closing - eve[:, -2:-1]),
        np.log(latest_scale / scale),
        *(np.tanh(price / scale / 6) for price in (level, short, last[:, -1:], 2 * week_low)),
        floored.mean(axis=1, keepdims=True),
    ]
    return Predictors(baseline, scale, columns, context, warp)
