"""A study's dates and seed, and the `[sweep]` that varies them and the rest."""

import datetime as dt
import math
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from gencosim.experiments.comparison import Tune
from gencosim.experiments.study.classes import check_name, read_method
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.grid import check_size
from gencosim.experiments.study.keys import Table, only, table, tables, within
from gencosim.market.calendar import as_date
from gencosim.market.errors import InputError
from gencosim.market.limits import DAYS
from gencosim.scenarios import ScenarioMethod

_YEARS = range(1998, 2200)


class Period(NamedTuple):
    start: dt.date
    end: dt.date


class Variant(NamedTuple):
    """The study with some keys of `[sweep.set]` given one value each."""

    labels: Mapping[str, str]
    changes: Mapping[str, Any]
    """The fields of `Study` in which the variants differ."""


def within_variant(labels: Mapping[str, str]) -> AbstractContextManager[None]:
    place = ", ".join(f"{key}={text}" for key, text in labels.items())
    return within(f"sweep.set: with {place}") if labels else nullcontext()


@dataclass(frozen=True)
class Sweep:
    """Every strategy runs once for each combination. What is left empty is not varied."""

    scenarios: Mapping[str, ScenarioMethod] = field(default_factory=dict)
    seeds: tuple[int, ...] = ()
    periods: Mapping[str, Period] = field(default_factory=dict)
    variants: tuple[Variant, ...] = ()
    tune: Tune | None = None

    def runs(self, strategies: Mapping[str, object]) -> int:
        each = sum(
            (len(self.scenarios) or 1) if uses_scenarios(s) else 1 for s in strategies.values()
        )
        return each * math.prod(
            len(axis) or 1 for axis in (self.seeds, self.periods, self.variants)
        )


def uses_scenarios(strategy: object) -> bool:
    """What is no strategy at all is refused later, by name."""
    return getattr(strategy, "uses_scenarios", True)


def read_day(value: object, key: str) -> dt.date:
    if value is None:
        raise InputError(f"{key} is missing")
    if not isinstance(value, dt.date | str):
        raise InputError(f"{key} must be a date written as YYYY-MM-DD, not {value!r}")
    date = as_date(value, key)
    if date.year not in _YEARS:
        raise InputError(f"{key} ({date}) must be in the years {_YEARS[0]} to {_YEARS[-1]}")
    return date


def read_period(keys: Table) -> Period:
    start, end = read_day(keys.get("start"), "start"), read_day(keys.get("end"), "end")
    if start > end:
        raise InputError(f"start ({start}) is after end ({end})")
    DAYS.check((end - start).days + 1, f"start ({start}) to end ({end})")
    return Period(start, end)


def read_seed(value: object) -> int:
    if type(value) is not int or value < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {value!r}")
    return value


def read_sweep(section: object, files: Files) -> Sweep:
    """All but `[sweep.set]`, which takes the whole study to read."""
    keys = table(section, "sweep")
    methods: dict[str, ScenarioMethod] = {}
    periods: dict[str, Period] = {}
    with within("sweep"):
        only(keys, ["scenarios", "seeds", "periods", "set", "tune"])
        for values in keys.values():
            check_size(len(values) if isinstance(values, list) else 1)
        tune = Tune(**table(keys["tune"], "sweep.tune")) if "tune" in keys else None
        seeds = keys.get("seeds", [])
        if not isinstance(seeds, list) or len({*map(read_seed, seeds)}) < len(seeds):
            raise InputError(f"seeds must be a list of different whole numbers, not {seeds!r}")
        for given in tables(keys.get("scenarios"), "sweep.scenarios"):
            settings = [f"{k}={v}" for k, v in given.items() if k != "method"]
            name = given.pop("name", " ".join([str(given.get("method", "forecast")), *settings]))
            check_name(name, methods)
            methods[name] = read_method(given, files)
        for number, given in enumerate(tables(keys.get("periods"), "sweep.periods"), 1):
            with within(f"periods #{number}"):
                only(given, ["name", "start", "end"])
                period = read_period(given)
                name = given.get("name", f"{period.start} to {period.end}")
                check_name(name, periods)
                periods[name] = period
    return Sweep(methods, tuple(seeds), periods, tune=tune)
