"""The past days that a paper's study draws its scenarios from."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY
from gencosim.market.errors import DataError
from gencosim.market.prices import Prices
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import Scenarios, reduce_scenarios

_FEWEST_DAYS = 10
SYNTHETIC_SPAN = dt.date(2008, 1, 1), dt.date(2009, 5, 25)


@dataclass(frozen=True)
class PastDays:
    prices: Prices

    @classmethod
    def of(cls, prices: Prices | None, most: int) -> "PastDays":
        """The latest `most` days of `prices`, or of synthetic ones."""
        prices = synthetic_prices(*SYNTHETIC_SPAN) if prices is None else prices
        if len(prices) < _FEWEST_DAYS:
            raise DataError(
                f"{prices.source}: the study needs {_FEWEST_DAYS} days of prices or more, but "
                f"there are {len(prices)}"
            )
        return cls(replace(prices, days=prices.days[-most:]))

    @property
    def synthetic(self) -> bool:
        return self.prices.synthetic

    @property
    def hourly(self) -> Floats:
        """A row a day, on a 24-hour clock."""
        return np.array([day.on_clock(60) for day in self.prices]).round(2)

    @property
    def next_day(self) -> dt.date:
        """The day to bid for. It is never a Sunday, on which the clocks may change."""
        day = self.prices.days[-1].date + ONE_DAY
        return day + ONE_DAY * (day.isoweekday() == 7)

    def scenarios(self, count: int) -> Scenarios:
        """As in the papers: a large set, reduced."""
        return reduce_scenarios(Scenarios(self.hourly), count)

    def describe(self) -> str:
        first, last = self.prices.days[0].date, self.prices.days[-1].date
        return (
            f"Scenarios come from {len(self.prices)} days of {'synthetic ' * self.synthetic}"
            f"prices, {first} to {last}, with a mean of {self.hourly.mean():.2f} EUR/MWh."
        )
