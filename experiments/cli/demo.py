"""`gencosim demo`: the built-in fleet and strategies, with no study to write."""

import datetime as dt
from dataclasses import replace
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from gencosim.experiments.cli.display import progress_bars
from gencosim.experiments.cli.options import Jobs, Out, Overwrite
from gencosim.experiments.cli.run import DOWNLOADING, run_and_show
from gencosim.experiments.study import Study
from gencosim.experiments.study.keys import Table, parse
from gencosim.experiments.study.load import build_study
from gencosim.experiments.study.markets import Progress
from gencosim.experiments.study.sweep import read_day
from gencosim.market.calendar import MADRID, ONE_DAY
from gencosim.market.errors import DataError, InputError

_DOWNLOADED_HISTORY_DAYS = 60
"""Recent days come a file and a second each, so the demo asks for few."""


def _latest_days(study: Study, days: int, end: dt.date | None) -> Study:
    prices = study.markets.day_ahead
    dates = [day.date for day in (prices if end is None else prices.before(end + ONE_DAY))]
    needed = study.scenarios.history_days
    if len(dates) <= needed:
        raise DataError(
            f"{prices.source}: the demo needs {needed + 1} days of prices, {needed} of them as "
            f"history, but there are {len(dates)}" + f" up to {end}" * (end is not None)
        )
    chosen = dates[needed:][-days:]
    return replace(study, start=chosen[0], end=chosen[-1])


def demo_study(
    *,
    prices: list[str] | None = None,
    download: bool = False,
    days: int | None = None,
    end: dt.date | None = None,
    progress: Progress | None = None,
) -> Study:
    """The demo's study: on synthetic prices, on the given files, or on OMIE's latest."""
    text = resources.files(__package__).joinpath("demo.toml").read_text("utf-8")
    document = parse(text)
    dates: Table = document["backtest"]
    days = days or (dates["end"] - dates["start"]).days + 1
    last = end or (dt.datetime.now(MADRID).date() if download else dates["end"])
    dates |= {"start": last - (days - 1) * ONE_DAY, "end": last}
    real = {"gaps": "skip", "impact": document["market"]["impact"]}
    if prices:
        document["market"] = {"day_ahead": prices, **real}
    elif download:
        history = {"history_days": _DOWNLOADED_HISTORY_DAYS}
        document["market"] = {"day_ahead": "omie", **real, **history}
    try:
        study = build_study(document, Path("demo"), progress)
    except DataError as error:
        cause = str(error).removeprefix("market: day_ahead: ")
        advice = " in a study, or convert the file with `gencosim prices read`"
        raise DataError(cause + advice * bool(prices and "; set " in cause)) from None
    if not (prices or download):
        return replace(study, text=text)
    note = "with day-ahead prices alone, no strategy trades intraday or sells reserve"
    return _latest_days(replace(study, notes=(*study.notes, note)), days, end)


def demo(
    context: typer.Context,
    out: Out = Path("gencosim-demo"),
    prices: Annotated[
        list[str] | None,
        typer.Option(metavar="PATH...", help="Run on these day-ahead price files or folders."),
    ] = None,
    download: Annotated[
        bool, typer.Option("--download", help="Run on OMIE's latest day-ahead prices.")
    ] = False,
    days: Annotated[
        int | None, typer.Option(min=1, max=10_000, metavar="N", help="How many days to replay.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The last day: by default the latest.")
    ] = None,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
) -> None:
    """Compare the strategies on a built-in fleet: offline on synthetic prices, or on real ones."""
    more = context.args  # An option takes one value; the other paths after --prices end up here.
    if more and not prices:
        raise InputError(f'unexpected argument "{more[0]}"; price files go after --prices')
    if prices and download:
        raise InputError("give --prices or --download, not both")
    with progress_bars() as bar:
        study = demo_study(
            prices=[*(prices or ()), *more],
            download=download,
            days=days,
            end=None if end is None else read_day(end, "--end"),
            progress=partial(bar, DOWNLOADING),
        )
    run_and_show(study, out, jobs=jobs, overwrite=overwrite, demo=True)
