"""From a study file to a `Study`."""

import datetime as dt
import os
import re
from dataclasses import replace
from pathlib import Path

from gencosim.experiments.study import fleet
from gencosim.experiments.study.classes import read_method, read_strategies
from gencosim.experiments.study.files import Files
from gencosim.experiments.study.keys import Table, check_type, composed, only, parse, table, within
from gencosim.experiments.study.markets import Needs, Progress, read_markets
from gencosim.experiments.study.runs import Study
from gencosim.experiments.study.series import read_all_series
from gencosim.experiments.study.sweep import Period, read_period, read_seed, read_sweep
from gencosim.market.calendar import ONE_DAY, date_range
from gencosim.market.errors import InputError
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
) -> Study:
    """The study, not yet checked against its data. `bid` reads it for one strategy and day."""
    path = path.expanduser()
    data = read_bytes(path)
    text = decode(_mended(data), str(path))
    with within(path):
        study = build_study(parse(text), path, progress, bid, prices_optional)
    if _is_code_page(data):
        note = f"{path} is not UTF-8; if names look wrong, save it as UTF-8"
        study = replace(study, notes=(note, *study.notes))
    return replace(study, text=text)


def _is_code_page(data: bytes) -> bool:
    """Which code page is then a guess."""
    return b"\0" not in data and data.decode(errors="ignore").encode() != data


def _mended(data: bytes) -> bytes:
    """UTF-8 with some letters added in a Windows editor is still UTF-8, not a code page."""
    if not _is_code_page(data):
        return data
    text, stray = data.decode(errors="surrogateescape"), "[\udc80-\udcff]"
    if 2 * len(re.findall(stray, text)) > sum(not letter.isascii() for letter in text):
        return data
    return re.sub(
        stray, lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
    ).encode()


def _record_scenario_files(method: ScenarioMethod, span: Period, files: Files) -> None:
    if isinstance(method, Reduced):
        method = method.method
    if isinstance(method, ScenarioFile):
        files.record(map(method.file_for, date_range(*span)))


def build_study(
    document: Table,
    path: Path,
    progress: Progress | None = None,
    bid: tuple[str, dt.date] | None = None,
    prices_optional: bool = False,
) -> Study:
    only(document, _SECTIONS)
    check_type("title", title := document.get("title", path.stem), str)
    files = Files(path.parent)
    genco = fleet.read_genco(document)
    sweep = read_sweep(document.get("sweep"), files)
    method = read_method(table(document.get("scenarios"), "scenarios"), files)
    methods = list(sweep.scenarios.values()) or [method]
    keys = table(document.get("backtest"), "backtest")
    with within("backtest"):
        only(keys, ["start", "end", "seed"])
        seed = read_seed(keys.get("seed", 0))
        periods = list(sweep.periods.values()) or ([Period(bid[1], bid[1])] if bid else [])
        period = periods[0] if periods and keys.keys() <= {"seed"} else read_period(keys)
    strategies = read_strategies(document.get("strategies"), files)

    periods = list(sweep.periods.values()) or [period]
    span = Period(min(p.start for p in periods), max(p.end for p in periods))
    if bid is not None:
        name, day = bid
        name = next((key for key in strategies if composed(key) == composed(name)), name)
        only([name], strategies, "strategy")
        if sweep.scenarios and "scenarios" not in document and not prices_optional:
            raise InputError("a bid takes no sweep of scenarios; choose one under [scenarios]")
        strategies, methods = {name: strategies[name]}, [method]
        span = Period(day, day if strategies[name].sees_future else day - ONE_DAY)
        inner = method.method if isinstance(method, Reduced) else method
        prices_optional |= isinstance(inner, ScenarioFile)
        prices_optional &= not strategies[name].sees_future
    history_days = max(method.history_days for method in methods)
    needs = Needs(*span, history_days, seed, prices_optional, progress)
    series, synthetic = read_all_series(document.get("series"), files)
    markets, notes = read_markets(
        table(document.get("market"), "market"), files, needs, genco, series
    )
    if synthetic:
        notes.append(f"these series are synthetic, and so are the results: {', '.join(synthetic)}")
        markets = markets.replace(day_ahead=replace(markets.day_ahead, synthetic=True))
    for used in methods:
        _record_scenario_files(used, span, files)
    return Study(
        genco=genco,
        markets=markets,
        strategies=strategies,
        start=period.start,
        end=period.end,
        scenarios=method,
        seed=seed,
        sweep=sweep,
        title=title,
        notes=tuple(notes),
        path=path,
        files=files.hashes,
    )
