"""Solving one gate's model until the bids, as they will be submitted, keep every rule."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_

from gencosim.bids import Bids, Flag
from gencosim.market.arrays import Floats
from gencosim.strategies.milp.effort import Effort, Solution
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.search import solve
from gencosim.strategies.model.day import DayModel, Needs
from gencosim.strategies.model.form import Form
from gencosim.strategies.model.outcome import Outcome, cleared, planned
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.model.submission import day_ahead_bids
from gencosim.strategies.model.tabulated import TableOffer
from gencosim.view import View

_TRIES = 5
_GAP, _CURVES_GAP = 1e-4, 2e-3


@dataclass(frozen=True, eq=False)
class Plan:
    model: DayModel
    x: Floats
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
    solver: str | None = None

    def build(
        self, rules: Sequence[Rule], margins: Sequence[float] | None = None
    ) -> tuple[DayModel, list[Expr | None]]:
        """The model, and each rule's slack."""
        needs = reduce(or_, (rule.needs for rule in rules), Needs())
        model = DayModel(self.view, self.paths, self.form, needs)
        margins = margins or [0.0] * len(rules)
        return model, [rule.add_to(model, m) for rule, m in zip(rules, margins, strict=True)]

    def solve(self, model: DayModel) -> Solution:
        gap = self.gap
        if gap is None:
            simple = len(self.paths) == 1 or all(isinstance(o, TableOffer) for o in model.offers)
            gap = _GAP if simple else _CURVES_GAP
        # Profit can be near 0, so the gap is at least that share of 1 EUR for each MWh of capacity.
        least = gap * 24 * self.view.genco.capacity_mw
        deadline = time.perf_counter() + self.time_limit_s
        return solve(model.program, Effort(gap, least, deadline, self.gap is not None, self.solver))

    def time_limit_flags(self, solution: Solution) -> list[Flag]:
        if not solution.timed_out:
            return []
        doubt = "a rule that had to give way may be broken by more than it need be"
        if 0 < (open_gap := solution.bound - solution.value) < math.inf:
            doubt = f"is within {open_gap:,.0f} EUR of the optimum"
        message = (
            f"the solver stopped at its limit of {self.time_limit_s:g} s; the best solution found "
            f"is used, and {doubt}"
        )
        return [Flag("time_limit", message)]

    def day_ahead(self, asked: Sequence[Rule]) -> Plan:
        """Rounding to ticks and 25 steps can break a rule by a hair; it is then tightened."""
        rules, margins = list(asked), [0.0] * len(asked)
        for _ in range(_TRIES):
            model, slacks = self.build(rules, margins)
            solution = self.solve(model)
            x = solution.x
            bids = day_ahead_bids(model, x)
            outcome = cleared(model, bids, float(model.fixed_costs.value(x)))
            if len(self.paths.stages) > 1:
                outcome = planned(model, x, bids, outcome)
            again = False
            for at, (rule, slack) in enumerate(zip(rules, slacks, strict=True)):
                if slack is None or not (miss := rule.miss(outcome)):
                    continue
                if slack.value(x) < 1e-4:
                    margins[at], again = 2 * margins[at] + 1.5 * miss, True
                elif rule.given_way() != rule:
                    rules[at], again = rule.given_way(), True
            if not again:
                break
        flags = self.time_limit_flags(solution)
        complaints = [rule.complaint(outcome) for rule in asked if rule.miss(outcome)]
        flags += [flag for flag in complaints if flag is not None]
        return Plan(model, x, replace(bids, promise=self._promise(asked, outcome)), outcome, flags)

    def _promise(self, rules: Sequence[Rule], outcome: Outcome) -> dict[str, float]:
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
