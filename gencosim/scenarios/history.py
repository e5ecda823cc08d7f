"""Recent days as scenarios."""

from typing import ClassVar

import numpy as np

from gencosim.market.errors import DataError
from gencosim.market.spec import Count, Spec
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios


class History(Spec, ScenarioMethod):
    """The latest `count` whole days, equally likely, matched to the day by clock time."""

    kind: ClassVar[str] = "scenarios"

    count: Count = 50

    @property
    def history_days(self) -> int:
        return self.count

    def generate(self, past: Past) -> Scenarios:
        days = past.prices.days[-self.count :]
        if len(days) < self.count:
            raise DataError(
                f"history scenarios for {past.day} need {self.count} earlier days, but the prices "
                f"hold {len(days)}; lower count or start later"
            )
        clock = np.array([day.on_clock(past.day.minutes) for day in days])
        return Scenarios(clock[:, past.day.slots])
