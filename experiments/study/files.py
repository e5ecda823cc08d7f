"""The files that a study names: where they are, and what they held."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from gencosim.market.errors import InputError
from gencosim.market.readers import price_files
from gencosim.market.readers.text import read_bytes


@dataclass
class Files:
    folder: Path
    """The study's own, to which its paths are relative."""
    hashes: dict[str, str] = field(default_factory=dict)

    def path(self, given: object, key: str = "path") -> Path:
        if given is None:
            raise InputError(f"{key} is missing")
        if not isinstance(given, str) or not given.strip() or "\0" in given:
            raise InputError(f"{key} must be a path in quotes, not {given!r}")
        # A study written on Windows runs anywhere.
        return self.folder / os.path.expanduser(given.replace("\\", "/"))

    def data(self, given: object, key: str = "path") -> list[Path]:
        """A path or a list of them, for a reader."""
        paths = [self.path(item, key) for item in (given if isinstance(given, list) else [given])]
        self.record(price_files(paths))
        return paths

    def record(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if str(path) not in self.hashes and path.is_file():
                self.hashes[str(path)] = hashlib.sha256(read_bytes(path)).hexdigest()
