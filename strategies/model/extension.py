"""The model as users extend it: Pyomo components, read back into the program."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.modeling import unique_component_name

from gencosim.bids import Flag
from gencosim.market.auctions import Auction
from gencosim.strategies.milp.export import export
from gencosim.strategies.milp.intake import take_in, whole_numbers
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.model import priorities
from gencosim.strategies.model.added_limits import added_limits
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.form import Needs
from gencosim.strategies.model.outcome import Outcome
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.model.tree import TreeOffer
from gencosim.units import POLLUTANTS
from gencosim.view import View

Hook = Callable[[Any, View], None]
_ADDED = "added"
_MODES = ("on", "in_mode", "start", "stop")
_NAMED = (*_MODES, "output", "profit", "expected_profit", "emissions")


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


class Extension(Rule):
    """What `hooks` add to the named components. The built-in rows never pass through Pyomo."""

    def __init__(self, view: View, paths: Paths, hooks: Sequence[Hook]) -> None:
        self.pyomo = model = _named_model(view, paths)
        self._hooks = hooks
        for hook in hooks:
            hook(model, view)
        self._capacity_mw = {unit.name: unit.capacity_mw for unit in view.genco.units}
        self._objective, self._gain, self._rows = take_in(model, self._natural_bounds)
        named = [var for name in _NAMED for var in model.component(name).values()]
        bounded = [v for v in named if v.fixed or v.has_lb() or v.has_ub() or not v.is_continuous()]
        used = [*bounded, *(var for row in self._rows for var in row.terms.linear_vars)]
        # As a column, expected profit would tie together units that can be solved apart.
        used += [var for var in self._gain.linear_vars if var is not model.expected_profit]
        self._used = list(ComponentMap((var, None) for var in used))
        self._columns = ComponentMap()
        self._slacks: list[Expr] = []
        # Across several markets, the later bids are not rounded yet.
        one_market = view.position is None and len(paths.stages) == 1
        self._limits = added_limits(self._rows, bounded, self._name) if one_market else []
        self._margins, self._misses = np.zeros((2, len(self._limits)))
        self._judged: Outcome | None = None

    def _name(self, var: Any) -> str | None:
        """That of one of our named variables; None for a user's own."""
        part = var.parent_component()
        ours = part.local_name in _NAMED and part is self.pyomo.component(part.local_name)
        return part.local_name if ours else None

    def _natural_bounds(self, var: Any) -> tuple[float, float] | None:
        if (name := self._name(var)) == "output":
            return 0, self._capacity_mw[var.index()[0]]
        return (0, 1) if name in _MODES else None

    @property
    def needs(self) -> Needs:
        model = self.pyomo
        parts = [(var.parent_component(), var) for var in self._used]
        limited = frozenset(var.index()[0] for part, var in parts if part is model.emissions)
        outputs = any(part is model.output for part, _ in parts)
        exact = any(part is model.profit for part, _ in parts)
        committed = frozenset(var.index()[0] for var in self._used if self._name(var) in _MODES)
        return Needs(limited, outputs, exact, committed=committed)

    def on(self, view: View, paths: Paths) -> "Extension":
        return Extension(view, paths, self._hooks)

    def _meaning(self, day: DayModel, var: Any) -> Expr | None:
        """What a named variable stands for; None for a user's own."""
        name, index = self._name(var), var.index()
        if name is None:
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
            integer=not var.fixed and whole_numbers(var),
        )
        if (meaning := self._meaning(day, var)) is not None:
            index = () if var.index() is None else var.index()
            with day.program.scope(*(index if isinstance(index, tuple) else (index,))):
                meaning = meaning + self._leeway(day, var) if day.sold else meaning
                day.program.equate(f"defines_{self._name(var)}", column, meaning)
        return int(column.cols[0])

    def _leeway(self, day: DayModel, var: Any) -> Expr:
        """At a later gate, what has been sold may already break a constraint."""
        if "profit" in var.parent_component().local_name:
            slack = day.program.slack("profit_leeway", (2,), priorities.PROFIT_RISK)
        else:
            slack = day.program.slack("leeway", (2,), priorities.EMISSIONS)
        self._slacks.append(slack.sum())
        return slack[0] - slack[1]

    def _var(self, var: Any) -> Expr:
        return Expr(np.array([self._columns[var]]), np.ones(1))

    def _expr(self, terms: Any) -> Expr:
        cols = [0, *(self._columns[var] for var in terms.linear_vars)]
        return Expr(np.array(cols), np.array([terms.constant, *terms.linear_coefs], dtype=float))

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        self._slacks = []
        self._columns = ComponentMap((var, self._column(model, var)) for var in self._used)
        model.program.gains += [Expr.of(self._gain.constant), -model.expected_profit]
        for var, coef in zip(self._gain.linear_vars, self._gain.linear_coefs, strict=True):
            ours = var is self.pyomo.expected_profit
            model.program.gains.append((model.expected_profit if ours else self._var(var)) * coef)
        for name, terms, lower, upper in self._rows:
            for sign, bound in ((-1, lower), (1, upper)):
                if bound is not None:
                    with model.program.scope(name, sign):
                        model.program.require(_ADDED, (self._expr(terms) - bound) * sign)
        self._tighten(model, again=margin > 0)
        return total([0.0, *self._slacks]) if self._slacks or self._limits else None

    def _tighten(self, model: DayModel, *, again: bool) -> None:
        """Each limit has its own unit, and so its own margin."""
        # A miss can be far less than the tick that would mend it, so margins grow fast.
        grown = np.where(self._misses > 0, 5 * self._margins + self._misses, self._margins)
        self._margins = grown * again
        for at in np.flatnonzero(self._margins):
            name, variables, coefs, most = self._limits[at]
            with model.program.scope(name):
                slack = model.program.slack("rounding_miss", (), priorities.ROUNDING)
                used = total(self._var(v) * c for v, c in zip(variables, coefs, strict=True))
                model.program.require("rounding_margin", used <= slack + most - self._margins[at])
            self._slacks.append(slack)

    def miss(self, outcome: Outcome) -> float:
        if (x := outcome.x) is None:
            return 0.0
        if outcome is not self._judged:
            self._judged = outcome
            for at, limit in enumerate(self._limits):
                planned = [x[self._columns[var]] for var in limit.variables]
                self._misses[at] = limit.miss(outcome, planned, self._name)
        return float(self._misses.max(initial=0))

    def complaint(self, outcome: Outcome) -> Flag:
        name = self._limits[self._misses.argmax()].name
        return Flag("risk_unreachable", f"rounding the bids to 0.1 MW breaks the limit {name}")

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
        own = {column: var for var, column in self._columns.items()}
        model.add_component(unique_component_name(model, "core"), core := pyo.Block())
        labels = program.column_labels, program.row_labels
        self._objective.set_value(export(core, program.problem(), *labels, own, _ADDED))
        self._objective.set_sense(pyo.maximize)
        return model
