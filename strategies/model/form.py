"""What a strategy chooses about the shape of its model."""

from collections.abc import Mapping
from dataclasses import dataclass

from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.markets import Markets
from gencosim.strategies.pairs import CurveMethod
from gencosim.units import Unit


@dataclass(frozen=True)
class Mix:
    """How capacity may be spread over the markets. By default, freely."""

    buy_back: bool = True
    """False buys back only what a plant cannot deliver."""
    shares: Mapping[Auction, float] | None = None
    """Of capacity, for each market; what one leaves unsold passes to the next."""
    set_aside: Mapping[Auction, Floats] | None = None
    """For each later market, the MW by unit and period that are kept for it alone."""

    def shares_of(self, unit: Unit, zone: str, markets: Markets) -> dict[Auction, float]:
        """A market that the unit cannot trade in gives its share to the others, pro rata."""
        trades = {
            DAY_AHEAD: True,
            INTRADAY: markets.intraday_in(zone) is not None,
            RESERVE: unit.reserve_mw > 0,
        }
        own = {stage: share for stage, share in (self.shares or {}).items() if trades[stage]}
        whole = sum(own.values())
        return {stage: share / whole for stage, share in own.items() if whole}


@dataclass(frozen=True, kw_only=True)
class Form:
    price_levels: int
    curve_method: CurveMethod | None = None
    lookahead_h: float = 0.0
    mix: Mix = Mix()
    clairvoyant: bool = False
    """Limited units choose their output path by path, as no bid can."""
