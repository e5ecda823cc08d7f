"""One finished day, and its stored form."""

import base64
import datetime as dt
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from gencosim.bids import Bids, Flag, Position, UnitBid
from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.operation import UnitState


def _pack(values: Floats) -> bytes:
    return zlib.compress(np.ascontiguousarray(values, dtype="<f8").tobytes(), 1)


def _unpack(data: bytes) -> Floats:
    return np.frombuffer(zlib.decompress(data), dtype="<f8")


def _text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def pack_curves(bids: Bids) -> tuple[bytes, ...]:
    """Each unit's curves, compressed: years of 25-step bids would otherwise fill the memory."""
    return tuple(_pack(np.stack([b.curves.prices, b.curves.mw])) for b in bids.units.values())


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

    @property
    def position(self) -> Position:
        sold = {field.name: self.series[field.name] for field in fields(Position)[1:]}
        return Position(self.series["scheduled_mode"].astype(np.int64), **sold)

    @property
    def bids(self) -> Bids:
        """The day-ahead bids as they were submitted."""
        position = self.position
        curves = [Curves(*_unpack(c).reshape(2, self.day.periods, -1)) for c in self.packed_curves]
        bids = map(UnitBid, position.mode, position.bilateral_mw, curves)
        return Bids(dict(zip(self.units, bids, strict=True)))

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
        }

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "DayResult":
        day = DeliveryDay(dt.date.fromisoformat(data["day"]), data["minutes"])
        series = _unpack(base64.b64decode(data["series"]))
        series = series.reshape(len(data["series_names"]), len(data["units"]), day.periods)
        return cls(
            day=day,
            units=tuple(data["units"]),
            totals=dict(data["totals"]),
            flags=tuple(Flag(*flag) for flag in data["flags"]),
            series=dict(zip(data["series_names"], series, strict=True)),
            opening=tuple(UnitState(*state) for state in data["opening"]),
            closing=tuple(UnitState(*state) for state in data["closing"]),
            packed_curves=tuple(base64.b64decode(curves) for curves in data["curves"]),
            pit=frozen(_unpack(base64.b64decode(data["pit"]))),
            seconds=data["seconds"],
        )
