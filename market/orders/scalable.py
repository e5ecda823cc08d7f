"""The scalable complex order, as bid since March 2025."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves, off_tick, up_to
from gencosim.market.errors import BidError
from gencosim.market.orders.order import (
    NEW_ERA,
    Order,
    Standing,
    by_period,
    check_periods,
    check_term,
    set_numbers,
)
from gencosim.market.rules import MW_TICK, PriceLimits


@dataclass(frozen=True)
class Scalable(Order):
    """The ladder is withdrawn unless it earns `fixed_term` beyond its matched steps' own prices.

    Once accepted it sells `min_mw` even in periods priced below its steps, and that loss counts.
    """

    kind: ClassVar[str] = "scalable"
    era = NEW_ERA

    fixed_term: float = 0.0
    """Whole euros."""
    min_mw: float | Sequence[float] | Floats | None = None
    """One for each period, or one number for all."""

    def __post_init__(self) -> None:
        set_numbers(self, "fixed_term")
        if np.isscalar(self.min_mw):
            set_numbers(self, "min_mw")
        elif self.min_mw is not None:
            object.__setattr__(self, "min_mw", by_period(self.min_mw, "min_mw"))

    @property
    def min_ratios(self) -> tuple[float, ...]:
        return (1.0,)

    def least_mw(self, periods: int) -> Floats:
        """The minimum volume of each period."""
        if isinstance(self.min_mw, tuple) and len(self.min_mw) != periods:
            raise BidError(f"the day has {periods} periods, but min_mw has {len(self.min_mw)}")
        return np.zeros(periods) + (0.0 if self.min_mw is None else np.asarray(self.min_mw))

    def check_terms(self, curves: Curves, day: DeliveryDay, limits: PriceLimits) -> None:
        check_term(self.fixed_term, "fixed term", 1, "EUR")
        least = self.least_mw(day.periods)
        rules = {
            "it must not be negative": least < 0,
            f"sizes go in ticks of {MW_TICK} MW": off_tick(least, MW_TICK),
            "it must not exceed what the period's steps offer": least > curves.total_mw + 1e-6,
        }
        check_periods(day, least, "minimum volume", rules)

    def standing(self, curves: Curves, accepted: Floats) -> Standing:
        firm = up_to(curves.mw, self.least_mw(len(curves.mw)))
        return Standing(accepted[..., None] * (curves.mw - firm), accepted * firm.sum(axis=1))

    def surplus(self, curves: Curves, price: Floats, mw: Floats, day: DeliveryDay) -> Floats:
        asked = np.einsum("...tk,tk->...t", up_to(curves.mw, mw), curves.prices)
        margin = np.nansum(price * mw - asked, axis=-1, keepdims=True)
        return np.asarray(margin * day.period_h - self.fixed_term)
