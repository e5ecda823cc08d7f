"""`gencosim explain`: one day of a run, as a page."""

from pathlib import Path
from typing import Annotated

import typer

from gencosim.experiments.cli.display import say, tell_notes
from gencosim.experiments.runs.disk import refuse_to_replace, write_bytes
from gencosim.experiments.study.sweep import read_day
from gencosim.market.errors import GencosimError, InputError

_MARK = b'<meta name="generator" content="gencosim day.html">'


def _check_file(out: Path, overwrite: bool) -> None:
    """Only a page that this command wrote is replaced unasked."""
    if out.is_dir():
        raise InputError(f"{out}: this is a folder; name a file, such as {out / 'day.html'}")
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: the page is HTML, so its name must end in .html")
    if out.is_file():
        with out.open("rb") as file:
            overwrite |= _MARK in file.read(1000)
    if not overwrite:
        refuse_to_replace(out.parent, [out.name])


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    strategy: Annotated[str, typer.Option(metavar="NAME", help="A strategy of that run.")],
    day: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The delivery day.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The page.")] = Path("day.html"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a file of another kind at that name.")
    ] = False,
) -> None:
    """Explain one day of a run: prices, bids, delivery, the money and the limits."""
    # Imported only now, as Matplotlib is slow to load.
    from gencosim.experiments.explain.case import Case
    from gencosim.experiments.explain.day_page import render
    from gencosim.experiments.explain.day_tables import summary

    date, out = read_day(day, "--day"), out.expanduser()
    _check_file(out, overwrite)
    case = Case.open(folder.expanduser(), strategy, date)
    page = render(case).encode(errors="replace")
    try:
        write_bytes(out, page)
    except OSError as error:
        raise GencosimError(f"{out}: cannot be written ({error.strerror})") from error
    say(f'"{case.result.name}" on {date}' + ", on SYNTHETIC prices" * case.result.synthetic, "bold")
    for line in summary(case):
        say(line.replace("\u2212", "-").replace("\u00a0", " "))
    tell_notes(case.lacks, "the page")
    say(f"Written to {out}")
