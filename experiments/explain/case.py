"""The day to explain, with all that its run folder knows of it."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from gencosim.bids import UnitBid
from gencosim.experiments.runs.company import Company, company_of
from gencosim.experiments.runs.folder import open_run, read_result
from gencosim.experiments.runs.manifest import Entry, Manifest
from gencosim.experiments.study.keys import composed
from gencosim.market.arrays import Floats
from gencosim.market.errors import InputError
from gencosim.market.readers.words import listed
from gencosim.market.spec import suggest
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.simulation.availability import available_mw
from gencosim.units import Unit


@dataclass(frozen=True)
class UnitDay:
    """One unit's row of the day."""

    record: DayResult
    row: int
    bid: UnitBid
    unit: Unit | None
    """None if the manifest cannot describe it."""
    seed: int
    source: str
    """Of its prices, before the company moved them: "real" or "synthetic"."""

    @property
    def name(self) -> str:
        return self.record.units[self.row]

    def __getitem__(self, series: str) -> Floats:
        values: Floats = self.record.series[series][self.row]
        return values

    def mwh(self, mw: Floats) -> float:
        return float(mw.sum() * self.record.day.period_h)

    @property
    def offered_mw(self) -> Floats:
        return self.bid.order.most_mw(self.bid.curves)

    @property
    def accepted(self) -> list[float]:
        """The share of each conditional part of its order."""
        terms = self.record.terms.get(self.name)
        return terms.accepted if terms else []

    @property
    def available_mw(self) -> Floats | None:
        day = self.record.day
        return None if self.unit is None else available_mw(self.unit, day, self.seed, day.end)


@dataclass(frozen=True)
class Case:
    held: Manifest
    entry: Entry
    result: Result
    record: DayResult

    @classmethod
    def open(cls, folder: Path, strategy: str, date: dt.date) -> "Case":
        held, name = open_run(folder), composed(strategy)
        found = [entry for entry in held.runs if composed(entry.name) == name]
        if not found:
            family = [entry for entry in held.runs if composed(entry.name).startswith(f"{name} (")]
            found = [entry for entry in family if entry.start <= date <= entry.end] or family
        if len(found) > 1:
            names = listed([entry.name for entry in found], 12)
            raise InputError(f'{folder}: several runs are of "{name}"; name one of {names}')
        if not found:
            advice = suggest(name, [entry.name for entry in held.runs])
            raise InputError(f'{folder}: no strategy is named "{name}"; {advice}')
        result = read_result(folder, found[0])
        for record in result.days:
            if record.day.date == date:
                return cls(held, found[0], result, record)
        if date in result.skipped:
            cause = "it was passed over, for want of prices"
        elif result.days:
            cause = f"its days are {result.days[0].day} to {result.days[-1].day}"
        else:
            cause = "it has finished no day"
        raise InputError(f'{folder}: "{result.name}" has no day {date}; {cause}')

    @cached_property
    def company(self) -> Company:
        return company_of(self.held, self.entry)

    @cached_property
    def units(self) -> list[UnitDay]:
        source = "synthetic" if self.result.synthetic else "real"
        return [
            UnitDay(self.record, row, bid, self.company.units.get(name), self.entry.seed, source)
            for row, (name, bid) in enumerate(self.record.bids.units.items())
        ]

    @property
    def lacks(self) -> list[str]:
        """What the page cannot show, and why."""
        notes = []
        if not self.record.accounts:
            notes.append(
                "This folder is from an earlier gencosim (format 1), which kept neither the "
                "scenarios nor the profit by unit and contract. Run the study again to see them."
            )
        if unknown := [own.name for own in self.units if own.unit is None]:
            notes.append(
                f"The folder does not describe {listed(unknown)} well enough to show their limits."
            )
        return notes
