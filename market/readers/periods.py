"""Values that stand for a week, a month or longer, and so are unknown until that ends."""

import re
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Bools, Floats, Ints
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
_FEWEST_WEEKS = 4
_FRIDAY, _SATURDAY = 1, 2  # 1970 began on a Thursday


class Periods(NamedTuple):
    kind: str
    ends: Floats
    """NaN for a value that stands for no such period."""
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


def _stretches(days: Ints, name: str) -> Bools:
    """The dates a period apart in a series that has others too, as an archive of monthly means
    does when daily quotes carry it on."""
    kind, gaps = _KINDS[name], np.diff(days)
    inside, first = np.zeros(len(days), bool), 0
    for regular, run in groupby(np.isin(gaps, kind.days).tolist()):
        last = first + len(list(run))
        # One gap may be a hole among daily quotes, unless it opens or closes the series.
        outer = first == 0 or last == len(gaps)
        one_will_do = outer and _ends(days[[first]] - 1, name, "")[0] == days[first]
        if regular and last - first >= (2 - one_will_do if kind.months else _FEWEST_WEEKS):
            shorter_next = last < len(gaps) and gaps[last] <= 7
            inside[first : last + (not shorter_next)] = True
        first = last
    return inside


def _periods(name: str, days: Ints, inside: Bools, about: str) -> Periods:
    ends, seconds = _ends(days[inside], name, about.lower()), np.full(len(days), np.nan)
    seconds[inside] = clock.utc(ends * DAY_S, MADRID)[0]
    return Periods(name, seconds, int((ends - days[inside]).max()) + _KINDS[name].days[-1])


def _kind_of_all(days: Ints, values: Floats, about: str) -> str:
    gaps = np.diff(days)
    for name, kind in _KINDS.items():
        same = np.diff(_ends(days, name, about.lower())) == 0
        firsts = kind.months and (_ends(days - 1, name, "") == days).all()
        # A weekly series may skip weeks, and so may any other its periods.
        regular = np.isin(gaps, kind.days).sum() >= max(len(gaps) / 2, 1 if firsts else 2)
        spaced = regular and gaps.min() > kind.days[0] / 2
        named = re.search(rf"\b({kind.names})\b", words.fold(about))
        if spaced or (named and not np.diff(values)[same].any()):
            return name
    return ""


def find_periods(times: Floats, values: Floats, written: str, about: str) -> list[Periods]:
    """By how the dates are `written`, by their spacing, or by what the file says `about` them."""
    days = clock.wall_seconds(times.astype(np.int64), MADRID) // DAY_S
    found = {name: _stretches(days, name) for name in _KINDS}
    if whole := written or _kind_of_all(days, values, about):
        # The first dates tell how a column is written, but full dates may follow them.
        crowded = (np.diff(_ends(np.unique(days), whole, about.lower())) == 0).any()
        if not (written and crowded and found[whole].any()):
            found[whole][:] = True
    return [_periods(name, days, inside, about) for name, inside in found.items() if inside.any()]
