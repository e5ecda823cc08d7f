"""The day's tables and sentences, as plain text that the template escapes."""

from collections.abc import Mapping, Sequence

import numpy as np

from gencosim.experiments.explain import bounds, figures
from gencosim.experiments.explain.case import Case, UnitDay
from gencosim.experiments.report.tables import Table, account_name, ledger_name, number, percent
from gencosim.market.arrays import Floats
from gencosim.market.orders import Blocks, MinimumIncome, Scalable
from gencosim.market.readers.words import counted
from gencosim.results.records import FAN
from gencosim.simulation.ledger import COSTS, INCOMES

_VOLUMES = {
    "bilateral_mw": "Bilateral",
    "day_ahead_mw": "Matched",
    "intraday_mw": "Intraday",
    "reserve_held_mw": "Reserve held",
    "activated_mw": "Reserve called",
    "quick_start_mw": "Quick start",
    "output_mw": "Output",
    "imbalance_mw": "Imbalance",
}


def _table(
    caption: str, text: Mapping[str, Sequence[str]], figures: Mapping[str, Sequence[str]]
) -> Table:
    """The first text column, then the figures, then the other text."""
    first, *rest = text
    columns = {first: text[first], **figures, **{head: text[head] for head in rest}}
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(caption, list(columns), rows, [head in text for head in columns])


def _cells(values: Floats | Sequence[float], decimals: int = 1) -> list[str]:
    return [number(value, decimals) for value in values]


def _volumes(case: Case) -> dict[str, str]:
    """Those that the day has."""
    kept = ("day_ahead_mw", "output_mw")
    return {k: v for k, v in _VOLUMES.items() if k in kept or case.record.series[k].any()}


def summary(case: Case) -> list[str]:
    totals, own = case.record.totals, case.units[0]
    planned = totals.get("planned_profit")
    ran = sum(bool(unit["mode"].any()) for unit in case.units)
    lines = [
        f"The day's profit was {number(totals['profit'])} EUR"
        + ("." if planned is None else f"; the strategy had planned {number(planned)} EUR.")
        + f" {ran} of {counted(len(case.units), 'unit')} ran, and made "
        f"{number(totals['energy_mwh'])} MWh."
    ]
    price, where = own["historical_price"], f" for {own.name}" * (len(figures.zones(case)) > 1)
    line = f"The {own.source} price{where} averaged {number(price.mean(), 2)} EUR/MWh"
    if len(fan := case.record.fan):
        inside = ((fan[1] <= price) & (price <= fan[-2])).sum()
        line += (
            f", against {number(fan[len(fan) // 2].mean(), 2)} for the scenarios' median. It lay "
            f"within their middle 90\u00a0% in {inside} of {price.size} periods"
        )
    lines.append(f"{line}.")
    if cost := totals["impact_cost"]:
        lines.append(
            f"The company's own volume moved the mean price to {number(own['price'].mean(), 2)} "
            f"EUR/MWh, which {'cost' if cost > 0 else 'gained'} it {number(abs(cost))} EUR."
        )
    if case.result.hindsight:
        lines.append("This strategy saw the day's prices before it bid: it is a yardstick.")
    return lines


def prices(case: Case) -> Table:
    columns, shown = {}, figures.zones(case)
    for own in shown:
        where = f", {own.name}" * (len(shown) > 1)
        columns[f"{own.source.capitalize()}{where}"] = _cells(own["historical_price"], 2)
        if (own["price"] != own["historical_price"]).any():
            columns[f"Cleared{where}"] = _cells(own["price"], 2)
    names = {0.0: "Lowest scenario", 0.5: "Median", 1.0: "Highest"}
    for share, values in zip(FAN, case.record.fan, strict=False):
        columns[names.get(share, f"{100 * share:g}\u00a0%")] = _cells(values, 2)
    times = bounds.clock(case.record.day)[:-1]
    return _table("Prices by period (EUR/MWh)", {"Time": times}, columns)


def ledger(case: Case) -> Table:
    totals = case.record.totals
    signed = {key: totals[key] * (1 if key in INCOMES else -1) for key in (*INCOMES, *COSTS)}
    parts = {ledger_name(key): eur for key, eur in signed.items() if eur}
    parts["Profit"] = totals["profit"]
    return _table("Parts of profit", {"Part": list(parts)}, {"EUR": _cells([*parts.values()], 2)})


def accounts(case: Case) -> Table:
    rows = [row for row in case.record.accounts if row.kind != "other" or row.profit]
    names = list(map(account_name, rows))
    eur = [row.profit for row in rows]
    if rows:
        names, eur = [*names, "Profit"], [*eur, case.record.totals["profit"]]
    return _table("Profit by unit and contract", {"Account": names}, {"EUR": _cells(eur, 2)})


def outcome(own: UnitDay) -> str:
    """The kind of its order, and what became of it."""
    order = own.bid.order
    if not own.offered_mw.any():
        return "no offer"
    if isinstance(order, Blocks):
        taken = [str(n) for n, share in enumerate(own.accepted, 1) if share]
        return f"{order.kind}: {'block ' + ', '.join(taken) if taken else 'no block'} accepted"
    if order.parts:
        return f"{order.kind}: {'accepted' if any(own.accepted) else 'rejected'}"
    return f"{order.kind}: {'matched' if own['day_ahead_mw'].any() else 'nothing matched'}"


def fleet(case: Case) -> Table:
    units = case.units
    columns = {"Offered": _cells([own.mwh(own.offered_mw) for own in units])}
    for key, head in _volumes(case).items():
        columns[head] = _cells([own.mwh(own[key]) for own in units])
    text = {"Unit": [own.name for own in units], "Order": list(map(outcome, units))}
    return _table("Each unit's day (MWh)", text, columns)


def day_limits(case: Case) -> Table:
    rows = [list(row) for row in bounds.of_the_day(case)]
    return Table("For the whole day", ["Limit", "Status", "Level", "Bound"], rows, [True] * 4)


def unit_limits(own: UnitDay) -> list[str]:
    day = own.record.day
    return [f"{name}: {bounds.spans(day, when)}" for name, when in bounds.by_period(own).items()]


def _pays(own: UnitDay) -> bool:
    """Whether a price taker's order would have been accepted, other than by a tie."""
    return bool(own.bid.order.clear(own.bid.curves, own["price"], own.record.day, 0).accepted.any())


def story(own: UnitDay) -> list[str]:
    state, order, day = own.record.opening[own.row], own.bid.order, own.record.day
    began = f"on for {state.on_h:,g} h, at {state.output_mw:,g} MW" if state.mode else "off"
    began += f" for {state.mode_h:,g} h" * (not state.mode)
    ran = f"ran {bounds.spans(day, own['mode'] > 0)}" if own["mode"].any() else "did not run"
    lines = [f"It had been {began}, and {ran}."]
    if isinstance(order, MinimumIncome | Scalable):
        terms = f"{number(order.fixed_term)} EUR"
        if isinstance(order, MinimumIncome):
            terms += f" plus {number(order.variable_term, 2)} EUR/MWh"
        else:
            terms += " beyond its steps' own prices"
        mw = order.sold(own.bid.curves, np.ones(1), own["price"], day, 1.0)
        spare = float(order.surplus(own.bid.curves, own["price"], mw, day)[0])
        verdict = f"{number(abs(spare))} EUR {'more' if spare >= 0 else 'less'} than that"
        lines.append(
            f"Its order asked for {terms}. At the cleared prices "
            + (f"it stood to earn {verdict}." if mw.any() else "none of its steps was reached.")
        )
        if stop := getattr(order, "scheduled_stop_periods", 0):
            lines.append(f"A scheduled stop kept its first step in the first {stop} periods.")
    if order.parts and not any(own.accepted) and _pays(own):
        lines.append(
            "It was rejected although these prices would have paid it: they are the prices "
            "without it, and its own sale would have lowered them."
        )
    if order.gradient:
        up, down = (f"{value:g}" if value else "any" for value in order.gradient)
        lines.append(f"Its load gradient was {up} MW a minute up, and {down} down.")
    return lines


def blocks(own: UnitDay) -> Table:
    order, day = own.bid.order, own.record.day
    if not isinstance(order, Blocks):
        return Table("Blocks", [], [], [])
    mwh = order.block_mw.sum(axis=1) * day.period_h
    columns = {
        "MWh": _cells(mwh),
        "Asked": _cells([block.price for block in order.blocks], 2),
        "Market's mean": _cells(order.block_mw @ own["price"] * day.period_h / mwh, 2),
        "Least share": list(map(percent, order.min_ratios)),
        "Accepted": list(map(percent, own.accepted)),
    }
    text = {
        "Block": [str(n) for n in range(1, order.parts + 1)],
        "When": [bounds.spans(day, mw > 0) for mw in order.block_mw],
    }
    return _table("Blocks (EUR/MWh)" + ", of which one at most" * order.exclusive, text, columns)


def periods(case: Case, own: UnitDay) -> Table:
    curves, order, day = own.bid.curves, own.bid.order, own.record.day
    columns = {"Price": _cells(own["price"], 2), "Mode": _cells(own["mode"], 0)}
    columns["Offered"] = _cells(own.offered_mw)
    if isinstance(order, Scalable):
        columns["Minimum volume"] = _cells(order.least_mw(day.periods))
    columns |= {head: _cells(own[key]) for key, head in _volumes(case).items()}
    steps = [
        "; ".join(f"{number(mw, 1)} at {number(p, 2)}" for p, mw in zip(*row, strict=True) if mw)
        for row in zip(curves.prices, curves.mw, strict=True)
    ]
    text = {"Time": bounds.clock(day)[:-1], "Steps (MW at EUR/MWh)": steps}
    return _table("Bids and delivery by period (MW)", text, columns)
