"""A program as Pyomo components: one for each name, indexed by owner and then by place."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray
from pyomo.core.expr.numeric_expr import LinearExpression

from gencosim.market.arrays import Floats
from gencosim.strategies.milp.problem import Problem, Rows
from gencosim.strategies.milp.program import Label

Index = tuple[str | int, ...]


def linear(
    x: Sequence[Any], cols: NDArray[np.integer], coefs: Floats, constant: float = 0.0
) -> Any:
    variables = [x[col] for col in cols.tolist()]
    return LinearExpression(constant=constant, linear_coefs=coefs.tolist(), linear_vars=variables)


def objective(x: Sequence[Any], gain: Floats) -> Any:
    cols = np.flatnonzero(gain[1:]) + 1
    return linear(x, cols, gain[cols], float(gain[0]))


def relations(x: Sequence[Any], rows: Rows) -> Iterator[Any]:
    """Each row as a person would write it. None stands for one that says nothing."""
    matrix, lower, upper = rows
    for (a, b), least, most in zip(
        pairwise(matrix.indptr.tolist()), lower.tolist(), upper.tolist(), strict=True
    ):
        if a == b:
            yield None if least <= 1e-7 and most >= -1e-7 else x[0] <= 0
        elif least == -np.inf and (matrix.data[a:b] < 0).all():
            yield linear(x, matrix.indices[a:b], -matrix.data[a:b]) >= 0 - most
        else:
            body = linear(x, matrix.indices[a:b], matrix.data[a:b])
            yield body == most + 0 if least == most else body <= most + 0


def declare(var: Any, problem: Problem, col: int) -> None:
    lower, upper = float(problem.lower[col]), float(problem.upper[col])
    if problem.integer[col]:
        var.domain = pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers
    var.bounds = lower, upper


def _named(labels: Sequence[Label], first: int) -> dict[str, dict[Index, int]]:
    """By name and index: the number of each column or row. An owner's repeats are numbered."""
    named: dict[str, dict[Index, int]] = {}
    seen: Counter[tuple[str, Index]] = Counter()
    for name, scope, where in labels:
        seen[name, scope] += 1
        repeat = seen[name, scope]
        places = np.argwhere(where).tolist()
        entries = named.setdefault(name if repeat == 1 else f"{name}_{repeat}", {})
        entries |= {(*scope, *place): first + n for n, place in enumerate(places)}
        first += len(places)
    return named


def _add(block: Any, name: str, kind: Any, entries: Mapping[Index, Any]) -> Mapping[Index, Any]:
    """Add a component with those indices. Returns its members."""
    while hasattr(block, name):
        name += "_"
    keys = {index: index[0] if len(index) == 1 else index or "all" for index in entries}
    if list(entries) == [()]:
        block.add_component(name, kind())
        return {(): block.component(name)}
    sizes = {max(len(index), 1) for index in entries}
    indices = pyo.Set(
        initialize=list(keys.values()), dimen=sizes.pop() if len(sizes) == 1 else None
    )
    block.add_component(name, component := kind(indices))
    if kind is pyo.Constraint:
        for index, key in keys.items():
            component[key] = entries[index]
    return {index: component[key] for index, key in keys.items()}


def export(
    block: Any,
    problem: Problem,
    columns: Sequence[Label],
    rows: Sequence[Label],
    given: Mapping[int, Any],
    left_out: str,
) -> Any:
    """Fill `block`, and return the objective's expression.

    The columns in `given` have their Pyomo variables already, and the rows named `left_out` too.
    """
    block.one = pyo.Var(bounds=(1, 1), initialize=1)
    x = [block.one, *(given.get(col) for col in range(1, problem.size))]
    for name, cols in _named(columns, 1).items():
        if new := {index: col for index, col in cols.items() if col not in given}:
            for index, var in _add(block, name, pyo.Var, new).items():
                x[new[index]] = var
                declare(var, problem, new[index])
    written = list(relations(x, problem.rows))
    for name, numbers in _named(rows, 0).items():
        entries = {index: written[n] for index, n in numbers.items() if written[n] is not None}
        if entries and name != left_out:
            members = _add(block, name, pyo.Constraint, entries)
            if list(entries) == [()]:
                members[()].set_value(entries[()])
    return objective(x, problem.gain)
