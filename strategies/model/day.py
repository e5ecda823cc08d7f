"""One gate's model: the fleet's bids, its contracts, and profit and emissions on each path."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, Auction
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.prices import DayPrices
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model import obligations, priorities
from gencosim.strategies.model.commitment import commit, scheduled
from gencosim.strategies.model.cuts import RoundingCuts
from gencosim.strategies.model.form import Form
from gencosim.strategies.model.nodes import Nodes, distinct, price_levels
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.strategies.model.shaping import Shaping
from gencosim.strategies.model.tabulated import TableOffer
from gencosim.strategies.model.tranches import TrancheOffer, fleet_total
from gencosim.strategies.model.tree import Setting, Sold, TreeOffer
from gencosim.units import Pollutant
from gencosim.view import View

_LOOKAHEAD_SHORTFALL_COST = 1e4


@dataclass(frozen=True)
class Needs:
    """What risk terms and users' constraints ask of the model."""

    limited: frozenset[Pollutant] = frozenset()
    """Units that emit these cannot simply bid at marginal cost."""
    outputs: bool = False
    """Every unit's output by path is needed."""
    exact: bool = False
    """Some constraint counts on the bids clearing just as the model has it."""
    shadow_prices: tuple[tuple[Pollutant, float], ...] = ()

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            self.limited | other.limited,
            self.outputs or other.outputs,
            self.exact or other.exact,
            self.shadow_prices + other.shadow_prices,
        )


def _cases(trees: Iterable[Nodes]) -> tuple[Ints, Ints]:
    """One (path, period) for each combination of the units' nodes that occurs."""
    return distinct([nodes.of for nodes in dict.fromkeys(trees)])


class DayModel:
    """Maximizes expected profit, until rules add to `program`."""

    def __init__(self, view: View, paths: Paths, form: Form, needs: Needs) -> None:
        self.view, self.paths, self.form, self.needs = view, paths, form, needs
        self.program = program = Program()
        self._nodes: dict[tuple[str, bool], dict[Auction, Nodes]] = {}
        self._emitted: dict[Pollutant, Expr] = {}
        day = view.day
        self.dues = obligations.dues_on(view.genco, day) if view.position is None else []
        self.sold = self._sold()
        # Tomorrow's first hours would be planned free of today's limits, and so mislead.
        ahead_h = 0 if needs.limited or needs.outputs or self.sold else form.lookahead_h
        self.plants = self._plants(round(ahead_h / day.period_h))
        self.offers: list[Offer] = []
        for row, plant in enumerate(self.plants):
            with program.scope(plant.unit.name):
                self.offers.append(self._offer(row, plant))
        due = np.reshape([mw for mw, _ in self.dues], (-1, day.periods))
        self.short_mw = program.slack("uncovered_mw", due > 0, priorities.CONTRACTS)
        self.settlement = obligations.Settlement.of(view, paths)
        self.bilateral_mw: Expr | None = None
        """By unit and period, where it matters which unit serves the bilateral contracts."""
        if self.dues and self.settlement.depends_on_unit:
            split = program, len(self.plants), self.settlement.due_mw, self.short_mw
            self.bilateral_mw = obligations.split_bilateral_sales(*split)
        if self.dues:
            obligations.cover(program, self.offers, self.dues, self.short_mw, self.bilateral_mw)
        self._cap_volumes()
        self._limit_fuel()

        penalty = self.short_mw.sum() * (view.markets.shortfall_penalty * day.period_h)
        self.fixed_costs = total([penalty, *(plant.commitment.cost.sum() for plant in self.plants)])
        """Those that are the same on every path: starts, stops and the shortfall penalty."""
        self._settlement = self.settlement.planned(self.bilateral_mw)
        if view.position is not None:
            self._settlement = Expr.of(self.settlement.given(view.position.bilateral_mw))
        margins = [offer.expected("margin") for offer in self.offers]
        self.expected_profit = total(
            [*margins, -self.fixed_costs, (self._settlement * paths.probability).sum()]
        )
        program.gains += [self.expected_profit, *self._charges(self.offers)]

    def _charges(self, offers: Sequence[Offer]) -> list[Expr]:
        prices = self.needs.shadow_prices
        return [
            (offer.expected(name) + offer.plant.in_starts(name)) * -price
            for name, price in prices
            for offer in offers
        ]

    def _sold(self) -> list[Sold]:
        position = self.view.position
        if position is None:
            return []
        room = self.view.room
        assert room is not None
        self._modes = room.mode
        return list(
            map(
                Sold,
                position.energy_mw,
                position.spinning_mw,
                position.reserve_mw - position.spinning_mw,
                *room[1:],
            )
        )

    def _plants(self, ahead: int) -> list[Plant]:
        view, day = self.view, self.view.day
        asked = obligations.most_asked(self.dues, len(view.genco.units), day.periods)
        plants = []
        for row, unit in enumerate(view.genco.units):
            state, available = view.state[unit.name], view.available_mw[unit.name]
            costs = ModeCost.of(view, unit, self.needs.shadow_prices)
            if self.sold:
                modes = scheduled(unit, state, self._modes[row])
            else:
                longer = np.concatenate([available, available[-1:].repeat(ahead)])
                with self.program.scope(unit.name):
                    modes = commit(self.program, costs, state, longer, day.period_h)
            zone = view.zone_of(unit)
            plants.append(
                Plant(unit, zone, state, costs, modes, available, asked[row], day.period_h)
            )
        if not ahead:
            return plants
        self._look_ahead(plants, ahead)
        return [replace(p, commitment=p.commitment.part(slice(day.periods))) for p in plants]

    def _look_ahead(self, plants: Sequence[Plant], periods: int) -> None:
        """Value the state at midnight by tomorrow's first hours, priced like today's."""
        view, program, paths = self.view, self.program, self.paths
        tomorrow = DeliveryDay(view.day.date + ONE_DAY, view.day.minutes)
        dues = [(mw[:periods], rows) for mw, rows in obligations.dues_on(view.genco, tomorrow)]
        offers = []
        for plant, asked in zip(
            plants, obligations.most_asked(dues, len(plants), periods), strict=True
        ):
            late = replace(
                plant,
                commitment=plant.commitment.part(slice(-periods, None)),
                available_mw=plant.available_mw[-1:].repeat(periods),
                serve_mw=asked,
            )
            price = paths.day_ahead[plant.zone][:, :periods]
            offers.append(TableOffer(program, late, price, paths.probability))
            program.gains += [offers[-1].expected("margin"), -late.commitment.cost]
        program.gains += self._charges(offers)
        if dues:
            short = program.variables("uncovered_later_mw", (len(dues), periods))
            obligations.cover(program, offers, dues, short)
            program.gains.append(short * -_LOOKAHEAD_SHORTFALL_COST)

    def limited(self, plant: Plant) -> bool:
        return plant.fuel_can_bind or self._under_a_limit(plant)

    def _under_a_limit(self, plant: Plant) -> bool:
        return any(plant.makes(pollutant) for pollutant in self.needs.limited)

    def _offer(self, row: int, plant: Plant) -> Offer:
        """The smallest formulation that is exact for the unit."""
        form, paths, markets = self.form, self.paths, self.view.markets
        price, limited = paths.day_ahead[plant.zone], self.limited(plant)
        capped = limited or self.needs.outputs
        shaping = Shaping(markets.tie_share, capped or self.needs.exact, capped, form.curve_method)
        coupled = paths.stages != (DAY_AHEAD,) or plant.ramps_can_bind or self.needs.outputs
        if not coupled and not limited and form.curve_method is None:
            return TableOffer(self.program, plant, price, paths.probability)
        if not coupled and limited and not form.clairvoyant:
            nodes = self._tree(plant.zone, blocks=True)[DAY_AHEAD]
            return TrancheOffer(self.program, plant, nodes, price, shaping)
        sold = self.sold[row] if self.sold else None
        if self.needs.outputs or self._under_a_limit(plant):
            # A limit must hold for the day-ahead bids by themselves, whatever is bought later.
            form = replace(
                form, mix=replace(form.mix, buy_back=form.mix.buy_back and bool(self.sold))
            )
        setting = Setting(row, self._tree(plant.zone), paths, markets, form, shaping, sold)
        return TreeOffer(self.program, plant, setting)

    def _tree(self, zone: str, *, blocks: bool = False) -> dict[Auction, Nodes]:
        """A zone's nodes, market by market. At a later gate the day-ahead price is one node."""
        if (zone, blocks) in self._nodes:
            return self._nodes[zone, blocks]
        paths, tie_share = self.paths, self.view.markets.tie_share
        count, flat_below = self.form.price_levels, -np.inf
        if blocks:
            costs = [c for p in self.plants if p.zone == zone and self.limited(p) for c in p.costs]
            flat_below = min(cost.ladder[1].min(initial=np.inf) for cost in costs) - 0.02
            flat_below = min(flat_below, self.view.price_limits.cap)
        tree: dict[Auction, Nodes] = {}
        parent = None
        for stage in dict.fromkeys((DAY_AHEAD, *paths.stages)):
            if (price := paths.price(stage, zone)) is None:
                continue
            if self.form.clairvoyant:
                level = np.arange(len(paths))[:, None].repeat(price.shape[1], axis=1)
            elif (stage, zone) in paths.levels:
                level = paths.levels[stage, zone]
            else:
                level = price_levels(price, count, tie_share, flat_below)
            parent = tree[stage] = Nodes(parent, level, price, paths.probability)
        return self._nodes.setdefault((zone, blocks), tree)

    def _cap_volumes(self) -> None:
        """The later markets are thin, so the whole fleet shares a cap in each."""
        markets, day = self.view.markets, self.view.day
        trees = [offer for offer in self.offers if isinstance(offer, TreeOffer)]
        trading = [offer for offer in trees if INTRADAY in offer.setting.nodes]
        cap = np.full(day.periods, markets.intraday_max_mw)
        self._cap([(offer.traded, offer.sell_mw) for offer in trading], cap)
        self._cap([(offer.traded, offer.buy_mw) for offer in trading], cap)
        if trading and self.dues:
            self._cut_on_output(trees, cap)
        if held := [(o.reserve.nodes, o.reserve.total_mw) for o in trees if o.reserve is not None]:
            self._cap(held, self._reserve_cap_mw())

    def _cut_on_output(self, trees: Sequence[TreeOffer], buy_back_mw: Floats) -> None:
        """What the contracts need and cannot be bought back is produced, on every path."""
        path, period = _cases(offer.last for offer in trees)
        supply = [offer.output_mw[offer.last.of[path, period]] for offer in trees]
        supply.append(self.short_mw.sum(0)[period])
        due = obligations.total_due(self.dues) - buy_back_mw
        self.program.cuts.append(RoundingCuts(self.plants, supply, due, period))

    def _reserve_cap_mw(self) -> Floats:
        """Until the system states the day's need, the last one stated stands in."""
        markets, day = self.view.future or self.view.markets, self.view.day
        required = None if markets.reserve is None else markets.reserve.required_mw
        if required and required.get(day.date) is None and (earlier := required.before(day.date)):
            last = DeliveryDay(earlier.days[-1].date, day.minutes)
            return DayPrices(last, markets.reserve_cap_mw(last)).like(day)
        return markets.reserve_cap_mw(day)

    def _cap(self, volumes: Sequence[tuple[Nodes, Expr]], cap_mw: Floats) -> None:
        if volumes:
            path, period = _cases(nodes for nodes, _ in volumes)
            fleet = total(mw[nodes.of[path, period]] for nodes, mw in volumes)
            self.program.require(
                "market_volume_cap", fleet <= cap_mw[period], fleet.coefs.any(axis=-1)
            )

    def _limit_fuel(self) -> None:
        for offer in self.offers:
            if offer.plant.fuel_can_bind:
                with self.program.scope(offer.plant.unit.name):
                    beyond = self.program.slack("fuel_excess_mwh", (), priorities.PLANT)
                    needed = self._total([offer], "fuel_mwh") - beyond
                    if isinstance(offer, TreeOffer):
                        needed = needed + offer.fuel_in_store(self.program)
                    most = offer.plant.unit.max_fuel_mwh_per_day or 0.0
                    self.program.require("fuel_limit", needed <= most, lazy=True)

    def _total(self, offers: Sequence[Offer], quantity: str) -> Expr:
        parts = [Expr.of(np.zeros(len(self.paths)))]
        blocks: dict[Nodes, list[TrancheOffer]] = {}
        for offer in offers:
            parts.append(offer.plant.in_starts(quantity))
            if isinstance(offer, TrancheOffer):
                blocks.setdefault(offer.nodes, []).append(offer)
            else:
                parts.append(offer.by_path(quantity))
        return total([*parts, *(fleet_total(self.program, o, quantity) for o in blocks.values())])

    @cached_property
    def profit(self) -> Expr:
        """By path."""
        margins = [offer.by_path("margin") for offer in self.offers]
        return total([*margins, -self.fixed_costs, self._settlement])

    def emitted(self, pollutant: Pollutant) -> Expr:
        """By path."""
        if pollutant not in self._emitted:
            emitters = [offer for offer in self.offers if offer.plant.makes(pollutant)]
            self._emitted[pollutant] = self._total(emitters, pollutant)
        return self._emitted[pollutant]
