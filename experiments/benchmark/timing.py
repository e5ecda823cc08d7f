"""Timed backtests, the days that they run on, and the objectives that they reach."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

import highspy
import numpy as np

from gencosim import DataError, GenCo, Result, SolverError, Strategy, View, backtest
from gencosim.market import Markets, Prices
from gencosim.results.records import DayResult
from gencosim.scenarios import History

SCENARIOS = 50
_QUICKER = {"mip_heuristic_run_feasibility_jump": False, "mip_detect_symmetry": False}
"""HiGHS settings that save the baselines up to a third of their time."""
_T = TypeVar("_T")


class Span(NamedTuple):
    start: dt.date
    end: dt.date

    @classmethod
    def ending(cls, end: dt.date, days: int) -> "Span":
        return cls(end - dt.timedelta(days - 1), end)

    @property
    def dates(self) -> list[dt.date]:
        return [self.start + dt.timedelta(n) for n in range((self.end - self.start).days + 1)]


def spread(items: Sequence[_T], count: int) -> list[_T]:
    """The middle item of each of `count` equal parts."""
    return [
        items[at]
        for at in np.unique(((np.arange(count) + 0.5) * len(items) / count) // 1).astype(int)
    ]


def quarter_hour_dates(prices: Prices) -> list[dt.date]:
    """Those with enough quarter-hour days before them to be their scenarios."""
    dates = [day.date for day in prices if day.day.minutes == 15][SCENARIOS:]
    if not dates:
        raise DataError(f"needs over {SCENARIOS} days of quarter-hour prices")
    return dates


def sample(prices: Prices, span: Span, count: int, *, quarters: bool = False) -> list[dt.date]:
    """Evenly spaced days of `span`, or of the quarter-hour prices."""
    return spread(quarter_hour_dates(prices) if quarters else span.dates, count)


def timed(
    genco: GenCo,
    strategy: Strategy,
    prices: Prices | Markets,
    span: Span,
    *,
    scenarios: int | None = None,
    finished: Sequence[DayResult] = (),
) -> tuple[Result, float]:
    """A whole backtest on the latest days as scenarios, and its CPU seconds."""
    method, began = History(count=scenarios or SCENARIOS), time.process_time()
    result = backtest(
        genco, strategy, prices, start=span.start, end=span.end, scenarios=method, finished=finished
    )
    return result, time.process_time() - began


def warm_up(genco: GenCo, strategy: Strategy, prices: Prices | Markets, date: dt.date) -> None:
    """Pay for imports and compilation, on one unit."""
    one = genco.replace(units=genco.units[:1], contracts=())
    timed(one, strategy, prices, Span(date, date), scenarios=10)


def objective(planned: Mapping[str, float], cvar_weight: float = 0.0) -> float:
    """What a day's submitted bids earn on its scenarios, at true cost."""
    tail = planned["planned_cvar"] if cvar_weight else 0.0
    return (1 - cvar_weight) * planned["planned_profit"] + cvar_weight * tail


def difference(genco: GenCo, ours: float, theirs: float) -> float:
    """As a share. An objective can be near 0, so it counts as at least 1 EUR a MWh of capacity."""
    return (ours - theirs) / max(abs(theirs), 24 * genco.capacity_mw)


def run_highs(highs: highspy.Highs, view: View, gap: float, time_limit_s: float) -> float:
    """Solve a baseline's model on one thread. Returns the CPU seconds in the solver."""
    options = {"threads": 1, "mip_rel_gap": gap, "time_limit": float(time_limit_s)}
    for name, value in {"output_flag": False, **options, **_QUICKER}.items():
        highs.setOptionValue(name, value)
    began = time.process_time()
    highs.run()
    spent, status = time.process_time() - began, highs.getModelStatus()
    if not highs.getSolution().value_valid:
        raise SolverError(f"the baseline has no solution: {highs.modelStatusToString(status)}")
    if status == highspy.HighsModelStatus.kTimeLimit:
        view.flag("time_limit", f"stopped after {time_limit_s:g} s")
    return spent


def timed_out(day: DayResult) -> bool:
    return any(flag.kind == "time_limit" for flag in day.flags)
