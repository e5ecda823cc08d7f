"""What a plant really produces, given what it sold."""

import math
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_down
from gencosim.operation import EPS, UnitState, follow, reach_mw, step_toward, top_mode
from gencosim.units import Unit


class Run(NamedTuple):
    """One unit's delivered day."""

    mode: Ints
    output_mw: Floats
    tripped: Floats
    """1 where an outage or an empty fuel supply cut the unit back, whatever its other limits."""
    closing: UnitState


def deliver(
    unit: Unit,
    state: UnitState,
    scheduled: Ints,
    target_mw: Floats,
    available_mw: Floats,
    period_h: float,
) -> Run:
    """Follow the scheduled modes and the target output as closely as the plant allows."""
    if not (state.mode or unit.must_run or scheduled.any()):
        nothing = np.zeros(scheduled.size)
        return Run(0 * scheduled, nothing, nothing, state.after(0, scheduled.size * period_h))
    low = [0.0, *(mode.min_mw for mode in unit.all_modes)]
    high = [0.0, *(mode.max_mw for mode in unit.all_modes)]
    tops = top_mode(unit, available_mw).tolist()
    goals = scheduled.tolist()
    fuel = None
    if unit.has_ramps or unit.max_fuel_mwh_per_day is not None:
        plan = follow(unit, state, scheduled, available_mw, period_h)
        if unit.has_ramps:
            target_mw = _in_time_for_changes(unit, plan, target_mw, available_mw, period_h)
        if unit.max_fuel_mwh_per_day is not None:
            fuel = _FuelSupply(unit, unit.max_fuel_mwh_per_day, state.mode, plan, period_h)

    ramps = unit.has_ramps
    modes, outputs, tripped = [], [], []
    for t, (target, most) in enumerate(zip(target_mw.tolist(), available_mw.tolist(), strict=True)):
        top = tops[t] if fuel is None else min(tops[t], fuel.top_mode(state, goals[t]))
        mode = step_toward(unit, state, goals[t], top)
        cut = state.mode > top
        least, upper = low[mode], min(high[mode], most)
        if ramps and not cut:
            fall, rise = reach_mw(unit, state.mode, mode, period_h)
            if state.output_mw + rise < least - EPS or state.output_mw - fall > high[mode] + EPS:
                mode = state.mode
                least, upper = low[mode], min(high[mode], most)
                fall, rise = reach_mw(unit, mode, mode, period_h)
            cut = state.output_mw - fall > upper + EPS
            # A derating cuts output at once, and what could be sold of it lies on a tick.
            least = max(least, min(state.output_mw - fall, math.floor(upper * 10 + EPS) / 10))
            upper = min(upper, state.output_mw + rise)
        output = max(least, min(target, upper))
        if fuel is not None and mode:
            output = fuel.burn(t, mode, mode > state.mode, least, output)
            cut = cut or output < least - EPS
        state = state.after(mode, period_h, output)
        modes.append(mode)
        outputs.append(output)
        tripped.append(cut)
    return Run(np.array(modes), np.array(outputs), np.array(tripped, dtype=float), state)


def _in_time_for_changes(
    unit: Unit, plan: Ints, target_mw: Floats, available_mw: Floats, period_h: float
) -> Floats:
    """The target, bent so that the unit can stop and change mode when it is scheduled to."""
    target = target_mw.copy()
    tops = top_mode(unit, available_mw)
    least, most = 0.0, math.inf
    for t in reversed(range(len(plan))):
        if plan[t]:
            mode = unit.all_modes[plan[t] - 1]
            most = max(min(most, mode.max_mw), mode.min_mw)
            least = min(max(least, mode.min_mw), most)
            target[t] = min(max(target[t], least), most)
        else:
            least = most = 0.0
        if t:
            fall, rise = reach_mw(unit, int(plan[t - 1]), int(plan[t]), period_h)
            derated = plan[t] >= max(plan[t - 1], 1) and mw_down(available_mw[t]) <= most + EPS
            least, most = (
                least - rise,
                math.inf if plan[t - 1] > tops[t] or derated else most + fall,
            )
    return target


class _FuelSupply:
    """A day's fuel. What later periods need at minimum output is set aside first."""

    def __init__(self, unit: Unit, mwh: float, opening: int, plan: Ints, period_h: float) -> None:
        self.left = mwh
        self.curves = []
        for mode in unit.all_modes:
            inner = [mw for mw, _ in mode.fuel_curve if mode.min_mw < mw < mode.max_mw]
            mw = np.array([mode.min_mw, *inner, mode.max_mw])
            self.curves.append((mw, mode.fuel_mw(mw) * period_h))
        self.least = np.array([0.0, *(used[0] for _, used in self.curves)])
        self.start = np.array([0.0, *(mode.startup_fuel_mwh for mode in unit.all_modes)])
        needed = self.least[plan] + self.start[plan] * (np.diff(plan, prepend=opening) > 0)
        self.needed_after = needed[::-1].cumsum()[::-1] - needed

    def top_mode(self, state: UnitState, goal: int) -> int:
        needed = self.least + self.start * (np.arange(self.least.size) > state.mode)
        return int(np.flatnonzero(needed[: max(state.mode, goal) + 1] <= self.left + 1e-3)[-1])

    def burn(
        self, period: int, mode: int, starts: bool, least_mw: float, wanted_mw: float
    ) -> float:
        self.left -= self.start[mode] * starts
        mw, used = self.curves[mode - 1]
        spare = float(np.interp(self.left - self.needed_after[period] + EPS, used, mw))
        output = min(
            max(least_mw, min(wanted_mw, spare)), float(np.interp(self.left + 1e-3, used, mw))
        )
        self.left = max(self.left - float(np.interp(output, mw, used)), 0.0)
        return output
