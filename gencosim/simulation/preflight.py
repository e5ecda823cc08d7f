"""The checks that a backtest passes before anything is solved."""

import datetime as dt
from collections.abc import Mapping, Sequence

import numpy as np

from gencosim.contracts import Contract, paid_by
from gencosim.genco import GenCo
from gencosim.market.auctions import DAY_AHEAD
from gencosim.market.calendar import ONE_DAY, DeliveryDay, date_range
from gencosim.market.errors import DataError, InputError
from gencosim.market.limits import DAYS
from gencosim.market.markets import Markets
from gencosim.market.prices import Prices, on_day
from gencosim.market.readers.words import listed
from gencosim.market.rules import GAS_CAP_PAID
from gencosim.market.spec import suggest
from gencosim.operation import UnitState
from gencosim.scenarios.base import ScenarioMethod
from gencosim.slips import slips
from gencosim.strategy import Strategy
from gencosim.units import Unit
from gencosim.view import commodity_prices


def _where(prices: Prices) -> str:
    return f"the {prices.zone} prices" + (f" ({prices.source})" if prices.source else "")


def _gap(prices: Prices, missing: Sequence[dt.date], role: str) -> DataError:
    more = f" and {len(missing) - 1} more days" if len(missing) > 1 else ""
    return DataError(
        f"{_where(prices)} have a gap {role}: {missing[0]}{more}; add the missing prices, or set "
        'gaps to "skip" or "fill"'
    )


def delivery_days(
    markets: Markets, start: dt.date, end: dt.date
) -> tuple[list[DeliveryDay], list[dt.date]]:
    """The days to simulate, and those passed over for want of prices."""
    if start > end:
        raise InputError(f"start ({start}) is after end ({end})")
    DAYS.check((end - start).days + 1, f"{start} to {end}")
    skipped: set[dt.date] = set()
    for prices in markets.zones.values():
        if not prices.days:
            raise DataError(f"{_where(prices)} hold no day")
        first, last = prices.days[0].date, prices.days[-1].date
        if start < first or end > last:
            raise DataError(
                f"the backtest runs from {start} to {end}, but {_where(prices)} cover {first} to "
                f"{last}; change start and end, or add prices"
            )
        whole = {day.date for day in prices.between(start, end) if day.whole}
        missing = [date for date in date_range(start, end) if date not in whole]
        if missing and not prices.skip_gaps:
            raise _gap(prices, missing, "in the backtest")
        skipped.update(missing)
    days = [day.day for day in markets.day_ahead.between(start, end) if day.date not in skipped]
    if not days:
        raise DataError(f"{_where(markets.day_ahead)} hold no day from {start} to {end}")
    return days, sorted(skipped)


def check_history(prices: Prices, first: dt.date, needed: int) -> None:
    earlier = prices.before(first)
    if len(earlier) < needed:
        raise DataError(
            f"too little history: the scenarios need {needed} days before {first}, but "
            f"{_where(prices)} hold {len(earlier)}; start later, add prices, or ask for fewer"
        )
    if not prices.skip_gaps:
        wanted = date_range(first - needed * ONE_DAY, first - ONE_DAY)
        if missing := [date for date in wanted if prices.get(date) is None]:
            raise _gap(prices, missing, f"in the {needed} days of history before {first}")


def opening_states(genco: GenCo, given: Mapping[str, UnitState]) -> tuple[UnitState, ...]:
    """Each unit's state as `given`, or else its initial one."""
    for name in given.keys() - set(genco.unit_names):
        raise InputError(f'state: unknown unit "{name}"; {suggest(name, genco.unit_names)}')
    states = tuple(given.get(unit.name, UnitState.initial(unit)) for unit in genco.units)
    for unit, state in zip(genco.units, states, strict=True):
        where = f'state: unit "{unit.name}"'
        if not isinstance(state, UnitState):
            raise InputError(f"{where}: expected a UnitState, not {type(state).__name__}")
        if state.mode not in range(len(unit.all_modes) + 1):
            raise InputError(f"{where}: mode ({state.mode}) must be 0 to {len(unit.all_modes)}")
        top = unit.all_modes[state.mode - 1].max_mw if state.mode else 0.0
        if not (state.mode_h >= 0 and state.on_h >= 0 and 0 <= state.output_mw <= top + 0.05):
            raise InputError(
                f"{where}: its hours must be 0 or more, and output_mw from 0 to {top:g} in mode "
                f"{state.mode}"
            )
    return states


def check_setup(
    genco: GenCo,
    strategy: Strategy,
    markets: Markets,
    scenarios: ScenarioMethod | None,
    days: Sequence[DeliveryDay],
    *,
    settled: bool = True,
) -> list[str]:
    """Returns what the user should know. `settled` is False for a day that is only bid for, whose
    own prices need not exist."""
    if not isinstance(genco, GenCo):
        raise InputError(f"genco must be a GenCo, not {type(genco).__name__}")
    if not isinstance(strategy, Strategy):
        hint = "; call the class to make one" if isinstance(strategy, type) else ""
        raise InputError(f"strategy must be an instance of Strategy, not {strategy!r}{hint}")
    assets: list[Unit | Contract] = [*genco.units, *genco.contracts]
    for asset in assets:
        if asset.zone is not None and asset.zone not in markets.zones:
            raise InputError(
                f'{asset.kind} "{asset.name}": there are no prices for zone "{asset.zone}"; '
                + suggest(asset.zone, markets.zones)
            )
    if markets.gas_cap is not None and markets.gas_cap not in markets.series:
        raise InputError(
            f'gas_cap: there is no series "{markets.gas_cap}"; '
            + suggest(markets.gas_cap, markets.series)
        )
    _check_series_units(genco, markets)
    for fuel in genco.fuel_prices.keys() & markets.series.keys():
        raise InputError(f'fuel "{fuel}" has both a fixed price and a series; keep one')
    if scenarios is not None and strategy.uses_scenarios:
        check_history(markets.day_ahead, days[0].date, scenarios.history_days)
    for day in days:
        commodity_prices(genco, markets, day, markets.gates(day.date)[DAY_AHEAD])
        markets.gas_adjustment(day)
        if settled:
            commodity_prices(genco, markets, day, day.start)
    notes = [note for unit in genco.units for note in unit.adjustments]
    notes += [note for series in markets.series.values() for note in series.notes]
    notes += markets.impact.notes if markets.impact else []
    notes += [*slips(genco, markets, days), *_gas_cap_notes(genco, markets, days)]
    if settled:
        _check_later_markets(genco, markets, days)
        _try_contracts(genco, markets, days)
        notes += impact.check(days, markets.zones) if (impact := markets.price_impact) else []
    known = markets.known_at(markets.gates(days[0].date)[DAY_AHEAD])
    strategy.validate(genco, known)
    return list(dict.fromkeys([*notes, *strategy._check_days(genco, known, days)]))


def _check_series_units(genco: GenCo, markets: Markets) -> None:
    burning = [
        unit
        for unit in genco.units
        if any(mode.burns_fuel or mode.startup_fuel_mwh for mode in unit.all_modes)
    ]
    uses = [(unit.fuel, "EUR/MWh", f'{unit.kind} "{unit.name}"') for unit in burning]
    uses.append((markets.gas_cap, "EUR/MWh", "gas_cap"))
    if genco.co2 is not None and isinstance(genco.co2.price, str):
        uses.append((genco.co2.price, "EUR/t", "co2"))
    for name, unit, user in uses:
        if name is not None and name in markets.series:
            markets.series[name].check_unit(unit, user)


def _try_contracts(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> None:
    """A fault in a user's `cash_flow` should not wait for the contract's first day."""
    for contract in genco.contracts:
        if day := next((day for day in days if contract.covers(day.date)), None):
            fuels, co2 = commodity_prices(genco, markets, day, day.start)
            prices = on_day(markets.zones[contract.zone or markets.zone], day)
            paid_by(contract, day, prices, fuels | {"co2": co2})


def _gas_cap_notes(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> list[str]:
    first, last = GAS_CAP_PAID
    if not (count := sum(first <= day.date <= last for day in days)):
        return []
    others = [unit.name for unit in genco.units if not unit.under_gas_cap]
    if markets.gas_cap is None and len(others) < len(genco.units):
        return [
            f"on {count} of these days the gas cap paid coal plants and combined cycles a subsidy, "
            "which is left out, so they earn too little; set gas_cap to the name of a gas series"
        ]
    if markets.gas_cap is not None and others:
        names = listed(others, 5, quote="")
        return [
            f"the gas cap's subsidy is not paid to {names}; "
            "set gas_cap_eligible on a unit that qualified"
        ]
    return []


def _check_later_markets(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> None:
    later = [("intraday", prices) for prices in markets.intraday]
    if (reserve := markets.reserve) is not None:
        later.append(("reserve", reserve.capacity))
        priced = reserve.non_spinning is not None or markets.non_spinning_price_share is not None
        for unit in genco.units:
            if unit.quick_start_mw and not priced:
                raise InputError(
                    f'{unit.kind} "{unit.name}": quick_start_mw needs a non-spinning price; add it '
                    "to the reserve file, or set non_spinning_price_share"
                )
    for market, prices in later:
        # A single auction can fail, but a file of other years is a mistake.
        covered = prices.days and prices.days[0].date <= days[-1].date
        if not covered or prices.days[-1].date < days[0].date:
            raise DataError(
                f"the {market} prices ({prices.source}) hold nothing from {days[0]} to {days[-1]}"
            )


def unusual_prices(genco: GenCo, markets: Markets, day: DeliveryDay) -> list[str]:
    """What a user should know about a day's prices."""
    found = [(zone, prices.get(day.date)) for zone, prices in markets.zones.items()]
    notes = [f"{zone} prices were filled in" for zone, p in found if p is not None and p.filled]
    if not np.any(on_day(markets.day_ahead, day)):
        notes.append("every price is zero, as unpublished prices sometimes are")
    for fuel, price in commodity_prices(genco, markets, day, day.start)[0].items():
        if not price and fuel in markets.series:
            notes.append(f'fuel "{fuel}" is free; if its 0 stands for no quote, remove that row')
    return notes
