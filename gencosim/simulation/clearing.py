"""Clearing the company's bids at the replayed prices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gencosim.bids import Bids, Flag, Position, ReserveOffer, Trade
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.curves import mw_down
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day


def clear_day_ahead(genco: GenCo, markets: Markets, day: DeliveryDay, bids: Bids) -> Position:
    sold = [
        bids.units[unit.name].curves.clear(
            on_day(markets.zones[unit.zone or markets.zone], day), markets.tie_share
        )
        for unit in genco.units
    ]
    nothing = np.zeros((len(sold), day.periods))
    return Position(
        mode=np.array([bid.mode for bid in bids.units.values()]),
        bilateral_mw=np.array([bid.bilateral_mw for bid in bids.units.values()]),
        day_ahead_mw=np.round(sold, 6),
        intraday_mw=nothing,
        reserve_mw=nothing,
        reserve_price=nothing,
    )


def _within(mw: Floats, cap_mw: Floats | float) -> Floats:
    """The units' volumes, cut pro rata where together they are above the cap."""
    total = mw.sum(axis=0)
    over = total > cap_mw + 1e-6
    return np.where(over, mw_down(mw * cap_mw / np.where(over, total, 1)), np.round(mw, 6))


def _no_result(market: str, price: Floats, flags: list[Flag]) -> None:
    if missing := int(np.isnan(price).sum()):
        flag = Flag("missing_price", f"no {market} price in {missing} periods: nothing traded")
        if flag not in flags:
            flags.append(flag)


def clear_intraday(
    genco: GenCo,
    markets: Markets,
    day: DeliveryDay,
    position: Position,
    trades: Mapping[str, Trade],
    flags: list[Flag],
) -> Position:
    sold, bought = np.zeros((2, *position.mode.shape))
    for row, unit in enumerate(genco.units):
        if unit.name not in trades:
            continue
        sell, buy = trades[unit.name]
        price = on_day(markets.intraday_in(unit.zone or markets.zone), day)
        _no_result("intraday", price, flags)
        if sell is not None:
            sold[row] = sell.clear(price, markets.tie_share)
        if buy is not None:
            bought[row] = buy.clear(price, markets.tie_share, buying=True)
    cap = markets.intraday_max_mw
    return replace(position, intraday_mw=_within(sold, cap) - _within(bought, cap))


def non_spinning_price(markets: Markets, day: DeliveryDay) -> Floats:
    assert markets.reserve is not None
    if markets.non_spinning_price_share is None:
        return on_day(markets.reserve.non_spinning, day)
    return markets.non_spinning_price_share * on_day(markets.reserve.capacity, day)


def clear_reserve(
    genco: GenCo,
    markets: Markets,
    day: DeliveryDay,
    position: Position,
    offers: Mapping[str, ReserveOffer],
    flags: list[Flag],
    seed: int,
) -> Position:
    assert markets.reserve is not None
    prices = on_day(markets.reserve.capacity, day), non_spinning_price(markets, day)
    as_bid = markets.reserve_pricing == "pay-as-bid"
    matched, income = np.zeros((2, *position.mode.shape))
    for row, unit in enumerate(genco.units):
        for curves, price in zip(offers.get(unit.name, ReserveOffer()), prices, strict=True):
            if curves is not None:
                _no_result("reserve", price, flags)
                steps = curves.matched(price, markets.tie_share)
                paid = curves.prices if as_bid else np.nan_to_num(price)[:, None]
                matched[row] += steps.sum(axis=1)
                income[row] += (steps * paid).sum(axis=1)
    held = _within(matched, markets.reserve_cap_mw(day))
    if as_bid:
        shares, chances = np.array(markets.reserve_acceptance).T
        rng = np.random.default_rng([seed, day.date.toordinal(), 1])
        held = held * rng.choice(shares, day.periods, p=chances / chances.sum())
    price = np.divide(income, matched, out=np.zeros_like(income), where=matched > 0)
    return replace(position, reserve_mw=held, reserve_price=price)
