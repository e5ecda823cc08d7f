"""`read_series`: fuel and CO2 prices, exchange rates and forecasts, with when each was public."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.columns import value_columns
from gencosim.market.readers.days import distinct, short
from gencosim.market.readers.grid import read_grid
from gencosim.market.readers.layout import Layout, find_layout
from gencosim.market.readers.numbers import unit_text
from gencosim.market.readers.options import (
    DateOrder,
    Decimal,
    Duplicates,
    Options,
    RepeatedHour,
)
from gencosim.market.readers.sources import Source, documents
from gencosim.market.readers.table import Table, find_table, holds_table
from gencosim.market.readers.timeline import Points, read_points
from gencosim.market.series import DatedSeries, on_clock_after
from gencosim.market.spec import NonNegative, Number, Positive, Spec

_CURRENCY_COLUMN = frozenset({"currency", "moneda", "moeda", "divisa", "unit", "unidad"})
_GOODS = frozenset({"t", "ton", "tonne", "mwh", "mmbtu", "bbl", "therm", "gj", "kg"})


class _Settings(Spec):
    kind: ClassVar[str] = "series"

    published_after_h: Number
    where: Mapping[str, object]
    scale: Number
    exchange_rate: Positive | None
    invert: bool | None
    max_age_days: NonNegative


def _rows_where(table: Table, where: Mapping[str, object]) -> Table:
    for name, wanted in where.items():
        cells = table.cells(table.find(name, "where"))
        # Not folded: the sign in "D+1" matters.
        matches = [cell.casefold() == str(wanted).strip().casefold() for cell in cells]
        if not any(matches):
            raise DataError(
                f'{table.name}: no row has "{wanted}" under "{name}"; set where to one of '
                f"{words.listed(dict.fromkeys(cells))}"
            )
        table = table.keep(matches)
    return table


def _column(table: Table, layout: Layout, wanted: str | None) -> int | None:
    if layout.across:
        return None
    if wanted is not None:
        return table.find(wanted, "column")
    found = value_columns(table, layout)
    found = [n for n in found if words.fold(table.header[n]) not in ("id", "geoid")]
    # A column that is empty in this file is still one that the user may mean.
    empty = [n for n, name in enumerate(table.header) if name and not table.sample(n)]
    found += [n for n in empty if words.has(table.header[n], words.PRICE | _GOODS)]
    if len(found) != 1:
        cause = "several columns hold numbers" if found else "no column holds numbers"
        names = [table.header[n] for n in found] or table.header
        raise DataError(f"{table.name}: {cause}; set column to one of {words.listed(names)}")
    return found[0]


def _check_currency(table: Table, column: int, converts: bool, invert: bool | None) -> None:
    name = table.header[column]
    folded = re.sub(r"\b(eur(?=[a-z]{3}\b)|[a-z]{3}(?=eur\b))", r"\1 ", words.fold(name))
    texts = [folded, *unit_text(table.cells(column))]
    for n, header in enumerate(table.header):
        if words.only(header, _CURRENCY_COLUMN):
            texts += set(table.cells(n))
    if not any(words.foreign_currency(text) or "eur" in words.fold(text).split() for text in texts):
        texts.append(table.title)
    currency = next(filter(None, map(words.foreign_currency, texts)), None)
    euros = any("eur" in words.fold(text).split() for text in texts)
    where = f'{table.name}: column "{name}"'
    if (
        currency
        and not words.has(folded, _GOODS)
        and ("eur" in folded.split() or invert is not None)
    ):
        if invert is None and not re.search(rf"\beur (per|por) {currency.lower()}\b", folded):
            raise DataError(
                f"{where} is an exchange rate, which is needed in euros per {currency}; set "
                f"invert to true if it gives {currency} per euro, or else to false"
            )
    elif currency and not converts:
        raise DataError(f"{where} is in {currency}; set exchange_rate to the euros per {currency}")
    elif euros and not currency and converts:
        raise DataError(f"{where} is in euros already; leave exchange_rate out")


def _advice(table: Table, layout: Layout) -> str:
    """How to settle two values for one time: a column of few labels usually tells them apart."""
    numeric = value_columns(table, layout)
    for n, name in enumerate(table.header):
        labels = dict.fromkeys(table.cells(n))
        if n not in (*layout.time_columns, *numeric) and 1 < len(labels) <= 50:
            return f'set where to pick one "{name}" of {words.listed(labels)}'
    return 'remove one, or set duplicates to "first" or "last"'


def _read(
    table: Table, options: Options, settings: _Settings, converts: bool
) -> tuple[Points, str]:
    table = _rows_where(table, settings.where)
    if any("mibgas" in words.fold(name) for name in table.header):
        options = options.model_copy(update={"date_order": "dmy"})
    layout = find_layout(table, options, daily=True)
    column = _column(table, layout, options.column)
    if column is not None:
        _check_currency(table, column, converts, settings.invert)
    points = read_points(table, layout, column, options)
    order = distinct(points, table, options.duplicates, _advice(table, layout))
    points = replace(points, seconds=points.seconds[order], values=points.values[order])
    return points, short(table.name) if column is None else table.header[column]


def _join(parts: list[Points], names: list[str], duplicates: str) -> dict[int, float]:
    joined: dict[int, tuple[float, str]] = {}
    for points, name in zip(parts, names, strict=True):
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


def _rates(rate: DatedSeries, published: Floats) -> Floats:
    """The newest rate that was public with each value, or NaN if there is no recent one."""
    if not (rate.values.size and (rate.values > 0).all()):
        raise DataError(f'series "{rate.name}": exchange rates must be above zero')
    last = np.searchsorted(rate.published, published, side="right") - 1
    return np.where(rate.fresh(last, published), rate.values[last], np.nan)


def read_series(
    source: Source,
    *,
    name: str | None = None,
    column: str | None = None,
    published_after_h: float = 24,
    where: Mapping[str, object] | None = None,
    scale: float = 1.0,
    exchange_rate: float | DatedSeries | None = None,
    invert: bool | None = None,
    max_age_days: float = 7,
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

    A value is public `published_after_h` hours after its timestamp, or after the Madrid midnight
    that starts its date. `where` keeps the rows with given cells. Values are multiplied by
    `scale` and by `exchange_rate`, in euros per unit of the file's currency; a value for which
    no recent rate was public is left out. `invert` reads a rate that is quoted per euro.
    """
    options = Options(
        column=column,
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
        where=where or {},
        scale=scale,
        exchange_rate=None if isinstance(exchange_rate, DatedSeries) else exchange_rate,
        invert=invert,
        max_age_days=max_age_days,
    )
    parts, labels, files = [], [], []
    for document in documents(source):
        table = find_table(read_grid(document, options, holds_table))
        points, label = _read(table, options, settings, exchange_rate is not None)
        parts.append(points)
        labels.append(label)
        files.append(document.name)
    joined = _join(parts, files, duplicates)
    where_from = f'{files[0]}: "{labels[0]}"'
    if not joined:
        raise DataError(f"{where_from} holds no values")
    times, values = np.array(list(joined), dtype=float), np.array(list(joined.values()))
    if invert and (values <= 0).any():
        raise DataError(f"{where_from} cannot be inverted, as it is not all above zero")
    values = (1 / values if invert else values) * scale * (settings.exchange_rate or 1)
    published = np.maximum.accumulate(on_clock_after(times, published_after_h))
    if isinstance(exchange_rate, DatedSeries):
        values = values * _rates(exchange_rate, published)
        if np.isnan(values).all():
            raise DataError(f'{where_from} has no dates in common with "{exchange_rate.name}"')
    keep = ~np.isnan(values)
    return DatedSeries(name or labels[0], times[keep], values[keep], published[keep], max_age_days)
