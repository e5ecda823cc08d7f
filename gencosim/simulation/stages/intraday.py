"""The first intraday auction."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gencosim.bids import Trade
from gencosim.market.arrays import Floats
from gencosim.market.auctions import INTRADAY
from gencosim.market.calendar import DeliveryDay
from gencosim.market.impact import clear_trades
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day
from gencosim.market.rules import intraday_limits
from gencosim.simulation.dispatch import Dispatch
from gencosim.simulation.stages.checks import by_unit, check_size, for_unit, refuse
from gencosim.simulation.stages.stage import ByZone, Cleared, Stage, Trading, capped
from gencosim.strategy import Strategy
from gencosim.view import View


class Intraday(Stage[Mapping[str, Trade]]):
    name = INTRADAY
    incomes = ("intraday_income",)

    def ask(self, strategy: Strategy, view: View) -> object:
        return strategy.bid_intraday(view)

    def check(self, view: View, answer: object) -> Mapping[str, Trade]:
        trades, room = by_unit(view, answer, Trade), view.room
        assert room is not None
        limits = intraday_limits(view.day.date)
        for name, (sell, buy) in trades.items():
            row = view.genco.unit_names.index(name)
            with for_unit(name):
                rule = "it offers {} MW intraday, but has only {} MW free"
                check_size(view, sell, limits, room.sell_mw[row], rule)
                rule = "it buys back {} MW, but has sold only {} MW above its minimum output"
                check_size(view, buy, limits, room.buy_mw[row], rule)
                if sell is not None and buy is not None:
                    ask = np.where(sell.mw > 0, sell.prices, np.inf).min(axis=1)
                    bid = np.where(buy.mw > 0, buy.prices, -np.inf).max(axis=1)
                    refuse(view, bid >= ask, "it would buy at {} and sell at {} at once", bid, ask)
        return trades

    def published(self, markets: Markets, day: DeliveryDay) -> ByZone:
        return {zone: on_day(markets.intraday_in(zone), day) for zone in markets.zones}

    def clear(self, trading: Trading, bids: Mapping[str, Trade]) -> Cleared:
        markets, day, position = trading.markets, trading.day, trading.position
        prices, cap = self.published(markets, day), markets.intraday_max_mw
        trades = [
            (*bids.get(name, Trade()), zone)
            for name, zone in zip(trading.genco.unit_names, trading.zones, strict=True)
        ]
        for name, zone in zip(trading.genco.unit_names, trading.zones, strict=True):
            if name in bids:
                self.note_missing(trading, prices[zone])
        impact = markets.price_impact
        if bids and impact is not None and impact.intraday_slope_per_gw is not None:
            responses = impact.intraday_response(day, prices)
            prices, sold, bought = clear_trades(trades, responses, day, markets.tie_share, cap)
        else:
            sold, bought = np.zeros((2, *position.mode.shape))
            for row, (sell, buy, zone) in enumerate(trades):
                if sell is not None:
                    sold[row] = sell.clear(prices[zone], markets.tie_share)
                if buy is not None:
                    bought[row] = buy.clear(prices[zone], markets.tie_share, buying=True)
        traded = position.intraday_mw + capped(sold, cap) - capped(bought, cap)
        return Cleared(prices, replace(position, intraday_mw=traded))

    def settle(self, trading: Trading, delivered: Dispatch) -> Mapping[str, Floats]:
        price = np.nan_to_num(trading.unit_prices(self.name))
        return {self.incomes[0]: trading.sold_mwh(self.name) * price}
