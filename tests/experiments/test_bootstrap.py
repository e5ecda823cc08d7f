"""The intervals, on series whose true mean is known."""

import numpy as np
import pytest

from gencosim.experiments.benchmark import verdicts
from gencosim.experiments.comparison.bootstrap import intervals
from gencosim.experiments.comparison.differences import judge


@pytest.mark.parametrize(("series", "days"), [("normal", 28), ("rare large gains", 91)])
def test_about_one_in_twenty_is_a_false_alarm(series, days):
    assert 0.01 <= verdicts.false_alarms(f"AR(1) 0.5, {series}", days, 300) <= 0.085


def test_many_pairs_raise_no_more_false_alarms():
    # Ten uncorrected tests would raise one about 28 % of the time.
    assert verdicts.false_alarms_among(5, "AR(1) 0.5, normal", 56, 60) <= 0.1


def test_a_real_lead_is_found():
    # The lead is 4.8 standard errors, which a t-test finds 99.7 % of the time.
    assert verdicts.power("Independent, normal", 91, 100) >= 0.9


def test_the_simulation_prints_its_tables(capsys, monkeypatch):
    monkeypatch.setattr("gencosim.experiments.comparison.bootstrap._RESAMPLES", 50)
    assert verdicts.main(["--trials", "2", "--days", "20"]) == 0
    assert capsys.readouterr().out.count("| AR(1) 0.5, rare large gains | ") == 3


def test_width_is_near_the_true_standard_error():
    low, high = intervals(verdicts.simulated("AR(1) 0.5, normal", 1000, 10))
    true = 10_000 * np.sqrt((1 + 0.5) / (1 - 0.5) / 1000)
    assert 0.95 < np.mean(high - low) / 2 / (1.96 * true) < 1.2


def test_spikes_lengthen_their_own_side():
    daily = np.random.default_rng(0).normal(0, 3, (90, 1))
    daily[[10, 40, 70]] = 200
    low, high = intervals(daily)
    assert high - daily.mean() > 2 * (daily.mean() - low)


def test_a_difference_on_one_day_is_not_judged_and_spoils_no_other():
    daily = np.zeros((90, 2))
    daily[40, 0] = 1000
    daily[:, 1] = np.random.default_rng(0).normal(1, 1, 90)
    bounds = intervals(daily)
    assert np.isnan(bounds[:, 0]).all()
    assert bounds[:, 1] == pytest.approx(intervals(daily[:, 1:])[:, 0], rel=1e-4)
    assert 0 < bounds[0, 1] < 1 < bounds[1, 1] < 2


def test_a_constant_difference_is_exact():
    assert intervals(np.full((60, 1), 0.1)) == pytest.approx(np.full((2, 1), 0.1))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("days", [20, 28, 60])
def test_an_unbroken_lead_is_never_noise(days):
    time = np.arange(days)
    leads = [1 + 9000.0 * (time < 7), 1 + 1e7 * (time == 3), 1.5**time, 0.01 + time, 2 + time % 2]
    daily = np.column_stack(leads)
    table = judge(list(daily.T), family=500)
    assert set(table["conclusion"]) == {"higher"}
    assert (table["low"] >= daily.min(axis=0).round(2)).all()
    assert (table["low"] <= table["difference_per_day"]).all()
    assert (intervals(-daily)[1] < 0).all()


def test_ties_and_a_slight_loss_do_not_break_a_lead_but_a_real_one_does():
    lead = np.r_[np.full(7, 9000.0), np.ones(14), np.zeros(5)]
    # The gains come to 63,014.
    table = judge([np.r_[lead, last] for last in ([0, 0], [0, -600], [0, -700], [-1, -1])], 500)
    assert list(table["conclusion"] == "higher") == [True, True, False, False]
    assert list(table["low"][:2]) == [0, 0]
    assert list(table["days_behind"]) == [0, 1, 1, 2]


def test_a_drift_that_grazes_zero_is_no_lead():
    drift = np.linspace(-1, 100, 28)
    assert judge([drift], 10)["conclusion"].item() == "not distinguishable from noise"


def test_leads_that_are_found_leave_their_share_of_the_error_to_the_rest():
    rng = np.random.default_rng(0)
    close, *clear = (lead + rng.standard_normal(60) for lead in (0.35, *range(10, 19)))
    alone = judge([close], 1).iloc[0]
    assert alone["conclusion"] == "higher"
    assert judge([close], 10)["conclusion"].item() == "not distinguishable from noise"
    assert judge([close, *clear], 10)["low"][0] == pytest.approx(alone["low"], abs=0.01)
    assert judge([close, *[clear[0]] * 9], 10)["conclusion"][0] != "higher"
