"""A mixed-integer program under construction."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.strategies.milp.linear import Expr, total


class Priority(NamedTuple):
    """When not everything can hold, each rank is broken as little as the lower ones allow."""

    rank: int
    objective_scale: float | None = None
    """For slack in the objective's unit: its weight. It is minimized to the objective's own gap."""


class Rows(NamedTuple):
    matrix: "csr_array[np.float64]"
    lower: Floats
    upper: Floats


class Columns(NamedTuple):
    lower: Floats
    upper: Floats
    integer: Ints


class Label(NamedTuple):
    """What a person would call a group of variables or rows."""

    name: str
    scope: tuple[str, ...]
    """Whose they are."""
    where: Bools
    """Which places of the array hold one."""


class Program:
    """Maximize the sum of `gains`. Variables are 0 or more unless told otherwise."""

    def __init__(self) -> None:
        self.size = 1
        self.gains: list[Expr] = []
        self.slacks: dict[Priority, list[Expr]] = {}
        self.guesses: list[tuple[Ints, Callable[[Floats, float], Floats]]] = []
        """Binary columns, and how to pick some from a relaxed solution: so many times too many."""
        self.cuts: list[Callable[[Floats], Expr | None]] = []
        """Each gives rows that every whole solution meets, and that a relaxed solution breaks."""
        self._lower, self._upper = [np.ones(1)], [np.ones(1)]
        self._integer: list[Ints] = [np.empty(0, np.int64)]
        self._rows: list[tuple[Expr, bool]] = []
        self._lazy_rows: list[Expr] = []
        self._scope: tuple[str, ...] = ()
        self.column_labels: list[Label] = []
        """In the order of the columns after the constant."""
        self.row_labels: list[Label] = []
        self.lazy_labels: list[Label] = []

    @contextmanager
    def scope(self, owner: str) -> Iterator[None]:
        """Whatever is added inside is labelled as `owner`'s."""
        self._scope, outer = (*self._scope, owner), self._scope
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

    def slack(
        self, name: str, where: Bools | tuple[int, ...], priority: Priority, scale: float = 1
    ) -> Expr:
        """Variables held at 0 unless the program is infeasible. `scale` weighs them then."""
        slack = self.variables(name, where, upper=0)
        weight = scale * (priority.objective_scale or 1)
        self.slacks.setdefault(priority, []).append(slack.sum() * weight)
        return slack

    def require(
        self, name: str, excess: Expr, where: Bools | np.bool_ | None = None, *, lazy: bool = False
    ) -> None:
        """Rows written as `a <= b` or `a >= b`. Lazy rows reach the solver only once broken."""
        rows = excess if where is None else excess[where]
        (self.lazy_labels if lazy else self.row_labels).append(
            self._label(name, excess.shape, where)
        )
        if lazy:
            self._lazy_rows.append(rows)
        else:
            self._rows.append((rows, False))

    def equate(
        self, name: str, left: Expr, right: Expr | ArrayLike, where: Bools | None = None
    ) -> None:
        rows = left - right
        self.row_labels.append(self._label(name, rows.shape, where))
        self._rows.append((rows if where is None else rows[where], True))

    def vector(self, parts: Sequence[Expr]) -> Floats:
        """The coefficient of each column in the sum of `parts`."""
        flat = total([part.sum() for part in parts])
        return np.bincount(flat.cols, flat.coefs, self.size).astype(float)

    def columns(self) -> Columns:
        return Columns(
            np.concatenate(self._lower), np.concatenate(self._upper), np.concatenate(self._integer)
        )

    def rows(self) -> Rows:
        return self._assemble(self._rows)

    def lazy_rows(self) -> list[Rows]:
        return [self._assemble([(rows, False)]) for rows in self._lazy_rows]

    def cuts_at(self, x: Floats) -> Rows | None:
        found = [(rows, False) for cut in self.cuts if (rows := cut(x)) is not None]
        return self._assemble(found) if found else None

    def _assemble(self, groups: Sequence[tuple[Expr, bool]]) -> Rows:
        counts = [rows.coefs.size // rows.coefs.shape[-1] for rows, _ in groups]
        widths = np.repeat([rows.coefs.shape[-1] for rows, _ in groups], counts).astype(int)
        cols = np.concatenate([np.empty(0, np.int64), *(rows.cols.ravel() for rows, _ in groups)])
        coefs = np.concatenate([np.empty(0), *(rows.coefs.ravel() for rows, _ in groups)])
        starts = np.concatenate([[0], widths.cumsum()])
        constant = cols == 0
        upper = -np.add.reduceat(coefs * constant, starts[:-1]) if widths.size else np.empty(0)
        coefs[constant] = 0
        matrix = csr_array((coefs, cols, starts), shape=(widths.size, self.size))
        matrix.eliminate_zeros()
        matrix.sum_duplicates()
        equal = np.repeat([equal for _, equal in groups], counts)
        return Rows(matrix, np.where(equal, upper, -np.inf), upper)
