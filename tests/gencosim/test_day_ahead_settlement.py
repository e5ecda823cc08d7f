"""Day-ahead days on synthetic prices, settled by hand."""

import numpy as np
import pytest
from fleets import made_prices
from scripted import (
    DAY,
    Script,
    at_cost,
    column,
    company,
    flags,
    markets,
    offer,
    run,
    selling,
    settles,
    spells,
    unit,
)

from gencosim import BilateralContract, CombinedCycle, FuturesContract, Mode


def test_a_whole_day_to_the_cent():
    coal = unit(
        "coal",
        min_mw=100,
        max_mw=300,
        fixed_cost=150,
        linear_cost=30,
        quadratic_cost=0.01,
        so2_kg_per_mwh=0.5,
        nox_kg_per_mwh=1.25,
    )
    cycle = CombinedCycle(
        name="cycle",
        shutdown_cost=300,
        modes=[
            Mode(min_mw=80, max_mw=200, linear_cost=50, startup_cost=800, co2_t_per_mwh=0.5),
            Mode(min_mw=150, max_mw=400, linear_cost=35, startup_cost=400, co2_t_per_mwh=0.35),
        ],
    )
    contracts = [
        BilateralContract(name="factory", mw=60, price=45.5),
        FuturesContract(name="physical", mw=40, price=48, units=["coal"]),
        FuturesContract(name="paper", mw=25, price=62, physical=False, shape="peak"),
    ]
    prices = spells((6, -2.5), (2, 34), (10, 71.37), (2, 55), (4, 20))
    mode = spells((6, 0), (2, 1), (10, 2), (2, 1), (4, 0))
    firm, more = np.array([0, 80, 150])[mode], np.array([0, 120, 250])[mode]

    def bid(view):
        return {
            "coal": offer(view, 40, (34, 100), (56, 100), bilateral=60),
            "cycle": offer(view, firm, (50, more), mode=mode),
        }

    result = run(company(coal, cycle, contracts=contracts), Script(bid), markets(prices))

    # The step at 34 ties in hours 6 and 7, and is matched in full.
    coal_mw = spells((6, 100), (2, 200), (10, 300), (2, 200), (4, 100))
    assert column(result, "output_mw", "coal") == coal_mw
    cycle_mw = spells((6, 0), (2, 80), (10, 400), (2, 200), (4, 0))
    assert column(result, "output_mw", "cycle") == cycle_mw
    settles(
        result,
        # -600 + 14,960 + 456,768 + 37,400 + 3,200
        market_income=6 * 40 * -2.5 + 2 * 220 * 34 + 10 * 640 * 71.37 + 2 * 340 * 55 + 4 * 40 * 20,
        bilateral_income=24 * 60 * 45.5,
        # The day's prices add up to 956.7, and those from 08:00 to 20:00 to 823.7.
        futures_settlement=40 * (24 * 48 - 956.7) + 25 * (12 * 62 - 823.7),
        # An hour of coal costs 3,250 at 100 MW, 6,550 at 200 and 10,050 at 300.
        generation_cost=10 * 3250 + 4 * 6550 + 10 * 10_050 + (160 + 400) * 50 + 4000 * 35,
        startup_cost=800 + 400,  # Stepping down from mode 2 to 1 is free.
        shutdown_cost=300,
        starts=1,
        profit=511_728 + 65_520 + 5819.5 - 327_200 - 1200 - 300,
        energy_mwh=4800 + 560 + 4000,
        so2_kg=4800 * 0.5,
        nox_kg=4800 * 1.25,
        co2_t=560 * 0.5 + 4000 * 0.35,
        co2_cost=0,
        tax=0,
        mean_price=956.7 / 24,
    )
    assert flags(result) == []


@pytest.mark.parametrize(("share", "tied_mw"), [(1, 100), (0.3, 65), (0, 50)])
def test_a_step_at_the_market_price_gets_the_tie_share(share, tied_mw):
    prices = markets(spells((8, 39.99), (8, 40), (8, 40.01)), tie_share=share)
    result = run(company(), Script(lambda v: {"U": offer(v, 50, (40, 50))}), prices)
    assert column(result, "output_mw") == spells((8, 50), (8, tied_mw), (8, 100))
    settles(result, profit=8 * 50 * -0.01 + 8 * 100 * 0.01)


def test_a_tie_at_the_floor_leaves_minimum_output_as_imbalance():
    prices = markets(spells((1, 0), (23, 40)), first="2014-02-10", tie_share=0.5)
    result = run(company(), selling(U=50), prices)
    # 25 MW are sold, 50 are made, and the rest is paid 0 less the penalty of 10.
    settles(result, imbalance_mwh=25, imbalance_settlement=-250, profit=-50 * 40 - 250)


def test_at_a_negative_price_the_seller_pays():
    result = run(company(), at_cost(), markets(-15))
    settles(result, market_income=-15 * 1200, profit=(-15 - 40) * 1200)


def test_uncovered_bilateral_energy_is_bought_at_the_price_plus_the_penalty():
    genco = company(contracts=[BilateralContract(name="B", mw=130, price=55)])
    result = run(genco, at_cost(), markets(60, shortfall_penalty=25))
    settles(
        result,
        market_income=0,
        shortfall_mwh=30 * 24,
        shortfall_cost=720 * (60 + 25),
        profit=130 * 24 * 55 - 2400 * 40 - 720 * 85,
    )
    [(kind, message)] = flags(result)
    assert kind == "shortfall" and "720.0 MWh" in message and "plus 25 EUR/MWh" in message


@pytest.mark.parametrize(("physical", "short_mwh"), [(True, 30 * 24), (False, 0)])
def test_futures_without_a_running_unit_cost_the_penalty_only_if_physical(physical, short_mwh):
    genco = company(contracts=[FuturesContract(name="F", mw=30, price=55, physical=physical)])
    result = run(genco, selling(), markets(60))
    settles(result, shortfall_mwh=short_mwh, profit=720 * (55 - 60) - 20 * short_mwh)


def test_contracts_deliver_on_their_own_days_and_hours():
    contracts = [
        BilateralContract(name="peak", mw=10, price=100, shape="peak"),
        BilateralContract(name="weekend", mw=1, price=7, start="2024-01-20", end="2024-01-21"),
        BilateralContract(name="night", mw=spells((6, 2), (18, 0)), price=30),
    ]
    friday_to_monday = markets(50, 50, 50, 50, first="2024-01-19")
    result = run(company(contracts=contracts), at_cost(), friday_to_monday)
    weekday, weekend = 12 * 10 * 100 + 6 * 2 * 30, 24 * 7 + 6 * 2 * 30
    assert result.daily["bilateral_income"].tolist() == [weekday, weekend, weekend, weekday]
    assert column(result, "bilateral_mw")[:24] == spells((6, 2), (2, 0), (12, 10), (4, 0))


def test_a_start_costs_more_the_longer_the_unit_was_off():
    cooling = unit(
        initial_h=-3, startup_cost=100, startup_cost_by_hours_off=[(4, 250), (12, 600), (30, 900)]
    )
    days = [
        spells((2, 1), (4, 0), (1, 1), (3, 0), (4, 1), (10, 0)),  # After 3, 4 and 3 hours.
        spells((2, 0), (1, 1), (21, 0)),  # After 10 + 2.
        0,
        1,  # After 21 + 24.
    ]
    result = run(company(cooling), at_cost(*days), markets(50, 50, 50, 50))
    assert result.daily["startup_cost"].tolist() == [100 + 250 + 100, 600, 0, 900]
    assert result.daily["starts"].tolist() == [3, 1, 0, 1]


def test_a_piecewise_cost_is_read_between_its_points():
    curved = unit(linear_cost=0, cost_curve=[(50, 2000), (80, 2900), (100, 3900)])
    result = run(company(curved), selling(U=spells((8, 50), (8, 65), (8, 90))), markets(0.5))
    settles(result, generation_cost=8 * (2000 + 2450 + 3400))


def zones(spain, portugal, **settings):
    return markets(spain, other_zones=made_prices(DAY, portugal, zone="PT"), **settings)


def test_each_unit_and_future_gets_the_price_of_its_zone():
    hedge = FuturesContract(name="F", mw=10, price=70, physical=False, zone="PT")
    genco = company(unit(), unit("P", zone="PT"), contracts=[hedge])
    result = run(genco, at_cost(), zones(35, 60))
    assert column(result, "price", "P") == [60] * 24
    settles(
        result,
        market_income=24 * (50 * 35 + 100 * 60),
        futures_settlement=24 * 10 * (70 - 60),
        mean_price=35,
    )


@pytest.mark.parametrize(("portugal", "per_mwh"), [(58, 8), (47, -3)])
def test_a_contract_served_from_another_zone_pays_the_difference(portugal, per_mwh):
    genco = company(contracts=[BilateralContract(name="B", mw=30, price=55, zone="PT")])
    result = run(genco, at_cost(), zones(50, portugal))
    settles(result, zonal_cost=720 * per_mwh, profit=720 * (55 - per_mwh) + 1680 * 50 - 2400 * 40)


def test_contracts_in_two_zones_share_a_shortfall_pro_rata():
    contracts = [
        BilateralContract(name="home", mw=120, price=55),
        BilateralContract(name="away", mw=40, price=65, zone="PT"),
    ]
    result = run(company(contracts=contracts), at_cost(), zones(50, 58))
    # The unit's 100 MW serve 75 at home and 25 away; 45 and 15 are bought.
    settles(result, zonal_cost=24 * 25 * 8, shortfall_cost=24 * (45 * 70 + 15 * 78))
