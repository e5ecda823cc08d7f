"""Slips in the prices of power, fuel and CO2, and in the market's settings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import inf

import numpy as np

from gencosim.contracts import Swap
from gencosim.genco import GenCo
from gencosim.market.calendar import ONE_DAY, DeliveryDay
from gencosim.market.markets import Markets
from gencosim.market.prices import Prices
from gencosim.market.series import DatedSeries
from gencosim.slips.plant import FOSSIL, most_a_day
from gencosim.slips.slip import Band, Slip, figure, in_bands, named

_PER_KWH = "is it in EUR/kWh? Multiply by 1,000"
_IN_CENTS = "is it in cent/kWh? Multiply by 10"
_PER_TONNE = "is it per tonne? Divide by the MWh in a tonne, about 7 for coal and 11.5 for oil"
_FUELS: dict[str, list[Band]] = {
    # Outside what these fuels have cost in Europe, the summers of 2020 and 2022 included.
    "": [(-inf, 0, "is the price missing?"), (0, 0.5, _PER_KWH)],
    "oil|diesel|gas[oó]leo": [(250, inf, _PER_TONNE)],
    "coal|carb[oó]n|lignit|api2": [(65, inf, _PER_TONNE)],
    "gas|ttf": [(0, 4, "is it in cent/kWh or EUR/MMBtu?")],
    ".": [(400, inf, "is it per tonne or per 1,000 m3?")],
}
_LOW_DAYS = 28
"""Real prices have stayed very low for days on end, but never for this long."""


def _usual(
    price: float | str | DatedSeries, markets: Markets, days: Sequence[DeliveryDay]
) -> float:
    """A fixed price, or a series' median over the days; NaN if it has no value."""
    series = markets.series.get(price, np.nan) if isinstance(price, str) else price
    if not isinstance(series, DatedSeries):
        return series
    values = series.at(np.array([day.seconds[0] for day in days], dtype=float))
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def _fuels(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    burnt = dict.fromkeys(unit.fuel for unit in genco.units if unit.fuel is not None)
    for fuel in [fuel for fuel in genco.fuel_prices if fuel not in burnt]:
        yield Slip("fuel_prices", fuel, "is used by no unit", f'is fuel = "{fuel}" missing?')
    for fuel in burnt:
        price = _usual(genco.fuel_prices.get(fuel, fuel), markets, days)
        where, key = ("fuel_prices", fuel) if fuel in genco.fuel_prices else ("series", fuel)
        users = [unit for unit in genco.units if unit.fuel == fuel]
        if any(unit.all_modes[0].burns_fuel for unit in users):
            bands = [
                b for kind, some in _FUELS.items() if re.search(kind, fuel, re.I) for b in some
            ]
            yield from in_bands(where, key, price, "EUR per MWh of fuel", *bands)
        for unit in users:
            if (reference := unit.reference_fuel_price) and (
                price > 15 * reference or price < reference / 6
            ):
                fact = f'({figure(reference)}) is far from the price of "{fuel}", {figure(price)}'
                yield Slip(
                    named(unit), "reference_fuel_price", fact, "are they in different units?"
                )


def _co2(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    if genco.co2 is None:
        for unit in genco.units if "co2_t" not in genco.limits.per_day else ():
            if any(unit.factor(mode, "co2_t_per_mwh") for mode in unit.all_modes):
                cause = "is the [co2] price missing? Give price = 0 if the costs include it"
                yield Slip(named(unit), "co2_t_per_mwh", "is given, but CO2 costs nothing", cause)
                break
        return
    price = _usual(genco.co2.price, markets, days)
    bands: list[Band] = [(500, inf, "is it in cents?")]
    if days[0].date.year > 2007:  # The first trading period ended at a few cents.
        bands.append((0, 0.5, "is it per kg? Multiply by 1,000"))
    yield from in_bands("co2", "price", price, "EUR a tonne", *bands)
    emitted = [most_a_day(unit, "co2_t") for unit in genco.units]
    if not any(emitted):
        if price:
            cause = "is co2_t_per_mwh missing from the units?"
            yield Slip("co2", "price", "is given, but no unit emits CO2", cause)
        return
    for unit, tonnes in zip(genco.units, emitted, strict=True):
        if price and not tonnes and FOSSIL.search(f"{unit.fuel or ''} {unit.technology}"):
            yield Slip(named(unit), "co2_t_per_mwh", "is 0, so it pays no CO2", "is it missing?")
    if (free := genco.co2.free_t_per_day) > 2 * sum(emitted):
        fact = (
            f"({figure(free)}) is far above the most that the fleet emits, {figure(sum(emitted))}"
        )
        yield Slip("co2", "free_t_per_day", fact, "is it for a year, or in kg?")


def _power(prices: Prices, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    recent = prices.between(days[0].date - _LOW_DAYS * ONE_DAY, days[-1].date)
    highs = [float(day.values.max()) for day in recent if day.whole]
    bands: list[Band] = [(0, 0.75, 'are the prices in EUR/kWh? Set unit = "EUR/kWh"')]
    if len(highs) >= _LOW_DAYS:
        bands.append((0, 25, 'are the prices in cent/kWh? Set unit = "cent/kWh"'))
    highest = f"the highest {prices.zone} price in EUR/MWh"
    yield from in_bands("market", "day_ahead", max(highs, default=0), highest, *bands)


def _contract_prices(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    means = [day.values.mean() for day in markets.day_ahead.between(days[0].date, days[-1].date)]
    usual = float(np.median([mean for mean in means if np.isfinite(mean)] or [0]))
    bands = (0, 0.5, _PER_KWH), (0, min(15, usual / 4), _IN_CENTS)
    total = (1000, inf, "is it in cents, or for a whole day or contract?")
    for deal in (*genco.bilaterals, *genco.futures):
        yield from in_bands(named(deal), "price", deal.price, "EUR/MWh", *bands, total)


def _swaps(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    for swap in (deal for deal in genco.contracts if isinstance(deal, Swap)):
        name = swap.commodity
        if name == "co2" and genco.co2 is not None:
            price, most = genco.co2.price, sum(most_a_day(unit, "co2_t") for unit in genco.units)
        else:
            users = [unit for unit in genco.units if unit.fuel == name]
            price = genco.fuel_prices.get(name, name)
            # Costs that are only indexed to a fuel do not say how much of it is burnt.
            known = all(unit.all_modes[0].burns_fuel for unit in users)
            most = sum(most_a_day(unit, "fuel_mwh") for unit in users) if known else inf
        if abs(size := swap.bought_per_day) > 2 * most:
            fact = f"({figure(size)}) is far above the {figure(most)} that the fleet can use a day"
            cause = "is it for the whole swap, or in kWh or kg?"
            yield Slip(named(swap), "bought_per_day", fact, cause)
        usual = _usual(price, markets, days)
        if usual > 0 and (swap.price > 6 * usual or swap.price < usual / 15):
            fact = f'({figure(swap.price)}) is far from the price of "{name}", {figure(usual)}'
            yield Slip(named(swap), "price", fact, "are they in different units?")
        if not isinstance(price, str):
            fact = f'("{name}") has a fixed price, so the swap hedges nothing'
            yield Slip(named(swap), "commodity", fact, "should that price be a series?")


def _impact(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    if (impact := markets.price_impact) is None:
        return
    # OMIE's curves give 3 to 10 EUR/MWh for a GW; the thin intraday auction gives more.
    bands = (0, 0.2, "is it per MW? Multiply by 1,000"), (999, inf, "is it in cents, or per TW?")
    for key in ("slope_per_gw", "intraday_slope_per_gw"):
        if (slope := getattr(impact, key)) is not None:
            steepest = max(s for _, s in slope) if isinstance(slope, tuple) else slope
            usual = _usual(steepest, markets, days)
            yield from in_bands("impact", key, usual, "EUR/MWh for each GW", *bands)
    given = impact.baseline_mw
    for baseline in given.values() if isinstance(given, Mapping) else [given]:
        mw = _usual(baseline, markets, days)
        if mw > max(3 * genco.capacity_mw, 1000):
            fact = f"({figure(mw)}) is far above the fleet's {figure(genco.capacity_mw)} MW"
            yield Slip("impact", "baseline_mw", fact, "is it in kW, or the MWh of a day?")
        elif genco.capacity_mw >= 500:
            yield from in_bands(
                "impact", "baseline_mw", mw, "MW", (0, 5, "is it in GW, or a share?")
            )


def _settings(genco: GenCo, markets: Markets) -> Iterator[Slip]:
    for key in ("shortfall_penalty", "imbalance_penalty"):
        share = (0, 0.5, "is it a share of the price, or in EUR/kWh?")
        yield from in_bands("market", key, getattr(markets, key), "EUR/MWh", share)
    if markets.reserve is None:
        return
    times, percent = markets.reserve_penalty_share, (10, inf, "is it in percent, or in EUR?")
    yield from in_bands(
        "market", "reserve_penalty_share", times, "a multiple of the price", percent
    )
    key, bands = (
        "reserve_response_minutes",
        [(0, 0.4, "is it in hours?"), (99, inf, "is it in seconds?")],
    )
    yield from in_bands("market", key, markets.reserve_response_minutes, "minutes", *bands)
    if not any(unit.reserve_mw or unit.quick_start_mw for unit in genco.units):
        cause = "is reserve_mw missing from the units?"
        yield Slip("market", "reserve", "is given, but no unit may sell any", cause)


def money_slips(genco: GenCo, markets: Markets, days: Sequence[DeliveryDay]) -> Iterator[Slip]:
    yield from _fuels(genco, markets, days)
    yield from _co2(genco, markets, days)
    if markets.gas_cap is not None:
        gas = _usual(markets.gas_cap, markets, days)
        bands = (*_FUELS[""], *_FUELS["gas|ttf"], *_FUELS["."])
        yield from in_bands("series", markets.gas_cap, gas, "EUR per MWh of fuel", *bands)
    for prices in markets.zones.values():
        yield from _power(prices, days)
    yield from _contract_prices(genco, markets, days)
    yield from _swaps(genco, markets, days)
    yield from _impact(genco, markets, days)
    yield from _settings(genco, markets)
