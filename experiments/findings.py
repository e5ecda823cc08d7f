"""The tables and figures that a frontier or a paper's study comes to, and their files."""

import json
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from gencosim.experiments.runs.disk import (
    refuse_to_replace,
    remove,
    replacing,
    write_bytes,
    writing_in,
)
from gencosim.experiments.runs.tables import write_csv
from gencosim.market.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KIND = "gencosim findings"


class Table(NamedTuple):
    title: str
    frame: pd.DataFrame
    """Its named index labels the rows."""
    remark: str = ""
    shown: Sequence[str] | None = None
    """The columns to print, where they are not all. The file has every one."""


@dataclass(frozen=True)
class Findings:
    title: str
    tables: Mapping[str, Table]
    figures: Mapping[str, "Figure"] = field(default_factory=dict)
    notes: Sequence[str] = ()
    """On the prices used, and on any fallback."""
    synthetic: bool = False


@dataclass(frozen=True)
class Folder:
    """Where findings go, as `name`.json and a `name`-`part` file for each of `parts`."""

    path: Path
    name: str
    parts: Collection[str]
    overwrite: bool = False

    @property
    def _record(self) -> Path:
        return self.path / f"{self.name}.json"

    @property
    def _files(self) -> list[str]:
        return [self._record.name, *(f"{self.name}-{part}" for part in self.parts)]

    def _ours(self) -> list[str]:
        """The files that an earlier run of the same command wrote."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(self._record.read_bytes())
            if record["kind"] == _KIND:
                return [name for name in self._files if name in record["files"]]
        return []

    def check(self) -> None:
        """Refuse, before any solving, a folder in which a user's file would be replaced."""
        for path in (self.path, *self.path.parents):
            if os.path.isfile(path):
                raise InputError(f"{path}: this is a file; name a folder for the results")
        if not self.overwrite:
            ours = self._ours()
            refuse_to_replace(self.path, [name for name in self._files if name not in ours])

    def save(self, findings: Findings) -> list[str]:
        """Returns the names of the files."""
        label = {"price_data": "synthetic"} if findings.synthetic else {}
        tables = {f"{self.name}-{part}.csv": table for part, table in findings.tables.items()}
        figures = {f"{self.name}-{part}.png": figure for part, figure in findings.figures.items()}
        files = [*tables, *figures, self._record.name]
        record = {"kind": _KIND, "title": findings.title, **label, "notes": list(findings.notes)}
        with writing_in(self.path):
            self.check()
            # Never one day's table beside another's figure.
            remove(self.path / name for name in self._ours())
            write_bytes(self._record, json.dumps(record | {"files": files}, indent=1).encode())
            for name, table in tables.items():
                write_csv(self.path / name, [table.frame.assign(**label)])
            for name, figure in figures.items():
                with replacing(self.path / name) as temporary:
                    figure.savefig(temporary, format="png", dpi=130)
        return files
