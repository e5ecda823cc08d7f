"""Prices by delivery day."""

import datetime as dt
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import MADRID, DeliveryDay
from gencosim.market.errors import DataError


def resample(values: Floats, minutes: int, to_minutes: int) -> Floats:
    """Change the period length along the last axis: quarters are averaged, hours repeated."""
    if minutes >= to_minutes:
        return np.repeat(values, minutes // to_minutes, axis=-1)
    means: Floats = values.reshape(*values.shape[:-1], -1, to_minutes // minutes).mean(axis=-1)
    return means


@dataclass(frozen=True, eq=False)
class DayPrices:
    """One day's values, a period each. NaN is a period without a price, never a zero."""

    day: DeliveryDay
    values: Floats
    source: str = ""
    filled: bool = False
    """Some values stand in for missing ones, at the user's request."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(self.values))
        if self.values.shape != (self.day.periods,):
            raise DataError(
                f"{self.source or 'prices'}: {self.day} has {self.day.periods} periods of "
                f"{self.day.minutes} minutes, but {self.values.size} prices are given"
            )

    @property
    def date(self) -> dt.date:
        return self.day.date

    @cached_property
    def whole(self) -> bool:
        return bool(np.isfinite(self.values).all())

    @cached_property
    def _ordinary(self) -> Floats:
        size = 24 * 60 // self.day.minutes
        if self.day.periods == size:
            return self.values
        slots = self.day.slots
        counts = np.bincount(slots, minlength=size)
        seen = np.flatnonzero(counts)
        means = np.bincount(slots, self.values, size)[seen] / counts[seen]
        return frozen(np.interp(np.arange(size), seen, means))

    def on_clock(self, minutes: int) -> Floats:
        """The values on an ordinary 24-hour clock, for use as history.

        A repeated hour is averaged and a skipped one interpolated.
        """
        if minutes == self.day.minutes:
            return self._ordinary
        return resample(self._ordinary, self.day.minutes, minutes)

    def like(self, day: DeliveryDay) -> Floats:
        """The values laid on the periods of `day`, by clock time if that is another date."""
        if day.date == self.date:
            return resample(self.values, self.day.minutes, day.minutes)
        return self.on_clock(day.minutes)[day.slots]


@dataclass(frozen=True, eq=False, repr=False)
class Prices:
    """One zone's prices in EUR/MWh, by Madrid day. Days may differ in period length."""

    days: tuple[DayPrices, ...]
    """In rising order of date, each date once."""
    zone: str = "ES"
    synthetic: bool = False
    source: str = ""
    notes: tuple[str, ...] = field(default=())
    """What the reader did that a user should know: revisions, conversions, gaps."""
    skip_gaps: bool = False
    """A backtest passes over days without prices, and says so, instead of stopping."""

    def __len__(self) -> int:
        return len(self.days)

    def __iter__(self) -> Iterator[DayPrices]:
        return iter(self.days)

    def __repr__(self) -> str:
        span = f", {self.days[0].date} to {self.days[-1].date}" if self.days else ""
        kind = "synthetic, " if self.synthetic else ""
        return f"Prices({kind}{self.zone}, {len(self)} days{span})"

    def _position(self, date: dt.date) -> int:
        return bisect_left(self.days, date, key=lambda day: day.day.date)

    def get(self, date: dt.date) -> DayPrices | None:
        """One day's prices, or None."""
        at = self._position(date)
        return self.days[at] if at < len(self) and self.days[at].date == date else None

    def before(self, date: dt.date) -> "Prices":
        """The days before `date`, with no trace of later ones."""
        return replace(self, days=self.days[: self._position(date)], notes=())

    def between(self, first: dt.date, last: dt.date) -> "Prices":
        """The days from `first` to `last`, both included."""
        stop = self._position(last + dt.timedelta(days=1))
        return replace(self, days=self.days[self._position(first) : stop])

    def hourly(self) -> "Prices":
        """The same prices with quarter-hours averaged to hours."""
        if all(day.day.minutes == 60 for day in self):
            return self
        days = tuple(
            replace(day, day=DeliveryDay(day.date), values=day.like(DeliveryDay(day.date)))
            for day in self
        )
        note = "quarter-hour prices were averaged to hours; the averages are not OMIE's figures"
        return replace(self, days=days, notes=(*self.notes, note))

    def to_series(self) -> "pd.Series[float]":
        """The prices by start of period, in Madrid time."""
        seconds = np.concatenate([np.empty(0, np.int64), *(day.day.seconds for day in self)])
        values = np.concatenate([np.empty(0), *(day.values for day in self)])
        index = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(MADRID).rename("time")
        return pd.Series(values, index=index, name="price")


def on_day(prices: Prices | None, day: DeliveryDay) -> Floats:
    """A series' values in the periods of `day`, NaN where it has none."""
    found = None if prices is None else prices.get(day.date)
    return np.full(day.periods, np.nan) if found is None else found.like(day)
