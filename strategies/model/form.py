"""What a strategy chooses about the shape of its model."""

from collections.abc import Mapping
from dataclasses import dataclass

from gencosim.market.arrays import Floats
from gencosim.market.markets import Stage
from gencosim.strategies.pairs import CurveMethod


@dataclass(frozen=True)
class Mix:
    """How capacity may be spread over the markets. By default, freely."""

    buy_back: bool = True
    """False buys back only what a plant cannot deliver."""
    shares: Mapping[Stage, float] | None = None
    """Of capacity, for each market; what one leaves unsold passes to the next."""
    set_aside: Mapping[Stage, Floats] | None = None
    """For each later market, the MW by unit and period that are kept for it alone."""


@dataclass(frozen=True, kw_only=True)
class Form:
    price_levels: int
    curve_method: CurveMethod | None = None
    lookahead_h: float = 0.0
    mix: Mix = Mix()
    clairvoyant: bool = False
    """Limited units choose their output path by path, as no bid can."""
