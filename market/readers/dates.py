"""Dates, clock times and period labels as people write them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from gencosim.market.errors import DataError
from gencosim.market.readers.words import fold

_MONTH_NAMES = (
    "january enero janeiro",
    "february febrero fevereiro",
    "march marzo marco",
    "april abril",
    "may mayo maio",
    "june junio junho",
    "july julio julho",
    "august agosto",
    "september septiembre setembro",
    "october octubre outubro",
    "november noviembre novembro",
    "december diciembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
}
_NAME = r"[^\W\d_]{3,10}\.?"
_STAMP = re.compile(
    r"'?(?:[^\W\d_]{3,9}(?:-feira)?\.?,?\s+)??"  # a weekday
    r"(\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}(?!\d)"
    r"|(?:19|20)\d\d[01]\d[0-3]\d(?=$|[T\s]|\d{4}$)"
    rf"|\d{{1,2}}(?:st|nd|rd|th)?(?:\sde\s|[-/.\s]+){_NAME}(?:\sde\s|[-/,\s]+)\d{{2,4}}"
    r"|\d\d[a-z]{3}\d{4}"
    rf"|{_NAME}\s\d{{1,2}}(?:st|nd|rd|th)?,?\s\d{{4}})"
    r"[T_,\s]*(.*)",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_CLOCK = re.compile(
    r"(?P<h>\d{1,2})(?:[:h.]?(?P<m>\d\d)(?::?(?P<s>\d\d(?:[.,]\d+)?))?)?\s*(?:h\b)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*\(?(?P<zone>z|utc|gmt|[cwe]es?t)?"
    r"\s*(?:(?P<sign>[-+])(?P<oh>\d{1,2})(?::?(?P<om>\d\d))?)?\)?(?:\[[\w/]+\])?"
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3}
_PERIOD = re.compile(r"(?:h|hr|he|hora|hour|p|t|qh|period|periodo)? ?(\d{1,3})(?: ?h| 0+)?")
_TIME = r"(\d{1,2})(?::(\d\d)(?::[05][09])?)?h?"
_SPAN = re.compile(rf"{_TIME}\s*(?:-|\u2013|a|to)\s*{_TIME}")
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_LONG_PERIODS = (
    ("month", rf"{_YEAR}(?:[-/ ]?m?(?P<n>\d\d)|[-/m](?P<digit>\d)|[-/ ]?(?P<name>{_NAME}))"),
    ("month", rf"(?P<n>\d\d?)[-/]{_YEAR}"),
    ("month", rf"(?P<name>{_NAME})(?: de |[-/, ]*)(?P<year>\d{{4}}|(?<=[-/])\d\d)"),
    ("quarter", rf"{_YEAR}[- ]?[qt](?P<n>[1-4])"),
    ("quarter", rf"[qt](?P<n>[1-4])[-/ ]?{_YEAR}"),
    ("week", rf"{_YEAR}[- ]?w(?P<n>\d\d?)"),
    ("year", _YEAR),
)


class Clock(NamedTuple):
    seconds: int
    """Since midnight."""
    offset_s: int | None = None
    quarter: bool = False
    """The cell gives the period's end too, and it is not a whole hour later."""


class Period(NamedTuple):
    number: int
    quarter: bool = False
    """The label itself says that it counts quarter-hours."""


def split_stamp(cell: str) -> tuple[str, str] | None:
    """A cell's date and what follows it."""
    found = _STAMP.fullmatch(cell if cell.isascii() else unicodedata.normalize("NFKC", cell))
    return (found[1], found[2]) if found else None


def split_stamps(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """`split_stamp` for a column. The date is empty where a cell has none."""
    dates, rests = [cell[:10] for cell in cells], [cell[10:] for cell in cells]
    # Years of ISO timestamps hold few distinct dates and times, so each is looked at once.
    split = {rest: split_stamp("2000-01-01" + rest) for rest in set(rests)}
    after = {rest: parts[1] for rest, parts in split.items() if parts and len(parts[0]) == 10}
    if len(after) == len(split) and all(map(_ISO_DATE.fullmatch, set(dates))):
        return dates, [after[rest] for rest in rests]
    parts = [split_stamp(cell) or ("", "") for cell in cells]
    return [date for date, _ in parts], [rest for _, rest in parts]


def is_date(cell: str) -> bool:
    parts = split_stamp(cell)
    if parts is None or (parts[1] and parse_clock(parts[1]) is None):
        return False
    return not re.search(r"[^\W\d]", parts[0]) or _named_month(parts[0]) is not None


def long_period(cell: str) -> tuple[dt.date, str] | None:
    """The first day and the kind of `2024-03`, `MAR 2024`, `2024-Q1`, `2024-W09` or `2024`."""
    for kind, pattern in _LONG_PERIODS:
        if found := re.fullmatch(pattern, cell.lower()):
            parts = found.groupdict()
            year = int(parts["year"]) + 2000 * (len(parts["year"]) == 2)
            n = int(parts.get("n") or parts.get("digit") or 1)
            n = (_named_month(name) or 0) if (name := parts.get("name")) else n
            with suppress(ValueError):
                if kind == "week":
                    return dt.date.fromisocalendar(year, n, 1), kind
                return dt.date(year, 3 * n - 2 if kind == "quarter" else n, 1), kind
    return None


def is_long_period(cell: str) -> bool:
    """Digits alone could be any number."""
    return not cell.isdigit() and long_period(cell) is not None


def _after(minute: int) -> int:
    """The minute at which a period ends, if its last one is given: 00:59 ends at 01:00."""
    return minute + (minute % 15 == 14)


def parse_clock(text: str) -> Clock | None:
    """A time of day, or the start of a range of them."""
    first, *rest = re.split(r"\s+[-\u2013]\s+|/(?=\d{4}-)", text.lower(), maxsplit=1)
    found = _CLOCK.fullmatch(first.strip())
    if found is None:
        return None
    hour, minute = int(found["h"]), int(found["m"] or 0)
    second = float((found["s"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    seconds = round(3600 * hour + 60 * minute + second)
    if minute > 59 or second >= 60 or seconds > 86400:
        return None
    offset = 3600 * _ZONE_HOURS[found["zone"]] if found["zone"] else None
    if found["sign"]:
        offset = int(found["sign"] + "1") * (3600 * int(found["oh"]) + 60 * int(found["om"] or 0))
    end = re.search(r"\d:(\d\d)", rest[0]) if rest else None
    return Clock(seconds, offset, end is not None and _after(int(end[1])) % 60 != minute)


def parse_span(text: str) -> Clock | None:
    """The start of `06-07` or `06:00-06:15`."""
    if span := _SPAN.fullmatch(text):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in span.groups())
        minutes = (60 * (end_hour - hour) + _after(end_minute) - minute) % 1440
        clocks_go_back = hour == end_hour in (1, 2) and minutes in (0, 1440 - 45)
        if (minutes in (15, 30, 60, 75, 120) or clocks_go_back) and hour < 24:
            return Clock(3600 * hour + 60 * minute, None, minutes % 60 != 0)
    return None


def parse_label(cell: str) -> Period | Clock | None:
    """A period's name within its day: `7`, `H7`, `H2Q3`, `06:00`, `06-07` or `06:00-06:15`."""
    text = cell.lower()
    if re.fullmatch(r"\d(\.\d+)?e\+0[0-2]", text):  # a spreadsheet's scientific format
        text = cell = f"{float(text):g}"
    if span := parse_span(text):
        return span
    if re.match(r"\d{1,2}[:h]\d\d|\d{1,2} ?[ap]\.? ?m", text):
        return parse_clock(text)
    if quarter := re.fullmatch(r"h ?(\d{1,2}) ?q ?([1-4])", fold(cell)):
        return Period(4 * (int(quarter[1]) - 1) + int(quarter[2]), True)
    number = None if text.startswith("-") else _PERIOD.fullmatch(fold(re.sub(r"\(.*\)", "", cell)))
    return Period(int(number[1])) if number else None


def _named_month(text: str) -> int | None:
    names = re.findall(r"[a-z]+", fold(text))
    return next((_MONTHS[name] for name in names if name in _MONTHS), None)


def _date(text: str, order: str) -> dt.date | None:
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts, order = [text[:4], text[4:6], text[6:]], "ymd"
    elif len(parts) == 2:
        parts, order = [parts[0], str(_named_month(text) or 0), parts[1]], "dmy"
    elif len(parts[0]) == 4:
        order = "ymd"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (1900 if int(year) > 89 else 2000)
    try:
        return dt.date(full_year, int(month), int(day)) if 1950 <= full_year <= 2200 else None
    except ValueError:
        return None


def moment(cell: str) -> tuple[dt.date | str, str]:
    """What two cells share if they are one date and time in different styles."""
    date, rest = split_stamp(cell) or ("", cell)
    return (date and _date(date, "dmy")) or date, rest


def parse_dates(
    texts: Iterable[str], place: Callable[[str], str], date_order: str | None = None
) -> dict[str, dt.date]:
    """Dates that share a format. `date_order` decides only where the dates themselves do not."""
    texts = list(dict.fromkeys(texts))
    orders: tuple[str, ...] = ("dmy", "mdy", "ymd")
    if all(text[:4].isdigit() for text in texts):
        orders = orders[2:]
    tried = {order: [_date(text, order) for text in texts] for order in orders}
    valid = {o: [d for d in dates if d] for o, dates in tried.items() if None not in dates}
    if not valid:
        best = tried.get(date_order or "") or min(tried.values(), key=lambda d: d.count(None))
        text = texts[best.index(None)]
        mixed = any(_date(text, order) for order in orders)
        cause = "has day and month in another order than the rest" if mixed else "is not a date"
        raise DataError(f'{place(text)}: "{text}" {cause}')
    if date_order in valid:
        return dict(zip(texts, valid[date_order], strict=True))
    if "ymd" in valid and texts:
        # With two-digit years, a wrong reading turns successive days into successive years.
        years = {order: len({date.year for date in dates}) for order, dates in valid.items()}
        if years["ymd"] > min(years.values()):
            del valid["ymd"]
    for text, *readings in zip(texts, *valid.values(), strict=True):
        if len(set(readings)) > 1:
            dates = " or ".join(f"{d.day} {d:%B %Y}" for d in dict.fromkeys(readings))
            choices = " or ".join(f'"{order}"' for order in valid)
            raise DataError(
                f'{place(text)}: "{text}" could be {dates}; set date_order to {choices}'
            )
    return dict(zip(texts, next(iter(valid.values())), strict=True))
