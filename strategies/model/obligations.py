"""Contracts in the model: firm output covers them, and they settle at known prices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gencosim.contracts import BilateralContract, paid_by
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


def cover(
    program: Program,
    offers: Sequence[Offer],
    dues: Dues,
    short: Expr,
    bilateral_mw: Expr | None = None,
) -> None:
    """Firm output covers what is due, less `short` (by set of units and period)."""
    served = [[] if bilateral_mw is None else [bilateral_mw[row]] for row in range(len(offers))]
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
    # A cut ties together all the units that it names.
    serving = [offer for offer in offers if offer.plant.serve_mw.any()]
    supply = [short.sum(0), *(offer.firm_mw for offer in serving)]
    plants = [offer.plant for offer in serving]
    program.cuts.append(RoundingCuts(plants, supply, due, np.arange(due.size)))
    if any(rows == everyone for _, rows in dues):
        program.require("contracts_covered", total(supply) >= due)
        _enough_running(program, offers, due, short.sum(0))


def split_bilateral_sales(program: Program, units: int, due_mw: Floats, short: Expr) -> Expr:
    """By unit and period: the bilateral MW that it serves."""
    served = program.variables("bilateral_mw", np.tile(due_mw > 0, (units, 1)))
    program.require("bilateral_at_most_due", served.sum(0) <= due_mw, due_mw > 0)
    program.require("bilateral_served", served.sum(0) + short.sum(0) >= due_mw, due_mw > 0)
    return served


def _enough_running(program: Program, offers: Sequence[Offer], mw: Floats, short: Expr) -> None:
    """Implied for whole modes; it stops the relaxation from running a fraction of a large unit."""
    running = [offer.plant.by_mode(np.minimum(offer.plant.high_mw, mw)) for offer in offers]
    program.require("enough_running", total([short, *running]) >= mw, mw > 0)


@dataclass(frozen=True, eq=False)
class Settlement:
    """What contracts and free allowances add, when all output is valued at market prices."""

    fixed: Floats
    """By path."""
    serving: Sequence[Floats]
    """For each unit, by path and period: the tax that a MW of bilateral energy adds, and the
    subsidy that it forgoes. Empty if there is neither."""
    due_mw: Floats

    @classmethod
    def of(cls, view: View, paths: Paths) -> "Settlement":
        genco, day, h = view.genco, view.day, view.day.period_h
        commodities = {
            name: price + paths.moves.get(name, 0.0) for name, price in view.commodities.items()
        }
        money = np.zeros(len(paths))
        if genco.co2 is not None:
            money += genco.co2.free_t_per_day * commodities["co2"]
        sold_mw, sold_for = np.zeros(day.periods), np.zeros((len(paths), day.periods))
        for contract in genco.contracts:
            price = paths.day_ahead[contract.zone or view.markets.zone]
            paid = paid_by(contract, day, price, commodities)
            money += paid.sum(axis=1)
            if isinstance(contract, BilateralContract):
                mw = contract.due_mw(day)
                money -= h * price @ mw
                sold_mw, sold_for = sold_mw + np.maximum(mw, 0), sold_for + paid * (mw > 0)
        terms = [(view.tax_rate(u), view.subsidy(u), view.zone_of(u)) for u in genco.units]
        due, per_mw = bilateral_due(genco, day), sold_for / np.where(sold_mw > 0, sold_mw, 1)
        costs = {
            (tax, subsidy, zone): tax * (per_mw - h * paths.day_ahead[zone])
            + h * subsidy * (1 - tax)
            for tax, subsidy, zone in set(terms)
        }
        matters = due.any() and any(tax or subsidy for tax, subsidy, _ in costs)
        return cls(money, [costs[key] for key in terms] if matters else [], due)

    @property
    def depends_on_unit(self) -> bool:
        return any(cost is not self.serving[0] for cost in self.serving)

    def given(self, bilateral_mw: Floats) -> Floats:
        """By path, once it is known which unit serves what."""
        return self.fixed - sum(
            (cost @ mw for cost, mw in zip(self.serving, bilateral_mw, strict=False)), 0.0
        )

    def planned(self, bilateral_mw: Expr | None) -> Expr:
        """By path. None says that it makes no difference which unit serves."""
        if bilateral_mw is None:
            return Expr.of(self.given(self.due_mw[None]))
        return total(
            [
                self.fixed,
                *((bilateral_mw[row] * -cost).sum(1) for row, cost in enumerate(self.serving)),
            ]
        )
