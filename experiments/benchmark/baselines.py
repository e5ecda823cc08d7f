"""Our simulated day beside PyPSA's and the textbook model's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from gencosim import GenCo, SolverError, Strategy
from gencosim.experiments.benchmark.fleets import linear_fleet, ramped
from gencosim.experiments.benchmark.textbook import Textbook
from gencosim.experiments.benchmark.timing import (
    Span,
    difference,
    objective,
    sample,
    spread,
    timed,
    timed_out,
    warm_up,
)
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.results.records import DayResult
from gencosim.strategies import CEaR, CVaR, RiskNeutral

_CEAR_GAP = 5e-3
_RAMP_GAP = 5e-3
_SEGMENT_ERROR = 4e-3
"""How much higher ours may be: it is at true cost, which the textbook's six segments overstate."""
_FORESIGHT = 0.03
"""What PyPSA may gain by ramping ahead of each scenario's prices, which no bid can do."""
_WITH_PYPSA = ("linear", "linear-averaged", "ramped", "ramped-cvar", "forty")
NAMES = (*_WITH_PYPSA[:2], "neutral", "cvar", "cear", *_WITH_PYPSA[2:])


class Disagreement(SolverError):
    """Two objectives differ too much for their times to be compared."""


@dataclass(frozen=True)
class Case:
    title: str
    genco: GenCo
    ours: Strategy
    baseline: Strategy
    tolerance: float
    """How far our objective may fall below the baseline's, as a share."""
    cvar_weight: float = 0.0
    hard: bool = False
    """Both run the sampled days alone, each from the initial state."""
    quarters: bool = False


class Race(NamedTuple):
    ours_s: float
    baseline_s: float
    solver_s: float
    """The part of `baseline_s` that HiGHS took."""
    worst_difference: float
    """Our objective less the baseline's, as a share."""


def _with_pypsa() -> Iterator[tuple[str, Case]]:
    from gencosim.experiments.benchmark.pypsa_baseline import PyPSA

    neutral, six = RiskNeutral(), linear_fleet()
    yield "linear", Case("Six linear-cost units", six, neutral, PyPSA(), 2e-4)
    averaged = PyPSA(averaged=True)
    yield "linear-averaged", Case("The same, averaged beforehand", six, neutral, averaged, 2e-4)
    # HiGHS takes no quadratic cost beside binaries, so here the hard fleets have none.
    two, three, forty = (ramped(count, quadratic_cost=0) for count in (2, 3, 40))
    plain, tail = PyPSA(gap=_RAMP_GAP, apart=True), PyPSA(gap=_RAMP_GAP, cvar=(0.95, 0.5))
    title = "Three ramped units, quarter-hours"
    yield "ramped", Case(title, three, neutral, plain, _FORESIGHT, hard=True, quarters=True)
    averse = CVaR(alpha=0.95, weight=0.5)
    yield (
        "ramped-cvar",
        Case("Two of them, CVaR", two, averse, tail, _FORESIGHT, 0.5, hard=True, quarters=True),
    )
    yield "forty", Case("Forty ramped units, hours", forty, neutral, plain, _FORESIGHT, hard=True)


def cases() -> Iterator[tuple[str, Case | None]]:
    """By name. A case is None if its baseline is not installed."""
    yield from _with_pypsa() if find_spec("pypsa") else dict.fromkeys(_WITH_PYPSA).items()
    fleet = coal_and_gas()
    yield "neutral", Case("Reference fleet, risk-neutral", fleet, RiskNeutral(), Textbook(), 1e-3)
    averse, tail = CVaR(alpha=0.95, weight=0.5), Textbook(cvar=(0.95, 0.5))
    yield "cvar", Case("Reference fleet, CVaR", fleet, averse, tail, 1e-3, cvar_weight=0.5)
    # The textbook's output follows the whole day's prices, which earns it more than any bid can.
    at_risk = Textbook(cear=(0.3, 0.15), gap=_CEAR_GAP)
    yield "cear", Case("Reference fleet, CEaR", fleet, CEaR(gamma=0.3, beta=0.15), at_risk, 1.5e-2)


def _checked(case: Case, ours: DayResult, theirs: DayResult) -> float:
    mine, other = objective(ours.totals, case.cvar_weight), theirs.totals["objective"]
    share = difference(case.genco, mine, other)
    above = (
        _RAMP_GAP
        if case.hard
        else case.tolerance + isinstance(case.baseline, Textbook) * _SEGMENT_ERROR
    )
    late = " at its time limit" * timed_out(theirs)
    if late or not -case.tolerance <= share <= above:
        raise Disagreement(
            f"{case.title}, {ours.day.date}: our objective is {mine:,.2f} and the baseline's "
            f"{other:,.2f}{late}, so their times cannot be compared"
        )
    return share


def _our_runs(
    case: Case, prices: Prices, span: Span, sampled: int
) -> Iterator[tuple[Sequence[DayResult], float]]:
    """Our days up to each sampled one, and our CPU seconds a day."""
    if case.hard:
        for date in sample(prices, span, sampled, quarters=case.quarters):
            result, seconds = timed(case.genco, case.ours, prices, Span(date, date))
            yield result.days, seconds
    else:
        result, seconds = timed(case.genco, case.ours, prices, span)
        for at in spread(range(len(result.days)), sampled):
            yield result.days[: at + 1], seconds / len(result.days)


def race(case: Case, prices: Prices, span: Span, sampled: int) -> Race:
    """CPU seconds a day: ours over the span, the baseline's on evenly spaced days of it.

    Each sampled day starts from the state that our run had, so the objectives must agree.
    """
    for strategy in (case.ours, case.baseline):
        warm_up(case.genco, strategy, prices, span.start)
    seconds, shares = [], []
    for days, ours_s in _our_runs(case, prices, span, sampled):
        until = Span(days[0].day.date, days[-1].day.date)
        theirs, spent = timed(case.genco, case.baseline, prices, until, finished=days[:-1])
        shares.append(_checked(case, days[-1], theirs.days[-1]))
        seconds.append((ours_s, spent, theirs.days[-1].totals["solver_s"]))
    ours_s, baseline_s, solver_s = np.mean(seconds, axis=0).tolist()
    return Race(ours_s, baseline_s, solver_s, max(shares, key=abs))
