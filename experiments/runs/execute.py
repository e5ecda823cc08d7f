"""`run_study`: every run of a study, each day saved as it ends."""

import os
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.pool import job_count, run_tasks
from gencosim.experiments.runs.cluster import connected, run_on_cluster
from gencosim.experiments.runs.disk import writing_in
from gencosim.experiments.runs.fingerprint import Fingerprint
from gencosim.experiments.runs.folder import claim, read_results
from gencosim.experiments.runs.manifest import Entry, Manifest
from gencosim.experiments.runs.outputs import write_pictures, write_tables
from gencosim.experiments.runs.work import Work
from gencosim.experiments.study import Study, load_study
from gencosim.market.errors import GencosimError, GencosimWarning
from gencosim.strategy import Strategy

Progress = Callable[[str, int, int], object]


class Outcome(NamedTuple):
    comparison: Comparison
    manifest: Manifest
    unfinished: list[str]


def _run_missing(
    study: Study,
    folder: Path,
    held: Manifest,
    prints: list[Fingerprint],
    runner: Callable[..., None],
    progress: Progress,
) -> None:
    saved = [entry.saved(folder) for entry in held.runs]
    for run, days in zip(study.runs, saved, strict=True):
        progress(run.name, days.count, len(run.days))
    todo = [number for number, days in enumerate(saved) if not days.complete]
    if study.markets.intraday or study.markets.reserve:
        # Those that bid in the later markets take longest, and should not start last.
        todo.sort(key=lambda n: type(study.runs[n].strategy).bid_reserve is Strategy.bid_reserve)
    uses = Counter(id(part) for run in study.runs for part in (run.strategy, run.scenarios))

    def tasks() -> Iterator[Work]:
        for number in todo:
            run, made = study.runs[number], prints[number]
            saved[number].drop_rest()
            finished = [] if made.keeps_state else list(saved[number])
            shared = uses[id(run.strategy)] > 1 or (
                not made.scenario_key and uses[id(run.scenarios)] > 1
            )
            yield Work(run, finished, made.scenario_key, shared)

    def on_day(task: int, report: tuple[int, bytes]) -> None:
        run = study.runs[todo[task]]
        saved[todo[task]].keep(*report)
        progress(run.name, report[0] + 1, len(run.days))

    def on_end(task: int, outcome: Any) -> None:
        if isinstance(outcome, GencosimError):
            entry = held.runs[todo[task]]
            where = f'strategy "{entry.name}"'
            entry.failure = f"{where}: " * (not str(outcome).startswith(where)) + str(outcome)
            held.write(folder)

    runner(tasks(), on_report=on_day, on_end=on_end)


def conclude(folder: Path, held: Manifest, *, tables: bool = True, report: bool = True) -> Outcome:
    """Read the saved days, and write what is made from them. Needs the lock."""
    comparison, unfinished = read_results(folder, held)
    locked = write_tables(folder, comparison, unfinished) if tables else []
    if report:
        write_pictures(folder, comparison, held, unfinished)
    if locked:
        raise locked[0]
    return Outcome(comparison, held, unfinished)


def execute(
    study: Study,
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    update: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    tables: bool = True,
    report: bool = True,
    demo: bool = False,
) -> Outcome:
    """Bring the folder up to the study. A run that fails is told of, not raised."""
    prints = list(map(partial(Fingerprint.of, known={}), study.runs))
    held = Manifest.of(study, list(map(Entry.of, study.runs, prints)), demo)
    runner: Callable[..., None] = partial(run_tasks, jobs=job_count(jobs))
    with ExitStack() as stack:
        if scheduler is not None:
            runner = partial(run_on_cluster, stack.enter_context(connected(scheduler)))
        stack.enter_context(writing_in(folder))
        claim(folder, held, prints, update=update, overwrite=overwrite)
        _run_missing(study, folder, held, prints, runner, progress or (lambda *_: None))
        return conclude(folder, held, tables=tables, report=report)


def run_study(
    study: Study | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    update: bool = False,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Comparison:
    """Backtest every strategy of a study, in `jobs` processes or on a Dask `scheduler`.

    With `out`, days are saved there and an interrupted run carries on, as does one whose `end` is
    now later. If the folder holds other inputs' results, `update` redoes the runs that changed and
    `overwrite` starts afresh.
    `progress(name, done, total)` counts days. If a run fails the others finish, and the error
    that is then raised has the comparison of all finished days as its `result`.
    """
    loaded = study if isinstance(study, Study) else load_study(study)
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        outcome = execute(
            loaded,
            Path(folder).expanduser(),
            jobs=jobs,
            scheduler=scheduler,
            update=update,
            overwrite=overwrite,
            progress=progress,
            tables=out is not None,
            report=report and out is not None,
        )
    for note in outcome.comparison.notes:
        warnings.warn(note, GencosimWarning, stacklevel=2)
    if outcome.unfinished:
        error = GencosimError("; ".join(outcome.unfinished))
        error.result = outcome.comparison
        raise error
    return outcome.comparison
