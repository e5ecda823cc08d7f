"""Choosing the blocks of an exclusive group, after Hübner and Hug (arXiv 2502.09420)."""

import numpy as np

from gencosim.bids import UnitBid
from gencosim.market.arrays import Floats, Ints
from gencosim.market.orders import MAX_BLOCKS
from gencosim.strategies.ordering.candidates import Candidates

_ROUNDS = 2


def _greedy(gains: Floats, weight: Floats) -> Ints:
    """Columns picked one by one, each adding most to the mean of the best so far, then swapped."""
    picked: list[int] = []
    for turn in range(2 * MAX_BLOCKS):
        others = picked[1:] if turn >= MAX_BLOCKS else picked
        best = gains[:, others].max(axis=1, initial=0)
        added = weight @ np.maximum(gains - best[:, None], 0)
        if added.max() <= 1e-6:
            break
        picked = (
            [*others, int(added.argmax())]
            if len(picked) == MAX_BLOCKS or turn < MAX_BLOCKS
            else picked
        )
    return np.array(picked, np.int64)


def exclusive_group(candidates: Candidates, markup: Floats) -> UnitBid | None:
    """Each block is made the best schedule for the mean of the paths that would accept it."""
    outlook, pool = candidates.outlook, candidates.first
    for turn in range(_ROUNDS + 1):
        gains = candidates.gains(pool)
        if not len(pool.mw) or not (picked := _greedy(gains, outlook.weight)).size:
            return None
        own = gains[:, picked]
        members = (own.argmax(axis=1) == np.arange(picked.size)[:, None]) & (own.max(axis=1) > 0)
        if turn == _ROUNDS:
            break
        better = candidates.best_for(outlook.pooled(1.0 * members[members @ outlook.weight > 0]))
        count, pool = len(pool.mw), candidates.useful(pool, better)
        if len(pool.mw) == count:
            break
    blocks, footing = pool.take(picked), candidates.footing
    extra = blocks.mw - footing.rejected.mw
    asked = footing.extra_cost(blocks.modes, blocks.mw) + footing.unit.period_h * extra @ markup
    # The market picks among blocks as if the price stood still, which favours the larger ones.
    own_effect = (
        footing.unit.period_h * (candidates.scheduler.slope_per_mw * extra**2).sum(axis=1) / 2
    )
    asked += own_effect - own_effect.min()
    # What a block is worth later matters on the paths where it nearly ties with another choice.
    beyond = candidates.beyond(blocks)
    rivals = np.array(
        [np.delete(own, at, axis=1).max(axis=1, initial=0) for at in range(picked.size)]
    ).T
    distance = np.abs(own - rivals)
    near = outlook.weight[:, None] / (distance + np.median(distance, axis=0) / 4 + 1) ** 2
    asked -= (near * beyond).sum(axis=0) / near.sum(axis=0) / footing.unit.kept
    return footing.blocks(blocks.modes, blocks.mw, asked)
