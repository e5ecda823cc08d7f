"""A run folder of format 1 must always open. Never write `format_1` again: it stands for users'.

It holds two days of one unit, which sells 100 MW that cost 40 EUR/MWh and emit 0.5 kg/MWh of SO2,
at synthetic prices of 51 and 52 EUR/MWh.
"""

import shutil
from pathlib import Path

from studies import PROFITS, command, profits, rows, write_study

from gencosim.experiments import load_run

FORMAT_1 = Path(__file__).with_name("format_1")


def test_format_1_loads():
    comparison = load_run(FORMAT_1)
    result = comparison.results["neutral"]
    assert result.synthetic and result.breaches("so2_kg") == 2
    assert result.daily[["profit", "so2_kg"]].to_numpy().tolist() == [[26400, 1200], [28800, 1200]]
    assert result.dispatch["output_mw"].tolist() == [100] * 48
    assert result.bids("2024-01-12").units["U"].curves.steps(0) == [(-500, 10), (40, 90)]
    assert comparison.summary().loc["neutral", "profit"] == 55200


def test_format_1_gives_a_report(tmp_path, capsys):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    assert command(capsys, "report", folder)[0] == 0
    assert len(rows(folder / "dispatch.csv")) == 48
    assert "55,200" in (folder / "report.html").read_text(encoding="utf-8")
    assert '"format": 1' in (folder / "run.json").read_text(encoding="utf-8")


def test_a_study_run_into_format_1_loses_nothing_unasked(tmp_path, capsys):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    run = ("run", write_study(tmp_path), "--out", folder, "--jobs", "0")
    code, *said = command(capsys, *run)
    assert code != 0 and "earlier gencosim (format 1)" in "".join(said)
    assert profits(load_run(folder), "neutral") == [26400, 28800]
    assert command(capsys, *run, "--update")[0] == 0
    assert profits(load_run(folder)) == PROFITS


def test_a_users_file_under_a_newer_tables_name_is_kept(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("gencosim.experiments.runs.execute.write_pictures", lambda *_: None)
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    (folder / "accounts.csv").write_text("mine")
    for words in (("report",), ("run", write_study(tmp_path), "--update", "--out")):
        code, _, error = command(capsys, *words, folder)
        assert code == 1 and "accounts.csv" in error
    assert (folder / "accounts.csv").read_text() == "mine" and len(rows(folder / "daily.csv")) == 2
