"""Menniti and others' three units: the frontiers of multi-stage, fixed-mix and greedy bids.

Their Italian prices were published only as pictures, so every market but the home zone's
day-ahead one is synthetic here.
"""

import datetime as dt

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gencosim.experiments.findings import Findings, Table
from gencosim.experiments.frontier import solve_each
from gencosim.experiments.frontier_plots import label_risk
from gencosim.experiments.papers.fleets import three_zones
from gencosim.experiments.papers.history import PastDays
from gencosim.market.arrays import Floats
from gencosim.market.calendar import DeliveryDay
from gencosim.market.markets import Markets, ReservePrices
from gencosim.market.prices import DayPrices, Prices
from gencosim.results import plots
from gencosim.simulation.entry import day_view
from gencosim.strategies import FixedMix, Greedy, MultiStage, risk
from gencosim.view import View

_DAYS, _SCENARIOS = 26, 10
"""A month without its Sundays. With ten ratios and three acceptances, the paper's 300 leaves."""
_STRATEGIES = {"multi-stage": MultiStage, "fixed-mix": FixedMix, "greedy": Greedy}

# Table 3: by kappa, expected profit and CVaR of the loss for each strategy.
PAPER = {
    0.0: ((621978, 51754.8), (282471.3, 64916.5), (208544.6, 44870.86)),
    0.1: ((621745.1, 39608.43), (282471.3, 39623.87), (208420.9, 28721.51)),
    0.2: ((621332.1, 37463.89), (282471.3, 39623.87), (208416.8, 28685.03)),
    0.3: ((621085.8, 36311.77), (282471.3, 39623.87), (208416, 28681.49)),
    0.5: ((620916, 35910.5), (282464.9, 39608.43), (208416, 28681.41)),
    1.0: ((613996.5, 27249.12), (282464.9, 39608.43), (207258.6, 27495.31)),
}
# The paper's: day-ahead prices were 2.27 % above intraday ones, and Sardinia was the dearer zone.
_INTRADAY_RATIO = 1 / 1.0227
# Ours: each zone's ratio to the home price, the ratios' spread, and the ancillary price.
_ZONE_RATIOS = {"North": 1.0, "Middle North": 1.02, "Sardinia": 1.06}
_SPREAD = 0.04
_ANCILLARY_RATIO = 1.8


def _view(past: PastDays) -> View:
    home, rng = past.hourly, np.random.default_rng(0)
    genco = three_zones(round(float(home.mean()), 2))
    days = [DeliveryDay(day.date) for day in past.prices]

    def series(values: Floats, zone: str = "North") -> Prices:
        rows = zip(days, values.round(2), strict=True)
        made = tuple(DayPrices(day, row[day.slots]) for day, row in rows)
        return Prices(made, zone, synthetic=True, skip_gaps=True)

    def near(values: Floats, ratio: float) -> Floats:
        return values * (ratio + _SPREAD * (ratio != 1) * rng.standard_normal(values.shape))

    zones = {zone: near(home, ratio) for zone, ratio in _ZONE_RATIOS.items()}
    first, *others = (series(values, zone) for zone, values in zones.items())
    # The paper's last market buys energy. All three units make it at one cost, so a payment for
    # capacity of the price less that cost is the same money.
    margin = _ANCILLARY_RATIO * home.mean(axis=0) - genco.units[0].all_modes[0].linear_cost
    markets = Markets(
        day_ahead=first,
        other_zones=tuple(others),
        intraday=tuple(series(near(v, _INTRADAY_RATIO), zone) for zone, v in zones.items()),
        reserve=ReservePrices(series(np.tile(np.maximum(margin, 0), (len(days), 1)))),
        reserve_pricing="pay-as-bid",
        # As in the paper, the markets take any volume, and the ancillary one closes last.
        intraday_max_mw=genco.capacity_mw,
        reserve_max_mw=genco.capacity_mw,
        intraday_gate=dt.time(15),
    )
    scenarios = past.scenarios(_SCENARIOS)
    return day_view(genco, MultiStage(), markets, day=past.next_day, scenarios=scenarios)


def _figure(table: pd.DataFrame) -> Figure:
    figure, (ours, paper) = plots.new_figure(1, 2, synthetic=True, height=4)
    drawn = {name: plots.look(number) for number, name in enumerate(_STRATEGIES)}
    for name, style in drawn.items():
        rows = table.loc[name]
        ours.plot(rows["cvar_ours"], rows["profit_ours"], **style._asdict())
        paper.plot(rows["loss_cvar_paper"], rows["profit_paper"], **style._asdict())
    label_risk(ours, "CVaR: mean profit of the worst 5 % (safer to the right)")
    label_risk(paper, "CVaR of the loss (safer to the right)")
    paper.invert_xaxis()
    plots.title(ours, "Expected profit (EUR a day): ours")
    plots.title(paper, "The paper's, on Italian prices")
    source = "Ours is on synthetic prices, not market data"
    figure.supxlabel(source, x=0.995, ha="right", fontsize=9, fontweight="bold")
    plots.legend(figure, drawn)
    return figure


def multi_market(prices: Prices | None, jobs: int | None) -> Findings:
    past = PastDays.of(prices, _DAYS)
    view = _view(past)
    points = [(name, kappa) for name in _STRATEGIES for kappa in PAPER]
    # E[profit] - kappa CVaR[loss] has the same maximum as our weighted mean.
    tasks = [
        (_STRATEGIES[name](tree="binned", risk=[risk.CVaR(weight=kappa / (1 + kappa))]), False)
        for name, kappa in points
    ]
    solved = dict(zip(points, solve_each(view, tasks, jobs, None), strict=True))
    rows = []
    for name, kappa in points:
        # The solver stops within a gap, so another kappa's bids may serve this one better.
        own = [solved[name, other] for other in (kappa, *PAPER)]
        _, _, best = max(
            (row["expected_profit"] + kappa * row["cvar"], -at, row) for at, row in enumerate(own)
        )
        profit, loss = PAPER[kappa][list(_STRATEGIES).index(name)]
        rows.append((profit, best["expected_profit"], loss, best["cvar"]))
    table = pd.DataFrame(
        rows,
        pd.MultiIndex.from_tuples(points, names=["strategy", "kappa"]),
        ["profit_paper", "profit_ours", "loss_cvar_paper", "cvar_ours"],
    )
    flags = [
        f"Flag in {n}, kappa {k:g}: {r['flags']}" for (n, k), r in solved.items() if r["flags"]
    ]
    others = "Two of the three zones, and the intraday and ancillary markets, are always synthetic."
    return Findings(
        title="Multi-stage, fixed-mix and greedy bids in three markets (Menniti and others)",
        tables={
            "frontiers": Table(
                "Expected profit and CVaR in EUR a day, by risk aversion (table 3)",
                table,
                "Our CVaR is the mean profit of the worst 5 %, so more is safer. The paper's is a "
                "loss, so less is. Where a strategy's rule leaves no risk to trade, its frontier "
                "is one point.",
            )
        },
        figures={"frontiers": _figure(table)},
        notes=[past.describe(), others, *flags],
        synthetic=True,
    )
