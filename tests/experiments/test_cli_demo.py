"""`gencosim demo`."""

import datetime as dt

import pytest
from fleets import iberian_fleet
from omie_files import days
from omie_server import serving
from studies import command, rows, table_by_hour

from gencosim.experiments.cli import demo
from gencosim.market.calendar import MADRID

NAMES = [
    *("risk-neutral", "best-orders", "cvar", "cear"),
    *("greedy", "fixed-mix", "multi-stage", "hindsight"),
]


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch, tmp_path):
    """They take longer than the rest, and have their own tests."""
    monkeypatch.setattr("gencosim.experiments.runs.execute.write_pictures", lambda *_: None)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def planned(monkeypatch):
    """The studies that the command would have run."""
    studies = []
    monkeypatch.setattr(demo, "run_and_show", lambda study, *_, **options: studies.append(study))
    return studies


def test_the_fleet_is_the_reference_one_with_reserve_and_a_gas_plant():
    study, reference = demo.demo_study(), iberian_fleet(reserve_mw=40)
    assert [u.replace(technology="") for u in study.genco.units if u.name != "Gas"] == [
        u.replace(technology="") for u in reference.units
    ]
    assert (study.genco.contracts, study.genco.limits) == (reference.contracts, reference.limits)
    assert study.markets.synthetic and study.markets.intraday and study.markets.reserve


def test_the_demo_runs_every_strategy_and_says_it_is_synthetic(tmp_path, capsys):
    status, shown, _ = command(capsys, "demo", "--days", 1, "--jobs", 0)
    daily = rows(tmp_path / "gencosim-demo" / "daily.csv")
    assert status == 0 and "SYNTHETIC" in shown.splitlines()[0]
    assert [(row["strategy"], row["price_data"]) for row in daily] == [
        (name, "synthetic") for name in NAMES
    ]
    assert float(daily[NAMES.index("multi-stage")]["reserve_income"]) > 0
    assert all(float(row["impact_cost"]) for row in daily)
    orders = rows(tmp_path / "gencosim-demo" / "orders.csv")
    conditional = {row["strategy"] for row in orders if row["kind"] not in ("simple", "none")}
    assert conditional == {"best-orders"}


def test_a_demo_replaces_a_demo_but_nothing_else(tmp_path, capsys, monkeypatch):
    full = demo.build_study

    def quick(document, *more):
        return full(document | {"strategies": {"greedy": {"type": "greedy"}}}, *more)

    monkeypatch.setattr(demo, "build_study", quick)
    for count in (2, 1):
        assert command(capsys, "demo", "--days", count, "--jobs", 0)[0] == 0
        assert len(rows(tmp_path / "gencosim-demo" / "daily.csv")) == count
    record = tmp_path / "gencosim-demo" / "run.json"
    record.write_text(record.read_text().replace('"demo": true', '"demo": false'))
    status, _, told = command(capsys, "demo", "--days", 1, "--jobs", 0)
    assert status == 1 and "already holds" in told


def test_price_files_give_their_latest_days(tmp_path, capsys, planned):
    (tmp_path / "a.csv").write_text(table_by_hour("price", str, range(1, 7)))
    (tmp_path / "b.csv").write_text(table_by_hour("price", str, range(7, 13)))
    for more in ((), ("--days", 2, "--end", "2024-01-10")):
        assert command(capsys, "demo", "--prices", "a.csv", "b.csv", *more)[0] == 0
    assert [(study.start.day, study.end.day) for study in planned] == [(8, 12), (9, 10)]
    assert planned[0].markets.impact == demo.demo_study().markets.impact
    assert "needs 8 days of prices" in command(capsys, "demo", "--prices", "a.csv")[2]
    assert "go after --prices" in command(capsys, "demo", "a.csv")[2]
    assert "not both" in command(capsys, "demo", "--prices", "a.csv", "--download")[2]
    assert command(capsys, "demo", "--prices", "lost.csv")[2].startswith("error: lost.csv: no such")
    (tmp_path / "a.csv").write_text(table_by_hour("first,second", lambda day: "5,6"))
    assert "gencosim prices read" in command(capsys, "demo", "--prices", "a.csv")[2]


def test_download_ends_today(tmp_path, capsys, monkeypatch, planned):
    today = dt.datetime.now(MADRID).date()
    with serving(monkeypatch, tmp_path / "cache") as server:
        server.publish(days(str(today - dt.timedelta(70)), 72))
        assert command(capsys, "demo", "--download", "--days", 3)[0] == 0
    [study] = planned
    assert (study.end - today).days in (0, 1) and len(study.runs[0].days) == 3
    assert len(study.markets.day_ahead) == 63 and not study.markets.synthetic
