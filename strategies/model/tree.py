"""A unit with a quantity at every node of a tree: for ramps, and for several markets.

A node knows the prices up to its own market, so no decision depends on a later one. Quantities
rise among the nodes of one parent, which makes them a bid curve.
"""

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.curves import mw_down, off_tick
from gencosim.operation import reserve_limit_mw
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model import priorities
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.plant import Offer, Plant
from gencosim.strategies.model.ramps import limit_ramps
from gencosim.strategies.model.reserve import Reserve, Term, per_mwh_called, steepest
from gencosim.strategies.model.shaping import Moved, steps_through
from gencosim.strategies.model.standing import Setting
from gencosim.unit_day import rate

_TRADE_TIE_BREAK = 1e-3
"""EUR/MWh. Nothing is traded twice for no gain."""
_IMBALANCE_COST = 2e4
"""EUR/MWh, above any price: what cannot be delivered is traded back while a market is open."""


class TreeOffer(Offer):
    def __init__(self, program: Program, plant: Plant, setting: Setting) -> None:
        self.plant, self.setting = plant, setting
        nodes, sold = setting.nodes, setting.sold
        first = nodes[DAY_AHEAD]
        self.sell_mw = self.buy_mw = Expr.of(0.0)
        if sold is None:
            self.day_ahead_mw = self._day_ahead(program, first)
        else:
            self.day_ahead_mw = self.firm_mw = Expr.of(sold.energy_mw)
        self._income = [self._sale(DAY_AHEAD, self.day_ahead_mw)]
        self.traded, self.position_mw = first, self.day_ahead_mw
        if INTRADAY in nodes:
            self.traded = nodes[INTRADAY]
            self.position_mw = self.day_ahead_mw[self.traded.within(first)] + self._intraday(
                program
            )
        self._energy_mw = self.position_mw
        if sold is not None:
            self._energy_mw = self.position_mw + self._imbalance(program)
        self.reserve = self._hold_reserve(program) if RESERVE in nodes else None
        self.last, self.output_mw = self.traded, self._energy_mw
        """The nodes at which output is known, and that output."""
        off_tick_mw = self._add_calls(program)
        self._points_mw = self._cost_points()
        self._weights = self._interpolate(program)
        self.ceiling_mw = self._keep_to_mix(program)
        if plant.ramps_can_bind:
            limit_ramps(program, plant, self.last, self.output_mw, off_tick_mw)

    def _imbalance(self, program: Program) -> Expr:
        nodes = self.traded
        over, under = (
            program.variables(name, (nodes.size,)) for name in ("surplus_mw", "deficit_mw")
        )
        program.gains.append((over + under) * (-_IMBALANCE_COST * nodes.weigh(1.0)))
        # In profit too, or a floor on it could be met by not delivering.
        self._income.append(Term(nodes, over + under, -_IMBALANCE_COST))
        return over - under

    def _add_calls(self, program: Program) -> Expr | None:
        """Called spinning reserve is output too. Returns it, if it can lie off the ticks."""
        plant, setting, reserve = self.plant, self.setting, self.reserve
        if reserve is not None and reserve.in_output:
            self.last = list(setting.nodes.values())[-1]
            share = self.last.mean(reserve.prices.accepted * reserve.prices.activated)
            called = reserve.spinning_mw[self.last.within(reserve.nodes)] * share
        elif setting.sold is not None and setting.sold.held_mw.any():
            share = np.broadcast_to(setting.paths.called, setting.sold.held_mw.shape)
            called = Expr.of((share * setting.sold.held_mw)[self.last.period])
        else:
            return None
        self.output_mw = self._energy_mw[self.last.within(self.traded)] + called
        low = plant.by_mode(plant.low_mw)[self.traded.period]
        program.require("minimum_without_calls", self._energy_mw >= low, self.traded.first)
        return called if off_tick(share, 1.0).any() else None

    def fuel_in_store(self, program: Program) -> Expr:
        """What reserve needs beyond the calls that `by_path` counts: enough for one full call."""
        plant, sold, h = self.plant, self.setting.sold, self.plant.period_h
        spinning, quick = steepest(plant, "fuel_mwh"), per_mwh_called(plant, "fuel_mwh")[1]
        if (reserve := self.reserve) is not None:
            uncalled = 1 - reserve.nodes.mean(reserve.prices.accepted * reserve.prices.activated)
            store = program.variables("fuel_in_store_mwh", ())
            call = reserve.spinning_mw * spinning + reserve.quick_mw * quick
            program.require("fuel_for_a_full_call", call * (h * uncalled) <= store)
            return store
        if sold is None:
            return Expr.of(0.0)
        called, standby = self.setting.paths.called, h * quick * sold.standby_mw
        full = h * spinning * sold.held_mw + standby
        return Expr.of((called * standby).sum() + ((1 - called) * full).max())

    def _sale(self, stage: Auction, mw: Expr) -> Term:
        price = self.setting.paths.price(stage, self.plant.zone)
        assert price is not None
        return Term(self.setting.nodes[stage], mw, self.plant.kept * price)

    def _day_ahead(self, program: Program, nodes: Nodes) -> Expr:
        plant = self.plant
        mw = program.variables("day_ahead_mw", (nodes.size,))
        self.firm_mw = plant.firm_within(program, mw[nodes.first])
        if self.setting.form.clairvoyant:
            program.require("firm_on_every_path", self.firm_mw[nodes.period] <= mw, ~nodes.first)
        else:
            program.require("curve_rises", nodes.rise(mw) >= 0, ~nodes.first)
        if INTRADAY in self.setting.nodes:
            program.require("minimum_output", mw[nodes.first] >= plant.by_mode(plant.low_mw))
            program.require("maximum_output", mw[nodes.last] <= plant.by_mode(plant.high_mw))
        return mw

    def _intraday(self, program: Program) -> Expr:
        setting, nodes = self.setting, self.traded
        sold, capacity = setting.sold, self.plant.unit.capacity_mw
        buy_back = setting.form.mix.buy_back
        if sold is None:
            sell, buy = capacity, capacity * buy_back
        else:
            needed = mw_down(np.clip(sold.energy_mw - sold.output_mw, 0, sold.buy_mw))
            sell, buy = sold.sell_mw, sold.buy_mw if buy_back else needed  # type: ignore[assignment]
        self.sell_mw, self.buy_mw = (
            program.variables(name, most > 0, upper=most)
            for name, mw in (("intraday_sell_mw", sell), ("intraday_buy_mw", buy))
            for most in [setting.most_mw(self.plant, INTRADAY, mw)[nodes.period]]
        )
        net = self.sell_mw - self.buy_mw
        program.require("intraday_curve_rises", nodes.rise(net) >= 0, ~nodes.first)
        program.gains.append((self.sell_mw + self.buy_mw) * (-_TRADE_TIE_BREAK * nodes.weigh(1.0)))
        self._income.append(self._sale(INTRADAY, net))
        return net

    def _cost_points(self) -> Floats:
        """By mode, node and point: where cost is exact. They include each price's best output."""
        plant, setting, nodes = self.plant, self.setting, self.last
        prices = [
            self.traded.price[nodes.within(self.traded)],
            setting.nodes[DAY_AHEAD].price[nodes.within(setting.nodes[DAY_AHEAD])],
        ]
        grids = [cost.grid(setting.segments) for cost in plant.costs]
        reserve = reserve_limit_mw(plant.unit, setting.markets.reserve_response_minutes)
        points = []
        for row, (cost, grid) in enumerate(zip(plant.costs, grids, strict=True)):
            low, high = plant.low_mw[row, nodes.period], plant.high_mw[row, nodes.period]
            extra = [cost.best_mw(price) for price in prices]
            extra.append(high - reserve * (RESERVE in setting.nodes))
            extra.append(low if setting.sold is None else setting.sold.output_mw[nodes.period])
            grid = np.pad(grid, (0, max(map(len, grids)) - grid.size), "edge")
            if not cost.mode.quadratic_cost or setting.form.own_effect:
                extra = [low] * len(extra)
            mw = np.vstack([np.broadcast_to(grid[:, None], (grid.size, nodes.size)), *extra])
            points.append(np.sort(np.clip(mw, low, high), axis=0).T)
        return np.array(points)

    def _interpolate(self, program: Program) -> Expr:
        """Output is a blend of the running mode's points."""
        points = self._points_mw
        new = np.diff(points) > 1e-6
        weights = program.variables("cost_weight", new, upper=1)
        on = self.plant.commitment.on[:, self.last.period]
        program.require("output_needs_running", weights.sum(2) <= on, new.any(axis=2))
        self._weights = weights
        program.equate("output_on_cost_curve", self._along(points), self.output_mw)
        return weights

    def _along(self, values: Floats) -> Expr:
        on = self.plant.commitment.on[:, self.last.period]
        above = self._weights * (values[..., 1:] - values[..., :1])
        return (on * values[..., 0] + above.sum(2)).sum(0)

    def _energy_at(self, stage: Auction) -> Expr:
        """By node of a market: the energy sold once it has cleared."""
        order, nodes = list(self.setting.nodes), self.setting.nodes[stage]
        if INTRADAY in order[: order.index(stage) + 1]:
            return self._energy_mw[nodes.within(self.traded)]
        return self.day_ahead_mw[nodes.within(self.setting.nodes[DAY_AHEAD])]

    def _hold_reserve(self, program: Program) -> Reserve:
        plant, setting, sold = self.plant, self.setting, self.setting.sold
        limit = float(
            mw_down(reserve_limit_mw(plant.unit, setting.markets.reserve_response_minutes))
        )
        spinning = np.where(plant.commitment.possible.any(axis=0), limit, 0.0)
        quick = mw_down(np.minimum(plant.unit.quick_start_mw, plant.available_mw))
        quick = quick * plant.commitment.possible[0]
        if sold is not None:
            quick = sold.non_spinning_mw
            spinning = sold.spinning_mw if setting.paths.stages[0] == RESERVE else spinning
        most = [setting.most_mw(plant, RESERVE, mw) for mw in (spinning, quick)]
        reserve = Reserve(
            program, plant, setting.nodes[RESERVE], setting.paths, setting.markets, *most
        )
        order = list(setting.nodes)
        for stage in order[order.index(RESERVE) :] if limit else ():
            nodes = setting.nodes[stage]
            if sold is None or INTRADAY in order[: order.index(stage) + 1]:
                used = self._energy_at(stage) + reserve.spinning_mw[nodes.within(reserve.nodes)]
                program.require(
                    "reserve_headroom",
                    used <= plant.by_mode(plant.high_mw)[nodes.period],
                    nodes.last,
                )
        return reserve

    def _keep_to_mix(self, program: Program) -> Floats:
        """Returns, by mode and period, the most that the present market may take it to."""
        plant, setting, sold = self.plant, self.setting, self.setting.sold
        order, ceilings = list(setting.nodes), setting.ceilings_mw(plant)
        for stage, ceiling in ceilings.items():
            nodes, used = setting.nodes[stage], self._energy_at(stage)
            ceiling = np.maximum(ceiling, plant.low_mw)
            if sold is not None:
                ceiling = np.maximum(
                    ceiling - sold.held_mw, np.maximum(sold.energy_mw, sold.output_mw)
                )
            if self.reserve is not None and order.index(RESERVE) <= order.index(stage):
                used = used + self.reserve.spinning_mw[nodes.within(self.reserve.nodes)]
            beyond = program.slack("share_excess_mw", plant.available_mw.shape, priorities.SHARES)
            program.require(
                "market_share", used <= (plant.by_mode(ceiling) + beyond)[nodes.period], nodes.last
            )
            ceilings[stage] = ceiling
        return ceilings.get(setting.paths.stages[0], plant.high_mw)

    def _terms(self, quantity: str) -> list[Term]:
        margin = quantity == "margin"
        name, costs = "cost" if margin else quantity, self.plant.costs
        rates = np.array([rate(c, name, mw) for c, mw in zip(costs, self._points_mw, strict=True)])
        terms = [Term(self.last, self._along(rates), -1.0 if margin else 1.0)]
        terms += self._income if margin else []
        return terms + (self.reserve.terms(quantity) if self.reserve else [])

    def overstated(self, quantity: str, x: Floats) -> Floats:
        """By path: what joining the cost points by straight lines adds to `cost` or an amount."""
        plant, nodes = self.plant, self.last
        modes, mw = plant.commitment.modes(x)[nodes.period], self.output_mw.value(x)
        true = sum(rate(cost, quantity, mw) * (modes == n) for n, cost in enumerate(plant.costs, 1))
        joined = self._terms("margin" if quantity == "cost" else quantity)[0].values.value(x)
        return np.asarray((joined - true)[nodes.of].sum(axis=1) * plant.period_h)

    def by_path(self, quantity: str) -> Expr:
        parts = [
            (values[nodes.of] * weight).sum(1) for nodes, values, weight in self._terms(quantity)
        ]
        return total(parts) * self.plant.period_h

    def expected(self, quantity: str) -> Expr:
        parts = [
            (values * nodes.weigh(weight)).sum() for nodes, values, weight in self._terms(quantity)
        ]
        return total(parts) * self.plant.period_h

    def at_most(self, program: Program, quantity: str) -> Expr:
        made = self._terms(quantity)[0]
        parts = [(made.nodes, made.values)]
        if self.reserve is not None:
            parts.append((self.reserve.nodes, self.reserve.all_called(quantity)))
        peaks = []
        for nodes, values in parts:
            peaks.append(program.variables("peak", self.plant.available_mw.shape))
            program.require("peak_bounds_levels", values <= peaks[-1][nodes.period], nodes.last)
        return total(peaks).sum() * self.plant.period_h

    def steps(self, x: Floats, modes: Ints, moved: Moved | None = None) -> tuple[Floats, Floats]:
        """The curve of total energy in the market that closes now, day-ahead or intraday."""
        setting = self.setting
        stage = setting.paths.stages[0]
        nodes = setting.nodes[stage]
        mw = (self.day_ahead_mw if stage == DAY_AHEAD else self.position_mw).value(x)
        ceiling = self.plant.in_modes(self.ceiling_mw, modes)
        if len(setting.paths) == 1:
            # One path says nothing of when to give up what it keeps for the later markets.
            ceiling = ceiling - sum(self.planned(later, x) for later in setting.paths.stages[1:])
        return steps_through(
            self.plant, modes, nodes, mw[nodes.families], setting.shaping, ceiling, moved
        )

    def planned(self, stage: Auction, x: Floats) -> Floats:
        """By period: what the first path sells in a later market."""
        if stage not in self.setting.nodes:
            return np.zeros(self.plant.available_mw.size)
        mw = self.reserve.total_mw if stage == RESERVE and self.reserve else self.sell_mw
        return np.asarray(mw.value(x)[self.setting.nodes[stage].of[0]])
