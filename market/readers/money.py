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


def find_conversion(
    table: Table,
    columns: Sequence[int],
    facts: list[str],
    converts: bool,
    invert: bool | None,
    scaled: bool,
) -> Conversion:
    """`converts` and `scaled` say that the user gives an exchange rate and a factor."""
    name = table.header[columns[0]]
    where = f'{table.name}: column "{name}"'
    own = units.unit_texts(table, columns)
    # A title's unit of price is not that of a column of quantities.
    amount = words.has(name, words.QUANTITY) and not words.has(name, words.PRICE)
    tiers = [own] if amount else [own, facts, table.title.split(" | ")]
    goods = any(measure.per for text in own for measure in units.measures(text))
    for texts in tiers if not (goods or converts) else []:
        if said := next(filter(None, map(_direction, texts)), None):
            named = set(units.currencies(name)) - {"EUR"}
            if texts is own or named or not words.has(name, words.FUEL):
                return _rate(min(named, default=said[0]), said[1], invert)

    measure = units.stated(table.name, tiers, *[()] * scaled)
    currency, foreign = measure.currency, measure.currency not in ("", "EUR")
    if foreign and not (measure.per or goods):
        if invert is not None:
            return _rate(currency, invert, invert)
        ask = f"set invert to true if it gives {currency} per euro, or else to false"
        pair = any({currency, "EUR"} <= set(units.currencies(x)) for xs in tiers for x in xs)
        if "EUR" in units.currencies(name) or (pair and not converts):
            raise DataError(f"{where} is an exchange rate, needed in euros per {currency}; {ask}")
        if not converts and not words.has(name, words.FUEL):
            raise DataError(
                f"{where} is in {currency}; if it is an exchange rate, {ask}; if it is a price, "
                f"set exchange_rate to the euros per {currency}"
            )
    if foreign and not converts:
        raise DataError(f"{where} is in {currency}; set exchange_rate to the euros per {currency}")
    if currency == "EUR" and converts:
        raise DataError(f"{where} is in euros already; leave exchange_rate out")
    if invert is not None and not measure.per:
        return Conversion(unit="EUR/", invert=invert, is_rate=True)
    if invert or not (currency or words.has(name, words.PRICE)):
        return Conversion(invert=bool(invert))
    if measure == units.Measure(per="kWh"):
        raise DataError(f"{where} is per kWh; set scale to 1000 if it is in euros, or 10 if cents")
    unit = f"EUR/{measure.basis}" if measure.per else ""
    note = f"prices in {measure} were converted to {unit}"
    notes = (note,) * (measure.factor != 1)
    if scaled and (given := [m for text in own for m in units.measures(text) if m.factor != 1]):
        notes = (f"prices in {given[0]} were converted by scale alone",)
    return Conversion(currency, measure.basis, unit, measure.factor, notes=notes)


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
