"""Mixed-integer rounding cuts on the rows that cover the contracts.

The relaxation covers what the running units' minimums leave with just a sliver of one more unit.
These rows make it choose, as a schedule must, between a whole unit and more firm output.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.strategies.model.linear import Expr, total
from gencosim.strategies.model.plant import Offer

_WORTH_MW = 0.05
_NO_DIVISOR_MW = 1e5


class RoundingCuts:
    def __init__(self, offers: Sequence[Offer], due_mw: Floats, short_mw: Expr) -> None:
        self._offers, self._due_mw, self._short_mw = offers, due_mw, short_mw

    @cached_property
    def _states(self) -> tuple[Expr, Floats]:
        """By unit, mode from 0, and period: being in it, and its minimum output."""
        plants = [offer.plant for offer in self._offers]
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
        firm = [offer.firm_mw for offer in self._offers]
        return total([self._short_mw, *firm, -(inside * low).sum(0).sum(0)])

    def __call__(self, x: Floats) -> Expr | None:
        """For each period, the cut that `x` breaks most."""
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
        needed = (rest * (left // size + 1))[:, 0, 0]
        broken = needed - (weights * share).sum(axis=(1, 2)) - self._above_mw.value(x)

        periods = np.flatnonzero(broken.max(axis=0) > _WORTH_MW)
        if not periods.size:
            return None
        best = broken.argmax(axis=0)[periods]
        weight = weights[best, :, :, periods].transpose(1, 2, 0)
        modes = (inside[:, :, periods] * weight).sum(0).sum(0)
        return modes + self._above_mw[periods] >= needed[best, periods]
