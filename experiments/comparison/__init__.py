"""Backtests side by side: tables, intervals, a verdict and plots."""

from gencosim.experiments.comparison.comparison import Comparison

__all__ = ["Comparison"]
