"""Links, files that a spreadsheet holds open, and text that looks like a formula."""

import csv
import errno
import os
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from studies import PROFITS, command, edit, profits, rows, write_study

from gencosim import GencosimError, InputError
from gencosim.experiments import run_study
from gencosim.experiments.runs import execute
from gencosim.experiments.runs.disk import remove, write_bytes, writing_in
from gencosim.experiments.runs.tables import write_csv

needs_links = pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege there")


def run(study, out, **options):
    return run_study(study, out, jobs=0, report=False, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@needs_links
def test_a_link_in_a_files_place_is_replaced_not_followed(tmp_path):
    study, out, mine = write_study(tmp_path), tmp_path / "out", tmp_path / "mine.txt"
    run(study, out)
    mine.write_text("mine")
    for path in [*out.glob("*.*[vtn]"), *out.glob("days/*/*")]:
        path.with_name(f".part-{path.name}").symlink_to(mine)
        if path.name != "run.json":
            path.unlink()
            path.symlink_to(mine)
    assert profits(run(study, out)) == PROFITS
    assert mine.read_text() == "mine" and not any(path.is_symlink() for path in out.rglob("*"))


@needs_links
@pytest.mark.parametrize("place", ["days", "days/*", "figures", ".gencosim.lock"])
def test_a_link_in_a_folders_place_is_refused_and_nothing_changes(tmp_path, place):
    study, out = write_study(tmp_path), tmp_path / "out"
    run(study, out)
    (out / "figures").mkdir()
    [path] = out.glob(place)
    path.symlink_to(path.rename(tmp_path / "outside"))
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"{path.name}: this is a link"):
        run(study, out, overwrite=True)
    assert contents(tmp_path) == before


@needs_links
def test_the_named_folder_may_be_a_link_and_hold_the_users_own(tmp_path):
    (tmp_path / "real").mkdir()
    (out := tmp_path / "out").symlink_to(tmp_path / "real")
    (out / "data").symlink_to(tmp_path)
    assert profits(run(write_study(tmp_path), out)) == PROFITS
    for attempt in (lambda p: write_bytes(p, b""), lambda p: remove([p])):
        with pytest.raises(InputError, match="data: this is a link"), writing_in(out):
            attempt(out / "data" / "study.toml")


@pytest.fixture
def open_in_excel(monkeypatch):
    """As on Windows, the file can be neither renamed, replaced nor deleted."""

    def guarded(held, call, *paths, **options):
        if held in map(Path, paths):
            raise PermissionError(errno.EACCES, "in use", str(paths[0]), None, str(paths[-1]))
        return call(*paths, **options)

    def hold(held):
        for name in ("replace", "unlink"):
            monkeypatch.setattr(os, name, partial(guarded, held, getattr(os, name)))

    return hold


def test_a_run_stops_at_an_open_table_with_nothing_lost(tmp_path, open_in_excel):
    study, out = write_study(tmp_path), tmp_path / "out"
    run(study, out)
    before = contents(out)
    open_in_excel(out / "summary.csv")
    edit(study, "cost = 40", "cost = 41")
    with pytest.raises(GencosimError, match=r"out.summary.csv: cannot be written.*close it"):
        run(study, out, update=True)
    assert contents(out) == before


def test_a_report_writes_all_but_the_open_table(tmp_path, open_in_excel, capsys, monkeypatch):
    out, drawn = tmp_path / "out", []
    run(write_study(tmp_path), out)
    (out / "dispatch.csv").unlink()
    open_in_excel(out / "daily.csv")
    monkeypatch.setattr(execute, "write_pictures", lambda *given: drawn.append(given))
    code, _, error = command(capsys, "report", out)
    assert code == 1 and f"{out / 'daily.csv'}: cannot be written" in error
    assert len(rows(out / "dispatch.csv")) == 6 * 24 and drawn


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_text_stays_text_however_a_spreadsheet_splits_it(tmp_path, separator):
    names = ["=1", " @a", "a;=1+1;b", "a\t+1", "a; -1", 'a;"=1"', "a\n=1", "a\r=1", "a,=1", "\t=1"]
    frame = pd.DataFrame({"first": names, "x;=1": 1.5, "last": names})
    write_csv(tmp_path / "t.csv", [frame])
    with open(tmp_path / "t.csv", newline="") as file:
        cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' \t"').startswith(tuple("=+-@"))]


def test_ordinary_text_and_numbers_are_left_alone(tmp_path):
    frame = pd.DataFrame({"name": ["hedge (mw=-100); a-b"], "profit": [-5.5]})
    write_csv(tmp_path / "t.csv", [frame])
    assert rows(tmp_path / "t.csv") == [{"name": "hedge (mw=-100); a-b", "profit": "-5.5"}]
