"""Writing so that a crash leaves whole files, and keeping a second writer out."""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gencosim.market.errors import GencosimError, InputError

LOCK = ".gencosim.lock"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path, which takes the place of `path` once it is written."""
    temporary = path.with_name(f".part-{path.name}")
    try:
        yield temporary
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def write_bytes(path: Path, data: bytes, *, flush: bool = False) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        file.write(data)
        if flush:
            file.flush()
            os.fsync(file.fileno())


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The system frees it however the process ends."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder for the results")
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / LOCK).open("ab") as file:
            try:
                _lock(file.fileno())
            except (BlockingIOError, PermissionError):
                raise InputError(
                    f"{folder}: another run is writing here; wait for it, or choose another folder"
                ) from None
            yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = "; make room and run the same command again, which keeps all finished days" * full
        place = error.filename2 or error.filename or folder
        raise GencosimError(f"{place}: cannot be written ({error.strerror}){advice}") from error


def refuse_to_replace(folder: Path, names: Iterable[str]) -> None:
    """For a folder that is not known to be ours."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: already holds {', '.join(taken)}, which this command would replace; "
            "choose another folder, or add --overwrite"
        )
