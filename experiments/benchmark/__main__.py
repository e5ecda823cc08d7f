"""Time whole simulated days: python -m gencosim.experiments.benchmark --prices PATH..."""

import argparse
import datetime as dt
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from gencosim import GencosimWarning
from gencosim.experiments.benchmark import baselines, features, fleets, versions
from gencosim.experiments.benchmark.output import exit_status
from gencosim.experiments.benchmark.tables import GROWTH, Tables, curve_reading
from gencosim.experiments.benchmark.timing import Span
from gencosim.market import read_prices
from gencosim.market.calendar import as_date
from gencosim.market.synthetic import synthetic_prices

_ALL = (
    *(*baselines.NAMES, "shortcuts", *features.VARIANTS, *GROWTH),
    *("independent", "memory", "curves", "start-up"),
)
_FERC_UNITS = 934


def _tables(given: argparse.Namespace) -> Tables:
    span = Span.ending(as_date(given.end, "--end"), given.days)
    if given.prices:
        prices = read_prices(given.prices)
    else:
        first = span.end - dt.timedelta(10 * given.days + 500)
        prices = synthetic_prices(first, max(span.end, dt.date(2026, 3, 31)))
    kind = "synthetic" if prices.synthetic else "historical"
    print(f"CPU time of whole days on {kind} prices, {span.start} to {span.end}, one thread")
    return Tables(prices, span, given.cases, given.baseline_days, given.hard_days)


def _run(given: argparse.Namespace) -> None:
    large = fleets.pglib(given.pglib) if given.pglib else None
    with versions.unpacked(given.against) if given.against else nullcontext() as earlier:
        tables = _tables(given)
        if earlier:
            tables.against_version(earlier)
            return
    tables.against_baselines()
    if "shortcuts" in given.cases:
        tables.shortcuts()
    tables.features()
    tables.growth()
    if "independent" in given.cases:
        tables.independent_units(large or fleets.ramped(_FERC_UNITS))
    if "memory" in given.cases:
        tables.memory()
    if "curves" in given.cases:
        curve_reading(given.curves)
    if "start-up" in given.cases:
        tables.start_up()


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gencosim.experiments.benchmark",
        description="Time whole simulated days, beside baselines or an earlier version.",
    )
    add, raced = parser.add_argument, tuple(dict(versions.cases()))
    add("--prices", nargs="+", metavar="PATH", help="default: synthetic prices")
    add("--end", default="2024-12-31", help="the last day (default: %(default)s)")
    add("--days", type=int, default=366, help="default: %(default)s")
    add(
        "--baseline-days",
        type=int,
        default=12,
        metavar="N",
        help="how many of the days are sampled for a comparison (default: %(default)s)",
    )
    add(
        "--hard-days",
        type=int,
        default=4,
        metavar="N",
        help="the same, where a day can take minutes (default: %(default)s)",
    )
    add("--cases", nargs="+", choices=(*_ALL, "cear-quarters"), help="default: all")
    add(
        "--against",
        metavar="VERSION",
        help="race an earlier version instead: a folder of its code, or a git revision",
    )
    add(
        "--pglib",
        type=Path,
        metavar="PATH",
        help="a pglib-uc instance, for the case independent (default: generated units)",
    )
    add("--curves", nargs="+", metavar="PATH", help="OMIE's curve files, for the case curves")
    given = parser.parse_args(arguments)
    if not 1 <= given.days <= 1000 or min(given.baseline_days, given.hard_days) < 1:
        parser.error(
            "--days must be from 1 to 1000, and --baseline-days and --hard-days at least 1"
        )
    possible = raced if given.against else _ALL
    given.cases = given.cases or possible
    if wrong := [name for name in given.cases if name not in possible]:
        parser.error(
            f"--cases: {wrong[0]} {'cannot be run with' if given.against else 'needs'} --against"
        )
    # Notes on the fleets are advice to their owner, and would break up the tables.
    with warnings.catch_warnings(action="ignore", category=GencosimWarning):
        return exit_status(lambda: _run(given))


if __name__ == "__main__":
    sys.exit(main())
