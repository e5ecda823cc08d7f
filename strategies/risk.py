"""Risk terms. Any mix of them goes in a strategy's `risk`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from gencosim.costs import ModeCost
from gencosim.genco import GenCo
from gencosim.market.errors import InputError
from gencosim.market.spec import Number, check, within
from gencosim.simulation import ledger
from gencosim.simulation.dispatch import dispatch
from gencosim.strategies.budget import pace
from gencosim.strategies.model.emission_rules import BudgetRule, LimitRule
from gencosim.strategies.model.outcome import Outcome
from gencosim.strategies.model.profit_rules import DownsideRule, Rule, TailRule
from gencosim.strategies.settings import (
    AtLeastZero,
    Eur,
    Fraction,
    Settings,
    UnderOne,
    check_not_both,
    settings,
)
from gencosim.unit_day import UnitDay
from gencosim.units import Pollutant
from gencosim.view import View

__all__ = ["CEaR", "CVaR", "DownsideRisk", "EmissionBudget", "RiskTerm"]

Neutral = Callable[[], Outcome]


class RiskTerm:
    """Subclass this and write `extend`."""

    def extend(self, model: Any, view: View) -> None:
        """Add variables, constraints or objective terms to the day's Pyomo model."""

    def validate(self, genco: GenCo) -> None:
        """Raise `InputError` if the term cannot serve this company. Called before the first day."""

    def _rules(self, view: View, neutral: Neutral) -> Sequence[Rule]:
        """The built-in terms' quick way into the model. `neutral` solves the day without any."""
        return ()


def _share_of(profit: float, share: float) -> float:
    """A share of 0.9 is a tenth worse than `profit`, whether that is a gain or a loss."""
    return profit - (1 - share) * abs(profit)


@settings
class CVaR(Settings, RiskTerm):
    """The mean profit of the worst `1 - alpha` of the scenarios, as a weight or a floor."""

    alpha: UnderOne = 0.95
    """0.95 looks at the worst 5 % of the scenarios."""
    weight: Fraction | None = None
    """Maximize (1 - weight) E[profit] + weight CVaR. By default 0.5, or 0 with a floor."""
    floor: Eur | None = None
    """Keep CVaR at least this, in EUR a day."""
    floor_share: Annotated[Number, within(most=1)] | None = None
    """The floor as a share of the day's risk-neutral expected profit. 0.9 is a tenth worse,
    whether that is a gain or a loss."""

    def _check(self) -> None:
        super()._check()
        check_not_both(self, "floor", "floor_share")

    @property
    def _weight(self) -> float:
        floored = self.floor is not None or self.floor_share is not None
        return 0.5 * (not floored) if self.weight is None else self.weight

    def _rules(self, view: View, neutral: Neutral) -> Sequence[Rule]:
        # A floor is a promise made before the day-ahead price is known.
        floor = self.floor if view.position is None else None
        if self.floor_share is not None and view.position is None:
            floor = _share_of(neutral().expected_profit, self.floor_share)
        return [TailRule(self.alpha, self._weight, floor)]


@settings
class DownsideRisk(Settings, RiskTerm):
    """A cap on the expected amount by which profit misses a target (Li and Shahidehpour)."""

    target: Eur | None = None
    """In EUR a day. By default, the day's risk-neutral expected profit."""
    target_share: Eur | None = None
    """The target as a share of that profit."""
    max_risk: AtLeastZero | None = None
    """The cap, in EUR a day. By default, the least possible."""
    max_risk_share: Fraction | None = None
    """The cap as a share of the risk-neutral solution's downside risk."""

    def _check(self) -> None:
        super()._check()
        check_not_both(self, "target", "target_share")
        check_not_both(self, "max_risk", "max_risk_share")

    def _rules(self, view: View, neutral: Neutral) -> Sequence[Rule]:
        if view.position is not None:
            return ()
        target, most = self.target, self.max_risk
        if target is None:
            share = 1.0 if self.target_share is None else self.target_share
            target = _share_of(neutral().expected_profit, share)
        if self.max_risk_share is not None:
            most = self.max_risk_share * neutral().downside_risk(target)
        return [DownsideRule(target, most)]


def _emitted_so_far(view: View) -> dict[str, float]:
    """At a later gate: what delivering the position already sold would emit."""
    assert view.position is not None
    opening = tuple(view.state.values())
    delivered = dispatch(view.genco, view.day, opening, view.position, view.available_mw)
    return ledger.running(view.genco, view.day, delivered, {})


def _full_load(view: View, pollutant: Pollutant) -> list[np.ndarray[Any, Any]]:
    """For each mode of the fleet: the hourly emissions along its ladder, and those of a start."""
    costs = [cost for unit in view.genco.units for cost in ModeCost.of(view, unit)]
    return [np.append(c.amount(pollutant, c.grid(4)), c.at_start(pollutant)) for c in costs]


@settings
class CEaR(Settings, RiskTerm):
    """Conditional emission at risk (Heredia, Cifuentes-Rubiano and Corchero).

    A daily limit is exceeded with probability at most `gamma`, and the expected excess is at most
    gamma x beta x limit. With either at 0 the limit is hard.
    """

    gamma: Fraction = 0.3
    """The most probability of exceeding a daily limit."""
    beta: AtLeastZero = 0.15
    """The mean excess in those scenarios, as a share of the limit."""
    pollutants: Sequence[Pollutant] | None = None
    """By default, all that the company has a limit for."""

    def _check(self) -> None:
        super()._check()
        if self.pollutants is not None:
            if not isinstance(self.pollutants, list | tuple) or not self.pollutants:
                raise InputError(
                    f'pollutants must be a list like ["so2_kg"], not {self.pollutants!r}'
                )
            for name in self.pollutants:
                check("pollutants", name, Pollutant)

    def validate(self, genco: GenCo) -> None:
        limits = genco.limits.per_day
        if not limits:
            raise InputError("CEaR needs an emission limit; set one in limits, as so2_kg_per_day")
        for name in self.pollutants or ():
            if name not in limits:
                raise InputError(f"CEaR on {name} needs a limit; set {name}_per_day in limits")

    def _rules(self, view: View, neutral: Neutral) -> Sequence[Rule]:
        limits = view.genco.limits.per_day
        names = list(dict.fromkeys(self.pollutants or limits))
        units = [UnitDay.of(view, unit) for unit in view.genco.units]
        idle = {name: sum(unit.most(name) for unit in units) <= limits[name] for name in names}
        if view.position is not None:
            # Later trades never cause a breach, nor add to one.
            sold = _emitted_so_far(view)
            return [
                LimitRule(name, max(limits[name], sold[name] + 1e-3), 0, 0, idle=idle[name])
                for name in names
            ]
        rates = {name: np.concatenate(_full_load(view, name)) for name in names}
        rules = [
            LimitRule(name, limits[name], self.gamma, self.beta, idle=idle[name]) for name in names
        ]
        for at, rule in enumerate(rules):
            implied = any(
                (rates[rule.pollutant] * other.limit <= rates[other.pollutant] * rule.limit).all()
                for other in rules
                if other is not rule and not other.implied and other.limit > 0
            )
            rules[at] = replace(rule, implied=implied)
        return rules


@settings
class EmissionBudget(Settings, RiskTerm):
    """One limit for the whole backtest, spent on the days that pay most."""

    pollutant: Pollutant | None = None
    """By default, each one that the company has a limit for."""
    total: AtLeastZero | None = None
    """In kg, or tonnes of CO2. By default, the daily limit times the number of days."""

    def _check(self) -> None:
        super()._check()
        if self.pollutant is None and self.total is not None:
            raise InputError('total needs a pollutant, as in pollutant = "so2_kg"')

    def validate(self, genco: GenCo) -> None:
        limits = genco.limits.per_day
        if self.total is None and not (self.pollutant in limits if self.pollutant else limits):
            name = self.pollutant or "so2_kg"
            raise InputError(f"an emission budget needs a total, or {name}_per_day in limits")

    def _rules(self, view: View, neutral: Neutral) -> Sequence[Rule]:
        limits = view.genco.limits.per_day
        names = list(limits) if self.pollutant is None else [self.pollutant]
        totals = {
            n: limits[n] * view.day_count if self.total is None else self.total for n in names
        }
        rules = []
        for name, (price, cap, spare) in pace(view, totals).items():
            if cap is not None and view.position is not None:
                cap = max(cap, _emitted_so_far(view)[name] + 1e-3)
            left = totals[name] - view.emitted[name]
            rules.append(BudgetRule(name, totals[name], price, cap, left, spare))
        return rules
