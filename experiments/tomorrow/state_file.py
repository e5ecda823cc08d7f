"""The units' real state at the start of a day, from a table or a TOML file."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from gencosim.experiments.study.keys import composed, parse, within
from gencosim.genco import GenCo
from gencosim.market.errors import DataError
from gencosim.market.readers.grid import Grid, from_text, read_grid
from gencosim.market.readers.numbers import is_number, parse_numbers
from gencosim.market.readers.options import Options
from gencosim.market.readers.sources import Document
from gencosim.market.readers.table import check_width, is_total
from gencosim.market.readers.text import decode, read_bytes
from gencosim.market.readers.words import fold
from gencosim.market.rules import MW_TICK
from gencosim.market.spec import suggest
from gencosim.operation import UnitState
from gencosim.units import Unit

_SPELLINGS = {
    "unit": "unit, name, unit name, plant, unidad, unidade, nombre",
    "mode": "mode, state, status, initial mode, modo, estado",
    "hours": "hours, mode h, hours in mode, initial h, horas",
    "on_h": "on h, hours on",
    "output_mw": "output mw, output, mw, initial mw, potencia",
}
_KEYS = {name: key for key, names in _SPELLINGS.items() for name in names.split(", ")}
_REMARKS = {"", "note", "notes", "comment", "comments", "remarks", "notas", "unnamed 0", "index"}
_ON, _OFF = {"on", "true", "yes", "running"}, {"off", "false", "no", "stopped"}
_NEEDS = "the columns are unit, mode, hours, and optionally output_mw and on_h"

Row = tuple[str, dict[str, str], Mapping[str, float]]
"""Where it stands, its cells by key, and those of them that are numbers."""


def _key(header: str) -> str | None:
    return _KEYS.get(fold(header)) or _KEYS.get(fold(re.sub(r"[(\[].*", "", header)))


def _known(header: str) -> str | None:
    """None for a remark. A misspelt column would otherwise pass as a missing value."""
    if (key := _key(header)) is None and fold(header) not in _REMARKS:
        raise DataError(f'unknown name "{header}"; {suggest(header.lower(), _SPELLINGS)}')
    return key


def _header_row(grid: Grid) -> int | None:
    named = ({*map(_key, row)} - {None} for row in grid.rows)
    return next((n for n, keys in enumerate(named) if "unit" in keys and len(keys) > 1), None)


def _table_rows(grid: Grid, units: Mapping[str, Unit]) -> Iterator[Row]:
    if (top := _header_row(grid)) is None:
        raise DataError(f"{grid.name}: no header was found; {_NEEDS}")
    header = grid.rows[top]
    with within(grid.place(grid.lines[top])):
        keys = list(map(_known, header))
        if twice := [key for key in keys if key and keys.count(key) > 1]:
            raise DataError(f"two columns give {twice[0]}; keep one")
    rows: list[tuple[str, dict[str, str]]] = []
    for line, row in zip(grid.lines[top + 1 :], grid.rows[top + 1 :], strict=True):
        cells = {key: cell for key, cell in zip(keys, row, strict=False) if key and cell}
        aside = row == header or row[0].startswith("#") or is_total(row) or len(cells) < 2
        # A lone word is more likely a misspelt unit than a footnote.
        aside &= len(cells) != 1 or " " in "".join(row) or row[0].startswith("#")
        aside |= not rows and "unit" not in cells and not any(map(is_number, row))  # Units.
        if _unit(cells.get("unit", ""), units) or not (aside or set("".join(row)) <= set("-:=")):
            check_width(grid, row, line, len(header))
            rows.append((grid.place(line), cells))
    # Read together, so that one cell's decimal mark settles another's.
    places = [(n, key) for n, (_, cells) in enumerate(rows) for key in _numeric(cells)]
    try:
        values = parse_numbers(
            [re.sub(r"(?i)\s*(h|hours?)$", "", rows[n][1][key]) for n, key in places],
            lambda at: f"{rows[places[at][0]][0]}, {places[at][1]}",
            separator=grid.separator,
        )
    except DataError as error:  # A state file has no option for its decimal mark.
        raise DataError(
            re.sub("set decimal .*", "write it with no such mark", str(error))
        ) from None
    numbers = dict(zip(places, values.tolist(), strict=True))
    for n, (place, cells) in enumerate(rows):
        yield place, cells, {key: numbers[n, key] for key in _numeric(cells)}


def _numeric(cells: Mapping[str, str]) -> list[str]:
    worded = fold(cells.get("mode", "")) in _ON | _OFF
    return [key for key in cells if key != "unit" and not (key == "mode" and worded)]


def _toml_rows(name: str, text: str) -> Iterator[Row]:
    """A table a unit: `[T1]`, `[units.T1]`, or `[[unit]]` with its name inside."""

    def tables(key: str, value: object) -> Iterator[dict[str, object]]:
        if isinstance(value, list):
            for item in value:
                yield from tables(key, item)
        elif not isinstance(value, dict):
            raise DataError(f'{name}: "{key}" must be a table, with mode and hours under [{key}]')
        elif value and all(isinstance(item, dict | list) for item in value.values()):
            for inner, item in value.items():
                yield from tables(inner, item)
        else:
            yield {"unit": key} | value

    with within(name):
        document = parse(text)
    for table in (table for key, value in document.items() for table in tables(key, value)):
        place = f'{name}, "{table.get("name", table["unit"])}"'
        with within(place):
            cells = {key: str(value) for word, value in table.items() if (key := _known(word))}
        keys = _numeric(cells)
        values = parse_numbers([cells[k] for k in keys], lambda n: f"{place}, {keys[n]}", ".")  # noqa: B023
        yield place, cells, dict(zip(keys, values.tolist(), strict=True))


def _unit(name: str, units: Mapping[str, Unit]) -> Unit | None:
    if found := units.get(composed(name)) or units.get(composed(name.removeprefix("'"))):
        return found
    alike = [unit for known, unit in units.items() if fold(known) == fold(name) != ""]
    return alike[0] if len(alike) == 1 else None


def _mode(unit: Unit, word: str, numbers: Mapping[str, float]) -> int:
    count, mw = len(unit.all_modes), numbers.get("output_mw")
    if "mode" in numbers:
        if numbers["mode"] not in range(count + 1):
            raise DataError(f"mode must be from 0 (off) to {count}, not {numbers['mode']:g}")
        return int(numbers["mode"])
    if word in _OFF or (word not in _ON and numbers["hours"] < 0):
        return 0
    ranges = enumerate(((mode.min_mw, mode.max_mw) for mode in unit.all_modes), 1)
    fits = [n for n, (low, high) in ranges if count == 1 or (mw is not None and low <= mw <= high)]
    if len(fits) != 1:
        raise DataError(f"it has {count} modes; give the number of the one that it is in")
    return fits[0]


def _state(unit: Unit, word: str, numbers: Mapping[str, float], signed: bool) -> UnitState:
    """`signed` hours say by themselves whether it is on, as a study's `initial_h` does."""
    if not numbers.get("hours"):
        raise DataError("hours must say how long it has been in this mode, and cannot be 0")
    if not (signed or "mode" in numbers or word in _ON | _OFF or numbers["hours"] < 0):
        raise DataError("mode is missing; write on, off or a mode's number")
    mode, hours, mw = _mode(unit, word, numbers), numbers["hours"], numbers.get("output_mw")
    if not mode:
        if mw or numbers.get("on_h"):
            raise DataError("it is off, so output_mw and on_h must be 0 or empty")
        return UnitState(0, abs(hours), 0.0, 0.0)
    if hours < 0:
        raise DataError(f"it is on, but negative hours ({hours:g}) mean off")
    if (on_h := numbers.get("on_h", hours)) < hours:
        raise DataError(f"on_h ({on_h:g}) is less than its hours in this mode ({hours:g})")
    low, high = unit.all_modes[mode - 1].min_mw, unit.all_modes[mode - 1].max_mw
    if mw is None and unit.has_ramps:
        raise DataError("it has ramps, so its output_mw is needed")
    if mw is not None and not low - MW_TICK / 2 <= mw <= high + MW_TICK / 2:
        raise DataError(f"output_mw ({mw:g}) is outside {low:g} to {high:g} MW; give the nearest")
    return UnitState(mode, hours, on_h, min(max(mw or low, low), high))


def read_state(path: Path, genco: GenCo) -> dict[str, UnitState]:
    """By unit name, for the units that the file names."""
    data, name = read_bytes(path), str(path)
    units = {composed(unit.name): unit for unit in genco.units}
    if ".toml" in map(str.lower, path.suffixes):
        signed = "initial_h" in (text := decode(data, name))
        rows = _toml_rows(name, text)
    else:
        grid = read_grid(Document(name, data), Options(), lambda g: _header_row(g) is not None)
        if _header_row(grid) is None and grid.separator:
            grid = _by_header(name, decode(data, name)) or grid
        signed = "initial h" in map(fold, grid.rows[_header_row(grid) or 0])
        rows = _table_rows(grid, units)
    states = {}
    for place, cells, numbers in rows:
        if (unit := _unit(written := cells.get("unit", ""), units)) is None:
            raise DataError(f'{place}: unknown unit "{written}"; {suggest(written, units)}')
        if unit.name in states:
            raise DataError(f'{place}: "{unit.name}" is given twice; keep one')
        given = {key: value for key, value in numbers.items() if not math.isnan(value)}
        with within(place if place.endswith('"') else f'{place}, "{unit.name}"'):
            states[unit.name] = _state(unit, fold(cells.get("mode", "")), given, signed)
    if not states:
        raise DataError(f"{name}: it names no unit; {_NEEDS}")
    return states


def _by_header(name: str, text: str) -> Grid | None:
    """So short a table may hold too few numbers to show its separator, but its header does."""
    grids = (from_text(name, f"sep={mark}\n{text}") for mark in ";,\t|")
    found = next((grid for grid in grids if _header_row(grid) is not None), None)
    return found and Grid(name, found.rows, [line - 1 for line in found.lines], found.separator)
