"""How the company's own volume moves the price, and clearing that allows for it."""

from gencosim.market.impact.auction import Cleared, Sale, clear_auction
from gencosim.market.impact.intraday import Traded, clear_trades
from gencosim.market.impact.response import Line, Response
from gencosim.market.impact.settings import Impact

__all__ = [
    "Cleared",
    "Impact",
    "Line",
    "Response",
    "Sale",
    "Traded",
    "clear_auction",
    "clear_trades",
]
