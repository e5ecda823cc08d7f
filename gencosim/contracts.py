"""Bilateral and futures contracts."""

import datetime as dt
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import StrictBool, field_validator, model_validator

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay, as_date
from gencosim.market.curves import off_tick
from gencosim.market.errors import InputError
from gencosim.market.rules import MW_TICK
from gencosim.market.spec import NonNegative, Number, Spec
from gencosim.units import Name


class Contract(Spec):
    """A sale at a fixed price, from `start` to `end` inclusive.

    `mw` is one figure, or 24 for the hours of the clock. `peak` delivers from 08:00 to 20:00,
    Monday to Friday.
    """

    name: Name
    mw: tuple[NonNegative, ...] | NonNegative
    price: Number
    start: dt.date | None = None
    end: dt.date | None = None
    shape: Literal["base", "peak"] = "base"
    zone: str | None = None

    @field_validator("start", "end", mode="before")
    @classmethod
    def _date(cls, value: dt.date | str | None) -> dt.date | None:
        try:
            return None if value is None else as_date(value)
        except InputError:
            raise ValueError(f"must be a date written as YYYY-MM-DD, not {value!r}") from None

    @field_validator("mw", mode="before")
    @classmethod
    def _biddable(cls, value: object) -> object:
        nested = isinstance(value, list | tuple) and not all(map(np.isscalar, value))
        sizes = np.asarray(None if nested else value)
        if sizes.dtype.kind not in "iuf" or sizes.shape not in ((), (24,)):
            raise ValueError(f"must be one number, or 24 for the hours of the day, not {value!r}")
        if not (sizes >= 0).all() or not np.isfinite(sizes).all():
            raise ValueError(f"must be 0 or more, not {value!r}")
        if off_tick(sizes.astype(float), MW_TICK).any():
            raise ValueError(f"must be a multiple of the market's {MW_TICK} MW, not {value!r}")
        return sizes.tolist()

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self

    def due_mw(self, day: DeliveryDay) -> Floats:
        """What the contract delivers in each period of `day`."""
        if not (self.start or day.date) <= day.date <= (self.end or day.date):
            return np.zeros(day.periods)
        hour = day.clock_h.astype(int)
        mw = np.array(self.mw)[hour] if isinstance(self.mw, tuple) else np.full(hour.size, self.mw)
        if self.shape == "peak":
            mw = mw * ((hour >= 8) & (hour < 20) & (day.date.weekday() < 5))
        return np.asarray(mw, dtype=float)


class BilateralContract(Contract):
    """Energy delivered outside the market, from any unit."""

    kind: ClassVar[str] = "bilateral"


class FuturesContract(Contract):
    """Settled by difference against the market price.

    A physical contract's energy must also be bid at the price floor, by `units` (by default, any).
    """

    kind: ClassVar[str] = "futures"

    physical: StrictBool = True
    units: tuple[str, ...] | None = None

    @model_validator(mode="after")
    def _units_only_if_physical(self) -> Self:
        if self.units is not None and not self.physical:
            raise ValueError("a financial contract (physical = false) takes no units")
        if self.units == ():
            raise ValueError("units is empty; name the units that may deliver, or leave it out")
        return self

    def allows(self, unit: str) -> bool:
        return self.physical and (self.units is None or unit in self.units)
