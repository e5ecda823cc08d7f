"""Li and Shahidehpour's two worked examples. They need no market prices."""

from typing import get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gencosim.experiments.findings import Findings, Table
from gencosim.experiments.papers.cases import Case
from gencosim.genco import GenCo
from gencosim.market.prices import Prices
from gencosim.results import plots
from gencosim.scenarios import Scenarios
from gencosim.simulation.entry import day_view, submit
from gencosim.strategies import DownsideRisk, RiskNeutral, curve_from_pairs
from gencosim.strategies.pairs import CurveMethod
from gencosim.units import ThermalUnit

_UNIT = ThermalUnit(
    name="unit", min_mw=50, max_mw=100, linear_cost=20, min_up_h=1, min_down_h=1, initial_h=1
)
# Tables I and II: price, then MW and payoff.
_PAPER = {15: (50, -250), 18: (50, -100), 22: (100, 200), 24: (100, 400), 25: (100, 500)}
_PAPER_STEPS = {"risk-neutral": (150, 70), "least risk": (0, 0)}
# Figure 3's jump, and the points that figure 5 puts into it.
_PAIRS = (18.0, 60.0), (25.0, 100.0)
_PAPER_POINTS = (19.0, 70.0), (20.0, 80.0), (21.0, 90.0)


def _one_unit() -> tuple[pd.DataFrame, pd.DataFrame]:
    # The example is one hour. At a price of 0 in the others, the unit is off.
    prices = np.zeros((len(_PAPER), 24))
    prices[:, 0] = list(_PAPER)
    genco, strategy = GenCo(units=(_UNIT,)), DownsideRisk(target=0, max_risk=0)
    rows = {}
    view = day_view(genco, strategy, day="2007-01-01", scenarios=Scenarios(prices))
    bids = submit(RiskNeutral(), view)
    for path, (price, (mw, payoff)) in zip(prices, _PAPER.items(), strict=True):
        known = day_view(genco, strategy, day=view.day.date, scenarios=Scenarios(path))
        settled = Case(known, bids).expected
        rows[price] = mw, settled["energy_mwh"], payoff, settled["profit"]
    payoffs = pd.DataFrame.from_dict(
        rows, "index", columns=["mw_paper", "mw_ours", "payoff_paper", "payoff_ours"]
    )
    ours = strategy.steps(view)
    steps = {
        step: (mean, ours["expected_profit"][step], risk, ours["downside_risk"][step])
        for step, (mean, risk) in _PAPER_STEPS.items()
    }
    columns = ["payoff_paper", "payoff_ours", "risk_paper", "risk_ours"]
    by_step = pd.DataFrame.from_dict(steps, "index", columns=columns)
    return payoffs.rename_axis("price"), by_step.rename_axis("step")


def _curves() -> tuple[pd.DataFrame, Figure]:
    figure, panels = plots.new_figure(1, len(get_args(CurveMethod)), synthetic=False, sharey=True)
    figure.supxlabel("The paper's example; dots are its pairs", x=0.995, ha="right", fontsize=9)
    prices = np.arange(_PAIRS[0][0], _PAIRS[1][0] + 1)
    table = pd.DataFrame(index=pd.Index(prices, name="price"))
    points = np.array([*_PAIRS, *_PAPER_POINTS])
    table["paper"] = pd.Series(points[:, 1], points[:, 0])
    for axes, method in zip(panels, get_args(CurveMethod), strict=True):
        curve = curve_from_pairs(_PAIRS, lambda mw: 12 + 0.1 * mw, method)
        at, mw = np.array(curve).T
        table[method] = mw[np.searchsorted(at, prices, side="right") - 1]
        corners = [_PAIRS[0][1], *mw, mw[-1]], [at[0], *at, prices[-1] + 1]
        axes.step(*corners, where="pre", color=plots.COLOURS[0], lw=2)
        axes.plot(*np.array(_PAIRS).T[::-1], "o", color=plots.INK)
        axes.set_xlabel("MW")
        plots.title(axes, method)
    panels[0].set_ylabel("Price a MWh")
    return table, figure


def downside_risk(prices: Prices | None, jobs: int | None) -> Findings:
    (payoffs, steps), (curves, figure) = _one_unit(), _curves()
    return Findings(
        title="Downside risk and bid curves (Li and Shahidehpour)",
        tables={
            "payoffs": Table("One unit, five equally likely prices (tables I and II)", payoffs),
            "steps": Table(
                "Expected payoff, and downside risk at a target of 0",
                steps,
                "At zero risk the unit stays off.",
            ),
            "curves": Table(
                "MW sold at each price, between two pairs (figures 4 and 5)",
                curves,
                "Marginal cost is 12 + 0.1 MW. The paper's column is its method by quantity.",
            ),
        },
        figures={"curves": figure},
    )
