"""A run folder: claiming it for a study, and loading it again."""

import os
import shutil
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.runs import manifest
from gencosim.experiments.runs.days import SavedDays, decode
from gencosim.experiments.runs.disk import refuse_links, refuse_to_replace
from gencosim.experiments.runs.fingerprint import PARTS, Fingerprint, deciding_versions
from gencosim.experiments.runs.manifest import Entry, Manifest, NewerFormatError, read_manifest
from gencosim.experiments.runs.outputs import outputs, remove_outputs, strangers
from gencosim.market.calendar import ONE_DAY
from gencosim.market.errors import DataError, InputError
from gencosim.results.result import Result


class _Carried(NamedTuple):
    """What becomes of one of the folder's runs under the new study."""

    changed: list[str]
    """Keys of `PARTS`. With any, no day is kept."""
    still_right: int
    """How many of its first days neither a later end nor newly arrived data can have touched."""


def _carried(before: Entry, now: Fingerprint) -> _Carried:
    changed = {part for part in PARTS if before.fingerprint.get(part) != now.parts[part]}
    changed |= {"dates"} if now.end < before.end else set()
    news = [before.end + ONE_DAY] * (now.end > before.end)
    for part in now.rows.keys() - changed:
        for was, rows in zip(before.seen.get(part, ()), now.rows[part], strict=False):
            seen = rows.seen(before.end, now.days_ahead > 0, was.count)
            # A shorter study may have read less, which is no change in the data.
            if seen.digest != was.digest and now.end >= before.end:
                changed.add(part)
            elif seen.fringe != was.fringe:
                news += filter(None, (seen.fringe_from, was.fringe_from))
    dates = before.dates
    # Counted in simulated days, which reach further back than the calendar's if some are skipped.
    count = max(0, bisect_left(dates, min(news)) - now.days_ahead) if news else len(dates)
    return _Carried([part for part in PARTS if part in changed], count)


def _change(old: Manifest, new: Manifest, carried: Mapping[str, _Carried]) -> str | None:
    """Why the folder's days are not all days of the new study. A further run is no change."""
    for before in old.runs:
        if before.name not in carried:
            return f'"{before.name}" is no longer in the study'
        if not (changed := carried[before.name].changed):
            continue
        details = [path for path, was in old.files.items() if new.files.get(path, was) != was]
        details += [
            f"{name} {old.versions.get(name)} is now {version}"
            for name, version in deciding_versions().items()
            if old.versions.get(name) != version
        ]
        if changed == ["dates"]:
            details = [f"it ran from {before.start} to {before.end}; only a later end extends it"]
        which = f" ({', '.join(details[:3])})" if details else ""
        return (
            f'for "{before.name}", {" and ".join(map(PARTS.__getitem__, changed))} changed{which}'
        )
    return None


def _refuse_others(
    folder: Path, old: Manifest, new: Manifest, carried: Mapping[str, _Carried]
) -> None:
    if old.format < new.format:
        raise InputError(
            f"{folder}: holds the results of an earlier gencosim (format {old.format}), whose days "
            "cannot be joined to new ones; `gencosim report` and load_run still open it. Choose "
            "another folder, or add --update to redo every run here"
        )
    if change := _change(old, new, carried):
        raise InputError(
            f"{folder}: holds the results of other inputs: {change}; choose another folder, or add "
            "--update to redo what changed, or --overwrite to start afresh"
        )


def _drop_stale(folder: Path, before: Entry, now: Entry, still_right: int) -> None:
    saved = before.saved(folder)
    if now.end > before.end:
        saved.count = saved.before_day_count_was_read()
    saved.count = min(saved.count, still_right)
    saved.drop_rest()


def claim(
    folder: Path, new: Manifest, prints: Sequence[Fingerprint], *, update: bool, overwrite: bool
) -> None:
    """Make the folder that of `new`, keeping the days that are still right. Needs the lock."""
    try:
        old = read_manifest(folder)
    except DataError as error:
        if not overwrite or isinstance(error, NewerFormatError):
            raise
        old = None
    # One demo may replace another: nothing of the user's went into it.
    overwrite |= new.demo and old is not None and old.demo
    if not overwrite and (old is None or new.demo):
        refuse_to_replace(folder, (manifest.NAME, manifest.DAYS, *outputs(folder)))
    elif not overwrite:
        refuse_to_replace(folder, strangers(folder))
    earlier = {entry.name: entry for entry in old.runs} if old else {}
    carried = {
        entry.name: _carried(earlier[entry.name], made)
        for entry, made in zip(new.runs, prints, strict=True)
        if entry.name in earlier and old and old.format == new.format and not overwrite
    }
    if old is not None and not (overwrite or update):
        _refuse_others(folder, old, new, carried)
    kept = [
        entry for entry in new.runs if entry.name in carried and not carried[entry.name].changed
    ]
    names = {entry.folder for entry in (*earlier.values(), *new.runs)}
    refuse_links(*(folder / manifest.DAYS / name for name in names))

    remove_outputs(folder, old.figures if old else ())
    # Days go before the manifest changes, so that no crash can leave them under other inputs.
    for name in names - {entry.folder for entry in kept}:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder / manifest.DAYS / name)
    for entry in kept:
        _drop_stale(folder, earlier[entry.name], entry, carried[entry.name].still_right)
    new.write(folder)


def open_run(folder: Path) -> Manifest:
    if not folder.is_dir():
        raise DataError(f"{folder}: no such folder")
    found = read_manifest(folder)
    if found is None:
        raise DataError(f"{folder}: not a run folder, as it has no {manifest.NAME} of gencosim's")
    return found


def _read(folder: Path, entry: Entry) -> tuple[Result, SavedDays]:
    try:
        saved = entry.saved(folder)
        return Result.from_header(entry.header, tuple(map(decode, saved))), saved
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f'{folder}: the days of "{entry.name}" are unreadable ({error})') from None


def read_result(folder: Path, entry: Entry) -> Result:
    """One run's finished days."""
    return _read(folder, entry)[0]


def read_results(folder: Path, held: Manifest) -> tuple[Comparison, list[str]]:
    """All finished days, and a line for each run that has not finished."""
    results, unfinished = [], []
    for entry in held.runs:
        result, saved = _read(folder, entry)
        results.append(result)
        if not saved.complete:
            kept = f"{saved.count} of {len(saved.dates)} days"
            unfinished.append(
                f"{entry.failure} ({kept} are kept)"
                if entry.failure
                else f'"{entry.name}" has only {kept}; run the study again to finish it'
            )
    return Comparison(results, seed=held.seed), unfinished


def load_run(folder: str | os.PathLike[str], *, partial: bool = False) -> Comparison:
    """The results in a run folder. One that has not finished loads only with `partial`."""
    path = Path(folder).expanduser()
    comparison, unfinished = read_results(path, open_run(path))
    if unfinished and not partial:
        raise DataError(f"{path}: not finished: {unfinished[0]}; partial=True loads what there is")
    return comparison
