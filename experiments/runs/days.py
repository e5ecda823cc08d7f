"""One run's finished days on disk: a compressed JSON file each."""

import datetime as dt
import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gencosim.experiments.runs.disk import write_bytes
from gencosim.market.arrays import Floats, frozen
from gencosim.results.records import DayResult

_ZEROS: dict[tuple[int, ...], Floats] = {}


def encode(day: DayResult) -> bytes:
    return gzip.compress(json.dumps(day.to_json()).encode(), 6, mtime=0)


def _compact(values: Floats) -> Floats:
    """Most series are all zero on most days. Sharing those lets many years fit in memory."""
    if np.frombuffer(values, np.uint8).any():
        return frozen(values.copy())
    return _ZEROS.setdefault(values.shape, frozen(values.copy()))


def decode(data: bytes) -> DayResult:
    day = DayResult.from_json(json.loads(gzip.decompress(data)))
    return replace(day, series={key: _compact(values) for key, values in day.series.items()})


def _outcome(data: bytes) -> str:
    return json.dumps(json.loads(gzip.decompress(data)) | {"seconds": 0})


class SavedDays:
    """The first days of a run, as far as they are whole. Anything after a damaged one is redone."""

    def __init__(self, folder: Path, dates: Sequence[dt.date]) -> None:
        self.folder, self.dates = folder, dates
        self.count = 0
        for number in range(len(dates)):
            try:
                # gzip's checksum shows a file that a power cut left unfinished.
                if not gzip.decompress(self._path(number).read_bytes()):
                    break
            except (FileNotFoundError, gzip.BadGzipFile, EOFError, zlib.error):
                break
            self.count += 1

    def _path(self, number: int) -> Path:
        return self.folder / f"{self.dates[number]}.json.gz"

    @property
    def complete(self) -> bool:
        return self.count == len(self.dates)

    def __iter__(self) -> Iterator[bytes]:
        return (self._path(number).read_bytes() for number in range(self.count))

    def before_day_count_was_read(self) -> int:
        """How many of the first days would be the same in a backtest of any length."""
        read = (decode(data).read_day_count for data in self)
        return next((number for number, was in enumerate(read) if was), self.count)

    def drop_rest(self) -> None:
        """Delete the days after those counted, last first: they followed from other days."""
        for number in reversed(range(self.count, len(self.dates))):
            self._path(number).unlink(missing_ok=True)

    def keep(self, number: int, data: bytes) -> None:
        """Save a day. One that is run again and comes out differently ends the earlier history."""
        if number < self.count:
            if _outcome(data) == _outcome(self._path(number).read_bytes()):
                return
            self.count = number
            self.drop_rest()
        if number == self.count:
            write_bytes(self._path(number), data)
            self.count += 1
