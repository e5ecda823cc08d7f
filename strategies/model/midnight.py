"""What a unit's state at midnight is worth, as part of the day's model."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.operation import EPS
from gencosim.strategies.dynamic.states import StateGraph, memory_h
from gencosim.strategies.milp.linear import Expr
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.plant import Plant
from gencosim.units import Pollutant


@dataclass(frozen=True, eq=False)
class EndValues:
    graph: StateGraph
    by_scenario: Floats
    """By scenario and state: what the days beyond can earn, less the most of any state."""
    expected: Floats
    forced: Mapping[Pollutant, Floats]
    """By state: what its minimum times make it emit on the next day."""


def closing_state(program: Program, plant: Plant, graph: StateGraph) -> Expr:
    """By state: 1 for the one that the day ends in."""
    on, up, down = plant.commitment[:3]
    unit, periods = plant.unit, plant.available_mw.size
    reached = np.array([graph.index(plant.state)])
    for top in plant.possible.sum(axis=0):
        reached = np.unique(graph.moves[top, reached])
        reached = reached[reached >= 0]
    ends = program.variables("closing_state", np.isin(np.arange(graph.mode.size), reached), upper=1)
    mode_h, on_h = np.array([(state.mode_h, state.on_h) for state in graph.states]).T

    def lasted(
        within: Bools, hours: Floats, memory: float, least: float, inside: Expr, entries: Expr
    ) -> None:
        """A state's time in a mode agrees with when that mode was entered."""
        states = reached[within[reached]]
        program.equate("closing_mode", ends[states].sum(), inside[-1])
        ages = np.ceil(hours[states] / plant.period_h - EPS)
        back = np.arange(1, min(ages.max(initial=0), periods) + 1).astype(int)
        if back.size:
            program.require(
                "closing_not_older",
                (ends[states] * (ages >= back[:, None])).sum(1) <= inside[-back],
            )
            exact = (ends[states] * ((ages == back[:, None]) & (hours[states] < memory - EPS))).sum(
                1
            )
            program.require("closing_not_younger", exact <= entries[-back])
            # Implied for whole modes; it keeps a fraction of a late start from passing as old.
            locked = (back * plant.period_h < least - EPS) & plant.possible.all()
            program.require("closing_locked", exact >= entries[-back], locked)

    running = on.sum(0)
    lasted(graph.mode == 0, mode_h, memory_h(unit, 0)[0], unit.min_down_h, 1 - running, down[0])
    for row, mode in enumerate(unit.all_modes):
        entries = up[row] + down[row + 1] if row + 1 < len(plant.costs) else up[row]
        lasted(graph.mode == row + 1, mode_h, mode.min_up_h, mode.min_up_h, on[row], entries)
    if len(plant.costs) > 1 or unit.min_up_h > unit.all_modes[0].min_up_h:
        lasted(graph.mode > 0, on_h, unit.min_up_h, unit.min_up_h, running, up[0])
    return ends
