"""The minimum-income condition with its scheduled stop, as bid until March 2025."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.errors import BidError
from gencosim.market.orders.gradient import Gradient
from gencosim.market.orders.order import (
    EVEN_EUR,
    OLD_ERA,
    Order,
    Standing,
    check_periods,
    check_term,
    number,
    set_numbers,
)
from gencosim.market.rules import PRICE_TICK, PriceLimits

MAX_STOP_H = 3


@dataclass(frozen=True)
class MinimumIncome(Order):
    """The ladder is withdrawn unless it earns `fixed_term` plus `variable_term` for each MWh.

    With both terms zero there is no condition.
    """

    kind: ClassVar[str] = "minimum-income"
    era = OLD_ERA

    fixed_term: float = 0.0
    """Whole euros."""
    variable_term: float = 0.0
    """EUR/MWh."""
    scheduled_stop_periods: int = 0
    """In so many of the day's first periods, up to three hours, the first step is not withdrawn."""
    gradient_up: float = 0.0
    """MW per minute, as in `LoadGradient`."""
    gradient_down: float = 0.0

    def __post_init__(self) -> None:
        set_numbers(self, "fixed_term", "variable_term", "gradient_up", "gradient_down")
        periods = number(self.scheduled_stop_periods, "scheduled_stop_periods")
        if periods < 0 or not periods.is_integer():
            raise BidError(f"scheduled_stop_periods must be a count of periods, not {periods:g}")
        object.__setattr__(self, "scheduled_stop_periods", int(periods))

    @property
    def min_ratios(self) -> tuple[float, ...]:
        return (1.0,)

    @property
    def gradient(self) -> Gradient | None:
        gradient = Gradient(self.gradient_up, self.gradient_down)
        return gradient if any(gradient) else None

    def _stop_mw(self, curves: Curves) -> Floats:
        used = curves.mw != 0
        early = np.arange(len(used))[:, None] < self.scheduled_stop_periods
        return np.where(early & (used.cumsum(axis=1) == 1), curves.mw, 0)

    def check_terms(self, curves: Curves, day: DeliveryDay, limits: PriceLimits) -> None:
        check_term(self.fixed_term, "fixed term", 1, "EUR")
        check_term(self.variable_term, "variable term", PRICE_TICK, "EUR/MWh")
        asked = self.fixed_term + self.variable_term * curves.mw.sum() * day.period_h
        worth = (curves.prices * curves.mw).sum() * day.period_h
        if asked > max(2 * worth, 0) + EVEN_EUR:
            raise BidError(
                f"the minimum income asked for the whole bid ({asked:,.2f} EUR) may be at most "
                f"twice what the bid would earn at its own prices ({worth:,.2f} EUR); lower the "
                "terms, or raise the steps' prices"
            )
        most = MAX_STOP_H * 60 // day.minutes
        if self.scheduled_stop_periods > most:
            raise BidError(
                f"a scheduled stop covers at most the first {most} periods, not "
                f"{self.scheduled_stop_periods}"
            )
        stop = self._stop_mw(curves).sum(axis=1)[: self.scheduled_stop_periods]
        rules = {
            "each period of a scheduled stop needs a step": stop == 0,
            "its quantities must fall from period to period": np.diff(stop, prepend=np.inf) > -1e-6,
        }
        check_periods(day, stop, "scheduled stop", rules)

    def standing(self, curves: Curves, accepted: Floats) -> Standing:
        step_mw = np.where(accepted[..., None] > 0, curves.mw, self._stop_mw(curves))
        if not (self.fixed_term or self.variable_term):
            step_mw = curves.mw
        return Standing(step_mw, np.zeros(len(curves.mw)))

    def surplus(self, curves: Curves, price: Floats, mw: Floats, day: DeliveryDay) -> Floats:
        margin = np.nansum((price - self.variable_term) * mw, axis=-1, keepdims=True)
        if not (self.fixed_term or self.variable_term):
            return np.zeros(margin.shape)
        return np.asarray(margin * day.period_h - self.fixed_term)
