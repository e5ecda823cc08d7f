"""`RiskNeutral` with one risk term built in. Each takes its term's settings, and more in `risk`."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import ClassVar

import pandas as pd

from gencosim.strategies import risk
from gencosim.strategies.neutral import RiskNeutral
from gencosim.strategies.risk import RiskTerm
from gencosim.units import Pollutant
from gencosim.view import View

_TERMS = risk.CVaR | risk.DownsideRisk | risk.CEaR | risk.EmissionBudget


class _WithTerm(RiskNeutral):
    _term: ClassVar[type[_TERMS]]

    def _terms(self) -> Sequence[RiskTerm]:
        settings = {field.name: getattr(self, field.name) for field in fields(self._term)}
        return [self._term(**settings), *self.risk]


@dataclass(kw_only=True)
class CVaR(_WithTerm):
    """Maximize (1 - weight) E[profit] + weight CVaR, or keep CVaR above a floor."""

    _term = risk.CVaR

    alpha: float = risk.CVaR.alpha
    weight: float | None = None
    floor: float | None = None
    floor_share: float | None = None


@dataclass(kw_only=True)
class DownsideRisk(_WithTerm):
    """Maximize expected profit, with a cap on the expected shortfall from a target."""

    _term = risk.DownsideRisk

    target: float | None = None
    target_share: float | None = None
    max_risk: float | None = None
    max_risk_share: float | None = None

    def steps(self, view: View) -> pd.DataFrame:
        """Li and Shahidehpour's three solutions of a day, from which to choose `max_risk`."""
        chosen = self._plan(view)
        target = chosen.bids.promise["downside_target"]
        least = replace(self, target=target, target_share=None, max_risk=None, max_risk_share=None)
        plans = {
            "risk-neutral": replace(least, max_risk=1e15)._plan(view),
            "least risk": least._plan(view),
            "chosen": chosen,
        }
        rows = {
            step: (plan.outcome.expected_profit, plan.outcome.downside_risk(target), target)
            for step, plan in plans.items()
        }
        columns = ["expected_profit", "downside_risk", "target"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("step")


@dataclass(kw_only=True)
class CEaR(_WithTerm):
    """Maximize expected profit, with the daily emission limits hard (gamma = 0) or at risk."""

    _term = risk.CEaR

    gamma: float = risk.CEaR.gamma
    beta: float = risk.CEaR.beta
    pollutants: Sequence[Pollutant] | None = None


@dataclass(kw_only=True)
class EmissionBudget(_WithTerm):
    """Maximize expected profit under one emission limit for the whole backtest."""

    _term = risk.EmissionBudget

    pollutant: Pollutant | None = None
    total: float | None = None
