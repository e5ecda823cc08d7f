"""What the company's volume cost it, or would have cost it had it moved the price."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gencosim.contracts import Contract, FuturesContract
from gencosim.experiments.comparison import Comparison
from gencosim.experiments.comparison.groups import column
from gencosim.experiments.report.tables import Table, make_table, number, percent
from gencosim.results.result import Result

Contracts = Callable[[str], Sequence[Contract]]
"""Those of a result, by its name."""

_SLOPE_PER_GW = 7.0
"""EUR/MWh: the mean of 68 hours of OMIE's curves, from 2024 and 2025."""
_LEAST_MOVE, _LEAST_SHARE = 1.0, 0.01
"""The price would move by so many EUR/MWh, and the profit by this share, for it to matter."""


def moves_price(result: Result) -> bool:
    return any(
        day.totals["impact_cost"] or (day.series["price"] != day.series["historical_price"]).any()
        for day in result.days
    )


def table(comparison: Comparison) -> Table:
    rows = {}
    for result in filter(moves_price, comparison.results.values()):
        mwh = historical = cleared = 0.0
        for day in result.days:
            sold = day.day.period_h * day.series["day_ahead_mw"]
            mwh += sold.sum()
            historical += (sold * day.series["historical_price"]).sum()
            cleared += (sold * day.series["price"]).sum()
        cost, profit = column(result, "impact_cost").sum(), column(result, "profit").sum()
        prices = np.array([historical, cleared]) / (mwh or np.nan)
        rows[result.name] = [mwh, *prices, profit + cost, cost, profit]
    before = "synthetic" if any(r.synthetic for r in comparison.results.values()) else "historical"
    prices_as = [f"{before.capitalize()} price", "Cleared price"]
    heads = ["MWh sold", *prices_as, f"Profit at {before} prices", "Own volume cost", "Profit"]
    frame = pd.DataFrame(rows.values(), pd.Index(rows, name="strategy"), columns=heads)
    formats = dict.fromkeys(prices_as, lambda price: number(price, 2))
    return make_table("Own volume (EUR, and EUR/MWh)", frame, formats=formats)


def likely_error(comparison: Comparison, contracts: Contracts | None) -> str | None:
    """For the best of the price takers, if its sales are large enough to move the price."""
    takers = [result for result in comparison.results.values() if result.days]
    if not takers or any(map(moves_price, takers)):
        return None
    result = max(takers, key=lambda r: (not r.hindsight, column(r, "profit").mean()))
    own = contracts(result.name) if contracts else ()
    futures = [contract for contract in own if isinstance(contract, FuturesContract)]
    mwh = moved = error = 0.0
    for day in result.days:
        sold = day.series["day_ahead_mw"].sum(axis=0)
        hedged = sum(contract.due_mw(day.day) for contract in futures)
        fall = _SLOPE_PER_GW * sold / 1000
        mwh += day.day.period_h * sold.sum()
        moved += day.day.period_h * fall @ sold
        error += day.day.period_h * fall @ np.maximum(sold - hedged, 0)
    profit = abs(column(result, "profit").sum())
    if not mwh or moved / mwh < _LEAST_MOVE or error <= _LEAST_SHARE * profit:
        return None
    others = column(result, "contract_settlement").any()
    unknown = others or (not futures and column(result, "futures_settlement").any())
    share = f", or {percent(error / profit, 0)}" if error < profit else ", more than all of it"
    return (
        f"This fleet is large enough to move the price, which is left out. At about "
        f'{_SLOPE_PER_GW:g} EUR/MWh per GW, the profit of "{result.name}" is too high by about '
        f"{number(float(f'{error:.2g}'))} EUR{share}{', before its hedges' * bool(unknown)}, "
        "if none of this was really sold then; add [market.impact] to allow for it."
    )
