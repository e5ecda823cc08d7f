"""Arrays of linear expressions, which keep the model as readable as Pyomo's and far quicker."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gencosim.market.arrays import Floats, Ints


class Expr:
    """An array of sums `coefs * x[cols]` over the last axis. Column 0 is the constant 1."""

    __slots__ = ("coefs", "cols")
    __array_ufunc__ = None

    def __init__(self, cols: Ints, coefs: Floats) -> None:
        self.cols = cols if cols.shape == coefs.shape else np.broadcast_to(cols, coefs.shape)
        self.coefs = coefs

    @classmethod
    def of(cls, value: "Expr | ArrayLike") -> "Expr":
        if isinstance(value, Expr):
            return value
        coefs = np.asarray(value, dtype=float)[..., None]
        return cls(np.zeros(coefs.shape, np.int64), coefs)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.coefs.shape[:-1]

    def __getitem__(self, key: Any) -> "Expr":
        return Expr(self.cols[key], self.coefs[key])

    def __add__(self, other: "Expr | ArrayLike") -> "Expr":
        return total([self, other])

    __radd__ = __add__

    def __neg__(self) -> "Expr":
        return Expr(self.cols, -self.coefs)

    def __sub__(self, other: "Expr | ArrayLike") -> "Expr":
        return total([self, -Expr.of(other)])

    def __rsub__(self, other: ArrayLike) -> "Expr":
        return total([-self, other])

    def __mul__(self, factor: ArrayLike) -> "Expr":
        return Expr(self.cols, self.coefs * np.asarray(factor)[..., None])

    __rmul__ = __mul__

    def __le__(self, other: "Expr | ArrayLike") -> "Expr":
        """What must be 0 or less, for `Program.require`."""
        return self - other

    def __ge__(self, other: "Expr | ArrayLike") -> "Expr":
        return -self + other

    def sum(self, axis: int | None = None) -> "Expr":
        if axis is None:
            return Expr(self.cols.ravel(), self.coefs.ravel())
        order = [n for n in range(len(self.shape)) if n != axis]
        shape = (*(self.shape[n] for n in order), self.shape[axis] * self.coefs.shape[-1])
        order += [axis, len(self.shape)]
        return Expr(
            self.cols.transpose(order).reshape(shape), self.coefs.transpose(order).reshape(shape)
        )

    def lagged(self, before: ArrayLike) -> "Expr":
        """The value one period earlier, along the last axis; `before` stands for the first."""
        cols, coefs = np.zeros(self.cols.shape, np.int64), np.zeros(self.coefs.shape)
        cols[..., 1:, :], coefs[..., 1:, :] = self.cols[..., :-1, :], self.coefs[..., :-1, :]
        coefs[..., 0, 0] = before
        return Expr(cols, coefs)

    def value(self, x: Floats) -> Floats:
        return np.asarray((self.coefs * x[self.cols]).sum(axis=-1))


def total(parts: Iterable[Expr | ArrayLike]) -> Expr:
    """The sum of some expressions, broadcast to one shape."""
    terms = [Expr.of(part) for part in parts]
    shapes = {term.shape for term in terms}
    shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
    width = sum(term.coefs.shape[-1] for term in terms)
    cols, coefs = np.empty((*shape, width), np.int64), np.empty((*shape, width))
    at = 0
    for term in terms:
        end = at + term.coefs.shape[-1]
        cols[..., at:end], coefs[..., at:end] = term.cols, term.coefs
        at = end
    return Expr(cols, coefs)
