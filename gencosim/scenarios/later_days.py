"""Carrying any method's scenarios for one day on into the days after it."""

from collections.abc import Sequence

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.prices import DayPrices, Prices, resample
from gencosim.scenarios.recent import day_kind

_WEEKS = 3
_MEMORY_DAYS, _LEAST_DAYS = 42, 7
_LEVEL_FADE, _SHAPE_FADE = 0.75, 0.5
"""The share of a surprise that is left a day later: of its mean, and of its ups and downs."""


def later_days(
    history: Prices, day: DeliveryDay, prices: Floats, later: Sequence[DeliveryDay]
) -> list[Floats]:
    """For each later day, by scenario and period.

    A path follows one of the last weeks, plus what is left of its own surprise against that week.
    With under a week of history, `day` repeats.
    """
    hours = _on_clock(day, prices)
    known = [past for past in history.before(day.date).days[-_MEMORY_DAYS:] if past.whole]
    if len(known) < _LEAST_DAYS:
        return [resample(hours, 60, each.minutes)[:, each.slots] for each in later]
    past = np.array([each.on_clock(60) for each in known])
    ages = np.array([(day.date - each.date) // ONE_DAY for each in known])
    kinds = np.array([day_kind(each.day) for each in known])

    def like(each: DeliveryDay) -> Floats:
        """By path: that weekday in the path's week, or the nearest day of the same kind."""
        wanted = 7 * np.arange(1, _WEEKS + 1) - (each.date - day.date).days % 7
        distance = np.abs(ages - wanted[:, None]) + _MEMORY_DAYS * (kinds != day_kind(each))
        return np.asarray(past[distance.argmin(axis=1)[np.arange(len(hours)) % _WEEKS]])

    surprise, paths = hours - like(day), []
    level = surprise.mean(axis=1, keepdims=True)
    for days_on, each in enumerate(later, 1):
        left = _LEVEL_FADE**days_on * level + _SHAPE_FADE**days_on * (surprise - level)
        path = np.maximum(like(each) + left, min(past.min(), 0))
        paths.append(resample(path, 60, each.minutes)[:, each.slots])
    return paths


def _on_clock(day: DeliveryDay, prices: Floats) -> Floats:
    if day.periods * day.minutes == 24 * 60:
        return resample(prices, day.minutes, 60)
    return np.array([DayPrices(day, path).on_clock(60) for path in prices])
