"""Ways to turn the past into price scenarios for tomorrow."""

from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.forecast import Forecast
from gencosim.scenarios.history import History
from gencosim.scenarios.reduction import Reduced, reduce_scenarios

__all__ = [
    "Forecast",
    "History",
    "Past",
    "Reduced",
    "ScenarioMethod",
    "Scenarios",
    "reduce_scenarios",
]
