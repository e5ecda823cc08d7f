"""Planning past midnight. All prices are synthetic."""

import datetime as dt
from functools import cache

import numpy as np
import pytest
from fleets import made_prices
from oracle import audit
from random_days import Given
from scripted import column, company, spells

from gencosim import BilateralContract, CombinedCycle, Limits, Mode, Outage, ThermalUnit, backtest
from gencosim.market import DeliveryDay
from gencosim.scenarios.later_days import later_days
from gencosim.strategies import Hindsight, RiskNeutral, risk

FIRST = "2025-06-16"


def plant(**keys):
    usual = {"min_mw": 50, "max_mw": 100, "linear_cost": 40, "startup_cost": 1000}
    return ThermalUnit(name="U", **usual | keys)


def whole(genco, strategy, *days, first=FIRST, minutes=60):
    prices = made_prices(first, *days, minutes=minutes)
    return backtest(genco, strategy, prices, start=first, end=prices.days[-1].date)


def optimum(unit, prices, period_h=1.0):
    """By recursion over (mode, periods in it, periods on), from the rules alone."""
    modes, longest = unit.all_modes, 60

    @cache
    def best(t, mode, in_mode, on):
        if t == len(prices):
            return 0.0
        least = modes[mode - 1].min_up_h if mode else unit.min_down_h
        values = []
        for to in range(max(mode - 1, 0), min(mode + 1, len(modes)) + 1):
            if to != mode and (
                in_mode * period_h < least or (not to and on * period_h < unit.min_up_h)
            ):
                continue
            value = -unit.shutdown_cost * (mode > 0 and not to)
            if to:
                running, start = modes[to - 1], modes[to - 1].startup_cost
                for hours, cost in unit.startup_cost_by_hours_off if not mode else ():
                    start = cost if in_mode * period_h >= hours else start
                margin = prices[t] - running.linear_cost
                value += period_h * max(
                    margin * running.min_mw, margin * running.max_mw
                ) - start * (to > mode)
            ages = min(in_mode + 1, longest) if to == mode else 1, min(on + 1, longest) * (to > 0)
            values.append(value + best(t + 1, to, *ages))
        return max(values)

    return best(0, 0, longest, 0)


CYCLE = CombinedCycle(
    name="U",
    min_up_h=14,
    min_down_h=9,
    shutdown_cost=700,
    modes=[
        Mode(min_mw=50, max_mw=100, linear_cost=42, startup_cost=3000, min_up_h=2),
        Mode(min_mw=150, max_mw=220, linear_cost=38, startup_cost=5000, min_up_h=7),
    ],
)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "unit",
    [
        plant(min_up_h=30, min_down_h=40),
        plant(min_down_h=3, startup_cost_by_hours_off=[(8, 6000), (30, 12000)]),
        CYCLE,
    ],
    ids=["slow", "cold starts", "combined cycle"],
)
def test_hindsight_reaches_the_optimum_of_the_whole_period(unit, seed):
    """Over the autumn clock change."""
    rng = np.random.default_rng(seed)
    lengths = [24, 24, 25, 24, 24]
    days = [
        (40 + rng.normal(0, 12) + 15 * np.sin(np.arange(n) / 3 + rng.uniform(0, 6))).round(2)
        for n in lengths
    ]
    genco = company(unit)
    result = whole(genco, Hindsight(lookahead_h=168), *days, first="2024-10-25")
    assert result.daily["profit"].sum() == pytest.approx(
        optimum(unit, np.concatenate(days)), rel=1e-3
    )
    assert audit(genco, result) == []


@pytest.mark.parametrize("minutes", [60, 15])
def test_a_start_that_commits_it_to_a_bad_day_is_not_made(minutes):
    """Day one earns 24,000 - 1,000, and the day that must follow loses 1,200 x 30."""
    genco = company(plant(min_up_h=48))
    assert whole(genco, Hindsight(), 50, 10, minutes=minutes).daily["profit"].sum() == -13_000
    assert (
        whole(genco, Hindsight(lookahead_h="auto"), 50, 10, minutes=minutes).daily["profit"].sum()
        == 0
    )


def test_a_planned_outage_ends_the_obligation():
    genco = company(plant(min_up_h=48, outages=[Outage(start="2025-06-17", end="2025-06-17")]))
    assert whole(genco, Hindsight(lookahead_h="auto"), 50, 10).daily["profit"].sum() == 23_000


def test_it_stays_able_to_serve_tomorrows_contract():
    sale = BilateralContract(name="sale", mw=50, price=40, start="2025-06-17")
    genco = company(plant(min_down_h=48, initial_h=100), contracts=[sale])
    assert whole(genco, Hindsight(), 10, 10).daily["shortfall_mwh"].sum() == 1200
    assert whole(genco, Hindsight(lookahead_h="auto"), 10, 10).daily["shortfall_mwh"].sum() == 0


def test_no_start_makes_tomorrows_limit_unreachable():
    """A whole day at its minimum emits 1,200 kg, so a run of 36 hours cannot keep 800."""
    genco = company(plant(min_up_h=36, so2_kg_per_mwh=1), limits=Limits(so2_kg_per_day=800))
    limit = [risk.CEaR(gamma=0)]
    assert (
        whole(genco, Hindsight(risk=limit), spells((16, 30), (8, 90)), 30).breaches("so2_kg") == 1
    )
    result = whole(genco, Hindsight(risk=limit, lookahead_h="auto"), spells((16, 30), (8, 90)), 30)
    assert result.breaches("so2_kg") == 0


@pytest.mark.parametrize("orders", ["simple", "minimum-income", "exclusive-group"])
def test_a_one_day_method_is_carried_on_and_nothing_later_is_seen(orders):
    """Sundays are cheap, so a dear Saturday is not worth a run of 48 hours."""
    first = dt.date(2025, 5, 5)
    past = [0.0 if (first + dt.timedelta(n)).weekday() == 6 else 41.0 for n in range(40)]
    genco, saturday = company(plant(min_up_h=48, min_mw=90)), "2025-06-14"

    def hours_on(hours, sunday):
        prices = made_prices(str(first), *past, 48, sunday)
        strategy, scenarios = (
            RiskNeutral(lookahead_h=hours, orders=orders),
            Given([[47] * 24, [49] * 24]),
        )
        return sum(
            column(
                backtest(
                    genco, strategy, prices, start=saturday, end=saturday, scenarios=scenarios
                ),
                "mode",
            )
        )

    assert (hours_on(0, 0), hours_on("auto", 0), hours_on("auto", 500)) == (24, 0, 0)


def test_later_days_fit_the_clock_and_fade_to_the_usual():
    history = made_prices("2025-09-15", *[50] * 40)
    later = [DeliveryDay(dt.date(2025, 10, 25) + dt.timedelta(n), 15) for n in range(1, 7)]
    paths = later_days(
        history, DeliveryDay(dt.date(2025, 10, 25), 15), np.full((2, 96), 90.0), later
    )
    assert [path.shape[1] for path in paths] == [100, 96, 96, 96, 96, 96]
    levels = [90, *(path.mean() for path in paths), 50]
    assert levels == sorted(set(levels), reverse=True)


def test_a_run_of_slow_units_says_what_it_lacks():
    def notes(unit, **keys):
        return " ".join(whole(company(unit), Hindsight(**keys), 50, 50).notes)

    assert 'lookahead_h = "auto"' in notes(plant(min_up_h=48))
    assert "lookahead_h" not in notes(plant(min_up_h=48), lookahead_h="auto") + notes(plant())
