"""Monte Carlo scenarios around the user's own forecast, after Li and Shahidehpour."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, field_validator

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import resample
from gencosim.market.rules import DAY_AHEAD_GATE, on_eve
from gencosim.market.spec import Number, Spec
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.recent import ScenarioCount, named_series, quotable

_HOUR_S = 3600


def _for_each_period(past: Past, name: str) -> Floats:
    """A series' values for the day. Another period's value never stands in for a missing one."""
    series = named_series(past, name).known_at(on_eve(past.day.date, DAY_AHEAD_GATE))
    quarters = DeliveryDay(past.day.date, 15)
    seconds = quarters.seconds
    first, stop = np.searchsorted(series.times, [seconds[0], quarters.end.timestamp()])
    times, values = series.times[first:stop], series.values[first:stop]
    at = np.searchsorted(times, seconds, side="right") - 1
    missing = at < 0
    if times.size:
        # A lone value is the whole day's, unless the series has been finer than that.
        steps = np.diff(times if times.size > 1 else series.times[max(stop - 2, 0) : stop])
        step = steps.min(initial=25 * _HOUR_S)
        missing |= ~np.isfinite(values[at])
        if step < 23 * _HOUR_S:
            missing |= seconds - times[at] >= step
    if missing.any():
        period = int(missing.argmax()) * 15 // past.day.minutes
        raise DataError(
            f'series "{name}": no value for {past.day}, {past.day.label(period)}, was published '
            "by the gate at 12:00 the day before; add it, or check published_after_h"
        )
    return resample(values[at], 15, past.day.minutes)


class MonteCarlo(Spec, ScenarioMethod):
    """Normal errors around a price forecast of the user's, equally likely."""

    kind: ClassVar[str] = "scenarios"

    forecast: str
    """The name of the series that holds the forecast, in EUR/MWh."""
    variance: str | float
    """The variance of its error, in (EUR/MWh) squared: a series' name, or one number."""
    count: ScenarioCount = 50
    """Paths, drawn in mirrored pairs from the study's seed."""
    correlation: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """Between errors an hour apart. At 0, as in Li and Shahidehpour, errors cancel over a day,
    which understates the risk of daily profit."""

    @field_validator("variance", mode="before")
    @classmethod
    def _name_or_number(cls, value: object) -> object:
        number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
        if isinstance(value, str) or (number and 0 <= np.float64(str(value)) < np.inf):
            return value
        raise ValueError(f"must be a series' name or a number from 0, not {value!r}")

    def _deviation(self, past: Past) -> Floats:
        if not isinstance(self.variance, str):
            return np.full(past.day.periods, np.sqrt(self.variance))
        variance = _for_each_period(past, self.variance)
        if variance.min() < 0:
            raise DataError(
                f'series "{self.variance}": the variance for {past.day}, '
                f"{past.day.label(int(variance.argmin()))}, is negative ({variance.min():g})"
            )
        return np.sqrt(variance)

    def generate(self, past: Past) -> Scenarios:
        forecast = _for_each_period(past, self.forecast)
        shocks = past.rng().standard_normal(((self.count + 1) // 2, past.day.periods))
        carried = self.correlation**past.day.period_h
        for period in range(1, past.day.periods):
            shocks[:, period] *= np.sqrt(1 - carried**2)
            shocks[:, period] += carried * shocks[:, period - 1]
        # Mirrored pairs keep the scenarios' mean on the forecast.
        paths = forecast + self._deviation(past) * np.vstack([shocks, -shocks])[: self.count]
        return Scenarios(quotable(paths, past.day), point=quotable(forecast, past.day))
