"""Which mode a unit runs in: one step at a time, with minimum times and start costs."""

import math
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.operation import EPS, UnitState, follow
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.unit_day import UnitDay
from gencosim.units import Unit


class Commitment(NamedTuple):
    """A row a mode, counted from 0 for mode 1, and a column a period."""

    on: Expr
    up: Expr
    """It enters the mode from the one below."""
    down: Expr
    """It leaves the mode for the one below."""
    possible: Bools
    cost: Expr
    """Of starts and stops, by period."""

    def modes(self, x: Floats) -> Ints:
        on = np.rint(self.on.value(x)).astype(np.int64)
        return np.arange(1, len(on) + 1) @ on


def scheduled(unit: Unit, state: UnitState, modes: Ints) -> Commitment:
    """Modes that are already decided. Their start costs are sunk."""
    numbers = np.arange(1, len(unit.all_modes) + 1)[:, None]
    moves = np.diff(1.0 * (np.append(state.mode, modes) >= numbers))
    on, up, down = (Expr.of(mask) for mask in (modes == numbers, moves > 0, moves < 0))
    return Commitment(on, up, down, modes == numbers, Expr.of(np.zeros(modes.size)))


def commit(program: Program, day: UnitDay) -> Commitment:
    unit, state, costs, possible, period_h = (
        day.unit,
        day.state,
        day.costs,
        day.possible,
        day.period_h,
    )
    numbers = np.arange(1, len(costs) + 1)
    on = program.variables("in_mode", possible, upper=1, integer=True)
    up = program.variables("steps_up", possible, upper=1)
    down = program.variables("steps_down", possible.shape, upper=1)
    at_least = (on[None] * (numbers >= numbers[:, None])[..., None]).sum(1)
    program.equate(
        "one_step_at_a_time", at_least - at_least.lagged(state.mode >= numbers), up - down
    )

    def stays(
        rule: str, inside: Expr, entries: Expr, hours: float, so_far: float | None, kept: Bools
    ) -> None:
        """Whoever entered in the last `hours` is still inside, unless an outage came between."""
        now = np.arange(kept.size)
        since = np.maximum.accumulate(np.where(kept, 0, now + 1))
        recent = _recent(entries, max(1, _periods(hours, period_h)), since)
        owed = 0 if so_far is None else _periods(hours - so_far, period_h)
        program.require(rule, total([recent, (now < owed) & (since == 0), -inside]), kept)

    for row, mode in enumerate(unit.all_modes):
        entries = up[row] if row == numbers.size - 1 else up[row] + down[row + 1]
        so_far = state.mode_h if state.mode == row + 1 else None
        stays(f"min_time_in_mode_{row + 1}", on[row], entries, mode.min_up_h, so_far, possible[row])
    if numbers.size > 1 or unit.min_up_h > unit.all_modes[0].min_up_h:
        stays(
            "min_up_time",
            at_least[0],
            up[0],
            unit.min_up_h,
            state.on_h if state.mode else None,
            possible[0],
        )
    off_h = None if state.mode else state.mode_h
    stays(
        "min_down_time", 1 - at_least[0], down[0], unit.min_down_h, off_h, np.ones_like(possible[0])
    )

    if unit.must_run:
        program.require(
            "must_run", at_least[0] >= 1, follow(unit, state, 1, day.available_mw, period_h) > 0
        )

    starts = (up * np.array([[cost.at_start("cost")] for cost in costs])).sum(0)
    colder = _colder_starts(program, unit, state, up[0], down[0], period_h)
    return Commitment(
        on, up, down, possible, total([starts, down[0] * unit.shutdown_cost, *colder])
    )


def _periods(hours: float, period_h: float) -> int:
    return math.ceil((hours - EPS) / period_h)


def _recent(events: Expr, periods: int, since: Ints | int = 0) -> Expr:
    """The sum over each period and those just before it, but none before `since`."""
    count = events.shape[0]
    earlier = np.arange(count) - np.arange(min(periods, count))[:, None]
    return (events[np.maximum(earlier, 0)] * (earlier >= since)).sum(0)


def _colder_starts(
    program: Program, unit: Unit, state: UnitState, starts: Expr, stops: Expr, period_h: float
) -> list[Expr]:
    """A start pays each further step of cost unless the unit stopped recently enough."""
    costs, paid = [], unit.all_modes[0].startup_cost
    for hours, cost in unit.startup_cost_by_hours_off:
        still_warm = 0 if state.mode else _periods(hours - state.mode_h, period_h)
        cold = program.variables("cold_start", starts.shape)
        warm = _recent(stops, max(1, _periods(hours, period_h)))
        program.require(
            "colder_after_longer_off",
            starts - warm <= cold,
            np.arange(starts.shape[0]) >= still_warm,
        )
        costs.append(cold * (cost - paid))
        paid = cost
    return costs
