"""Recent days as scenarios."""

from typing import ClassVar

import numpy as np

from gencosim.market.spec import Spec
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.recent import ScenarioCount, equally_likely, whole_days


class History(Spec, ScenarioMethod):
    """The latest `count` whole days, equally likely, matched to the day by clock time."""

    kind: ClassVar[str] = "scenarios"

    count: ScenarioCount = 50
    """How many days. A backtest needs as many before its start."""

    @property
    def history_days(self) -> int:
        return self.count

    def generate(self, past: Past) -> Scenarios:
        days = whole_days(past, "history", least=self.count, most=self.count)
        clock = np.array([day.on_clock(past.day.minutes) for day in days])
        return equally_likely(clock[:, past.day.slots], past.day)
