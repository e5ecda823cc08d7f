"""The optimizing strategy that all the built-in ones extend."""

import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Annotated, Any, Literal

from pydantic import StrictBool

from gencosim.bids import Bids
from gencosim.genco import GenCo
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import InputError
from gencosim.market.markets import Markets
from gencosim.market.orders import NEW_ORDERS_SINCE
from gencosim.market.readers.words import listed
from gencosim.market.spec import Number, Whole, within
from gencosim.strategies.horizon import SLOW_H, Horizon, cycle_h
from gencosim.strategies.model.form import Form, Mix
from gencosim.strategies.model.paths import Paths, day_ahead_paths, with_fuel_risk
from gencosim.strategies.model.planning import Plan, Planner
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.ordering.choice import Orders, makers, with_orders
from gencosim.strategies.pairs import CurveMethod
from gencosim.strategies.risk import CVaR, RiskTerm
from gencosim.strategies.settings import (
    AtLeastZero,
    Settings,
    UnderOne,
    settings,
)
from gencosim.strategy import Strategy
from gencosim.view import View

_SLIPPED_ALPHA = 0.25


@settings
class RiskNeutral(Settings, Strategy):
    """Maximize expected day-ahead profit over the scenarios, under any terms in `risk`.

    Subclass it and write `extend` to add to the model.
    """

    risk: Sequence[RiskTerm] = ()
    """Further risk terms; in a study, `[[strategies.NAME.risk]]` tables with a `type`."""
    gap: UnderOne | None = None
    """The solver's relative gap: by default 0.01 %, 0.2 % where the model chooses curves, and
    0.5 % with `own_effect`."""
    time_limit_s: Annotated[Number, within(above=0)] = 60.0
    """For all of a day's planning."""
    lookahead_h: AtLeastZero | Literal["auto"] = 0.0
    """Hours past midnight to plan for; "auto" picks up to a week for each unit, and up to four
    for hindsight."""
    price_levels: Annotated[Whole, within(1, 24)] = 12
    """The most prices in a period, up to 24, at which a curve chosen by the model may change."""
    curve_method: CurveMethod | None = None
    """One of Li and Shahidehpour's ways to join those levels, in place of marginal cost. A unit
    under an emission or fuel limit ignores it."""
    solver: str | None = None
    """A Pyomo solver's name, such as "scip_direct", in place of the built-in search."""
    orders: Orders = "simple"
    """The order types that the units may bid; "best" is any of those in force."""
    own_effect: StrictBool = False
    """Plan for the company's effect on the price, as `Markets.impact` gives it."""
    fuel_risk: StrictBool = False
    """Risk terms see the move of fuel and CO2 prices between the gate and delivery."""

    def _check(self) -> None:
        super()._check()
        if isinstance(self.risk, RiskTerm):
            self.risk = (self.risk,)
        if not isinstance(self.risk, list | tuple) or not all(
            isinstance(term, RiskTerm) for term in self.risk
        ):
            raise InputError(
                f"risk must be a list of terms from gencosim.strategies.risk, not {self.risk!r}"
            )
        weight = sum(term._weight for term in self._terms() if isinstance(term, CVaR))
        if weight > 1 + 1e-9:
            raise InputError(f"the weight of the CVaR terms adds up to {weight:g}, above 1")

    def extend(self, model: Any, view: View) -> None:
        """Add variables, constraints or objective terms to the day's Pyomo model."""

    def validate(self, genco: GenCo, markets: Markets) -> None:
        self._check()
        if self.solver is not None:
            from gencosim.strategies.milp.solvers import open_solver

            open_solver(self.solver)
        for term in self._terms():
            term.validate(genco)

    def _check_days(self, genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
        if self.own_effect and markets.impact is None:
            raise InputError(
                "own_effect needs a price impact; add [market.impact], or leave it out"
            )
        for day in days if self.orders != "simple" else ():
            if not makers(self.orders, markets.order_date(day.date)):
                raise InputError(
                    f"{self.orders} orders are not in force on {markets.order_date(day.date)}: "
                    f"OMIE takes them from {NEW_ORDERS_SINCE}; set order_types_of to a later date, "
                    'or use orders = "best"'
                )
        self._compile_kernels(genco)
        notes = [
            f"CVaR's alpha ({term.alpha:g}) looks at the worst {1 - term.alpha:.0%} of the "
            f"scenarios; for the worst {term.alpha:.0%}, give {1 - term.alpha:g}"
            for term in self._terms()
            if isinstance(term, CVaR) and 0 < term.alpha <= _SLIPPED_ALPHA
        ]
        slow = [unit.name for unit in genco.units if cycle_h(unit) > SLOW_H and not unit.must_run]
        if slow and not self.lookahead_h and len(days) > 1:
            names = listed(slow, 5, quote="")
            notes.append(
                "a strategy without lookahead_h stops its plans at midnight, which is costly for "
                f'the minimum times and start costs of {names}; set lookahead_h = "auto", on '
                "hindsight too"
            )
        return notes

    def _compile_kernels(self, genco: GenCo) -> None:
        estimates = self.gap is None and self.solver is None and not self.sees_future
        curves = estimates and any(unit.has_ramps for unit in genco.units)
        schedules = bool(self.lookahead_h) or self.orders != "simple"
        if schedules or curves:
            from gencosim.strategies.dynamic.kernels import compile_now

            compile_now(schedules=schedules, curves=curves)

    def bid(self, view: View) -> Bids:
        plan = self._plan(view)
        for flag in plan.flags:
            view.flag(*flag)
        return plan.bids

    def to_pyomo(self, view: View) -> Any:
        """The day's whole model in Pyomo, to inspect, write out or give to another solver."""
        from gencosim.strategies.model.extension import Extension

        planner = self._planner(view)
        planner = replace(planner, form=replace(planner.form, estimate_ramps=False))
        extension = Extension(view, planner.paths, self._hooks())
        return extension.whole(planner.build([*self._built_in_rules(planner), extension])[0])

    def _terms(self) -> Sequence[RiskTerm]:
        return self.risk

    def _paths(self, view: View) -> Paths:
        return day_ahead_paths(view)

    def _form(self, view: View) -> Form:
        return Form(
            price_levels=self.price_levels,
            curve_method=self.curve_method,
            own_effect=self.own_effect,
            # A stated gap must be proven, and another solver is asked for the whole model.
            estimate_ramps=self.gap is None and self.solver is None,
            end_values=Horizon(view, self.lookahead_h, self.own_effect).end_values
            if self.lookahead_h
            else None,
        )

    def _seconds(self, view: View) -> float:
        """This gate's part of the day's time limit."""
        return self.time_limit_s

    def _planner(self, view: View) -> Planner:
        deadline = time.perf_counter() + self._seconds(view)
        paths = self._seen(view, self._paths(view))
        return Planner(
            view, paths, self._form(view), self.gap, self.time_limit_s, deadline, self.solver
        )

    def _seen(self, view: View, paths: Paths) -> Paths:
        risky = self.fuel_risk and view.position is None and view.future is None
        return with_fuel_risk(view, paths) if risky and (self._terms() or self._hooks()) else paths

    def _built_in_rules(self, planner: Planner) -> list[Rule]:
        neutral = cache(lambda: self._with_orders(planner.within(0.3), []).outcome)
        return [rule for term in self._terms() for rule in term._rules(planner.view, neutral)]

    def _hooks(self) -> list[Any]:
        """Every `extend` that a user has written."""
        plain = RiskNeutral.extend, RiskTerm.extend
        hooks = [*(term.extend for term in self._terms()), self.extend]
        return [hook for hook in hooks if getattr(hook, "__func__", None) not in plain]

    def _rules(self, planner: Planner) -> list[Rule]:
        rules = self._built_in_rules(planner)
        if hooks := self._hooks():
            # Importing Pyomo takes longer than a month of days that do without it.
            from gencosim.strategies.model.extension import Extension

            rules.append(Extension(planner.view, planner.paths, hooks))
        return rules

    def _plan(self, view: View, planner: Planner | None = None) -> Plan:
        planner = planner or self._planner(view)
        return self._with_orders(planner, self._rules(planner))

    def _with_orders(self, planner: Planner, rules: Sequence[Rule]) -> Plan:
        view = planner.view
        # With the prices known, no condition can improve on a simple bid.
        if self.orders == "simple" or view.future is not None:
            return planner.day_ahead(rules)
        simple = planner.within(0.8).day_ahead(rules)
        if simple.x is None:
            return simple
        if planner.paths.stages != (DAY_AHEAD,) or len(planner.paths) < len(view.scenarios):
            form = replace(planner.form, mix=Mix())
            planner = replace(planner, paths=self._seen(view, day_ahead_paths(view)), form=form)
            rules = [rule.on(planner.view, planner.paths) for rule in rules]
        return with_orders(planner, simple, rules, self.orders)
