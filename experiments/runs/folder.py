"""A run folder: claiming it for a study, and loading it again."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from gencosim.experiments.comparison import Comparison
from gencosim.experiments.runs import manifest
from gencosim.experiments.runs.days import decode
from gencosim.experiments.runs.disk import refuse_links, refuse_to_replace
from gencosim.experiments.runs.fingerprint import PARTS, deciding_versions
from gencosim.experiments.runs.manifest import Manifest, NewerFormatError, read_manifest
from gencosim.experiments.runs.outputs import OUTPUTS, remove_outputs
from gencosim.market.errors import DataError, InputError
from gencosim.results.result import Result


def _change(old: Manifest, new: Manifest) -> str | None:
    """Why the folder's days are not all days of the new study. A further run is no change."""
    entries = {entry.name: entry for entry in new.runs}
    for before in old.runs:
        if before.name not in entries:
            return f'"{before.name}" is no longer in the study'
        now = entries[before.name].fingerprint
        changed = [key for key in PARTS if before.fingerprint.get(key) != now[key]]
        if not changed:
            continue
        details = [path for path, was in old.files.items() if new.files.get(path, was) != was]
        details += [
            f"{name} {old.versions.get(name)} is now {version}"
            for name, version in deciding_versions().items()
            if old.versions.get(name) != version
        ]
        which = f" ({', '.join(details[:3])})" if details else ""
        return (
            f'for "{before.name}", {" and ".join(map(PARTS.__getitem__, changed))} changed{which}'
        )
    return None


def claim(folder: Path, new: Manifest, *, update: bool, overwrite: bool) -> None:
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
        refuse_to_replace(folder, (manifest.NAME, manifest.DAYS, *OUTPUTS))
    if old is not None and not (overwrite or update) and old.format < new.format:
        raise InputError(
            f"{folder}: holds the results of an earlier gencosim (format {old.format}), whose days "
            "cannot be joined to new ones; `gencosim report` and load_run still open it. Choose "
            "another folder, or add --update to redo every run here"
        )
    if old is not None and not (overwrite or update) and (change := _change(old, new)):
        raise InputError(
            f"{folder}: holds the results of other inputs: {change}; choose another folder, or add "
            "--update to redo what changed, or --overwrite to start afresh"
        )
    wanted = {entry.folder for entry in new.runs}
    earlier = {entry.folder for entry in old.runs} if old else set()
    refuse_links(*(folder / manifest.DAYS / name for name in earlier | wanted))
    remove_outputs(folder, old.figures if old else ())
    overwrite |= old is not None and old.format < new.format
    for name in earlier | wanted if overwrite else earlier - wanted:
        with suppress(FileNotFoundError):
            shutil.rmtree(folder / manifest.DAYS / name)
    new.write(folder)


def open_run(folder: Path) -> Manifest:
    if not folder.is_dir():
        raise DataError(f"{folder}: no such folder")
    found = read_manifest(folder)
    if found is None:
        raise DataError(f"{folder}: not a run folder, as it has no {manifest.NAME} of gencosim's")
    return found


def read_results(folder: Path, held: Manifest) -> tuple[Comparison, list[str]]:
    """All finished days, and a line for each run that has not finished."""
    results, unfinished = [], []
    for entry in held.runs:
        try:
            saved = entry.saved(folder)
            results.append(Result.from_header(entry.header, tuple(map(decode, saved))))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DataError(
                f'{folder}: the days of "{entry.name}" are unreadable ({error})'
            ) from None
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
