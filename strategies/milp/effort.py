"""How hard to solve a program, and what comes of it."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from gencosim.market.arrays import Floats
from gencosim.market.errors import SolverError

_NOISE = 1e-6


class OutOfTime(SolverError):
    """The deadline came before any solution was found."""

    def __init__(self, message: str = "the time limit came before any solution") -> None:
        super().__init__(message)


class Point(NamedTuple):
    x: Floats
    value: float


def better(one: Point | None, other: Point | None) -> Point | None:
    return one if other is None or (one is not None and one.value >= other.value) else other


class Found(NamedTuple):
    """What one search ends with. It has no point only if there is none."""

    point: Point | None
    bound: float
    timed_out: bool = False


class Effort(NamedTuple):
    gap: float
    abs_gap: float
    deadline: float = math.inf
    """An instant of `time.perf_counter()`, which several solves may share."""
    prove: bool = False
    """Search over the guessed columns too, however many they are."""
    solver: str | None = None
    """A Pyomo solver's name, in place of the built-in search."""
    settle: float = math.inf
    """An earlier instant, from which any solution will do."""

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    @property
    def seconds_to_improve(self) -> float:
        return min(self.deadline, self.settle) - time.perf_counter()

    def sharing(self, share: float) -> "Effort":
        """For a step that leaves the rest of the time to those after it."""
        return self._replace(settle=time.perf_counter() + share * self.seconds_to_improve)

    def allowed(self, value: float) -> float:
        return max(self.abs_gap, self.gap * abs(value))

    def enough(self, best: Point | None, bound: float) -> bool:
        return best is not None and bound - best.value <= self.allowed(best.value) + _NOISE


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
