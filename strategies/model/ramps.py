"""Ramp limits, between every two price levels that follow each other on some path."""

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.curves import mw_down
from gencosim.operation import ramp_mw, top_mode
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model import priorities
from gencosim.strategies.model.nodes import Nodes, distinct
from gencosim.strategies.model.plant import Plant


def _reach(plant: Plant, *, up: bool) -> tuple[float, Floats]:
    """The limit within a mode, and that of entering (or leaving) each mode from (or for) below."""
    unit, modes = plant.unit, range(1, len(plant.costs) + 1)
    within = min(ramp_mw(unit, 1, 1, plant.period_h, up=up), unit.capacity_mw)
    across = np.array([[ramp_mw(unit, mode - 1, mode, plant.period_h, up=up)] for mode in modes])
    tops = [[cost.high_mw] for cost in plant.costs]
    return float(mw_down(within)), mw_down(np.minimum(across, tops))


def limit_ramps(program: Program, plant: Plant, nodes: Nodes, output_mw: Expr) -> None:
    on, up, down = plant.commitment[:3]
    running, least = on.sum(0), plant.costs[0].low_mw
    step, across = _reach(plant, up=True)
    rise = total([running * step, (up * (across - step)).sum(0), down[0] * -least])

    step, across = _reach(plant, up=False)
    # An outage takes the unit down at once.
    tripped = np.arange(len(plant.costs))[:, None] >= top_mode(plant.unit, plant.available_mw)
    across = np.where(tripped, plant.unit.capacity_mw + step, across)
    was_running = running.lagged(plant.state.mode > 0)
    forced = program.slack("forced_fall_mw", running.shape, priorities.PLANT)
    fall = total([was_running * step, (down * (across - step)).sum(0), up[0] * -least, forced])

    before = np.hstack([nodes.of[:, :1], nodes.of[:, :-1]])
    path, period = distinct([nodes.of, before])
    last_night = plant.state.output_mw * (period == 0)
    earlier = output_mw[before[path, period]] * (period > 0) + last_night
    change = output_mw[nodes.of[path, period]] - earlier
    program.require("ramp_up", change <= rise[period], lazy=len(nodes.of) > 1)
    program.require("ramp_down", -change <= fall[period], lazy=len(nodes.of) > 1)
