"""Users' own Python files: loading them, and carrying them to other processes and machines.

A file is read once, with the files beside it that it imports. Every process runs that copy, so
an edit during a run changes nothing, and a worker needs no access to the file.
"""

import ast
import hashlib
import importlib
import importlib.abc
import importlib.util
import io
import os
import pickle
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from gencosim.market.errors import InputError
from gencosim.market.readers.text import read_text


class Source(NamedTuple):
    path: str
    text: str
    is_package: bool = False


Sources = Mapping[str, Source]
"""By module name."""


class _Importer(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def __init__(self) -> None:
        self.bundles: dict[str, Sources] = {}
        """For each module, all the sources that were read with it."""

    def add(self, sources: Sources) -> None:
        if self not in sys.meta_path:
            sys.meta_path.insert(0, self)
        for name in sources:
            if self.bundles.get(name) != sources:
                sys.modules.pop(name, None)
            self.bundles[name] = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.bundles:
            return None
        source = self.bundles[name][name]
        spec = ModuleSpec(name, self, origin=source.path, is_package=source.is_package)
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        source = self.bundles[module.__name__][module.__name__]
        exec(compile(source.text, source.path, "exec"), vars(module))


_IMPORTER = _Importer()


def sources_of(module: str) -> Sources:
    """The user's files behind a module; none if it came from anywhere else."""
    return _IMPORTER.bundles.get(module, {})


def _imported_names(source: Source) -> Iterator[str]:
    try:
        tree = ast.parse(source.text, source.path)
    except SyntaxError as error:
        raise InputError(f"{Path(source.path).name}, line {error.lineno}: {error.msg}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _is_installed(name: str, folder: Path) -> bool:
    if name == "gencosim" or name in sys.stdlib_module_names:
        return True
    spec = None if name in _IMPORTER.bundles else importlib.util.find_spec(name)
    if spec is None or spec.origin is None:
        return False
    return Path(spec.origin).absolute() not in (
        folder / f"{name}.py",
        folder / name / "__init__.py",
    )


def _neighbours(name: str, folder: Path) -> Iterator[tuple[str, Source]]:
    """The module or package of that name in `folder`."""
    file, package = folder / f"{name}.py", folder / name
    files = [file] if file.is_file() else sorted(package.rglob("*.py"))
    if not files or _is_installed(name, folder):
        return
    for file in files:
        relative = file.relative_to(folder).with_suffix("")
        for parent in relative.parents[:-1]:
            start = folder / parent / "__init__.py"
            text = read_text(start) if start.is_file() else ""
            yield ".".join(parent.parts), Source(str(start), text, is_package=True)
        if relative.name != "__init__":
            yield ".".join(relative.parts), Source(str(file), read_text(file))


def describe_error(error: BaseException) -> str:
    """An error in one line, with the last place in a user's file that it passed through."""
    paths = {source.path for bundle in _IMPORTER.bundles.values() for source in bundle.values()}
    frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in paths]
    place = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in frames[-1:])
    return f"{type(error).__name__}: {error}{place}"


def load_module(path: Path) -> ModuleType:
    """Run a user's file as a module, under a name that no installed module can have."""
    main = Source(os.path.abspath(path), read_text(path))
    sources: dict[str, Source] = {}
    unread = [main]
    while unread:
        for name in _imported_names(unread.pop()):
            if name not in sources:
                found = dict(_neighbours(name, Path(main.path).parent))
                sources |= found
                unread += found.values()
    name = "_study_" + hashlib.sha256(repr((main, sources)).encode()).hexdigest()[:16]
    _IMPORTER.add({name: main, **sources})
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {describe_error(error)}") from error


class Parcel(NamedTuple):
    """An object on its way to another process, with the user's files that define it."""

    data: bytes
    bundles: tuple[Sources, ...]

    @classmethod
    def of(cls, value: object, pickler: Any = pickle.Pickler) -> "Parcel":
        """Raises `PicklingError` for what another process could not rebuild."""
        modules: dict[str, None] = {}

        class Noting(pickler):  # type: ignore[misc]
            def reducer_override(self, part: object) -> object:
                if isinstance(part, type | FunctionType):
                    modules[part.__module__] = None
                inherited = getattr(super(), "reducer_override", None)
                return inherited(part) if inherited else NotImplemented

        data = io.BytesIO()
        try:
            Noting(data, pickle.HIGHEST_PROTOCOL).dump(value)
        except Exception as error:
            raise pickle.PicklingError(str(error)) from error
        if "__main__" in modules and pickler is pickle.Pickler:
            raise pickle.PicklingError("it is defined in the running script")
        return cls(data.getvalue(), tuple(filter(None, map(sources_of, modules))))

    @contextmanager
    def opened(self) -> Iterator[Any]:
        """The object. Its files are run afresh, so that no run meets another's global variables."""
        names = {name for bundle in self.bundles for name in bundle}
        earlier = {name: sys.modules.pop(name) for name in names & sys.modules.keys()}
        for bundle in self.bundles:
            _IMPORTER.add(bundle)
        try:
            yield pickle.loads(self.data)
        finally:
            sys.modules.update(earlier)
