"""The sections that only some comparisons have. A new one is a function, listed in `_SECTIONS`."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from gencosim.experiments.comparison import Comparison, places
from gencosim.experiments.comparison.causes import CAUSES
from gencosim.experiments.report import own_volume, tables
from gencosim.experiments.report.pictures import Picture, pictures
from gencosim.experiments.report.tables import Table, make_table

_SCORES = {"profit": "Profit a day", "cvar_95": "Daily CVaR"}
_MEANINGS = {
    "starts_and_stops": "A unit was on, off or in another mode where hindsight's was not: the "
    "margin of those periods, and the cost of starts and stops.",
    "output": "A unit was in the same mode as hindsight's, but made more or less.",
    "starts_or_output": "Both of those on one day, in a run that kept no margin by period.",
    "risk_limits": "The part of the loss in starts, stops and output that a CVaR, downside or "
    "emission term caused. It is measured against a risk-neutral strategy with the same scenarios, "
    "orders and markets, if there is one. Otherwise it is what the strategy planned to give up, or "
    "else that whole loss on the days when hindsight broke the daily limit and emitted more, "
    "which holds those days' forecast errors too.",
    "imbalance": "Energy delivered off position was settled at a worse price than the day-ahead.",
    "later_markets": "What intraday trades and reserve earned beyond the day-ahead price.",
    "shortfall": "The penalty on contracts that the bids left uncovered.",
    "own_volume": "What moving the price cost the strategy, beyond what it cost hindsight.",
}

Part = str | Mapping[str, str] | Table | Picture


class Section(NamedTuple):
    id: str
    link: str
    title: str
    parts: Sequence[Part]
    """In the order shown. Text is a remark, and a mapping explains terms. All is escaped."""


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
    parts: list[Part] = [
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
    parts: list[Part] = [*drawn, "A line joins runs that differ in one thing."]
    if keys := places.variant_keys(comparison.results.values()):
        rows = comparison.sweep()
        for key in keys:  # As written, and not rounded like money.
            rows[key] = [result.labels.get(key) for result in comparison.results.values()]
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


def _causes(comparison: Comparison) -> Section | None:
    rows = comparison.causes()
    if rows.empty:
        return None
    used = {key: name for key, name in CAUSES.items() if rows[key].any()}
    heads = {"loss_against_hindsight": "Loss", **used}
    if (rows["risk_limits_from"] != "no risk term").any():
        heads["risk_limits_from"] = "Risk limits are"
        used["risk_limits"] = CAUSES["risk_limits"]
    parts: list[Part] = [
        *pictures(comparison)["causes"],
        make_table("Causes (EUR)", rows, heads),
        "The causes add up to the loss; a negative one is a gain on hindsight. Energy is valued at "
        "the unmoved day-ahead price, so output that is held back or added for a later market "
        "shows as a loss here, and as a gain there.",
        {name: _MEANINGS[key] for key, name in used.items()},
    ]
    return Section("causes", "Causes", "Why each fell short of hindsight", parts)


def _own_volume(comparison: Comparison) -> Section | None:
    if not (table := own_volume.table(comparison)).rows:
        return None
    text = (
        "Prices are means over the energy sold in the day-ahead market. The cost is what the same "
        "volumes and contracts would have earned at the unmoved prices, less what they did "
        "earn. It is negative where the company sold less than its baseline, raising the price."
    )
    return Section("volume", "Own volume", "What the company's own volume cost it", [table, text])


def _accounts(comparison: Comparison) -> Section | None:
    if not any(result.days for result in comparison.results.values()):
        return None
    parts: list[Part] = ["These days are from an earlier gencosim, which did not split the profit."]
    if (table := tables.accounts(comparison)).rows:
        parts = [
            table,
            "A unit is credited the market price for all its energy, and a contract shows what it "
            "paid beyond that price. Free allowances and shortfall penalties belong to neither.",
        ]
    return Section("accounts", "Accounts", "Where the profit was made", parts)


def _orders(comparison: Comparison) -> Section | None:
    if not (table := tables.orders(comparison)).rows:
        return None
    text = (
        "An order with blocks counts as accepted if any block was, and a ladder without a "
        "condition if any of it was matched."
    )
    return Section("orders", "Orders", "How often orders were accepted", [table, text])


_SECTIONS = (_test, _sweep, _causes, _own_volume, _accounts, _orders)


def of(comparison: Comparison) -> list[Section]:
    return [section for make in _SECTIONS if (section := make(comparison))]
