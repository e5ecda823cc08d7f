"""A value that is legal, but is probably not what was meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gencosim.contracts import Contract
from gencosim.units import Unit

_MOST_ALIKE = 5

Band = tuple[float, float, str]
"""Values above the first figure and up to the second, and their likely cause."""


class Slip(NamedTuple):
    where: str
    key: str
    fact: str
    """Follows the key, as in "(0.55) is too low"."""
    cause: str

    def __str__(self) -> str:
        return f"{self.where}: {self.key} {self.fact}; {self.cause}"


def named(asset: Unit | Contract) -> str:
    return f'{asset.kind or "contract"} "{asset.name}"'


def figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def in_bands(
    where: str, key: str, value: float, unit: str, *bands: Band, per: float = 1.0
) -> Iterator[Slip]:
    """The slip of the first band that holds `value` over `per`."""
    for low, high, cause in bands:
        if low < value / per <= high:
            yield Slip(where, key, f"({figure(value)}) is unlikely as {unit}", cause)
            return


def in_words(found: Iterable[Slip]) -> list[str]:
    """A line each, but a slip made all through a large fleet is told only a few times."""
    alike: dict[tuple[str, str], list[Slip]] = defaultdict(list)
    for slip in dict.fromkeys(found):
        alike[slip.key, slip.cause].append(slip)
    lines: list[str] = []
    for group in alike.values():
        lines += map(str, group[:_MOST_ALIKE])
        if more := len(group[_MOST_ALIKE:]):
            lines[-1] += f" ({more:,} more have the same warning)"
    return lines
