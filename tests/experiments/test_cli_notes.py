"""Likely slips reach the user once, as plain notes."""

import warnings

import pytest
from studies import PARTS, command, rows, start_command, write_study

from gencosim import GencosimWarning
from gencosim.experiments import run_study

IDLE = '\n[[thermal]]\nname = "V"\nmin_mw = 10\nmax_mw = 100\nlinear_cost = 90\nmin_up_h = 500'
TWO = '[strategies.a]\ntype = "greedy"\n[strategies.b]\ntype = "hindsight"'


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, fleet=PARTS["fleet"] + IDLE, strategies=TWO)


def test_a_run_in_workers_says_each_note_once(study, tmp_path):
    _, told = start_command("run", study, "--out", tmp_path / "out", "--no-report").communicate()
    notes = [line[:28] for line in told.splitlines() if not line.endswith("6/6")]
    assert notes == [
        'note: thermal "V": min_up_h ',
        "note: a strategy without loo",
        'note: unit "V": never ran, t',
    ]
    [row] = rows(tmp_path / "out" / "causes.csv")
    assert (row["strategy"], row["loss_against_hindsight"]) == ("a", "0.0")
    assert len(rows(tmp_path / "out" / "sweep.csv")) == 2
    assert rows(tmp_path / "out" / "tuning.csv") == []


def test_a_study_in_python_warns_once(study):
    with warnings.catch_warnings(record=True, action="always", category=GencosimWarning) as caught:
        run_study(study, jobs=0)
    assert [str(each.message)[:9] for each in caught] == ['thermal "', "a strateg", 'unit "V":']


def test_a_frontier_has_them_among_its_notes(study, tmp_path, capsys, recwarn):
    options = ("--out", tmp_path / "out", "--jobs", 0, "--risk", "cvar", "--points", 2)
    write_study(tmp_path, fleet=PARTS["fleet"] + IDLE, strategies="")
    status, shown, told = command(capsys, "frontier", study, *options)
    assert status == 0 and (shown + told).count('thermal "V": min_up_h') == 1
    assert not [each for each in recwarn if each.category is GencosimWarning]


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"backtest": "[backtest]\nstart = 2024-01-11\nend = 2124-01-11"}, "20,000"),
        ({"scenarios": '[scenarios]\nmethod = "long.py:Long"'}, "history_days"),
    ],
)
def test_endless_spans_are_refused_before_any_price_is_made(tmp_path, capsys, parts, cause):
    (tmp_path / "long.py").write_text(
        "from gencosim.scenarios import ScenarioMethod\nclass Long(ScenarioMethod):\n"
        "    history_days = 10**7\n    def generate(self, past): ..."
    )
    study = write_study(tmp_path, market='[market]\nday_ahead = "synthetic"', **parts)
    status, _, told = command(capsys, "run", study, "--out", tmp_path / "out")
    assert status == 1 and cause in told and "20,000" in told
