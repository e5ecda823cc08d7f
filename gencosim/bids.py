"""What a strategy hands to the markets, and the position that results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from gencosim.market.arrays import Floats, Ints, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.errors import BidError


class Flag(NamedTuple):
    """Something that did not go by the book on one day."""

    kind: str
    message: str


@dataclass(frozen=True, eq=False)
class UnitBid:
    """One unit's day: its mode, the bilateral energy it keeps out of the market, and its curves."""

    mode: Ints
    bilateral_mw: Floats
    curves: Curves

    def __post_init__(self) -> None:
        if not isinstance(self.curves, Curves):
            raise BidError("curves must be Curves; build them with Curves.from_steps")
        exact, periods = frozen(self.mode), len(self.curves.mw)
        if exact.shape != (periods,) or np.shape(self.bilateral_mw) != (periods,):
            raise BidError(f"mode and bilateral_mw need a value for each of {periods} periods")
        if not (exact == np.rint(exact)).all():
            raise BidError("a mode is a whole number: 0 for off, then 1, 2...")
        mode = exact.astype(np.int64)
        mode.flags.writeable = False
        object.__setattr__(self, "mode", mode)
        object.__setattr__(self, "bilateral_mw", frozen(self.bilateral_mw))

    @classmethod
    def off(cls, periods: int) -> "UnitBid":
        return cls(np.zeros(periods, np.int64), np.zeros(periods), Curves.empty(periods))


@dataclass(frozen=True, eq=False)
class Bids:
    """The day-ahead bids, by unit name. A unit that is left out is off."""

    units: Mapping[str, UnitBid]
    promise: Mapping[str, float] = field(default_factory=dict)
    """What the strategy expects of these bids. It is reported, and never used to settle."""
    memo: Mapping[str, Floats] = field(default_factory=dict)
    """The strategy's own notes for the later markets of the same day."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", MappingProxyType(dict(self.units)))

    def __reduce__(self) -> tuple[type["Bids"], tuple[object, ...]]:
        return Bids, (dict(self.units), dict(self.promise), dict(self.memo))

    def steps_frame(self, day: DeliveryDay) -> pd.DataFrame:
        """A row a step, by time, unit and rising price."""
        rows = [
            (time, name, price, mw)
            for period, time in enumerate(day.times)
            for name, bid in self.units.items()
            for price, mw in bid.curves.steps(period)
        ]
        return pd.DataFrame(rows, columns=["time", "unit", "price", "mw"])

    def schedule_frame(self, day: DeliveryDay) -> pd.DataFrame:
        """A row for every period and unit."""
        rows = [
            (time, name, int(bid.mode[period]), float(bid.bilateral_mw[period]))
            for period, time in enumerate(day.times)
            for name, bid in self.units.items()
        ]
        return pd.DataFrame(rows, columns=["time", "unit", "mode", "bilateral_mw"])


class Trade(NamedTuple):
    """A unit's intraday bid. A purchase step is matched when the price is at or under its own."""

    sell: Curves | None = None
    buy: Curves | None = None


class ReserveOffer(NamedTuple):
    """A unit's upward reserve, priced in EUR per MW and hour. Only a unit that is off is
    non-spinning."""

    spinning: Curves | None = None
    non_spinning: Curves | None = None


@dataclass(frozen=True, eq=False)
class Position:
    """What has been sold for a day so far: a row a unit, in the fleet's order."""

    mode: Ints
    bilateral_mw: Floats
    day_ahead_mw: Floats
    intraday_mw: Floats
    """Sold (+) or bought back (-)."""
    reserve_mw: Floats
    """Spinning where the unit is scheduled to run, and non-spinning where it is not."""
    reserve_price: Floats

    def __post_init__(self) -> None:
        for values in vars(self).values():
            values.flags.writeable = False

    @property
    def energy_mw(self) -> Floats:
        return self.bilateral_mw + self.day_ahead_mw + self.intraday_mw

    @property
    def spinning_mw(self) -> Floats:
        return np.where(self.mode > 0, self.reserve_mw, 0.0)
