"""Every pair's difference in daily profit, and whether it stands out from noise."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.bootstrap import CENT, intervals, unbroken
from gencosim.experiments.comparison.groups import Group, column
from gencosim.market.arrays import Floats
from gencosim.results.result import Result

CONFIDENCE = 0.95
MOST_PAIRS = 20_000
"""Past this, only the pairs that hold a group's best are listed."""
HIGHER = "higher"
NOISE = "not distinguishable from noise"
TOO_FEW = "too few days to tell"
SAME = "the same every day"
_FINDING = ["difference_per_day", "low", "high", "conclusion"]
_COLUMNS = ["strategy", "against", "days", "days_ahead", *_FINDING, "price_data"]


class _Pair(NamedTuple):
    higher: Result
    lower: Result
    daily: Floats


def judge(daily: Floats, family: int) -> pd.DataFrame:
    """A row for each column of `daily`, which is one of `family` differences tested together."""
    same = np.abs(daily).max(axis=0) < CENT
    # Bonferroni's share of the chance of an error holds however the pairs depend on each other.
    low, high = np.where(same, 0, intervals(daily, 1 - (1 - CONFIDENCE) / max(1, family)))
    cases = [same, np.isnan(low), (low > 0) | unbroken(daily)]
    figures = np.where(same, 0, daily.mean(axis=0)), low, high
    finding = *np.round(figures, 2) + 0.0, np.select(cases, [SAME, TOO_FEW, HIGHER], NOISE)
    days = {"days": len(daily), "days_ahead": (daily >= CENT).sum(axis=0)}
    return pd.DataFrame(days | dict(zip(_FINDING, finding, strict=True)))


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
    batches: dict[tuple[int, int], list[int]] = {}
    for number, (higher, lower, daily) in enumerate(pairs):
        family = families[higher.hindsight or lower.hindsight]
        batches.setdefault((daily.size, family), []).append(number)
    table = pd.concat(
        judge(np.column_stack([pairs[n].daily for n in numbers]), family).set_axis(numbers)
        for (_, family), numbers in batches.items()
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
