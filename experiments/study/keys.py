"""A study's TOML tables: reading them, and checking their keys against what takes them."""

import inspect
import re
import tomllib
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from gencosim.market.errors import GencosimError, InputError
from gencosim.market.spec import suggest

Table = dict[str, Any]

_PLAIN_TYPES: dict[str, tuple[tuple[type, ...], str]] = {
    "float": ((int, float), "a number"),
    "int": ((int,), "a whole number"),
    "bool": ((bool,), "true or false"),
    "str": ((str,), "text in quotes"),
}
_TYPING_SLIPS = (
    (r"[\u201c\u201d\u2018\u2019]", 'use straight quotes (")'),
    (r"[\u2013\u2212]\s*\d", "use a plain minus sign (-)"),
    (r"[\u202f\u200b\u3000]", "the line holds a special space; type it again"),
    (r'"[^"]*\\', "write paths with / instead of \\"),
    (r"=\s*-?\d[\d.]*,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*\d+[-/.]\d+[-/.]\d+", "write dates as YYYY-MM-DD"),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*[^\W\d]", "put text in quotes"),
)


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the place in front of any error."""
    try:
        yield
    except GencosimError as error:
        message = str(error).removeprefix(f"{place}: ")
        raise type(error)(f"{place}: {message}") from error.__cause__


def composed(names: Any) -> Any:
    """Names with each accented letter as one character, so that two that look alike are alike."""
    if isinstance(names, list):
        return list(map(composed, names))
    return unicodedata.normalize("NFC", names) if isinstance(names, str) else names


def parse(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\u00a0" in text:  # Text pasted from a page has spaces that TOML does not know.
            return parse(text.replace("\u00a0", " "))
        cause = str(error)
        if found := re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", cause):
            line = text.split("\n")[int(found[2]) - 1].strip()
            hints = [hint for slip, hint in _TYPING_SLIPS if re.search(slip, line)]
            if re.match("Cannot (overwrite|declare)", found[1]):
                hints = ["this name is given twice"]
            cause = f"line {found[2]} ({line[:60]}): {hints[0] if hints else found[1]}"
        raise InputError(f"not valid TOML: {cause}") from None
    except RecursionError:
        raise InputError("not valid TOML: its lists are nested too deeply") from None


def table(value: object, name: str) -> Table:
    """A copy of a table, from which keys may be taken as they are used."""
    if value is None:
        return {}
    if not isinstance(value, dict):
        given = "a list" if isinstance(value, list) else repr(value)
        raise InputError(f"{name} must be a table, written [{name}], not {given}")
    return dict(value)


def tables(value: object, name: str) -> list[Table]:
    if value is None:
        return []
    if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
        raise InputError(f"{name} must be a list of tables, each written [[{name}]]")
    return [dict(item) for item in value]


def only(given: Collection[str], known: Collection[str], what: str = "key") -> None:
    for key in given:
        if key not in known:
            spelt = re.sub(r"[- ]", "_", key.strip().lower())
            advice = suggest(spelt, known) if known else "it takes none"
            raise InputError(f'unknown {what} "{key}"; {advice}')


def check_type(key: str, value: object, annotation: object) -> None:
    """Refuse a value that plainly is not a float, int, bool or str where one is annotated."""
    name = annotation.__name__ if isinstance(annotation, type) else str(annotation)
    if plain := _PLAIN_TYPES.get(name.removesuffix(" | None")):
        types, wanted = plain
        if type(value) not in types:
            raise InputError(f"{key} must be {wanted}, not {value!r}")


def parameters(target: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    """What can be passed to `target` by name."""
    every = inspect.signature(target).parameters
    return {
        key: p for key, p in every.items() if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD)
    }


def options(reader: Callable[..., object]) -> list[str]:
    """A reader's options: all but its source."""
    return list(parameters(reader))[1:]


def check_arguments(target: Callable[..., object], given: Table, also: Collection[str]) -> None:
    """`also` names the keys of the same table that were used elsewhere."""
    named = parameters(target)
    if not any(p.kind is p.VAR_KEYWORD for p in inspect.signature(target).parameters.values()):
        only(given, [*named, *also])
    for key, value in given.items():
        if key in named:
            check_type(key, value, named[key].annotation)
