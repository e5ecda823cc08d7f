"""Printing and saving what `frontier` and `reproduce` find."""

from typing import Any

import pandas as pd

from gencosim.experiments.cli.display import say, show_table
from gencosim.experiments.findings import Findings, Folder, Table


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 4) + 0:.3g}"


def _show(table: Table) -> None:
    frame = table.frame if table.shown is None else table.frame[list(table.shown)]
    labels = frame.index.to_frame().itertuples(index=False)
    rows = [
        [", ".join(filter(None, map(_cell, label))), *map(_cell, values)]
        for label, values in zip(labels, frame.itertuples(index=False), strict=True)
    ]
    say()
    say(table.title, "bold")
    first = ", ".join(map(str, frame.index.names)).replace("_", " ")
    show_table([first, *(name.replace("_", "\n") for name in frame.columns)], rows)
    if table.remark:
        say(table.remark)


def show_and_save(findings: Findings, folder: Folder) -> None:
    say(findings.title + ", on SYNTHETIC prices" * findings.synthetic, "bold")
    for note in findings.notes:
        say(note)
    for table in findings.tables.values():
        _show(table)
    files = folder.save(findings)
    say()
    say(f"Written to {folder.path}: {', '.join(files)}")
