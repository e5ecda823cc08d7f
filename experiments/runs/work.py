"""What a worker does with one run."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import count

from gencosim.experiments.pool import Send
from gencosim.experiments.runs.days import decode, encode
from gencosim.experiments.study.runs import Run
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import GencosimWarning, InputError
from gencosim.results.records import DayResult
from gencosim.scenarios import Past, ScenarioMethod, Scenarios

_MOST_SHARED_BYTES = 64 * 2**20


@dataclass
class _Made:
    by_day: dict[DeliveryDay, Scenarios] = field(default_factory=dict)
    size: int = 0


@lru_cache(maxsize=1)
def _made_for(key: str) -> _Made:
    """Kept apart from the method, whose own state a backtest resets."""
    return _Made()


class _Shared(ScenarioMethod):
    """Keeps a method's scenarios for the next strategy that the same process runs."""

    def __init__(self, method: ScenarioMethod, key: str) -> None:
        self.method, self.key = method, key

    @property
    def history_days(self) -> int:
        return self.method.history_days

    def generate(self, past: Past) -> Scenarios:
        made = _made_for(self.key)
        scenarios = made.by_day.get(past.day)
        if scenarios is None:
            scenarios = self.method.generate(past)
            if made.size < _MOST_SHARED_BYTES:
                made.by_day[past.day] = scenarios
                made.size += scenarios.prices.nbytes
        # Its arrays are read-only, but a strategy could still replace them.
        return copy.copy(scenarios)


@dataclass(frozen=True)
class Work:
    """Carries a run on from its `finished` days, and reports each new day with its number."""

    run: Run
    finished: Sequence[bytes]
    scenario_key: str | None
    shares_objects: bool
    """Another run of the study has the same strategy object, or the same user's method."""

    def __call__(self, send: Send) -> None:
        run = self._own_copy()
        if self.scenario_key is not None and run.strategy.uses_scenarios:
            run = replace(run, scenarios=_Shared(run.scenarios, self.scenario_key))
        numbers = count(len(self.finished))

        def report(day: DayResult) -> None:
            send((next(numbers), encode(day)))

        # The parent tells the notes, once for all runs.
        with warnings.catch_warnings(action="ignore", category=GencosimWarning):
            run.backtest(list(map(decode, self.finished)), report)

    def _own_copy(self) -> Run:
        """What stays in the parent's process must not carry one run's state into the next."""
        run = self.run
        try:
            method = run.scenarios if self.scenario_key else copy.deepcopy(run.scenarios)
            return replace(run, strategy=copy.deepcopy(run.strategy), scenarios=method)
        except Exception as error:
            if self.shares_objects:
                raise InputError(
                    f"each run needs its own copy, which cannot be made ({error}); open files and "
                    "connections when they are first used, not in __init__"
                ) from None
            return run
