"""Ways to turn the past into price scenarios for tomorrow."""

from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.history import History

__all__ = ["History", "Past", "ScenarioMethod", "Scenarios"]
