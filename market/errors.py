"""Every error the package raises on purpose."""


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
