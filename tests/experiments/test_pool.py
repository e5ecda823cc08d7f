"""Worker processes, and users' files in them."""

import os
import pickle
from functools import partial

import pytest

from gencosim import GencosimError, InputError
from gencosim.experiments.pool import parallel_map, run_tasks
from gencosim.experiments.usercode import Parcel, load_module
from gencosim.market.synthetic import synthetic_prices

TASKS = """
import os
from tools.numbers import FACTOR

calls = []

def task(value, send):
    print("noise")
    calls.append(value)
    send(len(calls))
    if value == "crash":
        os._exit(3)
    return FACTOR / value, os.environ.get("OPENBLAS_NUM_THREADS"), os.getpid()
"""


def tasks_in(folder, factor):
    (folder / "tools").mkdir(parents=True)
    (folder / "tools" / "numbers.py").write_text(f"FACTOR = {factor}")
    (folder / "tasks.py").write_bytes(TASKS.encode("utf-16"))
    return load_module(folder / "tasks.py")


def test_a_crash_or_an_error_costs_only_its_own_task(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    task = tasks_in(tmp_path / "a", 12).task
    (tmp_path / "a").rename(tmp_path / "moved")
    reports, ends = {}, {}
    tasks = [partial(task, value) for value in (4, 0, "crash", 6)]
    run_tasks(tasks, jobs=1, on_report=reports.__setitem__, on_end=ends.__setitem__)
    assert ends[0][:2] == (3, "1") and ends[3][0] == 2 and os.getpid() != ends[0][2] != ends[3][2]
    assert str(ends[1]) == "ZeroDivisionError: division by zero (tasks.py, line 13)"
    assert str(ends[2]) == "its process ended with status 3"
    assert reports == dict.fromkeys(range(4), 1), "no task meets another's global variables"


def test_map_keeps_the_order_and_raises_a_failure():
    done = []
    assert parallel_map(abs, [-3, 2, -1], jobs=1, on_done=lambda: done.append(1)) == [3, 2, 1]
    assert len(done) == 3
    assert parallel_map(lambda n: -n, [1, 2], jobs=2) == [-1, -2]
    with pytest.raises(GencosimError, match="TypeError"):
        parallel_map(abs, ["a"], jobs=0)
    with pytest.raises(InputError, match="jobs must be"):
        parallel_map(abs, [1], jobs=-1)


def test_two_studies_may_have_helpers_of_one_name(tmp_path):
    assert [tasks_in(tmp_path / str(n), n).FACTOR for n in (1, 2)] == [1, 2]


def test_a_neighbour_cannot_shadow_an_installed_module(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit")
    (tmp_path / "json.py").write_text(
        "import json, numpy\nvalue = json.dumps(int(numpy.sum([1, 2])))"
    )
    assert load_module(tmp_path / "json.py").value == "3"


def test_prices_stay_read_only_on_their_way():
    with Parcel.of(synthetic_prices("2024-01-01", "2024-01-01")).opened() as prices:
        assert not prices.days[0].values.flags.writeable


def test_a_class_of_the_running_script_is_not_sent(monkeypatch):
    kind = type("InScript", (), {"__module__": "__main__"})
    monkeypatch.setattr("__main__.InScript", kind, raising=False)
    with pytest.raises(pickle.PicklingError, match="running script"):
        Parcel.of(kind())
