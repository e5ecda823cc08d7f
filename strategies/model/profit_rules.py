"""Rules: risk terms with the day's figures filled in. This module has those on profit."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from gencosim.bids import Flag
from gencosim.market.auctions import Auction
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.model import priorities
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.form import Needs
from gencosim.strategies.model.outcome import Outcome
from gencosim.strategies.model.paths import Paths
from gencosim.view import View

_HALF_CENT = 0.005


class Rule(ABC):
    @property
    def needs(self) -> Needs:
        return Needs()

    @abstractmethod
    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        """Add the rule, tighter by `margin`. Returns the slack by which it may have to give way."""

    def miss(self, outcome: Outcome) -> float:
        """How far the submitted bids are from meeting the rule, in the unit of `margin`."""
        return 0.0

    def complaint(self, outcome: Outcome) -> Flag | None:
        """What to tell the user if the rule is still missed in the end."""
        return None

    def later_complaint(self, stage: Auction) -> Flag | None:
        """What to tell the user if its slack is needed at a later gate."""
        return None

    def on(self, view: View, paths: Paths) -> "Rule":
        """The same rule for other paths."""
        return self

    def given_way(self) -> "Rule":
        """The rule to solve with once this one has proved unreachable."""
        return self

    def promise(self, outcome: Outcome) -> dict[str, float]:
        return {}


def _mean_below(model: DayModel, level: Expr | float) -> Expr:
    """At least the expected amount by which profit falls short of `level`."""
    program, probability = model.program, model.paths.probability
    below = program.variables("shortfall_eur", probability.shape)
    program.require("shortfall_below_level", below + model.profit >= level, lazy=True)
    mean = (below * probability).sum()
    # Implied by the rows above, and it bounds the model before any of them is added.
    program.require("mean_shortfall", mean + model.expected_profit >= level)
    return mean


@dataclass(frozen=True)
class TailRule(Rule):
    alpha: float
    weight: float
    floor: float | None

    @property
    def needs(self) -> Needs:
        return Needs(exact=self.floor is not None)

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        if not self.weight and self.floor is None:
            return None
        program = model.program
        var = program.variables("value_at_risk", (), lower=-np.inf)
        cvar = var - _mean_below(model, var) * (1 / (1 - self.alpha))
        # With no weight at all on the mean, paths outside the tail would be left to chance.
        program.gains.append((cvar - model.expected_profit) * min(self.weight, 1 - 1e-5))
        if self.floor is None:
            return None
        slack = program.slack("cvar_floor_miss", (), priorities.PROFIT_RISK)
        program.require("cvar_floor", cvar + slack >= self.floor + margin)
        return slack

    def miss(self, outcome: Outcome) -> float:
        miss = 0.0 if self.floor is None else self.floor - outcome.tail(self.alpha)[1]
        return miss if miss > _HALF_CENT else 0.0

    def complaint(self, outcome: Outcome) -> Flag:
        return Flag(
            "risk_unreachable",
            f"the CVaR floor of {self.floor:,.2f} EUR cannot be reached; the best reachable is "
            f"{outcome.tail(self.alpha)[1]:,.2f} EUR, and the bids reach it",
        )

    def promise(self, outcome: Outcome) -> dict[str, float]:
        var, cvar = outcome.tail(self.alpha)
        floor = {} if self.floor is None else {"cvar_floor": self.floor}
        return {"planned_cvar": cvar, "planned_var": var, "cvar_alpha": self.alpha, **floor}


@dataclass(frozen=True)
class DownsideRule(Rule):
    target: float
    max_risk: float | None
    """None asks for the least possible."""

    @property
    def needs(self) -> Needs:
        return Needs(exact=True)

    def add_to(self, model: DayModel, margin: float) -> Expr:
        slack = model.program.slack("downside_excess", (), priorities.PROFIT_RISK)
        # Raising the target tightens the rule even where the risk allowed is 0.
        risk = _mean_below(model, self.target + margin)
        model.program.require("downside_risk_cap", risk <= slack + (self.max_risk or 0.0))
        return slack

    def miss(self, outcome: Outcome) -> float:
        miss = outcome.downside_risk(self.target) - (self.max_risk or 0.0)
        if miss <= _HALF_CENT:
            return 0.0
        return miss / float(outcome.probability @ (outcome.profit < self.target))

    def complaint(self, outcome: Outcome) -> Flag | None:
        if self.max_risk is None:
            return None
        return Flag(
            "risk_unreachable",
            f"a downside risk of {self.max_risk:,.2f} EUR cannot be reached; the best reachable is "
            f"{outcome.downside_risk(self.target):,.2f} EUR, and the bids reach it",
        )

    def promise(self, outcome: Outcome) -> dict[str, float]:
        level = {} if self.max_risk is None else {"max_risk": self.max_risk}
        risk = outcome.downside_risk(self.target)
        return {"planned_downside_risk": risk, "downside_target": self.target, **level}
