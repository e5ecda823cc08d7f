"""The market for upward reserve."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gencosim.bids import ReserveOffer
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD, RESERVE
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day
from gencosim.market.rules import RESERVE_LIMITS
from gencosim.simulation.dispatch import Dispatch
from gencosim.simulation.stages.checks import by_unit, check_size, for_unit
from gencosim.simulation.stages.stage import ByZone, Cleared, Stage, Trading, capped
from gencosim.strategy import Strategy
from gencosim.view import View


class Reserve(Stage[Mapping[str, ReserveOffer]]):
    name = RESERVE
    incomes = ("reserve_income",)
    costs = ("reserve_penalty",)

    def ask(self, strategy: Strategy, view: View) -> object:
        return strategy.bid_reserve(view)

    def check(self, view: View, answer: object) -> Mapping[str, ReserveOffer]:
        offers, room = by_unit(view, answer, ReserveOffer), view.room
        assert room is not None
        for name, (spinning, non_spinning) in offers.items():
            row = view.genco.unit_names.index(name)
            with for_unit(name):
                rule = "it offers {} MW of reserve, but headroom, reserve_mw and ramp allow {} MW"
                check_size(view, spinning, RESERVE_LIMITS, room.spinning_mw[row], rule)
                rule = "it offers {} MW of non-spinning reserve, but can start only {} MW"
                check_size(view, non_spinning, RESERVE_LIMITS, room.non_spinning_mw[row], rule)
        return offers

    def published(self, markets: Markets, day: DeliveryDay) -> ByZone:
        assert markets.reserve is not None
        return dict.fromkeys(markets.zones, on_day(markets.reserve.capacity, day))

    def clear(self, trading: Trading, bids: Mapping[str, ReserveOffer]) -> Cleared:
        markets, day = trading.markets, trading.day
        published = self.published(markets, day)
        prices = published[markets.zone], markets.non_spinning_price(day)
        as_bid = markets.reserve_pricing == "pay-as-bid"
        matched, income = np.zeros((2, *trading.position.mode.shape))
        for row, name in enumerate(trading.genco.unit_names):
            for curves, price in zip(bids.get(name, ReserveOffer()), prices, strict=True):
                if curves is not None:
                    self.note_missing(trading, price)
                    steps = curves.matched(price, markets.tie_share)
                    paid = curves.prices if as_bid else np.nan_to_num(price)[:, None]
                    matched[row] += steps.sum(axis=1)
                    income[row] += (steps * paid).sum(axis=1)
        held = capped(matched, markets.reserve_cap_mw(day))
        if as_bid:
            shares, chances = np.array(markets.reserve_acceptance).T
            rng = np.random.default_rng([trading.seed, day.date.toordinal(), 1])
            held = held * rng.choice(shares, day.periods, p=chances / chances.sum())
        price = np.divide(income, matched, out=np.zeros_like(income), where=matched > 0)
        return Cleared(published, replace(trading.position, reserve_mw=held, reserve_price=price))

    def settle(self, trading: Trading, delivered: Dispatch) -> Mapping[str, Floats]:
        markets, day, position = trading.markets, trading.day, trading.position
        assert markets.reserve is not None
        called = delivered.activated_mw + delivered.quick_start_mw
        price = on_day(markets.reserve.energy, day)
        if markets.reserve.energy is not None and (np.isnan(price) & called.any(axis=0)).any():
            trading.flag("missing_price", "reserve energy was paid at the day-ahead price")
        price = np.where(np.isnan(price), trading.prices[DAY_AHEAD][markets.zone], price)
        income = delivered.held_mw * position.reserve_price + called * price
        lost, share = (
            day.period_h * (position.reserve_mw - delivered.held_mw),
            markets.reserve_penalty_share,
        )
        if lost.sum() > 1e-3:
            message = f"{lost.sum():,.1f} MWh of reserve were not held or paid"
            message += f", and are charged {share:g} times their price" * bool(share)
            trading.flag("reserve_not_held", message)
        penalty = share * lost * position.reserve_price
        return {"reserve_income": day.period_h * income, "reserve_penalty": penalty}


def called_share(trading: Trading) -> Floats | float:
    """The share of reserve that the system activated."""
    reserve = trading.markets.reserve
    if reserve is None or reserve.activated is None:
        return 0.0
    share = on_day(reserve.activated, trading.day)
    if (np.isnan(share) & trading.position.reserve_mw.any(axis=0)).any():
        trading.flag("missing_price", "reserve use is unknown; taken as none")
    return np.clip(np.nan_to_num(share), 0, 1)
