"""Users' contracts, swaps, price impact and replayed bids, as a study file gives them."""

import datetime as dt

import pytest
from omie_bids import write_bids
from omie_curves import market, write_curves
from studies import (
    PARTS,
    PROFITS,
    command,
    edit,
    profits,
    rows,
    scenario_table,
    table_by_hour,
    write_study,
)

from gencosim import GencosimError
from gencosim.experiments import load_run, load_study, run_study
from gencosim.market import Curves, DeliveryDay
from gencosim.market.orders import MinimumIncome

DEALS = """
import numpy as np

from gencosim import Contract


class Floor(Contract):
    strike: float

    def cash_flow(self, day, prices):
        return self.due_mw(day) * day.period_h * (np.maximum(self.strike - prices, 0) - self.price)


class Idle(Contract):
    pass


class Total(Contract):
    def cash_flow(self, day, prices):
        return prices.sum()
"""
PUT = '[[contract]]\ntype = "deals.py:Floor"\nname = "put"\nmw = 10\nprice = 1\nstrike = 54'
PAID = [240 * (max(54 - price, 0) - 1) for price in range(51, 57)]
DAYS = [dt.date(2024, 1, day) for day in range(11, 17)]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "deals.py").write_text(DEALS)
    return write_study(tmp_path, contract=PUT)


def run(path, out=None):
    return run_study(path, out, jobs=0, report=False)


def test_a_users_contract_reaches_workers_and_a_run_extends(study, capsys):
    out = study.parent / "out"
    edit(study, "end = 2024-01-16", "end = 2024-01-13")
    run(study, out)
    edit(study, "end = 2024-01-13", "end = 2024-01-16")
    edit(study, "[strategies.on]", '[strategies.best]\ntype = "hindsight"\n[strategies.on]')
    code, _, errors = command(capsys, "run", study, "--out", out, "--jobs", 2)
    assert code == 0, errors
    accounts = [row for row in rows(out / "accounts.csv") if row["name"] == "put"]
    assert [float(row["profit"]) for row in accounts if row["strategy"] == "on"] == PAID
    planned = load_run(out).results["best"].daily["planned_profit"]
    assert planned.tolist() == pytest.approx(list(map(sum, zip(PROFITS, PAID, strict=True))))


def test_days_of_an_edited_contract_are_not_joined_to_the_old_ones(study):
    run(study, study.parent / "out")
    edit(study.parent / "deals.py", "- self.price", "+ self.price")
    with pytest.raises(GencosimError, match="Python files"):
        run(study, study.parent / "out")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("deals.py", "deal.py", "contract #1.*deal.py"),
        (":Floor", ":Flor", 'did you mean "Floor"'),
        (":Floor", "", "must name the class"),
        ("deals.py:Floor", "mine.py:On", "subclass of Contract"),
        (":Floor", ":Idle", r"must define cash_flow\(\)"),
        ("strike = 54", "", "strike is missing"),
        ("strike = 54", "strik = 54", 'did you mean "strike"'),
        ("strike = 54", "strike = nan", "strike must be a finite number"),
        ('type = "deals.py:Floor"', "", "type is missing"),
        ("[[contract]]", "[contract]", r"\[\[contract\]\]"),
        (
            ':Floor"\nname = "put"\nmw = 10\nprice = 1\nstrike = 54',
            ':Total"\nname = "t"\nmw = 1\nprice = 1',
            '"t" on 2024-01-11.*by period',
        ),
    ],
)
def test_a_bad_contract_is_refused_before_the_run(study, old, new, message):
    edit(study, old, new)
    with pytest.raises(GencosimError, match=message):
        load_study(study).check()


@pytest.mark.parametrize("head", ["[[swap]]", '[[contract]]\ntype = "swap"'])
def test_a_swap_and_a_sweep_over_it(tmp_path, head):
    """Gas at 20 costs what the plain unit does, and the swap pays 2 EUR for each MWh."""
    (tmp_path / "gas.csv").write_text("date,gas\n2024-01-09,20\n2024-01-13,20\n")
    path = write_study(
        tmp_path,
        fleet=PARTS["fleet"].replace("linear_cost = 40", 'heat_rate = 2\nfuel = "gas"'),
        series='[series]\ngas = "gas.csv"',
        swap=f'{head}\nname = "S"\ncommodity = "gas"\nbought_per_day = 0\nprice = 18',
        sweep=f'[sweep.set]\n"{head[2:].partition("]")[0]}.S.bought_per_day" = [-1000, 1000]',
    )
    totals = [result.summary()["profit"] for result in run(path).results.values()]
    assert totals == [sum(PROFITS) - 12_000, sum(PROFITS) + 12_000]


def with_impact(folder, keys, **parts):
    (folder / "slope.csv").write_text(table_by_hour("slope", lambda day: 20))
    (folder / "sold.csv").write_text(table_by_hour("mw", lambda day: 50))
    series = '[series]\nslope = "slope.csv"\nsold = "sold.csv"'
    return write_study(
        folder, market=f"{PARTS['market']}\n[market.impact]\n{keys}", series=series, **parts
    )


@pytest.mark.parametrize(
    ("keys", "fall"),
    [
        ("slope_per_gw = 20", 2),
        ("slope_per_gw = [[0, 5], [50, 20]]\nintraday_slope_per_gw = 30", 2),
        ('slope_per_gw = "slope"\nbaseline_mw = "sold"', 1),
        ("slope_per_gw = 20\nbaseline_mw = { ES = 150 }", -1),
        ('curves = "curves"\nbaseline_mw = 100', 0),
        ('curves = ["curves"]\nbaseline_mw = 25', 2),
    ],
)
def test_each_form_of_impact_moves_the_price_and_a_run_extends(tmp_path, keys, fall):
    """The curves have a step of 50 MW for each euro, so 75 MW reach the second one."""
    (tmp_path / "curves").mkdir()
    for day in DAYS * ("curves" in keys):
        write_curves(tmp_path / "curves", DeliveryDay(day), market(40 + day.day, depth=5))
    path = with_impact(tmp_path, keys)
    edit(path, "end = 2024-01-16", "end = 2024-01-13")
    run(path, tmp_path / "out")
    edit(path, "end = 2024-01-13", "end = 2024-01-16")
    assert profits(run(path, tmp_path / "out")) == pytest.approx([p - 2400 * fall for p in PROFITS])


def test_a_sweep_over_the_slope(tmp_path):
    sweep = '[sweep.set]\n"market.impact.slope_per_gw" = [0, 10, 30]'
    results = run(with_impact(tmp_path, "slope_per_gw = 20", sweep=sweep)).results.values()
    assert [result.daily["impact_cost"][0] for result in results] == [0, 2400, 7200]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "give slope_per_gw or curves"),
        ("slope = 5", 'impact.*unknown key "slope"'),
        ("slope_per_gw = -7", "must not be negative"),
        ('slope_per_gw = "slop"', 'did you mean "slope"'),
        ("slope_per_gw = 7\nbaseline_mw = { FR = 1 }", 'zone "FR"'),
        ('curves = "nowhere"', "curves.*nowhere"),
        ("curves = 5", "curves must be a path"),
    ],
)
def test_bad_impact_is_refused_before_the_run(tmp_path, keys, message):
    with pytest.raises(GencosimError, match=message):
        load_study(with_impact(tmp_path, keys)).check()


@pytest.mark.parametrize(
    "sweep",
    [
        "",
        "[sweep]\nperiods = [{ name = 'a', start = 2024-01-11, end = 2024-01-12 },"
        " { name = 'b', start = 2024-01-13, end = 2024-01-16 }]",
    ],
)
def test_replay_reads_its_files_once_and_a_run_extends(tmp_path, sweep):
    """The order asks for 30,000 EUR beyond its cost, which the prices pay from the third day."""
    (tmp_path / "bids").mkdir()
    sale = Curves.from_steps([[(40, 100)]] * 24), MinimumIncome(30_000, 40)
    for day in DAYS:
        write_bids(tmp_path / "bids", day, {"BES3": sale})
    strategy = '[strategies.on]\ntype = "replay"\nbids = "bids"\ncodes = { U = "BES3" }'
    path = write_study(tmp_path, strategies=strategy, sweep=sweep)
    edit(path, "2024-01-16", "2024-01-14")
    run(path, tmp_path / "out")
    edit(path, "2024-01-14", "2024-01-16")
    study = load_study(path)
    study.check()
    (tmp_path / "bids").rename(tmp_path / "gone")
    results = run(study, tmp_path / "out").results.values()
    assert [eur for result in results for eur in result.daily["profit"]] == [0, 0, *PROFITS[2:]]


@pytest.mark.parametrize("curves", ["omie", "nowhere"])
def test_bids_on_given_scenarios_need_no_curves(tmp_path, capsys, curves):
    path, scenarios = with_impact(tmp_path, f'curves = "{curves}"'), tmp_path / "scenarios.csv"
    scenarios.write_text(scenario_table(50))
    options = "--strategy", "on", "--day", "2024-01-12", "--scenarios", scenarios
    code, _, errors = command(capsys, "bid", path, *options, "--out", tmp_path / "out")
    assert code == 0 and "curves were not read" in errors
