"""A study, and the backtests that it stands for."""

import datetime as dt
import itertools
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from gencosim.experiments.study.classes import check_name, labelled
from gencosim.experiments.study.keys import within
from gencosim.experiments.study.stored import checked_method
from gencosim.experiments.study.sweep import Period, Sweep
from gencosim.experiments.usercode import describe_error
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import GencosimError, InputError
from gencosim.market.markets import Markets
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.scenarios import Forecast, ScenarioMethod
from gencosim.simulation.entry import backtest, prepare
from gencosim.strategy import Strategy


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One backtest, checked, with all that it needs in memory."""

    genco: GenCo
    markets: Markets
    strategy: Strategy
    scenarios: ScenarioMethod
    seed: int
    period: Period
    days: tuple[DeliveryDay, ...]
    empty: Result
    """Its result before any day."""

    @property
    def name(self) -> str:
        return self.empty.name

    def backtest(self, finished: Sequence[DayResult], on_day: Callable[[DayResult], None]) -> None:
        backtest(
            self.genco,
            self.strategy,
            self.markets,
            start=self.period.start,
            end=self.period.end,
            scenarios=self.scenarios,
            seed=self.seed,
            name=self.name,
            on_day=on_day,
            finished=finished,
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """A company, its markets and the strategies to compare. `dataclasses.replace` varies it."""

    genco: GenCo
    markets: Markets
    strategies: Mapping[str, Strategy]
    start: dt.date
    end: dt.date
    scenarios: ScenarioMethod = field(default_factory=Forecast)
    seed: int = 0
    sweep: Sweep = field(default_factory=Sweep)
    title: str = "Study"
    notes: tuple[str, ...] = ()
    """What the readers did that a user should know."""
    path: Path | None = None
    text: str = ""
    """The study file, as it was read."""
    files: Mapping[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read."""

    def __repr__(self) -> str:
        return f"Study({self.title!r}, {list(self.strategies)}, {self.start} to {self.end})"

    def check(self) -> None:
        """Make every check that needs no solving."""
        _ = self.runs

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """A run for each strategy and each combination in the sweep."""
        periods = self.sweep.periods or {"": Period(self.start, self.end)}
        methods = self.sweep.scenarios or {"": self.scenarios}
        seeds = {f"seed={seed}": seed for seed in self.sweep.seeds} or {"": self.seed}
        runs: dict[str, Run] = {}
        with within(self.path or self.title):
            if not self.strategies:
                raise InputError("there is no strategy")
            for period, method, seed in itertools.product(periods, methods, seeds):
                ready: ScenarioMethod | None = None
                for name, strategy in self.strategies.items():
                    uses = getattr(strategy, "uses_scenarios", True)
                    if not uses and method != next(iter(methods)):
                        continue
                    full = labelled(name, [*filter(None, (method * uses, seed, period))])
                    check_name(full, runs)
                    given = (strategy, methods[method], seeds[seed], periods[period])
                    days, empty = self._prepare(full, *given)
                    if uses and ready is None:
                        ready = checked_method(methods[method], self.markets, days)
                    scenarios = ready if uses and ready else methods[method]
                    runs[full] = Run(
                        self.genco, self.markets, strategy, scenarios, *given[2:], days, empty
                    )
        return tuple(runs.values())

    def _prepare(
        self, name: str, strategy: Strategy, method: ScenarioMethod, seed: int, period: Period
    ) -> tuple[tuple[DeliveryDay, ...], Result]:
        given = (self.genco, strategy, self.markets)
        try:
            _, days, empty = prepare(
                *given, **period._asdict(), scenarios=method, seed=seed, name=name
            )
        except (Exception, SystemExit) as error:
            if not isinstance(error, GencosimError):
                raise InputError(f'strategy "{name}": {describe_error(error)}') from error
            if _raised_in(error, "validate"):
                raise type(error)(f'strategy "{name}": {error}') from None
            raise
        return tuple(days), empty


def _raised_in(error: BaseException, function: str) -> bool:
    return any(frame.name == function for frame in traceback.extract_tb(error.__traceback__))
