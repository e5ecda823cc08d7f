"""Planned and forced outages."""

import datetime as dt
import math
import zlib
from functools import lru_cache

import numpy as np

from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay, date_range
from gencosim.operation import left_by_mw
from gencosim.units import Unit

_LONGEST_REPAIR = 10
"""In mean repair times; bounds how far back an outage that still lasts can have begun."""


@lru_cache(maxsize=20_000)
def _failures(
    name: str, rate: float, repair_h: float, seed: int, date: dt.date
) -> tuple[tuple[float, float], ...]:
    """The forced outages that begin on a date, as (start, end) in seconds since 1970.

    They depend on the seed, the unit's name and the date alone, so every strategy meets the same.
    """
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), date.toordinal()])
    per_h = -math.log(1 - rate) / repair_h
    hours = DeliveryDay(date).seconds
    starts = np.repeat(hours, rng.poisson(per_h, hours.size))
    lasting_h = np.minimum(rng.geometric(1 / repair_h, starts.size), _LONGEST_REPAIR * repair_h)
    return tuple(zip(starts.tolist(), (starts + 3600 * lasting_h).tolist(), strict=True))


def available_mw(unit: Unit, day: DeliveryDay, seed: int, now: dt.datetime) -> Floats:
    """The unit's capacity in each period, as known at `now`.

    A forced outage, and its end, become known when it begins.
    """
    cuts = [(*outage.span, outage.max_mw) for outage in unit.outages]
    if unit.forced_outage_rate:
        back = dt.timedelta(days=math.ceil(_LONGEST_REPAIR * unit.mean_repair_h / 24))
        for date in date_range(day.date - back, day.date):
            failures = _failures(unit.name, unit.forced_outage_rate, unit.mean_repair_h, seed, date)
            cuts += [(start, end, 0.0) for start, end in failures if start <= now.timestamp()]
    return frozen(left_by_mw(unit, day, cuts))
