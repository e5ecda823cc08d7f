"""The folders in which OMIE's files are kept, a file a day, exactly as they were served."""

import datetime as dt
import errno
import os
import uuid
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from gencosim.market.calendar import ONE_DAY
from gencosim.market.editions import DAY_AHEAD_PRICES, Edition, revision_of
from gencosim.market.errors import DataError

_NEAR_DAYS = 3


def cache_folder(
    root: str | os.PathLike[str] | None = None, edition: Edition = DAY_AHEAD_PRICES
) -> Path:
    """Where downloads go: under `root`, under GENCOSIM_CACHE, or in the user's cache."""
    root = root or os.environ.get("GENCOSIM_CACHE") or user_cache_path("gencosim", appauthor=False)
    return Path(root).expanduser() / edition.folder


class Cache:
    """Each day's newest file. A file's modification time is when the server last confirmed it."""

    def __init__(self, root: str | os.PathLike[str] | None, edition: Edition) -> None:
        self.folder, self.edition = cache_folder(root, edition), edition
        try:
            names = sorted(os.listdir(self.folder), key=revision_of)
        except FileNotFoundError:
            names = []
        except OSError as error:
            raise self._unusable(error) from None
        self._names = {day: name for name in names if (day := edition.day_of(name))}

    def _unusable(self, error: OSError) -> DataError:
        return DataError(
            f"{self.folder}: the cache cannot be used ({error.strerror}); put that right, or "
            "point GENCOSIM_CACHE at another folder"
        )

    def get(self, day: dt.date) -> Path | None:
        return self.folder / self._names[day] if day in self._names else None

    def put(self, day: dt.date, name: str, data: bytes, now: dt.datetime) -> None:
        """Replace the day's file. Whatever interrupts this, no half-written file has its name."""
        # Unique, so that two downloads can share the cache; readers pass over `.part` files.
        partial = self.folder / f"{name}.{uuid.uuid4().hex}.part"
        try:
            _make_folder(self.folder)
            partial.write_bytes(data)
            os.utime(partial, (now.timestamp(), now.timestamp()))
            partial.replace(self.folder / name)
            if (old := self.get(day)) and old.name != name:
                old.unlink(missing_ok=True)
        except OSError as error:
            raise self._unusable(error) from None
        finally:
            with suppress(OSError):
                partial.unlink()
        self._names[day] = name

    def _gap_note(self, day: dt.date) -> Path:
        return self.folder.with_name("omie-gaps") / self.edition.daily_name(day, 0)

    def note_gap(self, day: dt.date) -> None:
        """Remember that OMIE had no file for a past day."""
        with suppress(OSError):
            _make_folder(self._gap_note(day).parent)
            self._gap_note(day).touch(exist_ok=False)

    def is_gap(self, day: dt.date) -> bool:
        """Whether OMIE was found to lack the day, or a download seems to have passed over it."""
        near = [n * ONE_DAY for n in range(1, _NEAR_DAYS + 1)]
        between = all(any(day + way * step in self._names for step in near) for way in (-1, 1))
        return day not in self._names and (between or self._gap_note(day).exists())


def _make_folder(folder: Path) -> None:
    # The real path also shows the junctions of Windows.
    if os.path.realpath(folder) != os.path.join(os.path.realpath(folder.parent), folder.name):
        raise OSError(errno.ELOOP, "it is a link, and nothing is written through one")
    folder.mkdir(parents=True, exist_ok=True)
