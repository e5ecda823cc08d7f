"""OMIE's bidding rules and timetable, and Spain's generation tax, by delivery date."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from gencosim.market.calendar import ONE_DAY, madrid_time

MAX_STEPS = 25
PRICE_TICK = 0.01
MW_TICK = 0.1

T = TypeVar("T")


class PriceLimits(NamedTuple):
    floor: float
    cap: float


_DAY_AHEAD_LIMITS = (
    (dt.date.min, PriceLimits(0.0, 180.3)),
    (dt.date(2021, 7, 7), PriceLimits(-500.0, 3000.0)),
    (dt.date(2022, 5, 11), PriceLimits(-500.0, 4000.0)),
    (dt.date(2026, 5, 29), PriceLimits(-600.0, 4000.0)),
)
_INTRADAY_LIMITS = (
    (dt.date.min, PriceLimits(0.0, 180.3)),
    (dt.date(2021, 7, 7), PriceLimits(-9999.0, 9999.0)),
)
RESERVE_LIMITS = PriceLimits(0.0, 9999.0)

_PERIOD_MINUTES = ((dt.date.min, 60), (dt.date(2025, 10, 1), 15))

DAY_AHEAD_GATE = dt.time(12)
DAY_AHEAD_RESULT = dt.time(13, 30)
RESERVE_GATE = dt.time(16)
# The day of the changeover in November 2019 is unconfirmed, so a study can set the gate itself.
_INTRADAY_GATE = ((dt.date.min, dt.time(18, 50)), (dt.date(2019, 11, 13), dt.time(15)))
RESULT_DELAY = dt.timedelta(minutes=20)

_GENERATION_TAX = (
    (dt.date.min, 0.0),
    (dt.date(2013, 1, 1), 0.07),
    (dt.date(2018, 10, 1), 0.0),
    (dt.date(2019, 4, 1), 0.07),
    (dt.date(2021, 7, 1), 0.0),
    (dt.date(2024, 1, 1), 0.035),
    (dt.date(2024, 4, 1), 0.0525),
    (dt.date(2024, 7, 1), 0.07),
    (dt.date(2026, 1, 1), 0.063),
    (dt.date(2026, 4, 1), 0.0),
    (dt.date(2026, 7, 1), 0.049),
    (dt.date(2026, 10, 1), 0.042),
    (dt.date(2027, 1, 1), 0.035),
    (dt.date(2028, 1, 1), 0.0),
)
# Two cuts were published after they took effect: on 2018-10-06 and on 2026-03-21. Bids for the day
# after each were the first that could allow for it.
_FIRST_KNOWN = {
    dt.date(2018, 10, 1): dt.date(2018, 10, 7),
    dt.date(2026, 1, 1): dt.date(2026, 3, 22),
}
_GENERATION_TAX_AT_GATE = tuple(
    (_FIRST_KNOWN.get(since, since), rate) for since, rate in _GENERATION_TAX
)

GAS_CAP_NOTICE = dt.time(10)
GAS_CAP_EFFICIENCY = 0.55
GAS_CAP_PAID = (dt.date(2022, 6, 15), dt.date(2023, 2, 26))
"""It ran to the end of 2023, but gas stayed below the reference price."""
_GAS_REFERENCE_2023 = (45.0, 50.0, 55.0, 56.1, 57.2, 58.3, 59.4, 60.6, 61.7, 62.8, 63.9, 65.0)
_GAS_REFERENCE: tuple[tuple[dt.date, float | None], ...] = (
    (dt.date.min, None),
    (GAS_CAP_PAID[0], 40.0),
    *((dt.date(2023, month, 1), price) for month, price in enumerate(_GAS_REFERENCE_2023, 1)),
    (dt.date(2024, 1, 1), None),
)


def _in_force(table: Sequence[tuple[dt.date, T]], day: dt.date) -> T:
    return table[bisect_right(table, day, key=lambda row: row[0]) - 1][1]


def price_limits(day: dt.date) -> PriceLimits:
    """The lowest and highest price that a day-ahead bid for `day` may carry."""
    return _in_force(_DAY_AHEAD_LIMITS, day)


def intraday_limits(day: dt.date) -> PriceLimits:
    return _in_force(_INTRADAY_LIMITS, day)


def period_minutes(day: dt.date) -> int:
    """The length of the day-ahead market's periods."""
    return _in_force(_PERIOD_MINUTES, day)


def intraday_gate(day: dt.date) -> dt.time:
    """When the first intraday auction for `day` closes, on the day before."""
    return _in_force(_INTRADAY_GATE, day)


def on_eve(day: dt.date, time: dt.time) -> dt.datetime:
    """The instant at which Madrid's clocks show `time` on the day before `day`."""
    return madrid_time(day - ONE_DAY, time)


def generation_tax(day: dt.date, *, as_known_at_gate: bool = False) -> float:
    """The effective rate of Spain's tax on a plant's gross income (IVPEE)."""
    return _in_force(_GENERATION_TAX_AT_GATE if as_known_at_gate else _GENERATION_TAX, day)


def gas_reference(day: dt.date) -> float | None:
    """The gas cap's reference price, in EUR/MWh of gas; None while it was not in force."""
    return _in_force(_GAS_REFERENCE, day)
