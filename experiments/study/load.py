"""From a study file to a `Study`."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gencosim.experiments.study import fleet
from gencosim.experiments.study.classes import read_method, read_strategies
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.grid import Grid, check_size
from gencosim.experiments.study.keys import Table, check_type, composed, only, parse, table, within
from gencosim.experiments.study.markets import Needs, Progress, asks_for_hours
from gencosim.experiments.study.runs import Study
from gencosim.experiments.study.sweep import Period, Sweep, Variant, read_sweep, within_variant
from gencosim.experiments.study.variants import Reader, read_backtest
from gencosim.genco import GenCo
from gencosim.market.calendar import ONE_DAY, date_range
from gencosim.market.errors import InputError
from gencosim.market.limits import DAYS
from gencosim.market.readers.text import decode, read_bytes
from gencosim.scenarios import Reduced, ScenarioFile, ScenarioMethod

_SECTIONS = (
    *("title", "backtest", "market", "series", "scenarios", "strategies", "sweep"),
    *fleet.SECTIONS,
)


def load_study(path: str | os.PathLike[str], *, progress: Progress | None = None) -> Study:
    """Read a study file and its data, and make every check that needs no solving.

    `progress(done, total)` follows a download, in days.
    """
    study = read_study(Path(path), progress=progress)
    study.check()
    return study


def read_study(
    path: Path,
    *,
    progress: Progress | None = None,
    bid: tuple[str, dt.date] | None = None,
    prices_optional: bool = False,
    since: dt.date | None = None,
) -> Study:
    """The study, not yet checked against its data.

    `bid` reads it for one strategy and day, with the history of a run that began on `since`.
    """
    path = path.expanduser()
    data = read_bytes(path)
    text = decode(data, str(path))
    with within(path):
        study = build_study(parse(text), path, progress, bid, prices_optional, since)
    if _is_code_page(data):
        note = f"{path} is not UTF-8; if names look wrong, save it as UTF-8"
        study = replace(study, notes=(note, *study.notes))
    return replace(study, text=text)


def _is_code_page(data: bytes) -> bool:
    """Which code page is then a guess."""
    return b"\0" not in data and data.decode(errors="ignore").encode() != data


def _record_scenario_files(method: ScenarioMethod, span: Period, files: Files) -> None:
    if isinstance(method, Reduced):
        method = method.method
    if isinstance(method, ScenarioFile):
        files.record(map(method.file_for, date_range(*span)))


def _grid(document: Table, bid: tuple[str, dt.date] | None) -> Grid:
    """A bid is for the study as it is written; only its strategy may be one of the sweep's."""
    if bid is None:
        return Grid.of(document)
    if composed(bid[0]) in map(composed, table(document.get("strategies"), "strategies")):
        return Grid(document, ())
    axes = Grid.of(document).axes
    return Grid(document, tuple(axis for axis in axes if axis.steps[0] == "strategies"))


def _methods(grid: Grid, sweep: Sweep, files: Files) -> tuple[ScenarioMethod, Sweep]:
    """The study's scenario method, and the sweep with those that `[sweep.set]` makes of it."""
    methods = {}
    for name, keys in grid.scenarios().items():
        with within(f"sweep.set: with {name}"):
            methods[name] = read_method(keys, files)
    if methods:
        return next(iter(methods.values())), replace(sweep, scenarios=methods)
    return read_method(table(grid.document.get("scenarios"), "scenarios"), files), sweep


def _check_fuels(labels: Mapping[str, str], genco: GenCo) -> None:
    """A swept price that no unit pays would give the same numbers again and again."""
    fuels = {fuel for unit in genco.units if (fuel := unit.fuel)}
    for key in labels:
        if key.startswith("fuel_prices."):
            only([key.partition(".")[2]], sorted(fuels), "fuel")


def build_study(
    document: Table,
    path: Path,
    progress: Progress | None = None,
    bid: tuple[str, dt.date] | None = None,
    prices_optional: bool = False,
    since: dt.date | None = None,
) -> Study:
    only(document, _SECTIONS)
    check_type("title", title := document.get("title", path.stem), str)
    files, grid = Files(path.parent), _grid(document, bid)
    section, reader = grid.strategies(), Reader(files)
    sweep = read_sweep(document.get("sweep"), files)
    periods = list(sweep.periods.values())
    points = grid.variants()
    worlds: list[dict[str, Any]] = []
    for labels, own in points:
        with within_variant(labels):
            only(own, _SECTIONS)
            _check_fuels(labels, genco := reader.genco(own))
            period, seed = read_backtest(own, periods or ([Period(bid[1], bid[1])] if bid else []))
        worlds.append({"genco": genco, "seed": seed, **period._asdict()})
    method, sweep = _methods(grid, sweep, files)
    methods = list(sweep.scenarios.values()) or [method]
    strategies = read_strategies(section, files)
    if bid is None:
        check_size(sweep.runs(strategies) * len(points))

    periods = periods or [Period(world["start"], world["end"]) for world in worlds]
    span = Period(min(p.start for p in periods), max(p.end for p in periods))
    if bid is not None:
        name, day = bid
        name = next((key for key in strategies if composed(key) == composed(name)), name)
        only([name], strategies, "strategy")
        if sweep.scenarios and "scenarios" not in document and not prices_optional:
            raise InputError("a bid takes no sweep of scenarios; choose one under [scenarios]")
        strategies, methods = {name: strategies[name]}, [method]
        sweep = replace(sweep, tune=None)
        span = Period(day, day if strategies[name].sees_future else day - ONE_DAY)
        inner = method.method if isinstance(method, Reduced) else method
        prices_optional |= isinstance(inner, ScenarioFile)
        prices_optional &= not strategies[name].sees_future
    history_days = max(method.history_days for method in methods)
    DAYS.check(history_days, "scenarios: history_days")
    for (labels, own), world in zip(points, worlds, strict=True):
        first = since or span.start
        needs = Needs(first, span.end, history_days, world["seed"], prices_optional, progress)
        with within_variant(labels):
            world["markets"] = reader.markets(own, world["genco"], needs)
    for used in methods:
        _record_scenario_files(used, span, files)
    if points[0][0]:
        varied = [key for key in worlds[0] if any(w[key] is not worlds[0][key] for w in worlds)]
        variants = (
            Variant(labels, {key: world[key] for key in varied})
            for (labels, _), world in zip(points, worlds, strict=True)
        )
        sweep = replace(sweep, variants=tuple(variants))
    return Study(
        **worlds[0],
        strategies=strategies,
        scenarios=method,
        sweep=sweep,
        title=title,
        notes=tuple(dict.fromkeys(reader.notes)),
        path=path,
        files=files.hashes,
        hourly=asks_for_hours(table(points[0][1].get("market"), "market")),
    )
