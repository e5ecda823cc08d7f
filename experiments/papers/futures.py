"""Corchero and Heredia's nine units: the share sold as futures, and the number of scenarios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gencosim.experiments.findings import Findings, Table
from gencosim.experiments.papers.cases import Case, Figures, flags_of, side_by_side
from gencosim.experiments.papers.charts import commitment_chart, draw_curve
from gencosim.experiments.papers.fleets import nine_units
from gencosim.experiments.papers.history import PastDays
from gencosim.market.arrays import Floats
from gencosim.market.prices import Prices
from gencosim.results import plots
from gencosim.strategies import RiskNeutral

_DAYS, _SCENARIOS, _USUAL_SHARE, _HOUR = 300, 75, 40, 12

# Table 3 and figure 6: by share, the benefit, and unit 1's price-accepting MW in hour 12.
_BY_SHARE = {5: (1823170, 160), 40: (1107110, 186), 75: (-2800460, 256)}
# Table 2: by number of scenarios, the benefit, and how far the decisions are from those at 150.
_BY_COUNT = {
    10: (1350830, 0.3350),
    20: (1085240, 0.2997),
    30: (1093900, 0.2913),
    40: (1081010, 0.1821),
    50: (1107110, 0.1764),
    75: (1087860, 0.0712),
    100: (1089280, 0.0712),
    150: (1084880, 0.0),
}


def _benefit(case: Case) -> float:
    """Expected profit without the futures' settlement, which the paper leaves out."""
    contracts, day = case.view.genco.futures, case.view.day
    income = sum(contract.price * float(contract.due_mw(day).sum()) for contract in contracts)
    return case.bids.promise["planned_profit"] - (income - case.futures_value)


def _first_stage(case: Case) -> Floats:
    return np.append(case.accepting_mw, [bid.mode for bid in case.bids.units.values()])


def _by_count(cases: Mapping[int, Case]) -> pd.DataFrame:
    fullest = _first_stage(cases[max(cases)])
    rows = {
        count: {
            "benefit_paper": _BY_COUNT[count][0],
            "benefit_ours": _benefit(case),
            "distance_paper": _BY_COUNT[count][1],
            "distance_ours": np.linalg.norm(_first_stage(case) - fullest) / np.linalg.norm(fullest),
        }
        for count, case in cases.items()
    }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("scenarios")


def _convergence(table: pd.DataFrame, synthetic: bool) -> Figure:
    figure, (left, right) = plots.new_figure(1, 2, synthetic=synthetic)
    drawn = {"ours": plots.look(0), "paper": plots.look(1)}
    for source, style in drawn.items():
        benefit = table[f"benefit_{source}"]
        off = 100 * (benefit - benefit.iloc[-1]) / abs(benefit.iloc[-1])
        left.plot(off, **style._asdict())
        right.plot(table[f"distance_{source}"], **style._asdict())
    plots.title(left, f"Expected benefit, % from that of {table.index[-1]} scenarios")
    plots.title(right, "Relative distance of the decisions from it")
    for axes in (left, right):
        axes.set_xlabel("Scenarios")
    plots.legend(figure, drawn)
    return figure


def _curves(cases: Mapping[str, Case], synthetic: bool) -> Figure:
    units = next(iter(cases.values())).view.genco.units
    figure, panels = plots.new_figure(3, 3, synthetic=synthetic, height=2.3)
    drawn = {name: plots.look(number)._replace(marker="") for number, name in enumerate(cases)}
    for axes, unit in zip(panels, units, strict=True):
        for name, case in cases.items():
            draw_curve(axes, case.bids.units[unit.name], _HOUR - 1, drawn[name])
        plots.title(axes, f"{unit.name}, hour {_HOUR} (EUR/MWh)")
        axes.set(xlim=(0, 1.03 * unit.capacity_mw), xlabel="MW")
        if not axes.patches:
            plots.say_instead(axes, "Off in every case")
    plots.legend(figure, drawn)
    return figure


def futures(prices: Prices | None, jobs: int | None) -> Findings:
    past = PastDays.of(prices, _DAYS)

    def solve(share: int, count: int) -> Case:
        return Case.solve(nine_units(share / 100), RiskNeutral(), past, count)

    shares = {f"{share} % futures": solve(share, _SCENARIOS) for share in _BY_SHARE}
    counts = {n: solve(_USUAL_SHARE, n) for n in _BY_COUNT if n <= len(past.prices)}
    benefit, accepting = zip(*_BY_SHARE.values(), strict=True)
    cases, by_count = shares.values(), _by_count(counts)
    figures: Figures = {
        "Benefit EUR": {"paper": benefit, "ours": [_benefit(case) for case in cases]},
        "Profit EUR": {"ours": [case.bids.promise["planned_profit"] for case in cases]},
        f"U1 price-accepting MW in hour {_HOUR}": {
            "paper": accepting,
            "ours": [case.accepting_mw[0, _HOUR - 1] for case in cases],
        },
        "Price-accepting MWh": {"ours": [case.accepting_mw.sum() for case in cases]},
    }
    return Findings(
        title="Physical futures and nine thermal units (Corchero and Heredia)",
        tables={
            "share": Table(
                "By the share of capacity sold as futures (table 3 and figure 6)",
                side_by_side([f"{share} %" for share in _BY_SHARE], figures),
                "Benefit is a day's expected profit without the futures' settlement.",
            ),
            "scenarios": Table(
                f"By the number of scenarios, at {_USUAL_SHARE} % (table 2)",
                by_count,
                "Distance is that of the commitment and price-accepting bids from the last row's.",
            ),
        },
        figures={
            "curves": _curves(shares, past.synthetic),
            "commitment": commitment_chart(shares, synthetic=past.synthetic),
            "scenarios": _convergence(by_count, past.synthetic),
        },
        notes=[past.describe(), *flags_of(shares)],
        synthetic=past.synthetic,
    )
