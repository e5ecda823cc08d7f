"""What a strategy promised and planned, beside what happened."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gencosim.units import POLLUTANTS, Pollutant

_NONE = float("nan")


def promise_table(daily: pd.DataFrame, limits: Mapping[Pollutant, float]) -> pd.DataFrame:
    """`promised` is the strategy's setting, `planned` what its bids gave on its own scenarios."""

    def mean(column: str, days: "pd.Series[bool] | None" = None) -> float:
        if column not in daily:
            return _NONE
        return float((daily[column] if days is None else daily[column][days]).mean())

    rows: dict[str, tuple[float, float, float]] = {}
    if daily.empty:
        return pd.DataFrame(columns=["promised", "planned", "realized"])
    profit = daily["profit"]
    rows["profit per day (EUR)"] = (_NONE, mean("planned_profit"), mean("profit"))
    if "planned_cvar" in daily and "planned_var" in daily:
        tail = profit < daily["planned_var"]
        rows["share of days below the planned VaR"] = (1 - mean("cvar_alpha"), _NONE, tail.mean())
        rows["tail profit on those days, against CVaR (EUR)"] = (
            mean("cvar_floor", tail),
            mean("planned_cvar", tail),
            mean("profit", tail),
        )
    if "planned_downside_risk" in daily and "downside_target" in daily:
        missed = (daily["downside_target"] - profit).clip(lower=0).mean()
        rows["downside risk (EUR)"] = (mean("max_risk"), mean("planned_downside_risk"), missed)

    for pollutant in POLLUTANTS:
        key, unit = pollutant.split("_")
        name = {"nox": "NOx"}.get(key, key.upper())
        emitted = daily[pollutant]
        total = mean(f"{key}_budget")
        if pollutant in limits:
            limit = limits[pollutant]
            excess = (emitted - limit).clip(lower=0)
            over = excess > 1e-6
            gamma, beta = mean(f"{key}_gamma"), mean(f"{key}_beta")
            rows[f"{name} breach frequency, against gamma"] = (
                gamma,
                mean(f"planned_{key}_breach_probability"),
                over.mean(),
            )
            rows[f"{name} mean excess, against gamma x beta x limit ({unit})"] = (
                gamma * beta * limit,
                mean(f"planned_{key}_excess"),
                excess.mean(),
            )
            if limit > 0:
                on_breach = excess[over].mean() / limit if over.any() else 0.0
                rows[f"{name} excess on breach days, against beta"] = (beta, _NONE, on_breach)
            total = limit * len(daily) if np.isnan(total) else total
        if not np.isnan(total):
            planned = mean(f"planned_{pollutant}") * len(daily)
            rows[f"{name} in all, against the cumulative limit ({unit})"] = (
                total,
                planned,
                emitted.sum(),
            )
    table = pd.DataFrame.from_dict(rows, "index", columns=["promised", "planned", "realized"])
    return table.rename_axis("measure")
