import numpy as np
import pytest
from fleets import iberian_fleet, made_prices
from studies import command, rows, table_by_hour

from gencosim.experiments import load_study
from gencosim.experiments.papers import markets
from gencosim.experiments.papers.catalogue import STUDIES
from gencosim.experiments.papers.fleets import coal_and_gas, nine_units
from gencosim.experiments.papers.history import PastDays
from gencosim.market.synthetic import synthetic_prices


def run(name, prices):
    """The study's tables, after checking that it gives just the files that it declares."""
    findings = STUDIES[name].run(prices, 0)
    files = [f"{n}.csv" for n in findings.tables] + [f"{n}.png" for n in findings.figures]
    assert sorted(files) == sorted(STUDIES[name].parts)
    assert findings.synthetic and "synthetic" in findings.notes[0]
    assert not [note for note in findings.notes if note.startswith("Flag")]
    return {name: table.frame for name, table in findings.tables.items()}


@pytest.fixture(scope="module")
def dear():
    """Ten days that all pay for more coal than the limit allows."""
    return made_prices("2009-03-02", *np.linspace(66, 84, 10))


def test_the_fleet_is_the_one_tested_elsewhere():
    ours, theirs = coal_and_gas(), iberian_fleet()
    assert [u.model_dump(exclude={"technology"}) for u in ours.units] == [
        u.model_dump(exclude={"technology"}) for u in theirs.units
    ]
    assert (ours.contracts, ours.limits) == (theirs.contracts, theirs.limits)


def test_the_nine_units_are_those_of_the_reference_case(real):
    theirs = load_study(real / "cases" / "nine_units.toml").genco
    assert nine_units(1200 / theirs.capacity_mw) == theirs


def test_cear(dear):
    tables = run("cear", dear)
    emissions, income = tables["emissions"], tables["income"]
    for gas in ("SO2 kg", "NOx kg"):
        published = emissions.loc[gas, "paper"].iloc[1:].tolist()
        assert emissions.loc[gas, "their model"].iloc[1:].tolist() == pytest.approx(
            published, abs=1
        )
    profit = income.loc["Profit", "ours"]
    assert profit["hard limit"] < profit["CEaR"] < profit["base"]
    # The ledger and the model agree, and the parts add up.
    planned = tables["bound"]["expected_profit"].xs("optimized curves", level="way")
    assert planned.tolist() == pytest.approx(profit.iloc[1:].tolist(), abs=0.01)
    parts = income.xs("ours", level="source")
    assert (parts.iloc[:3].sum() - parts.iloc[3:5].sum()).tolist() == pytest.approx(profit.tolist())
    assert parts.loc["Bilateral income"].tolist() == pytest.approx([364 * 43.35 * 24] * 3)
    settlement = 24 * 120 * (45.6 + 46.1 + 51.2 - 3 * 75)
    assert parts.loc["Futures income"].tolist() == pytest.approx([settlement] * 3)
    twice = income.loc["Profit", "futures twice"] - profit
    assert twice.tolist() == pytest.approx([360 * 24 * 75] * 3)
    # The paper's own totals, and its 2.9 %, cut off from 2.96.
    energy = tables["energy"]
    assert energy.loc["all", ["base_paper", "CEaR_paper"]].tolist() == pytest.approx(
        [33_065.3, 28_342.7]
    )
    assert -3 < income.loc["Change %", "paper"]["CEaR"] < -2.9
    coal_mwh = energy["CEaR_ours"].iloc[:4].sum()
    assert 0.7848 * coal_mwh == pytest.approx(emissions.loc["SO2 kg", "ours"]["CEaR"])


def test_co2(dear):
    tables = run("co2", dear)
    emissions, income = tables["emissions"], tables["income"]
    for source, rounding in (("paper", 200), ("ours", 0.01)):
        tonnes = emissions.loc["CO2 t an hour", source]
        parts = income.xs(source, level="source")
        sold = 15.28 * (1527 - tonnes["full model"]) * 24
        assert parts.loc["CO2 income"].tolist() == pytest.approx([0, 0, 0, sold], abs=rounding)
        total = parts.iloc[[0, 1, 2, 5]].sum() - parts.iloc[3:5].sum()
        assert total.tolist() == pytest.approx(parts.loc["Profit"].tolist(), abs=3)
        assert tonnes["full model"] < tonnes["CEaR"] < tonnes["base"]
    so2 = emissions.loc["SO2 kg", "ours"]
    assert so2["hard limit"] <= 3900 and so2[["CEaR", "full model"]].max() <= 4075.5 + 1e-6


def test_futures():
    tables = run("futures", synthetic_prices("2009-03-01", "2009-03-30"))
    share = tables["share"].xs("ours", level="source")
    assert share.loc["Benefit EUR"].is_monotonic_decreasing
    assert (share.loc["Price-accepting MWh"] >= np.array([5, 40, 75]) * 28.27 * 24).all()
    assert tables["scenarios"].index.tolist() == [10, 20, 30]
    # Thirty days are all there is, so that row is the 40 % case itself.
    last = tables["scenarios"].loc[30]
    assert (last["benefit_ours"], last["distance_ours"]) == (share["40 %"]["Benefit EUR"], 0)


def test_benefit_at_one_price_by_hand():
    # At 200 every unit runs flat out, whatever is sold as futures. The cap was higher by 2022.
    units = nine_units(0).units
    margins = [
        (200 - u.linear_cost - u.quadratic_cost * u.max_mw) * u.max_mw - u.fixed_cost for u in units
    ]
    share = run("futures", made_prices("2022-06-01", *[200] * 10))["share"]
    assert share.loc["Benefit EUR", "ours"].tolist() == pytest.approx([24 * sum(margins)] * 3)


def test_multi_stage_is_on_top(monkeypatch):
    monkeypatch.setattr(markets, "PAPER", {kappa: markets.PAPER[kappa] for kappa in (0.0, 0.5)})
    monkeypatch.setattr(markets, "_SCENARIOS", 3)
    table = run("multi-market", None)["frontiers"]
    kappa = table.index.get_level_values("kappa")
    objective = (table["profit_ours"] + kappa * table["cvar_ours"]).unstack(0)
    assert (objective["multi-stage"] > objective[["fixed-mix", "greedy"]].max(axis=1)).all()
    bold, wary = table.loc["multi-stage", ["profit_ours", "cvar_ours"]].to_numpy()
    assert wary[0] < bold[0] and wary[1] > bold[1]


def test_li_and_shahidehpours_examples_from_the_command_line(tmp_path, capsys):
    status, out, _ = command(capsys, "reproduce", "downside-risk", "--out", tmp_path)

    def column(table, name):
        return [float(row[name]) for row in rows(tmp_path / f"downside-risk-{table}.csv")]

    assert status == 0 and "SYNTHETIC" not in out
    assert column("payoffs", "mw_ours") == [50, 50, 100, 100, 100]
    assert column("payoffs", "payoff_ours") == [-250, -100, 200, 400, 500]
    assert (column("steps", "payoff_ours"), column("steps", "risk_ours")) == ([150, 0], [70, 0])
    assert column("curves", "by-quantity")[:4] == [60, 70, 80, 90]
    assert column("curves", "by-price") == [60, 70, 80, 90, 100, 100, 100, 100]
    assert (tmp_path / "downside-risk-curves.png").read_bytes().startswith(b"\x89PNG")


def test_prices_from_several_files_and_part_of_their_days(tmp_path, capsys):
    files = tmp_path / "a.csv", tmp_path / "b.csv"
    for path, days in zip(files, (range(1, 9), range(10, 21)), strict=True):
        path.write_text(table_by_hour("price", lambda day: 40 + day, days))
    options = "--prices", *files, "--start", "2024-01-03", "--end", "2024-01-15", "--out", tmp_path
    status, out, _ = command(capsys, "reproduce", "futures", *options)
    assert status == 0 and "SYNTHETIC" not in out
    assert "12 days of prices, 2024-01-03 to 2024-01-15, with a mean of 49.00 EUR/MWh" in out
    assert "without prices: 2024-01-09" in out and "-2,800,460" in out

    status, _, error = command(capsys, "reproduce", "cear", "--prices", files[0], "--out", tmp_path)
    assert status == 1 and "needs 10 days of prices or more, but there are 8" in error


def test_the_day_bid_for_has_24_hours():
    past = PastDays.of(synthetic_prices("2025-10-10", "2025-10-25"), 300)
    assert str(past.next_day) == "2025-10-27" and past.hourly.shape == (16, 24)


def test_no_name_lists_the_studies(capsys):
    status, out, _ = command(capsys, "reproduce")
    assert status == 0 and {*STUDIES} <= {*out.split()}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("future", 'unknown study "future"; did you mean "futures"?'),
        ("cear co2", "one study at a time"),
        ("cear prices.csv", '"prices.csv" needs --prices'),
        ("cear --start 2009-01-01", '"2009-01-01" needs --prices'),
        ("--prices prices.csv", "name a study before --prices"),
        ("cear --prices missing.csv", "missing.csv"),
    ],
)
def test_bad_words_are_refused(tmp_path, capsys, words, message):
    status, _, error = command(capsys, "reproduce", *words.split(), "--out", tmp_path / "out")
    assert status == 1 and message in error and not (tmp_path / "out").exists()
