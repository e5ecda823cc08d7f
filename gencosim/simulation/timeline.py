"""The clock: gates, results and delivery as SimPy events.

A day's gates close while the day before is still being delivered, so two days are open at once.
"""

import datetime as dt
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import simpy

from gencosim.bids import Bids, Flag, Position
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, Auction
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import GencosimError
from gencosim.market.prices import on_day
from gencosim.operation import UnitState
from gencosim.results.records import DayResult, pack_curves
from gencosim.scenarios.scores import pit, score
from gencosim.simulation import checks, clearing, ledger
from gencosim.simulation.availability import available_mw
from gencosim.simulation.dispatch import Dispatch, dispatch
from gencosim.simulation.gate import DayScenarios, Setup, answering_for
from gencosim.simulation.preflight import unusual_prices
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

Process = Generator[simpy.Event, None, None]


@dataclass
class _OpenDay:
    day: DeliveryDay
    number: int
    flags: list[Flag] = field(default_factory=list)
    seconds: float = 0.0
    scenarios: DayScenarios | None = None
    bids: Bids | None = None
    futures_short_mw: Floats | None = None
    position: Position | None = None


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
        self._env = simpy.Environment((days[0].start - dt.timedelta(days=2)).timestamp())
        self._positions: dict[int, Position] = {}
        self._emitted: list[dict[Pollutant, float]] = [dict.fromkeys(POLLUTANTS, 0.0)]
        for result in finished:
            self._keep(result)
        if finished:
            self._positions[len(finished) - 1] = finished[-1].position

    def run(self) -> None:
        self._env.process(self._open_days())
        self._env.run()

    def _until(self, when: dt.datetime) -> simpy.Event:
        return self._env.timeout(when.timestamp() - self._env.now)

    def _open_days(self) -> Process:
        for number in range(len(self.results), len(self.days)):
            day = self.days[number]
            yield self._until(self.setup.markets.gates(day.date)[DAY_AHEAD])
            if self.failure is not None:
                return
            self._env.process(self._live(_OpenDay(day, number)))

    def _live(self, open_day: _OpenDay) -> Process:
        day, markets = open_day.day, self.setup.markets
        try:
            for stage, gate in markets.gates(day.date).items():
                yield self._until(gate)
                view = self._view(open_day, gate)
                began = time.perf_counter()
                with answering_for(self.setup.name, day):
                    clear = self._take_bids(stage, open_day, view)
                open_day.seconds += time.perf_counter() - began
                yield self._until(markets.result_time(stage, day.date))
                open_day.position = self._positions[open_day.number] = clear()
        except GencosimError as error:
            # The day before is still being delivered; it is settled before the error is raised.
            self.failure = error
            return
        yield self._until(day.end)
        result = self._settle(open_day)
        self._keep(result)
        self._positions.pop(open_day.number - 1, None)
        if self.on_day_end is not None:
            self.on_day_end(result)

    def _take_bids(self, stage: Auction, open_day: _OpenDay, view: View) -> Callable[[], Position]:
        """Ask for one market's bids and check them. Returns the step that clears them."""
        setup, day, position = self.setup, open_day.day, open_day.position
        where = (setup.genco, setup.markets, day)
        if position is None:
            bids, open_day.futures_short_mw = checks.check_day_ahead(view, setup.strategy.bid(view))
            open_day.bids = bids
            return lambda: clearing.clear_day_ahead(*where, bids)
        if stage == "intraday":
            trades = checks.check_intraday(view, setup.strategy.bid_intraday(view))
            return lambda: clearing.clear_intraday(*where, position, trades, open_day.flags)
        offers = checks.check_reserve(view, setup.strategy.bid_reserve(view))
        return lambda: clearing.clear_reserve(*where, position, offers, open_day.flags, setup.seed)

    def _opening(self, number: int) -> tuple[UnitState, ...]:
        if number == 0:
            return tuple(UnitState.initial(unit) for unit in self.setup.genco.units)
        return self.results[number - 1].closing

    def _deliver(self, number: int, now: dt.datetime, called: Floats | float = 0.0) -> Dispatch:
        genco, day = self.setup.genco, self.days[number]
        known = {unit.name: available_mw(unit, day, self.setup.seed, now) for unit in genco.units}
        return dispatch(genco, day, self._opening(number), self._positions[number], known, called)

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
        view = self.setup.view(
            open_day.day, number, now, states, emitted, open_day.flags, open_day.scenarios
        )
        if open_day.position is not None:
            return replace(view, bids=open_day.bids, position=open_day.position)
        assert isinstance(view.make_scenarios, DayScenarios)
        open_day.scenarios = view.make_scenarios
        return view

    def _keep(self, result: DayResult) -> None:
        self.results.append(result)
        self._emitted.append({key: v + result.totals[key] for key, v in self._emitted[-1].items()})

    def _called(self, open_day: _OpenDay, position: Position) -> Floats | float:
        """The share of reserve that the system activated."""
        reserve = self.setup.markets.reserve
        if reserve is None or reserve.activated is None:
            return 0.0
        share = on_day(reserve.activated, open_day.day)
        if (np.isnan(share) & position.reserve_mw.any(axis=0)).any():
            open_day.flags.append(Flag("missing_price", "reserve use is unknown; taken as none"))
        return np.clip(np.nan_to_num(share), 0, 1)

    def _settle(self, open_day: _OpenDay) -> DayResult:
        genco, markets = self.setup.genco, self.setup.markets
        day, position, bids, flags = open_day.day, open_day.position, open_day.bids, open_day.flags
        short = open_day.futures_short_mw
        assert position is not None and bids is not None and short is not None
        delivered = self._deliver(open_day.number, day.end, self._called(open_day, position))
        totals = ledger.settle(genco, markets, day, position, delivered, short, flags)
        flags += [Flag("prices", note) for note in unusual_prices(markets, day)]
        price = on_day(markets.day_ahead, day)
        totals["mean_price"] = round(float(price.mean()), 6)
        scenarios = open_day.scenarios.made if open_day.scenarios else None
        extras = {**(score(scenarios, price) if scenarios else {}), **bids.promise}
        totals |= {key: round(float(v), 6) for key, v in extras.items() if key not in totals}
        zones = [markets.zones[unit.zone or markets.zone] for unit in genco.units]
        series = {
            "mode": delivered.mode,
            "output_mw": delivered.output_mw,
            "price": np.array([on_day(prices, day) for prices in zones]),
            "scheduled_mode": position.mode,
            **{key: values for key, values in vars(position).items() if key != "mode"},
            "reserve_held_mw": delivered.held_mw,
            "activated_mw": delivered.activated_mw,
            "quick_start_mw": delivered.quick_start_mw,
            "imbalance_mw": delivered.imbalance_mw,
            "tripped": delivered.tripped,
        }
        stacked = np.array(list(series.values()), dtype=float)
        stacked.flags.writeable = False
        return DayResult(
            day=day,
            units=genco.unit_names,
            totals=totals,
            flags=tuple(flags),
            series=dict(zip(series, stacked, strict=True)),
            opening=delivered.opening,
            closing=delivered.closing,
            packed_curves=pack_curves(bids),
            pit=pit(scenarios, price) if scenarios else np.empty(0),
            seconds=open_day.seconds,
        )
