"""Units, contracts and companies are refused when they are built, by name."""

import re

import numpy as np
import pytest
from scripted import company, unit

from gencosim import (
    Allowances,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    GenCo,
    InputError,
    Limits,
)

GAS = {"fuel": "gas", "heat_rate": 2}
SMALL, LARGE = {"min_mw": 50, "max_mw": 100}, {"min_mw": 90, "max_mw": 200}


def refused(where, message):
    return pytest.raises(InputError, match=f"^{re.escape(where)}[^\n]*{re.escape(message)}[^\n]*$")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"min_mw": 400}, "min_mw (400) is above max_mw (100)"),
        ({"min_mw": -1}, "min_mw must be greater than or equal to 0, not -1"),
        ({"max_mw": "100"}, "max_mw must be a number, not '100'"),
        ({"min_up_h": True}, "min_up_h must be a number, not True"),
        ({"linear_cost": float("nan")}, "linear_cost must be a finite number"),
        ({"quadratic_cost": -0.1}, "quadratic_cost must be greater than or equal to 0"),
        ({"start_cost": 1}, 'unknown key "start_cost"; did you mean "startup_cost"?'),
        ({"cost_curve": [(50, 1), (90, 2)]}, "cost_curve must reach from min_mw to max_mw"),
        ({"cost_curve": [(100, 2), (50, 1)]}, "cost_curve takes up to 25 points, in rising MW"),
        ({"cost_curve": [(50, 0), (70, 90), (100, 99)]}, "the marginal cost falls at 70 MW"),
        ({"initial_h": 0}, "initial_h cannot be 0"),
        ({"initial_h": -1, "initial_mw": 60}, "need a unit that is on"),
        ({"initial_mode": 2}, "initial_mode (2) is above 1"),
        ({"initial_mw": 20}, "initial_mw (20) is outside min_mw to max_mw"),
        ({"startup_ramp_mw": 40}, "(40) is below min_mw (50): it could never start"),
        ({"shutdown_ramp_mw": 40}, "(40) is below min_mw (50): it could never stop"),
        ({"ramp_up_mw_per_h": 0}, "ramp_up_mw_per_h must be greater than 0"),
        ({"reserve_mw": 101}, "reserve_mw is above max_mw (100)"),
        ({"quick_start_mw": 101}, "quick_start_mw is above max_mw (100)"),
        ({"startup_cost_by_hours_off": [(8, 1), (4, 2)]}, "must rise in hours"),
        ({"startup_cost": 9, "startup_cost_by_hours_off": [(4, 2)]}, "in cost from startup_cost"),
        ({"heat_rate": 2}, "needs a fuel"),
        ({"fuel": "gas"}, 'fuel "gas" needs a heat_rate or a reference_fuel_price'),
        (GAS | {"reference_fuel_price": 20}, "a heat rate or reference_fuel_price, not both"),
        (GAS | {"co2_t_per_eur": 0.1}, "give CO2 as co2_t_per_mwh"),
        ({"max_fuel_mwh_per_day": 9}, "max_fuel_mwh_per_day needs a heat_rate"),
        ({"forced_outage_rate": 5}, "forced_outage_rate must be less than 1, not 5"),
        ({"outages": [{"start": "2024-02-02", "end": "2024-02-01"}]}, "is not after start"),
        ({"outages": [{"start": 3, "end": 4}]}, "must be a date or a time, not 3"),
        ({"outages": [{"start": "1/2/2024", "end": "2024-03-01"}]}, "YYYY-MM-DD"),
        ({"outages": [{"start": "2024-02-02"}]}, "end is missing"),
    ],
)
def test_a_thermal_unit(keys, message):
    with refused('thermal "U": ', message):
        unit(**keys)


def test_odd_units_that_are_valid():
    assert unit(linear_cost=-3.5, min_mw=np.int64(100)).linear_cost == -3.5
    assert unit(min_mw=0, initial_mw=0).capacity_mw == 100
    assert Allowances(price=np.int64(70)).price == 70


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"modes": []}, "modes must have at least 1 item"),
        ({"modes": [LARGE, SMALL]}, "mode 2 is smaller than mode 1"),
        ({"modes": [SMALL, LARGE | {"min_mw": 300}]}, "modes #2: min_mw (300) is above max_mw"),
        ({"modes": [SMALL | {"heat_rate": 2}, LARGE], "fuel": "gas"}, "every mode or for none"),
        ({"modes": [SMALL | {"co2_t_per_mwh": 1}], "co2_t_per_mwh": 1}, "its modes, not both"),
        ({"modes": [SMALL, LARGE], "initial_h": 1, "initial_mode": 2, "initial_mw": 60}, "outside"),
    ],
)
def test_a_combined_cycle(keys, message):
    with refused('combined_cycle "C": ', message):
        CombinedCycle(name="C", **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mw": [1] * 23}, "mw must be one number, or 24 for the hours of the day"),
        ({"mw": [1, [2, 3]]}, "mw must be one number, or 24 for the hours of the day"),
        ({"mw": "10"}, "mw must be one number"),
        ({"mw": float("inf")}, "mw must be a finite number"),
        ({"mw": 1.25}, "mw must be a multiple of the market's 0.1 MW"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, "start (2024-02-01) is after end"),
        ({"start": "1 May"}, "start must be a date written as YYYY-MM-DD, not '1 May'"),
        ({"shape": "night"}, "shape must be 'base' or 'peak', not 'night'"),
        ({"physical": "no"}, "physical must be true or false"),
        ({"physical": False, "units": ["U"]}, "a financial contract (physical = false) takes no"),
        ({"units": []}, "units is empty"),
        ({"units": "U"}, "units must be a list"),
    ],
)
def test_a_contract(keys, message):
    with refused('futures "F": ', message):
        FuturesContract(**{"name": "F", "mw": 10, "price": 50} | keys)


DEAL = BilateralContract(name="B", mw=10, price=50)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: GenCo(units=[]), "units must have at least 1 item"),
        (lambda: GenCo(units=[DEAL]), "units #1 must be an instance of Unit"),
        (lambda: company(unit(), unit()), '2 units are named "U"'),
        (lambda: company(contracts=[DEAL, DEAL]), '2 contracts are named "B"'),
        (
            lambda: company(contracts=[FuturesContract(name="F", mw=1, price=1, units=["U1"])]),
            'futures "F": unknown unit "U1"; did you mean "U"?',
        ),
        (lambda: company(fuel_prices={"gas": -1}), "fuel_prices gas must be greater than or equal"),
        (lambda: Limits(so2_kg=1), 'limits: unknown key "so2_kg"; did you mean "so2_kg_per_day"?'),
        (lambda: Allowances(price=-1), "co2: price must be 0 or more, or the name of a series"),
        (lambda: Allowances(price=float("inf")), "co2: price must be 0 or more"),
        (lambda: unit().replace(max_mw=10), 'thermal "U": min_mw (50) is above max_mw (10)'),
    ],
)
def test_a_company(build, message):
    with refused(message, ""):
        build()
