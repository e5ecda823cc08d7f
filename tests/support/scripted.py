"""Strategies that return bids written out in the test, on synthetic prices."""

import numpy as np
import pytest
from fleets import made_prices

from gencosim import Bids, GenCo, Strategy, ThermalUnit, UnitBid, backtest, marginal_cost_bids
from gencosim.market import Curves, ImbalancePrices, Markets, ReservePrices

DAY = "2024-01-15"
"""A Monday of 24 hours, with a price floor of -500 and a cap of 4,000."""


def unit(name="U", **keys):
    """50 to 100 MW at 40 EUR/MWh, and on since yesterday, unless `keys` say otherwise."""
    usual = {"min_mw": 50, "max_mw": 100, "linear_cost": 40, "initial_h": 24}
    return ThermalUnit(name=name, **usual | keys)


def company(*units, **keys):
    return GenCo(units=units or [unit()], **keys)


def spells(*pairs):
    """A value a period, from (number of periods, value) pairs."""
    return [value for count, value in pairs for _ in range(count)]


def steps(view, *pairs):
    """Curves from (price, MW) steps. Either may be one figure, or one a period."""
    table = np.array([[np.broadcast_to(v, view.day.periods) for v in pair] for pair in pairs])
    return Curves(table[:, 0].T, table[:, 1].T)


def offer(view, firm_mw, *pairs, mode=None, bilateral=0):
    """`firm_mw` at the floor, then `pairs`. By default the unit is on where it has firm output."""
    periods = view.day.periods
    mode = np.add(firm_mw, bilateral) > 0 if mode is None else mode
    curves = steps(view, (view.price_limits.floor, firm_mw), *pairs)
    return UnitBid(np.broadcast_to(mode, periods), np.broadcast_to(bilateral, periods), curves)


class Script(Strategy):
    """Each argument maps a view to that market's bids by unit. The views are kept."""

    uses_scenarios = False

    def __init__(self, day_ahead, intraday=None, reserve=None):
        self.day_ahead, self.intraday, self.reserve = day_ahead, intraday, reserve
        self.views = []

    def bid(self, view):
        self.views.append(view)
        bids = self.day_ahead(view)
        return Bids(bids) if isinstance(bids, dict) else bids

    def bid_intraday(self, view):
        self.views.append(view)
        return (self.intraday or super().bid_intraday)(view)

    def bid_reserve(self, view):
        self.views.append(view)
        return (self.reserve or super().bid_reserve)(view)


def selling(intraday=None, reserve=None, **firm_mw):
    """Each unit sells these MW at any price, every day."""
    return Script(lambda v: {name: offer(v, mw) for name, mw in firm_mw.items()}, intraday, reserve)


def at_cost(*wanted, markup=0.0):
    """Marginal-cost bids. `wanted` has the modes of unit U for each day; by default all are on."""

    def bid(view):
        on = dict.fromkeys(view.genco.unit_names, True)
        return marginal_cost_bids(view, {"U": wanted[view.day_number]} if wanted else on, markup)

    return Script(bid)


def markets(*days, first=DAY, minutes=60, intraday=None, reserve=None, imbalance=None, **settings):
    """Day-ahead prices for each of `days`; the other markets have the same prices every day."""

    def made(values):
        return made_prices(first, *[values] * len(days), minutes=minutes)

    if intraday is not None:
        settings["intraday"] = made(intraday)
    if reserve is not None:
        settings["reserve"] = ReservePrices(**{key: made(v) for key, v in reserve.items()})
    if imbalance is not None:
        settings["imbalance"] = ImbalancePrices(*map(made, imbalance))
    return Markets(day_ahead=made_prices(first, *days, minutes=minutes), **settings)


def run(genco, strategy, prices, **keys):
    """A backtest over all the days that have prices."""
    days = prices.day_ahead.days
    return backtest(genco, strategy, prices, **{"start": days[0].date, "end": days[-1].date} | keys)


def cents(expected):
    return pytest.approx(expected, abs=0.005, rel=0)


def settles(result, day=0, **expected):
    """Assert some figures of one day, to the cent."""
    totals = result.days[day].totals
    assert {key: totals[key] for key in expected} == cents(expected)


def column(result, key, name="U"):
    """One unit's values in every period of the backtest."""
    frame = result.dispatch
    return frame.loc[frame["unit"] == name, key].tolist()


def flags(result, day=0):
    return [tuple(flag) for flag in result.days[day].flags]
