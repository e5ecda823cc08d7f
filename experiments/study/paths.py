"""Keys of a study written as one text, `futures.Q4.mw`: finding them, and setting them."""

import copy
import re
from collections.abc import Iterator, Mapping
from typing import Any

from gencosim.experiments.study import fleet
from gencosim.experiments.study.keys import Table, composed
from gencosim.market.errors import InputError
from gencosim.market.spec import suggest

Steps = tuple[str | int, ...]
_NAMED_TABLES = (("strategies",), ("series",))


def _children(node: Table | list[Any]) -> dict[str, str | int]:
    """By the word that names each: a key, an item's `name`, or its number from 1."""
    if isinstance(node, dict):
        return {composed(key): key for key in node}
    names = [item.get("name") if isinstance(item, dict) else None for item in node]
    return {composed(n) if isinstance(n, str) else str(i + 1): i for i, n in enumerate(names)}


def _deepest(node: Any, rest: str, steps: Steps) -> Iterator[tuple[Steps, Any, str]]:
    """Every way to follow the text as far as it goes: names may hold dots themselves."""
    children = _children(node) if isinstance(node, dict | list) and rest else {}
    onward = [word for word in children if rest == word or rest.startswith(f"{word}.")]
    for word in onward:
        step = children[word]
        yield from _deepest(node[step], rest[len(word) + 1 :], (*steps, step))
    if not onward:
        yield steps, node, rest


def find(document: Table, key: str) -> Steps:
    """The way to a key. The key need not be there yet, but a unit, contract or strategy must."""
    if "." not in key or re.search(r"^\.|\.$|[\x00-\x1f]", key):
        raise InputError('write a key as table, name and key, such as "futures.Q4.mw"')
    steps, node, rest = min(_deepest(document, composed(key), ()), key=lambda way: len(way[2]))
    if not rest:
        return steps
    here = key[: -len(rest) - 1]
    if isinstance(node, list) or steps in _NAMED_TABLES:
        name = rest.rpartition(".")[0]
        if not name:
            raise InputError(
                f'name one of {", ".join(_children(node))}, as in "{here}.NAME.{rest}"'
            )
        raise InputError(f'{here} has no "{name}"; {suggest(name, _children(node))}')
    if not isinstance(node, dict):
        raise InputError(f'{here} is {node!r}, not a table with a key "{rest}"')
    if not steps and rest.count(".") > 1 and rest.partition(".")[0] in fleet.SECTIONS:
        kind, _, name = rest.rpartition(".")[0].partition(".")
        raise InputError(f'there is no [[{kind}]] named "{name}"')
    return (*steps, *([rest] if steps == ("fuel_prices",) else rest.split(".")))


def with_values(document: Table, values: Mapping[Steps, object]) -> Table:
    """A copy that shares what did not change."""
    changed = dict(document)
    for steps, value in values.items():
        node: Any = changed
        for step in steps[:-1]:
            node[step] = copy.copy(node.get(step, {}) if isinstance(node, dict) else node[step])
            node = node[step]
        node[steps[-1]] = value
    return changed
