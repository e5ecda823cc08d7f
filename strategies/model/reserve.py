"""A unit's upward reserve: what it may hold, what it earns, and its offer."""

from typing import NamedTuple

import numpy as np

from gencosim.bids import ReserveOffer
from gencosim.market.arrays import Floats
from gencosim.market.curves import Curves, mw_down
from gencosim.market.markets import Markets
from gencosim.market.rules import PRICE_TICK, RESERVE_LIMITS
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Plant
from gencosim.unit_day import rate


class Term(NamedTuple):
    """Part of an hourly rate: a value by node, times a weight by path and period."""

    nodes: Nodes
    values: Expr
    weight: Floats | float


def per_mwh_called(plant: Plant, quantity: str) -> tuple[float, float]:
    """What a MWh called adds on average, from spinning and from non-spinning reserve."""
    first, top = plant.costs[0], plant.costs[-1]
    ends = np.array([top.low_mw, top.high_mw + 1e-3 * (top.high_mw == top.low_mw)])
    slope = np.diff(rate(top, quantity, ends)) / np.diff(ends)
    level = np.maximum(first.quick_start_mw, 0.1)
    return float(slope[0]), float(rate(first, quantity, level) / level)


def steepest(plant: Plant, quantity: str) -> float:
    """The most that a MWh more can add."""
    grids = [(cost, cost.ladder[0]) for cost in plant.costs]
    return max(
        float((np.diff(rate(c, quantity, mw)) / np.diff(mw)).max(initial=0)) for c, mw in grids
    )


class Reserve:
    def __init__(
        self,
        program: Program,
        plant: Plant,
        nodes: Nodes,
        paths: Paths,
        markets: Markets,
        most_spinning_mw: Floats,
        most_quick_mw: Floats,
    ) -> None:
        assert paths.reserve is not None
        self.plant, self.nodes, self.prices = plant, nodes, paths.reserve
        self._as_bid, self._tie_share = markets.reserve_pricing == "pay-as-bid", markets.tie_share
        exact = len(paths) == 1 or plant.ramps_can_bind or plant.fuel_can_bind
        self.in_output = bool(exact and most_spinning_mw.any() and self.prices.activated.any())
        """Calls count in the unit's output. Elsewhere their mean cost keeps the model small."""
        running = plant.commitment.on.sum(0)[nodes.period]
        most = most_spinning_mw[nodes.period]
        self.spinning_mw = program.variables("spinning_mw", most > 0, upper=most)
        program.require(
            "reserve_curve_rises", nodes.rise(self.spinning_mw) >= 0, ~nodes.first & (most > 0)
        )
        program.require(
            "spinning_needs_running", self.spinning_mw <= running * most, nodes.last & (most > 0)
        )
        # Non-spinning reserve has its own price, so it is one step for the whole family.
        most = most_quick_mw[nodes.period]
        self.quick_mw = program.variables("non_spinning_mw", most[nodes.first] > 0)[
            nodes.first.cumsum() - 1
        ]
        program.require(
            "non_spinning_needs_off",
            self.quick_mw <= (1 - running) * most,
            nodes.first & (most > 0),
        )
        self.total_mw = self.spinning_mw + self.quick_mw

    def _call_margins(self, costs: tuple[float, float]) -> list[Floats]:
        """By path and period, per MW held: the gain from being called, for both kinds."""
        prices, kept = self.prices, self.plant.kept
        return [prices.activated * (kept * prices.energy - cost) for cost in costs]

    def _beside_output(self, quantity: str) -> tuple[float, float]:
        """What a MWh called adds that the unit's output does not count already."""
        spinning, quick = per_mwh_called(self.plant, quantity)
        return 0.0 if self.in_output else spinning, quick

    @property
    def _quick_price(self) -> Floats:
        """By period: the dearest step that every path matches."""
        ticks = np.floor(self.prices.non_spinning.min(axis=0) / PRICE_TICK + 1e-4)
        return np.asarray(np.maximum(ticks - (self._tie_share < 1), 0) * PRICE_TICK)

    def all_called(self, quantity: str) -> Expr:
        spinning, quick = per_mwh_called(self.plant, quantity)
        return self.spinning_mw * spinning + self.quick_mw * quick

    def terms(self, quantity: str) -> list[Term]:
        nodes, prices = self.nodes, self.prices
        kinds = self.spinning_mw, self.quick_mw
        if quantity != "margin":
            called = prices.accepted * prices.activated
            slopes = self._beside_output(quantity)
            return [Term(nodes, mw, called * r) for mw, r in zip(kinds, slopes, strict=True)]
        margins = zip(kinds, self._call_margins(self._beside_output("cost")), strict=True)
        terms = [Term(nodes, mw, prices.accepted * margin) for mw, margin in margins]
        net = prices.accepted * self.plant.kept
        if not self._as_bid:
            paid = Term(nodes, self.spinning_mw, net * prices.capacity)
            return [*terms, paid, Term(nodes, self.quick_mw, net * prices.non_spinning)]
        # Each step is paid its own price, on every path that reaches it.
        steps = nodes.rise(self.spinning_mw) * np.maximum(nodes.step_range(self._tie_share)[0], 0)
        family = nodes.families[nodes.first.cumsum() - 1]
        reached = (family <= np.arange(nodes.size)[:, None]) & (np.diff(family, prepend=-1) > 0)
        paid = Term(nodes, (steps[family] * reached).sum(1), net)
        return [*terms, paid, Term(nodes, self.quick_mw, net * self._quick_price)]

    def offer(self, x: Floats) -> ReserveOffer:
        """At the reserve gate. Steps ask the cost of being called, as far as the levels allow."""
        nodes, families = self.nodes, self.nodes.families
        prices, unmatched = (bound[families] for bound in nodes.step_range(self._tie_share))
        quick_price = self._quick_price
        if not self._as_bid:
            spinning, quick = (
                -nodes.probability @ m / self.plant.kept
                for m in self._call_margins(per_mwh_called(self.plant, "cost"))
            )
            cheapest = np.hstack([np.zeros((len(families), 1)), unmatched[:, :-1]])
            prices = np.minimum(np.maximum(spinning[:, None], cheapest), prices)
            quick_price = np.minimum(quick, quick_price)
        held = mw_down(self.spinning_mw.value(x)[families] + 1e-4)
        standing = mw_down(self.quick_mw.value(x)[families[:, :1]] + 1e-4)
        return ReserveOffer(
            Curves.from_totals(prices, held, RESERVE_LIMITS) if held.any() else None,
            Curves.from_totals(quick_price[:, None], standing, RESERVE_LIMITS)
            if standing.any()
            else None,
        )
