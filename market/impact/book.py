"""The company's steps laid on one scale of prices, and the point where they meet the market."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import Curves
from gencosim.market.impact.response import Response

_EPS_MW = 1e-7


class Levels:
    """Every price that some ladders name, by period: rising, and ending in infinity."""

    def __init__(self, ladders: Sequence[Curves], periods: int) -> None:
        named = [np.where(curves.mw != 0, np.round(curves.prices, 6), np.inf) for curves in ladders]
        prices = np.concatenate([*named, np.full((periods, 1), np.inf)], axis=1)
        rows, order = np.arange(periods)[:, None], prices.argsort(axis=1)
        ordered = prices[rows, order]
        rank = np.zeros(prices.shape, dtype=np.int64)
        rank[rows, order[:, 1:]] = (ordered[:, 1:] > ordered[:, :-1]).cumsum(axis=1)
        self.prices: Floats = np.full((periods, rank.max() + 1), np.inf)
        self.prices[rows, rank] = prices
        places = rank + 1 + rows * (self.prices.shape[1] + 1)
        self._places = np.split(places, np.cumsum([n.shape[1] for n in named], dtype=int), axis=1)

    def supply(self, ladder: int, step_mw: Floats, firm_mw: Floats | float = 0.0) -> Floats:
        """(periods, 1 + levels): the MW sold at any price, and then at each level."""
        periods, levels = self.prices.shape
        sizes = np.bincount(self._places[ladder].ravel(), step_mw.ravel(), periods * (levels + 1))
        table = sizes.reshape(periods, -1).astype(float, copy=False)
        table[:, 0] = firm_mw
        return table.cumsum(axis=1)


class Margin(NamedTuple):
    """Where supply meets the market, by scenario and period."""

    price: Floats
    level: Ints
    """The first level that is not matched whole."""
    share: Floats
    """The share of it that is matched."""

    def sold(self, supply: Floats) -> Floats:
        """(..., scenarios, periods): what is matched of tables such as `Levels.supply` gives."""
        periods = np.arange(supply.shape[-2])
        before, after = supply[..., periods, self.level], supply[..., periods, self.level + 1]
        return np.asarray(before + self.share * (after - before))


class Area:
    """One zone's side of the auction, with the other zones in the periods that join them to it."""

    def __init__(self, zone: str, responses: Mapping[str, Response], levels: Levels) -> None:
        self.zone, self.response, self.levels = zone, responses[zone], levels.prices
        self.joined = {
            name: self.response.joined(other) for name, other in responses.items() if name != zone
        }
        shape = (-1, *self.levels.shape)
        above, reached = (v.reshape(shape) for v in self.response.volumes(self.levels))
        self._above, self._reached = np.fmax(above, -np.inf), np.fmax(reached, -np.inf)

    def total(self, by_zone: Mapping[str, Floats]) -> Floats:
        """Supply tables added up over the zones that share this one's price."""
        others = (by_zone[name] * joined[..., None] for name, joined in self.joined.items())
        return sum(others, by_zone[self.zone])

    def meet(self, supply: Floats, tie_share: Floats | float) -> Margin:
        """`supply` is (scenarios, periods, 1 + levels); `tie_share` may be by period and level."""
        level = (supply[..., 1:] > self._above + _EPS_MW).argmax(axis=-1)
        rows, periods = np.arange(len(level))[:, None], np.arange(level.shape[1])
        before = supply[rows, periods, level]
        size = supply[rows, periods, level + 1] - before
        # The two differ where the market's own price stands at this level for a stretch.
        least, most = (
            np.minimum(np.maximum(volume[rows, periods, level] - before, 0), size)
            for volume in (self._above, self._reached)
        )
        tie = tie_share[periods, level] if isinstance(tie_share, np.ndarray) else tie_share
        matched = least + tie * (most - least)
        own = self.levels[periods, level]
        price = np.where(
            matched > _EPS_MW, own, np.minimum(self.response.price(before + matched), own)
        )
        if ((level > 0) & (price < self.levels[periods, level - 1])).any():
            # Between two of the market's steps, our dearest matched step sets the price.
            last = (supply >= before[..., None] - _EPS_MW).argmax(axis=-1)
            price = np.where(last > 0, np.maximum(price, self.levels[periods, last - 1]), price)
        price = np.where(np.isnan(self.response.published), np.nan, price)
        return Margin(price, level, matched / np.where(size > 0, size, 1))
