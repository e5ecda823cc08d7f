"""How a risk-neutral backtest of the reference fleet grows with the size of the problem."""

import datetime as dt
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gencosim import DataError, GenCo
from gencosim.experiments.benchmark.timing import SCENARIOS, Span, multiplied, timed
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
    quarters = replace(prices, days=tuple(day for day in prices if day.day.minutes == 15))
    if len(quarters) <= SCENARIOS:
        raise DataError(f"needs over {SCENARIOS} days of quarter-hour prices")
    count = min(len(quarters) - SCENARIOS, (span.end - span.start).days + 1)
    latest = Span.ending(quarters.days[-1].date, count)
    return Growth(_seconds(quarters.hourly(), latest), _seconds(quarters, latest))


def _tenfold(span: Span) -> list[Span]:
    length = (span.end - span.start).days + 1
    return [Span.ending(span.end - dt.timedelta(n * length), length) for n in range(9, -1, -1)]


def days(prices: Prices, span: Span) -> Growth:
    """One run over ten spans, against the mean of those ten run apart: the days are the same."""
    parts = _tenfold(span)
    whole = _seconds(prices, Span(parts[0].start, span.end))
    return Growth(sum(_seconds(prices, part) for part in parts) / 10, whole)


def _peak_bytes(prices: Prices, span: Span) -> int:
    result, _ = timed(_FLEET, RiskNeutral(), prices, span)
    _ = result.daily, result.dispatch  # A user makes both tables.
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


def peak_memory_bytes(prices: Prices, span: Span) -> int:
    """Of a new process that runs ten such spans, and makes the result's tables."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_bytes, prices, Span(_tenfold(span)[0].start, span.end)).result()
