"""Text, sheets, Parquet, JSON, XML and pandas objects as one thing: rows of text cells."""

import csv
import datetime as dt
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.numbers import UNSTORED
from gencosim.market.readers.options import Options
from gencosim.market.readers.sources import MAX_ZIP_MB, Document, Pandas, is_zip
from gencosim.market.readers.text import check_size, decode
from gencosim.market.readers.trees import json_rows, xml_rows

_SEPARATORS = ";\t|,"
_VALUE = re.compile(r"[^;\t|\d]*\d[^;\t|]*")
_AREA = re.compile(r"(BZN|CT[AY]|MBA)\|")  # the bar in ENTSO-E's "BZN|ES" separates nothing
_END = "\x00end"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook; save it as xlsx or CSV",
    b"%PDF": "a PDF document, not a table",
    b"\x1f\x8b": "a gzip file; unpack it first",
}


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, with their cells trimmed."""

    name: str
    rows: list[list[str]]
    lines: list[int]
    separator: str = ""
    """Empty for anything but lines of text."""

    @property
    def sheet(self) -> str:
        return self.name.partition(', sheet "')[2][:-1]

    def place(self, line: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {line}"


def _grid(name: str, rows: Iterable[tuple[int, Iterable[str]]], separator: str = "") -> Grid:
    grid = Grid(name, [], [], separator)
    size = 0
    for line, cells in rows:
        row = list(map(str.strip, cells))
        check_size(name, line, size := size + len(row))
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
    if tree := re.match(r'(<[?!]?[-\w])|\{\s*["}]|\[\s*[{\[\]]', start):
        rows = xml_rows(name, text) if tree[1] else json_rows(name, text)
        return _grid(name, enumerate(map(_cell, row) for row in rows))
    check_size(name, text.count("\n"), max(map(text.count, _SEPARATORS)))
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


def _sheet(name: str, written: Any, stored: Callable[[str], Any], stale: bool) -> Grid:
    """A sheet's cells, with each formula's value from the same sheet as `stored` gives it.

    `stale` says that the workbook asks to be recalculated, as those that scripts write do.
    """
    formulas: dict[tuple[int, int], Any] = {}

    def rows(sheet: Any) -> Iterator[tuple[int, Any]]:
        sheet.reset_dimensions()
        return enumerate(sheet.rows, 1)

    def text(cell: Any) -> str:
        if cell.data_type != "f":
            return _cell(cell.value)
        formulas[cell.row, cell.column - 1] = None
        return UNSTORED

    grid = _grid(name, ((line, map(text, row)) for line, row in rows(written)))
    if not formulas:
        return grid
    for line, row in rows(stored(written.title)):
        formulas |= {(line, n): cell for n, cell in enumerate(row) if (line, n) in formulas}
    cells = dict(zip(grid.lines, grid.rows, strict=True))
    # Some programs store 0 for every formula. An empty text is a value, and has its own type.
    if not stale or any(cell.value != 0 for cell in formulas.values()):
        for (line, n), cell in formulas.items():
            if cell.value is not None or cell.data_type != "n":
                cells[line][n] = _cell(cell.value)
    return _grid(name, cells.items())


def _sheets(name: str, data: bytes, wanted: str | None) -> list[Grid]:
    import openpyxl

    load = cache(partial(openpyxl.load_workbook, io.BytesIO(data), read_only=True))
    try:
        with warnings.catch_warnings(action="ignore"):
            book, grids = load(), []
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                parts = (x for x in archive.namelist() if x.endswith("workbook.xml"))
                stale = any(b'fullCalcOnLoad="1"' in archive.read(part) for part in parts)
            for sheet in book.worksheets:
                named = wanted is not None and words.fold(wanted) == words.fold(sheet.title)
                if named or (wanted is None and sheet.sheet_state == "visible"):
                    where = f'{name}, sheet "{sheet.title}"'
                    grids.append(_sheet(where, sheet, lambda x: load(data_only=True)[x], stale))
    except DataError:
        raise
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
        if isinstance(values.dtype, pd.CategoricalDtype):
            texts = [*cells(values.dtype.categories), ""]
            return [texts[code] for code in pd.Categorical(values).codes.tolist()]
        if isinstance(values.dtype, pd.PeriodDtype) and values.dtype.name[7] not in "MQYA":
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


def _from_parquet(name: str, data: bytes) -> Grid:
    from pyarrow import ArrowException, parquet

    try:
        about = parquet.read_metadata(io.BytesIO(data))
        groups = [about.row_group(n) for n in range(about.num_row_groups)]
        chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
        check_size(name, about.num_rows, sum(chunk.num_values for chunk in chunks))
        if sum(chunk.total_uncompressed_size for chunk in chunks) > MAX_ZIP_MB * 2**20:
            raise DataError(f"{name}: expands beyond the limit of {MAX_ZIP_MB} MB; split it")
        # As a dictionary, a text that many rows repeat is held once.
        file = parquet.ParquetFile(io.BytesIO(data), read_dictionary=range(about.num_columns))
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except DataError:
        raise
    except (ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f"{name}: not a readable Parquet file ({error}); get it again") from None
    return _from_pandas(name, frame)


def read_grid(document: Document, options: Options, holds_data: Callable[[Grid], bool]) -> Grid:
    """A document's cells. Of a workbook, those of the one sheet that `holds_data`."""
    name, content = document.name, document.content
    if not isinstance(content, bytes):
        return _from_pandas(name, content)
    if content.startswith(b"PAR1"):
        return _from_parquet(name, content)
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
        titles = (grid.sheet for grid in grids)
        raise DataError(
            f"{name}: several sheets hold data; set sheet to one of {words.listed(titles)}"
        )
    if not grids or not grids[0].rows:
        raise DataError(f"{name}: the file is empty")
    return grids[0]
