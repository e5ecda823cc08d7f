"""What a plant really produces, given what it sold."""

import math
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.operation import EPS, UnitState, follow, ramp_mw, step_toward, top_mode
from gencosim.units import Unit


class Run(NamedTuple):
    """One unit's delivered day."""

    mode: Ints
    output_mw: Floats
    tripped: Floats
    """1 where an outage or an empty fuel supply cut the unit back, whatever its other limits."""
    closing: UnitState
    quick_start_mwh: float
    """The energy that the fuel left over is enough for, in calls of non-spinning reserve."""


def deliver(
    unit: Unit,
    state: UnitState,
    scheduled: Ints,
    target_mw: Floats,
    available_mw: Floats,
    period_h: float,
) -> Run:
    """Follow the scheduled modes and the target output as closely as the plant allows."""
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
            fuel = _FuelSupply(unit, unit.max_fuel_mwh_per_day, plan, period_h)

    ramps = unit.has_ramps
    modes, outputs, tripped = [], [], []
    for t, (target, most) in enumerate(zip(target_mw.tolist(), available_mw.tolist(), strict=True)):
        top = tops[t] if fuel is None else min(tops[t], fuel.top_mode(state, goals[t]))
        mode = step_toward(unit, state, goals[t], top)
        cut = state.mode > top
        least, upper = low[mode], min(high[mode], most)
        if ramps and not cut:
            fall, rise = _reach(unit, state.mode, mode, period_h)
            if state.output_mw + rise < least - EPS or state.output_mw - fall > high[mode] + EPS:
                mode = state.mode
                least, upper = low[mode], min(high[mode], most)
                fall, rise = _reach(unit, mode, mode, period_h)
            cut = state.output_mw - fall > upper + EPS
            least = min(max(least, state.output_mw - fall), upper)
            upper = min(upper, state.output_mw + rise)
        output = max(least, min(target, upper))
        if fuel is not None and mode:
            output = fuel.burn(t, mode, least, output)
            cut = cut or output < least - EPS
        state = state.after(mode, period_h, output)
        modes.append(mode)
        outputs.append(output)
        tripped.append(cut)
    spare = math.inf if fuel is None else fuel.enough_for_mwh(unit.quick_start_mw, period_h)
    return Run(np.array(modes), np.array(outputs), np.array(tripped, dtype=float), state, spare)


def _reach(unit: Unit, before: int, after: int, period_h: float) -> tuple[float, float]:
    """How far output can fall and rise in one period."""
    fall = ramp_mw(unit, min(before, after), before, period_h, up=False)
    rise = ramp_mw(unit, min(before, after), after, period_h, up=True)
    return fall, rise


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
            fall, rise = _reach(unit, int(plan[t - 1]), int(plan[t]), period_h)
            least, most = least - rise, math.inf if plan[t - 1] > tops[t] else most + fall
    return target


class _FuelSupply:
    """A day's fuel. What later periods need at minimum output is set aside first."""

    def __init__(self, unit: Unit, mwh: float, plan: Ints, period_h: float) -> None:
        self.left = mwh
        self.curves = []
        for mode in unit.all_modes:
            inner = [mw for mw, _ in mode.fuel_curve if mode.min_mw < mw < mode.max_mw]
            mw = np.array([mode.min_mw, *inner, mode.max_mw])
            per_h = mode.no_load_fuel_mw + mode.heat_rate * mw
            if mode.fuel_curve:
                points, fuel = np.array(mode.fuel_curve).T
                per_h = per_h + np.interp(mw, points, fuel)
            self.curves.append((mw, per_h * period_h))
        self.least = np.array([0.0, *(used[0] for _, used in self.curves)])
        self.needed_after = self.least[plan][::-1].cumsum()[::-1] - self.least[plan]

    def top_mode(self, state: UnitState, goal: int) -> int:
        fed = np.flatnonzero(self.least[: max(state.mode, goal) + 1] <= self.left + EPS)
        return int(fed[-1])

    def enough_for_mwh(self, at_mw: float, period_h: float) -> float:
        mw, used = self.curves[0]
        needed = float(np.interp(at_mw, mw, used))
        made = min(max(at_mw, mw[0]), mw[-1]) * period_h
        return max(self.left, 0) * made / needed if needed else math.inf

    def burn(self, period: int, mode: int, least_mw: float, wanted_mw: float) -> float:
        mw, used = self.curves[mode - 1]
        spare = float(np.interp(self.left - self.needed_after[period] + EPS, used, mw))
        output = min(max(least_mw, min(wanted_mw, spare)), float(np.interp(self.left, used, mw)))
        self.left -= float(np.interp(output, mw, used))
        return output
