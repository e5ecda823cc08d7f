"""One random day: a fleet with any mix of features, its contracts, and synthetic markets."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from gencosim import (
    Allowances,
    BilateralContract,
    CombinedCycle,
    Contract,
    FuturesContract,
    GenCo,
    Mode,
    Outage,
    Swap,
    ThermalUnit,
)
from gencosim.market import DatedSeries, DayPrices, DeliveryDay, Markets, Prices, ReservePrices
from gencosim.scenarios import ScenarioMethod, Scenarios

# Both orders of the later gates, both clock changes, the gas cap, and both eras of orders.
DATES = ["2018-05-15", "2019-10-27", "2022-08-10", "2024-03-31", "2024-10-27", "2025-06-21"]


class Floor(Contract):
    strike: float

    def cash_flow(self, day, prices):
        return self.due_mw(day) * day.period_h * (np.maximum(self.strike - prices, 0) - self.price)


class Given(ScenarioMethod):
    def __init__(self, prices):
        self.prices = prices

    def generate(self, past):
        return Scenarios(self.prices)


class Case(NamedTuple):
    genco: GenCo
    markets: Markets
    day: DeliveryDay


def _unit(rng, name, day, zone):
    def sometimes(chance=0.35, **keys):
        return keys if rng.random() < chance else {}

    off_tick, burns = rng.random() < 0.4, rng.random() < 0.4

    def mw(low, high):
        return round(rng.uniform(low, high), 3 if off_tick else 0)

    def mode(low, high):
        keys = {"min_mw": low, "max_mw": high, "fixed_cost": rng.uniform(0, 400)}
        keys |= {"linear_cost": rng.uniform(25, 55) - 20 * burns}
        keys |= {"startup_cost": rng.uniform(0, 1500), "min_up_h": int(rng.integers(0, 5))}
        keys |= sometimes(quadratic_cost=rng.uniform(0.005, 0.05))
        keys |= sometimes(0.2, startup_so2_kg=30)
        if burns:
            keys |= {"heat_rate": rng.uniform(1.7, 2.3)} | sometimes(no_load_fuel_mw=20)
            keys |= sometimes(startup_fuel_mwh=60)
        return keys

    low = mw(20, 110)
    modes = [mode(low, low + mw(40, 200))]
    if rng.random() < 0.35:
        modes.append(mode(mw(low + 1, modes[0]["max_mw"] + 40), modes[0]["max_mw"] + mw(50, 150)))
    top = modes[-1]["max_mw"]
    begins = day.start + dt.timedelta(hours=int(rng.integers(0, 22)))
    ends = begins + dt.timedelta(hours=int(rng.integers(1, 12)))
    outage = Outage(start=begins, end=ends, max_mw=rng.choice([0, mw(low, top), mw(low, top)]))
    keys = {"name": name, "zone": zone, "shutdown_cost": rng.uniform(0, 500)}
    keys |= {"min_down_h": int(rng.integers(0, 5)), "so2_kg_per_mwh": rng.uniform(0, 1)}
    keys |= {"initial_h": int(rng.choice([-7, -2, -1, 1, 2, 7]))}
    if keys["initial_h"] > 0:
        keys |= sometimes(0.6, initial_mw=rng.choice([modes[0]["max_mw"], mw(low + 1, low + 39)]))
    keys |= sometimes(0.5, ramp_up_mw_per_h=mw(20, 120), ramp_down_mw_per_h=mw(20, 120))
    keys |= sometimes(startup_ramp_mw=low + mw(0, 40), shutdown_ramp_mw=low + mw(0, 40))
    keys |= sometimes(outages=[outage]) | sometimes(0.1, must_run=True)
    keys |= sometimes(startup_cost_by_hours_off=[(4, 1600), (12, 3000)])
    keys |= sometimes(0.5, reserve_mw=mw(5, 40)) | sometimes(0.2, quick_start_mw=40)
    keys |= sometimes(co2_t_per_mwh=0.4)
    if burns:
        # Enough for minimum output and for ramping down to it, so that no trip is forced.
        least = 25 * (2.3 * low + 20) + 3 * 2.3 * top + 200
        keys |= {"fuel": "gas"} | sometimes(0.5, max_fuel_mwh_per_day=least * rng.uniform(1, 1.6))
    if len(modes) == 1:
        return ThermalUnit(**modes[0], **keys)
    return CombinedCycle(modes=[Mode(**m) for m in modes], min_up_h=int(rng.integers(0, 7)), **keys)


def random_day(seed, later_markets=True):
    rng = np.random.default_rng(seed)
    minutes = 15 if rng.random() < 0.06 else 60
    day = DeliveryDay(dt.date.fromisoformat(rng.choice(DATES)), minutes)
    two_zones = rng.random() < 0.3
    zones = ["ES", "PT"] if two_zones else ["ES"]
    units = [_unit(rng, name, day, str(rng.choice(zones))) for name in "ABC"[: rng.integers(1, 4)]]
    burning = any(unit.fuel for unit in units)
    contracts = [
        BilateralContract(
            name="b", mw=int(rng.integers(0, 120)), price=55, zone=str(rng.choice(zones))
        ),
        BilateralContract(name="bought", mw=-25, price=41, shape="peak"),
        FuturesContract(name="f", mw=rng.integers(-20, 90, 24).tolist(), price=48, units=["A"]),
        FuturesContract(name="paper", mw=30, price=44, physical=False, zone=zones[-1]),
        Floor(name="put", mw=50, price=2, strike=45),
        *[Swap(name="swap", commodity="gas", bought_per_day=900, price=8)] * burning,
    ]
    genco = GenCo(
        units=units,
        contracts=[contract for contract in contracts if rng.random() < 0.3],
        fuel_prices={"gas": 10},
        co2=Allowances(price=10, free_t_per_day=100) if rng.random() < 0.4 else None,
    )

    def prices(values, zone="ES"):
        values = np.maximum(values + np.zeros(day.periods), 0).round(2)
        return Prices((DayPrices(day, values),), zone=zone, synthetic=True)

    wave = 22 * np.sin(np.linspace(0, rng.uniform(4, 16), day.periods) + rng.uniform(0, 6))
    level = rng.uniform(35, 60) + wave + rng.normal(0, 6, day.periods) + 0.1
    level = np.maximum(level, 0.5)
    keys = {"generation_tax": bool(rng.random() < 0.5)}
    if two_zones:
        # A strategy learns another zone's price from history, so only hindsight sees them differ.
        keys["other_zones"] = prices(level + later_markets * rng.uniform(0, 6, day.periods), "PT")
    if later_markets and rng.random() < 0.6:
        keys["intraday"] = prices(np.maximum(level + rng.normal(0, 5, day.periods), 0.5))
    elif rng.random() < 0.6:
        noon = day.start.timestamp() - 3 * 86400
        keys |= {"gas_cap": "cap", "series": {"cap": DatedSeries("cap", [noon], [45.5], [noon])}}
    if later_markets and rng.random() < 0.6:
        called = rng.choice([0, 1, rng.random()]) if rng.random() < 0.7 else rng.random(day.periods)
        capacity, energy = prices(rng.uniform(1, 20, day.periods)), prices(level + 10)
        keys["reserve"] = ReservePrices(capacity, energy=energy, activated=prices(called))
        keys["non_spinning_price_share"] = 0.3
    return Case(genco, Markets(day_ahead=prices(level), **keys), day)
