"""One strategy at one gate: making its view, asking it, and checking its answer."""

import datetime as dt
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType

from gencosim.bids import Flag
from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import BidError, DataError, GencosimError, StrategyError
from gencosim.market.markets import Markets
from gencosim.operation import UnitState
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.simulation.availability import available_mw
from gencosim.strategy import Strategy
from gencosim.units import Pollutant
from gencosim.view import View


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
            seed=self.seed,
            future=self.markets.known_at(day.end) if self.strategy.sees_future else None,
            make_scenarios=scenarios or self.day_scenarios(day, known, flags),
            flags=flags,
        )


@contextmanager
def answering_for(name: str, day: DeliveryDay) -> Iterator[None]:
    """Put the strategy's name and the day on whatever goes wrong."""
    where = f'strategy "{name}" on {day}'
    try:
        yield
    except BidError as error:
        raise StrategyError(f"{where}: illegal bid: {error}") from error
    except GencosimError as error:
        raise type(error)(f"{where}: {error}") from error
    except (Exception, SystemExit) as error:
        raise StrategyError(f"{where}: {_describe(error)}") from error


def _describe(error: BaseException) -> str:
    """The error, with the last line of the user's own code that it passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = Path(frame.f_code.co_filename)
        package = str(frame.f_globals.get("__package__")).partition(".")[0]
        if package != "gencosim" and not {"site-packages", "contextlib.py"} & set(file.parts):
            place = f" ({file.name}, line {line})"
    return f"{type(error).__name__}: {error}{place}"
