"""The compiled loops. Numba is slow to import, so nothing imports this until it is needed.

They use plain loops throughout, which compile several times sooner than array expressions.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from gencosim.market.arrays import Bools, Floats, Ints

F = TypeVar("F", bound=Callable[..., object])
Index = NDArray[np.uint32]
"""Unsigned, which spares the check for negative ones."""

_NO_GAIN = 1e-7


def _compiled(function: F) -> F:
    """The code is kept on disk where that can be."""
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:
        return cast(F, numba.njit(function))


@_compiled
def best_paths(
    gains: Floats,
    end_values: Floats,
    moves: Ints,
    costs: Floats,
    mode_of: Ints,
    tops: Ints,
    first_level: Ints,
    reach: Ints,
    opening: int,
) -> tuple[Floats, Ints, Ints]:
    """Backward induction over a unit's states and its levels of output, for each price path.

    `gains` are by path, period and level. `moves[top, state, mode]` is the next state, or -1.
    `reach[period, level before, mode]` is a range of levels. Returns, by path: what each state is
    worth at the start, and the levels and the last state of the best schedule from `opening`.
    """
    paths, periods, levels = gains.shape
    states, modes = costs.shape
    worth = np.empty((paths, states))
    chosen, closing = np.zeros((paths, periods), np.int64), np.zeros(paths, np.int64)
    value = np.empty((periods + 1, states, levels))
    for path in range(paths):
        for state in range(states):
            for level in range(levels):
                value[periods, state, level] = end_values[path, state]
        for t in range(periods - 1, -1, -1):
            for state in range(states):
                for level in range(first_level[mode_of[state]], first_level[mode_of[state] + 1]):
                    best = -np.inf
                    for mode in range(modes):
                        after = moves[tops[t], state, mode]
                        if after >= 0:
                            most = -np.inf
                            for to in range(reach[t, level, mode, 0], reach[t, level, mode, 1]):
                                most = max(most, gains[path, t, to] + value[t + 1, after, to])
                            best = max(best, most - costs[state, mode])
                    value[t, state, level] = best
        for state in range(states):
            worth[path, state] = value[0, state, first_level[mode_of[state]]]
        if opening < 0 or worth[path, opening] == -np.inf:
            continue
        state, level = opening, first_level[mode_of[opening]]
        for t in range(periods):
            best, next_state = -np.inf, state
            for mode in range(modes):
                after = moves[tops[t], state, mode]
                if after >= 0:
                    for to in range(reach[t, level, mode, 0], reach[t, level, mode, 1]):
                        total = gains[path, t, to] + value[t + 1, after, to] - costs[state, mode]
                        if total > best + _NO_GAIN:
                            best, next_state, chosen[path, t] = total, after, to
            state, level = next_state, chosen[path, t]
        closing[path] = state
    return worth, chosen, closing


@_compiled
def _move_best_set(
    q: Ints,
    by: int,
    gain: Floats,
    starts: Index,
    arcs: Index,
    others: Index,
    pulls: NDArray[np.int8],
) -> bool:
    """Move the least set of nodes with the greatest `gain`, where each takes along those it pulls.

    It is the source side of a minimum cut. In each wave, every gain is pushed as far as it will go
    toward the nearest losses. The arcs of node n are `arcs[starts[n]:starts[n + 1]]`, each leading
    to one of `others`; by that place, `pulls` is 1 if n pulls the other, and -1 if it is pulled.
    """
    count = gain.size
    flow, distance = np.zeros(arcs.size // 2), np.empty(count, np.int32)
    queue = np.empty(count, np.uint32)
    pushed = True
    while pushed:
        size, waiting, pushed = 0, 0, False
        for node in range(count):
            distance[node] = -1
            waiting += gain[node] > _NO_GAIN
            if gain[node] < -_NO_GAIN:
                distance[node], queue[size] = 0, node
                size += 1
        losses, head = size, 0
        while head < size and waiting:
            node = queue[head]
            head += 1
            for place in range(starts[node], starts[node + 1]):
                other = others[place]
                if distance[other] < 0 and (pulls[place] < 0 or flow[arcs[place]] > _NO_GAIN):
                    distance[other], queue[size] = distance[node] + 1, other
                    size += 1
                    waiting -= gain[other] > _NO_GAIN
        for at in range(size - 1, losses - 1, -1):
            node = queue[at]
            for place in range(starts[node], starts[node + 1]):
                if gain[node] <= _NO_GAIN:
                    break
                if distance[others[place]] == distance[node] - 1:
                    amount = gain[node] if pulls[place] > 0 else min(gain[node], flow[arcs[place]])
                    flow[arcs[place]] += amount * pulls[place]
                    gain[node] -= amount
                    gain[others[place]] += amount
                    pushed = True
    size = 0
    for node in range(count):
        distance[node] = gain[node] > _NO_GAIN
        if distance[node]:
            queue[size] = node
            size += 1
    moved = size > 0
    while size:
        size -= 1
        node = queue[size]
        q[node] += by
        for place in range(starts[node], starts[node + 1]):
            other = others[place]
            if not distance[other] and (pulls[place] > 0 or flow[arcs[place]] > _NO_GAIN):
                distance[other], queue[size] = 1, other
                size += 1
    return moved


@_compiled
def _within_room(
    q: Ints, sign: np.int64, starts: Ints, others: Ints, is_upper: Bools, room: Ints
) -> None:
    """Raise `q` in place (or lower it, for a `sign` of -1) until it keeps every arc."""
    count, changed = q.size, True
    while changed:
        changed = False
        for at in range(2 * count):
            node = at if at < count else 2 * count - 1 - at
            for place in range(starts[node], starts[node + 1]):
                if (
                    is_upper[place] == (sign > 0)
                    and sign * (q[node] - q[others[place]]) > room[place]
                ):
                    q[others[place]], changed = q[node] - sign * room[place], True


@_compiled
def best_quantities(
    income: Floats,
    chance: Floats,
    cost: Floats,
    cost_row: Ints,
    least: Ints,
    most: Ints,
    starts: Ints,
    arcs: Ints,
    others: Ints,
    is_upper: Bools,
    room: Ints,
    start: Ints,
    steps: Ints,
    most_moves: int,
) -> Ints:
    """Whole `q` that maximize `income * q - chance * cost[cost_row, q]`; costs are convex.

    Each arc keeps its upper node at most `room` above its lower one. The optimum is where no set of
    nodes gains by moving one step together, so the best such set is moved, by each of
    `steps` and up to `most_moves` times each way. It begins near `start`, or each node's own best.
    Returns nothing if the bounds cannot be met.
    """
    count, up, down = least.size, np.int64(1), np.int64(-1)
    _within_room(least, up, starts, others, is_upper, room)
    _within_room(most, down, starts, others, is_upper, room)
    q, top = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for node in range(count):
        low, high = least[node], most[node]
        if low > high:
            return np.zeros(0, np.int64)
        if start.size:
            low = high = min(max(start[node], low), high)
        while low < high:
            middle, row = (low + high) // 2, cost_row[node]
            if income[node] > chance[node] * (cost[row, middle + 1] - cost[row, middle]):
                low = middle + 1
            else:
                high = middle
        q[node] = top[node] = low
    _within_room(q, down, starts, others, is_upper, room)
    _within_room(top, up, starts, others, is_upper, room)
    for node in range(count):
        q[node] = (q[node] + top[node]) // 2
    gain, tight_starts = np.empty(count), np.zeros(count + 1, np.uint32)
    tight_arcs, tight_others = np.empty(arcs.size, np.uint32), np.empty(arcs.size, np.uint32)
    pulls = np.empty(arcs.size, np.int8)
    for step in steps:
        for sign in range(1, -2, -2):
            for _ in range(most_moves):
                size = 0
                for node in range(count):
                    to, row = q[node] + sign * step, cost_row[node]
                    gain[node] = -np.inf
                    if least[node] <= to <= most[node]:
                        gain[node] = sign * step * income[node] - chance[node] * (
                            cost[row, to] - cost[row, q[node]]
                        )
                    for place in range(starts[node], starts[node + 1]):
                        side = 1 if is_upper[place] else -1
                        if side * (q[node] - q[others[place]]) + step > room[place]:
                            tight_arcs[size], tight_others[size] = arcs[place], others[place]
                            pulls[size] = side * sign
                            size += 1
                    tight_starts[node + 1] = size
                if not _move_best_set(
                    q, sign * step, gain, tight_starts, tight_arcs, tight_others, pulls
                ):
                    break
    return q


def compile_now(*, schedules: bool, curves: bool) -> None:
    """The first use after installing takes seconds, which a day's time limit should not count."""
    whole, real = np.zeros(1, np.int64), np.zeros(1)
    if schedules:
        reach = np.zeros((1, 1, 1, 2), np.int64)
        moves, table = whole.reshape(1, 1, 1), real.reshape(1, 1)
        best_paths(
            real.reshape(1, 1, 1), table, moves, table, whole, whole, np.arange(2), reach, -1
        )
    if curves:
        none, no_arcs = whole[:0], np.zeros(2, np.int64)
        arcs = no_arcs, none, none, np.zeros(0, bool), none
        best_quantities(real, real, real.reshape(1, 1), whole, whole, whole, *arcs, none, none, 1)
