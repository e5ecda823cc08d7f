"""`gencosim run` and `report`, as a user meets them."""

import signal
import sys
from importlib import metadata

import pytest
from studies import (
    PARTS,
    PROFITS,
    RISING,
    command,
    rows,
    start_command,
    wait_for,
    write_study,
)

ON = PARTS["strategies"]
QUICK = ("--jobs", 0, "--no-report")
TABLES = ("daily.csv", "dispatch.csv")


def test_help_and_version(capsys):
    assert command(capsys, "--version")[:2] == (0, f"gencosim {metadata.version('gencosim')}\n")
    status, shown, _ = command(capsys, "--help")
    assert status == 0 and all(name in shown for name in ("demo", "run", "bid", "report", "prices"))


def test_run_writes_the_tables(tmp_path, capsys):
    out = tmp_path / "out"
    status, shown, _ = command(capsys, "run", write_study(tmp_path), "--out", out, *QUICK)
    assert status == 0 and f"{sum(PROFITS):,}" in shown
    daily, dispatch = rows(out / "daily.csv"), rows(out / "dispatch.csv")
    assert [float(row["profit"]) for row in daily] == PROFITS
    assert daily[0]["day"] == "2024-01-11" and {"so2_kg", "nox_kg", "co2_t"} < daily[0].keys()
    assert len(dispatch) == 6 * 24
    assert list(dispatch[0].items())[:6] == [
        *[("strategy", "on"), ("time", "2024-01-11T00:00:00+01:00"), ("unit", "U")],
        *[("mode", "1"), ("output_mw", "100.0"), ("price", "51.0")],
    ]
    assert float(rows(out / "summary.csv")[0]["profit"]) == sum(PROFITS)


def test_the_repeated_hour_keeps_its_two_offsets(tmp_path, capsys):
    study = write_study(
        tmp_path,
        backtest="[backtest]\nstart = 2024-10-27\nend = 2024-10-27",
        market='[market]\nday_ahead = "synthetic"\nhistory_days = 3',
    )
    command(capsys, "run", study, "--out", tmp_path / "out", *QUICK)
    times = [row["time"][11:] for row in rows(tmp_path / "out" / "dispatch.csv")]
    assert len(times) == 25 and times[2:4] == ["02:00:00+02:00", "02:00:00+01:00"]


def test_names_stay_text_and_synthetic_prices_are_labelled(tmp_path, capsys):
    names = ["=1+1", "[bold]x[/red] :smile:", "../up"]
    study = write_study(
        tmp_path,
        market='[market]\nday_ahead = "synthetic"\nhistory_days = 3',
        strategies="\n".join(ON.replace(".on", f'."{name}"') for name in names),
        fleet=PARTS["fleet"].replace('"U"', '"@U"'),
    )
    out = tmp_path / "out"
    status, shown, _ = command(capsys, "run", study, "--out", out, *QUICK)
    assert status == 0 and "SYNTHETIC" in shown and all(name in shown for name in names)
    assert [row["strategy"] for row in rows(out / "summary.csv")] == ["'=1+1", *names[1:]]
    assert rows(out / "dispatch.csv")[0]["unit"] == "'@U"
    assert len(list((out / "days").iterdir())) == 3
    for table in out.glob("*.csv"):
        for row in rows(table):
            assert row["price_data"] == "synthetic"
            assert not any(cell.startswith(("=", "@")) for cell in row.values())


def test_an_error_is_one_line(tmp_path, capsys):
    study = write_study(tmp_path, fleet=PARTS["fleet"].replace("min_mw = 10", "min_mw = 400"))
    assert command(capsys, "run", study, "--out", tmp_path / "out") == (
        1,
        "",
        f'error: {study}: thermal "U": min_mw (400) is above max_mw (100)\n',
    )
    assert not (tmp_path / "out").exists()
    status, _, told = command(capsys, "run", write_study(tmp_path), "--out", study)
    assert status == 1 and "this is a file" in told
    status, _, told = command(capsys, "report", tmp_path)
    assert status == 1 and "not a run folder" in told and not list(tmp_path.glob(".*"))


def test_a_failure_shows_in_the_status_and_the_report(tmp_path, capsys):
    out = tmp_path / "out"
    study = write_study(tmp_path, strategies=ON + "\nsweep = { fails_on = [0, 99] }")
    status, shown, told = command(capsys, "run", study, "--out", out, *QUICK)
    assert status == 1 and f"{sum(PROFITS):,}" in shown
    assert 'error: strategy "on (fails_on=0)" on 2024-01-11: RuntimeError' in told
    before = (out / "daily.csv").read_bytes()
    (out / "daily.csv").unlink()
    study.unlink()
    assert command(capsys, "report", out)[0] == 1
    assert (out / "daily.csv").read_bytes() == before
    assert "no bids today" in (out / "report.html").read_text(encoding="utf-8")
    assert list(out.glob("figures/*.png"))
    (out / "figures" / "mine.png").touch()
    study = write_study(tmp_path, strategies=ON + "\nfails_on = 0")
    assert command(capsys, "run", study, "--out", out, "--jobs", 0, "--overwrite")[0] == 1
    assert [path.name for path in out.glob("figures/*")] == ["mine.png"]
    assert not (out / "report.html").exists() and not rows(out / "daily.csv")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_stopped_killed_and_resumed_in_parallel_gives_the_same_bytes(tmp_path, capsys):
    study = write_study(tmp_path, strategies=ON + '\n[strategies.rising]\ntype = "mine.py:Rising"')
    out, hold, log = tmp_path / "out", tmp_path / "hold", tmp_path / "log"
    command(capsys, "run", study, "--out", tmp_path / "unbroken", *QUICK)
    hold.touch()
    for jobs, stop, status in ((1, signal.SIGINT, 130), (2, signal.SIGKILL, -9)):
        process = start_command("run", study, "--out", out, "--jobs", jobs, HOLD=hold, BID_LOG=log)
        wait_for(lambda jobs=jobs: len(list(out.glob("days/*/2*"))) == 3 * jobs)
        process.send_signal(stop)
        # The workers hold standard error open, so this returns only once they have gone too.
        _, told = process.communicate(timeout=120)
        assert process.returncode == status and "Traceback" not in told
        assert stop != signal.SIGINT or "run the same command to carry on" in told
    assert command(capsys, "run", study, "--out", out, "--jobs", 2, "--no-report")[0] == 0
    assert [float(row["profit"]) for row in rows(out / "daily.csv")] == PROFITS + RISING
    for name in TABLES:
        assert (out / name).read_bytes() == (tmp_path / "unbroken" / name).read_bytes()
