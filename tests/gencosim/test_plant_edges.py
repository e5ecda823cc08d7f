"""Plants at their edges: deratings with ramps, fuel behind reserve, and rounded figures."""

import json
import zipfile

import pandas as pd
import pytest
from scripted import DAY, at_cost, cents, column, flags, markets, run, selling, settles, spells

from gencosim import (
    BilateralContract,
    CombinedCycle,
    GenCo,
    InputError,
    Mode,
    Outage,
    ReserveOffer,
    StrategyError,
    ThermalUnit,
)
from gencosim.experiments.benchmark.fleets import pglib_unit
from gencosim.market import Curves, read_series
from gencosim.strategies import Hindsight


def plant(**keys):
    """10 to 100 MW at 30 EUR/MWh, and off."""
    return ThermalUnit(**{"name": "U", "min_mw": 10, "max_mw": 100, "linear_cost": 30} | keys)


def alone(*contracts, **keys):
    return GenCo(units=[plant(**keys)], contracts=contracts)


def fuelled(fuel_mwh, **keys):
    """It burns 2 MWh of fuel, at 10 EUR each, for a MWh."""
    burns = {"linear_cost": 0, "fuel": "coal", "heat_rate": 2, "max_fuel_mwh_per_day": fuel_mwh}
    return GenCo(units=[plant(**burns | keys)], fuel_prices={"coal": 10})


def best(genco, prices, profit, within=0.01):
    """Hindsight earns `profit`, as it planned, and delivers all that it sells."""
    result = run(genco, Hindsight(), prices)
    found = result.daily[["profit", "planned_profit", "imbalance_mwh"]].sum().tolist()
    assert found == pytest.approx([profit, profit, 0], abs=within)
    return result


def derated(first_h, last_h, mw):
    return Outage(
        start=f"{DAY} {first_h:02}:00",
        end=f"{DAY} {last_h:02}:00" if last_h < 24 else DAY,
        max_mw=mw,
    )


RAMPS = {"ramp_up_mw_per_h": 40, "ramp_down_mw_per_h": 40, "initial_h": 5, "initial_mw": 400}


@pytest.mark.parametrize(
    ("outages", "minutes", "mwh"),
    [
        ([(12, 24, 100)], 60, 12 * 400 + 12 * 100),
        ([(12, 24, 100)], 15, 12 * 400 + 12 * 100),
        ([(0, 24, 150)], 60, 24 * 150),
        ([(0, 24, 150.07)], 60, 24 * 150),
        ([(6, 12, 300), (12, 24, 120)], 60, 6 * 400 + 6 * 300 + 12 * 120),
        ([(6, 7, 300), (7, 8, 200), (8, 24, 100)], 15, 6 * 400 + 300 + 200 + 16 * 100),
        # Output drops at once, but has to ramp back.
        ([(10, 12, 280)], 60, 10 * 400 + 2 * 280 + 320 + 360 + 10 * 400),
    ],
)
def test_a_derating_cuts_output_whatever_the_ramp(outages, minutes, mwh):
    genco = alone(min_mw=100, max_mw=400, outages=[derated(*o) for o in outages], **RAMPS)
    prices = markets(90, minutes=minutes)
    best(genco, prices, 60 * mwh)
    assert run(genco, at_cost(), prices).daily["energy_mwh"][0] == cents(mwh)


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(("left_mw", "margin"), [(260, 260 * 60), (110, 110 * 50), (0, 0)])
def test_a_derated_combined_cycle_drops_to_the_mode_that_fits(left_mw, margin, minutes):
    modes = [
        Mode(min_mw=80, max_mw=120, linear_cost=40),
        Mode(min_mw=250, max_mw=400, linear_cost=30),
    ]
    unit = CombinedCycle(
        name="U", modes=modes, initial_mode=2, outages=[derated(12, 24, left_mw)], **RAMPS
    )
    best(GenCo(units=[unit]), markets(90, minutes=minutes), 12 * 400 * 60 + 12 * margin)


def test_a_combined_cycle_ramps_through_its_modes():
    modes = [
        Mode(min_mw=100, max_mw=120, linear_cost=40),
        Mode(min_mw=250, max_mw=350, linear_cost=30),
    ]
    unit = CombinedCycle(name="U", modes=modes, ramp_up_mw_per_h=30, initial_h=5)
    best(GenCo(units=[unit]), markets(100), 120 * 60 + (250 + 280 + 310 + 340 + 19 * 350) * 70)


CALLED = {"capacity": 10, "energy": 60, "activated": 1}


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("first", ["2018-05-15", "2024-05-15"])
def test_fuel_is_kept_for_reserve_whichever_market_closes_first(first, minutes):
    """Of fuel for 1,200 MWh, reserve takes 480 at 10 + 60 - 20, and intraday 720 at 55 - 20."""
    prices = markets(
        50, first=first, minutes=minutes, intraday=55, reserve=CALLED, imbalance_penalty=50
    )
    best(fuelled(2400, min_mw=0, reserve_mw=20), prices, 49_200)


def twenty_mw(view):
    return {"U": ReserveOffer(Curves.from_steps([[(0, 20)]] * view.day.periods))}


@pytest.mark.parametrize(
    ("fuel_mwh", "activated", "held_mwh"),
    [(480, 1, 0), (480, 0, 0), (520, 0, 480), (500, 0, 240), (600, 1, 60), (600, 0.5, 120)],
)
def test_reserve_is_held_only_with_fuel_for_a_full_call(fuel_mwh, activated, held_mwh):
    """The energy burns 480 MWh of fuel, and a call 40. Half calls leave 120, 100 ... 40 for five
    whole hours, then halve what is left."""
    prices = markets(15, reserve=CALLED | {"activated": activated}, reserve_penalty_share=1.5)
    result = run(fuelled(fuel_mwh, reserve_mw=20), selling(U=10, reserve=twenty_mw), prices)
    income = held_mwh * (10 + activated * 60)
    settles(result, reserve_income=income, reserve_penalty=15 * (480 - held_mwh), imbalance_mwh=0)
    assert not any("reserve_penalty_share" in note for note in result.notes)


def test_unheld_reserve_is_free_by_default_and_the_result_says_so():
    strategy = selling(U=10, reserve=twenty_mw)
    result = run(fuelled(480, reserve_mw=20), strategy, markets(15, reserve=CALLED))
    settles(result, profit=-1200, reserve_penalty=0)
    assert flags(result)[0][0] == "reserve_not_held"
    assert [note for note in result.notes if "reserve_penalty_share" in note and "1.5" in note]


@pytest.mark.parametrize("limit", [None, 1_000_000, 4800, 480])
def test_a_fuel_limit_does_not_forbid_buying_back(limit):
    """100 MW sold at 15, 90 bought back at 5 and 10 made at 20 earn 850 an hour."""
    best(fuelled(limit), markets(15, intraday=5), 20_400)


def test_called_reserve_ramps_too():
    """Output is 40, 70, then 100 MW. At most 5 MW of it are reserve, which earns 10 more."""
    genco = alone(initial_h=5, ramp_up_mw_per_h=30, reserve_mw=5)
    prices = markets(50, reserve=CALLED | {"energy": 50})
    day = run(genco, Hindsight(), prices).days[0].totals
    assert (day["planned_profit"], day["imbalance_mwh"]) == cents((day["profit"], 0))
    assert 2310 * 20 <= day["profit"] <= 2310 * 20 + 24 * 50 + 0.01


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize(
    "keys",
    [
        {"min_mw": 50.05},
        {"min_mw": 50.01, "initial_mw": 50.01, "shutdown_ramp_mw": 50.01},
        {"max_mw": 100.05, "initial_mw": 100.05, "shutdown_ramp_mw": 100.05},
        {"initial_mw": 33.33, "shutdown_ramp_mw": 33.33},
        {"min_mw": 50.04, "initial_mw": 50, "shutdown_ramp_mw": 50},
    ],
)
def test_limits_off_the_tick_do_not_hold_a_unit_on(keys, minutes):
    genco = alone(initial_h=5, ramp_up_mw_per_h=20.03, ramp_down_mw_per_h=20.03, **keys)
    best(genco, markets(10, minutes=minutes), 0)


def test_a_unit_off_the_tick_starts_on_time():
    genco = alone(min_mw=50.05, initial_h=5, min_down_h=6, ramp_down_mw_per_h=20)
    best(genco, markets(spells((6, 10), (18, 50))), 18 * 100 * 20)


def test_a_start_up_ramp_of_zero_loses_the_first_hour():
    best(alone(min_mw=0, startup_ramp_mw=0, shutdown_ramp_mw=0), markets(50), 46_000, within=2.01)


ROUNDED = [(mw, round(30.001 * mw, 2)) for mw in (10, 37, 64, 100)]


@pytest.mark.parametrize(
    ("keys", "note", "profit"),
    [
        ({"cost_curve": ROUNDED}, "made convex", 24 * (5000 - 3000.1)),
        ({"cost_curve": [(10.04, 301.2), (99.95, 2998.5)]}, "carried on", 48_000),
        ({"min_mw": 0.02, "max_mw": 0.05, "linear_cost": 30}, "never runs", 0),
        ({"min_mw": 0.02, "max_mw": 0.05, "linear_cost": 30, "initial_h": 3}, "never runs", 0),
        ({"min_mw": 7.03, "max_mw": 7.03, "linear_cost": 30}, "taken as 7", 24 * 7 * 20),
    ],
)
def test_rounded_figures_are_accepted_with_a_note(keys, note, profit):
    result = best(alone(**{"linear_cost": 0} | keys), markets(50), profit, within=0.25)
    assert [line for line in result.notes if line.startswith('thermal "U"') and note in line]


@pytest.mark.parametrize("curve", [[(10, 300), (50, 2000), (100, 3000)], [(10, 300), (90, 2700)]])
def test_a_curve_that_is_wrong_by_more_than_rounding_is_refused(curve):
    with pytest.raises(InputError, match="cost_curve"):
        plant(cost_curve=curve)


@pytest.mark.parametrize(("system", "count"), [("rts_gmlc", 73), ("ca", 610), ("ferc", 934)])
def test_the_pglib_uc_fleets_are_accepted_and_run(real, system, count):
    with zipfile.ZipFile(real / "data" / "files" / "pglib" / "pglib_uc.zip") as files:
        (name,) = (n for n in files.namelist() if n.startswith(system) and n.endswith(".json"))
        given = json.loads(files.read(name))["thermal_generators"]
    units = [pglib_unit(*named) for named in given.items()]
    assert len(units) == count
    sample = [unit for unit in units if unit.adjustments][:: count // 70][:12] + units[
        :: count // 12
    ]
    genco = GenCo(units=list({unit.name: unit for unit in sample}.values()))
    level = 0.04 if system == "ca" else 30
    day = run(genco, Hindsight(), markets(spells((8, 0), (16, 2 * level)))).days[0].totals
    assert day["energy_mwh"] > 0
    assert (day["planned_profit"], day["imbalance_mwh"]) == pytest.approx(
        (day["profit"], 0), abs=0.05
    )


def test_fuel_is_priced_at_the_quote_of_the_short_day():
    quotes = pd.Series([10.0, 10.0, 20.0, 30.0], pd.date_range("2024-03-29", "2024-04-01"))
    prices = markets(50, first="2024-04-01", series={"gas": read_series(quotes)})
    best(alone(linear_cost=0, fuel="gas", heat_rate=2), prices, 2400 * (50 - 40))


def test_a_must_run_unit_runs_at_a_loss_whenever_it_can():
    """It ends its time off at 02:00, and is out from 10:00 to 12:00, then off its 3 hours."""
    genco = alone(must_run=True, initial_h=-1, min_down_h=3, outages=[derated(10, 12, 0)])
    result = best(genco, markets(20), -19 * 10 * 10)
    modes = spells((2, 0), (8, 1), (3, 0), (11, 1))
    assert column(result, "mode") == column(run(genco, at_cost(0), markets(20)), "mode") == modes
    with pytest.raises(StrategyError, match=r'unit "U", period 3 .*must run'):
        run(genco, selling(), markets(20))


START = {"startup_fuel_mwh": 100, "startup_nox_kg": 7, "startup_cost": 500, "co2_t_per_mwh": 0.8}


@pytest.mark.parametrize(("keys", "tonnes"), [({}, 40), ({"startup_co2_t": 55}, 55)])
def test_a_start_burns_fuel_and_emits(keys, tonnes):
    """At full load, a MWh of fuel emits 0.4 t. Running costs 20 + 0.8 x 25."""
    genco = fuelled(None, **START | keys).replace(co2={"price": 25})
    result = best(genco, markets(50), 2400 * 10 - 500 - 1000 - 25 * tonnes)
    settles(result, startup_cost=1500, fuel_mwh=4900, co2_t=1920 + tonnes, nox_kg=7)
    best(genco, markets(41), 0)


def test_a_start_takes_its_fuel_out_of_the_days_limit():
    best(fuelled(2100, **START), markets(50), 1000 * 30 - 1500)


def test_a_contract_is_served_through_a_derating():
    sale = BilateralContract(name="B", mw=100, price=50)
    genco = alone(sale, min_mw=100, max_mw=400, outages=[derated(12, 24, 100)], **RAMPS)
    best(genco, markets(90), 2400 * 20 + 12 * 300 * 60)


@pytest.mark.parametrize("fuel_mwh", [333.3, 350.7, 411.1, 477.77, 523.45])
def test_fuel_that_runs_out_to_the_last_drop_stops_the_unit(fuel_mwh):
    """A slow ramp down burns the fuel before the unit can reach its minimum."""
    genco = fuelled(fuel_mwh, initial_h=5, initial_mw=100, ramp_down_mw_per_h=10, must_run=True)
    result = run(genco, selling(U=100), markets(50))
    assert fuel_mwh - 20 <= result.days[0].totals["fuel_mwh"] <= fuel_mwh + 0.01
    assert column(result, "mode")[-1] == 0
    assert any("it must run" in note for note in result.notes) == (fuel_mwh < 480)
