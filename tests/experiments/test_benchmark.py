"""The benchmark's checks and its output. Times are printed here, never judged."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from random_fleets import plain_fleet

from gencosim import SolverError
from gencosim.experiments.benchmark.__main__ import main
from gencosim.experiments.benchmark.baselines import Case, cases, race
from gencosim.experiments.benchmark.textbook import Textbook
from gencosim.experiments.benchmark.timing import Span, multiplied
from gencosim.experiments.papers.fleets import coal_and_gas
from gencosim.market.synthetic import synthetic_prices
from gencosim.strategies import Greedy, RiskNeutral

PRICES = synthetic_prices("2024-01-01", "2024-03-05")
SPAN = Span(dt.date(2024, 3, 1), dt.date(2024, 3, 3))


@pytest.fixture
def case():
    genco = plain_fleet(np.random.default_rng(2))
    return Case(
        "Small", genco.replace(units=genco.units[:1], contracts=()), RiskNeutral(), Textbook(), 1e-3
    )


def test_a_race_checks_the_objectives_from_the_same_state(case):
    assert abs(race(case, PRICES, SPAN, 1).worst_difference) < 1e-3


def test_no_ratio_is_given_for_objectives_that_differ(case):
    with pytest.raises(SolverError, match=r"Small, 2024-03-02: our objective is .* cannot be"):
        race(replace(case, ours=Greedy()), PRICES, SPAN, 1)


def test_pypsa_agrees_to_the_cent():
    pytest.importorskip("pypsa", reason="needs the bench extra")
    linear = dict(cases())["linear"]
    pair = replace(linear, genco=linear.genco.replace(units=linear.genco.units[:2]))
    assert abs(race(pair, PRICES, SPAN, 1).worst_difference) < 1e-7


def test_a_multiplied_fleet_keeps_each_copys_futures_to_its_own_units():
    genco = multiplied(coal_and_gas(), 3)
    assert (len(genco.units), len(genco.contracts)) == (18, 18)
    assert genco.futures[-1].units == ("T3/2", "T4/2")
    assert genco.units[6].linear_cost == pytest.approx(42.55 * 1.01)


def test_the_command_prints_every_growth_figure(capsys):
    assert main(["--days", "1", "--cases", "scenarios", "days", "periods", "units", "memory"]) == 0
    out = capsys.readouterr().out
    assert "synthetic prices" in out and "skipped" not in out
    assert out.count(" times the ") == 3 and "500 scenarios" in out and " GB" in out


def test_missing_prices_are_one_line(capsys, tmp_path):
    assert main(["--prices", str(tmp_path / "none.csv")]) == 1
    assert capsys.readouterr().err.count("\n") == 1
