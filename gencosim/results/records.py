"""One finished day, and its stored form."""

import base64
import datetime as dt
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from gencosim.bids import Bids, Flag, Position, UnitBid
from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.orders import Order, order_from_json
from gencosim.operation import UnitState
from gencosim.units import Pollutant


def _pack(values: Floats) -> bytes:
    return zlib.compress(np.ascontiguousarray(values, dtype="<f8").tobytes(), 1)


def _unpack(data: bytes) -> Floats:
    return np.frombuffer(zlib.decompress(data), dtype="<f8")


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def pack_fan(prices: Floats, probabilities: Floats) -> bytes:
    order = np.argsort(prices, axis=0)
    reached = probabilities[order].cumsum(axis=0)
    rank = (reached < np.array(FAN)[:, None, None] - 1e-9).sum(axis=1)
    return _pack(np.rint(100 * np.take_along_axis(np.sort(prices, axis=0), rank, axis=0)))


def pack_curves(bids: Bids) -> tuple[bytes, ...]:
    """Each unit's curves, compressed: years of 25-step bids would otherwise fill the memory."""
    return tuple(_pack(np.stack([b.curves.prices, b.curves.mw])) for b in bids.units.values())


_SINCE_FORMAT_2 = "contract_settlement", "subsidy_income", "reserve_penalty", "impact_cost"

FAN = (0.0, 0.05, 0.25, 0.5, 0.75, 0.95, 1.0)
"""The quantiles that are kept of a day's scenarios."""


class Account(NamedTuple):
    """A day's profit of one unit or contract, or of what belongs to neither."""

    name: str
    kind: str
    profit: float


class Terms(NamedTuple):
    """What a unit bid beside a plain ladder, and what became of it."""

    order: Order
    mode: list[int]
    accepted_modes: list[list[int]] | None
    free_modes: bool
    accepted: list[float]
    """The share accepted of each conditional part."""

    @classmethod
    def of(cls, bid: UnitBid, accepted: Floats) -> "Terms":
        modes = None if bid.accepted_modes is None else bid.accepted_modes.tolist()
        return cls(bid.order, bid.mode.tolist(), modes, bid.free_modes, accepted.tolist())


@dataclass(frozen=True, eq=False)
class DayResult:
    """All that is kept of one day. Arrays have a row a unit and a column a period."""

    day: DeliveryDay
    units: tuple[str, ...]
    totals: Mapping[str, float]
    """The day's row of `Result.daily`."""
    flags: tuple[Flag, ...]
    series: Mapping[str, Floats]
    """The day's columns of `Result.dispatch`."""
    opening: tuple[UnitState, ...]
    closing: tuple[UnitState, ...]
    packed_curves: tuple[bytes, ...]
    pit: Floats
    """Where each real price fell in the scenarios' distribution; empty if none were made."""
    seconds: float
    """Time spent in the strategy. The only figure that differs between two runs."""
    accounts: tuple[Account, ...] = ()
    """Empty for a day stored in format 1."""
    packed_fan: bytes = b""
    terms: Mapping[str, Terms] = field(default_factory=dict)
    """By unit, for those whose bid was no plain ladder."""
    read_day_count: bool = False
    """The strategy had read the backtest's length, so this day may differ in a longer one."""

    @property
    def fan(self) -> Floats:
        """The scenarios' `FAN` quantiles, by period; no rows if none were made or kept."""
        cents = _unpack(self.packed_fan) if self.packed_fan else np.empty(0)
        return cents.reshape(-1, self.day.periods) / 100

    @property
    def position(self) -> Position:
        sold = {part.name: self.series[part.name] for part in fields(Position)[1:]}
        return Position(self.series["scheduled_mode"].astype(np.int64), **sold)

    @property
    def offered(self) -> list[bool]:
        """For each unit, whether its ladder had any step."""
        return [bool(_unpack(curves).reshape(2, -1)[1].any()) for curves in self.packed_curves]

    @property
    def bids(self) -> Bids:
        """The day-ahead bids as they were submitted."""
        position = self.position
        curves = [Curves(*_unpack(c).reshape(2, self.day.periods, -1)) for c in self.packed_curves]
        bids = dict(
            zip(self.units, map(UnitBid, position.mode, position.bilateral_mw, curves), strict=True)
        )
        for name, (order, mode, accepted_modes, free, _) in self.terms.items():
            modes = None if accepted_modes is None else np.array(accepted_modes)
            bids[name] = UnitBid(
                np.array(mode), bids[name].bilateral_mw, bids[name].curves, order, modes, free
            )
        return Bids(bids)

    def to_json(self) -> dict[str, Any]:
        """Plain data that `from_json` turns back into the same day, bit for bit."""
        return {
            "day": str(self.day),
            "minutes": self.day.minutes,
            "units": list(self.units),
            "totals": dict(self.totals),
            "flags": [list(flag) for flag in self.flags],
            "series_names": list(self.series),
            "series": _text(_pack(np.array(list(self.series.values())))),
            "opening": [list(state) for state in self.opening],
            "closing": [list(state) for state in self.closing],
            "curves": [_text(curves) for curves in self.packed_curves],
            "pit": _text(_pack(self.pit)),
            "seconds": self.seconds,
            "accounts": [list(account) for account in self.accounts],
            "terms": {name: [t.order.to_json(), *t[1:]] for name, t in self.terms.items()},
            "fan": _text(self.packed_fan),
            "read_day_count": self.read_day_count,
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "DayResult":
        day = DeliveryDay(dt.date.fromisoformat(data["day"]), data["minutes"])
        series = _unpack(base64.b64decode(data["series"]))
        series = series.reshape(len(data["series_names"]), len(data["units"]), day.periods)
        named = dict(zip(data["series_names"], series, strict=True))
        totals = dict(data["totals"])
        if "historical_price" not in named:
            named["historical_price"] = named["price"]
            totals |= {key: 0.0 for key in _SINCE_FORMAT_2 if key not in totals}
        return cls(
            day=day,
            units=tuple(data["units"]),
            totals=totals,
            flags=tuple(Flag(*flag) for flag in data["flags"]),
            series=named,
            opening=tuple(UnitState(*state) for state in data["opening"]),
            closing=tuple(UnitState(*state) for state in data["closing"]),
            packed_curves=tuple(base64.b64decode(curves) for curves in data["curves"]),
            pit=frozen(_unpack(base64.b64decode(data["pit"]))),
            seconds=data["seconds"],
            accounts=tuple(Account(*account) for account in data.get("accounts", ())),
            packed_fan=base64.b64decode(data.get("fan", "")),
            read_day_count=data.get("read_day_count", True),
            terms={
                name: Terms(order_from_json(order), *rest)
                for name, (order, *rest) in data.get("terms", {}).items()
            },
        )


@dataclass(frozen=True, eq=False, repr=False)
class Days:
    """One strategy's finished days: the part of a `Result` that plots are drawn from."""

    name: str
    days: tuple[DayResult, ...]
    technologies: Mapping[str, str]
    """By unit name, in the fleet's order."""
    limits: Mapping[Pollutant, float]
    """Per day."""
    synthetic: bool = False
    hindsight: bool = False
    """The strategy saw each day's prices before it bid."""
