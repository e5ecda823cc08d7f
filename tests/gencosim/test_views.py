"""A view holds what was public at its gate, and nothing in it reaches the ledger."""

import copy
import dataclasses
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from fleets import made_prices
from scripted import Script, at_cost, company, markets, run, selling, settles, spells, unit

from gencosim import marginal_cost_bids
from gencosim.market import read_series
from gencosim.market.calendar import MADRID
from gencosim.scenarios import History

RESERVE = {"capacity": 10, "non_spinning": 4, "required_mw": 500, "energy": 60, "activated": 0.1}


def every_market(first="2024-01-10", **settings):
    """Five days of synthetic prices."""
    gas = read_series(pd.Series(30.0, pd.date_range(first, periods=5)), name="gas")
    return markets(
        *range(41, 46),
        first=first,
        intraday=50,
        reserve=RESERVE,
        imbalance=(30, 70),
        other_zones=made_prices(first, *[55] * 5, zone="PT"),
        series={"gas": gas},
        **settings,
    )


def views_of_the_third_day(prices):
    strategy, day = selling(U=50), prices.day_ahead.days[2].date
    run(company(), strategy, prices, start=day, end=day)
    return strategy.views


def newest(view):
    """For each series, the last day in view, counted from the delivery day."""
    known = view.markets
    named = {
        "day_ahead": view.history,
        "portugal": known.zones["PT"],
        "intraday": known.intraday[0],
        **vars(known.reserve),
        **vars(known.imbalance),
    }
    last = {name: prices.days[-1].date for name, prices in named.items()}
    last["gas"] = dt.datetime.fromtimestamp(known.series["gas"].times[-1], MADRID).date()
    return {name: (date - view.day.date).days for name, date in last.items()}


@pytest.mark.parametrize(
    ("first", "settings", "gates", "second"),
    [
        ("2024-01-10", {}, ["12:00", "15:00", "16:00"], ["intraday"]),
        ("2024-03-30", {}, ["12:00", "15:00", "16:00"], ["intraday"]),
        ("2017-05-10", {}, ["12:00", "16:00", "18:50"], ["capacity", "non_spinning"]),
        ("2024-01-10", {"reserve_gate": "15:20"}, ["12:00", "15:00", "15:20"], ["intraday"]),
    ],
)
def test_each_gate_sees_what_was_public_by_then(first, settings, gates, second):
    views = views_of_the_third_day(every_market(first, **settings))
    eve = views[0].day.date - dt.timedelta(1)
    assert [f"{v.now.astimezone(MADRID):%F %H:%M}" for v in views] == [f"{eve} {g}" for g in gates]
    day_ahead = ["day_ahead", "portugal", "required_mw"]
    at_noon = dict.fromkeys([*day_ahead, "intraday", "capacity", "non_spinning"], -1)
    at_noon |= dict.fromkeys(["energy", "activated", "surplus", "shortfall", "gas"], -2)
    assert newest(views[0]) == at_noon
    assert newest(views[1]) == at_noon | dict.fromkeys(day_ahead, 0)
    assert newest(views[2]) == at_noon | dict.fromkeys(day_ahead + second, 0)
    assert [view.future for view in views] == [None] * 3
    assert views[0].position is None and views[1].position.day_ahead_mw.tolist() == [[50] * 24]


def arrays_in(value, seen):
    """Every array that can be reached from `value`, private attributes and bases included."""
    if id(value) in seen or isinstance(value, str | type):
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        yield value
        inner = [value.base]
    elif hasattr(value, "items"):
        inner = [item for _, item in value.items()]
    else:
        inner = (
            value if isinstance(value, tuple | list) else getattr(value, "__dict__", {}).values()
        )
    for item in list(inner):
        yield from arrays_in(item, seen)


def test_no_array_in_reach_is_writable_or_holds_the_future():
    later = [45.125, 46.125]
    prices = every_market().replace(day_ahead=made_prices("2024-01-10", 41, 42, 43, *later))
    for view in views_of_the_third_day(prices):
        found = list(arrays_in(view, {}))
        assert any(42 in array for array in found)
        assert not any(np.isin(array, later).any() for array in found)
        assert not any(array.flags.writeable for array in found if array.base is None)


@pytest.mark.parametrize(
    "change",
    [
        lambda view: setattr(view, "day_number", 7),
        lambda view: view.state.update(U=None),
        lambda view: view.available_mw["U"].fill(999),
        lambda view: view.history.days[-1].values.fill(0),
        lambda view: view.position.day_ahead_mw.fill(999),
        lambda view: view.bids.units["U"].curves.mw.fill(999),
        lambda view: setattr(view.genco.units[0], "linear_cost", 0),
        lambda view: setattr(view.markets, "tie_share", 0),
        lambda view: view.genco.fuel_prices.update(coal=0),
        lambda view: view.genco.fuel_prices.__setitem__("coal", 0),
    ],
)
def test_a_view_is_read_only(change):
    strategy = selling(U=50)
    run(company(fuel_prices={"coal": 9}), strategy, every_market(), start="2024-01-14")
    with pytest.raises((dataclasses.FrozenInstanceError, AttributeError, TypeError, ValueError)):
        change(strategy.views[-1])


def test_a_company_keeps_its_own_fuel_prices_and_can_be_copied():
    given = {"gas": 30}
    genco = company(unit(heat_rate=2, fuel="gas"), fuel_prices=given)
    given["gas"] = 0
    for same in (genco, copy.deepcopy(genco), pickle.loads(pickle.dumps(genco)), genco.replace()):
        assert same == genco and same.fuel_prices == {"gas": 30}
    assert genco.model_dump()["fuel_prices"] == {"gas": 30}
    assert genco.replace(fuel_prices=genco.fuel_prices | {"gas": 31}).fuel_prices["gas"] == 31


def test_changing_a_days_prices_leaves_its_bids_unchanged():
    def follow_the_scenarios(view):
        return marginal_cost_bids(view, {"U": view.scenarios.point > 40}, view.scenarios.point[0])

    def modes_and_steps(*later):
        prices = markets(spells((12, 30), (12, 60)), 45, *later)
        keys = {"start": "2024-01-17", "scenarios": History(count=2)}
        result = run(company(), Script(follow_the_scenarios), prices, **keys)
        bids = [day.bids.units["U"] for day in result.days]
        return [(bid.mode.tolist(), bid.curves.steps(23)) for bid in bids]

    cheap, dear = modes_and_steps(1, 1), modes_and_steps(300, 300)
    # The two earlier days average 37.5 until noon, and 52.5 from then on.
    assert cheap[0] == dear[0] == (spells((12, 0), (12, 1)), [(-500, 50), (40 + 37.5, 50)])
    assert cheap[1] != dear[1]


def test_the_view_has_the_state_and_emissions_expected_at_midnight():
    strategy = at_cost(spells((20, 0), (4, 1)), 1, 1)
    run(company(unit(so2_kg_per_mwh=2)), strategy, markets(60, 30, 30))
    assert [tuple(view.state["U"]) for view in strategy.views] == [
        (1, 24, 24, 50),
        (1, 4, 4, 100),
        (1, 28, 28, 50),
    ]
    assert [view.emitted["so2_kg"] for view in strategy.views] == [0, 800, 800 + 2400]
    assert [(view.day_number, view.day_count) for view in strategy.views] == [
        (0, 3),
        (1, 3),
        (2, 3),
    ]


def test_hindsight_alone_sees_the_day_and_is_labelled():
    class Seer(Script):
        sees_future = True

    def bid(view):
        return marginal_cost_bids(view, {"U": view.future.day_ahead.get(view.day.date).values > 40})

    result = run(company(), Seer(bid), markets(spells((20, 30), (4, 60))))
    settles(result, profit=4 * 100 * 20)
    assert result.hindsight and not run(company(), at_cost(), markets(50)).hindsight
