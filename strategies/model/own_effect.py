"""The company's own effect on a price: in the model, and in the prices of its steps."""

from collections.abc import Mapping, Sequence

import numpy as np

from gencosim.bidding import ladder_rows
from gencosim.contracts import BilateralContract, paid_by
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, Auction
from gencosim.market.impact import Line, Response
from gencosim.market.rules import MAX_STEPS
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.paths import Paths
from gencosim.unit_day import UnitDay
from gencosim.view import View

_POINTS, _POINTS_FOR_ONE_PATH = (13, 4), (41, 12)
"""How many volumes are evenly spread, and about how many are the best for some unit's cost."""


class Pressure:
    """How one auction's price answers the fleet's volume on some paths, and what that is worth.

    The zones are planned as one area, which they are in most hours.
    """

    def __init__(self, view: View, paths: Paths, auction: Auction) -> None:
        impact, genco = (view.future or view.markets).price_impact, view.genco
        assert impact is not None
        self.view, self.auction = view, auction
        self.prices = paths.day_ahead if auction == DAY_AHEAD else paths.intraday
        self.zone = genco.main_zone(view.markets.zone)
        self.zone = self.zone if self.zone in self.prices else next(iter(self.prices))
        self.responses: Mapping[str, Response]
        if auction != DAY_AHEAD:
            self.responses = impact.intraday_response(
                view.day, self.prices, expected=view.future is None
            )
        elif view.future is None:
            self.responses = impact.expected(view.day, self.prices, self.zone, genco.capacity_mw)
        else:
            self.responses = impact.response(
                view.day, {z: p[0] for z, p in self.prices.items()}, self.zone
            )
        self.line: Line = self.responses[self.zone].line(genco.capacity_mw)
        for note in self.line.notes:
            view.flag("no_history", note)
        self.kept = (
            sum(u.capacity_mw * (1 - view.tax_rate(u)) for u in genco.units) / genco.capacity_mw
        )
        self.slope_per_mw = paths.probability @ np.atleast_2d(self.line.slope_per_mw)
        """By period, as is the next."""
        moved = self._from_contracts({zone: price - 1 for zone, price in self.prices.items()})
        self.hedged_mw = paths.probability @ moved / view.day.period_h + np.zeros(view.day.periods)

    @staticmethod
    def exists(view: View, auction: Auction) -> bool:
        impact = view.markets.impact
        if impact is None:
            return False
        return (
            impact.moves_day_ahead
            if auction == DAY_AHEAD
            else impact.intraday_slope_per_gw is not None
        )

    def _from_contracts(self, moved: Mapping[str, Floats]) -> Floats:
        """What contracts pay at `moved` prices, beyond what they pay at the paths' own."""
        view, gain = self.view, np.zeros(moved[self.zone].shape)
        for contract in view.genco.contracts if self.auction == DAY_AHEAD else ():
            if type(contract) is not BilateralContract:
                zone, periods = contract.zone or view.markets.zone, view.day.periods
                paid = paid_by(
                    contract, view.day, moved[zone].reshape(-1, periods), view.commodities
                )
                gain += paid.reshape(gain.shape) - paid_by(
                    contract, view.day, self.prices[zone], view.commodities
                )
        return gain

    def moved(self, sold_mw: Floats) -> dict[str, Floats]:
        return {zone: response.price(sold_mw) for zone, response in self.responses.items()}

    def worth(self, sold_mw: Floats) -> Floats:
        """What moving the price adds to profit. `sold_mw` ends in axes for paths and periods."""
        moved = self.moved(sold_mw)
        income = self.kept * sold_mw * (moved[self.zone] - self.prices[self.zone])
        return np.asarray(self.view.day.period_h * income + self._from_contracts(moved))

    def best_volumes(self, nodes: Nodes, costs: Floats) -> Floats:
        """By cost and node: the volume at which selling more at that cost stops paying."""
        shape, line = self.prices[self.zone].shape, self.line
        slope = nodes.mean(np.broadcast_to(line.slope_per_mw, shape))
        unmoved = nodes.price + slope * (
            nodes.mean(np.broadcast_to(line.baseline_mw, shape))
            + self.hedged_mw[nodes.period] / self.kept
        )
        return np.asarray((unmoved - costs[:, None]) / np.maximum(2 * slope, 1e-9))

    def marked_up(
        self, units: Sequence[UnitDay], modes: Sequence[Ints], firm_mw: Floats, kept_out_mw: Floats
    ) -> list[tuple[Floats, Floats]]:
        """Each unit's ladder, with every MW priced at its cost plus what it takes off the income of
        all that is cheaper. For given modes, those are the best bids at any price."""
        costs, outputs = [], []
        for unit, mode, firm in zip(units, modes, firm_mw, strict=True):
            steps, after = ladder_rows(unit.costs, mode)
            high = np.maximum(unit.in_modes(unit.high_mw, mode), firm)[:, None]
            edges = (firm[:, None] + (high - firm[:, None]) * np.linspace(0, 1, MAX_STEPS)).round(1)
            middle = (edges[:, 1:] + edges[:, :-1]) / 2
            costs.append(
                np.take_along_axis(
                    steps, (after[:, None, :-1] < middle[..., None]).sum(axis=2), axis=1
                )
            )
            outputs.append(edges)
        cost, size = np.hstack(costs), np.hstack([np.diff(edges) for edges in outputs])
        order = cost.argsort(axis=1, kind="stable")
        cheaper = np.empty(size.shape)
        np.put_along_axis(
            cheaper, order, np.take_along_axis(size, order, axis=1).cumsum(axis=1), axis=1
        )
        exposed = (firm_mw - kept_out_mw).sum(axis=0) - self.hedged_mw / self.kept
        prices = cost + self.slope_per_mw[:, None] * (exposed[:, None] + cheaper - size / 2)
        return [
            (p, edges[:, 1:])
            for p, edges in zip(np.hsplit(prices, len(units)), outputs, strict=True)
        ]


class Effect:
    """The worth of moving the price, joined by straight lines between some volumes at each node."""

    def __init__(
        self,
        program: Program,
        pressure: Pressure,
        nodes: Nodes,
        sold_mw: Expr,
        span_mw: tuple[float, float],
        units: Sequence[UnitDay],
    ) -> None:
        """The volumes include those that are best at the costs of `units`."""
        self.pressure, self.nodes, self._sold_mw = pressure, nodes, sold_mw
        ladders = [cost.ladder[1] for unit in units for cost in unit.costs]
        costs = np.unique([ladder[[0, -1]] for ladder in ladders if ladder.size])
        even, most = _POINTS_FOR_ONE_PATH if len(nodes.of) == 1 else _POINTS
        points = np.vstack(
            [
                np.tile(np.linspace(*span_mw, even)[:, None], nodes.size),
                pressure.best_volumes(nodes, costs[:: max(1, costs.size // most)]),
            ]
        )
        points = np.sort(points.clip(*span_mw).round(1), axis=0)
        self._worth = pressure.worth(points[:, nodes.of])
        self._weights = program.variables(
            "volume_weight", np.diff(points, axis=0, prepend=-np.inf) > 0, upper=1
        )
        program.equate("one_volume", self._weights.sum(0), 1)
        program.equate("fleet_volume", (self._weights * points).sum(0), sold_mw)

    def by_path(self) -> Expr:
        return (self._weights[:, self.nodes.of] * self._worth).sum(0).sum(1)

    def expected(self) -> Expr:
        return (self._weights * np.array([self.nodes.weigh(w) for w in self._worth])).sum()

    def realized(self, x: Floats) -> Floats:
        """By path, at the volumes of a solution."""
        return np.asarray(self.pressure.worth(self._sold_mw.value(x)[self.nodes.of]).sum(axis=1))

    def cleared_prices(self, x: Floats) -> dict[str, Floats]:
        return self.pressure.moved(self._sold_mw.value(x)[self.nodes.of])
