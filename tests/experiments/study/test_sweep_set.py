"""`[sweep.set]`. From 11 to 16 January, prices are 51 to 56 EUR/MWh and the unit costs 40."""

import datetime as dt
import json
from dataclasses import replace

import pytest
from omie_curves import write_curves
from studies import PARTS, PROFITS, command, profits, rows, table_by_hour, write_study

from gencosim import GencosimError, InputError
from gencosim.experiments import load_run, load_study, run_study
from gencosim.experiments.study import markets
from gencosim.experiments.study.load import read_study
from gencosim.market import DeliveryDay

FUTURES = '[[futures]]\nname = "Q1 v1.2"\nmw = 10\nprice = 60\nphysical = false'
BOTH = PARTS["strategies"] + '\n[strategies.best]\ntype = "hindsight"'


def swept(folder, *lines, **parts):
    return write_study(
        folder, **{"futures": FUTURES, **parts}, sweep="\n".join(["[sweep.set]", *lines])
    )


def test_a_purchase_is_a_number_in_the_sweep_table(tmp_path, capsys):
    path = swept(tmp_path, '"futures.Q1 v1.2.mw" = [-2.5, 50]')
    assert command(capsys, "run", path, "--out", tmp_path / "out", "--jobs", 0)[0] == 0
    assert [float(r["futures.Q1 v1.2.mw"]) for r in rows(tmp_path / "out/sweep.csv")] == [-2.5, 50]
    assert ">-2.5</td>" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_a_tab_in_a_name_is_refused_in_plain_words(tmp_path, capsys):
    path = write_study(tmp_path, futures=FUTURES.replace("Q1 ", "Q1\\t"))
    assert "name must hold no tab" in command(capsys, "run", path, "--out", tmp_path / "out")[2]


def test_each_hedge_has_its_own_yardstick_and_group(tmp_path, capsys):
    path = swept(tmp_path, '"futures.Q1 v1.2.mw" = [0, 50, 100]', strategies=BOTH)
    assert command(capsys, "run", path, "--out", tmp_path / "out", "--jobs", 0)[0] == 0
    comparison = load_run(tmp_path / "out")
    names = [[f"{s} (futures.Q1 v1.2.mw={mw})" for s in ("on", "best")] for mw in (0, 50, 100)]
    assert comparison.groups == names
    table = comparison.summary().loc[[own for own, _ in names]]
    # Each MW sold at 60 gains 9 + 8 + ... + 4 = 39 EUR for each hour of the day.
    assert list(table["profit"]) == [sum(PROFITS) + 24 * 39 * mw for mw in (0, 50, 100)]
    assert list(table["yardstick"]) == [best for _, best in names]
    assert list(table["loss_against_hindsight"]) == [0, 0, 0]
    assert list(comparison.sweep()["futures.Q1 v1.2.mw"]) == [0, 0, 50, 50, 100, 100]
    assert '"on" did best with futures.Q1 v1.2.mw=100, at 48,000 EUR' in comparison.verdict()
    assert 'id="sweep"' in (tmp_path / "out" / "report.html").read_text("utf-8")
    line = comparison.plot_sweep().axes[0].lines[0]
    # The worst day is the first, until the whole output is sold ahead.
    assert line.get_xydata().tolist() == [[26_400, 32_400], [37_200, 40_200], [48_000, 48_000]]


def test_keys_of_every_table_combine_and_files_are_read_once(tmp_path, monkeypatch):
    reads, read = [], markets._Reader._from_files
    monkeypatch.setattr(markets._Reader, "_from_files", lambda *a: reads.append(a) or read(*a))
    lines = (
        "thermal.U.linear_cost = [40, 45]",
        '"co2.price" = [0, 10]',
        '"market.tie_share" = [1, 0.5]',
    )
    fleet = PARTS["fleet"] + "\nco2_t_per_mwh = 0.5"
    study = load_study(swept(tmp_path, *lines, fleet=fleet, futures=""))
    assert len(reads) == 1
    assert [run.markets.tie_share for run in study.runs] == [1, 0.5] * 4
    totals = run_study(study, jobs=0).summary()["profit"]
    assert list(totals[::2]) == [sum(PROFITS) - 6 * 2400 * extra for extra in (0, 5, 5, 10)]
    with pytest.raises(InputError, match="genco cannot be replaced"):
        replace(study, genco=study.genco.replace(contracts=())).check()


def test_a_fuel_price_can_be_fixed_or_a_scaled_series(tmp_path):
    fleet = PARTS["fleet"].replace("linear_cost = 40", 'fuel = "gas"\nheat_rate = 2')
    tmp_path.joinpath("gas.csv").write_text(table_by_hour("gas", lambda day: 20))
    series = '[series.gas]\npath = "gas.csv"'
    for line, more in [("fuel_prices.gas = [20, 10]", ""), ("series.gas.scale = [1, 0.5]", series)]:
        table = run_study(swept(tmp_path, line, fleet=fleet, futures=more), jobs=0).summary()
        assert list(table["profit"]) == [sum(PROFITS), sum(PROFITS) + 6 * 2400 * 20]


def test_each_variant_forecasts_from_its_own_prices(tmp_path):
    tmp_path.joinpath("low.csv").write_text(table_by_hour("price", lambda day: 42))
    follower = '[strategies.f]\ntype = "mine.py:Follower"'
    line = '"market.day_ahead" = ["prices.csv", "low.csv"]'
    comparison = run_study(swept(tmp_path, line, strategies=follower, futures=""), jobs=0)
    assert profits(comparison, "f (market.day_ahead=prices.csv)") == PROFITS
    # It stops where it expects 45 EUR/MWh or less.
    assert profits(comparison, "f (market.day_ahead=low.csv)") == [0] * 6


def test_a_strategys_or_the_scenarios_keys_make_rivals_and_repeat_no_other_run(tmp_path):
    lines = '"strategies.on.markup" = [0, 1]', '"scenarios.count" = [2, 4]'
    path = swept(tmp_path, *lines, strategies=BOTH)
    study = load_study(path)
    names = [f"on (markup={markup}) (count={count})" for count in (2, 4) for markup in (0, 1)]
    assert [run.name for run in study.runs] == [*names[:2], "best", *names[2:]]
    assert (study.runs[-1].strategy.markup, study.runs[-1].scenarios.count) == (1, 4)
    for name, markup in [("on", 0), ("on (markup=1)", 1)]:
        for_bid = read_study(path, bid=(name, study.start))
        assert (for_bid.strategies[name].markup, for_bid.scenarios.count) == (markup, 3)


def test_items_without_a_name_go_by_number(tmp_path):
    cvar = '[strategies."a.b"]\ntype = "cear"\nrisk = [{ type = "cvar" }]'
    cvar += "\n[limits]\nso2_kg_per_day = 1"
    study = load_study(swept(tmp_path, '"strategies.a.b.risk.1.floor" = [5, 7]', strategies=cvar))
    assert [strategy.risk[0].floor for strategy in study.strategies.values()] == [5, 7]


def test_rivals_that_move_the_price_apart_are_still_compared(tmp_path):
    strategies = BOTH + '\n[strategies.dear]\ntype = "mine.py:On"\nmarkup = 90'
    lines = '"market.impact.slope_per_gw" = [0, 10]', '"futures.Q1 v1.2.mw" = [-10]'
    comparison = run_study(swept(tmp_path, *lines, strategies=strategies), jobs=0)
    assert list(map(len, comparison.groups)) == [3, 3]
    table = comparison.summary()
    # 10 MW bought at 60 lose 39 EUR each an hour of the day; selling 100 MW takes 1 EUR/MWh off.
    unmoved = sum(PROFITS) - 24 * 39 * 10
    assert list(table["profit"].iloc[[0, 3]]) == [unmoved, unmoved - 6 * 24 * (100 + 10)]
    assert list(table["yardstick"]) == [table.index[1]] * 3 + [table.index[4]] * 3


def test_variants_share_the_curves_that_were_read(tmp_path):
    tmp_path.joinpath("curves").mkdir()
    for day in range(9, 17):
        write_curves(tmp_path / "curves", DeliveryDay(dt.date(2024, 1, day)))
    market = PARTS["market"] + '\nimpact = { curves = "curves" }'
    study = load_study(swept(tmp_path, '"market.impact.baseline_mw" = [0, 50]', market=market))
    one, other = (run.markets.impact for run in study.runs)
    assert (one.baseline_mw, other.baseline_mw) == (0, 50)
    assert one.curves is other.curves


def test_dates_can_be_swept(tmp_path):
    study = load_study(swept(tmp_path, '"backtest.end" = [2024-01-12, 2024-01-18]'))
    assert [len(run.days) for run in study.runs] == [2, 8]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('"futures.Q1 v1.3.mw" = [1]', 'futures has no "Q1 v1.3"; did you mean "Q1 v1.2"'),
        ('"futures.mw" = [1]', 'name one of Q1 v1.2, as in "futures.NAME.mw"'),
        ('"bilateral.B.mw" = [1]', 'there is no [[bilateral]] named "B"'),
        ('"thermal.U.startup_cots" = [1]', 'did you mean "startup_cost"'),
        ('"thermal.U.min_mw" = [5, 500]', 'with thermal.U.min_mw=500: thermal "U": min_mw'),
        ('"thermal.U.min_mw" = 5', "must be a list of values"),
        ('"thermal.U.min_mw" = []', "must be a list of values"),
        ('"thermal.U.min_mw" = [5, 5]', "comes twice"),
        ('"thermal.U.min_mw.x" = [5]', "not a table"),
        ('"thermal.U.min_mw" = [5]\nthermal.U.min_mw = [6]', "varies this already"),
        ('"thermals.U.min_mw" = [5]', 'did you mean "thermal"'),
        ('"strategies.of.markup" = [5]', 'strategies has no "of"'),
        ('"fuel_prices.gas" = [5]', 'unknown fuel "gas"'),
        ('"market.tie_share" = [1, 7]', "with market.tie_share=7: market: tie_share"),
        ('"sweep.seeds" = [[1]]', "cannot be swept"),
        ("mw = [1]", "table, name and key"),
        ('"backtest.seed" = [1]\n[sweep]\nseeds = [1]', "sweep.seeds varies this already"),
    ],
)
def test_bad_keys_are_refused_by_name(tmp_path, lines, message):
    with pytest.raises(GencosimError) as raised:
        load_study(swept(tmp_path, lines))
    assert "study.toml: sweep.set: " in str(raised.value)
    assert message in str(raised.value)


MANY = json.dumps(list(range(1000)))
METHODS = ", ".join(f'{{ method = "history", count = {n + 1} }}' for n in range(1000))


@pytest.mark.parametrize(
    "text",
    [
        f"sweep = {{ markup = {MANY}, fails_on = {MANY} }}",
        f"sweep = {{ markup = {MANY} }}\nrisk = [{{ sweep = {{ floor = {MANY} }} }}]",
        f"sweep = {{ markup = {MANY} }}\n[sweep]\nseeds = {MANY}",
        f'[sweep]\nseeds = {MANY}\n[sweep.set]\n"co2.price" = {MANY}',
        f'[sweep.set]\n"co2.price" = {MANY}\n"scenarios.count" = {MANY}',
        f'[sweep.set]\n"strategies.on.markup" = {MANY}\n"strategies.on.fails_on" = {MANY}',
        f"[sweep]\nseeds = {MANY}\nscenarios = [{METHODS}]",
    ],
    ids=range(7),
)
def test_a_million_runs_are_refused_before_prices_are_read(tmp_path, text):
    parts = {"strategies": f"{PARTS['strategies']}\n{text}", "market": '[market]\nday_ahead = "no"'}
    with pytest.raises(InputError, match="sweep: 1,000,000 runs are above the limit of 10,000"):
        load_study(write_study(tmp_path, **parts))
