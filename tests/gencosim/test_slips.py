"""Each slip gets one warning, with its asset, key and cause; sound fleets get none."""

import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from fleets import iberian_fleet, made_prices
from made_results import RunsFrom, small_fleet, small_run

from gencosim import (
    Allowances,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    GenCo,
    InputError,
    Limits,
    Mode,
    ThermalUnit,
    backtest,
)
from gencosim.experiments import load_study
from gencosim.experiments.papers import fleets as papers
from gencosim.market import Markets, read_prices, read_series
from gencosim.market.synthetic import synthetic_markets
from gencosim.slips import slips, slips_after

ROOT = Path(__file__).parents[2]
SIZE = {"name": "U", "min_mw": 160, "max_mw": 400, "startup_cost": 9000}
GAS = ThermalUnit(**SIZE, fuel="gas", heat_rate=1.9, co2_t_per_mwh=0.37, nox_kg_per_mwh=0.2)
COAL = ThermalUnit(**SIZE, linear_cost=42, co2_t_per_mwh=0.95, so2_kg_per_mwh=0.8)
# Monday the 4th to Sunday the 10th.
WEEK = Markets(day_ahead=made_prices("2024-03-04", *[70] * 7))


def days_of(markets):
    return [day.day for day in markets.day_ahead]


def found(unit=GAS, markets=WEEK, days=None, **keys):
    priced = {"co2": Allowances(price=70), "fuel_prices": {"gas": 30} if unit.fuel else {}}
    return slips(GenCo(units=[unit], **priced | keys), markets, days or days_of(markets))


def assert_one(lines, *words):
    assert len(lines) == 1, lines
    assert [word for word in words if word not in lines[0]] == [], lines


def test_the_whole_line():
    assert found() == found(COAL) == []
    assert found(GAS.replace(heat_rate=0.55)) == [
        'thermal "U": heat_rate (0.55) is unlikely as MWh of fuel per MWh of output; is it an '
        "efficiency? Give 1 divided by it"
    ]


@pytest.mark.parametrize(
    ("unit", "key", "value", "cause"),
    [
        (GAS, "heat_rate", 55, "percent"),
        (GAS, "heat_rate", 6.5, "GJ/MWh"),
        (GAS, "heat_rate", 170, "volume"),
        (GAS, "heat_rate", 1650, "kcal/kWh"),
        (GAS, "heat_rate", 6500, "Btu/kWh"),
        (GAS.replace(no_load_fuel_mw=250), "heat_rate", 0.55, "efficiency"),
        (GAS, "heat_rate_curve", [(160, 0.45), (400, 0.55)], "efficiency"),
        (GAS, "heat_rate_curve", [(160, 7800), (400, 6500)], "Btu/kWh"),
        (GAS, "no_load_fuel_mw", 110_000, "kW"),
        (GAS, "co2_t_per_mwh", 350, "kg/MWh"),
        (GAS, "co2_t_per_mwh", 0.00037, "t/kWh"),
        (GAS, "co2_t_per_mwh", 0.202, "per MWh of fuel"),
        (COAL, "co2_t_per_eur", 0.95, "co2_t_per_mwh"),
        (COAL, "so2_kg_per_mwh", 780, "g/MWh"),
        (GAS, "nox_kg_per_mwh", 200, "g/MWh"),
        (GAS, "nox_kg_per_mwh", 0.0002, "t/MWh"),
        (GAS, "max_mw", 400_000, "kW"),
        (GAS, "min_mw", 0.4, "share"),
        (GAS, "reserve_mw", 0.1, "share"),
        (COAL, "linear_cost", 0.042, "EUR/kWh"),
        (COAL, "linear_cost", 4.2, "cent/kWh"),
        (COAL, "linear_cost", 0, "missing"),
        (COAL, "linear_cost", 4200, "cents"),
        (COAL, "fixed_cost", 8_000_000, "year"),
        (COAL, "quadratic_cost", 42, "linear_cost"),
        (COAL.replace(linear_cost=0), "cost_curve", [(160, 55), (400, 48)], "EUR/MWh"),
        (COAL.replace(linear_cost=0), "cost_curve", [(160, 45), (400, 52)], "EUR/MWh"),
        (GAS, "startup_cost", 60, "per MW"),
        (COAL, "startup_cost", 42, "per MW"),
        (GAS, "startup_cost", 2_500_000, "cents"),
        (GAS, "startup_cost_by_hours_off", [(720, 12_000)], "minutes"),
        (GAS, "min_up_h", 240, "minutes"),
        (GAS, "min_down_h", 90, "minutes"),
        (GAS, "ramp_up_mw_per_h", 12, "a minute"),
        (GAS, "ramp_down_mw_per_h", 0.5, "share"),
        (GAS, "forced_outage_rate", 0.95, "availability"),
        (GAS, "forced_outage_rate", 0.5, "percent"),
        # 400 MW burn 760 MWh an hour, and 160 MW burn 304.
        (GAS, "max_fuel_mwh_per_day", 12_000_000, "at most 19,000 MWh"),
        (GAS, "max_fuel_mwh_per_day", 12, "304 MWh"),
        (GAS, "outages", [{"start": "2023-03-05", "end": "2023-03-06"}], "year"),
        (GAS, "outages", [{"start": "2024-05-03", "end": "2024-06-03"}], "swapped"),
        (GAS, "outages", [{"start": "2024-03-05", "end": "2024-03-06", "max_mw": 0.5}], "share"),
        (GAS, "outages", [{"start": "2024-03-05", "end": "2024-03-06", "max_mw": 400}], "left"),
    ],
)
def test_a_slip_in_a_unit(unit, key, value, cause):
    assert_one(found(unit.replace(**{key: value})), f'thermal "U": {key} ', cause)


@pytest.mark.parametrize(
    "keys",
    [
        {"heat_rate": 1.15, "co2_t_per_mwh": 0.21},  # cogeneration, net of its heat
        {"heat_rate": 4.5, "co2_t_per_mwh": 1.3, "nox_kg_per_mwh": 15, "so2_kg_per_mwh": 30},
        {"min_mw": 0, "startup_cost": 0, "linear_cost": 3},
        {"min_up_h": 72, "min_down_h": 168, "ramp_up_mw_per_h": 60, "forced_outage_rate": 0.2},
        {"technology": "nuclear", "min_up_h": 720, "ramp_up_mw_per_h": 20},
        {"max_fuel_mwh_per_day": 9000},
        {"outages": [{"start": "2024-06-15", "end": "2024-06-30"}]},
    ],
)
def test_an_unusual_plant_is_no_slip(keys):
    assert found(GAS.replace(**keys)) == []


def test_a_combined_cycle_names_the_mode_or_the_plant():
    modes = [
        Mode(min_mw=90, max_mw=200, heat_rate=2.6),
        Mode(min_mw=200, max_mw=400, heat_rate=0.55),
    ]
    first, second = found(CombinedCycle(name="C", fuel="gas", modes=modes, co2_t_per_mwh=350))
    assert first.startswith('combined_cycle "C": co2_t_per_mwh (350) ')
    assert second.startswith('combined_cycle "C", mode 2: heat_rate (0.55) ')


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start": "2023-03-01", "end": "2023-03-31"}, ["start to end", "no day of the run"]),
        ({"start": "2024-03-11"}, ["start to end", "2024-03-04 to 2024-03-10"]),
        ({"start": "2024-03-09", "shape": "peak"}, ["shape", "Monday to Friday"]),
        ({"mw": [50] * 8 + [0] * 16, "shape": "peak"}, ["shape", "08:00"]),
        ({"mw": 2400}, ["mw (2,400)", "400 MW", "MWh of a day"]),
        ({"mw": 0.5}, ["mw", "share"]),
        ({"price": 0.065}, ["price", "EUR/kWh"]),
        ({"price": 6.5}, ["price", "cent/kWh"]),
        ({"price": 6500}, ["price", "cents"]),
    ],
)
@pytest.mark.parametrize("kind", [BilateralContract, FuturesContract])
def test_a_slip_in_a_contract(kind, keys, words):
    deal = kind(name="Q1", mw=100, price=65, end="2024-12-31")
    assert found(contracts=[deal, deal.replace(name="none", mw=0)]) == []
    assert_one(found(contracts=[deal.replace(**keys)]), f'{kind.kind} "Q1": ', *words)


def test_contracts_are_added_up_only_where_they_meet():
    early = BilateralContract(name="early", mw=300, price=65, end="2024-03-06")
    late = FuturesContract(name="late", mw=300, price=65, start="2024-03-07")
    assert found(contracts=[early, late]) == []
    overlapping = late.replace(start="2024-03-06")
    assert_one(found(contracts=[early, overlapping]), "600 on 2024-03-06", "overlap")
    assert found(contracts=[early, overlapping.replace(physical=False)]) == []


def test_futures_larger_than_their_own_units():
    deal = FuturesContract(name="F", mw=400, price=65, units=["T1"])
    genco = iberian_fleet().replace(contracts=[deal])
    assert_one(slips(genco, WEEK, days_of(WEEK)), 'futures "F": mw (400)', "350 MW of its units")


@pytest.mark.parametrize(
    ("unit", "keys", "words"),
    [
        # 400 MW emit 320 kg an hour; a contract of 200 MW forces 24 x 160.
        (COAL, {"limits": Limits(so2_kg_per_day=1_400_000)}, ["never bind", "8,000", "year"]),
        (COAL, {"limits": Limits(so2_kg_per_day=3.9)}, ["so2_kg_per_day (3.9)", "tonnes"]),
        (COAL, {"limits": Limits(nox_kg_per_day=900)}, ["nox_kg_per_day", "nox_kg_per_mwh"]),
        (
            COAL,
            {
                "limits": Limits(so2_kg_per_day=3800),
                "contracts": [BilateralContract(name="B", mw=200, price=65)],
            },
            ["cannot be met", "3,840"],
        ),
        (GAS, {"co2": None}, ["co2_t_per_mwh", "[co2]"]),
        (GAS.replace(co2_t_per_mwh=0), {}, ["co2: price", "co2_t_per_mwh"]),
        (GAS, {"co2": Allowances(price=0.07)}, ["co2: price", "per kg"]),
        (GAS, {"co2": Allowances(price=7000)}, ["co2: price", "cents"]),
        (GAS, {"co2": Allowances(price=70, free_t_per_day=500_000)}, ["free_t_per_day", "year"]),
        (GAS, {"fuel_prices": {"gas": 0.03}}, ["fuel_prices: gas (0.03)", "EUR/kWh"]),
        (GAS, {"fuel_prices": {"gas": 3}}, ["gas (3)", "cent/kWh"]),
        (GAS, {"fuel_prices": {"gas": 0}}, ["gas (0)", "missing"]),
        (GAS, {"fuel_prices": {"gas": 450}}, ["gas (450)", "1,000 m3"]),
        (GAS.replace(fuel="coal"), {"fuel_prices": {"coal": 110}}, ["coal (110)", "per tonne"]),
        (COAL, {"fuel_prices": {"coal": 15}}, ["coal is used by no unit"]),
        (
            COAL.replace(fuel="coal", reference_fuel_price=110),
            {"fuel_prices": {"coal": 15}},
            ["reference_fuel_price (110)", "different units"],
        ),
    ],
)
def test_a_slip_in_limits_fuel_or_co2(unit, keys, words):
    assert_one(found(unit, **keys), *words)


def test_co2_may_be_free_on_purpose():
    assert (
        found(co2=Allowances(price=0)) == found(co2=None, limits=Limits(co2_t_per_day=2000)) == []
    )


def test_one_gas_unit_without_a_co2_factor():
    units = [COAL, GAS.replace(name="G", co2_t_per_mwh=0)]
    genco = GenCo(units=units, co2=Allowances(price=70), fuel_prices={"gas": 30})
    assert_one(slips(genco, WEEK, days_of(WEEK)), 'thermal "G": co2_t_per_mwh is 0')


def test_a_series_is_judged_on_the_days_of_the_run():
    dates = pd.date_range("2024-01-01", "2024-03-10")
    for early, late, count in ((0.03, 30, 0), (30, 0.03, 1)):
        gas = read_series(pd.Series([early] * 55 + [late] * 15, dates), name="gas")
        lines = found(markets=WEEK.replace(series={"gas": gas}), fuel_prices={})
        assert [line[:18] for line in lines] == ["series: gas (0.03)"] * count


@pytest.fixture(scope="module")
def autumn():
    """Hours, then quarter-hours and a clock change."""
    return synthetic_markets("2025-09-20", "2025-10-28")


@pytest.mark.parametrize(("divisor", "unit"), [(10, "cent/kWh"), (1000, "EUR/kWh")])
def test_power_prices_in_another_unit(autumn, divisor, unit):
    days = tuple(replace(day, values=day.values / divisor) for day in autumn.day_ahead)
    markets = Markets(day_ahead=replace(autumn.day_ahead, days=days))
    assert_one(found(markets=markets), "market: day_ahead", f'unit = "{unit}"')


def test_the_markets_settings(autumn):
    able = GAS.replace(reserve_mw=40)
    assert found(able, autumn) == []
    assert_one(found(GAS, autumn), "market: reserve ", "reserve_mw")
    assert_one(found(able, autumn.replace(reserve_response_minutes=600)), "seconds")
    assert_one(found(able, autumn.replace(imbalance_penalty=0.1)), "imbalance_penalty", "share")


def test_a_day_to_bid_for_needs_no_prices():
    deal = BilateralContract(name="B", mw=200, price=65)
    bare = Markets(day_ahead=made_prices("2024-03-04"))
    assert found(markets=bare, days=days_of(WEEK)[:1], contracts=[deal], fuel_prices={}) == []


def test_a_slip_all_through_a_fleet_is_told_five_times():
    units = [GAS.replace(name=f"U{n}", heat_rate=6500 + n) for n in range(40)]
    genco = GenCo(units=units, co2=Allowances(price=70), fuel_prices={"gas": 30})
    lines = slips(genco, WEEK, days_of(WEEK))
    assert len(lines) == 5 and lines[-1].endswith("(35 more have the same warning)")


@pytest.mark.parametrize("path", ["experiments/cli/demo.toml", "examples/gas_fleet.toml"])
def test_no_false_alarm_on_our_studies(path):
    study = load_study(ROOT / path)
    days = [day.day for day in study.markets.day_ahead.between(study.start, study.end)]
    assert slips(study.genco, study.markets, days) == []


def test_no_false_alarm_on_the_papers_fleets():
    trading = Allowances(price=15.28, free_t_per_day=24 * 1527)
    for genco in (
        *(papers.coal_and_gas(), papers.thesis_fleet(), papers.thesis_fleet().replace(co2=trading)),
        *(papers.nine_units(0), papers.nine_units(0.4), papers.three_zones(50)),
    ):
        assert slips(genco, WEEK, days_of(WEEK)) == []


def test_no_false_alarm_in_any_week_of_real_prices(real):
    markets = Markets(day_ahead=read_prices(real / "data" / "day_ahead_hourly.csv", gaps="skip"))
    genco, days = iberian_fleet().replace(limits=Limits()), days_of(markets)
    assert len(days) > 3000
    assert [
        line for n in range(28, len(days), 7) for line in slips(genco, markets, days[n : n + 1])
    ] == []


def test_no_false_alarm_on_the_pglib_fleets(real):
    units = []
    with zipfile.ZipFile(real / "data" / "files" / "pglib" / "pglib_uc.zip") as files:
        for name in (name for name in files.namelist() if name.endswith(".json")):
            for given in json.loads(files.read(name))["thermal_generators"].values():
                (_, hot), *colder = [(start["lag"], start["cost"]) for start in given["startup"]]
                with suppress(InputError):
                    unit = ThermalUnit(
                        name=f"{name} {given['name']}",
                        min_mw=given["power_output_minimum"],
                        max_mw=given["power_output_maximum"],
                        cost_curve=[(p["mw"], p["cost"]) for p in given["piecewise_production"]],
                        startup_cost=hot,
                        startup_cost_by_hours_off=colder,
                        min_up_h=given["time_up_minimum"],
                        min_down_h=given["time_down_minimum"],
                        ramp_up_mw_per_h=given["ramp_up_limit"],
                        ramp_down_mw_per_h=given["ramp_down_limit"],
                    )
                    units.append(unit)
    assert len(units) > 1500
    assert slips(GenCo(units=units), WEEK, days_of(WEEK)) == []


def test_a_unit_that_never_ran():
    two = small_run("two", "2024-03-04", [50, 80], a=0, b=23)
    assert_one(slips_after(two), 'unit "c": never ran', "80 EUR/MWh", "heat_rate")
    assert slips_after(two, small_run("other", "2024-03-04", [50, 80], c=0)) == []
    assert slips_after(replace(two, days=())) == []


def test_contracts_that_were_not_covered():
    genco = small_fleet().replace(contracts=[BilateralContract(name="B", mw=250, price=65)])
    late = backtest(genco, RunsFrom(a=0, b=0, c=12), WEEK, start="2024-03-04", end="2024-03-05")
    assert_one(slips_after(late), "contracts: mw was not covered")


def test_bids_that_could_not_be_delivered():
    genco = GenCo(units=[GAS.replace(max_fuel_mwh_per_day=4000)], fuel_prices={"gas": 30})
    result = backtest(genco, RunsFrom(U=0), WEEK, start="2024-03-04", end="2024-03-04")
    assert_one(slips_after(result), "imbalance_mwh", "max_fuel_mwh_per_day")
