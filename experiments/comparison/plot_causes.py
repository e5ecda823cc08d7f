"""The figure of each strategy's loss against hindsight, by cause."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gencosim.experiments.comparison.causes import CAUSES
from gencosim.experiments.comparison.plot_scores import amounts_across
from gencosim.results import plots

_MOST_ROWS = 24
_HATCHES = ("", "//", "xx", "..", "\\\\", "--", "oo", "||")


def causes(table: pd.DataFrame, synthetic: bool) -> Figure:
    shown = table.head(_MOST_ROWS)
    figure, (axes,) = plots.new_figure(synthetic=synthetic, height=1.4 + 0.32 * len(shown))
    if shown.empty:
        plots.say_instead(axes, "No run with hindsight covers the same company, days and prices")
        return figure
    axes.use_sticky_edges = False
    rows, ends = np.arange(len(shown)), np.zeros((2, len(shown)))
    for (key, name), colour, hatch in zip(CAUSES.items(), plots.COLOURS, _HATCHES, strict=True):
        eur = (shown[key] / shown["days"]).to_numpy()
        if eur.any():
            place = (eur > 0).astype(int), rows
            axes.barh(
                rows, eur, 0.7, ends[place], color=colour, hatch=hatch, edgecolor="w", label=name
            )
            ends[place] += eur
    total = shown["loss_against_hindsight"] / shown["days"]
    axes.plot(total, rows, "D", color=plots.INK, markeredgecolor="w", ms=7, label="In all")
    axes.axvline(0, color=plots.INK, linewidth=1)
    axes.set_yticks(rows, [plots.label(name) for name in shown.index])
    axes.set_ylim(len(shown) - 0.5, -0.5)
    which = f", for the first {_MOST_ROWS} of {len(table)}" * (len(table) > _MOST_ROWS)
    plots.title(axes, f"Loss against hindsight, by cause{which}")
    amounts_across(axes, "EUR a day; left of zero, the strategy did better than hindsight")
    figure.legend(loc="outside upper left", ncols=5, frameon=False, fontsize=9)
    return figure
