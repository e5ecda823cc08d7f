"""Our simulated day beside PyPSA's and the textbook model's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from gencosim import GenCo, SolverError, Strategy
from gencosim.experiments.benchmark.textbook import Textbook
from gencosim.experiments.benchmark.timing import Span, linear_fleet, timed
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.strategies import CEaR, CVaR, RiskNeutral

_CEAR_GAP = 5e-3
_SEGMENT_ERROR = 4e-3
"""How much higher ours may be: it is at true cost, which the textbook's six segments overstate."""


@dataclass(frozen=True)
class Case:
    title: str
    genco: GenCo
    ours: Strategy
    baseline: Strategy
    tolerance: float
    """How far our objective may fall below the baseline's, as a share of `_scale`."""
    cvar_weight: float = 0.0


class Race(NamedTuple):
    ours_s: float
    baseline_s: float
    quickest_baseline_s: float
    worst_difference: float
    """Our objective less the baseline's, as a share."""


def cases() -> Iterator[tuple[str, Case | None]]:
    """By name. A case is None if its baseline is not installed."""
    linear = None
    if find_spec("pypsa"):
        from gencosim.experiments.benchmark.pypsa_baseline import PyPSA

        linear = Case("Risk-neutral, linear costs", linear_fleet(), RiskNeutral(), PyPSA(), 2e-4)
    yield "linear", linear
    fleet = coal_and_gas()
    yield "neutral", Case("Risk-neutral", fleet, RiskNeutral(), Textbook(), 1e-3)
    tail = CVaR(alpha=0.95, weight=0.5)
    yield "cvar", Case("CVaR", fleet, tail, Textbook(cvar=(0.95, 0.5)), 1e-3, cvar_weight=0.5)
    # The textbook's output follows the whole day's prices, which earns it more than any bid can.
    at_risk = Textbook(cear=(0.3, 0.15), gap=_CEAR_GAP)
    yield "cear", Case("CEaR (0.3, 0.15)", fleet, CEaR(gamma=0.3, beta=0.15), at_risk, 1.5e-2)


def _scale(genco: GenCo, objective: float) -> float:
    """An objective can be near 0, so it counts as at least 1 EUR for each MWh of capacity."""
    return max(abs(objective), 24 * genco.capacity_mw)


def _objective(planned: Mapping[str, float], weight: float) -> float:
    return (1 - weight) * planned["planned_profit"] + weight * planned.get("planned_cvar", 0)


def race(case: Case, prices: Prices, span: Span, sampled: int) -> Race:
    """CPU seconds a day: ours over the span, the baseline's on evenly spaced days of it.

    Each sampled day starts from the state that our run had, so the objectives must agree.
    """
    # The first day of each pays for imports and caches.
    for strategy in (case.ours, case.baseline):
        timed(case.genco, strategy, prices, Span(span.start, span.start), scenarios=2)
    result, ours_s = timed(case.genco, case.ours, prices, span)
    coarse = isinstance(case.baseline, Textbook)
    days, seconds, differences = result.days, [], []
    for at in np.unique(((np.arange(sampled) + 0.5) * len(days) / sampled).astype(int)):
        until = Span(span.start, days[at].day.date)
        theirs, spent = timed(case.genco, case.baseline, prices, until, finished=days[:at])
        objective = theirs.days[-1].totals["objective"]
        ours = _objective(days[at].totals, case.cvar_weight)
        difference = (ours - objective) / _scale(case.genco, objective)
        if not -case.tolerance <= difference <= case.tolerance + coarse * _SEGMENT_ERROR:
            raise SolverError(
                f"{case.title}, {until.end}: our objective is {ours:,.2f} and the baseline's "
                f"{objective:,.2f}, so their times cannot be compared"
            )
        seconds.append(spent)
        differences.append(difference)
    worst = max(differences, key=abs)
    return Race(ours_s / len(days), float(np.mean(seconds)), min(seconds), worst)
