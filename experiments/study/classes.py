"""Strategies, risk terms and scenario methods, built from their tables."""

import importlib
import inspect
import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from gencosim.experiments import usercode
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import (
    Table,
    check_arguments,
    only,
    parameters,
    table,
    tables,
    within,
)
from gencosim.market.errors import GencosimError, InputError
from gencosim.market.spec import Spec, suggest
from gencosim.scenarios import Reduced, ScenarioMethod
from gencosim.strategy import Strategy

_TERMS = {
    "cvar": "CVaR",
    "downside-risk": "DownsideRisk",
    "cear": "CEaR",
    "emission-budget": "EmissionBudget",
}
_STRATEGIES = {
    "risk-neutral": "RiskNeutral",
    **_TERMS,
    "greedy": "Greedy",
    "hindsight": "Hindsight",
    "fixed-mix": "FixedMix",
    "multi-stage": "MultiStage",
    "replay": "Replay",
}
_METHODS = {
    "forecast": "Forecast",
    "history": "History",
    "arima": "Arima",
    "monte-carlo": "MonteCarlo",
    "file": "ScenarioFile",
}
_REDUCTION_KEYS = ("reduce_to", "reduction")


def _users_class(given: str, base: type, files: Files) -> type:
    file, _, name = given.rpartition(":")
    module = usercode.load_module(files.path(file.strip()))
    files.record(Path(source.path) for source in usercode.sources_of(module.__name__).values())
    found = getattr(module, name.strip(), None)
    if not isinstance(found, type):
        own = [k for k, v in vars(module).items() if isinstance(v, type) and issubclass(v, base)]
        raise InputError(f'{file} has no class "{name}"; {suggest(name, own)}')
    if not issubclass(found, base):
        raise InputError(f"{given} must be a subclass of {base.__name__}")
    if inspect.isabstract(found):
        missing = sorted(vars(found)["__abstractmethods__"])
        raise InputError(f"{given} must define {', '.join(missing)}()")
    return found


def find(
    key: str, given: object, names: Mapping[str, str], module: str, base: type, files: Files
) -> type:
    choices = f'{", ".join(names)} or "my_file.py:MyClass"'
    if not isinstance(given, str):
        cause = "is missing" if given is None else f"must be text, not {given!r}"
        raise InputError(f"{key} {cause}; choose from {choices}")
    if re.search(r"(?i)\.py\s*:", given):
        return _users_class(given, base, files)
    if given.lower().endswith(".py"):
        raise InputError(f'{key} must name the class too, as in "{given}:MyClass"')
    if given not in names:
        raise InputError(f'unknown {key} "{given}"; {suggest(given.lower(), names)}')
    # Imported only now: the solver is slow to load, and a user's own strategy may not need it.
    found: type = getattr(importlib.import_module(module), names[given])
    return found


def build(kind: type, keys: Table, also: Collection[str]) -> Any:
    if issubclass(kind, Spec):
        only(keys, [*kind.model_fields, *also])
    else:
        check_arguments(kind, keys, also)
        for key, parameter in parameters(kind).items():
            if parameter.default is parameter.empty and key not in keys:
                raise InputError(f"{key} is missing")
    try:
        return kind(**keys)
    except GencosimError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(usercode.describe_error(error)) from error


def read_method(section: Table, files: Files) -> ScenarioMethod:
    keys = dict(section)
    with within("scenarios"):
        given = keys.pop("method", "forecast")
        kind = find("method", given, _METHODS, "gencosim.scenarios", ScenarioMethod, files)
        count, reduction = (keys.pop(key, None) for key in _REDUCTION_KEYS)
        if given == "file":
            keys["path"] = files.path(keys.get("path"))
        method: ScenarioMethod = build(kind, keys, ["method", *_REDUCTION_KEYS])
        if count is None:
            if reduction is not None:
                raise InputError("reduction needs reduce_to, the number of scenarios to keep")
            return method
        if type(count) is not int or count < 1:
            raise InputError(f"reduce_to must be a whole number from 1, not {count!r}")
        return Reduced(method=method, count=count, reduction=reduction or "forward")


def _variants(keys: Table) -> Iterator[tuple[list[str], Table]]:
    """A table once for each combination of the values in its `sweep`, with their labels."""
    fixed = dict(keys)
    sweep = table(fixed.pop("sweep", None), "strategies.NAME.sweep")
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {key} must be a list of values, not {values!r}")
        if key in fixed:
            raise InputError(f"{key} is both set and swept; keep one")
    for values in itertools.product(*sweep.values()):
        chosen = dict(zip(sweep, values, strict=True))
        yield [f"{key}={value}" for key, value in chosen.items()], fixed | chosen


def _risk_term(keys: Table, files: Files) -> object:
    module = "gencosim.strategies.risk"
    base = importlib.import_module(module).RiskTerm
    given = keys.pop("type", None)
    return build(find("type", given, _TERMS, module, base, files), keys, ["type", "sweep"])


def _strategy(keys: Table, terms: list[Table], files: Files) -> Strategy:
    kind = find("type", keys.pop("type", None), _STRATEGIES, "gencosim.strategies", Strategy, files)
    if kind.__module__ == "gencosim.strategies.replay" and "bids" in keys:
        given = keys["bids"] if isinstance(keys["bids"], list) else [keys["bids"]]
        keys["bids"] = [files.path(path, "bids") for path in given]
    for number, term in enumerate(terms, 1):
        with within(f"risk #{number}"):
            keys["risk"] = (*keys.get("risk", ()), _risk_term(dict(term), files))
    strategy: Strategy = build(kind, keys, ["type", "sweep"])
    return strategy


def labelled(name: str, labels: Collection[str]) -> str:
    return f"{name} ({', '.join(labels)})" if labels else name


def check_name(name: object, taken: Collection[str]) -> None:
    if not isinstance(name, str) or not name.strip() or re.search(r"[\x00-\x1f\x7f-\x9f]", name):
        raise InputError(f"{name!r} cannot be a name; use one line of text")
    if name in taken:
        raise InputError(f'"{name}" comes twice; give each its own name or values')


def read_strategies(section: object, files: Files) -> dict[str, Strategy]:
    strategies: dict[str, Strategy] = {}
    if isinstance(section, list):
        raise InputError("write each strategy as [strategies.NAME], not [[strategies]]")
    for name, given in table(section, "strategies").items():
        with within("strategies"):
            check_name(name, ())
        keys = table(given, f"strategies.{name}")
        with within(f'strategy "{name}"'):
            terms = tables(keys.pop("risk", None), f"strategies.{name}.risk")
            for own, *risk in itertools.product(_variants(keys), *map(_variants, terms)):
                full = labelled(name, [label for labels, _ in (own, *risk) for label in labels])
                check_name(full, strategies)
                strategies[full] = _strategy(dict(own[1]), [term for _, term in risk], files)
    if not strategies:
        raise InputError('there is no strategy; add [strategies.NAME] with type = "risk-neutral"')
    return strategies
