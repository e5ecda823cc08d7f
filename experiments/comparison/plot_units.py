"""Figures of what the units did and bid."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from gencosim.experiments.comparison.groups import column
from gencosim.market.arrays import Floats
from gencosim.market.calendar import ONE_DAY, as_date
from gencosim.market.errors import InputError
from gencosim.market.rules import price_limits
from gencosim.results import plots
from gencosim.results.records import DayResult
from gencosim.results.result import Result

_MOST_UNIT_LABELS = 30
_CELLS = {0: "Output", 1: "Mean output of the day", 7: "Mean output of the week"}
"""By the days in a cell of the heat map; 0 is a quarter-hour."""


def _output_grid(result: Result, cell_days: int) -> Floats:
    """MW, a row a unit, on an even grid of time. Skipped days are NaN."""
    first, last = result.days[0].day.date, result.days[-1].day.date
    shape = len(result.technologies), (last - first).days + 1, 1 if cell_days else 96
    grid = np.full(shape, np.nan)
    for day in result.days:
        mw = day.series["output_mw"]
        # A day with a clock change is stretched to the width of the others.
        cells = mw.mean(1)[:, None] if cell_days else mw[:, np.arange(96) * day.day.periods // 96]
        grid[:, (day.day.date - first).days] = cells
    if cell_days > 1:
        cell = np.arange(grid.shape[1]) // cell_days
        return pd.DataFrame(grid[..., 0].T).groupby(cell).transform("mean").to_numpy().T
    return grid.reshape(len(grid), -1)


def commitment(results: Sequence[Result]) -> Figure:
    synthetic = any(result.synthetic for result in results)
    results = [result for result in results if result.days]
    if not results:
        figure, (axes,) = plots.new_figure(synthetic=synthetic, height=1.0)
        plots.say_instead(axes, "No finished days")
        return figure
    spans = [(r.days[0].day.date, r.days[-1].day.date + ONE_DAY) for r in results]
    longest = max((last - first).days for first, last in spans)
    cell_days = 0 if longest <= 45 else 1 if longest <= 731 else 7
    same_days = len(set(spans)) == 1
    highest: dict[str, float] = {}
    for result in results:
        tops = np.max([day.series["output_mw"].max(axis=1) for day in result.days], axis=0)
        for name, top in zip(result.technologies, tops, strict=True):
            highest[name] = max(highest.get(name, 1e-9), top)

    labels = min(_MOST_UNIT_LABELS, max(len(result.technologies) for result in results))
    height = 0.15 * labels + (0.35 if same_days else 0.7) + 1.1 / len(results)
    figure, panels = plots.new_figure(len(results), synthetic=synthetic, height=height)
    colours = colormaps["Blues"].with_extremes(under="white", bad=plots.GREY)
    for axes, result, (first, last) in zip(panels, results, spans, strict=True):
        names = list(result.technologies)
        share = _output_grid(result, cell_days) / np.array([[highest[name]] for name in names])
        extent = (plots.day_number(first), plots.day_number(last), len(names) - 0.5, -0.5)
        image = axes.imshow(
            share, colours, vmin=1e-6, vmax=1, aspect="auto", extent=extent, interpolation="nearest"
        )
        rows = range(0, len(names), -(-len(names) // _MOST_UNIT_LABELS))
        axes.set_yticks(rows, [plots.label(names[row]) for row in rows], fontsize=8)
        axes.grid(False)
        axes.spines[:].set_visible(True)
        plots.title(axes, plots.label(result.name))
        if same_days and axes is not panels[-1]:
            axes.set_xticks([])
        else:
            plots.date_axis(axes)
    bar = figure.colorbar(image, ax=panels, location="top", shrink=0.5, aspect=40, pad=0.01)
    bar.set_ticks([1e-6, 0.25, 0.5, 0.75, 1])
    bar.ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    bar.ax.tick_params(labelsize=9)
    text = f"{_CELLS[cell_days]}, as a share of the unit's highest; white is off"
    bar.set_label(text, fontsize=9.5)
    return figure


def bids(result: Result, wanted: Sequence[dt.date | str]) -> Figure:
    if not result.days:
        raise InputError(f'result "{result.name}" has no finished day')
    by_date = {day.day.date: day for day in result.days}
    chosen = []
    for date in (as_date(day, "day") for day in wanted):
        if date not in by_date:
            raise InputError(f'result "{result.name}" has no day {date}')
        chosen.append(("", by_date[date]))
    if not chosen:
        profit = column(result, "profit")
        best, worst = result.days[profit.argmax()], result.days[profit.argmin()]
        chosen = [("Best day, ", best), ("Worst day, ", worst)] if best is not worst else []
    chosen = chosen or [("", result.days[0])]
    columns = min(2, len(chosen))
    figure, panels = plots.new_figure(
        -(-len(chosen) // columns), columns, synthetic=result.synthetic, height=3.9
    )
    for axes, (which, day) in zip(panels, chosen, strict=False):
        _draw_curves(axes, day)
        plots.title(axes, f"{which}{day.day}: {round(day.totals['profit']):,} EUR")
    for axes in panels[len(chosen) :]:
        axes.set_axis_off()
    text = (
        f'Day-ahead bids of "{plots.label(result.name)}": a curve a period, a dot where it cleared'
    )
    figure.suptitle(text, x=0.005, ha="left", fontsize=10.5)
    return figure


def _draw_curves(axes: Axes, day: DayResult) -> None:
    # The cleared price is the first unit's; units of another zone would not add up with it.
    price = day.series["price"][0]
    zone = (day.series["price"] == price).all(axis=1)
    bids = [pair for pair, kept in zip(day.bids.units.items(), zone, strict=True) if kept]
    steps = [(bid.curves.prices, bid.curves.mw) for name, bid in bids if name not in day.terms]
    for name, bid in bids:
        if terms := day.terms.get(name):
            # Of an order with conditions, what stood once they were decided.
            step_mw, firm_mw = bid.order.standing(bid.curves, np.array(terms.accepted))
            floor = np.full((day.day.periods, 1), price_limits(day.day.date).floor)
            steps += [(bid.curves.prices, step_mw), (floor, firm_mw[:, None])]
    asked, sizes = (np.hstack(columns) for columns in zip(*steps, strict=True))
    sold = day.series["day_ahead_mw"][zone].sum(axis=0)

    # Price-accepting steps lie at the floor, far below all that is worth seeing.
    priced = asked[(sizes > 0) & (asked > asked[sizes > 0].min(initial=np.inf))]
    reach = max(np.ptp(price), 50.0)
    seen = np.concatenate([price, priced[np.abs(priced - price.mean()) <= 2 * reach]])
    room = 0.1 * max(np.ptp(seen), 10.0)
    low, high = seen.min() - room, seen.max() + room

    stairs = []
    for prices, mw in zip(asked, sizes, strict=True):
        order = np.argsort(prices[mw > 0])
        totals = np.concatenate([[0], mw[mw > 0][order].cumsum()])
        levels = np.concatenate([[low - 1], prices[mw > 0][order], [high + 1]])
        stairs.append(np.column_stack([totals.repeat(2), levels.repeat(2)[1:-1]]))
    axes.add_collection(LineCollection(stairs, colors=plots.GREY, linewidths=0.7))
    axes.plot(sold, price, "o", color="#555555", markersize=3)
    ends = {"dearest": (int(price.argmax()), 1), "cheapest": (int(price.argmin()), 0)}
    for word, (period, number) in ends.items():
        style = plots.look(number)
        axes.plot(*stairs[period].T, color=style.color, linewidth=1.8, linestyle=style.linestyle)
        axes.axhline(price[period], color=style.color, linewidth=0.8, linestyle=":")
        text = f"{word}, {day.day.times[period]:%H:%M}: {price[period]:,.2f}"
        axes.plot(sold[period], price[period], markersize=7, label=text, **style._asdict())
    most = max(sizes.sum(axis=1).max(), 1.0)
    axes.set(xlim=(-0.03 * most, 1.05 * most), ylim=(low, high))
    axes.xaxis.set_major_formatter(plots.Amounts())
    units = "the fleet" if zone.all() else f"the units in the zone of {plots.label(day.units[0])}"
    axes.set_xlabel(f"MW offered by {units}", fontsize=9.5)
    axes.set_ylabel("EUR/MWh", fontsize=9.5)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False, fontsize=9)
