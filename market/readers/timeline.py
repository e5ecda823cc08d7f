"""The instant at which each value of a table starts."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import numpy as np

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.market.calendar import MADRID
from gencosim.market.errors import DataError
from gencosim.market.readers import clock, words
from gencosim.market.readers.clock import DAY_S, Instants
from gencosim.market.readers.dates import (
    Clock,
    Period,
    parse_clock,
    parse_dates,
    parse_label,
    split_stamp,
)
from gencosim.market.readers.layout import Layout
from gencosim.market.readers.numbers import parse_numbers
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table

_TIMEZONES = {
    r"utc|gmt": "UTC",
    r"cet|cest|madrid": "Europe/Madrid",
    r"wet|west|lisbon|lisboa": "Europe/Lisbon",
    r"canary|canarias": "Atlantic/Canary",
    r"eet|eest": "Europe/Helsinki",
}
_TITLE_TIMEZONE = re.compile(
    r"(?:time ?zone|times? (?:are )?in|zona horaria|[hf]uso hor.rio|horas? (?:de|en|em))([^|]*)",
    re.IGNORECASE,
)
Place = Callable[[int], str]


@dataclass(frozen=True)
class Points:
    """A column's values by instant, in the order of the file. NaN is an empty cell."""

    seconds: Ints
    values: Floats
    quarter: Bools
    """The file shows that the point stands for less than an hour."""
    rows: Ints
    timed: bool
    """False if the table gives dates alone."""
    notes: tuple[str, ...]


def _timezone(table: Table, layout: Layout, options: Options) -> tuple[ZoneInfo, list[str]]:
    names = [table.header[n] for n in layout.time_columns[: 2 if layout.labels else 1]]
    for text in (*names, *_TITLE_TIMEZONE.findall(table.title)):
        found = [z for p, z in _TIMEZONES.items() if re.search(rf"\b({p})\b", words.fold(text))]
        if found == ["UTC"] and (shift := re.search(r"(?i)(?:utc|gmt) ?([-+])0?(\d+)", text)):
            if options.timezone is None and int(shift[2]):
                raise DataError(
                    f'{table.name}: "{text.strip()}" does not say whether summer time applies; '
                    'set timezone to a name such as "Europe/Madrid", or "Etc/GMT-1" for UTC+1'
                )
            found = [options.timezone or "UTC"]
        if found:
            # "(UTC+01:00) Madrid" names the place last.
            overruled = options.timezone not in (None, found[-1])
            note = f"the file says its times are {found[-1]}, so timezone was not applied"
            return ZoneInfo(found[-1]), [note] * overruled
    return ZoneInfo(options.timezone) if options.timezone else MADRID, []


def _dates(table: Table, layout: Layout, options: Options) -> tuple[Ints, list[str]]:
    """Each row's day, counted from 1970, and the text that follows the date."""
    column = layout.time_columns[0]
    parts = list(map(split_stamp, layout.stamps))
    if None in parts:
        row = parts.index(None)
        cause = f'"{cell[:40]}" is not a date' if (cell := layout.stamps[row]) else "no date"
        raise DataError(f"{table.place(row, column)}: {cause}; write it as YYYY-MM-DD")
    texts = [part[0] for part in parts if part]
    dates = parse_dates(texts, lambda t: table.place(texts.index(t), column), options.date_order)
    numbers = {text: clock.day_number(date) for text, date in dates.items()}
    days = np.array([numbers[text] for text in texts], dtype=np.int64)
    return days, [part[1] for part in parts if part]


def _parse(texts: Sequence[str], own_column: bool, place: Place) -> dict[str, Period | Clock]:
    parsed: dict[str, Period | Clock] = {}
    for text in dict.fromkeys(texts):
        label = parse_label(text) if own_column else parse_clock(text or "0")
        if label is None:
            cause = f'"{text[:40]}" is not a period or a time of day' if text else "no period"
            raise DataError(f"{place(texts.index(text))}: {cause}")
        parsed[text] = label
    periods = {text: label for text, label in parsed.items() if isinstance(label, Period)}
    if periods and len(periods) < len(parsed):
        odd = next(text for text in parsed if (text in periods) != (texts[0] in periods))
        raise DataError(f'{place(texts.index(odd))}: "{odd}" mixes period numbers and clock times')
    numbers = {label.number for label in periods.values()}
    if 0 in numbers:  # counted from 0, they are hours on the clock
        if max(numbers) in (24, 96) or max(numbers) > 96:
            raise DataError(
                f"{place(texts.index(min(periods, key=lambda text: periods[text])))}: periods run "
                f"from 0 to {max(numbers)}; number them from 1, or give clock hours from 0 to 23"
            )
        step = 3600 if max(numbers) < 24 else 900
        return {text: Clock(step * p.number, None, step < 3600) for text, p in periods.items()}
    return parsed


def _explain(at: Instants, given: Bools, days: Ints, labels: Sequence[str], place: Place) -> None:
    for point in np.flatnonzero(given & ~at.exists)[:1]:
        raise DataError(
            f'{place(point)}: {clock.day_date(days[point])} has no period or time "{labels[point]}"'
            "; a day has 24 hours, or 23 when the clocks go forward and 25 when they go back. If "
            'the file is not in local time, set timezone, for example to "UTC"'
        )


def read_points(
    table: Table, layout: Layout, column: int | None, options: Options, since: dt.date | None = None
) -> Points:
    """The values of `column`, or those of every period if the table has a row a day.

    `since` is the first day on which the market traded quarter-hours.
    """
    days, rests = _dates(table, layout, options)
    zone, notes = _timezone(table, layout, options)
    # A day's margin keeps the rows that another time zone moves into the range.
    first = clock.day_number(options.start or dt.date.min) - 1
    last = clock.day_number(options.end or dt.date.max) + 1
    rows = np.flatnonzero((days >= first) & (days <= last))
    columns = layout.across if column is None else [column]
    own_column = bool(layout.across or layout.labels)
    texts = layout.labels or rests
    rows = np.repeat(rows, len(columns))
    if layout.across:
        labels = [table.header[n] for n in columns] * (len(rows) // len(columns))
        cells = [table.rows[row][n] for row in rows[:: len(columns)].tolist() for n in columns]
    else:
        labels = [texts[row] for row in rows.tolist()]
        cells = [table.rows[row][columns[0]] for row in rows.tolist()]
    days = days[rows]

    def place(point: int) -> str:
        return table.place(rows[point], columns[point % len(columns)])

    def row_place(point: int) -> str:
        return place(point) if layout.across else table.place(rows[point])

    values = parse_numbers(cells, place, options.decimal, table.grid.separator)
    given = ~np.isnan(values)
    parsed = _parse(labels, own_column, row_place)
    position = {text: n for n, text in enumerate(parsed)}
    kinds = np.array([position[text] for text in labels], dtype=np.int64)
    numbers = np.array([label[0] for label in parsed.values()], dtype=np.int64)[kinds]
    quarter = np.array([label.quarter for label in parsed.values()], dtype=bool)[kinds]
    clocks = [label for label in parsed.values() if isinstance(label, Clock)]
    timed = not clocks or own_column or any(label.seconds for label in clocks)

    if not clocks:
        quarter = clock.quarter_hour_days(days, quarter | ((numbers > 25) & given), since)
        at = clock.from_periods(days, numbers, quarter, given, zone)
    else:
        offsets = np.array([np.nan if c.offset_s is None else c.offset_s for c in clocks])[kinds]
        naive = np.flatnonzero(np.isnan(offsets))
        wall = days * DAY_S + numbers
        name = table.header[layout.time_columns[1 if layout.labels else 0]]
        ends = words.has(name, words.END) or (numbers.max() == DAY_S and numbers.min() > 0)
        if timed and ends:
            wall -= 900 if (numbers % 3600).any() else 3600
            notes.append("its times were read as the ends of periods")
        local = clock.from_wall_clock(
            wall[naive],
            zone if timed else MADRID,
            options.repeated_hour,
            lambda n: cells[naive[n]],
            lambda n: row_place(naive[n]),
        )
        seconds = wall - np.nan_to_num(offsets).astype(np.int64)
        at = Instants(seconds, np.ones_like(given), np.zeros_like(given), local.notes)
        at.seconds[naive], at.exists[naive], at.doubtful[naive] = local[:3]
    _explain(at, given, days, labels, row_place)
    for day in np.unique(days[at.doubtful & given]):
        notes.append(
            f"{clock.day_date(day)} has 25 hours but the file gives 24; the values that could "
            "belong to either of two hours count as missing"
        )
    values[at.doubtful] = np.nan
    keep = at.exists
    return Points(
        at.seconds[keep], values[keep], quarter[keep], rows[keep], timed, (*notes, *at.notes)
    )
