"""`gencosim reproduce`: the papers' studies."""

import datetime as dt
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gencosim.experiments.cli.display import console, say
from gencosim.experiments.cli.findings import show_and_save
from gencosim.experiments.cli.options import Jobs, Out, Overwrite
from gencosim.experiments.findings import Folder
from gencosim.experiments.papers.catalogue import STUDIES
from gencosim.experiments.study.keys import only
from gencosim.experiments.study.sweep import read_day
from gencosim.market.errors import InputError
from gencosim.market.readers import read_prices


def _list_studies() -> None:
    for name, study in STUDIES.items():
        say(name, "bold")
        say(f"    {study.summary}")
    say()
    say("Run one with: gencosim reproduce NAME [--prices PATH...]")


def _day(text: str | None, option: str) -> dt.date | None:
    return None if text is None else read_day(text, option)


def reproduce(
    context: typer.Context,
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Leave it out to list the studies.")
    ] = None,
    prices: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH...", help="Day-ahead prices, in place of synthetic ones."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day of --prices to use.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last.")] = None,
    out: Out = Path("gencosim-papers"),
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Run one of the papers' case studies, and print their figures beside ours."""
    if name is None and not prices:
        _list_studies()
        return
    if name is None:
        raise InputError(f"name a study before --prices; choose from {', '.join(STUDIES)}")
    only([name], STUDIES, "study")
    study = STUDIES[name]
    if not prices and {*context.args} & {*STUDIES}:
        raise InputError("name one study at a time")
    if not prices and (stray := [*context.args, *filter(None, (start, end))]):
        raise InputError(f'"{stray[0]}" needs --prices, with the price files after it')
    folder = Folder(out.expanduser(), name, study.parts, overwrite)
    folder.check()
    given, notes = None, []
    if prices and study.takes_prices:
        span = _day(start, "--start"), _day(end, "--end")
        # An option takes one value, so the other paths after --prices arrive as arguments.
        given = read_prices([*prices, *context.args], gaps="skip", start=span[0], end=span[1])
        notes = [f"Note: {note}" for note in given.notes]
    elif prices:
        notes = ["Note: this study has the paper's own prices, so --prices is not used."]
    with console(stderr=True).status("Solving"):
        findings = study.run(given, jobs)
    show_and_save(replace(findings, notes=[*findings.notes, *notes]), folder)
