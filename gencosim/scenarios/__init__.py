"""Ways to turn the past into price scenarios for tomorrow."""

from gencosim.scenarios.arima import Arima
from gencosim.scenarios.base import Past, ScenarioMethod, Scenarios
from gencosim.scenarios.files import ScenarioFile, read_scenarios
from gencosim.scenarios.forecast import Forecast
from gencosim.scenarios.history import History
from gencosim.scenarios.monte_carlo import MonteCarlo
from gencosim.scenarios.reduction import Reduced, reduce_scenarios

__all__ = [
    "Arima",
    "Forecast",
    "History",
    "MonteCarlo",
    "Past",
    "Reduced",
    "ScenarioFile",
    "ScenarioMethod",
    "Scenarios",
    "read_scenarios",
    "reduce_scenarios",
]
