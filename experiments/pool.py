"""Worker processes for solving, with one solver and BLAS thread each.

Each is a newly spawned interpreter: a forked HiGHS can hang, and threads cannot share it. Unlike
the standard library's pools, these workers report as they go, do not import the caller's script,
end with their parent however it ends, and a crash costs only the task that crashed.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO, Any, TypeVar

from gencosim.experiments.usercode import Parcel, describe_error
from gencosim.market.errors import GencosimError, GencosimWarning, InputError

Item = TypeVar("Item")
Value = TypeVar("Value")
Send = Callable[[Any], None]
Task = Callable[[Send], Any]
"""It may call its argument to report to the parent."""
Listener = Callable[[int, Any], None]
"""It gets a task's position, and a value."""

_THREAD_SETTINGS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMEXPR_NUM")
# The pipes move off the standard streams first, so that nothing printed can get into them.
_START = (
    "import os; pipes = os.dup(0), os.dup(1); os.dup2(os.open(os.devnull, os.O_RDONLY), 0); "
    "os.dup2(2, 1); from gencosim.experiments.pool import _serve; _serve(*pipes)"
)


def debugging() -> bool:
    return os.environ.get("GENCOSIM_DEBUG", "") not in ("", "0")


def job_count(jobs: int | None) -> int:
    if jobs is None:
        own = getattr(os, "sched_getaffinity", None)
        return len(own(0)) if own else os.cpu_count() or 1
    if type(jobs) is not int or jobs < 0:
        raise InputError(f"jobs must be a whole number, 0 or more, not {jobs!r}")
    return jobs


def _plain(error: BaseException) -> GencosimError:
    """The error without what may not cross to another process: its cause and its result."""
    if debugging():
        traceback.print_exception(error)
    if isinstance(error, GencosimError):
        own = next(kind for kind in type(error).__mro__ if kind.__module__ == InputError.__module__)
        plain: GencosimError = own(str(error))
        return plain
    return GencosimError(describe_error(error))


def _received(pipe: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _serve(read_fd: int, write_fd: int) -> None:
    parcels: queue.SimpleQueue[Parcel] = queue.SimpleQueue()
    pipe = os.fdopen(write_fd, "wb")

    def listen() -> None:
        for parcel in _received(os.fdopen(read_fd, "rb")):
            parcels.put(parcel)
        os._exit(0)

    def send(value: object, last: bool = False) -> None:
        try:
            pickle.dump((last, pickle.dumps(value)), pipe)
            pipe.flush()
        except OSError:
            os._exit(0)

    warnings.simplefilter("ignore", GencosimWarning)  # The parent has the same inputs to warn of.
    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            with parcels.get().opened() as task:
                send(task(send), last=True)
        except BaseException as error:
            send(_plain(error), last=True)


class _Worker:
    def __init__(self, events: "queue.SimpleQueue[tuple[_Worker, bool, bytes | None]]") -> None:
        env = os.environ | {f"{name}_THREADS": "1" for name in _THREAD_SETTINGS}
        env["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        # A strategy that loops over a set of names should bid the same in every run.
        env["PYTHONHASHSEED"] = "0"
        self.task: int | None = None
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=env,
            # Ctrl-C is for the parent alone, which then stops its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._listen, args=(events,), daemon=True).start()

    def _listen(self, events: "queue.SimpleQueue[tuple[_Worker, bool, bytes | None]]") -> None:
        assert self.process.stdout is not None
        with self.process.stdout as pipe:
            for last, data in _received(pipe):
                events.put((self, last, data))
        events.put((self, True, None))

    def give(self, number: int, parcel: Parcel) -> None:
        assert self.process.stdin is not None
        self.task = number
        with suppress(OSError):  # If it has died, its listener says so.
            pickle.dump(parcel, self.process.stdin)
            self.process.stdin.flush()

    def stop(self) -> int:
        assert self.process.stdin is not None
        self.process.kill()
        with suppress(OSError):
            self.process.stdin.close()
        return self.process.wait()

    def cause_of_death(self) -> GencosimError:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        code = self.stop()
        how = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
        return GencosimError(f"its process {how}" + "; memory may have run out" * (code == -9))


def _run_here(task: Task, send: Send) -> Any:
    raised: list[Exception] = []

    def report(value: object) -> None:
        try:
            send(value)
        except Exception as error:
            raised.append(error)
            raise

    try:
        try:
            parcel = Parcel.of(task)
        except pickle.PicklingError:
            return task(report)
        with parcel.opened() as copy:
            return copy(report)
    except Exception as error:
        if raised:  # The listener's own failure is not the task's.
            raise raised[0] from None
        return _plain(error)


def run_tasks(
    tasks: Iterable[Task], *, jobs: int | None, on_report: Listener, on_end: Listener
) -> None:
    """Run every task. `on_end` gets what each returned, or its failure as a `GencosimError`.

    With `jobs=0` they run in this process, as does any task that pickle cannot carry.
    """
    jobs = job_count(jobs)
    here: list[tuple[int, Task]] = []

    def parcels() -> Iterator[tuple[int, Parcel]]:
        for number, task in enumerate(tasks):
            try:
                yield number, Parcel.of(task)
            except pickle.PicklingError:
                here.append((number, task))

    if jobs:
        run_parcels(parcels(), jobs, on_report, on_end)
    for number, task in here if jobs else enumerate(tasks):
        on_end(number, _run_here(task, partial(on_report, number)))


def run_parcels(
    parcels: Iterator[tuple[int, Parcel]], jobs: int, on_report: Listener, on_end: Listener
) -> None:
    events: queue.SimpleQueue[tuple[_Worker, bool, bytes | None]] = queue.SimpleQueue()
    workers: list[_Worker] = []
    try:
        while True:
            idle = [worker for worker in workers if worker.task is None]
            starting = list(zip(range(jobs - len(workers) + len(idle)), parcels, strict=False))
            # All are started before any is given its task, which waits for it to be ready.
            for _ in starting[len(idle) :]:
                workers.append(_Worker(events))
                idle.append(workers[-1])
            for worker, (_, (number, parcel)) in zip(idle, starting, strict=False):
                worker.give(number, parcel)
            if all(worker.task is None for worker in workers):
                return
            try:
                worker, last, data = events.get(timeout=0.5)  # Windows sees Ctrl-C only between.
            except queue.Empty:
                continue
            value = worker.cause_of_death() if data is None else pickle.loads(data)
            if data is None:
                workers.remove(worker)
            if (number_ := worker.task) is not None:
                worker.task = None if last else number_
                (on_end if last else on_report)(number_, value)
    finally:
        for worker in workers:
            worker.stop()


def _apply(function: Callable[[Item], Value], item: Item, _: Send) -> Value:
    return function(item)


def parallel_map(
    function: Callable[[Item], Value],
    items: Iterable[Item],
    *,
    jobs: int | None = None,
    on_done: Callable[[], object] | None = None,
) -> list[Value]:
    """`function` of each item, in order, from `jobs` workers: by default one a core.

    The first failure stops the rest and is raised.
    """
    results: dict[int, Value] = {}

    def keep(number: int, value: Value) -> None:
        if isinstance(value, GencosimError):
            raise value
        results[number] = value
        if on_done is not None:
            on_done()

    tasks = (partial(_apply, function, item) for item in items)
    run_tasks(tasks, jobs=jobs, on_report=lambda *_: None, on_end=keep)
    return [results[number] for number in sorted(results)]
