"""The tables, figures and report of a run folder."""

import errno
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.runs.company import company_of
from gencosim.experiments.runs.disk import refuse_links, remove, write_bytes
from gencosim.experiments.runs.manifest import Manifest
from gencosim.experiments.runs.tables import write_csv
from gencosim.results.result import Result

REPORT = "report.html"
_FIGURES = "figures"
_VERDICT = "verdict.txt"
_COMPARED = ("summary", "differences", "promises", "monthly", "energy")
_COMPARED_SINCE_FORMAT_2 = ("causes", "sweep", "tuning")
_SINCE_FORMAT_2 = ("accounts", "orders", *_COMPARED_SINCE_FORMAT_2)
_FILES = (
    *(f"{name}.csv" for name in ("daily", "dispatch", "flags", *_SINCE_FORMAT_2, *_COMPARED)),
    *(_VERDICT, REPORT),
)
BID_RECORD = "bid.json"
ORDERS, ORDERS_BESIDE_A_BID = "orders.csv", "orders-accepted.csv"
_DAYS_AT_ONCE = 100


def _named(folder: Path, name: str) -> str:
    """One day's bids may share the folder, and have an orders.csv of their own."""
    return ORDERS_BESIDE_A_BID if name == ORDERS and (folder / BID_RECORD).exists() else name


def outputs(folder: Path) -> list[str]:
    return [*(_named(folder, name) for name in _FILES), _FIGURES]


def strangers(folder: Path) -> list[str]:
    """Files under the newer tables' names that no run wrote: the user's own."""

    def ours(path: Path) -> bool:
        with path.open("rb") as file:
            return b"strategy" in file.read(20)

    paths = (folder / _named(folder, f"{name}.csv") for name in _SINCE_FORMAT_2)
    return [p.name for p in paths if p.is_file() and not p.is_symlink() and not ours(p)]


def remove_outputs(folder: Path, figures: Sequence[str]) -> None:
    """So that an earlier run's tables cannot be taken for this one's."""
    refuse_links(folder / _FIGURES)
    files = [folder / _named(folder, name) for name in _FILES]
    remove([*files, *(folder / _FIGURES / figure for figure in figures)])


def _daily(results: Sequence[Result]) -> pd.DataFrame:
    frames = [result.daily for result in results if result.days]
    if not frames:
        return pd.DataFrame(columns=["strategy", "day", "profit", "so2_kg", "nox_kg", "co2_t"])
    daily = pd.concat(frames, ignore_index=True)
    last = ["flags", "price_data"]
    return daily[[*daily.columns.drop(last), *last]]


def _dispatch(results: Sequence[Result]) -> Iterator[pd.DataFrame]:
    if not any(result.days for result in results):
        yield results[0].dispatch
    for result in results:
        for first in range(0, len(result.days), _DAYS_AT_ONCE):
            yield replace(result, days=result.days[first : first + _DAYS_AT_ONCE]).dispatch


def _tables(comparison: Comparison) -> Iterator[tuple[str, Iterable[pd.DataFrame]]]:
    results = list(comparison.results.values())
    yield "daily", [_daily(results)]
    yield "dispatch", _dispatch(results)
    for name in ("flags", "accounts", "orders"):
        yield name, (getattr(r, name).assign(price_data=r.price_data) for r in results)
    for name in (*_COMPARED, *_COMPARED_SINCE_FORMAT_2):
        table = getattr(comparison, name)()
        if "price_data" not in table:
            table = table.assign(price_data=results[0].price_data)
        yield name, [table]


def write_tables(folder: Path, comparison: Comparison, unfinished: Sequence[str]) -> list[OSError]:
    """Passes over a file that is held open or is not ours, and returns an error for each."""
    refuse_links(folder / _FIGURES)
    locked: list[OSError] = []
    taken = strangers(folder)
    for name, parts in _tables(comparison):
        path = folder / _named(folder, f"{name}.csv")
        if path.name in taken:
            cause = "another file has its name; move that away"
            locked.append(FileExistsError(errno.EEXIST, cause, str(path)))
            continue
        try:
            write_csv(path, parts)
        except PermissionError as error:
            locked.append(error)
    lines = [*(f"Not finished: {line}" for line in unfinished), comparison.verdict(), ""]
    write_bytes(folder / _VERDICT, "\n".join(lines).encode())
    return locked


def write_pictures(
    folder: Path, comparison: Comparison, held: Manifest, unfinished: Sequence[str]
) -> None:
    # Imported only now: Matplotlib is slow to load, and workers never need it.
    from gencosim.experiments.report import write_figures, write_report

    if not any(result.days for result in comparison.results.values()):
        return
    ran_on = ", ".join(f"{name} {version}" for name, version in held.versions.items())
    notes = [*(f"Not finished: {line}" for line in unfinished), *held.notes]
    inputs = held.inputs | {"Run with": ran_on}
    entries = {entry.name: entry for entry in held.runs}
    write_report(
        comparison,
        folder / REPORT,
        title=held.title,
        inputs=inputs,
        notes=notes,
        contracts=lambda name: list(company_of(held, entries[name]).contracts.values()),
    )
    figures = [path.name for path in write_figures(comparison, folder / _FIGURES)]
    held.model_copy(update={"figures": figures}).write(folder)
