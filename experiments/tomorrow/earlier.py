"""A run's days before the one to bid, and what they leave for its gate."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from gencosim.bids import Position
from gencosim.experiments.runs.fingerprint import PARTS, Fingerprint
from gencosim.experiments.runs.folder import open_run, read_result
from gencosim.experiments.runs.manifest import FORMAT, Entry
from gencosim.experiments.study.keys import composed
from gencosim.experiments.study.runs import Run, Study
from gencosim.experiments.study.sweep import Period
from gencosim.genco import GenCo
from gencosim.market.calendar import ONE_DAY, DeliveryDay, date_range
from gencosim.market.errors import GencosimError, InputError
from gencosim.market.markets import Markets
from gencosim.market.readers.words import listed
from gencosim.market.rules import period_minutes
from gencosim.operation import UnitState
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.simulation import ledger
from gencosim.simulation.availability import available_mw
from gencosim.simulation.dispatch import dispatch
from gencosim.simulation.entry import prepare
from gencosim.simulation.gate import Setup, answering_for
from gencosim.simulation.timeline import Timeline
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

_COMPARED = ("company", "market", "strategy", "code")


class _GateReached(Exception):
    pass


@dataclass(frozen=True)
class _UntilGate(Setup):
    last: DeliveryDay

    def view(self, day: DeliveryDay, *args: Any, **keys: Any) -> View:
        if day == self.last:
            raise _GateReached
        return super().view(day, *args, **keys)


def _entry(runs: list[Entry], strategy: str, wanted: str | None, date: dt.date) -> Entry:
    name = composed(strategy if wanted is None else wanted)
    found = [entry for entry in runs if composed(entry.name) == name]
    if not found and wanted is None:
        found = [e for e in runs if composed(e.header["labels"].get("strategy")) == name]
        found = [entry for entry in found if entry.start <= date <= entry.end + ONE_DAY] or found
    if len(found) != 1:
        cause = "several runs are of" if found else "no run is named"
        raise InputError(
            f'{cause} "{name}"; set --run to the one whose state to take: '
            + listed([entry.name for entry in found or runs], 12)
        )
    return found[0]


@dataclass(frozen=True)
class Earlier:
    """One run, as far as it had got when `date` came to be bid."""

    folder: Path
    entry: Entry
    format: int
    result: Result
    date: dt.date

    @classmethod
    def open(cls, folder: Path, strategy: str, run: str | None, date: dt.date) -> "Earlier":
        held = open_run(folder)
        try:
            entry = _entry(held.runs, strategy, run, date)
        except InputError as error:
            raise InputError(f"{folder}: {error}") from None
        if date < entry.start:
            raise InputError(f'{folder}: "{entry.name}" starts on {entry.start}, after {date}')
        return cls(folder, entry, held.format, read_result(folder, entry), date)

    @cached_property
    def days(self) -> list[DayResult]:
        return [day for day in self.result.days if day.day.date < self.date]

    @property
    def in_hours_by_choice(self) -> bool:
        """Its last day was hourly, though the market traded quarter-hours."""
        return any(last.day.minutes > period_minutes(last.day.date) for last in self.days[-1:])

    def check_no_gap(self, markets: Markets) -> None:
        """Only a day that a longer backtest would pass over may lie between."""
        first = self.days[-1].day.date + ONE_DAY if self.days else self.entry.start
        prices = markets.day_ahead
        known_to = prices.days[-1].date if prices.days else dt.date.min
        for date in date_range(first, self.date - ONE_DAY):
            day = prices.get(date)
            skipped = prices.skip_gaps and date < known_to and (day is None or not day.whole)
            if not skipped and date not in self.result.skipped:
                advice = f"set end = {self.date - ONE_DAY} and " * (self.entry.end < date)
                raise InputError(
                    f'{self.folder}: "{self.entry.name}" has not run {date}, so the units\' state '
                    f"on {self.date} is unknown; {advice}run the study again, or give --state in "
                    "place of --from-run"
                )

    def end(self, study: Study) -> dt.date:
        """The last day that an emission budget was meant for."""
        return self.entry.end if "period" in self.result.labels else max(self.entry.end, study.end)

    def day_count(self, study: Study) -> int:
        ahead = max((self.end(study) - self.date).days, 0)
        return len(self.days) + 1 + ahead - sum(date > self.date for date in self.result.skipped)

    def opening(
        self, genco: GenCo, gate: dt.datetime, given: Collection[str]
    ) -> tuple[dict[str, UnitState], dict[Pollutant, float]]:
        """The states of the units that the run had, and all that it emitted, as expected at `gate`.

        The last day is still being delivered then: its later outages and reserve calls are unknown.
        """
        if not self.days:
            return {}, dict.fromkeys(POLLUTANTS, 0.0)
        *settled, last = self.days
        units, rows = [], []
        for unit in (unit for unit in genco.units if unit.name in last.units):
            row = last.units.index(unit.name)
            mode = max(last.opening[row].mode, int(last.position.mode[row].max()))
            if mode <= len(unit.all_modes):
                units.append(unit)
                rows.append(row)
            elif unit.name not in given:
                raise InputError(
                    f'{self.folder}: "{unit.name}" ran in mode {mode}, which it no longer has; '
                    "give its state with --state"
                )
        if not units and not set(given) >= set(genco.unit_names):
            raise InputError(
                f"{self.folder}: this run is of other units ({listed(last.units)}); name a run of "
                "this study"
            )
        closing, today = tuple(last.closing[row] for row in rows), last.totals
        if units and last.day.end > gate:
            fleet, seed = GenCo(units=tuple(units)), self.entry.seed
            expected = dispatch(
                fleet,
                last.day,
                tuple(last.opening[row] for row in rows),
                Position(**{key: values[rows] for key, values in vars(last.position).items()}),
                {unit.name: available_mw(unit, last.day, seed, gate) for unit in units},
            )
            closing = expected.closing
            if len(rows) == len(last.units):
                today = ledger.running(fleet, last.day, expected, {})
        emitted = {key: sum(day.totals[key] for day in settled) + today[key] for key in POLLUTANTS}
        return {unit.name: state for unit, state in zip(units, closing, strict=True)}, emitted

    def remind(self, study: Study, view: View, progress: Callable[[int, int], None]) -> list[str]:
        """Give the study's one strategy the memory that it would have at the view's gate.

        Returns what the user should know of the run.
        """
        [(name, strategy)] = study.strategies.items()
        world = study.genco, study.markets, strategy, study.scenarios, self.entry.seed
        period = Period(self.entry.start, self.entry.end)
        now = Fingerprint.of(Run(*world, period, (), self.result), {})
        notes = self._changes(now.parts, study)
        if not (now.keeps_state and self.days):
            for day in self.days:
                if day.day.end <= view.now:
                    with answering_for(name, day.day):
                        strategy.observe(
                            replace(day, totals=dict(day.totals), series=dict(day.series))
                        )
        elif not self._replay(study, view, progress):
            notes.append(
                f'"{name}" bid the run\'s days again, to regain its memory, and they came out '
                "otherwise; the units' state is still the run's"
            )
        return notes

    def _changes(self, parts: Mapping[str, str], study: Study) -> list[str]:
        notes = []
        if self.result.hindsight:
            notes.append(f'"{self.entry.name}" reached its state with hindsight')
        if self.result.synthetic and not study.markets.synthetic:
            notes.append(f'"{self.entry.name}" reached its state on synthetic prices')
        if self.format < FORMAT:
            notes.append(f"{self.folder} is from an earlier gencosim; only unit names were checked")
        elif changed := [PARTS[p] for p in _COMPARED if parts[p] != self.entry.fingerprint.get(p)]:
            notes.append(
                f'{" and ".join(changed)} differ from those of the run "{self.entry.name}"'
            )
        if gone := [
            name for name in self.result.technologies if name not in study.genco.unit_names
        ]:
            notes.append(f"the run also had {listed(gone)}, which the study no longer has")
        return notes

    def _replay(self, study: Study, view: View, progress: Callable[[int, int], None]) -> bool:
        """Run the clock from the first day to the gate. Returns whether the days were the same."""
        [(name, strategy)] = study.strategies.items()
        try:
            setup, days, _ = prepare(
                study.genco,
                strategy,
                study.markets,
                start=self.entry.start,
                end=self.days[-1].day.date,
                scenarios=study.scenarios,
                seed=self.entry.seed,
                name=name,
            )
        except GencosimError as error:
            raise type(error)(
                f'"{name}" may remember earlier days, so it must bid them again (unless its class '
                f"sets keeps_state = False), but {error}"
            ) from None
        until = _UntilGate(**vars(replace(setup, day_count=view.day_count)), last=view.day)
        timeline: Timeline = Timeline(
            until, [*days, view.day], (), lambda _: progress(len(timeline.results), len(days))
        )
        with suppress(_GateReached):
            timeline.run()
        if timeline.failure is not None:
            raise timeline.failure
        progress(len(days), len(days))
        return all(
            again.closing == was.closing and abs(again.totals["profit"] - was.totals["profit"]) < 1
            for again, was in zip(timeline.results, self.days, strict=False)
        )
