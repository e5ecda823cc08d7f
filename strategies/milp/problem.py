"""A finished program as arrays, from which smaller ones can be cut."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from gencosim.market.arrays import Bools, Floats, Ints


class Priority(NamedTuple):
    """When not everything can hold, each rank is broken as little as the lower ones allow."""

    rank: int
    objective_scale: float | None = None
    """For slack in the objective's unit: its weight. It is minimized to the objective's own gap."""


class Rows(NamedTuple):
    matrix: "csr_array[np.float64]"
    lower: Floats
    upper: Floats

    @classmethod
    def stacked(cls, groups: Sequence["Rows"]) -> "Rows":
        matrices, lower, upper = zip(*groups, strict=True)
        return cls(csr_array(vstack(matrices)), np.concatenate(lower), np.concatenate(upper))

    def take(self, rows: Ints | Bools) -> "Rows":
        return Rows(self.matrix[rows], self.lower[rows], self.upper[rows])

    def on(self, cols: Ints, rest: Floats | None = None) -> "Rows":
        """Over the rising `cols` alone. Any other column that they hold has its value in `rest`."""
        matrix = self.matrix
        if rest is not None:
            used = matrix @ rest
            return Rows(matrix[:, cols], self.lower - used, self.upper - used)
        # Slicing columns takes time in proportion to all of them, however few are kept.
        parts = matrix.data, np.searchsorted(cols, matrix.indices), matrix.indptr
        return Rows(csr_array(parts, (self.upper.size, cols.size)), self.lower, self.upper)


class Guess(NamedTuple):
    """Binary columns, and how to pick some from a relaxed solution: so many times too many."""

    cols: Ints
    choose: Callable[[Floats, float], Floats]


class Cut(NamedTuple):
    """Gives rows that every whole solution meets, and that a relaxed solution breaks."""

    cols: Ints
    """All that it reads, or puts in a row."""
    at: Callable[[Floats], Rows | None]


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximize `gain @ x`. Column 0 is the constant 1, and is in no row."""

    gain: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    rows: Rows
    lazy: Ints
    """By row: the number of its group of lazy rows, or 0."""
    linking: Ints
    """By row: the number of its group of linking rows, or 0."""
    slacks: Mapping[Priority, Floats] = field(default_factory=dict)
    """The weight of each column."""
    all_or_nothing: Sequence[Ints] = ()
    """Slack columns that stay at 0 if they can, whatever that adds to the others of their rank."""
    guesses: Sequence[Guess] = ()
    cuts: Sequence[Cut] = ()

    @property
    def size(self) -> int:
        return self.gain.size

    def part(self, cols: Ints, rows: Ints, rest: Floats | None = None) -> "Problem":
        """Some rows, over rising `cols` that start with the constant.

        `rest` fixes the other columns, and is 0 at `cols`. Without it they are in none of the rows.
        """

        def whole(x: Floats) -> Floats:
            full = np.zeros(self.size) if rest is None else rest.copy()
            full[cols] = x
            return full

        def inside(some: Ints) -> Ints:
            places = np.searchsorted(cols, some).clip(max=cols.size - 1)
            return np.asarray(places[cols[places] == some])

        def guess(outer: Guess) -> Guess:
            return Guess(inside(outer.cols), lambda x, widen: outer.choose(whole(x), widen))

        def cut(outer: Cut) -> Cut:
            def at(x: Floats) -> Rows | None:
                found = outer.at(whole(x))
                return None if found is None else found.on(cols, rest)

            return Cut(inside(outer.cols), at)

        gain = self.gain[cols]
        gain[0] = 0 if rest is None else gain[0] + self.gain @ rest
        return Problem(
            gain,
            self.lower[cols],
            self.upper[cols],
            self.integer[cols],
            self.rows.take(rows).on(cols, rest),
            self.lazy[rows],
            self.linking[rows],
            {priority: weight[cols] for priority, weight in self.slacks.items()},
            [kept for group in self.all_or_nothing if (kept := inside(group)).size],
            [kept for kept in map(guess, self.guesses) if kept.cols.size],
            [kept for kept in map(cut, self.cuts) if kept.cols.size],
        )
