"""The forms that a slope and a baseline take, and their values on a day."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError, InputError
from gencosim.market.impact.slopes import Bands
from gencosim.market.prices import resample
from gencosim.market.readers.convert import as_series
from gencosim.market.series import DatedSeries

Dated: TypeAlias = float | str | DatedSeries
"""A number, a series, or the name of one."""


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _dated(value: Any, name: str, forms: str) -> Dated:
    if isinstance(value := as_series(value, name), str | DatedSeries):
        return value
    if not _is_number(value):
        raise ValueError(f"must be {forms}, not {value!r}")
    return float(value)


def as_baseline(value: Any) -> Dated | dict[str, Dated]:
    forms = "a number of MW or a series, or one of those for each zone"
    if isinstance(value, Mapping):
        return {str(zone): _dated(each, "baseline", forms) for zone, each in value.items()}
    return _dated(value, "baseline", forms)


def as_slope(value: Any) -> Dated | Bands | None:
    forms = "a number, a list of [from_price, slope] pairs, or a series"
    if value is None:
        return None
    slope: Dated | Bands
    if isinstance(value, list | tuple | np.ndarray):
        pairs = [list(p) if isinstance(p, list | tuple | np.ndarray) else [] for p in value]
        if not pairs or any(len(pair) != 2 or not all(map(_is_number, pair)) for pair in pairs):
            raise ValueError(f"must be {forms}, not {value!r}")
        slope = tuple((float(start), float(each)) for start, each in pairs)
        if any(low[0] >= high[0] for low, high in pairwise(slope)):
            raise ValueError("must list its bands as [from_price, slope], in rising order of price")
        least = min(each for _, each in slope)
    else:
        slope = _dated(value, "slope", forms)
        least = slope if isinstance(slope, float) else 0.0
        if isinstance(slope, DatedSeries):
            least = float(np.fmin.reduce(slope.values, initial=0))
    if least < 0:
        raise ValueError(
            f"must not be negative ({least:g}): it is how far the price falls for each GW sold"
        )
    return slope


def past(series: DatedSeries, now: dt.datetime) -> DatedSeries:
    """The values that were both published and dated before `now`."""
    known = series.known_at(now)
    n = int(np.searchsorted(known.times, now.timestamp()))
    return replace(
        known, times=known.times[:n], values=known.values[:n], published=known.published[:n]
    )


def on_periods(value: Dated, day: DeliveryDay, *, carried: bool = False) -> Floats:
    """The mean value in each period; NaN where there is none.

    Unless `carried`, a value of a series by hours or quarters stands for an hour at most.
    """
    if isinstance(value, str):
        raise InputError(f'impact: the series "{value}" is not known; give it in `series`')
    if not isinstance(value, DatedSeries):
        return np.full(day.periods, value)
    seconds = DeliveryDay(day.date, 15).seconds.astype(float)
    values = value.at(seconds)
    if not carried and value.times.size > 1 and np.median(np.diff(value.times[:50])) <= 3600:
        age = seconds - value.times[np.searchsorted(value.times, seconds, side="right") - 1]
        values = np.where(age < 3600, values, np.nan)
    return resample(values, 15, day.minutes)


def required(value: Dated, day: DeliveryDay, key: str) -> Floats:
    values = on_periods(value, day)
    if isinstance(value, DatedSeries) and (missing := np.isnan(values)).any():
        raise DataError(
            f'impact: {key}: the series "{value.name}" has no value for {day}, '
            f"{day.label(int(missing.argmax()))}; add it, or run other days"
        )
    return values
