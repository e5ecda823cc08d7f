"""The folder in which OMIE's files are kept, a file a day, exactly as they were served."""

import datetime as dt
import os
import re
import uuid
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from gencosim.market.errors import DataError

_DAILY = re.compile(r"marginalpdbc_(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)\.(?P<revision>\d{1,3})")
_REPORT = re.compile(r"INT_PBC_EV_H_1_(?P<d>\d\d)_(?P<m>\d\d)_(?P<y>\d{4})_[\d_]{10}\.TXT")


def cache_folder(root: str | os.PathLike[str] | None = None) -> Path:
    """Where downloads go: under `root`, under GENCOSIM_CACHE, or in the user's cache."""
    root = root or os.environ.get("GENCOSIM_CACHE") or user_cache_path("gencosim", appauthor=False)
    return Path(root).expanduser() / "omie"


def day_of(name: str) -> dt.date | None:
    """The delivery day in the name of one of OMIE's daily files or reports."""
    if found := _DAILY.fullmatch(name) or _REPORT.fullmatch(name):
        with suppress(ValueError):
            return dt.date(*map(int, found.group("y", "m", "d")))
    return None


def revision_of(name: str) -> int:
    """A daily file's revision. A report has none, and ranks below them all."""
    found = _DAILY.fullmatch(name)
    return int(found["revision"]) if found else 0


class Cache:
    """Each day's newest file. A file's modification time is when the server last confirmed it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            names = sorted(os.listdir(folder), key=revision_of)
        except FileNotFoundError:
            names = []
        except OSError as error:
            raise self._unusable(error) from None
        self._names = {day: name for name in names if (day := day_of(name))}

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
            self.folder.mkdir(parents=True, exist_ok=True)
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
