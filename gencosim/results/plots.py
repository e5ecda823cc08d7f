"""Plots of backtests, and the style that all the project's figures share.

Importing this module imports Matplotlib. Pyplot and its global state are never used.
"""

import datetime as dt
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, Formatter, MaxNLocator
from numpy.typing import NDArray

from gencosim.results.records import Days
from gencosim.units import POLLUTANTS, Pollutant

_dates: Any = matplotlib.dates  # which has no type hints

# Okabe and Ito's colours for colour-blind readers, less the yellow that is lost on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
INK, GREY = "#1a1a1a", "#b4b4b4"
POLLUTANT_NAMES: dict[Pollutant, tuple[str, str]] = {
    "so2_kg": ("SO₂", "kg"),
    "nox_kg": ("NOₓ", "kg"),
    "co2_t": ("CO₂", "t"),
}
_MARKERS = "os^DvPXp"
_DASHES = ("-", "--", "-.")
_LONGEST_LABEL = 56


class Look(NamedTuple):
    """How one series is drawn. Dashes and markers repeat what the colour says."""

    color: str
    linestyle: str
    marker: str


OTHER = Look(GREY, "-", "")
_YARDSTICK = Look(INK, ":", "*")


def look(number: int) -> Look:
    """The look of the series that comes `number`th, counted from 0."""
    return Look(COLOURS[number % 8], _DASHES[number % 3], _MARKERS[number % 8])


def looks(results: Sequence[Days]) -> dict[str, Look]:
    """Each result's look. Past eight strategies, those that earn least a day are all grey."""

    def per_day(result: Days) -> float:
        return float(np.mean([day.totals["profit"] for day in result.days] or -np.inf))

    rivals = [result for result in results if not result.hindsight]
    leaders = sorted(rivals, key=per_day, reverse=True)[: len(COLOURS)]
    coloured = {r.name: look(n) for n, r in enumerate(r for r in rivals if r in leaders)}
    return {r.name: _YARDSTICK if r.hindsight else coloured.get(r.name, OTHER) for r in results}


def label(text: str) -> str:
    """A user's text as a label: on one line, never read as mathematics, never left out."""
    text = "".join(c for c in " ".join(text.split()) if c.isprintable())
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL // 2 - 1] + "…" + text[-_LONGEST_LABEL // 2 :]
    # Legends drop a label that starts with an underscore; a zero-width space hides it.
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


class Amounts(Formatter):
    """Tick labels such as 3,900, 250k and 1.5M, in one multiple along an axis."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        top = np.abs(self.axis.get_view_interval()).max() if self.axis else abs(x)
        size, suffix = (1e6, "M") if top >= 1e6 else (1e3, "k") if top >= 2e4 else (1, "")
        return f"{x / size:,.8g}{suffix}".replace("-", "\u2212") if abs(x) > 1e-9 else "0"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Notebooks show a figure that pyplot does not know only through this method."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    synthetic: bool,
    height: float = 3.2,
    width: float = 10.0,
    **subplots: Any,
) -> tuple[Figure, list[Axes]]:
    """A styled figure that says where its prices come from, and its axes row by row.

    `height` is that of one row, in inches.
    """
    figure = _Figure(figsize=(width, height * rows + 0.3), layout="constrained", facecolor="white")
    panels = list(figure.subplots(rows, columns, squeeze=False, **subplots).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e6e6e6", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(Amounts())
    source = "On synthetic prices, not market data" if synthetic else "Market prices: OMIE"
    weight = "bold" if synthetic else "normal"
    figure.supxlabel(source, x=0.995, ha="right", fontsize=9, fontweight=weight, color=INK)
    return figure, panels


def title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", fontsize=10.5, fontweight="bold", y=1.0)


def day_number(day: dt.date) -> float:
    """Where a day begins on a date axis."""
    return float(_dates.date2num(day))


def date_axis(axes: Axes, most_ticks: int = 8) -> None:
    """Label the x axis, which holds days, without ever going down to hours."""
    first, last = axes.get_xlim()
    if last - first <= 100:
        # Even steps: ticks on set days of the month collide where one month meets the next.
        step = next(n for n in (1, 2, 3, 7, 14, 21, 28) if (last - first) / n <= most_ticks)
        locator = FixedLocator(range(math.ceil(first), math.floor(last) + 1, step))
        year, later = (_dates.num2date(day).year for day in (first, last))
        dated = _dates.DateFormatter("%d %b" if year == later else "%d %b\n%Y")
        axes.set_xlabel(str(year) if year == later else "", loc="right", fontsize=9, labelpad=1)
    else:
        locator = _dates.AutoDateLocator(minticks=3, maxticks=most_ticks + 3)
        dated = _dates.ConciseDateFormatter(locator, zero_formats=["", "%b\n%Y", *["%b"] * 4])
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dated)


def legend(figure: Figure, drawn: dict[str, Look], more: Iterable[Line2D] = ()) -> None:
    """One legend, above the panels, for the series in `drawn` and then for `more`."""
    named = {name: style for name, style in drawn.items() if style != OTHER}
    yardsticks = [name for name, style in named.items() if style == _YARDSTICK]
    if len(yardsticks) > 1:
        named = {name: style for name, style in named.items() if style != _YARDSTICK}
        named[f"{len(yardsticks)} with hindsight"] = _YARDSTICK
    if others := sum(style == OTHER for style in drawn.values()):
        named[f"{others} more, earning less"] = OTHER
    handles = [Line2D([], [], label=label(n), **style._asdict()) for n, style in named.items()]
    handles += more
    if handles:
        widths = sorted(0.72 + 0.075 * len(str(handle.get_label())) for handle in handles)
        fitting = np.cumsum(widths[::-1]) <= figure.get_figwidth()
        columns = max(1, int(fitting.sum()))
        figure.legend(
            handles=handles, loc="outside upper left", ncols=columns, frameon=False, fontsize=9
        )
        figure.set_figheight(figure.get_figheight() + 0.22 * -(-len(handles) // columns))


def _draw_line(axes: Axes, x: NDArray[Any], y: NDArray[Any], style: Look, width: float) -> None:
    step = -(-len(y) // 8)
    # Staggered, so that lines which coincide still show each of their markers.
    offset = len(axes.lines) * max(1, step // 8) % step
    width, layer = (0.7, 1.5) if style == OTHER else (width, 2)
    axes.plot(x, y, lw=width, zorder=layer, markevery=(offset, step), ms=5, **style._asdict())


def draw_days(axes: Axes, values: "pd.Series[float]", style: Look, width: float = 1.6) -> None:
    """A line over days, broken where days are missing, with a few markers along it."""
    values = values.asfreq("D")
    _draw_line(axes, values.index.to_numpy(), values.to_numpy(), style, width)
    if len(values) == 1 and len(axes.lines) == 1:
        axes.update_datalim([(day_number(values.index[0]) + n, 0) for n in (-1, 1)])


def by_day(result: Days, key: str) -> "pd.Series[float]":
    """One column of the daily totals, indexed by day. It is NaN on days that lack it."""
    index = pd.DatetimeIndex([day.day.date for day in result.days])
    return pd.Series([day.totals.get(key, np.nan) for day in result.days], index, dtype=float)


def emitted_pollutants(results: Sequence[Days]) -> list[Pollutant]:
    """The pollutants that have a limit, or that any result emits."""
    return [
        pollutant
        for pollutant in POLLUTANTS
        if any(pollutant in r.limits or any(d.totals[pollutant] for d in r.days) for r in results)
    ]


def overview(results: Sequence[Days]) -> Figure:
    """Cumulative profit, and each day's emissions against their limits."""
    pollutants, styles = emitted_pollutants(results), looks(results)
    rows = 1 + len(pollutants)
    figure, (top, *rest) = new_figure(
        rows,
        synthetic=any(result.synthetic for result in results),
        height=(3.4 + 2.0 * len(pollutants)) / rows,
        height_ratios=[3.4] + [2.0] * len(pollutants),
    )
    draw_profit(top, results, styles)
    for axes, pollutant in zip(rest, pollutants, strict=True):
        draw_emissions(axes, results, pollutant, styles)
    legend(figure, styles)
    return figure


def draw_profit(axes: Axes, results: Sequence[Days], styles: dict[str, Look]) -> None:
    for result in results:
        if result.days:
            draw_days(axes, by_day(result, "profit").cumsum(), styles[result.name])
    title(axes, "Cumulative profit (EUR)")
    finish_days(axes)


def draw_emissions(
    axes: Axes, results: Sequence[Days], pollutant: Pollutant, styles: dict[str, Look]
) -> None:
    # Years of daily lines are a blur. Sorted, they show how often each level was passed.
    sort = any(len(result.days) > 366 for result in results)
    for result in results:
        if not result.days:
            continue
        emitted = by_day(result, pollutant)
        if sort:
            shares = 100 * (np.arange(len(emitted)) + 0.5) / len(emitted)
            _draw_line(axes, shares, np.sort(emitted)[::-1], styles[result.name], 1.4)
        else:
            draw_days(axes, emitted, styles[result.name], width=1.0)
    limits = sorted({result.limits[pollutant] for result in results if pollutant in result.limits})
    for limit in limits:
        draw_limit(axes, limit, f"limit {limit:,.0f}")
    name, unit = POLLUTANT_NAMES[pollutant]
    title(axes, f"{name} a day ({unit})" + ("" if limits else ", no daily limit"))
    if sort:
        axes.set(xlim=(0, 100))
        axes.set_xlabel("% of days at or above this level", fontsize=9.5)
    else:
        finish_days(axes)
    axes.set_ylim(0, 1.04 * axes.get_ylim()[1])


def draw_limit(axes: Axes, value: float, text: str) -> None:
    axes.axhline(value, color=INK, linewidth=1.2, zorder=3)
    place = axes.get_yaxis_transform()
    axes.text(1.005, value, text.replace(" ", "\n", 1), transform=place, va="center", fontsize=9)


def finish_days(axes: Axes) -> None:
    """Date the x axis of a panel that `draw_days` has filled, or say that it is empty."""
    if any(isinstance(np.asarray(line.get_xdata())[0], np.datetime64) for line in axes.lines):
        axes.margins(x=0.02)
        spec = axes.get_subplotspec()
        date_axis(axes, 8 if spec is None or spec.get_geometry()[1] == 1 else 4)
    else:
        say_instead(axes, "No finished days")


def say_instead(axes: Axes, text: str) -> None:
    """Fill a panel that has nothing to show with the reason."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center")
