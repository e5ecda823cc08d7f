"""A unit as the model sees it, and what each way of modelling its bids provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_down
from gencosim.operation import UnitState, ramp_mw
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.commitment import Commitment
from gencosim.units import Unit


@dataclass(frozen=True, eq=False)
class Plant:
    unit: Unit
    zone: str
    state: UnitState
    costs: list[ModeCost]
    commitment: Commitment
    available_mw: Floats
    serve_mw: Floats
    """The most that contracts could ask of it."""
    period_h: float

    @property
    def kept(self) -> float:
        """The share of income left after tax."""
        return 1 - self.costs[0].tax_rate

    @cached_property
    def low_mw(self) -> Floats:
        """By mode and period."""
        return np.where(self.commitment.possible, [[cost.low_mw] for cost in self.costs], 0.0)

    @cached_property
    def high_mw(self) -> Floats:
        high = np.minimum([[cost.high_mw] for cost in self.costs], mw_down(self.available_mw))
        return np.asarray(high * self.commitment.possible)

    def by_mode(self, values: Floats) -> Expr:
        """In each period, the value of the mode that it runs in."""
        return (self.commitment.on * values).sum(0)

    def in_modes(self, values: Floats, modes: Ints) -> Floats:
        return np.where(modes > 0, values[modes - 1, np.arange(modes.size)], 0.0)

    def makes(self, quantity: str) -> bool:
        return any(
            c.amount(quantity, c.ladder[0]).any() or c.at_start(quantity) for c in self.costs
        )

    def in_starts(self, quantity: str) -> Expr:
        """The day's `fuel_mwh` or pollutant that goes on starts."""
        amounts = np.array([[cost.at_start(quantity)] for cost in self.costs])
        return (self.commitment.up * amounts).sum() if amounts.any() else Expr.of(0.0)

    @cached_property
    def fuel_can_bind(self) -> bool:
        if (limit := self.unit.max_fuel_mwh_per_day) is None:
            return False
        return limit < self.most("fuel_mwh")

    def most(self, quantity: str) -> float:
        """No day's `fuel_mwh` or pollutant is above this."""
        per_h = max(float(cost.amount(quantity, cost.ladder[0]).max()) for cost in self.costs)
        per_start = max(cost.at_start(quantity) for cost in self.costs)
        return (per_h * self.period_h + per_start) * self.available_mw.size

    @cached_property
    def ramps_can_bind(self) -> bool:
        if not self.unit.has_ramps:
            return False
        low = [0.0, *(cost.mode.min_mw for cost in self.costs)]
        high = [0.0, *(cost.mode.max_mw for cost in self.costs)]
        return any(
            ramp_mw(self.unit, lower, upper, self.period_h, up=up) < high[upper] - low[lower]
            for upper in range(1, len(low))
            for lower in (upper - 1, upper)
            for up in (True, False)
        )

    def firm_within(self, program: Program, least_sold: Expr) -> Expr:
        """Firm output: the minimum, and what contracts need of what the lowest price sells."""
        needed = self.serve_mw > self.low_mw[0]
        firm = self.by_mode(self.low_mw) + program.variables("firm_above_minimum_mw", needed)
        program.require("firm_is_sold", firm <= least_sold, needed)
        return firm


def rate(cost: ModeCost, quantity: str, mw: Floats) -> Floats:
    """Per hour: the running cost, `fuel_mwh` or a pollutant."""
    return cost.cost(mw) if quantity == "cost" else cost.amount(quantity, mw)


class Offer(ABC):
    """One unit's bids in the model. A `quantity` is "margin", `fuel_mwh` or a pollutant.

    The margin values all output at the market price, after tax, less the running cost.
    """

    plant: Plant
    firm_mw: Expr
    """Day-ahead output at any price, by period."""

    @abstractmethod
    def by_path(self, quantity: str) -> Expr:
        """The day's total on each path."""

    @abstractmethod
    def expected(self, quantity: str) -> Expr: ...

    def at_most(self, program: Program, quantity: str) -> Expr:
        """The day's total if every step is matched. Only a limited unit's offer has a top."""
        raise NotImplementedError

    @abstractmethod
    def steps(self, x: Floats, modes: Ints) -> tuple[Floats, Floats]:
        """The day-ahead curve of each period: rising prices, and the output at each."""
