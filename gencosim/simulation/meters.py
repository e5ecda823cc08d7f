"""What a plant cost, burnt and emitted. It shares no arithmetic with any strategy's model."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.modes import Mode, along
from gencosim.operation import UnitState
from gencosim.simulation.dispatch import Dispatch
from gencosim.units import POLLUTANTS, Unit


def metered(
    unit: Unit, row: int, delivered: Dispatch, period_h: float, fuel_prices: Mapping[str, float]
) -> dict[str, float]:
    """One unit's day, by the ledger's columns."""
    books: dict[str, float] = defaultdict(float)
    fuel_price = fuel_prices.get(unit.fuel or "", 0.0)
    for number, mode in enumerate(unit.all_modes, 1):
        mw = delivered.output_mw[row, delivered.mode[row] == number]
        for key, total in _per_hour(unit, mode, mw, fuel_price).items():
            books[key] += period_h * total
    if called := delivered.quick_start_mw[row].sum():
        first = unit.all_modes[0]
        level = min(max(unit.quick_start_mw, first.min_mw), first.max_mw)
        for key, total in _per_hour(unit, first, np.array([level]), fuel_price).items():
            books[key] += period_h * total * called / level
    _book_changes(unit, delivered.opening[row], delivered.mode[row], period_h, fuel_price, books)
    return books


def running_cost(
    unit: Unit, modes: Ints, mw: Floats, fuel_price: float, co2_price: float
) -> Floats:
    """EUR an hour in each period, CO2 included and starts apart."""
    index = fuel_price / unit.reference_fuel_price if unit.reference_fuel_price else 1.0
    cost = np.zeros(mw.shape)
    for number, mode in enumerate(unit.all_modes, 1):
        stated = mode.fixed_cost + mw * (mode.linear_cost + mode.quadratic_cost * mw)
        stated = stated + along(mode.cost_curve, mw)
        co2 = unit.factor(mode, "co2_t_per_mwh") * mw + unit.factor(mode, "co2_t_per_eur") * stated
        rate = stated * index + mode.fuel_mw(mw) * fuel_price + co2 * co2_price
        cost = np.where(modes == number, rate, cost)
    return cost


def _per_hour(unit: Unit, mode: Mode, mw: Floats, fuel_price: float) -> dict[str, float]:
    """Hourly rates, added up over the outputs `mw`."""
    count, total = mw.size, float(mw.sum())
    stated = mode.fixed_cost * count + mode.linear_cost * total
    stated += mode.quadratic_cost * float(mw @ mw)
    fuel = mode.no_load_fuel_mw * count + mode.heat_rate * total
    if mode.cost_curve:
        points, costs = np.array(mode.cost_curve).T
        stated += float(np.interp(mw, points, costs).sum())
    if mode.heat_rate_curve:
        points, rates = np.array(mode.heat_rate_curve).T
        fuel += float(np.interp(mw, points, points * rates).sum())
    index = fuel_price / unit.reference_fuel_price if unit.reference_fuel_price else 1.0
    rates_per_h: dict[str, float] = {
        key: unit.factor(mode, f"{key}_per_mwh") * total for key in POLLUTANTS
    }
    # Tonnes per euro refer to the stated costs: a dearer fuel does not emit more.
    rates_per_h["co2_t"] += unit.factor(mode, "co2_t_per_eur") * stated
    cost = stated * index + fuel * fuel_price
    return rates_per_h | {"generation_cost": cost, "fuel_mwh": fuel, "energy_mwh": total}


def _book_changes(
    unit: Unit,
    opening: UnitState,
    modes: Ints,
    period_h: float,
    fuel_price: float,
    books: dict[str, float],
) -> None:
    before, since_h = opening.mode, -opening.mode_h
    for period in np.flatnonzero(np.diff(modes, prepend=opening.mode)):
        mode, now_h = int(modes[period]), period * period_h
        if mode == 0:
            books["shutdown_cost"] += unit.shutdown_cost
        elif mode > before:
            entered = unit.all_modes[mode - 1]
            cost = entered.startup_cost
            if before == 0:
                books["starts"] += 1
                for hours, colder in unit.startup_cost_by_hours_off:
                    cost = colder if now_h - since_h >= hours - 1e-6 else cost
            books["startup_cost"] += cost + fuel_price * entered.startup_fuel_mwh
            for key in ("fuel_mwh", *POLLUTANTS):
                books[key] += unit.start_amount(entered, key)
        before, since_h = mode, now_h
