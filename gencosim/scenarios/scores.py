"""How well one day's scenarios foretold its prices."""

import numpy as np
from numpy.typing import ArrayLike

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.scenarios.base import Scenarios

_INTERVALS = (50, 80, 90)
_ROUNDING = 1e-9


def _checked(scenarios: Scenarios, actual: ArrayLike) -> Floats:
    prices = np.asarray(actual, dtype=float)
    if prices.shape != scenarios.point.shape or not np.isfinite(prices).all():
        raise DataError(
            f"scoring needs a finite price for each of the scenarios' {scenarios.point.size} "
            f"periods, but {np.isfinite(prices).sum()} of {prices.size} are given"
        )
    return prices


def score(scenarios: Scenarios, actual: ArrayLike) -> dict[str, float]:
    """One day's scores, each a mean over its periods.

    `forecast_mae` is the absolute error of the point forecast and `forecast_crps` the continuous
    ranked probability score of the scenarios, both in EUR/MWh. `covered_90` is the share of
    prices from the scenarios' 5 % quantile to their 95 % quantile, ends included; likewise
    `covered_50` and `covered_80`.
    """
    prices = _checked(scenarios, actual)
    chances, errors = scenarios.probabilities, scenarios.prices - prices
    order = errors.argsort(axis=0)
    rising, weights = np.take_along_axis(errors, order, axis=0), chances[order]
    # CRPS is twice the pinball loss, integrated over all quantiles.
    levels = weights.cumsum(axis=0) - weights / 2
    crps = 2 * (weights * rising * ((rising > 0) - levels)).sum() / prices.size
    scores = {
        "forecast_mae": float(np.abs(scenarios.point - prices).mean()),
        "forecast_crps": float(crps),
    }
    thinner_side = np.minimum(chances @ (errors <= 0), chances @ (errors >= 0))
    for percent in _INTERVALS:
        inside = thinner_side >= (1 - percent / 100) / 2 - _ROUNDING
        scores[f"covered_{percent}"] = np.count_nonzero(inside) / prices.size
    return scores


def pit(scenarios: Scenarios, actual: ArrayLike) -> Floats:
    """For each period, the probability that the scenarios put below the actual price.

    Scenarios at that very price count half. Calibrated scenarios spread these values evenly
    from 0 to 1.
    """
    signs = np.sign(_checked(scenarios, actual) - scenarios.prices)
    below: Floats = np.clip((1 + scenarios.probabilities @ signs) / 2, 0, 1)
    return below
