"""Which clock a table's times are on, where the times themselves carry no offset."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.layout import Layout
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table

_TIMEZONES = {
    r"(ts|time|date|hour|hora|fecha)*(utc|gmt)(ts|time|date|hour)*": "UTC",
    r"cet|cest|madrid": "Europe/Madrid",
    r"wet|west|lisbon|lisboa": "Europe/Lisbon",
    r"canary|canarias": "Atlantic/Canary",
    r"eet|eest": "Europe/Helsinki",
}
_STATED = re.compile(
    r"(?:time ?zone|times? (?:are )?in|all times|zona horaria|[hf]uso hor.rio|horas? (?:de|en|em))"
    r"([^|]*)",
    re.IGNORECASE,
)
_COLUMN = re.compile(r"(utc |gmt )?(time ?zone|tz|offset|zona horaria|[hf]uso( horario)?)")
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+]?)(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
# "Exported at 10:00 UTC" says nothing of the table's times.
_MENTION = re.compile(r"(?<!:\d\d )(?<!:\d\d \()\b(utc|gmt)\b", re.IGNORECASE)


def _column(table: Table) -> int | None:
    named = (n for n, name in enumerate(table.header) if _COLUMN.fullmatch(words.fold(name)))
    return next(named, None)


def offsets_in_column(table: Table) -> Floats | None:
    """Each row's seconds ahead of UTC, if a column gives them."""
    if (column := _column(table)) is None:
        return None
    seconds = {}
    for cell in set(table.cells(column)):
        if (found := _OFFSET.fullmatch(cell)) is None or int(found[2]) > 14:
            return None
        seconds[cell] = int(found[1] + "1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    return np.array([seconds[cell] for cell in table.cells(column)], dtype=float)


def _named(table: Table, text: str, options: Options) -> str | None:
    found = [z for p, z in _TIMEZONES.items() if re.search(rf"\b({p})\b", words.fold(text))]
    if found == ["UTC"] and (shift := re.search(r"(?i)(?:utc|gmt) ?([-+])0?(\d+)", text)):
        if options.timezone is None and int(shift[2]):
            # These zones' names have the opposite sign.
            fixed = f"Etc/GMT{-int(shift[1] + shift[2]):+}"
            raise DataError(
                f'{table.name}: "{text.strip()}" does not say whether summer time applies; set '
                f'timezone to "{fixed}" if it is that all year, or else to the place, such as '
                '"Europe/Madrid"'
            )
        return options.timezone or "UTC"
    return found[-1] if found else None  # "(UTC+01:00) Madrid" names the place last


def timezone_of(
    table: Table, layout: Layout, options: Options
) -> tuple[ZoneInfo | None, list[str]]:
    """The zone that the file states, or else the user's, or else none; and notes."""
    names = [table.header[n] for n in layout.time_columns[: 2 if layout.labels else 1]]
    texts, unclear = [*names, *_STATED.findall(table.title)], []
    if (column := _column(table)) is not None and offsets_in_column(table) is None:
        cells = sorted(filter(None, set(table.cells(column))))
        one_zone = len({_named(table, cell, options) for cell in cells}) == 1
        texts, unclear = [*texts, *cells * one_zone], cells
    for text in texts:
        if zone := _named(table, text, options):
            if zone != "UTC" and str(options.timezone).startswith("Etc/GMT"):
                zone = str(options.timezone)  # "CET" is also said of winter time all year
            note = f"the file says its times are {zone}, so timezone was not applied"
            return ZoneInfo(zone), [note] * (options.timezone not in (None, zone))
    unclear += filter(_MENTION.search, table.title.split(" | "))
    if unclear and options.timezone is None:
        raise DataError(
            f'{table.name}: "{unclear[0][:80]}" leaves the time zone unclear; set timezone to a '
            'name such as "UTC" or "Europe/Madrid"'
        )
    return ZoneInfo(options.timezone) if options.timezone else None, []
