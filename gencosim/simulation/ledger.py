"""The one ledger. It settles cleared positions at true cost, and knows nothing of optimizers."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from gencosim.bids import Bids, Flag
from gencosim.contracts import BilateralContract, Contract, FuturesContract, paid_by
from gencosim.cover import bilateral_due, futures_due, uncovered
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets
from gencosim.market.prices import on_day
from gencosim.market.rules import generation_tax, price_limits
from gencosim.results.records import Account
from gencosim.simulation.dispatch import Dispatch
from gencosim.simulation.meters import metered
from gencosim.simulation.stages import STAGES
from gencosim.simulation.stages.day_ahead_rules import floor_mw
from gencosim.simulation.stages.stage import Trading
from gencosim.units import POLLUTANTS, Unit
from gencosim.view import commodity_prices

_OWN_INCOMES = (
    "bilateral_income",
    "futures_settlement",
    "contract_settlement",
    "subsidy_income",
    "imbalance_settlement",
)
_OWN_COSTS = (
    "generation_cost",
    "startup_cost",
    "shutdown_cost",
    "co2_cost",
    "tax",
    "zonal_cost",
    "shortfall_cost",
)


def _columns() -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The incomes and the costs, with those of the stages as they are listed now."""
    return (
        (*(column for stage in STAGES for column in stage.incomes), *_OWN_INCOMES),
        (*_OWN_COSTS, *(column for stage in STAGES for column in stage.costs)),
    )


INCOMES, COSTS = _columns()
VOLUMES = (*POLLUTANTS, "energy_mwh", "fuel_mwh", "starts", "shortfall_mwh", "imbalance_mwh")


class Settlement(NamedTuple):
    totals: dict[str, float]
    """Profit, its parts and the volumes. Profit is INCOMES less COSTS."""
    accounts: tuple[Account, ...]
    """The same profit, by unit and contract."""


def settle(trading: Trading, delivered: Dispatch) -> Settlement:
    genco, markets, day = trading.genco, trading.markets, trading.day
    fuel_prices, co2_price = commodity_prices(genco, markets, day, day.start)
    deals = _contracts(trading, fuel_prices | {"co2": co2_price})
    own = _by_unit(trading, delivered, fuel_prices, co2_price, deals.bilateral_price)

    books = deals.books | {key: float(values.sum()) for key, values in own.items()}
    if genco.co2 is not None:
        books["co2_cost"] -= co2_price * genco.co2.free_t_per_day
    totals = {key: round(books.get(key, 0.0), 6) + 0.0 for key in chain(*_columns(), VOLUMES)}
    profit = round(_profit(totals), 6)

    # A unit is credited the market price for its bilateral energy, and the contract the rest.
    kept_out = day.period_h * trading.position.bilateral_mw * trading.unit_prices(DAY_AHEAD)
    earned = kept_out.sum(axis=1) + _profit(own)
    assets: list[Unit | Contract] = [*genco.units, *genco.contracts]
    accounts = [
        Account(asset.name, asset.kind, round(float(eur), 6) + 0.0)
        for asset, eur in zip(assets, [*earned, *deals.worth], strict=True)
    ]
    rest = profit - sum(account.profit for account in accounts)
    accounts.append(Account("company", "other", round(rest, 6) * (abs(rest) > 1e-4) + 0.0))
    return Settlement({"profit": profit, **totals}, tuple(accounts))


def _profit(books: Mapping[str, Any]) -> Any:
    incomes, costs = (sum(books[key] for key in keys if key in books) for keys in _columns())
    return incomes - costs


def _by_unit(
    trading: Trading,
    delivered: Dispatch,
    fuel_prices: Mapping[str, float],
    co2_price: float,
    bilateral_price: Floats,
) -> dict[str, Floats]:
    genco, markets, day, position = trading.genco, trading.markets, trading.day, trading.position
    money: dict[str, Floats] = {}
    for stage in STAGES:
        if stage.name in trading.prices:
            money |= stage.settle(trading, delivered)
    if delivered.imbalance_mw.any():
        mwh = day.period_h * delivered.imbalance_mw
        money["imbalance_settlement"] = mwh * _imbalance_price(trading, delivered.imbalance_mw)
        money["imbalance_mwh"] = np.abs(mwh)
        trading.flag("imbalance", f"{np.abs(mwh).sum():,.1f} MWh were delivered off position")
    if adjustment := markets.gas_adjustment(day):
        made = (
            delivered.output_mw - np.maximum(delivered.imbalance_mw, 0) + delivered.quick_start_mw
        )
        mwh = day.period_h * np.maximum(made - position.bilateral_mw, 0)
        money["subsidy_income"] = adjustment * mwh * [[unit.under_gas_cap] for unit in genco.units]

    books = defaultdict[str, Floats](lambda: np.zeros(len(genco.units)))
    books.update({key: values.sum(axis=1) for key, values in money.items()})
    if markets.generation_tax:
        gross = day.period_h * position.bilateral_mw @ bilateral_price
        gross += sum(books[key] for key in _columns()[0] if key in books)
        books["tax"] = generation_tax(day.date) * gross * (np.array(trading.zones) == "ES")
    for row, unit in enumerate(genco.units):
        for key, value in metered(unit, row, delivered, day.period_h, fuel_prices).items():
            books[key][row] = value
    books["co2_cost"] = co2_price * books["co2_t"]
    return books


class _Deals(NamedTuple):
    books: dict[str, float]
    worth: list[float]
    """Of each contract, over selling its energy in the market."""
    bilateral_price: Floats
    """Units serve the bilateral sales pro rata, so one mean price a period will do."""


def _contracts(trading: Trading, commodities: Mapping[str, float]) -> _Deals:
    genco, markets, day, h = trading.genco, trading.markets, trading.day, trading.day.period_h
    books, worth = defaultdict[str, float](float), []
    sold_mw, sold_for, sold_on_market = np.zeros((3, day.periods))
    for contract in genco.contracts:
        price = trading.prices[DAY_AHEAD][contract.zone or markets.zone]
        paid = paid_by(contract, day, price, commodities)
        if isinstance(contract, BilateralContract):
            mw = contract.due_mw(day)
            sale = mw > 0
            sold_mw, sold_for = sold_mw + mw * sale, sold_for + paid * sale / h
            sold_on_market = sold_on_market + mw * sale * price
            # Energy that was bought is sold on at the market price.
            books["bilateral_income"] += float((paid - h * mw * price * ~sale).sum())
            paid = paid - h * mw * price
        else:
            is_futures = isinstance(contract, FuturesContract)
            books["futures_settlement" if is_futures else "contract_settlement"] += float(
                paid.sum()
            )
        worth.append(float(paid.sum()))

    contract_price, zone_price = np.array([sold_for, sold_on_market]) / np.where(
        sold_mw > 0, sold_mw, 1
    )
    due, served = bilateral_due(genco, day), trading.position.bilateral_mw
    books["bilateral_income"] -= h * float((sold_mw - due) @ zone_price)
    books["zonal_cost"] = h * float((served * (zone_price - trading.unit_prices(DAY_AHEAD))).sum())
    # Futures energy that is bought is also sold on at the market price, so only the penalty stays.
    assert trading.bids is not None
    books["shortfall_mwh"] = short_mwh = shortfall_mwh(genco, day, trading.bids)
    bought = h * float(np.round(due - served.sum(axis=0), 6) @ zone_price)
    books["shortfall_cost"] = bought + markets.shortfall_penalty * short_mwh
    if short_mwh:
        trading.flag(*shortfall_flag(short_mwh, markets))
    return _Deals(dict(books), worth, contract_price)


def shortfall_mwh(genco: GenCo, day: DeliveryDay, bids: Bids) -> float:
    """The contracts' energy that the bids leave uncovered."""
    short = bilateral_due(genco, day) - sum(bid.bilateral_mw for bid in bids.units.values())
    if futures := futures_due(genco, day):
        short = short + uncovered(futures, floor_mw(bids, price_limits(day.date)))
    return day.period_h * float(np.round(short, 6).sum())


def shortfall_flag(mwh: float, markets: Markets) -> Flag:
    return Flag(
        "shortfall",
        f"{mwh:,.1f} MWh of contracts are not covered, and are bought at the market price plus "
        f"{markets.shortfall_penalty:g} EUR/MWh",
    )


def running(
    genco: GenCo, day: DeliveryDay, delivered: Dispatch, fuel_prices: Mapping[str, float]
) -> dict[str, float]:
    """What the whole fleet cost, burnt and emitted."""
    books: dict[str, float] = defaultdict(float)
    for row, unit in enumerate(genco.units):
        for key, value in metered(unit, row, delivered, day.period_h, fuel_prices).items():
            books[key] += value
    return books


def _imbalance_price(trading: Trading, imbalance_mw: Floats) -> Floats:
    """A zone's imbalances are netted, so all its units get the price of the net direction."""
    markets, day, price = trading.markets, trading.day, trading.unit_prices(DAY_AHEAD)
    for zone in dict.fromkeys(trading.zones):
        rows = np.array(trading.zones) == zone
        net = imbalance_mw[rows].sum(axis=0)
        price[rows] -= markets.imbalance_penalty * np.sign(net)
        if markets.imbalance is not None and zone == markets.zone:
            surplus, shortfall = markets.imbalance.surplus, markets.imbalance.shortfall
            real = np.where(net > 0, on_day(surplus, day), on_day(shortfall, day))
            if (np.isnan(real) & (net != 0)).any():
                trading.flag("missing_price", "imbalance was settled at the stated penalty")
            price[rows] = np.where(np.isnan(real), price[rows], real)
    return price
