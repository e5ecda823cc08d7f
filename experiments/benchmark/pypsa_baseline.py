"""The PyPSA baseline: its stochastic unit commitment, with one commitment for all scenarios."""

import logging
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pypsa
from pyomo.common.tee import capture_output

from gencosim import Bids, Strategy, View, marginal_cost_bids

_MARKET = "the market"


def _tie(network: Any, _: Any) -> None:
    """PyPSA commits units anew in each scenario, which no bidder can do."""
    first, *others = network.scenarios
    for name in ("status", "start_up", "shut_down"):
        variable = network.model[f"Generator-{name}"]
        difference = variable.sel(scenario=others) - variable.sel(scenario=first, drop=True)
        network.model.add_constraints(difference == 0, name=f"tied-{name}")


def _network(view: View) -> Any:
    network, scenarios, hours = pypsa.Network(), view.scenarios, view.day.period_h
    network.set_snapshots(range(view.day.periods))
    network.snapshot_weightings[:] = hours
    network.add("Bus", "bus")
    for unit in view.genco.units:
        (mode,), state = unit.all_modes, view.state[unit.name]
        so_far = round(state.mode_h / hours)
        network.add(
            "Generator",
            unit.name,
            bus="bus",
            committable=True,
            p_nom=mode.max_mw,
            p_min_pu=mode.min_mw / mode.max_mw,
            marginal_cost=mode.linear_cost,
            stand_by_cost=mode.fixed_cost,
            start_up_cost=mode.startup_cost,
            shut_down_cost=unit.shutdown_cost,
            min_up_time=round(unit.min_up_h / hours),
            min_down_time=round(unit.min_down_h / hours),
            up_time_before=so_far if state.mode else 0,
            down_time_before=0 if state.mode else so_far,
        )
    network.add(
        "Generator",
        _MARKET,
        bus="bus",
        p_nom=view.genco.capacity_mw,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=pd.Series(0.0, network.snapshots),
    )
    names = [f"s{number}" for number in range(len(scenarios))]
    network.set_scenarios(dict(zip(names, scenarios.probabilities.tolist(), strict=True)))
    network.generators_t.marginal_cost[[(name, _MARKET) for name in names]] = scenarios.prices.T
    return network


class PyPSA(Strategy):
    """For thermal units with linear costs and no contracts. Promises its `objective`."""

    def bid(self, view: View) -> Bids:
        for name in ("pypsa", "linopy"):
            logging.getLogger(name).setLevel(logging.ERROR)
        # HiGHS prints its banner before PyPSA can silence it.
        with warnings.catch_warnings(action="ignore"), capture_output(capture_fd=True):
            network = _network(view)
            network.optimize(
                extra_functionality=_tie,
                solver_name="highs",
                solver_options={"threads": 1, "output_flag": False},
                io_api="direct",
                progress=False,
            )
        status = network.generators_t.status[network.scenarios[0]]
        modes = {name: np.rint(status[name]).astype(int) for name in view.genco.unit_names}
        return Bids(marginal_cost_bids(view, modes).units, {"objective": -network.objective})
