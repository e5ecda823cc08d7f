"""One unit's best day, by trying every move in every period. Written from the manual's rules."""

from functools import cache
from math import inf
from typing import NamedTuple


class State(NamedTuple):
    mode: int
    mode_h: float
    on_h: float
    mw: float

    @classmethod
    def initial(cls, unit):
        if unit.initial_h < 0:
            return cls(0, -unit.initial_h, 0, 0)
        mode = unit.initial_mode or 1
        mw = unit.initial_mw or unit.all_modes[mode - 1].min_mw
        return cls(mode, unit.initial_h, unit.initial_h, mw)


def _mode_changes(unit, state):
    """The modes that may come next, with the cost of getting there."""
    modes, now = unit.all_modes, state.mode
    yield now, 0
    if now == 0:
        if state.mode_h >= unit.min_down_h:
            colder = [eur for hours, eur in unit.startup_cost_by_hours_off if state.mode_h >= hours]
            yield 1, max([modes[0].startup_cost, *colder])
    elif state.mode_h >= modes[now - 1].min_up_h:
        if now < len(modes):
            yield now + 1, modes[now].startup_cost
        if now > 1:
            yield now - 1, 0
        elif state.on_h >= unit.min_up_h:
            yield 0, unit.shutdown_cost


def _outputs(unit, state, mode, hours, step_mw):
    low = [0, *(m.min_mw for m in unit.all_modes)]
    high = [0, *(m.max_mw for m in unit.all_modes)]
    rise, fall = ((r or inf) * hours for r in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h))
    now = state.mode
    if mode > now:
        rise = max(rise if now else unit.startup_ramp_mw or rise, low[mode] - high[now])
    if mode < now:
        fall = max(fall if mode else unit.shutdown_ramp_mw or fall, low[now] - high[mode])
    every = range(int(low[mode]), int(high[mode]) + 1, step_mw)
    return [mw for mw in every if -fall <= mw - state.mw <= rise]


def best_day(unit, state, hours, gains, step_mw):
    """The most profit, its (mode, MW) by period, and the closing state.

    `gains[t](mode, mw)` is what an hour of period t earns. With straight costs, and all limits on
    multiples of `step_mw`, some best schedule lies on those multiples too.
    """
    longest_off = max([unit.min_down_h, *(h for h, _ in unit.startup_cost_by_hours_off)])
    matters = [longest_off, *(mode.min_up_h for mode in unit.all_modes)]

    @cache
    def moves(state):
        found = []
        for mode, cost in _mode_changes(unit, state):
            mode_h = min(hours + state.mode_h * (mode == state.mode), matters[mode])
            on_h = min(state.on_h + hours, unit.min_up_h) if mode else 0
            outputs = _outputs(unit, state, mode, hours, step_mw)
            found += [(State(mode, mode_h, on_h, mw), cost) for mw in outputs]
        return found

    best = {state: (0, ())}
    for gain in map(cache, gains):
        reached = {}
        for before, (profit, path) in best.items():
            for after, cost in moves(before):
                earned = hours * gain(after.mode, after.mw) if after.mode else 0
                if after not in reached or profit + earned - cost > reached[after][0]:
                    reached[after] = profit + earned - cost, (*path, (after.mode, after.mw))
        best = reached
    closing = max(best, key=lambda state: best[state][0])
    return *best[closing], closing
