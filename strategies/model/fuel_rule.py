"""A unit's daily fuel limit. It is a rule, so that rounding the bids cannot break it."""

from dataclasses import dataclass

from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.model import priorities
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.outcome import Outcome
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.model.tree import TreeOffer


@dataclass(frozen=True)
class FuelRule(Rule):
    row: int
    name: str
    most_mwh: float

    def add_to(self, model: DayModel, margin: float) -> Expr | None:
        program, offer = model.program, model.offers[self.row]
        if model.form.menus is not None or not offer.plant.fuel_can_bind:
            return None
        with program.scope(self.name):
            beyond = program.slack("fuel_excess_mwh", (), priorities.PLANT)
            needed = model.amount([offer], "fuel_mwh") - beyond
            if isinstance(offer, TreeOffer):
                needed = needed + offer.fuel_in_store(program)
            program.require("fuel_limit", needed <= self.most_mwh - margin, lazy=True)
        return beyond

    def miss(self, outcome: Outcome) -> float:
        miss = (
            outcome.fuel_mwh[self.name].max() - self.most_mwh
            if self.name in outcome.fuel_mwh
            else 0
        )
        return float(miss) if miss > 1e-4 else 0.0
