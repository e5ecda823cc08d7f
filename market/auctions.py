"""The auctions that a day's energy and reserve are sold in."""

from enum import StrEnum


class Auction(StrEnum):
    DAY_AHEAD = "day_ahead"
    INTRADAY = "intraday"
    RESERVE = "reserve"


DAY_AHEAD, INTRADAY, RESERVE = Auction
