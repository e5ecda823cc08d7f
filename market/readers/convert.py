"""Prices and series from what a Python user passes where they are expected."""

from typing import Any

import pandas as pd

from gencosim.market.errors import InputError
from gencosim.market.prices import Prices
from gencosim.market.readers.options import Market
from gencosim.market.readers.prices import read_prices
from gencosim.market.readers.series import read_series


def as_prices(value: object, market: Market = "day-ahead") -> Prices:
    """`Prices` as they are, or a pandas object as `read_prices` reads it for Spain."""
    if isinstance(value, Prices):
        return value
    if isinstance(value, pd.Series | pd.DataFrame):
        return read_prices(value, market=market)
    raise InputError(
        f"expected Prices or a pandas Series indexed by time, not {type(value).__name__}; "
        "read a file with read_prices"
    )


def as_series(value: object, name: str) -> Any:
    """A pandas object as `read_series` reads it, and anything else as it is."""
    return read_series(value, name=name) if isinstance(value, pd.Series | pd.DataFrame) else value
