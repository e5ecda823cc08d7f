"""Dated values that become public at known times: fuel and CO2 prices, demand forecasts."""

import datetime as dt
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gencosim.market.arrays import Bools, Floats, Ints, frozen
from gencosim.market.calendar import MADRID, DeliveryDay
from gencosim.market.errors import DataError

_CENTURY_DAYS = 36525


def on_clock_after(seconds: Floats, hours: float | Floats) -> Floats:
    """When Madrid's clocks show `hours` more: 24 after a midnight is the next, on any day."""
    local = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(MADRID)
    wall = local.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)
    moved = pd.DatetimeIndex(np.round(wall + 3600 * hours).astype("datetime64[s]"))
    summer = wall - seconds > 3600
    later = moved.tz_localize(MADRID, ambiguous=summer, nonexistent="shift_forward")
    return np.asarray(later.to_numpy("datetime64[s]").astype(np.int64), dtype=float)


@dataclass(frozen=True, eq=False, repr=False)
class DatedSeries:
    """Values with the time each stands for and the time it became public.

    Times are seconds since 1970, in rising order. `read_series` builds one from a file or a
    pandas object.
    """

    name: str
    times: Floats
    values: Floats
    published: Floats
    max_age_days: float = 7
    """A value older than this is missing, not carried forward."""
    unit: str = field(default="", compare=False)
    """Such as "EUR/MWh", "EUR/t" or "EUR/USD", if the file said and `scale` did not change it."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    """What the reader did that a user should know."""

    def __post_init__(self) -> None:
        for name in ("times", "values", "published"):
            object.__setattr__(self, name, frozen(getattr(self, name)))
        if not self.times.shape == self.values.shape == self.published.shape:
            raise DataError(f'series "{self.name}": times and values differ in number')
        if (np.diff(self.times) <= 0).any() or (np.diff(self.published) < 0).any():
            raise DataError(f'series "{self.name}": times and publication times must rise')

    def __repr__(self) -> str:
        return f"DatedSeries({self.name!r}, {self.values.size} values)"

    def _count(self, now: dt.datetime) -> int:
        return int(np.searchsorted(self.published, now.timestamp(), side="right"))

    def fresh(self, positions: Ints, seconds: Floats) -> Bools:
        """Whether the value at each position, or none at -1, still counts at each instant."""
        days = min(self.max_age_days, _CENTURY_DAYS) + 1
        oldest = on_clock_after(np.ravel(seconds), -24 * days).reshape(np.shape(seconds))
        return (positions >= 0) & (self.times[positions] >= oldest)

    def known_at(self, now: dt.datetime) -> "DatedSeries":
        """The values published by `now`."""
        n = self._count(now)
        times, values, published = self.times[:n], self.values[:n], self.published[:n]
        return replace(self, times=times, values=values, published=published, notes=())

    def check_unit(self, unit: str, user: str) -> None:
        """Refuse a series whose file gave another unit than the one that `user` needs."""
        if "/" in self.unit and self.unit != unit:
            given, needed = self.unit.partition("/")[2], unit.partition("/")[2]
            raise DataError(
                f'{user}: series "{self.name}" is in {self.unit}, where {unit} is needed; set its '
                f"scale to the number of {given} per {needed}"
            )

    def latest(self, now: dt.datetime, day: DeliveryDay) -> float:
        """The newest value published by `now` that is not dated after `day`."""
        n = min(self._count(now), int(np.searchsorted(self.times, day.end.timestamp())))
        when = f"{now.astimezone(MADRID):%Y-%m-%d %H:%M}"
        if n == 0:
            raise DataError(
                f'series "{self.name}": no value was published by {when}, as {day} needs; '
                "add earlier values or start later"
            )
        recent = now.timestamp() - self.times[n - 1] < 86400 * self.max_age_days  # on any clock
        if not (recent or self.fresh(np.array(n - 1), np.array(now.timestamp()))):
            last = dt.datetime.fromtimestamp(self.times[n - 1], MADRID).date()
            raise DataError(
                f'series "{self.name}": the newest value at {when} is of {last}, too old for '
                f"{day}; add later values or raise max_age_days ({self.max_age_days:g})"
            )
        return float(self.values[n - 1])

    def at(self, seconds: Floats) -> Floats:
        """The value in force at each instant: the last one dated up to it, or NaN if too old."""
        if not self.values.size:
            return np.full(np.shape(seconds), np.nan)
        last = np.searchsorted(self.times, seconds, side="right") - 1
        return np.where(self.fresh(last, seconds), self.values[last], np.nan)
