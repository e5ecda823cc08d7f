"""Units, currencies and period lengths, as every format's headers state them."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.market.readers import words
from gencosim.market.readers.numbers import unit_text
from gencosim.market.readers.options import Options
from gencosim.market.readers.table import Table

_QUARTER_HOURS_SINCE = {"day-ahead": dt.date(2025, 10, 1), "intraday": dt.date(2025, 3, 19)}
_UNIT_COLUMN = frozenset(
    {"unit", "units", "unidad", "unidades", "unidade", "uom", "of", "measure", "de", "medida"}
) | {"currency", "moneda", "moeda", "divisa"}
_GJ_PER_MMBTU = 1.05505585262
# What a price can be per: its spellings, the unit that it is converted to, and how many make that.
_GOODS = {
    "MWh": ("mwh(?:e|el|t|th)?", "MWh", 1.0),
    "kWh": ("kwh(?:e|t|th)?", "MWh", 1000.0),
    "GWh": ("gwh", "MWh", 0.001),
    "GJ": ("gj|gigajoules?|gigajulios?", "MWh", 3.6),
    "MJ": ("mj", "MWh", 3600.0),
    "MMBtu": ("mmbtu|million btu|dth", "MWh", 3.6 / _GJ_PER_MMBTU),
    "therm": ("therms?|thm|(?<=pence per )th", "MWh", 36 / _GJ_PER_MMBTU),
    "termia": ("termias?|th|te", "MWh", 3600 / 4.1868),
    "Gcal": ("gcal", "MWh", 3.6 / 4.1868),
    "t": ("m?t|tm|(?:metric )?ton(?:ne|elada)?s?|tco2e?", "t", 1.0),
    "kg": ("kg", "t", 1000.0),
    "bbl": ("bbl|barrels?|barril", "bbl", 1.0),
    "m3": ("[ns]?m3|scm", "m3", 1.0),
    "litre": ("l|litres?|liters?|litros?", "m3", 1000.0),
}
_ELECTRIC = ("MWh", "kWh")
_CODES = "aud bgn brl cad chf clp cny czk dkk gbp huf inr jpy mxn nok pln ron rsd sek uah usd zar"
_CURRENCIES = {code.upper(): code for code in _CODES.split()} | {
    "CAD": r"cad|canadian dollars?|dolar(?:es)? canadienses?",
    "CHF": "chf|francs?|francos",
    "GBP": "gbp|pence|pounds?|sterling|libras?",
    "TRY": "liras?",
    "JPY": "jpy|yen|yenes",
    "USD": "usd|dollars?|dolar(?:es)?|us(?= cents?)",
    "EUR": "c?eur|euros?|eurocents?",
}
_MONEY = "|".join(_CURRENCIES.values())
_CENTS = r"\b(c|cts?|cents?|centimos?|eurocents?|ceur|pence)"


class Measure(NamedTuple):
    """What a price is in, as far as a file says."""

    currency: str = ""
    cents: bool = False
    per: str = ""

    def __str__(self) -> str:
        money = "pence" if self.currency == "GBP" else "cent"
        return f"{money if self.cents else self.currency}/{self.per}".strip("/")

    @property
    def factor(self) -> float:
        """To whole units of the currency per `basis`."""
        return (_GOODS[self.per][2] if self.per in _GOODS else 1) / (100 if self.cents else 1)

    @property
    def basis(self) -> str:
        return _GOODS[self.per][1] if self.per in _GOODS else self.per


def spelt(text: str) -> str:
    """Folded text in which `p/th`, `EURMWh` and `EURUSD` are words apart."""
    text = re.sub(r"GB[pX]|\bp(?= ?/ ?(th|kWh))", " pence ", text).replace("TRY", " lira ")
    folded = words.fold(text.replace("/", " per "))
    codes = f"(?:eur|{_CODES.replace(' ', '|')})"
    return re.sub(rf"\b({codes})(?=({codes}|[mk]wh)\b)", r"\1 ", folded)


def currencies(text: str) -> list[str]:
    """The currencies that a text names, with the euro last."""
    folded, found = spelt(text), []
    for code, names in _CURRENCIES.items():
        folded, count = re.subn(rf"\b({names})\b", "", folded)
        found += [code] * bool(count)
    return found


def measures(text: str, goods: Iterable[str] = _GOODS) -> set[Measure]:
    """Every unit of price in a text, or else its currency alone."""
    folded, currency = spelt(text), next(iter(currencies(text)), "")
    before = rf"(?:per|por|{_MONEY}|{_CENTS})"
    found = set()
    for per in goods:
        unit = f"(?:{_GOODS[per][0]})\\b"
        folded, cents = re.subn(rf"{_CENTS}( de)?( eur| euro| usd)?( per| por)? {unit}", "", folded)
        folded, whole = re.subn(rf"\b{before} {unit}", "", folded)
        found |= {Measure(currency or "EUR", True, per)} if cents else set()
        found |= {Measure(currency, False, per)} if whole else set()
    other = re.search(
        rf"\b(?:{_MONEY}) (?:per|por) (?!mw\b|per\b)((?:\d+ )?\w+)((?: \w+){{,2}})", folded
    )
    if not found and goods is _GOODS and other and not currencies(other[1] + other[2]):
        return {Measure(currency, False, other[1])}  # such as a tep, of which we know no energy
    return found or ({Measure(currency)} if currency else set())


def unit_texts(table: Table, columns: Collection[int]) -> list[str]:
    """What the columns' names, their cells and a column of units say."""
    texts = {table.header[n] for n in columns}
    for n, name in enumerate(table.header):
        if n in columns:
            texts |= unit_text(table.cells(n))
        elif words.only(name, _UNIT_COLUMN):
            texts |= {f"per {cell}" for cell in set(table.cells(n))}
    return sorted(texts)


def stated(name: str, tiers: Iterable[Sequence[str]], goods: Iterable[str] = _GOODS) -> Measure:
    """The currency and the unit, each from the first group of texts that gives it."""
    known = Measure()
    for texts in tiers:
        found = {measure for text in texts for measure in measures(text, goods)}
        money = {m.currency for m in found if m.currency and not known.currency}
        units = {m[1:]: m for m in found if m.per and not known.per}
        for kinds in (money, set(map(str, units.values()))):
            if len(kinds) > 1:
                raise DataError(
                    f"{name}: mixes {' and '.join(sorted(kinds))}; use one unit, and give it in "
                    "the column's name"
                )
        known = next(iter(units.values()), known)._replace(
            currency=known.currency or next(iter(money), "")
        )
    return known


def price_unit(table: Table, columns: Collection[int], given: str | None = None) -> str | None:
    """The unit of electricity prices, from their columns or, failing those, the title."""
    measure = stated(table.name, (unit_texts(table, columns), [table.title]), _ELECTRIC)
    if measure.currency not in ("", "EUR"):
        raise DataError(
            f"{table.name}: the prices are in {measure.currency}; convert them to euros"
        )
    if measure == Measure(per="kWh") and not given:
        raise DataError(f"{table.name}: add to the header whether kWh are priced in euros or cents")
    return str(measure) if measure.currency and measure.per else None


def unit_in(text: str) -> str | None:
    return next((str(m) for m in measures(text, _ELECTRIC) if m.currency == "EUR" and m.per), None)


def to_eur_per_mwh(values: Floats, unit: str) -> Floats:
    if unit == "EUR/MWh":
        return values
    # Unrounded, 4.553 x 10 would miss 45.53 in the last bit.
    return np.round(values * measures(unit).pop().factor, 9)


def quarter_hours_since(market: str) -> dt.date:
    return _QUARTER_HOURS_SINCE[market]


def wrong_market(name: str, what: str, market: str, options: Options) -> DataError:
    return DataError(
        f"{name}: {what} holds {market} prices, not {options.market} prices; leave it out, or "
        f'set market to "{market}"'
    )
