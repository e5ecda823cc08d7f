"""The two things to do with a strategy: backtest it, or have it bid for one day."""

import datetime as dt
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from gencosim.bids import Bids
from gencosim.genco import GenCo
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import DeliveryDay, as_date
from gencosim.market.errors import DataError, GencosimWarning, InputError
from gencosim.market.markets import Markets
from gencosim.market.prices import Prices
from gencosim.market.readers.convert import as_prices
from gencosim.market.rules import period_minutes
from gencosim.operation import UnitState
from gencosim.results.records import DayResult
from gencosim.results.result import Result
from gencosim.scenarios import Forecast, ScenarioMethod, Scenarios
from gencosim.simulation.fresh import afresh
from gencosim.simulation.gate import Setup, answering_for, ask
from gencosim.simulation.ledger import shortfall_flag, shortfall_mwh
from gencosim.simulation.preflight import check_setup, delivery_days, opening_states
from gencosim.simulation.stages.day_ahead import DayAhead
from gencosim.simulation.timeline import Timeline
from gencosim.slips import slips_after
from gencosim.strategy import Strategy
from gencosim.units import POLLUTANTS, Pollutant
from gencosim.view import View

GivenPrices: TypeAlias = "Prices | Markets | pd.Series[float] | pd.DataFrame"


def _markets(prices: "GivenPrices | None") -> Markets:
    if isinstance(prices, Markets):
        return prices
    if prices is not None and not isinstance(prices, Prices | pd.Series | pd.DataFrame):
        raise InputError(
            f"prices must be Prices or Markets, not {type(prices).__name__}; give those or a "
            "pandas Series, and read a file with read_prices"
        )
    return Markets(day_ahead=Prices(()) if prices is None else as_prices(prices))


def _check_seed(seed: int) -> None:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")


def prepare(
    genco: GenCo,
    strategy: Strategy,
    prices: GivenPrices,
    *,
    start: dt.date | str,
    end: dt.date | str,
    scenarios: ScenarioMethod | None = None,
    seed: int = 0,
    name: str | None = None,
) -> tuple[Setup, list[DeliveryDay], Result]:
    """Make every check that needs no solving. Returns the days, and a result without any yet."""
    markets = _markets(prices)
    _check_seed(seed)
    method = Forecast() if scenarios is None else scenarios
    if not isinstance(method, ScenarioMethod):
        raise InputError(f"scenarios must be a ScenarioMethod, such as History(), not {method!r}")
    days, skipped = delivery_days(markets, as_date(start, "start"), as_date(end, "end"))
    notes = check_setup(genco, strategy, markets, method, days)
    setup = Setup(
        name or type(strategy).__name__, genco, strategy, markets, method, seed, len(days)
    )
    empty = Result(
        name=setup.name,
        days=(),
        technologies={unit.name: unit.technology for unit in genco.units},
        limits=genco.limits.per_day,
        synthetic=markets.synthetic,
        hindsight=strategy.sees_future,
        source=markets.day_ahead.source,
        skipped=tuple(skipped),
        notes=tuple(notes),
        plans_for=tuple(k for k in ("own_effect", "lookahead_h") if getattr(strategy, k, None)),
    )
    return setup, days, empty


def backtest(
    genco: GenCo,
    strategy: Strategy,
    prices: GivenPrices,
    *,
    start: dt.date | str,
    end: dt.date | str,
    scenarios: ScenarioMethod | None = None,
    seed: int = 0,
    name: str | None = None,
    on_day: Callable[[DayResult], None] | None = None,
    finished: Sequence[DayResult] = (),
) -> Result:
    """Replay `start` to `end`, both included, with `strategy` bidding each day.

    `on_day` gets each day as it is settled. `finished` holds the first days of the same backtest,
    to carry on from. An error that stops the run has the finished days as its `result`.
    """
    # Carrying on needs the state that the finished days left, unless `observe` rebuilds it.
    observes = getattr(type(strategy), "observe", None) is not Strategy.observe
    with afresh(strategy, reset=observes or not finished), afresh(scenarios, reset=not finished):
        setup, days, empty = prepare(
            genco, strategy, prices, start=start, end=end, scenarios=scenarios, seed=seed, name=name
        )
        expected = [(day, genco.unit_names) for day in days[: len(finished)]]
        if [(result.day, result.units) for result in finished] != expected:
            raise InputError("finished must hold the first days of this backtest, in order")
        _warn(empty.notes)
        timeline = Timeline(setup, days, finished, on_day)
        timeline.run()
    result = replace(empty, days=tuple(timeline.results))
    if timeline.failure is not None:
        timeline.failure.result = result
        raise timeline.failure
    _warn(later := slips_after(result))
    return replace(result, notes=(*result.notes, *later))


def _warn(notes: Sequence[str]) -> None:
    for note in notes:
        warnings.warn(note, GencosimWarning, stacklevel=3)


def day_view(
    genco: GenCo,
    strategy: Strategy,
    prices: "GivenPrices | None" = None,
    *,
    day: dt.date | str,
    scenarios: ScenarioMethod | Scenarios | None = None,
    seed: int = 0,
    day_count: int = 1,
    state: Mapping[str, UnitState] | None = None,
    emitted: Mapping[Pollutant, float] | None = None,
    day_number: int = 0,
    hourly: bool = False,
) -> View:
    """The view at one day's gate, from the units' initial state. The day's prices need not exist.

    Given ready `Scenarios`, no prices are needed at all. `day_count` is the length of the period
    that an emission budget covers; `day_number` of its days are past, in which the fleet `emitted`.
    `state` replaces the initial state of the units that it names. A day without prices has the
    market's own periods, unless `hourly`.
    """
    markets, date = _markets(prices), as_date(day, "day")
    _check_seed(seed)
    scenarios = Forecast() if scenarios is None else scenarios
    own = markets.day_ahead.get(date)
    minutes = own.day.minutes if own is not None else 60 if hourly else period_minutes(date)
    if isinstance(scenarios, Scenarios):
        minutes = 15 if scenarios.prices.shape[1] > 25 else 60
    delivery = DeliveryDay(date, minutes)
    if strategy.sees_future and own is None:
        raise DataError(f"a strategy with hindsight needs the prices of {date}, which are missing")
    method = scenarios if isinstance(scenarios, ScenarioMethod) else None
    _warn(check_setup(genco, strategy, markets, method, [delivery], settled=False))
    setup = Setup(type(strategy).__name__, genco, strategy, markets, scenarios, seed, day_count)
    states = opening_states(genco, state or {})
    gate = markets.gates(date)[DAY_AHEAD]
    return setup.view(
        delivery,
        day_number,
        gate,
        states,
        {**dict.fromkeys(POLLUTANTS, 0.0), **(emitted or {})},
        [],
    )


def submit(strategy: Strategy, view: View, name: str | None = None) -> Bids:
    """The strategy's day-ahead bids, checked against the rules. Fallbacks are in `view.flags`."""
    with answering_for(name or type(strategy).__name__, view.day):
        bids = ask(DayAhead(), strategy, view)
    if mwh := shortfall_mwh(view.genco, view.day, bids):
        view.flag(*shortfall_flag(mwh, view.markets))
    return bids
