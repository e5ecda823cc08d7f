"""Costs that move with the date, in the bids and in the ledger. All prices are synthetic."""

import pandas as pd
import pytest
from fleets import made_prices
from scripted import at_cost, cents, company, markets, run, selling, settles, spells, unit

from gencosim import Allowances, BilateralContract, DataError, FuturesContract
from gencosim.market import read_series


def series(name, *values, first="2024-01-13", **options):
    """A value a day, each public when its day ends. The backtests start on the 15th."""
    dates = pd.date_range(first, periods=len(values))
    return read_series(pd.Series(values, dates, dtype=float), name=name, **options)


def asking(result, day=0, name="U"):
    """The steps above the floor, in the first period."""
    return result.days[day].bids.units[name].curves.steps(0)[1:]


def gas(**keys):
    return unit(**{"linear_cost": 3, "heat_rate": 2, "fuel": "gas"} | keys)


@pytest.mark.parametrize(("free", "bought"), [(0, 960), (600, 360), (1000, -40)])
def test_allowances_are_bought_beyond_the_free_ones_and_sold_below(free, bought):
    genco = company(unit(co2_t_per_mwh=0.4), co2=Allowances(price=75, free_t_per_day=free))
    result = run(genco, at_cost(), markets(80))
    # A free allowance could be sold, so it does not make the bid any cheaper.
    assert asking(result) == [(40 + 0.4 * 75, 50)]
    settles(result, co2_t=2400 * 0.4, co2_cost=75 * bought, profit=2400 * 40 - 75 * bought)


def test_co2_per_euro_follows_the_stated_cost_and_not_the_fuel_index():
    coal = unit(fixed_cost=500, co2_t_per_eur=0.02, fuel="coal", reference_fuel_price=100)
    genco = company(coal, co2=Allowances(price=15), fuel_prices={"coal": 150})
    result = run(genco, at_cost(), markets(90))
    stated = 24 * (500 + 100 * 40)
    settles(result, generation_cost=1.5 * stated, co2_t=0.02 * stated, co2_cost=15 * 2160)
    assert asking(result) == [(40 * 1.5 + 40 * 0.02 * 15, 50)]


def test_fuel_by_heat_rate():
    genco = company(gas(no_load_fuel_mw=15), fuel_prices={"gas": 30})
    result = run(genco, at_cost(), markets(spells((12, 62.99), (12, 63))))
    assert asking(result) == [(3 + 2 * 30, 50)]
    fuel = 24 * 15 + 2 * (12 * 50 + 12 * 100)
    settles(result, fuel_mwh=fuel, generation_cost=30 * fuel + 3 * 1800)


def test_fuel_by_heat_rate_curve():
    # It burns 120, 168 and 210 MW: 1.6 for each further MW, then 2.1.
    plant = gas(heat_rate=0, heat_rate_curve=[(50, 2.4), (80, 2.1), (100, 2.1)])
    genco = company(plant, fuel_prices={"gas": 30})
    assert asking(run(genco, at_cost(), markets(50))) == [(3 + 48, 30), (3 + 63, 20)]
    result = run(genco, selling(U=spells((12, 65), (12, 100))), markets(50))
    fuel = 12 * (120 + 15 * 1.6) + 12 * 210
    settles(result, fuel_mwh=fuel, generation_cost=30 * fuel + 3 * 12 * 165)


def test_bids_use_the_value_known_at_the_gate_and_the_ledger_that_known_at_midnight():
    genco = company(gas(co2_t_per_mwh=0.5), co2=Allowances(price="eua"))
    dated = {"gas": series("gas", 20, 30, 45, 999), "eua": series("eua", 60, 70, 80, 999)}
    result = run(genco, at_cost(), markets(200, 200, series=dated))
    # At noon on the 14th only the values of the 13th are out.
    assert [asking(result, day) for day in (0, 1)] == [[(3 + 40 + 30, 50)], [(3 + 60 + 35, 50)]]
    settles(result, 0, generation_cost=2400 * (3 + 60), co2_cost=1200 * 70)
    settles(result, 1, generation_cost=2400 * (3 + 90), co2_cost=1200 * 80)


@pytest.mark.parametrize(("delay_h", "bid_at", "settled_at"), [(12, 30, 30), (12.5, 20, 30)])
def test_a_value_published_at_the_gate_is_seen(delay_h, bid_at, settled_at):
    dated = {"gas": series("gas", 20, 30, 45, published_after_h=delay_h)}
    result = run(company(gas()), at_cost(), markets(200, series=dated))
    assert asking(result) == [(3 + 2 * bid_at, 50)]
    settles(result, generation_cost=2400 * (3 + 2 * settled_at))


def test_a_price_published_days_ahead_applies_to_its_own_day():
    dated = {"gas": series("gas", 20, 30, 45, 999, published_after_h=-72)}
    result = run(company(gas()), at_cost(), markets(200, series=dated))
    assert asking(result) == [(3 + 90, 50)]
    settles(result, generation_cost=2400 * (3 + 90))


def test_an_index_in_dollars_is_converted_at_the_rate_of_its_date():
    dollars_per_euro = series("usd", 1.25, 1.1, 9, invert=True)
    dated = {"coal": series("coal", 150, 165, 999, exchange_rate=dollars_per_euro)}
    genco = company(unit(fuel="coal", reference_fuel_price=100, startup_cost=70, initial_h=-5))
    result = run(genco, at_cost(), markets(200, series=dated))
    assert asking(result) == [(40 * 120 / 100, 50)]
    settles(result, generation_cost=2400 * 40 * 150 / 100, startup_cost=70)


@pytest.mark.parametrize(
    ("dated", "message"),
    [
        ({}, 'thermal "U": no price or series is named "gas"'),
        ({"gas": series("gas", 30, first="2024-01-14")}, "no value was published by 2024-01-14 12"),
        ({"gas": series("gas", 30, first="2024-01-08")}, "of 2024-01-08, too old for 2024-01-17"),
    ],
)
def test_a_missing_fuel_price_stops_the_run_before_any_bid(dated, message):
    strategy = at_cost()
    with pytest.raises(DataError, match=message):
        run(company(gas()), strategy, markets(50, 50, 50, series=dated))
    assert strategy.views == []


@pytest.mark.parametrize(
    ("first", "rates", "bids"),
    [
        ("2012-12-31", (0, 0.07), (40, 43.02)),  # 40 / 0.93 = 43.011, up to the cent
        ("2021-06-30", (0.07, 0), (43.02, 40)),
        ("2023-12-31", (0, 0.035), (40, 41.46)),  # 40 / 0.965 = 41.451
        ("2024-06-30", (0.0525, 0.07), (42.22, 43.02)),  # 40 / 0.9475 = 42.216
        # The cut of early 2026 applied backwards, and bidders learnt of it on 21 March.
        ("2026-03-21", (0.063, 0.063), (43.02, 42.69)),  # 40 / 0.937 = 42.689
    ],
)
def test_the_tax_follows_the_date_in_bids_and_ledger(first, rates, bids):
    result = run(company(), at_cost(), markets(60, 60, first=first, generation_tax=True))
    assert [asking(result, day) for day in (0, 1)] == [[(price, 50)] for price in bids]
    assert result.daily["tax"].tolist() == cents([2400 * 60 * rate for rate in rates])
    settles(result, profit=2400 * (60 * (1 - rates[0]) - 40))


def test_the_tax_is_on_spanish_plants_income_and_not_on_futures():
    contracts = [
        BilateralContract(name="B", mw=30, price=50),
        FuturesContract(name="F", mw=20, price=90, physical=False),
    ]
    genco = company(unit(), unit("P", zone="PT"), contracts=contracts)
    portugal = made_prices("2024-07-01", 60, zone="PT")
    prices = markets(60, first="2024-07-01", other_zones=portugal, generation_tax=True)
    result = run(genco, at_cost(), prices)
    assert result.days[0].series["bilateral_mw"][:, 0].tolist() == [30, 0]
    settles(result, tax=0.07 * 24 * (30 * 50 + 70 * 60))
    assert asking(result, name="P") == [(40, 50)]
