"""A run folder of format 1 must always open whole. Never write `format_1` again.

Commit 3d0e2df wrote `format_1/run` from `format_1/study.toml`, on synthetic prices: a coal unit
that trips, a derated combined cycle, three contracts, all three markets and two sweeps, over a day
of 24 hours, one of 23 and one of 100 quarter-hours. `format_1/tables` holds the tables that it
wrote there, and the bids and the units' states as it read them back.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from gencosim.experiments import load_run, load_study
from gencosim.experiments.cli import main

FORMAT_1 = Path(__file__).with_name("format_1")
TABLES = ["daily", "dispatch", "flags", "summary", "monthly", "energy", "differences", "promises"]
WORDING = ["against_best", "conclusion"]


def assert_holds_the_released(name, found):
    """Further columns are welcome."""
    released = pd.read_csv(FORMAT_1 / "tables" / f"{name}.csv.gz")
    assert len(released) > 0
    kept = released.columns.drop(WORDING, errors="ignore")
    pd.testing.assert_frame_equal(
        found[kept].reset_index(drop=True), released[kept], check_dtype=False, rtol=1e-9, atol=1e-6
    )


@pytest.fixture(scope="module")
def days():
    results = load_run(FORMAT_1 / "run").results
    return [(name, result, day) for name, result in results.items() for day in result.days]


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A copy of the folder, after `gencosim report`."""
    folder = shutil.copytree(FORMAT_1 / "run", tmp_path_factory.mktemp("stored") / "run")
    save = Figure.savefig
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as ended:
        # Every figure is built from the stored days, but painting them would take 15 seconds.
        patch.setattr(Figure, "savefig", lambda _, *a, **k: save(Figure(figsize=(1, 1)), *a, **k))
        main(["report", str(folder)])
    assert ended.value.code == 0
    return folder


def test_every_day_is_there(days):
    assert sorted(day.day.periods for _, _, day in days) == [23] * 5 + [24] * 5 + [100] * 5
    assert all(result.synthetic for _, result, _ in days)
    assert all(result.hindsight == name.startswith("hindsight") for name, result, _ in days)


@pytest.mark.parametrize(
    ("name", "frame"), [("bids", "steps_frame"), ("schedule", "schedule_frame")]
)
def test_the_bids_are_those_submitted(days, name, frame):
    found = pd.concat(
        getattr(result.bids(day.day.date), frame)(day.day).assign(strategy=strategy)
        for strategy, result, day in days
    )
    assert_holds_the_released(name, found.assign(time=found["time"].map(str)))


def test_the_units_states_are_kept(days):
    rows = [
        {"strategy": name, "day": str(day.day), "when": when, "unit": unit}
        | {key: getattr(state, key) for key in ("mode", "mode_h", "on_h", "output_mw")}
        for name, _, day in days
        for when in ("opening", "closing")
        for unit, state in zip(day.units, getattr(day, when), strict=True)
    ]
    assert_holds_the_released("states", pd.DataFrame(rows))


@pytest.mark.parametrize("name", TABLES)
def test_report_writes_the_released_tables(reported, name):
    assert_holds_the_released(name, pd.read_csv(reported / f"{name}.csv"))


def test_report_writes_the_page_and_leaves_the_days_as_they_were(reported):
    page = (reported / "report.html").read_text("utf-8")
    assert "Carbón 1" in page and "96,819" in page and "synthetic" in page
    assert "multi-stage (spring)" in (reported / "verdict.txt").read_text("utf-8")
    for file in (FORMAT_1 / "run").rglob("*.gz"):
        assert (reported / file.relative_to(FORMAT_1 / "run")).read_bytes() == file.read_bytes()
    assert (
        load_run(reported)
        .summary()["profit"]
        .equals(load_run(FORMAT_1 / "run").summary()["profit"])
    )


def test_its_study_still_names_the_same_runs():
    names = {name.rpartition(" (")[0] for name in load_run(FORMAT_1 / "run").results}
    assert set(load_study(FORMAT_1 / "study.toml").strategies) == names
