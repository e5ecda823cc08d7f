"""Figures over the days of a backtest: profit and emissions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gencosim.experiments.comparison.groups import Group
from gencosim.results import plots
from gencosim.results.result import Result
from gencosim.units import Pollutant


def profit(results: Sequence[Result], groups: Sequence[Group]) -> Figure:
    styles = plots.looks(results)
    shared = [group for group in groups if len(group.results) > 1]
    synthetic = any(result.synthetic for result in results)
    figure, panels = plots.new_figure(2 if shared else 1, synthetic=synthetic, height=2.9)
    plots.draw_profit(panels[0], results, styles)
    if shared:
        # Totals lie close together; only their differences show when a lead was made.
        for group in shared:
            baseline = plots.by_day(group.baseline, "profit")
            for result in group.results:
                lead = (plots.by_day(result, "profit") - baseline).cumsum()
                plots.draw_days(panels[1], lead, styles[result.name])
        whose = "its group's baseline" if len(shared) > 1 else f'"{shared[0].baseline.name}"'
        plots.title(panels[1], f"Cumulative profit less that of {plots.label(whose)} (EUR)")
        panels[1].set_xlim(panels[0].get_xlim())
        plots.finish_days(panels[1])
    plots.legend(figure, styles)
    return figure


def emissions(results: Sequence[Result]) -> Figure:
    pollutants, styles = plots.emitted_pollutants(results), plots.looks(results)
    synthetic = any(result.synthetic for result in results)
    if not pollutants:
        figure, (axes,) = plots.new_figure(synthetic=synthetic, height=1.0)
        plots.say_instead(axes, "No emissions and no limits")
        return figure
    figure, panels = plots.new_figure(
        len(pollutants), 2, synthetic=synthetic, height=2.5, width_ratios=[3, 2]
    )
    for pollutant, daily, total in zip(pollutants, panels[::2], panels[1::2], strict=True):
        plots.draw_emissions(daily, results, pollutant, styles)
        _draw_cumulative(total, results, pollutant, styles)
    limited = any(result.limits for result in results)
    limit = Line2D([], [], color=plots.INK, linewidth=1.2, label="limit")
    plots.legend(figure, styles, [limit] * limited)
    return figure


def _draw_cumulative(
    axes: Axes, results: Sequence[Result], pollutant: Pollutant, styles: dict[str, plots.Look]
) -> None:
    allowed, budgets = {}, set()
    for result in results:
        if not result.days:
            continue
        emitted = plots.by_day(result, pollutant)
        plots.draw_days(axes, emitted.cumsum(), styles[result.name])
        if (limit := result.limits.get(pollutant)) is not None:
            allowed[limit, emitted.index[0], len(emitted)] = emitted.index.to_numpy()
        if (budget := result.days[-1].totals.get(f"{pollutant[:3]}_budget")) is not None:
            budgets.add(round(budget))
    for (limit, _, count), days in allowed.items():
        axes.plot(days, limit * np.arange(1, count + 1), color=plots.INK, linewidth=1.2, zorder=3)
    for budget in sorted(budgets):
        plots.draw_limit(axes, budget, f"budget {budget:,}")
    name, unit = plots.POLLUTANT_NAMES[pollutant]
    plots.title(axes, f"Cumulative {name} ({unit})")
    plots.finish_days(axes)
