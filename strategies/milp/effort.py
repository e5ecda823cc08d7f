"""How hard to solve a program, and what comes of it."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from gencosim.market.arrays import Floats
from gencosim.market.errors import SolverError


class OutOfTime(SolverError):
    """The deadline came before any solution was found."""


class Point(NamedTuple):
    x: Floats
    value: float


class Effort(NamedTuple):
    gap: float
    abs_gap: float
    deadline: float = math.inf
    """An instant of `time.perf_counter()`, which several solves may share."""
    prove: bool = False
    """Search over the guessed columns too, however many they are."""
    solver: str | None = None
    """A Pyomo solver's name, in place of the built-in search."""

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def enough(self, best: Point | None, bound: float) -> bool:
        if best is None:
            return False
        return bound - best.value <= max(self.abs_gap, self.gap * abs(best.value))


@dataclass(frozen=True)
class Solution:
    x: Floats
    value: float
    bound: float
    """No solution is worth more. Infinite when nothing is proven."""
    timed_out: bool
    """The deadline cut short this search, or the one for the least slack."""
    relaxed: bool
    """Some slack was needed."""
