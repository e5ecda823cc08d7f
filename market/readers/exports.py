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
from gencosim.market.readers.days import Reading, into_days, short, spans
from gencosim.market.readers.layout import find_layout
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table
from gencosim.market.readers.timeline import read_points
from gencosim.market.readers.units import price_unit, quarter_hours_since, to_eur_per_mwh

_ESIOS_QUARTERS_SINCE = dt.date(2025, 1, 1)
_UNNAMED = re.compile(r"(value|valor|column)? ?\d*")
_HIGHEST_PRICE = 9999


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


def _undo_sums(
    days: list[DayPrices], name: str, publisher: str, options: Options
) -> tuple[list[DayPrices], list[str]]:
    """Asked for hours, ESIOS adds up the quarter-hours unless it is told to average them."""
    traded = quarter_hours_since(options.market)
    since = _ESIOS_QUARTERS_SINCE if options.market == "day-ahead" else traded
    hourly = {day.date: day for day in days if day.date >= since and day.day.minutes == 60}
    if not hourly or options.aggregation == "mean":
        return days, []
    if options.aggregation == "sum":
        days = [replace(d, values=d.values / 4) if d.date in hourly else d for d in days]
        return days, [
            f"{short(name)}: sums of quarter-hours were divided by four on {spans(hourly)}"
        ]
    # A sum is in whole cents, and a multiple of four while ESIOS repeated each hour's price.
    cents = np.concatenate([d.values * (25 if d.date < traded else 100) for d in hourly.values()])
    if publisher == "ESIOS" and not (np.abs(cents - cents.round()) > 1e-4).any():
        first = hourly[min(hourly)]
        raise DataError(
            f"{name}: its hours may be sums of four quarter-hours, as ESIOS gives unless told to "
            f"average ({first.date} has a mean of {np.nanmean(first.values):.2f} EUR/MWh); set "
            'aggregation to "sum" if they are, or to "mean" if they are averages'
        )
    return days, []


def _rows(table: Table, publisher: str, options: Options) -> tuple[Table, int | None, list[str]]:
    """The rows of the market, zone and auction that were asked for; their session; and notes."""
    indicated = None
    if publisher in ("ESIOS", "REData"):
        table, indicated = columns.esios_indicator(table, options)
    if publisher == "REData":
        table = replace(table, title="Spain")
    table, labelled = columns.rows_of_zone(columns.rows_of_market(table, options), options)
    table, session, notes = columns.rows_of_auction(table, options)
    if not labelled and not any(
        map(words.zone_in_header, filter(columns.names_price, table.header))
    ):
        columns.check_zone(table, options)
        named = words.countries(short(table.name)) | words.countries(table.grid.sheet)
        if named and options.zone not in named:
            notes.append(
                f"its name speaks of {', '.join(sorted(named))}, but it stands for {options.zone} "
                "here; if that is not meant, set zone"
            )
    return table, indicated or session, [f"{short(table.name)}: {note}" for note in notes]


def read_export(table: Table, options: Options) -> Reading:
    publisher, name = columns.publisher(table), short(table.name)
    table, session, notes = _rows(table, publisher, options)
    if publisher == "ENTSO-E":
        # Its older monthly files do not say that they are in UTC.
        zone = "UTC" if "DateTime" in table.header else None
        options = options.unless_given(date_order="dmy", timezone=zone)
    if publisher == "REN" and options.timezone:
        notes.append(f"{name}: REN's hours are OMIE's periods, so timezone was not applied")
        options = options.model_copy(update={"timezone": None})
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
    stated = price_unit(table, layout.across if column is None else [column], options.unit)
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
    days, summed = _undo_sums(days, table.name, publisher, options)
    notes += summed
    hourly = [_undo_repeats(day) if day.date < since else day for day in days]
    if any(new is not old for new, old in zip(hourly, days, strict=True)):
        notes.append(f"{name}: hourly prices repeated over quarter-hours were read as hours")
    return Reading(table.name, hourly, publisher, table.synthetic, (*notes, *more), session=session)
