"""A user's file as text, whatever program saved it."""

import codecs
import os
import re
from contextlib import suppress
from pathlib import Path

from gencosim.market.errors import DataError, InputError

MAX_FILE_MB = 128
MAX_ROWS = 2_000_000
MAX_CELLS = 16_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "iso8859-15", "mac_roman", "cp850")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_IBERIAN_LETTERS = "áàâãçéêíñóôõúüÁÉÍÑÓÚ€ºª"


def read_bytes(path: Path) -> bytes:
    limit = MAX_FILE_MB * 2**20
    try:
        if path.is_dir():
            raise DataError(f"{path}: this is a folder, where a file is needed")
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                # A pipe reports no size.
                data = file.read() if path.is_file() else file.read(limit + 1)
            if len(data) <= limit:
                return data
    except FileNotFoundError:
        raise DataError(f"{path}: no such file") from None
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror})") from None
    raise DataError(f"{path}: larger than the limit of {MAX_FILE_MB} MB a file; split it")


def check_size(name: str, rows: int, cells: int) -> None:
    """A cell takes far more memory than its bytes in a file."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise DataError(
            f"{name}: more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split it"
        )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) * 0.4:
            return encoding
    return None


def _unmarked(data: bytes) -> str:
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    valid = data.decode(errors="ignore")
    letters = len(valid) - len(valid.encode("ascii", "ignore"))
    if len(data) - len(valid.encode()) <= letters:
        # UTF-8 with some letters added in a Windows editor is still UTF-8.
        return _STRAY_BYTE.sub(
            lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"),
            data.decode(errors="surrogateescape"),
        )
    # The code pages agree on digits and separators, so the choice can only affect names.
    readings = (data.removeprefix(codecs.BOM_UTF8).decode(p, "replace") for p in _CODE_PAGES)
    return max(readings, key=lambda text: sum(map(text.count, _IBERIAN_LETTERS)))


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text with `\\n` line ends and no byte-order mark."""
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding) if encoding else _unmarked(data)
    except LookupError:
        raise InputError(f'encoding "{encoding}" is not known; try "utf-8" or "cp1252"') from None
    except UnicodeError:
        raise DataError(f"{name}: not valid {encoding} text; save it again as UTF-8") from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError(f"{name}: not a text file")
    # Files joined end to end keep each one's mark.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """A file's text: UTF-8, UTF-16, UTF-32 or a Western code page, with any line ends."""
    return decode(read_bytes(Path(path)), str(path), encoding)
