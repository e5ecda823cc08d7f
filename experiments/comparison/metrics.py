"""The figures of one result: its row of the summary, its months and its units."""

from typing import Any

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.groups import column
from gencosim.market.arrays import Floats
from gencosim.results.result import Result
from gencosim.results.tails import tail
from gencosim.simulation.ledger import COSTS, INCOMES
from gencosim.units import POLLUTANTS

ALPHA = 0.95
MONEY = ("profit", *INCOMES, *COSTS)
VOLUMES = ("starts", "energy_mwh", *POLLUTANTS)
FORECAST = ("forecast_mae", "forecast_crps", "covered_50", "covered_80", "covered_90")
_LEAST_AVOIDED = 0.01
"""A smaller share of the baseline's emissions is no basis for a cost per tonne."""


def drawdown(profit: Floats) -> float:
    """The deepest fall of cumulative profit from an earlier peak, the start included."""
    total = np.concatenate([[0.0], profit.cumsum()])
    return float((np.maximum.accumulate(total) - total).max())


def _loss(result: Result, yardstick: Result | None) -> Floats:
    if yardstick is None:
        return np.full(len(result.days), np.nan)
    return column(yardstick, "profit")[: len(result.days)] - column(result, "profit")


def _cost_per_tonne(result: Result, baseline: Result, pollutant: str) -> float:
    before = column(baseline, pollutant).sum()
    avoided = before - column(result, pollutant).sum()
    if avoided <= 0 or avoided < _LEAST_AVOIDED * before or result.hindsight != baseline.hindsight:
        return np.nan
    tonnes = avoided / 1000 if pollutant.endswith("_kg") else avoided
    return float((column(baseline, "profit").sum() - column(result, "profit").sum()) / tonnes)


def summary_row(result: Result, yardstick: Result | None, baseline: Result) -> dict[str, Any]:
    """The figures of a result that has days."""
    profit = column(result, "profit")
    var, cvar = tail(profit, ALPHA)
    row: dict[str, Any] = {
        "first_day": result.days[0].day.date,
        "last_day": result.days[-1].day.date,
        **{key: column(result, key).sum() for key in (*MONEY, *VOLUMES)},
        "profit_per_day": profit.mean(),
        "loss_against_hindsight": _loss(result, yardstick).sum(),
        "yardstick": yardstick.name if yardstick else "",
        "var_95": var,
        "cvar_95": cvar,
        "max_drawdown": drawdown(profit),
        "baseline": baseline.name,
    }
    for pollutant in POLLUTANTS:
        row[f"eur_per_t_{pollutant[:3]}_avoided"] = _cost_per_tonne(result, baseline, pollutant)
        if pollutant in result.limits:
            row[f"{pollutant[:3]}_breach_days"] = result.breaches(pollutant)
    for key in FORECAST:
        if not np.isnan(scores := column(result, key)).all():
            row[key] = np.nanmean(scores)
    return row


def months(result: Result, yardstick: Result | None) -> pd.DataFrame:
    """Sums by calendar month."""
    columns: dict[str, Any] = {
        "days": np.ones(len(result.days), dtype=int),
        **{key: column(result, key) for key in MONEY},
        "loss_against_hindsight": _loss(result, yardstick),
        **{key: column(result, key) for key in VOLUMES},
        **{
            f"{pollutant[:3]}_breach_days": column(result, pollutant) > limit + 1e-6
            for pollutant, limit in result.limits.items()
        },
        "flagged_days": np.array([bool(day.flags) for day in result.days], dtype=int),
        "solve_s": np.array([day.seconds for day in result.days], dtype=float),
    }
    month = pd.Index([str(day.day)[:7] for day in result.days], name="month", dtype=str)
    sums = pd.DataFrame(columns, index=month).groupby("month").sum(min_count=1)
    sums.insert(2, "profit_per_day", sums["profit"] / sums["days"])
    return sums.astype({"starts": int}).assign(price_data=result.price_data)


def units(result: Result) -> pd.DataFrame:
    """Each unit's energy, running hours and starts."""
    energy, hours, starts = np.zeros((3, len(result.technologies)))
    for day in result.days:
        on = day.series["mode"] > 0
        was_on = np.column_stack([[state.mode > 0 for state in day.opening], on[:, :-1]])
        energy += day.day.period_h * day.series["output_mw"].sum(axis=1)
        energy += day.day.period_h * day.series["quick_start_mw"].sum(axis=1)
        hours += day.day.period_h * on.sum(axis=1)
        starts += (on & ~was_on).sum(axis=1)
    return pd.DataFrame(
        {
            "technology": list(result.technologies.values()),
            "energy_mwh": energy,
            "share": energy / (energy.sum() or np.nan),
            "running_h": hours,
            "starts": starts.astype(int),
        },
        index=pd.Index(list(result.technologies), name="unit"),
    )
