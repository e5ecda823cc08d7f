"""OMIE's large files of one day each, taken from folders and monthly zips one at a time."""

import datetime as dt
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import NamedTuple

from gencosim.market.calendar import as_date
from gencosim.market.errors import DataError, InputError
from gencosim.market.readers.sources import Source, _clutter, price_files, unpack
from gencosim.market.readers.text import MAX_FILE_MB, decode, read_bytes

_NAME = re.compile(r"([a-z_]+?)_(\d{8})(?!\d)[^.]*(?:\.(\d+))?", re.IGNORECASE)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


class FileName(NamedTuple):
    """What a name such as `curva_pbc_20240201.2` says."""

    kind: str
    date: dt.date
    revision: int


def file_name(name: str) -> FileName | None:
    if found := _NAME.search(PurePath(name).name):
        try:
            return FileName(found[1].lower(), dt.date.fromisoformat(found[2]), int(found[3] or 0))
        except ValueError:
            return None
    return None


@dataclass(frozen=True)
class Span:
    """The delivery days wanted, both ends included."""

    first: dt.date
    last: dt.date

    @classmethod
    def of(cls, start: dt.date | str | None, end: dt.date | str | None) -> "Span":
        first = dt.date.min if start is None else as_date(start, "start")
        last = dt.date.max if end is None else as_date(end, "end")
        if first > last:
            raise InputError(f"start ({first}) is after end ({last})")
        return cls(first, last)

    def __contains__(self, date: dt.date) -> bool:
        return self.first <= date <= self.last

    def __str__(self) -> str:
        since = f" from {self.first}" * (self.first > dt.date.min)
        return since + f" up to {self.last}" * (self.last < dt.date.max)


def _members(path: Path, wanted: Callable[[str], bool]) -> Iterator[tuple[str, bytes]]:
    """A month of these files is too large to unpack at once, as zips of prices are."""
    try:
        with zipfile.ZipFile(path) as archive:
            if "[Content_Types].xml" in archive.namelist():
                raise DataError(f"{path}: a workbook; give OMIE's own file, or save it as CSV")
            for member in sorted(archive.infolist(), key=lambda member: member.filename):
                name = f"{path}/{member.filename}"
                if member.is_dir() or _clutter(PurePosixPath("_", member.filename)):
                    continue
                if _is_zip_name(name) or wanted(name):
                    if member.file_size > MAX_FILE_MB * 2**20:
                        raise DataError(f"{name}: larger than the limit of {MAX_FILE_MB} MB a file")
                    yield name, archive.read(member)
    except _ZIP_FAULTS as error:
        raise DataError(f"{path}: a damaged zip ({error}); get it again") from None


def _is_zip_name(name: str) -> bool:
    return name.lower().endswith(".zip")


def texts(source: Source, wanted: Callable[[str], bool]) -> Iterator[tuple[str, str]]:
    """The name and text of each file whose name is `wanted`. The others are never read."""
    for path in price_files(source):
        if path.is_file() and zipfile.is_zipfile(path):
            files = _members(path, wanted)
        elif _is_zip_name(path.name) or wanted(str(path)):
            files = iter([(str(path), read_bytes(path))])
        else:
            continue
        for name, data in files:
            for document in unpack(name, data):
                if isinstance(document.content, bytes) and (
                    _is_zip_name(document.name) or wanted(document.name)
                ):
                    if _is_zip_name(document.name):
                        raise DataError(f"{document.name}: not a zip, or a damaged one")
                    yield document.name, decode(document.content, document.name)


def described(source: Source) -> str:
    """What messages call a source."""
    given = list(source) if isinstance(source, list | tuple) else [source]
    return str(given[0]) + f" and {len(given) - 1} more" * (len(given) > 1)
