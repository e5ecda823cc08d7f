"""The list of commands, and what becomes of their errors."""

import io
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated

import typer

from gencosim.experiments.cli import prices
from gencosim.experiments.cli.bid import bid
from gencosim.experiments.cli.demo import demo
from gencosim.experiments.cli.display import tell
from gencosim.experiments.cli.explain import explain
from gencosim.experiments.cli.frontier import frontier
from gencosim.experiments.cli.impact import impact
from gencosim.experiments.cli.options import Commands
from gencosim.experiments.cli.reproduce import reproduce
from gencosim.experiments.cli.run import report, run
from gencosim.experiments.pool import debugging
from gencosim.market.errors import GencosimError, GencosimWarning

app = typer.Typer(
    cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
app.command(context_settings={"allow_extra_args": True})(demo)
app.command()(run)
app.command()(bid)
app.command()(frontier)
app.command(context_settings={"allow_extra_args": True})(reproduce)
app.command()(report)
app.command()(explain)
prices.app.command()(impact)
app.add_typer(prices.app, name="prices")


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"gencosim {metadata.version('gencosim')}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["--help", "-h"]})
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Backtest a generation company's bids on the Iberian electricity market."""


def main(args: Sequence[str] | None = None) -> None:
    """Run a command and exit. An error is one line, unless GENCOSIM_DEBUG is set."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A name may not fit its encoding.
    try:
        # Each command prints these as plain notes.
        with warnings.catch_warnings(action="ignore", category=GencosimWarning):
            app(args, prog_name="gencosim")
    except Exception as error:
        if debugging():
            raise
        if isinstance(error, GencosimError):
            tell(f"error: {error}")
        elif isinstance(error, OSError):
            tell(f"error: {f'{error.filename}: ' * bool(error.filename)}{error.strerror or error}")
        else:
            tell(f"error: {type(error).__name__}: {error}; set GENCOSIM_DEBUG=1 to see where")
        sys.exit(1)
