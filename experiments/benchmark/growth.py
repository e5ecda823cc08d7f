"""How a risk-neutral backtest of the reference fleet grows with the size of the problem."""

import datetime as dt
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gencosim import DataError
from gencosim.experiments.benchmark.timing import SCENARIOS, Span, multiplied, timed
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.strategies import RiskNeutral


class Growth(NamedTuple):
    """CPU seconds."""

    small_s: float
    large_s: float


def scenarios(prices: Prices, span: Span) -> Growth:
    fleet, counts = coal_and_gas(), (SCENARIOS, 10 * SCENARIOS)
    return Growth(*(timed(fleet, RiskNeutral(), prices, span, scenarios=n)[1] for n in counts))


def units(prices: Prices, span: Span) -> Growth:
    fleets = (multiplied(coal_and_gas(), times) for times in (1, 10))
    return Growth(*(timed(fleet, RiskNeutral(), prices, span)[1] for fleet in fleets))


def periods(prices: Prices, span: Span) -> Growth:
    """On the latest quarter-hour days, as many as in `span`, and on their hourly means."""
    quarters = replace(prices, days=tuple(day for day in prices if day.day.minutes == 15))
    if len(quarters) <= SCENARIOS:
        raise DataError(f"needs over {SCENARIOS} days of quarter-hour prices")
    count = min(len(quarters) - SCENARIOS, (span.end - span.start).days + 1)
    latest = Span.ending(quarters.days[-1].date, count)
    both = quarters.hourly(), quarters
    return Growth(*(timed(coal_and_gas(), RiskNeutral(), each, latest)[1] for each in both))


def _tenfold(span: Span) -> list[Span]:
    length = (span.end - span.start).days + 1
    return [Span.ending(span.end - dt.timedelta(n * length), length) for n in range(9, -1, -1)]


def days(prices: Prices, span: Span) -> Growth:
    """One run over ten spans, against the mean of those ten run apart: the days are the same."""
    parts = _tenfold(span)
    whole = timed(coal_and_gas(), RiskNeutral(), prices, Span(parts[0].start, span.end))[1]
    return Growth(
        sum(timed(coal_and_gas(), RiskNeutral(), prices, p)[1] for p in parts) / 10, whole
    )


def _peak_bytes(prices: Prices, span: Span) -> int:
    result, _ = timed(coal_and_gas(), RiskNeutral(), prices, span)
    del result.daily["flags"], result.dispatch["price_data"]  # A user makes both tables.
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
