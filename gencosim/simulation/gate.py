"""One strategy at one gate: making its view, asking it, and checking its answer."""

import datetime as dt
import hashlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import MappingProxyType

import numpy as np

from gencosim.bids import Bids, Flag
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import BidError, DataError, GencosimError, StrategyError, describe
from gencosim.market.markets import Markets
from gencosim.operation import UnitState
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.simulation.availability import available_mw
from gencosim.simulation.ledger import COSTS, INCOMES, VOLUMES
from gencosim.simulation.stages.stage import B, Stage
from gencosim.strategy import Strategy
from gencosim.units import Pollutant
from gencosim.view import View

_COLUMNS = {
    "strategy",
    "day",
    "profit",
    *INCOMES,
    *COSTS,
    *VOLUMES,
    "mean_price",
    "impact_cost",
    "flags",
    "price_data",
}


class DayScenarios:
    """One day's scenarios, made when they are first asked for, from the past alone."""

    def __init__(self, method: ScenarioMethod | Scenarios, past: Past, flags: list[Flag]) -> None:
        self._method, self._past, self._flags = method, past, flags
        self.made: Scenarios | None = None

    def __call__(self) -> Scenarios:
        if self.made is None:
            method, day = self._method, self._past.day
            made = method if isinstance(method, Scenarios) else method.generate(self._past)
            if not isinstance(made, Scenarios):
                raise DataError(f"generate() must return Scenarios, not {type(made).__name__}")
            if made.prices.shape[1] != day.periods:
                raise DataError(
                    f"the scenarios have {made.prices.shape[1]} periods, but {day} has "
                    f"{day.periods}"
                )
            self._flags += [Flag("scenarios", note) for note in made.notes]
            self.made = made
        return self.made


@dataclass(frozen=True)
class Setup:
    """What stays the same from day to day."""

    name: str
    genco: GenCo
    strategy: Strategy
    markets: Markets
    scenarios: ScenarioMethod | Scenarios
    seed: int
    day_count: int
    asked: set[str] = field(default_factory=set, kw_only=True)
    """Shared by all its views."""

    def day_scenarios(self, day: DeliveryDay, known: Markets, flags: list[Flag]) -> DayScenarios:
        past = Past(day, known.day_ahead, known.series, self.seed)
        return DayScenarios(self.scenarios, past, flags)

    def view(
        self,
        day: DeliveryDay,
        day_number: int,
        now: dt.datetime,
        states: tuple[UnitState, ...],
        emitted: Mapping[Pollutant, float],
        flags: list[Flag],
        scenarios: Callable[[], Scenarios] | None = None,
    ) -> View:
        genco, known = self.genco, self.markets.known_at(now)
        ahead = (
            min(self.strategy.days_ahead, self.day_count - 1 - day_number)
            if self.strategy.sees_future
            else 0
        )
        last = DeliveryDay(day.date + dt.timedelta(ahead))
        return View(
            day=day,
            now=now,
            genco=genco,
            markets=known,
            state=MappingProxyType(dict(zip(genco.unit_names, states, strict=True))),
            available_mw=MappingProxyType(
                {unit.name: available_mw(unit, day, self.seed, now) for unit in genco.units}
            ),
            emitted=MappingProxyType(dict(emitted)),
            day_number=day_number,
            day_count=self.day_count,
            seed=_strategy_seed(self.seed),
            future=self.markets.known_at(last.end) if self.strategy.sees_future else None,
            future_days=ahead,
            make_scenarios=scenarios or self.day_scenarios(day, known, flags),
            flags=flags,
            asked=self.asked,
        )


def _strategy_seed(seed: int) -> int:
    """The run's own seed would let a strategy rehearse its forced outages."""
    return int.from_bytes(hashlib.sha256(f"strategy {seed}".encode()).digest()[:4]) >> 1


def ask(stage: Stage[B], strategy: Strategy, view: View) -> B:
    """The strategy's bids in one market, checked."""
    bids = stage.check(view, stage.ask(strategy, view))
    if isinstance(bids, Bids):
        _check_promise(bids.promise)
    return bids


def _check_promise(promise: object) -> None:
    if not isinstance(promise, Mapping) or not all(isinstance(key, str) for key in promise):
        raise BidError("promise must hold numbers by name")
    for key, value in promise.items():
        if key in _COLUMNS:
            raise BidError(f'promise "{key}" is a column of the results already; rename it')
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
            raise BidError(f'promise "{key}" must be a number, not {type(value).__name__}')


@contextmanager
def answering_for(name: str, day: DeliveryDay) -> Iterator[None]:
    """Put the strategy's name and the day on whatever goes wrong."""
    where = f'strategy "{name}" on {day}'
    try:
        yield
    except BidError as error:
        raise StrategyError(f"{where}: illegal bid: {error}") from error
    except GencosimError as error:
        try:
            placed = type(error)(f"{where}: {error}")
        except TypeError:  # A user's subclass with arguments of its own.
            placed = StrategyError(f"{where}: {describe(error)}")
        raise placed from error
    except (Exception, SystemExit) as error:
        raise StrategyError(f"{where}: {describe(error)}") from error
