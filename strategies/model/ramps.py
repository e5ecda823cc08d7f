"""Ramp limits, between every two price levels that follow each other on some path."""

from itertools import pairwise

import numpy as np

from gencosim.market.rules import MW_TICK
from gencosim.operation import top_mode, window_mw
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model import priorities
from gencosim.strategies.model.nodes import Nodes, distinct
from gencosim.strategies.model.plant import Plant


def limit_ramps(
    program: Program, plant: Plant, nodes: Nodes, output_mw: Expr, off_tick_mw: Expr | None = None
) -> None:
    """`off_tick_mw` is a part of output that will not lie on ticks, and so needs room."""
    margin_mw = 0.0 if off_tick_mw is None else 2 * MW_TICK
    on, up, down = plant.commitment[:3]
    running, least = on.sum(0), plant.costs[0].low_mw
    forced = program.slack("forced_ramp_mw", running.shape, priorities.PLANT)
    _from_last_night(program, plant, nodes, output_mw, forced[0])

    step, across = plant.reach(up=True)
    step = max(step - margin_mw, 0)
    rise = total([running * step, (up * (across - step)).sum(0), down[0] * -least, forced])

    step, across = plant.reach(up=False)
    step = max(step - margin_mw, 0)
    # An outage takes the unit down at once.
    tripped = np.arange(len(plant.costs))[:, None] >= top_mode(plant.unit, plant.available_mw)
    across = np.where(tripped, plant.unit.capacity_mw + step, across)
    fall = total(
        [running.lagged(0) * step, (down * (across - step)).sum(0), up[0] * -least, forced]
    )
    cut = _cut_by_derating(program, plant, nodes, output_mw)
    fall = fall + cut * plant.unit.capacity_mw
    if off_tick_mw is not None and off_tick_mw.cols.any():
        # These moves can need an exact output.
        span = np.array([[b.high_mw - a.low_mw] for a, b in pairwise(plant.costs)]).reshape(-1, 1)
        tight = [plant.reach(up=rising)[1][1:] < span for rising in (True, False)]
        between = (up[1:] * tight[0] + down[1:] * tight[1]).sum(0)
        following = np.minimum(nodes.period + 1, running.shape[0] - 1)
        falling = (nodes.period == 0) & (plant.state.output_mw - step > least)
        for exact in (
            between[nodes.period],
            between[following],
            cut[nodes.period],
            Expr.of(falling),
        ):
            free = (1 - exact) * plant.unit.capacity_mw
            program.require(
                "no_calls_at_exact_output", off_tick_mw <= free, exact.coefs.any(axis=-1)
            )

    before = np.hstack([nodes.of[:, :1], nodes.of[:, :-1]])
    path, period = distinct([nodes.of, before])
    change = output_mw[nodes.of[path, period]] - output_mw[before[path, period]]
    program.require("ramp_up", change <= rise[period], period > 0, lazy=len(nodes.of) > 1)
    program.require("ramp_down", -change <= fall[period], period > 0, lazy=len(nodes.of) > 1)


def _from_last_night(
    program: Program, plant: Plant, nodes: Nodes, output_mw: Expr, forced: Expr
) -> None:
    """The last output need not lie on a tick, so the first period has its own exact bounds."""
    unit, state, on = plant.unit, plant.state, plant.commitment.on[:, 0]
    if state.mode > top_mode(unit, plant.available_mw[:1])[0]:
        return
    windows = [
        window_mw(unit, state.mode, state.output_mw, mode, plant.available_mw[0], plant.period_h)
        for mode in range(len(plant.costs) + 1)
    ]
    barred = np.array([window is None for window in windows], float)
    in_barred = (on * (barred[1:] - barred[0])).sum() + barred[0]
    program.require("first_mode_in_reach", in_barred * unit.capacity_mw <= forced)
    least, most = np.array([window or (0, unit.capacity_mw) for window in windows[1:]]).T
    first = output_mw[nodes.period == 0]
    program.require("first_ramp_up", first <= (on * most).sum() + forced)
    program.require("first_ramp_down", first + forced >= (on * least).sum())


def _cut_by_derating(program: Program, plant: Plant, nodes: Nodes, output_mw: Expr) -> Expr:
    """1 where a derating takes output down at once: to what it leaves, and no further."""
    high, commitment = plant.high_mw, plant.commitment
    begins = np.asarray(
        ((np.diff(high, prepend=high[:, :1]) < 0) & commitment.possible).any(axis=0)
    )
    cut = program.variables("cut_by_derating", begins, upper=1, integer=True)
    if begins.any():
        for row, down in enumerate(commitment.possible):
            program.require("cut_keeps_mode", cut + commitment.down[row] <= 1, begins & down)
        left = plant.by_mode(high) - (1 - cut) * plant.unit.capacity_mw
        program.require(
            "cut_leaves_capacity", output_mw >= left[nodes.period], begins[nodes.period]
        )
    return cut
