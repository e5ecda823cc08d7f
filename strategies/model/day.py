"""One gate's model: the fleet's bids, its contracts, and profit and emissions on each path."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gencosim.costs import FUEL_EXPOSURE
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, Auction
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model import obligations, priorities
from gencosim.strategies.model.commitment import commit, scheduled
from gencosim.strategies.model.form import Form, Needs
from gencosim.strategies.model.forms_of_offer import OfferForms
from gencosim.strategies.model.menus import MenuOffer, Menus, pick_one
from gencosim.strategies.model.midnight import closing_state
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.own_effect import Effect, Pressure
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.strategies.model.standing import Sold
from gencosim.strategies.model.tranches import TrancheOffer, fleet_total
from gencosim.strategies.model.tree import TreeOffer
from gencosim.strategies.model.volumes import cap_volumes, cut_on_output
from gencosim.unit_day import UnitDay
from gencosim.units import Pollutant
from gencosim.view import View


class DayModel:
    """Maximizes expected profit, until rules add to `program`."""

    def __init__(self, view: View, paths: Paths, form: Form, needs: Needs) -> None:
        self.view, self.paths, self.form, self.needs = view, paths, form, needs
        self.program = program = Program()
        self._emitted: dict[Pollutant, Expr] = {}
        from_scratch = view.position is None and form.menus is None
        self.dues = obligations.dues_on(view.genco, view.day) if from_scratch else []
        self.settlement = obligations.Settlement.of(view, paths)
        self.sold = self._sold()
        self.plants = self._plants()
        moved = [
            stage for stage in paths.stages if stage in (DAY_AHEAD, INTRADAY) and form.own_effect
        ]
        self.pressures = {
            stage: Pressure(view, paths, stage) for stage in moved if Pressure.exists(view, stage)
        }
        self.forms = OfferForms(view, paths, form, needs, self.plants, self.pressures)
        self.limited = self.forms.limited
        self.offers = self._offers() if form.menus is None else self._menus(form.menus)
        self._trees = [offer for offer in self.offers if isinstance(offer, TreeOffer)]

        due = np.reshape([mw for mw, _ in self.dues], (-1, view.day.periods))
        self.short_mw = program.slack("uncovered_mw", due > 0, priorities.CONTRACTS)
        self.bilateral_mw: Expr | None = None
        """By unit and period, where it matters which unit serves the bilateral contracts."""
        if self.dues:
            self._cover_contracts()
        cap_volumes(program, view, self._trees, form.purchase_margin_mw)
        self.effects = {stage: self._effect(stage) for stage in self.pressures if self._trees}

        penalty = self.short_mw.sum() * (view.markets.shortfall_penalty * view.day.period_h)
        self.fixed_costs = total([penalty, *(plant.commitment.cost.sum() for plant in self.plants)])
        """Those that are the same on every path: starts, stops and the shortfall penalty."""
        self._rest = self.settlement.planned(self.bilateral_mw)
        if view.position is not None:
            self._rest = Expr.of(self.settlement.given(view.position.bilateral_mw))
        elif form.menus is not None:
            self._rest = Expr.of(form.menus.rest)
        margins = [offer.expected("margin") for offer in self.offers]
        margins += [effect.expected() for effect in self.effects.values()]
        self.expected_profit = total(
            [*margins, -self.fixed_costs, (self._rest * paths.probability).sum()]
        )
        program.gains += [self.expected_profit, *self._charges()]
        if from_scratch and form.end_values is not None:
            self._value_midnight()

    def _charges(self) -> list[Expr]:
        return [
            (offer.expected(name) + offer.plant.in_starts(name)) * -price
            for name, price in self.needs.shadow_prices
            for offer in self.offers
        ]

    def _sold(self) -> list[Sold]:
        position, room = self.view.position, self.view.room
        if position is None or room is None:
            return []
        standby = position.reserve_mw - position.spinning_mw
        return list(map(Sold, position.energy_mw, position.spinning_mw, standby, *room[1:]))

    def _plants(self) -> list[Plant]:
        view, menus = self.view, self.form.menus
        asked = obligations.most_asked(self.dues, len(view.genco.units), view.day.periods)
        plants = []
        for row, unit in enumerate(view.genco.units):
            day = UnitDay.of(view, unit, self.needs.shadow_prices)
            if view.room is not None:
                modes = scheduled(unit, day.state, view.room.mode[row])
            elif menus is not None:
                modes = scheduled(unit, day.state, menus.options[row][0].bid.mode)
            else:
                with self.program.scope(unit.name):
                    modes = commit(self.program, day)
            plants.append(Plant.committed(day, modes, asked[row]))
        return plants

    def _offers(self) -> list[Offer]:
        offers = []
        for row, plant in enumerate(self.plants):
            with self.program.scope(plant.unit.name):
                offers.append(
                    self.forms.offer(self.program, row, self.sold[row] if self.sold else None)
                )
        return offers

    def _menus(self, menus: Menus) -> list[Offer]:
        program, offers = self.program, list[Offer]()
        shared = pick_one(program, len(menus.options[0])) if menus.together else None
        for plant, options in zip(self.plants, menus.options, strict=True):
            with program.scope(plant.unit.name):
                picked = shared or pick_one(program, len(options))
            offers.append(MenuOffer(program, plant, options, picked, self.paths.probability))
        return offers

    def _cover_contracts(self) -> None:
        program, short = self.program, self.short_mw
        if self.settlement.depends_on_unit:
            self.bilateral_mw = obligations.split_bilateral_sales(
                program, len(self.plants), self.settlement.due_mw, short
            )
        obligations.cover(program, self.offers, self.dues, short, self.bilateral_mw)
        if any(INTRADAY in offer.setting.nodes for offer in self._trees):
            due = obligations.total_due(self.dues) - self.view.markets.intraday_max_mw
            cut_on_output(program, self._trees, short.sum(0), due)

    def _effect(self, stage: Auction) -> Effect:
        view, pressure = self.view, self.pressures[stage]
        nodes = self.forms.tree(pressure.zone)[stage]
        if stage == DAY_AHEAD:
            kept_out = self.settlement.due_mw[nodes.period]
            sold = total([-kept_out, *(offer.day_ahead_mw for offer in self._trees)])
            span = -kept_out.max(), view.genco.capacity_mw - kept_out.min()
        else:
            trading = [offer for offer in self._trees if stage in offer.setting.nodes]
            sold = total(
                [
                    np.zeros(nodes.size),
                    *((o.sell_mw - o.buy_mw)[nodes.within(o.traded)] for o in trading),
                ]
            )
            most = min(view.markets.intraday_max_mw, view.genco.capacity_mw)
            span = -most, most
        with self.program.scope(stage):
            shaped = [] if self.forms.marked_up_alone else self.plants
            return Effect(self.program, pressure, nodes, sold, span, shaped)

    def _value_midnight(self) -> None:
        assert self.form.end_values is not None
        program, carried = self.program, dict[Pollutant, list[Expr]]()
        for plant, values in zip(self.plants, self.form.end_values(self.needs), strict=True):
            if values is not None:
                with program.scope(plant.unit.name):
                    ends = closing_state(program, plant, values.graph)
                program.gains.append(ends * values.expected)
                for name, forced in values.forced.items():
                    carried.setdefault(name, []).append((ends * forced).sum())
        for name, amounts in carried.items():
            with program.scope(name):
                beyond = program.slack("next_day_excess", (), priorities.SHARES)
                limit = self.view.genco.limits.per_day[name]
                program.require("next_day_within_reach", total(amounts) <= beyond + limit)

    def amount(self, offers: Sequence[Offer], quantity: str) -> Expr:
        """By path, starts included."""
        parts = [Expr.of(np.zeros(len(self.paths)))]
        tranches: dict[Nodes, list[TrancheOffer]] = {}
        for offer in offers:
            parts.append(offer.plant.in_starts(quantity))
            if isinstance(offer, TrancheOffer):
                tranches.setdefault(offer.nodes, []).append(offer)
            else:
                parts.append(offer.by_path(quantity))
        return total([*parts, *(fleet_total(self.program, o, quantity) for o in tranches.values())])

    @cached_property
    def profit(self) -> Expr:
        """By path."""
        margins = [offer.by_path("margin") for offer in self.offers]
        margins += [effect.by_path() for effect in self.effects.values()]
        return total([*margins, -self.fixed_costs, self._rest, self.cost_of_moves() * -1.0])

    def cost_of_moves(self) -> Expr:
        """By path: what fuel and CO2 cost beyond their prices at the gate. It averages 0."""
        parts = [Expr.of(np.zeros(len(self.paths)))]
        for name, move in self.paths.moves.items() if self.form.menus is None else ():
            quantity = "co2_t" if name == "co2" else FUEL_EXPOSURE
            for offer in self.offers:
                if name in ("co2", offer.plant.unit.fuel):
                    parts.append((offer.by_path(quantity) + offer.plant.in_starts(quantity)) * move)
        return total(parts)

    def emitted(self, pollutant: Pollutant) -> Expr:
        """By path."""
        if pollutant not in self._emitted:
            emitters = [offer for offer in self.offers if offer.plant.makes(pollutant)]
            self._emitted[pollutant] = self.amount(emitters, pollutant)
        return self._emitted[pollutant]
