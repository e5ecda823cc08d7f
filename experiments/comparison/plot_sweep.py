"""Profit against risk over a sweep."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from gencosim.experiments.comparison import places
from gencosim.experiments.comparison.plot_scores import amounts_across
from gencosim.results import plots
from gencosim.results.result import Result

_MOST_PANELS = 4
_MOST_LABELS = 12
_GREY = plots.OTHER._replace(marker=".")
_TITLES = {"setting": "the strategies' settings", "scenarios": "the scenarios"}


def profit_against_risk(results: Sequence[Result], summary: pd.DataFrame) -> Figure:
    """A panel for each swept key, with a line through the runs that differ in it alone."""
    results = [result for result in results if result.days]
    keys = places.swept(results)[:_MOST_PANELS]
    synthetic = any(result.synthetic for result in results)
    figure, panels = plots.new_figure(max(1, len(keys)), synthetic=synthetic, height=3.8)
    if not keys:
        plots.say_instead(panels[0], "Nothing was swept")
        return figure
    for axes, key in zip(panels, keys, strict=True):
        _draw(axes, results, summary, key)
    figure.draw_without_rendering()
    for axes in panels:
        _drop_overlapping_labels(axes)
    return figure


def _draw(axes: Axes, results: Sequence[Result], summary: pd.DataFrame, key: str) -> None:
    lines = {name: line for name, line in places.lines(results, [key]).items() if len(line) > 1}
    colours = iter(range(len(plots.COLOURS)))
    for name, line in lines.items():
        if line[0].hindsight:
            style = plots.looks(line[:1])[line[0].name]
        else:
            style = _GREY if (number := next(colours, None)) is None else plots.look(number)
        rows = summary.loc[[result.name for result in line], ["cvar_95", "profit_per_day"]]
        (drawn,) = axes.plot(*rows.to_numpy().T, linewidth=1.3, markersize=6, **style._asdict())
        if style != _GREY and len(axes.get_legend_handles_labels()[0]) < _MOST_LABELS:
            drawn.set_label(plots.label(name))
            _label(axes, rows, [places.place(result).get(key, "") for result in line], style.color)
    axes.margins(0.18, 0.1)
    plots.title(axes, f"Profit against risk over {plots.label(_TITLES.get(key, key))}")
    axes.set_ylabel("Profit a day (EUR)", fontsize=9.5)
    amounts_across(axes, "CVaR: mean profit on the worst 5 % of days (EUR); right is safer")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9)


def _label(axes: Axes, points: pd.DataFrame, texts: list[str], colour: str) -> None:
    step = -(-len(texts) // _MOST_LABELS)
    for (x, y), text in list(zip(points.to_numpy(), texts, strict=True))[::step]:
        axes.annotate(
            plots.label(text), (x, y), (5, 5), textcoords="offset points", fontsize=8.5, c=colour
        )


def _drop_overlapping_labels(axes: Axes) -> None:
    boxes: list[Bbox] = []
    for text in list(axes.texts):
        box = text.get_window_extent()
        if box.count_overlaps(boxes):
            text.remove()
        else:
            boxes.append(box)
