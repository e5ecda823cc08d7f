"""A unit whose emissions or fuel are limited: the model chooses the curve itself.

The range above minimum output is cut into blocks, and each is offered from some price level up.
Curves then rise by construction, and a block needs no variable for levels at which it loses money.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Floats, Ints
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.strategies.model.shaping import Shaping, steps_through
from gencosim.unit_day import rate

_BLOCKS = 6
_COST_ERROR = 0.007
"""Of the cost at full load. It bears only on a choice near the margin, so far less is lost."""


def _grid(cost: ModeCost, period_h: float) -> Floats:
    """The blocks' edges. Short periods make the model large, so they get as few as will do."""
    finest = cost.grid(_BLOCKS)
    spent = cost.cost(finest)
    for count in range(2, _BLOCKS) if period_h < 1 else ():
        grid = cost.grid(count)
        error = np.interp(finest, grid, cost.cost(grid)) - spent
        if error.max() <= _COST_ERROR * abs(spent[-1]):
            return grid
    return finest


class _Blocks(NamedTuple):
    grid: Floats
    added_mw: Expr
    """By node and block: what is first sold at that node's price."""


class TrancheOffer(Offer):
    def __init__(
        self, program: Program, plant: Plant, nodes: Nodes, price: Floats, shaping: Shaping
    ) -> None:
        self.plant, self.nodes, self.price, self._shaping = plant, nodes, price, shaping
        self._blocks = []
        families = nodes.families
        real = np.diff(families, prepend=-1) > 0
        for row, cost in enumerate(plant.costs):
            grid = _grid(cost, plant.period_h)
            size = np.diff(np.minimum(grid, plant.high_mw[row, :, None]))
            pays = nodes.price[:, None] >= cost.break_even(grid) - 0.01
            serves = nodes.first[:, None] & (grid[:-1] < plant.serve_mw[nodes.period, None])
            most = size[nodes.period]
            added = program.variables("tranche_mw", (pays | serves) & (most > 0), upper=most)
            offered = (added[families] * real[..., None]).sum(1)
            fits = offered <= plant.commitment.on[row][:, None] * size
            program.require("tranche_size", fits, offered.coefs.any(axis=-1))
            self._blocks.append(_Blocks(grid, added))
        self._added_mw = total([np.zeros(nodes.size), *(b.added_mw.sum(1) for b in self._blocks)])
        least_sold = plant.by_mode(plant.low_mw) + self._added_mw[nodes.first]
        self.firm_mw = plant.firm_within(program, least_sold)

    def added(self, quantity: str) -> Expr:
        """By node: how much its price adds to the quantity, over the next cheaper node."""
        plant, nodes = self.plant, self.nodes
        at_minimum = [
            rate(c, quantity, low) for c, low in zip(plant.costs, plant.low_mw, strict=True)
        ]
        parts = [plant.by_mode(np.array(at_minimum))[nodes.period] * nodes.first]
        for cost, (grid, added) in zip(plant.costs, self._blocks, strict=True):
            parts.append((added * (np.diff(rate(cost, quantity, grid)) / np.diff(grid))).sum(1))
        return total(parts) * plant.period_h

    def _total(self, quantity: str, probability: Floats | None) -> Expr:
        plant, nodes = self.plant, self.nodes
        reached = (nodes.of[:, nodes.period] >= np.arange(nodes.size)).astype(float)

        def over_day(by_node: Expr, weight: Floats) -> Expr:
            node, term = np.nonzero(by_node.coefs)
            weight = weight if probability is None else probability @ weight
            return Expr(by_node.cols[node, term], by_node.coefs[node, term] * weight[..., node])

        if quantity != "margin":
            return over_day(self.added(quantity), reached)
        mw = self._added_mw + plant.by_mode(plant.low_mw)[nodes.period] * nodes.first
        income = reached * self.price[:, nodes.period] * (plant.kept * plant.period_h)
        return over_day(mw, income) - over_day(self.added("cost"), reached)

    def by_path(self, quantity: str) -> Expr:
        return self._total(quantity, None)

    def expected(self, quantity: str) -> Expr:
        return self._total(quantity, self.nodes.probability)

    def at_most(self, program: Program, quantity: str) -> Expr:
        return self.added(quantity).sum()

    def steps(self, x: Floats, modes: Ints) -> tuple[Floats, Floats]:
        plant, families = self.plant, self.nodes.families
        added = self._added_mw.value(x)[families] * (np.diff(families, prepend=-1) > 0)
        sold = plant.in_modes(plant.low_mw, modes)[:, None] + added.cumsum(axis=1)
        return steps_through(plant, modes, self.nodes, sold, self._shaping)


def fleet_total(program: Program, offers: Sequence[TrancheOffer], quantity: str) -> Expr:
    """The day's total by path, for offers on the same nodes.

    One variable a node keeps each path's row down to one term a period.
    """
    nodes = offers[0].nodes
    level = program.variables("fleet_total", (nodes.size,), lower=-np.inf)
    program.equate(
        "fleet_total_rises", nodes.rise(level), total(offer.added(quantity) for offer in offers)
    )
    return level[nodes.of].sum(1)
