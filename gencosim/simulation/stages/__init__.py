"""The markets that a day is sold in. A new one is a `Stage` in its own file, listed here."""

import datetime as dt
from typing import Any

from gencosim.market.markets import Markets
from gencosim.simulation.stages.day_ahead import DayAhead
from gencosim.simulation.stages.intraday import Intraday
from gencosim.simulation.stages.reserve import Reserve
from gencosim.simulation.stages.stage import Stage

STAGES: list[Stage[Any]] = [DayAhead(), Intraday(), Reserve()]


def gates(markets: Markets, date: dt.date) -> list[tuple[dt.datetime, Stage[Any]]]:
    """The stages that open for `date`, in order of closing."""
    opening = [(gate, stage) for stage in STAGES if (gate := stage.gate(markets, date))]
    return sorted(opening, key=lambda pair: pair[0])
