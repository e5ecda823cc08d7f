"""The best rising curves of a unit whose modes are decided, under its ramps."""

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.rules import MW_TICK
from gencosim.operation import window_mw
from gencosim.unit_day import UnitDay

_ROUGH, _FINE = np.arange(1, 6), np.array([2, 4, 6, 8, 16])
_MOVES = 2


def _ticks(mw: Floats | float) -> Ints:
    return np.asarray(np.rint(np.asarray(mw) / MW_TICK), np.int64)


class LevelGraph:
    """Which price levels constrain each other: neighbours in a period, and those that follow each
    other on some path. `node_of` is by path and period, with nodes numbered by period and price."""

    def __init__(self, node_of: Ints) -> None:
        count = int(node_of.max()) + 1
        self.period = np.empty(count, np.int64)
        self.period[node_of] = np.arange(node_of.shape[1])
        cheaper = np.flatnonzero(np.diff(self.period) == 0)
        pairs = [(cheaper, cheaper + 1)]
        # Curves rise, so only the highest level before or after a node can break a ramp with it.
        for lower, upper in ((node_of[:, :-1], node_of[:, 1:]), (node_of[:, 1:], node_of[:, :-1])):
            highest = np.full(count, -1)
            np.maximum.at(highest, lower.ravel(), upper.ravel())
            binds = np.flatnonzero(np.diff(np.maximum.accumulate(highest), prepend=-1) > 0)
            pairs.append((highest[binds], binds))
        uppers, lowers = (np.concatenate(ends) for ends in zip(*pairs, strict=True))
        self._kind = np.repeat([0, 1, 2], [len(upper) for upper, _ in pairs])
        self._later = np.maximum(self.period[uppers], self.period[lowers])
        ends = np.concatenate([uppers, lowers])
        order = np.argsort(ends, kind="stable")
        self._starts = np.searchsorted(ends[order], np.arange(count + 1))
        self._arcs, self._is_upper = order % uppers.size, order < uppers.size
        self._others = np.concatenate([lowers, uppers])[order]

    def best_mw(
        self,
        unit: UnitDay,
        modes: Ints,
        least_mw: Floats,
        income: Floats,
        chance: Floats,
        start_mw: Floats | None = None,
    ) -> Floats | None:
        """By node, the output that earns most, given each node's `chance` and its expected price
        times that chance. None if ramps rule the modes out.

        Without a `start_mw` it is a rough first answer, for which a unit that is in another mode
        at midnight may begin at any output.
        """
        from gencosim.strategies.dynamic.kernels import best_quantities

        least = np.maximum(unit.in_modes(unit.low_mw, modes), least_mw)
        most, state = unit.in_modes(unit.high_mw, modes), unit.state
        first = window_mw(
            unit.unit,
            state.mode,
            state.output_mw,
            int(modes[0]),
            unit.available_mw[0],
            unit.period_h,
        )
        if start_mw is None and state.mode != modes[0]:
            first = least[0], most[0]
        if first is None:
            return None
        least[0], most[0] = max(least[0], first[0]), first[1]
        mw = np.arange(round(unit.high_mw.max() / MW_TICK) + 1) * MW_TICK
        costs = np.array([0 * mw, *(cost.cost(mw) + cost.charge(mw) for cost in unit.costs)])
        fall, rise = unit.ramp_limits(modes)
        room = _ticks(np.array([0 * rise, rise, fall]))[self._kind, self._later]
        # Steps that divide the ramp leave no slack along a chain, which saves most moves.
        ramp = _ticks(min(unit.reach(up=True)[0], unit.reach(up=False)[0]))
        halvings = _ROUGH if start_mw is None else _FINE
        steps = np.unique(np.maximum(ramp >> halvings, 1))[::-1].copy()
        ticks = best_quantities(
            unit.kept * MW_TICK * income,
            chance,
            costs,
            modes[self.period],
            _ticks(least)[self.period],
            _ticks(most)[self.period],
            self._starts,
            self._arcs,
            self._others,
            self._is_upper,
            room[self._arcs],
            np.empty(0, np.int64) if start_mw is None else _ticks(start_mw),
            steps,
            _MOVES,
        )
        return np.round(ticks * MW_TICK, 1) if ticks.size else None
