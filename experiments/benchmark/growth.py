"""How a risk-neutral backtest grows with the size of the problem."""

import datetime as dt
import multiprocessing
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gencosim import DataError, GenCo, GencosimWarning, SolverError
from gencosim.experiments.benchmark.fleets import multiplied
from gencosim.experiments.benchmark.timing import (
    SCENARIOS,
    Span,
    quarter_hour_dates,
    timed,
    timed_out,
    warm_up,
)
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.strategies import RiskNeutral

_FLEET = coal_and_gas()


class Growth(NamedTuple):
    """CPU seconds."""

    small_s: float
    large_s: float


def _seconds(prices: Prices, span: Span, genco: GenCo = _FLEET, count: int = SCENARIOS) -> float:
    return timed(genco, RiskNeutral(), prices, span, scenarios=count)[1]


def scenarios(prices: Prices, span: Span) -> Growth:
    return Growth(_seconds(prices, span), _seconds(prices, span, count=10 * SCENARIOS))


def units(prices: Prices, span: Span) -> Growth:
    return Growth(*(_seconds(prices, span, multiplied(_FLEET, times)) for times in (1, 10)))


def periods(prices: Prices, span: Span) -> Growth:
    """On the latest quarter-hour days, as many as in `span`, and on their hourly means."""
    dates = quarter_hour_dates(prices)[-len(span.dates) :]
    quarters = replace(prices, days=tuple(day for day in prices if day.day.minutes == 15))
    latest = Span(dates[0], dates[-1])
    return Growth(_seconds(quarters.hourly(), latest), _seconds(quarters, latest))


def _tenfold(span: Span) -> list[Span]:
    length = len(span.dates)
    return [Span.ending(span.end - dt.timedelta(n * length), length) for n in range(9, -1, -1)]


def days(prices: Prices, span: Span) -> Growth:
    """One run over ten spans, against the mean of those ten run apart: the days are the same."""
    parts = _tenfold(span)
    whole = _seconds(prices, Span(parts[0].start, span.end))
    return Growth(sum(_seconds(prices, part) for part in parts) / 10, whole)


def _peak_bytes() -> int:
    if sys.platform == "linux":
        # There, ru_maxrss carries over from the process that started this one.
        status = dict(
            line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines()
        )
        return 1024 * int(status["VmHWM"].split()[0])
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    raise DataError("is measured on Linux and macOS only")


class Cost(NamedTuple):
    day_s: float
    peak_bytes: int
    added_bytes: int
    """To the peak after one unit's day."""


def _cost(genco: GenCo, prices: Prices, spans: Sequence[Span]) -> Cost:
    warnings.simplefilter("ignore", GencosimWarning)
    warm_up(genco, RiskNeutral(), prices, spans[0].start)
    before, seconds, count = _peak_bytes(), 0.0, 0
    for span in spans:
        result, spent = timed(genco, RiskNeutral(), prices, span)
        if late := [day.day for day in result.days if timed_out(day)]:
            raise SolverError(f"{len(genco.units)} units: {late[0]} stopped at the time limit")
        _ = result.daily, result.dispatch  # A user makes both tables.
        seconds, count = seconds + spent, count + len(result.days)
    return Cost(seconds / count, _peak_bytes(), _peak_bytes() - before)


def _in_new_process(genco: GenCo, prices: Prices, spans: Sequence[Span]) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_cost, genco, prices, spans).result()


def peak_memory_bytes(prices: Prices, span: Span) -> int:
    """Of a run of the reference fleet over ten such spans."""
    return _in_new_process(_FLEET, prices, [Span(_tenfold(span)[0].start, span.end)]).peak_bytes


def independent_units(
    genco: GenCo, prices: Prices, dates: Sequence[dt.date]
) -> Iterator[tuple[int, Cost]]:
    """Every sixteenth unit, every fourth and all: their number, and what a day of them costs."""
    for step in (16, 4, 1):
        part = genco.replace(units=genco.units[::step])
        yield len(part.units), _in_new_process(part, prices, [Span(date, date) for date in dates])
