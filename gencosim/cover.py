"""How far some units' firm output goes toward the contracts."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay


def bilateral_due(genco: GenCo, day: DeliveryDay) -> Floats:
    """What the units must deliver: sales, less the purchases that can serve them."""
    net = sum((contract.due_mw(day) for contract in genco.bilaterals), np.zeros(day.periods))
    return np.maximum(net, 0)


def futures_due(genco: GenCo, day: DeliveryDay) -> list[tuple[Floats, list[int]]]:
    """The net MW of physical futures in delivery, and the rows of the units that they allow."""
    names, net = (
        genco.unit_names,
        defaultdict[tuple[int, ...], Floats](lambda: np.zeros(day.periods)),
    )
    for contract in genco.futures:
        if contract.physical:
            rows = tuple(row for row, name in enumerate(names) if contract.allows(name))
            net[rows] += contract.due_mw(day)
    return [(np.maximum(mw, 0), list(rows)) for rows, mw in net.items() if (mw > 0).any()]


def assign(dues: Sequence[tuple[Floats, list[int]]], supply_mw: Floats) -> Floats:
    """Cover as much as possible. Returns MW by contract, unit and period.

    Contracts share units, so this is a maximum flow, in ticks, with all periods in one graph.
    """
    units, periods = supply_mw.shape
    covered = np.zeros((len(dues), units, periods))
    if not dues:
        return covered
    contract_node = 2 + np.arange(len(dues) * periods).reshape(-1, periods)
    unit_node = 2 + contract_node.size + np.arange(units * periods).reshape(-1, periods)
    due = np.array([mw for mw, _ in dues])
    contract, unit = np.array([(c, row) for c, (_, rows) in enumerate(dues) for row in rows]).T
    tails = np.concatenate([0 * contract_node, contract_node[contract], unit_node]).ravel()
    heads = np.concatenate([contract_node, unit_node[unit], 0 * unit_node + 1]).ravel()
    ticks = np.floor(10 * np.concatenate([due, due[contract], supply_mw]).ravel() + 1e-3)
    size = 2 + contract_node.size + unit_node.size
    edges = (tails.astype(np.int32), heads.astype(np.int32))
    graph = csr_array((ticks.astype(np.int32), edges), shape=(size, size))
    flow = maximum_flow(graph, 0, 1).flow
    used = flow[contract_node[contract].ravel(), unit_node[unit].ravel()]
    covered[contract, unit] = np.asarray(used).reshape(-1, periods) / 10
    return covered


def _covered_in_turn(dues: Sequence[tuple[Floats, list[int]]], supply_mw: Floats) -> bool:
    """Whether serving one contract after another covers all, which spares the maximum flow."""
    left = np.floor(10 * supply_mw + 1e-3)
    for mw, rows in dues:
        own, due = left[rows], np.rint(10 * mw)
        reached = own.cumsum(axis=0)
        if (reached[-1] < due).any():
            return False
        left[rows] = np.minimum(own, np.maximum(reached - due, 0))
    return True


def uncovered(dues: Sequence[tuple[Floats, list[int]]], supply_mw: Floats) -> Floats:
    """The MW of each period that `supply_mw` leaves uncovered."""
    if _covered_in_turn(dues, supply_mw):
        return np.zeros(supply_mw.shape[1])
    due = sum((mw for mw, _ in dues), np.zeros(supply_mw.shape[1]))
    return np.asarray(np.round(due - assign(dues, supply_mw).sum(axis=(0, 1)), 6))
