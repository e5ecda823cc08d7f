"""Schedules, and ranges of output around them, that a unit can deliver at any price."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gencosim.bidding import Cover, unit_bid
from gencosim.bids import UnitBid
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import mw_down
from gencosim.market.errors import BidError
from gencosim.market.rules import PriceLimits
from gencosim.operation import EPS, step_toward, window_mw
from gencosim.unit_day import UnitDay


class Run(NamedTuple):
    """A unit's modes and output through the day."""

    modes: Ints
    mw: Floats


class Band(NamedTuple):
    """The least and the most that a ladder sells in each period."""

    low_mw: Floats
    high_mw: Floats
    gradient: tuple[float, float] = (0.0, 0.0)
    """MW a minute, up and down, to which the market must hold it; 0 for no limit."""


def deliverable(unit: UnitDay, wanted: Ints, mw: Floats) -> Run:
    """The schedule nearest `wanted` that minimum times allow, with each change of mode put off
    until the ramps can have got there."""
    state, modes = unit.state, np.zeros(wanted.size, np.int64)
    low = high = state.output_mw
    for t, top in enumerate(unit.possible.sum(axis=0).tolist()):
        for mode in (step_toward(unit.unit, state, int(wanted[t]), top), state.mode):
            if state.mode > top:
                reach = [
                    (unit.low_mw[mode - 1, t], unit.high_mw[mode - 1, t]) if mode else (0.0, 0.0)
                ]
                break
            ends = (
                window_mw(unit.unit, state.mode, end, mode, unit.available_mw[t], unit.period_h)
                for end in (low, high)
            )
            if reach := [window for window in ends if window is not None]:
                break
        low, high = min(window[0] for window in reach), max(window[1] for window in reach)
        state, modes[t] = state.after(mode, unit.period_h), mode
    if (run := unit.nearest_run(modes, mw)) is None:
        raise BidError(
            f'unit "{unit.unit.name}": its ramps cannot follow these modes and its outages'
        )
    return Run(modes, run)


def ramp_safe_band(unit: UnitDay, run: Run, least_mw: Floats, most_mw: Floats) -> Band:
    """The outputs around a schedule between which any sequence keeps the unit's ramps."""
    low = np.minimum(np.maximum(unit.in_modes(unit.low_mw, run.modes), least_mw), run.mw)
    high = np.maximum(np.minimum(unit.in_modes(unit.high_mw, run.modes), most_mw), run.mw)
    if not unit.ramps_can_bind:
        return Band(low, high)
    fall, rise = unit.ramp_limits(run.modes)
    change = np.diff(run.mw, prepend=unit.state.output_mw)
    spare_up, spare_down = np.maximum(rise - change, 0), np.maximum(fall + change, 0)
    below, above = run.mw - low, high - run.mw

    def shared(spare: Floats, earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
        """Two neighbours split what a ramp leaves; either takes what the other cannot use."""
        before = np.append(0, earlier[:-1])
        for_later = np.minimum(later, np.maximum(spare / 2, spare - before))
        return np.minimum(earlier, np.append((spare - for_later)[1:], np.inf)), for_later

    below, above = shared(spare_up, below, above)
    above, below = shared(spare_down, above, below)
    return Band(np.round(run.mw - mw_down(below), 1), np.round(run.mw + mw_down(above), 1))


def narrowed_to_ramps(
    unit: UnitDay, bid: UnitBid, usual_mw: Floats, firm_mw: Floats, limits: PriceLimits
) -> UnitBid | None:
    """A simple bid, held to the safe band around an output. None if that cannot be `firm_mw`."""
    mw = unit.nearest_run(bid.mode, usual_mw)
    if mw is None or (mw < firm_mw - EPS).any():
        return None
    outputs = bid.bilateral_mw[:, None] + bid.curves.mw.cumsum(axis=1)
    low, high, _ = ramp_safe_band(unit, Run(bid.mode, mw), firm_mw, outputs[:, -1])
    outputs = outputs.clip(low[:, None], high[:, None])
    return unit_bid(bid.mode, Cover(low, bid.bilateral_mw), bid.curves.prices, outputs, limits)


def band_under_gradient(
    unit: UnitDay, modes: Ints, rejected_mw: Floats, most_mw: Floats
) -> Band | None:
    """The whole range of some modes, with the ramps left to the market's load gradient.

    A gradient knows no starts or stops, so this is None if one of those needs a larger step.
    """
    keys = "ramp_up_mw_per_h", "ramp_down_mw_per_h"
    up, down = (math.floor((getattr(unit.unit, key) or 0) / 6 + EPS) / 10 for key in keys)
    per_h = {key: 60 * value or None for key, value in zip(keys, (up, down), strict=True)}
    if any(getattr(unit.unit, key) and not per_h[key] for key in keys):
        return None
    held = replace(unit, unit=unit.unit.model_copy(update=per_h))
    low, high = held.nearest_run(modes, rejected_mw), held.nearest_run(modes, most_mw)
    if low is None or high is None or (low < rejected_mw).any():
        return None
    rise, fall = (60 * unit.period_h * value or math.inf for value in (up, down))
    change = np.diff([low, rejected_mw])
    return (
        None
        if change.max() > rise + EPS or -change.min() > fall + EPS
        else Band(low, np.maximum(high, low), (up, down))
    )
