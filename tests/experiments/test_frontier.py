import json
import math

import numpy as np
import pytest
from fleets import iberian_fleet
from studies import command, rows, scenario_table

from gencosim import GenCo, InputError, Limits, ThermalUnit, day_view
from gencosim.experiments.frontier import (
    carried_over,
    cvar_frontier,
    downside_frontier,
    emission_frontier,
)
from gencosim.experiments.frontier_plots import emission_figure, risk_figure
from gencosim.market.synthetic import synthetic_prices
from gencosim.scenarios import History, Scenarios
from gencosim.strategies import CEaR, CVaR, DownsideRisk, Hindsight, RiskNeutral, risk

STUDY = """
[backtest]
start = 2019-05-15
end = 2019-05-20

[market]
day_ahead = "synthetic"

[scenarios]
method = "history"
count = 4

[limits]
so2_kg_per_day = 1200

[strategies.wise]
type = "hindsight"

[strategies.capped]
type = "cear"
gamma = 0

[[thermal]]
name = "coal"
min_mw = 0
max_mw = 100
linear_cost = 10
so2_kg_per_mwh = 1
"""


def flat_view(prices, limit=1200, **keys):
    """One unit, and equally likely scenarios of one price all day."""
    keys = {"min_mw": 0, "max_mw": 100, "linear_cost": 10, "so2_kg_per_mwh": 1} | keys
    genco = GenCo(units=[ThermalUnit(name="coal", **keys)], limits=Limits(so2_kg_per_day=limit))
    scenarios = Scenarios(np.outer(prices, np.ones(24)))
    return day_view(genco, RiskNeutral(), day="2019-05-15", scenarios=scenarios)


def test_emission_frontier_by_hand():
    # Margins of 10 and 30 on 1,200 MWh. All the excess allowed goes to the dear scenario.
    grid = {"gammas": [0.25, 0.5, 1], "betas": [0, 0.1], "jobs": 0}
    frontier = emission_frontier(flat_view([20, 40]), **grid)
    assert frontier["expected_profit"].to_dict() == pytest.approx(
        {
            **dict.fromkeys([(0, 0), (0.25, 0), (0.5, 0), (1, 0)], 24_000),
            (0.25, 0.1): 24_000,  # Neither scenario is that unlikely.
            (0.5, 0.1): 24_000 + 120 * 30 / 2,
            (1, 0.1): 24_000 + 240 * 30 / 2,
            (1, math.inf): 48_000,
        },
        rel=1e-3,
    )
    assert frontier["cost"].tolist() == (48_000 - frontier["expected_profit"]).tolist()


def test_profit_never_falls_as_gamma_or_beta_rises():
    prices = synthetic_prices("2019-05-01", "2019-05-14")
    view = day_view(iberian_fleet(), CEaR(), prices, day="2019-05-15", scenarios=History(count=8))
    grid = {"gammas": [0, 0.3, 0.6], "betas": [0, 0.01, 0.15], "jobs": 0}
    frontier = emission_frontier(view, RiskNeutral(gap=0.05), **grid)
    *_, free = frontier["expected_profit"]
    profit = frontier["expected_profit"].iloc[:-1].unstack().to_numpy()
    assert (np.diff(profit, axis=0) >= 0).all() and (np.diff(profit, axis=1) >= 0).all()
    assert profit[0, 0] < profit[-1, -1] < free
    assert {*profit[0], *profit[:, 0]} == {profit[0, 0]}
    for (gamma, beta), row in frontier.iloc[:-1].iterrows():
        assert row["so2_breach_probability"] <= gamma + 1e-9
        assert row["so2_excess"] <= gamma * beta * 3900 + 1e-6


@pytest.mark.parametrize("seed", [0, 1])
def test_the_strategy_keeps_that_order_with_nothing_carried_over(seed):
    prices = np.random.default_rng(seed).uniform(15, 60, 6).round(2)
    view, levels = flat_view(prices), (0, 0.2, 0.5, 1)

    def profit(strategy):
        return strategy.bid(view).promise["planned_profit"]

    grid = np.array([[profit(CEaR(gamma=g, beta=b, gap=0)) for b in levels] for g in levels])
    hard, free = 1200 * (prices.mean() - 10), 2400 * (prices.mean() - 10)
    assert [*grid[0], *grid[:, 0]] == pytest.approx([hard] * 8, rel=1e-3)
    assert (np.diff(grid[1:], axis=1) > 0).all() and (np.diff(grid[:, 1:], axis=0) > 0).all()
    # With both at 1, every scenario may emit twice the limit, which is full load.
    assert [grid[-1, -1], profit(RiskNeutral())] == pytest.approx([free] * 2, rel=1e-3)


@pytest.mark.parametrize("loose", [{"gamma": 0, "beta": 0.5}, {"gamma": 0.5, "beta": 0}])
def test_either_at_zero_is_the_hard_limit_in_the_strategy_too(loose):
    assert CEaR(**loose).bid(flat_view([20, 40])).promise["planned_profit"] == pytest.approx(24_000)


def test_only_a_tighter_point_that_kept_its_limits_is_carried_over():
    levels = [(0, 0), (1, 2), (2, 1), (2, 2), (3, 3)]
    solved = [(10, ""), (15, ""), (12, ""), (14, ""), (13, "")]
    solved[0] = 99, "limit_unreachable: too low"
    given = [{"expected_profit": p, "so2_kg": 2 * p, "flags": flags} for p, flags in solved]
    best = carried_over(given, levels, "abcde")
    assert [(row["expected_profit"], row["so2_kg"], row["carried_from"]) for row in best] == [
        (99, 198, ""),
        (15, 30, ""),
        (12, 24, ""),
        (15, 30, "b"),
        (15, 30, "b"),
    ]


def gamble():
    """Each hour on loses 1,000 at a price of 0, and gains 3,000 at 40."""
    return flat_view([0, 40], min_mw=100)


def test_cvar_frontier_by_hand():
    frontier = cvar_frontier(gamble(), alpha=0.5, points=4, jobs=0)
    assert frontier.index.tolist() == pytest.approx([0, -8000, -16_000, -24_000])
    assert frontier["cvar"].tolist() == pytest.approx(frontier.index.tolist())
    assert frontier["expected_profit"].tolist() == pytest.approx([0, 8000, 16_000, 24_000])


def test_downside_frontier_by_hand_and_in_workers():
    seen = []
    frontier = downside_frontier(
        gamble(), target=0, points=4, jobs=2, progress=lambda *counts: seen.append(counts)
    )
    assert frontier["downside_risk"].tolist() == pytest.approx([0, 4000, 8000, 12_000])
    assert frontier["expected_profit"].tolist() == pytest.approx([0, 8000, 16_000, 24_000])
    assert seen == [(done, 4) for done in range(5)]


def test_a_strategys_other_terms_and_settings_are_kept():
    capped = CEaR(gamma=0, risk=[risk.CVaR(alpha=0.5, weight=0.9)])
    frontier = cvar_frontier(gamble(), capped, points=3, jobs=0)
    assert frontier["expected_profit"].tolist() == pytest.approx([0, 6000, 12_000])
    assert set(frontier["cvar_alpha"]) == {0.5}
    frontier = downside_frontier(gamble(), DownsideRisk(target=7), points=2, jobs=0)
    assert set(frontier["downside_target"]) == {7}
    # The weight would keep the unit off; the floor allows 18 hours, and the limit 12.
    floored = CVaR(alpha=0.5, weight=0.9, floor=-18_000)
    frontier = emission_frontier(gamble(), floored, gammas=[], jobs=0)
    assert frontier["expected_profit"].tolist() == pytest.approx([12_000, 18_000])


def test_a_frontier_without_a_choice_is_one_point():
    assert cvar_frontier(flat_view([20, 40]), jobs=0)["expected_profit"].tolist() == [48_000]


def test_figures_with_little_to_draw_say_what_they_show():
    view = flat_view([20, 40])
    (axes,) = risk_figure(cvar_frontier(view, jobs=0), synthetic=True).axes
    assert "also the safest" in axes.texts[0].get_text()
    (axes,) = emission_figure(emission_frontier(view, gammas=[0], jobs=0), synthetic=True).axes
    levels = {text.get_text(): text.get_position()[1] for text in axes.texts}
    assert levels == pytest.approx({"hard\nlimit": 24_000, "no\nlimit": 48_000})


def test_what_cannot_be_varied_is_refused():
    with pytest.raises(InputError, match="cannot vary Hindsight"):
        cvar_frontier(gamble(), Hindsight())
    with pytest.raises(InputError, match="points must be at least 2"):
        cvar_frontier(gamble(), points=1)


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "two.csv").write_text(scenario_table(20, 40))
    return tmp_path


def test_the_command_needs_only_a_study(study, capsys):
    status, out, _ = command(capsys, "frontier", "study.toml", "--jobs", 0)
    assert status == 0 and "2019-05-15, over 4 scenarios, on SYNTHETIC prices" in out
    folder = study / "gencosim-frontier"
    for kind in ("emission", "cvar", "downside"):
        assert {row["price_data"] for row in rows(folder / f"frontier-{kind}.csv")} == {"synthetic"}
        assert (folder / f"frontier-{kind}.png").read_bytes().startswith(b"\x89PNG")
    assert len(rows(folder / "frontier-emission.csv")) == 4 * 4 + 2

    # A second run leaves nothing of the first, whose day was another.
    again = "--day", "2019-05-17", "--risk", "cvar", "--strategy", "capped", "--jobs", 0
    assert command(capsys, "frontier", "study.toml", *again)[0] == 0
    assert sorted(path.name for path in folder.glob("frontier-*")) == [
        "frontier-cvar.csv",
        "frontier-cvar.png",
    ]
    assert float(rows(folder / "frontier-cvar.csv")[-1]["so2_kg"]) <= 1200
    assert "2019-05-17" in json.loads((folder / "frontier.json").read_text())["title"]


def test_the_command_with_scenarios_and_the_bound(study, capsys):
    options = "--scenarios", "two.csv", "--gamma", "0.5", "--beta", "0.1", "--bound", "--jobs", 0
    status, out, _ = command(capsys, "frontier", "study.toml", "--risk", "emission", *options)
    _, point, free = rows(study / "gencosim-frontier" / "frontier-emission.csv")
    assert status == 0 and "25,800" in out
    assert float(point["bound"]) == pytest.approx(24_000 + 120 * 30 / 2)
    assert float(point["bound_breach_marginal_cost"]) == 1
    assert (free["beta"], free["bound"]) == ("inf", "")


def test_without_limits_there_is_no_emission_frontier(study, capsys):
    (study / "study.toml").write_text(STUDY.replace("so2_kg_per_day = 1200", ""))
    assert command(capsys, "frontier", "study.toml", "--jobs", 0, "--out", "out")[0] == 0
    assert not (study / "out" / "frontier-emission.csv").exists()
    status, _, error = command(capsys, "frontier", "study.toml", "--gamma", "0.3")
    assert status == 1 and "study.toml: CEaR needs an emission limit" in error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--gamma 0.1,1.5", "gamma must be at least 0 and at most 1, not 1.5"),
        ("--beta -1", "beta must be at least 0"),
        ("--beta 0.1;0.2", "--beta takes numbers such as 0.1,0.3"),
        ("--alpha 1", "alpha must be at least 0 and below 1"),
        ("--target nan", "target must be a number"),
        ("--risk cvar --bound", "add --risk emission"),
        ("--strategy caped", 'did you mean "capped"?'),
        ("--strategy wise", "cannot vary Hindsight"),
        ("--day 2019-03-31 --scenarios two.csv", "2019-03-31 has 23 hours"),
        ("--out two.csv", "this is a file"),
        ("--out two.csv/results", "two.csv: this is a file"),
    ],
)
def test_bad_options_are_refused_by_name(study, capsys, options, message):
    status, out, error = command(capsys, "frontier", "study.toml", *options.split())
    assert (status, out) == (1, "") and message in error and error.count("\n") == 1
    assert not (study / "gencosim-frontier").exists()


def test_a_users_file_is_replaced_only_when_asked(study, capsys):
    (study / "frontier-cvar.csv").write_text("mine")
    options = "frontier", "study.toml", "--risk", "cvar", "--jobs", 0, "--out", "."
    status, _, error = command(capsys, *options)
    assert status == 1 and "--overwrite" in error
    assert (study / "frontier-cvar.csv").read_text() == "mine"
    assert command(capsys, *options, "--overwrite")[0] == 0
    assert rows(study / "frontier-cvar.csv")
