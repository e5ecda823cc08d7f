"""The load gradient: a limit on the change of matched power from one period to the next."""

from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Bools, Floats
from gencosim.market.curves import off_tick, up_to
from gencosim.market.errors import BidError

_NO_LIMIT_MW = 1e6
_WALL = 1e7
"""EUR/MWh lost outside the offered range: more than a whole day's prices can make up for."""
_TIE_BREAK = 1e-5


class Gradient(NamedTuple):
    """MW per minute, up and down. Zero means no limit."""

    up: float
    down: float

    def check(self) -> None:
        for side, value in self._asdict().items():
            if value < 0 or off_tick(np.asarray(value), 0.1):
                raise BidError(
                    f"the load gradient {side} ({value:g}) must be zero or more, in ticks of "
                    "0.1 MW per minute"
                )

    def _mw(self, minutes: int) -> tuple[float, float]:
        return self.up * minutes or _NO_LIMIT_MW, self.down * minutes or _NO_LIMIT_MW

    def broken_by(self, mw: Floats, minutes: int) -> Bools:
        """For each row of `mw`, whether it changes too fast anywhere."""
        up, down = self._mw(minutes)
        change = np.diff(mw, axis=-1)
        return np.asarray(((change > up + 1e-6) | (change < -down - 1e-6)).any(axis=-1))

    def reachable(self, step_mw: Floats, minutes: int) -> Floats:
        """A ladder's sizes, without what the sizes in other periods put out of reach."""
        up, down = self._mw(minutes)
        periods = np.arange(len(step_mw))
        later = periods[:, None] - periods
        room = step_mw.sum(axis=1) + np.where(later > 0, later * up, -later * down)
        return np.round(up_to(step_mw, room.min(axis=1)), 6)

    def limit(self, mw: Floats, step_mw: Floats, gain: Floats, minutes: int) -> Floats:
        """The schedule of greatest surplus within the gradient; of equals, the nearest to `mw`.

        `mw` is the best schedule without the gradient. `step_mw` and `gain` are each step's size
        and its surplus in EUR/MWh, which falls from step to step. The market maximizes welfare,
        so it may match a step at a loss to reach dear periods sooner.
        """
        broken = self.broken_by(mw, minutes)
        if not broken.any():
            return mw
        sizes = np.where(np.isnan(gain), 0, step_mw)[broken]
        limited = mw.copy()
        limited[broken] = _best(mw[broken], sizes, np.nan_to_num(gain[broken]), *self._mw(minutes))
        return limited


def _best(free: Floats, sizes: Floats, gain: Floats, up: float, down: float) -> Floats:
    """Dynamic programming on concave, piecewise linear values, for many rows at once.

    The best surplus so far, as a function of the present output, is kept as the places where its
    slope drops, and by how much. Moving on a period spreads those places away from its peak.
    """
    rows, periods, _ = sizes.shape
    one = np.ones((rows, periods, 1))
    # Padding takes the gain of the step before it, so that it changes no slope.
    gain = np.minimum.accumulate(np.where(sizes > 0, gain, _WALL), axis=-1)
    new_places = np.concatenate([0 * one, sizes.cumsum(axis=-1), free[..., None]], axis=-1)
    slopes = np.concatenate([_WALL * one, gain, -_WALL * one], axis=-1)
    new_drops = np.concatenate([-np.diff(slopes, axis=-1), 2 * _TIE_BREAK * one], axis=-1)

    row, top = np.arange(rows), new_places.max()
    places, drops, peaks = np.empty((rows, 0)), np.empty((rows, 0)), np.empty((rows, periods))
    slope = np.zeros(rows)
    for t in range(periods):
        places = np.concatenate([places, new_places[:, t]], axis=1)
        drops = np.concatenate([drops, new_drops[:, t]], axis=1)
        # Places that have left the range of outputs never come back, and sort to the end.
        slope += _WALL + _TIE_BREAK - drops.sum(axis=1, where=places < 0)
        places[(places < 0) | (places > top) | (drops == 0)] = np.inf
        order = row[:, None], places.argsort(axis=1)[:, : (places <= top).sum(axis=1).max()]
        places, drops = places[order], drops[order]
        after = slope[:, None] - drops.cumsum(axis=1)
        peak = (after <= 0).argmax(axis=1)
        peaks[:, t] = places[row, peak]
        places += np.where(np.arange(places.shape[1]) <= peak[:, None], -down, up)
        # The drop at the peak parts in two, with a flat top between.
        beyond = -after[row, peak]
        drops[row, peak] -= beyond
        places = np.concatenate([places, peaks[:, t, None] + up], axis=1)
        drops = np.concatenate([drops, beyond[:, None]], axis=1)
    for t in reversed(range(periods - 1)):
        peaks[:, t] = np.clip(peaks[:, t], peaks[:, t + 1] - up, peaks[:, t + 1] + down)
    return np.round(peaks, 6) + 0.0
