import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_results import made_result, small_run

from gencosim import InputError
from gencosim.bids import Flag
from gencosim.experiments.comparison import Comparison


def noise(days, seed):
    return np.random.default_rng(seed).normal(0, 100, days)


def test_summary_of_two_days_settled_by_hand():
    both = small_run("both", "2024-01-31", [50, 30], a=0, b=0)
    mixed = small_run("mixed", "2024-01-31", [50, 30], a=0, c=12)
    table = Comparison([both, mixed]).summary()
    assert table.index.name == "strategy"
    # Coal runs flat out at margins of 30 and 10. Gas runs 12 h a day: 100 MW at +10, 50 MW at -10.
    assert list(table["profit"]) == [2 * 2400 * 40 - 200, 2400 * 40 + 12_000 - 6_000 - 300]
    assert list(table["market_income"]) == [4800 * 80, 2400 * 80 + 1200 * 50 + 600 * 30]
    assert list(table["energy_mwh"]) == [9600, 6600]
    assert list(table["starts"]) == [2, 3]
    assert list(table["so2_kg"]) == [9600, 4800]
    assert list(table["so2_breach_days"]) == [2, 0]
    assert table["nox_breach_days"].isna().all()
    assert table["eur_per_t_so2_avoided"]["mixed"] == pytest.approx((191_800 - 101_700) / 4.8, 1e-6)
    assert list(table["rank"]) == [1, 2]
    assert list(table["price_data"]) == ["synthetic"] * 2


def test_var_cvar_and_drawdown():
    profit = [-50, 100, -30, 10, -40, 200, *[5] * 24]
    row = Comparison([made_result("x", profit)]).summary().loc["x"]
    # The worst 5 % of 30 days are one day and a half.
    assert (row["var_95"], row["cvar_95"]) == (-40, round((-50 - 20) / 1.5, 2))
    assert (row["max_drawdown"], row["solve_s"]) == (60, 15)
    row = Comparison([made_result("x", range(-10, 50))]).summary().loc["x"]
    assert (row["var_95"], row["cvar_95"], row["max_drawdown"]) == (-8, -9, 55)


@pytest.mark.parametrize(
    ("first", "minutes", "hours"), [("2024-03-31", 60, 23), ("2025-10-26", 15, 25)]
)
def test_energy_on_a_clock_change(first, minutes, hours):
    comparison = Comparison([small_run("x", first, [50], minutes, a=0, b=18, c=12)])
    units = comparison.energy().loc["x"]
    assert list(units["running_h"]) == [hours, 6, 12]
    assert list(units["starts"]) == [1, 1, 1]
    kinds = comparison.energy("technology").loc["x"]
    assert kinds["energy_mwh"].to_dict() == {"coal": 100 * hours + 600, "gas": 1200}
    assert kinds["share"]["gas"] == pytest.approx(12 / (hours + 18), abs=1e-4)


def test_months_split_at_midnight_in_madrid():
    own = made_result("x", [1, 2, 4], first="2024-01-31", totals={"so2_kg": [2400, 2401, 9000]})
    best = made_result("h", [10, 10, 10], first="2024-01-31", hindsight=True)
    table = Comparison([own, best]).monthly().loc["x"]
    assert table["profit"].to_dict() == {"2024-01": 1, "2024-02": 6}
    assert list(table["days"]) == [1, 2]
    assert list(table["loss_against_hindsight"]) == [9, 14]
    assert list(table["so2_breach_days"]) == [0, 2]
    assert Comparison([own]).monthly()["loss_against_hindsight"].isna().all()


def test_pairing_finds_a_lead_under_shared_swings():
    market = 1000 * noise(120, 0)
    wobble = noise(120, 1)
    results = [
        made_result("low", market + noise(120, 2)),
        made_result("top", market + 500),
        made_result("near", market + 499 + wobble - wobble.mean()),
        made_result("twin", market + 500),
    ]
    comparison = Comparison(results)
    assert comparison.summary()["against_best"].to_dict() == {
        "low": "lower",
        "top": "best",
        "near": "not distinguishable from noise",
        "twin": "the same every day",
    }
    assert list(comparison.summary()["rank"]) == [4, 1, 3, 1]
    pairs = comparison.differences().set_index(["strategy", "against"])
    assert len(pairs) == 6
    row = pairs.loc["top", "low"]
    assert 450 < row["low"] < 500 < row["high"] < 550
    assert (row["days_ahead"], row["conclusion"]) == (120, "higher")
    verdict = comparison.verdict()
    assert '"top" and "twin" earned the most' in verdict
    assert 'The lead over "near" is not distinguishable from noise.' in verdict
    assert 'The lead over "low" is larger than noise.' in verdict


def test_neither_seed_nor_order_nor_hindsight_nor_a_twin_moves_an_interval():
    a, b = (made_result(name, noise(60, seed)) for seed, name in enumerate("ab"))
    alone = Comparison([a, b], seed=1).differences()
    more = [made_result("h", noise(60, 5) + 900, hindsight=True), b, a, replace(a, name="twin")]
    among = Comparison(more, seed=2).differences()
    pd.testing.assert_frame_equal(among.merge(alone[["strategy", "against"]]), alone)
    rival = Comparison([a, b, made_result("c", noise(60, 7))]).differences()
    assert rival.merge(alone[["strategy", "against"]])["low"].item() < alone["low"].item()


def test_past_the_limit_only_pairs_with_the_best_are_listed(monkeypatch):
    monkeypatch.setattr("gencosim.experiments.comparison.differences.MOST_PAIRS", 2)
    results = [made_result(name, [profit]) for name, profit in {"a": 1, "b": 3, "c": 2}.items()]
    pairs = Comparison(results).differences()
    assert pairs[["strategy", "against"]].values.tolist() == [["b", "c"], ["b", "a"]]


def test_hindsight_with_other_contracts_is_no_yardstick():
    hedged = {"futures_settlement": 70}
    results = [made_result("hedged", [80], totals=hedged), made_result("h", [20], hindsight=True)]
    assert Comparison(results).summary()["yardstick"]["hedged"] == ""
    results.append(made_result("other", [90], totals=hedged, hindsight=True))
    assert Comparison(results).summary()["loss_against_hindsight"]["hedged"] == 10


def test_a_short_backtest_declares_no_winner():
    comparison = Comparison([made_result("a", noise(19, 0) + 1e6), made_result("b", noise(19, 1))])
    row = comparison.differences().iloc[0]
    assert row["conclusion"] == "too few days to tell"
    assert np.isnan([row["low"], row["high"]]).all()
    assert "too few days to tell" in comparison.verdict()
    assert "larger than noise" not in comparison.verdict()


def test_hindsight_never_wins():
    results = [made_result("h", [30, 30], hindsight=True), made_result("a", [10, 20])]
    comparison = Comparison([*results, made_result("b", [-5, 0])])
    table = comparison.summary()
    assert list(table["loss_against_hindsight"]) == [0, 30, 65]
    assert pd.isna(table["rank"]["h"])
    assert table["against_best"]["h"] == "yardstick"
    assert '"a" earned the most: 30 EUR, or 15 EUR a day' in comparison.verdict()
    assert '"a" fell short of it by 15 EUR a day' in comparison.verdict()
    assert "yardstick" in Comparison(results[:1]).verdict()
    lucky = made_result("lucky", [50, 50])
    assert "passed it by 20 EUR a day" in Comparison([*results, lucky]).verdict()


def test_losses_are_not_called_earnings():
    results = [made_result("a", [-100]), made_result("b", [-40])]
    assert '"b" lost the least: 40 EUR' in Comparison(results).verdict()
    assert '"a" lost 100 EUR' in Comparison(results[:1]).verdict()


def test_only_like_is_compared_with_like():
    results = [
        made_result("stopped", [900, 900]),
        made_result("a", [10, 10, 10]),
        made_result("h", [1000, 1000, 1000], hindsight=True),
        made_result("later", [500] * 3, first="2024-02-01"),
        made_result("other prices", [500] * 3, totals={"mean_price": 77}),
        made_result("failed", []),
    ]
    comparison = Comparison(results)
    assert comparison.groups == [["a", "h"], ["later"], ["other prices"], ["stopped"]]
    assert comparison.differences()[["strategy", "against"]].values.tolist() == [["h", "a"]]
    table = comparison.summary()
    assert table["loss_against_hindsight"].dropna().to_dict() == {"stopped": 200, "a": 2970, "h": 0}
    assert table["against_best"]["stopped"] == "not compared"
    assert np.isnan(table["profit"]["failed"])
    assert "4 different sets of days or prices" in comparison.verdict()
    assert '"failed" finished no day' in comparison.verdict()
    assert set(comparison.monthly()["days"]) == {2, 3}


def test_a_hindsight_that_stopped_early_measures_nothing():
    results = [made_result("a", [1, 1]), made_result("h", [5], hindsight=True)]
    assert np.isnan(Comparison(results).summary()["loss_against_hindsight"]["a"])


def test_each_point_of_a_sweep_gets_its_own_hindsight():
    results = [made_result(f"h [seed {n}]", [100 * n], hindsight=True) for n in (1, 11)]
    results += [made_result(f"a [seed {n}]", [0]) for n in (1, 11)]
    assert list(Comparison(results).summary()["loss_against_hindsight"]) == [0, 0, 100, 1100]


def test_cost_per_tonne_is_measured_from_the_baseline():
    results = [
        made_result("capped", [400], totals={"so2_kg": 1000, "so2_gamma": 0}),
        made_result("free", [1000], totals={"so2_kg": 4000}),
        made_result("nearly", [900], totals={"so2_kg": 3999}),
        made_result("dirty", [2000], totals={"so2_kg": 5000}),
    ]
    comparison = Comparison(results)
    assert comparison.summary()["eur_per_t_so2_avoided"].dropna().to_dict() == {"capped": 200}
    chosen = Comparison(results, baseline="dirty").summary()
    assert chosen["eur_per_t_so2_avoided"]["capped"] == 400
    assert '"dirty" broke the SO2 limit on 1 day.' in comparison.verdict()
    assert '"capped" did so for 1,600 EUR a day less profit' in comparison.verdict()


def test_the_verdict_names_who_came_nearest_to_the_limits():
    free = made_result("free", [500] * 3, totals={"so2_kg": 3000})
    capped = made_result("capped", [200] * 3, totals={"so2_kg": [2400, 2401, 0]})
    verdict = Comparison([free, capped]).verdict()
    assert '"capped" came nearest, with 1 day over, for 300 EUR a day less profit.' in verdict


def test_promises_stand_beside_what_happened():
    terms = {"so2_gamma": 0.3, "so2_beta": 0.1, "planned_so2_breach_probability": 0.2}
    own = made_result("cear", [0] * 4, totals={"so2_kg": [0, 0, 3000, 3000], **terms})
    table = Comparison([own, made_result("failed", [])]).promises()
    row = table.loc["cear", "SO2 breach frequency, against gamma"]
    assert list(row[["promised", "planned", "realized"]]) == pytest.approx([0.3, 0.2, 0.5])


def test_flags_skipped_days_and_price_data_reach_the_verdict():
    plain = made_result("a", [1, 1], skipped=(dt.date(2024, 1, 3),))
    flagged = replace(plain.days[0], flags=(Flag("time_limit", "x"), Flag("shortfall", "y")))
    comparison = Comparison([replace(plain, days=(flagged, plain.days[1]))])
    assert comparison.summary()["flagged_days"]["a"] == 1
    assert 'Flagged days (shortfall, time limit): 1 for "a".' in comparison.verdict()
    assert "Skipped for lack of prices: 1 day." in comparison.verdict()
    assert "synthetic" in comparison.verdict().splitlines()[0]
    assert "synthetic" not in Comparison([replace(plain, synthetic=False)]).verdict()


def test_the_verdict_says_when_an_undecided_lead_held_nearly_every_day():
    lead = 1 + np.repeat([0, 0, 0, 9000], 7) + abs(noise(28, 0))
    lead[3] = -2000
    verdict = Comparison([made_result("a", lead), made_result("b", np.zeros(28))]).verdict()
    assert "distinguishable" not in verdict
    assert '"a" was ahead of "b" on 27 days, and behind on 1. The size of that lead' in verdict


@pytest.mark.parametrize(
    ("plans_for", "impact_cost", "cause"),
    [
        (("lookahead_h",), 5, "price taker while its bids moved the price; set own_effect"),
        (("lookahead_h", "own_effect"), 5, "it plans on an estimate of its own effect"),
        (("lookahead_h",), 0, "it plans within the solver's precision"),
        (None, 0, "it plans within the solver's precision"),
        ((), 0, "it plans one day at a time"),
    ],
)
def test_the_verdict_says_why_hindsight_was_passed(plans_for, impact_cost, cause):
    totals = {"impact_cost": impact_cost}
    made = made_result("h", [10], hindsight=True, plans_for=plans_for, totals=totals)
    stored = type(made).from_header(made.header(), made.days)
    assert cause in Comparison([stored, made_result("a", [20])]).verdict()


def test_many_equal_strategies_give_no_false_winner():
    comparison = Comparison([made_result(f"s{n}", noise(120, n)) for n in range(32)])
    assert list(comparison.differences()["conclusion"]) == ["not distinguishable from noise"] * 496
    assert "more is not distinguishable from noise" in comparison.verdict()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda a: Comparison([]), "at least one"),
        (lambda a: Comparison([a, a]), '2 results are named "alpha"'),
        (lambda a: Comparison([a, "b"]), "not str"),
        (lambda a: Comparison({"a": a}), "values"),
        (lambda a: Comparison([a], seed=-1), "seed"),
        (lambda a: Comparison([a], baseline="alpa"), 'did you mean "alpha"'),
        (lambda a: Comparison([a]).energy("fuel"), "technology"),
        (lambda a: Comparison([a]).plot_tradeoffs(2), "from 1 to 1"),
        (lambda a: Comparison([a]).plot_bids("alpha", "2020-01-01"), "no day 2020-01-01"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make(made_result("alpha", [1]))
