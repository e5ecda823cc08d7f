"""A strategy or scenario method that is used again starts as it did the first time.

A backtest runs on the user's own object, so that what it learnt can be read afterwards. The next
one undoes what that run changed, and keeps whatever the user has set since.
"""

import copy
import pickle
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import numpy as np

_ABSENT = object()
_DEEPEST = 8


class _Change(NamedTuple):
    before: object
    after: int
    """The digest of the value that the run left."""


_CHANGES: dict[int, dict[str, _Change]] = {}


def _digest(value: Any, seen: set[int], depth: int = 0) -> int:
    """Differs once the value has changed, in place or not."""
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        return hash(repr(value))
    if isinstance(value, np.ndarray):
        return hash(value.tobytes())
    if id(value) in seen or depth > _DEEPEST or callable(value):
        return id(value)
    seen.add(id(value))
    parts: list[Any] = [getattr(value, "__dict__", None)]
    if isinstance(value, Mapping):
        parts = [*value.keys(), *value.values()]
    elif isinstance(value, list | tuple | set | frozenset):
        parts = list(value)
    else:
        with suppress(Exception):  # Random generators, queues and tables keep their state apart.
            return hash(pickle.dumps(value))
    return hash((type(value), *(_digest(part, seen, depth + 1) for part in parts)))


def _state(thing: object) -> dict[str, int]:
    return {key: _digest(value, {id(thing)}) for key, value in vars(thing).items()}


def _copy(value: object, owner: object) -> object:
    try:
        return copy.deepcopy(value, {id(owner): owner})
    except Exception:  # An open file, say, which has no earlier state to go back to.
        return value


@contextmanager
def afresh(thing: object, *, reset: bool) -> Iterator[None]:
    """Undo the last run's changes if `reset`, and note this run's."""
    if not hasattr(thing, "__dict__") or not hasattr(thing, "__weakref__"):
        yield
        return
    if id(thing) not in _CHANGES:
        weakref.finalize(thing, _CHANGES.pop, id(thing), None)
    own, now = vars(thing), _state(thing)
    earlier = {
        k: c.before for k, c in _CHANGES.get(id(thing), {}).items() if now.get(k, 0) == c.after
    }
    while reset and earlier:
        key, value = earlier.popitem()
        own[key] = value
        if value is _ABSENT:
            del own[key]
    began, before = (
        _state(thing),
        {key: _copy(value, thing) for key, value in own.items()} | earlier,
    )
    try:
        yield
    finally:
        ended = _state(thing)
        changed = [
            key for key in began | ended if key in earlier or began.get(key) != ended.get(key)
        ]
        _CHANGES[id(thing)] = {
            key: _Change(before.get(key, _ABSENT), ended.get(key, 0)) for key in changed
        }
