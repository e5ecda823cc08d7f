"""Planned and forced outages, and a day's fuel. All prices are synthetic."""

import datetime as dt

import numpy as np
import pytest
from oracle import audit
from scripted import (
    at_cost,
    column,
    company,
    flags,
    markets,
    run,
    selling,
    settles,
    spells,
    steps,
    unit,
)

from gencosim import BilateralContract, CombinedCycle, Mode, Outage, ReserveOffer
from gencosim.market import DeliveryDay
from gencosim.simulation import availability


@pytest.mark.parametrize(
    ("outage", "output"),
    [
        ({"start": "2024-01-16", "end": "2024-01-16"}, [(24, 100), (24, 0), (24, 100)]),
        ({"start": "2024-01-15 22:00", "end": "2024-01-16 03:00"}, [(22, 100), (5, 0), (45, 100)]),
        ({"start": "2024-01-15 10:30", "end": "2024-01-15 11:10"}, [(10, 100), (2, 0), (60, 100)]),
        (
            {"start": "2024-01-15 09:00Z", "end": "2024-01-15 10:00Z"},
            [(10, 100), (1, 0), (61, 100)],
        ),
        ({"start": "2024-01-01", "end": "2024-01-15", "max_mw": 70}, [(24, 70), (48, 100)]),
        ({"start": "2024-01-01", "end": "2024-01-15", "max_mw": 49}, [(24, 0), (48, 100)]),
    ],
)
def test_a_planned_outage_is_known_and_bid_around(outage, output):
    result = run(company(unit(outages=[outage])), at_cost(), markets(60, 60, 60))
    assert column(result, "output_mw") == spells(*output)
    assert result.flags.empty


def test_overlapping_deratings_leave_the_lower():
    outages = [
        Outage(start="2024-01-15 04:00", end="2024-01-15 06:00", max_mw=60),
        Outage(start="2024-01-15", end="2024-01-15", max_mw=80),
    ]
    result = run(company(unit(outages=outages)), at_cost(), markets(60))
    assert column(result, "output_mw") == spells((4, 80), (2, 60), (18, 80))


def test_an_outage_overrides_the_minimum_time_on_but_not_off():
    outage = Outage(start="2024-01-15 02:00", end="2024-01-15 03:00")
    keys = {"min_up_h": 8, "min_down_h": 4, "startup_cost": 500, "shutdown_cost": 70}
    result = run(company(unit(initial_h=1, outages=[outage], **keys)), at_cost(), markets(60))
    assert column(result, "mode") == spells((2, 1), (4, 0), (18, 1))
    settles(result, profit=20 * 100 * 20 - 70 - 500)


def test_a_derated_combined_cycle_drops_to_the_mode_that_fits():
    modes = [Mode(min_mw=50, max_mw=100), Mode(min_mw=120, max_mw=200, startup_cost=400)]
    outage = Outage(start="2024-01-15 10:00", end="2024-01-15 12:00", max_mw=110)
    cycle = CombinedCycle(name="U", modes=modes, initial_h=9, initial_mode=2, outages=[outage])
    result = run(company(cycle), at_cost(), markets(60))
    assert column(result, "output_mw") == spells((10, 200), (2, 100), (12, 200))
    settles(result, startup_cost=400, starts=0)


def test_a_contract_is_bought_in_during_a_planned_outage():
    plant = unit(outages=[Outage(start="2024-01-15 10:00", end="2024-01-15 13:00")])
    genco = company(plant, contracts=[BilateralContract(name="B", mw=30, price=55)])
    settles(run(genco, at_cost(), markets(60)), shortfall_mwh=90, shortfall_cost=90 * 80)


@pytest.fixture
def fail(monkeypatch):
    """Put one forced outage in place of the random ones."""

    def between(start, end):
        outage = Outage(start=start, end=end)

        def failures(name, rate, repair_h, seed, date):
            return (outage.span,) if date == outage.start.date() else ()

        monkeypatch.setattr(availability, "_failures", failures)
        return company(unit(forced_outage_rate=0.1, min_down_h=3, reserve_mw=20))

    return between


def test_a_failure_after_every_gate_is_imbalance(fail):
    genco = fail("2024-01-15 08:00", "2024-01-15 09:00")
    result = run(genco, at_cost(), markets(60, intraday=55, imbalance=(30, 85)))
    assert column(result, "output_mw") == spells((8, 100), (3, 0), (13, 100))
    assert column(result, "tripped") == spells((8, 0), (1, 1), (15, 0))
    settles(result, intraday_income=0, profit=2400 * 60 - 2100 * 40 - 300 * 85)


@pytest.mark.parametrize(
    ("start", "books"),
    [
        ("12:00", {"market_income": 1800 * 60, "intraday_income": 0, "imbalance_mwh": 0}),
        ("13:00", {"market_income": 2400 * 60, "intraday_income": -600 * 55, "imbalance_mwh": 0}),
        ("16:00", {"market_income": 2400 * 60, "intraday_income": 0, "imbalance_mwh": 600}),
    ],
    ids=["not bid", "bought back", "imbalance"],
)
def test_a_failure_on_the_eve_is_known_from_its_start(fail, start, books):
    genco = fail(f"2024-01-15 {start}", "2024-01-16 06:00")
    result = run(genco, at_cost(), markets(60, 60, intraday=55))
    assert column(result, "output_mw")[24:] == spells((6, 0), (18, 100))
    settles(result, 1, **books)


def test_a_late_failure_carries_the_minimum_time_off_into_a_day_already_bid(fail):
    genco = fail("2024-01-15 23:00", "2024-01-16 00:00")
    strategy = at_cost()
    result = run(genco, strategy, markets(60, 60))
    assert strategy.views[1].state["U"].mode == 1
    assert column(result, "mode")[22:27] == [1, 0, 0, 0, 1]
    settles(result, 1, imbalance_settlement=-200 * 70)
    assert audit(genco, result) == []


def test_reserve_that_a_failure_takes_away_is_not_paid(fail):
    genco = fail("2024-01-15 08:00", "2024-01-15 12:00")
    strategy = selling(reserve=lambda v: {"U": ReserveOffer(steps(v, (0, 20)))}, U=60)
    result = run(genco, strategy, markets(50, reserve={"capacity": 10, "activated": 0.5}))
    settles(result, reserve_income=20 * (20 * 10 + 10 * 50), imbalance_mwh=4 * 60)
    assert ("reserve_not_held", "80.0 MWh of reserve were not held or paid") in flags(result)


def test_every_strategy_meets_the_same_failures():
    def down(strategy, *others, seed=3, **dates):
        genco = company(*others, unit(forced_outage_rate=0.3, mean_repair_h=6))
        result = run(genco, strategy, markets(*[60] * 8), seed=seed, **dates)
        return [mode == 0 for mode in column(result, "mode")]

    usual = down(at_cost())
    assert any(usual) and not all(usual)
    assert down(at_cost(markup=100), unit("V", forced_outage_rate=0.5)) == usual
    assert down(at_cost(), start="2024-01-19") == usual[4 * 24 :]
    assert down(at_cost(), seed=4) != usual


@pytest.mark.parametrize(("rate", "repair_h"), [(0.05, 2), (0.3, 8)])
def test_the_time_lost_to_failures_is_the_forced_outage_rate(rate, repair_h):
    plant = unit(forced_outage_rate=rate, mean_repair_h=repair_h)
    days = [DeliveryDay(dt.date(2015, 1, 1) + dt.timedelta(n)) for n in range(2000)]
    mw = np.concatenate([availability.available_mw(plant, day, 0, day.end) for day in days])
    # Hours stay correlated for about one repair time each way.
    error = np.sqrt(rate * (1 - rate) * 2 * repair_h / mw.size)
    assert (mw == 0).mean() == pytest.approx(rate, abs=3 * error)


def fuelled(mwh, **keys):
    plant = unit(linear_cost=0, heat_rate=2, fuel="gas", max_fuel_mwh_per_day=mwh, **keys)
    return company(plant, fuel_prices={"gas": 20})


def test_fuel_for_minimum_output_is_set_aside_first_and_each_day_has_its_own():
    # The minimum takes 2,400 MWh. The other 640 raise six hours by 50 MW and one by 20.
    result = run(fuelled(3040), selling(U=100), markets(60, 60))
    assert column(result, "output_mw") == pytest.approx(spells((6, 100), (1, 70), (17, 50)) * 2)
    for day in (0, 1):
        settles(result, day, fuel_mwh=3040, imbalance_mwh=880)
        settles(result, day, profit=2400 * 60 - 880 * 70 - 3040 * 20)


def test_a_unit_stops_when_its_fuel_runs_out():
    result = run(fuelled(1150, no_load_fuel_mw=10), selling(U=50), markets(60))
    assert column(result, "mode") == spells((10, 1), (14, 0))
    assert column(result, "tripped") == spells((10, 0), (1, 1), (13, 0))
    settles(result, fuel_mwh=10 * 110, imbalance_mwh=14 * 50)


def test_energy_without_fuel_is_bought_back():
    result = run(fuelled(3040), selling(U=100), markets(60, intraday=58))
    settles(result, fuel_mwh=3040, imbalance_mwh=0, intraday_income=-880 * 58)
    assert flags(result) == []


def test_non_spinning_reserve_is_held_only_while_there_is_fuel_to_call():
    # A call for 40 MW burns 80 MWh an hour. The evening's run takes 400 of the 1,000.
    genco = fuelled(1000, min_mw=20, quick_start_mw=40)
    offered = spells((20, 40), (4, 0))
    strategy = selling(
        reserve=lambda v: {"U": ReserveOffer(non_spinning=steps(v, (0, offered)))},
        U=spells((20, 0), (4, 50)),
    )
    reserve = {"capacity": 9, "non_spinning": 5, "activated": 1}
    result = run(genco, strategy, markets(60, reserve=reserve))
    assert column(result, "quick_start_mw") == pytest.approx(spells((7, 40), (1, 20), (16, 0)))
    settles(result, fuel_mwh=1000, reserve_income=300 * (5 + 60), imbalance_mwh=0)
    assert flags(result) == [("reserve_not_held", "500.0 MWh of reserve were not held or paid")]
