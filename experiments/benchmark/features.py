"""What order types, price impact and look-ahead add to the time of a risk-neutral day."""

import datetime as dt
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gencosim import GenCo
from gencosim.experiments.benchmark.fleets import ramped
from gencosim.experiments.benchmark.timing import Span, timed, warm_up
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Impact, Markets, Prices, read_curves
from gencosim.market.orders import NEW_ORDERS_SINCE
from gencosim.market.readers.daily_files import texts
from gencosim.strategies import RiskNeutral

RUN_DAYS = 7
_NEW = {"order_types_of": NEW_ORDERS_SINCE}
_SLOPE = {"impact": Impact(slope_per_gw=7)}


class Variant(NamedTuple):
    title: str
    strategy: RiskNeutral
    market: dict[str, Any]


PLAIN = Variant("Simple bids, ms a day", RiskNeutral(), {})
VARIANTS = {
    "orders": [
        Variant(
            "Minimum income, old form",
            RiskNeutral(orders="minimum-income"),
            {"order_types_of": NEW_ORDERS_SINCE - dt.timedelta(1)},
        ),
        Variant("Minimum income, scalable", RiskNeutral(orders="minimum-income"), _NEW),
        Variant("Exclusive group", RiskNeutral(orders="exclusive-group"), _NEW),
        Variant("Best", RiskNeutral(orders="best"), _NEW),
    ],
    "impact": [
        Variant("A slope, as a price taker", RiskNeutral(), _SLOPE),
        Variant("A slope, with own_effect", RiskNeutral(own_effect=True), _SLOPE),
    ],
    "lookahead": [Variant('lookahead_h = "auto"', RiskNeutral(lookahead_h="auto"), {})],
}


class Fleet(NamedTuple):
    title: str
    genco: GenCo
    quarters: bool = False


def fleets() -> list[Fleet]:
    free = ramped(1, ramp_up_mw_per_h=None, ramp_down_mw_per_h=None)
    return [
        Fleet("Reference fleet", coal_and_gas()),
        Fleet("In quarter-hours", coal_and_gas(), quarters=True),
        Fleet("One gas plant", free),
        Fleet("Three ramped", ramped(3)),
    ]


def day_seconds(
    genco: GenCo, variants: Sequence[Variant], prices: Prices, dates: Sequence[dt.date]
) -> list[float]:
    """By variant. They take turns, on the week up to each date."""
    runs = [(each.strategy, Markets(day_ahead=prices, **each.market)) for each in variants]
    for run in runs:
        warm_up(genco, *run, dates[0])
    seconds = [
        [timed(genco, *run, Span.ending(date, RUN_DAYS))[1] for run in runs] for date in dates
    ]
    return list(np.mean(seconds, axis=0) / RUN_DAYS)


def curve_reading(paths: Sequence[str]) -> tuple[float, float]:
    """The megabytes of text in OMIE's curve files, and the least CPU seconds of three readings."""
    seconds = []
    for _ in range(3):
        began = time.process_time()
        read_curves(paths, partial_days=True)
        seconds.append(time.process_time() - began)
    return sum(len(text) for _, text in texts(paths, lambda _: True)) / 1e6, min(seconds)
