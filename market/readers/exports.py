"""Price tables: the exports of ESIOS, REN and ENTSO-E, and a person's own."""

import datetime as dt
import re
from dataclasses import replace

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.errors import DataError
from gencosim.market.prices import DayPrices
from gencosim.market.readers import columns, words
from gencosim.market.readers.days import Reading, into_days, short
from gencosim.market.readers.layout import find_layout
from gencosim.market.readers.numbers import unit_text
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table
from gencosim.market.readers.timeline import read_points
from gencosim.market.readers.units import quarter_hours_since, to_eur_per_mwh

_UNIT_COLUMN = frozenset({"unit", "units", "unidad", "unidade", "currency", "moneda", "moeda"})
_ESIOS_QUARTERS_SINCE = dt.date(2025, 1, 1)
_UNNAMED = re.compile(r"(value|valor|column)? ?\d*")
_HIGHEST_PRICE = 9999
_CONVENTIONS: dict[str, dict[str, object]] = {
    "ENTSO-E": {"date_order": "dmy"},
    "REN": {"timezone": None},  # its hours are OMIE's periods, not Lisbon's
}


def _stated_unit(table: Table, chosen: list[int]) -> str | None:
    """The unit in the column's name, its cells, a column of units or, failing those, the title."""
    near = {table.header[n] for n in chosen}
    for n, name in enumerate(table.header):
        if n in chosen:
            near |= unit_text(table.cells(n))
        elif words.only(name, _UNIT_COLUMN):
            near |= set(table.cells(n))
    for texts in (sorted(near), [table.title]):
        units = {unit for text in texts if (unit := words.unit_in(text))}
        if currency := next(filter(None, map(words.foreign_currency, texts)), None):
            raise DataError(f"{table.name}: the prices are in {currency}; convert them to euros")
        if len(units) > 1:
            raise DataError(f"{table.name}: mixes {' and '.join(sorted(units))}; use one unit")
        if units:
            return units.pop()
    return None


def _looks_per_kwh(values: Floats) -> bool:
    """Market prices have two decimals, and a whole file of them is not all under one euro."""
    values = values[~np.isnan(values)]
    return bool((np.abs(values) < 1).all() and (np.abs(values - values.round(2)) > 1e-6).any())


def _distrust_lone_repeated_hour(day: DayPrices) -> DayPrices:
    """Some ESIOS exports give autumn's two 02:00 hours as one row that holds their sum."""
    if day.whole:
        return day
    slots = day.day.slots
    return replace(
        day, values=np.where(np.isin(slots, slots[np.isnan(day.values)]), np.nan, day.values)
    )


def _undo_repeats(day: DayPrices) -> DayPrices:
    """Hourly prices that an export repeats over four quarters are hourly prices."""
    hours = day.values[::4]
    if day.day.minutes == 15 and np.array_equal(hours.repeat(4), day.values, equal_nan=True):
        return replace(day, day=DeliveryDay(day.date), values=hours)
    return day


def read_export(table: Table, options: Options) -> Reading:
    publisher, name = columns.publisher(table), short(table.name)
    options = options.model_copy(update=_CONVENTIONS.get(publisher, {}))
    notes, session = [], None
    if publisher == "ESIOS":
        table, session = columns.esios_indicator(table, options)
    table = columns.rows_of_zone(columns.rows_of_market(table, options), options)
    layout = find_layout(table, options)
    column = None
    if layout.across:
        columns.check_title(table, options)
    elif options.column is None:
        column = columns.price_column(table, layout, options)
        header = table.header[column]
        if not (columns.names_price(header) or _UNNAMED.fullmatch(words.without_units(header))):
            notes.append(f'{name}: column "{header}" was taken for the prices')
    else:
        column = table.find(options.column, "column")
        if (zone := words.zone_in_header(table.header[column])) not in (None, options.zone):
            notes.append(
                f'{name}: column "{table.header[column]}" is for {zone}, but stands for '
                f"{options.zone} here; if that is not meant, set zone"
            )

    since = quarter_hours_since(options.market)
    points = read_points(table, layout, column, options, since)
    if column is not None and not any(table.cells(column)) and options.market == "day-ahead":
        raise DataError(f'{table.name}: column "{table.header[column]}" is empty')
    stated = _stated_unit(table, layout.across if column is None else [column])
    unit = stated or options.unit or "EUR/MWh"
    if stated and options.unit not in (None, stated):
        notes.append(f"{name}: the file says its prices are in {stated}, so unit was not applied")
    if not (stated or options.unit) and _looks_per_kwh(points.values):
        raise DataError(
            f'{table.name}: every price is under 1 and no unit is given; set unit to "EUR/kWh", '
            'or "EUR/MWh" if they are that low'
        )
    if unit != "EUR/MWh":
        notes.append(f"prices in {unit} were converted to EUR/MWh")
    points = replace(points, values=to_eur_per_mwh(points.values, unit))
    days, more = into_days(points, table, options, since)
    for point in np.flatnonzero(np.abs(points.values) > _HIGHEST_PRICE)[:1]:
        raise DataError(
            f"{table.place(points.rows[point])}: {points.values[point]:g} EUR/MWh is beyond any "
            "price that the market allows; check the column, its unit and its decimal mark"
        )

    if publisher == "ESIOS":
        days = list(map(_distrust_lone_repeated_hour, days))
        if any(day.date >= _ESIOS_QUARTERS_SINCE and day.day.minutes == 60 for day in days):
            notes.append(
                f"{name}: from 2025 ESIOS can add up quarter-hours when asked for hours; check "
                "that the export averaged them, or its prices are four times too high"
            )
    hourly = [_undo_repeats(day) if day.date < since else day for day in days]
    if any(new is not old for new, old in zip(hourly, days, strict=True)):
        notes.append(f"{name}: hourly prices repeated over quarter-hours were read as hours")
    return Reading(table.name, hourly, publisher, table.synthetic, (*notes, *more), session=session)
