"""What some bids give on the paths that they were planned on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gencosim.bids import Bids
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import Curves
from gencosim.results.tails import tail
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.plant import rate
from gencosim.strategies.model.tree import TreeOffer
from gencosim.units import POLLUTANTS, Pollutant

_PERIOD_APART = 1e5


@dataclass(frozen=True, eq=False)
class Outcome:
    probability: Floats
    profit: Floats
    emitted: Mapping[Pollutant, Floats]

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


def cleared(model: DayModel, bids: Bids, fixed_costs: float) -> Outcome:
    """The day-ahead bids as submitted, cleared on every path and costed on the true curves."""
    view, paths, tie_share = model.view, model.paths, model.view.markets.tie_share
    totals = {key: np.zeros(len(paths)) for key in ("income", "cost", *POLLUTANTS)}
    for plant, bid in zip(model.plants, bids.units.values(), strict=True):
        if not bid.mode.any():
            continue
        price = paths.day_ahead[plant.zone].T
        rungs = _rungs(bid.curves, price + 1e-6)
        mw = np.hstack([bid.bilateral_mw[:, None], bid.curves.mw]).cumsum(axis=1)
        modes = bid.mode[:, None]
        if tie_share < 1:
            mw = tie_share * mw.take(rungs) + (1 - tie_share) * mw.take(
                _rungs(bid.curves, price - 1e-6)
            )
            rungs = np.arange(mw.size).reshape(mw.shape)
        totals["income"] += plant.kept * (price * mw.take(rungs)).sum(axis=0)
        for key in ("cost", *(name for name in POLLUTANTS if plant.makes(name))):
            rates = sum(rate(cost, key, mw) * (modes == n) for n, cost in enumerate(plant.costs, 1))
            totals[key] += np.take(rates, rungs).sum(axis=0)
        starts = np.diff(bid.mode, prepend=plant.state.mode) > 0
        for name in POLLUTANTS:
            each = np.array([cost.at_start(name) for cost in plant.costs])
            totals[name] += each[bid.mode[starts] - 1].sum() / plant.period_h
    hours = view.day.period_h
    kept_out = np.array([bid.bilateral_mw for bid in bids.units.values()])
    profit = hours * (totals["income"] - totals["cost"]) + model.settlement.given(kept_out)
    emitted = {name: hours * totals[name] for name in POLLUTANTS}
    return Outcome(paths.probability, profit - fixed_costs, emitted)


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
    for offer in model.offers:
        assert isinstance(offer, TreeOffer)
        profit = profit + offer.by_path("margin").value(x) + offer.overstated("cost", x)
    return Outcome(model.paths.probability, profit - model.fixed_costs.value(x), emitted)
