"""Which columns of a table tell the time: a timestamp, a date and a period, or a row a day."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass

from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.dates import (
    is_date,
    is_long_period,
    long_period,
    moment,
    parse_clock,
    parse_label,
    split_stamp,
)
from gencosim.market.readers.numbers import UNSTORED, whole
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table

_FEWEST_PERIODS = 23
_SHEET_EPOCH = dt.datetime(1899, 12, 30)
_MAIN_DATE = frozenset({"delivery", "entrega", "start", "inicio"})


@dataclass(frozen=True)
class Layout:
    stamps: list[str]
    """Each row's date, with its time if the same cell gives one."""
    labels: list[str] | None
    """Each row's period or clock time, if it has a column of its own."""
    across: list[int]
    """With a row a day, the column of each period."""
    time_columns: list[int]
    period: str = ""
    """The week, month, quarter or year, if that is what the rows name in place of a day."""


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    cells = [cell for cell in cells if cell != UNSTORED]
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _has_clock(cell: str) -> bool:
    """Whether a date comes with a time other than midnight, which spreadsheets add to any date."""
    parts = split_stamp(cell)
    clock = parse_clock(parts[1]) if parts else None
    return clock is not None and clock.seconds > 0


def _from_number(cell: str) -> str:
    """A spreadsheet's day count or a Unix time, as text; anything else as it is."""
    if not re.fullmatch(r"\d+([.,]\d+)?", cell):
        return cell
    if is_date(whole(cell)):
        return whole(cell)
    number = float(cell.replace(",", "."))
    if 30_000 < number < 80_000:
        return str(_SHEET_EPOCH + dt.timedelta(minutes=round(number * 1440)))
    for seconds in (number, number / 1000):
        if 8e8 < seconds < 5e9:
            return str(dt.datetime.fromtimestamp(round(seconds), dt.UTC))
    return cell


def _date_column(table: Table, dated: list[int], daily: bool) -> int:
    """The column that dates the values, when several hold dates."""
    header = table.header
    preferences: list[Callable[[int], bool]] = [
        lambda n: not words.has(header[n], words.RECORDED),
        lambda n: not words.has(header[n], words.END),
        lambda n: any(map(_has_clock, table.cells(n))),
        # A quote is dated by its trading day, which tells when it became public.
        lambda n: daily and words.has(header[n], frozenset({"trading", "negociacion"})),
        lambda n: not daily and words.has(header[n], _MAIN_DATE),
        lambda n: bool(re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", table.rows[0][n])),
        lambda n: words.has(header[n], frozenset({"utc", "gmt"})),
    ]
    for prefer in preferences:
        if len(dated) > 1:
            dated = list(filter(prefer, dated)) or dated
    if len(dated) > 1 and len({tuple(map(moment, table.cells(n))) for n in dated}) > 1:
        raise DataError(
            f"{table.name}: several columns hold dates; set time_column to one of "
            f"{words.listed(header[n] for n in dated)}"
        )
    return dated[0]


def _named(table: Table, vocabulary: frozenset[str]) -> int | None:
    return next((n for n, name in enumerate(table.header) if words.only(name, vocabulary)), None)


def _stamps(table: Table, options: Options, daily: bool) -> tuple[list[str], list[int]]:
    columns = range(len(table.header))
    dated = [n for n in columns if _mostly(is_date, table.sample(n))]
    if options.time_column is not None:
        column = table.find(options.time_column, "time_column")
    elif dated:
        column = _date_column(table, dated, daily)
    else:
        parts = [_named(table, part) for part in (words.YEAR, words.MONTH, words.DAY)]
        found = [n for n in parts if n is not None]
        named = [n for n in columns if words.has(table.header[n], words.DATE)]
        if len(found) == 3 or (None not in parts[:2] and not named):
            dates = zip(*map(table.whole_numbers, found), strict=True)
            return ["-".join(d if d[1].isdigit() else d[::-1]) for d in dates], found
        periods = [n for n in columns if _mostly(is_long_period, table.sample(n))]
        column = next(iter([n for n in named if n in periods] or named or periods or found), -1)
        if column < 0:
            raise DataError(f"{table.name}: no column holds dates; write them as YYYY-MM-DD")
    cells = table.cells(column)
    return cells if column in dated else list(map(_from_number, cells)), [column, *dated]


def _labels(table: Table, taken: list[int]) -> tuple[list[str] | None, list[int]]:
    def tells_period(n: int) -> bool:
        name, cells = table.header[n], table.sample(n)
        if n in taken or words.has(name, words.PRICE | words.RECORDED | words.TIMEZONE):
            return False
        unnamed = name == f"column {taken[0] + 2}" and n + 1 < len(table.header)
        named = unnamed or words.has(name, words.PERIOD)
        return _mostly(lambda cell: (named or ":" in cell) and parse_label(cell), cells)

    found = list(filter(tells_period, range(len(table.header))))
    quarter, minute = _named(table, words.QUARTER), _named(table, words.MINUTE)
    if not found:
        return (None, []) if quarter is None else (table.cells(quarter), [quarter])
    starts = [n for n in found if not words.has(table.header[n], words.END)] or found
    column = max(starts, key=lambda n: len(set(table.cells(n))))
    labels, quarters, minutes = (
        [] if n is None else table.whole_numbers(n) for n in (column, quarter, minute)
    )
    if quarter is not None and set(quarters) == set("1234"):
        first_hour = 0 if {"0", "00"} & set(labels) else 1
        form = "H{}Q{}".format if first_hour else lambda h, q: f"{h}:{15 * (int(q) - 1):02}"
        return list(map(form, labels, quarters)), [column, *found, quarter]
    if minute is not None and set(minutes) <= {"0", "00", "15", "30", "45"}:
        labels = [f"{h}:{m:0>2}" for h, m in zip(labels, minutes, strict=True)]
        return labels, [column, *found, minute]
    return labels, [column, *found]


def find_layout(table: Table, options: Options, *, daily: bool = False) -> Layout:
    """`daily` is for quotes by the day, as opposed to prices by delivery period."""
    stamps, taken = _stamps(table, options, daily)
    if daily and stamps and (first := long_period(whole(stamps[0]))):
        periods = (long_period(whole(stamp)) for stamp in stamps)
        stamps = [str(p[0]) if p else stamp for p, stamp in zip(periods, stamps, strict=True)]
        return Layout(stamps, None, [], taken, first[1])
    across = [n for n, name in enumerate(table.header) if parse_label(name) is not None]
    if len(across) >= _FEWEST_PERIODS:
        return Layout(stamps, None, across, taken)
    labels, used = _labels(table, taken)
    if labels is None or any(map(_has_clock, stamps)):
        return Layout(stamps, None, [], taken + used)
    # A date typed once, or merged, stands for the rows below it.
    stamps = list(stamps)
    for row in range(1, len(stamps)):
        stamps[row] = stamps[row] or stamps[row - 1]
    return Layout(stamps, labels, [], [taken[0], *used, *taken[1:]])
