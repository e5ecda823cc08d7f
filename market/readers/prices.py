"""`read_prices`: whatever a user has, as prices by delivery day."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices, Prices
from gencosim.market.readers import words
from gencosim.market.readers.days import Reading, describe, merge, spans
from gencosim.market.readers.exports import read_export
from gencosim.market.readers.gaps import absent_between, settle
from gencosim.market.readers.grid import read_grid
from gencosim.market.readers.omie import is_omie, read_omie
from gencosim.market.readers.options import (
    Aggregation,
    DateOrder,
    Day,
    Decimal,
    Duplicates,
    Gaps,
    Market,
    Options,
    RepeatedHour,
    Unit,
)
from gencosim.market.readers.sources import Document, Source, documents
from gencosim.market.readers.table import find_table, holds_table
from gencosim.market.readers.units import quarter_hours_since
from gencosim.market.rules import intraday_limits, price_limits


def _read(document: Document, options: Options) -> list[Reading]:
    grid = read_grid(document, options, lambda grid: is_omie(grid) or holds_table(grid))
    if is_omie(grid):
        return read_omie(grid, options)
    return [read_export(find_table(grid).where(options.where), options)]


def _one_session(readings: list[Reading], wanted: int | None) -> tuple[list[Reading], list[str]]:
    found = {r.session: r.name for r in readings if r.session is not None}
    sessions = words.listed(sorted(found), quote="")
    if wanted is None and len(found) > 1:
        raise DataError(
            f"{found[max(found)]}: the files are of different intraday auctions ({sessions}); "
            "set session to one of them"
        )
    kept = [r for r in readings if wanted is None or r.session in (None, wanted)]
    if not kept:
        raise DataError(
            f"{describe(readings)}: nothing of intraday auction {wanted}; set session to {sessions}"
        )
    later = {r.session for r in kept} - {None, 1}
    return kept, [f"the prices are of intraday auction {n}, not the first" for n in later]


def _doubts(days: Sequence[DayPrices], options: Options) -> Iterator[str]:
    """Notes on prices that are kept as given, but may not be what they seem."""
    limits = price_limits if options.market == "day-ahead" else intraday_limits
    since = quarter_hours_since(options.market)
    zeros, outside, coarse = [], [], []
    for day in days:
        low, high = np.fmin.reduce(day.values), np.fmax.reduce(day.values)
        floor, cap = limits(day.date)
        zeros += [day.date] * bool(low == high == 0)
        outside += [day.date] * bool(low < floor or high > cap + 1e-6)
        coarse += [day.date] * (day.date >= since and day.day.minutes == 60)
    if zeros:
        yield f"every price is zero on {spans(zeros)}; check that these are not missing prices"
    if outside and options.zone in ("ES", "PT"):
        yield f"prices lie outside the market's limits of the time on {spans(outside)}"
    if coarse:
        yield f"prices are hourly on {spans(coarse)}, when the market traded quarter-hours"


def read_prices(
    source: Source,
    *,
    zone: str = "ES",
    market: Market = "day-ahead",
    gaps: Gaps = "stop",
    hourly: bool = False,
    start: Day | None = None,
    end: Day | None = None,
    session: int | None = None,
    timezone: str | None = None,
    column: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    unit: Unit | None = None,
    aggregation: Aggregation | None = None,
    where: Mapping[str, object] | None = None,
    duplicates: Duplicates = "stop",
    repeated_hour: RepeatedHour | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Prices:
    """Read prices from files, folders, patterns, zips or pandas objects, or a list of those.

    Formats are recognized by content. Day-ahead results hold whole days only: a day with holes
    stops the read unless `gaps` is "skip" or "fill", or it lies outside `start` to `end`.
    Intraday results have NaN for a period without a price. `hourly` averages quarter-hours.

    The remaining options settle what a file leaves open, and an error names the one it needs.
    Whatever was converted, chosen or left out is in the result's `notes`.
    """
    options = Options(
        zone=zone,
        market=market,
        gaps=gaps,
        start=start,
        end=end,
        session=session,
        timezone=timezone,
        column=column,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        unit=unit,
        aggregation=aggregation,
        where=where,
        duplicates=duplicates,
        repeated_hour=repeated_hour,
        sheet=sheet,
        encoding=encoding,
    )
    readings = [reading for document in documents(source) for reading in _read(document, options)]
    readings, notes = _one_session(readings, session)
    notes += (note for reading in readings for note in reading.notes)
    days, merged = merge(readings, duplicates)
    days = [day for day in days if not np.isnan(day.values).all()]
    origin = describe([reading for reading in readings if reading.days] or readings)
    if market == "day-ahead":
        days, missing = settle(days, gaps)
        if not days:
            bounds = f" from {options.start}" * bool(start) + f" to {options.end}" * bool(end)
            why = "".join(f"; {note}" for note in missing)
            raise DataError(f"{origin}: no whole day of {options.zone} prices{bounds}{why}")
    else:
        absent = absent_between(days)
        partial = [day.date for day in days if not day.whole]
        missing = [f"no intraday result on {spans(absent)}"] * bool(absent)
        missing += [f"some periods have no intraday price on {spans(partial)}"] * bool(partial)
        missing += [f"{origin}: no intraday result"] * (not days)
    synthetic = any(reading.synthetic for reading in readings)
    notes += [*merged, *missing, *(() if synthetic else _doubts(days, options))]
    prices = Prices(
        tuple(days), options.zone, synthetic, origin, tuple(dict.fromkeys(notes)), gaps == "skip"
    )
    return prices.hourly() if hourly else prices
