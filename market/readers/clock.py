"""From wall-clock times and period numbers to instants, across clock changes."""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from gencosim.market.arrays import Bools, Ints
from gencosim.market.errors import DataError

DAY_S = 86400
_EPOCH = dt.date(1970, 1, 1)


class Instants(NamedTuple):
    seconds: Ints
    exists: Bools
    """False where the day has no such time or period."""
    doubtful: Bools
    """A repeated hour given once: it could be either of the two, or their sum."""
    notes: tuple[str, ...] = ()


def day_number(date: dt.date) -> int:
    return (date - _EPOCH).days


def day_date(number: int) -> dt.date:
    return _EPOCH + dt.timedelta(days=int(number))


def utc(wall: Ints, zone: ZoneInfo, summer: bool = True) -> tuple[Ints, Bools]:
    index = pd.DatetimeIndex(wall.astype("datetime64[s]"))
    local = index.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT")
    return local.to_numpy("datetime64[s]").astype(np.int64), np.asarray(local.notna())


def wall_seconds(seconds: Ints, zone: ZoneInfo) -> Ints:
    """What the clocks of `zone` show at each instant, counted like Unix time."""
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(zone)
    return index.tz_localize(None).to_numpy("datetime64[s]").astype(np.int64)


def quarter_hour_days(days: Ints, evidence: Bools, since: dt.date | None) -> Bools:
    """Whether each point's day is in quarter-hours.

    Once a file shows any, so are all its days from `since`, when the market changed over.
    Otherwise a day cut short after 24 quarters would pass for 24 hours.
    """
    if not evidence.any():
        return evidence
    first = days[evidence].min() if since is None else day_number(since)
    return np.isin(days, days[evidence]) | (days >= first)


def ends_are_instants(ends: Ints, step: Ints, zone: ZoneInfo) -> bool:
    """Whether the hour that ends as the clocks change is labelled by the new time or the old."""

    def misfits(wall: Ints) -> int:
        times, counts = np.unique(wall, return_counts=True)
        (summer, exists), (winter, _) = utc(times, zone), utc(times, zone, summer=False)
        return int(np.count_nonzero(~exists | ((counts > 1) & (summer == winter))))

    return misfits(ends) < misfits(ends - step)


def count_from_midnight(at: Instants, wall: Ints, days: Ints, given: Bools, zone: ZoneInfo) -> Ints:
    """Place the days of 23 or 25 hours that are labelled straight through, and return them."""
    counted = []
    for day in np.unique(days[(~at.exists | at.doubtful) & given]):
        today = (days == day) & given
        start, end = utc(np.array([day, day + 1]) * DAY_S, zone)[0]
        elapsed = wall[today] - day * DAY_S
        if any(np.array_equal(np.unique(elapsed), range(0, end - start, n)) for n in (900, 3600)):
            at.seconds[today], at.exists[today], at.doubtful[today] = start + elapsed, True, False
            at.exists[(days == day) & ~given] = False
            counted.append(day)
    return np.array(counted, dtype=np.int64)


def from_wall_clock(
    wall: Ints,
    zone: ZoneInfo,
    order: str | None,
    content: Callable[[int], object],
    place: Callable[[int], str],
) -> Instants:
    """Only the order of the rows tells the two readings of autumn's repeated hour apart."""
    seconds, exists = utc(wall, zone)
    winter, _ = utc(wall, zone, summer=False)
    repeated = seconds != winter
    doubtful = np.zeros(len(wall), dtype=bool)
    notes = []
    for day in np.unique(wall[repeated] // DAY_S):
        rows = np.flatnonzero(wall // DAY_S == day)
        hours = np.diff(wall[rows] // 3600)
        rising, falling = bool((hours >= 0).all()), bool((hours <= 0).all())
        backwards = order == "winter-first" if order else falling and not rising
        for time in np.unique(wall[rows[repeated[rows]]]):
            twins = rows[wall[rows] == time]
            doubtful[twins] = len(twins) == 1
            if order is None and not rising and len({content(row) for row in twins}) > 1:
                when = f"{np.datetime64(int(time), 's')!s:.16}".replace("T", " ")
                if not falling:
                    raise DataError(
                        f"{place(twins[1])}: {when} comes twice as the clocks go back, and the "
                        "rows are not in time order; add UTC offsets, or set repeated_hour to "
                        '"summer-first" or "winter-first" to say which row is listed first'
                    )
                notes.append(
                    f"the rows run backwards, so on {when:.10} the repeated hour listed first was "
                    'taken as the later one; if it is not, set repeated_hour to "summer-first"'
                )
            later = (twins[::-1] if backwards else twins)[1::2]
            seconds[later] = winter[later]
    return Instants(seconds, exists, doubtful, tuple(dict.fromkeys(notes)))


def from_periods(
    days: Ints, numbers: Ints, quarter: Bools, given: Bools, zone: ZoneInfo
) -> Instants:
    """Period 1 starts at midnight, and the rest follow without regard to the clock."""
    start, _ = utc(days * DAY_S, zone)
    end, _ = utc((days + 1) * DAY_S, zone)
    length = np.where(quarter, 900, 3600)
    elapsed = (numbers - 1) * length
    exists = np.ones(len(days), dtype=bool)
    for day in np.unique(days[(end - start < DAY_S) & (start + elapsed >= end) & given]):
        # A sheet of 24 fixed columns leaves the skipped hour empty instead of the last one.
        today = days == day
        _, on_clock = utc(day * DAY_S + elapsed[today], zone)
        hours = day * DAY_S + 3600 * np.arange(24)
        skipped = 3600 * int(utc(hours, zone)[1].argmin())
        if not (given[today] & ~on_clock).any():
            exists[today] = on_clock
            elapsed[today & (elapsed > skipped)] -= 3600
    exists &= (elapsed >= 0) & (start + elapsed < end)
    # 24 values on a 25-hour day: nothing tells which hour was left out, so none can be placed.
    doubtful = np.zeros(len(days), dtype=bool)
    for day in np.unique(days[end - start > DAY_S]):
        today = (days == day) & given
        if today.any() and (elapsed + length)[today].max() == DAY_S:
            doubtful |= today & (elapsed >= 2 * 3600)
    return Instants(start + elapsed, exists, doubtful)
