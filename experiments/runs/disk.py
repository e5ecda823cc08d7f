"""Writing so that a crash leaves whole files, no link is followed, and a second writer is kept out.

The folder that a user names may be a link. Below it, a link in a file's place is itself replaced or
deleted, and one in a folder's place is refused.
"""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from gencosim.market.errors import GencosimError, InputError

LOCK = ".gencosim.lock"
_HELD: ContextVar[Path | None] = ContextVar("held", default=None)


def refuse_links(*paths: Path) -> None:
    """Refuse a link on the way from the folder of `writing_in` to each path, the path included."""
    root = _HELD.get()
    for path in paths:
        for step in (*reversed(path.parents), path):
            if root in step.parents and _is_link(step):
                raise InputError(
                    f"{step}: this is a link, and nothing is written or deleted through one; "
                    "remove it, or choose another folder"
                )


def _is_link(path: Path) -> bool:
    # The real path also shows the junctions of Windows.
    real, beside = Path(os.path.realpath(path)), Path(os.path.realpath(path.parent), path.name)
    return path.is_symlink() or real != beside


def _spare(path: Path) -> Path:
    """A free name beside `path`. What a crash left under it is deleted."""
    spare = path.with_name(f".part-{path.name}")
    spare.unlink(missing_ok=True)
    return spare


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A new, empty file, which takes the place of `path` once it is written."""
    refuse_links(path.parent)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = _spare(path)
    try:
        temporary.touch(exist_ok=False)
        yield temporary
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def remove(paths: Iterable[Path]) -> None:
    """Delete all of these files or, if a spreadsheet holds one open, none."""
    aside = []
    with ExitStack() as undo:
        for path in filter(os.path.lexists, paths):
            refuse_links(path.parent)
            if path.is_dir() and not path.is_symlink():
                raise InputError(f"{path}: this is a folder, where a file is to go; move it away")
            aside.append(_spare(path))
            os.replace(path, aside[-1])
            undo.callback(os.replace, aside[-1], path)
        undo.pop_all()
    for path in aside:
        path.unlink()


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


def _unwritable(error: OSError, folder: Path) -> GencosimError:
    place = Path(error.filename2 or error.filename or folder)
    place = place.with_name(place.name.removeprefix(".part-")) if place.name else place
    advice = ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        advice = "; make room and run the same command again, which keeps all finished days"
    elif isinstance(error, PermissionError) and os.path.isfile(place):
        advice = "; if another program has it open, close it there and run the same command again"
    return GencosimError(f"{place}: cannot be written ({error.strerror}){advice}")


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The system frees it however the process ends."""
    held = _HELD.set(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: this is a file; name a folder for the results")
        folder.mkdir(parents=True, exist_ok=True)
        refuse_links(folder / LOCK)
        with (folder / LOCK).open("ab") as file:
            try:
                _lock(file.fileno())
            except (BlockingIOError, PermissionError):
                raise InputError(
                    f"{folder}: another run is writing here; wait for it, or choose another folder"
                ) from None
            yield
    except OSError as error:
        raise _unwritable(error, folder) from error
    finally:
        _HELD.reset(held)


def refuse_to_replace(folder: Path, names: Iterable[str]) -> None:
    """For a folder that is not known to be ours."""
    if taken := [name for name in names if os.path.lexists(folder / name)]:
        raise InputError(
            f"{folder}: already holds {', '.join(taken)}, which this command would replace; "
            "choose another folder, or add --overwrite"
        )
