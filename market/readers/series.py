"""`read_series`: fuel and CO2 prices, exchange rates and forecasts, with when each was public."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from gencosim.market.arrays import Floats
from gencosim.market.calendar import MADRID
from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.columns import publisher, value_columns
from gencosim.market.readers.days import distinct, short
from gencosim.market.readers.grid import read_grid
from gencosim.market.readers.layout import Layout, find_layout
from gencosim.market.readers.money import Conversion, euros_per, find_conversion
from gencosim.market.readers.options import (
    DateOrder,
    Decimal,
    Duplicates,
    Options,
    RepeatedHour,
    Zeros,
)
from gencosim.market.readers.periods import Periods, find_periods
from gencosim.market.readers.sources import Source, documents
from gencosim.market.readers.table import Table, find_table, holds_table
from gencosim.market.readers.timeline import Points, read_points
from gencosim.market.series import DatedSeries, on_clock_after
from gencosim.market.spec import NonNegative, Number, Positive, Spec

_MAX_AGE_DAYS = 7
_GOODS = frozenset({"t", "ton", "tonne", "mwh", "mmbtu", "bbl", "therm", "gj", "kg"})
_BOOKKEEPING = words.BOOKKEEPING | {"geo", "group", "unit"}


class _Settings(Spec):
    kind: ClassVar[str] = "series"

    published_after_h: Annotated[Number, Field(ge=-1e6, le=1e6)] | None
    """Hours on Madrid's clock from a value's date or time to its publication; negative for a
    forecast. By default 24, or the end of its week, month, quarter or year."""
    scale: Number | None
    """Multiplies the values, in place of any conversion of their unit: 1/7 for coal of 7 MWh a
    tonne."""
    exchange_rate: Positive | None
    """Euros per unit of the file's currency: a number, or another series. Required if the file
    names another currency."""
    invert: bool | None
    """For exchange rates that do not state their direction: true if they are quoted per euro."""
    max_age_days: NonNegative | None
    """An older value is missing, not carried forward. By default 7, counted for weekly and longer
    values from when the next is due."""
    zeros: Zeros | None
    """By default, a 0 among the prices of a fuel, of CO2 or of a currency is no quote."""


@dataclass(frozen=True)
class _Part:
    """What one file gave, with its values converted."""

    file: str
    label: str
    points: Points
    conversion: Conversion
    period: str
    about: str
    """What the file says of the values and of their dates."""


def _candidates(table: Table, layout: Layout) -> list[int]:
    found = value_columns(table, layout)
    return [n for n in found if not words.only(table.header[n], _BOOKKEEPING)]


def _column(table: Table, layout: Layout, wanted: str | None) -> int | None:
    if layout.across:
        return None
    if wanted is not None:
        return table.find(wanted, "column")
    found = _candidates(table, layout)
    # A column that is empty in this file is still one that the user may mean.
    empty = [n for n, name in enumerate(table.header) if name and not table.sample(n)]
    found += [n for n in empty if words.has(table.header[n], words.PRICE | _GOODS)]
    if len(found) != 1:
        cause = "several columns hold numbers" if found else "no column holds numbers"
        names = [table.header[n] for n in found] or table.header
        raise DataError(f"{table.name}: {cause}; set column to one of {words.listed(names)}")
    return found[0]


def _read(table: Table, name: str, options: Options, settings: _Settings, converts: bool) -> _Part:
    table = table.where(options.where)
    if publisher(table) == "ENTSO-E" or any("mibgas" in words.fold(x) for x in table.header):
        options = options.unless_given(date_order="dmy")
    layout = find_layout(table, options, daily=True)
    column = _column(table, layout, options.column)
    label = short(table.name) if column is None else table.header[column]
    points = read_points(table, layout, column, options)
    # A label that every row repeats describes the series as a title does, unless there are others.
    numeric = value_columns(table, layout)
    alone = len(_candidates(table, layout)) <= 1 or column is None
    facts = [
        f"{header} {cells[0]}"
        for n, header in enumerate(table.header)
        if alone
        and n not in (*points.columns, *numeric)
        and len(cells := list(set(table.sample(n)))) == 1
    ]
    columns = layout.across if column is None else [column]
    conversion = find_conversion(
        table,
        columns,
        facts,
        settings.invert,
        converts=converts,
        scaled=settings.scale is not None,
        alone=alone,
    )
    values, notes = points.values, [*points.notes, *conversion.notes]
    if (zeros := values == 0).any() and settings.zeros != "keep":
        # Nobody gives away fuel, allowances or currency, but a feed writes 0 for no trade.
        quoted = conversion.is_rate or _is_commodity(f"{name} {label}", conversion)
        if settings.zeros or (quoted and (values > 0).any() and not (values < 0).any()):
            values = np.where(zeros, np.nan, values)
            notes.append(
                f"a value of 0 in {words.counted(int(zeros.sum()), 'row')} was taken for no quote; "
                'if it is a price, set zeros to "keep"'
            )
    if conversion.invert and (values <= 0).any():
        raise DataError(f'{table.name}: "{label}" cannot be inverted, as it is not all above zero')
    order = distinct(replace(points, values=values), table, options.duplicates)
    values = (1 / values[order] if conversion.invert else values[order]) * conversion.factor
    points = replace(points, seconds=points.seconds[order], values=values, notes=tuple(notes))
    about = " | ".join([table.header[layout.time_columns[0]], label, *facts, table.title])
    return _Part(table.name, label, points, conversion, layout.period, about)


def _is_commodity(name: str, conversion: Conversion) -> bool:
    priced = conversion.basis or words.has(name, words.PRICE)
    fuel = words.has(name, words.FUEL) and (priced or not words.has(name, words.QUANTITY))
    return bool(fuel) or conversion.basis not in ("", "MWh")


def _join(parts: list[_Part], duplicates: str) -> dict[int, float]:
    joined: dict[int, tuple[float, str]] = {}
    for part in parts:
        points, name = part.points, part.file
        if len({part.conversion.basis, parts[0].conversion.basis} - {""}) > 1:
            raise DataError(
                f"{parts[0].file} and {name}: one is in {parts[0].conversion.unit} and the other "
                f"in {part.conversion.unit}; use one unit"
            )
        for second, value in zip(points.seconds.tolist(), points.values.tolist(), strict=True):
            known, origin = joined.setdefault(second, (value, name))
            if duplicates == "last":
                joined[second] = value, name
            elif duplicates == "stop" and not math.isclose(known, value):
                raise DataError(
                    f"{origin} and {name}: two values for {np.datetime64(second, 's')}Z ({known:g} "
                    f'and {value:g}); remove one, or set duplicates to "first" or "last"'
                )
    return {second: joined[second][0] for second in sorted(joined)}


def _periods(parts: list[_Part], times: Floats, values: Floats) -> list[Periods]:
    """Files of different kinds, such as monthly means and daily quotes, are each judged alone."""
    if len({(part.period, part.label) for part in parts}) == 1:
        return find_periods(times, values, parts[0].period, parts[0].about)
    found = find_periods(times, values, "", "")
    for part in (part for part in parts if part.points.values.size):
        at = np.sort(np.searchsorted(times, part.points.seconds))
        for own in find_periods(times[at], values[at], part.period, part.about):
            ends = np.full(times.size, np.nan)
            ends[at] = own.ends
            found.append(own._replace(ends=ends))
    return found


def read_series(
    source: Source,
    *,
    name: str | None = None,
    column: str | None = None,
    published_after_h: float | None = None,
    where: Mapping[str, object] | None = None,
    scale: float | None = None,
    exchange_rate: float | DatedSeries | None = None,
    invert: bool | None = None,
    max_age_days: float | None = None,
    zeros: Zeros | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    duplicates: Duplicates = "stop",
    repeated_hour: RepeatedHour | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> DatedSeries:
    """Read daily or timestamped values. A blank cell is a day without a quote.

    A value is public `published_after_h` hours, on Madrid's clock, after its timestamp or the
    midnight that starts its date. The default is 24, but a week's or a month's value is public
    when that period ends. `where` keeps the rows with given cells.

    A price per unit of energy is converted to one per MWh, unless `scale` gives the factor.
    `exchange_rate` is in euros per unit of the file's currency; a value for which no recent rate
    was public is left out. `invert` reads a rate that is quoted per euro and does not say so.
    What was converted, assumed or left out is in the result's `notes`.
    """
    options = Options(
        column=column,
        where=where,
        timezone=timezone,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        duplicates=duplicates,
        repeated_hour=repeated_hour,
        sheet=sheet,
        encoding=encoding,
    )
    settings = _Settings(
        published_after_h=published_after_h,
        scale=scale,
        exchange_rate=None if isinstance(exchange_rate, DatedSeries) else exchange_rate,
        invert=invert,
        max_age_days=max_age_days,
        zeros=zeros,
    )
    tables = (find_table(read_grid(x, options, holds_table)) for x in documents(source))
    parts = [_read(x, name or "", options, settings, exchange_rate is not None) for x in tables]
    first, joined = parts[0], _join(parts, duplicates)
    where_from = f'{first.file}: "{first.label}"'
    if not joined:
        raise DataError(f"{where_from} holds no values")
    times, values = np.array(list(joined), dtype=float), np.array(list(joined.values()))
    notes = [f"{short(part.file)}: {note}" for part in parts for note in part.points.notes]

    published = on_clock_after(times, 24 if published_after_h is None else published_after_h)
    found = _periods(parts, times, values)
    age_days = _MAX_AGE_DAYS + max((periods.age_days for periods in found), default=0)
    for periods in found:
        if published_after_h is None:
            published = np.fmax(published, periods.ends)
            which = "each value stands"
            if np.isnan(periods.ends).any():
                since, until = (
                    dt.datetime.fromtimestamp(t, MADRID).date()
                    for t in times[~np.isnan(periods.ends)][[0, -1]]
                )
                which = f"each value dated {since} to {until} stands"
            notes.append(
                f"{short(first.file)}: {which} for a {periods.kind}, and is public when that "
                "ends; if it was known earlier, set published_after_h"
            )
        elif (published < periods.ends).any():
            notes.append(
                f"{short(first.file)}: published_after_h shows each {periods.kind}'s value before "
                "that ends; if it is a mean, bidders see the future"
            )
    published = np.maximum.accumulate(published)

    values = values * (1 if scale is None else scale) * (settings.exchange_rate or 1)
    if isinstance(exchange_rate, DatedSeries):
        rates, doubts = euros_per(first.conversion.currency, exchange_rate, published)
        values, notes = values * rates, notes + doubts
        if np.isnan(values).all():
            raise DataError(f'{where_from} has no dates in common with "{exchange_rate.name}"')
    keep = ~np.isnan(values)
    return DatedSeries(
        name or first.label,
        times[keep],
        values[keep],
        published[keep],
        age_days if max_age_days is None else max_age_days,
        first.conversion.unit,
        tuple(dict.fromkeys(notes)),
    )
