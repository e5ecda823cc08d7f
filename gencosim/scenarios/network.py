"""A small neural network for all hours at once, which learns what a straight line cannot.

Alone it forecasts no better than the regression, but it errs elsewhere, so their mean beats both.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gencosim.market.arrays import Floats

_HIDDEN = 48
_STEPS = 500
_BATCH = 256
_RATE = 0.01
_DECAY = 0.006
_FARTHEST = 4.0
"""In standard deviations. Inputs are held within it, so the network never extrapolates far."""
_HUBER = 2.0


def _standardized(x: Floats, centre: Floats, spread: Floats) -> Floats:
    """A row for each hour and day, ending in a constant."""
    rows = np.ones((len(x), x.shape[2], x.shape[1] + 1))
    rows[:, :, :-1] = (x.mT - centre) / spread
    return rows.clip(-_FARTHEST, _FARTHEST, out=rows).reshape(-1, rows.shape[2])


def _forward(weights: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The hidden layer and the output. The last row of `weights` is the output layer."""
    hidden = rows @ weights[:-1]
    # The first unit stays linear.
    np.maximum(hidden[:, 1:], 0, out=hidden[:, 1:])
    return hidden, hidden @ weights[-1]


@dataclass(frozen=True)
class Network:
    centre: Floats
    spread: Floats
    weights: Floats

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> Self:
        """Train by Adam on a Huber loss. `x` is by hour, predictor and day; `y` by hour and day."""
        centre, spread = x.mean(axis=(0, 2)), x.std(axis=(0, 2))
        spread[spread < 1e-6] = np.inf
        rows, targets = _standardized(x, centre, spread), y.ravel()
        # A fixed seed makes the fit a function of its data alone.
        rng = np.random.default_rng(0)
        weights = 0.1 * rng.standard_normal((rows.shape[1] + 1, _HIDDEN))
        weights[-1] = np.arange(_HIDDEN) == 0
        decay = np.full_like(weights, _DECAY)
        decay[-2] = decay[-1, 0] = 0
        gradient, mean, square = np.zeros((3, *weights.shape))
        for step, picked in enumerate(rng.integers(len(rows), size=(_STEPS, _BATCH)), 1):
            batch = rows[picked]
            hidden, output = _forward(weights, batch)
            slope = (output - targets[picked]).clip(-_HUBER, _HUBER) / _BATCH
            gradient[-1] = slope @ hidden
            gradient[:-1] = batch.T @ (slope[:, None] * (hidden != 0)) * weights[-1]
            gradient += decay * weights
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            size = np.sqrt(square / (1 - 0.99**step)) + 1e-8
            weights -= _RATE * (1 - step / _STEPS) * mean / size
        return cls(centre, spread, weights)

    def predict(self, x: Floats) -> Floats:
        """The fitted values, by hour and day."""
        _, output = _forward(self.weights, _standardized(x, self.centre, self.spread))
        return output.reshape(len(x), -1)
