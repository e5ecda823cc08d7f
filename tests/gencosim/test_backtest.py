"""Starting, stopping and resuming a backtest, and bidding for one day. Prices are synthetic."""

import dataclasses
import json
import sys

import numpy as np
import pytest
from fleets import made_prices
from random_fleets import awkward_fleet
from scripted import DAY, Script, at_cost, company, flags, markets, offer, run, selling, steps, unit

from gencosim import (
    BilateralContract,
    DataError,
    InputError,
    SolverError,
    Strategy,
    StrategyError,
    Trade,
    backtest,
    day_view,
    marginal_cost_bids,
    submit,
)
from gencosim.market import Markets, Prices
from gencosim.results.records import DayResult
from gencosim.scenarios import History, ScenarioMethod, Scenarios

FOUR_DAYS = (41, 42, 43, 44)


def on_third_day(then, usually):
    return lambda view: then(view) if view.day_number == 2 else usually(view)


def full_load(view):
    return {"U": offer(view, 100)}


def give_up(view):
    raise SolverError("no solution")


@pytest.mark.parametrize(
    ("bid", "kind", "message"),
    [
        (lambda v: 1 / 0, StrategyError, r"ZeroDivisionError: .* \(test_backtest.py, line \d+\)$"),
        (lambda v: sys.exit(3), StrategyError, "SystemExit: 3"),
        (lambda v: {"U": offer(v, 101)}, StrategyError, 'illegal bid: unit "U", period 1 .*above'),
        (give_up, SolverError, "no solution$"),
    ],
)
def test_a_failing_strategy_is_named_and_its_finished_days_are_kept(bid, kind, message):
    strategy, heard = Script(on_third_day(bid, full_load)), []
    with pytest.raises(kind, match=f'^strategy "mine" on 2024-01-17: {message}') as raised:
        run(company(), strategy, markets(*FOUR_DAYS), name="mine", on_day=heard.append)
    # The second day was still being delivered at the third day's gate.
    assert raised.value.result.daily["profit"].tolist() == [2400, 4800]
    assert tuple(heard) == raised.value.result.days and len(strategy.views) == 3


def test_a_failure_at_a_later_gate_keeps_the_days_before():
    too_much = on_third_day(lambda v: {"U": Trade(sell=steps(v, (0, 1)))}, lambda v: {})
    with pytest.raises(StrategyError, match=r'"Script" on 2024-01-17: .*has only 0 MW') as raised:
        run(company(), Script(full_load, too_much), markets(*FOUR_DAYS, intraday=50))
    assert raised.value.result.daily["profit"].tolist() == [2400, 4800]


def test_a_failure_on_the_first_day_leaves_empty_tables():
    with pytest.raises(SolverError) as raised:
        run(company(), Script(give_up), markets(50))
    result = raised.value.result
    assert result.daily.empty and result.dispatch.empty and result.flags.empty
    assert result.promises().empty and result.summary()["profit"] == 0


def stored(day):
    return day.to_json() | {"seconds": 0}


@pytest.mark.parametrize("seed", range(3))
def test_resuming_after_any_day_gives_the_unbroken_result(seed):
    rng = np.random.default_rng(seed)
    genco = awkward_fleet(rng, DAY)
    prices = markets(*rng.uniform(20, 80, (4, 24)).round(2), intraday=50)

    def bid(view):
        wanted = dict.fromkeys(genco.unit_names, (np.arange(24) + 7 * view.day_number) % 24 > 8)
        markup = view.emitted["so2_kg"] / 500 + view.state["A"].output_mw / 50
        return marginal_cost_bids(view, wanted, markup)

    whole = run(genco, Script(bid), prices, seed=seed)
    for count in range(1, 5):
        saved = [
            DayResult.from_json(json.loads(json.dumps(d.to_json()))) for d in whole.days[:count]
        ]
        strategy = Script(bid)
        resumed = run(genco, strategy, prices, seed=seed, finished=saved)
        assert list(map(stored, resumed.days)) == list(map(stored, whole.days))
        assert {view.day_number for view in strategy.views} == set(range(count, 4))


def test_finished_days_of_another_backtest_are_refused():
    days = run(company(), at_cost(), markets(*FOUR_DAYS)).days
    for genco, finished in [(company(), days[1:]), (company(unit("V")), days[:2])]:
        with pytest.raises(InputError, match="finished must hold the first days of this backtest"):
            run(genco, at_cost(), markets(*FOUR_DAYS), finished=finished)


class Forecasting(Script):
    uses_scenarios = True


def with_gap(**keys):
    days = made_prices(DAY, *FOUR_DAYS).days
    return Markets(day_ahead=Prices(days[:1] + days[2:], synthetic=True, **keys))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"end": "2024-01-14"}, r"start \(2024-01-15\) is after end"),
        ({"end": "2024-01-19"}, "but the ES prices cover 2024-01-15 to 2024-01-18"),
        ({"start": "15/01/2024"}, "start: '15/01/2024' is not a date"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"genco": [unit()]}, "genco must be a GenCo, not list"),
        ({"strategy": Script}, "must be an instance of Strategy.*call the class"),
        ({"scenarios": "history"}, "scenarios must be a ScenarioMethod"),
        ({"prices": [50] * 24}, "prices must be Prices or Markets, not list"),
        ({"prices": with_gap()}, "a gap in the backtest: 2024-01-16"),
        ({"prices": markets(50, np.nan, 50, 50)}, "a gap in the backtest: 2024-01-16"),
        ({"genco": company(unit(zone="PT"))}, 'thermal "U": there are no prices for zone "PT"'),
        (
            {"strategy": Forecasting(full_load), "scenarios": History(count=2)},
            "too little history: the scenarios need 2 days before 2024-01-15",
        ),
        (
            {
                "strategy": Forecasting(full_load),
                "scenarios": History(count=2),
                "prices": with_gap(),
                "start": "2024-01-18",
            },
            "a gap in the 2 days of history before 2024-01-18: 2024-01-16",
        ),
        (
            {"prices": markets(*FOUR_DAYS).replace(intraday=made_prices("2023-01-15", 50))},
            "the intraday prices .*hold nothing from 2024-01-15 to 2024-01-18",
        ),
        (
            {
                "genco": company(unit(quick_start_mw=60)),
                "prices": markets(*FOUR_DAYS, reserve={"capacity": 9}),
            },
            "quick_start_mw needs a non-spinning price",
        ),
    ],
)
def test_a_bad_setup_is_refused_before_any_bid(changes, message):
    strategy = at_cost()
    usual = {"genco": company(), "strategy": strategy, "prices": markets(*FOUR_DAYS)}
    with pytest.raises((InputError, DataError), match=message):
        backtest(**usual | {"start": DAY, "end": "2024-01-18"} | changes)
    assert strategy.views == []


def test_a_skipped_day_is_listed_and_the_units_clocks_stand_still():
    result = run(company(), at_cost(), with_gap(skip_gaps=True))
    assert result.daily["profit"].tolist() == [2400, 3 * 2400, 4 * 2400]
    assert [day.opening[0].on_h for day in result.days] == [24, 48, 72]
    assert result.flags[["kind", "message"]].values.tolist() == [
        ["skipped", "no prices; not simulated"]
    ]
    assert result.summary()["skipped_days"] == 1


def test_filled_prices_and_a_day_of_zeros_are_flagged():
    first, second = made_prices(DAY, 50, 0).days
    prices = Prices((dataclasses.replace(first, filled=True), second), synthetic=True)
    result = run(company(), at_cost(), Markets(day_ahead=prices))
    assert flags(result, 0) == [("prices", "ES prices were filled in")]
    assert flags(result, 1)[0][1].startswith("every price is zero")


class Fixed(ScenarioMethod):
    def __init__(self, made):
        self.made, self.calls = made, 0

    def generate(self, past):
        self.calls += 1
        return self.made


def test_scenarios_are_made_once_a_day_scored_and_their_notes_flagged():
    def look(view):
        assert len(view.scenarios) == 2
        return {}

    method = Fixed(Scenarios([[40] * 24, [46] * 24], notes=("short history",)))
    result = run(company(), Script(look, look), markets(50, intraday=50), scenarios=method)
    assert method.calls == 1 and result.daily["forecast_mae"].tolist() == [50 - 43]
    assert flags(result) == [("scenarios", "short history")]


@pytest.mark.parametrize(
    ("made", "message"),
    [(Scenarios([50] * 23), "have 23 periods, but 2024-01-15 has 24"), ([50], "not list")],
)
def test_scenarios_that_do_not_fit_stop_the_run(made, message):
    with pytest.raises(DataError, match=message):
        run(company(), Script(lambda view: view.scenarios), markets(50), scenarios=Fixed(made))


def test_a_strategy_is_validated_with_the_past_alone():
    class Picky(Strategy):
        uses_scenarios = False
        bid = staticmethod(full_load)

        def validate(self, genco, markets):
            raise InputError(f"known to {markets.day_ahead.days[-1].date}")

    with pytest.raises(InputError, match="known to 2024-01-16"):
        run(company(), Picky(), markets(*FOUR_DAYS), start="2024-01-17")


@pytest.mark.parametrize(("day", "periods"), [("2024-10-27", 25), ("2026-03-29", 92)])
def test_one_days_bids_need_no_prices_and_tell_of_a_shortfall(day, periods):
    genco = company(contracts=[BilateralContract(name="B", mw=110, price=50)])
    view = day_view(genco, at_cost(), day=day)
    assert submit(at_cost(), view).units["U"].bilateral_mw.tolist() == [100] * periods
    [(kind, message)] = view.flags
    assert kind == "shortfall" and message.startswith(f"{10 * periods * view.day.period_h} MWh")
    with pytest.raises(StrategyError, match=f'strategy "mine" on {day}: illegal bid'):
        submit(selling(U=101), view, "mine")
