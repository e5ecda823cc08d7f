"""The fleet's delivered day."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gencosim.bids import Position
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import DeliveryDay
from gencosim.operation import UnitState, follow, output_range, top_mode
from gencosim.simulation.delivery import deliver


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
        target = energy[row] + activated_share * held[row] * (scheduled > 0)
        runs.append(deliver(unit, state, scheduled, target, available, day.period_h))
    mode, output = np.array([run.mode for run in runs]), np.array([run.output_mw for run in runs])
    held = np.round(held * ((mode > 0) == (position.mode > 0)), 6)
    for row, run in enumerate(runs):
        if run.quick_start_mwh < np.inf:
            calls = day.period_h * activated_share * held[row] * (position.mode[row] == 0)
            met = np.diff(np.minimum(calls.cumsum(), run.quick_start_mwh), prepend=0)
            held[row] *= np.divide(met, calls, out=np.ones_like(met), where=calls > 0)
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
