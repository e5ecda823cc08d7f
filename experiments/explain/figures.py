"""The day's figures. They are narrow, so that they can be read on a phone."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gencosim.experiments.explain.bounds import clock
from gencosim.experiments.explain.case import Case, UnitDay
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.orders import Blocks
from gencosim.results import plots
from gencosim.results.plots import COLOURS, GREY, INK

_WIDTH = 4.8
_BLUE, _RED, _GREEN = COLOURS[:3]


def _stairs(axes: Axes, values: Floats, label: str, **style: Any) -> None:
    style = {"baseline": None, "linewidth": 1.6, **style}
    axes.stairs(values, label=label, **style)


def _finish(axes: Axes, day: DeliveryDay, title: str) -> None:
    times = clock(day)
    marked = [n for n, time in enumerate(times) if time.endswith(":00") and int(time[:2]) % 6 == 0]
    axes.set_xticks(marked, [times[n] for n in marked])
    axes.set_xlim(0, day.periods)
    plots.title(axes, title)
    place: Any = {"loc": "upper center", "bbox_to_anchor": (0.47, -0.14), "columnspacing": 1.0}
    axes.legend(**place, ncols=3, frameon=False, fontsize=8.5, handlelength=1.4)


def _prices(axes: Axes, own: UnitDay, zone: str = "", linestyle: str = "-") -> None:
    moved = not np.allclose(own["price"], own["historical_price"])
    _stairs(
        axes, own["historical_price"], f"{own.source} price{zone}", color=INK, linestyle=linestyle
    )
    if moved:
        _stairs(axes, own["price"], f"cleared price{zone}", color=_RED, linestyle=linestyle)


def zones(case: Case) -> list[UnitDay]:
    """The first unit with each set of prices."""
    return list({own["price"].tobytes(): own for own in reversed(case.units)}.values())[::-1]


def prices(case: Case) -> Figure:
    figure, (axes,) = plots.new_figure(synthetic=case.result.synthetic, width=_WIDTH)
    if len(fan := case.record.fan):
        for n, label in enumerate(("all scenarios", "middle 90 %", "middle 50 %")):
            colour = ("#e3eef6", "#bdd8ea", "#8dbcdb")[n]
            _stairs(axes, fan[-1 - n], label, baseline=fan[n], fill=True, color=colour)
        _stairs(axes, fan[len(fan) // 2], "median", color=_BLUE, linewidth=1)
    for own, linestyle in zip(shown := zones(case), ("-", "--", ":"), strict=False):
        zone = f", {plots.label((own.unit and own.unit.zone) or own.name)[:12]}" * (len(shown) > 1)
        _prices(axes, own, zone, linestyle)
    axes.use_sticky_edges = False
    _finish(axes, case.record.day, "Day-ahead price (EUR/MWh)")
    return figure


def _volumes(axes: Axes, units: Sequence[UnitDay]) -> None:
    def total(series: str) -> Floats:
        return np.asarray(sum(own[series] for own in units))

    kept_out = total("bilateral_mw")
    offered = kept_out + sum(own.offered_mw for own in units)
    _stairs(axes, offered, "offered", baseline=kept_out, fill=True, color="#e2e2e2")
    sold = kept_out + total("day_ahead_mw")
    _stairs(axes, sold, "matched", baseline=kept_out, fill=True, color="#8dbcdb")
    if kept_out.any():
        _stairs(axes, kept_out, "bilateral", baseline=0, fill=True, color="#a5d8c5")
    if total("intraday_mw").any():
        _stairs(axes, sold + total("intraday_mw"), "after intraday", color=_GREEN, linestyle="--")
    _stairs(axes, total("output_mw") + total("quick_start_mw"), "delivered", color=INK)
    if len(known := [mw for own in units if (mw := own.available_mw) is not None]) == len(units):
        _stairs(axes, np.sum(known, axis=0), "available", color=_RED, linestyle=":", linewidth=1.2)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))


def fleet(case: Case) -> Figure:
    figure, (axes,) = plots.new_figure(synthetic=case.result.synthetic, width=_WIDTH)
    _volumes(axes, case.units)
    _finish(axes, case.record.day, "The fleet (MW)")
    return figure


def _bids(axes: Axes, own: UnitDay) -> None:
    """A dash for each step, at its price. Those far from the market's are put at the edge."""
    curves, order, price = own.bid.curves, own.bid.order, own["price"]
    periods, steps = np.nonzero(curves.mw)
    asked, sold = curves.prices[periods, steps], own["day_ahead_mw"]
    if isinstance(order, Blocks):
        sold = sold - np.array(own.accepted) @ order.block_mw
    matched = (curves.mw.cumsum(axis=1) - curves.mw)[periods, steps] < sold[periods] - 1e-6
    if isinstance(order, Blocks):
        blocks, when = np.nonzero(order.block_mw)
        periods = np.concatenate([periods, when])
        asked = np.concatenate([asked, np.array([block.price for block in order.blocks])[blocks]])
        matched = np.concatenate([matched, np.array(own.accepted)[blocks] > 0])
    near = np.abs(asked - price.mean()) <= 2 * max(np.ptp(price), 50.0)
    seen = np.concatenate([price, own["historical_price"], asked[near]])
    room = 0.1 * max(np.ptp(seen), 10.0)
    low, high = seen.min() - room, seen.max() + room
    for taken, colour, label in ((~matched, GREY, "not matched"), (matched, _BLUE, "matched")):
        if taken.any():
            at = periods[taken & near]
            axes.hlines(asked[taken & near], at + 0.12, at + 0.88, colour, lw=1.8, label=label)
        for side, edge, marker in ((asked < low, low, "v"), (asked > high, high, "^")):
            at = periods[taken & side] + 0.5
            axes.plot(at, np.full(at.size, edge), marker, color=colour, markersize=3.5)
    _prices(axes, own)
    axes.set_ylim(low - room / 2, high + room / 2)


def unit(own: UnitDay) -> list[Figure]:
    """Its bids against the price, and its volumes."""
    synthetic = own.source == "synthetic"
    first, (left,) = plots.new_figure(synthetic=synthetic, width=_WIDTH, height=2.7)
    _bids(left, own)
    _finish(left, own.record.day, "Bids against the price (EUR/MWh)")
    second, (right,) = plots.new_figure(synthetic=synthetic, width=_WIDTH, height=2.7)
    _volumes(right, [own])
    _finish(right, own.record.day, "Sold and delivered (MW)")
    return [first, second]
