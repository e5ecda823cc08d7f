"""Choosing the modes of a ladder with a minimum-income condition."""

import numpy as np

from gencosim.bids import UnitBid
from gencosim.market.arrays import Floats
from gencosim.market.errors import BidError
from gencosim.market.orders import Scalable
from gencosim.orders_at_cost import Run, ramp_safe_band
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
        low, high = ramp_safe_band(
            footing.unit, run, scheduler.least_mw, run.mw if candidates.caps else scheduler.most_mw
        )
        near = (
            outlook.weight / (np.abs(gains[:, at]) + np.median(np.abs(gains[:, at])) / 4 + 1) ** 2
        )
        premium = -float(near @ beyond[:, at] / near.sum()) / footing.unit.kept
        # Its steps allow for its own effect on the price, which the income then holds already.
        own = scheduler.slope_per_mw * run.mw
        bid = footing.minimum_income(
            run.modes,
            low,
            high,
            premium - footing.unit.period_h * float(np.sum(own * run.mw)),
            markup + own,
        )
        if bid is not None and _can_be_bid(bid, low, candidates):
            return bid
    return None


def _can_be_bid(bid: UnitBid, low_mw: Floats, candidates: Candidates) -> bool:
    """The old form limits the income asked, so its first step may be too dear, or left unsold."""
    view, price = candidates.footing.view, candidates.outlook.price
    if isinstance(bid.order, Scalable):
        return True
    try:
        bid.order.check_terms(bid.curves, view.day, view.price_limits)
    except BidError:
        return False
    if not (price < bid.curves.prices[:, 0] + 0.015)[:, bid.curves.mw[:, 0] > 0].any():
        return True
    price = price[: len(view.scenarios)]
    mw, accepted = bid.order.clear(bid.curves, price, view.day, view.markets.tie_share)
    needed = np.where(accepted > 0, low_mw, candidates.footing.rejected.mw)
    return bool((mw + bid.bilateral_mw >= needed - 1e-6).all())
