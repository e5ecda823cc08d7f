"""The sections that only some comparisons have. A new one is a function, listed in `_SECTIONS`."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from gencosim.experiments.comparison import Comparison, places
from gencosim.experiments.report import tables
from gencosim.experiments.report.pictures import Picture, pictures
from gencosim.experiments.report.tables import Table, make_table

_SCORES = {"profit": "Profit a day", "cvar_95": "Daily CVaR"}


class Section(NamedTuple):
    id: str
    link: str
    title: str
    parts: Sequence[str | Table | Picture]
    """In the order shown. Text is a remark, and is escaped like all else."""


def _test(comparison: Comparison) -> Section | None:
    if (tested := comparison.tested) is None:
        return None
    rows = comparison.tuning()
    for stage in ("tune", "test"):
        rows[stage] = (
            rows[f"{stage}_first_day"].map(str) + " to " + rows[f"{stage}_last_day"].map(str)
        )
    score = _SCORES[rows["by"].iloc[0]]
    chosen = {"tune": "Tuned on", "tune_days": "Days", "setting": "Chosen", "tune_score": score}
    judged = {"test": "Tested on", "test_days": "Days", "setting": "Setting", "test_score": score}
    judged |= {"test_rank": "Rank", "settings": "Out of"}
    parts: list[str | Table | Picture] = [
        "A setting is chosen on days that were settled before the test's first bids. It then takes "
        "over its own run, with the units as that run left them.",
        make_table("Tuning: the choices, on the days that they saw (EUR)", rows, chosen),
        make_table("Test: the same choices, on later days (EUR)", rows, judged),
        tables.ranking(tested, "Test: ranking on those later days (EUR)"),
        tables.pairs(tested)._replace(caption="Test: lead or noise (EUR a day)"),
        *pictures(comparison)["test"],
    ]
    return Section("test", "Tune, then test", "Tune, then test", parts)


def _sweep(comparison: Comparison) -> Section | None:
    if not (drawn := pictures(comparison)["sweep"]):
        return None
    parts: list[str | Table | Picture] = [*drawn, "A line joins runs that differ in one thing."]
    if keys := places.variant_keys(comparison.results.values()):
        rows = comparison.sweep()
        rows["loss"] = rows["loss_against_hindsight"] / rows["days"]
        rows.index = pd.Index(
            [places.name_without(result, keys) for result in comparison.results.values()],
            name="strategy",
        )
        rows = rows.loc[rows.index.unique()]
        heads = {key: key for key in keys} | {"profit_per_day": "Profit a day"}
        heads |= {"cvar_95": "Daily CVaR", "max_drawdown": "Deepest drawdown"}
        parts += [
            make_table("Variants (EUR)", rows, heads | {"loss": "Below hindsight, a day"}),
            "Each variant's hindsight has the same fleet, contracts and market.",
        ]
    return Section("sweep", "Sweep", "Profit against risk over the sweep", parts)


_SECTIONS = (_test, _sweep)


def of(comparison: Comparison) -> list[Section]:
    return [section for make in _SECTIONS if (section := make(comparison))]
