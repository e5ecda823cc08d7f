"""CSV files that scripts and spreadsheets read alike."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from gencosim.experiments.runs.disk import replacing

# Where a spreadsheet may begin a cell. One that splits at semicolons or tabs sees no quotes there.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")


def as_text(value: str) -> str:
    """With an apostrophe before each part that a spreadsheet would run as a formula."""
    return _FORMULA.sub("'", re.sub("\r\n?", "\n", value))


def _cell(value: object) -> object:
    if isinstance(value, pd.Timestamp):
        return value.isoformat() if value.tzinfo else str(value.date())
    return as_text(value) if isinstance(value, str) else value


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name, values in frame.items():
        if pd.api.types.is_float_dtype(values):
            values = values.round(6) + 0.0  # Adding zero turns -0.0 into 0.0.
        elif not pd.api.types.is_numeric_dtype(values):
            codes, distinct = pd.factorize(values)
            cells = np.array([*map(_cell, distinct), ""], dtype=object)
            values = pd.Series(cells[codes], index=values.index)
        columns[_cell(name)] = values
    return pd.DataFrame(columns)


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write tables of the same columns as one file. A named index becomes its first columns."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate(parts):
            part = part.reset_index(drop=not any(part.index.names))
            _plain(part).to_csv(file, index=False, header=number == 0, lineterminator="\n")
