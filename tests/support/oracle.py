"""Second opinions, written from the rules alone: they call none of the package's arithmetic."""

from itertools import groupby

import numpy as np

from gencosim.scenarios import Scenarios

TOLERANCE = 1e-4


def hourly_cost(mode, mw):
    curve = np.interp(mw, *np.array(mode.cost_curve).T) if mode.cost_curve else 0
    return mode.fixed_cost + mode.linear_cost * mw + mode.quadratic_cost * mw**2 + curve


def on_scenarios(genco, day, bids, scenarios):
    """Profit, SO2 and NOx in each scenario, for bids made from the initial state."""
    prices, hours = scenarios.prices, day.period_h
    profit, so2, nox = np.zeros((3, len(prices)))
    for unit in genco.units:
        bid = bids.units[unit.name]
        before = (unit.initial_mode or 1) if unit.initial_h > 0 else 0
        for t, number in enumerate(bid.mode):
            profit -= unit.all_modes[number - 1].startup_cost * (number > before)
            profit -= unit.shutdown_cost * (before > 0 and number == 0)
            before = number
            if number:
                mode = unit.all_modes[number - 1]
                steps = bid.curves.steps(t)
                sold = sum((mw * (prices[:, t] >= p - 1e-9) for p, mw in steps), 0 * profit)
                output = sold + bid.bilateral_mw[t]
                profit += hours * (sold * prices[:, t] - hourly_cost(mode, output))
                so2 += hours * output * (mode.so2_kg_per_mwh or unit.so2_kg_per_mwh)
                nox += hours * output * (mode.nox_kg_per_mwh or unit.nox_kg_per_mwh)
    for contract in genco.bilaterals:
        profit += hours * contract.price * contract.due_mw(day).sum()
    for contract in genco.futures:
        profit += hours * (contract.price - prices) @ contract.due_mw(day)
    return profit, so2, nox


def cvar(profit, probability, alpha):
    """By Rockafellar and Uryasev's formula, whose optimum lies at one of the profits."""
    return max(v - probability @ np.maximum(v - profit, 0) / (1 - alpha) for v in profit)


def random_scenarios(rng, count, periods=24, level=45):
    shape = level + 15 * np.sin(np.linspace(0, 4 * np.pi, periods) + rng.uniform(0, 6))
    prices = shape + rng.normal(0, 12, (count, 1)) + rng.normal(0, 5, (count, periods))
    return Scenarios(prices.round(2), rng.dirichlet(np.full(count, 8.0)))


def audit(genco, result):
    """Every rule that the stitched schedule breaks. Trips excuse only the period they fall in."""
    frame = result.dispatch
    hours = np.concatenate([[day.day.period_h] * day.day.periods for day in result.days])
    faults = []
    for unit in genco.units:
        own = {key: values.to_numpy() for key, values in frame[frame.unit == unit.name].items()}
        faults += [f"{unit.name}: {fault}" for fault in _audit_unit(unit, own, hours)]
    for day in result.days:
        faults += [f"{day.day}: {fault}" for fault in _audit_day(genco, day)]
    return faults


def _audit_unit(unit, own, hours):
    first = (unit.initial_mode or 1) if unit.initial_h > 0 else 0
    start_mw = first and (unit.initial_mw or unit.all_modes[first - 1].min_mw)
    mode, mw = np.append(first, own["mode"]), np.append(start_mw, own["output_mw"])
    hours, tripped = np.append(abs(unit.initial_h), hours), np.append(0, own["tripped"])
    low = np.array([0, *(m.min_mw for m in unit.all_modes)])
    high = np.array([0, *(m.max_mw for m in unit.all_modes)])
    first_tick, last_tick = np.ceil(10 * low - 1e-6) / 10, np.floor(10 * high + 1e-6) / 10

    def spells(values):
        at = 0
        for value, run in groupby(values):
            end = at + len(list(run))
            if end < len(values) and not tripped[end]:
                yield value, hours[at:end].sum(), end
            at = end

    least = [unit.min_down_h, *(m.min_up_h for m in unit.all_modes)]
    for value, lasted, end in spells(mode):
        if lasted < least[value] - TOLERANCE:
            yield f"mode {value} lasted {lasted} h, until period {end}"
    for running, lasted, end in spells(mode > 0):
        if running and lasted < unit.min_up_h - TOLERANCE:
            yield f"the plant ran {lasted} h, until period {end}"
    for t in range(1, len(mode)):
        now, before, held = mode[t], mode[t - 1], own["reserve_held_mw"][t - 1]
        if mw[t] > high[now] + TOLERANCE or (mw[t] < low[now] - TOLERANCE and not tripped[t]):
            yield f"{mw[t]} MW in mode {now}, period {t}"
        uncalled = held - own["activated_mw"][t - 1]
        position = mw[t] - own["imbalance_mw"][t - 1]
        if held > (unit.reserve_mw if now else unit.quick_start_mw) + TOLERANCE:
            yield f"{held} MW of reserve, period {t}"
        if now and held and position + uncalled > high[now] + TOLERANCE:
            yield f"no headroom for reserve, period {t}"
        if now and held > (unit.ramp_up_mw_per_h or np.inf) / 6 + TOLERANCE:
            yield f"reserve beyond ten minutes of ramp, period {t}"
        if tripped[t]:
            continue
        if abs(now - before) > 1:
            yield f"a jump from mode {before} to {now}, period {t}"
        rise = (unit.ramp_up_mw_per_h or np.inf) * hours[t]
        fall = (unit.ramp_down_mw_per_h or np.inf) * hours[t]
        # A unit can always reach, or leave, the first tick of its range.
        if now > before:
            rise = max(
                rise if before else unit.startup_ramp_mw or rise,
                first_tick[now] - last_tick[before],
            )
        if now < before:
            fall = max(
                fall if now else unit.shutdown_ramp_mw or fall, first_tick[before] - last_tick[now]
            )
        if not -fall - TOLERANCE <= mw[t] - mw[t - 1] <= rise + TOLERANCE:
            yield f"a ramp from {mw[t - 1]} to {mw[t]} MW, period {t}"


def _audit_day(genco, result):
    day, series = result.day, result.series
    sold = sum(series[key] for key in ("bilateral_mw", "day_ahead_mw", "intraday_mw"))
    if not np.allclose(
        sold + series["activated_mw"] + series["imbalance_mw"], series["output_mw"], atol=1e-3
    ):
        yield "output is not what was sold plus the imbalance"
    if result.totals["shortfall_mwh"]:
        return
    due = sum(contract.due_mw(day) for contract in genco.bilaterals)
    if not np.allclose(series["bilateral_mw"].sum(axis=0), due):
        yield "bilateral contracts are not served"
    physical = [contract for contract in genco.futures if contract.physical]
    # Hall's condition: every group of futures is covered by the units that it allows.
    for bits in range(1, 2 ** len(physical)):
        group = [contract for n, contract in enumerate(physical) if bits >> n & 1]
        rows = [any(c.units is None or u.name in c.units for c in group) for u in genco.units]
        if (
            series["day_ahead_mw"][rows].sum(axis=0) < sum(c.due_mw(day) for c in group) - 1e-3
        ).any():
            yield f"futures {[contract.name for contract in group]} are not sold"
