"""This version beside an earlier one: each in its own process, in turns on the same days."""

import datetime as dt
import io
import os
import pickle
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import gencosim
from gencosim import GenCo, InputError, SolverError, day_view
from gencosim.experiments.benchmark import worker
from gencosim.experiments.benchmark.fleets import ramped
from gencosim.experiments.benchmark.reading import write_csv
from gencosim.experiments.benchmark.timing import SCENARIOS, Span, difference, objective
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.scenarios import Forecast
from gencosim.strategies import RiskNeutral

HERE = Path(gencosim.__file__).parents[1]
_TOLERANCE = 0.01
_TIME_LIMIT_S = 3600


@dataclass(frozen=True)
class Case:
    title: str
    genco: GenCo
    strategy: str = "RiskNeutral"
    keys: Mapping[str, float] = field(default_factory=dict)
    quarters: bool = False
    run_days: int = 1
    """The length of each backtest."""
    forecast: bool = False
    """One day on `Forecast`'s scenarios, made beforehand, in place of the latest days."""


def cases() -> Iterator[tuple[str, Case]]:
    fleet, cvar, cear = coal_and_gas(), {"alpha": 0.95, "weight": 0.5}, {"gamma": 0.3, "beta": 0.15}
    in_quarters = {
        "ramped": Case("Three ramped units, quarter-hours", ramped(3), quarters=True),
        "ramped-cvar": Case("Two of them, CVaR", ramped(2), "CVaR", cvar, quarters=True),
        "cear-quarters": Case("Reference fleet, CEaR, quarter-hours", fleet, "CEaR", cear, True),
    }
    for name, case in in_quarters.items():
        yield name, case
        yield name, replace(case, title="The same, on forecast scenarios", forecast=True)
    yield "forty", Case("Forty ramped units, hours", ramped(40))
    yield "neutral", Case("Reference fleet, risk-neutral", fleet, run_days=14)
    yield "cvar", Case("Reference fleet, CVaR", fleet, "CVaR", cvar, run_days=14)
    yield "cear", Case("Reference fleet, CEaR", fleet, "CEaR", cear, run_days=3)


class Version:
    """A running `worker` on the code in `folder`."""

    def __init__(self, folder: Path, process: "subprocess.Popen[bytes]") -> None:
        self._folder, self._process = folder, process
        hello = self._reply()
        self.import_s: float = hello["cpu_s"]
        if not Path(hello["file"]).resolve().is_relative_to(folder.resolve()):
            raise InputError(f"{folder}: not a whole gencosim; {hello['file']} ran in its place")

    def _reply(self) -> dict[str, Any]:
        assert self._process.stdout
        try:
            return dict(pickle.load(self._process.stdout))
        except EOFError:
            raise SolverError(f"the gencosim in {self._folder} stopped; see above") from None

    def run(
        self, case: Case, prices: Prices, span: Span, scenarios: int | list[list[float]]
    ) -> dict[str, Any]:
        def described(specs: Sequence[Any]) -> list[tuple[str, Any]]:
            return [(type(s).__name__, s.model_dump(exclude_defaults=True)) for s in specs]

        genco = {
            "units": described(case.genco.units),
            "contracts": described(case.genco.contracts),
            "limits": case.genco.limits.model_dump(exclude_defaults=True),
        }
        first = span.start - dt.timedelta(2 * SCENARIOS)
        needed = replace(prices, days=tuple(d for d in prices if first <= d.date <= span.end))
        with tempfile.TemporaryDirectory() as folder:
            job = {
                "genco": genco,
                "strategy": case.strategy,
                "keys": {**case.keys, "time_limit_s": _TIME_LIMIT_S},
                "prices": str(write_csv(needed, Path(folder, "prices.csv"))),
                "scenarios": scenarios,
                **span._asdict(),
            }
            assert self._process.stdin
            with suppress(BrokenPipeError):
                pickle.dump(job, self._process.stdin)
                self._process.stdin.flush()
            return self._reply()

    def warm_up(self, case: Case, prices: Prices, date: dt.date) -> float:
        """The CPU seconds of one unit's day, which pays for imports and compilation."""
        one = replace(case, genco=case.genco.replace(units=case.genco.units[:1], contracts=()))
        return float(self.run(one, prices, Span(date, date), scenarios=10)["cpu_s"])


@contextmanager
def started(folder: Path, **variables: str) -> Iterator[Version]:
    environment = {**os.environ, "PYTHONPATH": str(folder.resolve()), **variables}
    command, pipe = [sys.executable, "-P", worker.__file__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment) as process:
        try:
            yield Version(folder, process)
        finally:
            process.kill()


@contextmanager
def unpacked(version: str) -> Iterator[Path]:
    """A folder of gencosim's code, or a revision of the git repository that we are in."""
    if (Path(version) / "gencosim" / "__init__.py").is_file():
        yield Path(version)
        return
    command = ["git", "archive", "--format=zip", "--end-of-options", version]
    try:
        archive = zipfile.ZipFile(
            io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout)
        )
        archive.getinfo("gencosim/__init__.py")
    except (OSError, KeyError, subprocess.CalledProcessError):
        raise InputError(
            f"--against: {version} is neither a folder that holds gencosim/, nor a git revision; "
            "for a revision, run this at the top of a clone"
        ) from None
    with tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder)
        yield Path(folder)


def _forecast(case: Case, prices: Prices, date: dt.date) -> list[list[float]]:
    view = day_view(
        case.genco, RiskNeutral(), prices, day=date, scenarios=Forecast(count=SCENARIOS)
    )
    return list(view.scenarios.prices.tolist())


class Race(NamedTuple):
    now_s: float
    before_s: float
    least_ratio: float
    worst_difference: float
    """The lowest of our objective less the earlier version's, as a share."""
    faults: list[str]
    """One for each day on which ours is more than 1 % lower."""


def race(
    case: Case, now: Version, before: Version, prices: Prices, dates: Sequence[dt.date]
) -> Race:
    """CPU seconds a day of a backtest up to each date. The objectives are its first day's."""
    for version in (now, before):
        version.warm_up(case, prices, dates[0])
    seconds, differences, faults = [], [], []
    for date in dates:
        span = Span.ending(date, case.run_days)
        paths = _forecast(case, prices, date) if case.forecast else SCENARIOS
        replies = [version.run(case, prices, span, paths) for version in (now, before)]
        ours, theirs = (objective(r["first_day"], case.keys.get("weight", 0)) for r in replies)
        differences.append(difference(case.genco, ours, theirs))
        if differences[-1] < -_TOLERANCE:
            faults.append(
                f"{case.title}, {span.start}: our objective is {ours:,.2f} and the earlier "
                f"version's {theirs:,.2f}"
            )
        seconds.append([reply["cpu_s"] / case.run_days for reply in replies])
    now_s, before_s = (sum(column) / len(dates) for column in zip(*seconds, strict=True))
    return Race(now_s, before_s, min(old / new for new, old in seconds), min(differences), faults)


def start_up(prices: Prices, date: dt.date) -> tuple[float, float, float]:
    """CPU seconds to import, and for a first ramped day: just installed, and on later runs."""
    case, seconds = Case("", ramped(1)), []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            with started(HERE, NUMBA_CACHE_DIR=cache) as version:
                seconds.append(version.warm_up(case, prices, date))
    return version.import_s, seconds[0], seconds[1]
