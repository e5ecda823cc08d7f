"""The companies of the papers' case studies."""

from collections.abc import Sequence
from typing import Any

from gencosim.contracts import BilateralContract, FuturesContract
from gencosim.genco import GenCo, Limits
from gencosim.modes import Mode
from gencosim.units import CombinedCycle, ThermalUnit

_COLUMNS = "fixed_cost", "linear_cost", "quadratic_cost", "min_mw", "max_mw", "startup_cost"
_COAL = {
    "T1": (159.24, 42.55, 0.016, 160, 350.0, 435.09),
    "T2": (901.70, 59.38, 0.038, 250, 563.2, 1307.70),
    "T3": (344.68, 30.41, 0.038, 160, 370.7, 462.07),
    "T4": (322.04, 60.04, 0.032, 160, 364.1, 682.04),
}
_GAS: dict[str, list[Sequence[float]]] = {
    "CC1": [(151.08, 50.37, 0.023, 160, 350, 803.75), (224.21, 32.5, 0.035, 250, 563.2, 412.8)],
    "CC2": [(163.11, 55.58, 0.019, 90, 350, 320.5), (245.32, 31.1, 0.022, 220, 700, 510.83)],
}
_NINE = {
    "U1": (151.08, 40.37, 0.015, 160, 350.0, 412.80),
    "U2": (554.21, 36.50, 0.023, 250, 563.2, 803.75),
    "U3": (97.56, 43.88, 0.000, 80, 284.2, 244.80),
    "U4": (327.02, 28.85, 0.036, 160, 370.7, 438.40),
    "U5": (64.97, 45.80, 0.000, 30, 65.0, 100.20),
    "U6": (366.08, -13.72, 0.274, 60, 166.4, 188.40),
    "U7": (197.93, 36.91, 0.020, 160, 364.1, 419.20),
    "U8": (66.46, 55.74, 0.000, 110, 313.6, 1298.88),
    "U9": (372.14, 105.08, 0.000, 90, 350.0, 1315.44),
}


def _keys(row: Sequence[float]) -> dict[str, Any]:
    return dict(zip(_COLUMNS, row, strict=True))


def _thermal(name: str, row: Sequence[float], **more: Any) -> ThermalUnit:
    return ThermalUnit(
        name=name, shutdown_cost=row[-1], min_up_h=3, min_down_h=3, **_keys(row), **more
    )


def coal_and_gas() -> GenCo:
    """Heredia, Cifuentes-Rubiano and Corchero. The units of each futures contract are ours."""
    rates = {"so2_kg_per_mwh": 0.7848, "nox_kg_per_mwh": 1.368}
    coal = [
        _thermal(name, row, technology="coal", initial_h=hours, **rates)
        for (name, row), hours in zip(_COAL.items(), (3, 1, -1, 1), strict=True)
    ]
    gas = [
        CombinedCycle(
            name=name,
            modes=tuple(Mode(min_up_h=2, **_keys(row)) for row in rows),
            min_down_h=3,
            initial_h=hours,
        )
        for (name, rows), hours in zip(_GAS.items(), (-2, -3), strict=True)
    ]
    bilateral = [
        BilateralContract(name=f"B{number}", mw=mw, price=43.35)
        for number, mw in enumerate((164, 50, 150), 1)
    ]
    futures = [
        FuturesContract(name="F1", mw=120, price=45.6, units=("T1", "CC1", "CC2")),
        FuturesContract(name="F2", mw=120, price=46.1, units=("T2", "CC1", "CC2")),
        FuturesContract(name="F3", mw=120, price=51.2, units=("T3", "T4")),
    ]
    return GenCo(
        units=(*coal, *gas),
        contracts=(*bilateral, *futures),
        limits=Limits(so2_kg_per_day=3900, nox_kg_per_day=11460),
    )


def thesis_fleet() -> GenCo:
    """The same plants as in Cifuentes Rubiano's thesis, with CO2 in tonnes per euro of cost."""
    genco = coal_and_gas()
    national, imported, gas = 0.06765, 0.04383, 0.0104
    factors = national, imported, national, imported, gas, gas
    units = tuple(
        unit.replace(co2_t_per_eur=factor, initial_h=3 if unit.name in _COAL else -2)
        for unit, factor in zip(genco.units, factors, strict=True)
    )
    return genco.replace(units=units, limits=genco.limits.replace(nox_kg_per_day=17651))


def nine_units(futures_share: float) -> GenCo:
    """Corchero and Heredia's, with that share of capacity sold as futures in their 2:5:5 split.

    Minimum times, contract prices and the units of each contract are ours.
    """
    units = tuple(_thermal(name, row, initial_h=3) for name, row in _NINE.items())
    sold_mw = futures_share * sum(unit.max_mw for unit in units)
    contracts = tuple(
        FuturesContract(name=name, mw=round(sold_mw * parts / 12, 1), price=price, units=names)
        for name, parts, price, names in (
            ("week", 2, 50, ("U1", "U3", "U5")),
            ("month", 5, 49, ("U2", "U4", "U6")),
            ("year", 5, 48, ("U3", "U7", "U8", "U9")),
        )
    )
    return GenCo(units=units, contracts=contracts)


def three_zones(bilateral_price: float) -> GenCo:
    """Menniti and others' three units, with 40 % of their capacity in a flat bilateral contract."""
    sizes = {"North": 500, "Middle North": 400, "Sardinia": 280}
    units = tuple(
        ThermalUnit(
            name=f"Unit {number}",
            zone=zone,
            min_mw=0,
            max_mw=mw,
            reserve_mw=mw,
            fixed_cost=892,
            linear_cost=14,
            startup_cost=805,
            shutdown_cost=43,
            min_up_h=4,
            min_down_h=4,
            initial_h=4,
        )
        for number, (zone, mw) in enumerate(sizes.items(), 1)
    )
    mw = round(0.4 * sum(sizes.values()), 1)
    contract = BilateralContract(name="bilateral", mw=mw, price=bilateral_price)
    return GenCo(units=units, contracts=(contract,))
