"""Time whole simulated days: python -m gencosim.experiments.benchmark --prices PATH..."""

import argparse
import datetime as dt
import sys
from collections.abc import Sequence

from gencosim import DataError
from gencosim.experiments.benchmark import baselines, growth
from gencosim.experiments.benchmark.output import exit_status, print_header, print_row
from gencosim.experiments.benchmark.timing import Span
from gencosim.market import Prices, read_prices
from gencosim.market.calendar import as_date
from gencosim.market.synthetic import synthetic_prices

_RACES = ("linear", "neutral", "cvar", "cear")
_GROWTH = {
    "scenarios": ("500 scenarios against 50", growth.scenarios),
    "days": ("Ten times the days", growth.days),
    "periods": ("Four times the periods", growth.periods),
    "units": ("Ten times the units", growth.units),
}
_ALL = (*_RACES, *_GROWTH, "memory")


def _print_races(prices: Prices, span: Span, names: Sequence[str], sampled: int) -> None:
    print_header(
        *("Case", "Ours, ms a day", "Baseline, ms a day", "Times faster"),
        *("Than its quickest day", "Objectives differ by at most"),
    )
    for name, case in baselines.cases():
        if name in names and case is None:
            print_row(name, 'skipped: needs PyPSA, from pip install ".[bench]"')
        elif name in names and case is not None:
            ours, theirs, quickest, difference = baselines.race(case, prices, span, sampled)
            print_row(
                f"{case.title}, against {type(case.baseline).__name__}",
                *(f"{1000 * ours:,.1f}", f"{1000 * theirs:,.0f}", f"{theirs / ours:,.0f}"),
                *(f"{quickest / ours:,.0f}", f"{100 * difference:+.3f} %"),
            )


def _print_growth(prices: Prices, span: Span, names: Sequence[str]) -> None:
    print_header("Growth", "Small, s", "Large, s", "Ratio")
    for title, measure in (_GROWTH[name] for name in names):
        try:
            small, large = measure(prices, span)
            print_row(title, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}")
        except DataError as error:
            print_row(title, f"skipped: {error}")


def _run(given: argparse.Namespace) -> None:
    span = Span.ending(as_date(given.end, "--end"), given.days)
    if given.prices:
        prices = read_prices(given.prices)
    else:
        first = span.end - dt.timedelta(10 * given.days + 500)
        prices = synthetic_prices(first, max(span.end, dt.date(2026, 3, 31)))
    kind = "synthetic" if prices.synthetic else "historical"
    print(f"CPU time of whole days on {kind} prices, {span.start} to {span.end}, one thread")
    if set(given.cases) & set(_RACES):
        _print_races(prices, span, given.cases, given.baseline_days)
    if chosen := [name for name in _GROWTH if name in given.cases]:
        _print_growth(prices, span, chosen)
    if "memory" in given.cases:
        try:
            peak = f"{growth.peak_memory_bytes(prices, span) / 1e9:.2f} GB"
        except DataError as error:
            peak = f"skipped: {error}"
        print(f"\nPeak memory over {10 * given.days:,} days: {peak}")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gencosim.experiments.benchmark",
        description="Time whole simulated days, beside PyPSA and a textbook Pyomo model.",
    )
    parser.add_argument("--prices", nargs="+", metavar="PATH", help="default: synthetic prices")
    parser.add_argument("--end", default="2024-12-31", help="the last day (default: %(default)s)")
    parser.add_argument("--days", type=int, default=366, help="default: %(default)s")
    parser.add_argument(
        "--baseline-days",
        type=int,
        default=12,
        metavar="N",
        help="how many of the days the slow baselines run (default: %(default)s)",
    )
    parser.add_argument("--cases", nargs="+", choices=_ALL, default=_ALL, help="default: all")
    given = parser.parse_args(arguments)
    if not 1 <= given.days <= 1000 or given.baseline_days < 1:
        parser.error("--days must be from 1 to 1000, and --baseline-days at least 1")
    return exit_status(lambda: _run(given))


if __name__ == "__main__":
    sys.exit(main())
