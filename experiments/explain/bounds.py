"""Which limits were reached, read from what was delivered and what was planned."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gencosim.contracts import FuturesContract
from gencosim.experiments.explain.case import Case, UnitDay
from gencosim.experiments.report.tables import number, percent
from gencosim.market.arrays import Bools
from gencosim.market.calendar import DeliveryDay
from gencosim.market.rules import DAY_AHEAD_GATE, MW_TICK, on_eve
from gencosim.operation import obstacle, reach_mw, top_mode
from gencosim.results.plots import POLLUTANT_NAMES
from gencosim.simulation.availability import available_mw
from gencosim.units import Unit

_NEAR = 0.01
"""A daily total within this share of its limit has reached it: bids go in ticks."""
_BREACH = ("breach_probability", "excess")
_NEAR_MW = MW_TICK - 1e-6


class DayLimit(NamedTuple):
    name: str
    status: str
    level: str
    limit: str


def clock(day: DeliveryDay) -> list[str]:
    """The start of each period, and the day's end. A repeated hour is told apart."""
    times = [f"{time:%H:%M}" for time in day.times]
    return [*(text + "*" * (text in times[:n]) for n, text in enumerate(times)), "24:00"]


def spans(day: DeliveryDay, when: Bools) -> str:
    if when.all():
        return "all day"
    edges, times = np.flatnonzero(np.diff(when, prepend=False, append=False)), clock(day)
    return ", ".join(f"{times[a]}\u2013{times[b]}" for a, b in edges.reshape(-1, 2))


def by_period(own: UnitDay) -> dict[str, Bools]:
    """The periods in which the unit stood at each limit that it reached."""
    found = {} if own.unit is None else _outages(own, own.unit) | _plant(own, own.unit)
    found["Serves bilateral contracts"] = own["bilateral_mw"] > 0
    found["Holds reserve"] = own["reserve_held_mw"] > 0
    found["Could not deliver what it sold"] = own["imbalance_mw"] != 0
    return {name: when for name, when in found.items() if when.any()}


def _outages(own: UnitDay, unit: Unit) -> dict[str, Bools]:
    day = own.record.day
    planned = available_mw(unit.model_copy(update={"forced_outage_rate": 0}), day, 0, day.end)
    at_gate = available_mw(unit, day, own.seed, on_eve(day.date, DAY_AHEAD_GATE))
    return {
        "Planned outage or derating": planned < unit.capacity_mw,
        "Forced outage, known at the gate": at_gate < planned,
        "Forced outage, after the gate": available_mw(unit, day, own.seed, day.end) < at_gate,
    }


def _plant(own: UnitDay, unit: Unit) -> dict[str, Bools]:
    day, state, available = own.record.day, own.record.opening[own.row], own.available_mw
    assert available is not None
    tops, found = top_mode(unit, available), defaultdict[str, Bools](lambda: available < -1)
    # With `must_run` set, that would hide every other reason not to stop.
    free = unit.model_copy(update={"must_run": False})
    for t, (mode, mw) in enumerate(zip(own["mode"].astype(int), own["output_mw"], strict=True)):
        low = high = False
        if mode:
            limits = unit.all_modes[mode - 1]
            low = mw < limits.min_mw + _NEAR_MW
            high = mw > limits.max_mw - _NEAR_MW
            found["Maximum output" + f" of mode {mode}" * (len(unit.all_modes) > 1)][t] = high
            found["Minimum output" + f" of mode {mode}" * (len(unit.all_modes) > 1)][t] = low
            found["Must run"][t] = unit.must_run and low
        if mode == state.mode <= tops[t]:
            if low and obstacle(free, state, mode - 1, tops[t]):
                found["Minimum time on: could not stop or step down"][t] = True
            if mode < tops[t] and (high or not mode) and obstacle(free, state, mode + 1, tops[t]):
                held = "in this mode: could not step up" if mode else "off: could not start"
                found[f"Minimum time {held}"][t] = True
        if unit.has_ramps and (mode or state.mode) and not own["tripped"][t]:
            fall, rise = reach_mw(unit, state.mode, mode, day.period_h)
            change = mw - state.output_mw
            found["Ramp up"][t] = change > max(rise - _NEAR_MW, 0)
            found["Ramp down"][t] = -change > max(fall - _NEAR_MW, 0)
        state = state.after(mode, day.period_h, mw)
    if unit.max_fuel_mwh_per_day is not None:
        found["Cut back for want of fuel"] = (own["tripped"] > 0) & (available >= unit.capacity_mw)
    return dict(sorted(found.items()))


def _status(level: float, limit: float, near: float | None = None) -> str:
    if level > limit + 1e-5 * max(abs(limit), 1):
        return "broken"
    near = _NEAR * abs(limit) if near is None else near
    return "reached" if level >= limit - near else "not reached"


def _at_most(name: str, level: float, limit: float, unit: str) -> DayLimit:
    return DayLimit(name, _status(level, limit), *(f"{number(v)} {unit}" for v in (level, limit)))


def _fuel(case: Case) -> Iterator[DayLimit]:
    for own in case.units:
        if (unit := own.unit) is None or unit.max_fuel_mwh_per_day is None:
            continue
        modes, burnt = own["mode"], 0.0
        rose = np.diff(modes, prepend=case.record.opening[own.row].mode) > 0
        for n, mode in enumerate(unit.all_modes, 1):
            burnt += own.mwh(mode.fuel_mw(own["output_mw"][modes == n]))
            burnt += mode.startup_fuel_mwh * (rose & (modes == n)).sum()
        first = unit.all_modes[0]
        level = np.clip(unit.quick_start_mw, max(first.min_mw, MW_TICK), first.max_mw)
        burnt += own.mwh(own["quick_start_mw"] * first.fuel_mw(level) / level)
        yield _at_most(f"Fuel of {own.name}", burnt, unit.max_fuel_mwh_per_day, "MWh")


def _contracts(case: Case) -> Iterator[DayLimit]:
    day = case.record.day
    for name, contract in case.company.contracts.items():
        due = contract.due_mw(day)
        if due.max() > 0 and getattr(contract, "physical", True):
            how = "at any price" if isinstance(contract, FuturesContract) else "outside the market"
            mwh = f"{number(day.period_h * due[due > 0].sum())} MWh"
            yield DayLimit(f"{name}, sold {how}", "in force", spans(day, due > 0), mwh)
    if short := case.record.totals["shortfall_mwh"]:
        yield DayLimit("Contracts left uncovered", "broken", f"{number(short, 1)} MWh", "0 MWh")


def _emissions(case: Case) -> Iterator[DayLimit]:
    totals = case.record.totals
    for pollutant, (name, unit) in POLLUTANT_NAMES.items():
        key = pollutant[:3]
        if (limit := case.result.limits.get(pollutant)) is not None:
            heeded = f"{key}_gamma" in totals or f"{key}_budget" in totals
            title = f"{name} emitted" + " (the strategy has no term for it)" * (not heeded)
            yield _at_most(title, totals[pollutant], limit, unit)
            gamma, beta = totals.get(f"{key}_gamma"), totals.get(f"{key}_beta")
            chance, excess = (totals.get(f"planned_{key}_{k}") for k in _BREACH)
            if gamma and beta and chance is not None and excess is not None:
                # The chance moves by whole scenarios, of which there are usually 50.
                status = _status(chance, gamma, min(0.02, gamma / 2))
                title = f"{name}: planned chance of a breach"
                yield DayLimit(title, status, percent(chance), percent(gamma))
                yield _at_most(f"{name}: planned mean excess", excess, gamma * beta * limit, unit)
        if (budget := totals.get(f"{key}_budget")) is not None:
            days = (day for day in case.result.days if day.day.date <= case.record.day.date)
            spent = sum(day.totals[pollutant] for day in days)
            row = _at_most(f"{name} budget, to this day", spent, budget, unit)
            if (charge := totals.get(f"{key}_shadow_price")) and row.status == "not reached":
                row = row._replace(status=f"curbs the bids, by {charge:,.4g} EUR/{unit}")
            yield row


def _profit_risk(case: Case) -> Iterator[DayLimit]:
    totals = case.record.totals
    if (cvar := totals.get("planned_cvar")) is not None:
        level, floor = f"{number(cvar)} EUR", totals.get("cvar_floor")
        if floor is None:
            yield DayLimit("Planned CVaR", "weighed against profit", level, "no floor")
        else:
            yield DayLimit("Planned CVaR", _status(-cvar, -floor), level, f"{number(floor)} EUR")
    if (risk := totals.get("planned_downside_risk")) is not None:
        target = totals.get("downside_target")
        title = "Planned downside risk" + (
            "" if target is None else f", below {number(target)} EUR"
        )
        if "max_risk" in totals:
            yield _at_most(title, risk, totals["max_risk"], "EUR")
        else:
            yield DayLimit(title, "made as small as can be", f"{number(risk)} EUR", "no cap")


def of_the_day(case: Case) -> list[DayLimit]:
    """The limits that hold for the day as a whole."""
    return [row for rows in (_fuel, _contracts, _emissions, _profit_risk) for row in rows(case)]
