"""Checking a scenario method's inputs before any solving, and taking its files into memory."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from gencosim.experiments.study.keys import only, within
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.scenarios import (
    Forecast,
    MonteCarlo,
    Past,
    Reduced,
    ScenarioFile,
    ScenarioMethod,
    Scenarios,
)


@dataclass(frozen=True, eq=False)
class Stored(ScenarioMethod):
    """A user's scenario files, read once: a worker may be on a machine without them."""

    by_day: Mapping[dt.date, Scenarios]

    def generate(self, past: Past) -> Scenarios:
        return self.by_day[past.day.date]


def _stored(method: ScenarioFile, markets: Markets, days: Sequence[DeliveryDay]) -> Stored:
    read: dict[tuple[Path, int], Scenarios] = {}
    by_day = {}
    for day in days:
        key = method.file_for(day.date), day.periods
        if key not in read:
            read[key] = method.generate(Past(day, markets.day_ahead.before(day.date)))
        by_day[day.date] = read[key]
    return Stored(by_day)


def checked_method(
    method: ScenarioMethod, markets: Markets, days: Sequence[DeliveryDay]
) -> ScenarioMethod:
    """A method that gives the same scenarios on `days`, and needs no file."""
    with within("scenarios"):
        if type(method) is Reduced:
            return method.replace(method=checked_method(method.method, markets, days))
        if type(method) is ScenarioFile:
            return _stored(method, markets, days)
        if type(method) is Forecast:
            only(method.series, markets.series, "series")
        if type(method) is MonteCarlo:
            for day in days:
                method.generate(Past(day, markets.day_ahead.before(day.date), markets.series))
    return method
