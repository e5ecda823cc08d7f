"""The PyPSA baseline: its stochastic unit commitment, with one commitment for all scenarios.

It skips what a bidder does not need: consistency checks, names, files, and results in the network.
"""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pyomo.common.tee import capture_output

from gencosim import Bids, Strategy, View, marginal_cost_bids
from gencosim.experiments.benchmark.timing import run_highs
from gencosim.units import Unit

_MARKET = "the market"


def _tie(network: Any) -> None:
    """PyPSA commits units anew in each scenario, which no bidder can do."""
    first, *others = network.scenarios
    for name in ("status", "start_up", "shut_down"):
        variable = network.model[f"Generator-{name}"]
        difference = variable.sel(scenario=others) - variable.sel(scenario=first, drop=True)
        network.model.add_constraints(difference == 0, name=f"tied-{name}")


def _generator(view: View, unit: Unit) -> dict[str, float]:
    (mode,), state, hours = unit.all_modes, view.state[unit.name], view.day.period_h
    so_far = round(state.mode_h / hours)
    keys = {
        "p_nom": mode.max_mw,
        "p_min_pu": mode.min_mw / mode.max_mw,
        "marginal_cost": mode.linear_cost,
        "stand_by_cost": mode.fixed_cost,
        "start_up_cost": mode.startup_cost,
        "shut_down_cost": unit.shutdown_cost,
        "min_up_time": round(unit.min_up_h / hours),
        "min_down_time": round(unit.min_down_h / hours),
        "up_time_before": so_far if state.mode else 0,
        "down_time_before": 0 if state.mode else so_far,
    }
    if unit.ramp_up_mw_per_h and unit.ramp_down_mw_per_h:
        up, down = (
            mw * hours / mode.max_mw for mw in (unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h)
        )
        keys |= {
            "p_init": state.output_mw,
            "ramp_limit_up": up,
            "ramp_limit_down": down,
            "ramp_limit_start_up": max(up, keys["p_min_pu"]),
            "ramp_limit_shut_down": max(down, keys["p_min_pu"]),
        }
    return keys


def _network(view: View, plants: Sequence[Unit], *, averaged: bool) -> Any:
    network, scenarios, names = pypsa.Network(), view.scenarios, [unit.name for unit in plants]
    network.set_snapshots(range(view.day.periods))
    network.snapshot_weightings = network.snapshot_weightings * view.day.period_h
    network.add("Bus", "bus")
    units = pd.DataFrame([_generator(view, unit) for unit in plants], index=names)
    keys: dict[str, Any] = {key: units[key] for key in units.columns}
    if averaged:
        margin = scenarios.prices[..., None] - keys.pop("marginal_cost").to_numpy()
        mw = units["p_nom"].to_numpy() * np.where(margin > 0, 1, units["p_min_pu"])
        gain = np.tensordot(scenarios.probabilities, margin * mw, 1)
        keys["stand_by_cost"] = units["stand_by_cost"] - pd.DataFrame(
            gain, network.snapshots, names
        )
    network.add("Generator", names, bus="bus", committable=True, **keys)
    network.add(
        "Generator",
        _MARKET,
        bus="bus",
        p_nom=view.genco.capacity_mw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=pd.Series(0.0, network.snapshots),
    )
    if not averaged:
        paths = [f"s{number}" for number in range(len(scenarios))]
        network.set_scenarios(dict(zip(paths, scenarios.probabilities.tolist(), strict=True)))
        network.generators_t.marginal_cost[[(path, _MARKET) for path in paths]] = scenarios.prices.T
    return network


@dataclass(frozen=True, kw_only=True)
class PyPSA(Strategy):
    """For thermal units with linear costs and no contracts. Promises its `objective`."""

    averaged: bool = False
    """No scenarios in the model: each period's mean gain from being on is a stand-by cost.
    That is exact for risk-neutral units without ramps."""
    apart: bool = False
    """A model for each unit, which spares the solver one large search. Not for CVaR."""
    cvar: tuple[float, float] | None = None
    """Alpha and weight."""
    gap: float = 1e-4
    time_limit_s: float = 600

    def bid(self, view: View) -> Bids:
        for name in ("pypsa", "linopy"):
            logging.getLogger(name).setLevel(logging.ERROR)
        units, modes, promise = view.genco.units, {}, {"objective": 0.0, "solver_s": 0.0}
        for part in [(unit,) for unit in units] if self.apart else [units]:
            model, highs = self._model(view, part)
            promise["solver_s"] += run_highs(highs, view, self.gap, self.time_limit_s)
            promise["objective"] -= highs.getObjectiveValue()
            labels = model["Generator-status"].labels.isel(scenario=0, missing_dims="ignore")
            values = pd.Series(highs.getSolution().col_value, model.matrices.vlabels)
            for unit in part:
                modes[unit.name] = np.rint(values[labels.sel(name=unit.name).values]).astype(int)
        return Bids(marginal_cost_bids(view, modes).units, promise)

    def _model(self, view: View, units: Sequence[Unit]) -> tuple[Any, Any]:
        """In linopy, and as passed to HiGHS."""
        # HiGHS prints its banner before it can be silenced.
        with warnings.catch_warnings(action="ignore"), capture_output(capture_fd=True):
            network = _network(view, units, averaged=self.averaged)
            if self.cvar:
                network.set_risk_preference(*self.cvar)
            model = network.optimize.create_model(
                consistency_check=False, include_objective_constant=False
            )
            if not self.averaged:
                _tie(network)
            return model, model.to_highspy(set_names=False)
