"""The model as users extend it: Pyomo components, read back into the program."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core.expr.numeric_expr import LinearExpression
from pyomo.repn import generate_standard_repn

from gencosim.bids import Flag
from gencosim.market.auctions import Auction
from gencosim.market.errors import StrategyError
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.model import priorities
from gencosim.strategies.model.day import DayModel, Needs
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.model.tree import TreeOffer
from gencosim.units import POLLUTANTS
from gencosim.view import View

Hook = Callable[[Any, View], None]
_NAMED = ("on", "in_mode", "start", "stop", "output", "profit", "expected_profit", "emissions")


def _named_model(view: View, paths: Paths) -> Any:
    model = pyo.ConcreteModel(name=f"bids for {view.day}")
    units, home = view.genco.units, paths.day_ahead[view.markets.zone]
    model.units = pyo.Set(initialize=view.genco.unit_names)
    model.modes = pyo.Set(
        dimen=2, initialize=[(u.name, n + 1) for u in units for n in range(len(u.all_modes))]
    )
    model.periods = pyo.RangeSet(0, view.day.periods - 1)
    model.scenarios = pyo.RangeSet(0, len(paths) - 1)
    model.pollutants = pyo.Set(initialize=POLLUTANTS)
    model.probability = pyo.Param(
        model.scenarios, initialize=dict(enumerate(paths.probability.tolist()))
    )
    model.price = pyo.Param(
        model.scenarios, model.periods, default=lambda _, s, t: float(home[s, t])
    )
    for name in ("on", "start", "stop"):
        model.add_component(name, pyo.Var(model.units, model.periods))
    model.in_mode = pyo.Var(model.modes, model.periods)
    model.output = pyo.Var(model.units, model.scenarios, model.periods)
    model.profit = pyo.Var(model.scenarios)
    model.expected_profit = pyo.Var()
    model.emissions = pyo.Var(model.pollutants, model.scenarios)
    model.objective = pyo.Objective(expr=model.expected_profit, sense=pyo.maximize)
    return model


def _linear(expression: Any, name: str) -> Any:
    terms = generate_standard_repn(expression, quadratic=False)
    if not terms.is_linear():
        raise StrategyError(
            f"{name} is not linear, and HiGHS solves only linear mixed-integer models"
        )
    return terms


class Extension(Rule):
    """What `hooks` add to the named components. The built-in rows never pass through Pyomo."""

    def __init__(self, view: View, paths: Paths, hooks: Sequence[Hook]) -> None:
        self.pyomo = model = _named_model(view, paths)
        for hook in hooks:
            hook(model, view)
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise StrategyError("the model needs one active objective; change model.objective.expr")
        if next(model.component_data_objects(pyo.SOSConstraint, active=True), None) is not None:
            raise StrategyError("HiGHS takes no SOS constraints; write them with binary variables")
        self._objective = objectives[0]
        self._gain = _linear(int(-objectives[0].sense) * objectives[0].expr, "the objective")
        self._rows = [
            (_linear(row.body, f"constraint {row.name}"), row.lb, row.ub)
            for row in model.component_data_objects(pyo.Constraint, active=True)
        ]
        named = [var for name in _NAMED for var in model.component(name).values()]
        bounded = [v for v in named if v.fixed or v.has_lb() or v.has_ub()]
        linear = [self._gain, *(terms for terms, _, _ in self._rows)]
        used = [
            model.expected_profit,
            *bounded,
            *(v for terms in linear for v in terms.linear_vars),
        ]
        self._used = list(ComponentMap((var, None) for var in used))
        self._columns = ComponentMap()
        self._slacks: list[Expr] = []

    @property
    def needs(self) -> Needs:
        model = self.pyomo
        parts = [(var.parent_component(), var) for var in self._used]
        limited = frozenset(var.index()[0] for part, var in parts if part is model.emissions)
        outputs = any(part is model.output for part, _ in parts)
        return Needs(limited, outputs, exact=any(part is model.profit for part, _ in parts))

    def _meaning(self, day: DayModel, var: Any) -> Expr | None:
        """What a named variable stands for; None for a user's own."""
        part, index = var.parent_component(), var.index()
        name = part.local_name
        if name not in _NAMED or part is not self.pyomo.component(name):
            return None
        if name == "expected_profit":
            return day.expected_profit
        if name in ("profit", "emissions"):
            return day.profit[index] if name == "profit" else day.emitted(index[0])[index[1]]
        offer = day.offers[day.view.genco.unit_names.index(index[0])]
        on, up, down = offer.plant.commitment[:3]
        if name == "output":
            assert isinstance(offer, TreeOffer)
            return offer.output_mw[offer.last.of[index[1:]]]
        if name == "in_mode":
            return on[index[1] - 1, index[2]]
        return (
            on[:, index[1]].sum()
            if name == "on"
            else (up if name == "start" else down)[0, index[1]]
        )

    def _column(self, day: DayModel, var: Any) -> int:
        lower, upper = (var.value,) * 2 if var.fixed else var.bounds
        column = day.program.variables(
            "added",
            (),
            -math.inf if lower is None else lower,
            math.inf if upper is None else upper,
            integer=var.is_integer(),
        )
        if (meaning := self._meaning(day, var)) is not None:
            day.program.equate(
                "meaning", column, meaning + self._leeway(day, var) if day.sold else meaning
            )
        return int(column.cols[0])

    def _leeway(self, day: DayModel, var: Any) -> Expr:
        """At a later gate, what has been sold may already break a constraint."""
        if "profit" in var.parent_component().local_name:
            slack = day.program.slack("profit_leeway", (2,), priorities.PROFIT_RISK)
        else:
            slack = day.program.slack("leeway", (2,), priorities.EMISSIONS)
        self._slacks.append(slack.sum())
        return slack[0] - slack[1]

    def _expr(self, terms: Any) -> Expr:
        cols = [0, *(self._columns[var] for var in terms.linear_vars)]
        return Expr(np.array(cols), np.array([terms.constant, *terms.linear_coefs], dtype=float))

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        self._slacks = []
        self._columns = ComponentMap((var, self._column(model, var)) for var in self._used)
        model.program.gains.append(self._expr(self._gain) - model.expected_profit)
        for terms, lower, upper in self._rows:
            if lower is not None:
                model.program.require("added_lower", self._expr(terms) >= lower)
            if upper is not None:
                model.program.require("added_upper", self._expr(terms) <= upper)
        return total(self._slacks) if self._slacks else None

    def later_complaint(self, stage: Auction) -> Flag:
        return Flag(
            "risk_unreachable",
            f"at the {stage} gate, added constraints could not hold on what was sold; they give "
            "way as little as possible",
        )

    def whole(self, day: DayModel) -> Any:
        """The complete Pyomo model, with the built-in variables and rows in the block `core`."""
        model, program = self.pyomo, day.program
        if not self.needs.outputs:
            model.del_component("output")
        for part in filter(lambda part: part is not None, map(model.component, _NAMED)):
            for var in part.values():
                if var not in self._columns:
                    self._columns[var] = self._column(day, var)
        lower, upper, integer = program.columns()
        own = {column: var for var, column in self._columns.items()}
        model.core = core = pyo.Block()
        core.x = pyo.Var([n for n in range(program.size) if n not in own])
        x = [own[n] if n in own else core.x[n] for n in range(program.size)]
        for n in core.x:
            x[n].bounds = float(lower[n]), float(upper[n])
        for n in set(integer.tolist()) - own.keys():
            x[n].domain = pyo.Integers

        def linear(cols: Any, coefs: Any) -> Any:
            return LinearExpression(linear_coefs=coefs.tolist(), linear_vars=[x[n] for n in cols])

        core.rows = pyo.ConstraintList()
        for matrix, least, most in (program.rows(), *program.lazy_rows()):
            for row, (a, b) in enumerate(zip(matrix.indptr, matrix.indptr[1:], strict=False)):
                if b > a:
                    body = linear(matrix.indices[a:b], matrix.data[a:b])
                    core.rows.add((float(least[row]), body, float(most[row])))
        gain = program.vector(program.gains)
        self._objective.set_value(linear(np.flatnonzero(gain), gain[gain != 0]))
        self._objective.set_sense(pyo.maximize)
        return model
