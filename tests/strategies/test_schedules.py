"""The built-in strategies' exact schedules and profits, by hand and by brute force."""

import datetime as dt
from functools import partial

import numpy as np
import pytest
from brute_force import State, best_day
from fleets import made_prices

from gencosim import CombinedCycle, GenCo, Mode, ThermalUnit, backtest
from gencosim.market import DeliveryDay
from gencosim.scenarios import History, ScenarioMethod, Scenarios
from gencosim.strategies import (
    CVaR,
    DownsideRisk,
    FixedMix,
    Greedy,
    Hindsight,
    MultiStage,
    RiskNeutral,
)

DAY = "2024-06-03"
# With one scenario and one market, all of these have the same best answer.
STRATEGIES = [Hindsight, RiskNeutral, CVaR, DownsideRisk, Greedy, FixedMix, MultiStage]


class Given(ScenarioMethod):
    def __init__(self, by_date):
        self.by_date = by_date

    def generate(self, past):
        return Scenarios(self.by_date[past.day.date])


def foreseen(unit, strategy, prices):
    """A backtest of all the days, each with its real prices as the one scenario."""
    method = Given({day.date: day.values for day in prices})
    span = {"start": prices.days[0].date, "end": prices.days[-1].date, "scenarios": method}
    result = backtest(GenCo(units=[unit]), strategy(gap=0), prices, **span)
    assert result.flags.empty
    return result


def thermal(**keys):
    """An hour at 90 EUR/MWh earns 10,000 at full load; one at 30 loses 1,000 at the least."""
    return ThermalUnit(name="U", min_mw=100, max_mw=200, linear_cost=40, **keys)


def cycle(first=None, second=None, **keys):
    """At 90, mode 1 earns 4,000 an hour and mode 2 18,000; at 30 they lose 1,000 and nothing."""
    modes = [
        Mode(min_mw=50, max_mw=100, linear_cost=50, **first or {}),
        Mode(min_mw=150, max_mw=300, linear_cost=30, **second or {}),
    ]
    return CombinedCycle(name="U", modes=modes, **keys)


COLD = {"startup_cost": 500, "startup_cost_by_hours_off": [(3, 4500)], "initial_h": 9}
# The unit, the first hours' prices, their output, and the profit. Later hours are at -500.
BY_HAND = {
    "a start that just pays": (thermal(startup_cost=9900), [30, 90], [0, 200], 100),
    "a start that just does not": (thermal(startup_cost=10_100), [30, 90], [0, 0], 0),
    "a start and a stop that do not": (
        thermal(startup_cost=5000, shutdown_cost=5100), [30, 90], [0, 0], 0,
    ),
    "a dip cheaper than a restart": (
        thermal(startup_cost=1100, shutdown_cost=1000),
        [90, 30, 30, 90], [200, 100, 100, 200], 20_000 - 2000 - 2100,
    ),
    "a dip dearer than a restart": (
        thermal(startup_cost=900, shutdown_cost=1000),
        [90, 30, 30, 90], [200, 0, 0, 200], 20_000 - 2 * 1900,
    ),
    "a minimum run takes the cheapest neighbours": (
        thermal(min_up_h=3), [10, 20, 90, 30, 10], [0, 100, 200, 100, 0], 10_000 - 3000,
    ),
    "a minimum run is rounded up to whole periods": (
        thermal(min_up_h=1.5), [10, 20, 90, 30, 10], [0, 0, 200, 100, 0], 10_000 - 1000,
    ),
    "a run begun yesterday is finished": (
        thermal(min_up_h=5, initial_h=3), [30, 30, 30], [100, 100, 0], -2000,
    ),
    "a rest begun yesterday is finished": (
        thermal(min_down_h=5, initial_h=-3), [90, 90, 90], [0, 0, 200], 10_000,
    ),
    "a dip as long as the minimum rest": (
        thermal(min_down_h=2), [90, 30, 30, 90], [200, 0, 0, 200], 20_000,
    ),
    "a dip shorter than the minimum rest": (
        thermal(min_down_h=3), [90, 30, 30, 90], [200, 100, 100, 200], 18_000,
    ),
    "a restart while still warm": (
        thermal(**COLD), [90, 30, 30, 90], [200, 0, 0, 200], 20_000 - 500,
    ),
    "an hour at a loss keeps it warm": (
        thermal(**COLD), [90, 30, 20, 20, 90], [200, 100, 0, 0, 200], 20_000 - 1000 - 500,
    ),
    "it starts early, before it goes cold": (
        thermal(**COLD | {"initial_h": -1}), [20, 30, 90], [0, 100, 200], 10_000 - 1000 - 500,
    ),
    "ramps up and down": (
        thermal(ramp_up_mw_per_h=30, ramp_down_mw_per_h=50),
        [90] * 7, [100, 130, 160, 190, 200, 150, 100], 1030 * 50,
    ),
    "ramps at a start and a stop": (
        thermal(startup_ramp_mw=120, shutdown_ramp_mw=170), [90] * 3, [120, 200, 170], 490 * 50,
    ),
    "a ramp from last night's output": (
        thermal(ramp_down_mw_per_h=40, initial_h=9, initial_mw=200),
        [30] * 4, [160, 120, 100, 0], -3800,
    ),
    "one mode at a time, both ways": (
        cycle({"startup_cost": 700}, {"startup_cost": 300}, shutdown_cost=50),
        [30, 90, 30], [50, 300, 50], 18_000 - 2000 - 1050,
    ),
    "a second mode that just does not pay": (
        cycle(second={"startup_cost": 14_100}), [90] * 3, [100] * 3, 12_000,
    ),
    "a minimum time in the first mode, both ways": (
        cycle({"min_up_h": 2}), [90] * 6, [100, 100, 300, 300, 100, 100], 16_000 + 36_000,
    ),
    "a minimum time in the second mode": (
        cycle(second={"min_up_h": 2}), [30, 90, 20, 30], [50, 300, 150, 50], 18_000 - 3500,
    ),
    "a minimum time of the whole plant": (
        cycle(min_up_h=4), [30, 90, 29, 25], [50, 300, 150, 50], 18_000 - 1000 - 150 - 1250,
    ),
    "a change of mode bridges the gap between ranges": (
        cycle(ramp_up_mw_per_h=25, ramp_down_mw_per_h=25),
        [90] * 9, [50, 75, 100, 150, 175, 150, 100, 75, 50], 450 * 40 + 475 * 60,
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", BY_HAND)
@pytest.mark.parametrize("strategy", [Hindsight, RiskNeutral])
def test_by_hand(strategy, case):
    unit, prices, output_mw, profit = BY_HAND[case]
    rest = 24 - len(prices)
    result = foreseen(unit, strategy, made_prices(DAY, prices + [-500] * rest))
    assert result.dispatch.output_mw.tolist() == output_mw + [0] * rest
    assert result.daily[["profit", "planned_profit"]].iloc[0].tolist() == pytest.approx(
        [profit] * 2
    )


def random_unit(rng, ramps, period_h):
    """Every limit in a period is a multiple of 20 MW."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def mode(low, high, cost):
        return {
            **{"min_mw": low, "max_mw": high, "linear_cost": cost, "fixed_cost": pick(0, 150)},
            **{"startup_cost": pick(0, 400, 1500), "min_up_h": period_h * pick(0, 2, 3)},
        }

    keys = {
        **{"name": "U", "min_down_h": period_h * pick(0, 2, 4), "shutdown_cost": pick(0, 300)},
        **{"initial_h": period_h * pick(-5, -1, 1, 5)},
        "startup_cost_by_hours_off": pick([], [(3 * period_h, 2000), (6 * period_h, 3500)]),
    }
    if ramps:
        keys |= {f"ramp_{way}_mw_per_h": pick(20, 40, 60) / period_h for way in ("up", "down")}
        keys |= {f"{edge}_ramp_mw": pick(None, 40, 80) for edge in ("startup", "shutdown")}
    if pick(True, False):
        return ThermalUnit(**keys, **mode(40, 160, 45))
    modes = [mode(40, 80, 52), mode(pick(60, 120), 160, 43), mode(160, 220, 40)][: pick(2, 3)]
    return CombinedCycle(**keys, modes=modes, min_up_h=period_h * pick(0, 5))


def random_prices(rng, periods):
    """Spells of a few periods, above and below cost."""
    spells = np.repeat(rng.normal(45, 28, periods), rng.integers(1, 5, periods))[:periods]
    return (spells + rng.normal(0, 3, periods)).round(2)


def margin(unit, price, mode, mw):
    costs = unit.all_modes[mode - 1]
    return (price - costs.linear_cost) * mw - costs.fixed_cost


@pytest.mark.parametrize("seed", range(42))
def test_two_days_are_the_best_of_all_schedules(seed):
    rng = np.random.default_rng(seed)
    first, minutes = [("2024-03-30", 60), ("2024-10-26", 60), ("2025-10-25", 15)][seed % 3]
    dates = [dt.date.fromisoformat(first) + dt.timedelta(n) for n in range(2)]
    values = [random_prices(rng, DeliveryDay(date, minutes).periods) for date in dates]
    for prices in values:
        prices[15:-10] = -400  # Proving an optimum over 100 open periods takes seconds.
    unit = random_unit(rng, seed % 2, minutes / 60)
    result = foreseen(unit, STRATEGIES[seed % 7], made_prices(first, *values, minutes=minutes))
    state = State.initial(unit)
    for day, prices in zip(result.days, values, strict=True):
        gains = [partial(margin, unit, price) for price in prices.tolist()]
        profit, path, state = best_day(unit, state, minutes / 60, gains, 20)
        assert day.totals["profit"] == pytest.approx(profit, abs=0.011)
        assert day.totals["planned_profit"] == pytest.approx(profit, abs=0.011)
        assert tuple(zip(day.series["mode"][0], day.series["output_mw"][0], strict=True)) == path


@pytest.mark.parametrize("seed", range(10))
def test_one_commitment_is_the_best_over_several_scenarios(seed):
    rng = np.random.default_rng(seed)
    unit, paths = random_unit(rng, False, 1), np.array([random_prices(rng, 24) for _ in range(3)])
    span = {"start": DAY, "end": DAY, "scenarios": Given({dt.date.fromisoformat(DAY): paths})}
    [day] = backtest(
        GenCo(units=[unit]), RiskNeutral(gap=0), made_prices(DAY, paths[0]), **span
    ).days

    def expected(prices, mode, _):
        """The curve gives the most or the least in each scenario, whichever pays."""
        ends = unit.all_modes[mode - 1].min_mw, unit.all_modes[mode - 1].max_mw
        return np.maximum(*(margin(unit, prices, mode, mw) for mw in ends)).mean()

    gains = [partial(expected, prices) for prices in paths.T]
    profit, path, _ = best_day(unit, State.initial(unit), 1, gains, 20)
    assert day.totals["planned_profit"] == pytest.approx(profit, abs=0.011)
    assert day.series["mode"][0].tolist() == [mode for mode, _ in path]


def test_bids_anticipate_ramps_across_midnight():
    ramps = {"ramp_up_mw_per_h": 50, "ramp_down_mw_per_h": 100, "startup_ramp_mw": 120}
    genco = GenCo(units=[ThermalUnit(name="U", min_mw=100, max_mw=400, linear_cost=40, **ramps)])
    prices = made_prices("2024-06-03", [-90] * 22 + [90] * 2, [90] * 6 + [-300] * 18)
    result = backtest(genco, Hindsight(), prices, start="2024-06-03", end="2024-06-04")
    # Starting at 21:00 would lose 120 x 130, to gain 2 x 50 x 50. Each MW above 100 at 05:00 earns
    # 50, and costs 340 an hour later. So it climbs by 50, and is down to 100 in time to stop.
    assert result.dispatch.output_mw[21:31].tolist() == [
        0,
        120,
        170,
        220,
        270,
        320,
        300,
        200,
        100,
        0,
    ]
    assert result.daily.imbalance_mwh.sum() == 0


def test_looking_ahead_keeps_a_unit_on_through_a_short_night():
    unit = ThermalUnit(
        name="U", min_mw=100, max_mw=200, linear_cost=40, startup_cost=9000, initial_h=9
    )
    prices = made_prices("2024-06-01", *[[60] * 22 + [30] * 2] * 4)
    span = {"start": "2024-06-02", "end": "2024-06-04", "scenarios": History(count=1)}
    blind, ahead = (
        backtest(GenCo(units=[unit]), RiskNeutral(lookahead_h=hours), prices, **span).daily
        for hours in (0, 6)
    )
    # 22 x 200 x 20 a day, less a restart, or less two hours at 100 MW and -10.
    assert blind.profit.tolist() == [88_000, 79_000, 79_000]
    assert ahead.profit.tolist() == [86_000] * 3
