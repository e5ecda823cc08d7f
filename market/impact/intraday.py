"""The intraday auction when the company's sales and purchases move the price."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import Curves
from gencosim.market.impact.book import Area, Levels
from gencosim.market.impact.response import Response


class Traded(NamedTuple):
    prices: dict[str, Floats]
    """By zone. NaN where the auction had no result."""
    sold_mw: Floats
    """A row for each trade; before it, the scenario axis if the responses have one."""
    bought_mw: Floats


def _cut(mw: Floats, total_mw: Floats | float) -> Floats:
    """The factor that brings `mw` within `total_mw`."""
    return np.asarray(np.clip(total_mw / np.maximum(mw, 1e-9), 0, 1))


def clear_trades(
    trades: Sequence[tuple[Curves | None, Curves | None, str]],
    responses: Mapping[str, Response],
    day: DeliveryDay,
    tie_share: float = 1.0,
    max_mw: float = np.inf,
) -> Traded:
    """Clear (sell, buy, zone) trades. The price moves by what is sold less what is bought.

    In a period the company sells at most `max_mw`, and buys at most as much, cut pro rata.
    """
    shape = next(iter(responses.values())).published.shape
    none = Curves.empty(day.periods)
    ladders = [side or none for sell, buy, _ in trades for side in (sell, buy)]
    levels = Levels(ladders, day.periods)
    # Side, trade, period and level. Above its price, a purchase is no longer made.
    tables = np.zeros((2, len(trades), day.periods, levels.prices.shape[1] + 1))
    for n, curves in enumerate(ladders):
        tables[n % 2, n // 2] = levels.supply(n, curves.mw)
    tables[1] = tables[1, ..., -1:] - tables[1]
    in_zone = {zone: np.array([t[2] == zone for t in trades], dtype=bool) for zone in responses}
    by_zone = {zone: tables[:, here].sum(axis=1)[:, None] for zone, here in in_zone.items()}

    scenarios, periods = int(np.prod(shape[:-1])), np.arange(day.periods)
    rows = np.arange(scenarios)[:, None]
    prices, mw = {}, np.zeros((2, len(trades), scenarios, day.periods))
    for zone, here in in_zone.items():
        area = Area(zone, responses, levels)
        offered = area.total(by_zone) + np.zeros((scenarios, 1, 1))
        capped = np.minimum(offered, max_mw)
        # A tie matches `tie_share` of a purchase, which leaves the rest of it unbought.
        selling = np.diff(tables[0].sum(axis=0), axis=-1) > 0
        margin = area.meet(capped[0] - capped[1], np.where(selling, tie_share, 1 - tie_share))
        prices[zone] = margin.price
        for side in (0, 1):
            # Seen from each side, the steps in the money come before those at the margin.
            near, far = margin.level + side, margin.level + 1 - side
            share = 1 - margin.share if side else margin.share
            low, high = capped[side][rows, periods, near], capped[side][rows, periods, far]
            total = np.where(np.isnan(margin.price), 0, low + share * (high - low))
            inside, reach = offered[side][rows, periods, near], offered[side][rows, periods, far]
            own = tables[side, here]
            own_inside, own_reach = own[:, periods, near], own[:, periods, far]
            marginal = (own_reach - own_inside) * _cut(reach - inside, total - inside)
            mw[side, here] = own_inside * _cut(inside, total) + marginal

    over = mw.sum(axis=1, keepdims=True)
    if (over > max_mw + 1e-6).any():  # Split zones each kept within the cap, but not together.
        mw *= _cut(over, max_mw)
        net = {zone: (mw[0] - mw[1])[here].sum(axis=0) for zone, here in in_zone.items()}
        again = (over > max_mw + 1e-6).any(axis=(0, 1))
        prices = {z: np.where(again, responses[z].price(net[z]), p) for z, p in prices.items()}
    sold, bought = np.round(mw, 6).swapaxes(1, 2).reshape(2, *shape[:-1], len(trades), day.periods)
    return Traded({zone: price.reshape(shape) for zone, price in prices.items()}, sold, bought)
