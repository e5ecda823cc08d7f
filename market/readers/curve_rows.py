"""The text of a curve file as arrays, a row a step."""

import csv
import datetime as dt
import io
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.market.errors import DataError
from gencosim.market.readers.daily_files import file_name
from gencosim.market.readers.dates import parse_dates
from gencosim.market.readers.numbers import parse_numbers
from gencosim.market.readers.words import fold

AREAS = ("MI", "ES", "PT")
SIMPLE, BLOCK, SCALABLE, GROUP, BORDER = range(5)

# In order: the first pattern that fits a heading names it.
_COLUMNS = {
    "state": r"ofertada|offered|matched|casada",
    "type": r"tipolog|typolog",
    "side": r"tipo|offer type|bid type",
    "period": r"hora|hour|period",
    "date": r"fecha|date|data",
    "area": r"pa.?s\b|country|zon",
    "mw": r"energ|poten|power",
    "price": r"prec|price",
}
_TYPES = {"": SIMPLE, "S": SIMPLE, "C01": BLOCK, "C02": SCALABLE, "C04": GROUP}
_HEADER = re.compile(r"\n[^\n]*(?:[Cc]asada|CASADA|[Mm]atched|MATCHED)[^\n]*")
_TITLE = re.compile(r"\W*OM(IE|EL)\b")
_HEAD_CHARS = 5000


class Rows(NamedTuple):
    date: Ints
    """Ordinals."""
    period: Ints
    """From 1."""
    quarter: Bools
    """The period was labelled as a quarter-hour."""
    area: Ints
    """The place in `AREAS`."""
    sale: Bools
    matched: Bools
    type: Ints
    mw: Floats
    price: Floats

    def where(self, chosen: Bools | Ints) -> "Rows":
        return Rows._make(column[chosen] for column in self)


def _headings(line: str) -> tuple[str, list[str]]:
    separator = max(";,\t|", key=line.count)
    cells = (fold(cell) for cell in next(csv.reader([line], delimiter=separator)))
    named = (next((n for n, p in _COLUMNS.items() if re.match(p, cell)), "") for cell in cells)
    return separator, list(named)


def tables(name: str, text: str) -> Iterator[tuple[str, Rows]]:
    """The title and rows of a file, or of each one where several were joined."""
    head = "\n" + text[:_HEAD_CHARS]
    header = next(
        (h[0][1:] for h in _HEADER.finditer(head) if "price" in _headings(h[0][1:])[1]), ""
    )
    if not header:
        raise DataError(
            f"{name}: not one of OMIE's curve files (curva_pbc): no line names the columns Hora or "
            "Periodo, Fecha, Pais, Tipo Oferta, Precio and Ofertada (O)/Casada (C)"
        )
    title, *bodies = text.split(header)
    line = title.count("\n") + 1
    for body in bodies:
        if "intrad" in fold(title) or "curva_pibc" in name.lower():
            raise DataError(f"{name}: holds an intraday auction's curves, not the day-ahead's")
        # The title of the next file ends this one.
        cut = body.rfind("\n", 0, max(body.rfind("OMIE", -500), body.rfind("OMEL", -500), 0))
        cut = cut if cut >= 0 and _TITLE.match(body, cut + 1) else len(body)
        yield title, _Table(name, header, body[1:cut], line + 1).rows()
        title, line = body[cut:], line + body.count("\n")


class _Table:
    """Each distinct cell of a column is read once: a file repeats a few thousand of them."""

    def __init__(self, name: str, header: str, body: str, first_line: int) -> None:
        self.name = name
        self.separator, self.headings = _headings(header)
        for column in _COLUMNS:
            if self.headings.count(column) != 1 and (column != "type" or column in self.headings):
                raise DataError(f"{name}, line {first_line - 1}: needs one column for the {column}")
        width = len(self.headings) + 1
        try:
            # The empty first row fixes the width, so that a longer row is an error.
            frame = pd.read_csv(
                io.StringIO(self.separator * (width - 1) + "\n" + body),
                sep=self.separator,
                header=None,
                dtype="category",
                na_filter=False,
                skip_blank_lines=False,
                low_memory=False,
            )
        except pd.errors.ParserError as error:
            found = re.search(r"line (\d+)", str(error))
            place = f", line {int(found[1]) + first_line - 2}" if found else ""
            raise DataError(f"{name}{place}: a damaged row; download the file again") from None
        blank = np.ones(len(frame), dtype=bool)
        for cells in (frame[n].cat for n, known in enumerate(self.headings) if known):
            blank &= np.array([not cell.strip() for cell in cells.categories])[cells.codes]
        self.frame, self.lines = frame[~blank], np.flatnonzero(~blank) + first_line - 1
        if self.frame.empty:
            raise DataError(f"{name}: holds no steps; download it again")

    def _cells(self, column: str) -> tuple[list[str], Ints, Callable[[int], str]]:
        """The distinct cells, each row's place among them, and where each is first found."""
        cells = self.frame[self.headings.index(column)].cat
        codes, used = pd.factorize(cells.codes.to_numpy())
        names = cells.categories.tolist()

        def place(code: int) -> str:
            return f"{self.name}, line {self.lines[np.argmax(codes == code)]}"

        return [names[n].strip() for n in used], codes, place

    def _coded(self, column: str, read: Callable[[str], Any], wanted: str) -> Any:
        cells, codes, place = self._cells(column)
        values = [read(cell.upper()) for cell in cells]
        if None in values:
            at = values.index(None)
            raise DataError(
                f"{place(at)}: expected {wanted}, not {cells[at][:40]!r}; the file is damaged or "
                "cut short, so download it again"
            )
        return np.array(values)[codes]

    def _numbers(self, column: str, least: float, most: float) -> Floats:
        cells, codes, place = self._cells(column)
        values = parse_numbers(cells, place, "," if self.separator == ";" else None, self.separator)
        if (bad := ~((values >= least) & (values <= most))).any():
            at, what = int(bad.argmax()), "quantity" if column == "mw" else column
            raise DataError(f'{place(at)}: "{cells[at][:40]}" is not a step\'s {what}')
        return np.asarray(values[codes])

    def _dates(self) -> Ints:
        cells, codes, place = self._cells("date")
        days = [cell.split(" ")[0] for cell in cells]

        def read(order: str) -> Mapping[str, dt.date]:
            return parse_dates(days, lambda text: place(days.index(text)), order)

        dates, named = read("dmy"), file_name(self.name)
        if named and set(read("mdy").values()) == {named.date}:
            dates = read("mdy")
        return np.asarray(np.array([dates[day].toordinal() for day in days])[codes])

    def rows(self) -> Rows:
        matched = self._coded("state", {"O": False, "C": True}.get, "O (offered) or C (matched)")
        sale = self._coded("side", {"C": False, "V": True}.get, "C (purchase) or V (sale)")
        period, quarter = self._coded("period", _period, "a period such as 7 or H7Q1").T
        area = self._coded("area", {a: n for n, a in enumerate(AREAS)}.get, "MI, ES or PT")
        kind = np.full(len(area), SIMPLE)
        if "type" in self.headings:
            kind = self._coded("type", _type, "S, C01, C02, C04, or a border such as Imp FR")
        mw, price = self._numbers("mw", 0, 1e6), self._numbers("price", -1e4, 1e5)
        return Rows(self._dates(), period, quarter > 0, area, sale, matched, kind, mw, price)


def _period(cell: str) -> tuple[int, bool] | None:
    if quarter := re.fullmatch(r"H(\d\d?)Q([1-4])", cell):
        return 4 * (int(quarter[1]) - 1) + int(quarter[2]), True
    if re.fullmatch(r"H?\d{1,3}([.,]\d+)?(E\+0[0-2])?", cell):
        number = float(cell.lstrip("H").replace(",", "."))
        return (int(number), False) if number.is_integer() else None
    return None


def _type(cell: str) -> int | None:
    return BORDER if cell.startswith(("IMP", "EXP")) else _TYPES.get(cell)
