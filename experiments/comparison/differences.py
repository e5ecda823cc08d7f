"""Every pair's difference in daily profit, and whether it stands out from noise."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.bootstrap import margins
from gencosim.experiments.comparison.groups import Group, column

CONFIDENCE = 0.95
HIGHER = "higher"
NOISE = "not distinguishable from noise"
TOO_FEW = "too few days to tell"
SAME = "the same every day"
_COLUMNS = ["strategy", "against", "days", "difference_per_day", "low", "high", "conclusion"]


def difference_table(groups: Sequence[Group], seed: int) -> pd.DataFrame:
    """A row a pair of one group, with the higher earner as `strategy`."""
    pairs = [len(group.results) * (len(group.results) - 1) // 2 for group in groups]
    rows = []
    for group, count in zip(groups, pairs, strict=True):
        if count:
            # Groups share no resamples, so they split the chance of an error by their pairs.
            rows += _rows(group, seed, 1 - (1 - CONFIDENCE) * count / sum(pairs))
    return pd.DataFrame(rows, columns=[*_COLUMNS, "price_data"])


def _rows(group: Group, seed: int, confidence: float) -> list[tuple[object, ...]]:
    results = sorted(group.results, key=lambda r: -round(column(r, "profit").sum(), 2))
    profits = np.column_stack([column(result, "profit") for result in results])
    higher, lower = np.triu_indices(len(results), 1)
    daily = profits[:, higher] - profits[:, lower]
    same = np.abs(daily).max(axis=0) < 0.005
    margin = np.zeros(same.size)
    if not same.all():
        margin[~same] = margins(daily[:, ~same], np.random.default_rng(seed), confidence)
    mean = np.where(same, 0, daily.mean(axis=0))
    conclusions = np.select([same, np.isinf(margin), mean > margin], [SAME, TOO_FEW, HIGHER], NOISE)
    margin[np.isinf(margin)] = np.nan
    figures = np.round([mean, mean - margin, mean + margin], 2).T
    return [
        (results[a].name, results[b].name, group.days, *row, str(text), results[a].price_data)
        for a, b, row, text in zip(higher, lower, figures, conclusions, strict=True)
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
    return pd.concat([above[_COLUMNS[3:]], turned[_COLUMNS[3:]]])
