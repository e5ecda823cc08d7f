"""`gencosim run` and `gencosim report`."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from gencosim.experiments.cli.display import progress_bars, say, show_comparison, tell, tell_notes
from gencosim.experiments.cli.options import Jobs, Out, Overwrite, StudyFile
from gencosim.experiments.runs.disk import writing_in
from gencosim.experiments.runs.execute import Outcome, conclude, execute
from gencosim.experiments.runs.folder import open_run
from gencosim.experiments.runs.outputs import REPORT
from gencosim.experiments.study import Study, load_study
from gencosim.market.readers.words import counted

DOWNLOADING = "Days from OMIE"


def _finish(outcome: Outcome, folder: Path, told: Collection[str] = ()) -> None:
    if any(result.days for result in outcome.comparison.results.values()):
        say()
        show_comparison(outcome.comparison)
        say()
        tell_notes([note for note in outcome.comparison.notes if note not in told], "the report")
        say(f"Tables: {folder}")
        if (folder / REPORT).exists():
            say(f"Report: {folder / REPORT}")
    for line in outcome.unfinished:
        tell(f"error: {line}")
    if outcome.unfinished:
        raise typer.Exit(1)


def run_and_show(study: Study, out: Path, **options: Any) -> None:
    """`options` go to `execute`."""
    out = out.expanduser()
    first = min(run.period.start for run in study.runs)
    last = max(run.period.end for run in study.runs)
    prices = "SYNTHETIC prices" if study.markets.synthetic else f"{study.markets.zone} prices"
    say(f"{study.title}: {counted(len(study.runs), 'run')} on {prices}, {first} to {last}", "bold")
    # Before the run, so that a slip can be mended without waiting for it.
    slips = (note for run in study.runs for note in run.empty.notes)
    tell_notes(told := list(dict.fromkeys([*slips, *study.notes])), "the report")
    try:
        with progress_bars() as update:
            outcome = execute(study, out, progress=update, **options)
    except KeyboardInterrupt:
        resume = "" if options.get("demo") else "; run the same command to carry on"
        tell(f"stopped: finished days are kept in {out}{resume}")
        raise typer.Exit(130) from None
    _finish(outcome, out, told)


def run(
    study: StudyFile,
    out: Out,
    jobs: Jobs = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    update: Annotated[
        bool, typer.Option("--update", help="Redo the runs whose inputs changed; keep the others.")
    ] = False,
    overwrite: Overwrite = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write the tables, but no figures or report.")
    ] = False,
) -> None:
    """Backtest every strategy of a study. Run it again to resume, or to reach a later end."""
    with progress_bars() as bar:
        loaded = load_study(study, progress=partial(bar, DOWNLOADING))
    options = {"update": update, "overwrite": overwrite, "report": not no_report}
    run_and_show(loaded, out, jobs=jobs, scheduler=scheduler, **options)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
) -> None:
    """Write a run's tables, figures and HTML report again, from its saved days."""
    folder = folder.expanduser()
    open_run(folder)  # Before the lock, which would leave a file in a folder that is not ours.
    with writing_in(folder):
        outcome = conclude(folder, open_run(folder))
    _finish(outcome, folder)
