"""A real Dask cluster on loopback."""

import os
import socket
import threading

import pytest
from studies import PARTS, PROFITS, RISING, bid_days, edit, profits, wait_for, write_study

from gencosim import GencosimError, InputError
from gencosim.experiments import load_study, run_study
from gencosim.experiments.runs import cluster

distributed = pytest.importorskip("distributed")


def test_a_killed_worker_changes_no_number(tmp_path, monkeypatch):
    log, hold, home = tmp_path / "log", tmp_path / "hold", tmp_path / "home"
    strategies = PARTS["strategies"].replace("On", "Rising")
    path = write_study(
        home, strategies=strategies + '\n[strategies.bad]\ntype = "mine.py:On"\nfails_on = 1'
    )
    (home / "steps.py").write_text("STEP = 10")
    edit(home / "mine.py", "self.markup += 10", "import steps; self.markup += steps.STEP")
    study = load_study(path)
    with pytest.raises(GencosimError):
        run_study(study, tmp_path / "local", jobs=0, report=False)
    home.rename(tmp_path / "out of the workers' reach")

    hold.touch()
    monkeypatch.setenv("HOLD", str(hold))
    monkeypatch.setenv("BID_LOG", str(log))
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            local_directory=tmp_path / "dask",
            scheduler_kwargs={"dashboard": False},
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        [pid] = client.run(os.getpid).values()

        def kill_midway():
            wait_for(lambda: 4 in bid_days(log))
            os.kill(pid, 9)
            hold.unlink()

        killer = threading.Thread(target=kill_midway)
        killer.start()
        with pytest.raises(GencosimError, match='strategy "bad" on 2024-01-12') as raised:
            run_study(study, tmp_path / "out", scheduler=local.scheduler_address, report=False)
        killer.join()

        monkeypatch.setattr(cluster, "deciding_versions", lambda: {"numpy": "0.1"})
        with pytest.raises(GencosimError, match=r"a worker has numpy .*, not 0.1"):
            run_study(study, scheduler=local.scheduler_address)

        kept = local.scheduler.extensions
        wait_for(lambda: not kept["queues"].queues and not kept["events"]._events)

    assert bid_days(log).count(4) == 2
    assert profits(raised.value.result) == RISING
    assert profits(raised.value.result, "bad") == PROFITS[:1]
    for name in ("daily.csv", "dispatch.csv"):
        assert (tmp_path / "out" / name).read_bytes() == (tmp_path / "local" / name).read_bytes()


def test_a_scheduler_that_does_not_answer(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as silent, pytest.raises(InputError, match="no Dask scheduler answers"):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        run_study(write_study(tmp_path), tmp_path / "out", scheduler=address)
    assert not (tmp_path / "out").exists()
