"""The fixed-width lines of OMIE's bid files: CAB, a line a bid, and DET, a line a step."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from gencosim.market.errors import DataError

AGAIN = "the file is damaged or cut short, so download it again"


class Head(NamedTuple):
    number: int
    unit: str
    side: str
    fixed_term: float
    zone: int
    variable_term: float = 0.0
    gradient_up: float = 0.0
    gradient_down: float = 0.0


class Step(NamedTuple):
    period: int
    step: int
    price: float
    mw: float
    withdrawable: str = "S"
    """`N` marks a scheduled stop."""
    block: int = 0
    group: int = 0
    min_mw: float = 0.0
    min_ratio: float = 0.0


def _number(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def _letter(allowed: str) -> Callable[[str], str]:
    return lambda text: allowed[allowed.index(text)]


# By the line's width, which gives the era: each field's first and last position, from 1.
_Layout = Mapping[str, tuple[int, int, Callable[[str], Any]]]
_HEADS: Mapping[int, _Layout] = {
    169: {
        "number": (1, 7, int),
        "unit": (11, 17, str.strip),
        "side": (48, 48, _letter("VC")),
        "gradient_up": (85, 91, _number),
        "gradient_down": (92, 98, _number),
        "fixed_term": (99, 115, _number),
        "variable_term": (116, 132, _number),
        "zone": (154, 155, int),
    },
    94: {
        "number": (1, 10, int),
        "unit": (16, 22, str.strip),
        "side": (53, 53, _letter("VC")),
        "fixed_term": (55, 71, _number),
        "zone": (79, 80, int),
    },
}
_STEPS: Mapping[int, _Layout] = {
    57: {
        "period": (11, 12, int),
        "step": (13, 14, int),
        "price": (32, 48, _number),
        "mw": (49, 55, _number),
        "withdrawable": (57, 57, _letter("SN")),
    },
    60: {
        "period": (16, 18, int),
        "block": (19, 20, int),
        "step": (21, 22, int),
        "group": (23, 24, int),
        "price": (25, 41, _number),
        "mw": (42, 48, _number),
        "min_mw": (49, 55, _number),
        "min_ratio": (56, 60, _number),
    },
}
_NUMBER_WIDTH = {57: 7, 60: 10}


class Lines:
    """A file's lines, all of one of the widths that its kind has had."""

    def __init__(self, name: str, text: str, layouts: Mapping[int, _Layout]) -> None:
        self.name = name
        self.lines = [line.rstrip() for line in text.split("\n")]
        self.width = next((len(line) for line in self.lines if line), 0)
        if not self.width:
            raise DataError(f"{name}: holds no bids; download it again")
        wanted = [self.width] if self.width in layouts else list(layouts)
        for n, line in enumerate(self.lines):
            if line and len(line) not in wanted:
                raise DataError(
                    f"{name}, line {n + 1}: {len(line)} characters wide, not "
                    f"{' or '.join(map(str, wanted))}; {AGAIN}"
                )
        self.layout = layouts[self.width]

    def fields(self, n: int) -> dict[str, Any]:
        values = {}
        for field, (first, last, read) in self.layout.items():
            try:
                values[field] = read(cell := self.lines[n][first - 1 : last])
            except ValueError:
                raise DataError(
                    f'{self.name}, line {n + 1}: "{cell.strip()}" is not a valid '
                    f"{field.replace('_', ' ')}; {AGAIN}"
                ) from None
        return values


def read_heads(name: str, text: str) -> list[Head]:
    file = Lines(name, text, _HEADS)
    return [Head(**file.fields(n)) for n, line in enumerate(file.lines) if line]


class Details(Lines):
    """A DET file. Only the steps of the bids asked for are parsed."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(name, text, _STEPS)
        found: dict[str, list[int]] = {}
        width = _NUMBER_WIDTH[self.width]
        for n, line in enumerate(self.lines):
            if line:
                found.setdefault(line[:width].strip(), []).append(n)
        for number, lines in found.items():
            if not number.isdecimal():
                raise DataError(
                    f'{name}, line {lines[0] + 1}: "{number}" is no bid number; {AGAIN}'
                )
        self.bids = {int(number): lines for number, lines in found.items()}

    def steps(self, number: int) -> list[Step]:
        return [Step(**self.fields(n)) for n in self.bids[number]]
