"""`read_reserve` and `read_imbalance`: the system operator's markets, from one table."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal

import numpy as np

from gencosim.market.balancing import ImbalancePrices, ReservePrices
from gencosim.market.errors import DataError, InputError
from gencosim.market.prices import DayPrices, Prices
from gencosim.market.readers import words
from gencosim.market.readers.columns import rows_of_zone
from gencosim.market.readers.days import Reading, describe, into_days, merge, spans
from gencosim.market.readers.gaps import absent_between
from gencosim.market.readers.grid import read_grid
from gencosim.market.readers.layout import find_layout
from gencosim.market.readers.options import (
    DateOrder,
    Day,
    Decimal,
    Duplicates,
    Options,
    RepeatedHour,
)
from gencosim.market.readers.sources import Source, documents
from gencosim.market.readers.table import Table, find_table, holds_table
from gencosim.market.readers.timeline import read_points
from gencosim.market.readers.units import price_unit, to_eur_per_mwh
from gencosim.market.spec import suggest

OUTLIER_PRICE = 1000

# Each column's documented name, then others that it goes by. Units in a header are ignored.
_RESERVE = {
    "band_eur_per_mw": ("capacity", "banda"),
    "secondary_energy_up": ("energy up", "energia secundaria subir"),
    "used_up_mwh": ("activated up", "energia utilizada subir"),
    "required_up_mw": ("requerida subir", "banda requerida subir"),
    "non_spinning_eur_per_mw": (),
}
_IMBALANCE_NOUNS = ("imbalance", "desvio", "desvios")
_IMBALANCE = {
    key: (*sides, *(f"{noun} {side}" for noun in _IMBALANCE_NOUNS for side in (*sides, *more)))
    for key, sides, more in (
        ("imbalance_up", ("surplus", "long"), ("subir", "positive", "excess", "excesso")),
        ("imbalance_down", ("shortfall", "short", "deficit"), ("bajar", "negative", "defeito")),
    )
}
_VOLUME = re.compile(r"(long|short) mwh?")
_FILLERS = frozenset({"price", "prices", "precio", "preco", "a", "de", "los", "por", "for"})
_QUANTITIES = ("used_up_mwh", "required_up_mw")


def _gist(name: str) -> frozenset[str]:
    return frozenset(words.without_units(re.sub(r"[(\[][^)\]]*/.*", "", name)).split()) - _FILLERS


def _find(table: Table, key: str, aliases: Iterable[str]) -> int | None:
    names = set(map(_gist, (key, *aliases)))
    found = [n for n, name in enumerate(table.header) if _gist(name) in names]
    if key in _IMBALANCE:
        found = [n for n in found if not _VOLUME.fullmatch(words.fold(table.header[n]))]
    exact = [n for n in found if words.fold(table.header[n]) == words.fold(key)]
    if len(found := exact or found) > 1:
        shown = words.listed(table.header[n] for n in found)
        raise DataError(f'{table.name}: {shown} could each be "{key}"; rename or remove one')
    return found[0] if found else None


def _notes(key: str, days: list[DayPrices]) -> list[str]:
    notes = []
    if key not in _QUANTITIES:
        odd = [
            (value, day.date)
            for day in days
            for value in day.values[abs(day.values) > OUTLIER_PRICE]
        ]
        if odd:
            value, date = max(odd, key=lambda pair: abs(pair[0]))
            notes.append(
                f"{key}: {words.counted(len(odd), 'price')} beyond {OUTLIER_PRICE} kept as given, "
                f"up to {value:g} on {date}"
            )
    # An energy price is blank whenever nothing was activated, which is no gap.
    holes = [*absent_between(days), *(day.date for day in days if not day.whole)]
    if holes and key != "secondary_energy_up":
        notes.append(f"{key}: periods are missing on {spans(holes)}")
    return notes


def _read(
    source: Source, wanted: Mapping[str, Iterable[str]], options: Options, needed: str | None = None
) -> dict[str, Prices]:
    readings: dict[str, list[Reading]] = {}
    for document in documents(source):
        table = find_table(read_grid(document, options, holds_table))
        table, _ = rows_of_zone(table.where(options.where), options)
        layout = replace(find_layout(table, options), across=[])
        for key, aliases in wanted.items():
            if (column := _find(table, key, aliases)) is not None:
                points = read_points(table, layout, column, options)
                if key not in _QUANTITIES and (unit := price_unit(table, [column])):
                    points = replace(points, values=to_eur_per_mwh(points.values, unit))
                days, notes = into_days(points, table, options)
                reading = Reading(table.name, days, synthetic=table.synthetic, notes=tuple(notes))
                readings.setdefault(key, []).append(reading)
            elif key == needed:
                raise DataError(
                    f'{table.name}: no column "{key}" with the capacity price; the columns are '
                    f"{words.listed(filter(None, table.header), 12)}"
                )
    series = {}
    for key, found in readings.items():
        days, notes = merge(found, options.duplicates)
        notes = [*(note for r in found for note in r.notes), *notes, *_notes(key, days)]
        synthetic = any(reading.synthetic for reading in found)
        series[key] = Prices(tuple(days), options.zone, synthetic, describe(found), tuple(notes))
    return series


def _per_hour(prices: Prices, price_per: str | None) -> Prices:
    if price_per is None and any(day.day.minutes != 60 for day in prices):
        raise DataError(
            f"{prices.source}: a quarter-hour's capacity price can be per MW and hour or per MW "
            'and period, a factor of four; set price_per to "hour" or "period"'
        )
    if price_per != "period":
        return prices
    days = (replace(day, values=day.values / day.day.period_h) for day in prices)
    return replace(prices, days=tuple(days))


def _activated(used: Prices, required: Prices) -> Prices:
    days, clipped = [], 0
    for day in used:
        if (band := required.get(day.date)) is not None:
            held_mwh = band.like(day.day) * day.day.period_h
            share = day.values / np.where(held_mwh > 0, held_mwh, np.nan)
            clipped += int(np.count_nonzero((share < 0) | (share > 1)))
            days.append(replace(day, values=share.clip(0, 1)))
    note = f"used_up_mwh: clipped to the required reserve in {words.counted(clipped, 'period')}"
    return replace(used, days=tuple(days), notes=used.notes + (note,) * bool(clipped))


def read_reserve(
    source: Source,
    *,
    price_per: Literal["hour", "period"] | None = None,
    zone: str = "ES",
    start: Day | None = None,
    end: Day | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    where: Mapping[str, object] | None = None,
    duplicates: Duplicates = "stop",
    repeated_hour: RepeatedHour | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> ReservePrices:
    """Read the upward secondary reserve market. Missing periods are NaN.

    The table needs `band_eur_per_mw`, and may have `secondary_energy_up`, `used_up_mwh`,
    `required_up_mw` and `non_spinning_eur_per_mw`. With quarter-hours, `price_per` must say
    whether capacity prices are per "hour" or per "period".
    """
    if price_per not in (None, "hour", "period"):
        raise InputError(f'price_per "{price_per}": {suggest(str(price_per), ("hour", "period"))}')
    options = Options(
        zone=zone,
        start=start,
        end=end,
        timezone=timezone,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        where=where,
        duplicates=duplicates,
        repeated_hour=repeated_hour,
        sheet=sheet,
        encoding=encoding,
    )
    found = _read(source, _RESERVE, options, needed="band_eur_per_mw")
    capacity = _per_hour(found["band_eur_per_mw"], price_per)
    if not capacity.days:
        within = " between start and end" * bool(start or end)
        raise DataError(f'{capacity.source}: "band_eur_per_mw" holds no prices{within}')
    used, required = found.get("used_up_mwh"), found.get("required_up_mw")
    if used is not None and required is None:
        note = "used_up_mwh was not used: the share activated also needs required_up_mw"
        capacity = replace(capacity, notes=(*capacity.notes, note))
    idle = found.get("non_spinning_eur_per_mw")
    return ReservePrices(
        capacity,
        found.get("secondary_energy_up"),
        None if used is None or required is None else _activated(used, required),
        required,
        None if idle is None else _per_hour(idle, price_per),
    )


def read_imbalance(
    source: Source,
    *,
    zone: str = "ES",
    start: Day | None = None,
    end: Day | None = None,
    timezone: str | None = None,
    time_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Decimal | None = None,
    where: Mapping[str, object] | None = None,
    duplicates: Duplicates = "stop",
    repeated_hour: RepeatedHour | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> ImbalancePrices | None:
    """Read `imbalance_up` (paid for a surplus) and `imbalance_down` (charged for a shortfall).

    Missing periods are NaN. Returns None if the table has neither column.
    """
    options = Options(
        zone=zone,
        start=start,
        end=end,
        timezone=timezone,
        time_column=time_column,
        date_order=date_order,
        decimal=decimal,
        where=where,
        duplicates=duplicates,
        repeated_hour=repeated_hour,
        sheet=sheet,
        encoding=encoding,
    )
    found = _read(source, _IMBALANCE, options)
    if len(found) == 1:
        [(key, prices)] = found.items()
        [other] = _IMBALANCE.keys() - {key}
        raise DataError(f'{prices.source}: has "{key}" but no column "{other}"; both are needed')
    return ImbalancePrices(found["imbalance_up"], found["imbalance_down"]) if found else None
