"""`gencosim bid`."""

import json

import pytest
from studies import PARTS, command, edit, rows, scenario_table, write_study

FOLLOWER = '[strategies.f]\ntype = "mine.py:Follower"'


@pytest.fixture
def bid(tmp_path, capsys):
    def bid(day, *more, strategy="f"):
        where = (tmp_path / "study.toml", "--out", tmp_path / "out")
        return command(capsys, "bid", *where, "--strategy", strategy, "--day", day, *more)

    write_study(tmp_path, strategies=FOLLOWER)
    (tmp_path / "s.csv").write_text(scenario_table(20, 60))
    return bid


def test_bids_for_the_day_after_the_last_prices(tmp_path, bid):
    assert bid("2024-01-21")[0] == 0
    steps, schedule = rows(tmp_path / "out" / "bids.csv"), rows(tmp_path / "out" / "schedule.csv")
    time = "2024-01-21T00:00:00+01:00"
    assert steps[:2] == [
        {"time": time, "unit": "U", "price": "-500.0", "mw": "10.0"},
        {"time": time, "unit": "U", "price": "40.0", "mw": "90.0"},
    ]
    assert schedule[0] == {"time": time, "unit": "U", "mode": "1", "bilateral_mw": "0.0"}
    assert (len(steps), len(schedule)) == (48, 24)


def test_a_day_without_history_is_refused(bid):
    status, _, told = bid("2024-01-25")
    assert status == 1 and "gap in the 3 days of history before 2024-01-25" in told


@pytest.mark.parametrize(
    "market", ["", '[market]\nday_ahead = "lost.csv"\nreserve = "lost.csv"\ngeneration_tax = false']
)
def test_scenarios_need_no_prices_or_dates(tmp_path, bid, market):
    fleet = PARTS["fleet"] + '\nzone = "PT"'
    write_study(tmp_path, strategies=FOLLOWER, market=market, backtest="", fleet=fleet)
    assert bid("2019-05-05", "--scenarios", tmp_path / "s.csv")[0] == 0
    assert {row["mode"] for row in rows(tmp_path / "out" / "schedule.csv")} == {"1"}


def test_scenarios_must_fit_the_day(tmp_path, bid):
    status, _, told = bid("2024-03-31", "--scenarios", tmp_path / "s.csv")
    assert status == 1 and "s.csv: has prices for 24 periods, but 2024-03-31 has 23 hours" in told
    assert "these bids are hourly" in bid("2025-10-02", "--scenarios", tmp_path / "s.csv")[2]
    (tmp_path / "s.csv").write_text(scenario_table(10, periods=100))
    assert bid("2025-10-26", "--scenarios", tmp_path / "s.csv")[0] == 0
    assert len(rows(tmp_path / "out" / "schedule.csv")) == 100
    assert (tmp_path / "out" / "bids.csv").read_text() == "time,unit,price,mw\n"


def test_the_promise_and_flags_are_shown_and_saved(tmp_path, bid):
    write_study(
        tmp_path, strategies=FOLLOWER, deal='[[bilateral]]\nname = "B"\nmw = 101\nprice = 1'
    )
    call = 'marginal_cost_bids(view, {"U": view.scenarios.prices[-1] > 45})'
    edit(tmp_path / "mine.py", call, f'Bids({call}.units, {{"planned_profit": 1234.5}})')
    edit(tmp_path / "mine.py", "import Strategy", "import Bids, Strategy")
    _, shown, _ = bid("2024-01-21")
    record = json.loads((tmp_path / "out" / "bid.json").read_text())
    assert record["promise"] == {"planned_profit": 1234.5} and "1,234.50" in shown
    assert record["flags"][0]["kind"] == "shortfall" and "24.0 MWh of contracts" in shown


def test_mistakes_are_named(tmp_path, bid):
    assert 'unknown strategy "ff"; did you mean "f"?' in bid("2024-01-21", strategy="ff")[2]
    assert "write it as YYYY-MM-DD" in bid("21/01/2024")[2]
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "bids.csv").write_text("mine")
    assert "already holds bids.csv" in bid("2024-01-21")[2]
    assert (tmp_path / "out" / "bids.csv").read_text() == "mine"
    assert bid("2024-01-21", "--overwrite")[0] == bid("2024-01-20")[0] == 0
