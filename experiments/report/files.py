"""Writing the page and the figures."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.report.own_volume import Contracts
from gencosim.experiments.report.page import render
from gencosim.experiments.report.pictures import pictures
from gencosim.experiments.runs.disk import write_bytes


def write_report(
    comparison: Comparison,
    path: str | os.PathLike[str],
    *,
    title: str = "Comparison of bidding strategies",
    inputs: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
    contracts: Contracts | None = None,
) -> Path:
    """Write the report to `path`. `notes` follow the verdict, and `inputs` close the page.

    `contracts(name)` gives a result's contracts, so that hedges count in a price taker's error.
    """
    notes = [notes] if isinstance(notes, str) else notes
    page = render(comparison, title, inputs or {}, notes, contracts)
    # A file name that is not valid UTF-8 may reach us in the inputs.
    return _write(Path(path), page.encode(errors="replace"))


def write_figures(comparison: Comparison, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the report's figures into `folder` as PNG files, and return their paths."""
    return [
        _write(Path(folder) / f"{picture.name}.png", picture.png)
        for section in pictures(comparison).values()
        for picture in section
    ]


def _write(path: Path, content: bytes) -> Path:
    write_bytes(path, content)
    return path
