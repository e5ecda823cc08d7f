"""Trees over the day-ahead, intraday and reserve markets, built from recent history."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from gencosim.market.arrays import Floats, Ints
from gencosim.market.auctions import DAY_AHEAD, INTRADAY, RESERVE, Auction
from gencosim.market.prices import on_day
from gencosim.market.rules import intraday_limits
from gencosim.strategies.model.nodes import price_levels
from gencosim.strategies.model.paths import (
    Paths,
    ReservePaths,
    day_ahead_paths,
    filled,
    known_day_ahead,
    recent,
)
from gencosim.view import View

_LEVELS_AT_GATE = 6
_BINS = 10


class Shape(NamedTuple):
    kind: Literal["history", "binned", "point"]
    branches: Mapping[Auction, int]
    history_days: int


def open_stages(view: View) -> tuple[Auction, ...]:
    """The markets that are still open and that some unit can trade in, in order of closing."""
    units, markets = view.genco.units, view.markets
    usable = {
        DAY_AHEAD: True,
        INTRADAY: any(markets.intraday_in(view.zone_of(unit)) is not None for unit in units),
        RESERVE: any(unit.reserve_mw or unit.quick_start_mw for unit in units),
    }
    gates = markets.gates(view.day.date)
    return tuple(stage for stage, gate in gates.items() if gate >= view.now and usable[stage])


def _mean_acceptance(view: View) -> float:
    if view.markets.reserve_pricing != "pay-as-bid":
        return 1.0
    return sum(share * chance for share, chance in view.markets.reserve_acceptance)


def true_path(view: View) -> Paths:
    """The day as it will happen, for hindsight."""
    markets, day = view.future, view.day
    assert markets is not None
    paths = replace(known_day_ahead(view), stages=open_stages(view))
    intraday = {prices.zone: on_day(prices, day) for prices in markets.intraday}
    closed = {(INTRADAY, zone): np.isnan(price) for zone, price in intraday.items()}
    reserve = None
    if markets.reserve is not None:
        capacity, energy = (
            on_day(markets.reserve.capacity, day),
            on_day(markets.reserve.energy, day),
        )
        closed |= {(RESERVE, zone): np.isnan(capacity) for zone in markets.zones}
        parts = (
            capacity,
            markets.non_spinning_price(day),
            np.where(np.isnan(energy), paths.day_ahead[markets.zone][0], energy),
            on_day(markets.reserve.activated, day).clip(0, 1),
            np.full(day.periods, _mean_acceptance(view)),
        )
        reserve = ReservePaths(*np.nan_to_num(parts)[:, None])
    prices = {zone: np.nan_to_num(price)[None] for zone, price in intraday.items()}
    return replace(
        paths,
        intraday=prices,
        reserve=reserve,
        closed=closed,
        called=0.0 if reserve is None else reserve.activated[0],
    )


def tree_paths(view: View, shape: Shape) -> Paths:
    """Every path of the open markets. A later market with no recent history is left out."""
    stages = open_stages(view)
    if view.position is not None:
        paths = known_day_ahead(view)
        if view.position.reserve_mw.any() and (series := view.markets.reserve) is not None:
            used = recent(view, shape.history_days, series.capacity, series.activated)[1]
            paths = replace(paths, called=_usual(used.clip(0, 1)))
    else:
        paths = day_ahead_paths(view, point=shape.kind == "point")
        if len(stages) > 1 or shape.kind == "binned":
            paths = _first_stage(view, paths, shape)
    kept: list[Auction] = []
    for stage in stages:
        grow = {INTRADAY: _intraday, RESERVE: _reserve}.get(stage)
        grown = paths if grow is None else grow(view, paths, shape, stage == stages[0])
        if grown is None:
            view.flag("no_history", f"the {stage} market has no recent prices, and is left out")
        else:
            paths = grown
            kept.append(stage)
    return replace(paths, stages=tuple(kept))


def _first_stage(view: View, paths: Paths, shape: Shape) -> Paths:
    levels: dict[tuple[Auction, str], Ints] = {}
    for zone, price in paths.day_ahead.items():
        if shape.kind == "binned":
            place = (price - price.min(axis=0)) / np.maximum(np.ptp(price, axis=0), 1e-9)
            price = np.minimum(place * _BINS, _BINS - 1) // 1
        count = _BINS if shape.kind == "binned" else shape.branches[DAY_AHEAD]
        tie_share = 1 if shape.kind == "binned" else view.markets.tie_share
        levels[DAY_AHEAD, zone] = price_levels(price, count, tie_share)
    return replace(paths, levels=levels)


def _usual(values: Floats) -> Floats:
    """Each period's mean over the days that have it."""
    known = filled(values)
    return np.zeros(values.shape[1]) if known is None else np.asarray(known.mean(axis=0))


def _children(paths: Paths, chances: Floats) -> Paths:
    parent = np.arange(len(paths)).repeat(chances.size)
    return paths.take(parent, np.outer(paths.probability, chances).ravel())


def _branches(past: Floats, parents: int, count: int) -> tuple[Floats, Ints]:
    """For `count` children of each parent path: their values, and their levels.

    Each period's history is cut into equally likely groups. A parent's children take every group
    once, so no branch can profit from sampling noise. The first follows a past day's ups and downs.
    """
    days, periods = past.shape
    means = np.sort(past, axis=0).repeat(count, axis=0).reshape(count, days, periods).mean(axis=1)
    rank = past.argsort(axis=0, kind="stable").argsort(axis=0) * count // days
    level = (rank[np.arange(parents) % days, None] + np.arange(count)[:, None]) % count
    level = level.reshape(-1, periods)
    return np.take_along_axis(means, level, axis=0), level


def _count(shape: Shape, stage: Auction) -> int:
    return {"point": 1, "binned": _BINS if stage == INTRADAY else 3}.get(
        shape.kind, shape.branches[stage]
    )


def _intraday(view: View, paths: Paths, shape: Shape, closing: bool) -> Paths | None:
    """The day-ahead price plus a past difference; in the binned tree, times a past ratio."""
    markets, limits = view.markets, intraday_limits(view.day.date)
    scaled, pasts = shape.kind == "binned", {}
    for series in markets.intraday:
        later, first = recent(view, shape.history_days, series, markets.zones[series.zone])
        moves = later / np.where(np.abs(first) >= 1, first, np.nan) if scaled else later - first
        if (past := filled(moves)) is not None:
            pasts[series.zone] = past
    if not pasts:
        return None
    every_day = closing and shape.kind != "point"
    count = max(map(len, pasts.values())) if every_day else _count(shape, INTRADAY)
    grown = _children(paths, np.full(count, 1 / count))
    prices, levels = {}, dict(grown.levels)
    for zone, past in pasts.items():
        moves, level = _branches(past, len(paths), count)
        if every_day:
            moves = past[np.arange(count) % len(past)]
        first = grown.day_ahead[zone]
        prices[zone] = np.clip(first * moves if scaled else first + moves, *limits)
        if every_day:
            level = price_levels(prices[zone], _LEVELS_AT_GATE, markets.tie_share)
        elif scaled:
            # A higher ratio lowers a negative price.
            level = np.where(first < 0, count - 1 - level, level)
        levels[INTRADAY, zone] = level
    return replace(grown, intraday=prices, levels=levels)


def _reserve(view: View, paths: Paths, shape: Shape, closing: bool) -> Paths | None:
    markets, series = view.markets, view.markets.reserve
    assert series is not None
    capacity, off, energy, used, first = recent(
        view,
        shape.history_days,
        *(series.capacity, series.non_spinning, series.energy, series.activated, markets.day_ahead),
    )
    if (past := filled(capacity)) is None:
        return None
    shares = np.full(1, _mean_acceptance(view))
    if shape.kind == "binned" and markets.reserve_pricing == "pay-as-bid":
        # Menniti's last stage: one mean price, and a branch for each share accepted.
        shares, chances = np.array(markets.reserve_acceptance).T
        price, level = _branches(past, len(paths) * chances.size, 1)
    elif closing and shape.kind != "point":
        chances = np.full(len(past), 1 / len(past))
        price, level = past, price_levels(past, _LEVELS_AT_GATE, markets.tie_share)
    else:
        chances = np.full(count := _count(shape, RESERVE), 1 / count)
        price, level = _branches(past, len(paths), count)
    grown = _children(paths, chances)

    def usual(values: Floats) -> Floats:
        return np.zeros(price.shape) + _usual(values)

    # Activation prices hold rare, huge outliers, which should not steer a month of offers.
    premium = energy - first
    if np.isfinite(premium).any():
        premium = np.clip(premium, *np.nanquantile(premium, [0.02, 0.98]))
    share = markets.non_spinning_price_share
    reserve = ReservePaths(
        capacity=price,
        non_spinning=usual(off) if share is None else share * price,
        energy=grown.day_ahead[markets.zone] + usual(premium),
        activated=usual(used.clip(0, 1)),
        accepted=np.resize(shares, len(price))[:, None] * np.ones_like(price),
    )
    levels = {(RESERVE, zone): level for zone in markets.zones}
    return replace(grown, reserve=reserve, levels={**grown.levels, **levels})
