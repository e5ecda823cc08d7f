"""Rules on emissions: daily limits, hard or at risk, and a day's part of a budget."""

from dataclasses import dataclass, replace

import numpy as np

from gencosim.bids import Flag
from gencosim.market.arrays import Floats
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.model import priorities
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.form import Needs
from gencosim.strategies.model.outcome import Outcome
from gencosim.strategies.model.profit_rules import Rule
from gencosim.units import Pollutant


def _name(pollutant: Pollutant) -> tuple[str, str, str]:
    """Its key in columns, its name in messages, and its unit."""
    key, unit = pollutant.split("_")
    return key, {"nox": "NOx"}.get(key, key.upper()), unit


def _slack(model: DayModel, name: str, pollutant: Pollutant, limit: float) -> Expr:
    """A limit that can be kept is kept. The others give way by the least sum of percentages."""
    with model.program.scope(pollutant):
        scale = 100 / max(limit, 1)
        return model.program.slack(name, (), priorities.EMISSIONS, scale, all_or_nothing=True)


@dataclass(frozen=True)
class LimitRule(Rule):
    """At most `gamma` of the paths exceed `limit`, by `beta` of it on average."""

    pollutant: Pollutant
    limit: float
    gamma: float
    beta: float
    implied: bool = False
    """Another pollutant's rule holds this one too, so it needs no rows."""
    hard: bool = False
    idle: bool = False
    """The fleet cannot emit that much in a day."""

    @property
    def needs(self) -> Needs:
        return Needs(limited=frozenset([] if self.idle else [self.pollutant]))

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        if self.idle:
            return None
        slack = _slack(model, "limit_excess", self.pollutant, self.limit)
        if self.implied and not self.hard and not margin:
            # The other rule holds this one only for as long as it holds itself.
            model.program.before_relaxing.append(lambda: self._add_rows(model, slack, 0))
        else:
            self._add_rows(model, slack, margin)
        return slack

    def _add_rows(self, model: DayModel, slack: Expr, margin: float) -> None:
        with model.program.scope(self.pollutant):
            self._keep_within(model, slack, margin)

    def _keep_within(self, model: DayModel, slack: Expr, margin: float) -> None:
        program, probability = model.program, model.paths.probability
        emitted, limit = model.emitted(self.pollutant), self.limit - margin
        lazy = emitted.coefs.size > 20_000
        may_breach = probability <= self.gamma + 1e-9
        room = sum(plant.most(self.pollutant) for plant in model.plants) - limit
        if (
            self.hard
            or not self.gamma * self.beta * self.limit
            or not may_breach.any()
            or room <= 0
        ):
            program.require(
                "hard_emission_limit", emitted <= slack + limit, lazy=lazy, linking=True
            )
            return
        allowed = self.beta * self.limit
        breach = program.variables("breaches", may_breach, upper=1, integer=True)
        excess = program.variables("excess", may_breach)
        share = (breach * probability).sum()
        most = np.minimum(room, self.gamma * allowed / np.maximum(probability, 1e-12))
        program.require(
            "emission_limit", emitted <= excess + slack + limit, lazy=lazy, linking=True
        )
        program.require("excess_needs_breach", excess <= breach * most, may_breach)
        program.require("breach_probability", share <= self.gamma + 1e-9)
        program.require("mean_excess", (excess * probability).sum() <= share * allowed)

        def dirtiest(x: Floats, widen: float) -> Floats:
            chosen, left = np.zeros(probability.size), widen * self.gamma + 1e-9
            for path in np.argsort(-emitted.value(x), kind="stable"):
                if may_breach[path] and probability[path] <= left:
                    chosen[path], left = 1, left - probability[path]
            return chosen[may_breach]

        program.guesses.append((breach.cols[may_breach, 0], dirtiest))

    def miss(self, outcome: Outcome) -> float:
        emitted = outcome.emitted[self.pollutant]
        order = np.argsort(-emitted, kind="stable")
        within = outcome.probability[order].cumsum() <= self.gamma + 1e-9
        over = emitted[order][~within].max(initial=0) - self.limit
        chance, excess = outcome.breach(self.pollutant, self.limit)
        too_much = (
            (excess - self.gamma * self.beta * self.limit) / max(chance, 1e-12) * (chance > 0)
        )
        miss = max(over, too_much)
        return float(miss) if miss > 1e-6 else 0.0

    def given_way(self) -> Rule:
        # What cannot be avoided is emitted on every path, and leaves no breach to spare.
        return replace(self, hard=True)

    def complaint(self, outcome: Outcome) -> Flag:
        _, name, unit = _name(self.pollutant)
        return Flag(
            "limit_unreachable",
            f"the {name} limit of {self.limit:,.1f} {unit} cannot be met; the best reachable is "
            f"{outcome.emitted[self.pollutant].max():,.1f} {unit}, and the bids keep to it",
        )

    def promise(self, outcome: Outcome) -> dict[str, float]:
        key = _name(self.pollutant)[0]
        return {f"{key}_gamma": self.gamma, f"{key}_beta": self.beta}


@dataclass(frozen=True)
class BudgetRule(Rule):
    """Emitting is charged at `shadow_price`, and the bids keep within `cap` at any price."""

    pollutant: Pollutant
    budget: float
    shadow_price: float
    cap: float | None
    """None while the fleet cannot emit that much in a day."""
    left: float
    spare: float
    """The most that today can emit without putting the budget out of reach."""

    @property
    def needs(self) -> Needs:
        limited = frozenset([] if self.cap is None else [self.pollutant])
        return Needs(limited, shadow_prices=((self.pollutant, self.shadow_price),))

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        if self.cap is None:
            return None
        slack = _slack(model, "budget_excess", self.pollutant, self.cap)
        emitters = [offer for offer in model.offers if offer.plant.makes(self.pollutant)]
        running = [offer.at_most(model.program, self.pollutant) for offer in emitters]
        starts = [offer.plant.in_starts(self.pollutant) for offer in emitters]
        peak = total([-slack, *running, *starts])
        with model.program.scope(self.pollutant):
            model.program.require("budget_cap", peak <= self.cap - margin)
        return slack

    def miss(self, outcome: Outcome) -> float:
        miss = 0.0 if self.cap is None else outcome.emitted[self.pollutant].max() - self.cap
        return float(miss) if miss > 1e-6 else 0.0

    def complaint(self, outcome: Outcome) -> Flag | None:
        if outcome.emitted[self.pollutant].max() <= self.spare:
            return None
        _, name, unit = _name(self.pollutant)
        return Flag(
            "limit_unreachable",
            f"the {name} budget has {self.left:,.1f} {unit} left, too little for what contracts "
            f"and minimum times force; the bids emit the least possible, "
            f"{outcome.emitted[self.pollutant].max():,.1f} {unit}",
        )

    def promise(self, outcome: Outcome) -> dict[str, float]:
        key = _name(self.pollutant)[0]
        return {f"{key}_budget": self.budget, f"{key}_shadow_price": self.shadow_price}
