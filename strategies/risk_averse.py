"""`RiskNeutral` with one risk term built in. Each takes its term's settings, and more in `risk`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Annotated, ClassVar

import pandas as pd

from gencosim.market.spec import Number, within
from gencosim.strategies import risk
from gencosim.strategies.neutral import RiskNeutral
from gencosim.strategies.risk import RiskTerm
from gencosim.strategies.settings import (
    AtLeastZero,
    Eur,
    Fraction,
    UnderOne,
    settings,
)
from gencosim.units import Pollutant
from gencosim.view import View

_TERMS = risk.CVaR | risk.DownsideRisk | risk.CEaR | risk.EmissionBudget


class _WithTerm(RiskNeutral):
    _term: ClassVar[type[_TERMS]]

    def _terms(self) -> Sequence[RiskTerm]:
        given = {field.name: getattr(self, field.name) for field in fields(self._term)}
        return [self._term(**given), *self.risk]


@settings
class CVaR(_WithTerm):
    """Maximize (1 - weight) E[profit] + weight CVaR, or keep CVaR above a floor."""

    _term = risk.CVaR

    alpha: UnderOne = risk.CVaR.alpha
    weight: Fraction | None = None
    floor: Eur | None = None
    floor_share: Annotated[Number, within(most=1)] | None = None


@settings
class DownsideRisk(_WithTerm):
    """Maximize expected profit, with a cap on the expected shortfall from a target."""

    _term = risk.DownsideRisk

    target: Eur | None = None
    target_share: Eur | None = None
    max_risk: AtLeastZero | None = None
    max_risk_share: Fraction | None = None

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


@settings
class CEaR(_WithTerm):
    """Maximize expected profit, with the daily emission limits hard (gamma = 0) or at risk."""

    _term = risk.CEaR

    gamma: Fraction = risk.CEaR.gamma
    beta: AtLeastZero = risk.CEaR.beta
    pollutants: Sequence[Pollutant] | None = None


@settings
class EmissionBudget(_WithTerm):
    """Maximize expected profit under one emission limit for the whole backtest."""

    _term = risk.EmissionBudget

    pollutant: Pollutant | None = None
    total: AtLeastZero | None = None
