"""What each level of emission risk or profit risk costs in expected profit, on one day."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd

from gencosim import strategies
from gencosim.bids import Bids, Flag
from gencosim.experiments.pool import parallel_map
from gencosim.market.errors import InputError
from gencosim.market.spec import Whole, check, within
from gencosim.scenarios import Scenarios
from gencosim.simulation.entry import submit
from gencosim.strategies import RiskNeutral, risk, scenario_bound
from gencosim.view import View

__all__ = ["cvar_frontier", "downside_frontier", "emission_frontier"]

GAMMAS = (0.1, 0.3, 0.5, 1.0)
BETAS = (0.05, 0.1, 0.15, 0.3)
POINTS = 7
NO_CHOICE = "The bids with the most expected profit are also the safest."
"""What a frontier of one point means."""

Progress = Callable[[int, int], None]
Row = dict[str, Any]
Term = TypeVar("Term", bound=risk.RiskTerm)

_BUILT_IN: dict[type[RiskNeutral], Any] = {
    strategies.CVaR: risk.CVaR,
    strategies.DownsideRisk: risk.DownsideRisk,
    strategies.CEaR: risk.CEaR,
    strategies.EmissionBudget: risk.EmissionBudget,
}
_UNCAPPED = 1e15
_SAME_EUR = 1.0


class _Base:
    """The strategy that a frontier varies, with every risk term in the open."""

    def __init__(self, strategy: RiskNeutral | None, view: View) -> None:
        strategy = RiskNeutral() if strategy is None else strategy
        own = _BUILT_IN.get(type(strategy))
        plain = isinstance(strategy, RiskNeutral) and not isinstance(strategy, tuple(_BUILT_IN))
        if own is None and (not plain or strategy.sees_future):
            raise InputError(
                f"a frontier cannot vary {type(strategy).__name__}; it takes a built-in strategy "
                "that plans on scenarios, or a subclass of RiskNeutral"
            )
        if own is not None:
            term, settings = (
                {field.name: getattr(strategy, field.name) for field in fields(kind)}
                for kind in (own, RiskNeutral)
            )
            settings["risk"] = [own(**term), *strategy.risk]
            strategy = RiskNeutral(**settings)
        self._strategy, self._view = strategy, view
        # A frontier is of expected profit, so a CVaR term keeps its floor but not its weight.
        self._terms = [
            replace(term, weight=0) if isinstance(term, risk.CVaR) else term
            for term in strategy.risk
        ]

    def term(self, kind: type[Term]) -> Term:
        """The strategy's own term of that kind, or the default one."""
        return next((term for term in self._terms if isinstance(term, kind)), None) or kind()

    def varied(self, kind: type[Term], term: Term | None) -> RiskNeutral:
        """With `term` in place of those of its kind."""
        terms: list[risk.RiskTerm] = [] if term is None else [term]
        terms += [other for other in self._terms if not isinstance(other, kind)]
        strategy = copy.copy(self._strategy)
        # The last term binds nothing. It has every point planned on, and report, the same tail.
        strategy.risk = [*terms, risk.CVaR(alpha=self.term(risk.CVaR).alpha, weight=0)]
        strategy.validate(self._view.genco, self._view.markets)
        return strategy


def _same(scenarios: Scenarios) -> Scenarios:
    return scenarios


def _row(bids: Bids, flags: Sequence[Flag]) -> Row:
    planned = {k[8:]: v for k, v in bids.promise.items() if k.startswith("planned_")}
    row: Row = {"expected_profit": planned.pop("profit"), **planned}
    row |= {key: v for key, v in bids.promise.items() if key in ("cvar_alpha", "downside_target")}
    return row | {"flags": "; ".join(f"{kind}: {message}" for kind, message in flags)}


def _solve(view: View, task: tuple[RiskNeutral, bool]) -> Row:
    strategy, bound = task
    view = replace(view, flags=[])
    if not bound:
        return _row(submit(strategy, view), view.flags)
    found = scenario_bound(strategy, view)
    row = _row(found.bids["optimized curves"], found.flags) | {"bound": found.expected_profit}
    for way in ("marginal cost", "sorted curves"):
        chances = found.table.filter(like="_breach_probability").loc[way]
        row[f"bound_breach_{way.replace(' ', '_')}"] = chances.max()
    return row


def solve_each(
    view: View,
    tasks: Sequence[tuple[RiskNeutral, bool]],
    jobs: int | None,
    progress: Progress | None,
) -> list[Row]:
    """What the bids of each strategy promise; True beside one adds its scenario bound."""
    portable = replace(
        view,
        state=dict(view.state),
        available_mw=dict(view.available_mw),
        emitted=dict(view.emitted),
        make_scenarios=partial(_same, view.scenarios),
    )
    done = iter(range(len(tasks) + 1))

    def count() -> None:
        if progress is not None and tasks:
            progress(next(done), len(tasks))

    count()
    return parallel_map(partial(_solve, portable), tasks, jobs=jobs, on_done=count)


def carried_over(
    rows: Sequence[Row], levels: Sequence[Sequence[float]], labels: Sequence[str]
) -> list[Row]:
    """For each point, the best solution among its own and those of points nowhere looser.

    The solver stops within a gap, so a tighter point's solution may be the better one.
    """
    best = []
    for row, level, label in zip(rows, levels, labels, strict=True):
        feasible = [(row, label)] + [
            (other, name)
            for other, tighter, name in zip(rows, levels, labels, strict=True)
            if np.less_equal(tighter, level).all() and "_unreachable" not in other["flags"]
        ]
        chosen, source = max(feasible, key=lambda pair: pair[0]["expected_profit"])
        kept = {key: value for key, value in row.items() if key.startswith("bound")}
        if kept:
            kept["bound"] = max(other["bound"] for other, _ in feasible)
        flags = dict.fromkeys(filter(None, [row["flags"], chosen["flags"]]))
        best.append(
            {key: value for key, value in chosen.items() if not key.startswith(("bound", "flags"))}
            | kept
            | {"carried_from": "" if chosen is row else source, "flags": "; ".join(flags)}
        )
    return best


def _frame(rows: Sequence[Row], index: pd.Index) -> pd.DataFrame:
    frame = pd.DataFrame(rows, index=index)
    frame.insert(1, "cost", frame["expected_profit"].max() - frame["expected_profit"])
    return frame


def emission_frontier(
    view: View,
    strategy: RiskNeutral | None = None,
    *,
    gammas: Sequence[float] = GAMMAS,
    betas: Sequence[float] = BETAS,
    bound: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for the hard limit (0, 0), each gamma and beta, and no limit (1, inf).

    `bound` adds the papers' scenario-by-scenario model, and how often its solution breaks a limit
    once it is bid. `progress(done, total)` follows the solving.
    """
    base = _Base(strategy, view)
    own = base.term(risk.CEaR)
    grid = sorted({(0.0, 0.0), *((gamma, beta) for gamma in gammas for beta in betas)})
    terms = {point: replace(own, gamma=point[0], beta=point[1]) for point in grid}
    # With either at 0 the limit is hard, which is solved once.
    distinct = [point for point in grid if point == (0, 0) or all(point)]
    tasks = [(base.varied(risk.CEaR, terms[point]), bound) for point in distinct]
    tasks.append((base.varied(risk.CEaR, None), False))
    for points in (grid, distinct):
        points.append((1.0, math.inf))
    labels = [f"gamma {gamma:g}, beta {beta:g}" for gamma, beta in distinct]
    rows = carried_over(solve_each(view, tasks, jobs, progress), distinct, labels)
    by_point = dict(zip(distinct, rows, strict=True))
    index = pd.MultiIndex.from_tuples(grid, names=["gamma", "beta"])
    return _frame([by_point.get(point, rows[0]) for point in grid], index)


def _between(
    view: View,
    extremes: Sequence[RiskNeutral],
    at_level: Callable[[float], RiskNeutral],
    names: tuple[str, str],
    points: int,
    jobs: int | None,
    progress: Progress | None,
) -> pd.DataFrame:
    """Evenly spaced levels from the safest end to the risk-neutral one."""
    figure, setting = names
    report = progress or (lambda done, total: None)
    ends: list[Row] = []
    for strategy in extremes:
        report(len(ends), points)
        ends.append(_solve(view, (strategy, False)))
    safest, neutral = (row[figure] for row in ends)
    room = (safest - neutral) * (1 if figure == "cvar" else -1)
    levels = np.linspace(safest, neutral, points if room > _SAME_EUR else 2).tolist()
    tasks = [(at_level(level), False) for level in levels[1:-1]]
    inner = solve_each(view, tasks, jobs, lambda done, _: report(done + 2, points))
    if not tasks:
        report(points, points)
    labels = [f"{setting} {level:.0f}" for level in levels]
    rows = carried_over([ends[0], *inner, ends[1]], [[n] for n in range(len(levels))], labels)
    frame = _frame(rows, pd.Index(levels, name=setting))
    return frame if room > _SAME_EUR else frame.iloc[-1:]


def cvar_frontier(
    view: View,
    strategy: RiskNeutral | None = None,
    *,
    alpha: float | None = None,
    points: int = POINTS,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each CVaR floor, from the highest reachable to that of the risk-neutral bids."""
    check("points", points, Annotated[Whole, within(2)])
    base = _Base(strategy, view)
    level = base.term(risk.CVaR).alpha if alpha is None else alpha

    def having(**settings: float) -> RiskNeutral:
        return base.varied(risk.CVaR, risk.CVaR(alpha=level, **settings))

    ends = [having(weight=1), having(weight=0)]
    names = "cvar", "floor"
    return _between(view, ends, lambda floor: having(floor=floor), names, points, jobs, progress)


def downside_frontier(
    view: View,
    strategy: RiskNeutral | None = None,
    *,
    target: float | None = None,
    points: int = POINTS,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each cap on downside risk, from the least reachable to the risk-neutral bids'."""
    check("points", points, Annotated[Whole, within(2)])
    base = _Base(strategy, view)
    own = base.term(risk.DownsideRisk)
    if target is not None:
        own = replace(own, target=target, target_share=None)

    def capped(most: float | None) -> RiskNeutral:
        return base.varied(risk.DownsideRisk, replace(own, max_risk=most, max_risk_share=None))

    ends = [capped(None), capped(_UNCAPPED)]
    return _between(view, ends, capped, ("downside_risk", "max_risk"), points, jobs, progress)
