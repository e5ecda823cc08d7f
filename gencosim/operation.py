"""A unit's state, and the moves that its minimum times, ramps and availability allow."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import mw_down, mw_up
from gencosim.units import Unit

EPS = 1e-6


class UnitState(NamedTuple):
    """A unit at the start of a period. Times are hours, whatever the period length."""

    mode: int
    """0 is off."""
    mode_h: float
    """Hours in this mode."""
    on_h: float
    """Hours since the plant started; 0 while it is off."""
    output_mw: float

    @classmethod
    def initial(cls, unit: Unit) -> "UnitState":
        if unit.initial_h < 0:
            return cls(0, -unit.initial_h, 0.0, 0.0)
        mode = unit.initial_mode or 1
        mw = unit.all_modes[mode - 1].min_mw if unit.initial_mw is None else unit.initial_mw
        return cls(mode, unit.initial_h, unit.initial_h, mw)

    def after(self, mode: int, hours: float, output_mw: float = 0.0) -> "UnitState":
        mode_h = self.mode_h + hours if mode == self.mode else hours
        return UnitState(mode, mode_h, self.on_h + hours if mode else 0.0, output_mw)


def output_range(unit: Unit, modes: Ints, available_mw: Floats) -> tuple[Floats, Floats]:
    """The least and the most that a unit can bid in each period, given its modes."""
    low = mw_up(np.array([0.0, *(mode.min_mw for mode in unit.all_modes)]))[modes]
    high = np.array([0.0, *(mode.max_mw for mode in unit.all_modes)])[modes]
    return low, mw_down(np.minimum(high, available_mw))


def modes_holding(unit: Unit, mw: Floats) -> Ints:
    """For each output, the lowest mode that reaches it; off for none."""
    tops = np.array([0.0, *(mode.max_mw for mode in unit.all_modes[:-1])])
    return np.searchsorted(tops, mw - EPS)


def top_mode(unit: Unit, available_mw: Floats) -> Ints:
    """The highest mode that the available capacity allows, in each period."""
    least = np.maximum(mw_up(np.array([mode.min_mw for mode in unit.all_modes])), 0.1)
    return np.searchsorted(least, mw_down(available_mw) + EPS)


def obstacle(unit: Unit, state: UnitState, mode: int, top: int) -> str | None:
    """Why the unit cannot be in `mode` next period, or None if it can."""
    if mode > top:
        return f"mode {mode} needs more capacity than is available"
    if state.mode > top:
        # An outage overrides every other rule, and leaves no choice.
        return None if mode == top else f"the outage takes it to mode {top}, not {mode}"
    if unit.must_run and mode == 0 and (state.mode or not obstacle(unit, state, 1, top)):
        return "it must run whenever it is available"
    if mode == state.mode:
        return None
    if abs(mode - state.mode) > 1:
        return f"it moves one mode at a time, not from {state.mode} to {mode}"
    if state.mode == 0:
        if state.mode_h < unit.min_down_h - EPS:
            return f"it has been off {state.mode_h:g} h of its minimum {unit.min_down_h:g} h"
        return None
    least = unit.all_modes[state.mode - 1].min_up_h
    if state.mode_h < least - EPS:
        return f"it has run {state.mode_h:g} h in mode {state.mode}, of its minimum {least:g} h"
    if mode == 0 and state.on_h < unit.min_up_h - EPS:
        return f"it has run {state.on_h:g} h of its minimum {unit.min_up_h:g} h"
    return None


def step_toward(unit: Unit, state: UnitState, wanted: int, top: int) -> int:
    """The legal mode for the next period that is nearest to `wanted`."""
    if state.mode > top:
        return top
    wanted = max(wanted, int(unit.must_run))
    if wanted == state.mode:
        return wanted
    mode = state.mode + (1 if wanted > state.mode else -1)
    return state.mode if obstacle(unit, state, mode, top) else mode


def follow(
    unit: Unit, state: UnitState, wanted: ArrayLike, available_mw: Floats, period_h: float
) -> Ints:
    """The legal sequence of modes that follows `wanted` as soon as it can."""
    tops = top_mode(unit, available_mw)
    modes = []
    for goal, top in zip(np.broadcast_to(wanted, tops.shape).tolist(), tops.tolist(), strict=True):
        state = state.after(step_toward(unit, state, int(goal), top), period_h)
        modes.append(state.mode)
    return np.array(modes)


def ramp_mw(unit: Unit, lower: int, upper: int, period_h: float, *, up: bool) -> float:
    """The most that output may rise (or fall) in a period, between modes `lower` and `upper`.

    A change of mode may always bridge the gap between the two modes' ranges.
    """
    per_h = unit.ramp_up_mw_per_h if up else unit.ramp_down_mw_per_h
    step = math.inf if per_h is None else per_h * period_h
    if lower == upper:
        return step
    least = float(mw_up(unit.all_modes[upper - 1].min_mw))
    if lower > 0:
        return max(step, least - float(mw_down(unit.all_modes[lower - 1].max_mw)))
    edge = unit.startup_ramp_mw if up else unit.shutdown_ramp_mw
    return max(least, step if edge is None else edge)


def reach_mw(unit: Unit, before: int, after: int, period_h: float) -> tuple[float, float]:
    """How far output can fall and rise in one period, from mode `before` to mode `after`."""
    fall = ramp_mw(unit, min(before, after), before, period_h, up=False)
    rise = ramp_mw(unit, min(before, after), after, period_h, up=True)
    return fall, rise


def reserve_limit_mw(unit: Unit, response_minutes: float) -> float:
    """The spinning reserve that a unit can deliver in time."""
    ramp = unit.ramp_up_mw_per_h
    return min(unit.reserve_mw, math.inf if ramp is None else ramp * response_minutes / 60)


def window_mw(
    unit: Unit, before: int, from_mw: float, after: int, available_mw: float, period_h: float
) -> tuple[float, float] | None:
    """The least and the most, on ticks, that ramps let a unit sell in mode `after`, a period after
    it made `from_mw` in mode `before`. None if they do not let it get there."""
    mode = unit.all_modes[after - 1]
    low, high = (float(mw_up(mode.min_mw)), float(mw_down(mode.max_mw))) if after else (0.0, 0.0)
    fall, rise = reach_mw(unit, before, after, period_h)
    least, most = float(mw_up(from_mw - fall)), float(mw_down(from_mw + rise))
    if after != before and (most < low or least > high):
        return None
    high = min(high, float(mw_down(available_mw)))
    return min(max(least, low), high), min(max(most, low), high)


def left_by_mw(unit: Unit, day: DeliveryDay, cuts: Iterable[tuple[float, float, float]]) -> Floats:
    """The capacity that (start, end, most MW) cuts leave in each period that they touch."""
    mw = np.full(day.periods, unit.capacity_mw)
    for start, end, most in cuts:
        hit = (day.seconds < end) & (day.seconds + 60 * day.minutes > start)
        mw[hit] = np.minimum(mw[hit], most)
    return mw
