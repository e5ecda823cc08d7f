"""A user's dated series as inputs of the forecast. Arrays hold a row a day, a column an hour."""

from collections.abc import Sequence

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.rules import DAY_AHEAD_GATE, on_eve
from gencosim.market.series import DatedSeries
from gencosim.scenarios.predictors import delayed, smooth

_HOURS = np.arange(24)


def as_known_at_gates(series: DatedSeries, days: Sequence[DeliveryDay]) -> Floats:
    """The value in force in each hour, among those published by that day's gate; else NaN.

    Fitting on values that came out later would teach the regression to trust what it will not
    have when it forecasts.
    """
    if not series.values.size:
        return np.full((len(days), 24), np.nan)
    starts = np.array([[day.start.timestamp()] for day in days])
    ends = np.array([[day.end.timestamp()] for day in days])
    # Clocks change at night, so later hours are counted back from midnight.
    hours = np.where(_HOURS < 3, starts + 3600 * _HOURS, ends - 3600 * (24 - _HOURS))
    gates = starts - (days[-1].start - on_eve(days[-1].date, DAY_AHEAD_GATE)).total_seconds()
    public = np.searchsorted(series.published, gates, side="right")
    at = np.minimum(np.searchsorted(series.times, hours, side="right"), public) - 1
    known: Bools = series.fresh(at, gates)
    # A series that nearly always reaches into the day is a forecast: yesterday's will not do.
    reaches = series.times[at[:, -1:]] >= starts
    covered = known.all(axis=1)
    if covered.any() and reaches[covered].mean() > 0.75:
        known &= reaches
    return np.where(known, series.values[at], np.nan)


def complete(values: Floats) -> Bools:
    """The days that have a value for every hour."""
    days: Bools = np.asarray(np.isfinite(values).all(axis=1))
    return days


def from_series(values: Floats, scale: Floats) -> Floats:
    """How a series differs from its recent values, by predictor, day and hour; 0 where unknown.

    `scale` is the volatility of prices on the last days, which are the ones returned. A series
    that is itself a price needs dividing by it.
    """
    known = complete(values)
    changes = np.zeros((2, *values.shape))
    if known.any():
        last = delayed(values[known])
        changes[:, known] = values[known] - last, values[known] - smooth(last, 3)
        # A constant series differs from its running mean by rounding error only.
        changes[np.abs(changes) < 1e-9 * np.abs(last).max()] = 0
    changes = changes[:, -len(scale) :]
    daily = np.broadcast_to(changes.mean(axis=2, keepdims=True), changes.shape)
    return np.concatenate([changes, daily, changes / scale])


def unit_of(values: Floats, scale: Floats) -> Floats:
    """Factors for the predictors of `from_series`, so that the series' unit does not matter."""
    known = from_series(values, scale)[:, complete(values[-len(scale) :])]
    # A day's mean shares the unit of its hours.
    spread = known.std(axis=(1, 2))[[0, 1, 0, 1, 4, 5]]
    factors: Floats = 2 / np.where(spread > 0, spread, np.inf)
    return factors[:, None, None]
