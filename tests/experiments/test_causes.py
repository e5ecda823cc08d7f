"""The loss against hindsight by cause, and the report's sections on where the money went."""

from dataclasses import replace

import numpy as np
import pytest
from scripted import Script, company, markets, offer, run, selling, spells, steps, unit

from gencosim import Allowances, BilateralContract, FuturesContract, ReserveOffer, Trade, UnitBid
from gencosim.experiments.comparison import Comparison
from gencosim.experiments.comparison.causes import CAUSES
from gencosim.experiments.report import own_volume, tables
from gencosim.market import Impact
from gencosim.market.orders import MinimumIncome


def result(name, strategy, prices, genco=None, **totals):
    made = run(genco or company(), strategy, prices, name=name)
    days = tuple(replace(day, totals={**day.totals, **totals}) for day in made.days)
    return replace(made, days=days, hindsight=name == "best")


def causes(*results, of="x"):
    row = Comparison(results).causes().loc[of]
    assert round(row[list(CAUSES)].sum(), 2) == row["loss_against_hindsight"]
    return {key: row[key] for key in CAUSES if row[key]}


def without_margins(made):
    def changed(day):
        return replace(day, series={key: v for key, v in day.series.items() if key != "margin"})

    return replace(made, days=tuple(map(changed, made.days)))


@pytest.mark.parametrize("minutes", [60, 15])
def test_starts_are_told_from_output(minutes):
    genco, each = company(unit(startup_cost=500)), 60 // minutes
    prices = markets(60, minutes=minutes)
    best = result("best", selling(U=100), prices, genco)
    # Off for 4 hours at a margin of 20, and a start; or 30 MW short all day.
    late = result("x", selling(U=spells((4 * each, 0), (20 * each, 100))), prices, genco)
    assert causes(best, late) == {"starts_and_stops": 4 * 100 * 20 + 500}
    assert causes(best, result("x", selling(U=70), prices, genco)) == {"output": 24 * 30 * 20}


def test_both_on_one_day_need_the_margin_of_each_period():
    genco, prices = company(unit(startup_cost=500)), markets(60)
    pair = [
        result("best", selling(U=100), prices, genco),
        result("x", selling(U=spells((4, 0), (20, 70))), prices, genco),
    ]
    assert causes(*pair) == {"starts_and_stops": 8500, "output": 20 * 30 * 20}
    assert causes(*map(without_margins, pair)) == {"starts_or_output": 20_500}


def test_margins_allow_for_tax_fuel_and_co2():
    plant = unit(linear_cost=0, quadratic_cost=0.1, fuel="gas", heat_rate=2, co2_t_per_mwh=0.5)
    genco = company(plant, fuel_prices={"gas": 10}, co2=Allowances(price=20))
    prices = markets(100, first="2025-01-15", generation_tax=True)
    best = result("best", selling(U=100), prices, genco)
    own = result("x", selling(U=spells((20, 70), (4, 0))), prices, genco)
    # A MWh keeps 93 after tax, and costs 30 beside the quadratic term.
    full, part = 100 * 63 - 1000, 70 * 63 - 490
    assert causes(best, own) == {"starts_and_stops": 4 * full, "output": 20 * (full - part)}


def test_imbalance_later_markets_and_shortfall():
    genco = company(
        unit(reserve_mw=20, ramp_up_mw_per_h=40, initial_mw=50),
        contracts=[BilateralContract(name="B", mw=50, price=80)],
    )
    prices = markets(60, intraday=65, reserve={"capacity": 8})
    best = Script(lambda v: {"U": offer(v, spells((1, 40), (23, 50)), bilateral=50)})
    own = Script(
        lambda v: {"U": offer(v, spells((1, 50), (23, 30)), bilateral=50)},
        lambda v: {"U": Trade(sell=steps(v, (0, spells((2, 0), (22, 10)))))},
        lambda v: {"U": ReserveOffer(steps(v, (0, spells((2, 0), (22, 5)))))},
    )
    assert causes(result("best", best, prices, genco), result("x", own, prices, genco)) == {
        "output": (20 + 22 * 10) * 20,  # It made 90, 80 and then 90 MW, against 90 and then 100.
        "imbalance": 10 * 10,  # The ramp left the first hour 10 MW short, at a penalty of 10.
        "later_markets": -22 * (10 * 5 + 5 * 8),
    }
    served = spells((20, 50), (4, 0))
    stops = Script(lambda v: {"U": offer(v, [40, *served[1:]], bilateral=served)})
    assert causes(result("best", best, prices, genco), result("x", stops, prices, genco)) == {
        "starts_and_stops": 4 * 100 * 20,
        "shortfall": 4 * 50 * 20,
    }


def test_own_volume_with_a_hedge():
    """The price is 70, less 20 for each GW; 200 MW are hedged at 70."""
    hedge = FuturesContract(name="F", mw=200, price=70, physical=False)
    genco = company(unit(max_mw=800, linear_cost=50), contracts=[hedge])
    prices = markets(70, impact=Impact(slope_per_gw=20))
    both = [result(n, selling(U=mw), prices, genco) for n, mw in (("best", 600), ("x", 800))]
    assert causes(*both) == {"output": -24 * 200 * 20, "own_volume": 24 * (600 * 16 - 400 * 12)}
    assert own_volume.table(Comparison(both)).rows[1] == [
        *("x", "19,200", "70.00", "54.00", "384,000", "230,400", "153,600")
    ]
    assert own_volume.likely_error(Comparison(both), None) is None


def test_risk_limits_are_measured_by_the_best_evidence_at_hand():
    genco = company(unit(so2_kg_per_mwh=1), limits=company().limits.replace(so2_kg_per_day=2000))
    prices, terms = markets(60, 50), {"so2_gamma": 0, "planned_profit": 100}
    best = result("best", Script(lambda v: {"U": offer(v, 100 - 20 * v.day_number)}), prices, genco)
    careful = result("x", selling(U=60), prices, genco, **terms)
    # It lost 19,200 on the day that hindsight broke the limit, and 4,800 on the other.
    assert causes(best, careful) == {"output": 4800, "risk_limits": 19_200}
    neutral = result("n", selling(U=75), prices, genco, planned_profit=200)
    assert causes(best, careful, neutral) == {"output": 13_200, "risk_limits": 24 * 15 * (20 + 10)}
    worse = result("n", selling(U=75), prices, genco, planned_profit=50)
    assert causes(best, careful, worse) == causes(best, careful)
    planned = result("x", selling(U=60), prices, genco, planned_risk_cost=1000, **terms)
    assert causes(best, planned) == {"output": 22_000, "risk_limits": 2000}
    averse = result("x", selling(U=60), prices, genco, planned_cvar=1)
    assert causes(best, averse) == {"output": 24_000}
    assert "not told apart" in Comparison([best, averse]).causes().loc["x", "risk_limits_from"]


def test_the_figure_stacks_losses_and_gains_apart():
    prices = markets(60, 60, intraday=65)
    own = selling(lambda v: {"U": Trade(sell=steps(v, (0, 10)))}, U=70)
    comparison = Comparison([result("best", selling(U=100), prices), result("x", own, prices)])
    bars = comparison.plot_causes().axes[0].patches
    assert [(bar.get_x(), bar.get_width()) for bar in bars] == [(0, 9600), (0, -1200)]
    assert Comparison([result("x", own, prices)]).causes().empty


@pytest.mark.parametrize(
    ("mw", "hedged", "said"),
    [
        (1000, 0, "about 170,000 EUR, or 35\u00a0%, if"),  # 24 x 1,000 MW x 7, of 480,000
        (1000, 750, "about 42,000 EUR"),
        (1000, 1000, None),
        (100, 0, None),
    ],
)
def test_a_large_price_taker_is_told_its_likely_error(mw, hedged, said):
    hedge = [FuturesContract(name="F", mw=hedged, price=60, physical=False)]
    genco = company(unit(max_mw=1000), contracts=hedge)
    line = own_volume.likely_error(
        Comparison([result("x", selling(U=mw), markets(60), genco)]), lambda name: hedge
    )
    assert line is None if said is None else said in line


def test_accounts_and_orders_in_the_report():
    def bids(view):
        ladder = steps(view, (30, 100))
        return {"U": UnitBid.of(MinimumIncome(0, 55), ladder), "V": offer(view, 50)}

    hedge = FuturesContract(name="F", mw=10, price=60, physical=False)
    genco = company(unit(), unit("V"), unit("W"), contracts=[hedge])
    comparison = Comparison([result("x", Script(bids), markets(60, 50, 50, 50), genco)])
    assert tables.accounts(comparison).rows == [
        ["U (thermal)", "48,000"],
        ["V (thermal)", "60,000"],
        ["W (thermal)", "0"],
        ["F (futures)", "7,200"],
        ["Profit", "115,200"],
    ]
    assert tables.orders(comparison).rows == [
        ["U", "minimum-income", "1 of 4 (25\u00a0%)"],
        ["V", "simple", "4 of 4 (100\u00a0%)"],
    ]
    rejected = comparison.plot_bids("x", "2024-01-16").axes[0].collections[0].get_segments()[0]
    assert np.max(rejected[:, 0]) == 50


def test_a_unit_is_called_idle_once_and_only_if_no_strategy_ran_it():
    genco, prices = company(unit(), unit("V"), unit("W")), markets(60)
    both = [result("x", selling(U=50), prices, genco), result("y", selling(V=50), prices, genco)]
    assert [note[:19] for note in Comparison(both).notes] == ['unit "W": never ran']
