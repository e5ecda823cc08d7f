"""`gencosim bid --from-run`: the bids are those of the longer backtest."""

import json
import shutil
from pathlib import Path

import pytest
from studies import PARTS, STRATEGIES, command, edit, rows, table_by_hour, write_study

from gencosim.experiments import load_run, run_study

LEARNERS = """

class Learner(On):
    def observe(self, day):
        self.markup += 1


class Witness(Learner):
    def bid(self, view):
        seen = {f"seen_{key}": value for key, value in view.state["U"]._asdict().items()}
        seen |= {"seen_so2": view.emitted["so2_kg"], "seen_day": view.day_number}
        return Bids(super().bid(view).units, seen | {"seen_count": view.day_count})


class Both(Rising, Learner):
    pass
"""


@pytest.fixture
def bid(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(f"from gencosim import Bids\n{STRATEGIES}{LEARNERS}")

    def bid(day, *more):
        options = ("--strategy", "on", "--day", day, "--from-run", tmp_path / "run", *more)
        return command(capsys, "bid", tmp_path / "study.toml", *options, "--out", tmp_path / "out")

    return bid


def run(tmp_path, **parts):
    return run_study(write_study(tmp_path, **parts), tmp_path / "run", jobs=0, report=False)


def record(tmp_path):
    return json.loads((tmp_path / "out" / "bid.json").read_text())


def steps(tmp_path):
    return [(float(r["price"]), float(r["mw"])) for r in rows(tmp_path / "out" / "bids.csv")]


def assert_as_in(result, tmp_path, number):
    day = result.days[number]
    frame = day.bids.steps_frame(day.day).round({"price": 2, "mw": 1})
    assert steps(tmp_path) == list(zip(frame["price"], frame["mw"], strict=True))
    promise = record(tmp_path)["promise"]
    assert promise == pytest.approx({key: day.totals[key] for key in promise}, abs=1e-5)


# Each of seven bids adds 10. Five days are settled by the last gate, and add 1 each.
@pytest.mark.parametrize(("kind", "price"), [("Learner", 45), ("Rising", 110), ("Both", 115)])
def test_a_strategy_regains_its_memory(tmp_path, bid, kind, price):
    run(tmp_path, strategies=f'[strategies.on]\ntype = "mine.py:{kind}"')
    status, _, told = bid("2024-01-17")
    assert status == 0 and "note" not in told
    assert steps(tmp_path)[1] == (price, 90)
    assert record(tmp_path)["state"]["U"]["on_h"] == 5 + 6 * 24


def test_outages_after_the_gate_are_not_known(tmp_path, bid):
    fleet = PARTS["fleet"] + "\nforced_outage_rate = 0.3\nmean_repair_h = 4\nso2_kg_per_mwh = 1"
    strategies = '[strategies.on]\ntype = "mine.py:Witness"'
    result = run(tmp_path, fleet=fleet, strategies=strategies).results["on"]
    for number in range(6):
        assert bid(f"2024-01-{11 + number}")[0] == 0
        assert_as_in(result, tmp_path, number)
    assert any(day.totals["seen_on_h"] != day.opening[0].on_h for day in result.days)


def test_a_budget_and_a_forecast_carry_on_over_a_clock_change(tmp_path, bid):
    parts = {
        "backtest": "[backtest]\nstart = 2025-10-24\nend = 2025-10-28\nseed = 3",
        "market": '[market]\nday_ahead = "synthetic"\nhistory_days = 70',
        "scenarios": '[scenarios]\nmethod = "forecast"\ncount = 5',
        "strategies": '[strategies.on]\ntype = "emission-budget"',
        "fleet": PARTS["fleet"] + "\nso2_kg_per_mwh = 1\nmin_up_h = 6\nstartup_cost = 500",
        "more": '[limits]\nso2_kg_per_day = 900\n[[bilateral]]\nname = "B"\nmw = 10\nprice = 50',
    }
    result = run(tmp_path, **parts).results["on"]
    assert "budget was paced to end on 2025-10-28" in bid("2025-10-29")[2]
    for day in sorted((tmp_path / "run" / "days").glob("*/*"))[3:]:
        day.unlink()
    status, _, told = bid("2025-10-27")
    assert status == 0 and "budget" not in told and "differ" not in told
    assert_as_in(result, tmp_path, 3)
    assert record(tmp_path)["promise"]["so2_shadow_price"] > 0
    assert '"on" has not run 2025-10-27' in bid("2025-10-28")[2]


def test_a_day_that_does_not_follow_is_refused(tmp_path, bid):
    run(tmp_path)
    assert "has not run 2024-01-17" in (told := bid("2024-01-19")[2])
    assert "set end = 2024-01-18" in told
    assert "starts on 2024-01-11" in bid("2024-01-10")[2]
    assert not (tmp_path / "out").exists()
    # A longer backtest would pass over days without prices, if told to.
    days = [*range(1, 17), 19]
    (tmp_path / "prices.csv").write_text(table_by_hour("price", lambda day: 40 + day, days))
    edit(tmp_path / "study.toml", "[market]", '[market]\ngaps = "skip"')
    assert bid("2024-01-19")[0] == 0


def test_a_changed_fleet_keeps_the_states_that_it_can(tmp_path, bid):
    old = PARTS["fleet"].replace('"U"', '"Old"')
    run(tmp_path, fleet=f"{old}\n{PARTS['fleet']}")
    outage = '\noutages = [{start = "2024-01-16 22:00", end = "2024-01-16 23:00"}]\n'
    write_study(tmp_path, fleet=PARTS["fleet"] + outage + old.replace("Old", "New"))
    status, _, told = bid("2024-01-17")
    assert status == 0 and 'also had "Old"' in told and 'initial state is used for "New"' in told
    assert "the units, contracts or limits differ" in told
    assert [state["on_h"] for state in record(tmp_path)["state"].values()] == [1, 5]
    (tmp_path / "state.csv").write_text("unit,mode,hours\nNew,off,2\n")
    assert bid("2024-01-17", "--state", tmp_path / "state.csv")[0] == 0
    assert [state["mode_h"] for state in record(tmp_path)["state"].values()] == [1, 2]
    write_study(tmp_path, fleet=old.replace("Old", "New"))
    assert "this run is of other units" in bid("2024-01-17")[2]


def test_one_of_several_runs_is_chosen(tmp_path, bid):
    run(tmp_path, sweep="[sweep]\nseeds = [1, 2]")
    assert 'several runs are of "on"; set --run to' in bid("2024-01-17")[2]
    status, shown, _ = bid("2024-01-17", "--run", "on (seed=2)")
    assert status == 0 and 'from the run "on (seed=2)"' in shown
    assert 'no run is named "off"' in bid("2024-01-17", "--run", "off")[2]


def test_a_folder_of_format_1_serves(tmp_path, bid):
    shutil.copytree(Path(__file__).parents[1] / "runs" / "format_1", tmp_path / "run")
    last = load_run(tmp_path / "run").results["neutral"].days[-1]
    write_study(tmp_path, fleet=PARTS["fleet"].replace('"U"', f'"{last.units[0]}"'))
    status, _, told = bid("2024-01-13", "--run", "neutral")
    assert status == 0 and "from an earlier gencosim" in told
    assert record(tmp_path)["state"] == {last.units[0]: last.closing[0]._asdict()}


def test_an_hourly_study_bids_real_orders_as_its_backtest_does_in_quarter_hour_times(tmp_path, bid):
    parts = {
        "backtest": "[backtest]\nstart = 2025-09-29\nend = 2025-09-30",
        "market": '[market]\nday_ahead = "synthetic"\nhistory_days = 20\nhourly = true',
        "strategies": '[strategies.on]\ntype = "risk-neutral"\norders = "exclusive-group"\n'
        'lookahead_h = "auto"',
        "fleet": PARTS["fleet"] + "\nstartup_cost = 900\nmin_up_h = 4",
    }
    run(tmp_path, **parts)
    assert "these bids are hourly" in bid("2025-10-01")[2]
    parts["backtest"] = parts["backtest"].replace("09-30", "10-01")
    day = run(tmp_path, **parts).results["on"].days[-1]
    blocks = rows(tmp_path / "out" / "blocks.csv")
    expected = day.bids.blocks_frame(day.day)
    assert [float(row["mw"]) for row in blocks] == list(expected["mw"])
    assert record(tmp_path)["promise"]["planned_profit"] == pytest.approx(
        day.totals["planned_profit"]
    )


def test_dates_are_judged_against_the_study_and_not_the_one_day(tmp_path, bid):
    deal = '[[futures]]\nname = "{}"\nmw = 5\nprice = 50\nphysical = false\nend = {}'
    run(tmp_path, past=deal.format("past", "2024-01-12"), slip=deal.format("slip", "2023-01-12"))
    told = bid("2024-01-17")[2]
    assert '"slip"' in told and '"past"' not in told
