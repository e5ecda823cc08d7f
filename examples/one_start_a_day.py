"""A rule added to the built-in model. In a study: type = "one_start_a_day.py:OneStartADay"."""

from typing import Any

import pyomo.environ as pyo

from gencosim import View
from gencosim.strategies import RiskNeutral


class OneStartADay(RiskNeutral):
    """Maximize expected profit, but start no unit twice in a day."""

    def extend(self, model: Any, view: View) -> None:
        model.one_start = pyo.Constraint(
            model.units, rule=lambda m, unit: sum(m.start[unit, t] for t in m.periods) <= 1
        )
