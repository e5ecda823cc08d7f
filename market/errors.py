"""Every error the package raises on purpose."""

import traceback
from pathlib import Path


class GencosimError(Exception):
    """Base class. The message says what is wrong, where, and what to do."""

    result: object = None
    """If the error stopped a backtest: the `Result` of the days finished before it."""


class InputError(GencosimError, ValueError):
    """A unit, contract, setting or study is not valid."""


class DataError(GencosimError, ValueError):
    """A price file or series is unreadable, ambiguous or incomplete."""


class BidError(GencosimError):
    """A bid breaks a market rule or a plant's limits."""


class StrategyError(GencosimError):
    """A strategy raised an error, or returned illegal bids, on some day."""


class InfeasibleError(GencosimError):
    """No schedule meets the constraints, even with contracts and limits relaxed."""


class SolverError(GencosimError):
    """The solver stopped without a usable solution."""


class GencosimWarning(UserWarning):
    """A likely slip in the inputs, or something that a run leaves out and that matters to it."""


def describe(error: BaseException) -> str:
    """The error, with the last line of the user's own code that it passed through."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        file = Path(frame.f_code.co_filename)
        package = str(frame.f_globals.get("__package__")).partition(".")[0]
        if package != "gencosim" and not {"site-packages", "contextlib.py"} & set(file.parts):
            place = f" ({file.name}, line {line})"
    return f"{type(error).__name__}: {error}{place}"
