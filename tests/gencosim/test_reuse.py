"""A strategy as users live with it: used again, learning, and called from a notebook."""

import json
from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scripted import DAY, at_cost, column, company, markets, run, settles, unit

from gencosim import (
    GencosimError,
    GencosimWarning,
    InputError,
    Strategy,
    StrategyError,
    Swap,
    UnitState,
    backtest,
    day_view,
    marginal_cost_bids,
)
from gencosim.experiments import Study, run_study
from gencosim.market import Impact, Markets, ReservePrices, read_series
from gencosim.results.records import DayResult
from gencosim.scenarios import ScenarioMethod, Scenarios
from gencosim.simulation.fresh import unused
from gencosim.strategies import Hindsight, RiskNeutral


class Remembers(Strategy):
    """It runs only if `step`, given its memory and the view, returns 1."""

    uses_scenarios = False

    def __init__(self, memory, step):
        self.memory, self.step, self.markup = memory, step, 0

    def bid(self, view):
        first = self.step(self.memory, view) == 1
        return marginal_cost_bids(view, {"U": first}, self.markup)


def appended(memory, view):
    memory.append(view)
    return len(memory)


class Counter:
    count = 0

    def __call__(self, view):
        self.count += 1
        return self.count


def new_row(frame, view):
    frame.loc[len(frame)] = view.day_number
    return len(frame)


def profit(strategy, **keys):
    return run(company(), strategy, markets(50, 50), **keys).daily["profit"].sum()


@pytest.mark.parametrize(
    ("memory", "step"),
    [
        (list, appended),
        (deque, appended),
        (lambda: {"days": []}, lambda memory, view: appended(memory["days"], view)),
        (Counter, lambda memory, view: memory(view)),
        (lambda: np.zeros(1), lambda memory, view: memory.__iadd__(1)[0]),
        (lambda: iter(range(1, 9)), lambda memory, view: next(memory)),
        (lambda: pd.DataFrame({"day": []}), new_row),
    ],
)
def test_a_strategy_used_again_starts_afresh(memory, step):
    strategy = Remembers(memory(), step)
    assert [profit(strategy) for _ in range(3)] == [24_000] * 3


def test_random_numbers_start_afresh():
    strategy = Remembers(np.random.default_rng(1), lambda rng, view: rng.integers(2, size=24))
    assert profit(strategy) == profit(strategy) == profit(strategy) > 0


def test_slots_and_attributes_made_on_the_way_start_afresh():
    @dataclass(slots=True)
    class Slotted(Strategy):
        uses_scenarios = False
        days: int = 0

        def bid(self, view):
            self.days += 1
            self.calls = getattr(self, "calls", 0) + 1
            return marginal_cost_bids(view, {"U": self.days == self.calls == 1})

    strategy = Slotted()
    assert profit(strategy) == profit(strategy) == 24_000


def test_what_was_learnt_can_be_read_and_what_the_user_sets_is_kept():
    strategy = Remembers([], appended)
    profit(strategy)
    first = strategy.memory
    assert [view.commodities for view in first] == [{"co2": 0}] * 2
    strategy.markup = 20
    assert profit(strategy) == 12_000
    assert len(first) == len(strategy.memory) == 2
    assert (unused(strategy).memory, unused(strategy).markup, len(strategy.memory)) == ([], 20, 2)
    strategy.memory = ["a day"]
    assert profit(strategy) == profit(strategy) == 0


def test_a_scenario_method_used_again_starts_afresh():
    class Falling(ScenarioMethod):
        price = 90.0

        def generate(self, past):
            self.price -= 30
            return Scenarios(np.full((1, 24), self.price))

    method, strategy = Falling(), RiskNeutral()
    assert [profit(strategy, scenarios=method) for _ in range(2)] == [24_000] * 2


def test_an_explicit_argument_beats_a_subclasss_default():
    class Quick(RiskNeutral):
        price_levels = 4
        gap = 0.01

    assert (Quick().price_levels, Quick().gap) == (4, 0.01)
    asked = Quick(price_levels=12, gap=None)
    assert (asked.price_levels, asked.gap) == (12, None)


def test_the_views_seed_does_not_rehearse_the_outages():
    genco, strategy = company(unit(forced_outage_rate=0.4, mean_repair_h=1)), at_cost()

    def modes(seed):
        return column(run(genco, strategy, markets(50), seed=seed), "mode")

    real, told = modes(7), strategy.views[0].seed
    assert real == modes(7) != modes(told) and strategy.views[0].seed != told


class EnoughError(Exception):
    def __init__(self, *, day):
        super().__init__(f"enough on {day}")


@pytest.mark.parametrize("error", [EnoughError(day=1), StopIteration(), KeyboardInterrupt()])
def test_an_exception_raised_in_on_day_comes_out_as_it_is(error):
    def stop(day):
        raise error

    with pytest.raises(type(error)) as raised:
        profit(at_cost(), on_day=stop)
    assert raised.value is error


def test_a_users_own_kind_of_our_error_keeps_its_message():
    class OwnError(EnoughError, GencosimError):
        pass

    def fail(memory, view):
        raise OwnError(day=view.day)

    with pytest.raises(StrategyError, match=f"OwnError: enough on {DAY}"):
        profit(Remembers([], fail))


class Learner(Strategy):
    """It runs unless the last day that it has seen lost money."""

    uses_scenarios = keeps_state = False

    def __init__(self):
        self.profits = []

    def observe(self, day):
        self.profits.append(day.totals["profit"])

    def bid(self, view):
        return marginal_cost_bids(view, {"U": [0, *self.profits][-1] >= 0})


@pytest.mark.parametrize("done", range(6))
def test_a_day_is_observed_after_the_next_days_gate_even_on_resuming(done):
    prices, strategy = markets(30, 50, 50, 50, 50), Learner()
    whole = run(company(), strategy, prices)
    expected = [-12_000, 24_000, 0, 24_000, 24_000]
    assert strategy.profits == whole.daily["profit"].tolist() == expected
    stored = [DayResult.from_json(json.loads(json.dumps(d.to_json()))) for d in whole.days[:done]]
    for learner in (strategy, Learner()):
        resumed = run(company(), learner, prices, finished=stored)
        assert learner.profits == resumed.daily["profit"].tolist() == expected


def test_an_error_in_observe_names_the_day_and_keeps_the_result():
    strategy = Learner()
    strategy.observe = lambda day: 1 / 0
    with pytest.raises(StrategyError, match=f"on {DAY}: ZeroDivisionError") as raised:
        profit(strategy)
    settles(raised.value.result, profit=24_000)


def hourly(value):
    return pd.Series(
        value, pd.date_range(DAY, periods=24, freq="h", tz="Europe/Madrid"), dtype=float
    )


def one_day(genco, prices):
    return backtest(genco, Hindsight(), prices, start=DAY, end=DAY)


def test_pandas_series_stand_for_prices_and_series():
    for prices in (hourly(50), hourly(50).tz_convert("UTC"), hourly(50).to_frame("price")):
        settles(one_day(company(), prices), profit=24_000)
    gas = pd.Series(20.0, pd.date_range("2024-01-10", DAY))
    genco = company(unit(linear_cost=0, fuel="gas", heat_rate=2, reserve_mw=10))
    given = {"intraday": [hourly(50)], "reserve": ReservePrices(hourly(15)), "series": {"gas": gas}}
    settles(one_day(genco, Markets(day_ahead=hourly(50), **given)), profit=24 * (900 + 150))
    impact = Impact(slope_per_gw=hourly(20), baseline_mw=hourly(50))
    settles(one_day(company(), Markets(day_ahead=hourly(50), impact=impact)), profit=2400 * 9)
    with pytest.raises(InputError, match="read_prices"):
        one_day(company(), [50] * 24)


def test_a_study_takes_plain_prices():
    study = Study(
        genco=company(), markets=hourly(50), strategies={"h": Hindsight()}, start=DAY, end=DAY
    )
    settles(run_study(study, jobs=0, report=False).results["h"], profit=24_000)


def test_notes_are_warned_of_kept_and_shown_as_text_in_a_notebook(tmp_path):
    (tmp_path / "gas.csv").write_text("date,gas (EUR/GJ)\n2024-01-13,5\n2024-01-14,5\n")
    genco = company(unit("<b>", linear_cost=0, fuel="gas", heat_rate=0.55))
    prices = markets(50, series={"gas": read_series(tmp_path / "gas.csv")})
    with pytest.warns(GencosimWarning) as warned:
        result = backtest(genco, at_cost(), prices, start=DAY, end=DAY, name="<i>")
    assert [str(warning.message) for warning in warned] == list(result.notes)
    assert {warning.filename for warning in warned} == {__file__}
    assert "GJ" in result.notes[0] and "efficiency" in result.notes[1]
    page = result._repr_html_()
    assert "96,240.00" in page and "synthetic" in page and "&lt;b&gt;" in page
    assert "<b>" not in page and "<i>" not in page


def swap(**keys):
    return [Swap(**{"name": "S", "commodity": "gas", "bought_per_day": 4000, "price": 22} | keys)]


@pytest.mark.parametrize(
    ("plant", "contracts", "settings", "words"),
    [
        (
            {"startup_fuel_mwh": 200, "startup_co2_t": 40},
            swap(),
            {"impact": Impact(slope_per_gw=7)},
            "",
        ),
        ({"startup_fuel_mwh": 200_000}, [], {}, "startup_fuel_mwh"),
        ({"startup_fuel_mwh": 1.5}, [], {}, "per MW"),
        ({"startup_co2_t": 40_000}, [], {}, "in kg"),
        ({}, swap(bought_per_day=-400_000), {}, "whole swap"),
        ({}, swap(price=0.022), {}, "different units"),
        ({}, swap(start="2025-01-01"), {}, "no day of the run"),
        ({}, [], {"impact": Impact(slope_per_gw=0.007)}, "per MW"),
        ({}, [], {"impact": Impact(slope_per_gw=[[0, 0.003], [50, 0.01]])}, "per MW"),
        ({}, [], {"impact": Impact(intraday_slope_per_gw=0.02)}, "intraday_slope_per_gw"),
        ({}, [], {"impact": Impact(slope_per_gw=7, baseline_mw=80_000)}, "baseline_mw"),
        (
            {"reserve_mw": 9},
            [],
            {"reserve": {"capacity": 5}, "reserve_penalty_share": 150},
            "percent",
        ),
    ],
)
def test_slips_in_starts_swaps_and_impact(plant, contracts, settings, words):
    gas = pd.Series(20.0, pd.date_range("2024-01-10", DAY))
    genco = company(unit(linear_cost=0, fuel="gas", heat_rate=2, **plant), contracts=contracts)
    notes = run(genco, at_cost(), markets(50, series={"gas": gas}, **settings)).notes
    assert [words in note for note in notes] == [True] * bool(words)


@pytest.mark.parametrize(
    "state",
    [
        {"V": None},
        {"U": (1, 5, 5, 60)},
        {"U": UnitState(2, 5, 5, 60)},
        {"U": UnitState(0, 5, 0, 60)},
    ],
)
def test_a_state_that_a_unit_cannot_be_in_is_refused(state):
    with pytest.raises(InputError, match=r'state: .*unit "[UV]"'):
        day_view(company(), at_cost(), day=DAY, state=state)
