"""Timed backtests, and the companies that the benchmark runs."""

import datetime as dt
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from gencosim import FuturesContract, GenCo, Result, Strategy, ThermalUnit, backtest
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market import Prices
from gencosim.results.records import DayResult
from gencosim.scenarios import History

SCENARIOS = 50


class Span(NamedTuple):
    start: dt.date
    end: dt.date

    @classmethod
    def ending(cls, end: dt.date, days: int) -> "Span":
        return cls(end - dt.timedelta(days - 1), end)


def timed(
    genco: GenCo,
    strategy: Strategy,
    prices: Prices,
    span: Span,
    *,
    scenarios: int = SCENARIOS,
    finished: Sequence[DayResult] = (),
) -> tuple[Result, float]:
    """A whole backtest on the latest days as scenarios, and its CPU seconds."""
    method, began = History(count=scenarios), time.process_time()
    result = backtest(
        genco, strategy, prices, start=span.start, end=span.end, scenarios=method, finished=finished
    )
    return result, time.process_time() - began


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
