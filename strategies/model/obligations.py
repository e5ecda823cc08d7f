"""Contracts in the model: firm output covers them, and they settle at known prices."""

from collections.abc import Sequence

import numpy as np

from gencosim.cover import bilateral_due, futures_due
from gencosim.genco import GenCo
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.strategies.milp.linear import Expr, total
from gencosim.strategies.milp.program import Program
from gencosim.strategies.model.cuts import RoundingCuts
from gencosim.strategies.model.paths import Paths
from gencosim.strategies.model.plant import Offer
from gencosim.view import View

Dues = list[tuple[Floats, list[int]]]

_TIE_BREAK = 1e-5
"""Of marginal cost. Firm output that the paths never bind goes to cheap units, and no further."""


def dues_on(genco: GenCo, day: DeliveryDay) -> Dues:
    """The MW due from each set of units."""
    pooled: dict[tuple[int, ...], Floats] = {}
    anyone = (bilateral_due(genco, day), list(range(len(genco.units))))
    for mw, rows in (*futures_due(genco, day), anyone):
        pooled[tuple(rows)] = pooled.get(tuple(rows), 0) + mw
    return [(mw, list(rows)) for rows, mw in pooled.items() if mw.any()]


def total_due(dues: Dues) -> Floats:
    return np.asarray(np.sum([mw for mw, _ in dues], axis=0))


def most_asked(dues: Dues, units: int, periods: int) -> Floats:
    asked = np.zeros((units, periods))
    for mw, rows in dues:
        asked[rows] += mw
    return asked


def cover(program: Program, offers: Sequence[Offer], dues: Dues, short: Expr) -> None:
    """Firm output covers what is due, less `short` (by set of units and period)."""
    served: list[list[Expr]] = [[] for _ in offers]
    everyone = list(range(len(offers)))
    for number, (mw, rows) in enumerate(dues):
        if rows != everyone:
            shares = program.variables("serves_futures_mw", np.tile(mw > 0, (len(rows), 1)))
            program.equate("futures_covered", shares.sum(0) + short[number], mw, mw > 0)
            for at, row in enumerate(rows):
                served[row].append(shares[at])
            _enough_running(program, [offers[row] for row in rows], mw, short[number])
    for offer, shares_served in zip(offers, served, strict=True):
        if shares_served:
            program.require("serves_within_firm_output", total(shares_served) <= offer.firm_mw)
        dearest = max(abs(cost.ladder[1]).max(initial=1) for cost in offer.plant.costs)
        above = offer.firm_mw - offer.plant.by_mode(offer.plant.low_mw)
        program.gains.append(above * (-_TIE_BREAK * dearest * offer.plant.period_h))
    due = total_due(dues)
    supply = [short.sum(0), *(offer.firm_mw for offer in offers)]
    plants = [offer.plant for offer in offers]
    program.cuts.append(RoundingCuts(plants, supply, due, np.arange(due.size)))
    if any(rows == everyone for _, rows in dues):
        program.require("contracts_covered", total(supply) >= due)
        _enough_running(program, offers, due, short.sum(0))


def _enough_running(program: Program, offers: Sequence[Offer], mw: Floats, short: Expr) -> None:
    """Implied for whole modes; it stops the relaxation from running a fraction of a large unit."""
    running = [offer.plant.by_mode(np.minimum(offer.plant.high_mw, mw)) for offer in offers]
    program.require("enough_running", total([short, *running]) >= mw, mw > 0)


def settlement(view: View, paths: Paths, bilateral_mw: Floats | None = None) -> Floats:
    """By path: what contracts and free allowances add, when all output is valued at market prices.

    Tax follows the unit that serves a bilateral contract; until that is known, all share alike.
    """
    genco, day = view.genco, view.day
    money = np.zeros(len(paths))
    due, worth = np.zeros((2, day.periods))
    for contract in genco.contracts:
        mw = contract.due_mw(day)
        money += (contract.price - paths.day_ahead[contract.zone or view.markets.zone]) @ mw
        if contract.kind == "bilateral":
            due, worth = due + mw, worth + mw * contract.price
    for row, unit in enumerate(genco.units):
        if (tax := view.tax_rate(unit)) and due.any():
            share = unit.capacity_mw / genco.capacity_mw
            mw = share * due if bilateral_mw is None else bilateral_mw[row]
            price = worth / np.where(due > 0, due, 1)
            money -= tax * (price - paths.day_ahead[view.zone_of(unit)]) @ mw
    free = 0.0 if genco.co2 is None else genco.co2.free_t_per_day * view.co2_price
    return day.period_h * money + free
