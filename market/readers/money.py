"""A series in euros: from the unit, the currency or the direction that its file states."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.market.readers import units, words
from gencosim.market.readers.table import Table
from gencosim.market.series import DatedSeries

# The keys of the ECB and of FRED, and the ECB's column, which all give a currency per euro.
_KEYS = ((r"(?i)\bEXR\.\w\.(\w{3})\.EUR\b", r"\1 per euro"), (r"\b[AD]?EXUSEU\b", "USD per euro"))
_DEARER_THAN_THE_EURO = {"GBP": True, "CHF": None}


@dataclass(frozen=True)
class Conversion:
    currency: str = ""
    basis: str = ""
    """What the converted values are per: MWh, a tonne or, in an exchange rate, a currency."""
    unit: str = ""
    factor: float = 1.0
    invert: bool = False
    is_rate: bool = False
    notes: tuple[str, ...] = ()


def _direction(text: str) -> tuple[str, bool] | None:
    """The currency of an exchange rate, and whether it is quoted per euro, if words say so.

    A pair does not: markets write EUR/USD for what a physicist writes as USD/EUR.
    """
    for key, meaning in _KEYS:
        text = found.expand(meaning) if (found := re.search(key, text)) else text
    for left, right in pairwise(re.split(r"\b(?:per|por|to one|for one)\b", words.fold(text))):
        above, below = units.currencies(left), units.currencies(" ".join(right.split()[:3]))
        if len(below) == 1 and (others := [code for code in above if code not in below]):
            if below == ["EUR"]:
                return others[0], True
            if others == ["EUR"]:
                return below[0], False
    return None


def _rate(currency: str, per_euro: bool, invert: bool | None) -> Conversion:
    turned = per_euro if invert is None else invert
    unit = f"EUR/{currency}" if turned == per_euro else f"{currency}/EUR"
    note = f"{currency} per euro were turned into euros per {currency}"
    notes = (note,) * (turned and invert is None)
    return Conversion(currency, currency, unit, invert=turned, is_rate=True, notes=notes)


def _stated_rate(name: str, tiers: list[list[str]]) -> tuple[str, bool] | None:
    """As `_direction`. A rate in the title of a column of prices is not that column's."""
    own, *around = tiers
    others = [text for texts in around for text in texts if not re.search(r"\d[.,]\d", text)]
    texts = own + others * (not words.has(name, words.PRICE | words.FUEL))
    said = next(filter(None, map(_direction, texts)), None)
    # One title can cover a column for each currency.
    return said and (min(set(units.currencies(name)) - {"EUR"}, default=said[0]), said[1])


def _ask_for_currency(where: str, name: str, measure: units.Measure, converts: bool) -> None:
    currency = measure.currency
    if currency == "EUR" and converts:
        raise DataError(f"{where} is in euros already; leave exchange_rate out")
    if currency in ("", "EUR"):
        return
    as_rate = f"set invert to true if it gives {currency} per euro, or else to false"
    as_price = f"set exchange_rate to the euros per {currency}"
    if not measure.per and "EUR" in units.currencies(name):
        raise DataError(f"{where} is an exchange rate, needed in euros per {currency}; {as_rate}")
    if not converts:
        either = f"if it is an exchange rate, {as_rate}; if it is a price, {as_price}"
        price = measure.per or words.has(name, words.FUEL)
        raise DataError(f"{where} is in {currency}; {as_price if price else either}")


def find_conversion(
    table: Table,
    columns: Sequence[int],
    facts: list[str],
    invert: bool | None,
    *,
    converts: bool,
    scaled: bool,
    alone: bool,
) -> Conversion:
    """`converts` and `scaled` say that the user gives an exchange rate and a factor, and `alone`
    that the table has no other series.
    """
    name = table.header[columns[0]]
    where = f'{table.name}: column "{name}"'
    own = units.unit_texts(table, columns)
    # A title's unit of price is not that of a column of quantities.
    amount = words.has(name, words.QUANTITY) and not words.has(name, words.PRICE)
    tiers = [own] if amount else [own, facts, table.title.split(" | ")]
    given = [m for text in own for m in units.measures(text) if m.per]
    if not (given or converts) and (said := _stated_rate(name, tiers)):
        return _rate(*said, invert)

    measure = units.stated(table.name, tiers, *[()] * scaled)
    if invert is not None and not (given or measure.per):
        if measure.currency not in ("", "EUR"):
            return _rate(measure.currency, invert, invert)
        return Conversion(unit="EUR/", invert=invert, is_rate=True)
    _ask_for_currency(
        where, name, measure._replace(per=given[0].per) if given else measure, converts
    )
    if scaled or invert:
        notes = tuple(
            f"prices in {m} were converted by scale alone" for m in given if m.factor != 1
        )
        return Conversion(measure.currency, invert=bool(invert), notes=notes * scaled)
    if not (measure.currency or words.has(name, words.PRICE)):
        # "Gas (GJ)" may be an amount, so its unit is only recorded, in case it is used as a price.
        bare = units.stated(table.name, [[*own, re.sub(r"[(\[]", "/", name)]])
        return Conversion(unit=f"EUR/{bare.per}" * bool(bare.per))
    unit = f"EUR/{measure.basis}" * bool(measure.per)
    if measure == units.Measure(per="kWh"):
        raise DataError(f"{where} is per kWh; set scale to 1000 if it is in euros, or 10 if cents")
    if measure.factor != 1 and not (given or alone):
        raise DataError(
            f"{where} may or may not be in the title's {measure}; set scale to {measure.factor:g} "
            "if it is, or else to 1"
        )
    notes = (f"prices in {measure} were converted to {unit}",) * (measure.factor != 1)
    return Conversion(measure.currency, measure.basis, unit, measure.factor, notes=notes)


def euros_per(currency: str, rate: DatedSeries, published: Floats) -> tuple[Floats, list[str]]:
    """The newest rate that was public with each value, or NaN if none is recent; and notes."""
    where, notes = f'series "{rate.name}"', []
    if not (rate.values.size and (rate.values > 0).all()):
        raise DataError(f"{where}: exchange rates must be above zero")
    above, _, below = rate.unit.partition("/")
    if currency and below and currency not in (above, below):
        raise DataError(f"{where} is in {rate.unit}, but the prices need euros per {currency}")
    if not rate.unit:
        currency = currency or "USD"
        dearer = _DEARER_THAN_THE_EURO.get(currency, False)
        if dearer is not None and (np.median(rate.values) > 1) != dearer:
            raise DataError(
                f"{where} does not give its direction, and {np.median(rate.values):g} looks like "
                f"{currency} per euro; read it with invert set to true if it is, or else to false"
            )
        notes.append(f"{where} does not give its direction, and was taken as euros per {currency}")
    last = np.searchsorted(rate.published, published, side="right") - 1
    values = rate.values[last] ** (-1 if below == "EUR" else 1)
    return np.where(rate.fresh(last, published), values, np.nan), notes
