"""The optimizing strategy that all the built-in ones extend."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from gencosim.bids import Bids
from gencosim.genco import GenCo
from gencosim.market.errors import InputError
from gencosim.market.markets import Markets
from gencosim.strategies.model.form import Form
from gencosim.strategies.model.paths import Paths, day_ahead_paths
from gencosim.strategies.model.planning import Plan, Planner
from gencosim.strategies.model.profit_rules import Rule
from gencosim.strategies.pairs import CURVE_METHODS, CurveMethod
from gencosim.strategies.risk import CVaR, RiskTerm
from gencosim.strategies.settings import Settings, check_choice, check_number
from gencosim.strategy import Strategy
from gencosim.view import View


@dataclass(kw_only=True)
class RiskNeutral(Settings, Strategy):
    """Maximize expected day-ahead profit over the scenarios, under any terms in `risk`.

    Subclass it and write `extend` to add to the model.
    """

    risk: Sequence[RiskTerm] = ()
    gap: float | None = None
    """The solver's relative gap: by default 0.01 %, or 0.2 % where the model chooses curves."""
    time_limit_s: float = 60.0
    lookahead_h: float = 0.0
    """Hours past midnight that the commitment is planned for."""
    price_levels: int = 12
    """The most prices in a period at which a curve chosen by the model may change."""
    curve_method: CurveMethod | None = None
    """One of Li and Shahidehpour's ways to join those levels, in place of marginal cost."""
    solver: str | None = None
    """A Pyomo solver's name, such as "scip_direct", in place of the built-in search."""

    def _check(self) -> None:
        if isinstance(self.risk, RiskTerm):
            self.risk = (self.risk,)
        if not isinstance(self.risk, list | tuple) or not all(
            isinstance(term, RiskTerm) for term in self.risk
        ):
            raise InputError(
                f"risk must be a list of terms from gencosim.strategies.risk, not {self.risk!r}"
            )
        check_number("gap", self.gap, least=0, below=1, optional=True)
        check_number("time_limit_s", self.time_limit_s, above=0)
        check_number("lookahead_h", self.lookahead_h, least=0, most=23)
        check_number("price_levels", self.price_levels, least=1, most=24, whole=True)
        if self.curve_method is not None:
            check_choice("curve_method", self.curve_method, CURVE_METHODS)
        if not isinstance(self.solver, str | None):
            raise InputError(f'solver must be a name, such as "highs", not {self.solver!r}')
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

    def bid(self, view: View) -> Bids:
        plan = self._plan(view)
        for flag in plan.flags:
            view.flag(*flag)
        return plan.bids

    def to_pyomo(self, view: View) -> Any:
        """The day's whole model in Pyomo, to inspect, write out or give to another solver."""
        from gencosim.strategies.model.extension import Extension

        planner = self._planner(view)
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
            lookahead_h=self.lookahead_h,
        )

    def _planner(self, view: View) -> Planner:
        paths, form = self._paths(view), self._form(view)
        return Planner(view, paths, form, self.gap, self.time_limit_s, self.solver)

    def _built_in_rules(self, planner: Planner) -> list[Rule]:
        neutral = cache(lambda: planner.day_ahead([]).outcome)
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
        return planner.day_ahead(self._rules(planner))
