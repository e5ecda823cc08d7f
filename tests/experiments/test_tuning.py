import datetime as dt
from dataclasses import replace

import pandas as pd
import pytest
from made_results import RunsFrom, made_result, small_fleet
from studies import PARTS, PROFITS, command, write_study

from gencosim import InputError
from gencosim.experiments import Comparison, Study, Tune, compare, load_run, load_study, run_study


def january(day):
    return dt.date(2024, 1, day)


def settings(a, b):
    return [made_result("s (k=a)", a), made_result("s (k=b)", b)]


def test_a_choice_sees_neither_the_test_nor_the_day_on_which_it_bids():
    results = settings([5, 5, 5, 0, 1, 1], [4, 4, 4, 900, 3, 3])
    results += [made_result("plain", [99] * 4 + [2, 2]), made_result("h", [9] * 6, hindsight=True)]
    comparison = Comparison(results, tune=Tune(test_from="2024-01-05"))
    row = comparison.tuning().loc["s, tuned"]
    assert (row["chosen"], row["tune_last_day"], row["tune_score"]) == ("s (k=a)", january(3), 5)
    assert (row["test_first_day"], row["test_score"], row["test_rank"]) == (january(5), 1, 2)
    assert list(row[["test_profit", "test_profit_of_average", "test_profit_of_best"]]) == [2, 4, 6]
    table = comparison.tested.summary()
    assert table["profit"].to_dict() == {"s, tuned": 2, "plain": 4, "h": 18}
    assert table["loss_against_hindsight"]["s, tuned"] == 16
    test, whole = comparison.verdict().split("ALL DAYS")
    assert '"plain" earned the most: 4 EUR' in test.replace("4.00", "4")
    assert '"s (k=b)" earned the most: 918 EUR' in whole


def test_rolling_choices_follow_their_window():
    results = settings([9, 9, 0, 0, 1, 2, 3, 4], [0, 0, 1, 1, 10, 20, 30, 40])
    comparison = Comparison(results, tune=Tune(tune_days=2, test_days=2))
    table = comparison.tuning()
    assert list(table["tune_first_day"]) == [january(1), january(3), january(5)]
    assert list(table["setting"]) == ["k=a", "k=b", "k=b"]
    assert list(comparison.tested.results["s, tuned"].daily["profit"]) == [0, 1, 20, 30, 40]
    growing = Comparison(results, tune=Tune(test_from=january(4), test_days=2)).tuning()
    assert list(growing["setting"]) == ["k=a", "k=a", "k=b"]


def test_a_choice_by_risk_takes_the_safer():
    results = settings([100, -10, 0, 0], [1, 1, 0, 0])
    for by, chosen in [("profit", "k=a"), ("cvar_95", "k=b")]:
        assert (
            Comparison(results, tune=Tune(tune_days=2, by=by)).tuning()["setting"].item() == chosen
        )


def test_a_setting_that_stopped_early_ends_the_test():
    comparison = Comparison(settings([1] * 9, [2] * 2), tune=Tune(tune_days=3))
    assert comparison.tested is None
    assert "no setting has been tested" in comparison.verdict()


def tuned_study(folder, tune):
    strategies = PARTS["strategies"] + "\nsweep = { markup = [30, 0] }"
    hedge = '[[futures]]\nname = "F"\nmw = 0\nprice = 53\nphysical = false'
    sweep = f'[sweep.set]\n"futures.F.mw" = [0, 100]\n[sweep.tune]\n{tune}'
    return write_study(folder, strategies=strategies, hedge=hedge, sweep=sweep)


def test_a_stored_run_remembers_its_tuning(tmp_path, capsys):
    path = tuned_study(tmp_path, 'test_from = 2024-01-14\nchoose = ["futures.F.mw"]')
    out = tmp_path / "out"
    assert command(capsys, "run", path, "--out", out, "--jobs", 0, "--no-report")[0] == 0
    assert "THE TEST" in command(capsys, "report", out)[1]
    row = load_run(out).tuning().loc["on, tuned"]
    # Selling ahead at 53 paid while prices were 51 and 52, and no longer at 54 to 56.
    assert row["setting"] == "markup=0, futures.F.mw=100"
    assert (row["test_profit"], row["test_profit_of_best"]) == (3 * 2400 * 13, sum(PROFITS[3:]))
    page = (out / "report.html").read_text("utf-8")
    assert page.index("Tuning: the choices") < page.index("Test: the same choices")


def test_each_variant_is_tuned_apart_unless_it_is_chosen(tmp_path):
    comparison = run_study(tuned_study(tmp_path, "tune_days = 2"), jobs=0)
    assert comparison.tested.groups == [[f"on, tuned (futures.F.mw={mw})"] for mw in (0, 100)]
    assert Comparison(list(comparison.results.values())[:1]).tested is None


@pytest.mark.parametrize(
    ("tune", "message"),
    [
        ("", "give test_from"),
        ("test_from = 2024-01-12", "must be 2024-01-13 or later"),
        ("test_from = 2024-01-17", "runs from 2024-01-11 to 2024-01-16"),
        ("test_from = 5", "YYYY-MM-DD"),
        ("tune_days = 5", "leaves no day to test on"),
        ("tune_days = 2\ntest_days = 0", "test_days must be greater"),
        ('tune_days = 2\nby = "luck"', "cvar_95"),
        ('tune_days = 2\nchoose = ["futures.F.MW"]', 'did you mean "futures.F.mw"'),
    ],
)
def test_bad_tuning_is_refused_before_any_run(tmp_path, tune, message):
    with pytest.raises(InputError, match=f"study.toml: sweep: tune: .*{message}"):
        load_study(tuned_study(tmp_path, tune))


def test_tuning_needs_a_choice():
    with pytest.raises(InputError, match="nothing to choose"):
        Comparison([made_result("a", [1] * 9)], tune=Tune(tune_days=2))


QUARTERS = pd.date_range("2025-10-24", "2025-10-27 23:45", freq="15min", tz="Europe/Madrid")


def test_compare_takes_a_series_over_a_clock_change():
    name = "<b>$x$ & y"
    strategies = {f"{name} (h={hour})": RunsFrom(a=hour) for hour in (12, 0)}
    dates = {"start": "2025-10-24", "end": "2025-10-27"}
    prices = pd.Series(50.0, QUARTERS)
    comparison = compare(small_fleet(), strategies, prices, **dates, tune=Tune(tune_days=1))
    # 100 MW at a margin of 30, for 25 hours and then 24.
    assert list(comparison.tested.results[f"{name}, tuned"].daily["profit"]) == [75_000, 72_000]
    page = comparison._repr_html_()
    assert "<b>" not in page
    assert "&lt;b&gt;$x$ &amp; y (h=0)</th>" in page
    assert "<td>290,900</td>" in page


def test_a_study_takes_plain_prices_and_dates_as_text():
    given = {"genco": small_fleet(), "strategies": {"a": RunsFrom(a=0)}, "end": "2025-10-24"}
    study = Study(markets=pd.Series(50.0, QUARTERS), start="2025-10-24", **given)
    study = replace(study, markets=study.markets.day_ahead)
    assert study.start == dt.date(2025, 10, 24)
    assert run_study(study, jobs=0).summary()["profit"]["a"] == 72_000 - 100
    for change, message in [
        ({"strategies": [RunsFrom()]}, "dict by name"),
        ({"strategies": {1: RunsFrom()}}, "cannot be a name"),
        ({"strategies": {"a": RunsFrom}}, "RunsFrom"),
        ({"markets": "prices.csv"}, "read_prices"),
        ({"start": "soon"}, "start"),
    ]:
        with pytest.raises(InputError, match=message):
            replace(study, **change).check()
