"""The benchmark's tables, each printed a row at a time."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gencosim import DataError, GenCo, SolverError
from gencosim.experiments.benchmark import baselines, features, growth, shortcuts, versions
from gencosim.experiments.benchmark.output import print_header, print_row
from gencosim.experiments.benchmark.timing import Span, sample
from gencosim.market import Prices

GROWTH: dict[str, tuple[str, Callable[[Prices, Span], growth.Growth]]] = {
    "scenarios": ("500 scenarios against 50", growth.scenarios),
    "days": ("Ten times the days", growth.days),
    "periods": ("Four times the periods", growth.periods),
    "units": ("Ten times the units", growth.units),
}


@contextmanager
def _or_the_reason(title: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        print_row(title, f"skipped: {error}")
    except baselines.Disagreement as error:
        print_row(title, f"no ratio: {error}")


def _percent(share: float) -> str:
    return f"{round(100 * share, 2) + 0.0:+.2f} %"


@dataclass(frozen=True)
class Tables:
    prices: Prices
    span: Span
    names: Sequence[str]
    """Of the cases to run."""
    sampled: int
    few: int
    """The days sampled where one can take minutes."""

    def _dates(self, count: int, *, quarters: bool = False) -> list[dt.date]:
        return sample(self.prices, self.span, count, quarters=quarters)

    def against_baselines(self) -> None:
        cases = dict(baselines.cases()) if set(self.names) & set(baselines.NAMES) else {}
        if cases:
            print_header(
                *("Case", "Baseline", "Ours, ms a day", "Baseline, s a day", "Times faster"),
                *("Than its solver alone", "Objectives differ by at most"),
                labels=2,
            )
        for name in (name for name in baselines.NAMES if name in self.names):
            if (case := cases[name]) is None:
                print_row(name, 'skipped: needs PyPSA, from pip install ".[bench]"')
                continue
            with _or_the_reason(case.title):
                count = self.few if case.hard else self.sampled
                ours, theirs, solver, worst = baselines.race(case, self.prices, self.span, count)
                print_row(
                    *(case.title, type(case.baseline).__name__, f"{1000 * ours:,.0f}"),
                    *(f"{theirs:.1f}", f"{theirs / ours:,.0f}", f"{solver / ours:,.0f}"),
                    _percent(worst),
                )

    def against_version(self, folder: Path) -> None:
        print_header(
            *("Against the earlier version", "Days", "Now, s a day", "Before, s a day"),
            *("Times faster", "At least", "Objective, at worst"),
        )
        faults = []
        with versions.started(versions.HERE) as now, versions.started(folder) as before:
            for name, case in versions.cases():
                if name not in self.names:
                    continue
                with _or_the_reason(case.title):
                    count = self.few if name == "forty" else self.sampled
                    dates = self._dates(count, quarters=case.quarters)
                    new, old, least, worst, own = versions.race(
                        case, now, before, self.prices, dates
                    )
                    faults += own
                    print_row(
                        *(case.title, f"{len(dates) * case.run_days}", f"{new:.3f}", f"{old:.3f}"),
                        *(f"{old / new:.1f}", f"{least:.1f}", _percent(worst)),
                    )
        if faults:
            raise SolverError(f"plans are more than 1 % worse: {'; '.join(faults)}")

    def shortcuts(self) -> None:
        print_header(
            *(f"Against gap = {shortcuts.GAP}", "Default, s a day", "Exact, s a day"),
            *("Objective, mean", "At worst", "Exact solves out of time"),
        )
        for case in shortcuts.cases():
            with _or_the_reason(case.title):
                dates = self._dates(self.sampled, quarters=case.quarters)
                loss = shortcuts.measure(case, self.prices, dates)
                print_row(
                    *(case.title, f"{loss.default_s:.2f}", f"{loss.exact_s:.2f}"),
                    *(_percent(loss.mean), _percent(loss.worst), f"{loss.unproven}"),
                )

    def features(self) -> None:
        chosen = [
            each for name, own in features.VARIANTS.items() if name in self.names for each in own
        ]
        if not chosen:
            return
        variants = [features.PLAIN, *chosen]
        print_header("Times a simple day", *(each.title for each in variants))
        for title, genco, quarters in features.fleets():
            with _or_the_reason(title):
                dates = self._dates(self.sampled, quarters=quarters)
                plain, *others = features.day_seconds(genco, variants, self.prices, dates)
                print_row(title, f"{1000 * plain:.0f}", *(f"{s / plain:.1f}" for s in others))

    def growth(self) -> None:
        if chosen := [GROWTH[name] for name in GROWTH if name in self.names]:
            print_header("Growth", "Small, s", "Large, s", "Ratio")
        for title, measure in chosen:
            with _or_the_reason(title):
                small, large = measure(self.prices, self.span)
                print_row(title, f"{small:.2f}", f"{large:.2f}", f"{large / small:.2f}")

    def independent_units(self, genco: GenCo) -> None:
        print_header("Units", "s a day", "ms a unit", "Peak, MB", "Added, MB a unit", labels=0)
        with _or_the_reason("Independent units"):
            for count, cost in growth.independent_units(genco, self.prices, self._dates(self.few)):
                print_row(
                    *(f"{count}", f"{cost.day_s:.2f}", f"{1000 * cost.day_s / count:.1f}"),
                    *(f"{cost.peak_bytes / 1e6:,.0f}", f"{cost.added_bytes / 1e6 / count:.2f}"),
                )

    def memory(self) -> None:
        try:
            peak = f"{growth.peak_memory_bytes(self.prices, self.span) / 1e9:.2f} GB"
        except DataError as error:
            peak = f"skipped: {error}"
        print(f"\nPeak memory over {10 * len(self.span.dates):,} days: {peak}")

    def start_up(self) -> None:
        imports, first, later = versions.start_up(self.prices, self.span.end)
        print(
            f"\nLeft out above: {imports:.1f} s to import, and a first ramped day of {first:.1f} s "
            f"after installing, as numba compiles, or {later:.1f} s in any later process"
        )


def curve_reading(paths: Sequence[str] | None) -> None:
    if not paths:
        print("\nReading curves: skipped: needs OMIE's curve files, from --curves")
        return
    mb, seconds = features.curve_reading(paths)
    print(f"\nReading curves: {mb:.1f} MB in {seconds:.2f} s, or {5 * seconds / mb:.2f} s for 5 MB")
