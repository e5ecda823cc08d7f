"""What the built-in methods share: reading recent days, and fitting paths to the delivery day."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.holidays import holidays
from gencosim.market.limits import SCENARIOS
from gencosim.market.prices import DayPrices, resample
from gencosim.market.rules import price_limits
from gencosim.market.series import DatedSeries
from gencosim.market.spec import Count, suggest
from gencosim.scenarios.base import Past, Scenarios

ScenarioCount = Annotated[Count, AfterValidator(lambda count: SCENARIOS.check(count))]

WORKDAY, SATURDAY, SUNDAY = range(3)
_SHAPE_DAYS = 14
_NEGATIVE_DAYS = 60


def day_kind(day: DeliveryDay) -> int:
    """`WORKDAY`, `SATURDAY` or `SUNDAY`; a holiday counts as a Sunday."""
    date = day.date
    return SUNDAY if date in holidays(date.year) else max(date.weekday() - 4, WORKDAY)


def whole_days(past: Past, method: str, *, least: int, most: int) -> list[DayPrices]:
    """The latest days that have every price, oldest first."""
    earlier = past.prices.before(past.day.date).days
    whole = (day for day in reversed(earlier) if day.whole)
    days = list(islice(whole, min(most, len(earlier))))[::-1]
    if len(days) < least:
        remedy = "lower count" if method == "history" else "add earlier prices"
        raise DataError(
            f"{method} scenarios for {past.day} need {least} earlier days, but the prices "
            f"hold {len(days)}; {remedy} or start later"
        )
    return days


def before_refit(day: DeliveryDay, days: Sequence[DayPrices], refit_days: int) -> int:
    """How many of `days` precede the latest refit.

    Refit dates come from the calendar, so they do not depend on where a run starts or resumes.
    """
    refit = day.date.toordinal() // refit_days * refit_days
    return bisect_left(days, refit, key=lambda earlier: earlier.date.toordinal())


def named_series(past: Past, name: str) -> DatedSeries:
    if name not in past.series:
        raise DataError(f'scenarios: there is no series "{name}"; {suggest(name, past.series)}')
    return past.series[name]


def bridge_gap(day: DeliveryDay, days: Sequence[DayPrices], notes: list[str]) -> float:
    """How much wider errors are because the latest prices are older than the day before."""
    ahead = (day.date - days[-1].date).days
    if ahead == 1:
        return 1.0
    prices = np.array([day.on_clock(60) for day in days[-364:]])
    lag = min(ahead, len(prices) // 2)
    near, far = (np.abs(prices[n:] - prices[:-n]).mean() for n in (1, lag))
    notes.append(f"the latest whole day of prices is {days[-1].date}; the forecast starts from it")
    return max(1.0, float(far / near)) if near else 1.0


def on_periods(
    hourly: Floats, day: DeliveryDay, days: Sequence[DayPrices], notes: list[str]
) -> Floats:
    """Paths of 24 clock hours, laid on the periods of `day`.

    Each path borrows the quarters' departures from their hour from one recent day.
    """
    paths = resample(hourly, 60, day.minutes)
    if day.minutes != 60:
        shapes = [
            recent.on_clock(day.minutes) - resample(recent.on_clock(60), 60, day.minutes)
            for recent in days[-_SHAPE_DAYS:]
            if recent.day.minutes == day.minutes
        ]
        if shapes:
            paths = paths + np.array(shapes)[-1 - np.arange(len(paths)) % len(shapes)]
        else:
            notes.append("no quarter-hour prices are known yet; scenarios are flat in each hour")
    return paths[:, day.slots]


def resist_negatives(paths: Floats, days: Sequence[DayPrices], depth: float) -> Floats:
    """Lift negative prices to the negative prices seen lately, or to zero if there were none.

    Wind and sun stop bidding at about zero, so prices pile up there where a linear model runs
    straight through. A path `depth` below zero lands about two thirds down those recent prices.
    """
    recent = np.concatenate([day.values for day in days[-_NEGATIVE_DAYS:]])
    seen = np.sort(np.append(recent[recent <= 0], 0.0))
    lifted = np.interp(np.exp(np.minimum(paths, 0) / depth), np.linspace(0, 1, seen.size), seen)
    held: Floats = np.maximum(paths, lifted)
    return held


def quotable(prices: Floats, day: DeliveryDay) -> Floats:
    """Prices as the market could set them: whole cents, within the day's limits."""
    # Adding zero turns -0.0 into 0.0.
    quoted: Floats = np.clip(prices, *price_limits(day.date)).round(2) + 0.0
    return quoted


def equally_likely(paths: Floats, day: DeliveryDay, notes: Sequence[str] = ()) -> Scenarios:
    return Scenarios(quotable(paths, day), notes=tuple(notes))
