"""Slips in one unit's figures. The bands leave room for every unit of the pglib-uc fleets."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import inf

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.calendar import DeliveryDay
from gencosim.modes import Mode
from gencosim.slips.slip import Band, Slip, figure, in_bands, named
from gencosim.units import Unit

LONGEST_DAY_H = 25
FOSSIL = re.compile(r"(?i)(?<!bio)gas|coal|carb[oó]n|lignit|oil|diesel|cycle|ciclo|[co]cgt|api2")
_LARGE_MW = 50
"""In a smaller unit, a figure under 1 MW may be meant."""
_UNDER_ONE = 1 - 1e-9
_HALF_A_YEAR_S = 183 * 86400
_SHARE = "is it a share of capacity? Give MW"
_HEAT_RATES = (
    (0, _UNDER_ONE, "is it an efficiency? Give 1 divided by it"),
    (5, 20, "is it in GJ/MWh (divide by 3.6) or MMBtu/MWh (divide by 3.412)?"),
    (20, 100, "is it an efficiency in percent? Give 100 divided by it"),
    (100, 1200, "is it fuel by weight or volume, or the fuel burnt in an hour?"),
    (1200, 4000, "is it in kcal/kWh (divide by 860) or kWh/MWh (divide by 1,000)?"),
    (4000, inf, "is it in Btu/kWh (divide by 3,412) or kJ/kWh (divide by 3,600)?"),
)
_GRAMS = "is it in g/MWh (divide by 1,000), or a concentration in mg/Nm3?"
_TONNES = "is it in t/MWh or kg/kWh? Multiply by 1,000"
_EMISSIONS: dict[str, list[Band]] = {
    "co2_t_per_mwh": [
        (0, 0.002, "is it in t/kWh? Multiply by 1,000"),
        (2, inf, "is it in kg/MWh or g/kWh? Divide by 1,000"),
    ],
    "co2_t_per_eur": [(0.25, inf, "is it in kg, or the co2_t_per_mwh?")],
    "so2_kg_per_mwh": [(50, inf, _GRAMS)],
    "nox_kg_per_mwh": [(0, 0.005, _TONNES), (25, inf, _GRAMS)],
}


def hourly(unit: Unit, mode: Mode, quantity: str, mw: float) -> float:
    """`fuel_mwh` or a pollutant, in an hour at that output."""
    return float(ModeCost(unit, mode, 0.0, 0.0, 0.0).amount(quantity, np.array(mw)))


def most_a_day(unit: Unit, quantity: str) -> float:
    """At full load, after one start."""
    running = max(hourly(unit, m, quantity, m.max_mw) for m in unit.all_modes)
    return LONGEST_DAY_H * running + sum(unit.start_amount(m, quantity) for m in unit.all_modes)


def least_a_run(unit: Unit, quantity: str) -> float:
    """In the shortest run at the least output, within one day."""
    first = unit.all_modes[0]
    hours = min(max(1.0, unit.min_up_h, first.min_up_h), 24.0)
    return hours * hourly(unit, first, quantity, first.min_mw)


def _sizes(where: str, mode: Mode) -> Iterator[Slip]:
    yield from in_bands(where, "max_mw", mode.max_mw, "MW", (5000, inf, "is it in kW?"))
    if mode.max_mw >= _LARGE_MW:
        yield from in_bands(where, "min_mw", mode.min_mw, "MW", (0.1, _UNDER_ONE, _SHARE))


def _fuel(where: str, unit: Unit, mode: Mode) -> Iterator[Slip]:
    rate = "MWh of fuel per MWh of output"
    if mode.heat_rate_curve:
        yield from in_bands(
            where, "heat_rate_curve", mode.heat_rate_curve[-1][1], rate, *_HEAT_RATES
        )
    else:
        yield from in_bands(where, "heat_rate", mode.heat_rate, rate, *_HEAT_RATES)
    idling = (1.5, inf, "is it in GJ an hour, in kW, or for a day?")
    yield from in_bands(
        where, "no_load_fuel_mw", mode.no_load_fuel_mw, "MWh an hour", idling, per=mode.max_mw
    )
    # Natural gas emits 0.18 to 0.2 tonnes for each MWh that is burnt.
    if 1.5 < hourly(unit, mode, "fuel_mwh", mode.max_mw) / mode.max_mw <= 5:
        of_fuel = (0.175, 0.21, "is it per MWh of fuel? Multiply by the heat rate")
        factor = unit.factor(mode, "co2_t_per_mwh")
        yield from in_bands(where, "co2_t_per_mwh", factor, "tonnes per MWh of output", of_fuel)


def _running_costs(where: str, unit: Unit, mode: Mode) -> Iterator[Slip]:
    top = mode.max_mw
    for key, units, per, most, cause in (
        ("linear_cost", "EUR/MWh", 1, 1500, "is it in cents, or EUR an hour?"),
        ("fixed_cost", "EUR an hour", top, 200, "is it for a day or a year?"),
        ("quadratic_cost", "EUR/h per MW squared", 1 / top, 1000, "is it the linear_cost?"),
    ):
        yield from in_bands(where, key, getattr(mode, key), units, (most, inf, cause), per=per)
    if mode.cost_curve:
        (low_mw, low), (high_mw, high) = mode.cost_curve[0], mode.cost_curve[-1]
        # A cost by the hour grows with output; one by the MWh stays about level.
        level = high_mw > 1.5 * low_mw and high < low * min(1.5, (high_mw / max(low_mw, 1)) ** 0.5)
        if level and 10 < high < 3 * high_mw and not (mode.burns_fuel or mode.linear_cost):
            fact = f"is only {figure(high)} EUR an hour at {figure(high_mw)} MW"
            yield Slip(where, "cost_curve", fact, "is it in EUR/MWh? Multiply each by its MW")
    elif not mode.burns_fuel:
        emits = any(unit.factor(mode, key) for key in _EMISSIONS)
        fossil = emits or FOSSIL.search(unit.technology)
        if not (mode.linear_cost or mode.quadratic_cost):
            if fossil:
                yield Slip(
                    where, "linear_cost", "is 0", "is it missing, or a heat_rate and a fuel?"
                )
        elif mode.quadratic_cost * top < 10 and mode.fixed_cost < 10 * top:
            bands: list[Band] = [(0, 0.5, "is it in EUR/kWh? Multiply by 1,000")]
            if fossil:
                bands.append((0, 10 - 1e-9, "is it in cent/kWh, or upkeep with no heat_rate?"))
            yield from in_bands(where, "linear_cost", mode.linear_cost, "EUR/MWh", *bands)


def _start_cost(where: str, unit: Unit, mode: Mode) -> Iterator[Slip]:
    top, cost = mode.max_mw, mode.startup_cost
    bands: list[Band] = [(5000, inf, "is it in cents, or max_mw in GW?")]
    # Against the hour's cost too, since some public fleets scale all their costs down.
    dear = mode.burns_fuel or ModeCost(unit, mode, 0.0, 0.0, 0.0).cost(np.array(top)) > 10 * top
    if dear and top >= 100 and cost >= 20 and not mode.startup_fuel_mwh:
        bands.append((0, 0.4, "is it per MW or per MWh? Give the whole start's cost"))
    yield from in_bands(where, "startup_cost", cost, "EUR a start", *bands, per=top)


def _start_amounts(where: str, mode: Mode) -> Iterator[Slip]:
    """A cold start of a coal plant burns about 8 MWh of fuel for each MW, and a hot one of a gas
    turbine about 0.05."""
    per_mw = "is it per MW? Give the whole start's"
    for key, units, least, most, cause in (
        ("startup_fuel_mwh", "MWh of fuel", 0.02, 15, "is it in GJ, kWh or m3, or a cost?"),
        ("startup_co2_t", "tonnes", 0.004, 6, "is it in kg?"),
        ("startup_so2_kg", "kg", 0, 100, "is it in grams?"),
        ("startup_nox_kg", "kg", 0, 50, "is it in grams?"),
    ):
        bands = (0, least * (mode.max_mw >= 100), per_mw), (most, inf, cause)
        amount = getattr(mode, key) or 0
        yield from in_bands(where, key, amount, f"{units} a start", *bands, per=mode.max_mw)


def _hours(where: str, key: str, hours: float) -> Iterator[Slip]:
    if hours > 168 or (hours >= 60 and hours % 30 == 0):
        yield Slip(where, key, f"({figure(hours)}) is unlikely as hours", "is it in minutes?")


def _operation(unit: Unit) -> Iterator[Slip]:
    where, top = named(unit), unit.capacity_mw
    if "nuclear" not in unit.technology.lower():
        yield from _hours(where, "min_up_h", unit.min_up_h)
        yield from _hours(where, "min_down_h", unit.min_down_h)
        for number, mode in enumerate(unit.all_modes, 1):
            yield from _hours(_place(unit, number), "min_up_h", mode.min_up_h)
        slow = (0, 0.12, "is it in MW a minute (multiply by 60), or a share of capacity?")
        for key in ("ramp_up_mw_per_h", "ramp_down_mw_per_h"):
            yield from in_bands(where, key, getattr(unit, key) or 0, "MW an hour", slow, per=top)
    for hours, _ in unit.startup_cost_by_hours_off[-1:]:
        late = (400, inf, "is it in minutes, or is the cost given first?")
        yield from in_bands(where, "startup_cost_by_hours_off", hours, "hours off", late)
    for key in ("reserve_mw", "quick_start_mw") if top >= _LARGE_MW else ():
        yield from in_bands(where, key, getattr(unit, key), "MW", (0, _UNDER_ONE, _SHARE))
    often = (0.35, 1, "is it in percent (divide by 100), or the availability?")
    rate = unit.forced_outage_rate
    yield from in_bands(where, "forced_outage_rate", rate, "the share of time lost", often)


def _fuel_limit(unit: Unit) -> Iterator[Slip]:
    key, limit = "max_fuel_mwh_per_day", unit.max_fuel_mwh_per_day
    if limit is None:
        return
    if limit > (most := most_a_day(unit, "fuel_mwh")):
        fact = f"({figure(limit)}) can never bind, as a day burns at most {figure(most)} MWh"
        yield Slip(named(unit), key, fact, "is it in kWh or GJ, or for a month?")
    elif 0 < limit < (least := least_a_run(unit, "fuel_mwh")):
        fact = f"({figure(limit)}) is less than the {figure(least)} MWh of its shortest run"
        yield Slip(named(unit), key, fact, "is it in GWh, or for an hour?")
    elif unit.must_run:
        first = unit.all_modes[0]
        if limit < (least := 24 * hourly(unit, first, "fuel_mwh", first.min_mw)):
            fact = f"({figure(limit)}) is less than the {figure(least)} MWh of a day at min_mw"
            yield Slip(named(unit), key, fact, "it must run, so it will sell what it cannot make")


def _swapped_into(first: dt.date, last: dt.date, start: dt.date, end: dt.date) -> bool:
    """Whether the dates would reach `first` to `last` with their day and month swapped."""
    with suppress(ValueError):
        one, other = (dt.date(date.year, date.day, date.month) for date in (start, end))
        return one <= other and one <= last and other >= first
    return False


def _outages(unit: Unit, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    where, least = named(unit), unit.all_modes[0].min_mw
    for outage in unit.outages:
        fact = f"from {outage.start} has a max_mw of {figure(outage.max_mw)}"
        if outage.max_mw >= unit.capacity_mw:
            cause = "give the MW that are left, or no max_mw for a full outage"
            yield Slip(where, "outages", f"{fact}, which changes nothing", cause)
        elif 0 < outage.max_mw < least:
            cause = "is it a share, or the MW lost? Give the MW that are left"
            yield Slip(where, "outages", f"{fact}, under min_mw, so the unit is off", cause)
    if not (unit.outages and days):
        return
    # A year's maintenance plan is often kept whole for a short run, so near misses are no slip.
    opens, closes = days[0].start.timestamp(), days[-1].end.timestamp()
    away_s = min(max(o.span[0] - closes, opens - o.span[1]) for o in unit.outages)
    first, last = days[0].date, days[-1].date
    fact = f"all lie outside the run, {first} to {last}"
    if away_s > _HALF_A_YEAR_S:
        yield Slip(where, "outages", fact, "is the year wrong?")
    elif away_s >= 0 and any(_swapped_into(first, last, o.start, o.end) for o in unit.outages):
        yield Slip(where, "outages", fact, "are day and month swapped? Write YYYY-MM-DD")


def _place(unit: Unit, number: int) -> str:
    return named(unit) + ("" if isinstance(unit, Mode) else f", mode {number}")


def plant_slips(unit: Unit, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    for number, mode in enumerate(unit.all_modes, 1):
        where = _place(unit, number)
        yield from _sizes(where, mode)
        yield from _fuel(where, unit, mode)
        yield from _running_costs(where, unit, mode)
        # In kW, max_mw would make any start look cheap.
        if mode.max_mw <= 5000:
            yield from _start_cost(where, unit, mode)
            yield from _start_amounts(where, mode)
        for key, bands in _EMISSIONS.items():
            units = key[4:].replace("_per_", "/").replace("mwh", "MWh").replace("eur", "EUR")
            owner = where if getattr(mode, key) else named(unit)
            yield from in_bands(owner, key, unit.factor(mode, key), units, *bands)
    yield from _operation(unit)
    yield from _fuel_limit(unit)
    yield from _outages(unit, days)
