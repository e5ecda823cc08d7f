"""The built-in strategies."""

from gencosim.strategies import risk
from gencosim.strategies.bound import scenario_bound
from gencosim.strategies.multi_market import FixedMix, Greedy, Hindsight, MultiStage
from gencosim.strategies.neutral import RiskNeutral
from gencosim.strategies.pairs import curve_from_pairs
from gencosim.strategies.replay import Replay
from gencosim.strategies.risk_averse import CEaR, CVaR, DownsideRisk, EmissionBudget

__all__ = [
    "CEaR",
    "CVaR",
    "DownsideRisk",
    "EmissionBudget",
    "FixedMix",
    "Greedy",
    "Hindsight",
    "MultiStage",
    "Replay",
    "RiskNeutral",
    "curve_from_pairs",
    "risk",
    "scenario_bound",
]
