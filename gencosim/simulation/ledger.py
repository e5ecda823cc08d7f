"""The one ledger. It settles cleared positions at true cost, and knows nothing of optimizers."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from gencosim.bids import Flag, Position
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats, Ints
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day
from gencosim.market.rules import generation_tax
from gencosim.operation import UnitState
from gencosim.simulation.dispatch import Dispatch
from gencosim.units import POLLUTANTS, Mode, Unit
from gencosim.view import commodity_prices

INCOMES = (
    "market_income",
    "intraday_income",
    "reserve_income",
    "bilateral_income",
    "futures_settlement",
    "imbalance_settlement",
)
COSTS = (
    "generation_cost",
    "startup_cost",
    "shutdown_cost",
    "co2_cost",
    "tax",
    "zonal_cost",
    "shortfall_cost",
)
VOLUMES = (*POLLUTANTS, "energy_mwh", "fuel_mwh", "starts", "shortfall_mwh", "imbalance_mwh")


def settle(
    genco: GenCo,
    markets: Markets,
    day: DeliveryDay,
    position: Position,
    delivered: Dispatch,
    futures_short_mw: Floats,
    flags: list[Flag],
) -> dict[str, float]:
    """The day's profit, its parts and its volumes. Profit is INCOMES less COSTS."""
    fuel_prices, co2_price = commodity_prices(genco, markets, day, day.start)
    books: dict[str, float] = defaultdict(float, running(genco, day, delivered, fuel_prices))
    h = day.period_h
    prices = {zone: on_day(series, day) for zone, series in markets.zones.items()}
    zones = [unit.zone or markets.zone for unit in genco.units]
    own_price = np.array([prices[zone] for zone in zones])

    income = {"market_income": h * position.day_ahead_mw * own_price}
    if position.intraday_mw.any():
        intraday = np.nan_to_num([on_day(markets.intraday_in(zone), day) for zone in zones])
        income["intraday_income"] = h * position.intraday_mw * intraday
    if position.reserve_mw.any():
        income["reserve_income"] = h * _reserve(markets, day, position, delivered, flags)
    if delivered.imbalance_mw.any():
        price = _imbalance_price(markets, day, zones, own_price, delivered.imbalance_mw, flags)
        income["imbalance_settlement"] = h * delivered.imbalance_mw * price
        books["imbalance_mwh"] = h * np.abs(delivered.imbalance_mw).sum()
        message = f"{books['imbalance_mwh']:,.1f} MWh were delivered off position"
        flags.append(Flag("imbalance", message))
    books.update({key: values.sum() for key, values in income.items()})

    # Units serve the bilateral contracts pro rata, so one mean price and zone price will do.
    due, worth, worth_on_market = np.zeros((3, day.periods))
    for contract in genco.bilaterals:
        mw = contract.due_mw(day)
        due += mw
        worth += mw * contract.price
        worth_on_market += mw * prices[contract.zone or markets.zone]
    contract_price, zone_price = np.array([worth, worth_on_market]) / np.where(due > 0, due, 1)
    books["bilateral_income"] = h * worth.sum()
    books["zonal_cost"] = h * (position.bilateral_mw * (zone_price - own_price)).sum()
    for future in genco.futures:
        difference = future.price - prices[future.zone or markets.zone]
        books["futures_settlement"] += h * (future.due_mw(day) * difference).sum()

    # Futures energy that is bought is also sold on at the market price, so only the penalty stays.
    short = np.round(due - position.bilateral_mw.sum(axis=0), 6)
    books["shortfall_mwh"] = h * (short + futures_short_mw).sum()
    books["shortfall_cost"] = (
        h * (short * zone_price).sum() + markets.shortfall_penalty * books["shortfall_mwh"]
    )
    if books["shortfall_mwh"] > 0:
        flags.append(shortfall_flag(books["shortfall_mwh"], markets))

    if markets.generation_tax:
        gross = sum(income.values(), h * position.bilateral_mw * contract_price)
        books["tax"] = generation_tax(day.date) * gross[np.array(zones) == "ES"].sum()
    if genco.co2 is not None:
        books["co2_cost"] = co2_price * (books["co2_t"] - genco.co2.free_t_per_day)

    totals = {key: round(float(books[key]), 6) + 0.0 for key in (*INCOMES, *COSTS, *VOLUMES)}
    profit = sum(totals[key] for key in INCOMES) - sum(totals[key] for key in COSTS)
    return {"profit": round(profit, 6), **totals}


def shortfall_flag(mwh: float, markets: Markets) -> Flag:
    return Flag(
        "shortfall",
        f"{mwh:,.1f} MWh of contracts are not covered, and are bought at the market price plus "
        f"{markets.shortfall_penalty:g} EUR/MWh",
    )


def running(
    genco: GenCo, day: DeliveryDay, delivered: Dispatch, fuel_prices: Mapping[str, float]
) -> dict[str, float]:
    """What the plants cost, burnt and emitted."""
    books: dict[str, float] = defaultdict(float)
    for row, unit in enumerate(genco.units):
        fuel_price = fuel_prices.get(unit.fuel or "", 0.0)
        for number, mode in enumerate(unit.all_modes, 1):
            mw = delivered.output_mw[row, delivered.mode[row] == number]
            for key, total in _per_hour(unit, mode, mw, fuel_price).items():
                books[key] += day.period_h * total
        if called := delivered.quick_start_mw[row].sum():
            first = unit.all_modes[0]
            level = min(max(unit.quick_start_mw, first.min_mw), first.max_mw)
            for key, total in _per_hour(unit, first, np.array([level]), fuel_price).items():
                books[key] += day.period_h * total * called / level
        _book_changes(unit, delivered.opening[row], delivered.mode[row], day.period_h, books)
    return books


def _per_hour(unit: Unit, mode: Mode, mw: Floats, fuel_price: float) -> dict[str, float]:
    """Hourly rates, added up over the outputs `mw`."""
    count, total = mw.size, float(mw.sum())
    stated = mode.fixed_cost * count + mode.linear_cost * total
    stated += mode.quadratic_cost * float(mw @ mw)
    fuel = mode.no_load_fuel_mw * count + mode.heat_rate * total
    if mode.cost_curve:
        points, costs = np.array(mode.cost_curve).T
        stated += float(np.interp(mw, points, costs).sum())
    if mode.heat_rate_curve:
        points, rates = np.array(mode.heat_rate_curve).T
        fuel += float(np.interp(mw, points, points * rates).sum())
    index = fuel_price / unit.reference_fuel_price if unit.reference_fuel_price else 1.0
    rates_per_h: dict[str, float] = {
        key: unit.factor(mode, f"{key}_per_mwh") * total for key in POLLUTANTS
    }
    # Tonnes per euro refer to the stated costs: a dearer fuel does not emit more.
    rates_per_h["co2_t"] += unit.factor(mode, "co2_t_per_eur") * stated
    cost = stated * index + fuel * fuel_price
    return rates_per_h | {"generation_cost": cost, "fuel_mwh": fuel, "energy_mwh": total}


def _book_changes(
    unit: Unit, opening: UnitState, modes: Ints, period_h: float, books: dict[str, float]
) -> None:
    before, since_h = opening.mode, -opening.mode_h
    for period in np.flatnonzero(np.diff(modes, prepend=opening.mode)):
        mode, now_h = int(modes[period]), period * period_h
        if mode == 0:
            books["shutdown_cost"] += unit.shutdown_cost
        elif mode > before:
            cost = unit.all_modes[mode - 1].startup_cost
            if before == 0:
                books["starts"] += 1
                for hours, colder in unit.startup_cost_by_hours_off:
                    cost = colder if now_h - since_h >= hours - 1e-6 else cost
            books["startup_cost"] += cost
        before, since_h = mode, now_h


def _reserve(
    markets: Markets, day: DeliveryDay, position: Position, delivered: Dispatch, flags: list[Flag]
) -> Floats:
    assert markets.reserve is not None
    called = delivered.activated_mw + delivered.quick_start_mw
    price = on_day(markets.reserve.energy, day)
    if markets.reserve.energy is not None and (np.isnan(price) & called.any(axis=0)).any():
        flags.append(Flag("missing_price", "reserve energy was paid at the day-ahead price"))
    price = np.where(np.isnan(price), on_day(markets.day_ahead, day), price)
    if (lost := day.period_h * (position.reserve_mw - delivered.held_mw).sum()) > 1e-3:
        flags.append(Flag("reserve_not_held", f"{lost:,.1f} MWh of reserve were not held or paid"))
    return np.asarray(delivered.held_mw * position.reserve_price + called * price)


def _imbalance_price(
    markets: Markets,
    day: DeliveryDay,
    zones: list[str],
    own_price: Floats,
    imbalance_mw: Floats,
    flags: list[Flag],
) -> Floats:
    """A zone's imbalances are netted, so all its units get the price of the net direction."""
    price = np.empty_like(own_price)
    for zone in dict.fromkeys(zones):
        rows = np.array(zones) == zone
        net = imbalance_mw[rows].sum(axis=0)
        price[rows] = own_price[rows] - markets.imbalance_penalty * np.sign(net)
        if markets.imbalance is not None and zone == markets.zone:
            surplus, shortfall = markets.imbalance.surplus, markets.imbalance.shortfall
            real = np.where(net > 0, on_day(surplus, day), on_day(shortfall, day))
            if (np.isnan(real) & (net != 0)).any():
                flags.append(Flag("missing_price", "imbalance was settled at the stated penalty"))
            price[rows] = np.where(np.isnan(real), price[rows], real)
    return price
