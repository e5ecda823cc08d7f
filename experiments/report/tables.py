"""The report's tables, as plain text that the template escapes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

from gencosim.experiments.comparison import Comparison
from gencosim.results.records import Account
from gencosim.simulation.ledger import COSTS, INCOMES

_MOST_PAIRS = 500
_POLLUTANTS = {"so2": ("SO₂", "kg"), "nox": ("NOₓ", "kg"), "co2": ("CO₂", "t")}


class Table(NamedTuple):
    caption: str
    head: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    """By column. Numbers are set to the right."""


def number(value: float, decimals: int = 0) -> str:
    # Adding zero turns -0.0 into 0.0.
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "\u2212")


def percent(share: float, decimals: int = 1) -> str:
    return number(100 * share, decimals) + "\u00a0%"


def ledger_name(key: str) -> str:
    return key.replace("_", " ").capitalize().replace("Co2", "CO₂")


def account_name(account: Account) -> str:
    return f"{account.name} ({account.kind.replace('_', ' ')})"


def _two_decimals(value: float) -> str:
    return number(value, 2)


def make_table(
    caption: str,
    frame: pd.DataFrame,
    heads: Mapping[str, str] | None = None,
    formats: Mapping[str, Callable[[Any], str]] | None = None,
) -> Table:
    """`heads` picks and names the columns; those without any value are left out."""
    heads = {str(key): str(key) for key in frame} if heads is None else heads
    keys = [key for key in heads if frame[key].notna().any()]
    is_text = [not pd.api.types.is_numeric_dtype(frame[key]) for key in keys]
    columns = [[str(name) for name in frame.index]]
    for key, text in zip(keys, is_text, strict=True):
        show = (formats or {}).get(key, str if text else number)
        columns.append(["\u2013" if pd.isna(value) else show(value) for value in frame[key]])
    head = [str(frame.index.name).capitalize(), *(heads[key] for key in keys)]
    return Table(caption, head, [list(row) for row in zip(*columns, strict=True)], [True, *is_text])


def _ranked(comparison: Comparison) -> pd.DataFrame:
    summary = comparison.summary().sort_values(["group", "rank"], kind="stable")
    summary["period"] = summary["first_day"].map(str) + " to " + summary["last_day"].map(str)
    summary["period"] = summary["period"].where(summary["days"] > 0)
    return summary


def ranking(comparison: Comparison, caption: str = "Ranking (EUR)") -> Table:
    summary = _ranked(comparison)
    apart = {"group": "Group", "period": "Period", "days": "Days", "price_data": "Prices"}
    heads = {
        **(apart if len(comparison.groups) > 1 else {}),
        "rank": "Rank",
        "profit": "Profit",
        "profit_per_day": "Profit a day",
        "against_best": "Against the best",
        "loss_against_hindsight": "Loss against hindsight",
        "flagged_days": "Flagged days",
    }
    return make_table(caption, summary, heads)


def parts(comparison: Comparison) -> Table:
    summary = _ranked(comparison)
    summary[list(COSTS)] *= -1
    used = [key for key in (*INCOMES, *COSTS) if summary[key].abs().sum()]
    heads = {key: ledger_name(key) for key in used}
    return make_table("Parts of profit (EUR)", summary, heads | {"profit": "Profit"})


def pairs(comparison: Comparison) -> Table:
    table = comparison.differences().set_index("strategy")
    heads = {"against": "Against", "days": "Days", "days_ahead": "Days ahead"}
    heads |= {
        "days_behind": "Days behind",
        "difference_per_day": "Difference",
        "low": "From",
        "high": "To",
        "conclusion": "Conclusion",
    }
    shown = f"The first {_MOST_PAIRS} of {len(table):,} pairs"
    caption = "Every pair" if len(table) <= _MOST_PAIRS else shown
    return make_table(f"{caption} (EUR a day)", table.head(_MOST_PAIRS), heads)


def risk(comparison: Comparison) -> Table:
    heads = {"profit_per_day": "Profit a day", "var_95": "Daily VaR", "cvar_95": "Daily CVaR"}
    heads |= {"max_drawdown": "Deepest drawdown", "starts": "Starts", "solve_s": "Solve time (s)"}
    formats = {"solve_s": lambda seconds: number(seconds, 1)}
    return make_table("Risk (EUR) and effort", _ranked(comparison), heads, formats)


def emissions(comparison: Comparison) -> Table:
    summary, heads = _ranked(comparison), {}
    for key, (name, unit) in _POLLUTANTS.items():
        if summary[f"{key}_{unit}"].any() or summary[f"{key}_breach_days"].notna().any():
            heads[f"{key}_{unit}"] = f"{name} ({unit})"
            heads[f"{key}_breach_days"] = f"Days over the {name} limit"
            heads[f"eur_per_t_{key}_avoided"] = f"EUR per tonne of {name} avoided"
    if summary.filter(like="_avoided").notna().any(axis=None):
        heads["baseline"] = "Measured from"
    return make_table("Emissions", summary if heads else summary[:0], heads)


def promises(comparison: Comparison) -> list[Table]:
    """A table a measure, with the strategies as rows."""
    tables = []
    heads = {"promised": "Promised or allowed", "planned": "Planned", "realized": "Realized"}
    for measure, rows in comparison.promises().groupby("measure", sort=False):
        text = str(measure)
        # Amounts name their unit in brackets; the other measures are shares.
        formats = dict.fromkeys(heads, number if text.endswith(")") else percent)
        # Rounded like the summary, so that the same total reads the same in both.
        rows = rows.droplevel("measure").round(2 if text.endswith(")") else 6)
        if rows[["promised", "planned"]].notna().any(axis=None):
            tables.append(make_table(text[0].upper() + text[1:], rows, heads, formats))
    return sorted(tables, key=lambda table: table.caption[:3].lower() in _POLLUTANTS)


def monthly(comparison: Comparison) -> list[Table]:
    table = comparison.monthly()
    captions = {
        "profit": "Profit by month (EUR)",
        "loss_against_hindsight": "Loss against hindsight by month (EUR)",
        "energy_mwh": "Energy by month (MWh)",
        "starts": "Starts by month",
    }
    for key, (name, unit) in _POLLUTANTS.items():
        captions[f"{key}_{unit}"] = f"{name} by month ({unit})"
        captions[f"{key}_breach_days"] = f"Days over the {name} limit by month"
    captions |= {"flagged_days": "Flagged days by month", "days": "Days simulated by month"}
    return [
        make_table(caption, _across(comparison, table[key]).sort_index())
        for key, caption in captions.items()
        if key in table and len(table) and (key == "profit" or table[key].abs().sum())
    ]


def _across(comparison: Comparison, values: "pd.Series[Any]") -> pd.DataFrame:
    """With the strategies as columns, in the order of the ranking."""
    rows = values.index.get_level_values(1).unique()
    wide = values.astype(float).unstack("strategy")
    return wide.reindex(index=rows, columns=_ranked(comparison).index)


def energy(comparison: Comparison) -> list[Table]:
    by_unit, by_technology = comparison.energy(), comparison.energy("technology")
    return [
        make_table("Energy by technology (MWh)", _across(comparison, by_technology["energy_mwh"])),
        make_table("Energy by unit (MWh)", _across(comparison, by_unit["energy_mwh"])),
        make_table("Running hours by unit", _across(comparison, by_unit["running_h"])),
        make_table("Starts by unit", _across(comparison, by_unit["starts"])),
    ]


def accounts(comparison: Comparison) -> Table:
    sums: dict[str, dict[str, float]] = {}
    for name in _ranked(comparison).index:
        own = sums[name] = defaultdict(float)
        for day in comparison.results[name].days:
            for account in day.accounts:
                if account.profit or account.kind != "other":
                    own[account_name(account)] += account.profit
    table = pd.DataFrame(sums, list(dict.fromkeys(row for own in sums.values() for row in own)))
    if len(table):
        table.loc["Profit"] = table.sum(min_count=1)
    return make_table("Profit by unit and contract (EUR)", table.rename_axis("account"))


def orders(comparison: Comparison) -> Table:
    """A row for each unit and kind of order that it bid."""
    days: dict[str, dict[tuple[str, str], list[bool]]] = {}
    for name in _ranked(comparison).index:
        made = comparison.results[name].orders
        for unit, kind, accepted in zip(made["unit"], made["kind"], made["accepted"], strict=True):
            if kind != "none":
                days.setdefault(name, {}).setdefault((unit, kind), []).append(accepted)

    def cell(bid: list[bool]) -> str:
        return f"{sum(bid)} of {len(bid)} ({percent(sum(bid) / len(bid), 0)})" if bid else "\u2013"

    kinds = sorted({kind for own in days.values() for _, kind in own})
    units = dict.fromkeys(u for result in comparison.results.values() for u in result.technologies)
    rows = [
        [*key, *(cell(own.get(key, [])) for own in days.values())]
        for key in product(units, kinds)
        if any(key in own for own in days.values())
    ]
    is_text = [True, True] + [False] * len(days)
    return Table("Days accepted, of those bid", ["Unit", "Order", *days], rows, is_text)


def forecast(comparison: Comparison) -> Table:
    heads = {"forecast_mae": "MAE (EUR/MWh)", "forecast_crps": "CRPS (EUR/MWh)"}
    formats: dict[str, Callable[[float], str]] = dict.fromkeys(heads, _two_decimals)
    for share in (50, 80, 90):
        heads[f"covered_{share}"] = f"Inside the {share}\u00a0% interval"
        formats[f"covered_{share}"] = percent
    scored = _ranked(comparison).dropna(subset="forecast_mae")
    return make_table("Forecast scores", scored, heads, formats)


def flags(comparison: Comparison) -> Table:
    rows = []
    for name, result in comparison.results.items():
        table = result.flags
        days = Counter(table.drop_duplicates(["day", "kind"])["kind"])
        for _, first in table.drop_duplicates("kind").iterrows():
            kind, example = first["kind"], f"{first['day']:%Y-%m-%d}: {first['message']}"
            rows.append((name, kind.replace("_", " "), days[kind], example))
    frame = pd.DataFrame(rows, columns=["strategy", "Kind", "Days", "The first"])
    return make_table("Flags", frame.set_index("strategy"))
