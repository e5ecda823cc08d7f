"""The kinds of file that OMIE publishes for each day: their names, and what a whole one holds."""

import datetime as dt
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.readers.grid import from_text
from gencosim.market.readers.omie import is_omie, read_omie
from gencosim.market.readers.options import Market, Options
from gencosim.market.readers.text import MAX_FILE_MB, decode

_REPORTS = "/sites/default/files/dados/AGNO_{0:%Y}/MES_{0:%m}/TXT/"


def revision_of(name: str) -> int:
    """A daily file's revision. A report has none, and ranks below them all."""
    found = re.search(r"\.(\d{1,3})$", name)
    return int(found[1]) if found else 0


@dataclass(frozen=True)
class Edition:
    what: str
    """For messages."""
    family: str
    folder: str
    """In the cache. Each family has its own, so that a reader can be given it whole."""
    check: Callable[[str, bytes, dt.date], None]
    """Raises `DataError` unless a name's content is the whole file of that day."""
    report: str | None = None
    """How the name of the report with the same figures starts."""
    session: str = ""
    file_mb: int = 16
    zip_mb: int = 16
    bulky: bool = False
    """Only the days asked for are taken from a year's zip."""

    def address(self, name: str) -> str:
        if self.report and name.startswith(self.report):
            return _REPORTS.format(self.day_of(name)) + name
        return f"/es/file-download?parents={self.family}&filename={name}"

    def daily_name(self, day: dt.date, revision: int) -> str:
        return f"{self.family}_{day:%Y%m%d}{self.session}.{revision}"

    def report_name(self, day: dt.date) -> str | None:
        return self.report and f"{self.report}_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT"

    def day_of(self, name: str) -> dt.date | None:
        """The delivery day, if this is the name of one of the edition's daily files or reports."""
        daily = rf"{self.family}_(?P<y>\d{{4}})(?P<m>\d\d)(?P<d>\d\d){self.session}\.\d{{1,3}}"
        report = rf"{self.report}_(?P<d>\d\d)_(?P<m>\d\d)_(?P<y>\d{{4}})_[\d_]{{10}}\.TXT"
        if found := re.fullmatch(daily, name) or re.fullmatch(report, name):
            with suppress(ValueError):
                return dt.date(*map(int, found.group("y", "m", "d")))
        return None


def _days_in(name: str, data: bytes, market: Market) -> list[DayPrices]:
    grid = from_text(name, decode(data, name))
    if not is_omie(grid):
        raise DataError(f"{name}: not one of OMIE's price files")
    if revision_of(name) and grid.rows[-1][0] != "*":
        raise DataError(f'{name}: cut short, with no closing "*"')
    return [day for reading in read_omie(grid, Options(market=market)) for day in reading.days]


def _check_day_ahead(name: str, data: bytes, day: dt.date) -> None:
    days = _days_in(name, data, "day-ahead")
    if [found.date for found in days] != [day] or not days[0].whole:
        raise DataError(f"{name}: does not hold all the prices of {day}")


def _check_intraday(name: str, data: bytes, day: dt.date) -> None:
    """An auction may cover part of its day, or have had no result at all."""
    if any(found.date != day for found in _days_in(name, data, "intraday")):
        raise DataError(f"{name}: holds the prices of another day than {day}")


def _check_curves(name: str, data: bytes, day: dt.date) -> None:
    """By its two ends: a day has up to 400,000 rows."""
    head, tail = data[:2000], data[-2000:].split()
    if not re.search(rb"^(Hora|Periodo);Fecha;", head, re.MULTILINE):
        raise DataError(f"{name}: not one of OMIE's curve files")
    if tail[-1].strip(b";"):
        raise DataError(f"{name}: cut short, with no closing row")
    if not re.search(rf"^\w+;{day:%d/%m/%Y};".encode(), head, re.MULTILINE):
        raise DataError(f"{name}: does not hold the curves of {day}")


DAY_AHEAD_PRICES = Edition("price", "marginalpdbc", "omie", _check_day_ahead, "INT_PBC_EV_H_1")
CURVES = Edition(
    "curve", "curva_pbc", "omie-curves", _check_curves, file_mb=MAX_FILE_MB, zip_mb=600, bulky=True
)


def intraday_prices(session: int) -> Edition:
    report, suffix = f"INT_PIB_EV_H_1_{session}", f"{session:02}"
    return Edition(
        "intraday price", "marginalpibc", "omie-intraday", _check_intraday, report, suffix
    )
