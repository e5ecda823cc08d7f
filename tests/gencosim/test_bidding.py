"""The helpers that a user's strategy builds its bids with."""

import pytest
from scripted import DAY, at_cost, company, spells, unit

from gencosim import (
    BidError,
    BilateralContract,
    CombinedCycle,
    FuturesContract,
    Mode,
    cover_contracts,
    day_view,
    legal_modes,
    marginal_cost_bids,
    submit,
)


def view_of(*units, **keys):
    return day_view(company(*units, **keys), at_cost(), day=DAY)


def first_steps(plant, markup=0.0):
    bids = submit(at_cost(markup=markup), view_of(plant))
    return bids.units["U"].curves.steps(0)


def test_true_is_the_highest_mode_and_a_unit_left_out_stops_when_it_may():
    modes = [Mode(min_mw=50, max_mw=100, min_up_h=2), Mode(min_mw=90, max_mw=200)]
    view = view_of(CombinedCycle(name="C", modes=modes), unit(initial_h=1, min_up_h=4))
    legal = legal_modes(view, {"C": True})
    assert legal["C"].tolist() == spells((2, 1), (22, 2))
    assert legal["U"].tolist() == spells((3, 1), (21, 0))


@pytest.mark.parametrize(
    ("wanted", "message"),
    [({"u1": 1}, 'unknown unit "u1"'), ({"U": [1] * 25}, "25 modes for a day of 24 periods")],
)
def test_wanted_modes_must_fit(wanted, message):
    with pytest.raises(BidError, match=message):
        marginal_cost_bids(view_of(), wanted)


def test_contracts_take_minimum_output_first_then_the_cheapest_unit_allowed():
    contracts = [
        BilateralContract(name="B", mw=120, price=50),
        FuturesContract(name="F", mw=70, price=50, units=["dear"]),
    ]
    units = [unit("dear", linear_cost=60), unit("mid"), unit("cheap", linear_cost=20), unit("off")]
    view = view_of(*units, contracts=contracts)
    covers = cover_contracts(view, legal_modes(view, {"dear": 1, "mid": 1, "cheap": 1}))
    assert {name: (c.firm_mw[0], c.bilateral_mw[0]) for name, c in covers.items()} == {
        "dear": (70, 0),
        "mid": (50, 50),
        "cheap": (70, 70),
        "off": (0, 0),
    }


def test_a_quadratic_cost_is_bid_in_24_steps_each_at_its_mean_marginal_cost():
    floor, *steps = first_steps(unit(min_mw=60, max_mw=300, quadratic_cost=0.05))
    assert floor == (-500, 60)
    # From 60 to 70 MW the marginal cost 40 + 0.1 MW averages 46.5.
    assert steps == [(46.5 + n, 10) for n in range(24)]


@pytest.mark.parametrize(
    ("keys", "markup", "steps"),
    [
        ({}, 2.5, [(-500, 50), (42.5, 50)]),
        ({}, 3960.01, [(-500, 50)]),
        ({}, -600, [(-500, 100)]),
        ({"linear_cost": 40.001}, 0, [(-500, 50), (40.01, 50)]),
        ({"min_mw": 50.01, "max_mw": 99.99}, 0, [(-500, 50.1), (40, 49.8)]),
        ({"min_mw": 100}, 0, [(-500, 100)]),
        ({"min_mw": 0}, 0, [(40, 100)]),
    ],
)
def test_a_ladder_keeps_to_ticks_and_price_limits(keys, markup, steps):
    assert first_steps(unit(**keys), markup) == steps
