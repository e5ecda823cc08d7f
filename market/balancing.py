"""The prices of reserve and of imbalances."""

from dataclasses import dataclass

from gencosim.market.prices import Prices


@dataclass(frozen=True)
class ReservePrices:
    """The upward reserve market. A period without a capacity price trades nothing."""

    capacity: Prices
    """EUR per MW and hour held."""
    energy: Prices | None = None
    """EUR/MWh activated. Where it is missing, the day-ahead price is paid."""
    activated: Prices | None = None
    """The share of the system's reserve that was called as energy, from 0 to 1."""
    required_mw: Prices | None = None
    """The reserve that the system bought."""
    non_spinning: Prices | None = None
    """EUR per MW and hour held by a unit that is off."""


@dataclass(frozen=True)
class ImbalancePrices:
    surplus: Prices
    """EUR/MWh paid to a plant for energy above its position."""
    shortfall: Prices
    """EUR/MWh charged for energy below it."""
