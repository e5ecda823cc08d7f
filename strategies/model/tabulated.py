"""A unit that is free to bid at marginal cost (Corchero and Heredia, lemma 2).

Given its firm output, what it sells at each price is known. Every total is then a table over a
few values of firm output, and no variable has a scenario index.
"""

from typing import NamedTuple

import numpy as np

from gencosim.bidding import ladder_rows
from gencosim.market.arrays import Floats, Ints
from gencosim.market.rules import MAX_STEPS
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.unit_day import rate

_SEGMENTS = 6


class _Table(NamedTuple):
    rung: Ints
    """How far up its ladder each path's price takes the mode."""
    firm_mw: Floats
    """By period and breakpoint, from minimum output up."""
    cols: Ints
    """Being on, then the weight of each further breakpoint."""


class TableOffer(Offer):
    def __init__(self, program: Program, plant: Plant, price: Floats, probability: Floats) -> None:
        self.plant, self.price, self.probability = plant, price, probability
        self._tables, above = [], []
        on = plant.commitment.on
        # One path is cheap to solve, and may be the yardstick, so it gets every step of the ladder.
        along = np.linspace(0, 1, MAX_STEPS if len(price) == 1 else _SEGMENTS + 1)
        for row, cost in enumerate(plant.costs):
            grid, prices = cost.ladder
            rung = np.searchsorted(prices, price + 1e-6)
            low = plant.low_mw[row, :, None]
            most = np.minimum(plant.serve_mw, plant.high_mw[row])[:, None]
            if (most <= low).all():
                self._tables.append(_Table(rung, low, on.cols[row]))
                continue
            # Up to what the lowest price sells anyway, firm output costs nothing.
            first, last = rung.min(axis=0)[:, None], np.searchsorted(grid, most - 1e-6)
            picked = np.ceil(first + np.maximum(last - first, 0) * along - 1e-9).astype(int)
            firm = np.hstack([low, np.maximum(np.minimum(grid[picked], most), low)])
            weights = program.variables("firm_weight", firm[:, 1:] > firm[:, :-1], upper=1)
            program.require(
                "firm_needs_running", weights.sum(1) <= on[row], firm[:, -1] > firm[:, 0]
            )
            above.append((weights * (firm[:, 1:] - low)).sum(1))
            self._tables.append(_Table(rung, firm, np.hstack([on.cols[row], weights.cols[..., 0]])))
        self.firm_mw = total([plant.by_mode(plant.low_mw), *above])

    def _values(
        self, row: int, quantity: str, sold: Floats, chance: Floats, income: Floats
    ) -> Floats:
        """By case, period and breakpoint, for cases that sell `sold` at marginal cost."""
        plant, cost = self.plant, self.plant.costs[row]
        sold = np.minimum(sold, plant.high_mw[row])
        mw = np.maximum(sold[..., None], self._tables[row].firm_mw)
        if quantity != "margin":
            return chance[..., None] * rate(cost, quantity, mw)
        return np.asarray(plant.kept * income[..., None] * mw - chance[..., None] * cost.cost(mw))

    def _expr(self, row: int, values: Floats) -> Expr:
        cols = self._tables[row].cols
        values[..., 1:] -= values[..., :1]
        coefs = values * (self.plant.period_h * (cols > 0))
        return Expr(cols.ravel(), coefs.reshape(*coefs.shape[:-2], -1))

    def _sold_mw(self) -> list[Floats]:
        """For each mode, by path and period."""
        return [c.ladder[0][t.rung] for c, t in zip(self.plant.costs, self._tables, strict=True)]

    def by_path(self, quantity: str) -> Expr:
        return total(
            self._expr(row, self._values(row, quantity, mw, np.ones(()), self.price))
            for row, mw in enumerate(self._sold_mw())
        )

    def expected(self, quantity: str) -> Expr:
        """Paths that reach the same rung are pooled, so many cost no more than a few."""
        if len(self.price) == 1:
            return self.by_path(quantity)[0]
        periods = self.price.shape[1]
        chances = self.probability.repeat(periods)
        incomes = chances * self.price.ravel()
        parts = []
        for row, (cost, table) in enumerate(zip(self.plant.costs, self._tables, strict=True)):
            grid = cost.ladder[0]
            case = (table.rung * periods + np.arange(periods)).ravel()
            chance, income = (
                np.bincount(case, weights, grid.size * periods).reshape(-1, periods).astype(float)
                for weights in (chances, incomes)
            )
            values = self._values(row, quantity, grid[:, None], chance, income)
            parts.append(self._expr(row, values.sum(axis=0)))
        return total(parts)

    def steps(self, x: Floats, modes: Ints) -> tuple[Floats, Floats]:
        prices, outputs = ladder_rows(self.plant.costs, modes)
        high = self.plant.in_modes(self.plant.high_mw, modes)
        return prices, np.minimum(outputs, high[:, None])
