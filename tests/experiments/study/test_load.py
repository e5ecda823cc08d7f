"""What a study file can say."""

import datetime as dt
import re
import unicodedata
from dataclasses import replace

import numpy as np
import pytest
from omie_files import days
from omie_server import serving
from studies import PARTS, edit, scenario_table, table_by_hour, write_study

from gencosim import DataError
from gencosim.experiments import load_study
from gencosim.scenarios import Arima, Forecast, History, MonteCarlo, Past, Reduced

DAY = dt.date(2024, 1, 11)
MARKET, FLEET = PARTS["market"], PARTS["fleet"]
RESERVE = "band_eur_per_mw,imbalance_up,imbalance_down"


def load(folder, **parts):
    return load_study(write_study(folder, **parts))


def first(prices):
    return prices.get(DAY).values[0]


def test_the_company_is_read_whole(tmp_path):
    study = load(
        tmp_path,
        fleet=FLEET
        + """
            fuel = "coal"
            heat_rate = 2.5
            outages = [{ start = 2024-01-12, end = 2024-01-13, max_mw = 50 }]
            [[combined_cycle]]
            name = "C"
            modes = [{ min_mw = 5, max_mw = 20 }, { min_mw = 15, max_mw = 40 }]
            [[bilateral]]
            name = "B"
            mw = 7
            price = 44
            shape = "peak"
            [[futures]]
            name = "F"
            mw = 3
            price = 45
            units = ["C"]
            [limits]
            co2_t_per_day = 900
            [co2]
            price = 70
            [fuel_prices]
            coal = 12
        """,
    )
    genco = study.genco
    assert (study.start, study.end, study.seed) == (DAY, dt.date(2024, 1, 16), 0)
    assert (genco.unit_names, genco.capacity_mw) == (("U", "C"), 140)
    assert genco.units[0].outages[0].max_mw == 50
    assert (genco.bilaterals[0].shape, genco.futures[0].units) == ("peak", ("C",))
    assert (genco.limits.per_day, genco.co2.price) == ({"co2_t": 900}, 70)
    assert genco.fuel_prices == {"coal": 12}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
        lambda text: text.replace(" = ", "\u00a0=\u00a0").encode(),
        lambda text: text.replace("Aboño", unicodedata.normalize("NFD", "Aboño"), 1).encode(),
        lambda text: re.sub(r"= (2024-\S+)", r'= "\1"', text).encode(),
        lambda text: text.replace('"prices.csv"', r"'.\prices.csv'").encode(),
    ],
)
def test_a_file_as_people_save_it_is_the_same_study(tmp_path, save):
    futures = '[[futures]]\nname = "F"\nmw = 1\nprice = 1\nunits = ["Aboño"]'
    path = write_study(tmp_path, fleet=FLEET.replace('"U"', '"Aboño"'), futures=futures)
    clean = load_study(path)
    path.write_bytes(save(path.read_text(encoding="utf-8")))
    saved = load_study(path)
    assert (saved.genco, saved.start, first(saved.markets.day_ahead)) == (clean.genco, DAY, 51)


def test_later_markets_come_from_plain_paths_or_tables(tmp_path):
    (tmp_path / "i.csv").write_text(table_by_hour("first,second", lambda day: "1,2"))
    (tmp_path / "r.csv").write_text(table_by_hour(RESERVE, lambda day: "9,30,70"))
    market = MARKET + '\nintraday = { path = "i.csv", column = "second" }\nreserve = "r.csv"'
    markets = load(tmp_path, market=market + "\ntie_share = 0.5\nreserve_gate = 17:00:00").markets
    assert (first(markets.intraday[0]), first(markets.reserve.capacity)) == (2, 9)
    assert (first(markets.imbalance.surplus), first(markets.imbalance.shortfall)) == (30, 70)
    assert (markets.tie_share, markets.reserve_gate) == (0.5, dt.time(17))
    assert load(tmp_path, market=market + "\nimbalance = false").markets.imbalance is None
    alone = load(tmp_path, market=MARKET + '\nimbalance = "r.csv"').markets
    assert (alone.reserve, first(alone.imbalance.surplus)) == (None, 30)
    with pytest.raises(DataError, match=r"set column.*intraday = \{ path = \.\.\., column = "):
        load(tmp_path, market=MARKET + '\nintraday = "i.csv"')


def test_a_unit_in_portugal_gets_the_portuguese_column(tmp_path):
    (tmp_path / "prices.csv").write_text(table_by_hour("price_es,price_pt", lambda day: "50,60"))
    zones = load(tmp_path, fleet=FLEET + '\nzone = "PT"').markets.zones
    assert {zone: first(prices) for zone, prices in zones.items()} == {"ES": 50, "PT": 60}
    assert first(load(tmp_path, market=MARKET + '\nzone = "PT"').markets.day_ahead) == 60


def test_one_column_for_two_zones_is_noted(tmp_path):
    study = load(tmp_path, fleet=FLEET + '\nzone = "PT"')
    assert "the PT and ES prices are all the same" in study.notes


def test_any_zone_can_have_its_own_files(tmp_path):
    (tmp_path / "n.csv").write_text(table_by_hour("price", lambda day: 77))
    market = """
        other_zones = [{ zone = "NORD", path = "n.csv" }]
        intraday = [{ path = "prices.csv" }, { zone = "NORD", path = "n.csv" }]
    """
    markets = load(tmp_path, market=MARKET + market, fleet=FLEET + '\nzone = "NORD"').markets
    assert (first(markets.zones["NORD"]), first(markets.intraday_in("NORD"))) == (77, 77)


def test_gaps_are_skipped_or_filled_on_request(tmp_path):
    have = [day for day in range(1, 21) if day != 13]
    (tmp_path / "prices.csv").write_text(table_by_hour("price", lambda day: 40 + day, have))
    gap = dt.date(2024, 1, 13)
    assert load(tmp_path, market=MARKET + '\ngaps = "skip"').runs[0].empty.skipped == (gap,)
    filled = load(tmp_path, market=MARKET + '\ngaps = "fill"').markets.day_ahead
    assert filled.get(gap).values[0] == 52


def test_an_unfinished_day_matters_only_up_to_the_end(tmp_path):
    path = write_study(tmp_path)
    edit(tmp_path / "prices.csv", "2024-01-20T23:00:00+01:00,60\n", "")
    assert "prices after 2024-01-16 have gaps, and were not read" in load_study(path).notes
    edit(tmp_path / "prices.csv", "2024-01-12T23:00:00+01:00,52\n", "")
    with pytest.raises(DataError, match="2024-01-12 lacks 1 of its 24"):
        load_study(path)


def test_synthetic_markets_follow_the_seed_and_can_be_hourly(tmp_path):
    def markets(more):
        market = '[market]\nday_ahead = "synthetic"\nhistory_days = 5\n' + more
        dates = "[backtest]\nstart = 2025-10-02\nend = 2025-10-03"
        return load(tmp_path, backtest=dates, market=market).markets

    full = markets('intraday = "synthetic"\nreserve = "synthetic"')
    assert full.synthetic and full.intraday and full.reserve and full.imbalance
    assert (len(full.day_ahead), full.day_ahead.days[-1].day.periods) == (7, 96)
    assert markets("hourly = true").day_ahead.days[-1].day.periods == 24
    assert (
        not markets("synthetic_seed = 9").day_ahead.to_series().equals(full.day_ahead.to_series())
    )


def test_omie_is_downloaded_for_the_dates_and_their_history(tmp_path, monkeypatch):
    with serving(monkeypatch, tmp_path / "cache") as server:
        server.publish(days("2024-01-01", 20))
        market = '[market]\nday_ahead = "omie"\nhistory_days = 4'
        zones = load(tmp_path, market=market, fleet=FLEET + '\nzone = "PT"').markets.zones
    assert [day.date.day for day in zones["ES"]] == list(range(7, 17))
    assert (first(zones["ES"]), first(zones["PT"])) == (11.25, 12.25)


def test_series_convert_currencies_and_can_be_synthetic(tmp_path):
    lines = [f"2024-01-{day:02},100,0.9" for day in range(1, 21)]
    (tmp_path / "f.csv").write_text("\n".join(["day,coal_usd_per_t,eur_per_usd", *lines]))
    series = """
        [series.coal]
        path = "f.csv"
        column = "coal_usd_per_t"
        exchange_rate = "usd"
        scale = 0.5
        [series.usd]
        path = "f.csv"
        column = "eur_per_usd"
    """
    markets = load(tmp_path, series=series).markets
    assert markets.series["coal"].values == pytest.approx(45) and not markets.synthetic
    assert load(tmp_path, series=series + "synthetic = true").runs[0].empty.synthetic


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ("", Forecast()),
        ("count = 9", Forecast(count=9)),
        ('method = "history"\ncount = 4', History(count=4)),
        (
            'method = "monte-carlo"\nforecast = "guess"\nvariance = 4',
            MonteCarlo(forecast="guess", variance=4),
        ),
        (
            'reduce_to = 5\nreduction = "backward"',
            Reduced(method=Forecast(), count=5, reduction="backward"),
        ),
    ],
)
def test_scenario_methods(tmp_path, keys, method):
    series = '[series.guess]\npath = "prices.csv"\npublished_after_h = -48'
    assert load(tmp_path, scenarios=f"[scenarios]\n{keys}", series=series).scenarios == method


def test_arima(tmp_path):
    pytest.importorskip("statsmodels")
    dates = "[backtest]\nstart = 2024-01-16\nend = 2024-01-17"
    keys = '[scenarios]\nmethod = "arima"\norder = [1, 0, 0]'
    assert load(tmp_path, backtest=dates, scenarios=keys).scenarios == Arima(order=(1, 0, 0))


def test_scenario_files_are_read_before_the_run(tmp_path):
    for day in range(11, 17):
        (tmp_path / f"2024-01-{day}.csv").write_text(scenario_table(day, day, 99))
    keys = '[scenarios]\nmethod = "file"\npath = "{day}.csv"\nreduce_to = 2'
    [run] = load(tmp_path, scenarios=keys).runs
    (tmp_path / "2024-01-12.csv").unlink()
    made = run.scenarios.generate(Past(run.days[1], run.markets.day_ahead))
    assert made.prices[:, 0].tolist() == [12, 99]
    assert made.probabilities == pytest.approx([2 / 3, 1 / 3])
    with pytest.raises(DataError, match=r"study.toml: scenarios: .*2024-01-12.csv: no such file"):
        load(tmp_path, scenarios=keys)


def test_a_users_scenario_method_takes_its_keys(tmp_path):
    (tmp_path / "flat.py").write_text(
        "from gencosim.scenarios import ScenarioMethod, Scenarios\n"
        "class Flat(ScenarioMethod):\n"
        "    def __init__(self, level): self.level = level\n"
        "    def generate(self, past): return Scenarios([self.level] * past.day.periods)\n"
    )
    [run] = load(tmp_path, scenarios='[scenarios]\nmethod = "flat.py:Flat"\nlevel = 8').runs
    assert np.all(run.scenarios.generate(Past(run.days[0], run.markets.day_ahead)).prices == 8)


def test_a_sweep_is_every_combination(tmp_path):
    study = load(
        tmp_path,
        backtest="",
        strategies=PARTS["strategies"] + "\nsweep = { markup = [1, 2.5] }",
        sweep="""
            [sweep]
            seeds = [3, 4]
            scenarios = [{ method = "history", count = 2 }, { name = "ridge" }]
            periods = [
                { start = 2024-01-11, end = 2024-01-12 },
                { name = "late", start = 2024-01-18, end = 2024-01-20 },
            ]
        """,
    )
    runs = {run.name: run for run in study.runs}
    assert len(runs) == 16
    assert "on (markup=1) (history count=2, seed=3, 2024-01-11 to 2024-01-12)" in runs
    run = runs["on (markup=2.5) (ridge, seed=4, late)"]
    assert (run.strategy.markup, run.scenarios, run.seed, len(run.days)) == (2.5, Forecast(), 4, 3)


def test_a_replaced_study_is_checked_again(tmp_path):
    study = load(tmp_path)
    assert len(replace(study, end=dt.date(2024, 1, 12)).runs[0].days) == 2
    with pytest.raises(DataError, match="too little history"):
        replace(study, start=dt.date(2024, 1, 2)).check()


def test_the_real_markets_read_from_plain_paths(tmp_path, real):
    names = {
        "day_ahead": "day_ahead_hourly",
        "intraday": "intraday_hourly",
        "reserve": "secondary_reserve_hourly",
    }
    market = "[market]\n" + "\n".join(f"{k} = '{real}/data/{v}.csv'" for k, v in names.items())
    dates = "[backtest]\nstart = 2017-01-01\nend = 2017-12-31"
    markets = load(tmp_path, backtest=dates, market=market).markets
    assert markets.intraday[0].days[0].values[0] == 45.77
    assert markets.reserve.capacity.days[0].values[0] == 69.01
    assert markets.imbalance.shortfall.days[0].values[0] == 20.02


def test_one_windows_letter_does_not_garble_the_other_names(tmp_path):
    path = write_study(tmp_path, fleet=FLEET.replace('"U"', '"Aboño"') + '\ntechnology = "carbón"')
    path.write_bytes(path.read_bytes().replace("ó".encode(), "ó".encode("cp1252")))
    study = load_study(path)
    assert (study.genco.units[0].name, study.genco.units[0].technology) == ("Aboño", "carbón")
    assert "is not UTF-8" in study.notes[0]
