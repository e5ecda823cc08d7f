"""The smallest formulation that serves each unit, and the price levels that they share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gencosim.market.auctions import DAY_AHEAD, Auction
from gencosim.strategies.dynamic.ramped_curves import LevelGraph
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.form import Form, Needs
from gencosim.strategies.model.nodes import Nodes, price_levels
from gencosim.strategies.model.own_effect import Pressure
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.strategies.model.ramped import RampedOffer, ramps_are_short
from gencosim.strategies.model.shaping import Shaping
from gencosim.strategies.model.standing import Setting, Sold
from gencosim.strategies.model.tabulated import TableOffer
from gencosim.strategies.model.tranches import TrancheOffer
from gencosim.strategies.model.tree import TreeOffer
from gencosim.view import View

_MANY_PATHS = 10
"""With fewer, the exact model of ramps is quick enough."""
LEVELS_FOR_MODES = 2
"""Enough to choose modes, where the curves do not come from those levels. Hours can afford more."""
_LEVELS_UNDER_EFFECT = 6


class OfferForms:
    def __init__(
        self,
        view: View,
        paths: Paths,
        form: Form,
        needs: Needs,
        plants: Sequence[Plant],
        pressures: dict[Auction, Pressure],
    ) -> None:
        self.view, self.paths, self.form, self.needs, self.plants = view, paths, form, needs, plants
        self._pressures = pressures
        self._nodes: dict[tuple[str, bool], dict[Auction, Nodes]] = {}
        self._graphs: dict[str, LevelGraph] = {}
        plain_effect = (
            DAY_AHEAD in pressures
            and paths.stages == (DAY_AHEAD,)
            and len(paths) >= _MANY_PATHS
            and not (needs.outputs or needs.exact or form.curve_method or form.clairvoyant)
            and not any(map(self.limited, plants))
        )
        ramps = any(plant.ramps_can_bind for plant in plants)
        self.marked_up_alone = plain_effect and not ramps
        """With the company's own effect, and nothing that ties periods: curves need no model."""
        self.modes_first = plain_effect and ramps and form.estimate_ramps and form.menus is None
        """With ramps too, modes are chosen on fewer price levels than the curves."""

    def limited(self, plant: Plant) -> bool:
        return plant.fuel_can_bind or self._under_a_limit(plant)

    def _under_a_limit(self, plant: Plant) -> bool:
        return any(plant.makes(pollutant) for pollutant in self.needs.limited)

    def offer(self, program: Program, row: int, sold: Sold | None) -> Offer:
        form, paths, markets, plant = self.form, self.paths, self.view.markets, self.plants[row]
        price, limited = paths.day_ahead[plant.zone], self.limited(plant)
        capped = limited or self.needs.outputs
        shaping = Shaping(markets.tie_share, capped or self.needs.exact, capped, form.curve_method)
        coupled = paths.stages != (DAY_AHEAD,) or self.needs.outputs or self._pressures
        if not coupled and not plant.ramps_can_bind:
            if not limited and form.curve_method is None:
                return TableOffer(program, plant, price, paths.probability)
            if limited and not form.clairvoyant:
                return TrancheOffer(
                    program, plant, self.tree(plant.zone, tranches=True)[DAY_AHEAD], price, shaping
                )
        elif not coupled and not limited and self._can_estimate(plant):
            nodes = self.tree(plant.zone)[DAY_AHEAD]
            if plant.zone not in self._graphs:
                self._graphs[plant.zone] = LevelGraph(nodes.of)
            return RampedOffer(
                program, plant, nodes, self._graphs[plant.zone], price, shaping, form.tilt
            )
        if sold is None and (self.needs.outputs or self._under_a_limit(plant)):
            # A limit must hold for the day-ahead bids by themselves, whatever is bought later.
            form = replace(form, mix=replace(form.mix, buy_back=False))
        nodes_by_auction = self.tree(plant.zone)
        bushy = sold is None and len(nodes_by_auction) > 1 and len(paths) > 1
        segments = 2 if bushy or self.marked_up_alone else 6
        if self._pressures and not bushy and not self.marked_up_alone:
            segments = 12 if len(paths) == 1 else 3
        return TreeOffer(
            program,
            plant,
            Setting(row, nodes_by_auction, paths, markets, form, shaping, sold, segments),
        )

    def _can_estimate(self, plant: Plant) -> bool:
        if plant.unit.name in self.form.exact_ramps:
            return False
        whole = (plant.available_mw >= plant.unit.capacity_mw).all() and plant.possible.all()
        return bool(
            self.form.estimate_ramps
            and ramps_are_short(plant)
            and not self.form.clairvoyant
            and whole
            and len(self.paths) >= _MANY_PATHS
        )

    def tree(self, zone: str, *, tranches: bool = False) -> dict[Auction, Nodes]:
        """A zone's nodes, market by market. At a later gate the day-ahead price is one node."""
        if (zone, tranches) in self._nodes:
            return self._nodes[zone, tranches]
        paths, tie_share = self.paths, self.view.markets.tie_share
        count, flat_below = self.form.price_levels, -np.inf
        if self.marked_up_alone:
            count = min(count, LEVELS_FOR_MODES + (self.view.day.period_h == 1))
        elif self._pressures and not (self.needs.exact or self.needs.limited):
            count = min(count, _LEVELS_UNDER_EFFECT)
        if tranches:
            costs = [c for p in self.plants if p.zone == zone and self.limited(p) for c in p.costs]
            flat_below = min(cost.ladder[1].min(initial=np.inf) for cost in costs) - 0.02
            flat_below = min(flat_below, self.view.price_limits.cap)
        tree: dict[Auction, Nodes] = {}
        parent = None
        for stage in dict.fromkeys((DAY_AHEAD, *paths.stages)):
            if (price := paths.price(stage, zone)) is None:
                continue
            # Units that move a price together must tell the same paths apart.
            lead = self._pressures[stage].zone if stage in self._pressures else zone
            if self.form.clairvoyant:
                level = np.arange(len(paths))[:, None].repeat(price.shape[1], axis=1)
            elif (stage, lead) in paths.levels:
                level = paths.levels[stage, lead]
            else:
                leading = paths.price(stage, lead)
                assert leading is not None
                level = price_levels(leading, count, tie_share, flat_below)
            parent = tree[stage] = Nodes(parent, level, price, paths.probability)
        return self._nodes.setdefault((zone, tranches), tree)
