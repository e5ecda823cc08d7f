"""Spain's public holidays, as they show in electricity demand."""

import datetime as dt
from functools import lru_cache

_FIXED = ((1, 1), (1, 6), (5, 1), (8, 15), (10, 12), (11, 1), (12, 6), (12, 8), (12, 25))


def easter(year: int) -> dt.date:
    """Easter Sunday, by the anonymous Gregorian algorithm."""
    golden, (century, rest) = year % 19, divmod(year, 100)
    lunar = (century - (century + 8) // 25 + 1) // 3
    moon = (19 * golden + century - century // 4 - lunar + 15) % 30
    to_sunday = (32 + 2 * (century % 4) + 2 * (rest // 4) - moon - rest % 4) % 7
    late = (golden + 11 * moon + 22 * to_sunday) // 451
    return dt.date(year, 3, 22) + dt.timedelta(days=moon + to_sunday - 7 * late)


@lru_cache(maxsize=64)
def holidays(year: int) -> frozenset[dt.date]:
    """The national holidays, and Maundy Thursday, which most regions keep."""
    holy_week = (easter(year) - dt.timedelta(days=before) for before in (3, 2))
    return frozenset([*(dt.date(year, month, day) for month, day in _FIXED), *holy_week])
