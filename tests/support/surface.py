"""The public surface of whichever gencosim is imported, as plain data."""

import contextlib
import csv
import enum
import inspect
import io
import json
import pkgutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pydantic
import pytest
import typer

import gencosim
from gencosim import strategies
from gencosim.experiments import Comparison, frontier, load_study
from gencosim.experiments.cli import main
from gencosim.experiments.cli.app import app
from gencosim.market import price_limits
from gencosim.market.synthetic import synthetic_markets
from gencosim.scenarios import History

MODULES = ["", ".market", ".scenarios", ".strategies", ".strategies.risk", ".experiments"]
IN_THE_MANUAL = {
    "market.synthetic": "synthetic_prices synthetic_markets",
    "experiments.report": "write_figures write_report",
    "experiments.frontier": "emission_frontier cvar_frontier downside_frontier",
    "experiments.frontier_plots": "emission_figure risk_figure",
}
RUN_WITH_PYTHON_M = ["benchmark.__main__", "benchmark.forecasts", "benchmark.reading"]
REQUIRED = "required"
STUDY = """
backtest = { start = 2024-03-01, end = 2024-03-01 }
market = { day_ahead = "synthetic", intraday = "synthetic", reserve = "synthetic" }
scenarios = { method = "history", count = 3 }
limits = { so2_kg_per_day = 900, nox_kg_per_day = 9000, co2_t_per_day = 9000 }

[strategies]
cvar = { type = "cvar", floor_share = 0.5 }
downside = { type = "downside-risk" }
cear = { type = "cear" }
budget = { type = "emission-budget" }
stages = { type = "multi-stage", branches = [2, 1, 1] }
hindsight = { type = "hindsight" }

[[thermal]]
name = "U"
min_mw = 0
max_mw = 100
linear_cost = 40
initial_h = 5
reserve_mw = 10
so2_kg_per_mwh = 1
nox_kg_per_mwh = 1
co2_t_per_mwh = 1
"""


def shown(value):
    """A default, in words that do not change when its class gains a field."""
    if isinstance(value, pydantic.BaseModel):
        return f"{type(value).__name__}({value.model_dump(exclude_defaults=True) or ''})"
    if isinstance(value, enum.Enum | Path):
        return repr(str(value))
    if isinstance(value, float) and value.is_integer():
        return repr(int(value))
    return value.__name__ if callable(value) else repr(value)


def arguments(target):
    """By name: "position default". The position of an argument that must be named is *."""
    if isinstance(target, type) and issubclass(target, pydantic.BaseModel):
        return {
            name: f"* {REQUIRED if field.is_required() else shown(default)}"
            for name, field in target.model_fields.items()
            for default in [field.get_default(call_default_factory=True)]
        }
    if isinstance(target, type) and not inspect.isfunction(target.__init__):
        return {}
    found = {}
    given = [p for p in inspect.signature(target).parameters.values() if p.name != "self"]
    for number, p in enumerate(given):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            found["*" if p.kind is p.VAR_POSITIONAL else "**"] = "* any"
        else:
            place = {p.KEYWORD_ONLY: "*", p.POSITIONAL_ONLY: f"{number}/"}.get(p.kind, number)
            found[p.name] = f"{place} {REQUIRED if p.default is p.empty else shown(p.default)}"
    return found


def members(name, kind, instance=None):
    """The public methods, attributes and fields that are ours, and not a library's."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gencosim")]
    names = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
    names |= set(getattr(instance, "__dict__", ()))
    for key in sorted(key for key in names if not key.startswith(("_", "model_"))):
        value = getattr(kind, key, None)
        yield (
            f"{name}.{key}",
            arguments(value) if inspect.isroutine(value) and callable(value) else None,
        )
    for key in ("__len__", "__iter__", "__getitem__", "__contains__", "__call__"):
        if any(key in vars(base) for base in ours):
            yield f"{name}.{key}", None
    if hasattr(kind, "_fields"):
        yield f"{name} unpacks to {', '.join(kind._fields)}", None
    for method in sorted(getattr(kind, "__abstractmethods__", ())):
        yield f"{name} must define {method}", None


def names():
    listed = [f"gencosim{m}:{n}" for m in MODULES for n in import_module(f"gencosim{m}").__all__]
    found = dict.fromkeys(f"{name} is in __all__" for name in listed)
    listed += [f"gencosim.{m}:{n}" for m, some in IN_THE_MANUAL.items() for n in some.split()]
    targets = {name: pkgutil.resolve_name(name) for name in listed}
    for name, target in targets.items():
        found[name] = arguments(target) if callable(target) else None
        if isinstance(target, type):
            found |= members(name, target)
            bases = [k for k, base in targets.items() if base in target.__mro__[1:]]
            bases += [base.__name__ for base in target.__mro__ if base.__module__ == "builtins"]
            found |= dict.fromkeys(f"{name} is a {base}" for base in bases if base != "object")
    for module in RUN_WITH_PYTHON_M:
        if find_spec(f"gencosim.experiments.{module}"):
            found[f"python -m gencosim.experiments.{module}"] = None
    return found


def handed(study):
    """The objects that users are given, and the columns of their tables."""
    seen = {}

    class Watcher(strategies.RiskNeutral):
        def extend(self, model, view):
            seen["model"] = {part.local_name: part.dim() for part in model.component_objects()}

        def bid_reserve(self, view):
            seen["view"] = view
            return {}

    markets = synthetic_markets("2024-02-20", "2024-03-01")
    dates = {"start": study.start, "end": study.end, "scenarios": History(count=3)}
    result = gencosim.backtest(study.genco, Watcher(), markets, **dates)
    view, day, comparison = seen["view"], result.days[0], Comparison([result])
    bid = view.bids.units["U"]
    objects = {
        **{"Result": result, "DayResult": day, "Comparison": comparison, "Study": study},
        **{"View": view, "Position": view.position, "UnitState": view.state["U"]},
        **{"Scenarios": view.scenarios, "Bids": view.bids, "UnitBid": bid, "Curves": bid.curves},
        **{"Prices": view.history, "DayPrices": view.history.days[0], "DeliveryDay": view.day},
        **{"PriceLimits": price_limits(study.start), "Sweep": study.sweep},
    }
    view.flag("kind", "message")
    objects["Flag"] = view.flags[-1]
    found = {f"model.{name} has {count} indices": None for name, count in seen["model"].items()}
    for name, instance in objects.items():
        found |= members(name, type(instance), instance)

    first = gencosim.day_view(
        study.genco, strategies.RiskNeutral(), markets, day=study.start, scenarios=History(count=3)
    )
    tables = {
        **{f"Result.{key}": getattr(result, key) for key in ("daily", "dispatch", "flags")},
        "Result.promises()": result.promises(),
        "Result.summary()": result.summary().to_frame().T,
        "Comparison.energy('technology')": comparison.energy("technology"),
        "DownsideRisk.steps()": strategies.DownsideRisk().steps(first),
        "emission_frontier()": frontier.emission_frontier(
            first, gammas=[0.5], betas=[0.1], bound=True, jobs=0
        ),
    }
    for key in ("summary", "monthly", "energy", "differences", "promises"):
        tables[f"Comparison.{key}()"] = getattr(comparison, key)()
    for name, table in tables.items():
        found |= dict.fromkeys(f"{name}: {column}" for column in table.columns)
        found[f"{name} is indexed by {list(table.index.names)}"] = None
    return found


def commands(command=None, name="gencosim"):
    command = command or typer.main.get_command(app)
    found, takes, place = {}, {}, 0
    for p in command.params:
        default = REQUIRED if p.required else shown(p.default)
        if p.param_type_name == "argument":
            takes[f"argument {place + 1}"] = f"{place}{'...' * (p.nargs < 0)} {default}"
            place += 1
        else:
            takes |= dict.fromkeys([*p.opts, *p.secondary_opts], f"* {default}")
            found[f"{name} {p.opts[0]} {'is a flag' if p.is_flag else 'takes a value'}"] = None
            # Newer versions of Typer describe a type themselves; older ones leave it to Click.
            choices = getattr(getattr(p, "type_descriptor", None) or p.type, "choices", None) or ()
            found |= dict.fromkeys(f"{name} {p.opts[0]} {choice}" for choice in choices)
    for word, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{name} {word}")
    return {name: takes} | found


def outputs(study):
    """The files that the commands write, with their columns or keys."""
    folder, found = study.parent, {}
    (folder / "in.csv").write_text(
        "time,price\n" + "".join(f"2024-03-01T{hour:02}:00+01:00,50\n" for hour in range(24))
    )
    for name, args in {
        "run": ["run", study, "--jobs", 0, "--no-report"],
        "bid": ["bid", study, "--strategy", "cear", "--day", "2024-03-01"],
        "frontier": ["frontier", study, "--jobs", 0, "--points", 2, "--gamma", 0.5, "--beta", 0.1],
        "prices": ["prices", "read", folder / "in.csv", "--trace"],
    }.items():
        out = [] if name == "prices" else ["--out", folder / name]
        with contextlib.redirect_stdout(io.StringIO()) as text, pytest.raises(SystemExit) as ended:
            main(list(map(str, [*args, *out])))
        assert ended.value.code == 0
        if not out:
            found[f"prices read prints {text.getvalue().splitlines()[0]}"] = None
        for file in sorted((folder / name).glob("[!.]*")):
            keys = []
            if file.suffix == ".csv":
                keys = next(csv.reader(file.read_text("utf-8").splitlines()))
            elif file.suffix == ".json":
                stored = json.loads(file.read_text("utf-8"))
                keys = [*stored, *(f"promise.{key}" for key in stored.get("promise", ()))]
            found |= dict.fromkeys(f"{name}/{file.name}{key and ': '}{key}" for key in ["", *keys])
    return found


def surface(part, folder):
    study = folder / "study.toml"
    study.write_text(STUDY)
    return {
        "names": names,
        "commands": commands,
        "handed": lambda: handed(load_study(study)),
        "outputs": lambda: outputs(study),
    }[part]()
