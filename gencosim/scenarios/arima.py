"""Scenarios simulated from a seasonal ARIMA model, after Corchero and Heredia."""

import importlib.util
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from gencosim.market.arrays import Floats, frozen
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.spec import Count, Spec, Whole
from gencosim.scenarios import recent
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios

_LEAST_DAYS = 14

Order = tuple[int, int, int]
_Lags = Annotated[Whole, Field(ge=0, le=23)]
_SeasonalLags = Annotated[Whole, Field(ge=0, le=7)]
_Differences = Annotated[Whole, Field(ge=0, le=1)]


@dataclass(frozen=True)
class _Sample:
    """Hourly prices as the model sees them: through asinh, less the effect of the kind of day."""

    values: Floats
    centre: float
    scale: float
    effects: Floats

    @classmethod
    def of(cls, days: Sequence[DayPrices]) -> Self:
        prices = np.array([day.on_clock(60) for day in days])
        centre = float(np.median(prices))
        # Most prices fall where asinh is nearly straight; it bends the spikes.
        scale = max(2 * float(np.abs(prices - centre).mean()), 1.0)
        values = np.arcsinh((prices - centre) / scale)
        kinds = np.array([recent.day_kind(day.day) for day in days])
        surprises = values - values.mean(axis=0)
        # One more in the divisor shrinks an effect that rests on few days.
        effects = np.array(
            [surprises[kinds == k].sum(axis=0) / ((kinds == k).sum() + 1) for k in range(3)]
        )
        return cls((values - effects[kinds]).ravel(), centre, scale, effects)

    def to_prices(self, values: Floats, kind: int) -> Floats:
        prices: Floats = self.centre + self.scale * np.sinh(values + self.effects[kind])
        return prices

    @property
    def repeats(self) -> bool:
        """Every day is the same, which leaves nothing to estimate."""
        return bool(np.ptp(self.values.reshape(-1, 24), axis=0).max() < 1e-9)


def _model(values: Floats, order: Order, seasonal: Order, **options: bool) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(
        values, order=order, seasonal_order=(*seasonal, 24), concentrate_scale=True, **options
    )


@lru_cache(maxsize=16)
def _estimate(values: bytes, order: Order, seasonal: Order) -> tuple[Floats, bool]:
    """Maximum-likelihood coefficients, and whether the search converged. Keyed on the data."""
    model = _model(np.frombuffer(values), order, seasonal, simple_differencing=True)
    if not model.k_params:
        return frozen([]), True
    with warnings.catch_warnings():
        # Poor starting values are harmless, and a failure to converge is reported in the notes.
        warnings.simplefilter("ignore")
        fit = model.fit(disp=False, cov_type="none", low_memory=True, maxiter=100, factr=1e10)
    return frozen(fit.params), bool(fit.mle_retvals["converged"])


class Arima(Spec, ScenarioMethod):
    """Paths simulated from a seasonal ARIMA model of hourly prices. Needs statsmodels."""

    kind: ClassVar[str] = "scenarios"

    count: recent.ScenarioCount = 50
    """Paths, drawn in mirrored pairs from the study's seed."""
    order: tuple[_Lags, _Differences, _Lags] = (2, 0, 1)
    """Autoregressive lags, differences and moving-average lags, in hours."""
    seasonal_order: tuple[_SeasonalLags, _Differences, _SeasonalLags] = (1, 1, 1)
    """The same, in days."""
    window_days: Annotated[Whole, Field(ge=_LEAST_DAYS)] = 42
    """The days that the model sees."""
    refit_days: Count = 28
    """Coefficients are estimated this often, on fixed dates. Every day's prices are used."""

    @model_validator(mode="after")
    def _installed(self) -> Self:
        if importlib.util.find_spec("statsmodels") is None:
            raise ValueError("ARIMA needs statsmodels; install gencosim with its extra, arima")
        return self

    @property
    def history_days(self) -> int:
        return _LEAST_DAYS

    def _fitting_sample(self, past: Past, days: list[DayPrices]) -> _Sample:
        earlier = recent.before_refit(past.day, days, self.refit_days)
        return _Sample.of(days[: max(earlier, _LEAST_DAYS)][-self.window_days :])

    def _mean_and_errors(
        self, past: Past, fitting: _Sample, sample: _Sample, notes: list[str]
    ) -> tuple[Floats, Floats]:
        if sample.repeats:
            notes.append("recent days all had the same prices; the scenarios repeat them")
            return sample.values[-24:], np.zeros((self.count, 24))
        orders = self.order, self.seasonal_order
        data = sample if fitting.repeats else fitting
        coefficients, converged = _estimate(data.values.tobytes(), *orders)
        if not converged:
            notes.append("the ARIMA estimate did not converge; its last coefficients are used")
        model = _model(sample.values, *orders)
        state = model.filter(coefficients, cov_type="none", low_memory=True)
        # The first two days' residuals only show the filter settling.
        deviation = np.sqrt(np.mean(state.resid[48:] ** 2))
        from scipy.linalg import toeplitz  # Slow to import, and statsmodels has done so by now.

        response = np.triu(toeplitz(state.impulse_responses(23)))
        shocks = past.rng().standard_normal(((self.count + 1) // 2, 24))
        # Mirrored pairs take the sampling noise out of the scenarios' centre.
        return state.forecast(24), deviation * np.vstack([shocks, -shocks])[: self.count] @ response

    def generate(self, past: Past) -> Scenarios:
        span = self.window_days + self.refit_days
        days = recent.whole_days(past, "ARIMA", least=_LEAST_DAYS, most=span)
        fitting, sample = self._fitting_sample(past, days), _Sample.of(days[-self.window_days :])
        notes: list[str] = []
        try:
            mean, errors = self._mean_and_errors(past, fitting, sample, notes)
        except np.linalg.LinAlgError as error:
            raise DataError(
                f"ARIMA scenarios for {past.day}: the model cannot be fitted ({error}); lower "
                "order or seasonal_order, or raise window_days"
            ) from error
        widening = recent.bridge_gap(past.day, days, notes)
        hourly = sample.to_prices(mean + widening * errors, recent.day_kind(past.day))
        paths = recent.on_periods(hourly, past.day, days, notes)
        paths = recent.resist_negatives(paths, days, sample.scale / 2)
        return recent.equally_likely(paths, past.day, notes)
