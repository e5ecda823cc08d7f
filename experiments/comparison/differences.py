"""Every pair's difference in daily profit, and whether it stands out from noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.bootstrap import intervals
from gencosim.experiments.comparison.groups import Group, column

CONFIDENCE = 0.95
HIGHER = "higher"
NOISE = "not distinguishable from noise"
TOO_FEW = "too few days to tell"
SAME = "the same every day"
_FINDING = ["difference_per_day", "low", "high", "conclusion"]
_COLUMNS = ["strategy", "against", "days", "days_ahead", *_FINDING, "price_data"]


def difference_table(groups: Sequence[Group], seed: int) -> pd.DataFrame:
    """A row a pair of one group, with the higher earner as `strategy`."""
    pairs = [len(group.results) * (len(group.results) - 1) // 2 for group in groups]
    rows = []
    for group, count in zip(groups, pairs, strict=True):
        if count:
            # Groups share no resamples, so they split the chance of an error by their pairs.
            rows += _rows(group, seed, 1 - (1 - CONFIDENCE) * count / sum(pairs))
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(group: Group, seed: int, confidence: float) -> list[tuple[object, ...]]:
    results = sorted(group.results, key=lambda r: -round(column(r, "profit").sum(), 2))
    profits = np.column_stack([column(result, "profit") for result in results])
    higher, lower = np.triu_indices(len(results), 1)
    daily = profits[:, higher] - profits[:, lower]
    same = np.abs(daily).max(axis=0) < 0.005
    mean, low, high = figures = np.zeros((3, same.size))
    if not same.all():
        mean[~same] = daily[:, ~same].mean(axis=0)
        low[~same], high[~same] = intervals(
            daily[:, ~same], np.random.default_rng(seed), confidence
        )
    conclusions = np.select([same, np.isnan(low), low > 0], [SAME, TOO_FEW, HIGHER], NOISE)
    ahead, prices = (daily >= 0.005).sum(axis=0), results[0].price_data
    rows = zip(higher, lower, ahead, figures.round(2).T, conclusions, strict=True)
    return [
        (results[a].name, results[b].name, group.days, days, *interval, str(text), prices)
        for a, b, days, interval, text in rows
    ]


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
