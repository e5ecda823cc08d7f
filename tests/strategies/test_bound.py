import numpy as np
import pytest
from fleets import iberian_fleet

from gencosim import GenCo, InputError, Limits, Strategy, ThermalUnit, day_view, submit
from gencosim.market.synthetic import synthetic_markets
from gencosim.scenarios import Scenarios
from gencosim.strategies import CEaR, MultiStage, RiskNeutral, risk, scenario_bound

HARD = CEaR(gamma=0, beta=0)


def coal(limit=100, **keys):
    keys = {"min_mw": 0, "max_mw": 100, "linear_cost": 10, "initial_h": 1} | keys
    unit = ThermalUnit(name="coal", so2_kg_per_mwh=1, **keys)
    return GenCo(units=[unit], limits=Limits(so2_kg_per_day=limit))


def view_of(genco, prices, chances=None, periods=24):
    """The prices are those of the first periods; the others are 0."""
    prices = np.asarray(prices, dtype=float)
    prices = np.pad(prices, ((0, 0), (0, periods - prices.shape[1])))
    return day_view(genco, HARD, day="2019-05-15", scenarios=Scenarios(prices, chances))


def test_a_solution_that_no_bid_can_follow():
    # The limit allows one hour at full load: the first at (30, 20), the second at (31, 50).
    bound = scenario_bound(HARD, view_of(coal(), [[30, 20], [31, 50]]))
    assert bound.expected_profit == pytest.approx((2000 + 4000) / 2)
    assert bound.expected_emissions["so2_kg"] == pytest.approx(100)
    assert bound.output_mw["coal"][:, :2] == pytest.approx(np.array([[100, 0], [0, 100]]))
    assert bound.modes["coal"][:2].tolist() == [1, 1]
    columns = ["expected_profit", "so2_kg", "so2_breach_probability", "so2_excess"]
    assert bound.table[columns].round(2).T.to_dict("list") == {
        "scenario by scenario": [3000, 100, 0, 0],
        "marginal cost": [(3000 + 6100) / 2, 200, 1, 100],
        # Sorted, both hours sell at the higher price alone, and so both in the second scenario.
        "sorted curves": [6100 / 2, 100, 0.5, 50],
        "optimized curves": [(1000 + 4000) / 2, 100, 0, 0],
    }
    assert bound.flags == ()


def test_curves_are_sorted_by_probability():
    # In the first hour, 100 MW belong to a scenario of 0.6, so they go to the dearest 0.6.
    view = view_of(coal(), [[30, 20], [31, 50], [32, 50]], [0.6, 0.2, 0.2])
    curves = scenario_bound(HARD, view).bids["sorted curves"].units["coal"].curves
    assert curves.steps(0) == [(31, 100)]
    assert curves.steps(1) == [(50, 100)]


@pytest.mark.parametrize(("seed", "periods"), [(0, 24), (1, 24), (2, 96)])
def test_it_equals_each_scenarios_best_periods_and_bounds_the_bids(seed, periods):
    rng = np.random.default_rng(seed)
    prices, chances = rng.uniform(0, 60, (6, periods)).round(2), rng.dirichlet(np.ones(6))
    view = view_of(coal(limit=500), prices, chances, periods)
    best = np.sort(np.maximum(prices - 10, 0), axis=1)[:, -5 * periods // 24 :]
    bound = scenario_bound(HARD, view)
    assert bound.expected_profit == pytest.approx(chances @ best.mean(axis=1) * 500, rel=1e-6)
    assert submit(HARD, view).promise["planned_profit"] < bound.expected_profit


@pytest.fixture(scope="module")
def dear_day():
    """Every scenario pays for more coal than the limit allows."""
    rng = np.random.default_rng(0)
    prices = (70 + rng.normal(0, 4, (10, 1)) + rng.normal(0, 3, (10, 24))).round(2)
    view = view_of(iberian_fleet(), prices)
    return view, scenario_bound(HARD, view), scenario_bound(CEaR(gamma=0.3, beta=0.15), view)


def test_the_papers_emissions_where_so2_binds_in_every_scenario(dear_day):
    _, hard, at_risk = dear_day
    for bound, published in ((hard, [3900, 6798]), (at_risk, [4075, 7104])):
        emitted = [bound.expected_emissions[name] for name in ("so2_kg", "nox_kg")]
        assert emitted == pytest.approx(published, abs=0.6)


def test_orderings_on_the_papers_fleet(dear_day):
    view, hard, at_risk = dear_day
    free = submit(RiskNeutral(), view).promise["planned_profit"]
    assert hard.expected_profit < at_risk.expected_profit < free
    for bound, gamma in ((hard, 0), (at_risk, 0.3)):
        profit, chance = bound.table["expected_profit"], bound.table["so2_breach_probability"]
        assert profit["optimized curves"] <= bound.expected_profit
        assert chance[["scenario by scenario", "optimized curves"]].max() <= gamma + 1e-9
        assert chance["marginal cost"] > gamma + 0.05


def test_each_way_of_bidding_it_is_legal(dear_day):
    class Given(Strategy):
        def bid(self, view):
            return bids

    view, _, bound = dear_day
    for bids in bound.bids.values():
        assert submit(Given(), view).units.keys() == bids.units.keys()
    assert view.flags == []


def test_it_still_bounds_the_bids_when_the_solver_stops_early(dear_day):
    bound = scenario_bound(CEaR(gap=0.5), dear_day[0])
    assert bound.expected_profit >= bound.table["expected_profit"]["optimized curves"]


def test_other_terms_hold_in_it():
    # Running costs 50 x 10 in each scenario, and earns nothing in the first.
    view = view_of(coal(min_mw=50), [[0], [40]])
    assert scenario_bound(HARD, view).expected_profit == pytest.approx((3000 - 500) / 2)
    safe = CEaR(gamma=0, risk=[risk.CVaR(floor=0)])
    assert scenario_bound(safe, view).expected_profit == pytest.approx(0)


def test_an_unreachable_limit_is_flagged():
    bound = scenario_bound(HARD, view_of(coal(min_mw=80, min_up_h=3), [[30, 20], [31, 50]]))
    assert {flag.kind for flag in bound.flags} == {"limit_unreachable"}
    assert bound.expected_emissions["so2_kg"] == pytest.approx(160, abs=0.01)


def test_strategies_that_it_cannot_bound_are_refused():
    with pytest.raises(InputError, match="needs a strategy with a CEaR term"):
        scenario_bound(RiskNeutral(), view_of(coal(), [[30]]))
    staged, markets = MultiStage(risk=[risk.CEaR()]), synthetic_markets("2019-05-01", "2019-05-14")
    view = day_view(coal(), staged, markets, day="2019-05-15", scenarios=Scenarios(np.ones(24)))
    with pytest.raises(InputError, match="day-ahead market alone"):
        scenario_bound(staged, view)
