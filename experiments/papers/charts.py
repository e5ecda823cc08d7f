"""The commitment chart and bid curves, as the papers draw them."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gencosim.bids import UnitBid
from gencosim.experiments.papers.cases import Case
from gencosim.results import plots

_LAYERS = {
    "bilateral": plots.COLOURS[0],
    "price-accepting": plots.COLOURS[2],
    "matched above that, expected": plots.COLOURS[4],
}


def commitment_chart(cases: Mapping[str, Case], *, synthetic: bool) -> Figure:
    """A column a case and a row a unit: where each hour's output goes."""
    units = next(iter(cases.values())).view.genco.units
    figure, panels = plots.new_figure(
        len(units),
        len(cases),
        synthetic=synthetic,
        height=1.15,
        width=max(9, 3 * len(cases)),
        sharex=True,
        sharey="row",
    )
    for column, (name, case) in enumerate(cases.items()):
        layers = case.bilateral_mw, case.accepting_mw, case.matched_mw - case.accepting_mw
        for row, unit in enumerate(units):
            axes, modes = panels[row * len(cases) + column], case.bids.units[unit.name].mode
            edges, below = np.arange(modes.size + 1) + 0.5, np.zeros(modes.size)
            for mw, colour in zip(layers, _LAYERS.values(), strict=True):
                axes.stairs(below + mw[row], edges, baseline=below, fill=True, color=colour)
                below = below + mw[row]
            in_lower_mode = below * (modes < len(unit.all_modes))
            axes.stairs(in_lower_mode, edges, fill=True, color="white", alpha=0.55)
            ticks = [0, unit.all_modes[0].min_mw, unit.capacity_mw]
            axes.set(ylim=(0, 1.05 * unit.capacity_mw), yticks=ticks, xticks=[1, 6, 12, 18, 24])
            if not column:
                axes.set_ylabel(f"{unit.name}\nMW", fontsize=9)
        plots.title(panels[column], name)
        panels[column - len(cases)].set_xlabel("Hour", fontsize=9)
    figure.align_ylabels()
    keys = [Line2D([], [], color=colour, lw=7, label=name) for name, colour in _LAYERS.items()]
    if not any(case.bilateral_mw.any() for case in cases.values()):
        del keys[0]
    if any(len(unit.all_modes) > 1 for unit in units):
        keys.append(Line2D([], [], color=plots.GREY, lw=7, label="pale: gas turbine alone"))
    plots.legend(figure, {}, keys)
    return figure


def draw_curve(axes: Axes, bid: UnitBid, period: int, style: plots.Look) -> None:
    """One period's steps, as price against the total offered. Its priced steps are above 0."""
    if steps := bid.curves.steps(period):
        prices, mw = np.array(steps).T
        edges = np.concatenate([[0], mw.cumsum()])
        # At its true level, a floor of -500 would squeeze the other steps flat.
        levels = np.maximum(prices, 0)
        axes.stairs(levels, edges, baseline=None, color=style.color, ls=style.linestyle, lw=1.8)
        axes.yaxis.set_major_formatter(lambda price, _: f"{price:g}" if price else "floor")
