"""From what a user names (files, folders, patterns, zips, pandas objects) to what is read."""

import bz2
import copy
import glob
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePath, PurePosixPath
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from gencosim.market.errors import DataError, InputError
from gencosim.market.readers.text import MAX_FILE_MB, read_bytes

MAX_ZIP_MB = 256
MAX_ZIP_FILES = 50_000
MAX_ZIP_DEPTH = 3

if TYPE_CHECKING:
    Pandas: TypeAlias = pd.Series[Any] | pd.DataFrame
else:
    Pandas = pd.Series | pd.DataFrame
OneSource: TypeAlias = str | os.PathLike[str] | Pandas
Source: TypeAlias = OneSource | Sequence[OneSource]

_CLUTTER_STARTS = (".", "~$", "__macosx", "thumbs.db", "readme", "leeme", "leia", "licen")
_CLUTTER_ENDS = (
    *(".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".svg", ".py", ".pyc", ".ipynb", ".toml"),
    *(".ini", ".log", ".bak", ".tmp", ".part", ".crdownload", ".lnk", "~", ":zone.identifier"),
)
_ZIP_FAULTS = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, ValueError, NotImplementedError),
)


@dataclass(frozen=True)
class Document:
    name: str
    """The path as the user gave it, continued into any zip."""
    content: bytes | Pandas


def _clutter(relative: PurePath) -> bool:
    """Whether a file found in a folder or zip is plainly not data."""
    parts = [part.lower() for part in relative.parts]
    return any(p.startswith(_CLUTTER_STARTS) for p in parts) or parts[-1].endswith(_CLUTTER_ENDS)


def _in_folder(folder: Path) -> list[Path]:
    found = (path for path in folder.rglob("*") if not _clutter(path.relative_to(folder)))
    return sorted(path for path in found if path.is_file())


def _expand(given: str | os.PathLike[str]) -> list[Path]:
    if not os.fspath(given).strip():
        raise InputError("an empty path was given")
    path = Path(os.path.expanduser(given))
    if os.path.isdir(path):
        files = _in_folder(path)
    elif os.path.exists(path):
        return [path]
    elif any(char in str(path) for char in "*?["):
        # Leading folders that exist are meant literally, even with brackets in their names.
        root = next((parent for parent in path.parents if os.path.isdir(parent)), Path())
        names = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)
        matches = [root / name for name in sorted(names) if not _clutter(Path(Path(name).name))]
        files = [file for m in matches for file in (_in_folder(m) if m.is_dir() else [m])]
    else:
        raise DataError(f"{given}: no such file or folder")
    if not files:
        raise DataError(f"{given}: no data files found")
    return files


def _items(source: Source) -> Iterator[Path | Pandas]:
    many = not isinstance(source, str | os.PathLike | pd.Series | pd.DataFrame)
    given: list[Any] = list(source) if many and hasattr(source, "__iter__") else [source]  # type: ignore[arg-type]
    if not given:
        raise InputError("no file was given")
    seen: set[str] = set()
    for item in given:
        if isinstance(item, pd.Series | pd.DataFrame):
            yield item
        elif isinstance(item, str | os.PathLike):
            for path in _expand(item):
                if (key := os.path.abspath(path)) not in seen:
                    seen.add(key)
                    yield path
        else:
            raise InputError(f"expected a path or a pandas object, not {type(item).__name__}")


def price_files(source: Source) -> list[Path]:
    """The files that a source stands for, in reading order. A zip counts as one file."""
    return [item for item in _items(source) if isinstance(item, Path)]


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


@dataclass
class _Allowance:
    """What one zip may still expand to, with the zips inside it."""

    size: int
    files: int

    def spend(self, name: str, members: list[zipfile.ZipInfo]) -> None:
        # `_expanded` holds each member to the size that it declares.
        self.size -= sum(member.file_size for member in members)
        self.files -= len(members)
        if self.size < 0 or any(member.file_size > MAX_FILE_MB * 2**20 for member in members):
            raise DataError(
                f"{name}: expands beyond the limit of {MAX_ZIP_MB} MB a zip or {MAX_FILE_MB} MB "
                "a file; split it"
            )
        if self.files < 0:
            raise DataError(f"{name}: holds more than the limit of {MAX_ZIP_FILES} files a zip")


def _expanded(name: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member's content, in small steps that stop once it outgrows its declared size."""
    if member.flag_bits & 1:
        raise DataError(f"{name}: the zip needs a password; unpack it first")
    size, opened, data = member.file_size, copy.copy(member), bytearray()
    opened.file_size = sys.maxsize  # or zipfile would expand the excess, and then hide it
    if member.compress_type == zipfile.ZIP_BZIP2:  # of which one small step can give gigabytes
        opened.compress_type = zipfile.ZIP_STORED
        del opened.CRC  # it is that of the content, which bzip2 checks for itself
    with archive.open(opened) as packed:
        file = packed if opened.compress_type == member.compress_type else bz2.BZ2File(packed)
        while len(data) <= size and (step := file.read(4096)):
            data += step
    if len(data) > size:
        raise DataError(
            f'{name}: "{member.filename}" expands beyond the {size:,} bytes that the zip declares; '
            "get the file again"
        )
    return bytes(data)


def _unpack(name: str, data: bytes, allowance: _Allowance, depth: int) -> Iterator[Document]:
    if not is_zip(data):
        yield Document(name, data)
        return
    if depth > MAX_ZIP_DEPTH:
        raise DataError(f"{name}: zips are nested more than {MAX_ZIP_DEPTH} deep; unpack it")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            allowance.spend(name, members)
            names = set(archive.namelist())
            if "[Content_Types].xml" in names:
                for member in members:  # openpyxl would trust their sizes
                    _expanded(name, archive, member)
                yield Document(name, data)
                return
            if {"mimetype", "content.xml"} <= names:
                raise DataError(f"{name}: an OpenDocument file; save it as xlsx or CSV")
            members = [m for m in members if not _clutter(PurePosixPath("_", m.filename))]
            if not members:
                raise DataError(f"{name}: the zip holds no data files")
            for member in sorted(members, key=lambda member: member.filename):
                inner = _expanded(name, archive, member)
                yield from _unpack(f"{name}/{member.filename}", inner, allowance, depth + 1)
    except DataError:
        raise
    except _ZIP_FAULTS as error:
        raise DataError(f"{name}: a damaged zip or xlsx file ({error}); get it again") from None


def unpack(name: str, data: bytes) -> Iterator[Document]:
    """The files of a zip, or the file itself if it is anything else."""
    return _unpack(name, data, _Allowance(MAX_ZIP_MB * 2**20, MAX_ZIP_FILES), 1)


def documents(source: Source) -> Iterator[Document]:
    for item in _items(source):
        if isinstance(item, Path):
            yield from unpack(str(item), read_bytes(item))
        else:
            yield Document(f"pandas {type(item).__name__}", item)
