"""Numbers as people write them. The machine's locale plays no part."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError

UNSTORED = "=\x00"
"""The cell of a workbook's formula that was saved without its value."""

_MISSING = re.compile(r"[-._:]*|n[./]?[ade]\.?|s[./]d\.?|nan|null|none|<na>")
_SHEET_ERROR = re.compile(r"#[¡¿]?[a-z/0]+[!?]?")
_USUAL = re.compile(r"-?\d{1,9}(\.\d\d?)?")
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(
    r"\s*(?:c?€|[$£%]|(?:euros?|eur|usd|gbp|cents?|cts?|[mk]wh?)(?![a-z]))(?:\s*/\s*[a-z]+)?\s*"
)
_MINUS_SIGNS = str.maketrans("\u2212\u2013\u2014\u2019", "---'")


def _bare(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS).lower().lstrip("'")
    text = _UNIT.sub("", text, count=1).strip()
    text = re.sub(r"^([-+]) +", r"\1", text)
    text = re.sub(r"^(\d[\d.,]*)-$", r"-\1", text)
    return f"-{text[1:-1].strip()}" if text.startswith("(") and text.endswith(")") else text


def _read(text: str) -> tuple[float, str] | None:
    """A number and the decimal mark that it proves, if any."""
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", ".")), "," if "," in text else "." if "." in text else ""
    if grouped := _GROUPED.fullmatch(text):
        mark = grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
        return float(text.replace(grouped[1], "").replace(",", ".")), mark
    return None


def is_number(cell: str) -> bool:
    return cell == UNSTORED or _read(_bare(cell)) is not None


def whole(cell: str) -> str:
    """A whole number without the decimals of a float: `2024.0` is `2024`."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cell)


def check_stored(cells: Sequence[str], place: Callable[[int], str]) -> None:
    if UNSTORED in cells:
        raise DataError(
            f"{place(cells.index(UNSTORED))}: a formula with no stored value; open the workbook "
            "in a spreadsheet program, recalculate it and save it"
        )


def unit_text(cells: Sequence[str]) -> set[str]:
    """The units typed beside numbers."""
    typed = (cell for cell in set(cells) if cell.strip("-0123456789.,"))
    return {unit[0].strip() for cell in typed if (unit := _UNIT.search(cell.lower()))}


def parse_numbers(
    cells: Sequence[str],
    place: Callable[[int], str],
    decimal: str | None = None,
    separator: str = "",
) -> Floats:
    """Cells that share a number format, with NaN for those that hold no value.

    `1.234` is read by the decimal mark that the other cells show, or else by `decimal`.
    """
    check_stored(cells, place)
    values: dict[str, float] = {}
    unsure: dict[str, str] = {}
    marks = set()
    for cell in dict.fromkeys(cells):
        if _USUAL.fullmatch(cell):
            values[cell] = float(cell)
            marks.add("." * ("." in cell))
            continue
        text = cell if _PLAIN.fullmatch(cell) else _bare(cell)
        if _EITHER.fullmatch(text):
            unsure[cell] = text
        elif (number := _read(text)) is not None and math.isfinite(number[0]):
            values[cell] = number[0]
            marks.add(number[1])
        elif _MISSING.fullmatch(text) or _SHEET_ERROR.fullmatch(text):
            values[cell] = math.nan
        else:
            raise DataError(f'{place(cells.index(cell))}: "{cell[:40]}" is not a number')
    marks.discard("")
    mark = marks.pop() if len(marks) == 1 else decimal
    if not mark and separator == "," and not any("," in cell for cell in (*values, *unsure)):
        mark = "."
    for cell, text in unsure.items():
        small, large = text.replace(",", "."), re.sub("[.,]", "", text)
        if not mark:
            raise DataError(
                f'{place(cells.index(cell))}: "{cell}" could be {float(small):g} or {large}; '
                'set decimal to "." or "," to say which mark starts the decimals'
            )
        values[cell] = float(small if mark in text else large)
    return np.array([values[cell] for cell in cells], dtype=np.float64)
