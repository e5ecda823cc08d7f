"""Mixed-integer rounding cuts on the rows that cover the contracts.

The relaxation covers what the running units' minimums leave with just a sliver of one more unit.
These rows make it choose, as a schedule must, between a whole unit and more firm output.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.model.plant import Plant

_WORTH_MW = 0.05
_NO_DIVISOR_MW = 1e5


class RoundingCuts:
    """For rows `sum(supply_mw) >= due_mw[period]`, whose supply is at least all minimum outputs."""

    def __init__(
        self, plants: Sequence[Plant], supply_mw: Sequence[Expr], due_mw: Floats, period: Ints
    ) -> None:
        self._plants, self._supply_mw = plants, supply_mw
        self._due_mw, self._period = due_mw, period

    @property
    def cols(self) -> Ints:
        parts = [*self._supply_mw, *(plant.commitment.on for plant in self._plants)]
        return np.unique(np.concatenate([part.cols[part.cols > 0] for part in parts]))

    @cached_property
    def _states(self) -> tuple[Expr, Floats]:
        """By unit, mode from 0, and period: being in it, and its minimum output."""
        plants = self._plants
        most = max(len(plant.costs) for plant in plants)
        shape = len(plants), most + 1, self._due_mw.size
        cols, coefs = np.zeros((*shape, most + 1), np.int64), np.zeros((*shape, most + 1))
        low = np.zeros(shape)
        for row, plant in enumerate(plants):
            on, modes = plant.commitment.on, slice(1, len(plant.costs) + 1)
            cols[row, modes, :, :1], coefs[row, modes, :, :1] = on.cols, on.coefs
            cols[row, 0, :, modes], coefs[row, 0, :, modes] = on.cols[..., 0].T, -on.coefs[..., 0].T
            coefs[row, 0, :, 0] = 1
            low[row, modes] = plant.low_mw
        return Expr(cols, coefs), low

    @cached_property
    def _above_mw(self) -> Expr:
        """What covers the contracts besides minimum output."""
        inside, low = self._states
        return total([*self._supply_mw, -(inside * low).sum(0).sum(0)[self._period]])

    def __call__(self, x: Floats) -> Expr | None:
        """For each row, the cut that `x` breaks most."""
        inside, low = self._states
        share = inside.value(x)
        base = np.take_along_axis(low, (share > 1e-6).argmax(axis=1)[:, None], axis=1)
        extra, left = low - base, self._due_mw - base.sum(axis=(0, 1))
        sizes = np.append(np.unique(extra[(extra > 0) & (share > 1e-6)]), _NO_DIVISOR_MW)

        size = sizes[:, None, None, None]
        rest = left % size
        weights = rest * (extra // size) + np.minimum(extra % size, rest)
        # Without a divisor, a unit that stops is not made up for: the cut stays simple.
        weights[-1] = np.clip(extra, 0, rest[-1])
        needed: Floats = (rest * (left // size + 1))[:, 0, 0]
        missing = needed - (weights * share).sum(axis=(1, 2))

        rows = np.flatnonzero(
            missing.max(axis=0)[self._period] > self._above_mw.value(x) + _WORTH_MW
        )
        if not rows.size:
            return None
        periods = self._period[rows]
        best = missing.argmax(axis=0)[periods]
        weight = weights[best, :, :, periods].transpose(1, 2, 0)
        modes = (inside[:, :, periods] * weight).sum(0).sum(0)
        return total([needed[best, periods], -modes, -self._above_mw[rows]])
