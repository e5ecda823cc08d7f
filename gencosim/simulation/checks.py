"""The market operator's checks on bids, and the plant limits that bids must respect."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from gencosim.bids import Bids, ReserveOffer, Trade, UnitBid
from gencosim.cover import bilateral_due, futures_due, uncovered
from gencosim.market.arrays import Bools, Floats, Ints
from gencosim.market.curves import Curves, mw_down, off_tick
from gencosim.market.errors import BidError
from gencosim.market.rules import MW_TICK, RESERVE_LIMITS, PriceLimits, intraday_limits
from gencosim.market.spec import suggest
from gencosim.operation import EPS, obstacle, output_range, reserve_limit_mw, top_mode
from gencosim.simulation.delivery import deliver
from gencosim.simulation.ledger import COSTS, INCOMES, VOLUMES
from gencosim.units import Unit
from gencosim.view import View

T = TypeVar("T")

_COLUMNS = (
    "strategy",
    "day",
    "profit",
    *INCOMES,
    *COSTS,
    *VOLUMES,
    "mean_price",
    "flags",
    "price_data",
)


@contextmanager
def _for_unit(name: str) -> Iterator[None]:
    try:
        yield
    except BidError as error:
        raise BidError(f'unit "{name}", {error}') from None


def _refuse(view: View, broken: Bools, rule: str, *figures: Floats) -> None:
    if broken.any():
        t = int(broken.argmax())
        raise BidError(f"{view.day.label(t)}: " + rule.format(*(f"{f[t]:g}" for f in figures)))


def _by_unit(view: View, bids: object, kind: type[T]) -> Mapping[str, T]:
    if not isinstance(bids, Mapping):
        raise BidError(f"expected a {kind.__name__} by unit name, not {type(bids).__name__}")
    for name, bid in bids.items():
        if name not in view.state:
            raise BidError(f'unknown unit "{name}"; {suggest(str(name), view.state)}')
        if not isinstance(bid, kind):
            raise BidError(f'unit "{name}": expected a {kind.__name__}, not {type(bid).__name__}')
    return bids


def floor_mw(bids: Bids, limits: PriceLimits) -> Floats:
    """What each unit bids at the price floor."""
    curves = [bid.curves for bid in bids.units.values()]
    return np.array([(c.mw * (c.prices <= limits.floor + EPS)).sum(axis=1) for c in curves])


def check_day_ahead(view: View, bids: object) -> tuple[Bids, Floats]:
    """Raise `BidError` for the first broken rule.

    Returns the bids with every unit in the fleet's order, and the futures MW left uncovered.
    """
    if not isinstance(bids, Bids):
        raise BidError(f"bid() must return Bids, not {type(bids).__name__}")
    _check_promise(bids.promise)
    given = _by_unit(view, bids.units, UnitBid)
    genco, day = view.genco, view.day
    whole = {name: given.get(name) or UnitBid.off(day.periods) for name in genco.unit_names}
    bids = replace(bids, units=whole)
    for unit in genco.units:
        with _for_unit(unit.name):
            whole[unit.name].curves.check(day, view.price_limits)
            _check_modes(view, unit, whole[unit.name].mode)
    at_floor = floor_mw(bids, view.price_limits)
    for unit, firm in zip(genco.units, at_floor, strict=True):
        with _for_unit(unit.name):
            _check_output(view, unit, whole[unit.name], firm)

    kept_out = np.sum([bid.bilateral_mw for bid in whole.values()], axis=0)
    due = bilateral_due(genco, day)
    rule = "{} MW are set aside for bilateral contracts, which take only {} MW"
    _refuse(view, kept_out > due + EPS, rule, kept_out, due)
    offered = np.array([bid.curves.total_mw for bid in whole.values()])
    futures = futures_due(genco, day)
    short = uncovered(futures, at_floor)
    if short.any():
        rule = "physical futures must be bid at the price floor, but {} MW of them are not"
        _refuse(view, uncovered(futures, offered) < short - EPS, rule, short)
    if (kept_out < due - EPS).any():
        for_futures = sum((mw for mw, _ in futures), np.zeros(day.periods)) - short
        free = offered.sum(axis=0) - for_futures
        rule = "bilateral energy must be kept out of the market, but {} MW of it are not set aside"
        _refuse(view, (kept_out < due - EPS) & (free > EPS), rule, due - kept_out)
    return bids, short


def _check_promise(promise: object) -> None:
    if not isinstance(promise, Mapping) or not all(isinstance(key, str) for key in promise):
        raise BidError("promise must hold numbers by name")
    for key, value in promise.items():
        if key in _COLUMNS:
            raise BidError(f'promise "{key}" is a column of the results already; rename it')
        if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
            raise BidError(f'promise "{key}" must be a number, not {type(value).__name__}')


def _check_modes(view: View, unit: Unit, modes: Ints) -> None:
    unknown = (modes < 0) | (modes > len(unit.all_modes))
    _refuse(view, unknown, "it has no mode {}", modes.astype(float))
    state = view.state[unit.name]
    tops = top_mode(unit, view.available_mw[unit.name]).tolist()
    for period, (mode, top) in enumerate(zip(modes.tolist(), tops, strict=True)):
        if rule := obstacle(unit, state, mode, top):
            raise BidError(f"{view.day.label(period)}: {rule}")
        state = state.after(mode, view.day.period_h)


def _check_output(view: View, unit: Unit, bid: UnitBid, at_floor: Floats) -> None:
    low, high = output_range(unit, bid.mode, view.available_mw[unit.name])
    kept_out, offered = bid.bilateral_mw, bid.curves.total_mw
    rule = f"bilateral_mw ({{}}) must be 0 or more, in ticks of {MW_TICK} MW"
    _refuse(view, ~(kept_out >= 0) | off_tick(kept_out, MW_TICK), rule, kept_out)
    rule = "{} MW bid and {} MW of bilateral energy are above its available capacity of {} MW"
    _refuse(view, offered + kept_out > high + EPS, rule, offered, kept_out, high)
    rule = "its minimum output of {} MW must be bilateral or bid at the floor, but only {} MW are"
    _refuse(view, at_floor + kept_out < low - EPS, rule, low, at_floor + kept_out)


class Room(NamedTuple):
    """What each unit can still do at a later gate: a row a unit."""

    mode: Ints
    output_mw: Floats
    """What it would deliver of its present position."""
    sell_mw: Floats
    buy_mw: Floats
    spinning_mw: Floats
    non_spinning_mw: Floats


def later_room(view: View) -> Room:
    """Output limits apply to the total position, across all markets."""
    position = view.position
    assert position is not None
    rows = []
    for row, unit in enumerate(view.genco.units):
        energy, available = position.energy_mw[row], view.available_mw[unit.name]
        state, scheduled = view.state[unit.name], position.mode[row]
        run = deliver(unit, state, scheduled, energy, available, view.day.period_h)
        low, high = output_range(unit, run.mode, available)
        sell = mw_down(np.maximum(high - energy - position.spinning_mw[row], 0))
        limit = mw_down(reserve_limit_mw(unit, view.markets.reserve_response_minutes))
        spinning = np.minimum(sell, limit) * (scheduled > 0)
        idle = (run.mode == 0) & (scheduled == 0) & (top_mode(unit, available) > 0)
        quick = mw_down(np.minimum(unit.quick_start_mw, available)) * idle
        buy = mw_down(np.maximum(energy - low, 0))
        rows.append((run.mode, run.output_mw, sell, buy, spinning, quick))
    return Room(*(np.array(column) for column in zip(*rows, strict=True)))


def _check_size(
    view: View, curves: Curves | None, limits: PriceLimits, most: Floats, rule: str
) -> None:
    if curves is not None:
        if not isinstance(curves, Curves):
            raise BidError(f"expected Curves, not {type(curves).__name__}")
        curves.check(view.day, limits)
        _refuse(view, curves.total_mw > most + EPS, rule, curves.total_mw, most)


def check_intraday(view: View, trades: object) -> Mapping[str, Trade]:
    checked = _by_unit(view, trades, Trade)
    if not checked:
        return checked
    room, limits = later_room(view), intraday_limits(view.day.date)
    for name, (sell, buy) in checked.items():
        row = view.genco.unit_names.index(name)
        with _for_unit(name):
            rule = "it offers {} MW intraday, but has only {} MW free"
            _check_size(view, sell, limits, room.sell_mw[row], rule)
            rule = "it buys back {} MW, but has sold only {} MW above its minimum output"
            _check_size(view, buy, limits, room.buy_mw[row], rule)
            if sell is not None and buy is not None:
                ask = np.where(sell.mw > 0, sell.prices, np.inf).min(axis=1)
                bid = np.where(buy.mw > 0, buy.prices, -np.inf).max(axis=1)
                _refuse(view, bid >= ask, "it would buy at {} and sell at {} at once", bid, ask)
    return checked


def check_reserve(view: View, offers: object) -> Mapping[str, ReserveOffer]:
    checked = _by_unit(view, offers, ReserveOffer)
    if not checked:
        return checked
    room = later_room(view)
    for name, (spinning, non_spinning) in checked.items():
        row = view.genco.unit_names.index(name)
        with _for_unit(name):
            rule = "it offers {} MW of reserve, but headroom, reserve_mw and ramp allow {} MW"
            _check_size(view, spinning, RESERVE_LIMITS, room.spinning_mw[row], rule)
            rule = "it offers {} MW of non-spinning reserve, but can start only {} MW"
            _check_size(view, non_spinning, RESERVE_LIMITS, room.non_spinning_mw[row], rule)
    return checked
