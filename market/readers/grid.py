"""CSV text, xlsx sheets and pandas objects as one thing: rows of text cells."""

import csv
import datetime as dt
import io
import math
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd

from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.options import Options
from gencosim.market.readers.sources import Document, Pandas, is_zip
from gencosim.market.readers.text import decode

_SEPARATORS = ";\t|,"
_VALUE = re.compile(r"[^;\t|\d]*\d[^;\t|]*")
_AREA = re.compile(r"(BZN|CT[AY]|MBA)\|")  # the bar in ENTSO-E's "BZN|ES" separates nothing
_END = "\x00end"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as xlsx or CSV",
    b"%PDF": "a PDF document, not a table",
    b"\x1f\x8b": "a gzip file; unpack it first",
    b"PAR1": "a Parquet file; load it with pandas and pass the DataFrame",
}


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, with their cells trimmed."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    """Empty for a sheet or a pandas object."""

    def place(self, line: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"


def _grid(name: str, rows: Iterable[tuple[int, Iterable[str]]], separator: str = "") -> Grid:
    grid = Grid(name, [], [], separator)
    for line, cells in rows:
        row = list(map(str.strip, cells))
        if any(row):
            grid.rows.append(row)
            grid.lines.append(line)
    return grid


def _plain(name: str, lines: list[str], separator: str) -> Grid:
    """The quick way for what programs write: no quotes to undo and no spaces to trim."""
    numbers = [n for n, line in enumerate(lines, 1) if line.strip(separator)]
    return Grid(name, [lines[n - 1].split(separator) for n in numbers], numbers, separator)


def _separator(lines: list[str]) -> str:
    if marked := re.match(r'"?(?:sep=|MARGINALP[A-Z]+)([;,\t|])', lines[0]):
        return marked[1]
    sample = [_AREA.sub("", line[:2000]) for line in islice(filter(str.strip, lines), 60)]

    def values(separator: str) -> int:
        rows = (next(csv.reader([x], delimiter=separator, skipinitialspace=True)) for x in sample)
        return sum(bool(_VALUE.fullmatch(cell)) for row in rows if len(row) > 1 for cell in row)

    # Counting cells that hold one value keeps decimal commas from passing as separators.
    best = max(_SEPARATORS, key=values)
    return best if any(best in line for line in sample) else "," if "," in sample[0] else " "


def from_text(name: str, text: str) -> Grid:
    start = text.lstrip()[:200].lower()
    if not start:
        raise DataError(f"{name}: the file is empty")
    if start.startswith(("<!doctype html", "<html")):
        raise DataError(f"{name}: a web page, not data; the download probably failed")
    if re.match(r'<\??\w|\{\s*"|\[\s*[{\[]', start):
        raise DataError(f"{name}: XML and JSON are not read; export the data as CSV or xlsx")
    lines = ["" if line.startswith("```") else line for line in text.split("\n")]
    if not any(map(str.strip, lines)):
        raise DataError(f"{name}: the file is empty")
    separator = _separator(lines)
    plain = separator != " " and text.isascii() and not any(char in text for char in '" \t')
    if plain and max(map(len, lines)) <= csv.field_size_limit():
        return _plain(name, lines, separator)
    reader = csv.reader([*lines, _END], delimiter=separator, skipinitialspace=True)
    try:
        grid = _grid(name, ((reader.line_num, row) for row in reader), separator)
    except csv.Error:
        raise DataError(
            f"{name}, line {reader.line_num}: a cell is far too long; look for an unclosed quote"
        ) from None
    if grid.rows.pop() != [_END]:
        line = grid.lines[-2] + 1 if grid.rows else 1
        raise DataError(f"{name}, line {line}: a quote is opened and never closed")
    grid.lines.pop()
    return grid


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        text = "" if math.isnan(value) else str(value).removesuffix(".0")
        # A fourth decimal keeps a true 1.234 from looking like a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, dt.datetime) and value.year <= 1900:  # how Excel stores the time 24:00
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        return "{:02}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    return str(value)


def _sheets(name: str, data: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            grids = []
            for sheet in book.worksheets:
                named = wanted is not None and words.fold(wanted) == words.fold(sheet.title)
                if named or (wanted is None and sheet.sheet_state == "visible"):
                    sheet.reset_dimensions()
                    rows = enumerate((map(_cell, row) for row in sheet.values), 1)
                    grids.append(_grid(f'{name}, sheet "{sheet.title}"', rows))
    except Exception as error:  # openpyxl lets every parser's own error through
        raise DataError(f"{name}: not a readable xlsx workbook ({error})") from None
    if wanted is not None and not grids:
        raise DataError(
            f'{name}: no sheet is named "{wanted}"; set sheet to one of '
            f"{words.listed(book.sheetnames)}"
        )
    return [grid for grid in grids if grid.rows]


def _from_pandas(name: str, data: Pandas) -> Grid:
    def label(key: object) -> str:
        return " ".join(map(_cell, key)) if isinstance(key, tuple) else _cell(key)

    def cells(values: "pd.Index[float] | pd.Series[float]") -> Sequence[str]:
        if isinstance(values.dtype, pd.PeriodDtype):
            values = pd.PeriodIndex(values).to_timestamp()  # type: ignore[assignment]
        if values.dtype.kind == "M":
            return [text if isinstance(text, str) else "" for text in values.astype(str).tolist()]
        return list(map(_cell, values.to_numpy() if values.dtype.kind == "f" else values))

    frame = data.to_frame(label(data.name) or "value") if isinstance(data, pd.Series) else data
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    levels = [x for x in levels if x.name is not None or x.dtype.kind != "i" or len(levels) > 1]
    unnamed = {True: "period", False: "time"}
    header = [label(x.name) or unnamed[x.dtype.kind == "i"] for x in levels]
    header += map(label, frame.columns)
    columns = [*map(cells, levels), *(cells(frame.iloc[:, n]) for n in range(frame.shape[1]))]
    return _grid(name, enumerate([header, *zip(*columns, strict=True)]))


def read_grid(document: Document, options: Options, holds_data: Callable[[Grid], bool]) -> Grid:
    """A document's cells. Of a workbook, those of the one sheet that `holds_data`."""
    name, content = document.name, document.content
    if not isinstance(content, bytes):
        return _from_pandas(name, content)
    for signature, what in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"{name}: {what}")
    if not is_zip(content):
        grids = [from_text(name, decode(content, name, options.encoding))]
    else:
        grids = _sheets(name, content, options.sheet)
    if len(grids) > 1:
        grids = [grid for grid in grids if holds_data(grid)] or grids[:1]
    if len(grids) > 1:
        titles = (grid.name.rpartition(', sheet "')[2][:-1] for grid in grids)
        raise DataError(
            f"{name}: several sheets hold data; set sheet to one of {words.listed(titles)}"
        )
    if not grids or not grids[0].rows:
        raise DataError(f"{name}: the file is empty")
    return grids[0]
