"""The clock: gates, results and delivery as SimPy events.

A day's gates close while the day before is still being delivered, so two days are open at once.
"""

import datetime as dt
import math
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import simpy

from gencosim.bids import Position
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import GencosimError
from gencosim.operation import UnitState
from gencosim.results.records import DayResult
from gencosim.simulation import ledger, stages
from gencosim.simulation.availability import available_mw
from gencosim.simulation.dispatch import Dispatch, dispatch
from gencosim.simulation.gate import DayScenarios, Setup, answering_for, ask
from gencosim.simulation.recording import record
from gencosim.simulation.room import later_room
from gencosim.simulation.stages.reserve import called_share
from gencosim.simulation.stages.stage import Trading
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

Process = Generator[simpy.Event, None, None]


@dataclass
class _OpenDay:
    trading: Trading
    number: int
    seconds: float = 0.0
    scenarios: DayScenarios | None = None


class Timeline:
    """Runs `days`, of which the first ones may be `finished` already."""

    def __init__(
        self,
        setup: Setup,
        days: Sequence[DeliveryDay],
        finished: Sequence[DayResult],
        on_day_end: Callable[[DayResult], None] | None,
    ) -> None:
        self.setup, self.days, self.on_day_end = setup, days, on_day_end
        self.results: list[DayResult] = []
        self.failure: GencosimError | None = None
        self._raised: BaseException | None = None
        self._env = simpy.Environment((days[0].start - dt.timedelta(days=2)).timestamp())
        self._positions: dict[int, Position] = {}
        self._expected: tuple[object, Dispatch] | None = None
        self._emitted: list[dict[Pollutant, float]] = [dict.fromkeys(POLLUTANTS, 0.0)]
        for result in finished:
            self._keep(result)
        if finished:
            self._positions[len(finished) - 1] = finished[-1].position

    def run(self) -> None:
        self._start(self._show_again(list(self.results)))
        self._start(self._open_days())
        while self._raised is None and self._env.peek() < math.inf:
            self._env.step()
        if self._raised is not None:
            raise self._raised

    def _start(self, process: Process) -> None:
        def guarded() -> Process:
            try:
                yield from process
            except BaseException as error:
                # SimPy would build a copy of it, which not every exception's class allows.
                self._raised = error

        self._env.process(guarded())

    def _until(self, when: dt.datetime) -> simpy.Event:
        return self._env.timeout(when.timestamp() - self._env.now)

    def _show_again(self, finished: Sequence[DayResult]) -> Process:
        for result in finished:
            yield self._until(result.day.end)
            self._observe(result)

    def _observe(self, result: DayResult) -> None:
        try:
            if self.failure is None:
                with answering_for(self.setup.name, result.day):
                    self.setup.strategy.observe(
                        replace(result, totals=dict(result.totals), series=dict(result.series))
                    )
        except GencosimError as error:
            self.failure = error

    def _open_days(self) -> Process:
        setup = self.setup
        for number in range(len(self.results), len(self.days)):
            day = self.days[number]
            yield self._until(stages.gates(setup.markets, day.date)[0][0])
            if self.failure is not None:
                return
            nothing = Position.nothing(len(setup.genco.units), day.periods)
            trading = Trading(setup.genco, setup.markets, day, setup.seed, nothing)
            self._start(self._live(_OpenDay(trading, number)))

    def _live(self, open_day: _OpenDay) -> Process:
        setup, trading, number = self.setup, open_day.trading, open_day.number
        day = trading.day
        try:
            for gate, stage in stages.gates(setup.markets, day.date):
                yield self._until(gate)
                view = self._view(open_day, gate)
                began = time.perf_counter()
                with answering_for(setup.name, day):
                    bids = ask(stage, setup.strategy, view)
                open_day.seconds += time.perf_counter() - began
                yield self._until(stage.result_time(setup.markets, day.date))
                trading.book(stage.name, stage.clear(trading, bids))
                self._positions[number] = trading.position
            yield self._until(day.end)
            if len(self.results) < number:
                return
            delivered = self._deliver(number, day.end, called_share(trading))
            scenarios = open_day.scenarios.made if open_day.scenarios else None
            result = record(trading, delivered, scenarios, open_day.seconds)
            result = replace(result, read_day_count="day_count" in setup.asked)
        except GencosimError as error:
            # The day before is still being delivered; it is settled before the error is raised.
            self.failure = self.failure or error
            return
        self._keep(result)
        self._positions.pop(number - 1, None)
        try:
            if self.on_day_end is not None:
                self.on_day_end(result)
        except StopIteration as error:  # Leaving a generator would turn it into a RuntimeError.
            self._raised = error
        else:
            self._observe(result)

    def _opening(self, number: int) -> tuple[UnitState, ...]:
        if number == 0:
            return tuple(UnitState.initial(unit) for unit in self.setup.genco.units)
        return self.results[number - 1].closing

    def _deliver(self, number: int, now: dt.datetime, called: Floats | float = 0.0) -> Dispatch:
        genco, day = self.setup.genco, self.days[number]
        known = {unit.name: available_mw(unit, day, self.setup.seed, now) for unit in genco.units}
        position = self._positions[number]
        # What was expected at the last gate stands, unless an outage or a call has come since.
        facts = number, position, [values.tobytes() for values in known.values()]
        if position.reserve_mw.any() and np.any(called):
            return dispatch(genco, day, self._opening(number), position, known, called)
        if self._expected is None or self._expected[0] != facts:
            self._expected = facts, dispatch(genco, day, self._opening(number), position, known)
        return self._expected[1]

    def _view(self, open_day: _OpenDay, now: dt.datetime) -> View:
        number = open_day.number
        if number and self.days[number - 1].end > now:
            # Later outages and reserve calls of the running day are still unknown.
            expected = self._deliver(number - 1, now)
            today = ledger.running(self.setup.genco, self.days[number - 1], expected, {})
            states = expected.closing
            emitted = {key: total + today[key] for key, total in self._emitted[number - 1].items()}
        else:
            states, emitted = self._opening(number), self._emitted[number]
        trading = open_day.trading
        view = self.setup.view(
            trading.day, number, now, states, emitted, trading.flags, open_day.scenarios
        )
        if trading.bids is not None:
            room = later_room(view, trading.position)
            return view.but(bids=trading.bids, position=trading.position, room=room)
        assert isinstance(view.make_scenarios, DayScenarios)
        open_day.scenarios = view.make_scenarios
        return view

    def _keep(self, result: DayResult) -> None:
        self.results.append(result)
        self._emitted.append({key: v + result.totals[key] for key, v in self._emitted[-1].items()})
