"""Both ways of subclassing, and the Pyomo model."""

import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from fleets import made_prices
from oracle import on_scenarios, random_scenarios
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core.base.range import NumericRange
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from random_fleets import plain_fleet

from gencosim import GenCo, InfeasibleError, StrategyError, ThermalUnit, backtest, day_view, submit
from gencosim.scenarios import History, Scenarios
from gencosim.strategies import CVaR, RiskNeutral, curve_from_pairs, risk

EXAMPLES = Path(__file__).parents[2] / "examples"
UNIT = ThermalUnit(
    name="U", min_mw=50, max_mw=100, linear_cost=40, startup_cost=100, so2_kg_per_mwh=1
)
GENCO = GenCo(units=[UNIT])
TWO_PEAKS = [0] * 6 + [60] * 3 + [-50] * 9 + [70] * 4 + [0] * 2
SCENARIOS = Scenarios([[50] * 24, [70] * 24])


def with_hook(hook, base=RiskNeutral):
    return type("Mine", (base,), {"extend": lambda _, model, view: hook(model)})()


def solved(strategy):
    view = day_view(GENCO, strategy, day="2024-06-12", scenarios=SCENARIOS)
    bids = submit(strategy, view)
    return bids, *on_scenarios(GENCO, view.day, bids, SCENARIOS)[:2]


@pytest.mark.parametrize(
    ("file", "name", "profit"),
    [
        ("run_when_it_pays.py", "RunWhenItPays", 100 * (3 * 20 + 4 * 30) - 2 * 100),
        ("one_start_a_day.py", "OneStartADay", 100 * 4 * 30 - 100),
    ],
)
def test_the_examples_run_in_under_twenty_lines(file, name, profit):
    assert len((EXAMPLES / file).read_text().splitlines()) < 20
    strategy = runpy.run_path(str(EXAMPLES / file))[name]()
    span = {"start": "2024-06-04", "end": "2024-06-04", "scenarios": History(count=1)}
    result = backtest(GENCO, strategy, made_prices("2024-06-03", TWO_PEAKS, TWO_PEAKS), **span)
    assert result.daily.profit.tolist() == [profit]


def test_a_commitment_can_be_fixed():
    bids, profit, _ = solved(with_hook(lambda m: m.on["U", 5].fix(0)))
    assert bids.units["U"].mode.tolist() == [1] * 5 + [0] + [1] * 18
    assert profit.tolist() == [23 * 1000 - 200, 23 * 3000 - 200]


def test_a_limit_on_emissions_holds_for_the_bids():
    def cap(m):
        m.cap = pyo.Constraint(m.scenarios, rule=lambda m, s: m.emissions["so2_kg", s] <= 1500)

    assert solved(with_hook(cap))[2] == pytest.approx([1500, 1500], abs=2.5)
    assert solved(with_hook(cap))[2].max() <= 1500


def test_a_limit_on_output_holds_for_the_bids():
    def cap(m):
        m.cap = pyo.Constraint(m.periods, rule=lambda m, t: m.output["U", 0, t] <= 60)

    assert solved(with_hook(cap))[2].tolist() == [24 * 60, 24 * 100]


@pytest.mark.parametrize("as_bound", [True, False])
def test_a_least_output_off_the_tick_is_rounded_up(as_bound):
    def floor(m):
        m.objective.expr -= 30 * sum(m.output["U", s, t] for s in m.scenarios for t in m.periods)
        if as_bound:
            m.output["U", 0, 3].setlb(55.51)
        else:
            m.floor = pyo.Constraint(expr=m.output["U", 0, 3] >= 55.51)

    assert solved(with_hook(floor))[2][0] == pytest.approx(55.6)


def test_a_floor_on_profit_holds_for_the_bids():
    def floor(m):
        m.objective.expr -= 50 * sum(m.emissions["so2_kg", s] for s in m.scenarios)
        m.floor = pyo.Constraint(expr=m.profit[1] >= 2222.22)

    assert 2222.22 <= solved(with_hook(floor))[1][1] <= 2222.22 + 4 * 0.1 * 30


def test_a_term_with_its_own_variables_joins_the_built_in_ones():
    class PayForLongRuns(risk.RiskTerm):
        def extend(self, model, view):
            model.beyond = pyo.Var(domain=pyo.NonNegativeIntegers)
            hours = sum(model.on["U", t] for t in model.periods)
            model.long_run = pyo.Constraint(expr=hours <= 10 + model.beyond)
            model.objective.expr -= 1600 * model.beyond

    # An hour earns 2,000 on average, but only 1,500 with half the weight on the worse scenario.
    assert solved(RiskNeutral(risk=[PayForLongRuns()]))[0].units["U"].mode.sum() == 24
    assert solved(CVaR(alpha=0.5, risk=[PayForLongRuns()]))[0].units["U"].mode.sum() == 10


def test_a_subclass_can_change_a_default():
    class Careful(CVaR):
        alpha = 0.5

    assert (Careful().alpha, Careful(alpha=0.9).alpha) == (0.5, 0.9)


def rests_by_disjunction(m):
    m.choice = Disjunction(expr=[[m.on["U", t] == 0] for t in (0, 5)])


def rests_by_logic(m):
    m.inner = pyo.Block()
    m.inner.rests = pyo.BooleanVar([0, 5])
    m.inner.idle = pyo.Var([0, 5], domain=pyo.Binary)
    m.inner.link = pyo.Constraint([0, 5], rule=lambda b, t: m.on["U", t] + b.idle[t] == 1)
    for t in (0, 5):
        m.inner.rests[t].associate_binary_var(m.inner.idle[t])
    m.inner.choice = pyo.LogicalConstraint(expr=pyo.exactly(1, m.inner.rests))


def low_or_off(m):
    m.choice = Disjunction(expr=[[m.output["U", 1, 0] <= 20], [m.on["U", 5] == 0]])


def hours_in(domain, most=23):
    def hook(m):
        m.hours = pyo.Var(domain=domain, bounds=(None, most))
        m.count = pyo.Constraint(expr=sum(m.on["U", t] for t in m.periods) <= m.hours)

    return hook


def piecewise(how):
    def hook(m):
        m.hours, m.fee = pyo.Var(bounds=(0, 24)), pyo.Var()
        m.count = pyo.Constraint(expr=sum(m.on["U", t] for t in m.periods) == m.hours)
        points = {"pw_pts": [0, 7, 9, 24], "f_rule": [0, 0, 40_000, 41_000]}
        m.tariff = pyo.Piecewise(m.fee, m.hours, pw_constr_type="EQ", pw_repn=how, **points)
        m.objective.expr -= m.fee

    return hook


@pytest.mark.parametrize(
    ("hook", "hours"),
    [
        (rests_by_disjunction, 23),
        (rests_by_logic, 23),
        (low_or_off, 23),
        (hours_in(pyo.Set(initialize=[0, 4, 24])), 4),
        (hours_in(pyo.RangeSet(0, 24, 5)), 20),
        (hours_in(pyo.RangeSet(0.5, 30.5, 1), 23.2), 22),
        (piecewise("INC"), 7),
    ],
)
def test_logic_and_discrete_domains_hold(hook, hours):
    # Each hour on earns 2,000 on average, and one start costs 100.
    bids, *_ = solved(with_hook(hook))
    assert bids.units["U"].mode.sum() == hours
    assert bids.promise["planned_profit"] == hours * 2000 - 100


def in_a_block(make):
    def hook(m):
        m.inner = pyo.Block([1])
        m.inner[1].x = pyo.Var([0, 1], bounds=(0, 1))
        m.inner[1].odd = make(m, m.inner[1].x)

    return hook


def semi_continuous(m):
    m.odd = pyo.Var(domain=pyo.RangeSet(ranges=[NumericRange(0, 0, 0), NumericRange(5, 9, 0)]))


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        (in_a_block(lambda m, x: pyo.Constraint(expr=x[0] ** 2 <= 5)), "odd is not linear"),
        (in_a_block(lambda m, x: pyo.Constraint(expr=abs(x[0]) <= 5)), "odd is not linear"),
        (in_a_block(lambda m, x: pyo.Constraint(expr=x[0] * np.inf <= 5)), "odd holds a number"),
        (in_a_block(lambda m, x: pyo.SOSConstraint(var=x, sos=1)), "odd is a SOSConstraint"),
        (
            in_a_block(lambda m, x: Complementarity(expr=complements(x[0] >= 0, x[1] >= 0))),
            "odd is a Complementarity",
        ),
        (in_a_block(lambda m, x: Disjunct()), "odd is a Disjunct"),
        (
            in_a_block(lambda m, x: Disjunction(expr=[[m.profit[0] <= 0], [x[0] == 0]])),
            "odd cannot be written .* needs both bounds",
        ),
        (in_a_block(lambda m, x: x[0] <= 0), "odd would have no effect"),
        (semi_continuous, "the domain of odd"),
        (piecewise("SOS2"), 'tariff.* pw_repn="INC"'),
    ],
)
def test_what_cannot_be_passed_on_is_refused_by_name(hook, message):
    with pytest.raises(StrategyError, match=f'"Mine" on 2024-06-12: .*{message}'):
        solved(with_hook(hook))


def test_the_exported_model_has_names():
    strategy = with_hook(rests_by_disjunction, CVaR)
    model = strategy.to_pyomo(day_view(GENCO, strategy, day="2024-06-12", scenarios=SCENARIOS))
    assert model.core.in_mode["U", 0, 5].is_binary()
    assert "core.steps_down[U,0,5]" in str(model.core.min_down_time["U", 5].expr)
    assert str(model.core.defines_on["U", 5].expr) == "- core.in_mode[U,0,5] + on[U,5]  ==  0.0"
    assert len(model.core.shortfall_below_level) == 2
    SolverFactory("highs").solve(model, threads=1)
    assert sum(model.on["U", t].value for t in model.periods) == pytest.approx(23)


def test_an_impossible_constraint_stops_the_day():
    with pytest.raises(InfeasibleError, match="no schedule meets the constraints added"):
        solved(with_hook(lambda m: m.profit[0].setlb(1e9)))


@pytest.mark.parametrize("strategy", [RiskNeutral(), CVaR(weight=0.5)], ids=["neutral", "cvar"])
def test_the_whole_model_solves_in_pyomo_to_the_same_objective(strategy):
    rng = np.random.default_rng(4)
    genco, scenarios = plain_fleet(rng), random_scenarios(rng, 5)
    view = day_view(genco, strategy, day="2024-06-12", scenarios=scenarios)
    model = strategy.to_pyomo(view)
    SolverFactory("highs").solve(model, threads=1)
    promise = submit(strategy, view).promise
    tail = promise.get("planned_cvar", promise["planned_profit"])
    assert model.objective() == pytest.approx((promise["planned_profit"] + tail) / 2, rel=5e-4)
    mean = sum(model.probability[s] * model.profit[s].value for s in model.scenarios)
    assert model.expected_profit.value == pytest.approx(mean)


@pytest.mark.parametrize(
    ("method", "curve"),
    [
        ("conservative", [(18, 60), (22, 100)]),
        ("risky", [(18, 100)]),
        ("by-quantity", [(18, 60), (19, 70), (20, 80), (21, 90), (22, 100)]),
        ("by-price", [(18, 60), (19, 70), (20, 80), (21, 90), (22, 100)]),
    ],
)
def test_li_and_shahidehpours_curve_example(method, curve):
    assert curve_from_pairs([(18, 60), (22, 100)], lambda mw: 12 + 0.1 * mw, method) == curve


@pytest.mark.parametrize(
    ("method", "mw"),
    [("conservative", 50), ("risky", 150), ("by-quantity", 100), ("by-price", 100)],
)
def test_the_curve_method_decides_what_sells_between_the_scenarios(method, mw):
    # Marginal cost is 40 + 0.2 x MW: 50 MW pay at 50, 100 at 60, and 150 at 70.
    unit = UNIT.replace(min_mw=30, max_mw=150, quadratic_cost=0.1)
    strategy = RiskNeutral(curve_method=method)
    view = day_view(GenCo(units=[unit]), strategy, day="2024-06-12", scenarios=SCENARIOS)
    curves = submit(strategy, view).units["U"].curves
    assert curves.clear(np.full(24, 60.0)) == pytest.approx(mw, abs=5)
