"""Writing the page and the figures."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.report.page import render
from gencosim.experiments.report.pictures import pictures


def write_report(
    comparison: Comparison,
    path: str | os.PathLike[str],
    *,
    title: str = "Comparison of bidding strategies",
    inputs: Mapping[str, str] | None = None,
    notes: Sequence[str] = (),
) -> Path:
    """Write the report to `path`. `notes` follow the verdict, and `inputs` close the page."""
    page = render(comparison, title, inputs or {}, [notes] if isinstance(notes, str) else notes)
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
    """All or nothing, so that a full disk does not spoil an earlier report."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return path
