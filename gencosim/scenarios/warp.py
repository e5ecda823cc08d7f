"""A price axis that is stretched where recent prices lay thick.

Prices pile up on the shelves of the merit order, such as zero and the cost of gas, and cross the
steps between them quickly. On the stretched axis a linear model fits better, and errors that are
alike there come back skewed away from the nearest shelf.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gencosim.market.arrays import Floats

_KNOTS = 16
_STRAIGHT = 0.6
"""The weight of the plain price; the rest goes to its rank among recent prices."""
_BLUR = 0.05
_FAR = 1e7


@dataclass(frozen=True)
class Warp:
    """One rising, piecewise linear map for each day."""

    prices: Floats
    images: Floats

    @classmethod
    def around(cls, recent: Floats) -> Self:
        """`recent` holds, for each day, a row of the prices that came before it."""
        last = recent.shape[1] - 1
        knots = np.sort(recent, axis=1)[:, np.linspace(0.01 * last, 0.99 * last, _KNOTS, dtype=int)]
        span = 4 * np.abs(knots - knots.mean(axis=1, keepdims=True)).mean(axis=1, keepdims=True) + 1
        low, high = knots[:, :1], knots[:, -1:]
        prices = np.hstack([low - _FAR, low - span / 4, knots, high + span / 4, high + _FAR])
        steps = np.tanh((prices[:, :, None] - knots[:, None]) / (_BLUR * span[:, :, None]))
        return cls(prices, _STRAIGHT * prices + (1 - _STRAIGHT) * span * steps.mean(axis=2) / 2)

    def stretch(self, prices: Floats) -> Floats:
        """Each row of `prices` on the axis of its own day, from the first day on."""
        maps = zip(prices, self.prices, self.images, strict=False)
        return np.array([np.interp(*row) for row in maps]).reshape(prices.shape)

    def restore(self, images: Floats) -> Floats:
        """The prices that `images` stand for on the last day."""
        prices: Floats = np.interp(images, self.images[-1], self.prices[-1])
        return prices
