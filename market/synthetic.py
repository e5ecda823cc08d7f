"""Seeded synthetic prices with an Iberian shape, for trials and tests without real data.

A day's values depend on the seed and its date alone, so a longer run extends a shorter one.
"""

import datetime as dt
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gencosim.market import rules
from gencosim.market.arrays import Floats
from gencosim.market.balancing import ImbalancePrices, ReservePrices
from gencosim.market.calendar import DeliveryDay, as_date, date_range
from gencosim.market.errors import InputError
from gencosim.market.limits import SYNTHETIC_DAYS
from gencosim.market.markets import Markets
from gencosim.market.prices import DayPrices, Prices, resample

_QUARTERS = 96
_CLOCK_H = (np.arange(_QUARTERS) + 0.5) / 4
_MEMORY_DAYS = 45
_DEMAND_BY_WEEKDAY = np.array([0.0, 0.02, 0.02, 0.02, 0.0, -0.15, -0.27])
# Demand less wind and sun, against the price that it sets: a shelf at zero while renewables
# suffice, a steep step up to the thermal plants, and scarcity at the top.
_NET_DEMAND = (-1.2, -0.62, -0.52, -0.36, -0.15, 0.15, 0.45, 0.75, 1.2)
_PRICE = (-12.0, 0.0, 0.0, 14.0, 48.0, 74.0, 100.0, 140.0, 220.0)


@dataclass(frozen=True)
class _Days:
    """The days to generate. Arrays hold a row a day and a column a quarter-hour on the clock."""

    days: list[DeliveryDay]
    seed: int

    def noise(self, stream: int, half_life_h: float) -> Floats:
        """Standard normal noise whose autocorrelation halves over `half_life_h`."""
        # Slow noise is drawn less often and interpolated, which keeps the sums short.
        per_day = 96 if half_life_h < 1 else 24 if half_life_h < 24 else 2
        memory = min(_MEMORY_DAYS, int(half_life_h / 3) + 1)
        first, last = self.days[0].date.toordinal(), self.days[-1].date.toordinal()
        shocks = np.concatenate(
            [
                np.random.default_rng([self.seed, stream, ordinal]).standard_normal(per_day)
                for ordinal in range(first - memory, last + 1)
            ]
        )
        weights = 0.5 ** (np.arange(memory * per_day)[::-1] * 24 / per_day / half_life_h)
        knots = sliding_window_view(shocks, weights.size) @ (weights / np.linalg.norm(weights))
        at = np.arange(1, len(self.days) * _QUARTERS + 1) * per_day / _QUARTERS
        noise: Floats = np.interp(at, np.arange(knots.size), knots)
        return noise.reshape(-1, _QUARTERS)

    def prices(self, what: str, values: Floats) -> Prices:
        source = f"synthetic {what} (seed {self.seed})"
        days = tuple(
            # Adding zero turns -0.0 into 0.0.
            DayPrices(day, resample(row, 15, day.minutes)[day.slots].round(2) + 0.0, source)
            for day, row in zip(self.days, values, strict=True)
        )
        return Prices(days, synthetic=True, source=source)

    def within_limits(self, values: Floats) -> Floats:
        limits = np.array([rules.price_limits(day.date) for day in self.days])
        return np.clip(values, limits[:, :1], limits[:, 1:])


def _days(start: dt.date | str, end: dt.date | str, seed: int, minutes: int | None) -> _Days:
    first, last = as_date(start, "start"), as_date(end, "end")
    if last < first:
        raise InputError(f"synthetic prices: end ({last}) is before start ({first})")
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"synthetic prices: seed must be a whole number from 0, not {seed!r}")
    SYNTHETIC_DAYS.check((last - first).days + 1, "synthetic prices")
    days = [
        DeliveryDay(date, rules.period_minutes(date) if minutes is None else minutes)
        for date in date_range(first, last)
    ]
    return _Days(days, seed)


def _bump(centre_h: float | Floats, width_h: float | Floats) -> Floats:
    return np.exp(-0.5 * ((_CLOCK_H - centre_h) / width_h) ** 2)


def _day_ahead(span: _Days) -> Floats:
    dates = [day.date for day in span.days]
    day_of_year = np.array([[date.timetuple().tm_yday] for date in dates])
    summer = -np.cos(2 * np.pi * (day_of_year + 10) / 365.25)
    weekday = _DEMAND_BY_WEEKDAY[[date.weekday() for date in dates], None]
    evening = _bump(20.5 + summer, 1.9)
    demand = 0.1 + 0.22 * _bump(8.5, 1.6) + 0.38 * evening - 0.17 * _bump(4.0, 2.0)
    demand = demand + weekday * (0.45 + 0.75 * _bump(12.0, 5.0))
    sun = (0.47 + 0.12 * summer) * _bump(14.0, 2.7 + 0.4 * summer) * (1 + 0.25 * span.noise(0, 30))
    wind = 0.19 * span.noise(1, 40) + 0.05 * span.noise(2, 4)
    water = 0.07 * span.noise(3, 300)
    net_demand = demand - sun - wind - water + 0.015 * span.noise(4, 0.25)
    spikes = 160 * evening * np.maximum(span.noise(5, 2) - 1.9, 0)
    return span.within_limits(np.interp(net_demand, _NET_DEMAND, _PRICE) + spikes)


def synthetic_prices(
    start: dt.date | str, end: dt.date | str, *, seed: int = 0, minutes: int | None = None
) -> Prices:
    """Synthetic day-ahead prices from `start` to `end`, both included.

    They have morning and evening peaks, a solar dip, cheap weekends, windy and calm spells,
    spikes, and zero or negative hours where the date's limits allow. Periods last as long as the
    market's did on each date, unless `minutes` is given.
    """
    span = _days(start, end, seed, minutes)
    return span.prices("day-ahead prices", _day_ahead(span))


def synthetic_markets(start: dt.date | str, end: dt.date | str, *, seed: int = 0) -> Markets:
    """The prices of `synthetic_prices`, with synthetic intraday, reserve and imbalance series.

    Spreads, levels and persistence resemble those of the Spanish markets in 2016 to 2018.
    """
    span = _days(start, end, seed, None)
    price = _day_ahead(span)
    spread = -0.3 + 2.3 * span.noise(10, 2.2)
    # Plants that run only to hold reserve ask more for it when energy is cheap.
    cheap = np.clip((60 - price) / 35, -1.5, 1.5)
    capacity = 11.8 * np.exp(0.25 * cheap + 0.36 * span.noise(11, 60) + 0.34 * span.noise(12, 3))
    activated = np.clip(0.12 + 0.42 * span.noise(13, 0.6), 0, 1)
    energy = np.maximum(price + 2.5 + 8 * span.noise(14, 4), 0)
    ramping = np.maximum(_bump(8.0, 2.0), 0.6 * _bump(22.0, 2.5)) + 0.6 * _bump(0.0, 1.5)
    required_mw = np.clip(560 + 370 * ramping + 60 * span.noise(15, 6), 500, 900).round(-2)
    # Only an imbalance on the same side as the system's is priced worse than the market.
    system_long = span.noise(16, 4)
    surplus = price - 12 * np.maximum(system_long + 0.1, 0)
    shortfall = price + 11 * np.maximum(-system_long - 0.1, 0)
    return Markets(
        day_ahead=span.prices("day-ahead prices", price),
        intraday=(span.prices("intraday prices", span.within_limits(price + spread)),),
        reserve=ReservePrices(
            capacity=span.prices("reserve capacity prices", capacity),
            energy=span.prices("reserve energy prices", energy),
            activated=span.prices("reserve activation", activated),
            required_mw=span.prices("reserve requirement", required_mw),
        ),
        imbalance=ImbalancePrices(
            surplus=span.prices("surplus prices", span.within_limits(surplus)),
            shortfall=span.prices("shortfall prices", span.within_limits(shortfall)),
        ),
    )
