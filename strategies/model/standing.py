"""Where a unit stands at a gate: what it has sold, and how much each market may still take."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, Auction
from gencosim.market.curves import mw_down
from gencosim.market.markets import Markets
from gencosim.strategies.model.form import Form
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Plant
from gencosim.strategies.model.shaping import Shaping


class Sold(NamedTuple):
    """A unit's position at a later gate, and the room that it leaves, by period."""

    energy_mw: Floats
    held_mw: Floats
    """Spinning reserve."""
    standby_mw: Floats
    """Non-spinning reserve."""
    output_mw: Floats
    sell_mw: Floats
    buy_mw: Floats
    spinning_mw: Floats
    non_spinning_mw: Floats


@dataclass(frozen=True)
class Setting:
    """Where a unit stands: its row in the fleet, and its zone's nodes in order of closing."""

    row: int
    nodes: Mapping[Auction, Nodes]
    paths: Paths
    markets: Markets
    form: Form
    shaping: Shaping
    sold: Sold | None
    segments: int
    """Of a quadratic cost."""

    def most_mw(self, plant: Plant, stage: Auction, mw: Floats | float) -> Floats:
        """By period: `mw`, less where the market is closed or the mix allows less."""
        mix = self.form.mix
        shares = mix.shares_of(plant.unit, plant.zone, self.markets)
        most = np.where(self.paths.closed.get((stage, plant.zone), False), 0, mw)
        if mix.set_aside is not None:
            most = np.minimum(most, mix.set_aside[stage][self.row])
        elif stage in shares and stage != self.paths.stages[0]:
            # Counting on more would make it hold back a share for a dearer market to come.
            most = np.minimum(most, shares[stage] * plant.high_mw.max(axis=0))
        return np.broadcast_to(most, plant.available_mw.shape)

    def ceilings_mw(self, plant: Plant) -> dict[Auction, Floats]:
        """By mode and period: the most that the mix lets a market and the earlier ones take."""
        mix = self.form.mix
        if mix.set_aside is not None:
            return {DAY_AHEAD: plant.high_mw - sum(mw[self.row] for mw in mix.set_aside.values())}
        shares = mix.shares_of(plant.unit, plant.zone, self.markets)
        return {
            stage: mw_down(reach * plant.high_mw)
            for stage, reach in zip(shares, accumulate(shares.values()), strict=True)
            if stage in self.paths.stages and stage in self.nodes and reach < 1 - 1e-9
        }
