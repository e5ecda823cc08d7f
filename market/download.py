"""`fetch_prices`: OMIE's day-ahead prices, from the cache or else from OMIE."""

import datetime as dt
import os
from collections import Counter
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gencosim.market.cache import Cache, cache_folder, day_of, revision_of
from gencosim.market.calendar import MADRID, ONE_DAY, as_date, date_range, madrid_time
from gencosim.market.errors import DataError, InputError
from gencosim.market.prices import Prices
from gencosim.market.readers.days import spans
from gencosim.market.readers.grid import from_text
from gencosim.market.readers.omie import is_omie, read_omie
from gencosim.market.readers.options import Day, Gaps, Options
from gencosim.market.readers.prices import read_prices
from gencosim.market.readers.sources import is_zip, unpack
from gencosim.market.readers.text import decode, read_bytes

if TYPE_CHECKING:
    from gencosim.market.website import Website

_FILES = "/es/file-download?parents=marginalpdbc&filename="
_REPORTS = "/sites/default/files/dados/AGNO_{0:%Y}/MES_{0:%m}/TXT/"
_REVISIONS = 5
_MOST_MISSING_IN_A_ROW = 7
# OMIE has touched files up to two days after delivery, without giving them a new revision.
_SETTLED_AFTER = dt.timedelta(days=7)
_CHECK_EVERY = dt.timedelta(hours=12)
_SPAIN = Options()


def _now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def _check(name: str, data: bytes, day: dt.date) -> None:
    """Raise `DataError` unless this is OMIE's file of all the prices of `day`."""
    grid = from_text(name, decode(data, name))
    if not is_omie(grid):
        raise DataError(f"{name}: not one of OMIE's price files")
    if revision_of(name) and grid.rows[-1][0] != "*":
        raise DataError(f'{name}: cut short, with no closing "*"')
    days = [found for reading in read_omie(grid, _SPAIN) for found in reading.days]
    if [found.date for found in days] != [day] or not days[0].whole:
        raise DataError(f"{name}: does not hold all the prices of {day}")


class _Download:
    """Brings days into the cache, by whichever of OMIE's three routes has them."""

    def __init__(self, site: "Website", cache: Cache) -> None:
        self.site, self.cache, self.now = site, cache, _now()
        self.refused: dict[dt.date, str] = {}
        """Why something that the server sent for a day was not kept."""
        self.unconfirmed: list[dt.date] = []
        self._reachable = True
        self._zips_tried: set[int] = set()
        self._only_in_reports: Counter[int] = Counter()

    def _file(self, day: dt.date, folder: str, name: str) -> bool:
        # Once more after a bad answer, which may be a passing error page sent as a success.
        for _ in range(2):
            if (data := self.site.get(folder + name)) is None:
                break
            try:
                _check(name, data, day)
            except DataError as error:
                self.refused.setdefault(day, str(error))
            else:
                self.cache.put(day, name, data, self.now)
                return True
        return False

    def _daily(self, day: dt.date, first: int = 1) -> bool:
        """A new revision replaces the old one, so a missing `.1` says nothing of `.2`."""
        names = (f"marginalpdbc_{day:%Y%m%d}.{n}" for n in range(first, first + _REVISIONS))
        return any(self._file(day, _FILES, name) for name in names)

    def _report(self, day: dt.date) -> bool:
        name = f"INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT"
        return self._file(day, _REPORTS.format(day), name)

    def _yearly(self, day: dt.date) -> bool:
        if day.year in self._zips_tried:
            return False
        self._zips_tried.add(day.year)
        name = f"marginalpdbc_{day.year}.zip"
        if (data := self.site.get(_FILES + name)) is None:
            return False
        try:
            if not is_zip(data):
                raise DataError(f"{name}: not a zip")
            members = {document.short_name: document.content for document in unpack(name, data)}
        except DataError as error:
            self.refused.setdefault(day, str(error))
            return False
        for member in sorted(members, key=revision_of, reverse=True):
            date, content = day_of(member), members[member]
            if date and isinstance(content, bytes) and not self.cached(date):
                try:
                    _check(member, content, date)
                except DataError as error:
                    self.refused.setdefault(date, str(error))
                else:
                    self.cache.put(date, member, content, self.now)
        return self.cached(day) is not None

    def cached(self, day: dt.date) -> Path | None:
        """The day's file, unless it has been damaged since it was saved."""
        if path := self.cache.get(day):
            with suppress(DataError):
                _check(path.name, read_bytes(path), day)
                return path
        return None

    def _confirm(self, day: dt.date, path: Path) -> None:
        """Ask again for a file that was fetched while OMIE could still change it."""
        fetched = dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC)
        settled = fetched > madrid_time(day) + _SETTLED_AFTER
        if settled or self.now - fetched < _CHECK_EVERY:
            return
        try:
            first = revision_of(path.name) or 1
            if not (self._reachable and (self._daily(day, first) or self._report(day))):
                self.unconfirmed.append(day)
        except ConnectionError:
            self._reachable = False
            self.unconfirmed.append(day)

    def fetch(self, day: dt.date) -> Path | None:
        if path := self.cached(day):
            self._confirm(day, path)
            return self.cache.get(day)
        # In a year that has only reports, five refusals a day would make it six times slower.
        reports_first = self._only_in_reports[day.year] >= 2
        if (reports_first and self._report(day)) or self._daily(day) or self._yearly(day):
            return self.cache.get(day)
        if not reports_first and self._report(day):
            self._only_in_reports[day.year] += 1
            return self.cache.get(day)
        return None

    def no_file(self, days: list[dt.date]) -> str:
        refusals = [self.refused[day] for day in days if day in self.refused]
        why = f" (it sent {refusals[0]})" if refusals else ""
        return f"{self.site.address} has no usable price file for {spans(days)}{why}"


def _gather(
    download: _Download, days: list[dt.date], progress: Callable[[int, int], object] | None
) -> dict[dt.date, Path]:
    files: dict[dt.date, Path] = {}
    missing_in_a_row: list[dt.date] = []
    for done, day in enumerate(days):
        if progress:
            progress(done, len(days))
        try:
            path = download.fetch(day)
        except ConnectionError as error:
            raise DataError(
                f"{error}. {day} is not in the cache ({download.cache.folder}); what is there is "
                "kept, so run the same again to resume, or read price files of your own"
            ) from None
        if path:
            files[day] = path
        missing_in_a_row = [] if path else [*missing_in_a_row, day]
        if len(missing_in_a_row) == _MOST_MISSING_IN_A_ROW:
            raise DataError(
                f"{download.no_file(missing_in_a_row)}; it may not keep days so old, or its "
                "addresses have changed. Start later, or read price files of your own"
            )
    if progress:
        progress(len(days), len(days))
    return files


def fetch_prices(
    start: Day,
    end: Day,
    *,
    zone: str = "ES",
    progress: Callable[[int, int], object] | None = None,
    gaps: Gaps = "stop",
    hourly: bool = False,
    cache: str | os.PathLike[str] | None = None,
    url: str | None = None,
    pause_s: float | None = None,
    timeout_s: float = 30,
) -> Prices:
    """OMIE's day-ahead prices from `start` to `end`, both included. Cached days are not fetched.

    `progress(done, total)` is called with counts of days. A past day for which OMIE has no file
    stops the download unless `gaps` is "skip" or "fill"; days not auctioned yet are left out,
    with a note. `cache`, `url` and `pause_s` (between requests) default to the environment's
    GENCOSIM_CACHE, GENCOSIM_OMIE_URL and GENCOSIM_OMIE_PAUSE, and then to the user's cache
    folder, OMIE's website and one second.
    """
    from gencosim.market.website import Website  # httpx would slow the start of every command

    first, last = as_date(start, "start"), as_date(end, "end")
    zone = Options(zone=zone, gaps=gaps, start=first, end=last).zone
    if zone not in ("ES", "PT"):
        raise InputError(f'OMIE has no zone {zone}; set zone to "ES" or "PT"')
    with closing(Website(url, pause_s, timeout_s)) as site:
        download = _Download(site, Cache(cache_folder(cache)))
        today = download.now.astimezone(MADRID).date()
        days = list(date_range(first, min(last, today + ONE_DAY)))
        files = _gather(download, days, progress)

    missing = [day for day in days if day not in files and day <= today]
    if missing and (gaps == "stop" or not files):
        advice = '; try again later, or set gaps to "skip" or "fill"' * bool(files)
        raise DataError(download.no_file(missing) + advice)
    unpublished = max(first, today + ONE_DAY * (2 if today + ONE_DAY in files else 1))
    early = f"prices from {unpublished} on are not published yet; each day's come out the "
    early += "afternoon before"
    if not files:
        raise DataError(early)
    notes = [download.no_file(missing)] if missing else []
    notes += [early] * (unpublished <= last)
    if revised := [path.name for path in files.values() if revision_of(path.name) > 1]:
        notes.append(f"OMIE revised some days: {', '.join(revised)}")
    if download.unconfirmed:
        notes.append(
            f"the cached prices of {spans(download.unconfirmed)} could not be checked for revisions"
        )
    prices = read_prices(list(files.values()), zone=zone, gaps=gaps, hourly=hourly)
    return replace(prices, notes=(*notes, *prices.notes))
