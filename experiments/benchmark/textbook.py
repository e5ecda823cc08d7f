"""The baseline: the papers' model in plain Pyomo, with an output for every scenario.

It shares no formulation with `gencosim.strategies`, so the tests also use it as a second opinion.
It is tight: each cost segment is bounded by its mode's binary, and holds a firm part that all
scenarios share, so the rows that cover the contracts have no scenario in them.
It knows polynomial costs, minimum times, contracts and emission limits, and nothing else.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from gencosim import Bids, Contract, Strategy, View, marginal_cost_bids
from gencosim.experiments.benchmark.timing import run_highs
from gencosim.units import Unit


@dataclass(frozen=True, kw_only=True)
class Textbook(Strategy):
    """Promises its objective as `objective`, and bids its commitment at marginal cost."""

    cvar: tuple[float, float] | None = None
    """Alpha and weight."""
    cear: tuple[float, float] | None = None
    """Gamma and beta."""
    gap: float = 1e-4
    segments: int = 6
    time_limit_s: float = 600

    def bid(self, view: View) -> Bids:
        model = self.build(view)
        highs, columns = _handed_over(model)
        solver_s = run_highs(highs, view, self.gap, self.time_limit_s)
        for column, value in zip(columns, highs.getSolution().col_value, strict=True):
            column.set_value(value, skip_validation=True)
        modes = {
            unit.name: [
                sum(k * round(model.on[unit.name, k, t].value) for k in _numbers(unit))
                for t in model.periods
            ]
            for unit in view.genco.units
        }
        promise = {"objective": highs.getObjectiveValue(), "solver_s": solver_s}
        return Bids(marginal_cost_bids(view, modes).units, promise)

    def build(self, view: View) -> Any:
        model, genco, scenarios = pyo.ConcreteModel(), view.genco, view.scenarios
        model.periods = pyo.RangeSet(0, view.day.periods - 1)
        model.scenarios = pyo.RangeSet(0, len(scenarios) - 1)
        model.modes = pyo.Set(initialize=[(u.name, k) for u in genco.units for k in _numbers(u)])
        model.on = pyo.Var(model.modes, model.periods, domain=pyo.Binary)
        model.up = pyo.Var(model.modes, model.periods, bounds=(0, 1))
        model.down = pyo.Var(model.modes, model.periods, bounds=(0, 1))
        model.segments = pyo.RangeSet(0, self.segments - 1)
        model.firm = pyo.Var(model.modes, model.segments, model.periods, bounds=(0, None))
        model.piece = pyo.Var(
            model.modes, model.segments, model.scenarios, model.periods, bounds=(0, None)
        )
        model.rows = pyo.ConstraintList()
        changes = sum(_commit(model, view, unit) for unit in genco.units)
        output, cost = self._dispatch(model, view)
        _cover_contracts(model, view)

        hours, chance = view.day.period_h, scenarios.probabilities.tolist()
        profit = []
        for s, price in enumerate(np.clip(scenarios.prices, *view.price_limits)):
            contracts = sum(float((c.price - price) @ c.due_mw(view.day)) for c in genco.contracts)
            margin = pyo.quicksum(
                float(price[t]) * output[*mode, s, t] - cost[*mode, s, t]
                for mode, t in product(model.modes, model.periods)
            )
            profit.append(hours * (contracts + margin) - changes)
        objective = pyo.quicksum(p * value for p, value in zip(chance, profit, strict=True))
        if self.cvar is not None:
            alpha, weight = self.cvar
            model.var, model.below = pyo.Var(), pyo.Var(model.scenarios, bounds=(0, None))
            for s in model.scenarios:
                model.rows.add(model.below[s] >= model.var - profit[s])
            tail = sum(chance[s] * model.below[s] for s in model.scenarios) / (1 - alpha)
            objective = (1 - weight) * objective + weight * (model.var - tail)
        if self.cear is not None:
            _limit_emissions(model, view, output, *self.cear)
        model.objective = pyo.Objective(expr=objective, sense=pyo.maximize)
        return model

    def _dispatch(self, model: Any, view: View) -> tuple[dict[Any, Any], dict[Any, Any]]:
        """Output and cost by unit, mode, scenario and period."""
        output, cost = {}, {}
        for unit in view.genco.units:
            for k, mode in enumerate(unit.all_modes, 1):
                mw = np.linspace(mode.min_mw, mode.max_mw, self.segments + 1)
                at = mode.fixed_cost + mode.linear_cost * mw + mode.quadratic_cost * mw**2
                slopes = (mode.linear_cost + mode.quadratic_cost * (mw[1:] + mw[:-1])).tolist()
                width = float(mw[1] - mw[0])
                for s, t in product(model.scenarios, model.periods):
                    key, on = (unit.name, k, s, t), model.on[unit.name, k, t]
                    pieces = [
                        model.firm[unit.name, k, j, t] + model.piece[unit.name, k, j, s, t]
                        for j in range(self.segments)
                    ]
                    for piece in pieces:
                        model.rows.add(piece <= width * on)
                    output[key] = mode.min_mw * on + sum(pieces)
                    above = sum(slope * p for slope, p in zip(slopes, pieces, strict=True))
                    cost[key] = float(at[0]) * on + above
        return output, cost


def _handed_over(model: Any) -> tuple[highspy.Highs, list[Any]]:
    """As one matrix, which is quicker than Pyomo's own interface to HiGHS."""
    form = LinearStandardFormCompiler().write(model, format="MIXED_STANDARD_FORM", set_sense=None)
    matrix, sense = form.A.tocsc(), np.array([row.bound_type for row in form.rows])
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.sense_, lp.offset_ = highspy.ObjSense.kMaximize, float(form.c_offset[0])
    lp.col_cost_ = form.c.toarray()[0]
    lp.col_lower_ = [-np.inf if v.lb is None else v.lb for v in form.columns]
    lp.col_upper_ = [np.inf if v.ub is None else v.ub for v in form.columns]
    lp.row_lower_ = np.where(sense <= 0, form.rhs, -np.inf)
    lp.row_upper_ = np.where(sense >= 0, form.rhs, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(v.is_integer())) for v in form.columns]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(lp)
    return highs, form.columns


def _numbers(unit: Unit) -> range:
    return range(1, len(unit.all_modes) + 1)


def _commit(model: Any, view: View, unit: Unit) -> Any:
    """Mode changes and minimum times. Returns the cost of starts and stops."""
    name, state, last = unit.name, view.state[unit.name], len(unit.all_modes)

    def inside(k: int, t: int) -> Any:
        if t < 0:
            return int(state.mode == k)
        return model.on[name, k, t] if k else 1 - sum(inside(j, t) for j in _numbers(unit))

    def moves(var: Any, k: int, t: int) -> Any:
        return var[name, k, t] if 1 <= k <= last else 0

    def entering(k: int, t: int) -> Any:
        return moves(model.up, k, t) + moves(model.down, k + 1, t)

    def lasts(hours: float, so_far: float | None, t: int, entries: Any, held: Any) -> None:
        span = max(1, math.ceil(hours / view.day.period_h - 1e-9))
        owed = int(so_far is not None and so_far + t * view.day.period_h < hours - 1e-9)
        model.rows.add(sum(entries(r) for r in range(max(0, t - span + 1), t + 1)) + owed <= held)

    least = [unit.min_down_h, *(mode.min_up_h for mode in unit.all_modes)]
    for t in model.periods:
        for k in range(last + 1):
            if k:
                leaving = moves(model.down, k, t) + moves(model.up, k + 1, t)
                model.rows.add(inside(k, t) - inside(k, t - 1) == entering(k, t) - leaving)
            so_far = state.mode_h if state.mode == k else None
            lasts(least[k], so_far, t, lambda r, k=k: entering(k, r), inside(k, t))
        so_far = state.on_h if state.mode else None
        lasts(unit.min_up_h, so_far, t, lambda r: model.up[name, 1, r], 1 - inside(0, t))
    return sum(
        unit.shutdown_cost * model.down[name, 1, t]
        + sum(mode.startup_cost * model.up[name, k, t] for k, mode in enumerate(unit.all_modes, 1))
        for t in model.periods
    )


def _cover_contracts(model: Any, view: View) -> None:
    """Any set of contracts must be covered by the firm output of the units that may serve one."""
    genco = view.genco
    allowed: list[tuple[Contract, frozenset[str]]]
    allowed = [(c, frozenset(genco.unit_names)) for c in genco.bilaterals]
    allowed += [(c, frozenset(filter(c.allows, genco.unit_names))) for c in genco.futures]
    groups: set[frozenset[str]] = set()
    for _, names in allowed:
        groups |= {names, *(names | group for group in groups)}
    for group in sorted(groups - {frozenset()}, key=sorted):
        due = sum(c.due_mw(view.day) for c, names in allowed if names and names <= group)
        for t, mw in enumerate(np.asarray(due).tolist()):
            firm = sum(
                mode.min_mw * model.on[unit.name, k, t]
                + sum(model.firm[unit.name, k, j, t] for j in model.segments)
                for unit in genco.units
                if unit.name in group
                for k, mode in enumerate(unit.all_modes, 1)
            )
            model.rows.add(firm >= mw)


def _limit_emissions(
    model: Any, view: View, output: dict[Any, Any], gamma: float, beta: float
) -> None:
    limits, chance = view.genco.limits.per_day, view.scenarios.probabilities.tolist()
    model.breach = pyo.Var(list(limits), model.scenarios, domain=pyo.Binary)
    model.excess = pyo.Var(list(limits), model.scenarios, bounds=(0, None))
    for name, limit in limits.items():
        modes = [
            (unit.name, k, view.day.period_h * unit.factor(mode, f"{name}_per_mwh"), mode.max_mw)
            for unit in view.genco.units
            for k, mode in enumerate(unit.all_modes, 1)
        ]
        most = view.day.periods * sum(rate * mw for _, _, rate, mw in modes)
        for s in model.scenarios:
            emitted = sum(r * output[u, k, s, t] for u, k, r, _ in modes for t in model.periods)
            model.rows.add(emitted <= limit + model.excess[name, s])
            model.rows.add(model.excess[name, s] <= max(most - limit, 0) * model.breach[name, s])
        share = sum(chance[s] * model.breach[name, s] for s in model.scenarios)
        excess = sum(chance[s] * model.excess[name, s] for s in model.scenarios)
        model.rows.add(share <= gamma + 1e-9)
        model.rows.add(excess <= beta * limit * share)
