"""Robust ridge regression, one for each hour, averaged over fitting windows."""

from collections.abc import Sequence

import numpy as np

from gencosim.market.arrays import Floats


def _inverse_and_fit(x: Floats, y: Floats, weights: Floats, penalty: float) -> tuple[Floats, Floats]:
    weighted = x * weights[:, None, :]
    inverse = np.linalg.inv(weighted @ x.mT + penalty * np.eye(x.shape[1]))
    return inverse, (inverse @ (weighted @ y[:, :, None])).mT


def forecast_and_errors(
    x: Floats, y: Floats, *, windows: Sequence[int], penalty: float, error_days: int
) -> tuple[Floats, Floats]:
    """The forecast for the last day of `x`, and the errors of the latest days of `y`.

    `x` is indexed by hour, predictor and day; `y` by hour and day, without the last day. Each
    error is that of a fit that left its own day out, so it is as large as a true forecast's.
    """
    known, days = x[:, :, :-1], y.shape[1]
    _, plain = _inverse_and_fit(known, y, np.ones((1, days)), penalty)
    # One reweighting step towards a Huber-like loss keeps outliers from steering the fit.
    weights = 1 / np.sqrt(1 + (y - (plain @ known)[:, 0]) ** 2)

    error_days = min(error_days, days)
    forecast, errors = np.zeros(len(y)), np.zeros((len(y), error_days))
    for window in windows:
        inverse, fit = _inverse_and_fit(
            known[:, :, -window:], y[:, -window:], weights[:, -window:], penalty
        )
        fitted = (fit @ x[:, :, -error_days - 1 :])[:, 0]
        residuals = y[:, -error_days:] - fitted[:, :-1]
        seen = min(window, error_days)
        inside = known[:, :, -seen:]
        leverage = weights[:, -seen:] * np.einsum("hpd,hpd->hd", inverse @ inside, inside)
        residuals[:, -seen:] /= 1 - leverage
        forecast += fitted[:, -1]
        errors += residuals
    return forecast / len(windows), errors.T / len(windows)
