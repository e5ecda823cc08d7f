"""Figures of whole backtests: differences, trade-offs and forecast calibration."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from gencosim.experiments.comparison.differences import against
from gencosim.experiments.comparison.groups import Group, column
from gencosim.results import plots
from gencosim.results.result import Result

_INTERVALS = (50, 80, 90)
_BINS = np.linspace(0, 1, 11)


def amounts_across(axes: Axes, text: str) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    axes.xaxis.set_major_formatter(plots.Amounts())
    axes.set_xlabel(text, fontsize=9.5)


def differences(results: Sequence[Result], group: Group, pairs: pd.DataFrame) -> Figure:
    best, styles = (group.ranked or group.results)[0].name, plots.looks(results)
    gaps = against(pairs, best)
    synthetic = any(result.synthetic for result in results)
    figure, (axes,) = plots.new_figure(synthetic=synthetic, height=1.0 + 0.28 * len(gaps))
    if gaps.empty:
        plots.say_instead(axes, "No other result covers the same days and prices")
        return figure
    yardsticks = {result.name for result in group.results if result.hindsight}
    axes.axvline(0, color=plots.INK, linewidth=1)
    for row, (name, gap) in enumerate(gaps.iterrows()):
        style = styles[str(name)]
        axes.plot([gap["low"], gap["high"]], [row, row], color=style.color, linewidth=2)
        axes.plot(gap["difference_per_day"], row, color=style.color, marker=style.marker or "o")
        text = gap["conclusion"] + " (a yardstick)" * (name in yardsticks)
        axes.text(1.02, row, text, transform=axes.get_yaxis_transform(), va="center", fontsize=9)
    axes.set_yticks(range(len(gaps)), [plots.label(name) for name in gaps.index])
    axes.set_ylim(len(gaps) - 0.5, -0.5)
    plots.title(axes, f'Profit a day less that of "{plots.label(best)}"')
    intervals = (
        "" if gaps["low"].isna().all() else "; 95 % intervals, widened for the number of pairs"
    )
    amounts_across(axes, f"EUR a day, {group.period}{intervals}")
    return figure


def tradeoffs(results: Sequence[Result], group: Group, summary: pd.DataFrame) -> Figure:
    pollutants, every_style = plots.emitted_pollutants(group.results), plots.looks(results)
    styles = {result.name: every_style[result.name] for result in group.results}
    table = summary.loc[list(styles)]
    rows, columns = (2, 2) if len(pollutants) == 3 else (1, 1 + len(pollutants))
    synthetic = any(result.synthetic for result in results)
    figure, panels = plots.new_figure(rows, columns, synthetic=synthetic, sharey=True)

    def draw(axes: Axes, across: "pd.Series[float]") -> None:
        for name, style in styles.items():
            # Hollow markers, so that strategies with the same figures do not hide each other.
            point = across[name], table["profit_per_day"][name]
            marks = {"markersize": 9, "markerfacecolor": "none", "markeredgewidth": 1.8}
            axes.plot(*point, color=style.color, marker=style.marker or ".", **marks)  # type: ignore[arg-type]
        axes.margins(0.1)

    draw(panels[0], table["cvar_95"])
    plots.title(panels[0], "Profit against risk")
    amounts_across(panels[0], "CVaR: mean profit on the worst\n5 % of days (EUR); right is safer")
    for axes, pollutant in zip(panels[1:], pollutants, strict=True):
        name, unit = plots.POLLUTANT_NAMES[pollutant]
        limits = {r.limits[pollutant] for r in group.results if pollutant in r.limits}
        for limit in limits:
            axes.axvline(limit, color=plots.INK, linewidth=1.2)
        draw(axes, table[pollutant] / group.days)
        plots.title(axes, f"Profit against {name}")
        amounts_across(axes, f"{name} a day ({unit})" + "\nthe line is the limit" * bool(limits))
    for axes in panels[::columns]:
        axes.set_ylabel(f"Profit a day (EUR)\n{group.period}", fontsize=9.5)
    plots.legend(figure, styles)
    return figure


def calibration(results: Sequence[Result]) -> Figure:
    # Strategies mostly share their scenarios; each distinct forecast is drawn once.
    users: dict[bytes, list[Result]] = {}
    for result in results:
        if pit := b"".join(day.pit.tobytes() for day in result.days):
            users.setdefault(pit, []).append(result)
    synthetic = any(result.synthetic for result in results)
    if not users:
        figure, (axes,) = plots.new_figure(synthetic=synthetic, height=1.0)
        plots.say_instead(axes, "No strategy used price scenarios")
        return figure
    figure, (left, right) = plots.new_figure(1, 2, synthetic=synthetic)
    every_style, styles = plots.looks(results), {}
    for first, *rest in users.values():
        style = every_style[first.name]
        styles[f"{first.name} and {len(rest)} more" if rest else first.name] = style
        values = np.concatenate([day.pit for day in first.days])
        # With 50 scenarios a fifth of the values lie on an edge; half of those go to each side.
        counts = sum(np.histogram(np.clip(values + e, 0, 1), _BINS)[0] for e in (-1e-9, 1e-9))
        left.plot(_BINS[1:] - 0.05, counts / (2 * values.size), **style._asdict())
        covered = [np.nanmean(column(first, f"covered_{percent}")) for percent in _INTERVALS]
        right.plot(np.array(_INTERVALS) / 100, covered, **style._asdict())
    ideal = Line2D([], [], color=plots.INK, linewidth=1, label="perfectly calibrated")
    left.axhline(0.1, color=plots.INK, linewidth=1)
    left.set(xlim=(0, 1), ylim=(0, max(0.2, left.get_ylim()[1])))
    plots.title(left, "Where cleared prices fell among the scenarios")
    left.set_xlabel("Scenarios below the cleared price, by tenths", fontsize=9.5)
    left.set_ylabel("Share of periods", fontsize=9.5)
    right.plot([0.45, 0.95], [0.45, 0.95], color=plots.INK, linewidth=1)
    right.set_xticks(np.array(_INTERVALS) / 100)
    plots.title(right, "How often their intervals held")
    right.set_xlabel("Interval", fontsize=9.5)
    right.set_ylabel("Cleared prices inside", fontsize=9.5)
    for axis in (left.xaxis, left.yaxis, right.xaxis, right.yaxis):
        axis.set_major_formatter(PercentFormatter(1, decimals=0, symbol=" %"))
    plots.legend(figure, styles, [ideal])
    return figure
