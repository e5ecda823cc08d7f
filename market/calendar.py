"""Delivery days on the Madrid clock."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gencosim.market.arrays import Floats, Ints
from gencosim.market.errors import InputError

MADRID = ZoneInfo("Europe/Madrid")
ONE_DAY = dt.timedelta(days=1)
PERIOD_MINUTES = (15, 60)


def madrid_time(day: dt.date, time: dt.time = dt.time()) -> dt.datetime:
    """The instant, in UTC, at which Madrid's clocks show `time` on `day`."""
    return dt.datetime.combine(day, time, MADRID).astimezone(dt.UTC)


def as_date(value: dt.date | str, name: str = "date") -> dt.date:
    """A date from a date, a timestamp or `YYYY-MM-DD` text."""
    if isinstance(value, dt.datetime):
        return (value.astimezone(MADRID) if value.tzinfo else value).date()
    if isinstance(value, dt.date):
        return value
    try:
        return dt.date.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise InputError(f"{name}: {value!r} is not a date; write it as YYYY-MM-DD") from None


def optional_date(value: dt.date | str | None) -> dt.date | None:
    """For a setting's validator, which names the key itself."""
    try:
        return None if value is None else as_date(value)
    except InputError:
        raise ValueError(f"must be a date written as YYYY-MM-DD, not {value!r}") from None


def date_range(first: dt.date, last: dt.date) -> Iterator[dt.date]:
    """Every date from `first` to `last`, both included."""
    return (first + ONE_DAY * n for n in range((last - first).days + 1))


@dataclass(frozen=True)
class DeliveryDay:
    """One Madrid day, cut into periods: 23, 24 or 25 hours, or four times as many quarters."""

    date: dt.date
    """The day in Madrid."""
    minutes: int = 60

    def __post_init__(self) -> None:
        if self.minutes not in PERIOD_MINUTES:
            raise InputError(f"a period lasts 15 or 60 minutes, not {self.minutes}")

    def __str__(self) -> str:
        return self.date.isoformat()

    @cached_property
    def start(self) -> dt.datetime:
        return madrid_time(self.date)

    @cached_property
    def end(self) -> dt.datetime:
        return madrid_time(self.date + ONE_DAY)

    @cached_property
    def periods(self) -> int:
        """How many periods it has."""
        return (self.end - self.start) // dt.timedelta(minutes=self.minutes)

    @property
    def period_h(self) -> float:
        """The length of a period, in hours."""
        return self.minutes / 60

    @property
    def times(self) -> pd.DatetimeIndex:
        """The start of each period, in Madrid time."""
        return pd.to_datetime(self.seconds, unit="s", utc=True).tz_convert(MADRID)

    @property
    def seconds(self) -> Ints:
        """The start of each period, in seconds since 1970."""
        return int(self.start.timestamp()) + 60 * self.minutes * np.arange(self.periods)

    @property
    def slots(self) -> Ints:
        """Each period's place on an ordinary day's clock; a clock change skips or repeats some."""
        if self.periods * self.minutes == 24 * 60:
            return np.arange(self.periods)
        clock = [dt.datetime.fromtimestamp(int(second), MADRID) for second in self.seconds]
        return np.array([(time.hour * 60 + time.minute) // self.minutes for time in clock])

    @property
    def clock_h(self) -> Floats:
        """The hour on the clock at the start of each period: 13.25 is 13:15."""
        return np.asarray(self.slots * self.period_h)

    def label(self, period: int) -> str:
        """A period, counted from 0, as messages name it."""
        time = dt.datetime.fromtimestamp(int(self.seconds[period]), MADRID)
        return f"period {period + 1} ({time:%H:%M})"
