"""What a backtest leaves: records, tables and plots."""

from gencosim.results.result import Result

__all__ = ["Result"]
