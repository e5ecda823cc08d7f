"""A unit with ramps and many paths: its modes are chosen first, and its curves afterwards.

A first model sees what each mode would sell if it ran all day under its ramps, and what the ramps
around each change of mode take off that. The curves are then made for the modes chosen,
under the exact ramps. The estimate errs on the high side, so if the curves earn what it said, no
other modes earn much more. That is checked, but it is no proof.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_up
from gencosim.operation import EPS
from gencosim.strategies.dynamic.ramped_curves import LevelGraph
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.plant import Plant
from gencosim.strategies.model.shaping import Shaping, steps_through
from gencosim.strategies.model.tabulated import TableOffer
from gencosim.unit_day import rate

_TOLERANCE, _TOLERANCE_PER_MWH = 0.005, 0.01
"""By how much the estimate may overrate a unit: a share of its margin, and EUR by capacity."""
_LONGEST_RAMPS = 40
"""In periods, up and down together."""


class OutOfReach(Exception):
    """Ramps rule out what the estimate allowed, or cost more. These units need the exact model."""

    def __init__(self, *units: str) -> None:
        self.units = frozenset(units)


class _Approach(NamedTuple):
    """The periods on one side of a change of mode, in which a ramp bounds output."""

    changes: Expr
    row: int
    """Of the mode that runs in those periods."""
    offsets: Ints
    bound_mw: Floats
    is_cap: bool


def ramps_are_short(plant: Plant) -> bool:
    span = max(cost.high_mw - cost.low_mw for cost in plant.costs)
    return sum(span / max(plant.reach(up=up)[0], EPS) for up in (True, False)) <= _LONGEST_RAMPS


class RampedOffer(TableOffer):
    def __init__(
        self,
        program: Program,
        plant: Plant,
        nodes: Nodes,
        graph: LevelGraph,
        price: Floats,
        shaping: Shaping,
        tilt: Floats | float,
    ) -> None:
        """`tilt` multiplies each path's probability, for the curves."""
        self._tilt = tilt
        super().__init__(program, plant, price, nodes.probability)
        self._nodes, self._graph, self._shaping = nodes, graph, shaping
        periods = price.shape[1]
        all_day = [
            self._best_mw(np.full(periods, row + 1), np.zeros(periods))
            for row in range(len(plant.costs))
        ]
        self._all_day = np.array(all_day)
        """By mode and node."""
        self.chosen_mw = np.zeros(nodes.size)
        """By node, once the curves are decided."""
        self._approaches = list(self._find_approaches())
        self._short_runs = list(self._find_short_runs(program))
        self._by_path: dict[str, Expr] = {}
        self._leave_time_to_ramp(program)
        if plant.serve_mw.any():
            self._keep_firm_in_reach(program)

    def _best_mw(
        self,
        modes: Ints,
        firm_mw: Floats,
        start_mw: Floats | None = None,
        tilt: Floats | None = None,
    ) -> Floats:
        weight = np.reshape(self._tilt if tilt is None else tilt, (-1, 1))
        income, chance = self._nodes.weigh(weight * self.price), self._nodes.weigh(weight)
        mw = self._graph.best_mw(self.plant, modes, firm_mw, income, chance, start_mw)
        if mw is None:
            raise OutOfReach(self.plant.unit.name)
        return mw

    def _find_approaches(self) -> Iterator[_Approach]:
        plant, count = self.plant, np.arange(self.price.shape[1])
        for up, changes in ((True, plant.commitment.up), (False, plant.commitment.down)):
            step, across = plant.reach(up=up)
            upper_side, lower_side = (count, -1 - count) if up else (-1 - count, count)
            for row, cost in enumerate(plant.costs):
                cap = (plant.costs[row - 1].high_mw if row else 0.0) + across[row, 0] + step * count
                binds = cap < cost.high_mw - EPS
                yield _Approach(changes[row], row, upper_side[binds], cap[binds], True)
                if row:
                    floor = cost.low_mw - across[row, 0] - step * count
                    binds = floor > plant.costs[row - 1].low_mw + EPS
                    yield _Approach(changes[row], row - 1, lower_side[binds], floor[binds], False)

    def _find_short_runs(
        self, program: Program
    ) -> Iterator[tuple[Expr, _Approach, _Approach, int]]:
        """Runs in which the ramps up and down meet: their starts, two caps and length."""
        plant, count = self.plant, np.arange(self.price.shape[1])
        caps = [near for near in self._approaches if near.is_cap]
        for rising, falling in zip(caps, caps[len(plant.costs) :], strict=False):
            least = max(
                1, math.ceil(plant.unit.all_modes[rising.row].min_up_h / plant.period_h - EPS)
            )
            lengths = np.arange(least, rising.offsets.size + falling.offsets.size)
            if lengths.size:
                runs = program.variables("short_run", count + lengths[:, None] <= count[-1])
                begun = count - lengths[:, None]
                ending = runs[np.arange(lengths.size)[:, None], begun.clip(0)] * (begun >= 0)
                program.require("short_run_starts", runs.sum(0) <= rising.changes)
                program.require("short_run_stops", ending.sum(0) <= falling.changes)
                yield from ((runs[at], rising, falling, int(n)) for at, n in enumerate(lengths))

    def _leave_time_to_ramp(self, program: Program) -> None:
        """A mode lasts until output can have got from where it came in to where it can leave."""
        plant, state, count = self.plant, self.plant.state, np.arange(self.price.shape[1])
        up, down = plant.commitment.up, plant.commitment.down
        (rise, entering), (fall, leaving) = plant.reach(up=True), plant.reach(up=False)
        tops = np.array([0.0, *(cost.high_mw for cost in plant.costs)])
        for row, higher in enumerate(plant.costs[1:]):
            for first, then, room, step in (
                (up[row], up[row + 1], entering, rise),
                (down[row + 1], down[row], leaving, fall),
            ):
                short = higher.low_mw - room[row + 1, 0] - tops[row] - room[row, 0]
                if (ahead := count[1:][step * count[:-1] < short - EPS, None] + count).size:
                    soon = (then[np.minimum(ahead, count[-1])] * (ahead <= count[-1])).sum(0)
                    program.require("time_to_ramp", first + soon <= 1)
        if row_now := state.mode:
            too_high = (
                state.output_mw - fall * count > tops[row_now - 1] + leaving[row_now - 1, 0] + EPS
            )
            program.require("time_to_ramp_down", down[row_now - 1] <= 0, too_high)
            if row_now < len(plant.costs):
                too_low = (
                    state.output_mw + rise * count + entering[row_now, 0]
                    < plant.costs[row_now].low_mw - EPS
                )
                program.require("time_to_ramp_up", up[row_now] <= 0, too_low)

    def _keep_firm_in_reach(self, program: Program) -> None:
        plant, count = self.plant, np.arange(self.price.shape[1])
        room = plant.unit.capacity_mw
        for near in filter(lambda near: near.is_cap, self._approaches):
            for offset, cap in zip(near.offsets, near.bound_mw, strict=True):
                at = count - offset
                binds = (at >= 0) & (at <= count[-1]) & (plant.serve_mw > cap)
                change = near.changes[at.clip(0, count[-1])]
                most = np.maximum(np.minimum(plant.serve_mw, room), plant.low_mw.max(axis=0))
                program.require(
                    "firm_in_reach", self.firm_mw + change * (most - cap) <= most, binds
                )
        if plant.state.mode:
            cap = plant.state.output_mw + plant.reach(up=True)[0] * (count + 1)
            steps = plant.commitment.up.sum(0)
            stepped = (steps[None] * (count <= count[:, None])).sum(1)
            program.require(
                "firm_in_reach_tonight", self.firm_mw <= stepped * room + cap, plant.serve_mw > cap
            )

    def _sold_mw(self) -> list[Floats]:
        return list(self._all_day[:, self._nodes.of])

    def _rate(self, row: int, quantity: str, mw: Floats) -> Floats:
        cost = self.plant.costs[row]
        if quantity == "margin":
            return self.plant.kept * self.price * mw - cost.cost(mw)
        return rate(cost, quantity, mw)

    def by_path(self, quantity: str) -> Expr:
        if quantity in self._by_path:
            return self._by_path[quantity]
        periods, sold = self.price.shape[1], self._sold_mw()
        free = [self._rate(row, quantity, mw) for row, mw in enumerate(sold)]

        @cache
        def change(row: int, bound_mw: float, is_cap: bool) -> Floats:
            return (
                self._rate(
                    row, quantity, (np.minimum if is_cap else np.maximum)(sold[row], bound_mw)
                )
                - free[row]
            )

        def effect(near: _Approach, offsets: Ints, bounds_mw: Floats) -> Floats:
            """By path and the period from which `offsets` count."""
            summed = np.zeros(self.price.shape)
            for offset, bound in zip(offsets.tolist(), bounds_mw.tolist(), strict=True):
                first, last = max(offset, 0), min(periods + offset, periods)
                if first < last:
                    summed[:, first - offset : last - offset] += change(
                        near.row, bound, near.is_cap
                    )[:, first:last]
            return summed * self.plant.period_h

        parts = [
            (near.changes * effect(near, near.offsets, near.bound_mw)).sum(1)
            for near in self._approaches
        ]
        for runs, rising, falling, length in self._short_runs:
            caps = np.full((2, length), self.plant.unit.capacity_mw)
            caps[0, : rising.bound_mw.size], caps[1, : falling.bound_mw.size] = (
                rising.bound_mw[:length],
                falling.bound_mw[:length],
            )
            counted = effect(rising, rising.offsets, rising.bound_mw) + effect(
                falling, falling.offsets + length, falling.bound_mw
            )
            real = effect(rising, np.arange(length), np.minimum(caps[0], caps[1, ::-1]))
            parts.append((runs * (real - counted)).sum(1))
        return self._by_path.setdefault(quantity, total([super().by_path(quantity), *parts]))

    def expected(self, quantity: str) -> Expr:
        by_path = self.by_path(quantity)
        return Expr(by_path.cols[0], self.probability @ by_path.coefs)

    def curves(
        self, x: Floats, tilt: Floats | None = None, start_mw: Floats | None = None
    ) -> Floats:
        """Output by node, for a solution's modes."""
        modes, nodes = self.plant.commitment.modes(x), self._nodes
        if not modes.any():
            return np.zeros(nodes.size)
        if start_mw is None:
            start_mw = self._all_day[modes[nodes.period] - 1, np.arange(nodes.size)]
        return self._best_mw(modes, mw_up(self.firm_mw.value(x) - 1e-3), start_mw, tilt)

    def margins(self, x: Floats, mw: Floats) -> Floats:
        """By path, for output by node, net of starts and stops."""
        plant, sold = self.plant, mw[self._nodes.of]
        income = plant.kept * plant.period_h * (self.price * sold).sum(axis=1)
        return np.asarray(income - plant.total("cost", plant.commitment.modes(x), sold))

    def overrated(self, x: Floats, weight: Floats) -> bool:
        """Decides the curves for a solution, and compares what they earn with the estimate, both
        in the mean and by the `weight` that the objective gives each path."""
        self.chosen_mw = self.curves(x)
        plant, real = self.plant, self.margins(x, self.chosen_mw)
        excess = (self.by_path("margin") - plant.commitment.cost.sum()).value(x) - real
        least = _TOLERANCE_PER_MWH * 24 * plant.unit.capacity_mw
        allowed = _TOLERANCE * abs(self.probability @ real) + least
        return bool(max(self.probability @ excess, weight @ excess) > allowed)

    def steps(self, x: Floats, modes: Ints) -> tuple[Floats, Floats]:
        if not modes.any():
            return np.zeros((modes.size, 1)), np.zeros((modes.size, 1))
        mw = self.chosen_mw
        return steps_through(
            self.plant, modes, self._nodes, mw[self._nodes.families], self._shaping
        )
