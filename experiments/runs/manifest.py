"""`run.json`: what a run folder holds, and what it was made from."""

import datetime as dt
import json
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from gencosim.experiments.runs import fingerprint
from gencosim.experiments.runs.days import SavedDays
from gencosim.experiments.runs.disk import write_bytes
from gencosim.experiments.runs.fingerprint import Description, Fingerprint
from gencosim.experiments.runs.horizon import Seen
from gencosim.experiments.study.runs import Run, Study
from gencosim.market.calendar import date_range
from gencosim.market.errors import DataError

FORMAT = 2
NAME = "run.json"
DAYS = "days"
_KIND = "gencosim run"
_MOST_FILES = 12


class Entry(BaseModel):
    """One backtest."""

    name: str
    folder: Annotated[str, Field(pattern=r"^[a-z0-9-]+$")]
    start: dt.date
    end: dt.date
    seed: int
    strategy: Any
    header: dict[str, Any]
    fingerprint: dict[str, str]
    seen: dict[str, list[Seen]] = {}
    varied: dict[str, Any] = {}
    """The units and contracts that a sweep has made differ from the manifest's, by place."""
    failure: str | None = None

    @classmethod
    def of(cls, run: Run, made: Fingerprint) -> "Entry":
        slug = "-".join(re.findall(r"[a-z0-9]+", run.name.lower()))[:40] or "run"
        return cls(
            name=run.name,
            folder=f"{slug}-{fingerprint.digest([run.name, made.parts])[:12]}",
            start=run.period.start,
            end=run.period.end,
            seed=run.seed,
            strategy=made.strategy,
            header=run.empty.header(),
            fingerprint=dict(made.parts),
            seen=made.seen,
        )

    @property
    def dates(self) -> list[dt.date]:
        skipped = set(self.header["skipped"])
        return [date for date in date_range(self.start, self.end) if str(date) not in skipped]

    def saved(self, root: Path) -> SavedDays:
        return SavedDays(root / DAYS / self.folder, self.dates)


class Manifest(BaseModel):
    kind: str = _KIND
    format: int = FORMAT
    title: str
    demo: bool = False
    seed: int
    versions: dict[str, str]
    inputs: dict[str, str]
    """For the report, in words."""
    notes: list[str]
    runs: list[Entry]
    company: Any
    market: Any
    files: dict[str, str]
    study: str
    figures: list[Annotated[str, Field(pattern=r"^[^/\\]+\.png$")]] = []

    @classmethod
    def of(cls, study: Study, entries: list[Entry], demo: bool) -> "Manifest":
        company = Description().of(study.genco)
        gencos = {id(run.genco): run.genco for run in study.runs}
        varied = {key: _varied(company, Description().of(own)) for key, own in gencos.items()}
        for entry, run in zip(entries, study.runs, strict=True):
            entry.varied = varied[id(run.genco)]
        return cls(
            title=study.title,
            demo=demo,
            seed=study.seed,
            versions=fingerprint.versions(),
            inputs=_inputs(study, entries, demo),
            notes=list(study.notes),
            runs=entries,
            company=company,
            market=Description().of(fingerprint.market_settings(study.markets)),
            files=dict(study.files),
            study=study.text,
        )

    def write(self, folder: Path) -> None:
        text = json.dumps(self.model_dump(), indent=1, default=str)
        write_bytes(folder / NAME, text.encode() + b"\n", flush=True)


def _varied(first: Any, other: Any) -> dict[str, Any]:
    return {
        f"{part} {number}": asset
        for part in ("units", "contracts")
        for number, asset in enumerate(other[part])
        if [asset] != first[part][number : number + 1]
    }


def read_manifest(folder: Path) -> Manifest | None:
    """None if the folder is not a run's."""
    path = folder / NAME
    if not path.is_file():
        return None
    try:
        data = path.read_bytes()
        if _KIND.encode() not in data:
            return None
        stated = json.loads(data)
        if stated["format"] > FORMAT:
            raise NewerFormatError(
                f"{folder}: this run folder has format {stated['format']}, and this gencosim reads "
                f"up to format {FORMAT}; upgrade gencosim"
            )
        return Manifest.model_validate(stated)
    except NewerFormatError:
        raise
    except OSError as error:
        raise DataError(f"{path}: cannot be read ({error.strerror})") from None
    except (ValueError, ValidationError, KeyError, TypeError):
        raise DataError(f"{path}: damaged; run the study again with --overwrite") from None


class NewerFormatError(DataError):
    """Not even --overwrite may touch such a folder: it may hold more than is known here."""


def _in_words(settings: Any) -> str:
    """As a call: `CEaR(gamma=0.3, beta=0.15)`."""
    if isinstance(settings, list):
        return f"[{', '.join(map(_in_words, settings))}]"
    if not isinstance(settings, dict):
        return str(settings)
    shown = {k: v for k, v in settings.items() if k != "class" and v is not None and v != []}
    keys = ", ".join(f"{key}={_in_words(value)}" for key, value in shown.items())
    return f"{settings.get('class', '')}({keys})"


def _inputs(study: Study, entries: list[Entry], demo: bool) -> dict[str, str]:
    markets, sweep = study.markets, study.sweep
    inputs = {
        "Study": "the built-in demo" if demo else str(study.path or study.title),
        "Fleet": f"{', '.join(study.genco.unit_names)} ({study.genco.capacity_mw:,g} MW)",
        "Contracts": ", ".join(contract.name for contract in study.genco.contracts),
        "Dates": "; ".join(dict.fromkeys(f"{entry.start} to {entry.end}" for entry in entries)),
        "Seed": ", ".join(map(str, sweep.seeds or [study.seed])),
        **{f"Day-ahead prices, {zone}": prices.source for zone, prices in markets.zones.items()},
        **{f"Intraday prices, {prices.zone}": prices.source for prices in markets.intraday},
        "Reserve prices": markets.reserve.capacity.source if markets.reserve else "",
        "Imbalance prices": markets.imbalance.surplus.source if markets.imbalance else "",
        "Series": ", ".join(markets.series),
    }
    for name, method in (sweep.scenarios or {"": study.scenarios}).items():
        inputs[f"Scenarios {name}".strip()] = _in_words(Description().of(method))
    for name, strategy in study.strategies.items():
        inputs[f"Strategy {name}"] = _in_words(Description().of(strategy))
    hashes = list(study.files.items())
    inputs |= {f"SHA-256 of {path}": digest for path, digest in hashes[:_MOST_FILES]}
    if len(hashes) > _MOST_FILES:
        inputs["Other files"] = f"{len(hashes) - _MOST_FILES:,} more are listed in {NAME}"
    return {key: text for key, text in inputs.items() if text}
