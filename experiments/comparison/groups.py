"""Which results can fairly be set against each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.results.result import Result
from gencosim.units import POLLUTANTS

_Market = tuple[tuple[object, ...], ...]


def column(result: Result, key: str) -> Floats:
    """One column of `result.daily`. It is NaN on days that lack it."""
    return np.array([day.totals.get(key, np.nan) for day in result.days], dtype=float)


def period(result: Result) -> str:
    first, last = result.days[0].day, result.days[-1].day
    return str(first) if first == last else f"{first} to {last}"


def _market(result: Result) -> _Market:
    """Tells the days and prices that a result was run on from any others."""
    return tuple((day.day, day.totals.get("mean_price"), result.synthetic) for day in result.days)


def _limits_emissions(result: Result) -> bool:
    promises = {f"{name[:3]}_{term}" for name in POLLUTANTS for term in ("gamma", "budget")}
    return any(not promises.isdisjoint(day.totals) for day in result.days)


@dataclass(frozen=True, eq=False)
class Group:
    """Results over the same days and prices."""

    results: tuple[Result, ...]
    wanted_baseline: str | None = None

    @property
    def days(self) -> int:
        return len(self.results[0].days)

    @property
    def period(self) -> str:
        return period(self.results[0])

    @cached_property
    def ranked(self) -> list[Result]:
        """The strategies without hindsight, highest profit first."""
        rivals = [result for result in self.results if not result.hindsight]
        return sorted(rivals, key=lambda result: -round(column(result, "profit").sum(), 2))

    @cached_property
    def baseline(self) -> Result:
        """The one the user named; else the first that has no hindsight and no emission term."""
        return min(
            self.results,
            key=lambda r: (r.name != self.wanted_baseline, r.hindsight, _limits_emissions(r)),
        )


def like_with_like(results: Sequence[Result], baseline: str | None) -> list[Group]:
    """The results that have days, in groups; the largest, then the longest, comes first."""
    members: dict[_Market, list[Result]] = {}
    for result in results:
        if result.days:
            members.setdefault(_market(result), []).append(result)
    groups = [Group(tuple(group), baseline) for group in members.values()]
    return sorted(groups, key=lambda group: (-len(group.results), -group.days))


def yardsticks(results: Sequence[Result]) -> dict[str, Result]:
    """For each result that has one, a run with hindsight of its units, days and prices.

    A run that stopped early is measured against the first days of a longer one. A sweep may hold
    several that fit; their names end with the swept settings, so the nearest ending is taken.
    """
    candidates = [(result, _market(result)) for result in results if result.hindsight]
    found = {}
    for result in results:
        market = _market(result)
        fits = [
            other
            for other, theirs in candidates
            if market and theirs[: len(market)] == market
            if other.technologies == result.technologies
        ]
        if fits:
            found[result.name] = max(fits, key=lambda r: (r is result, _shared_ending(r, result)))
    return found


def _shared_ending(one: Result, other: Result) -> int:
    letters = zip(reversed(one.name), reversed(other.name), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], letters)))
