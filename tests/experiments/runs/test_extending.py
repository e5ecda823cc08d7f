"""A later end extends a run folder in place, to the numbers of one long run."""

import datetime as dt

import pytest
from omie_curves import curve_text, market, write_curves
from omie_files import daily_name, days, marginal
from omie_server import serving
from studies import (
    PARTS,
    PROFITS,
    RISING,
    STRATEGIES,
    bid_days,
    edit,
    profits,
    scenario_table,
    table_by_hour,
    write_study,
)

from gencosim import DataError, InputError
from gencosim.experiments import run_study
from gencosim.market import DeliveryDay

MORE = '''

class Closing(On):
    """From its third day, asks too much on the backtest's last day."""

    def bid(self, view):
        self.markup = 30 * (view.day_number >= 2 and view.day_number == view.day_count - 1)
        return super().bid(view)


class Peeking(On):
    """Asks too much unless it can see tomorrow's prices."""

    sees_future = True

    def bid(self, view):
        self.markup = 30 * (view.future.day_ahead.days[-1].date == view.day.date)
        return super().bid(view)


class FarSighted(On):
    """Asks too much unless it can see three days ahead."""

    sees_future, days_ahead = True, 2

    def bid(self, view):
        self.markup = 30 * ((view.future.day_ahead.days[-1].date - view.day.date).days < 3)
        return super().bid(view)
'''
GAS_FLEET = PARTS["fleet"].replace("linear_cost = 40", 'heat_rate = 2\nfuel = "gas"')


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.setenv("BID_LOG", str(tmp_path / "log"))
    return tmp_path / "log"


def run_to(folder, last, kind="On", out="out", **parts):
    """The study up to a day of January, with only the prices up to that day."""
    (folder / "mine.py").write_text(STRATEGIES + MORE)
    (folder / "prices.csv").write_text(table_by_hour("price", lambda d: 40 + d, range(1, last + 1)))
    (folder / "log").unlink(missing_ok=True)
    parts = {
        "backtest": PARTS["backtest"].replace("01-16", f"01-{last}"),
        "strategies": PARTS["strategies"].replace("On", kind),
    } | parts
    return run_study(write_study(folder, **parts), folder / out, jobs=0, report=False)


def write_gas(folder, prices):
    rows = [f"2024-01-{day:02},{price}" for day, price in prices.items()]
    (folder / "gas.csv").write_text("\n".join(["date,gas", *rows, ""]))
    return {"fleet": GAS_FLEET, "series": '[series]\ngas = "gas.csv"'}


def contents(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def assert_same_tables(folder):
    for name in ("daily.csv", "dispatch.csv", "flags.csv"):
        assert (folder / "out" / name).read_bytes() == (folder / "long" / name).read_bytes()


LAST_IS_DEAR = [*PROFITS[:-1], PROFITS[-1] / 10]


@pytest.mark.parametrize(
    ("kind", "expected", "first_bid"),
    [
        ("On", PROFITS, 4),
        ("Rising", RISING, 0),
        # The third day's gate comes before the second day is settled.
        ("Closing", LAST_IS_DEAR, 1),
        ("Peeking", LAST_IS_DEAR, 3),
        ("FarSighted", [*PROFITS[:3], *(profit / 10 for profit in PROFITS[3:])], 1),
    ],
)
def test_only_the_days_that_depend_on_the_end_are_redone(tmp_path, log, kind, expected, first_bid):
    run_to(tmp_path, 14, kind)
    assert profits(run_to(tmp_path, 16, kind)) == expected
    assert bid_days(log) == list(range(first_bid, 6))
    assert profits(run_to(tmp_path, 16, kind)) == expected and not bid_days(log)


def test_a_series_counts_only_as_far_as_it_was_public(tmp_path, log):
    """The 13th's quote is public on the 14th; the 14th's was provisional, and is corrected."""
    gas = dict.fromkeys(range(5, 14), 20)
    run_to(tmp_path, 14, **write_gas(tmp_path, gas | {14: 99}))
    found = run_to(tmp_path, 16, **write_gas(tmp_path, gas | {14: 21, 15: 22}))
    assert profits(found) == [*PROFITS[:4], 2400 * (55 - 42), 2400 * (56 - 44)]
    assert bid_days(log) == [3, 4, 5]


def test_a_quote_that_arrives_late_redoes_the_days_that_lacked_it(tmp_path, log):
    gas = dict.fromkeys(range(5, 13), 20)
    run_to(tmp_path, 14, **write_gas(tmp_path, gas))
    found = run_to(tmp_path, 15, **write_gas(tmp_path, gas | {13: 21, 14: 22}))
    assert profits(found) == [*PROFITS[:3], 2400 * (54 - 42), 2400 * (55 - 44)]
    assert bid_days(log) == [2, 3, 4]


def test_a_file_of_scenarios_for_each_day_may_grow(tmp_path, log):
    scenarios = '[scenarios]\nmethod = "file"\npath = "s/{day}.csv"'
    (tmp_path / "s").mkdir()
    for last in (14, 16):
        for day in range(11, last + 1):
            (tmp_path / "s" / f"2024-01-{day}.csv").write_text(scenario_table(day))
        assert profits(run_to(tmp_path, last, scenarios=scenarios)) == PROFITS[: last - 10]
    assert bid_days(log) == [4, 5]


def test_bad_input_leaves_the_folder_as_it_was(tmp_path):
    gas = dict.fromkeys(range(5, 16), 20)
    parts = write_gas(tmp_path, gas)
    run_to(tmp_path, 14, **parts)
    before = contents(tmp_path / "out")
    with pytest.raises(InputError, match="to 2024-01-14; only a later end extends it"):
        run_to(tmp_path, 13, **parts)
    with pytest.raises(DataError, match="add later values"):
        run_to(tmp_path, 30, **parts)
    with pytest.raises(InputError, match="the prices or series changed"):
        run_to(tmp_path, 16, **write_gas(tmp_path, gas | {13: 21}))
    assert contents(tmp_path / "out") == before


BUILT_IN = """
[backtest]
start = 2025-10-24
end = 2025-10-25
[market]
day_ahead = "synthetic"
intraday = "synthetic"
reserve = "synthetic"
history_days = 5
impact = { slope_per_gw = 5 }
[scenarios]
method = "history"
count = 2
[strategies.neutral]
type = "risk-neutral"
[strategies.budget]
type = "risk-neutral"
risk = [{ type = "emission-budget", pollutant = "so2_kg", total = 2000 }]
[strategies.hindsight]
type = "hindsight"
lookahead_h = 12
[[thermal]]
name = "U"
min_mw = 40
max_mw = 100
linear_cost = 60
startup_cost = 3000
min_up_h = 8
so2_kg_per_mwh = 1
forced_outage_rate = 0.1
"""


def test_built_in_strategies_on_synthetic_quarter_hours_over_a_clock_change(tmp_path):
    (study := tmp_path / "study.toml").write_text(BUILT_IN)
    run_study(study, tmp_path / "out", jobs=0, report=False)
    edit(study, "10-25", "10-27")
    kept = {}
    for out in ("out", "long"):
        run_study(
            study,
            tmp_path / out,
            jobs=0,
            report=False,
            progress=lambda name, done, total: kept.setdefault(name, done),
        )
    assert (kept["neutral"], kept["budget"]) == (2, 0)
    assert_same_tables(tmp_path)


DOWNLOADED = """
[market]
day_ahead = "omie"
intraday = "omie"
history_days = 3
[market.impact]
curves = "omie"
"""


def test_downloaded_prices_and_curves_may_grow_but_not_change(tmp_path, log, monkeypatch):
    with serving(monkeypatch, tmp_path / "cache") as omie:
        for day in days("2023-12-20", 30):
            omie.files |= {
                daily_name(day): marginal(day, [70] * 24),
                f"marginalpibc_{day:%Y%m%d}01.1": marginal(day, [71] * 24, "MARGINALPIBC"),
                f"curva_pbc_{day:%Y%m%d}.1": curve_text(DeliveryDay(day), market(depth=4)).encode(),
            }
        run_to(tmp_path, 12, market=DOWNLOADED)
        # 100 MW lower the price of 70 by two steps of 1 EUR/MWh.
        assert profits(run_to(tmp_path, 13, market=DOWNLOADED)) == [2400 * (68 - 40)] * 3
        assert bid_days(log) == [2]
        write_curves(tmp_path / "cache" / "omie-curves", DeliveryDay(dt.date(2024, 1, 12)))
        with pytest.raises(InputError, match="the market's settings changed"):
            run_to(tmp_path, 14, market=DOWNLOADED)
