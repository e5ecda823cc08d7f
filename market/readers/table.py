"""The table within a grid: its header and data rows, without titles, totals and footnotes."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, takewhile, zip_longest

from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.dates import is_date, is_long_period, parse_label
from gencosim.market.readers.grid import Grid
from gencosim.market.readers.numbers import check_stored, is_number, whole

_SEARCH_ROWS = 200
_FACTS = frozenset({"ticker", "frequency", "frecuencia", "unidades", "description", "descripcion"})
_UNITS = re.compile(r"[\[(].*[\])]|.*(€|\$|%|/|\b(eur|usd|[mk]wh?|units?)\b).*|-", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    grid: Grid
    title: str
    """The text above and below the table."""
    header: list[str]
    rows: list[list[str]]
    """Each at least as long as the header."""
    lines: list[int]
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False, repr=False)

    @property
    def name(self) -> str:
        return self.grid.name

    @property
    def synthetic(self) -> bool:
        return any(map(words.says_synthetic, (self.title, *self.header)))

    def cells(self, column: int) -> list[str]:
        if column not in self._columns:
            cells = [row[column] for row in self.rows]
            check_stored(cells, lambda row: self.place(row, column))
            self._columns[column] = cells
        return self._columns[column]

    def whole_numbers(self, column: int) -> list[str]:
        """A column's cells, where `5.0` is `5`."""
        plain = {cell: whole(cell) for cell in set(self.cells(column))}
        return [plain[cell] for cell in self.cells(column)]

    def sample(self, column: int, count: int = 20) -> list[str]:
        """A few filled cells of a column, from all over it."""
        spread = [row[column] for row in self.rows[:: len(self.rows) // count + 1]]
        filled = spread if all(spread) else [row[column] for row in self.rows if row[column]]
        return filled[:: len(filled) // count + 1]

    def place(self, row: int, column: int | None = None) -> str:
        where = self.grid.place(self.lines[row])
        return where if column is None else f'{where}, column "{self.header[column]}"'

    def keep(self, wanted: Sequence[bool]) -> "Table":
        rows, lines = list(compress(self.rows, wanted)), list(compress(self.lines, wanted))
        return replace(self, rows=rows, lines=lines)

    def where(self, wanted: Mapping[str, object] | None) -> "Table":
        """The rows that have given cells."""
        table = self
        for name, label in (wanted or {}).items():
            cells = table.whole_numbers(table.find(name, "where"))
            # Not folded: the sign in "D+1" matters.
            text = whole(str(label).strip().casefold())
            table = table.keep([cell.casefold() == text for cell in cells])
            if not table.rows:
                raise DataError(
                    f'{table.name}: no row has "{label}" under "{name}"; set where to one of '
                    f"{words.listed(dict.fromkeys(cells))}"
                )
        return table

    def find(self, name: str, option: str) -> int:
        """The column that a user names: whole, or by words that only one header holds."""
        wanted = words.fold(name)
        tests: tuple[Callable[[str], bool], ...] = (
            lambda header: header == name,
            lambda header: words.fold(header) == wanted,
            lambda header: header[:80] == name,  # as a message shortens it
            lambda header: words.fold(header.partition(" (")[0]) == wanted,
            lambda header: bool(wanted) and f" {wanted} " in f" {words.fold(header)} ",
        )
        found: list[int] = []
        for test in tests:
            found = found or [n for n, header in enumerate(self.header) if test(header)]
        if len(found) == 1:
            return found[0]
        cause = "several columns match" if found else "no column is named"
        raise DataError(
            f'{self.name}: {cause} "{name}"; set {option} to one of '
            f"{words.listed(filter(None, self.header), 12)}"
        )


def is_total(row: Sequence[str]) -> bool:
    """Whether a row sums up others, by its label."""
    labels = (words.fold(cell).split() for cell in row if cell[:1].isalpha())
    return any(len(label) <= 3 and not words.TOTAL.isdisjoint(label) for label in labels)


def _at(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _has_value(row: list[str], date_column: int) -> bool:
    return any(is_number(cell) for n, cell in enumerate(row) if n != date_column)


def _data_start(
    rows: list[list[str]], dates: Callable[[str], bool] = is_date
) -> tuple[int, int] | None:
    """The first data row, and a column that dates the rows."""
    head = rows[:_SEARCH_ROWS]
    dated = [(r, c) for r, row in enumerate(head) for c, cell in enumerate(row) if dates(cell)]
    valued = [(r, c) for r, c in dated if _has_value(rows[r], c)]
    # Without values in sight, two dated rows are more likely a title's "from" and "to".
    found = valued or (dated if len(dated) > 2 else [])
    if found:
        column = Counter(c for _, c in found).most_common(1)[0][0]
        first = next(r for r, c in found if c == column)
        # Earlier rows with a blank value or a mistyped date are data too.
        while first and _filled(row := rows[first - 1]) and not row[0].startswith("#"):
            cell = _at(row, column)
            mistyped = cell[:1].isdigit() and _has_value(row, column)
            if not (mistyped or (dates(cell) and len(row) > 1)):
                break
            first -= 1
        return first, column
    # Dates may be numbers: a year, a month and a day, or a spreadsheet's day count.
    for r, row in enumerate(head[:-1]):
        for c, cell in enumerate(row):
            named = _filled(row) > 1 and words.has(cell, words.DATE | words.YEAR | words.MONTH)
            if named and _at(rows[r + 1], c)[:1].isdigit() and _has_value(rows[r + 1], c):
                return r + 1, c
    return _data_start(rows, is_long_period) if dates is is_date else None


def holds_table(grid: Grid) -> bool:
    return _data_start(grid.rows) is not None


def _stacked(above: list[list[str]], date_column: int) -> tuple[list[str], int] | None:
    """A header with a row for each fact about the columns, such as their ticker or their unit."""
    label = _at(above[-1], date_column)
    own_row = _filled(above[-1]) == 1 and words.only(label, words.TIME)
    rows = above[:-1] if own_row else above
    stack = list(takewhile(lambda row: _filled(row) > 1, reversed(rows)))[::-1]
    labelled = len(stack) > 1 and words.has(label, _FACTS) and not words.has(label, words.TIME)
    if not stack or not (own_row or labelled):
        return None
    facts = ([cell for cell in cells if cell] or [""] for cells in zip_longest(*stack))
    names = [f"{name} ({', '.join(more)})" if more else name for name, *more in facts]
    names[date_column : date_column + 1] = [label if own_row else "date"]
    return names, len(stack) + own_row


def _header(above: list[list[str]], date_column: int) -> tuple[list[str], int]:
    """The column names, and how many of the rows above the data they take up."""
    if len(above) > 1 and (stacked := _stacked(above, date_column)):
        return stacked
    if not above or not any(above[-1][1:]):
        return [], 0
    lower = above[-1]
    upper = above[-2] if len(above) > 1 else []
    others = [cell for n, cell in enumerate(lower) if cell and n != date_column]
    names_time = [words.has(_at(row, date_column), words.TIME) for row in (upper, lower)]
    name_above = names_time[0] or not (_at(upper, date_column) or _at(lower, date_column))
    units_below = _filled(upper) >= max(2, _filled(lower)) and (
        names_time == [True, False] or (name_above and all(map(_UNITS.fullmatch, others)))
    )
    groups_above = any(upper[1:]) and len(set(others)) < len(others)
    if groups_above and not units_below and not any(map(parse_label, others)):
        # A merged cell names its group once, above the first of its columns.
        upper = [next(filter(None, upper[n::-1]), "") for n in range(len(lower))]
    elif not units_below:
        return lower, 1
    pairs = zip_longest(upper, lower, fillvalue="")
    return [f"{a} ({b})" if a and b else a or b for a, b in pairs], 2


def check_width(grid: Grid, row: list[str], line: int, width: int) -> None:
    if len(row) > width and any(map(is_number, row[width:])):
        hint = "; quote decimal commas, or separate with semicolons" * (grid.separator == ",")
        raise DataError(f"{grid.place(line)}: more values than the header has names{hint}")


def find_table(grid: Grid) -> Table:
    start = _data_start(grid.rows)
    if start is None:
        raise DataError(
            f"{grid.name}: no row holds both a date and a number; the file begins "
            f'"{(grid.separator or " ").join(grid.rows[0])[:60]}"'
        )
    first, date_column = start
    header, used = _header(grid.rows[:first], date_column)
    if not header:
        width = max(map(len, grid.rows[first : first + _SEARCH_ROWS]))
        header = [f"column {n + 1}" for n in range(width)]
    if grid.separator == ",":  # so that a stray decimal comma cannot hide under an empty name
        header = header[: max(n for n, name in enumerate(header) if name or n == date_column) + 1]
    width = max(len(header), date_column + 1)
    header = header + [""] * (width - len(header))
    around = grid.rows[: first - used]
    repeats = {tuple(map(words.fold, filter(None, row))) for row in grid.rows[:first]}
    body = grid.rows[first:]
    while body and not any(is_date(cell) or is_number(cell) for cell in body[-1]):
        around.append(body.pop())

    rows, lines = [], []
    for row, line in zip(body, grid.lines[first:], strict=False):
        date = row[date_column] if date_column < len(row) else ""
        if not date[:1].isdigit() and not is_date(date):
            remark = _filled(row) == 1 and not any(map(is_number, row))
            repeated = tuple(map(words.fold, filter(None, row))) in repeats
            if remark or repeated or is_total(row) or row[0].startswith("#"):
                continue
        if len(row) != width:
            check_width(grid, row, line, width)
            row = row + [""] * (width - len(row))
        rows.append(row)
        lines.append(line)
    title = " | ".join(" ".join(filter(None, row)) for row in around)
    return Table(grid, title, header, rows, lines)
