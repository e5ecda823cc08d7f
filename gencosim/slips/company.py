"""Slips in contracts and emission limits, which show against the fleet and the days."""

from collections.abc import Iterator, Sequence

import numpy as np

from gencosim.contracts import BilateralContract, Contract, FuturesContract
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.slips.plant import hourly, least_a_run, most_a_day
from gencosim.slips.slip import Slip, figure, in_bands, named
from gencosim.units import Pollutant

_ENERGY = "is it in kW, or the MWh of a day or of the whole contract?"


def _dated(contract: Contract, days: Sequence[DeliveryDay]) -> list[DeliveryDay]:
    return [d for d in days if (contract.start or d.date) <= d.date <= (contract.end or d.date)]


def _one_contract(genco: GenCo, contract: Contract, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    where, size = named(contract), float(np.abs(contract.mw).max())
    idle = f"no day of the run, {days[0]} to {days[-1]}"
    if not (dated := _dated(contract, days)):
        span = f"({contract.start or 'any day'} to {contract.end or 'any day'})"
        cause = "is the year wrong, or are day and month swapped?"
        yield Slip(where, "start to end", f"{span} delivers on {idle}", cause)
    # A size of 0 is meant: it is where a sweep of hedges starts.
    elif size and not any(contract.due_mw(day).any() for day in dated):
        cause = "peak delivers only from 08:00 to 20:00, Monday to Friday"
        yield Slip(where, "shape", f'("{contract.shape}") and mw deliver on {idle}', cause)
    if genco.capacity_mw >= 100:
        share = (0, 0.95, "is it a share of capacity, or in GW?")
        yield from in_bands(where, "mw", size, "MW", share)
    physical = isinstance(contract, FuturesContract) and contract.physical
    if isinstance(contract, FuturesContract) and contract.units:
        able = sum(unit.capacity_mw for unit in genco.units if contract.allows(unit.name))
        if able < np.max(contract.mw) <= genco.capacity_mw:
            fact = f"({figure(size)}) is above the {figure(able)} MW of its units"
            yield Slip(where, "mw", fact, "is a unit missing from units?")
    delivered = physical or isinstance(contract, BilateralContract)
    if size > genco.capacity_mw * (1 if delivered else 2):
        fact = f"({figure(size)}) is above the fleet's {figure(genco.capacity_mw)} MW"
        yield Slip(where, "mw", fact, _ENERGY)


def _owed_mw(genco: GenCo, days: Sequence[DeliveryDay]) -> dict[DeliveryDay, Floats]:
    """What the units must deliver, on one day of each kind."""
    physical = [*genco.bilaterals, *(deal for deal in genco.futures if deal.physical)]
    edges = sorted(d.toordinal() + n for c in physical for n, d in enumerate((c.start, c.end)) if d)
    spells = np.searchsorted(edges, [day.date.toordinal() for day in days], side="right")
    kinds: dict[object, DeliveryDay] = {}
    for day, spell in zip(days, spells, strict=True):
        kinds.setdefault((spell, day.date.weekday() < 5), day)
    return {
        day: sum((deal.due_mw(day) for deal in physical), np.zeros(day.periods))
        for day in kinds.values()
    }


def _forced(genco: GenCo, pollutant: Pollutant, owed: dict[DeliveryDay, Floats]) -> float:
    """At least this is emitted on the worst day, with the cleanest units taken first."""
    merit = sorted(
        (
            min(hourly(unit, m, pollutant, m.max_mw) / m.max_mw for m in unit.all_modes),
            unit.capacity_mw,
        )
        for unit in genco.units
    )
    rates, sizes = np.array([(0, 0), *merit]).T
    curve = sizes.cumsum(), (rates * sizes).cumsum()
    return max(day.period_h * float(np.interp(mw, *curve).sum()) for day, mw in owed.items())


def _limits(genco: GenCo, owed: dict[DeliveryDay, Floats]) -> Iterator[Slip]:
    for pollutant, limit in genco.limits.per_day.items():
        key, given = f"{pollutant}_per_day", f"({figure(limit)})"
        smaller, larger = ("kg", "kilotonnes") if pollutant == "co2_t" else ("grams", "tonnes")
        emitters = [unit for unit in genco.units if most_a_day(unit, pollutant) > 0]
        most = sum(most_a_day(unit, pollutant) for unit in emitters)
        too_low = f"is it in {larger}, or for an hour?"
        if not emitters:
            cause = f"is {pollutant}_per_mwh missing from the units?"
            yield Slip("limits", key, f"{given} can never bind, as no unit emits any", cause)
        elif limit > most:
            fact = f"{given} can never bind, as the fleet emits at most {figure(most)} a day"
            yield Slip("limits", key, fact, f"is it in {smaller}, or for a year?")
        elif limit < (forced := _forced(genco, pollutant, owed)) * (1 - 1e-9):
            fact = f"{given} cannot be met, as the contracts force at least {figure(forced)} a day"
            yield Slip("limits", key, fact, too_low)
        elif limit > 0 and (
            limit < most / 500 or limit < min(least_a_run(unit, pollutant) for unit in emitters)
        ):
            yield Slip("limits", key, f"{given} leaves the emitting units no room to run", too_low)


def company_slips(genco: GenCo, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    own = [slip for deal in genco.contracts for slip in _one_contract(genco, deal, days)]
    yield from own
    owed = _owed_mw(genco, days)
    day, mw = max(owed.items(), key=lambda pair: pair[1].max())
    if mw.max() > genco.capacity_mw + 1e-6 and not any(slip.cause == _ENERGY for slip in own):
        fact = (
            f"adds up to {figure(mw.max())} on {day}, above the fleet's {figure(genco.capacity_mw)}"
        )
        cause = "do their dates overlap, or should a futures contract have physical = false?"
        yield Slip("contracts", "mw", fact, cause)
    yield from _limits(genco, owed)
