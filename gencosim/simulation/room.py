"""What a position leaves each unit free to do at a later gate."""

import numpy as np

from gencosim.bids import Position, Room
from gencosim.market.curves import mw_down
from gencosim.operation import output_range, reserve_limit_mw, top_mode
from gencosim.simulation.delivery import deliver
from gencosim.view import View


def later_room(view: View, position: Position) -> Room:
    """Output limits apply to the total position, across all markets."""
    rows = []
    for row, unit in enumerate(view.genco.units):
        energy, available = position.energy_mw[row], view.available_mw[unit.name]
        state, scheduled = view.state[unit.name], position.mode[row]
        run = deliver(unit, state, scheduled, energy, available, view.day.period_h)
        if unit.max_fuel_mwh_per_day is not None and (run.mode != scheduled).any():
            # Fuel may run out only because too much is sold, which buying back can mend.
            least = deliver(unit, state, scheduled, 0 * energy, available, view.day.period_h)
            run = least if (least.mode == scheduled).all() else run
        low, high = output_range(unit, run.mode, available)
        sell = mw_down(np.maximum(high - energy - position.spinning_mw[row], 0))
        limit = mw_down(reserve_limit_mw(unit, view.markets.reserve_response_minutes))
        spinning = np.minimum(sell, limit) * (scheduled > 0)
        idle = (run.mode == 0) & (scheduled == 0) & (top_mode(unit, available) > 0)
        quick = mw_down(np.minimum(unit.quick_start_mw, available)) * idle
        buy = mw_down(np.maximum(energy - low, 0))
        rows.append((run.mode, run.output_mw, sell, buy, spinning, quick))
    room = Room(*(np.array(column) for column in zip(*rows, strict=True)))
    for values in room:
        values.flags.writeable = False
    return room
