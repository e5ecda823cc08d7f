"""The states that a unit's minimum times and start costs tell apart, and the moves between them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.operation import EPS, UnitState, obstacle
from gencosim.units import Unit


@dataclass(frozen=True, eq=False)
class StateGraph:
    unit: Unit
    period_h: float
    states: dict[UnitState, int]
    mode: Ints
    """By state."""
    moves: Ints
    """By the highest mode available, state and next mode: the next state, or -1 if it is barred."""
    colder: Floats
    """By state: what a start from it costs beyond a warm one."""

    def index(self, state: UnitState) -> int:
        return self.states[_capped(self.unit, state)]

    def move_costs(self, start_costs: Floats) -> Floats:
        """By state and next mode, given what entering each mode from below costs."""
        to, mode = np.arange(start_costs.size + 1), self.mode[:, None]
        starting = (to > mode) * (np.append(0, start_costs) + self.colder[:, None])
        return np.asarray(starting + ((to == 0) & (mode > 0)) * self.unit.shutdown_cost)


def memory_h(unit: Unit, mode: int) -> tuple[float, float]:
    """After so many hours in a mode, and so many on, more make no difference."""
    if mode == 0:
        return max([unit.min_down_h, *(hours for hours, _ in unit.startup_cost_by_hours_off)]), 0.0
    return unit.all_modes[mode - 1].min_up_h, unit.min_up_h


def _capped(unit: Unit, state: UnitState) -> UnitState:
    in_mode, on = memory_h(unit, state.mode)
    return UnitState(
        state.mode, round(min(state.mode_h, in_mode), 6), round(min(state.on_h, on), 6), 0.0
    )


def state_graph(unit: Unit, period_h: float, opening: UnitState) -> StateGraph:
    """One graph serves every day, unless the unit opens in a state that it cannot come back to."""
    usual, state = _explored(unit, period_h, None), _capped(unit, opening)
    return usual if state in usual.states else _explored(unit, period_h, state)


@lru_cache(maxsize=4096)
def _explored(unit: Unit, period_h: float, also: UnitState | None) -> StateGraph:
    modes = range(len(unit.all_modes) + 1)
    found = [UnitState(0, memory_h(unit, 0)[0], 0.0, 0.0), *filter(None, [also])]
    states, moves = {state: at for at, state in enumerate(found)}, []
    for state in found:
        moves.append(np.full((len(modes), len(modes)), -1))
        for mode in modes:
            if tops := [top for top in modes if obstacle(unit, state, mode, top) is None]:
                after = _capped(unit, state.after(mode, period_h))
                if after not in states:
                    states[after] = len(found)
                    found.append(after)
                moves[-1][tops, mode] = states[after]
    colder = np.zeros(len(found))
    for hours, cost in unit.startup_cost_by_hours_off:
        cold = [state.mode == 0 and state.mode_h >= hours - EPS for state in found]
        colder[cold] = cost - unit.all_modes[0].startup_cost
    mode_of = np.array([state.mode for state in found])
    return StateGraph(unit, period_h, states, mode_of, np.stack(moves, axis=1), colder)
