"""What a unit carries across midnight, where rolling unit commitment tools have gone wrong."""

import numpy as np
import pytest
from oracle import audit
from random_fleets import awkward_fleet
from scripted import (
    DAY,
    Script,
    at_cost,
    column,
    company,
    markets,
    offer,
    run,
    selling,
    settles,
    spells,
    steps,
    unit,
)

from gencosim import CombinedCycle, Mode, ReserveOffer, StrategyError, Trade, marginal_cost_bids

LAST_HOUR = spells((23, 0), (1, 1))


@pytest.mark.parametrize(
    ("keys", "wanted", "modes"),
    [
        ({"min_up_h": 4, "initial_h": -9}, [LAST_HOUR, 0], [(23, 0), (4, 1), (21, 0)]),
        ({"min_down_h": 5}, [spells((22, 1), (2, 0)), 1], [(22, 1), (5, 0), (21, 1)]),
        ({"min_up_h": 60, "initial_h": -9}, [LAST_HOUR, 0, 0, 0], [(23, 0), (60, 1), (13, 0)]),
        ({"min_down_h": 55, "initial_h": -2}, [1, 1, 1], [(53, 0), (19, 1)]),
        ({"min_up_h": 2.5, "initial_h": 1}, [0], [(2, 1), (22, 0)]),
    ],
)
def test_minimum_times_bind_for_as_many_days_as_they_last(keys, wanted, modes):
    genco = company(unit(**keys))
    result = run(genco, at_cost(*wanted), markets(*[50] * len(wanted)))
    assert column(result, "mode") == spells(*modes)
    assert audit(genco, result) == []


def test_a_bid_that_forgets_last_nights_start_is_refused():
    strategy = selling(U=50 * np.array(LAST_HOUR))
    with pytest.raises(StrategyError, match=r"2024-01-16.*period 1 .*run 1 h .*minimum 4 h"):
        run(company(unit(min_up_h=4, initial_h=-9)), strategy, markets(50, 50))


def test_minimum_times_are_hours_when_the_clocks_go_back():
    genco = company(unit(min_up_h=5, initial_h=-9))
    result = run(genco, at_cost(LAST_HOUR, 0), markets(50, 50, first="2024-10-26"))
    frame = result.dispatch
    assert frame.loc[frame["mode"] == 1, "time"].dt.hour.tolist() == [23, 0, 1, 2, 2]


def test_a_combined_cycle_climbs_and_comes_down_across_midnight():
    modes = [
        Mode(min_mw=50, max_mw=100, min_up_h=2, startup_cost=800),
        Mode(min_mw=90, max_mw=200, min_up_h=3, startup_cost=400),
    ]
    genco = company(CombinedCycle(name="U", modes=modes, shutdown_cost=90))
    wanted = spells((23, 0), (1, 2)), spells((2, 2), (22, 0))
    result = run(genco, at_cost(*wanted), markets(50, 50))
    assert column(result, "mode") == spells((23, 0), (2, 1), (3, 2), (2, 1), (18, 0))
    settles(result, 0, startup_cost=800, starts=1, shutdown_cost=0)
    settles(result, 1, startup_cost=400, starts=0, shutdown_cost=90)


def test_a_start_or_stop_at_midnight_is_charged_once():
    genco = company(unit(startup_cost=500, shutdown_cost=70, initial_h=-9))
    result = run(genco, at_cost(1, 1, 0, 0), markets(40, 40, 40, 40))
    assert result.daily["profit"].tolist() == [-500, 0, -70, 0]


@pytest.mark.parametrize(
    ("keys", "first_hours"),
    [
        ({"startup_ramp_mw": 60, "ramp_up_mw_per_h": 25}, [60, 85, 100]),
        ({"startup_ramp_mw": 60}, [60, 100, 100]),
        # Without a start-up ramp: one period's ramp, but no less than the minimum.
        ({"ramp_up_mw_per_h": 20}, [50, 70, 90]),
        ({"ramp_up_mw_per_h": 70}, [70, 100, 100]),
        ({"ramp_down_mw_per_h": 20}, [100, 100, 100]),
    ],
)
def test_the_start_up_ramp_holds_in_the_first_period_of_a_day(keys, first_hours):
    genco = company(unit(initial_h=-9, **keys))
    result = run(genco, at_cost(0, 1), markets(60, 60))
    assert column(result, "output_mw")[24:27] == first_hours
    assert audit(genco, result) == []


def test_the_last_output_binds_the_next_day():
    result = run(company(unit(initial_mw=100, ramp_down_mw_per_h=20)), at_cost(), markets(60, 30))
    assert column(result, "output_mw")[23:27] == [100, 80, 60, 50]
    settles(result, 1, imbalance_mwh=30 + 10, imbalance_settlement=40 * (30 - 10))


SLOW_TO_STOP = {"initial_mw": 100, "ramp_down_mw_per_h": 25, "shutdown_ramp_mw": 55}


def test_a_unit_comes_down_in_time_for_its_scheduled_stop():
    result = run(company(unit(**SLOW_TO_STOP)), selling(U=spells((5, 100), (19, 0))), markets(60))
    assert column(result, "output_mw")[:6] == [100, 100, 100, 80, 55, 0]
    settles(result, imbalance_settlement=-(20 + 45) * 70)


def test_a_unit_too_high_at_midnight_stops_late():
    genco = company(unit(**SLOW_TO_STOP))
    result = run(genco, at_cost(1, 0), markets(60, 60))
    assert column(result, "output_mw")[23:27] == [100, 75, 50, 0]
    assert column(result, "scheduled_mode")[24:] == [0] * 24
    settles(result, 1, imbalance_settlement=125 * 50, generation_cost=125 * 40)
    assert audit(genco, result) == []


@pytest.mark.parametrize("seed", range(12))
def test_random_bids_in_every_market_never_break_a_plants_limits(seed):
    rng = np.random.default_rng(seed)
    genco = awkward_fleet(rng, DAY)

    def day_ahead(view):
        wanted = {u.name: rng.integers(0, len(u.all_modes) + 1, 6).repeat(4) for u in genco.units}
        return marginal_cost_bids(view, wanted)

    def intraday(view):
        room = view.room
        rows = zip(genco.unit_names, room.sell_mw, room.buy_mw, strict=True)
        return {name: Trade(steps(view, (55, up)), steps(view, (35, dn))) for name, up, dn in rows}

    def reserve(view):
        room = view.room
        rows = zip(genco.unit_names, room.spinning_mw, room.non_spinning_mw, strict=True)
        return {n: ReserveOffer(steps(view, (0, on)), steps(view, (0, off))) for n, on, off in rows}

    prices = markets(
        *rng.uniform(10, 90, (3, 24)).round(2),
        intraday=rng.uniform(10, 90, 24).round(2),
        reserve={"capacity": 10, "non_spinning": 3, "activated": rng.random(24)},
        reserve_gate="14:00" if seed % 2 else "16:00",
    )
    result = run(genco, Script(day_ahead, intraday, reserve), prices, seed=seed)
    assert audit(genco, result) == []
    assert result.daily["energy_mwh"].sum() > 0


def test_the_audit_notices_a_broken_rule():
    strategy = Script(lambda view: {"U": offer(view, spells((1, 100), (23, 0)))})
    result = run(company(), strategy, markets(50))
    stricter = company(unit(min_up_h=30, ramp_up_mw_per_h=10))
    faults = " ".join(audit(stricter, result))
    assert "lasted 25.0 h" in faults and "a ramp from 50.0 to 100.0 MW" in faults
