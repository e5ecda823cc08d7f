"""Solving one gate's model until the bids, as they will be submitted, keep every rule."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from gencosim.bidding import marginal_cost_bids
from gencosim.bids import Bids, Flag
from gencosim.market.arrays import Floats
from gencosim.strategies.milp.effort import Effort, OutOfTime, Solution
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.search import solve
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.form import Form, Needs
from gencosim.strategies.model.forms_of_offer import LEVELS_FOR_MODES
from gencosim.strategies.model.fuel_rule import FuelRule
from gencosim.strategies.model.outcome import Outcome, cleared, planned
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.profit_rules import Rule, TailRule
from gencosim.strategies.model.ramped import OutOfReach, RampedOffer
from gencosim.strategies.model.submission import day_ahead_bids
from gencosim.strategies.model.tail_curves import decide_curves, path_weights
from gencosim.strategies.model.tranches import TrancheOffer
from gencosim.strategies.model.tree import TreeOffer
from gencosim.view import View

_TRIES = 5
_GAP, _CURVES_GAP, _EFFECT_GAP = 1e-4, 2e-3, 5e-3
_FIRST_TRY = 0.7
"""Of the time left. The rest is for mending what rounding breaks."""


@dataclass(frozen=True, eq=False)
class Plan:
    model: DayModel
    x: Floats | None
    """None if time ran out before any solution."""
    bids: Bids
    outcome: Outcome
    flags: list[Flag]


@dataclass(frozen=True, eq=False)
class Planner:
    view: View
    paths: Paths
    form: Form
    gap: float | None
    time_limit_s: float
    deadline: float
    """For all of this gate's solves, as an instant of `time.perf_counter()`."""
    solver: str | None = None

    def within(self, share: float) -> "Planner":
        """For a step that leaves the rest of the time to those after it."""
        now = time.perf_counter()
        return replace(self, deadline=now + share * (self.deadline - now))

    def with_plant_rules(self, rules: Sequence[Rule]) -> list[Rule]:
        limits = [
            (row, unit.name, unit.max_fuel_mwh_per_day)
            for row, unit in enumerate(self.view.genco.units)
        ]
        return [
            *rules,
            *(FuelRule(row, name, most) for row, name, most in limits if most is not None),
        ]

    def build(
        self, rules: Sequence[Rule], margins: Sequence[float] | None = None
    ) -> tuple[DayModel, list[Expr | None]]:
        """The model, and the slack of each rule and then of each plant's own."""
        every = self.with_plant_rules(rules)
        needs = reduce(or_, (rule.needs for rule in every), Needs())
        model = DayModel(self.view, self.paths, self.form, needs)
        return model, [
            rule.add_to(model, m)
            for rule, m in zip(every, margins or [0.0] * len(every), strict=True)
        ]

    @property
    def _least_scale(self) -> float:
        """Profit can be near 0, so a gap is a share of at least 1 EUR for each MWh of capacity."""
        return 24 * self.view.genco.capacity_mw

    def solve(self, model: DayModel, share: float = 1.0) -> Solution:
        gap = self.gap
        if gap is None:
            curves = any(
                isinstance(o, TreeOffer | TrancheOffer | RampedOffer) for o in model.offers
            )
            gap = _CURVES_GAP if curves and len(self.paths) > 1 else _GAP
            if model.effects:
                gap = _EFFECT_GAP if len(self.paths) > 1 else _CURVES_GAP / 2
        effort = Effort(
            gap, gap * self._least_scale, self.deadline, self.gap is not None, self.solver
        )
        return solve(model.program, effort.sharing(share))

    def time_limit_flags(self, solution: Solution | None) -> list[Flag]:
        stopped = f"planning stopped at its limit of {self.time_limit_s:g} s"
        if solution is None:
            return [
                Flag(
                    "time_limit",
                    f"{stopped} with no solution; plain bids are used, without the risk terms",
                )
            ]
        if not solution.timed_out:
            return []
        doubt = "a rule that had to give way may be broken by more than it need be"
        if 0 < (open_gap := solution.bound - solution.value) < math.inf:
            doubt = f"is within {open_gap:,.0f} EUR of the optimum"
        return [Flag("time_limit", f"{stopped}; the best solution found is used, and {doubt}")]

    def day_ahead(self, asked: Sequence[Rule]) -> Plan:
        try:
            return self._tightened(asked)
        except OutOfReach as rough:
            form = replace(self.form, exact_ramps=self.form.exact_ramps | rough.units)
            return replace(self, form=form).day_ahead(asked)

    def _tightened(self, asked: Sequence[Rule]) -> Plan:
        """Rounding to ticks and 25 steps can break a rule by a hair; it is then tightened."""
        rules, last = list(asked), None
        margins = [0.0] * len(self.with_plant_rules(asked))
        for _ in range(_TRIES):
            model, slacks = self.build(rules, margins)
            try:
                if model.forms.modes_first:
                    solution = self._modes_then_curves(model, rules, margins)
                else:
                    mendable = any(slack is not None for slack in slacks)
                    solution = self.solve(model, _FIRST_TRY if mendable else 1.0)
            except OutOfTime:
                if last is None:
                    return self._plain(model, asked)
                last = last._replace(solution=replace(last.solution, timed_out=True))
                break
            last = self._with_curves(model, solution, rules, margins)
            again = False
            for at, (rule, slack) in enumerate(
                zip(self.with_plant_rules(rules), slacks, strict=True)
            ):
                if slack is None or not (miss := rule.miss(last.outcome)):
                    continue
                if slack.value(solution.x) < 1e-4:
                    margins[at], again = 2 * margins[at] + 1.5 * miss, True
                elif rule.given_way() != rule:
                    rules[at], again = rule.given_way(), True
            if not again:
                break
        assert last is not None
        model, solution, bids, outcome = last
        missed = [rule for rule in asked if rule.miss(outcome)]
        estimated = [o.plant.unit.name for o in model.offers if isinstance(o, RampedOffer)]
        if estimated and not solution.timed_out and any(rule.needs.exact for rule in missed):
            raise OutOfReach(*estimated)
        flags = [
            *self.time_limit_flags(solution),
            *filter(None, (rule.complaint(outcome) for rule in missed)),
        ]
        promise = self.promise(asked, outcome)
        if solution.bound < math.inf and not (estimated or model.effects or self.form.menus):
            scale = max(abs(solution.value), self._least_scale)
            promise["proven_gap"] = (solution.bound - solution.value) / scale
        return Plan(model, solution.x, replace(bids, promise=promise), outcome, flags)

    def _modes_then_curves(
        self, model: DayModel, rules: Sequence[Rule], margins: Sequence[float]
    ) -> Solution:
        """Ramps tie periods and the company's effect ties units, so one search of all is slow."""
        form = replace(self.form, price_levels=min(self.form.price_levels, LEVELS_FOR_MODES))
        coarse, _ = replace(self, form=form).build(rules, margins)
        first = self.solve(coarse, _FIRST_TRY / 2)
        for plant, chosen in zip(model.plants, coarse.plants, strict=True):
            model.program.fix(plant.commitment.on, np.rint(chosen.commitment.on.value(first.x)))
        second = self.solve(model, _FIRST_TRY)
        return replace(second, bound=math.inf, timed_out=True) if first.timed_out else second

    def _with_curves(
        self, model: DayModel, solution: Solution, rules: Sequence[Rule], margins: Sequence[float]
    ) -> "_Try":
        """Curves that lean toward the worst paths can make other modes the best ones."""
        tails = [rule for rule in rules if isinstance(rule, TailRule) and rule.weight]
        tilt = decide_curves(model, solution.x, tails)
        first = _Try.of(model, solution)
        if tilt is None or solution.relaxed:
            return first
        with suppress(OutOfTime, OutOfReach):
            tilted, _ = replace(self, form=replace(self.form, tilt=tilt)).build(rules, margins)
            again = self.solve(tilted, _FIRST_TRY)
            modes = [plant.commitment.modes for plant in model.plants]
            if any((of(solution.x) != of(again.x)).any() for of in modes):
                decide_curves(tilted, again.x, tails)
                return max(first, _Try.of(tilted, again), key=lambda each: each.worth(tails))
        return first

    def _plain(self, model: DayModel, asked: Sequence[Rule]) -> Plan:
        """Each unit runs where the mean price pays for it, or contracts may need it."""
        wanted = {}
        for plant in model.plants:
            mean = self.paths.probability @ self.paths.day_ahead[plant.zone]
            wanted[plant.unit.name] = np.asarray(
                (plant.kept * mean > plant.costs[-1].full_load_cost) | (plant.serve_mw > 0)
            )
        bids = marginal_cost_bids(self.view, wanted)
        outcome = cleared(model, bids)
        return Plan(
            model,
            None,
            replace(bids, promise=self.promise(asked, outcome)),
            outcome,
            self.time_limit_flags(None),
        )

    def promise(self, rules: Sequence[Rule], outcome: Outcome) -> dict[str, float]:
        promise = {"planned_profit": outcome.expected_profit}
        for name, emitted in outcome.emitted.items():
            promise[f"planned_{name}"] = float(outcome.probability @ emitted)
        for name, limit in self.view.genco.limits.per_day.items():
            chance, excess = outcome.breach(name, limit)
            promise[f"planned_{name[:3]}_breach_probability"] = chance
            promise[f"planned_{name[:3]}_excess"] = excess
        for rule in reversed(rules):
            promise |= rule.promise(outcome)
        return promise


class _Try(NamedTuple):
    model: DayModel
    solution: Solution
    bids: Bids
    outcome: Outcome

    @classmethod
    def of(cls, model: DayModel, solution: Solution) -> "_Try":
        bids = day_ahead_bids(model, solution.x)
        outcome = cleared(model, bids)
        if len(model.paths.stages) > 1:
            outcome = planned(model, solution.x, bids, outcome)
        return cls(model, solution, bids, replace(outcome, x=solution.x))

    def worth(self, tails: Sequence[TailRule]) -> float:
        """The objective, with the bids' real profit in place of the model's."""
        real, estimate = self.outcome.profit, self.model.profit.value(self.solution.x)
        gain, loss = (
            path_weights(p, self.outcome.probability, tails) @ p for p in (real, estimate)
        )
        return float(self.solution.value + gain - loss)
