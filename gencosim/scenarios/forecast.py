"""A regularized autoregressive forecast, with its own past errors as scenarios."""

from typing import ClassVar

import numpy as np

from gencosim.market.errors import DataError
from gencosim.market.rules import price_limits
from gencosim.market.spec import Count, Spec
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios


class Forecast(Spec, ScenarioMethod):
    """Ridge regression on yesterday and the weekday, plus its leave-one-out errors."""

    kind: ClassVar[str] = "scenarios"

    count: Count = 50

    @property
    def history_days(self) -> int:
        return 7

    def generate(self, past: Past) -> Scenarios:
        days = [day for day in past.prices.days[-365:] if day.whole]
        if len(days) < self.history_days:
            raise DataError(f"forecast scenarios for {past.day} need 7 earlier days; start later")
        prices = np.array([day.on_clock(past.day.minutes) for day in days])
        weekdays = [day.date.weekday() for day in days[1:]] + [past.day.date.weekday()]
        x = np.hstack([prices - prices.mean(), 50 * np.eye(7)[weekdays]])
        gain = np.linalg.solve(x[:-1].T @ x[:-1] + 5000 * np.eye(x.shape[1]), x[:-1].T)
        fitted = x @ (gain @ (prices[1:] - prices.mean())) + prices.mean()
        errors = (prices[1:] - fitted[:-1]) / (1 - (x[:-1] * gain.T).sum(axis=1))[:, None]
        paths = (fitted[-1] + errors[-self.count :])[:, past.day.slots]
        return Scenarios(np.clip(paths, *price_limits(past.day.date)).round(2))
