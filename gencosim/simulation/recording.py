"""Settling a delivered day, and writing down all that is kept of it."""

from dataclasses import replace

import numpy as np

from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.orders import Simple
from gencosim.market.prices import on_day
from gencosim.market.rules import generation_tax
from gencosim.results.records import DayResult, Terms, pack_curves, pack_fan
from gencosim.scenarios.base import Scenarios
from gencosim.scenarios.scores import pit, score
from gencosim.simulation import ledger
from gencosim.simulation.dispatch import Dispatch
from gencosim.simulation.meters import running_cost
from gencosim.simulation.preflight import unusual_prices
from gencosim.simulation.stages import STAGES
from gencosim.simulation.stages.stage import Trading
from gencosim.view import commodity_prices


def _margin(trading: Trading, delivered: Dispatch) -> Floats:
    """EUR by unit and period: its output at the day-ahead price, after tax and with any subsidy,
    less its running cost. Starts, contracts and later markets are left out."""
    genco, markets, day = trading.genco, trading.markets, trading.day
    fuel_prices, co2_price = commodity_prices(genco, markets, day, day.start)
    subsidy, tax = markets.gas_adjustment(day), markets.generation_tax * generation_tax(day.date)
    rows = []
    for row, (unit, zone) in enumerate(zip(genco.units, trading.zones, strict=True)):
        mw, fuel_price = delivered.output_mw[row], fuel_prices.get(unit.fuel or "", 0.0)
        income = mw * trading.prices[DAY_AHEAD][zone]
        if subsidy and unit.under_gas_cap:
            income += subsidy * np.maximum(mw - trading.position.bilateral_mw[row], 0)
        cost = running_cost(unit, delivered.mode[row], mw, fuel_price, co2_price)
        rows.append(income * (1 - tax * (zone == "ES")) - cost)
    return np.asarray(np.round(day.period_h * np.array(rows), 6) + 0.0)


def record(
    trading: Trading, delivered: Dispatch, scenarios: Scenarios | None, seconds: float
) -> DayResult:
    markets, day, position, bids = trading.markets, trading.day, trading.position, trading.bids
    assert bids is not None
    totals, accounts = ledger.settle(trading, delivered)
    for note in unusual_prices(trading.genco, markets, day):
        trading.flag("prices", note)
    historical = on_day(markets.day_ahead, day)
    published = {s.name: s.published(markets, day) for s in STAGES if s.name in trading.prices}
    unmoved = replace(trading, prices=published, flags=[])
    extras = {"mean_price": trading.prices[DAY_AHEAD][markets.zone].mean(), "impact_cost": 0.0}
    if markets.impact is not None:
        # What the same volumes would have earned at the historical prices.
        extras["impact_cost"] = (
            ledger.settle(unmoved, delivered).totals["profit"] - totals["profit"]
        )
    extras |= {**(score(scenarios, historical) if scenarios else {}), **bids.promise}
    totals |= {key: round(float(value), 6) + 0.0 for key, value in extras.items()}
    series = {
        "mode": delivered.mode,
        "output_mw": delivered.output_mw,
        "price": trading.unit_prices(DAY_AHEAD),
        "scheduled_mode": position.mode,
        **{key: values for key, values in vars(position).items() if key != "mode"},
        "reserve_held_mw": delivered.held_mw,
        "activated_mw": delivered.activated_mw,
        "quick_start_mw": delivered.quick_start_mw,
        "imbalance_mw": delivered.imbalance_mw,
        "tripped": delivered.tripped,
        "historical_price": unmoved.unit_prices(DAY_AHEAD),
        "margin": _margin(unmoved, delivered),
    }
    stacked = np.array(list(series.values()), dtype=float)
    stacked.flags.writeable = False
    return DayResult(
        day=day,
        units=trading.genco.unit_names,
        totals=totals,
        flags=tuple(trading.flags),
        series=dict(zip(series, stacked, strict=True)),
        opening=delivered.opening,
        closing=delivered.closing,
        packed_curves=pack_curves(bids),
        pit=pit(scenarios, historical) if scenarios else np.empty(0),
        seconds=seconds,
        accounts=accounts,
        terms={
            name: Terms.of(bid, accepted)
            for (name, bid), accepted in zip(bids.units.items(), trading.accepted, strict=True)
            if bid.free_modes or not isinstance(bid.order, Simple)
        },
        packed_fan=pack_fan(scenarios.prices, scenarios.probabilities) if scenarios else b"",
    )
