"""What becomes of day-ahead days that lack prices: stop, skip or fill."""

import datetime as dt
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gencosim.market.calendar import ONE_DAY, DeliveryDay, date_range
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.readers.days import spans
from gencosim.market.readers.words import counted
from gencosim.market.rules import period_minutes

MAX_FILL_DAYS = 7


def absent_between(days: Sequence[DayPrices]) -> list[dt.date]:
    holes = (date_range(a.date + ONE_DAY, b.date - ONE_DAY) for a, b in pairwise(days))
    return [date for hole in holes for date in hole]


def _incomplete(partial: list[DayPrices]) -> DataError:
    first = partial[0]
    holes = np.flatnonzero(np.isnan(first.values))
    others = f"; also incomplete: {spans(day.date for day in partial[1:])}" if partial[1:] else ""
    given_h = (first.day.periods - len(holes)) * first.day.period_h
    if given_h <= 2 and holes[-1] == len(holes) - 1:
        others += "; set timezone if the file's times are not Madrid's"
    elif holes.tolist() == [0] and np.isnan(partial[-1].values[1:]).all():
        others += "; if the times are the ends of periods, add the word end to their header"
    return DataError(
        f"{first.source}: {first.day} lacks {len(holes)} of its {first.day.periods} prices, first "
        f'in {first.day.label(holes[0])}, Madrid time{others}; set gaps to "skip" to leave such '
        'days out or "fill" to copy from the day before, or set start or set end to avoid them'
    )


def _filled(day: DayPrices, earlier: DayPrices) -> DayPrices:
    values = np.where(np.isnan(day.values), earlier.like(day.day), day.values)
    source = ", ".join(filter(None, (day.source, f"filled from {earlier.date}")))
    return DayPrices(day.day, values, source, filled=True)


def _fill(days: Sequence[DayPrices]) -> list[DayPrices]:
    """Only earlier days are copied: a later price would let the future into a bidder's history."""
    whole: list[DayPrices] = []
    for day in days:
        if whole and (day.date - whole[-1].date).days <= MAX_FILL_DAYS + 1:
            for date in date_range(whole[-1].date + ONE_DAY, day.date - ONE_DAY):
                last = whole[-1]
                changeover = period_minutes(date) != period_minutes(last.date)
                empty = DeliveryDay(date, period_minutes(date) if changeover else last.day.minutes)
                whole.append(_filled(DayPrices(empty, np.full(empty.periods, np.nan)), last))
            whole.append(day if day.whole else _filled(day, whole[-1]))
        elif day.whole:
            whole.append(day)
    return whole


def settle(days: Sequence[DayPrices], gaps: str) -> tuple[list[DayPrices], list[str]]:
    """Whole days only, and notes on the rest."""
    partial = [day for day in days if not day.whole]
    if partial and gaps == "stop":
        raise _incomplete(partial)
    whole = _fill(days) if gaps == "fill" else [day for day in days if day.whole]
    kept = {day.date for day in whole}
    why = {"fill": f", as no earlier prices lie within {MAX_FILL_DAYS} days"}.get(gaps, "")
    reports = {
        "filled with the prices of the day before": [day.date for day in whole if day.filled],
        f"incomplete and left out{why}": [day.date for day in partial if day.date not in kept],
        "without prices" + ", in a gap too long to fill" * (gaps == "fill"): [
            date for date in absent_between(days) if date not in kept
        ],
    }
    notes = [f"{counted(len(d), 'day')} {what}: {spans(d)}" for what, d in reports.items() if d]
    return whole, notes
