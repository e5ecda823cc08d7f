"""`[sweep.set]`: the documents that a study stands for, and how many runs they come to."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gencosim.experiments.study.classes import check_name, labelled
from gencosim.experiments.study.keys import Table, table, within
from gencosim.experiments.study.paths import Steps, find, with_values
from gencosim.market.errors import InputError
from gencosim.market.limits import Limit

_RUNS = Limit(10_000, "runs", "sweep fewer values, or split the study")
_SWEPT_ELSEWHERE: dict[str, list[Steps]] = {
    "seeds": [("backtest", "seed")],
    "periods": [("backtest", "start"), ("backtest", "end")],
    "scenarios": [("scenarios",)],
}


class Axis(NamedTuple):
    key: str
    steps: Steps
    values: list[Any]


def check_size(runs: int) -> None:
    _RUNS.check(runs, "sweep")


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}={_text(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, list) else str(value)


def _flat(keys: Table, before: str = "") -> Iterator[tuple[str, object]]:
    """Without its quotes, TOML reads a dotted key as tables within tables."""
    for key, value in keys.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{before}{key}.")
        else:
            yield before + key, value


def _axis(document: Table, key: str, values: Any) -> Axis:
    steps = find(document, key)
    if steps[0] in ("sweep", "title") or (steps[0] == "strategies" and len(steps) < 3):
        raise InputError("this cannot be swept")
    if not isinstance(values, list) or not values:
        raise InputError(f"must be a list of values, not {values!r}")
    if len(texts := [_text(value) for value in values]) > len(set(texts)):
        raise InputError("a value comes twice")
    for name, taken in _SWEPT_ELSEWHERE.items():
        if document["sweep"].get(name) and any(steps[: len(way)] == way for way in taken):
            raise InputError(f"sweep.{name} varies this already; keep one")
    return Axis(key, steps, values)


def _points(document: Table, axes: Sequence[Axis]) -> Iterator[tuple[dict[str, str], Table]]:
    for values in itertools.product(*(axis.values for axis in axes)):
        chosen = list(zip(axes, values, strict=True))
        labels = {axis.key: _text(value) for axis, value in chosen}
        yield labels, with_values(document, {axis.steps: value for axis, value in chosen})


def _count(values: object) -> int:
    """Where a list is expected. Whatever else is there is refused when it is read."""
    return max(1, len(values)) if isinstance(values, list) else 1


def _own_grid(keys: object) -> int:
    """The combinations in the `sweep` of a strategy and those of its risk terms."""
    if not isinstance(keys, dict):
        return 1
    own, terms = keys.get("sweep"), keys.get("risk")
    size = math.prod(map(_count, own.values())) if isinstance(own, dict) else 1
    return size * (math.prod(map(_own_grid, terms)) if isinstance(terms, list) else 1)


@dataclass(frozen=True)
class Grid:
    """A strategy's keys and the scenarios' make rivals. All others make variants of the study."""

    document: Table
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, document: Table) -> "Grid":
        axes: list[Axis] = []
        for key, values in _flat(
            table(table(document.get("sweep"), "sweep").get("set"), "sweep.set")
        ):
            with within(f'sweep.set: "{key}"'):
                axis = _axis(document, key, values)
                for other in axes:
                    if all(a == b for a, b in zip(axis.steps, other.steps, strict=False)):
                        raise InputError(f'"{other.key}" varies this already; keep one')
            axes.append(axis)
        check_size(math.prod(len(a.values) for a in axes if a.steps[0] != "strategies"))
        return cls(document, tuple(axes))

    def _under(self, *steps: str) -> list[Axis]:
        return [axis for axis in self.axes if axis.steps[: len(steps)] == steps]

    def _named(self, *steps: str) -> Iterator[tuple[list[str], Any]]:
        """One table, once for each combination of its swept keys."""
        skipped = len(".".join(steps)) + 1
        for labels, node in _points(self.document, self._under(*steps)):
            for step in steps:
                node = node[step]
            yield [f"{key[skipped:]}={text}" for key, text in labels.items()], node

    def strategies(self) -> object:
        """The `[strategies]` table, with one entry for each setting. Checks the sweep's size."""
        section = self.document.get("strategies")
        if not isinstance(section, dict):
            return section
        sweep = table(self.document.get("sweep"), "sweep")
        # Scenarios multiply only the strategies that use them, which is known once they are built.
        times = math.prod(_count(sweep.get(key)) for key in ("seeds", "periods"))
        times *= math.prod(len(axis.values) for axis in self._world)
        sizes = {n: math.prod(len(a.values) for a in self._under("strategies", n)) for n in section}
        check_size(times * sum(size * _own_grid(section[name]) for name, size in sizes.items()))
        expanded: Table = {}
        for name in section:
            for labels, keys in self._named("strategies", name):
                with within("strategies"):
                    check_name(full := labelled(name, labels), expanded)
                expanded[full] = keys
        check_size(times * sum(map(_own_grid, expanded.values())))
        return expanded

    def scenarios(self) -> dict[str, Table]:
        """The `[scenarios]` table for each setting, or nothing if none of its keys is swept."""
        if not self._under("scenarios"):
            return {}
        return {", ".join(labels): keys for labels, keys in self._named("scenarios")}

    @property
    def _world(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.steps[0] not in ("strategies", "scenarios")]

    def variants(self) -> list[tuple[dict[str, str], Table]]:
        """Each variant's labels and document. A study without any has one, with no labels."""
        return list(_points(self.document, self._world))
