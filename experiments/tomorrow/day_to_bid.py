"""The view of the day to bid, from the study, a run or the units' real state."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from gencosim.experiments.study import Study
from gencosim.experiments.study.keys import within
from gencosim.experiments.tomorrow.earlier import Earlier
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import PERIOD_MINUTES, DeliveryDay, date_range
from gencosim.market.errors import DataError, GencosimWarning
from gencosim.market.readers.words import listed
from gencosim.market.rules import period_minutes
from gencosim.operation import UnitState
from gencosim.scenarios import Scenarios, read_scenarios
from gencosim.simulation.availability import available_mw
from gencosim.simulation.entry import day_view
from gencosim.slips import slips
from gencosim.view import View


def scenarios_for(path: Path, date: dt.date) -> Scenarios:
    scenarios = read_scenarios(path)
    quarters, hours = (DeliveryDay(date, minutes).periods for minutes in PERIOD_MINUTES)
    if (count := scenarios.prices.shape[1]) not in (hours, quarters):
        raise DataError(
            f"{path}: has prices for {count} periods, but {date} has {hours} hours, or "
            f"{quarters} quarter-hours"
        )
    return scenarios


@contextmanager
def _warnings_into(notes: list[str]) -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GencosimWarning)
        yield
    notes += [str(warning.message) for warning in caught]


def view_of(
    study: Study,
    date: dt.date,
    given: Scenarios | None,
    *,
    earlier: Earlier | None = None,
    real: Mapping[str, UnitState] | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> tuple[View, list[str]]:
    """The day as the study's one strategy sees it, and what the user should know.

    The `given` scenarios replace the study's own, and a unit's `real` state any other.
    """
    [strategy] = study.strategies.values()
    notes, real = list(study.notes), real or {}
    state, emitted = dict(real), None
    if earlier is not None:
        earlier.check_no_gap(study.markets)
        left, emitted = earlier.opening(study.genco, study.markets.gates(date)[DAY_AHEAD], real)
        state = left | state
    with within(study.path), _warnings_into(notes):
        view = day_view(
            study.genco,
            strategy,
            study.markets,
            day=date,
            scenarios=study.scenarios if given is None else given,
            seed=earlier.entry.seed if earlier else study.seed,
            day_count=earlier.day_count(study) if earlier else (study.end - study.start).days + 1,
            state=state,
            emitted=emitted,
            day_number=len(earlier.days) if earlier else 0,
            hourly=earlier is not None and (study.hourly or earlier.in_hours_by_choice),
        )
    # An outage or a contract that misses this one day is no slip, if it meets the study's days.
    of_the_day = slips(study.genco, study.markets, [view.day])
    dates = date_range(min(study.start, date), max(study.end, date))
    notes = [note for note in notes if note not in of_the_day]
    notes += slips(study.genco, study.markets, list(map(DeliveryDay, dates)))
    first = [] if earlier is None else earlier.remind(study, view, progress)
    if state and (rest := [name for name in view.state if name not in state]):
        first.append(f"the study's initial state is used for {listed(rest)}")
    if view.day.minutes > period_minutes(date):
        first.insert(0, f"these bids are hourly, but the market trades quarter-hours on {date}")
    return view, list(dict.fromkeys([*first, *_simulated_outages(view), *notes]))


def _simulated_outages(view: View) -> list[str]:
    down = [
        unit.name
        for unit in view.genco.units
        if unit.forced_outage_rate
        and (
            view.available_mw[unit.name]
            < available_mw(unit.model_copy(update={"forced_outage_rate": 0}), view.day, 0, view.now)
        ).any()
    ]
    advice = "for bids that you will really send, set forced_outage_rate = 0"
    return [f"a simulated forced outage cuts the bids of {listed(down)}; {advice}"] * bool(down)
