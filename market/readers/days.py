"""Values gathered into delivery days: within one file, then across files and revisions."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from gencosim.market.arrays import Ints
from gencosim.market.calendar import MADRID, DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices, resample
from gencosim.market.readers import clock, words
from gencosim.market.readers.numbers import is_number
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table
from gencosim.market.readers.timeline import Points

SAME = 1e-6
_SORTABLE = re.compile(r"\d{4}-\d\d-\d\d|\d{1,4}$")
_ROUNDED_MEAN = 0.0101
_CHOOSE = 'remove one, or set duplicates to "first" or "last"'


@dataclass(frozen=True)
class Reading:
    """What one file gave. Its days may have holes."""

    name: str
    days: Sequence[DayPrices]
    publisher: str = ""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    revision: tuple[str, int] | None = None
    """A family of files, and this one's rank among those for the same day."""
    session: int | None = None


def short(name: str) -> str:
    return PurePath(name.partition(', sheet "')[0]).name


def _advice(table: Table, points: Points, ones: Ints, others: Ints) -> str:
    """How to settle pairs of values for one time. Rows of two series must not be mixed."""
    pairs = list(zip(points.rows[ones].tolist(), points.rows[others].tolist(), strict=True))
    apart = {}
    for n, name in enumerate(table.header):
        if n not in points.columns and not words.has(name, words.RECORDED | words.PRICE):
            cells = table.whole_numbers(n)
            labels = dict.fromkeys(cells)
            counts = all(len(x) < 3 or not is_number(x) for x in labels)
            few = len(labels) <= (len(cells) / 4 if any(map(is_number, labels)) else 200)
            if (counts and few) or (words.fold(name) == "id" and len(labels) < len(cells)):
                advice = f'set where to pick one "{name}" of {words.listed(labels)}'
                apart[advice] = sum(cells[one] != cells[other] for one, other in pairs)
    if any(apart.values()):
        return max(apart, key=lambda advice: apart[advice])
    if len(pairs) > len(np.unique(points.seconds)) > 1:
        return "most times have several values, so add a column that tells them apart"
    return _CHOOSE


def distinct(points: Points, table: Table, duplicates: str) -> Ints:
    """The points that hold a value, one for each instant, in time order."""
    given = np.flatnonzero(~np.isnan(points.values))
    for n, name in enumerate(table.header):
        # The last of two values is the one written last, if the rows say when that was.
        if words.has(name, words.RECORDED) and all(map(_SORTABLE.match, table.sample(n))):
            written = np.array([cell[:30].rjust(4) for cell in table.cells(n)])
            given = given[np.argsort(written[points.rows[given]], kind="stable")]
    order = given[np.argsort(points.seconds[given], kind="stable")]
    repeat = np.diff(points.seconds[order]) == 0
    clash = repeat & (np.abs(np.diff(points.values[order])) > SAME)
    if duplicates == "stop" and clash.any():
        one, other = order[clash.argmax()], order[clash.argmax() + 1]
        advice = _advice(table, points, order[:-1][clash], order[1:][clash])
        time = dt.datetime.fromtimestamp(int(points.seconds[one]), MADRID)
        raise DataError(
            f"{table.place(points.rows[one])} and {table.lines[points.rows[other]]}: two values "
            f"for {time.isoformat(' ', 'minutes') if points.timed else time.date()} "
            f"({points.values[one]:g} and {points.values[other]:g}); {advice}"
        )
    keep = np.ones(len(order), dtype=bool)
    keep[slice(None, -1) if duplicates == "last" else slice(1, None)] = ~repeat
    return order[keep]


def into_days(
    points: Points, table: Table, options: Options, since: dt.date | None = None
) -> tuple[list[DayPrices], list[str]]:
    """The Madrid days that hold any value, and notes."""
    if not points.timed and len(points.seconds):
        raise DataError(
            f"{table.name}: the rows have dates but no time of day; prices by period need a "
            "timestamp, a column of hours or period numbers, or a column for each period"
        )
    for point in np.flatnonzero((points.seconds % 900 != 0) & ~np.isnan(points.values))[:1]:
        raise DataError(
            f"{table.place(points.rows[point])}: the time is not the start of an hour or a "
            "quarter-hour; only periods of 60 or 15 minutes are read"
        )
    within = points.seconds % 3600
    if len(within) >= 24 and within.any() and not (within % 1800).any():
        raise DataError(f"{table.name}: periods of 30 minutes are not read, only of 60 or 15")
    numbers = clock.wall_seconds(points.seconds, MADRID) // clock.DAY_S
    quarter = clock.quarter_hour_days(numbers, points.quarter | (within != 0), since)
    order = distinct(points, table, options.duplicates)
    notes = [f"{short(table.name)}: {note}" for note in points.notes]
    repeats = int(np.count_nonzero(~np.isnan(points.values))) - len(order)
    if repeats and options.duplicates != "stop":
        notes.append(
            f"{short(table.name)}: {words.counted(repeats, 'repeated value')} dropped, keeping "
            f"the {options.duplicates}"
        )
    days, source = [], short(table.name)
    for part in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        if len(part) and options.wants(date := clock.day_date(numbers[part[0]])):
            day = DeliveryDay(date, 15 if quarter[part[0]] else 60)
            values = np.full(day.periods, np.nan)
            elapsed = points.seconds[part] - int(day.start.timestamp())
            values[elapsed // (60 * day.minutes)] = points.values[part]
            days.append(DayPrices(day, values, source))
    return days, notes


def _combine(kept: DayPrices, other: DayPrices, strict: bool) -> tuple[DayPrices, bool]:
    """One day from two files' versions of it, and whether they disagree. `kept` prevails."""
    mixed = kept.day != other.day
    day = DeliveryDay(kept.date) if mixed else kept.day
    ours, theirs = (resample(x.values, x.day.minutes, day.minutes) for x in (kept, other))
    clash = np.abs(ours - theirs) > (_ROUNDED_MEAN if mixed else SAME)
    if strict and clash.any():
        at = int(clash.argmax())
        raise DataError(
            f"{kept.source} and {other.source}: two values for {day}, {day.label(at)} "
            f"({ours[at]:g} and {theirs[at]:g}); {_CHOOSE}"
        )
    if mixed:  # hours never stand in for quarters
        best = max(kept, other, key=lambda x: (np.isfinite(x.values).mean(), x.day.periods))
        return kept if clash.any() else best, bool(clash.any())
    holes = np.isnan(ours) & ~np.isnan(theirs)
    if holes.any():
        source = kept.source if other.source == kept.source else f"{kept.source}, {other.source}"
        kept = replace(kept, values=np.where(holes, theirs, ours), source=source)
    return kept, bool(clash.any())


def merge(readings: Iterable[Reading], duplicates: str) -> tuple[list[DayPrices], list[str]]:
    """Each day once, in order, and notes. A later revision replaces an earlier one whole."""
    versions = defaultdict(list)
    for reading in readings:
        for day in reading.days:
            versions[day.date].append((reading.revision, day))
    days, revised, disputed = [], [], []
    for date, found in sorted(versions.items()):
        newest = dict(sorted(revision for revision, _ in found if revision))
        current = [day for rev, day in found if rev is None or rev[1] == newest[rev[0]]]
        kept, *others = reversed(current) if duplicates == "last" else current
        if len(current) < len(found):
            revised.append(f"{date} ({kept.source})")
        for other in others:
            kept, clash = _combine(kept, other, strict=duplicates == "stop")
            disputed += [date] * clash
        days.append(kept)
    notes = []
    if revised:
        notes.append(f"the latest revision was used for {words.listed(revised, quote='')}")
    if disputed:
        notes.append(f"files disagree on {spans(disputed)}; the {duplicates} one was used")
    return days, notes


def spans(dates: Iterable[dt.date]) -> str:
    """Dates for a message, with runs of them shortened."""
    runs: list[list[dt.date]] = []
    for date in sorted(set(dates)):
        if runs and (date - runs[-1][1]).days == 1:
            runs[-1][1] = date
        else:
            runs.append([date, date])
    return words.listed((a if a == b else f"{a} to {b}" for a, b in runs), quote="")


def describe(readings: Sequence[Reading]) -> str:
    """The publishers and files that were read, in a few words."""
    names = list(dict.fromkeys(short(reading.name) for reading in readings))
    files = ", ".join(names) if len(names) < 4 else f"{len(names)} files, {names[0]} to {names[-1]}"
    publishers = sorted({r.publisher for r in readings if r.publisher and not r.synthetic})
    return f"{', '.join(publishers)} ({files})" if publishers else files
