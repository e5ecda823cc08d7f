"""Contracts: each says what it pays."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import StrictBool, field_validator, model_validator

from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay, optional_date
from gencosim.market.curves import off_tick
from gencosim.market.errors import InputError, describe
from gencosim.market.rules import MW_TICK
from gencosim.market.spec import Number, Spec
from gencosim.units import Name


class Contract(Spec, ABC):
    """A deal from `start` to `end` inclusive. Subclass this, add fields, and write `cash_flow`."""

    kind: ClassVar[str] = "contract"

    name: Name
    """Its own name."""
    mw: tuple[Number, ...] | Number
    """One figure, or 24 for the hours of the clock. A purchase is negative."""
    price: Number
    """EUR/MWh; for a swap of CO2, EUR per tonne."""
    start: dt.date | None = None
    """The first delivery day: by default, always."""
    end: dt.date | None = None
    """The last delivery day: by default, always."""
    shape: Literal["base", "peak"] = "base"
    """`peak` delivers from 08:00 to 20:00, Monday to Friday."""
    zone: str | None = None
    """Whose price it is settled at: by default, the home zone's."""

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date(cls, value: dt.date | str | None) -> dt.date | None:
        return optional_date(value)

    @field_validator("mw", mode="before")
    @classmethod
    def _biddable(cls, value: object) -> object:
        nested = isinstance(value, list | tuple) and not all(map(np.isscalar, value))
        sizes = np.asarray(None if nested else value)
        if sizes.dtype.kind not in "iuf" or sizes.shape not in ((), (24,)):
            raise ValueError(f"must be one number, or 24 for the hours of the day, not {value!r}")
        if not np.isfinite(sizes).all():
            raise ValueError(f"must be a finite number, not {value!r}")
        if off_tick(sizes.astype(float), MW_TICK).any():
            raise ValueError(f"must be a multiple of the market's {MW_TICK} MW, not {value!r}")
        return sizes.tolist()

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self

    def covers(self, date: dt.date) -> bool:
        return (self.start or date) <= date <= (self.end or date)

    def due_mw(self, day: DeliveryDay) -> Floats:
        """What the contract delivers in each period of `day`."""
        if not self.covers(day.date):
            return np.zeros(day.periods)
        hour = day.clock_h.astype(int)
        mw = np.array(self.mw)[hour] if isinstance(self.mw, tuple) else np.full(hour.size, self.mw)
        if self.shape == "peak":
            mw = mw * ((hour >= 8) & (hour < 20) & (day.date.weekday() < 5))
        return np.asarray(mw, dtype=float)

    @abstractmethod
    def cash_flow(self, day: DeliveryDay, prices: Floats) -> Floats:
        """The EUR that the company gets in each period, at its zone's day-ahead `prices`.

        `prices` may have a leading axis of scenarios, and the result has the same shape.
        """


class BilateralContract(Contract):
    """Energy delivered outside the market, from any unit."""

    kind: ClassVar[str] = "bilateral"

    def cash_flow(self, day: DeliveryDay, prices: Floats) -> Floats:
        return np.broadcast_to(self.due_mw(day) * day.period_h * self.price, np.shape(prices))


class FuturesContract(Contract):
    """Settled by difference against the market price."""

    kind: ClassVar[str] = "futures"

    physical: StrictBool = True
    """The energy must also be bid at the price floor."""
    units: tuple[str, ...] | None = None
    """The units that may bid it, if it is physical: by default, any."""

    @model_validator(mode="after")
    def _units_only_if_physical(self) -> Self:
        if self.units is not None and not self.physical:
            raise ValueError("a financial contract (physical = false) takes no units")
        if self.units == ():
            raise ValueError("units is empty; name the units that may deliver, or leave it out")
        return self

    def allows(self, unit: str) -> bool:
        return self.physical and (self.units is None or unit in self.units)

    def cash_flow(self, day: DeliveryDay, prices: Floats) -> Floats:
        return self.due_mw(day) * day.period_h * (self.price - prices)


class Swap(Contract):
    """Fixes the price of some fuel or CO2: it pays that commodity's price less `price`."""

    kind: ClassVar[str] = "swap"

    commodity: Name
    """A fuel's name, or "co2"."""
    bought_per_day: Number
    """MWh of fuel, or tonnes. A sale is negative."""
    mw: tuple[Number, ...] | Number = 0.0

    @model_validator(mode="after")
    def _no_power(self) -> Self:
        for key in sorted(self.model_fields_set & {"mw", "shape", "zone"}):
            raise ValueError(f"a swap takes no {key}; give its size as bought_per_day")
        return self

    def cash_flow(self, day: DeliveryDay, prices: Floats) -> Floats:
        """`prices` are the commodity's."""
        return self.covers(day.date) * self.bought_per_day / day.periods * (prices - self.price)


def paid_by(
    contract: Contract, day: DeliveryDay, power: Floats, commodities: Mapping[str, Floats | float]
) -> Floats:
    """A contract's checked cash flow. A commodity has one price, or one for each scenario."""
    if not contract.covers(day.date):
        return np.zeros(power.shape)
    if isinstance(contract, Swap):
        power = np.broadcast_to(np.asarray(commodities[contract.commodity])[..., None], power.shape)
    where = f'{contract.kind} "{contract.name}" on {day}: cash_flow'
    paid = _checked(contract, day, power, where)
    if power.ndim > 1 and len(power) > 1 and type(contract).__module__ != __name__:
        for row in (0, -1):
            if not np.allclose(_checked(contract, day, power[row], where), paid[row], atol=0.01):
                raise InputError(
                    f"{where} mixes the scenarios: one of them pays something else on its own; "
                    "periods are the last axis, as in prices.mean(axis=-1, keepdims=True)"
                )
    return paid


def _checked(contract: Contract, day: DeliveryDay, power: Floats, where: str) -> Floats:
    try:
        paid = np.asarray(contract.cash_flow(day, frozen(power)), dtype=float)
    except Exception as error:
        raise InputError(f"{where}: {describe(error)}") from error
    if paid.shape not in (power.shape, power.shape[-1:]):
        raise InputError(
            f"{where} must return EUR by period, in the shape of its prices {power.shape}, "
            f"not {paid.shape}"
        )
    if not np.isfinite(paid).all():
        raise InputError(f"{where} returned a value that is not a finite number")
    return np.broadcast_to(paid, power.shape)
