"""Scenarios from a file: a row a scenario, with `probability` and then a column a period."""

import datetime as dt
import os
from pathlib import Path
from typing import ClassVar

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.readers import words
from gencosim.market.readers.dates import Clock, parse_label
from gencosim.market.readers.grid import Grid, read_grid
from gencosim.market.readers.numbers import is_number, parse_numbers
from gencosim.market.readers.options import Decimal, Options
from gencosim.market.readers.sources import unpack
from gencosim.market.readers.table import Table, check_width, is_total
from gencosim.market.readers.text import read_bytes
from gencosim.market.readers.units import price_unit, to_eur_per_mwh
from gencosim.market.spec import Spec
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios

_MOST_ROUNDING = 0.05
_NOTED_ROUNDING = 0.001
_ORDINARY_DAY = dt.date(2001, 1, 1)
_CLOCK_MINUTES = {24: 60, 96: 15}


def _is_probability(name: str) -> bool:
    return parse_label(name) is None and words.has(name, words.PROBABILITY)


def _header_row(grid: Grid) -> int | None:
    for n, row in enumerate(grid.rows[:50]):
        if any(map(_is_probability, row)) and any(map(parse_label, row)):
            return n
    return None


def _table(grid: Grid) -> Table:
    first = _header_row(grid)
    if first is None:
        raise DataError(
            f'{grid.name}: no header row of "probability" and then the periods 1, 2, 3...; '
            "each row below it is one scenario"
        )
    header = grid.rows[first]
    header = header[: max(n for n, name in enumerate(header) if name) + 1]
    around, rows, lines = grid.rows[:first], [], []
    for row, line in zip(grid.rows[first + 1 :], grid.lines[first + 1 :], strict=True):
        padded = row + [""] * (len(header) - len(row))
        if not any(map(is_number, row)):
            around.append(row)  # units, or a remark
        elif padded[: len(header)] != header:
            check_width(grid, row, line, len(header))
            rows.append(padded)
            lines.append(line)
    return Table(grid, " | ".join(" ".join(row) for row in around), header, rows, lines)


def _period_columns(table: Table) -> list[int]:
    labels = {n: label for n, name in enumerate(table.header) if (label := parse_label(name))}
    order = sorted(labels, key=lambda n: labels[n][0])
    if all(isinstance(label, Clock) for label in labels.values()):
        # The clock steps back once at a repeated hour, or where the last period ends at 00:00.
        steps_back = np.count_nonzero(np.diff([label[0] for label in labels.values()]) < 0)
        return list(labels) if steps_back <= 1 else order
    first = min(labels[order[0]][0], 1)
    for expected, n in enumerate(order, first):
        if (number := labels[n][0]) != expected:
            cause = f"{expected} is missing" if number > expected else f"{number} comes twice"
            raise DataError(f"{table.name}: in the header, period {cause}")
    return order


def _numbers(table: Table, columns: list[int], decimal: str | None) -> Floats:
    def place(at: int) -> str:
        return table.place(at // len(columns), columns[at % len(columns)])

    cells = [row[n] for row in table.rows for n in columns]
    values = parse_numbers(cells, place, decimal, table.grid.separator)
    for at in np.flatnonzero(np.isnan(values))[:1]:
        raise DataError(f"{place(at)}: no value; every scenario needs one in every column")
    return values.reshape(-1, len(columns))


def _without_summaries(table: Table, column: int, decimal: str | None) -> Table:
    """A row labelled "mean" or "max" is a scenario only if it has a probability of its own."""
    table = table.keep([not is_total(row) or is_number(row[column]) for row in table.rows])
    if len(table.rows) > 1 and is_total(table.rows[-1]):
        given = _numbers(table, [column], decimal)[:, 0]
        if np.isclose(given[-1], given[:-1].sum(), rtol=0.01) and not np.isclose(given.sum(), 1):
            return table.keep([True] * (len(given) - 1) + [False])
    return table


def _probabilities(
    table: Table, column: int, decimal: str | None
) -> tuple[Floats, tuple[str, ...]]:
    given = _numbers(table, [column], decimal)[:, 0]
    for row in np.flatnonzero(given < 0)[:1]:
        raise DataError(f"{table.place(row, column)}: a probability cannot be negative")
    percent = np.array(["%" in cell for cell in table.cells(column)])
    if not percent.any() and abs(given.sum() / 100 - 1) <= _MOST_ROUNDING:
        percent[:] = True
    given = np.where(percent, given / 100, given)
    # Rounding moves each probability by at most half of the last digit shown.
    digits = next((n for n in range(2, 9) if np.allclose(given, given.round(n), 0, 1e-12)), 9)
    error = abs(given.sum() - 1)
    if error > min(max(len(given) * 10.0**-digits / 2, 1e-6), _MOST_ROUNDING) + 1e-12:
        raise DataError(
            f"{table.name}: the probabilities add up to {given.sum():g}, not 1; look for a lost "
            "row, or save them with more decimals"
        )
    note = f"rounded probabilities that add up to {given.sum():g} were scaled to 1"
    return given / given.sum(), (note,) * bool(error > _NOTED_ROUNDING)


def read_scenarios(
    path: str | os.PathLike[str],
    *,
    decimal: Decimal | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Scenarios:
    """Read a CSV or xlsx file of scenarios. Probabilities that were rounded are scaled to 1."""
    options = Options(decimal=decimal, sheet=sheet, encoding=encoding)
    document, *others = unpack(str(path), read_bytes(Path(path).expanduser()))
    if others:
        raise DataError(f"{path}: the zip holds several files; name one scenario file")
    table = _table(read_grid(document, options, lambda grid: _header_row(grid) is not None))
    column, *more = (n for n, name in enumerate(table.header) if _is_probability(name))
    if more:
        raise DataError(f"{table.name}: several columns hold probabilities; keep one")
    table = _without_summaries(table, column, decimal)
    if not table.rows:
        raise DataError(f"{table.name}: no scenarios below the header")
    periods = _period_columns(table)
    prices = to_eur_per_mwh(
        _numbers(table, periods, decimal), price_unit(table, periods) or "EUR/MWh"
    )
    probabilities, notes = _probabilities(table, column, decimal)
    return Scenarios(prices, probabilities, notes=notes)


class ScenarioFile(Spec, ScenarioMethod):
    """A user's own scenarios. Nothing can check that they were made without hindsight.

    `path` is one file for every day, or holds `{day}` (YYYY-MM-DD) for a file a day. A shared
    file of 24 or 96 periods is laid by clock time on days that have another number.
    """

    kind: ClassVar[str] = "scenarios"

    path: Path
    """A CSV or xlsx file with a row a scenario: `probability`, then a column a period (`1`, `H1`,
    `H1Q1` or `00:00`). Probabilities may be percentages."""
    decimal: Decimal | None = None
    sheet: str | None = None
    encoding: str | None = None

    def file_for(self, day: dt.date) -> Path:
        return Path(str(self.path).replace("{day}", day.isoformat()))

    def generate(self, past: Past) -> Scenarios:
        day, path = past.day, self.file_for(past.day.date)
        given = read_scenarios(path, decimal=self.decimal, sheet=self.sheet, encoding=self.encoding)
        count = given.prices.shape[1]
        if count == day.periods:
            return given
        if path != self.path or count not in _CLOCK_MINUTES:
            raise DataError(
                f"{path}: has prices for {count} periods, but {day} has {day.periods} periods of "
                f"{day.minutes} minutes"
            )
        clock = DeliveryDay(_ORDINARY_DAY, _CLOCK_MINUTES[count])
        prices = [DayPrices(clock, row).like(day) for row in given.prices]
        return Scenarios(prices, given.probabilities, notes=given.notes)
