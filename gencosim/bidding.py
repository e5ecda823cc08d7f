"""Helpers for writing strategies: legal modes, covered contracts, curves at marginal cost."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gencosim.bids import Bids, UnitBid
from gencosim.costs import ModeCost
from gencosim.cover import assign, bilateral_due, futures_due
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import Curves
from gencosim.market.errors import BidError
from gencosim.market.rules import PriceLimits
from gencosim.market.spec import suggest
from gencosim.operation import follow, output_range
from gencosim.view import View


class Cover(NamedTuple):
    """One unit's share of the contracts, in each period."""

    firm_mw: Floats
    """Output at any price: bilateral energy, plus what is bid at the floor."""
    bilateral_mw: Floats


def legal_modes(view: View, wanted: Mapping[str, ArrayLike]) -> dict[str, Ints]:
    """The modes nearest to `wanted` that minimum times, mode steps and outages allow.

    Give a unit one mode for the day or one a period; True is its highest mode, and a unit that is
    left out is wanted off.
    """
    for name in wanted:
        if name not in view.state:
            raise BidError(f'unknown unit "{name}"; {suggest(name, view.state)}')
    modes = {}
    for unit in view.genco.units:
        goal = np.asarray(wanted.get(unit.name, 0))
        if goal.shape not in ((), (view.day.periods,)):
            raise BidError(
                f'unit "{unit.name}": {goal.size} modes for a day of {view.day.periods} periods'
            )
        goal = goal * len(unit.all_modes) if goal.dtype == bool else np.maximum(goal, 0)
        state, available = view.state[unit.name], view.available_mw[unit.name]
        modes[unit.name] = follow(unit, state, goal, available, view.day.period_h)
    return modes


def cover_contracts(view: View, modes: Mapping[str, Ints]) -> dict[str, Cover]:
    """Share the contracts among the running units: minimum output first, then by merit order."""
    units = view.genco.units
    ranges = [output_range(unit, modes[unit.name], view.available_mw[unit.name]) for unit in units]
    firm, high = np.array(ranges).transpose(1, 0, 2)
    futures = futures_due(view.genco, view.day)
    bilateral = bilateral_due(view.genco, view.day)
    dues = [*futures, (bilateral, list(range(len(units))))]

    covered = assign(dues, firm).sum(axis=(0, 1))
    for row in sorted(
        range(len(units)), key=lambda row: ModeCost.of(view, units[row])[-1].full_load_cost
    ):
        trial = firm.copy()
        trial[row] = high[row]
        gain = assign(dues, trial).sum(axis=(0, 1)) - covered
        firm[row] += gain
        covered += gain
    kept_out = split_bilateral(futures, bilateral, firm)
    return {unit.name: Cover(firm[row], kept_out[row]) for row, unit in enumerate(units)}


def split_bilateral(
    futures: Sequence[tuple[Floats, list[int]]], bilateral: Floats, firm_mw: Floats
) -> Floats:
    """Each unit's bilateral MW, out of the firm output that the futures leave."""
    spare = firm_mw - assign(futures, firm_mw).sum(axis=0)
    served = np.minimum(spare.cumsum(axis=0), bilateral)
    return np.asarray(np.round(np.diff(served, axis=0, prepend=0), 1))


def ladder_rows(costs: Sequence[ModeCost], modes: Ints) -> tuple[Floats, Floats]:
    """For each period, the step prices of its mode's ladder and the output after each step."""
    width = max(1, *(cost.ladder[1].size for cost in costs))
    prices, outputs = np.zeros((2, len(costs) + 1, width))
    for row, cost in enumerate(costs, 1):
        grid, steps = cost.ladder
        prices[row], outputs[row] = steps[-1] if steps.size else 0, grid[-1]
        prices[row, : steps.size], outputs[row, : steps.size] = steps, grid[1:]
    return prices[modes], outputs[modes]


def unit_bid(
    modes: Ints, cover: Cover, prices: Floats, outputs: Floats, limits: PriceLimits
) -> UnitBid:
    """A bid for the firm output at the floor, then for each output at its price."""
    floor = np.full((len(modes), 1), limits.floor)
    totals = np.hstack([cover.firm_mw[:, None], outputs]) - cover.bilateral_mw[:, None]
    curves = Curves.from_totals(np.hstack([floor, prices]), totals, limits)
    return UnitBid(modes, cover.bilateral_mw, curves)


def marginal_cost_bids(view: View, wanted: Mapping[str, ArrayLike], markup: float = 0.0) -> Bids:
    """Legal bids: modes as near `wanted` as allowed, contracts covered by the running units,
    and the rest of their capacity at marginal cost plus `markup` EUR/MWh."""
    modes = legal_modes(view, wanted)
    covers = cover_contracts(view, modes)
    bids = {}
    for unit in view.genco.units:
        name = unit.name
        prices, outputs = ladder_rows(ModeCost.of(view, unit), modes[name])
        _, high = output_range(unit, modes[name], view.available_mw[name])
        outputs = np.minimum(outputs, high[:, None])
        bids[name] = unit_bid(
            modes[name], covers[name], prices + markup, outputs, view.price_limits
        )
    return Bids(bids)
