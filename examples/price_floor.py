"""A contract of your own. In a study: [[contract]] with type = "price_floor.py:Floor"."""

import numpy as np

from gencosim import Contract


class Floor(Contract):
    """A put option: pays what the price falls short of `strike`, for a premium of `price`."""

    strike: float

    def cash_flow(self, day, prices):
        return self.due_mw(day) * day.period_h * (np.maximum(self.strike - prices, 0) - self.price)
