"""What the commands show. Users' names are printed as they are, never read as markup."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

from gencosim.experiments.comparison import Comparison

_MOST_BARS = 12
_MOST_NOTES = 12
_EMISSIONS = {"so2_kg": ("SO2", 1000), "nox_kg": ("NOx", 1000), "co2_t": ("CO2", 1)}


def _one_line(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 10_000  # A file or a pipe has no edge to wrap at.
    return made


def say(text: str = "", style: str | None = None) -> None:
    console().print(_one_line(text), style=style)


def tell(text: str) -> None:
    """One line on standard error."""
    print(_one_line(text), file=sys.stderr, flush=True)


def tell_notes(notes: Sequence[str], rest_in: str) -> None:
    for note in notes[:_MOST_NOTES]:
        tell(f"note: {note}")
    if len(notes) > _MOST_NOTES:
        tell(f"note: {len(notes) - _MOST_NOTES} more notes are in {rest_in}")


def show_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Names in the first column, and figures in the others."""
    cells = [[_one_line(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for number, header in enumerate(headers):
        # A figure that is cut short or wrapped would be misread.
        width = max(map(len, [*header.split("\n"), *(row[number] for row in cells)]))
        if number:
            table.add_column(Text(header), justify="right", min_width=width, no_wrap=True)
        else:
            table.add_column(Text(header), overflow="fold", min_width=min(width, 12))
    for row in cells:
        table.add_row(*map(Text, row))
    console().print(table, crop=False)


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `update(name, done, total)`. Without a terminal, each name gets a line as it ends."""
    screen = console(stderr=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    name_column = TextColumn("{task.description}", markup=False)
    bars = Progress(
        name_column, *columns, console=screen, transient=True, disable=not screen.is_terminal
    )
    tasks: dict[str, TaskID] = {}
    counts: dict[str, tuple[int, int]] = {}
    overall = bars.add_task("all", visible=False)

    def update(name: str, done: int, total: int) -> None:
        if not screen.is_terminal and done == total and counts.get(name) != (done, total):
            tell(f"{name}: {done}/{total}")
        if name not in tasks:
            tasks[name] = bars.add_task(_one_line(name), total=total, completed=done)
        counts[name] = done, total
        visible = len(tasks) <= _MOST_BARS or 0 < done < total
        bars.update(tasks[name], completed=done, total=total, visible=visible)
        done, total = map(sum, zip(*counts.values(), strict=True))
        label = "all" if done < total else "finishing"
        bars.update(overall, description=label, completed=done, total=total, visible=len(tasks) > 1)

    # Even when disabled, older versions of rich end with an empty line.
    with bars if screen.is_terminal else nullcontext():
        yield update


def _figure(value: Any, digits: int = 0) -> str:
    return "" if pd.isna(value) else f"{round(float(value), digits) + 0:,.{digits}f}"


def show_comparison(comparison: Comparison) -> None:
    summary = comparison.summary()
    results = comparison.results.values()
    columns: dict[str, Iterable[str]] = {
        "Profit\nEUR": summary["profit"].map(_figure),
        "A day\nEUR": summary["profit_per_day"].map(_figure),
        "Below\nhindsight\nEUR a day": (summary["loss_against_hindsight"] / summary["days"]).map(
            _figure
        ),
        "Worst 5 %\nEUR a day": summary["cvar_95"].map(_figure),
    }
    if summary["days"].nunique() > 1:
        columns = {"Days": summary["days"].map(_figure), **columns}
    # There is room for one pollutant: the first that has a limit, or else the last one emitted.
    emitted = [key for key in _EMISSIONS if summary[key].fillna(0).any()]
    for key in [key for key in emitted if any(key in r.limits for r in results)][:1] or emitted[
        -1:
    ]:
        name, per_tonne = _EMISSIONS[key]
        columns[f"{name}\nt"] = [_figure(v, 1 * (per_tonne > 1)) for v in summary[key] / per_tonne]
        columns["Days\nover\nlimit"] = summary[f"{key[:3]}_breach_days"].map(_figure)
    columns["Days\nwith\nflags"] = summary["flagged_days"].map(_figure)
    shown = {header: list(cells) for header, cells in columns.items() if any(cells)}
    show_table(["Strategy", *shown], zip(summary.index, *shown.values(), strict=True))
    for paragraph in comparison.verdict().splitlines():
        say()
        say(paragraph)
