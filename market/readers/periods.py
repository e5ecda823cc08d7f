"""Values that stand for a week, a month or longer, and so are unknown until that ends."""

import re
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import MADRID
from gencosim.market.readers import clock, words
from gencosim.market.readers.clock import DAY_S


class _Kind(NamedTuple):
    months: int
    days: range
    """Between one date and the next, which may be moved to a working day."""
    names: str


_KINDS = {
    "week": _Kind(0, range(7, 8), "weekly|semanal|semanales|^week|^semana|freq w"),
    "month": _Kind(1, range(27, 35), "monthly|mensual|mensuales|mensal|^month|^mes|freq m"),
    "quarter": _Kind(3, range(87, 96), "quarterly|trimestral|^quarter|^trimestre|freq q"),
    "year": _Kind(12, range(362, 370), "yearly|annual|anual|freq a"),
}
_FRIDAY, _SATURDAY = 1, 2  # 1970 began on a Thursday


class Periods(NamedTuple):
    kind: str
    ends: Floats
    age_days: int
    """How old a value is, at most, when the next one comes out."""


def _ends(days: Ints, kind: str, about: str) -> Ints:
    """The day after each date's period."""
    if months := _KINDS[kind].months:
        month = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        after = (month // months + 1) * months
        return after.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    if len(days) > 1 and np.median(np.diff(days)) < 7:  # a week's value on each of its days
        return days + 7 - (days + 3) % 7
    # A Sunday can start a week or end it, and the later reading cannot show the future.
    last_day = np.isin(days % 7, (_FRIDAY, _SATURDAY)).all() and not re.search("start|begin", about)
    return days + (1 if last_day or words.has(about.partition("|")[0], words.END) else 7)


def find_periods(times: Floats, values: Floats, written: str, about: str) -> Periods | None:
    """By how the dates are `written`, by their spacing, or by what the file says `about` them."""
    days = clock.wall_seconds(times.astype(np.int64), MADRID) // DAY_S
    gaps = np.diff(days)
    for name, kind in _KINDS.items():
        ends = _ends(days, name, about.lower())
        same = np.diff(ends) == 0
        firsts = kind.months and (_ends(days - 1, name, "") == days).all()
        # A weekly series may skip weeks, and so may any other its periods.
        regular = np.isin(gaps, kind.days).sum() >= max(len(gaps) / 2, 1 if firsts else 2)
        spaced = regular and gaps.min() > kind.days[0] / 2
        named = re.search(rf"\b({kind.names})\b", words.fold(about))
        if name == written or (
            not written and (spaced or (named and not np.diff(values)[same].any()))
        ):
            seconds = clock.utc(ends * DAY_S, MADRID)[0].astype(float)
            return Periods(name, seconds, int((ends - days).max()) + kind.days[-1])
    return None
