"""Slips that show only in the results."""

from collections.abc import Iterator, Sequence
from math import inf

from gencosim.results.records import DayResult
from gencosim.slips.slip import Slip, figure

_MOST_IMBALANCE = 0.25


def _unheld_for_free(day: DayResult) -> bool:
    if day.totals.get("reserve_penalty") or all(f.kind != "reserve_not_held" for f in day.flags):
        return False
    lost_mw = day.series["reserve_mw"] - day.series["reserve_held_mw"]
    return bool((lost_mw * day.series["reserve_price"]).sum() > 0.01)


def outcome_slips(days: Sequence[DayResult]) -> Iterator[Slip]:
    used: set[str] = set()
    highest: dict[str, float] = {}
    for day in days:
        for row, name in enumerate(day.units):
            highest[name] = max(highest.get(name, -inf), day.series["price"][row].max())
            if day.series["mode"][row].any() or day.series["reserve_mw"][row].any():
                used.add(name)
    for name in [name for name in highest if name not in used]:
        fact = f"though prices reached {figure(highest[name])} EUR/MWh"
        cause = (
            "unless it is that dear, check the units of its linear_cost, heat_rate, fuel price and "
            "startup_cost, and its outages and min_down_h"
        )
        yield Slip(f'unit "{name}"', "never ran,", fact, cause)

    if free := sum(map(_unheld_for_free, days)):
        fact = f"is 0, so on {free} of the days reserve was sold and not held at no charge"
        cause = "Spain charges 1.5 times its price"
        yield Slip("market", "reserve_penalty_share", fact, cause)
    if 2 * sum(day.totals["shortfall_mwh"] > 0 for day in days) > len(days):
        cause = "is it more than their units can give, after outages and limits on fuel?"
        yield Slip("contracts", "mw", "was not covered on most days", cause)
    off, made = (sum(day.totals[key] for day in days) for key in ("imbalance_mwh", "energy_mwh"))
    if off > _MOST_IMBALANCE * made:
        fact = f"is {figure(off)}, against an output of {figure(made)} MWh"
        cause = (
            "do the bids follow the ramps and max_fuel_mwh_per_day? Is forced_outage_rate right?"
        )
        yield Slip("results", "imbalance_mwh", fact, cause)
