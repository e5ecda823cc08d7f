"""What the simple plan leaves each unit to do, and what each of its possible bids would give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.deliverable import Run, narrowed_to_ramps
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.curves import mw_down
from gencosim.market.orders import Blocks
from gencosim.operation import EPS, UnitState
from gencosim.orders_at_cost import Footing
from gencosim.strategies.dynamic.schedules import Scheduler
from gencosim.strategies.model.menus import Menus, Option
from gencosim.strategies.model.outcome import clear_paths, matched_at, unit_totals
from gencosim.strategies.model.planning import Plan, Planner
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.model.submission import contracted_mw
from gencosim.strategies.model.tree import TreeOffer
from gencosim.strategies.ordering.candidates import Candidates, Outlook
from gencosim.unit_day import UnitDay

Maker = Callable[[Candidates, Floats], UnitBid | None]

_PREFERENCE_EUR = 0.01
_REJECTED_AT = -1e4
_MOST_FLEETS = 12


class Setting:
    def __init__(self, planner: Planner, simple: Plan, rules: Sequence[Rule]) -> None:
        """`planner` has the day-ahead market's paths alone."""
        self.view, self.paths, self.simple = planner.view, planner.paths, simple
        self.model = (
            simple.model if simple.model.paths is planner.paths else planner.build(rules)[0]
        )
        self.cleared = clear_paths(self.model, simple.bids)
        self._bids = list(simple.bids.units.values())
        self._firm_mw = contracted_mw(simple.model, simple.bids)
        ends = planner.form.end_values
        self._ends = [None] * len(self._bids) if ends is None else ends(self.model.needs)

    def options(self, row: int, makers: Sequence[Maker]) -> list[Option]:
        """The unit's simple bid, and then the orders that can be made for it."""
        unit, bid, needs = self.model.plants[row], self._bids[row], self.model.needs
        most_mw, per_hour_on = self._kept_for_later(row)
        price, slope, markup = self._own_effect(row)
        scheduler = Scheduler(unit, self._firm_mw[row], most_mw, per_hour_on, slope)
        options = [self._simple_option(row, scheduler)]
        least = scheduler.best(*scheduler.gains(np.full((1, price.shape[1]), _REJECTED_AT)))
        if not len(least.mw) or unit.unit.name in needs.committed:
            return options
        futures = bool((self._firm_mw[row] > bid.bilateral_mw + EPS).any())
        rejected = Run(least.modes[0], least.mw[0])
        footing = Footing(self.view, unit, rejected, bid.bilateral_mw, futures)
        if least.mw.any() and (least.mw[0] > self._firm_mw[row]).any():
            scheduler = replace(scheduler, least_mw=least.mw[0])
        ends = self._ends[row]
        outlook = Outlook.around(
            price,
            self.paths.probability,
            None if ends is None else ends.by_scenario,
            self.view.price_limits,
        )
        for rank, caps in enumerate(self._caps(row)):
            candidates = Candidates(footing, scheduler, outlook, int(least.closing[0]), caps)
            for made in filter(None, (make(candidates, markup) for make in makers)):
                option = self._alone(row, made, scheduler)
                options.append(replace(option, sort=(made.order.kind, rank)))
        fuel = unit.unit.max_fuel_mwh_per_day
        return [
            o
            for o in options
            if o is options[0] or o.peaks.get("fuel_mwh", 0) <= (np.inf if fuel is None else fuel)
        ]

    def _simple_option(self, row: int, scheduler: Scheduler) -> Option:
        """The simple plan keeps ramps on its paths alone; here it is narrowed to keep them at any
        price. Where later markets are planned, they mend what ramps cannot follow."""
        unit, bid, matched = self.model.plants[row], self._bids[row], self.cleared.matched[row]
        if unit.ramps_can_bind and self.simple.model.paths is self.paths and bid.mode.any():
            usual = bid.bilateral_mw + np.median(matched.mw, axis=0)
            narrow = narrowed_to_ramps(unit, bid, usual, self._firm_mw[row], self.view.price_limits)
            if narrow is not None:
                option = self._alone(row, narrow, scheduler)
                fuel = option.totals.get("fuel_mwh", np.zeros(1)).max()
                if fuel <= (unit.unit.max_fuel_mwh_per_day or 0.0):
                    return option
        return self._option(row, bid, self.cleared.totals[row], matched.accepted, scheduler)

    def _alone(self, row: int, bid: UnitBid, scheduler: Scheduler) -> Option:
        unit = self.model.plants[row]
        price = self.paths.day_ahead[unit.zone]
        matched = matched_at(bid, price, self.view)
        totals = unit_totals(unit, bid, matched, price, self.paths.moves)
        return self._option(row, bid, totals, matched.accepted, scheduler)

    def _caps(self, row: int) -> Iterator[dict[str, float]]:
        """No cap on emissions, the unit's share of each limit, and what its simple bid emits."""
        unit, totals = self.model.plants[row], self.cleared.totals
        fuel = {"fuel_mwh": unit.unit.max_fuel_mwh_per_day or 0.0} if unit.fuel_can_bind else {}
        yield fuel
        names = [name for name in sorted(self.model.needs.limited) if unit.makes(name)]
        if not names:
            return
        used = {name: np.array([own[name].max() for own in totals]) for name in names}
        yield fuel | {name: float(used[name][row]) for name in names}
        shares = {}
        for name in names:
            limit = self.view.genco.limits.per_day.get(name, float(used[name].sum()))
            free = np.array([plant.most(name) for plant in self.model.plants]) - used[name]
            spare = limit - used[name].sum()
            part = (
                free[row] / max(free.sum(), 1e-9)
                if spare > 0
                else used[name][row] / max(used[name].sum(), 1e-9)
            )
            shares[name] = float(used[name][row] + spare * part)
        yield fuel | shares

    def _kept_for_later(self, row: int) -> tuple[Floats, float]:
        """The most that the day-ahead market may take, and what an hour on earns in later ones."""
        offer, x, unit = self.simple.model.offers[row], self.simple.x, self.model.plants[row]
        most, modes = unit.high_mw.max(axis=0), self._bids[row].mode
        if (
            len(self.simple.model.paths.stages) == 1
            or x is None
            or not isinstance(offer, TreeOffer)
        ):
            return most, 0.0
        most = np.minimum(most, offer.ceiling_mw.max(axis=0))
        if not modes.any():
            return most, 0.0
        held = (
            0.0
            if offer.reserve is None
            else np.bincount(
                offer.reserve.nodes.period,
                offer.reserve.nodes.weigh(1.0) * offer.reserve.spinning_mw.value(x),
            )
        )
        whole = offer.expected("margin").value(x) - offer.plant.commitment.cost.sum().value(x)
        gain = float(whole - self.paths.probability @ self.cleared.totals[row]["margin"])
        return mw_down(np.minimum(most, unit.high_mw.max(axis=0) - held)), max(gain, 0.0) / (
            unit.period_h * modes.astype(bool).sum()
        )

    def _own_effect(self, row: int) -> tuple[Floats, Floats, Floats]:
        """Given the others' simple bids: what its first MW earns the company, how fast that falls,
        and what each MW takes off the others' income."""
        price, periods = self.paths.day_ahead[self.model.plants[row].zone], self.view.day.periods
        if (pressure := self.model.pressures.get(DAY_AHEAD)) is None:
            return price, np.zeros(periods), np.zeros(periods)
        others = (
            np.sum([sold.mw for sold in self.cleared.matched], axis=0)
            - self.cleared.matched[row].mw
        )
        exposed = pressure.slope_per_mw * (
            others - pressure.hedged_mw / pressure.kept - 2 * self._bids[row].bilateral_mw
        )
        moved = pressure.moved(others)[self.model.plants[row].zone]
        return moved - exposed, pressure.slope_per_mw, self.paths.probability @ exposed

    def _option(
        self,
        row: int,
        bid: UnitBid,
        totals: dict[str, Floats],
        accepted: Floats,
        scheduler: Scheduler,
    ) -> Option:
        unit, chance = self.model.plants[row], self.paths.probability
        modes = (
            bid.mode[None]
            if bid.accepted_modes is None
            else np.vstack([bid.mode, bid.accepted_modes])
        )
        outcome = np.hstack([np.full((len(chance), 1), 1e-9), accepted]).argmax(axis=1)
        beyond = scheduler.per_hour_on * unit.period_h * (modes > 0).sum(axis=1)[outcome]
        if (ends := self._ends[row]) is not None:
            closing = np.array([ends.graph.index(_closing(unit, own)) for own in modes])
            beyond = (
                beyond
                + ends.by_scenario[np.arange(len(chance)) % len(ends.by_scenario), closing[outcome]]
            )
        beyond_eur = float(chance @ beyond) + _PREFERENCE_EUR * bid.order.parts
        peaks = {}
        if limited := [*self.model.needs.limited, *["fuel_mwh"] * unit.fuel_can_bind]:
            mw = bid.bilateral_mw + bid.curves.total_mw + np.zeros(modes.shape)
            if isinstance(bid.order, Blocks):
                mw[1:] += bid.order.block_mw
            mw = np.minimum(mw, unit.in_modes(unit.high_mw, modes))
            peaks = {name: float(unit.total(name, modes, mw).max()) for name in limited}
        return Option(bid, totals, peaks, beyond_eur)

    def as_fleets(self, options: Sequence[Sequence[Option]]) -> Menus:
        """Orders that move the price cannot be valued apart. For each sort of order, the units take
        it one after another where that pays, and each fleet on the way is cleared whole."""
        fleets = [self._together([own[0] for own in options])]
        sorts = sorted({option.sort for own in options for option in own[1:]})
        for sort in sorts:
            kept = fleets[0]
            takers = {row: o for row, own in enumerate(options) for o in own[1:] if o.sort == sort}
            for batch in np.array_split(
                list(takers), min(len(takers), max(_MOST_FLEETS // len(sorts), 1))
            ):
                fleets.append(
                    self._together(
                        [takers[row] if row in batch else o for row, o in enumerate(kept)]
                    )
                )
                kept = max(
                    kept,
                    fleets[-1],
                    key=lambda fleet: sum(o.worth(self.paths.probability) for o in fleet),
                )
        return Menus(list(zip(*fleets, strict=True)), self.cleared.rest, together=True)

    def _together(self, fleet: Sequence[Option]) -> list[Option]:
        bids = Bids(dict(zip(self.view.genco.unit_names, (o.bid for o in fleet), strict=True)))
        _, totals, rest = clear_paths(self.model, bids)
        totals[0]["margin"] += rest - self.cleared.rest
        return [replace(option, totals=own) for option, own in zip(fleet, totals, strict=True)]


def _closing(unit: UnitDay, modes: Ints) -> UnitState:
    state = unit.state
    for mode in modes.tolist():
        state = state.after(mode, unit.period_h)
    return state
