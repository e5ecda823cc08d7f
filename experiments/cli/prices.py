"""`gencosim prices`: read price files, and download OMIE's."""

import csv
import datetime as dt
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Annotated

import typer

from gencosim.experiments.cli.display import progress_bars
from gencosim.experiments.cli.run import DOWNLOADING
from gencosim.experiments.runs.tables import as_text
from gencosim.market import Prices, fetch_prices, read_prices
from gencosim.market.cache import cache_folder
from gencosim.market.calendar import MADRID
from gencosim.market.download import fetch_curves
from gencosim.market.editions import DAY_AHEAD_PRICES, intraday_prices
from gencosim.market.errors import GencosimError, InputError
from gencosim.market.readers.options import (
    Aggregation,
    DateOrder,
    Decimal,
    Duplicates,
    Gaps,
    Market,
    Options,
    RepeatedHour,
    Unit,
)
from gencosim.market.readers.words import counted

app = typer.Typer(help="Read price files, or download OMIE's.", no_args_is_help=True)

_ADVICE = re.compile(rf"\bset ({'|'.join(Options.model_fields)})\b")
_UNCLEAR = "When a file leaves it open"

Zone = Annotated[str, typer.Option(help="ES for Spain or PT for Portugal.")]
OnGaps = Annotated[Gaps, typer.Option(help="What to do with days that lack prices.")]


def _unclear(text: str, metavar: str | None = None) -> object:
    return typer.Option(help=text, metavar=metavar, rich_help_panel=_UNCLEAR, show_default=False)


def _date(text: str) -> object:
    return typer.Option(help=text, metavar="YYYY-MM-DD", show_default=False)


@contextmanager
def _advice_as_flags() -> Iterator[None]:
    """A reader's "set date_order" is "set --date-order" here."""
    try:
        yield
    except GencosimError as error:
        raise type(error)(_flags(str(error))) from None


def _flags(text: str) -> str:
    return _ADVICE.sub(lambda found: f"set --{found[1].replace('_', '-')}", text)


def _cells(given: Sequence[str]) -> dict[str, str]:
    cells = {}
    for text in given:
        name, equals, value = map(str.strip, text.partition("="))
        if not (name and equals):
            raise InputError(f'--where takes a column and its value, as NAME=VALUE, not "{text}"')
        if name in cells:
            raise InputError(f'--where names "{name}" twice; a row has one value there')
        cells[name] = value
    return cells


def _summary(prices: Prices) -> str:
    span = f", {prices.days[0].date} to {prices.days[-1].date}" if prices.days else ""
    kind = f"synthetic {prices.zone}" if prices.synthetic else prices.zone
    days = counted(len(prices), "day")
    return f"{days} of {kind} prices in EUR/MWh{span}. Source: {prices.source}"


def _tell(summary: str, notes: Sequence[str]) -> None:
    typer.echo(summary, err=True)
    for note in notes:
        typer.echo(f"note: {_flags(note)}", err=True)


def _write(prices: Prices, trace: bool) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    # The label travels with the file, and `read_prices` finds it there again.
    synthetic = prices.synthetic
    writer.writerow(["time", "price", *["period", "source"] * trace, *["synthetic"] * synthetic])
    for day in prices:
        source = as_text(day.source)
        for n, second in enumerate(day.day.seconds.tolist()):
            time = dt.datetime.fromtimestamp(second, MADRID).isoformat()
            price = "" if math.isnan(day.values[n]) else f"{day.values[n] + 0:.12g}"
            writer.writerow([time, price, *[n + 1, source] * trace, *["yes"] * synthetic])


@app.command()
def read(
    paths: Annotated[
        list[str], typer.Argument(metavar="PATH...", help="Files, folders, patterns or zips.")
    ],
    zone: Zone = "ES",
    start: Annotated[str | None, _date("The first day to read.")] = None,
    end: Annotated[str | None, _date("The last day to read.")] = None,
    gaps: OnGaps = "stop",
    hourly: Annotated[bool, typer.Option("--hourly", help="Average quarter-hours.")] = False,
    trace: Annotated[
        bool, typer.Option("--trace", help="Add each price's period number and file.")
    ] = False,
    market: Annotated[Market, typer.Option(help="The market that the files are of.")] = "day-ahead",
    session: Annotated[int | None, _unclear("The intraday auction, by number.")] = None,
    column: Annotated[str | None, _unclear("The column of prices.")] = None,
    time_column: Annotated[str | None, _unclear("The column of dates or times.")] = None,
    timezone: Annotated[str | None, _unclear("Of times without an offset, if not Madrid.")] = None,
    date_order: Annotated[DateOrder | None, _unclear("How to read 01/02/2024.")] = None,
    decimal: Annotated[Decimal | None, _unclear("The decimal mark in 1.234 or 1,234.")] = None,
    unit: Annotated[Unit | None, _unclear("The prices' unit.")] = None,
    aggregation: Annotated[
        Aggregation | None, _unclear("How an hourly export joined its quarter-hours.")
    ] = None,
    where: Annotated[
        list[str] | None,
        _unclear("Keep only the rows with this cell. It may be repeated.", metavar="NAME=VALUE"),
    ] = None,
    duplicates: Annotated[Duplicates, _unclear("Which of two prices for a period wins.")] = "stop",
    repeated_hour: Annotated[
        RepeatedHour | None, _unclear("Which 02:00 comes first in October.")
    ] = None,
    sheet: Annotated[str | None, _unclear("The sheet of a workbook.")] = None,
    encoding: Annotated[str | None, _unclear("The text's encoding, such as cp1252.")] = None,
) -> None:
    """Print prices as CSV (time,price), in Madrid time and EUR/MWh. Notes go to standard error."""
    with _advice_as_flags():
        prices = read_prices(
            paths,
            zone=zone,
            market=market,
            gaps=gaps,
            hourly=hourly,
            start=start,
            end=end,
            session=session,
            timezone=timezone,
            column=column,
            time_column=time_column,
            date_order=date_order,
            decimal=decimal,
            unit=unit,
            aggregation=aggregation,
            where=_cells(where) if where else None,
            duplicates=duplicates,
            repeated_hour=repeated_hour,
            sheet=sheet,
            encoding=encoding,
        )
    _write(prices, trace)
    _tell(_summary(prices), prices.notes)


@contextmanager
def _downloading() -> Iterator[Callable[[int, int], None]]:
    with _advice_as_flags(), progress_bars() as bar:
        yield partial(bar, DOWNLOADING)


@app.command("download", hidden=True)
@app.command()
def fetch(
    start: Annotated[str, _date("The first delivery day.")],
    end: Annotated[str, _date("The last delivery day.")],
    zone: Zone = "ES",
    gaps: OnGaps = "stop",
    market: Annotated[Market, typer.Option(help="The market whose prices to fetch.")] = "day-ahead",
    session: Annotated[
        int | None, typer.Option(metavar="N", help="The intraday auction: by default the first.")
    ] = None,
    curves: Annotated[
        bool, typer.Option("--curves", help="Fetch the day-ahead bid curves, not prices.")
    ] = False,
) -> None:
    """Download OMIE's prices or bid curves into the cache, and print their folder."""
    if curves and (market != "day-ahead" or session is not None):
        raise InputError(
            "--curves fetches the day-ahead market's; leave out --market and --session"
        )
    if curves:
        notes: list[str] = []
        with _downloading() as progress:
            files = fetch_curves(start, end, gaps=gaps, progress=progress, on_note=notes.append)
        _tell(f"{counted(len(files), 'day')} of bid curves. Source: OMIE", notes)
        typer.echo(files[0].parent)
        return
    with _downloading() as progress:
        prices = fetch_prices(
            start, end, zone=zone, market=market, session=session, gaps=gaps, progress=progress
        )
    _tell(_summary(prices), prices.notes)
    typer.echo(cache_folder(None, intraday_prices(1) if market == "intraday" else DAY_AHEAD_PRICES))
