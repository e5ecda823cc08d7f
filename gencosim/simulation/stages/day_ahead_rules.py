"""The market operator's checks on day-ahead bids, and the plant limits that they must respect."""

from dataclasses import replace

import numpy as np

from gencosim.bids import Bids, UnitBid
from gencosim.cover import bilateral_due, futures_due, uncovered
from gencosim.market.arrays import Floats, Ints
from gencosim.market.curves import off_tick
from gencosim.market.errors import BidError
from gencosim.market.rules import MW_TICK, PriceLimits
from gencosim.operation import EPS, obstacle, output_range, top_mode
from gencosim.simulation.stages.checks import by_unit, for_unit, refuse
from gencosim.units import Unit
from gencosim.view import View


def floor_mw(bids: Bids, limits: PriceLimits) -> Floats:
    """What each unit sells at the price floor, whatever is rejected."""
    curves = [bid.order.sure(bid.curves) for bid in bids.units.values()]
    return np.array([(c.mw * (c.prices <= limits.floor + EPS)).sum(axis=1) for c in curves])


def check_day_ahead(view: View, bids: object) -> Bids:
    """Raise `BidError` for the first broken rule. Returns bids for every unit, in order."""
    if not isinstance(bids, Bids):
        raise BidError(f"bid() must return Bids, not {type(bids).__name__}")
    given = by_unit(view, bids.units, UnitBid)
    genco, day = view.genco, view.day
    whole = {name: given.get(name) or UnitBid.off(day.periods) for name in genco.unit_names}
    bids = replace(bids, units=whole)
    for unit in genco.units:
        with for_unit(unit.name):
            bid = whole[unit.name]
            bid.order.check(bid.curves, day, view.price_limits, view.markets.order_date(day.date))
            outcomes = () if bid.accepted_modes is None else bid.accepted_modes
            for modes in (bid.mode, *outcomes):
                unknown = (modes < 0) | (modes > len(unit.all_modes))
                refuse(view, unknown, "it has no mode {}", modes.astype(float))
                if bid.states_modes:
                    _check_modes(view, unit, modes)
    at_floor = floor_mw(bids, view.price_limits)
    for unit, firm in zip(genco.units, at_floor, strict=True):
        with for_unit(unit.name):
            _check_output(view, unit, whole[unit.name], firm)

    kept_out = np.sum([bid.bilateral_mw for bid in whole.values()], axis=0)
    due = bilateral_due(genco, day)
    rule = "{} MW are set aside for bilateral contracts, which take only {} MW"
    refuse(view, kept_out > due + EPS, rule, kept_out, due)
    offered = np.array([bid.order.most_mw(bid.curves) for bid in whole.values()])
    futures = futures_due(genco, day)
    short = uncovered(futures, at_floor)
    if short.any():
        rule = "physical futures must be bid at the price floor, but {} MW of them are not"
        refuse(view, uncovered(futures, offered) < short - EPS, rule, short)
    if (kept_out < due - EPS).any():
        for_futures = sum((mw for mw, _ in futures), np.zeros(day.periods)) - short
        free = offered.sum(axis=0) - for_futures
        rule = "bilateral energy must be kept out of the market, but {} MW of it are not set aside"
        refuse(view, (kept_out < due - EPS) & (free > EPS), rule, due - kept_out)
    return bids


def _check_modes(view: View, unit: Unit, modes: Ints) -> None:
    state = view.state[unit.name]
    tops = top_mode(unit, view.available_mw[unit.name]).tolist()
    since, h = 0, view.day.period_h
    for period, (mode, top) in enumerate(zip(modes.tolist(), tops, strict=True)):
        if mode == state.mode <= top and (mode or not unit.must_run):
            continue
        state = state.after(state.mode, (period - since) * h)
        if rule := obstacle(unit, state, mode, top):
            raise BidError(f"{view.day.label(period)}: {rule}")
        state, since = state.after(mode, h), period + 1


def _check_output(view: View, unit: Unit, bid: UnitBid, at_floor: Floats) -> None:
    available, kept_out = view.available_mw[unit.name], bid.bilateral_mw
    rule = f"bilateral_mw ({{}}) must be 0 or more, in ticks of {MW_TICK} MW"
    refuse(view, ~(kept_out >= 0) | off_tick(kept_out, MW_TICK), rule, kept_out)
    offers = [(bid.order.most_mw(bid.curves), available)]
    if bid.states_modes:
        low, high = output_range(unit, bid.mode, available)
        if (outcomes := bid.accepted_modes) is not None and len(outcomes):
            highest = np.maximum(bid.mode, outcomes.max(axis=0))
            offers = [(offers[0][0], output_range(unit, highest, available)[1])]
            for part, modes in zip(np.eye(len(outcomes)), outcomes, strict=True):
                step_mw, firm_mw = bid.order.standing(bid.curves, part)
                offers.append(
                    (step_mw.sum(axis=1) + firm_mw, output_range(unit, modes, available)[1])
                )
            offers.append((bid.order.sure(bid.curves).total_mw, high))
        else:
            offers = [(offers[0][0], high)]
    rule = "{} MW bid and {} MW of bilateral energy are above its available capacity of {} MW"
    for offered, most in offers:
        refuse(view, offered + kept_out > most + EPS, rule, offered, kept_out, most)
    if bid.states_modes:
        rule = (
            "its minimum output of {} MW must be bilateral or bid at the floor, but only {} MW are"
        )
        if getattr(bid.order, "scheduled_stop_periods", 0):
            # The limit on the income asked keeps these steps off the floor.
            at_floor = bid.order.sure(bid.curves).total_mw
        refuse(view, at_floor + kept_out < low - EPS, rule, low, at_floor + kept_out)
