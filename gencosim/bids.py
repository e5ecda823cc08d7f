"""What a strategy hands to the markets, and the position that results."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gencosim.market.arrays import Floats, Ints, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves, up_to
from gencosim.market.errors import BidError
from gencosim.market.orders import Blocks, Matched, Order, Scalable, Simple
from gencosim.operation import EPS, modes_holding, output_range
from gencosim.units import Unit


class Flag(NamedTuple):
    """Something that did not go by the book on one day."""

    kind: str
    message: str


def _as_modes(values: ArrayLike) -> Ints:
    exact = frozen(values)
    if not (exact == np.rint(exact)).all():
        raise BidError("a mode is a whole number: 0 for off, then 1, 2...")
    modes = exact.astype(np.int64)
    modes.flags.writeable = False
    return modes


@dataclass(frozen=True, eq=False)
class UnitBid:
    """One unit's day: its mode, the bilateral energy it keeps out of the market, and its order."""

    mode: Ints
    bilateral_mw: Floats
    curves: Curves
    order: Order = Simple()  # noqa: RUF009
    """The terms beside the ladder. With any but simple ones, the unit runs in `mode` only where
    that holds what it sold, and elsewhere in the lowest mode that does."""
    accepted_modes: Ints | None = None
    """In place of that rule, a row of modes for each conditional part, which the unit follows if
    the part is accepted. `mode` then stands for the rejection of all."""
    free_modes: bool = False
    """The modes follow what was sold, even of a simple ladder."""

    def __post_init__(self) -> None:
        if not isinstance(self.curves, Curves):
            raise BidError("curves must be Curves; build them with Curves.from_steps")
        if not isinstance(self.order, Order):
            raise BidError(f"order must be one of gencosim.market.orders, not {self.order!r}")
        periods = len(self.curves.mw)
        if np.shape(self.mode) != (periods,) or np.shape(self.bilateral_mw) != (periods,):
            raise BidError(f"mode and bilateral_mw need a value for each of {periods} periods")
        object.__setattr__(self, "mode", _as_modes(self.mode))
        object.__setattr__(self, "bilateral_mw", frozen(self.bilateral_mw))
        if self.accepted_modes is not None:
            if np.shape(self.accepted_modes) != (self.order.parts, periods):
                raise BidError(f"accepted_modes needs {self.order.parts} rows of {periods} modes")
            object.__setattr__(self, "accepted_modes", _as_modes(self.accepted_modes))

    @classmethod
    def off(cls, periods: int) -> "UnitBid":
        return cls(np.zeros(periods, np.int64), np.zeros(periods), Curves.empty(periods))

    @classmethod
    def of(cls, order: Order, curves: Curves | None = None) -> "UnitBid":
        """Any order, as the market sees it. The unit runs as it must to make what is matched."""
        if curves is None:
            if not isinstance(order, Blocks):
                raise BidError("only blocks can stand alone; give the order's ladder as curves")
            curves = Curves.empty(order.block_mw.shape[1])
        nothing = np.zeros(len(curves.mw))
        return cls(_as_modes(nothing), nothing, curves, order, free_modes=True)

    @property
    def states_modes(self) -> bool:
        """Its modes are known for every outcome, and so can be checked at the gate."""
        plain = isinstance(self.order, Simple) and not self.free_modes
        return plain or self.accepted_modes is not None

    def modes_after(self, unit: Unit, matched: Matched) -> Ints:
        """The modes that an outcome leaves. They have the shape of `matched.mw`."""
        if self.accepted_modes is not None:
            taken = matched.accepted[..., None] > 0
            modes = (self.accepted_modes * taken).max(axis=-2, initial=0)
            return np.where(taken.any(axis=-2), modes, self.mode)
        if self.states_modes:
            return np.broadcast_to(self.mode, matched.mw.shape)
        mw = matched.mw + self.bilateral_mw
        low, high = output_range(unit, self.mode, np.full(self.mode.size, np.inf))
        holds = (mw > EPS) & (low - EPS <= mw) & (mw <= high + EPS)
        return np.where(holds, self.mode, modes_holding(unit, mw))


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
        """A row a step, by time, unit and rising price.

        If some order is scalable, `min_mw` is the part of each step that it sells at any price.
        """
        least = {
            name: up_to(bid.curves.mw, bid.order.least_mw(day.periods)).round(1)
            for name, bid in self.units.items()
            if isinstance(bid.order, Scalable)
        }
        rows = [
            (
                time,
                name,
                bid.curves.prices[t, step],
                bid.curves.mw[t, step],
                least[name][t, step] if name in least else 0.0,
            )
            for t, time in enumerate(day.times)
            for name, bid in self.units.items()
            for step in np.flatnonzero(bid.curves.mw[t])
        ]
        frame = pd.DataFrame(rows, columns=["time", "unit", "price", "mw", "min_mw"])
        return frame if least else frame.drop(columns="min_mw")

    def blocks_frame(self, day: DeliveryDay) -> pd.DataFrame:
        """A row for each block, counted from 1, and each period in which it offers something."""
        times = day.times
        rows = [
            (name, number, block.price, times[period], mw, block.min_ratio)
            for name, bid in self.units.items()
            if isinstance(bid.order, Blocks)
            for number, block in enumerate(bid.order.blocks, 1)
            for period, mw in enumerate(block.mw)
            if mw
        ]
        return pd.DataFrame(rows, columns=["unit", "block", "price", "time", "mw", "min_ratio"])

    def orders_frame(self) -> pd.DataFrame:
        """A row a unit: the kind of its order, and its terms. A term that it lacks is 0."""
        terms = "fixed_term", "variable_term", "scheduled_stop_periods"
        rows = [
            (
                name,
                bid.order.kind,
                *(getattr(bid.order, term, 0) for term in terms),
                *(bid.order.gradient or (0, 0)),
            )
            for name, bid in self.units.items()
        ]
        return pd.DataFrame(rows, columns=["unit", "kind", *terms, "gradient_up", "gradient_down"])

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

    @classmethod
    def nothing(cls, units: int, periods: int) -> "Position":
        return cls(np.zeros((units, periods), np.int64), *[np.zeros((units, periods))] * 5)

    @property
    def energy_mw(self) -> Floats:
        return self.bilateral_mw + self.day_ahead_mw + self.intraday_mw

    @property
    def spinning_mw(self) -> Floats:
        return np.where(self.mode > 0, self.reserve_mw, 0.0)


class Room(NamedTuple):
    """What each unit can still do at a later gate: a row a unit."""

    mode: Ints
    output_mw: Floats
    """What it would deliver of its present position."""
    sell_mw: Floats
    buy_mw: Floats
    spinning_mw: Floats
    non_spinning_mw: Floats
