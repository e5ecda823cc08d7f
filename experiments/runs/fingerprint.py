"""What a run's numbers depend on, as hashes: days of different inputs must never be joined.

The objects are hashed, not the study's text, so that a new comment or a moved folder is no change.
Inputs that grow with time are kept apart, so that a run can be extended: see `horizon`.
"""

import dataclasses
import datetime as dt
import hashlib
import inspect
import json
import logging
import pickle
import platform
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib import metadata
from pathlib import PurePath
from typing import Any

import numpy as np

from gencosim.experiments.runs.horizon import Dated, Rows, Seen
from gencosim.experiments.study.runs import Run
from gencosim.experiments.usercode import sources_of
from gencosim.market import DatedSeries, Markets, Prices
from gencosim.market.residual import MarketCurves
from gencosim.market.spec import Spec

_DECIDING = ("gencosim", "highspy", "pyomo", "numpy", "scipy", "numba", "statsmodels")
_RECORDED = (*_DECIDING, "pandas", "simpy", "arch", "matplotlib")
_DEEPEST = 12

PARTS = {
    "company": "the units, contracts or limits",
    "market": "the market's settings",
    "data": "the prices or series",
    "dates": "the dates or the seed",
    "strategy": "the strategy's settings",
    "scenarios": "the scenarios",
    "code": "the Python files",
    "versions": "the installed packages",
}


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for name in _RECORDED:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def deciding_versions() -> dict[str, str]:
    """Of the packages that can move a result."""
    return {name: version for name, version in versions().items() if name in _DECIDING}


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "gencosim"


def _attributes(value: Any) -> Mapping[str, object] | None:
    if isinstance(value, Spec):
        return dict(value)
    named = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    settings = {f.name: getattr(value, f.name, None) for f in named if f.compare}
    if named and _is_ours(type(value)):
        if type(value).__module__.startswith("gencosim.market."):
            settings.pop("source", None)  # Where data were read from is no part of them.
        return settings
    if type(value).__module__.partition(".")[0] in ("pandas", "numpy", "random"):
        return None
    return (
        settings | getattr(value, "__dict__", {}) if named or hasattr(value, "__dict__") else None
    )


@dataclasses.dataclass
class Description:
    """Turns objects into plain data, and notes the dated inputs and users' classes on the way."""

    foreign: dict[type, None] = dataclasses.field(default_factory=dict)
    dated: list[Dated] = dataclasses.field(default_factory=list)
    _open: set[int] = dataclasses.field(default_factory=set)
    _seen: dict[int, object] = dataclasses.field(default_factory=dict)

    def of(self, value: Any) -> Any:
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int | float | np.number):
            number = value.item() if isinstance(value, np.number) else value
            whole = isinstance(number, float) and number.is_integer()
            finite = isinstance(number, int) or (isinstance(number, float) and np.isfinite(number))
            return int(number) if whole else number if finite else str(number)
        if isinstance(value, dt.date | dt.time | dt.timedelta):
            return str(value)
        if isinstance(value, PurePath):
            return value.name  # The rest depends on where the command was given.
        if isinstance(value, np.ndarray) and value.dtype != object:
            return f"{value.shape} {hashlib.sha256(value.tobytes()).hexdigest()[:16]}"
        if inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value):
            return value.__name__
        if isinstance(value, logging.Logger):
            return value.name
        if id(value) in self._open or id(value) in self._seen or len(self._open) > _DEEPEST:
            return "..."
        self._open.add(id(value))
        try:
            return self._parts(value)
        finally:
            self._open.remove(id(value))

    def _set_apart(self, value: Any) -> Any:
        """What is left of a dated input once its values are in `dated`; None for anything else."""
        if not self._open.isdisjoint(self._seen):  # A user's object may read all that it holds.
            return None
        if isinstance(value, Prices):
            self.dated.append(value)
            return ["prices", value.zone, value.synthetic, value.skip_gaps]
        if isinstance(value, DatedSeries):
            self.dated.append(value)
            return ["series", value.name, self.of(value.max_age_days)]
        if isinstance(value, MarketCurves):
            self.dated.append(value)
            return ["curves", value.synthetic]
        if isinstance(value, Mapping) and set(map(type, value)) == {dt.date}:
            hashes = {date: digest(self.of(item)) for date, item in value.items()}
            self.dated.append({date: int(text[:13], 16) for date, text in hashes.items()})
            return "by day"
        return None

    def _parts(self, value: Any) -> Any:
        if (rest := self._set_apart(value)) is not None:
            return rest
        if isinstance(value, Mapping):
            return {str(self.of(key)): self.of(item) for key, item in value.items()}
        if isinstance(value, set | frozenset):
            return sorted(map(self.of, value), key=str)
        if isinstance(value, list | tuple):
            return list(map(self.of, value))
        kind = type(value)
        if not _is_ours(kind):
            self.foreign[kind] = None
            self._seen[id(value)] = value  # A user's object may hold a web of others.
        if kind.__module__.startswith("pandas") and hasattr(value, "to_json"):
            return digest(value.to_json(date_format="iso", double_precision=15, orient="split"))
        if (attributes := _attributes(value)) is not None:
            return {"class": kind.__name__, **self.of(attributes)}
        try:
            return f"{kind.__name__} {hashlib.sha256(pickle.dumps(value)).hexdigest()[:16]}"
        except Exception:
            return kind.__name__

    def code(self) -> list[str]:
        """The text of the user's files behind the classes seen."""
        texts: list[str] = []
        for kind in self.foreign:
            for base in kind.__mro__:
                module = base.__module__
                if bundle := sources_of(module):
                    texts += [source.text for source in bundle.values()]
                elif not _is_ours(base) and module.partition(".")[0] not in sys.stdlib_module_names:
                    texts.append(_source(base))
        return list(dict.fromkeys(texts))


def _source(kind: type) -> str:
    """Of a class that did not come through a study file."""
    with suppress(OSError, TypeError, KeyError):
        return inspect.getsource(sys.modules[kind.__module__])
    codes = [part.__code__ for part in vars(kind).values() if inspect.isfunction(part)]
    constants = [[c for c in code.co_consts if not inspect.iscode(c)] for code in codes]
    return repr([(code.co_code, code.co_names) for code in codes] + constants)


_DATA_FIELDS = ("day_ahead", "other_zones", "intraday", "reserve", "imbalance", "series")


def _data(markets: Markets) -> dict[str, object]:
    by_name = dict(sorted(markets.series.items()))
    return {key: getattr(markets, key) for key in _DATA_FIELDS} | {"series": by_name}


def market_settings(markets: Markets) -> dict[str, object]:
    return {key: value for key, value in markets if key not in _DATA_FIELDS}


@dataclasses.dataclass(frozen=True)
class Fingerprint:
    parts: Mapping[str, str]
    """A hash for each of `PARTS`, without the run's end and the values of dated inputs."""
    rows: Mapping[str, Sequence[Rows]]
    """The dated inputs of each part that has some."""
    strategy: Any
    """Its settings, as plain data."""
    keeps_state: bool
    """Some of the user's code may remember earlier days, which a saved day cannot restore."""
    days_ahead: int
    """How many days past a day its bids may read."""
    own_scenarios: bool
    """The user's code makes them."""
    end: dt.date

    @classmethod
    def of(cls, run: Run, known: dict[int, tuple[Dated, Rows]]) -> "Fingerprint":
        """`known` keeps the rows of inputs that several runs share."""
        inputs = {
            "company": run.genco,
            "market": market_settings(run.markets),
            "data": _data(run.markets),
            "strategy": run.strategy,
            "scenarios": run.scenarios,
        }
        found = {part: Description() for part in inputs}
        plain = {part: found[part].of(value) for part, value in inputs.items()} | {
            "dates": [str(run.period.start), int(run.seed)],
            "code": [text for description in found.values() for text in description.code()],
            "versions": deciding_versions(),
        }
        for source in (source for description in found.values() for source in description.dated):
            if id(source) not in known:
                known[id(source)] = source, Rows.of(source)
        bidder, maker = found["strategy"], found["scenarios"]
        subclasses = [k for k in (*bidder.foreign, *maker.foreign) if any(map(_is_ours, k.__mro__))]
        ahead = getattr(run.strategy, "days_ahead", 0)
        # `view.future` also holds the next day's prices, which are public by the end of a day.
        peeks = run.strategy.sees_future and bool(ahead or bidder.foreign)
        return cls(
            parts={part: digest(value) for part, value in plain.items()},
            rows={part: [known[id(s)][1] for s in d.dated] for part, d in found.items() if d.dated},
            strategy=plain["strategy"],
            keeps_state=any(getattr(kind, "keeps_state", True) for kind in subclasses),
            days_ahead=ahead + peeks,
            own_scenarios=bool(maker.foreign),
            end=run.period.end,
        )

    @cached_property
    def seen(self) -> dict[str, list[Seen]]:
        return {
            part: [rows.seen(self.end, self.days_ahead > 0) for rows in sources]
            for part, sources in self.rows.items()
        }

    @property
    def scenario_key(self) -> str | None:
        """The same for runs whose scenarios are the same; None if the user's code makes them."""
        parts = ("scenarios", "data", "dates")
        values = [seen.digest for part in parts for seen in self.seen.get(part, ())]
        return None if self.own_scenarios else digest([*map(self.parts.get, parts), values])
