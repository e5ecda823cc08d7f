"""What a strategy chooses about the shape of its model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.markets import Markets
from gencosim.strategies.model.menus import Menus
from gencosim.strategies.model.midnight import EndValues
from gencosim.strategies.pairs import CurveMethod
from gencosim.units import Pollutant, Unit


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


@dataclass(frozen=True)
class Needs:
    """What risk terms and users' constraints ask of the model."""

    limited: frozenset[Pollutant] = frozenset()
    """Units that emit these cannot simply bid at marginal cost."""
    outputs: bool = False
    """Every unit's output by path is needed."""
    exact: bool = False
    """Some constraint counts on the bids clearing just as the model has it."""
    shadow_prices: tuple[tuple[Pollutant, float], ...] = ()
    committed: frozenset[str] = frozenset()
    """Units whose modes a constraint names, so that they must be the same on every path."""

    def __or__(self, other: "Needs") -> "Needs":
        return Needs(
            self.limited | other.limited,
            self.outputs or other.outputs,
            self.exact or other.exact,
            self.shadow_prices + other.shadow_prices,
            self.committed | other.committed,
        )


@dataclass(frozen=True, kw_only=True)
class Form:
    price_levels: int
    curve_method: CurveMethod | None = None
    mix: Mix = Mix()
    clairvoyant: bool = False
    """Limited units choose their output path by path, as no bid can."""
    own_effect: bool = False
    """Prices fall with the company's volume, where the markets say by how much."""
    estimate_ramps: bool = False
    """Units with ramps may choose their modes on an estimate, which is far quicker."""
    exact_ramps: frozenset[str] = frozenset()
    """The units for which that has proved too rough."""
    tilt: Floats | float = 1.0
    """By path: how much more than its probability it weighs in that estimate's curves."""
    end_values: Callable[[Needs], Sequence[EndValues | None]] | None = None
    """What each unit's state at midnight is worth."""
    menus: Menus | None = None
    """Ready bids to choose from, in place of the units' own models."""
    purchase_margin_mw: float = 0.0
    """Kept free under the intraday cap, for rounding."""
