"""A user's Pyomo model as linear rows. What cannot be put so is refused by name, never dropped."""

import math
from collections.abc import Callable, Iterator
from numbers import Real
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import PyomoException
from pyomo.common.log import LoggingIntercept
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr.logical_expr import BooleanExpression
from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.core.kernel.base import ICategorizedObject
from pyomo.gdp import Disjunction, GDP_Error
from pyomo.repn import generate_standard_repn

from gencosim.market.errors import StrategyError

_UNDERSTOOD = (
    *(pyo.Var, pyo.Constraint, pyo.Objective, pyo.Block, pyo.Expression, pyo.BooleanVar),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck),
)
_LOOSE = (ICategorizedObject, RelationalExpression, BooleanExpression)
_MOST_VALUES = 1000
_FAILURES = (PyomoException, GDP_Error, ValueError, TypeError, RuntimeError, NotImplementedError)


class Row(NamedTuple):
    name: str
    terms: Any
    """Pyomo's standard representation: `constant`, `linear_vars` and `linear_coefs`."""
    lower: float | None
    upper: float | None


class Linear(NamedTuple):
    objective: Any
    gain: Any
    """The objective's terms, to be maximized."""
    rows: list[Row]


def _active(model: Any, kind: Any) -> list[Any]:
    return list(model.component_data_objects(kind, active=True))


def _logic_to_rows(model: Any, natural_bounds: Callable[[Any], tuple[float, float] | None]) -> None:
    """Logic and disjunctions become big-M rows, with M from the bounds of their variables."""
    if logic := _active(model, Disjunction) + _active(model, pyo.LogicalConstraint):
        lent = [(v, v.bounds, b) for v in _active(model, pyo.Var) if (b := natural_bounds(v))]
        for var, (lower, upper), (least, most) in lent:
            var.bounds = (least if lower is None else lower, most if upper is None else upper)
        _transform(model, logic)
        for var, bounds, _ in lent:
            var.bounds = bounds
    for boolean in _active(model, pyo.BooleanVar):
        if boolean.fixed and (binary := boolean.get_associated_binary()) is not None:
            binary.fix(int(boolean.value))


def _transform(model: Any, parts: list[Any]) -> None:
    try:
        with LoggingIntercept(module="pyomo"):
            for how in ("contrib.logical_to_disjunctive", "gdp.bigm"):
                pyo.TransformationFactory(how).apply_to(model)
    except _FAILURES as error:
        names = ", ".join(dict.fromkeys(part.parent_component().name for part in parts))
        raise StrategyError(
            f"{parts[0].ctype.__name__} {names} cannot be written as linear constraints; it must "
            f"be linear, and each variable in it needs both bounds. Pyomo says: {error}"
        ) from error


def _refuse_unknown(model: Any) -> None:
    for block in model.block_data_objects(active=True):
        for name, value in vars(block).items():
            if isinstance(value, _LOOSE) and name[0] != "_":
                raise StrategyError(
                    f"{name} would have no effect; make it a component of pyomo.environ, as in "
                    f"model.{name} = pyo.Constraint(expr=...)"
                )
        for part in block.component_objects(active=True, descend_into=False):
            sos = part.ctype is pyo.SOSConstraint or part.local_name == "sosno"
            members = (
                part.values() if part.is_indexed() and part.ctype is not pyo.Suffix else [part]
            )
            if (part.ctype in _UNDERSTOOD and not sos) or not any(m.active for m in members):
                continue
            tip = ', or give a Piecewise pw_repn="INC"' if sos else ""
            raise StrategyError(
                f"{part.name} is a {part.ctype.__name__}{' (SOS)' * sos}, which cannot be passed "
                f"to the solver; write it with linear constraints and binary variables{tip}"
            )


def whole_numbers(var: Any) -> bool:
    """Whether its domain is a range of them."""
    first, last, step = var.domain.get_interval()
    return step == 1 and all(
        end is None or math.isinf(end) or end % 1 == 0 for end in (first, last)
    )


def _domains_to_rows(model: Any, variables: list[Any]) -> Iterator[Row]:
    """A variable that takes one of a few values gets a binary variable for each."""
    plain: dict[int, bool] = {}
    for var in variables:
        domain = var.domain
        if id(domain) not in plain:
            plain[id(domain)] = domain.get_interval()[2] == 0 or whole_numbers(var)
        if plain[id(domain)] or var.fixed:
            continue
        values = list(domain) if domain.isfinite() and len(domain) <= _MOST_VALUES else []
        if not values or not all(isinstance(v, Real) for v in values):
            raise StrategyError(
                f"the domain of {var.name} is not one range, nor a set of up to {_MOST_VALUES} "
                "numbers; give it one of those, and write the rest with binary variables"
            )
        model.add_component(unique_component_name(model, f"domain of {var.name}"), b := pyo.Block())
        b.takes = pyo.Var(values, domain=pyo.Binary)
        b.one_value = pyo.Constraint(expr=sum(b.takes.values()) == 1)
        b.is_that_value = pyo.Constraint(expr=var == sum(v * b.takes[v] for v in values))
        var.bounds, var.domain = var.bounds, pyo.Reals
        yield from map(_row, (b.one_value, b.is_that_value))


def _terms(expression: Any, name: str) -> Any:
    try:
        terms = generate_standard_repn(expression, quadratic=False)
    except _FAILURES as error:
        raise StrategyError(f"{name} cannot be read: {error}") from error
    if not terms.is_linear():
        raise StrategyError(f"{name} is not linear; only linear mixed-integer models are solved")
    if not all(map(math.isfinite, (terms.constant, *terms.linear_coefs))):
        raise StrategyError(f"{name} holds a number that is missing or infinite")
    return terms


def _row(constraint: Any) -> Row:
    name = f"constraint {constraint.name}"
    try:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    except _FAILURES as error:
        raise StrategyError(f"{name} cannot be read: {error}") from error
    return Row(constraint.name, _terms(body, name), lower, upper)


def take_in(model: Any, natural_bounds: Callable[[Any], tuple[float, float] | None]) -> Linear:
    """Changes `model` in place. `natural_bounds` gives those that a variable keeps by itself."""
    _logic_to_rows(model, natural_bounds)
    _refuse_unknown(model)
    objectives = _active(model, pyo.Objective)
    if len(objectives) != 1:
        raise StrategyError("the model needs one active objective; change model.objective.expr")
    gain = _terms(int(-objectives[0].sense) * objectives[0].expr, "the objective")
    rows = list(map(_row, _active(model, pyo.Constraint)))
    # A constraint may use a variable of an inactive block, or of none.
    used = [var for terms in (gain, *(row.terms for row in rows)) for var in terms.linear_vars]
    rows += _domains_to_rows(model, [*_active(model, pyo.Var), *used])
    return Linear(objectives[0], gain, rows)
