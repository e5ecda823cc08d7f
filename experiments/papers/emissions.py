"""The coal and gas fleet under emission limits: the CEaR paper, and the thesis with CO2."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from gencosim.experiments.findings import Findings, Table
from gencosim.experiments.papers.cases import Case, Figures, change, flags_of, side_by_side
from gencosim.experiments.papers.charts import commitment_chart
from gencosim.experiments.papers.fleets import coal_and_gas, thesis_fleet
from gencosim.experiments.papers.history import PastDays
from gencosim.genco import Allowances
from gencosim.market.prices import Prices
from gencosim.simulation.entry import day_view
from gencosim.strategies import CEaR, CVaR, RiskNeutral, risk, scenario_bound

_DAYS, _SCENARIOS = 1096, 50
_HARD = CEaR(gamma=0, beta=0)
# On some prices the bound takes minutes to prove; it is then flagged, with what is left open.
_AT_RISK = CEaR(gamma=0.3, beta=0.15, time_limit_s=40)

# Tables 6 and 7 of the paper: base, hard limit, CEaR.
_PAPER: dict[str, Sequence[float]] = {
    "so2_kg": (7182, 3900, 4075),
    "nox_kg": (12519, 6798, 7104),
    "profit": (469597, 454392, 455699),
}
_PAPER_MWH = {
    "T1": (4745.8, 776.0),
    "T2": (600.0, 600.0),
    "T3": (7083.0, 5604.3),
    "T4": (530.0, 620.0),
    "CC1": (8915.7, 9311.7),
    "CC2": (11190.8, 11430.7),
}
# Tables 8 and 9 of the thesis: the same three, then the full model.
_THESIS: dict[str, Sequence[float]] = {
    "co2_t": (1561, 832, 859, 796),
    "so2_kg": (8413, 3900, 4074, 3899),
    "nox_kg": (14665, 6798, 7101, 6797),
    "profit": (469663, 448766, 455451, 710828),
    "Bilateral income": (419122,) * 4,
    "Futures income": (374543,) * 4,
    "Market income": (691628, 482469, 494382, 395160),
    "Generation cost": (1011020, 823194, 828422, 741428),
    "Starts and stops": (4608, 4173, 4173, 4586),
    "CO2 income": (0, 0, 0, 268017),
}
_GASES = {"so2_kg": "SO2 kg", "nox_kg": "NOx kg"}
_TWICE = (
    '"Futures twice" counts as the paper does: the contracts\' whole income on top of selling '
    "the same energy in the market. It is for comparison, and is not money earned."
)


def _each(cases: Mapping[str, Case], figure: Callable[[Case], float] | str) -> list[float]:
    return [
        case.expected[figure] if isinstance(figure, str) else figure(case)
        for case in cases.values()
    ]


def _profits(cases: Mapping[str, Case], paper: Sequence[float]) -> Figures:
    sources = {
        "paper": paper,
        "ours": _each(cases, "profit"),
        "futures twice": _each(cases, lambda case: case.expected["profit"] + case.futures_value),
    }
    return {"Profit": sources, "Change %": {name: change(row) for name, row in sources.items()}}


def _incomes(cases: Mapping[str, Case]) -> dict[str, list[float]]:
    parts: dict[str, Callable[[Case], float] | str] = {
        "Bilateral income": "bilateral_income",
        "Futures income": "futures_settlement",
        "Market income": "market_income",
        "Generation cost": "generation_cost",
        "Starts and stops": lambda c: c.expected["startup_cost"] + c.expected["shutdown_cost"],
        "CO2 income": lambda c: -c.expected["co2_cost"],
    }
    return {name: _each(cases, figure) for name, figure in parts.items()}


def _energy(cases: Mapping[str, Case]) -> pd.DataFrame:
    columns = {}
    for number, name in enumerate(("base", "CEaR")):
        columns[f"{name}_paper"] = [mwh[number] for mwh in _PAPER_MWH.values()]
        columns[f"{name}_ours"] = (cases[name].bilateral_mw + cases[name].matched_mw).sum(axis=1)
    frame = pd.DataFrame(columns, pd.Index(_PAPER_MWH, name="unit"))
    frame.loc["all"] = frame.sum()
    return frame


def cear(prices: Prices | None, jobs: int | None) -> Findings:
    past, genco = PastDays.of(prices, _DAYS), coal_and_gas()
    cases, bounds = {"base": Case.solve(genco, RiskNeutral(), past, _SCENARIOS)}, {}
    for name, strategy in (("hard limit", _HARD), ("CEaR", _AT_RISK)):
        view = day_view(genco, strategy, day=past.next_day, scenarios=past.scenarios(_SCENARIOS))
        bounds[name] = bound = scenario_bound(strategy, view)
        view.flags.extend(bound.flags)
        cases[name] = Case(view, bound.bids["optimized curves"])
    emissions: Figures = {
        name: {
            "paper": _PAPER[key],
            "ours": _each(cases, key),
            # With no limit, bids at marginal cost are the published model's solution.
            "their model": [
                cases["base"].expected[key],
                *(bound.table[key].iloc[0] for bound in bounds.values()),
            ],
        }
        for key, name in _GASES.items()
    }
    incomes = {name: {"ours": row} for name, row in _incomes(cases).items() if any(row)}
    once_bid = pd.concat({name: bound.table for name, bound in bounds.items()}, names=["case"])
    return Findings(
        title="Emission limits and CEaR (Heredia, Cifuentes-Rubiano and Corchero)",
        tables={
            "emissions": Table(
                "Expected emissions a day (table 6); CEaR has gamma 0.3 and beta 0.15",
                side_by_side(list(cases), emissions),
                '"Ours" are the bids as submitted; "their model" is solved on our scenarios.',
            ),
            "income": Table(
                "Expected EUR a day (table 6)",
                side_by_side(list(cases), {**incomes, **_profits(cases, _PAPER["profit"])}),
                _TWICE,
            ),
            "energy": Table("Expected MWh a day (table 7)", _energy(cases)),
            "bound": Table(
                "The paper's scenario-by-scenario solution, and what happens once it is bid",
                once_bid,
                "The hard limit allows no breach, and CEaR a probability of 0.3.",
                ["expected_profit", "so2_kg", "so2_breach_probability"],
            ),
        },
        figures={"commitment": commitment_chart(cases, synthetic=past.synthetic)},
        notes=[past.describe(), *flags_of(cases)],
        synthetic=past.synthetic,
    )


def co2(prices: Prices | None, jobs: int | None) -> Findings:
    past, genco = PastDays.of(prices, _DAYS), thesis_fleet()
    strategies = {"base": RiskNeutral(), "hard limit": _HARD, "CEaR": _AT_RISK}
    cases = {name: Case.solve(genco, s, past, _SCENARIOS) for name, s in strategies.items()}
    # The thesis says "a day" of its CO2 figures, but its sums work only by the hour.
    trading = genco.replace(co2=Allowances(price=15.28, free_t_per_day=24 * 1527))
    # Its floor is 95 % of the CVaR with allowances but without limits.
    unlimited = Case.solve(trading, CVaR(weight=0), past, _SCENARIOS).bids.promise["planned_cvar"]
    floor = unlimited - 0.05 * abs(unlimited)
    full = CEaR(gamma=0.3, beta=0.15, risk=[risk.CVaR(alpha=0.95, floor=floor)])
    cases["full model"] = Case.solve(trading, full, past, _SCENARIOS)

    ours = {key: _each(cases, key) for key in _GASES}
    ours["co2_t"] = list(np.divide(_each(cases, "co2_t"), 24))
    names = {"co2_t": "CO2 t an hour", **_GASES}
    emissions = {name: {"paper": _THESIS[key], "ours": ours[key]} for key, name in names.items()}
    incomes = {name: {"paper": _THESIS[name], "ours": row} for name, row in _incomes(cases).items()}
    cvar = cases["full model"].bids.promise["planned_cvar"]
    return Findings(
        title="CO2 allowances, a CVaR floor and CEaR together (Cifuentes Rubiano)",
        tables={
            "emissions": Table(
                "Expected emissions a day (table 8); CEaR has gamma 0.3 and beta 0.15",
                side_by_side(list(cases), emissions),
                f"The full model's CVaR is {cvar:,.0f} EUR, for a floor of {floor:,.0f} (the "
                "thesis has a floor of 669,000).",
            ),
            "income": Table(
                "Expected EUR a day (table 9)",
                side_by_side(list(cases), {**incomes, **_profits(cases, _THESIS["profit"])}),
                f"Our futures settle by difference. {_TWICE}",
            ),
        },
        figures={"commitment": commitment_chart(cases, synthetic=past.synthetic)},
        notes=[past.describe(), *flags_of(cases)],
        synthetic=past.synthetic,
    )
