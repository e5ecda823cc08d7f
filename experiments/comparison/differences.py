"""Every pair's difference in daily profit, and whether it stands out from noise."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.bootstrap import CENT, held, intervals
from gencosim.experiments.comparison.groups import Group, column
from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.results.result import Result

CONFIDENCE = 0.95
MOST_PAIRS = 20_000
"""Past this, only the pairs that hold a group's best are listed."""
HIGHER = "higher"
NOISE = "not distinguishable from noise"
TOO_FEW = "too few days to tell"
SAME = "the same every day"
_FINDING = ["difference_per_day", "low", "high", "conclusion"]
_COLUMNS = ["strategy", "against", "days", "days_ahead", *_FINDING, "price_data", "days_behind"]
_MOST_STEPS = 64


class _Pair(NamedTuple):
    higher: Result
    lower: Result
    daily: Floats


def judge(daily: Sequence[Floats], family: int, families: int = 1) -> pd.DataFrame:
    """A row for each series of differences, in a `family` of so many that are tested together.

    Holm's (1979) steps keep the chance of any false alarm: a difference that is found leaves its
    share of that chance to the others. Each has the interval of the step that decided it.
    A simulation passes several `families` of equal size, one after the other.
    """
    family = max(1, family)
    sizes = np.unique(np.geomspace(1, family, _MOST_STEPS).round())
    bounds = np.empty((2, sizes.size, len(daily)))
    lengths = np.array([series.size for series in daily])
    stands = np.zeros(len(daily), bool)
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        columns = np.column_stack([daily[n] for n in alike.tolist()])
        bounds[..., alike] = intervals(columns, 1 - (1 - CONFIDENCE) / sizes)
        stands[alike] = held(columns)
    found = (bounds[0] > 0) | stands
    step = np.concatenate(
        [
            _steps([daily[n] for n in members], found[:, members], sizes)
            for members in np.split(np.arange(len(daily)), families)
        ]
    )
    same, each = np.array([np.abs(series).max() < CENT for series in daily]), np.arange(len(daily))
    low, high = bounds[:, step, each]
    figures = np.where(same, 0, [[series.mean() for series in daily], low, high])
    conclusion = np.select([same, np.isnan(low), found[step, each]], [SAME, TOO_FEW, HIGHER], NOISE)
    days = {
        "days": lengths,
        "days_ahead": [(series >= CENT).sum() for series in daily],
        "days_behind": [(series <= -CENT).sum() for series in daily],
    }
    finding = *figures.round(2) + 0.0, conclusion
    return pd.DataFrame(days | dict(zip(_FINDING, finding, strict=True)))


def _steps(daily: Sequence[Floats], found: Bools, sizes: Floats) -> Ints:
    """For each series, which of the family's `sizes` decides it. `found` has a row a size."""
    at = sizes.size - 1
    step = np.full(len(daily), at)
    while True:
        # Twins repeat each other's differences, which count once.
        decided = {daily[n].round(2).tobytes() for n in np.flatnonzero(found[at]).tolist()}
        lower = int(np.searchsorted(sizes, sizes[-1] - len(decided)))
        if lower >= at:
            return step
        step[~found[at]] = lower
        at = lower


def difference_table(groups: Sequence[Group]) -> pd.DataFrame:
    """A row a pair of one group, with the higher earner as `strategy`.

    Pairs with hindsight are a family of their own, so that a yardstick widens no rival's interval.
    """
    every = sum(math.comb(len(group.results), 2) for group in groups) <= MOST_PAIRS
    pairs = [pair for group in groups for pair in _pairs(group, every)]
    if not pairs:
        return pd.DataFrame(columns=_COLUMNS)
    rivals = sum(_distinct_pairs(group.ranked) for group in groups)
    families = rivals, sum(_distinct_pairs(group.results) for group in groups) - rivals
    members: dict[bool, list[int]] = {}
    for number, (higher, lower, _) in enumerate(pairs):
        members.setdefault(higher.hindsight or lower.hindsight, []).append(number)
    table = pd.concat(
        judge([pairs[n].daily for n in numbers], families[yardstick]).set_axis(numbers)
        for yardstick, numbers in members.items()
    ).sort_index()
    table["strategy"] = [pair.higher.name for pair in pairs]
    table["against"] = [pair.lower.name for pair in pairs]
    table["price_data"] = [pair.higher.price_data for pair in pairs]
    return table[_COLUMNS].reset_index(drop=True)


def _distinct_pairs(results: Sequence[Result]) -> int:
    """A twin adds no test."""
    return math.comb(len({tuple(column(result, "profit").round(2)) for result in results}), 2)


def _pairs(group: Group, every: bool) -> Iterator[_Pair]:
    profits = {result: column(result, "profit") for result in group.results}
    order = sorted(profits, key=lambda result: -round(profits[result].sum(), 2))
    best = order.index((group.ranked or order)[0])
    with_best = (sorted((n, best)) for n in range(len(order)) if n != best)
    for a, b in combinations(range(len(order)), 2) if every else with_best:
        yield _Pair(order[a], order[b], profits[order[a]] - profits[order[b]])


def against(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """The rows of `table` that hold `name`, as each other strategy's profit less that of `name`."""
    above = table[table["against"] == name].set_index("strategy")
    below = table[table["strategy"] == name].set_index("against")
    turned = below.assign(
        difference_per_day=0.0 - below["difference_per_day"],
        low=0.0 - below["high"],
        high=0.0 - below["low"],
        conclusion=below["conclusion"].replace(HIGHER, "lower"),
    )
    return pd.concat([above[_FINDING], turned[_FINDING]])
