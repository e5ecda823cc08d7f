"""A study that uses every released key still loads, and each key still lands where it did."""

import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from pydantic_core import to_jsonable_python as plain
from studies import scenario_table, table_by_hour

from gencosim.experiments import load_study

EVERY_KEY = Path(__file__).with_name("every_key.toml")
GIVEN = tomllib.loads(EVERY_KEY.read_text("utf-8"))
OWN = """
from gencosim import Strategy, marginal_cost_bids
from gencosim.scenarios import ScenarioMethod, Scenarios
from gencosim.strategies.risk import RiskTerm

class Idle(Strategy):
    def __init__(self, markup):
        self.markup = markup

    def bid(self, view):
        return marginal_cost_bids(view, {}, self.markup)

class Flat(ScenarioMethod):
    def __init__(self, level):
        self.level = level

    def generate(self, past):
        return Scenarios([self.level] * past.day.periods)

class Term(RiskTerm):
    def extend(self, model, view):
        model.objective.expr -= 1
"""


def by_day(header, cells):
    return "\n".join([f"time,{header}", *(f"2024-01-{day:02},{cells}" for day in range(1, 21))])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, text in {
        "prices.csv": table_by_hour("price", lambda day: 40 + day),
        "reserve.csv": table_by_hour(
            "band_eur_per_mw,imbalance_up,imbalance_down", lambda _: "9,30,70"
        ),
        "fuels.csv": by_day("hub,price", "A,30"),
        "rates.csv": by_day("rate", 1.25),
        "scenarios-2024-01-18.csv": scenario_table(40, 60),
        "own.py": OWN,
    }.items():
        (folder / name).write_text(text)
    return load_study(shutil.copy(EVERY_KEY, folder))


def assert_holds(found, given, but=()):
    for key in given.keys() - set(but):
        if key in ("modes", "outages"):
            for inner, keys in zip(getattr(found, key), given[key], strict=True):
                assert_holds(inner, keys)
        else:
            assert plain(getattr(found, key)) == plain(given[key]), key


def test_the_companys_keys(study):
    assets = [*study.genco.units, *study.genco.contracts]
    for asset, kind in zip(
        assets, ["thermal", "combined_cycle", "bilateral", "futures"], strict=True
    ):
        assert_holds(asset, GIVEN[kind][0])
    assert_holds(study.genco.limits, GIVEN["limits"])
    assert_holds(study.genco.co2, GIVEN["co2"])
    assert study.genco.fuel_prices == {"coal": 12}


def test_the_markets_keys(study):
    keys, markets = list(GIVEN["market"]), study.markets
    assert_holds(markets, GIVEN["market"], but=keys[: keys.index("tie_share")])
    assert list(markets.zones) == [prices.zone for prices in markets.intraday] == ["ES", "FR"]
    assert markets.reserve and markets.imbalance and markets.synthetic
    assert markets.series["gas"].values[0] == pytest.approx(30 / 1.25)


def test_the_keys_of_the_backtest_the_scenarios_and_the_sweep(study):
    assert_holds(study, GIVEN["backtest"] | {"title": "Every key"})
    assert (study.scenarios.count, study.scenarios.reduction) == (4, "backward")
    assert_holds(study.scenarios.method, GIVEN["scenarios"], ["method", "reduce_to", "reduction"])
    methods = list(study.sweep.scenarios.values())
    for method, given in zip(methods[1:], GIVEN["sweep"]["scenarios"][1:], strict=True):
        assert_holds(method, given, but=["method", "path"])
    assert (study.sweep.seeds, list(study.sweep.periods)) == ((1, 2), ["one"])


def test_the_strategies_keys(study):
    swept = {"cear": "cear (beta=0.2)", "neutral": "neutral (weight=0.2)"}
    for name, given in GIVEN["strategies"].items():
        assert_holds(study.strategies[swept.get(name, name)], given, but=["type", "sweep", "risk"])
    terms = study.strategies[swept["neutral"]].risk
    for term, given in zip(terms, GIVEN["strategies"]["neutral"]["risk"], strict=True):
        assert_holds(term, given, but=["type", "sweep"])


def test_a_sheet_of_a_workbook(tmp_path):
    hours = pd.date_range("2024-01-18", periods=24, freq="h")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for sheet, price in (("first", 10), ("second", 20)):
            pd.DataFrame({"time": hours, "price": price}).to_excel(
                book, sheet_name=sheet, index=False
            )
    (tmp_path / "study.toml").write_text(
        "backtest = { start = 2024-01-18, end = 2024-01-18 }\n"
        'market = { day_ahead = "book.xlsx", sheet = "second", imbalance = false }\n'
        'series.gas = { path = "book.xlsx", sheet = "first" }\n'
        'strategies.best.type = "hindsight"\n'
        'thermal = [{ name = "U", min_mw = 0, max_mw = 1 }]\n'
    )
    markets = load_study(tmp_path / "study.toml").markets
    assert (markets.day_ahead.days[0].values[0], markets.series["gas"].values[0]) == (20, 10)
