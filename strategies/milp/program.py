"""A mixed-integer program under construction."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.problem import Cut, Guess, Priority, Problem, Rows


class Label(NamedTuple):
    """What a person would call a group of variables or rows."""

    name: str
    scope: tuple[str | int, ...]
    """Whose they are."""
    where: Bools
    """Which places of the array hold one."""


class _Group(NamedTuple):
    rows: Expr
    equal: bool = False
    lazy: bool = False
    linking: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.rows.shape)


class Program:
    """Maximize the sum of `gains`. Variables are 0 or more unless told otherwise."""

    def __init__(self) -> None:
        self.size = 1
        self.gains: list[Expr] = []
        self.slacks: dict[Priority, list[Expr]] = {}
        self.guesses: list[tuple[Ints, Callable[[Floats, float], Floats]]] = []
        """Binary columns, and how to pick some from a relaxed solution: so many times too many."""
        self.cuts: list[Callable[[Floats], Expr | None]] = []
        """Each gives rows that every whole solution meets, and that a relaxed solution breaks.

        One that tells its `cols` leaves the rest of the program free to be solved apart.
        """
        self.before_relaxing: list[Callable[[], object]] = []
        """Each adds rows that others imply for as long as no slack is used."""
        self._all_or_nothing: list[Ints] = []
        self._lower, self._upper = [np.ones(1)], [np.ones(1)]
        self._integer: list[Ints] = [np.empty(0, np.int64)]
        self._rows: list[_Group] = []
        self._scope: tuple[str | int, ...] = ()
        self.column_labels: list[Label] = []
        """In the order of the columns after the constant."""
        self.row_labels: list[Label] = []

    @contextmanager
    def scope(self, *owner: str | int) -> Iterator[None]:
        """Whatever is added inside is labelled as `owner`'s."""
        self._scope, outer = (*self._scope, *owner), self._scope
        yield
        self._scope = outer

    def _label(self, name: str, shape: tuple[int, ...], where: Bools | np.bool_ | None) -> Label:
        return Label(name, self._scope, np.broadcast_to(True if where is None else where, shape))

    def variables(
        self,
        name: str,
        where: Bools | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        *,
        integer: bool = False,
    ) -> Expr:
        """An array of variables, given its shape or a mask; outside the mask it holds zeros."""
        mask = np.ones(where, bool) if isinstance(where, tuple) else where
        new = np.arange(self.size, self.size + np.count_nonzero(mask))
        cols = np.zeros(mask.shape, np.int64)
        cols[mask] = new
        self.size += new.size
        self.column_labels.append(Label(name, self._scope, mask))
        for bounds, bound in ((self._lower, lower), (self._upper, upper)):
            bounds.append(np.full(mask.shape, bound, dtype=float)[mask])
        if integer:
            self._integer.append(new)
        return Expr(cols[..., None], mask[..., None].astype(float))

    def fix(self, variables: Expr, values: Floats) -> None:
        """Hold an array from `variables` at some values."""
        self._lower, self._upper = [np.concatenate(self._lower)], [np.concatenate(self._upper)]
        cols = variables.cols[..., 0]
        self._lower[0][cols[cols > 0]] = self._upper[0][cols[cols > 0]] = values[cols > 0]

    def slack(
        self,
        name: str,
        where: Bools | tuple[int, ...],
        priority: Priority,
        scale: float = 1,
        *,
        all_or_nothing: bool = False,
    ) -> Expr:
        """Variables held at 0 unless the program is infeasible. `scale` weighs them then.

        With `all_or_nothing`, they are never used just to lessen other slack of their rank.
        """
        slack = self.variables(name, where, upper=0)
        weight = scale * (priority.objective_scale or 1)
        self.slacks.setdefault(priority, []).append(slack.sum() * weight)
        if all_or_nothing:
            self._all_or_nothing.append(slack.cols[slack.cols > 0])
        return slack

    def require(
        self,
        name: str,
        excess: Expr,
        where: Bools | np.bool_ | None = None,
        *,
        lazy: bool = False,
        linking: bool = False,
    ) -> None:
        """Rows written as `a <= b` or `a >= b`.

        Lazy rows reach the solver only once broken. Linking rows are a few, in one unit, without
        which the program is far easier; a large one is first solved with prices in their place.
        """
        self.row_labels.append(self._label(name, excess.shape, where))
        self._rows.append(_Group(excess if where is None else excess[where], False, lazy, linking))

    def equate(
        self, name: str, left: Expr, right: Expr | ArrayLike, where: Bools | None = None
    ) -> None:
        rows = left - right
        self.row_labels.append(self._label(name, rows.shape, where))
        self._rows.append(_Group(rows if where is None else rows[where], equal=True))

    def vector(self, parts: Sequence[Expr]) -> Floats:
        """The coefficient of each column in the sum of `parts`."""
        flat = total([part.sum() for part in parts])
        return np.bincount(flat.cols, flat.coefs, self.size).astype(float)

    def problem(self) -> Problem:
        integer = np.zeros(self.size, bool)
        integer[np.concatenate(self._integer)] = True
        counts, numbers = [group.size for group in self._rows], np.arange(len(self._rows)) + 1
        return Problem(
            self.vector(self.gains),
            np.concatenate(self._lower),
            np.concatenate(self._upper),
            integer,
            self._assemble(self._rows),
            (numbers * np.array([group.lazy for group in self._rows], bool)).repeat(counts),
            (numbers * np.array([group.linking for group in self._rows], bool)).repeat(counts),
            {priority: self.vector(self.slacks[priority]) for priority in sorted(self.slacks)},
            self._all_or_nothing,
            [Guess(*guess) for guess in self.guesses],
            [
                Cut(getattr(cut, "cols", np.arange(1, self.size)), partial(self._cut, cut))
                for cut in self.cuts
            ],
        )

    def _cut(self, cut: Callable[[Floats], Expr | None], x: Floats) -> Rows | None:
        return None if (rows := cut(x)) is None else self._assemble([_Group(rows)])

    def _assemble(self, groups: Sequence[_Group]) -> Rows:
        counts = [group.size for group in groups]
        widths = np.repeat([group.rows.coefs.shape[-1] for group in groups], counts).astype(int)
        cols = np.concatenate([np.empty(0, np.int64), *(g.rows.cols.ravel() for g in groups)])
        coefs = np.concatenate([np.empty(0), *(g.rows.coefs.ravel() for g in groups)])
        starts = np.concatenate([[0], widths.cumsum()])
        constant = cols == 0
        upper = -np.add.reduceat(coefs * constant, starts[:-1]) if widths.size else np.empty(0)
        coefs[constant] = 0
        matrix = csr_array((coefs, cols, starts), shape=(widths.size, self.size))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        equal = np.repeat([group.equal for group in groups], counts)
        return Rows(matrix, np.where(equal, upper, -np.inf), upper)
