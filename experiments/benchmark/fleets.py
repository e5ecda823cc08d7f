"""The companies that the benchmark runs, beside the papers' reference fleet."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from gencosim import CombinedCycle, DataError, FuturesContract, GenCo, ThermalUnit
from gencosim.experiments.papers.fleets import coal_and_gas


def linear_fleet() -> GenCo:
    """The reference fleet's six plants as PyPSA can hold them: one mode each, and linear costs."""
    units = []
    for unit in coal_and_gas().units:
        top = unit.all_modes[-1]
        units.append(
            ThermalUnit(
                name=unit.name,
                min_mw=top.min_mw,
                max_mw=top.max_mw,
                fixed_cost=top.fixed_cost,
                linear_cost=round(top.linear_cost + top.quadratic_cost * top.max_mw, 2),
                startup_cost=top.startup_cost,
                shutdown_cost=unit.shutdown_cost,
                min_up_h=3,
                min_down_h=3,
                initial_h=unit.initial_h,
            )
        )
    return GenCo(units=tuple(units))


def multiplied(genco: GenCo, times: int) -> GenCo:
    """Copies of every unit and contract in one company. Each copy's linear cost is 1 % higher."""
    units, contracts = [], []
    for copy in range(times):
        for unit in genco.units:
            modes = [
                m.replace(linear_cost=m.linear_cost * (1 + copy / 100)) for m in unit.all_modes
            ]
            dearer: Any = modes[0] if isinstance(unit, ThermalUnit) else unit.replace(modes=modes)
            units.append(dearer.replace(name=f"{unit.name}/{copy}"))
        for contract in genco.contracts:
            changes: dict[str, Any] = {"name": f"{contract.name}/{copy}"}
            if isinstance(contract, FuturesContract) and contract.units:
                changes["units"] = [f"{name}/{copy}" for name in contract.units]
            contracts.append(contract.replace(**changes))
    return GenCo(units=tuple(units), contracts=tuple(contracts))


def ramped(count: int, **changes: Any) -> GenCo:
    """Gas plants of about 400 MW, with quadratic costs and ramps of 140 to 180 MW an hour."""
    rng, units = np.random.default_rng(1), []
    for number in range(count):
        ramp, top = float(rng.integers(140, 181)), float(rng.integers(380, 421))
        unit = ThermalUnit(
            name=f"U{number + 1}",
            min_mw=round(0.4 * top),
            max_mw=top,
            fixed_cost=round(rng.uniform(2500, 4500)),
            linear_cost=round(rng.uniform(55, 85), 2),
            quadratic_cost=round(rng.uniform(0.01, 0.03), 4),
            startup_cost=round(rng.uniform(10_000, 25_000)),
            min_up_h=4,
            min_down_h=4,
            ramp_up_mw_per_h=ramp,
            ramp_down_mw_per_h=ramp,
            initial_h=-10 if number % 2 else 10,
        )
        units.append(unit.replace(**changes))
    return GenCo(units=tuple(units))


def ramped_cycles(mw_per_h: float) -> GenCo:
    """The reference fleet's two combined cycles, at twice the cost, so that they cycle."""
    units = tuple(
        unit.replace(
            modes=[mode.replace(linear_cost=2 * mode.linear_cost) for mode in unit.modes],
            ramp_up_mw_per_h=mw_per_h,
            ramp_down_mw_per_h=mw_per_h,
        )
        for unit in coal_and_gas().units
        if isinstance(unit, CombinedCycle)
    )
    return GenCo(units=units)


def pglib_unit(name: str, unit: Mapping[str, Any]) -> ThermalUnit:
    hot, *colder = unit["startup"]
    on = unit["unit_on_t0"]
    return ThermalUnit(
        name=name,
        min_mw=unit["power_output_minimum"],
        max_mw=unit["power_output_maximum"],
        cost_curve=tuple((point["mw"], point["cost"]) for point in unit["piecewise_production"]),
        startup_cost=hot["cost"],
        startup_cost_by_hours_off=tuple((start["lag"], start["cost"]) for start in colder),
        min_up_h=unit["time_up_minimum"],
        min_down_h=unit["time_down_minimum"],
        must_run=bool(unit["must_run"]),
        ramp_up_mw_per_h=unit["ramp_up_limit"],
        ramp_down_mw_per_h=unit["ramp_down_limit"],
        startup_ramp_mw=unit["ramp_startup_limit"],
        shutdown_ramp_mw=unit["ramp_shutdown_limit"],
        initial_h=unit["time_up_t0"] if on else -unit["time_down_t0"],
        initial_mw=unit["power_output_t0"] if on else None,
    )


def pglib(path: Path) -> GenCo:
    """The thermal units of a pglib-uc instance: a JSON file, or the largest of those in a zip."""
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as files:
                texts = [files.read(name) for name in files.namelist() if name.endswith(".json")]
        else:
            texts = [path.read_bytes()]
        given = max((json.loads(text)["thermal_generators"] for text in texts), key=len)
        return GenCo(units=tuple(pglib_unit(name, unit) for name, unit in given.items()))
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, zipfile.BadZipFile) as error:
        raise DataError(
            f"{path}: not a pglib-uc instance, or a zip of them ({type(error).__name__}: {error})"
        ) from None
