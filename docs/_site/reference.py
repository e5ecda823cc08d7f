"""The parts of the manual that are made from the code.

A page's `<!-- from the code: FUNCTION ARGUMENTS -->` is replaced as the site is built, by one call
for each line of arguments.
"""

import datetime as dt
import inspect
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from enum import EnumType
from pkgutil import resolve_name
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer
from sphinx.pycode import ModuleAnalyzer

from gencosim.experiments.cli.app import app
from gencosim.experiments.study import classes, grid
from gencosim.market import limits, rules
from gencosim.market.readers import sources, text, trees
from gencosim.strategies import RiskNeutral, risk

_MARK = re.compile(r"^<!-- from the code: (\w+)(.*?)-->$", re.MULTILINE | re.DOTALL)
_REQUIRED = inspect.Parameter.empty


def filled(page: str) -> str:
    def made(mark: re.Match[str]) -> str:
        lines = mark[2].strip().split("\n")
        return "\n\n".join(_PARTS[mark[1]](*line.split()) for line in lines)

    return _MARK.sub(made, page)


def _table(header: list[str], rows: Iterable[Iterable[object]]) -> str:
    lines = (
        "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in row) + " |"
        for row in (header, ["---"] * len(header), *rows)
    )
    return "\n".join(lines) + "\n"


def _found(name: str) -> Any:
    return resolve_name(f"gencosim.{name}")


def _defaults(kind: Any) -> dict[str, object]:
    if is_dataclass(kind):
        return {field.name: field.default for field in fields(kind)}
    return {k: _REQUIRED if f.is_required() else f.default for k, f in kind.model_fields.items()}


def _hints(kind: Any) -> dict[str, object]:
    if is_dataclass(kind):
        return {field.name: field.type for field in fields(kind)}
    return {key: field.annotation for key, field in kind.model_fields.items()}


def meaning(kind: type, key: str, *others: type) -> str:
    """The docstring under a field, in the first of the classes or their bases that has one."""
    for base in (base for each in (kind, *others) for base in each.__mro__):
        if base.__module__.startswith("gencosim"):
            docs = ModuleAnalyzer.for_module(base.__module__).find_attr_docs()
            if lines := docs.get((base.__qualname__, key)):
                return " ".join(lines).strip()
    raise LookupError(f"{kind.__name__}.{key} is a study key; write a docstring under it")


def _toml(value: object) -> str:
    if value is _REQUIRED:
        return "required"
    if value is None or value in ((), ""):
        return ""
    shown = str(value) if isinstance(value, dt.time) else json.dumps(value)
    return "`" + re.sub(r"\.0\b", "", shown) + "`"


def _choices(hint: object) -> Iterator[object]:
    if isinstance(hint, EnumType):
        yield from (member.value for member in hint)
    for part in get_args(hint):
        yield from [part] if get_origin(hint) is Literal else _choices(part)


def _keys_table(kind: type, without: Iterable[str], *documented_in: type) -> str:
    hints, left_out, rows = _hints(kind), set(without), []
    for key, default in _defaults(kind).items():
        if key not in left_out:
            said, choices = meaning(kind, key, *documented_in), list(_choices(hints[key]))
            if len(choices) > 1:
                said += f" Choose from {', '.join(map(_toml, choices))}."
            rows.append((f"`{key}`", _toml(default), said))
    rows.sort(key=lambda row: row[1] != "required")
    return _table(["Key", "Default", "Meaning"], rows) if rows else ""


def keys(name: str, *without: str) -> str:
    """A class's keys, without those written `-key` and those of any other class named."""
    left_out = [[word[1:]] if word[0] == "-" else _defaults(_found(word)) for word in without]
    kind = _found(name)
    table = _keys_table(kind, (key for some in left_out for key in some))
    # This class only checks a function's arguments, all of which have defaults there.
    return table.replace("| required |", "| |") if kind.__name__.startswith("_") else table


def _types(key: str, package: str, names: dict[str, str], shared: Iterable[str]) -> Iterator[str]:
    for word, name in names.items():
        kind = _found(f"{package}.{name}")
        yield f'### `{key} = "{word}"`\n\n`gencosim.{package}.{name}`. {inspect.getdoc(kind)}\n'
        if is_dataclass(kind) or hasattr(kind, "model_fields"):
            options = _found("market.readers.options.Options")
            yield _keys_table(kind, shared, getattr(risk, name, object), options)


def strategies() -> str:
    return "\n".join(_types("type", "strategies", classes._STRATEGIES, _defaults(RiskNeutral)))


def methods() -> str:
    return "\n".join(_types("method", "scenarios", classes._METHODS, ()))


def _option(option: Any, hint: object) -> tuple[str, str, str]:
    choices = "|".join(map(str, _choices(hint)))
    value = "" if getattr(option, "is_flag", False) else option.metavar or choices or "VALUE"
    name = f"{option.opts[0]} {value}" if option.opts[0].startswith("-") else value
    if not option.help:
        raise LookupError(f"{option.opts[0]} has no help")
    default = "" if option.default in (None, False) else f"`{option.default}`"
    return f"`{name.strip()}`", "required" if option.required else default, option.help


def _commands(command: Any, name: str) -> Iterator[str]:
    if not hasattr(command, "commands"):
        yield f"## `{name}`\n\n{inspect.cleandoc(command.help)}\n"
        hints = get_type_hints(inspect.unwrap(command.callback))
        rows = (_option(option, hints[option.name]) for option in command.params)
        yield _table(["Argument", "Default", "Meaning"], rows)
    for word, inner in getattr(command, "commands", {}).items():
        if not inner.hidden:
            yield from _commands(inner, f"{name} {word}")


def commands() -> str:
    return "\n".join(_commands(typer.main.get_command(app), "gencosim"))


def api(name: str, *members: str) -> str:
    """A function, or a class with the members named. Only one named with `()` shows arguments."""
    kind = "class" if inspect.isclass(_found(name.removesuffix("()"))) else "function"
    module, _, short = f"gencosim.{name}".rpartition(".")
    # To autodoc, empty brackets mean the opposite.
    short = short.removesuffix("()") if name.endswith("()") else short + "()" * (kind == "class")
    lines = [f".. currentmodule:: {module}", "", f".. auto{kind}:: {short}"]
    if members:
        lines.append(f"   :members: {', '.join(members)}")
    return "\n".join(["```{eval-rst}", *lines, "```"])


def sizes() -> str:
    counts = [each for each in vars(limits).values() if isinstance(each, limits.Limit)]
    clearer = {
        limits.MODES: "Modes of a plant",
        limits.DAYS: "Days of a backtest, or of its history",
        limits.SYNTHETIC_DAYS: "Days of synthetic prices",
        limits.PREDICTOR_SERIES: "Series that a forecast uses",
    }
    rows = [(clearer.get(each, each.what.capitalize()), each.most) for each in counts]
    rows += [
        (
            "Scenarios kept of 10,000 by forward selection",
            limits.kept_by_forward_selection(10**4)[0],
        ),
        ("Runs in a study, over all that it sweeps", grid._RUNS.most),
        ("MB in a file, or in a member of a zip", text.MAX_FILE_MB),
        ("MB in a zip, workbook or Parquet file of prices, expanded", sources.MAX_ZIP_MB),
        ("Files in a zip", sources.MAX_ZIP_FILES),
        ("Zips within zips", sources.MAX_ZIP_DEPTH),
        ("Rows in a table", text.MAX_ROWS),
        ("Cells in a table", text.MAX_CELLS),
        ("Periods in an XML document", trees.MAX_XML_PERIODS),
    ]
    return _table(["What", "At most"], ((what, f"{most:,}") for what, most in rows))


def _since(day: dt.date) -> str:
    return "The start" if day == dt.date.min else str(day)


def price_limits() -> str:
    days = sorted({day for day, _ in (*rules._DAY_AHEAD_LIMITS, *rules._INTRADAY_LIMITS)})
    rows = (
        (_since(day), *(f"{x:,g}" for x in (*rules.price_limits(day), *rules.intraday_limits(day))))
        for day in days
    )
    return _table(["From", "Day-ahead floor", "Cap", "Intraday floor", "Cap"], rows)


def tax_rates() -> str:
    rates = (f"{100 * rate:g} % from {day}" for day, rate in rules._GENERATION_TAX[1:])
    return f"The rate is {'; '.join(rates)}."


_PARTS: dict[str, Any] = {
    part.__name__: part
    for part in (keys, strategies, methods, commands, api, sizes, price_limits, tax_rates)
}
