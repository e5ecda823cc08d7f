"""A unit's best schedule on each of many price paths, by dynamic programming."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_down, mw_up
from gencosim.operation import EPS, reach_mw
from gencosim.strategies.dynamic.states import StateGraph, state_graph
from gencosim.unit_day import UnitDay

_MOST_LEVELS = 20
_SEGMENTS = 6


class Schedules(NamedTuple):
    """A row each."""

    modes: Ints
    mw: Floats
    closing: Ints
    """The last state, in the unit's graph."""

    def take(self, rows: Ints) -> "Schedules":
        return Schedules(self.modes[rows], self.mw[rows], self.closing[rows])

    @classmethod
    def joined(cls, parts: Sequence["Schedules"]) -> "Schedules":
        """Each different one once, in the order given."""
        whole = cls(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
        first: dict[bytes, int] = {}
        for row, key in enumerate(np.hstack([whole.modes, whole.mw])):
            first.setdefault(key.tobytes(), row)
        return whole.take(np.array(list(first.values()), np.int64))


def state_values(graph: StateGraph, costs: Floats, gains: Floats, tops: Ints) -> Floats:
    """By path and state: the most that can be earned. `gains` are by path, period and mode."""
    from gencosim.strategies.dynamic.kernels import best_paths

    first = np.arange(gains.shape[2] + 1)
    ends = np.zeros((len(gains), graph.mode.size))
    reach = _any_level(first, tops.size)
    return best_paths(
        np.ascontiguousarray(gains), ends, graph.moves, costs, graph.mode, tops, first, reach, -1
    )[0]


def _any_level(first: Ints, periods: int) -> Ints:
    return np.tile(np.stack([first[:-1], first[1:]], axis=1), (periods, first[-1], 1, 1))


@dataclass(frozen=True, eq=False)
class Scheduler:
    """Schedules that keep a unit's minimum times and ramps, and stay between two outputs."""

    unit: UnitDay
    least_mw: Floats
    most_mw: Floats
    per_hour_on: float = 0.0
    """EUR that running is worth beyond the day-ahead market."""
    slope_per_mw: Floats | float = 0.0
    """By period: how far each of its own MW lowers the price."""

    @cached_property
    def graph(self) -> StateGraph:
        return state_graph(self.unit.unit, self.unit.period_h, self.unit.state)

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats]:
        """By mode and period. Where the low end is above the high one, the mode will not do."""
        low = np.maximum(self.unit.low_mw, self.least_mw)
        return low, np.minimum(self.unit.high_mw, np.maximum(self.most_mw, low))

    def _outputs(self, row: int) -> Floats:
        """By period and level, rising: the outputs tried in one mode."""
        unit, (low, high) = self.unit, self._ranges
        cost = unit.costs[row]
        grid = cost.grid(_SEGMENTS // 2 if unit.ramps_can_bind else _SEGMENTS)
        if np.any(self.slope_per_mw):
            grid = np.union1d(grid, np.linspace(cost.low_mw, cost.high_mw, _MOST_LEVELS).round(1))
        levels = np.tile(grid, (low.shape[1], 1))
        if unit.ramps_can_bind:
            levels = np.hstack([levels, self._along_ramps(row)])
        levels = np.sort(np.clip(levels, np.minimum(low, high)[row, :, None], high[row, :, None]))
        return levels[:, np.append(True, np.diff(levels).any(axis=0))]

    def _along_ramps(self, row: int) -> Floats:
        """The outputs that a start, a stop and last night's output lead through at full speed."""
        unit, cost, periods = self.unit, self.unit.costs[row], self.least_mw.size
        (rise, entering), (fall, leaving) = unit.reach(up=True), unit.reach(up=False)
        below = unit.costs[row - 1].high_mw if row else 0.0
        low, high = cost.low_mw, cost.high_mw
        runs = [(below + entering[row, 0], rise), (below + leaving[row, 0], fall)]
        runs += [(low, rise), (low, fall), (high, -fall), (high, -rise)]
        step = max(min(rise, fall), 0.1)
        grid = np.append(np.arange(low, high, step), high)
        for start, by in runs:
            more = np.union1d(
                grid.round(1), np.clip(start + by * np.arange(grid.size), low, high).round(1)
            )
            grid = more if more.size <= _MOST_LEVELS else grid
        steps, mw = np.arange(1, periods + 1)[:, None], unit.state.output_mw
        own = [mw_up(mw - fall * steps), mw_down(mw + rise * steps)] if unit.state.mode else []
        return np.hstack([np.tile(grid.round(1), (periods, 1)), *own]).round(1)

    @cached_property
    def _levels(self) -> list[Floats]:
        return [self._outputs(row) for row in range(len(self.unit.costs))]

    @cached_property
    def _reach(self) -> tuple[Ints, Ints]:
        """The first level of each mode, and the levels that ramps allow after each level."""
        unit, periods = self.unit, self.least_mw.size
        if not unit.ramps_can_bind:
            first = np.arange(len(unit.costs) + 2)
            return first, _any_level(first, periods)
        levels = [np.zeros((periods, 1)), *self._levels]
        first = np.cumsum([0, *(mw.shape[1] for mw in levels)])
        reach, tops = _any_level(first, periods), unit.possible.sum(axis=0)
        for was, earlier in enumerate(levels):
            before = np.vstack([np.full(earlier.shape[1], unit.state.output_mw), earlier[:-1]])
            for mode in range(max(was - 1, 0), min(was + 2, len(levels))):
                fall, rise = reach_mw(unit.unit, was, mode, unit.period_h)
                least, now = before - fall, levels[mode][:, None]
                if mode >= max(was, 1):  # A derating takes it down at once, to what it leaves.
                    least = np.minimum(least, unit.high_mw[mode - 1, :, None])
                begin = (now < least[..., None] - EPS).sum(axis=2)
                end = (now <= (before + rise + EPS)[..., None]).sum(axis=2)
                kept = np.flatnonzero(was <= tops)
                reach[kept, first[was] : first[was + 1], mode] = (
                    first[mode] + np.stack([begin, end], axis=2)[kept]
                )
        return first, reach

    def per_hour(self, row: int, mw: Floats, charges: Sequence[tuple[str, Floats]] = ()) -> Floats:
        """What outputs by period and level cost in one mode, all told."""
        cost = self.unit.costs[row]
        own = self.unit.kept * np.reshape(self.slope_per_mw, (-1, 1)) * mw**2
        spent = cost.cost(mw) + cost.charge(mw) + own - self.per_hour_on
        return np.asarray(
            sum((price[:, None, None] * cost.amount(name, mw) for name, price in charges), spent)
        )

    def gains(
        self, price: Floats, charges: Sequence[tuple[str, Floats]] = ()
    ) -> tuple[Floats, Floats]:
        """By path, period and level: the EUR earned, and the output.

        `charges` put a price by path on some amounts. Without ramps each mode is one level, at its
        best output.
        """
        unit, (low, high) = self.unit, self._ranges
        off = np.broadcast_to(np.where(self.least_mw > 0, -np.inf, 0.0)[:, None], (*price.shape, 1))
        gains, outputs = [off], [np.zeros(off.shape)]
        for row, mw in enumerate(self._levels):
            gain = unit.period_h * (
                unit.kept * price[..., None] * mw - self.per_hour(row, mw, charges)
            )
            gain[:, low[row] > high[row]] = -np.inf
            if unit.ramps_can_bind:
                outputs.append(np.broadcast_to(mw, gain.shape))
            else:
                outputs.append(mw[np.arange(len(mw)), gain.argmax(axis=2)][..., None])
                gain = gain.max(axis=2, keepdims=True)
            gains.append(gain)
        return np.concatenate(gains, axis=2), np.concatenate(outputs, axis=2)

    def best(self, gains: Floats, outputs: Floats, end_values: Floats | None = None) -> Schedules:
        """One schedule for each row of `gains`, or none at all if the bounds cannot be kept."""
        from gencosim.strategies.dynamic.kernels import best_paths

        unit, graph, (first, reach) = self.unit, self.graph, self._reach
        ends = np.zeros((len(gains), graph.mode.size)) + (0 if end_values is None else end_values)
        opening, tops = graph.index(unit.state), unit.possible.sum(axis=0)
        costs = graph.move_costs(np.array([cost.start_with_charges for cost in unit.costs]))
        worth, level, closing = best_paths(
            gains, ends, graph.moves, costs, graph.mode, tops, first, reach, opening
        )
        mw = np.take_along_axis(outputs, level[..., None], axis=2)[..., 0]
        found = Schedules(np.searchsorted(first, level, side="right") - 1, mw, closing)
        return found.take(np.flatnonzero(worth[:, opening] > -np.inf))
