"""Value at risk and its conditional form, for scenarios and for realized days alike."""

import numpy as np

from gencosim.market.arrays import Floats


def tail_weights(values: Floats, alpha: float, probability: Floats | None = None) -> Floats:
    """Each value's share of the worst `1 - alpha`."""
    order, weights = np.argsort(values, kind="stable"), np.empty(values.size)
    chance = np.full(values.size, 1 / values.size) if probability is None else probability[order]
    weights[order] = np.diff(np.minimum(chance.cumsum(), 1 - alpha), prepend=0)
    return np.asarray(weights / weights.sum())


def tail(values: Floats, alpha: float, probability: Floats | None = None) -> tuple[float, float]:
    """VaR and CVaR: the value at the edge of the worst `1 - alpha`, and the mean within it."""
    weights = tail_weights(values, alpha, probability)
    return float(values[weights > 1e-9].max()), float(weights @ values)
