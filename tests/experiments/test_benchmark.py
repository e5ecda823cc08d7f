"""The benchmark's checks and its output. Times are printed here, never judged."""

import datetime as dt
import itertools
import json
import shutil
import subprocess
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from random_fleets import plain_fleet

from gencosim import DataError, GenCo, SolverError, ThermalUnit, day_view, submit
from gencosim.experiments.benchmark import baselines, features, shortcuts, timing, versions, worth
from gencosim.experiments.benchmark.__main__ import main
from gencosim.experiments.benchmark.baselines import Case, cases, race
from gencosim.experiments.benchmark.fleets import multiplied, pglib, ramped
from gencosim.experiments.benchmark.reading import write_csv
from gencosim.experiments.benchmark.textbook import Textbook
from gencosim.experiments.benchmark.timing import Span
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import Scenarios
from gencosim.strategies import Greedy, RiskNeutral

PRICES = synthetic_prices("2024-01-01", "2024-03-05")
SPAN = Span(dt.date(2024, 3, 1), dt.date(2024, 3, 3))


@pytest.fixture
def few_scenarios(monkeypatch):
    monkeypatch.setattr(timing, "SCENARIOS", 4)
    monkeypatch.setattr(baselines, "warm_up", lambda *_: None)


@pytest.fixture
def case():
    genco = plain_fleet(np.random.default_rng(2))
    return Case(
        "Small", genco.replace(units=genco.units[:1], contracts=()), RiskNeutral(), Textbook(), 1e-3
    )


def test_a_race_checks_the_objectives_from_the_same_state(case):
    assert abs(race(case, PRICES, SPAN, 1).worst_difference) < 1e-3


def test_no_ratio_is_given_for_objectives_that_differ(case):
    with pytest.raises(SolverError, match=r"Small, 2024-03-02: our objective is .* cannot be"):
        race(replace(case, ours=Greedy()), PRICES, SPAN, 1)


@pytest.mark.parametrize("name", ["linear", "linear-averaged"])
def test_pypsa_agrees_to_the_cent(name, few_scenarios):
    pytest.importorskip("pypsa", reason="needs the bench extra")
    linear = dict(cases())[name]
    pair = replace(linear, genco=linear.genco.replace(units=linear.genco.units[:2]))
    assert abs(race(pair, PRICES, SPAN, 1).worst_difference) < 1e-7


def test_pypsa_has_our_ramps():
    """By hand: a start at 160 MW, then 25 MW more each quarter-hour up to 400, at 50 EUR a MWh."""
    pytest.importorskip("pypsa", reason="needs the bench extra")
    from gencosim.experiments.benchmark.pypsa_baseline import PyPSA

    unit = ThermalUnit(
        name="U",
        min_mw=160,
        max_mw=400,
        linear_cost=50,
        ramp_up_mw_per_h=100,
        ramp_down_mw_per_h=100,
    )
    strategy, flat = PyPSA(cvar=(0.5, 0.5), apart=True), Scenarios(np.full((2, 96), 100))
    view = day_view(GenCo(units=[unit]), strategy, day=SPAN.start, scenarios=flat)
    mwh = (sum(range(160, 400, 25)) + 86 * 400) / 4
    assert submit(strategy, view).promise["objective"] == pytest.approx(50 * mwh)


def test_an_earlier_version_is_run_from_its_own_folder_and_checked(tmp_path):
    for part in ("gencosim", "market", "strategies"):
        shutil.copytree(
            versions.HERE / part, tmp_path / part, ignore=shutil.ignore_patterns("*.pyc")
        )
    with (tmp_path / "strategies" / "__init__.py").open("a") as file:
        file.write("Greedy = RiskNeutral\n")
    one = coal_and_gas().replace(units=coal_and_gas().units[:1], contracts=())
    with versions.started(versions.HERE) as now, versions.started(tmp_path) as before:
        same = versions.race(versions.Case("Same", one), now, before, PRICES, [SPAN.end])
        assert same.worst_difference == 0
        worse = versions.Case("Worse", plain_fleet(np.random.default_rng(2)), "Greedy")
        (fault,) = versions.race(worse, now, before, PRICES, [SPAN.end]).faults
        assert fault.startswith("Worse, 2024-03-03: our objective is") and not same.faults


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_revision_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "gencosim" / "__init__.py"
    file.parent.mkdir()
    file.write_text("old")
    for words in ("init", "add .", "-c user.name=test -c user.email= commit -m old"):
        subprocess.run(["git", *words.split()], check=True, capture_output=True)
    file.write_text("new")
    with versions.unpacked("HEAD") as folder:
        assert (folder / "gencosim" / "__init__.py").read_text() == "old"


def test_a_shortcut_is_measured_against_the_exact_solve():
    case = shortcuts.Case("One", ramped(1, linear_cost=30), RiskNeutral())
    loss = shortcuts.measure(case, PRICES, [SPAN.end])
    assert loss.unproven == 0 and abs(loss.worst) < 0.01


def test_the_largest_pglib_instance_of_a_zip_is_read(tmp_path):
    unit = {
        **{"power_output_minimum": 10, "power_output_maximum": 50, "power_output_t0": 0},
        **{f"ramp_{kind}_limit": 20 for kind in ("up", "down", "startup", "shutdown")},
        **{"time_up_minimum": 2, "time_down_minimum": 3, "time_up_t0": 0, "time_down_t0": 5},
        **{"must_run": 0, "unit_on_t0": 0},
        "startup": [{"lag": 3, "cost": 100}, {"lag": 8, "cost": 150}],
        "piecewise_production": [{"mw": 10, "cost": 300}, {"mw": 50, "cost": 1500}],
    }
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as files:
        for names in ("ab", "abc", "a"):
            files.writestr(
                f"{names}.json", json.dumps({"thermal_generators": dict.fromkeys(names, unit)})
            )
    genco = pglib(tmp_path / "all.zip")
    assert genco.unit_names == ("a", "b", "c")
    assert (genco.units[0].initial_h, genco.units[0].startup_cost_by_hours_off) == (-5, ((8, 150),))
    (tmp_path / "one.json").write_text('{"thermal_generators": {"a": {}}}')
    with pytest.raises(DataError, match=r"one\.json: not a pglib-uc instance.*startup"):
        pglib(tmp_path / "one.json")


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_the_best_of_all_legal_schedules(seed):
    rng = np.random.default_rng(seed)
    up, down, prices = int(rng.integers(1, 5)), int(rng.integers(1, 5)), rng.normal(52, 30, 10)
    unit = ThermalUnit(
        name="U",
        min_mw=2,
        max_mw=5,
        linear_cost=50,
        fixed_cost=7,
        startup_cost=30,
        shutdown_cost=9,
        min_up_h=up,
        min_down_h=down,
    )

    def profit(on):
        spells = [(state, len(list(hours))) for state, hours in itertools.groupby((0,) * 9 + on)]
        if any(hours < (up if state else down) for state, hours in spells[:-1]):
            return -np.inf
        running = np.maximum(2 * (prices - 50), 5 * (prices - 50)) - 7
        return running @ on - sum(30 if state else 9 for state, _ in spells[1:])

    best = max(map(profit, itertools.product((0, 1), repeat=10)))
    assert worth.best_profit(unit, prices) == pytest.approx(best)


def test_the_worth_of_orders_and_lookahead_is_printed(tmp_path, capsys):
    path = str(write_csv(synthetic_prices("2023-11-01", "2024-01-02"), tmp_path / "synthetic.csv"))
    assert worth.main(["--prices", path, "--years", "2024"]) == 0
    rows = [
        line.split(" | ")
        for line in capsys.readouterr().out.splitlines()
        if line.startswith("| 2024-01-01 to")
    ]
    assert len(rows) == 2 + 6
    # Hindsight sees both days, so it finds the optimum.
    assert {row[-1] for row in rows[2:-1]} - {"- |"} == {"100.00% |"}
    assert worth.main(["--prices", path, "--years", "2020"]) == 1
    assert "no prices of 2020" in capsys.readouterr().err


def test_a_multiplied_fleet_keeps_each_copys_futures_to_its_own_units():
    genco = multiplied(coal_and_gas(), 3)
    assert (len(genco.units), len(genco.contracts)) == (18, 18)
    assert genco.futures[-1].units == ("T3/2", "T4/2")
    assert genco.units[6].linear_cost == pytest.approx(42.55 * 1.01)


def test_the_command_prints_every_growth_figure(capsys):
    assert main(["--days", "1", "--cases", "scenarios", "days", "periods", "units", "memory"]) == 0
    out = capsys.readouterr().out
    assert "synthetic prices" in out and "skipped" not in out
    assert out.count(" times the ") == 3 and "500 scenarios" in out and " GB" in out


def test_each_feature_is_timed_against_a_simple_day(capsys, monkeypatch):
    monkeypatch.setattr(features, "fleets", lambda: [features.Fleet("One", ramped(1))])
    monkeypatch.setattr(features, "RUN_DAYS", 1)
    assert main(["--days", "1", "--cases", "orders", "impact", "lookahead", "curves"]) == 0
    out = capsys.readouterr().out
    (row,) = (line for line in out.splitlines() if line.startswith("| One"))
    assert len([float(cell) for cell in row.split("|")[2:-1]]) == 8
    assert "Reading curves: skipped" in out


@pytest.mark.parametrize("option", ["--prices", "--pglib", "--against"])
def test_a_missing_path_is_one_line(capsys, tmp_path, option):
    assert main([option, str(tmp_path / "none.csv")]) == 1
    error = capsys.readouterr().err
    assert error.count("\n") == 1 and "none.csv" in error
