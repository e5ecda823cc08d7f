"""The loss against hindsight, split into causes that add up to it.

Each day's profit is cut into parts, with all energy valued at the historical day-ahead price. A
cause is hindsight's part less the strategy's.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gencosim.experiments.comparison.groups import Group, column
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.simulation.stages import STAGES
from gencosim.units import POLLUTANTS

CAUSES = {
    "starts_and_stops": "Wrong starts and stops",
    "output": "Output while running",
    "starts_or_output": "Starts or output",
    "risk_limits": "Risk limits",
    "imbalance": "Imbalance",
    "later_markets": "Later markets",
    "shortfall": "Shortfall",
    "own_volume": "Own volume",
}
_PLANT = slice(3)
_SOLVER_GAP = 0.005
_RISK = list(CAUSES).index("risk_limits")
_EMISSION_TERMS = {f"{name[:3]}_{term}" for name in POLLUTANTS for term in ("gamma", "budget")}
_RISK_TERMS = _EMISSION_TERMS | {"planned_cvar", "planned_downside_risk"}


def _parts(day: DayResult) -> Floats:
    """Of the day's profit: the plants', imbalance, later markets, shortfall and own volume."""
    mw, eur, hours = day.series, day.totals, day.day.period_h

    def worth(power: Floats, price: Floats = mw["price"]) -> float:
        return float(hours * (power * price).sum())

    imbalance = eur["imbalance_settlement"] - worth(mw["imbalance_mw"])
    later = sum(
        sum(eur.get(key, 0) for key in stage.incomes) - sum(eur.get(key, 0) for key in stage.costs)
        for stage in STAGES
        if stage.name != DAY_AHEAD
    )
    later -= worth(mw["intraday_mw"] + mw["activated_mw"] + mw["quick_start_mw"])
    contracts = eur["bilateral_income"] + eur["futures_settlement"] + eur["contract_settlement"]
    contracts -= eur["zonal_cost"] + eur["shortfall_cost"] + worth(mw["bilateral_mw"])
    moved = worth(mw["output_mw"] + mw["quick_start_mw"], mw["price"] - mw["historical_price"])
    # At the historical prices, contracts pay every strategy the same, but for a shortfall.
    unmoved = contracts + moved + eur["impact_cost"]
    plants = eur["profit"] - imbalance - later - contracts - moved
    return np.array([plants, imbalance, later, unmoved, -eur["impact_cost"]])


def _plants(best: DayResult, own: DayResult, loss: float) -> tuple[float, float, float]:
    """The plants' loss: by starts and stops, by output, and by either."""
    a, b = best.series, own.series
    same_mode = a["mode"] == b["mode"]
    made = a["output_mw"] + a["quick_start_mw"] - b["output_mw"] - b["quick_start_mw"]
    # A start after a longer stop costs more, even at the same hour.
    starts = sum(best.totals[k] - own.totals[k] for k in ("startup_cost", "shutdown_cost"))
    if same_mode.all():
        return -starts, loss + starts, 0.0
    if np.abs(made[same_mode]).max(initial=0) < 1e-6:
        return loss, 0.0, 0.0
    if "margin" in a and "margin" in b:
        output = float((a["margin"] - b["margin"])[same_mode].sum())
        return loss - output, output, 0.0
    return 0.0, 0.0, loss


def _split(yardstick: Result, result: Result) -> Floats:
    """By day and cause, with nothing yet put down to risk limits."""
    rows = []
    for best, own in zip(yardstick.days, result.days, strict=False):
        plants, imbalance, later, shortfall, volume = _parts(best) - _parts(own)
        if not (best.totals["shortfall_mwh"] or own.totals["shortfall_mwh"]):
            shortfall, volume = 0.0, volume + shortfall
        rows.append([*_plants(best, own, plants), 0.0, imbalance, later, shortfall, volume])
    return np.array(rows)


def _has(result: Result, terms: set[str]) -> bool:
    return any(not terms.isdisjoint(day.totals) for day in result.days)


def _manner(result: Result) -> object:
    """What shows of a strategy beside its risk terms: its scenarios, orders and markets."""
    return (
        [day.pit.tobytes() for day in result.days],
        {terms.order.kind for day in result.days for terms in day.terms.values()} - {"simple"},
        [any(day.series[k].any() for day in result.days) for k in ("intraday_mw", "reserve_mw")],
        result.labels.get("seed"),
    )


def _risk_neutral(result: Result, rivals: Sequence[Result]) -> Result | None:
    """Of those that bid in the same manner without a risk term, the one that planned most.

    A rule of thumb may plan less than a cautious optimizer, and is then no measure of its caution.
    """

    def planned(other: Result) -> float:
        return float(column(other, "planned_profit").sum())

    manner, least = _manner(result), planned(result) - _SOLVER_GAP * abs(planned(result))
    fits = [r for r in rivals if not _has(r, _RISK_TERMS) and planned(r) >= least]
    return max((r for r in fits if _manner(r) == manner), key=planned, default=None)


def _with_risk(yardstick: Result, result: Result, rivals: Sequence[Result]) -> tuple[Floats, str]:
    """The totals by cause, and how the risk limits' part was measured."""
    days = _split(yardstick, result)
    plants = days[:, _PLANT].sum(axis=1)
    if not _has(result, _RISK_TERMS):
        return days.sum(axis=0), "no risk term"
    if _has(yardstick, _EMISSION_TERMS):
        return days.sum(axis=0), "not told apart: hindsight has limits too"
    if (neutral := _risk_neutral(result, rivals)) is not None:
        days[:, _PLANT] = _split(yardstick, neutral)[:, _PLANT]
        basis = f'what it earned less than "{neutral.name}"'
    elif not np.isnan(planned := column(result, "planned_risk_cost")).any():
        totals = days.sum(axis=0)
        sizes = np.abs(totals[_PLANT]) + np.array([1e-9, 0, 0])
        totals[_PLANT] -= planned.sum() * sizes / sizes.sum()
        totals[_RISK] = planned.sum()
        return totals, "the expected profit that it planned to give up"
    elif kept := [p for p in result.limits if _has(result, {f"{p[:3]}_gamma", f"{p[:3]}_budget"})]:
        for pollutant in kept:
            theirs = column(yardstick, pollutant)[: len(days)]
            allowed = np.maximum(result.limits[pollutant], column(result, pollutant))
            days[theirs > allowed + 1e-6, _PLANT] = 0
        basis = "roughly: the days on which hindsight broke the limit"
    else:
        return days.sum(axis=0), "not told apart: add a risk-neutral strategy"
    days[:, _RISK] = plants - days[:, _PLANT].sum(axis=1)
    return days.sum(axis=0), basis


def cause_table(groups: Sequence[Group], yardsticks: Mapping[str, Result]) -> pd.DataFrame:
    rows = {}
    for group in groups:
        for result in group.ranked:
            if (yardstick := yardsticks.get(result.name)) is None:
                continue
            rivals = [r for r in group.ranked if yardsticks.get(r.name) is yardstick]
            eur, basis = _with_risk(yardstick, result, rivals)
            losses = column(yardstick, "profit")[: len(result.days)] - column(result, "profit")
            cents, loss = np.rint(100 * eur), np.rint(100 * losses.sum())
            cents[np.abs(cents).argmax()] += loss - cents.sum()  # What rounding leaves.
            figures = [len(result.days), loss / 100, *(cents / 100 + 0.0)]
            rows[result.name] = [*figures, basis, yardstick.name, result.price_data]
    numbers = {"days": int} | dict.fromkeys(["loss_against_hindsight", *CAUSES], float)
    columns = [*numbers, "risk_limits_from", "yardstick", "price_data"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="strategy"), columns=columns)
    return table.astype(numbers)
