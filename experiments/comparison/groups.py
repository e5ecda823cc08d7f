"""Which results can fairly be set against each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from gencosim.experiments.comparison import places
from gencosim.market.arrays import Floats
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.units import POLLUTANTS

_Market = tuple[tuple[object, ...], ...]
_Variant = frozenset[tuple[str, str]]
_CONTRACT_CASH = ("bilateral_income", "futures_settlement", "contract_settlement")


def column(result: Result, key: str) -> Floats:
    """One column of `result.daily`. It is NaN on days that lack it."""
    return np.array([day.totals.get(key, np.nan) for day in result.days], dtype=float)


def period(result: Result) -> str:
    first, last = result.days[0].day, result.days[-1].day
    return str(first) if first == last else f"{first} to {last}"


def _mean_price(day: DayResult) -> float | None:
    """The home zone's, as it was before the company's own bids moved it."""
    mean, historical = day.totals.get("mean_price"), day.series.get("historical_price")
    if (
        mean is None
        or historical is None
        or np.array_equal(price := day.series["price"], historical)
    ):
        return mean
    at_home = np.abs(price.mean(axis=1) - mean) < 1e-6
    return round(float(historical[at_home][0].mean()), 6) if at_home.any() else mean


def _market(result: Result) -> _Market:
    """Tells the days and prices that a result was run on from any others."""
    return tuple((day.day, _mean_price(day), result.synthetic) for day in result.days)


def _variant(result: Result) -> _Variant:
    return frozenset(places.variant(result).items())


def _limits_emissions(result: Result) -> bool:
    promises = {f"{name[:3]}_{term}" for name in POLLUTANTS for term in ("gamma", "budget")}
    return any(not promises.isdisjoint(day.totals) for day in result.days)


@dataclass(frozen=True, eq=False)
class Group:
    """Results over the same days and prices, and of the same variant of a sweep."""

    results: tuple[Result, ...]
    wanted_baseline: str | None = None

    @property
    def days(self) -> int:
        return len(self.results[0].days)

    @property
    def period(self) -> str:
        return period(self.results[0])

    @property
    def variant(self) -> _Variant:
        return _variant(self.results[0])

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
    members: dict[tuple[_Market, _Variant], list[Result]] = {}
    for result in results:
        if result.days:
            members.setdefault((_market(result), _variant(result)), []).append(result)
    groups = [Group(tuple(group), baseline) for group in members.values()]
    return sorted(groups, key=lambda group: (-len(group.results), -group.days))


def yardsticks(results: Sequence[Result]) -> dict[str, Result]:
    """For each result that has one, a run with hindsight of its company, days and prices.

    A run that stopped early is measured against the first days of a longer one. Where several
    fit, their names end with the swept settings, so the nearest ending is taken.
    """
    candidates: dict[object, list[tuple[Result, _Market]]] = {}
    for result in results:
        if result.hindsight:
            candidates.setdefault(_world(result), []).append((result, _market(result)))
    found = {}
    for result in results:
        market = _market(result)
        fits = [
            other
            for other, theirs in candidates.get(_world(result), ())
            if market and theirs[: len(market)] == market and _same_company(result, other)
        ]
        if fits:
            found[result.name] = max(fits, key=lambda r: (r is result, _shared_ending(r, result)))
    return found


def _world(result: Result) -> object:
    return _variant(result), result.labels.get("seed")


def _same_company(one: Result, other: Result) -> bool:
    """Results from outside a sweep have no labels to tell; but at the same prices, the same
    contracts pay the same whatever is bid."""
    return one.technologies == other.technologies and not any(
        any(abs(a.totals.get(key, 0) - b.totals.get(key, 0)) > 0.01 for key in _CONTRACT_CASH)
        and np.array_equal(a.series["price"], b.series["price"])
        for a, b in zip(one.days, other.days, strict=False)
    )


def _shared_ending(one: Result, other: Result) -> int:
    letters = zip(reversed(one.name), reversed(other.name), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], letters)))
