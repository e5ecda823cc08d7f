"""Results with given daily figures, for tests of what is made from results."""

import datetime as dt
import functools
from dataclasses import replace

import numpy as np
from fleets import made_prices

from gencosim import GenCo, Limits, Strategy, ThermalUnit, backtest, marginal_cost_bids
from gencosim.market import DeliveryDay


class RunsFrom(Strategy):
    """Runs the named units from an hour on the clock, at marginal cost."""

    uses_scenarios = False

    def __init__(self, **hours):
        self.hours = hours

    def bid(self, view):
        return marginal_cost_bids(view, {k: view.day.clock_h >= h for k, h in self.hours.items()})


def small_fleet():
    """Every unit gives 50 to 100 MW. Coal costs 20 EUR/MWh and emits 1 kg of SO2; gas costs 40."""
    size = {"min_mw": 50, "max_mw": 100, "initial_h": -5, "startup_cost": 100}
    units = [
        ThermalUnit(name="a", technology="coal", linear_cost=20, so2_kg_per_mwh=1, **size),
        ThermalUnit(name="b", technology="coal", linear_cost=20, so2_kg_per_mwh=1, **size),
        ThermalUnit(name="c", technology="gas", linear_cost=40, **size),
    ]
    return GenCo(units=units, limits=Limits(so2_kg_per_day=2400))


def small_run(name, first, prices, minutes=60, **hours):
    """A real backtest of `small_fleet`, with one entry of `prices` a day."""
    last = dt.date.fromisoformat(first) + dt.timedelta(days=len(prices) - 1)
    market = made_prices(first, *prices, minutes=minutes)
    return backtest(small_fleet(), RunsFrom(**hours), market, start=first, end=last, name=name)


@functools.cache
def _template(day):
    return small_run("template", str(day.date), [50], day.minutes, a=0).days[0]


def made_result(name, profit, *, first="2024-01-01", totals=None, **fields):
    """A result with the given profit each day; `totals` sets other daily columns."""
    profit = np.asarray(profit, dtype=float)
    columns = {k: np.broadcast_to(v, profit.shape) for k, v in (totals or {}).items()}
    ordinary = small_run("template", "2024-01-01", [50], a=0)
    days = []
    for n, value in enumerate(profit):
        day = DeliveryDay(dt.date.fromisoformat(first) + dt.timedelta(days=n))
        like = ordinary.days[0] if day.periods == 24 else _template(day)
        given = {"profit": float(value)} | {k: float(v[n]) for k, v in columns.items()}
        days.append(replace(like, day=day, totals={**like.totals, **given}, seconds=0.5))
    return replace(ordinary, name=name, days=tuple(days), **fields)
