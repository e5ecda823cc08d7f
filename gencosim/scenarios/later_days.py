"""Carrying any method's scenarios for one day on into the days after it."""

from collections.abc import Sequence

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.prices import DayPrices, Prices, resample
from gencosim.scenarios.recent import day_kind

_MEMORY_DAYS = 84
_LEVEL_HALF_LIFE_DAYS = 10.0
_LEAST_DAYS = 14
_LEVEL_FADE, _SHAPE_FADE = (0.6, 0.8), (0.35, 0.6)
"""Of tomorrow's surprise: the share left on the next day, and the share kept each day after."""
_NOISE = 0.7
"""Of past surprises. Later days are valued as if known, which overrates waiting."""


def later_days(
    history: Prices, day: DeliveryDay, prices: Floats, later: Sequence[DeliveryDay]
) -> list[Floats]:
    """For each later day, by scenario and period.

    A path is the usual day of that kind, plus what is left of the path's own surprise for `day`,
    plus the new surprises of one recent run of days. With little history, `day` repeats.
    """
    hours = _on_clock(day, prices)
    known = [past for past in history.before(day.date).days[-_MEMORY_DAYS:] if past.whole]
    if len(known) < _LEAST_DAYS:
        return [resample(hours, 60, each.minutes)[:, each.slots] for each in later]
    past, kinds = (
        np.array([d.on_clock(60) for d in known]),
        np.array([day_kind(d.day) for d in known]),
    )
    age = np.arange(len(known))[::-1]

    # Each day is set against the week around it, so that a trend is not taken for a weekend.
    near = np.abs(age - age[:, None]) <= 3
    departure = past - near @ past / near.sum(axis=1, keepdims=True)
    offsets = np.array(
        [departure[kinds == kind].sum(axis=0) / max((kinds == kind).sum(), 1) for kind in range(3)]
    )
    plain = past - offsets[kinds]
    usual = np.average(plain, axis=0, weights=0.5 ** (age / _LEVEL_HALF_LIFE_DAYS))

    def left(surprise: Floats, days_on: int) -> Floats:
        level = surprise.mean(axis=1, keepdims=True)
        of_level, of_shape = (
            first * rest ** (days_on - 1) for first, rest in (_LEVEL_FADE, _SHAPE_FADE)
        )
        return np.asarray(of_level * level + of_shape * (surprise - level))

    own, paths = hours - usual - offsets[day_kind(day)], []
    starts = np.arange(len(hours)) % max(len(known) - 7, 1)
    for days_on, each in enumerate(later, 1):
        origin = len(known) - 8 - starts
        new = plain[(origin + days_on) % len(known)] - left(plain[origin] - usual, days_on)
        path = (
            usual + offsets[day_kind(each)] + left(own, days_on) + _NOISE * (new - new.mean(axis=0))
        )
        paths.append(
            resample(np.maximum(path, min(past.min(), 0)), 60, each.minutes)[:, each.slots]
        )
    return paths


def _on_clock(day: DeliveryDay, prices: Floats) -> Floats:
    if day.periods * day.minutes == 24 * 60:
        return resample(prices, day.minutes, 60)
    return np.array([DayPrices(day, path).on_clock(60) for path in prices])
