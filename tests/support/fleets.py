"""Fleets and prices that many tests share."""

import datetime as dt

import numpy as np

from gencosim import (
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    GenCo,
    Limits,
    Mode,
    ThermalUnit,
)
from gencosim.market import DayPrices, DeliveryDay, Prices

_COSTS = ("min_mw", "max_mw", "fixed_cost", "linear_cost", "quadratic_cost", "startup_cost")


def iberian_fleet(**unit_keys):
    """The fleet of Heredia, Cifuentes-Rubiano and Corchero; `unit_keys` go to every unit."""
    coal = {
        "T1": ((160, 350, 159.24, 42.55, 0.016, 435.09), 3),
        "T2": ((250, 563.2, 901.7, 59.38, 0.038, 1307.7), 1),
        "T3": ((160, 370.7, 344.68, 30.41, 0.038, 462.07), -1),
        "T4": ((160, 364.1, 322.04, 60.04, 0.032, 682.04), 1),
    }
    gas = {
        "CC1": (
            [(160, 350, 151.08, 50.37, 0.023, 803.75), (250, 563.2, 224.21, 32.5, 0.035, 412.8)],
            -2,
        ),
        "CC2": (
            [(90, 350, 163.11, 55.58, 0.019, 320.5), (220, 700, 245.32, 31.1, 0.022, 510.83)],
            -3,
        ),
    }
    units = [
        ThermalUnit(
            name=name,
            **dict(zip(_COSTS, costs, strict=True)),
            shutdown_cost=costs[-1],
            min_up_h=3,
            min_down_h=3,
            initial_h=initial,
            so2_kg_per_mwh=0.7848,
            nox_kg_per_mwh=1.368,
            **unit_keys,
        )
        for name, (costs, initial) in coal.items()
    ]
    units += [
        CombinedCycle(
            name=name,
            modes=[Mode(**dict(zip(_COSTS, costs, strict=True)), min_up_h=2) for costs in modes],
            min_down_h=3,
            initial_h=initial,
            **unit_keys,
        )
        for name, (modes, initial) in gas.items()
    ]
    contracts = [
        BilateralContract(name="B1", mw=164, price=43.35),
        BilateralContract(name="B2", mw=50, price=43.35),
        BilateralContract(name="B3", mw=150, price=43.35),
        FuturesContract(name="F1", mw=120, price=45.6, units=["T1", "CC1", "CC2"]),
        FuturesContract(name="F2", mw=120, price=46.1, units=["T2", "CC1", "CC2"]),
        FuturesContract(name="F3", mw=120, price=51.2, units=["T3", "T4"]),
    ]
    limits = Limits(so2_kg_per_day=3900, nox_kg_per_day=11460)
    return GenCo(units=units, contracts=contracts, limits=limits)


def made_prices(first, *days, zone="ES", minutes=60):
    """Synthetic prices from `first` on. Each day is one number, or one a period."""
    made = []
    for offset, values in enumerate(days):
        day = DeliveryDay(dt.date.fromisoformat(first) + dt.timedelta(days=offset), minutes)
        made.append(DayPrices(day, np.broadcast_to(values, day.periods)))
    return Prices(tuple(made), zone=zone, synthetic=True)
