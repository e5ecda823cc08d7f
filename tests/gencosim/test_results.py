"""A result's tables, by hand. Prices are synthetic."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scripted import Script, company, markets, offer, run, spells, unit

from gencosim import Bids, InputError, Limits, Result

NAN = float("nan")


def four_days(*promises, limits=None):
    """At 50, 60, 100 and 80 MW: profits of -12,000, 14,400, 48,000 and 1,920 EUR, and 1,200,
    1,440, 2,400 and 1,920 kg of SO2."""

    def bid(view):
        number = view.day_number
        if number == 1:
            for kind in ("time_limit", "fallback", "time_limit"):
                view.flag(kind, "as a test")
        promise = promises[number % len(promises)] if promises else {}
        return Bids({"U": offer(view, [50, 60, 100, 80][number])}, promise)

    limits = Limits(so2_kg_per_day=1440) if limits is None else limits
    genco = company(unit(so2_kg_per_mwh=1), unit("idle", initial_h=-9), limits=limits)
    return run(genco, Script(bid), markets(30, 50, 60, 41), name="plain")


def test_summary():
    assert four_days().summary().to_dict() == {
        "price_data": "synthetic",
        "hindsight": False,
        "days": 4,
        "profit": 52_320,
        "profit_per_day": 13_080,
        "energy_mwh": 6960,
        "so2_kg": 6960,
        "nox_kg": 0,
        "co2_t": 0,
        "starts": 0,
        "so2_breach_days": 2,  # A day at the limit is no breach.
        "flagged_days": 1,
        "skipped_days": 0,
    }


def test_daily_and_flags():
    result = four_days({"planned_profit": 7})
    daily = result.daily
    assert daily.columns[:3].tolist() == ["strategy", "day", "profit"]
    assert daily["day"].dt.day.tolist() == [15, 16, 17, 18]
    assert daily["profit"].tolist() == [-12_000, 14_400, 48_000, 1920]
    assert daily["planned_profit"].tolist() == [7] * 4
    assert daily["flags"].tolist() == ["", "fallback time_limit", "", ""]
    assert result.flags["kind"].tolist() == ["fallback", "time_limit"]
    daily["profit"] = 0
    assert result.daily["profit"].sum() == 52_320


def test_dispatch_has_a_row_for_each_period_and_unit():
    frame = four_days().dispatch
    assert frame["unit"].tolist() == ["U", "idle"] * 96
    assert frame["time"][50].isoformat() == "2024-01-16T01:00:00+01:00"
    rows = frame.loc[50:51, ["strategy", "mode", "output_mw", "price", "price_data"]]
    assert rows.values.tolist() == [
        ["plain", 1, 60, 50, "synthetic"],
        ["plain", 0, 0, 50, "synthetic"],
    ]


def test_the_submitted_bids_are_kept():
    firm = spells((1, 0), (23, 50))
    strategy = Script(lambda v: {"U": offer(v, firm, (41.37, np.divide(firm, 4)))})
    result = run(company(), strategy, markets(50))
    bids, day = result.bids("2024-01-15"), result.days[0].day
    steps = bids.steps_frame(day)
    assert steps[["price", "mw"]].values.tolist() == [[-500, 50], [41.37, 12.5]] * 23
    assert steps["time"].dt.hour.tolist()[:3] == [1, 1, 2]
    assert bids.schedule_frame(day)["mode"].tolist() == spells((1, 0), (23, 1))
    with pytest.raises(InputError, match="has no day 2024-01-16"):
        result.bids("2024-01-16")


def test_a_header_restores_the_result():
    result = four_days()
    result = replace(result, skipped=(result.days[0].day.date,), source="a.csv", hindsight=True)
    back = Result.from_header(json.loads(json.dumps(result.header())), result.days)
    assert back.summary().equals(result.summary()) and back.flags.equals(result.flags)
    assert back.source == "a.csv" and repr(back) == "Result('plain', 4 days, synthetic prices)"


def holds(result, rows):
    table = result.promises()
    assert table.columns.tolist() == ["promised", "planned", "realized"]
    assert table.index.tolist() == list(rows)
    np.testing.assert_allclose(table.to_numpy(), list(rows.values()))


def test_emission_promises():
    promise = {"so2_gamma": 0.3, "so2_beta": 0.15, "planned_so2_kg": 1400}
    plans = [
        {"planned_profit": profit, "planned_so2_breach_probability": p, "planned_so2_excess": kg}
        for profit, p, kg in [(10_000, 0.2, 40), (20_000, 0.3, 60)]
    ]
    # The last two days are 960 and 480 kg over the limit.
    rows = {
        "profit per day (EUR)": (NAN, 15_000, 13_080),
        "SO2 breach frequency, against gamma": (0.3, 0.25, 2 / 4),
        "SO2 mean excess, against gamma x beta x limit (kg)": (64.8, 50, 1440 / 4),
        "SO2 excess on breach days, against beta": (0.15, NAN, 720 / 1440),
        "SO2 in all, against the cumulative limit (kg)": (4 * 1440, 4 * 1400, 6960),
    }
    holds(four_days(*(promise | plan for plan in plans)), rows)


def test_profit_and_budget_promises():
    promise = {
        "cvar_alpha": 0.9,
        "cvar_floor": -9000,
        "planned_var": 2000,
        "downside_target": 5000,
        "max_risk": 3000,
        "planned_downside_risk": 2500,
        "so2_budget": 7000,
    }
    plans = [promise | {"planned_cvar": cvar} for cvar in (-4000, 77, 77, -1000)]
    # The first and the last day fall below the VaR, and below the target.
    rows = {
        "profit per day (EUR)": (NAN, NAN, 13_080),
        "share of days below the planned VaR": (0.1, NAN, 2 / 4),
        "tail profit on those days, against CVaR (EUR)": (-9000, -2500, (-12_000 + 1920) / 2),
        "downside risk (EUR)": (3000, 2500, (17_000 + 3080) / 4),
        "SO2 in all, against the cumulative limit (kg)": (7000, NAN, 6960),
    }
    holds(four_days(*plans, limits=Limits()), rows)


def test_limits_are_reported_for_a_strategy_that_promises_nothing():
    table = four_days(limits=Limits(so2_kg_per_day=0, nox_kg_per_day=5)).promises()
    assert table["planned"].isna().all()
    assert table["realized"].filter(like="breach frequency").tolist() == [1, 0]
    assert table["realized"].filter(like="mean excess").tolist() == [6960 / 4, 0]
