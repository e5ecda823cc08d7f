"""A strategy or scenario method that is used again starts as it did the first time.

A backtest runs on the user's own object, so that what it learnt can be read afterwards. The next
one undoes what that run changed, and keeps whatever the user has set since.
"""

import copy
import inspect
import pickle
import weakref
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from types import MemberDescriptorType
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from gencosim.genco import GenCo
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.market.prices import Prices
from gencosim.market.readers.bids import RealBids
from gencosim.results.records import DayResult
from gencosim.view import View

T = TypeVar("T")

_ABSENT = object()
_DEEPEST = 8
_FROZEN = (DayResult, DeliveryDay, GenCo, Markets, Prices, RealBids, View)
"""Large, or with caches that fill when they are read, which is no change."""


class _Change(NamedTuple):
    before: object
    after: int
    """The digest of the value that the run left."""


_CHANGES: dict[int, dict[str, _Change]] = {}


def _attributes(thing: object) -> dict[str, Any]:
    slots = (
        key
        for kind in type(thing).__mro__
        for key, member in vars(kind).items()
        if isinstance(member, MemberDescriptorType) and hasattr(thing, key)
    )
    return {key: getattr(thing, key) for key in slots} | dict(getattr(thing, "__dict__", {}))


def _digest(value: Any, seen: set[int], depth: int = 0) -> int:
    """Differs once the value has changed, in place or not."""
    if value is None or isinstance(value, str | bytes | int | float | np.generic):
        return hash(repr(value))
    if isinstance(value, np.ndarray):
        return hash(value.tobytes())
    code = inspect.isroutine(value) or inspect.isclass(value) or inspect.ismodule(value)
    if id(value) in seen or depth > _DEEPEST or code or isinstance(value, _FROZEN):
        return id(value)
    seen.add(id(value))
    if isinstance(value, Mapping):
        parts = [*value.keys(), *value.values()]
    elif isinstance(value, list | tuple | set | frozenset | deque):
        parts = list(value)
    else:
        with suppress(Exception):  # Random generators and tables keep their state apart.
            table = isinstance(value, pd.Series | pd.DataFrame)
            return hash(pickle.dumps(pd.util.hash_pandas_object(value).values if table else value))
        parts = list(_attributes(value).values())
    return hash((type(value), *(_digest(part, seen, depth + 1) for part in parts)))


def _state(thing: object) -> dict[str, int]:
    return {key: _digest(value, {id(thing)}) for key, value in _attributes(thing).items()}


def _copies(thing: object) -> dict[str, object]:
    """Of its attributes. Those that share an object still do."""
    copies, memo = _attributes(thing), {id(thing): thing}
    for key, value in copies.items():
        if not isinstance(value, _FROZEN):
            with suppress(Exception):  # An open file, say, has no earlier state to go back to.
                copies[key], memo = copy.deepcopy(value, trial := dict(memo)), trial
    return copies


def _earlier(thing: object) -> dict[str, object]:
    """The values that runs have replaced, of the attributes that the user has not set since."""
    changes = _CHANGES.get(id(thing), {})
    now = _state(thing) if changes else {}
    return {key: c.before for key, c in changes.items() if now.get(key, 0) == c.after}


def _put_back(thing: object, earlier: Mapping[str, object]) -> None:
    for key, value in earlier.items():
        if value is not _ABSENT:
            object.__setattr__(thing, key, value)
        elif key in _attributes(thing):
            object.__delattr__(thing, key)


def unused(thing: T) -> T:
    """The object as it was before any backtest, for a study to copy. It is left as it is."""
    if earlier := _earlier(thing):
        _put_back(thing := copy.copy(thing), earlier)
        _put_back(thing, {key: value for key, value in _copies(thing).items() if key in earlier})
    return thing


@contextmanager
def afresh(thing: object, *, reset: bool) -> Iterator[None]:
    """Undo the last run's changes if `reset`, and note this run's."""
    if not hasattr(thing, "__weakref__") or isinstance(thing, type):
        yield
        return
    if id(thing) not in _CHANGES:
        weakref.finalize(thing, _CHANGES.pop, id(thing), None)
    earlier = _earlier(thing)
    if reset:
        _put_back(thing, earlier)
        earlier = {}
    began, before = _state(thing), _copies(thing) | earlier
    try:
        yield
    finally:
        ended = _state(thing)
        _CHANGES[id(thing)] = {
            key: _Change(before.get(key, _ABSENT), ended.get(key, 0))
            for key in began | ended
            if key in earlier or began.get(key) != ended.get(key)
        }
