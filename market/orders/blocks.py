"""Block orders, as bid since March 2025."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from gencosim.market.arrays import Floats, frozen
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves, off_tick
from gencosim.market.errors import BidError
from gencosim.market.orders.order import (
    EVEN_EUR,
    NEW_ERA,
    Matched,
    Order,
    Standing,
    by_period,
    check_periods,
    set_numbers,
)
from gencosim.market.rules import MW_TICK, PRICE_TICK, PriceLimits

MAX_BLOCKS = 5


@dataclass(frozen=True, init=False)
class Block:
    """A profile for the day at one price, of which the same share is accepted in every period."""

    price: float
    """EUR/MWh that the market's prices must reach, on average over the block's energy."""
    mw: tuple[float, ...]
    """One for each period of the day; 0 leaves a period out."""
    min_ratio: float
    """The least share that may be accepted. 1 is all or nothing."""

    def __init__(self, price: float, mw: Sequence[float] | Floats, min_ratio: float = 1.0) -> None:
        object.__setattr__(self, "price", price)
        object.__setattr__(self, "mw", by_period(mw, "a block's mw"))
        object.__setattr__(self, "min_ratio", min_ratio)
        set_numbers(self, "price", "min_ratio")

    def check(self, day: DeliveryDay, limits: PriceLimits) -> None:
        mw = np.array(self.mw)
        if len(mw) != day.periods:
            raise BidError(f"the day has {day.periods} periods, but the block has {len(mw)}")
        if off_tick(np.asarray(self.price), PRICE_TICK):
            raise BidError(f"prices go in ticks of {PRICE_TICK} EUR, unlike {self.price:.10g}")
        if not limits.floor <= self.price <= limits.cap:
            raise BidError(
                f"prices must lie between {limits.floor:g} and {limits.cap:g}, unlike "
                f"{self.price:g}"
            )
        if not 0 <= self.min_ratio <= 1:
            raise BidError(f"the minimum acceptance ratio ({self.min_ratio:g}) must be from 0 to 1")
        if not mw.any():
            raise BidError("a block needs a quantity in at least one period")
        rules = {
            "it must not be negative": mw < 0,
            f"sizes go in ticks of {MW_TICK} MW": off_tick(mw, MW_TICK),
        }
        check_periods(day, mw, "quantity", rules)

    def to_json(self) -> dict[str, Any]:
        return {"price": self.price, "mw": list(self.mw), "min_ratio": self.min_ratio}


@dataclass(frozen=True, init=False)
class Blocks(Order):
    """Up to five blocks, each accepted on its own, beside a ladder that has no condition."""

    kind: ClassVar[str] = "blocks"
    era = NEW_ERA

    blocks: tuple[Block, ...]

    def __init__(self, blocks: Iterable[Block]) -> None:
        given = tuple(blocks) if isinstance(blocks, Iterable) else (blocks,)
        if not given or not all(isinstance(block, Block) for block in given):
            raise BidError(f"{type(self).__name__} takes a list of one Block or more")
        if len({len(block.mw) for block in given}) > 1:
            raise BidError("each block needs one quantity for every period of the day, 0 or more")
        object.__setattr__(self, "blocks", given)

    @classmethod
    def from_terms(cls, terms: Mapping[str, Any]) -> Self:
        return cls(Block(**block) for block in terms["blocks"])

    @cached_property
    def block_mw(self) -> Floats:
        """The profiles, a row a block."""
        return frozen([block.mw for block in self.blocks])

    @property
    def min_ratios(self) -> tuple[float, ...]:
        return tuple(block.min_ratio for block in self.blocks)

    def check_terms(self, curves: Curves, day: DeliveryDay, limits: PriceLimits) -> None:
        if self.parts > MAX_BLOCKS:
            raise BidError(f"a bid takes at most {MAX_BLOCKS} blocks, not {self.parts}")
        for number, block in enumerate(self.blocks, 1):
            try:
                block.check(day, limits)
            except BidError as error:
                raise BidError(f"block {number}: {error}") from None

    def standing(self, curves: Curves, accepted: Floats) -> Standing:
        return Standing(curves.mw, accepted @ self.block_mw)

    def part_mwh(self, mw: Floats, day: DeliveryDay) -> Floats:
        return np.asarray(self.block_mw.sum(axis=1) * day.period_h + np.zeros_like(mw[..., :1]))

    def surplus(self, curves: Curves, price: Floats, mw: Floats, day: DeliveryDay) -> Floats:
        asked = self.block_mw.sum(axis=1) * [block.price for block in self.blocks]
        unpriced = np.isnan(price)
        surplus = (np.where(unpriced, 0, price) @ self.block_mw.T - asked) * day.period_h
        return np.where(unpriced @ self.block_mw.T > 0, -np.inf, surplus)

    def shares(self, surplus: Floats, tie_share: float) -> Floats:
        """The share accepted of each block. One that only breaks even goes by `tie_share`."""
        at_tie = np.maximum(self.min_ratios, tie_share) * (tie_share > 0)
        return np.where(surplus > EVEN_EUR, 1.0, at_tie * (surplus >= -EVEN_EUR))

    def clear(
        self, curves: Curves, price: Floats, day: DeliveryDay, tie_share: float = 1.0
    ) -> Matched:
        accepted = self.shares(self.surplus(curves, price, np.zeros_like(price), day), tie_share)
        return Matched(self.sold(curves, accepted, price, day, tie_share), accepted)

    def most_mw(self, curves: Curves) -> Floats:
        return np.asarray(curves.total_mw + self.block_mw.sum(axis=0))
