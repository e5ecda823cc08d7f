"""The exclusive group of blocks, as bid since March 2025."""

from typing import ClassVar

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.errors import BidError
from gencosim.market.orders.blocks import Blocks
from gencosim.market.orders.order import EVEN_EUR
from gencosim.market.rules import PriceLimits


class ExclusiveGroup(Blocks):
    """Up to five all-or-nothing blocks, of which the one of greatest surplus is accepted.

    The first wins a tie. The ladder beside the group has no condition.
    """

    kind: ClassVar[str] = "exclusive-group"
    exclusive: ClassVar[bool] = True

    def check_terms(self, curves: Curves, day: DeliveryDay, limits: PriceLimits) -> None:
        super().check_terms(curves, day, limits)
        for number, ratio in enumerate(self.min_ratios, 1):
            if ratio != 1:
                raise BidError(
                    f"block {number}: the blocks of an exclusive group are all or nothing, so the "
                    f"minimum acceptance ratio must be 1, not {ratio:g}"
                )

    def shares(self, surplus: Floats, tie_share: float) -> Floats:
        best = surplus >= surplus.max(axis=-1, keepdims=True) - EVEN_EUR
        first = best & (best.cumsum(axis=-1) == 1)
        return np.where(first, super().shares(surplus, tie_share), 0.0)

    def most_mw(self, curves: Curves) -> Floats:
        return np.asarray(curves.total_mw + self.block_mw.max(axis=0))
