"""Inputs for scenario methods."""

import datetime as dt

import numpy as np

from gencosim.market import DatedSeries, DeliveryDay
from gencosim.scenarios import Past


def past_of(prices, day=None, *, minutes=60, seed=0, **series):
    """The past of `day`, by default the day after the last price."""
    date = dt.date.fromisoformat(day) if day else prices.days[-1].date + dt.timedelta(days=1)
    return Past(DeliveryDay(date, minutes), prices.before(date), series, seed)


def series_of(prices, published_after_h=-37, noise=0.0):
    """Prices as a dated series. By default, all of a day is public at its gate."""
    times = np.concatenate([day.day.seconds for day in prices])
    values = np.concatenate([day.values for day in prices])
    values = values + noise * np.random.default_rng(0).standard_normal(values.size)
    return DatedSeries("guess", times, values, times + 3600 * published_after_h)
