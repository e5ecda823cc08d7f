"""A unit whose bids are ready: the model picks one of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gencosim.bids import UnitBid
from gencosim.market.arrays import Floats, Ints
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.plant import Offer, Plant


@dataclass(frozen=True, eq=False)
class Option:
    """One bid of one unit, and what it gives when it is cleared on each path."""

    bid: UnitBid
    totals: Mapping[str, Floats]
    """The "margin", net of starts and stops, and the amounts."""
    peaks: Mapping[str, float]
    """The most of each amount, at any price."""
    beyond: float
    """What it is expected to be worth besides today's profit."""
    sort: tuple[str, int] = ("", 0)
    """The kind of its order, and how it keeps to limits."""

    def worth(self, probability: Floats) -> float:
        return float(probability @ self.totals["margin"]) + self.beyond


@dataclass(frozen=True, eq=False)
class Menus:
    options: Sequence[Sequence[Option]]
    """For each unit. The first is its simple bid."""
    rest: Floats
    """By path: the profit that belongs to no unit."""
    together: bool = False
    """The units' options were cleared as whole fleets, and can be picked only so."""


def pick_one(program: Program, count: int) -> Expr:
    picked = program.variables("picked", (count,), upper=1, integer=True)
    program.equate("one_bid", picked.sum(), 1)
    return picked


class MenuOffer(Offer):
    """Its plant has the modes of the simple bid, so starts are counted net of those."""

    def __init__(
        self,
        program: Program,
        plant: Plant,
        options: Sequence[Option],
        picked: Expr,
        probability: Floats,
    ) -> None:
        self.plant, self._options, self._picked, self._probability = (
            plant,
            options,
            picked,
            probability,
        )
        program.gains.append(picked * np.array([option.beyond for option in options]))

    def _net(self, quantity: str, values: Floats) -> Expr:
        amounts = Expr(self._picked.cols[:, 0], values)
        return amounts if quantity == "margin" else amounts - self.plant.in_starts(quantity)

    def by_path(self, quantity: str) -> Expr:
        return self._net(quantity, np.array([o.totals[quantity] for o in self._options]).T)

    def expected(self, quantity: str) -> Expr:
        return self._net(
            quantity, np.array([o.totals[quantity] for o in self._options]) @ self._probability
        )

    def at_most(self, program: Program, quantity: str) -> Expr:
        return self._net(quantity, np.array([option.peaks[quantity] for option in self._options]))

    def steps(self, x: Floats, modes: Ints) -> tuple[Floats, Floats]:
        raise NotImplementedError

    def bid(self, x: Floats) -> UnitBid:
        return self._options[int(self._picked.value(x).argmax())].bid
