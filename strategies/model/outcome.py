"""What some bids give on the paths that they were planned on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.costs import FUEL_EXPOSURE
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.curves import Curves
from gencosim.market.impact import Sale, clear_auction
from gencosim.market.orders import Matched, Simple
from gencosim.results.tails import tail
from gencosim.simulation.ledger import shortfall_mwh
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.obligations import Settlement
from gencosim.strategies.model.tree import TreeOffer
from gencosim.unit_day import UnitDay
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

_PERIOD_APART = 1e5


@dataclass(frozen=True, eq=False)
class Outcome:
    probability: Floats
    profit: Floats
    emitted: Mapping[Pollutant, Floats]
    fuel_mwh: Mapping[str, Floats] = field(default_factory=dict)
    """Of the units whose fuel is limited."""
    x: Floats | None = None
    """The solution that the bids stand for."""

    @property
    def expected_profit(self) -> float:
        return float(self.probability @ self.profit)

    def tail(self, alpha: float) -> tuple[float, float]:
        return tail(self.profit, alpha, self.probability)

    def downside_risk(self, target: float) -> float:
        return float(self.probability @ np.maximum(target - self.profit, 0))

    def breach(self, pollutant: Pollutant, limit: float) -> tuple[float, float]:
        """The probability of exceeding a limit, and the expected excess."""
        excess = np.maximum(self.emitted[pollutant] - limit, 0)
        return float(self.probability @ (excess > 1e-6)), float(self.probability @ excess)


def _rungs(curves: Curves, price: Floats) -> Ints:
    """For prices by period and path: each one's place in the flattened table of totals."""
    period = np.arange(len(price))[:, None]
    steps = np.maximum.accumulate(np.where(curves.mw > 0, curves.prices, -1e4), axis=1)
    steps = (steps + _PERIOD_APART * period).ravel()
    return np.asarray(np.searchsorted(steps, price + _PERIOD_APART * period) + period)


def matched_at(bid: UnitBid, price: Floats, view: View) -> Matched:
    """A price taker's outcome on each path. A plain ladder is looked up, which is far quicker."""
    tie_share = view.markets.tie_share
    if not isinstance(bid.order, Simple):
        return bid.order.clear(bid.curves, price, view.day, tie_share)
    totals = np.hstack([np.zeros((view.day.periods, 1)), bid.curves.mw]).cumsum(axis=1)
    mw = totals.take(_rungs(bid.curves, price.T + 1e-6))
    if tie_share < 1:
        mw = tie_share * mw + (1 - tie_share) * totals.take(_rungs(bid.curves, price.T - 1e-6))
    return Matched(mw.T, np.zeros((len(price), 0)))


def unit_totals(
    unit: UnitDay, bid: UnitBid, matched: Matched, price: Floats, moves: Mapping[str, Floats]
) -> dict[str, Floats]:
    """By path, on the true cost curves: the "margin", net of starts and stops, and the amounts."""
    mw = matched.mw + bid.bilateral_mw
    modes = bid.mode if bid.accepted_modes is None else bid.modes_after(unit.unit, matched)
    names = [*POLLUTANTS, *["fuel_mwh"] * unit.fuel_can_bind]
    totals = {
        name: unit.total(name, modes, mw) if unit.makes(name) else np.zeros(len(mw))
        for name in names
    }
    margin = unit.kept * unit.period_h * (price * mw).sum(axis=1) - unit.total("cost", modes, mw)
    if unit.unit.fuel and unit.unit.fuel in moves:
        margin -= moves[unit.unit.fuel] * unit.total(FUEL_EXPOSURE, modes, mw)
    return totals | {"margin": margin - moves.get("co2", 0.0) * totals["co2_t"]}


class Clearing(NamedTuple):
    """Some bids, cleared on every path."""

    matched: list[Matched]
    totals: list[dict[str, Floats]]
    rest: Floats
    """The profit that belongs to no unit."""


def clear_paths(model: DayModel, bids: Bids) -> Clearing:
    view, paths, settlement = model.view, model.paths, model.settlement
    pairs = list(zip(model.plants, bids.units.values(), strict=True))
    if (pressure := model.pressures.get(DAY_AHEAD)) is None:
        matched = [matched_at(bid, paths.day_ahead[plant.zone], view) for plant, bid in pairs]
    else:
        sales = [Sale(bid.curves, bid.order, plant.zone) for plant, bid in pairs]
        prices, matched = clear_auction(sales, pressure.responses, view.day, view.markets.tie_share)
        # Hindsight's real response has no axis for paths.
        matched = [
            Matched(*(part.reshape(len(paths), part.shape[-1]) for part in each))
            for each in matched
        ]
        paths = replace(
            paths,
            day_ahead={
                zone: np.atleast_2d(p) + 0 * paths.day_ahead[zone] for zone, p in prices.items()
            },
        )
        settlement = Settlement.of(view, paths)
    totals = [
        unit_totals(plant, bid, sold, paths.day_ahead[plant.zone], paths.moves)
        for (plant, bid), sold in zip(pairs, matched, strict=True)
    ]
    rest = settlement.given(np.array([bid.bilateral_mw for _, bid in pairs]))
    if model.form.menus is not None or model.short_mw.cols.any():
        rest = rest - view.markets.shortfall_penalty * shortfall_mwh(view.genco, view.day, bids)
    return Clearing(matched, totals, rest)


def outcome_of(model: DayModel, totals: Sequence[Mapping[str, Floats]], rest: Floats) -> Outcome:
    fuel = {
        name: own["fuel_mwh"]
        for name, own in zip(model.view.genco.unit_names, totals, strict=True)
        if "fuel_mwh" in own
    }
    emitted = {name: np.sum([own[name] for own in totals], axis=0) for name in POLLUTANTS}
    return Outcome(
        model.paths.probability, rest + sum(own["margin"] for own in totals), emitted, fuel
    )


def cleared(model: DayModel, bids: Bids) -> Outcome:
    """The day-ahead bids as submitted, cleared on every path."""
    return outcome_of(model, *clear_paths(model, bids)[1:])


def planned(model: DayModel, x: Floats, bids: Bids, day_ahead: Outcome) -> Outcome:
    """Across several markets, where later bids exist only as the model's plan."""
    emitted = {}
    for name in POLLUTANTS:
        emitters = [offer for offer in model.offers if offer.plant.makes(name)]
        parts = [(offer.by_path(name) + offer.plant.in_starts(name)).value(x) for offer in emitters]
        emitted[name] = sum(parts, np.zeros(len(model.paths)))
        if name in model.needs.limited:
            # Solver noise must not count as a breach; the day-ahead bids' own emissions do.
            emitted[name] = np.maximum(emitted[name] * (1 - 1e-7), day_ahead.emitted[name])
    profit = model.settlement.given(np.array([bid.bilateral_mw for bid in bids.units.values()]))
    profit = profit + sum(effect.realized(x) for effect in model.effects.values())
    for offer in model.offers:
        assert isinstance(offer, TreeOffer)
        profit = profit + offer.by_path("margin").value(x) + offer.overstated("cost", x)
    costs = model.fixed_costs.value(x) + model.cost_of_moves().value(x)
    return Outcome(model.paths.probability, profit - costs, emitted)
