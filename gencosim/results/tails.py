"""Value at risk and its conditional form, for scenarios and for realized days alike."""

import numpy as np

from gencosim.market.arrays import Floats


def tail(values: Floats, alpha: float, probability: Floats | None = None) -> tuple[float, float]:
    """VaR and CVaR: the value at the edge of the worst `1 - alpha`, and the mean within it."""
    order = np.argsort(values, kind="stable")
    chance = np.full(values.size, 1 / values.size) if probability is None else probability[order]
    mass = np.diff(np.minimum(chance.cumsum(), 1 - alpha), prepend=0)
    worst = values[order]
    return float(worst[mass > 1e-9 * mass.sum()][-1]), float(mass @ worst / mass.sum())
