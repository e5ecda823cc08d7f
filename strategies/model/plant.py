"""A unit as the model sees it, and what each way of modelling its bids provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.commitment import Commitment
from gencosim.unit_day import UnitDay


@dataclass(frozen=True, eq=False)
class Plant(UnitDay):
    commitment: Commitment
    serve_mw: Floats
    """The most that contracts could ask of it."""

    @classmethod
    def committed(cls, unit: UnitDay, commitment: Commitment, serve_mw: Floats) -> "Plant":
        return cls(
            unit.unit,
            unit.zone,
            unit.state,
            unit.costs,
            unit.available_mw,
            unit.period_h,
            commitment,
            serve_mw,
        )

    @cached_property
    def possible(self) -> Bools:
        return self.commitment.possible

    def by_mode(self, values: Floats) -> Expr:
        """In each period, the value of the mode that it runs in."""
        return (self.commitment.on * values).sum(0)

    def in_starts(self, quantity: str) -> Expr:
        """The part of the day's amount that goes on starts."""
        amounts = np.array([[cost.at_start(quantity)] for cost in self.costs])
        return (self.commitment.up * amounts).sum() if amounts.any() else Expr.of(0.0)

    def firm_within(self, program: Program, least_sold: Expr) -> Expr:
        """Firm output: the minimum, and what contracts need of what the lowest price sells."""
        needed = self.serve_mw > self.low_mw[0]
        firm = self.by_mode(self.low_mw) + program.variables("firm_above_minimum_mw", needed)
        program.require("firm_is_sold", firm <= least_sold, needed)
        return firm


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
