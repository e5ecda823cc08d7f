"""The emission model as published, which bounds what bids can earn but cannot itself be bid.

Heredia, Cifuentes-Rubiano and Corchero let a unit's output in one hour depend on the whole day's
prices. A bid sees the price of its own hour alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gencosim.bidding import Cover, ladder_rows, unit_bid
from gencosim.bids import Bids, Flag
from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.curves import mw_down
from gencosim.market.errors import InputError
from gencosim.market.rules import PRICE_TICK
from gencosim.strategies import risk
from gencosim.strategies.model.day import DayModel
from gencosim.strategies.model.outcome import Outcome, cleared
from gencosim.strategies.model.plant import Plant
from gencosim.strategies.model.submission import firm_output
from gencosim.strategies.model.tree import TreeOffer
from gencosim.strategies.neutral import RiskNeutral
from gencosim.unit_day import rate
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

_GAP = 2e-3
_NOISE = 1e-6
"""Of a limit: a scenario that the solver puts at the limit is not above it."""


@dataclass(frozen=True, eq=False)
class ScenarioBound:
    """The published model's solution for one day, and what becomes of it once it is bid."""

    expected_profit: float
    expected_emissions: Mapping[Pollutant, float]
    modes: Mapping[str, Ints]
    """By unit, then period."""
    output_mw: Mapping[str, Floats]
    """By unit, then scenario and period."""
    table: pd.DataFrame
    """Expected profit, emissions and breaches: a row for the solution, one for each way to bid it
    (`marginal cost`, `sorted curves`), and one for the strategy's own `optimized curves`."""
    bids: Mapping[str, Bids]
    """Those of the table's last three rows."""
    flags: tuple[Flag, ...]


@dataclass(frozen=True, eq=False)
class _Solution:
    model: DayModel
    modes: list[Ints]
    covers: list[Cover]
    output_mw: list[Floats]
    fixed_costs: float

    @classmethod
    def of(cls, model: DayModel, x: Floats, bids: Bids | None = None) -> "_Solution":
        """The outputs are those that `bids` sell, if given."""
        covers = list(map(Cover, *firm_output(model, x)))
        modes = [plant.commitment.modes(x) for plant in model.plants]
        outputs = []
        for offer, mode, cover in zip(model.offers, modes, covers, strict=True):
            if bids is None and isinstance(offer, TreeOffer):
                outputs.append(offer.output_mw.value(x)[offer.last.of] * (mode > 0))
                continue
            name, price = offer.plant.unit.name, model.paths.day_ahead[offer.plant.zone]
            if bids is None:
                bid = unit_bid(mode, cover, *offer.steps(x, mode), model.view.price_limits)
            else:
                bid = bids.units[name]
            outputs.append(bid.bilateral_mw + bid.curves.clear(price, model.view.markets.tie_share))
        return cls(model, modes, covers, outputs, float(model.fixed_costs.value(x)))

    def outcome(self) -> Outcome:
        """On the true cost curves, like the bids that it is compared with."""
        view, paths = self.model.view, self.model.paths
        totals = {key: np.zeros(len(paths)) for key in ("income", "cost", *POLLUTANTS)}
        for plant, modes, mw in zip(self.model.plants, self.modes, self.output_mw, strict=True):
            totals["income"] += plant.kept * (paths.day_ahead[plant.zone] * mw).sum(axis=1)
            for key in ("cost", *POLLUTANTS):
                for number, cost in enumerate(plant.costs, 1):
                    totals[key] += rate(cost, key, mw[:, modes == number]).sum(axis=1)
        hours, kept_out = view.day.period_h, np.array([c.bilateral_mw for c in self.covers])
        profit = hours * (totals["income"] - totals["cost"]) + self.model.settlement.given(kept_out)
        emitted = {name: hours * totals[name] for name in POLLUTANTS}
        for name, limit in view.genco.limits.per_day.items():
            emitted[name][np.isclose(emitted[name], limit, rtol=_NOISE)] = limit
        return Outcome(paths.probability, profit - self.fixed_costs, emitted)

    def bids(self, *, sort: bool) -> Bids:
        """Its commitment and contracts, with the rest at marginal cost or in sorted curves."""
        model, units = self.model, {}
        for row, offer in enumerate(model.offers):
            plant, modes = offer.plant, self.modes[row]
            if sort and plant.unit.name in self._shaped:
                steps = self._sorted(plant, self.output_mw[row])
            else:
                prices, outputs = ladder_rows(plant.costs, modes)
                steps = prices, np.minimum(outputs, plant.in_modes(plant.high_mw, modes)[:, None])
            units[plant.unit.name] = unit_bid(
                modes, self.covers[row], *steps, model.view.price_limits
            )
        return Bids(units)

    @property
    def _shaped(self) -> list[str]:
        """The units that a limit or their ramps can hold away from marginal cost."""
        model = self.model
        return [p.unit.name for p in model.plants if model.limited(p) or p.ramps_can_bind]

    def _sorted(self, plant: Plant, output_mw: Floats) -> tuple[Floats, Floats]:
        """In each period, a price gets the output that has the same rank, by probability."""
        probability = self.model.paths.probability
        prices, outputs = self.model.paths.day_ahead[plant.zone].T, []
        for price, mw in zip(prices, output_mw.T, strict=True):
            chances = probability[price.argsort(kind="stable")]
            reached = probability[mw.argsort(kind="stable")].cumsum()
            rank = np.searchsorted(reached, chances.cumsum() - chances / 2)
            outputs.append(np.sort(mw)[np.minimum(rank, mw.size - 1)])
        ticks = np.floor(np.sort(prices) / PRICE_TICK + 1e-4)
        ticks -= self.model.view.markets.tie_share < 1
        return ticks * PRICE_TICK, mw_down(np.array(outputs) + 1e-4)


def _row(outcome: Outcome, limits: Mapping[Pollutant, float]) -> dict[str, float]:
    row = {"expected_profit": outcome.expected_profit}
    row |= {name: float(outcome.probability @ outcome.emitted[name]) for name in POLLUTANTS}
    for name, limit in limits.items():
        keys = f"{name[:3]}_breach_probability", f"{name[:3]}_excess"
        row.update(zip(keys, outcome.breach(name, limit), strict=True))
    return row


def _seeks_profit_alone(strategy: RiskNeutral) -> bool:
    return not strategy._hooks() and not any(
        isinstance(term, risk.EmissionBudget) or (isinstance(term, risk.CVaR) and term._weight)
        for term in strategy._terms()
    )


def scenario_bound(strategy: RiskNeutral, view: View) -> ScenarioBound:
    """Solve the day as the papers do, scenario by scenario, under `strategy`'s risk terms.

    No bids that keep those terms earn more, to within the solver's gap. With a CVaR weight, that
    holds of the weighted objective rather than of expected profit.
    """
    if not isinstance(strategy, RiskNeutral) or not any(
        isinstance(term, risk.CEaR) for term in strategy._terms()
    ):
        raise InputError("the bound needs a strategy with a CEaR term, such as CEaR()")
    strategy.validate(view.genco, view.markets)
    planner = strategy._planner(view)
    if planner.paths.stages != (DAY_AHEAD,):
        raise InputError("the bound is for a strategy that bids in the day-ahead market alone")
    ours = strategy._plan(view, planner)

    rules = strategy._rules(planner)
    # A stated gap has the solver prove it, without which this would bound nothing.
    gap = _GAP if strategy.gap is None else strategy.gap
    planner = replace(planner, form=replace(planner.form, clairvoyant=True), gap=gap)
    model, slacks = planner.build(rules)
    solved = planner.solve(model)
    solution = _Solution.of(model, solved.x)
    outcome = solution.outcome()
    missed = [
        rule.complaint(outcome)
        for rule, slack in zip(rules, slacks, strict=True)
        if slack is not None and slack.value(solved.x) > 1e-3 and rule.miss(outcome)
    ]
    own = [*planner.time_limit_flags(solved), *filter(None, missed)]
    flags = [*ours.flags, *(Flag(kind, f"scenario by scenario, {text}") for kind, text in own)]
    behind = outcome.expected_profit < ours.outcome.expected_profit
    if (
        behind
        and ours.x is not None
        and not missed
        and not ours.flags
        and _seeks_profit_alone(strategy)
    ):
        # The solver stopped within its gap. What our bids sell solves the papers' model too.
        solution, outcome = _Solution.of(ours.model, ours.x, ours.bids), ours.outcome

    bids = {"marginal cost": solution.bids(sort=False), "sorted curves": solution.bids(sort=True)}
    outcomes = {
        "scenario by scenario": outcome,
        **{way: cleared(solution.model, bid) for way, bid in bids.items()},
        "optimized curves": ours.outcome,
    }
    rows = {way: _row(result, view.genco.limits.per_day) for way, result in outcomes.items()}
    names = view.genco.unit_names
    return ScenarioBound(
        expected_profit=outcome.expected_profit,
        expected_emissions={name: rows["scenario by scenario"][name] for name in POLLUTANTS},
        modes=dict(zip(names, solution.modes, strict=True)),
        output_mw=dict(zip(names, solution.output_mw, strict=True)),
        table=pd.DataFrame.from_dict(rows, "index").rename_axis("way"),
        bids={**bids, "optimized curves": ours.bids},
        flags=tuple(flags),
    )
