"""A ladder with a load gradient, as bid until March 2025."""

from dataclasses import dataclass
from typing import ClassVar

from gencosim.market.orders.gradient import Gradient
from gencosim.market.orders.order import OLD_ERA, Order, set_numbers


@dataclass(frozen=True)
class LoadGradient(Order):
    """The matched power changes by at most `up` and `down` MW per minute. Zero means no limit.

    The day's first period is not tied to the day before.
    """

    kind: ClassVar[str] = "load-gradient"
    era = OLD_ERA

    up: float = 0.0
    down: float = 0.0

    def __post_init__(self) -> None:
        set_numbers(self, "up", "down")

    @property
    def gradient(self) -> Gradient | None:
        return Gradient(self.up, self.down) if self.up or self.down else None
