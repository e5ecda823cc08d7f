"""What a run's days owe to its end, and so which of them still hold when the end moves later.

They may have read prices and series that have grown since, prices past their own day, or the
number of days in the backtest.
"""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np
from pydantic import BaseModel

from gencosim.market import DatedSeries, Prices
from gencosim.market.arrays import Floats
from gencosim.market.calendar import MADRID, ONE_DAY, DeliveryDay
from gencosim.market.residual import DayCurves, MarketCurves

Dated: TypeAlias = Prices | DatedSeries | MarketCurves | Mapping[dt.date, int]
"""An input that grows with time. A mapping holds a hash for each delivery day, of 13 hex digits,
which a float keeps exactly."""

_ALMOST_A_DAY_S = 22 * 3600


class Seen(BaseModel):
    """How much of one dated input a run could use, as it stood then."""

    count: int
    """Its first values, up to the run's end. A change among these is a change of inputs."""
    digest: str
    fringe: str
    """Of later values that the last days may have touched, such as one not yet published."""
    fringe_from: dt.date | None


def _hash_of(curves: DayCurves) -> int:
    hashed = hashlib.sha256()
    for zone in sorted(curves.zones):
        for period in curves.zones[zone]:
            for field in fields(period):
                hashed.update(np.asarray(getattr(period, field.name)).tobytes())
    return int(hashed.hexdigest()[:13], 16)


@dataclass(frozen=True)
class Rows:
    """A dated input's values in order of time, wherever they were read from."""

    used: Floats
    """An instant in the first day whose bids or settlement can use each value."""
    dated: Floats
    """An instant in the first day that it stands for or is published on, whichever is earlier."""
    values: Floats
    """A row each."""

    @classmethod
    def of(cls, source: Dated) -> "Rows":
        if isinstance(source, DatedSeries):
            columns = np.column_stack([source.times, source.values, source.published])
            # A day is settled on what was public at its start.
            used = source.published + _ALMOST_A_DAY_S
            return cls(used, np.minimum(source.times, source.published - 1), columns)
        if isinstance(source, MarketCurves):
            source = {curves.day.date: _hash_of(curves) for curves in source.days}
        if isinstance(source, Prices):
            days = [
                np.stack(np.broadcast_arrays(d.day.seconds, d.values, d.day.minutes, d.filled), 1)
                for d in source
            ]
            rows = np.concatenate([np.empty((0, 4)), *days])
            rows = rows[~np.isnan(rows[:, 1])]
        else:
            pairs = [(DeliveryDay(date).start.timestamp(), source[date]) for date in sorted(source)]
            rows = np.array(pairs, dtype=float).reshape(-1, 2)
        return cls(rows[:, 0], rows[:, 0], rows)

    def seen(self, end: dt.date, peeks: bool, count: int | None = None) -> Seen:
        """By a run to `end`, which `peeks` if it may read the prices published on that day."""
        if count is None:
            count = int(np.searchsorted(self.used, DeliveryDay(end).end.timestamp()))
        reach = DeliveryDay(end + peeks * ONE_DAY).end.timestamp()
        fringe = slice(count, max(count, int(np.searchsorted(self.dated, reach))))
        first = self.dated[fringe][:1].tolist()
        return Seen(
            count=count,
            digest=self._digest(slice(count)),
            fringe=self._digest(fringe),
            fringe_from=dt.datetime.fromtimestamp(first[0], MADRID).date() if first else None,
        )

    def _digest(self, rows: slice) -> str:
        return hashlib.sha256(self.values[rows].tobytes()).hexdigest()[:16]
