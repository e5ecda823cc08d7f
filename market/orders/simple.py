"""A ladder with no condition."""

from dataclasses import dataclass
from typing import ClassVar

from gencosim.market.orders.order import Order


@dataclass(frozen=True)
class Simple(Order):
    """Each step is matched by its own price, in its own period."""

    kind: ClassVar[str] = "simple"
