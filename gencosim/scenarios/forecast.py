"""A regularized autoregressive forecast, with its own past errors as scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.limits import PREDICTOR_SERIES, WINDOWS
from gencosim.market.prices import DayPrices
from gencosim.market.spec import Count, Positive, Share, Spec, Whole
from gencosim.scenarios import recent, ridge
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.error_paths import LARGEST_ERROR, at_current_size, error_paths
from gencosim.scenarios.network import Network
from gencosim.scenarios.predictors import Predictors, from_prices
from gencosim.scenarios.series_predictors import as_known_at_gates, complete, from_series, unit_of

_LEAST_DAYS = 7
_FEW_ERRORS = 13
_YOUNG_DAYS = 112
"""With less history than this, every new day changes the fit, so it is refitted daily."""
_NETWORK_DAYS = 700
"""With less history than this, the network would learn the noise."""
_MEMORY_DAYS = 140
"""The predictors' running means have all but forgotten what is older."""

Days = Annotated[Whole, Field(ge=14)]


def _inputs(
    days: Sequence[DayPrices], following: DeliveryDay, count: int
) -> tuple[Predictors, Floats]:
    """The predictors of the last `count` days and the day after, and what they must explain."""
    prices = np.array([day.on_clock(60) for day in days])
    inputs = from_prices(prices, [*(day.day for day in days), following], count + 1)
    stretched = inputs.warp.stretch(prices[len(days) - count :])
    surprises = (stretched - inputs.baseline[:-1]) / inputs.scale[:-1]
    return inputs, surprises.clip(-LARGEST_ERROR, LARGEST_ERROR)


def _design(inputs: Predictors, series: Sequence[Floats], units: Sequence[Floats]) -> Floats:
    """All predictors, by hour, predictor and day. The context comes last."""
    columns = list(inputs.columns)
    for values, unit in zip(series, units, strict=True):
        columns.extend(unit * from_series(values, inputs.scale))
    columns += inputs.context
    x = np.empty((24, len(columns), len(inputs.scale)))
    for n, column in enumerate(columns):
        x[:, n] = column.T
    return x


@dataclass(frozen=True)
class _Fit:
    coefficients: Floats
    network: Network | None
    units: list[Floats]
    errors: Floats
    """The regression's, on the latest fitted days; a row a day."""

    def predict(self, x: Floats, network_weight: float) -> Floats:
        linear = ridge.predict(self.coefficients, x[:, : self.coefficients.shape[1]])
        if self.network is None:
            return linear
        return linear + network_weight * (self.network.predict(x) - linear)


@lru_cache(maxsize=8)
def _fit(
    days: tuple[DayPrices, ...],
    series: tuple[bytes, ...],
    windows: tuple[int, ...],
    penalty: float,
    error_days: int,
    with_network: bool,
) -> _Fit:
    """Keyed on all that it reads, so the cache never changes a result."""
    # The first day has no day before it, so it is not fitted. Nor is the row of the day after.
    inputs, surprises = _inputs(days, days[-1].day, len(days) - 1)
    unknown = np.full(24, np.nan)
    values = [np.append(np.frombuffer(known), unknown).reshape(-1, 24) for known in series]
    units = [unit_of(known, inputs.scale) for known in values]
    x, y = _design(inputs, values, units)[:, :, :-1], surprises.T
    coefficients, errors = ridge.fit(
        x[:, : -len(inputs.context)], y, windows=windows, penalty=penalty, error_days=error_days
    )
    network = Network.fit(x, y) if with_network and len(days) >= _NETWORK_DAYS else None
    return _Fit(coefficients, network, units, errors.T * inputs.scale[-1 - errors.shape[1] : -1])


class Forecast(Spec, ScenarioMethod):
    """Ridge regression and a small network, on prices, the calendar and the user's series.

    Scenarios add whole-day paths of its out-of-sample errors, scaled to their recent size.
    """

    kind: ClassVar[str] = "scenarios"

    count: recent.ScenarioCount = 50
    """Equally likely scenarios. The seed plays no part."""
    series: tuple[str, ...] = ()
    """Names of series to use as predictors, such as a wind or demand forecast. Each past day is
    fitted on what was public at its own gate. One that is missing is left out, with a flag."""
    windows_days: Annotated[tuple[Days, ...], Field(min_length=1)] = (364, 1456)
    """The regression is fitted on each of these spans of days, and the forecasts averaged."""
    error_days: Days = 364
    """How many of the latest days' errors shape the scenarios."""
    penalty: Positive = 10.0
    """The ridge penalty, on predictors in units of recent volatility."""
    network_weight: Share = 0.5
    """The neural network's share of the forecast, from 700 days of history on. 0 halves the
    time."""
    refit_days: Count = 28
    """Coefficients are estimated this often, on fixed dates. Every day's prices are used."""

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        WINDOWS.check(len(self.windows_days), "windows_days")
        PREDICTOR_SERIES.check(len(self.series), "series")
        return self

    @property
    def history_days(self) -> int:
        return _LEAST_DAYS

    def _usable_series(
        self, past: Past, days: Sequence[DayPrices], fitted: slice, notes: list[str]
    ) -> list[Floats]:
        usable = []
        for name in self.series:
            calendar = [*(day.day for day in days), past.day]
            values = as_known_at_gates(recent.named_series(past, name), calendar)
            if not complete(values[-1:])[0]:
                notes.append(f'series "{name}" was not published in time; it is left out')
            elif complete(values[fitted]).sum() < _LEAST_DAYS:
                notes.append(f'series "{name}" has too few earlier values; it is left out')
            else:
                usable.append(values)
        return usable

    def generate(self, past: Past) -> Scenarios:
        span = max(*self.windows_days, self.error_days, _MEMORY_DAYS) + 1
        days = recent.whole_days(past, "forecast", least=_LEAST_DAYS, most=span + self.refit_days)
        stop = recent.before_refit(past.day, days, self.refit_days)
        stop = len(days) if stop < _YOUNG_DAYS else stop
        fitted, fresh = slice(max(stop - span, 0), stop), len(days) - stop
        notes: list[str] = []
        series = self._usable_series(past, days, fitted, notes)
        known = tuple(values[fitted].tobytes() for values in series)
        settings = self.windows_days, self.penalty, self.error_days, self.network_weight > 0
        fit = _fit(tuple(days[fitted]), known, *settings)

        # Forecast the days since the fit as well, for their errors.
        inputs, surprises = _inputs(days[-_MEMORY_DAYS - fresh :], past.day, fresh)
        series = [values[-_MEMORY_DAYS - fresh :] for values in series]
        forecasts = fit.predict(_design(inputs, series, fit.units), self.network_weight).T
        scales = inputs.scale
        latest = (surprises - forecasts[:-1]) * scales[:-1]
        errors = at_current_size(np.vstack([fit.errors, latest])[-self.error_days :])
        if len(errors) < _FEW_ERRORS:
            notes.append(f"only {len(days)} days of history; each forecast error is also mirrored")
            errors = np.vstack([-errors, errors])

        spread = recent.bridge_gap(past.day, days, notes) * error_paths(errors, self.count)
        hourly = inputs.warp.restore(inputs.baseline[-1] + scales[-1] * forecasts[-1] + spread)
        paths = recent.on_periods(hourly, past.day, days, notes)
        paths = recent.resist_negatives(paths, days, scales[-1].item())
        return recent.equally_likely(paths, past.day, notes)
