"""Run folders: saving, resuming, and never mixing or overwriting."""

import errno
import json
import threading
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from studies import (
    PARTS,
    PROFITS,
    RISING,
    bid_days,
    edit,
    profits,
    rows,
    scenario_table,
    write_study,
)

from gencosim import DataError, GencosimError, InputError, backtest
from gencosim.experiments import load_run, load_study, run_study
from gencosim.experiments.runs import days, fingerprint
from gencosim.scenarios import History

ON = PARTS["strategies"]
DEAR = '\n[strategies.dear]\ntype = "mine.py:On"\nmarkup = 30'


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("BID_LOG", str(tmp_path / "log"))
    return tmp_path / "log"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def run(study, out=None, **options):
    return run_study(study, out, jobs=0, report=False, **options)


def saved(out):
    return sorted(out.glob("days/*/*.json.gz"))


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def stop_after(count):
    def progress(name, done, total):
        if done == count:
            raise KeyboardInterrupt

    return progress


def test_a_run_loads_back_as_the_backtest_it_was(tmp_path, out):
    study = load_study(
        write_study(tmp_path, strategies='[strategies.f]\ntype = "mine.py:Follower"')
    )
    run(study, out)
    loaded = load_run(out).results["f"]
    given = {"start": study.start, "end": study.end, "scenarios": study.scenarios, "name": "f"}
    direct = backtest(study.genco, study.strategies["f"], study.markets, **given)
    assert loaded.daily["profit"].tolist() == PROFITS
    pd.testing.assert_frame_equal(loaded.daily, direct.daily, check_exact=True)
    pd.testing.assert_frame_equal(loaded.dispatch, direct.dispatch, check_exact=True)
    assert loaded.bids("2024-01-12").units["U"].curves.steps(0) == [(-500, 10), (40, 90)]
    record = json.loads((out / "run.json").read_text())
    assert (record["format"], record["study"]) == (2, study.text)
    assert {Path(name).name for name in record["files"]} == {"mine.py", "prices.csv"}
    assert {"gencosim", "highspy", "python"} <= record["versions"].keys()


@pytest.mark.parametrize(
    ("kind", "expected", "bid_again"), [("On", PROFITS, [3, 4, 5]), ("Rising", RISING, range(6))]
)
def test_resuming_replays_only_what_may_keep_state(tmp_path, out, log, kind, expected, bid_again):
    study = write_study(tmp_path, strategies=ON.replace("On", kind))
    with pytest.raises(KeyboardInterrupt):
        run(study, out, progress=stop_after(3))
    with pytest.raises(DataError, match='"on" has only 3 of 6 days'):
        load_run(out)
    assert profits(load_run(out, partial=True)) == expected[:3]
    log.unlink()
    assert profits(run(study, out)) == expected
    assert bid_days(log) == list(bid_again)
    log.unlink()
    assert profits(run(study, out)) == expected and not bid_days(log)


def test_a_replay_that_differs_replaces_the_saved_days(tmp_path, out, monkeypatch):
    study = write_study(tmp_path, strategies=ON.replace("On", "Rising"))
    edit(tmp_path / "mine.py", "+= 10", '+= int(os.environ["STEP"])')
    monkeypatch.setenv("STEP", "10")
    with pytest.raises(KeyboardInterrupt):
        run(study, out, progress=stop_after(5))
    monkeypatch.setenv("STEP", "0")
    with pytest.raises(KeyboardInterrupt):
        run(study, out, progress=stop_after(2))
    assert profits(load_run(out, partial=True)) == PROFITS[:2] and len(saved(out)) == 2


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: b"\0" * 9]
)
def test_a_damaged_day_is_redone(tmp_path, out, log, damage):
    study = write_study(tmp_path)
    run(study, out)
    saved(out)[4].write_bytes(damage(saved(out)[4].read_bytes()))
    log.unlink()
    assert profits(run(study, out)) == PROFITS and bid_days(log) == [4, 5]


def test_a_full_disk_loses_nothing(tmp_path, out, monkeypatch):
    study, write = write_study(tmp_path), days.write_bytes

    def until_full(path, data):
        if len(saved(out)) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    with monkeypatch.context() as patch, pytest.raises(GencosimError, match=r"No space.*make room"):
        patch.setattr(days, "write_bytes", until_full)
        run(study, out)
    assert len(saved(out)) == 2
    assert profits(run(study, out)) == PROFITS


@pytest.mark.parametrize(
    ("file", "old", "new", "cause", "profit"),
    [
        ("study.toml", "cost = 40", "cost = 41", "the units, contracts or limits", 24000),
        ("study.toml", ':On"', ':On"\nmarkup = 30', "the strategy's settings", 2640),
        ("study.toml", "[backtest]", "[backtest]\nseed = 2", "the dates or the seed", 26400),
        ("study.toml", "count = 3", "count = 2", "the scenarios", 26400),
        ("study.toml", "[market]", "[market]\ntie_share = 0", "the market's settings", 26400),
        ("prices.csv", ",51\n", ",61\n", r"the prices or series changed \(.*prices.csv", 50400),
        ("mine.py", "on, self.markup", "on, 30", r"the Python files changed \(.*mine.py", 2640),
    ],
)
def test_changed_inputs_are_never_mixed(tmp_path, out, file, old, new, cause, profit):
    study = write_study(tmp_path)
    run(study, out)
    before = contents(out)
    edit(tmp_path / file, old, new)
    with pytest.raises(InputError, match=f"results of other inputs.*{cause}"):
        run(study, out)
    assert contents(out) == before
    assert profits(run(study, out, update=True))[0] == profit
    assert len(saved(out)) == 6


def test_a_changed_scenario_file_or_solver_is_noticed(tmp_path, out, monkeypatch):
    (tmp_path / "s.csv").write_text(scenario_table(50))
    study = write_study(tmp_path, scenarios='[scenarios]\nmethod = "file"\npath = "s.csv"')
    run(study, out)
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"highspy .* is now 99"):
        patch.setitem(fingerprint.versions(), "highspy", "99")
        run(study, out)
    (tmp_path / "s.csv").write_text(scenario_table(51))
    with pytest.raises(InputError, match=r"the scenarios changed \(.*s.csv\)"):
        run(study, out)


def test_comments_moves_and_further_strategies_are_no_change(tmp_path, log):
    run(write_study(tmp_path / "a"), tmp_path / "a" / "out")
    moved = (tmp_path / "a").rename(tmp_path / "b")
    log.unlink()
    study = write_study(moved, strategies=ON + " # cheap" + DEAR)
    assert list(run(study, moved / "out").results) == ["on", "dear"]
    assert len(bid_days(log)) == 6
    with pytest.raises(InputError, match='"dear" is no longer in the study'):
        run(write_study(moved), moved / "out")


def test_the_working_folder_is_no_change(tmp_path, out, monkeypatch):
    (tmp_path / "s.csv").write_text(scenario_table(50))
    study = write_study(tmp_path, scenarios='[scenarios]\nmethod = "file"\npath = "s.csv"')
    edit(tmp_path / "mine.py", "keeps_state = False", "uses_scenarios = False")
    run(study, out)
    monkeypatch.chdir(tmp_path)
    assert profits(run("study.toml", "out")) == PROFITS


def test_update_keeps_unchanged_runs_and_overwrite_none(tmp_path, out, log):
    study = write_study(tmp_path, strategies=ON + DEAR)
    run(study, out)
    edit(study, "markup = 30", "markup = 1")
    for option, count in (("update", 6), ("overwrite", 12)):
        log.unlink()
        assert profits(run(study, out, **{option: True}), "dear") == PROFITS
        assert len(bid_days(log)) == count


@pytest.mark.parametrize("name", ["daily.csv", "run.json", "report.html"])
def test_a_users_files_are_replaced_only_when_asked(tmp_path, out, name):
    study = write_study(tmp_path)
    out.mkdir()
    (out / name).write_text("mine")
    (out / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=f"already holds {name}"):
        run(study, out, update=True)
    assert (out / name).read_text() == "mine"
    run(study, out, overwrite=True)
    assert (out / "notes.txt").read_text() == "mine" and len(rows(out / "daily.csv")) == 6


def test_two_runs_cannot_write_one_folder(tmp_path, out):
    study, refused = write_study(tmp_path), []

    def intrude(name, done, total):
        if done == 2:
            with pytest.raises(InputError, match="another run is writing here") as raised:
                run(study, out, overwrite=True)
            refused.append(raised)

    assert profits(run(study, out, progress=intrude)) == PROFITS and refused


def test_a_newer_or_damaged_folder_is_refused(tmp_path, out):
    study = write_study(tmp_path)
    run(study, out)
    edit(out / "run.json", '"format": 2', '"format": 3')
    for attempt in (lambda: load_run(out), lambda: run(study, out, overwrite=True)):
        with pytest.raises(DataError, match=r"has format 3.*upgrade gencosim"):
            attempt()
    edit(out / "run.json", '"format": 3', '"format": ')
    with pytest.raises(DataError, match="damaged"):
        run(study, out)
    assert profits(run(study, out, overwrite=True)) == PROFITS


def test_one_failed_run_loses_nothing_else(tmp_path, out):
    study = write_study(tmp_path, strategies=ON + "\nfails_on = 2" + DEAR)
    cause = r'strategy "on" on 2024-01-13: RuntimeError: no bids today \(mine.py, line \d+\)'
    with pytest.raises(GencosimError, match=cause + r" \(2 of 6 days are kept\)") as raised:
        run(study, out)
    assert profits(raised.value.result) == PROFITS[:2]
    assert [row["strategy"] for row in rows(out / "daily.csv")] == ["on"] * 2 + ["dear"] * 6
    assert "no bids today" in (out / "verdict.txt").read_text()


def test_each_run_of_a_sweep_starts_from_a_fresh_strategy(tmp_path):
    sweep = "[sweep]\nseeds = [1, 2]"
    study = load_study(write_study(tmp_path, strategies=ON.replace("On", "Rising"), sweep=sweep))
    study.strategies["on"].unpicklable = lambda: None
    comparison = run_study(study, jobs=2)
    assert profits(comparison, "on (seed=1)") == profits(comparison, "on (seed=2)") == RISING
    study.strategies["on"].uncopyable = threading.Lock()
    with pytest.raises(GencosimError, match="each run needs its own copy"):
        run(study)


def test_strategies_share_scenarios(tmp_path, monkeypatch):
    study = load_study(
        write_study(tmp_path, strategies='[strategies.a]\ntype = "mine.py:Follower"')
    )
    made, generate = [], History.generate
    monkeypatch.setattr(History, "generate", lambda *args: made.append(1) or generate(*args))
    twins = dict.fromkeys("ab", study.strategies["a"])
    comparison = run(replace(study, strategies=twins, seed=918))
    assert profits(comparison, "a") == profits(comparison, "b") == PROFITS and len(made) == 6


def test_accounts_and_orders_have_a_row_for_each_unit_and_day(tmp_path, out):
    run(write_study(tmp_path), out)
    units = [row for row in rows(out / "accounts.csv") if row["name"] == "U"]
    assert [float(row["profit"]) for row in units] == PROFITS
    assert sum(float(row["profit"]) for row in rows(out / "accounts.csv")) == sum(PROFITS)
    assert [(row["unit"], row["kind"]) for row in rows(out / "orders.csv")] == [("U", "simple")] * 6
