"""How a day is run: the clock, the market stages, delivery and the ledger."""

from gencosim.simulation.entry import backtest, day_view, submit

__all__ = ["backtest", "day_view", "submit"]
