"""Backtests side by side: tables, intervals, a verdict and plots."""

from gencosim.experiments.comparison.comparison import Comparison
from gencosim.experiments.comparison.tuning import Tune

__all__ = ["Comparison", "Tune"]
