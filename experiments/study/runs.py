"""A study, and the backtests that it stands for."""

import datetime as dt
import itertools
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from gencosim.experiments.comparison.places import TUNE, parts_of_name
from gencosim.experiments.study.classes import check_name, labelled
from gencosim.experiments.study.grid import check_size
from gencosim.experiments.study.keys import within
from gencosim.experiments.study.stored import checked_method
from gencosim.experiments.study.sweep import Period, Sweep, Variant, uses_scenarios, within_variant
from gencosim.experiments.usercode import describe_error
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay, as_date
from gencosim.market.errors import GencosimError, InputError
from gencosim.market.markets import Markets
from gencosim.market.readers.convert import as_prices
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.scenarios import Forecast, ScenarioMethod
from gencosim.simulation.entry import backtest, prepare
from gencosim.simulation.fresh import unused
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
    """A company, its markets and the strategies to compare. `dataclasses.replace` varies it.

    As in `backtest`, `markets` may be prices alone, and the dates may be text.
    """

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
    hourly: bool = False
    """The study file had quarter-hour prices averaged to hours."""

    def __post_init__(self) -> None:
        if not isinstance(self.genco, GenCo):
            raise InputError(f"genco must be a GenCo, not {type(self.genco).__name__}")
        if not isinstance(self.strategies, Mapping):
            raise InputError(
                'strategies must be a dict by name, such as {"neutral": RiskNeutral()}'
            )
        given: dict[str, object] = {
            key: as_date(getattr(self, key), key) for key in ("start", "end")
        }
        if not isinstance(self.markets, Markets):
            given["markets"] = Markets(day_ahead=as_prices(self.markets))
        for key, value in given.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        return f"Study({self.title!r}, {list(self.strategies)}, {self.start} to {self.end})"

    def check(self) -> None:
        """Make every check that needs no solving."""
        _ = self.runs

    @cached_property
    def runs(self) -> tuple[Run, ...]:
        """A run for each strategy and each combination in the sweep."""
        sweep, runs = self.sweep, dict[str, Run]()
        with within(self.path or self.title):
            self._check_sweep()
            ready: dict[object, ScenarioMethod] = {}
            for variant in sweep.variants or [Variant({}, {})]:
                with within_variant(variant.labels):
                    for run in replace(self, **variant.changes)._runs_of(variant.labels, ready):
                        check_name(run.name, runs)
                        runs[run.name] = run
            if sweep.tune is not None:
                with within("sweep"):
                    sweep.tune.candidates([run.empty for run in runs.values()])
                    for period in dict.fromkeys(run.period for run in runs.values()):
                        sweep.tune.check_period(*period)
        return tuple(runs.values())

    def _check_sweep(self) -> None:
        if not self.strategies:
            raise InputError("there is no strategy")
        for name in self.strategies:
            check_name(name, ())
        sweep = self.sweep
        check_size(sweep.runs(self.strategies))
        for key, value in sweep.variants[0].changes.items() if sweep.variants else ():
            if (own := getattr(self, key)) is not value and (
                key in ("genco", "markets") or own != value
            ):
                raise InputError(f"{key} cannot be replaced, as [sweep.set] varies it")

    def _runs_of(
        self, variant: Mapping[str, str], ready: dict[object, ScenarioMethod]
    ) -> Iterator[Run]:
        """`ready` keeps the methods that have been checked, for the variants that follow."""
        periods = self.sweep.periods or {"": Period(self.start, self.end)}
        methods = self.sweep.scenarios or {"": self.scenarios}
        seeds = {str(seed): seed for seed in self.sweep.seeds} or {"": self.seed}
        tune = self.sweep.tune.model_dump_json() if self.sweep.tune else ""
        for period, method, seed in itertools.product(periods, methods, seeds):
            for name, given in self.strategies.items():
                strategy = unused(given)
                uses = uses_scenarios(strategy)
                if not uses and method != next(iter(methods)):
                    continue
                swept = {"scenarios": method * uses, "seed": seed, "period": period}
                labels = {**variant, **{key: text for key, text in swept.items() if text}}
                full = labelled(name, parts_of_name(labels))
                scenarios, when = unused(methods[method]), (seeds[seed], periods[period])
                days, empty = self._prepare(full, strategy, scenarios, *when)
                if uses:
                    if (key := (method, periods[period], id(self.markets))) not in ready:
                        ready[key] = checked_method(scenarios, self.markets, days)
                    scenarios = ready[key]
                labels = {"strategy": name, **labels, **({TUNE: tune} if tune else {})}
                empty = replace(empty, labels={**empty.labels, **labels})
                yield Run(self.genco, self.markets, strategy, scenarios, *when, days, empty)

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
