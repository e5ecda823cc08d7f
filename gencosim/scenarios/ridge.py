"""Robust ridge regression, one for each hour, averaged over fitting windows."""

from collections.abc import Sequence

import numpy as np

from gencosim.market.arrays import Floats


def _inverse_and_fit(
    x: Floats, y: Floats, weights: Floats, penalty: float
) -> tuple[Floats, Floats]:
    weighted = x * weights[:, None, :]
    inverse = np.linalg.inv(weighted @ x.mT + penalty * np.eye(x.shape[1])).astype(np.float64)
    return inverse, (inverse @ (weighted @ y[:, :, None]))[:, :, 0]


def predict(coefficients: Floats, x: Floats) -> Floats:
    """The fitted values, by hour and day."""
    return (coefficients[:, None] @ x)[:, 0]


def fit(
    x: Floats, y: Floats, *, windows: Sequence[int], penalty: float, error_days: int
) -> tuple[Floats, Floats]:
    """Coefficients by hour and predictor, and the latest days' errors by hour and day.

    `x` is indexed by hour, predictor and day; `y` by hour and day. Each error is that of a fit
    that left its own day out, so it is as large as a true forecast's.
    """
    _, plain = _inverse_and_fit(x, y, np.ones_like(y), penalty)
    # One reweighting step towards a Huber-like loss keeps outliers from steering the fit.
    weights = 1 / np.sqrt(1 + (y - predict(plain, x)) ** 2)

    fits, errors = [], []
    for window in windows:
        inverse, coefficients = _inverse_and_fit(
            x[:, :, -window:], y[:, -window:], weights[:, -window:], penalty
        )
        residuals = y[:, -error_days:] - predict(coefficients, x[:, :, -error_days:])
        seen = min(window, error_days)
        inside = x[:, :, -seen:]
        leverage = weights[:, -seen:] * np.einsum("hpd,hpd->hd", inverse @ inside, inside)
        residuals[:, -seen:] /= 1 - leverage
        fits.append(coefficients)
        errors.append(residuals)
    return np.mean(fits, axis=0), np.mean(errors, axis=0)
