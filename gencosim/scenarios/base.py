"""Price scenarios for one day, and the interface of the methods that make them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.limits import SCENARIOS
from gencosim.market.prices import Prices
from gencosim.market.series import DatedSeries


class Scenarios:
    """Day-ahead price paths: a row a scenario, a column a period.

    Scenarios are equally likely unless `probabilities` says otherwise. `point` is the single
    best forecast, by default their mean. `notes` records any fallback, and flags the day.
    """

    def __init__(
        self,
        prices: ArrayLike,
        probabilities: ArrayLike | None = None,
        *,
        point: ArrayLike | None = None,
        notes: tuple[str, ...] = (),
    ) -> None:
        self.prices = frozen(np.atleast_2d(np.asarray(prices, dtype=float)))
        count = SCENARIOS.check(len(self.prices))
        if self.prices.ndim != 2 or not self.prices.size or not np.isfinite(self.prices).all():
            raise DataError("scenarios need a finite price for every scenario and period")
        given = np.full(count, 1 / count) if probabilities is None else frozen(probabilities)
        if given.shape != (count,) or not (given >= 0).all():
            raise DataError(f"{count} scenarios need {count} probabilities, none negative")
        if abs(given.sum() - 1) > 1e-6:
            raise DataError(f"the scenarios' probabilities add up to {given.sum():g}, not 1")
        self.probabilities = frozen(given / given.sum())
        self.point: Floats = frozen(self.probabilities @ self.prices if point is None else point)
        if self.point.shape != self.prices.shape[1:] or not np.isfinite(self.point).all():
            raise DataError("the point forecast needs a finite price for every period")
        self.notes = notes

    def __len__(self) -> int:
        return len(self.prices)


@dataclass(frozen=True)
class Past:
    """What a scenario method may use: all that was public at the gate for `day`."""

    day: DeliveryDay
    """The delivery day."""
    prices: Prices
    """Day-ahead prices up to the day before."""
    series: Mapping[str, DatedSeries] = field(default_factory=dict)
    """The user's series by name, cut off at the gate."""
    seed: int = 0

    def rng(self) -> np.random.Generator:
        """Random numbers that depend on the study's seed and the day alone."""
        return np.random.default_rng([self.seed, self.day.date.toordinal()])


class ScenarioMethod(ABC):
    """Subclass this and write `generate`. The same `past` must give the same scenarios."""

    keeps_state: ClassVar[bool] = True
    """As for a strategy: False lets a run on your own method resume at its first missing day."""

    @property
    def history_days(self) -> int:
        """The fewest earlier days that `generate` needs; checked before a backtest starts."""
        return 0

    @abstractmethod
    def generate(self, past: Past) -> Scenarios:
        """Scenarios with one column for each period of `past.day`."""
