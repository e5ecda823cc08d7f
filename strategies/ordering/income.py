"""Choosing the modes of a ladder with a minimum-income condition."""

import numpy as np

from gencosim.bids import UnitBid
from gencosim.deliverable import Run
from gencosim.market.arrays import Floats
from gencosim.market.orders import Scalable
from gencosim.strategies.dynamic.schedules import Schedules
from gencosim.strategies.ordering.candidates import Candidates

_ROUNDS = 2
_TRIED = 4


def _gains(candidates: Candidates, pool: Schedules, by_mode: Floats | None) -> Floats:
    """By path and schedule. Without ramps or caps the ladder follows the price within its modes."""
    gains = candidates.gains(pool)
    if by_mode is None:
        return gains
    unit, scheduler, price = candidates.footing.unit, candidates.scheduler, candidates.outlook.price
    inside = pool.modes[..., None] == np.arange(by_mode.shape[2])
    free = (
        np.where(by_mode > -np.inf, by_mode, 0).reshape(len(price), -1)
        @ inside.reshape(len(inside), -1).T
    )
    spent = sum(
        (scheduler.per_hour(row, pool.mw.T).T * (pool.modes == row + 1)).sum(axis=1)
        for row in range(len(unit.costs))
    )
    return np.asarray(gains + free - unit.period_h * (unit.kept * price @ pool.mw.T - spent))


def minimum_income(candidates: Candidates, markup: Floats) -> UnitBid | None:
    """The schedule with the best mean of its gain where that is positive, if it can be bid."""
    outlook, pool, scheduler, footing = (
        candidates.outlook,
        candidates.first,
        candidates.scheduler,
        candidates.footing,
    )
    if not len(pool.mw):
        return None
    free = not footing.unit.ramps_can_bind and not candidates.caps
    by_mode, outputs = scheduler.gains(outlook.price) if free else (None, None)
    for turn in range(_ROUNDS + 1):
        gains = _gains(candidates, pool, by_mode)
        worth = outlook.weight @ np.maximum(gains, 0)
        best = np.argsort(-worth, kind="stable")[:_TRIED]
        if turn == _ROUNDS or not (best := best[worth[best] > 0]).size:
            break
        members = (gains[:, best].T > 0).astype(float)
        accepting = outlook.pooled(members)
        if by_mode is None or outputs is None:
            better = candidates.best_for(accepting)
        else:
            share = members * outlook.weight / accepting.weight[:, None]
            mean = np.where(
                by_mode[0] > -np.inf,
                np.tensordot(share, np.where(by_mode > -np.inf, by_mode, 0), 1),
                -np.inf,
            )
            better = scheduler.best(mean, scheduler.gains(accepting.price)[1], accepting.end_values)
        count, pool = len(pool.mw), candidates.useful(pool, better)
        if len(pool.mw) == count:
            break
    beyond = candidates.beyond(pool)
    for at in best.tolist():
        run = Run(pool.modes[at], pool.mw[at])
        most_mw = run.mw if candidates.caps else scheduler.most_mw
        near = (
            outlook.weight / (np.abs(gains[:, at]) + np.median(np.abs(gains[:, at])) / 4 + 1) ** 2
        )
        premium = -float(near @ beyond[:, at] / near.sum()) / footing.unit.kept
        # Its steps allow for its own effect on the price, which the income then holds already.
        own = scheduler.slope_per_mw * run.mw
        premium -= footing.unit.period_h * float(np.sum(own * run.mw))
        bid = footing.minimum_income(run, most_mw, premium, markup + own)
        if bid is not None and _sells_its_first_step(bid, candidates):
            return bid
    return None


def _sells_its_first_step(bid: UnitBid, candidates: Candidates) -> bool:
    """The old form limits the income asked, so its first step cannot be at the floor."""
    view, curves = candidates.footing.view, bid.curves
    price = candidates.outlook.price[: len(view.scenarios)]
    unit, modes = candidates.footing.unit, bid.accepted_modes
    assert modes is not None
    must_sell = unit.in_modes(unit.low_mw, modes[0]) > bid.bilateral_mw
    unsold = (curves.shares(price, view.markets.tie_share)[..., 0] < 1) & must_sell
    if isinstance(bid.order, Scalable) or not unsold.any():
        return True
    accepted = bid.order.clear(curves, price, view.day, view.markets.tie_share).accepted
    return not (unsold & ((accepted > 0) | (bid.mode > 0))).any()
