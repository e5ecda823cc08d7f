"""The Iberian market: calendar, dated rules, prices, bid curves and clearing."""

from gencosim.market.balancing import ImbalancePrices, ReservePrices
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.download import fetch_prices
from gencosim.market.impact import Impact
from gencosim.market.markets import Markets
from gencosim.market.prices import DayPrices, Prices
from gencosim.market.readers import read_imbalance, read_prices, read_reserve, read_series
from gencosim.market.readers.bids import read_bids
from gencosim.market.readers.curves import read_curves
from gencosim.market.rules import generation_tax, price_limits
from gencosim.market.series import DatedSeries

__all__ = [
    "Curves",
    "DatedSeries",
    "DayPrices",
    "DeliveryDay",
    "ImbalancePrices",
    "Impact",
    "Markets",
    "Prices",
    "ReservePrices",
    "fetch_prices",
    "generation_tax",
    "price_limits",
    "read_bids",
    "read_curves",
    "read_imbalance",
    "read_prices",
    "read_reserve",
    "read_series",
]
