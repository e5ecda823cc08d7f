"""Clock changes and quarter-hours, on synthetic prices."""

import numpy as np
import pytest
from fleets import made_prices
from oracle import audit
from scripted import at_cost, column, company, markets, run, selling, settles, spells, unit

from gencosim import Allowances, BilateralContract, FuturesContract
from gencosim.market import Markets, Prices


@pytest.mark.parametrize(
    ("first", "minutes", "periods", "hours", "hours_at_two"),
    [
        ("2024-03-31", 60, 23, 23, 0),
        ("2024-10-27", 60, 25, 25, 2),
        ("2026-03-29", 15, 92, 23, 0),
        ("2025-10-02", 15, 96, 24, 1),
        ("2025-10-26", 15, 100, 25, 2),
    ],
)
def test_money_and_energy_follow_the_hours_of_the_day(first, minutes, periods, hours, hours_at_two):
    plant = unit(fixed_cost=100, startup_cost=500, initial_h=-5, co2_t_per_mwh=0.5)
    contracts = [
        BilateralContract(name="at two", mw=spells((2, 0), (1, 20), (21, 0)), price=80),
        FuturesContract(name="base", mw=10, price=65),
    ]
    genco = company(plant, contracts=contracts, co2=Allowances(price=10, free_t_per_day=200))
    result = run(genco, at_cost(), markets(60, first=first, minutes=minutes))
    # An hour earns 100 x (60 - 40) - 100 fixed + 10 x 5 on the futures - 500 for CO2.
    settles(
        result,
        energy_mwh=100 * hours,
        bilateral_income=20 * 80 * hours_at_two,
        profit=1450 * hours + 20 * (80 - 60) * hours_at_two - 500 + 200 * 10,
    )
    times = result.dispatch["time"]
    assert len(times) == periods and times.is_unique
    assert (times.dt.hour == 2).sum() == hours_at_two * 60 / minutes
    assert result.days[0].closing[0].on_h == hours


def test_each_quarter_hour_clears_at_its_own_price():
    prices = markets(np.tile([30, 50, 70, 10], 24), first="2025-10-02", minutes=15)
    result = run(company(), at_cost(), prices)
    assert column(result, "output_mw") == [50, 100, 100, 50] * 24
    settles(result, profit=24 * (50 * -10 + 100 * 10 + 100 * 30 + 50 * -30) / 4)


def changeover(price):
    days = made_prices("2025-09-30", price).days + made_prices("2025-10-01", price, minutes=15).days
    return Markets(day_ahead=Prices(days, synthetic=True))


def test_a_minimum_time_begun_in_hours_ends_in_quarter_hours():
    genco = company(unit(min_up_h=3.5, initial_h=-9))
    result = run(genco, at_cost(spells((22, 0), (2, 1)), 0), changeover(60))
    assert column(result, "mode") == spells((22, 0), (2 + 6, 1), (90, 0))
    assert result.daily["profit"].tolist() == [2 * 100 * 20, 1.5 * 100 * 20]
    assert audit(genco, result) == []


def test_hours_off_add_up_across_the_changeover():
    genco = company(unit(startup_cost=100, startup_cost_by_hours_off=[(3, 700)]))
    for quarters_off, cost in [(3, 100), (4, 700)]:
        second = spells((quarters_off, 0), (96 - quarters_off, 1))
        result = run(genco, at_cost(spells((22, 1), (2, 0)), second), changeover(60))
        settles(result, 1, startup_cost=cost)


def test_a_ramp_is_per_hour_whatever_the_period():
    prices = markets(60, first="2025-10-02", minutes=15)
    result = run(company(unit(ramp_up_mw_per_h=40)), selling(U=100), prices)
    assert column(result, "output_mw")[:6] == [60, 70, 80, 90, 100, 100]
    settles(result, imbalance_mwh=(40 + 30 + 20 + 10) / 4, imbalance_settlement=-25 * 70)
