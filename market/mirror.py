"""Bringing days into the cache, by whichever of OMIE's three routes has them."""

import datetime as dt
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from gencosim.market.cache import Cache
from gencosim.market.calendar import MADRID, madrid_time
from gencosim.market.editions import revision_of
from gencosim.market.errors import DataError
from gencosim.market.readers.days import spans
from gencosim.market.readers.text import read_bytes

if TYPE_CHECKING:
    from gencosim.market.website import Website

Progress = Callable[[int, int], object]

_REVISIONS = 5
_MOST_MISSING_IN_A_ROW = 7
# OMIE has touched files up to two days after delivery, without giving them a new revision.
_SETTLED_AFTER = dt.timedelta(days=7)
_CHECK_EVERY = dt.timedelta(hours=12)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError)


class _Refused(Exception):
    """What the server sent is not what was asked for."""


class Mirror:
    """One download of some `days`. With `gaps_allowed`, a known gap needs no connection."""

    def __init__(
        self,
        site: "Website",
        cache: Cache,
        now: dt.datetime,
        days: Sequence[dt.date],
        gaps_allowed: bool,
    ) -> None:
        self.site, self.cache, self.edition = site, cache, cache.edition
        self.now, self.today = now, now.astimezone(MADRID).date()
        self.days, self.gaps_allowed = days, gaps_allowed
        self.unconfirmed: list[dt.date] = []
        """Cached days that OMIE may have revised since."""
        self.unasked: list[dt.date] = []
        """Days without a file, for which the server could not be asked."""
        self._refused: dict[dt.date, str] = {}
        """Why something that the server sent for a day was not kept."""
        self._offline: ConnectionError | None = None
        self._zips_tried: set[int] = set()
        self._only_in_reports: Counter[int] = Counter()

    def _take(self, day: dt.date, name: str, most_mb: int, keep: Callable[[bytes], None]) -> bool:
        # Once more after a bad answer, which may be a passing error page sent as a success.
        for _ in range(2):
            if (data := self.site.get(self.edition.address(name), most_mb)) is None:
                break
            try:
                keep(data)
            except _Refused as refusal:
                self._refused.setdefault(day, str(refusal))
            else:
                return True
        return False

    def _keep(self, day: dt.date, name: str, data: bytes) -> None:
        try:
            self.edition.check(name, data, day)
        except DataError as error:
            raise _Refused(error) from None
        self.cache.put(day, name, data, self.now)

    def _file(self, day: dt.date, name: str) -> bool:
        return self._take(day, name, self.edition.file_mb, partial(self._keep, day, name))

    def _daily(self, day: dt.date, first: int = 1) -> bool:
        """A new revision replaces the old one, so a missing `.1` says nothing of `.2`."""
        revisions = range(first, first + _REVISIONS)
        return any(self._file(day, self.edition.daily_name(day, n)) for n in revisions)

    def _report(self, day: dt.date) -> bool:
        name = self.edition.report_name(day)
        return name is not None and self._file(day, name)

    def _yearly(self, day: dt.date) -> bool:
        if day.year in self._zips_tried:
            return False
        self._zips_tried.add(day.year)
        name = f"{self.edition.family}_{day.year}.zip"
        self._take(day, name, self.edition.zip_mb, partial(self._unpack, name))
        return self._cached(day) is not None

    def _unpack(self, name: str, data: bytes) -> None:
        """A member at a time: a year of curves expands to more than a gigabyte."""
        if not data.startswith(b"PK"):
            raise _Refused(f"{name}: not a zip")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                for path in sorted(archive.namelist(), key=revision_of, reverse=True):
                    self._member(archive, path)
        except DataError:
            raise
        except _ZIP_FAULTS as error:
            raise _Refused(f"{name}: a damaged zip ({error})") from None

    def _member(self, archive: zipfile.ZipFile, path: str) -> None:
        name = PurePosixPath(path).name
        day = self.edition.day_of(name)
        if day is None or (self.edition.bulky and day not in self.days) or self._cached(day):
            return
        # Only these two are expanded no further than they are read.
        if archive.getinfo(path).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("unknown compression")
        with archive.open(path) as member:
            data = member.read(self.edition.file_mb * 2**20)
        try:
            self._keep(day, name, data)
        except _Refused as refusal:
            self._refused.setdefault(day, str(refusal))

    def _cached(self, day: dt.date) -> Path | None:
        """The day's file, unless it has been damaged since it was saved."""
        if path := self.cache.get(day):
            with suppress(DataError):
                self.edition.check(path.name, read_bytes(path), day)
                return path
        return None

    def _confirm(self, day: dt.date, path: Path) -> None:
        """Ask again for a file that was fetched while OMIE could still change it."""
        fetched = dt.datetime.fromtimestamp(path.stat().st_mtime, dt.UTC)
        if fetched > madrid_time(day) + _SETTLED_AFTER or self.now - fetched < _CHECK_EVERY:
            return
        first = revision_of(path.name) or 1
        if not self._online(lambda: self._daily(day, first) or self._report(day)):
            self.unconfirmed.append(day)

    def _online(self, ask: Callable[[], bool]) -> bool:
        try:
            return self._offline is None and ask()
        except ConnectionError as error:
            self._offline = error
            return False

    def _any_route(self, day: dt.date) -> bool:
        # In a year that has only reports, five refusals a day would make it six times slower.
        reports_first = self._only_in_reports[day.year] >= 2
        if (reports_first and self._report(day)) or self._daily(day) or self._yearly(day):
            return True
        found = not reports_first and self._report(day)
        self._only_in_reports[day.year] += found
        return found

    def _fetch(self, day: dt.date) -> Path | None:
        if path := self._cached(day):
            self._confirm(day, path)
            return self.cache.get(day)
        if self._online(partial(self._any_route, day)):
            return self.cache.get(day)
        if self._offline is None:
            if day <= self.today:
                self.cache.note_gap(day)
        elif day > self.today or (self.gaps_allowed and self.cache.is_gap(day)):
            self.unasked.append(day)
        else:
            raise self.not_cached(day)
        return None

    def not_cached(self, day: dt.date) -> DataError:
        return DataError(
            f"{self._offline}. {day} is not in the cache ({self.cache.folder}); what is there is "
            f"kept, so run the same again to resume, or read {self.edition.what} files of your own"
        )

    def no_file(self, days: list[dt.date]) -> str:
        refusals = [self._refused[day] for day in days if day in self._refused]
        why = f" (it sent {refusals[0]})" if refusals else ""
        return f"{self.site.address} has no usable {self.edition.what} file for {spans(days)}{why}"

    def gather(self, progress: Progress | None) -> dict[dt.date, Path]:
        files: dict[dt.date, Path] = {}
        missing_in_a_row: list[dt.date] = []
        for done, day in enumerate(self.days):
            if progress:
                progress(done, len(self.days))
            if path := self._fetch(day):
                files[day] = path
            missing_in_a_row = [] if path else [*missing_in_a_row, day]
            if len(missing_in_a_row) == _MOST_MISSING_IN_A_ROW:
                raise DataError(
                    f"{self.no_file(missing_in_a_row)}; it may not keep days so old, or its "
                    f"addresses have changed. Start later, or read {self.edition.what} files of "
                    "your own"
                )
        if progress:
            progress(len(self.days), len(self.days))
        return files
