"""The fleet's delivered day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gencosim.bids import Position
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import DeliveryDay
from gencosim.market.rules import MW_TICK
from gencosim.operation import UnitState, follow, output_range, top_mode
from gencosim.simulation.delivery import deliver
from gencosim.units import Unit


@dataclass(frozen=True, eq=False)
class Dispatch:
    """A row a unit, in the fleet's order."""

    opening: tuple[UnitState, ...]
    closing: tuple[UnitState, ...]
    mode: Ints
    output_mw: Floats
    tripped: Floats
    held_mw: Floats
    """The reserve sold that the unit could really hold."""
    activated_mw: Floats
    """Called from spinning reserve; part of `output_mw`."""
    quick_start_mw: Floats
    """Called from non-spinning reserve; beside `output_mw`."""
    imbalance_mw: Floats


def dispatch(
    genco: GenCo,
    day: DeliveryDay,
    opening: tuple[UnitState, ...],
    position: Position,
    available_mw: Mapping[str, Floats],
    activated_share: Floats | float = 0.0,
) -> Dispatch:
    """Deliver a position, with the system calling `activated_share` of the reserve held."""
    energy = position.energy_mw
    held = np.zeros_like(energy)
    runs = []
    for row, (unit, state) in enumerate(zip(genco.units, opening, strict=True)):
        scheduled, available = position.mode[row], available_mw[unit.name]
        if position.reserve_mw[row].any():
            modes = follow(unit, state, scheduled, available, day.period_h)
            headroom = output_range(unit, modes, available)[1] - energy[row]
            standby = available * (top_mode(unit, available) > 0)
            room = np.maximum(np.where(scheduled > 0, headroom, standby), 0)
            held[row] = np.minimum(position.reserve_mw[row], room + 1e-9)
            if unit.max_fuel_mwh_per_day is not None:
                run = deliver(unit, state, scheduled, energy[row], available, day.period_h)
                sold = np.clip(energy[row], *output_range(unit, run.mode, available))
                held[row] = _fuelled(
                    unit, state, run.mode, sold, held[row], activated_share, day.period_h
                )
        target = energy[row] + activated_share * held[row] * (scheduled > 0)
        runs.append(deliver(unit, state, scheduled, target, available, day.period_h))
    mode, output = np.array([run.mode for run in runs]), np.array([run.output_mw for run in runs])
    held = np.round(held * ((mode > 0) == (position.mode > 0)), 6)
    called = activated_share * held
    activated = called * (position.mode > 0)
    return Dispatch(
        opening=opening,
        closing=tuple(run.closing for run in runs),
        mode=mode,
        output_mw=np.round(output, 6),
        tripped=np.array([run.tripped for run in runs]),
        held_mw=held,
        activated_mw=activated,
        quick_start_mw=called - activated,
        imbalance_mw=np.round(output - energy - activated, 5) + 0.0,
    )


def _fuelled(
    unit: Unit,
    state: UnitState,
    modes: Ints,
    sold_mw: Floats,
    held_mw: Floats,
    share: Floats | float,
    period_h: float,
) -> Floats:
    """The reserve that has fuel behind it: enough for a full call, out of what the day's energy
    and the earlier calls leave."""
    first, spare = unit.all_modes[0], unit.max_fuel_mwh_per_day or 0.0
    entered = modes[np.diff(modes, prepend=state.mode) > 0]
    for number, mode in enumerate(unit.all_modes, 1):
        spare -= period_h * mode.fuel_mw(sold_mw[modes == number]).sum()
        spare = max(spare - mode.startup_fuel_mwh * np.count_nonzero(entered == number), 0.0)
    level = np.array(min(max(unit.quick_start_mw, first.min_mw, MW_TICK), first.max_mw))

    def call_mwh(t: int, mw: float) -> float:
        if not modes[t]:
            return float(period_h * mw * first.fuel_mw(level) / level)
        burnt = unit.all_modes[modes[t] - 1].fuel_mw(sold_mw[t] + np.array([0, mw]))
        return float(period_h * (burnt[1] - burnt[0]))

    held, shares = held_mw.copy(), np.broadcast_to(share, held_mw.shape)
    for t in np.flatnonzero(held).tolist():
        if (needed := call_mwh(t, held[t])) > spare + 1e-3:
            held[t] *= spare / needed
        spare = max(spare - call_mwh(t, shares[t] * held[t]), 0.0)
    return held
