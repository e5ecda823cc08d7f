"""Units and period lengths that every price format shares."""

import datetime as dt

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.errors import DataError
from gencosim.market.readers.options import Options

_EUR_PER_MWH = {"EUR/MWh": 1, "cent/kWh": 10, "EUR/kWh": 1000}
_QUARTER_HOURS_SINCE = {"day-ahead": dt.date(2025, 10, 1), "intraday": dt.date(2025, 3, 19)}


def to_eur_per_mwh(values: Floats, unit: str) -> Floats:
    # Unrounded, 4.553 x 10 would miss 45.53 in the last bit.
    return values if unit == "EUR/MWh" else np.round(values * _EUR_PER_MWH[unit], 9)


def quarter_hours_since(market: str) -> dt.date:
    return _QUARTER_HOURS_SINCE[market]


def wrong_market(name: str, what: str, market: str, options: Options) -> DataError:
    return DataError(
        f"{name}: {what} holds {market} prices, not {options.market} prices; leave it out, or "
        f'set market to "{market}"'
    )
