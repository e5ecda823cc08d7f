"""Bid curves through the quantities that the model chose for each price level."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gencosim.bidding import ladder_rows
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_down
from gencosim.market.rules import MAX_STEPS, PRICE_TICK
from gencosim.strategies.model.nodes import Nodes
from gencosim.strategies.model.plant import Plant
from gencosim.strategies.pairs import CurveMethod, curve_from_pairs

_FAR = 1e6
_SAME_MW = 0.15


@dataclass(frozen=True)
class Shaping:
    tie_share: float
    exact: bool = False
    """Every path must clear at its level's quantity, since some limit counts on it."""
    capped: bool = False
    """Offer nothing above the dearest level's quantity."""
    method: CurveMethod | None = None


class Moved(NamedTuple):
    """For a company that plans for its own effect on the price."""

    price: Floats
    """By path and period: what the plan expects to clear at."""
    ladder: tuple[Floats, Floats] | None
    """In place of marginal cost."""


def steps_through(
    plant: Plant,
    modes: Ints,
    nodes: Nodes,
    sold_mw: Floats,
    shaping: Shaping,
    ceiling_mw: Floats | float = np.inf,
    moved: Moved | None = None,
) -> tuple[Floats, Floats]:
    """Rising prices and the output at each. `sold_mw` has a row a period and a column a level.

    Each MW is priced as near its marginal cost as the levels on either side allow.
    """
    families = nodes.families
    sold = np.maximum.accumulate(mw_down(sold_mw + 1e-3), axis=1)
    costs, ladder = (moved and moved.ladder) or ladder_rows(plant.costs, modes)
    if moved is not None:
        nodes = Nodes(None, nodes.of - nodes.of.min(axis=0), moved.price, nodes.probability)
    mean = nodes.price[families]
    if shaping.method is not None and not shaping.capped:
        return _from_pairs(plant, modes, mean, sold, shaping.method)

    matched, unmatched = (bound[families] for bound in nodes.step_range(shaping.tie_share))
    ramps = plant.ramps_can_bind
    inner = (matched, unmatched) if shaping.exact or ramps else (mean, mean + PRICE_TICK)
    dearest = np.hstack([inner[0], np.full((modes.size, 1), _FAR)])
    cheapest = np.hstack([np.full((modes.size, 1), -_FAR), inner[1]])

    # Where the model left marginal cost on purpose, the same holds beyond its levels' means.
    low, high = (plant.in_modes(mw, modes) for mw in (plant.low_mw, plant.high_mw))
    at_cost = [np.where(costs <= mean[:, [end]], ladder, 0).max(axis=1) for end in (0, -1)]
    pushed = sold[:, 0] > np.maximum(at_cost[0], low) + _SAME_MW
    withheld = sold[:, -1] < np.minimum(at_cost[1], high) - _SAME_MW
    dearest[pushed, 0] = -_FAR if ramps else matched[pushed, 0]
    cheapest[withheld, -1] = unmatched[withheld, -1]
    closed = shaping.capped | (withheld & ramps)
    top = np.where(closed, sold[:, -1], np.maximum(np.minimum(high, ceiling_mw), sold[:, -1]))

    # Too many steps would be merged, and a ramp needs the levels' quantities as they are.
    every = math.ceil(ladder.shape[1] / max(MAX_STEPS - 1 - sold.shape[1], 1)) if ramps else 1
    between = np.minimum(ladder[:, ::-every], top[:, None])
    outputs = np.sort(np.hstack([sold, between]), axis=1)
    level = (sold[:, None] < outputs[..., None] - 1e-6).sum(axis=2)
    rung = (ladder[:, None, :-1] < outputs[..., None] - 1e-6).sum(axis=2)
    period = np.arange(modes.size)[:, None]
    prices = np.maximum(costs[period, rung], cheapest[period, level])
    if moved is not None and shaping.capped:
        # The levels' moved prices can overlap. A limit needs each to sell no more than planned.
        dearest = np.maximum(dearest, cheapest)
    return np.minimum(prices, dearest[period, level]), outputs


def _from_pairs(
    plant: Plant, modes: Ints, prices: Floats, sold: Floats, method: CurveMethod
) -> tuple[Floats, Floats]:
    curves = []
    for mode, pairs in zip(modes, np.stack([prices, sold], axis=-1), strict=True):
        cost = plant.costs[max(mode - 1, 0)]
        grid, steps = cost.ladder
        steps = steps if steps.size else np.zeros(1)

        def marginal_cost(mw: Floats, grid: Floats = grid, steps: Floats = steps) -> Floats:
            return np.asarray(steps[np.clip(np.searchsorted(grid, mw) - 1, 0, steps.size - 1)])

        curves.append(curve_from_pairs(pairs.tolist(), marginal_cost, method))
    width = max(map(len, curves))
    table = np.array([curve + curve[-1:] * (width - len(curve)) for curve in curves])
    return table[..., 0], table[..., 1]
