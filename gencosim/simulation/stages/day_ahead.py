"""The day-ahead auction."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import DeliveryDay
from gencosim.market.impact import Sale, clear_auction
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day
from gencosim.simulation.dispatch import Dispatch
from gencosim.simulation.stages.day_ahead_rules import check_day_ahead
from gencosim.simulation.stages.stage import ByZone, Cleared, Stage, Trading
from gencosim.strategy import Strategy
from gencosim.view import View


class DayAhead(Stage[Bids]):
    name = DAY_AHEAD
    incomes = ("market_income",)

    def result_time(self, markets: Markets, date: dt.date) -> dt.datetime:
        return markets.result_time(DAY_AHEAD, date)

    def ask(self, strategy: Strategy, view: View) -> object:
        return strategy.bid(view)

    def check(self, view: View, answer: object) -> Bids:
        return check_day_ahead(view, answer)

    def published(self, markets: Markets, day: DeliveryDay) -> ByZone:
        return {zone: on_day(prices, day) for zone, prices in markets.zones.items()}

    def clear(self, trading: Trading, bids: Bids) -> Cleared:
        markets, day, units = trading.markets, trading.day, list(bids.units.values())
        prices = self.published(markets, day)
        sales = [
            Sale(bid.curves, bid.order, zone)
            for bid, zone in zip(units, trading.zones, strict=True)
        ]
        if (impact := markets.price_impact) is not None and impact.moves_day_ahead:
            responses = impact.response(day, prices, trading.genco.main_zone(markets.zone))
            prices, matched = clear_auction(sales, responses, day, markets.tie_share)
        else:
            matched = [
                order.clear(curves, prices[zone], day, markets.tie_share)
                for curves, order, zone in sales
            ]
        trading.bids, trading.accepted = bids, [outcome.accepted for outcome in matched]
        position = replace(
            trading.position,
            mode=np.array(list(map(UnitBid.modes_after, units, trading.genco.units, matched))),
            bilateral_mw=np.array([bid.bilateral_mw for bid in units]),
            day_ahead_mw=np.round([outcome.mw for outcome in matched], 6),
        )
        return Cleared(prices, position)

    def settle(self, trading: Trading, delivered: Dispatch) -> Mapping[str, Floats]:
        mwh = trading.day.period_h * trading.position.day_ahead_mw
        return {"market_income": mwh * trading.unit_prices(self.name)}
