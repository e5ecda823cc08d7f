"""The instant at which each value of a table starts."""

import datetime as dt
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
    parse_span,
    split_stamps,
)
from gencosim.market.readers.layout import Layout
from gencosim.market.readers.numbers import parse_numbers
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table
from gencosim.market.readers.timezones import offsets_in_column, timezone_of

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
    columns: tuple[int, ...]
    """Those that gave the times and the values."""


def _dates(table: Table, layout: Layout, options: Options) -> tuple[Ints, list[str]]:
    """Each row's day, counted from 1970, and the text that follows the date."""
    column = layout.time_columns[0]
    texts, rests = split_stamps(layout.stamps)
    if "" in texts:
        row = texts.index("")
        cause = f'"{cell[:40]}" is not a date' if (cell := layout.stamps[row]) else "no date"
        raise DataError(f"{table.place(row, column)}: {cause}; write it as YYYY-MM-DD")
    dates = parse_dates(texts, lambda t: table.place(texts.index(t), column), options.date_order)
    numbers = {text: clock.day_number(date) for text, date in dates.items()}
    days = np.array([numbers[text] for text in texts], dtype=np.int64)
    return days, rests


def _parse(texts: Sequence[str], own_column: bool, place: Place) -> dict[str, Period | Clock]:
    parsed: dict[str, Period | Clock] = {}
    distinct = dict.fromkeys(texts)
    # One "00:00-01:00" is a time and its offset; a column of nothing but such steps is of ranges.
    own_column = own_column or (len(distinct) > 2 and all(map(parse_span, distinct)))
    for text in distinct:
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
            "; a day has 24 hours, or 23 when the clocks go forward and 25 when they go back. "
            "Correct that day's rows. Only if the whole file keeps another clock, set timezone to "
            "its name"
        )


def _check_midnights(table: Table, layout: Layout, days: Ints, texts: Sequence[str]) -> None:
    """Times that name no zone are not Madrid's if they span whole Madrid days on another clock."""
    parse = parse_label if layout.labels else parse_clock
    walls = []
    for day, pick in ((days.min(), min), (days.max(), max)):
        labels = (parse(texts[row] or "0") for row in np.flatnonzero(days == day).tolist())
        walls.append(day * DAY_S + pick((x[0] for x in labels if isinstance(x, Clock)), default=0))
    span = np.array([walls[0], walls[1] // 3600 * 3600 + 3600])
    fits = [
        name
        for name in ("UTC", "Europe/Lisbon")
        if not (clock.wall_seconds(clock.utc(span, ZoneInfo(name))[0], MADRID) % DAY_S).any()
    ]
    if fits:
        raise DataError(
            f"{table.name}: the times begin at {walls[0] % DAY_S // 3600}:00 and make whole market "
            f"days on the clock of {words.listed(fits)}; set timezone if the file's times are not "
            "Madrid's, and to Europe/Madrid if they are"
        )


def _period_ends(name: str, days: Ints, numbers: Ints) -> tuple[Ints, Ints]:
    """The times on the clock and, if they are the ends of periods, how long each period is."""
    last_minutes = len(np.unique(numbers)) > 22 and bool((numbers % 900 >= 840).all())
    wall = days * DAY_S + (numbers // 900 * 900 + 900 if last_minutes else numbers)
    to_midnight = numbers.max() == DAY_S and numbers.min() > 0
    if not (last_minutes or to_midnight or words.has(name, words.END)):
        return wall, np.zeros_like(wall)
    # A full hour ends a quarter if it follows one, which in spring ended at 01:45.
    quarters = wall[wall % 3600 != 0]
    quarter = np.isin(wall, [*quarters, *(quarters // 3600 * 3600 + 3600), *(quarters + 4500)])
    return wall, np.where(quarter, 900, 3600)


def read_points(
    table: Table, layout: Layout, column: int | None, options: Options, since: dt.date | None = None
) -> Points:
    """The values of `column`, or those of every period if the table has a row a day.

    `since` is the first day on which the market traded quarter-hours.
    """
    days, rests = _dates(table, layout, options)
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
        labels, cells = texts, table.cells(columns[0])
        if len(rows) < len(cells):
            labels, cells = ([x[row] for row in rows.tolist()] for x in (labels, cells))
    all_days, days = days, days[rows]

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
        zone, notes = timezone_of(table, layout, options)
        at = clock.from_periods(days, numbers, quarter, given, zone or MADRID)
    else:
        offsets = np.array([np.nan if c.offset_s is None else c.offset_s for c in clocks])[kinds]
        if timed and (by_row := offsets_in_column(table)) is not None:
            offsets = np.where(np.isnan(offsets), by_row[rows], offsets)
        naive = np.flatnonzero(np.isnan(offsets))
        zone, notes = timezone_of(table, layout, options) if timed and naive.size else (MADRID, [])
        if zone is None and since is not None:
            _check_midnights(table, layout, all_days, texts)
        zone = zone or MADRID
        name = table.header[layout.time_columns[1 if layout.labels else 0]]
        wall, step = _period_ends(name * timed, days, numbers)
        late = 0 * step
        if step.any():
            notes.append("its times were read as the ends of periods")
            late = step * clock.ends_are_instants(wall[naive], step[naive], zone)
        wall -= step - late
        local = clock.from_wall_clock(
            wall[naive],
            zone,
            options.repeated_hour,
            lambda n: cells[naive[n]],
            lambda n: row_place(naive[n]),
        )
        seconds = wall - np.nan_to_num(offsets).astype(np.int64)
        at = Instants(seconds, np.ones_like(given), np.zeros_like(given), local.notes)
        at.seconds[naive], at.exists[naive], at.doubtful[naive] = local[:3]
        for day in clock.count_from_midnight(at, wall, days, given & np.isnan(offsets), zone):
            notes.append(
                f"the clocks change on {clock.day_date(day)} but its times run straight through, "
                "so they were counted from midnight"
            )
        at.seconds[:] -= late
    _explain(at, given, days, labels, row_place)
    for day in np.unique(days[at.doubtful & given]):
        notes.append(
            f"{clock.day_date(day)} has 25 hours but the file gives 24; the values that could "
            "belong to either of two hours count as missing"
        )
    values[at.doubtful] = np.nan
    keep = at.exists
    return Points(
        at.seconds[keep],
        values[keep],
        quarter[keep],
        rows[keep],
        timed,
        (*notes, *at.notes),
        (*layout.time_columns, *columns),
    )
