"""A regularized autoregressive forecast, with its own past errors as scenarios."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from gencosim.market.arrays import Floats
from gencosim.market.spec import Count, Positive, Spec, Whole
from gencosim.scenarios import predictors, recent
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.ridge import forecast_and_errors

_LEAST_DAYS = 7
_FEW_ERRORS = 13
_LARGEST_ERROR = 8.0
"""In units of recent volatility. Beyond it, one freak day would bias a year of forecasts."""

Days = Annotated[Whole, Field(ge=14)]


def error_paths(errors: Floats, count: int) -> Floats:
    """`count` whole-day paths that stand for all of `errors`, a row a day.

    Drawing `count` days would leave sampling noise in each hour's distribution, on which the
    commitment depends. So each hour's errors are cut into `count` equally likely slices, and the
    slices' means are dealt out in the order in which the latest days ranked in that hour. That
    keeps the rank correlation between hours.
    """
    days = len(errors)
    rising = np.sort(errors, axis=0)
    sums = np.vstack([np.zeros_like(rising[:1]), rising.cumsum(axis=0)])
    cuts = np.linspace(0, days, count + 1)
    below = np.minimum(cuts.astype(int), days - 1)
    sums_at_cuts = sums[below] + (cuts - below)[:, None] * rising[below]
    slices = np.diff(sums_at_cuts, axis=0) * count / days
    latest = errors[np.arange(-count, 0) % days]
    ranks = latest.argsort(axis=0, kind="stable").argsort(axis=0)
    return np.take_along_axis(slices, ranks, axis=0)


class Forecast(Spec, ScenarioMethod):
    """Ridge regression on recent prices, the calendar and the user's series, refitted daily.

    Scenarios add whole-day paths of its out-of-sample errors, scaled to recent volatility.
    """

    kind: ClassVar[str] = "scenarios"

    count: Count = 50
    series: tuple[str, ...] = ()
    """Names of series to use as predictors, such as a wind or demand forecast."""
    windows_days: Annotated[tuple[Days, ...], Field(min_length=1)] = (182, 1092)
    """The regression is fitted on each of these spans of days, and the forecasts averaged."""
    error_days: Days = 364
    """How many of the latest days' errors shape the scenarios."""
    penalty: Positive = 15.0
    """The ridge penalty, on predictors in units of recent volatility."""

    @property
    def history_days(self) -> int:
        return _LEAST_DAYS

    def generate(self, past: Past) -> Scenarios:
        span = max(*self.windows_days, self.error_days) + 1
        days = recent.whole_days(past, "forecast", least=_LEAST_DAYS, most=span)
        prices = np.array([day.on_clock(60) for day in days])
        calendar = [*(day.day for day in days), past.day]
        notes: list[str] = []

        inputs = predictors.from_prices(prices, calendar)
        columns = list(inputs.columns)
        for name in self.series:
            more = predictors.from_series(recent.named_series(past, name), calendar)
            if more is None:
                notes.append(f'series "{name}" has too few values; the forecast does without it')
            columns += more or []
        # The first day has no day before it, so it is not fitted.
        x = np.empty((24, len(columns), len(days)))
        for n, column in enumerate(columns):
            x[:, n] = column[1:].T
        y = ((prices - inputs.baseline[:-1]) / inputs.scale[:-1])[1:].T
        forecast, errors = forecast_and_errors(
            x,
            y.clip(-_LARGEST_ERROR, _LARGEST_ERROR),
            windows=self.windows_days,
            penalty=self.penalty,
            error_days=self.error_days,
        )

        if len(errors) < _FEW_ERRORS:
            notes.append(f"only {len(days)} days of history; each forecast error is also mirrored")
            errors = np.vstack([-errors, errors])
        spread = recent.bridge_gap(past.day, days, notes) * error_paths(errors, self.count)
        scale = float(inputs.scale[-1, 0])
        hourly = inputs.baseline[-1] + scale * (forecast + spread)
        paths = recent.on_periods(hourly, past.day, days, notes)
        return recent.equally_likely(recent.resist_negatives(paths, days, scale), past.day, notes)
