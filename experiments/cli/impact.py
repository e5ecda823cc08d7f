"""`gencosim prices impact`: slopes by price band, from OMIE's curves."""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from gencosim.experiments.cli.display import tell
from gencosim.experiments.runs.disk import replacing
from gencosim.market.errors import DataError, GencosimError, InputError
from gencosim.market.impact.slopes import BAND_EDGES, Band, Samples, by_band, measured
from gencosim.market.readers.curves import read_curves
from gencosim.market.readers.words import counted
from gencosim.market.residual import SAMPLED_MW, MarketCurves
from gencosim.market.rules import price_limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = ",".join(f"{edge:g}" for edge in BAND_EDGES)
_FEW_PERIODS = 10
_PICTURE = Path("impact.png")
_FORMATS = (".png", ".svg", ".pdf")


def _edges(text: str) -> list[float]:
    try:
        edges = [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        edges = [math.nan]
    if not all(map(math.isfinite, edges)) or any(a >= b for a, b in pairwise(edges)):
        raise InputError(f'--bands takes rising prices, such as 20,50,80, not "{text}"')
    return edges


def _names(bands: Sequence[Band]) -> list[str]:
    starts = [f"{band.from_price:g}" for band in bands[1:]]
    if not starts:
        return ["all prices"]
    return [
        f"below {starts[0]}",
        *(f"{a} to {b}" for a, b in pairwise(starts)),
        f"from {starts[-1]}",
    ]


def _figure(
    curves: MarketCurves, zone: str, mw: float, samples: Samples, bands: Sequence[Band]
) -> "Figure":
    from gencosim.results import plots

    figure, (left, right) = plots.new_figure(1, 2, synthetic=curves.synthetic, height=4, width=11)
    changes = np.concatenate([day.sampled[zone] for day in curves.days])
    edges = [-np.inf, *(band.from_price for band in bands[1:]), np.inf]
    ends = np.clip(edges, samples.price.min() - 2, samples.price.max() + 2)
    shown = np.abs(SAMPLED_MW) <= max(2000, abs(mw))
    for n, (band, name) in enumerate(zip(bands, _names(bands), strict=True)):
        inside = (samples.price >= edges[n]) & (samples.price < edges[n + 1])
        colour, _, marker = plots.look(n)
        dots = samples.price[inside], samples.slope_per_gw[inside]
        left.scatter(*dots, s=12, color=colour, alpha=0.45, linewidths=0, rasterized=True)
        left.plot(
            ends[n : n + 2], [band.slope_per_gw] * 2, color=colour, lw=2.5, solid_capstyle="butt"
        )
        mean = changes[inside].mean(axis=0)[shown]
        right.plot(SAMPLED_MW[shown], mean, color=colour, marker=marker, markersize=4, label=name)
    plots.title(left, f"Slope for {mw:+,g} MW: each period, and each band's mean")
    left.set(xlabel=f"Price in {zone}, EUR/MWh", ylabel="EUR/MWh for each GW")
    left.set_ylim(bottom=0)
    plots.title(right, "Mean change of the price, by band")
    right.set(xlabel="MW sold above the baseline", ylabel="EUR/MWh")
    right.xaxis.set_major_formatter(plots.Amounts())
    right.legend(title="Price, EUR/MWh", frameon=False, fontsize=9, title_fontsize=9)
    return figure


def _save(figure: "Figure", path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=130)
    except OSError as error:
        raise GencosimError(f"{path}: cannot be written ({error.strerror})") from None


def _unused(path: Path) -> Path:
    """`path`, or the first numbered name beside it that replaces nothing."""
    number, free = 1, path
    while free.exists():
        free = path.with_stem(f"{path.stem}-{(number := number + 1)}")
    return free


def impact(
    paths: Annotated[
        list[str],
        typer.Argument(metavar="CURVES...", help="OMIE's curva_pbc files, folders or zips."),
    ],
    zone: Annotated[str, typer.Option(help="ES for Spain or PT for Portugal.")] = "ES",
    start: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The first day.")] = None,
    end: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="The last day.")] = None,
    mw: Annotated[
        float, typer.Option(help="The extra MW to measure the slope over; negative for less.")
    ] = 1000,
    bands: Annotated[
        str, typer.Option(metavar="PRICES", help="Where one band ends and the next begins.")
    ] = _BANDS,
    partial_days: Annotated[
        bool, typer.Option("--partial-days", help="Use the whole periods of incomplete days.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"The picture: PNG, SVG or PDF. By default {_PICTURE}."),
    ] = None,
) -> None:
    """Estimate from OMIE's curves how far the price falls for each GW sold, ready for a study."""
    edges, zone = _edges(bands), zone.upper()
    if not 1 <= abs(mw) <= 100_000:
        raise InputError(f"--mw must be from 1 to 100,000 MW either way, not {mw:g}")
    if zone not in ("ES", "PT"):
        raise InputError(f'--zone must be ES or PT, not "{zone}"')
    if out is not None and out.suffix.lower() not in _FORMATS:
        raise InputError(f"{out}: name a picture that ends in {', '.join(_FORMATS)}")
    try:
        curves = read_curves(paths, start=start, end=end, partial_days=partial_days)
    except DataError as error:
        advice = "; --partial-days uses the periods that it has" * (": incomplete: " in str(error))
        raise DataError(f"{error}{advice}") from None
    first, last = curves.days[0].day, curves.days[-1].day
    samples = measured(curves.days, zone, mw)
    found = by_band(samples, price_limits(last.date).floor, edges)

    origin = "synthetic curves" if curves.synthetic else "OMIE's curves"
    periods, days = counted(len(samples.price), "period"), counted(len(curves.days), "day")
    typer.echo(f"# From {origin} for {zone}: {periods} of {days}, {first} to {last}.")
    typer.echo(f"# Measured over {mw:+,g} MW. The mean slope is {samples.slope_per_gw.mean():.2f}.")
    typer.echo("[market.impact]\nslope_per_gw = [  # [from this price, EUR/MWh for each GW sold]")
    for band in found:
        few = ": too few to rely on" * (band.periods < _FEW_PERIODS)
        pair = f"[{band.from_price:g}, {band.slope_per_gw:.2f}],"
        typer.echo(f"    {pair:<16} # {counted(band.periods, 'period')}{few}")
    typer.echo("]")
    for note in curves.notes:
        tell(f"note: {note}")
    picture = out or _unused(_PICTURE)
    _save(_figure(curves, zone, mw, samples, found), picture)
    tell(f"Drawn in {picture}")
