"""What the methods without a proof give up: the ramp estimate, and CEaR's choice of breaches."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gencosim import GenCo
from gencosim.experiments.benchmark.fleets import ramped, ramped_cycles
from gencosim.experiments.benchmark.timing import (
    Span,
    difference,
    objective,
    timed,
    timed_out,
    warm_up,
)
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.strategies import CEaR, CVaR, RiskNeutral

GAP = 1e-3


class Case(NamedTuple):
    title: str
    genco: GenCo
    strategy: RiskNeutral
    quarters: bool = False


class Loss(NamedTuple):
    default_s: float
    exact_s: float
    mean: float
    """The default's objective less the exact solve's, as a share."""
    worst: float
    unproven: int
    """Days on which the exact solve stopped at its time limit."""


def cases() -> list[Case]:
    neutral, averse = RiskNeutral(), CVaR(alpha=0.95, weight=0.5)
    short = ramped(2, min_up_h=1, min_down_h=1, startup_cost=1000)
    slow = ramped(
        2, min_up_h=1, min_down_h=1, startup_cost=1000, ramp_up_mw_per_h=50, ramp_down_mw_per_h=50
    )
    return [
        Case("Three ramped units, hours", ramped(3), neutral),
        Case("Two, quarter-hours", ramped(2), neutral, quarters=True),
        Case("Two, CVaR, hours", ramped(2), averse),
        Case("Two, minimum times of 1 h and cheap starts, hours", short, neutral),
        Case("The same with ramps of 50 MW/h", slow, neutral),
        Case("Two combined cycles, 150 MW/h, hours", ramped_cycles(150), neutral),
        Case("The same, CVaR", ramped_cycles(150), averse),
        Case("Reference fleet, CEaR, hours", coal_and_gas(), CEaR(gamma=0.3, beta=0.15)),
    ]


def measure(case: Case, prices: Prices, dates: Sequence[dt.date]) -> Loss:
    """Each day from the initial state, by default and with `gap` set."""
    pair = case.strategy, replace(case.strategy, gap=GAP, time_limit_s=30)
    weight = getattr(case.strategy, "weight", 0.0)
    for strategy in pair:
        warm_up(case.genco, strategy, prices, dates[0])
    seconds, shares, unproven = [], [], 0
    for date in dates:
        runs = [timed(case.genco, strategy, prices, Span(date, date)) for strategy in pair]
        default, exact = (objective(result.days[0].totals, weight) for result, _ in runs)
        shares.append(difference(case.genco, default, exact))
        seconds.append([spent for _, spent in runs])
        unproven += timed_out(runs[1][0].days[0])
    default_s, exact_s = np.mean(seconds, axis=0).tolist()
    return Loss(default_s, exact_s, float(np.mean(shares)), min(shares), unproven)
