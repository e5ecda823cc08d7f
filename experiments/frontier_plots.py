"""Figures of the frontiers. Importing this module imports Matplotlib."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gencosim.experiments.frontier import NO_CHOICE
from gencosim.results import plots

_PROFIT = "Expected profit (EUR a day)"


def emission_figure(frontier: pd.DataFrame, *, synthetic: bool) -> Figure:
    """Expected profit against beta, with a line for each gamma."""
    figure, (axes,) = plots.new_figure(synthetic=synthetic, height=4.4, width=8)
    rows = frontier.reset_index()
    hard, free = rows.iloc[0], rows.iloc[-1]["expected_profit"]
    rows = rows[(rows["gamma"] * rows["beta"] > 0) & (rows["beta"] < math.inf)]
    drawn, more = {}, []
    for number, (gamma, line) in enumerate(rows.groupby("gamma")):
        drawn[f"gamma {gamma:g}"] = style = plots.look(number)
        betas = [0, *line["beta"]]
        axes.plot(betas, [hard["expected_profit"], *line["expected_profit"]], **style._asdict())
        if "bound" in rows:
            axes.plot(betas, [hard["bound"], *line["bound"]], ":", color=style.color, lw=1)
            more = [Line2D([], [], color=plots.INK, ls=":", lw=1, label="scenario bound")]
    plots.draw_limit(axes, hard["expected_profit"], "hard limit")
    # Far above the grid, the line would squeeze all the others flat.
    spread = max(rows["expected_profit"] - hard["expected_profit"], default=0)
    near = not free - hard["expected_profit"] > 2 * spread > 0
    if near and free > hard["expected_profit"] + 0.05 * spread + 1:
        plots.draw_limit(axes, free, "no limit")
    plots.title(axes, f"{_PROFIT}; with no limit, {free:,.0f}")
    axes.set_xlabel("beta: the expected excess is at most gamma \u00d7 beta \u00d7 the limit")
    plots.legend(figure, drawn, more)
    return figure


def label_risk(axes: Axes, text: str) -> None:
    """Label a panel of expected profit against a risk in euros."""
    plots.title(axes, _PROFIT)
    axes.set_xlabel(text)
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter(plots.Amounts())


def risk_figure(frontier: pd.DataFrame, *, synthetic: bool) -> Figure:
    """Expected profit against CVaR or downside risk, whichever the frontier varies."""
    figure, (axes,) = plots.new_figure(synthetic=synthetic, height=4.4, width=8)
    last = frontier.iloc[-1]
    if frontier.index.name == "floor":
        worst = 100 * (1 - last["cvar_alpha"])
        column, text = "cvar", f"CVaR: mean profit of the worst {worst:.3g} %"
    else:
        column = "downside_risk"
        text = f"Downside risk: expected amount below a target of {last['downside_target']:,.0f}"
    axes.plot(frontier[column], frontier["expected_profit"], **plots.look(0)._asdict())
    neutral = plots.look(1)._replace(linestyle="none")
    axes.plot(last[column], last["expected_profit"], ms=9, **neutral._asdict())
    label_risk(axes, f"{text} (EUR a day)")
    if len(frontier) == 1:
        axes.text(0.5, 0.58, NO_CHOICE, transform=axes.transAxes, ha="center")
    plots.legend(figure, {"frontier": plots.look(0), "this risk ignored": neutral})
    return figure
