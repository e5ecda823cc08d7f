"""Readers for price files and dated series, as their publishers and their users save them."""

from gencosim.market.readers.balancing import read_imbalance, read_reserve
from gencosim.market.readers.prices import read_prices
from gencosim.market.readers.series import read_series
from gencosim.market.readers.sources import price_files

__all__ = ["price_files", "read_imbalance", "read_prices", "read_reserve", "read_series"]
