"""What order types and look-ahead earn, against hindsight and the best schedule of a whole year.

python -m gencosim.experiments.benchmark.worth --prices PATH...
"""

import argparse
import datetime as dt
import math
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gencosim import DataError, GenCo, GencosimWarning, Strategy, ThermalUnit, backtest
from gencosim.experiments.benchmark.features import VARIANTS
from gencosim.experiments.benchmark.output import exit_status, print_header, print_row
from gencosim.market import Markets, Prices, read_prices
from gencosim.market.arrays import Floats
from gencosim.scenarios import Forecast, Past, ScenarioMethod, Scenarios
from gencosim.strategies import Hindsight, RiskNeutral

_MEAN_PRICE_2024 = 63.0
_GAS = ThermalUnit(name="gas", min_mw=160, max_mw=400, linear_cost=0, min_up_h=4, min_down_h=4)
_RAMPS = {"quadratic_cost": 0.02, "ramp_up_mw_per_h": 160, "ramp_down_mw_per_h": 160}
_GAS_PLANTS: list[tuple[int, tuple[int, int, int], dict[str, Any]]] = [
    (2024, (3850, 86, 20_000), {}),
    (2025, (3850, 86, 20_000), {}),
    (2019, (1700, 44, 12_000), {}),
    (2018, (2000, 54, 12_000), {}),
    (2024, (3850, 76, 20_000), _RAMPS),
]
"""The year; fixed, linear and start cost; and other keys."""
_SLOW_UNITS = [
    (170, 350, 75, 28_000, 8, 5),
    (140, 350, 70, 60_000, 24, 48),
    (140, 350, 55, 80_000, 24, 24),
    (200, 400, 60, 120_000, 72, 72),
]
"""Least and most MW, linear and start cost, and hours up and down."""
_QUICK_UNIT = (40, 100, 80, 1500, 1, 1)


def _kept_forecast() -> ScenarioMethod:
    """`Forecast`'s scenarios, made once for all runs. A backtest would reset an attribute."""
    forecast, made = Forecast(), dict[dt.date, Scenarios]()

    class Kept(ScenarioMethod):
        history_days = forecast.history_days

        def generate(self, past: Past) -> Scenarios:
            if past.day.date not in made:
                made[past.day.date] = forecast.generate(past)
            return made[past.day.date]

    return Kept()


def best_profit(unit: ThermalUnit, hourly: Floats) -> float:
    """Of a linear-cost unit without ramps that has long been off, with every price known.

    A dynamic program that shares nothing with the strategies'.
    """
    margin, hours = hourly - unit.linear_cost, len(hourly)
    gain = margin * np.where(margin > 0, unit.max_mw, unit.min_mw) - unit.fixed_cost
    so_far = np.append(0, gain.cumsum())
    up, down = (max(1, math.ceil(least)) for least in (unit.min_up_h, unit.min_down_h))
    # The most still to be earned from each hour on, by a unit that is free to change.
    on, off = np.zeros(hours + 1), np.zeros(hours + 1)
    for t in reversed(range(hours)):
        free = min(t + up, hours)
        off[t] = max(off[t + 1], so_far[free] - so_far[t] - unit.startup_cost + on[free])
        on[t] = max(gain[t] + on[t + 1], off[min(t + down, hours)] - unit.shutdown_cost)
    return float(off[0])


class _Year:
    def __init__(self, prices: Prices, year: int, most_days: int) -> None:
        days = [day for day in prices if day.date.year == year][:most_days]
        self._prices, self._scenarios = prices, _kept_forecast()
        self._start, self._end = days[0].date, days[-1].date
        self.hourly = np.concatenate([day.values for day in days])
        whole = (self._start, self._end) == (dt.date(year, 1, 1), dt.date(year, 12, 31))
        self.label = str(year) if whole else f"{self._start} to {self._end}"

    def profit(self, unit: ThermalUnit, strategy: Strategy, **market: Any) -> float:
        result = backtest(
            GenCo(units=(unit,)),
            strategy,
            Markets(day_ahead=self._prices, **market),
            start=self._start,
            end=self._end,
            scenarios=self._scenarios,
        )
        return float(result.daily["profit"].sum())


def _thousands(*eur: float) -> Iterator[str]:
    return (f"{each / 1000:,.0f}" for each in eur)


def _share(part: float, whole: float, form: str = ".3f") -> str:
    return format(part / whole, form) if whole >= 1 else "-"


def _print_orders(years: dict[int, _Year]) -> None:
    titles = (variant.title for variant in VARIANTS["orders"])
    print("\nThousand EUR, and the share of simple bids' loss that each order type leaves")
    print_header("Period", "Fixed, linear and start cost", "Simple", "Hindsight", *titles, labels=2)
    for number, costs, keys in _GAS_PLANTS:
        if (year := years.get(number)) is None:
            continue
        unit = _GAS.replace(
            fixed_cost=costs[0], linear_cost=costs[1], startup_cost=costs[2], **keys
        )
        simple, best = (year.profit(unit, strategy) for strategy in (RiskNeutral(), Hindsight()))
        left = (
            best - year.profit(unit, each.strategy, **each.market) for each in VARIANTS["orders"]
        )
        title = "; ".join(f"{cost:,}" for cost in costs) + ", ramped" * bool(keys)
        print_row(
            year.label,
            title,
            *_thousands(simple, best),
            *(_share(eur, best - simple) for eur in left),
        )


def _print_lookahead(years: Sequence[_Year]) -> None:
    print("\nThousand EUR. Costs are scaled by the period's mean price over that of 2024")
    print_header(
        *("Period", "Up and down, h", "One-day plans", "With look-ahead", "Optimum"),
        *("Gap closed", "Hindsight's share"),
        labels=2,
    )
    for year in years:
        scale, closed = max(round(year.hourly.mean() / _MEAN_PRICE_2024, 2), 0.01), []
        for low, high, cost, start, up, down in (*_SLOW_UNITS, _QUICK_UNIT):
            unit = ThermalUnit(
                name="unit",
                min_mw=low,
                max_mw=high,
                linear_cost=scale * cost,
                startup_cost=scale * start,
                min_up_h=up,
                min_down_h=down,
            )
            strategies = (
                RiskNeutral(),
                RiskNeutral(lookahead_h="auto"),
                Hindsight(lookahead_h="auto"),
            )
            plain, ahead, hindsight = (year.profit(unit, strategy) for strategy in strategies)
            best = best_profit(unit, year.hourly)
            closed.append((ahead - plain) / max(best - plain, 1))
            print_row(
                *(year.label, f"{up}, {down}", *_thousands(plain, ahead, best)),
                *(f"{closed[-1]:.2f}", _share(hindsight, best, ".2%")),
            )
        print_row(
            year.label, "mean of the slow four", "", "", "", f"{np.mean(closed[:-1]):.2f}", ""
        )


def _run(given: argparse.Namespace) -> None:
    prices = read_prices(given.prices).hourly()
    held = {day.date.year for day in prices}
    if lacking := sorted(set(given.years or ()) - held):
        raise DataError(f"{prices.source}: no prices of {lacking[0]}; change --years")
    wanted = given.years or sorted(held & {2018, 2019, 2021, 2023, 2024, 2025})
    if not wanted:
        raise DataError(f"{prices.source}: no prices of the usual years; give --years")
    years = {number: _Year(prices, number, given.days) for number in wanted}
    kind = "synthetic" if prices.synthetic else "historical"
    print(f"Risk-neutral bids on {kind} prices and forecast scenarios")
    if "orders" in given.cases:
        _print_orders(years)
    if "lookahead" in given.cases:
        _print_lookahead(list(years.values()))


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="python -m gencosim.experiments.benchmark.worth",
        description="Measure what order types and look-ahead earn.",
    )
    add, cases = parser.add_argument, ("orders", "lookahead")
    add(
        "--prices",
        nargs="+",
        required=True,
        metavar="PATH",
        help="with a month or more before the first year",
    )
    add(
        "--years",
        type=int,
        nargs="+",
        metavar="YEAR",
        help="default: 2018, 2019, 2021, and 2023 to 2025",
    )
    add("--days", type=int, default=366, help="the most days of each year (default: all)")
    add("--cases", nargs="+", choices=cases, default=cases, help="default: both")
    given = parser.parse_args(arguments)
    if given.days < 1:
        parser.error("--days must be at least 1")
    with warnings.catch_warnings(action="ignore", category=GencosimWarning):
        return exit_status(lambda: _run(given))


if __name__ == "__main__":
    sys.exit(main())
