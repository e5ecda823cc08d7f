"""Pacing an emission budget: what a unit of it is worth, and how much one day may take."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gencosim.costs import ModeCost
from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.prices import DayPrices
from gencosim.strategies.model.obligations import dues_on
from gencosim.units import Pollutant
from gencosim.view import View

_RECENT_DAYS = 14
_YEAR, _SEASON_YEARS, _SEASON_WEIGHT = 364 * ONE_DAY, 8, 0.5
_BASE = 20.0
"""EUR/MWh, added before prices are compared as ratios, so that those near zero do not rule."""
_QUANTILES = (np.arange(200) + 0.5) / 200
_DATES_SAMPLED = 15


class Pace(NamedTuple):
    shadow_price: float
    """EUR per kg or tonne."""
    cap: float | None
    """The most that today may emit; None if the fleet cannot emit that much."""
    spare: float
    """What is left, less what contracts will force on later days. `cap` keeps a margin on it."""


def pace(view: View, totals: Mapping[Pollutant, float]) -> dict[Pollutant, Pace]:
    """For each pollutant, the charge at which the days left would just use up what is left."""
    days_left = view.day_count - view.day_number
    fleet = [ModeCost.of(view, unit) for unit in view.genco.units]
    prices = _likely_prices(view, days_left)
    paces: dict[Pollutant, Pace] = {}
    for name, total in totals.items():
        left = total - view.emitted[name]
        forced = _forced_per_day(view, fleet, name, days_left - 1)
        # Charges already set on other pollutants curb this one too.
        charged = tuple((other, known.shadow_price) for other, known in paces.items())
        price = clearing_charge(view, name, charged, prices, forced, left / days_left)
        spare = left - forced * (days_left - 1)
        cap = spare - (_carried_over(fleet, name) if days_left > 1 else 0)
        peak = sum(max(c.amount(name, c.ladder[0]).max() for c in costs) for costs in fleet)
        starts = sum(max(c.at_start(name) for c in costs) for costs in fleet)
        unreachable = cap >= (peak * view.day.period_h + starts) * view.day.periods
        paces[name] = Pace(price, None if unreachable else max(cap, min(forced, left), 0), spare)
    return paces


def _spread(days: Sequence[DayPrices]) -> Floats:
    """Equally likely hourly prices of some days."""
    hours = np.concatenate([day.on_clock(60) for day in days])
    return np.asarray(np.quantile(hours, _QUANTILES))


def _likely_prices(view: View, days_left: int) -> Floats:
    """For the days left: the last two weeks' prices, moved as they moved in earlier years.

    Earlier years' own prices would hoard the budget for peaks that seldom come back.
    """
    recent = [day for day in view.history.days[-_RECENT_DAYS:] if day.whole]
    if not recent or days_left == 1:
        return np.asarray(np.quantile(view.scenarios.prices, _QUANTILES))
    moves, ahead = [], min(days_left, _YEAR.days)
    for then in (view.day.date - years * _YEAR for years in range(1, _SEASON_YEARS + 1)):
        spans = (then - _RECENT_DAYS * ONE_DAY, then), (then, then + ahead * ONE_DAY)
        before, after = (
            [day for day in view.history.between(first, stop - ONE_DAY) if day.whole]
            for first, stop in spans
        )
        if 2 * len(before) > _RECENT_DAYS and 2 * len(after) > ahead:
            start, end = (np.maximum(_spread(days) + _BASE, 1) for days in (before, after))
            moves.append(end / start)
    move = np.median(moves, axis=0) ** _SEASON_WEIGHT if moves else 1.0
    return (_spread(recent) + _BASE) * move - _BASE


def clearing_charge(
    view: View,
    name: Pollutant,
    charged: tuple[tuple[Pollutant, float], ...],
    prices: Floats,
    forced: float,
    allowed: float,
) -> float:
    """By bisection, on a fleet that runs in every hour that pays and ignores minimum times."""
    options = []
    for unit in view.genco.units:
        costs = ModeCost.of(view, unit, charged)
        points = [(cost, cost.grid(4)) for cost in costs]
        amounts = np.concatenate([[0], *(cost.amount(name, mw) for cost, mw in points)])
        if amounts.any():
            outputs = np.concatenate([[0], *(mw for _, mw in points)])
            spent = np.concatenate([[0], *(c.cost(mw) + c.charge(mw) for c, mw in points)])
            options.append((np.outer(prices, outputs) * (1 - costs[0].tax_rate) - spent, amounts))

    def per_day(charge: float) -> float:
        chosen = [amounts[(gain - charge * amounts).argmax(axis=1)] for gain, amounts in options]
        return float(np.maximum(24 * sum(chosen, np.zeros(prices.size)), forced).mean())

    if per_day(0) <= allowed * (1 + 1e-9) or not options:
        return 0.0
    low = 0.0
    high = max((gain[:, a > 0] / a[a > 0]).max() for gain, a in options)
    for _ in range(20):
        middle = (low + high) / 2
        low, high = (middle, high) if per_day(middle) > allowed else (low, middle)
    return max(round(float(high), 6), 0.0)


def _forced_per_day(view: View, fleet: list[list[ModeCost]], name: Pollutant, days: int) -> float:
    """What contracts make the fleet emit on a mean day of those to come, cleanest units first."""
    if not view.genco.contracts or not days:
        return 0.0
    tops = [costs[-1] for costs in fleet]
    cleanliness = [float(top.amount(name, np.array(top.high_mw))) / top.high_mw for top in tops]
    totals = []
    for offset in np.unique(np.linspace(1, days, _DATES_SAMPLED).round()):
        day = DeliveryDay(view.day.date + int(offset) * ONE_DAY)
        mw = np.zeros((len(fleet), day.periods))
        for due, rows in sorted(dues_on(view.genco, day), key=lambda due: len(due[1])):
            for row in sorted(rows, key=lambda row: cleanliness[row]):
                taken = np.minimum(due, tops[row].high_mw - mw[row])
                mw[row], due = mw[row] + taken, due - taken
        running = [np.maximum(row, costs[0].low_mw) for row, costs in zip(mw, fleet, strict=True)]
        rates = [top.amount(name, row) for top, row in zip(tops, running, strict=True)]
        totals.append(float((np.array(rates) * (mw > 1e-6)).sum()))
    return float(np.mean(totals))


def _carried_over(fleet: list[list[ModeCost]], name: Pollutant) -> float:
    """The most that minimum times can force tomorrow, for units started today."""
    total = 0.0
    for costs in fleet:
        unit, top = costs[0].unit, costs[-1]
        hours = max(unit.min_up_h, sum(mode.min_up_h for mode in unit.all_modes), len(costs) - 1)
        total += hours * float(top.amount(name, np.array(top.low_mw)))
        if unit.has_ramps and unit.ramp_down_mw_per_h:
            hours = (top.high_mw - costs[0].low_mw) / unit.ramp_down_mw_per_h
            total += hours * float(top.amount(name, np.array(top.high_mw)))
    return total
