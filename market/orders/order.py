"""What every order type answers."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.curves import Curves, off_tick
from gencosim.market.errors import BidError
from gencosim.market.orders.gradient import Gradient
from gencosim.market.rules import PriceLimits

NEW_ORDERS_SINCE = dt.date(2025, 3, 19)
OLD_ERA = (dt.date.min, NEW_ORDERS_SINCE - ONE_DAY)
NEW_ERA = (NEW_ORDERS_SINCE, dt.date.max)

EVEN_EUR = 1e-6
"""A surplus within this of zero is a tie: sums of prices carry rounding errors."""


class Matched(NamedTuple):
    """An order's outcome. Both arrays have a leading scenario axis if the prices had one."""

    mw: Floats
    """All that was matched in each period, blocks included."""
    accepted: Floats
    """The share accepted of each conditional part."""


class Standing(NamedTuple):
    """What an order offers once its conditional parts are decided."""

    step_mw: Floats
    """(..., periods, steps): the size of each step of the ladder that still meets the price."""
    firm_mw: Floats
    """(..., periods): sold at any price."""


@dataclass(frozen=True)
class Order:
    """The terms of a sale, beside its ladder of steps.

    A type states its rules (`check_terms`), what stands once its conditional `parts` are decided
    (`standing`), and what each part earns beyond what it asks (`surplus`). Clearing, with or
    without price impact, follows from those.
    """

    kind: ClassVar[str]
    era: ClassVar[tuple[dt.date, dt.date]] = (dt.date.min, dt.date.max)
    """The first and last delivery day on which OMIE takes this type."""
    exclusive: ClassVar[bool] = False
    """At most one part is accepted."""

    @classmethod
    def in_force(cls, date: dt.date) -> bool:
        return cls.era[0] <= date <= cls.era[1]

    @property
    def min_ratios(self) -> tuple[float, ...]:
        """For each conditional part, the least share of it that may be accepted."""
        return ()

    @property
    def parts(self) -> int:
        return len(self.min_ratios)

    @property
    def gradient(self) -> Gradient | None:
        return None

    def check(
        self,
        curves: Curves,
        day: DeliveryDay,
        limits: PriceLimits,
        rules_date: dt.date | None = None,
    ) -> None:
        """Raise `BidError` at the first rule that the ladder or the terms break."""
        date = rules_date or day.date
        if not self.in_force(date):
            first, last = self.era
            span = f"from {first}" if date < first else f"until {last}"
            raise BidError(
                f"{self.kind} orders are not in force on {date}: OMIE takes them {span}; use "
                "another type, or set order_types_of"
            )
        curves.check(day, limits)
        if self.gradient is not None:
            self.gradient.check()
        self.check_terms(curves, day, limits)

    def check_terms(self, curves: Curves, day: DeliveryDay, limits: PriceLimits) -> None:
        """The rules of this type alone."""

    def standing(self, curves: Curves, accepted: Floats) -> Standing:
        return Standing(curves.mw, np.zeros(len(curves.mw)))

    def surplus(self, curves: Curves, price: Floats, mw: Floats, day: DeliveryDay) -> Floats:
        """(..., parts): the EUR that each part earns, if accepted whole, beyond what it asks.

        `mw` is what the order sells with its ladder accepted.
        """
        return np.zeros((*price.shape[:-1], 0))

    def part_mwh(self, mw: Floats, day: DeliveryDay) -> Floats:
        """(..., parts): the energy over which each part's `surplus` is earned."""
        return np.repeat(mw.sum(axis=-1, keepdims=True) * day.period_h, self.parts, axis=-1)

    def sold(
        self, curves: Curves, accepted: Floats, price: Floats, day: DeliveryDay, tie_share: float
    ) -> Floats:
        """The MW that a price taker sells once the conditional parts are decided."""
        step_mw, firm_mw = self.standing(curves, accepted)
        mw = (step_mw * curves.shares(price, tie_share)).sum(axis=-1)
        if self.gradient is not None:
            mw = self.gradient.limit(mw, step_mw, price[..., None] - curves.prices, day.minutes)
        return np.asarray(np.where(np.isnan(price), 0, mw + firm_mw))

    def clear(
        self, curves: Curves, price: Floats, day: DeliveryDay, tie_share: float = 1.0
    ) -> Matched:
        """A price taker's outcome. `price` is by period, or by scenario and period."""
        whole = np.ones(self.parts)
        mw = self.sold(curves, whole, price, day, tie_share)
        pays = self.surplus(curves, price, mw, day) >= -EVEN_EUR
        accepted = (pays & mw.any(axis=-1, keepdims=True)).astype(float)
        if not pays.all():
            rest = self.sold(curves, 0 * whole, price, day, tie_share)
            mw = np.where(pays, mw, rest)
        return Matched(mw, accepted)

    def most_mw(self, curves: Curves) -> Floats:
        """The most that the order can sell in each period."""
        return curves.total_mw

    def sure(self, curves: Curves) -> Curves:
        """The part of the ladder that stands whatever is rejected."""
        mw = self.standing(curves, np.zeros(self.parts)).step_mw
        if self.gradient is not None:
            # Only days of quarter-hours have more than 25 periods.
            mw = self.gradient.reachable(mw, 15 if len(mw) > 25 else 60)
        return curves if mw is curves.mw else Curves(np.where(mw != 0, curves.prices, 0), mw)

    def to_json(self) -> dict[str, Any]:
        """Plain data, from which `order_from_json` builds an equal order."""
        return {"kind": self.kind} | {f.name: plain(getattr(self, f.name)) for f in fields(self)}

    @classmethod
    def from_terms(cls, terms: Mapping[str, Any]) -> Self:
        return cls(**terms)


def plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return value.to_json() if hasattr(value, "to_json") else value


def number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise BidError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def set_numbers(terms: object, *names: str) -> None:
    """Turn a frozen object's named fields into plain floats, or refuse them."""
    for name in names:
        object.__setattr__(terms, name, number(getattr(terms, name), name))


def by_period(values: Any, name: str) -> tuple[float, ...]:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise BidError(f"{name} must be a list of finite numbers, one for each period")
    return tuple(array.tolist())


def check_term(value: float, name: str, tick: float, unit: str) -> None:
    if value < 0:
        raise BidError(f"the {name} ({value:.10g}) must not be negative")
    if off_tick(np.asarray(value), tick):
        raise BidError(f"the {name} ({value:.10g}) must go in ticks of {tick:g} {unit}")


def check_periods(day: DeliveryDay, mw: Floats, what: str, rules: Mapping[str, Any]) -> None:
    """Raise at the first period that one of `rules` marks as broken."""
    for rule, broken in rules.items():
        if broken.any():
            period = int(broken.argmax())
            raise BidError(f"{day.label(period)}, {what} of {mw[period]:g} MW: {rule}")
