"""Running tasks on a Dask cluster, with no file system in common.

A Dask worker runs tasks in threads, which HiGHS cannot share. So each task starts a process of
our own there, and relays its reports through a queue on the scheduler.
"""

import logging
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from gencosim.experiments.pool import Listener, Task, run_parcels
from gencosim.experiments.runs.fingerprint import deciding_versions
from gencosim.experiments.usercode import Parcel
from gencosim.market.errors import GencosimError, InputError

_CONNECT_S = 10
_QUEUE_LENGTH = 64
_ABANDONED_S = 120
"""A task whose reports nobody takes for this long gives up: its client was killed."""
_CONNECTING = threading.Lock()
"""A worker's threads share one client, which ignores `close` until it has connected."""


def _on_worker(number: int, parcel: Parcel, name: str, versions: dict[str, str]) -> None:
    import distributed

    with _CONNECTING:
        reports, wanted = distributed.Queue(name), distributed.Event(name)
    # The scheduler keeps a queue until all who opened it have closed it, which a killed worker
    # never would. Closed at once, it still serves, and lasts just as long as the client holds it.
    reports.close()

    def put(last: bool, value: object) -> None:
        if not wanted.is_set():
            raise GencosimError("the run was stopped")
        reports.put(pickle.dumps((number, last, value)), timeout=_ABANDONED_S)

    here = deciding_versions()
    for package, same in versions.items():
        if here.get(package) != same:
            message = f"a worker has {package} {here.get(package)}, not {same}; install the same"
            return put(True, InputError(message))
    ends: list[object] = []
    run_parcels(iter([(0, parcel)]), 1, lambda _, v: put(False, v), lambda _, v: ends.append(v))
    put(True, ends[0])


@contextmanager
def connected(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask; install gencosim with its extra, dask") from None
    try:
        if not address.strip():  # Dask would start a cluster of its own.
            raise ValueError("the address is empty")
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f'no Dask scheduler answers at "{address}": {error}') from None
    try:
        yield client
    finally:
        # Closing a client whose scheduler has gone logs a traceback that tells nothing new.
        log = logging.getLogger("distributed.client")
        disabled, log.disabled = log.disabled, True
        with suppress(Exception):
            client.close()
        log.disabled = disabled


@contextmanager
def _answering() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise GencosimError(
            f"the Dask scheduler was lost ({type(error).__name__}); finished days are kept, so run "
            "the same command again"
        ) from error


def _take(reports: Any) -> list[bytes]:
    # Waiting with a timeout makes the scheduler log an error each time that it passes.
    taken: list[bytes] = reports.get(batch=True)
    if not taken:
        time.sleep(0.1)
    return taken


def run_on_cluster(
    client: Any, tasks: Iterable[Task], *, on_report: Listener, on_end: Listener
) -> None:
    """As `run_tasks`. Dask restarts the task of a lost worker, which then repeats its reports."""
    import cloudpickle  # type: ignore[import-untyped]
    import distributed

    name = f"gencosim-{uuid.uuid4().hex}"
    with _answering():
        reports = distributed.Queue(name, client=client, maxsize=_QUEUE_LENGTH)
        wanted = distributed.Event(name, client=client)
        wanted.set()
    futures = {}
    try:
        for number, task in enumerate(tasks):
            try:
                parcel = Parcel.of(task, cloudpickle.Pickler)
            except pickle.PicklingError as error:
                on_end(number, InputError(f"it cannot be sent to a cluster: {error}"))
                continue
            # As one object, which Dask does not look into.
            work = partial(_on_worker, number, parcel, name, deciding_versions())
            with _answering(), warnings.catch_warnings():
                # Scattered data would die with its worker; in the graph it can be sent again.
                warnings.filterwarnings("ignore", "Sending large graph")
                futures[number] = client.submit(work, key=f"{name}-{number}")
        while futures:
            with _answering():
                # Looked up first, so that a failed task's last days are among those taken.
                lost = [
                    n for n, future in futures.items() if future.status in ("error", "cancelled")
                ]
                taken = _take(reports)
            for number, last, value in map(pickle.loads, taken):
                if number in futures:
                    (on_end if last else on_report)(number, value)
                    if last:
                        futures.pop(number)
            for number in futures.keys() & lost:
                on_end(number, _failure(futures.pop(number)))
    finally:
        with suppress(Exception):
            wanted.clear()  # Stops any task still going, and deletes the event.
            reports.close()


def _failure(future: Any) -> GencosimError:
    try:
        error = future.exception()
    except BaseException as cancelled:
        error = cancelled
    return GencosimError(f"the cluster could not run it: {type(error).__name__}: {error}")
