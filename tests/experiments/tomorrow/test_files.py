"""The files of `gencosim bid`, cleared here by OMIE's rules, without the product's clearing."""

import json
from collections import defaultdict

import openpyxl
import pandas as pd
import pytest
from studies import command, rows, write_study

from gencosim.experiments import run_study
from gencosim.experiments.tomorrow.workbook import sheet_titles

ORDERS = """
import numpy as np

from gencosim import Bids, Strategy, UnitBid
from gencosim.market import Curves
from gencosim.market.orders import *


class Orders(Strategy):
    uses_scenarios = keeps_state = False

    def bid(self, view):
        hour, n = view.day.clock_h, view.day.periods
        ladder = Curves.from_steps([[(45, 30), (55, 30), (65, 40)]] * n)
        stopping = Curves.from_steps([[(5, 30 - min(t, 2) * 10), (65, 60)] for t in range(n)])
        early, late = 40.0 * (hour < 12), 50.0 * (hour >= 12)
        orders = {"simple": (Simple(), ladder)}
        if Scalable.in_force(view.day.date):
            group = [Block(45, early + late), Block(45, late), Block(1, early / 4)]
            orders |= {
                "a": (Scalable(1000, np.where(hour < 6, 0, 45)), ladder),
                "b": (Scalable(4000, 60), ladder),
                "c": (Blocks([Block(50, early), Block(50, late, 0.5)]),),
                "d": (ExclusiveGroup(group),),
            }
        else:
            orders |= {
                "a": (MinimumIncome(2000, 50), ladder),
                "b": (MinimumIncome(20000, 60, 2), stopping),
                "c": (LoadGradient(0.5, 0), ladder),
                "d": (MinimumIncome(0, 1, gradient_up=0.5), ladder),
            }
        return Bids({name: UnitBid.of(*order) for name, order in orders.items()})
"""


def fleet(*names):
    unit = "[[thermal]]\nname = {}\nmin_mw = 10\nmax_mw = 100\nlinear_cost = 40\n"
    return "\n".join(unit.format(json.dumps(name)) for name in names)


def cleared_by_hand(folder, price, hours):
    sold = {}
    for order in rows(folder / "orders.csv"):
        name, mw, asked, profiles = order["unit"], dict.fromkeys(price, 0.0), 0.0, defaultdict(dict)
        steps = [row for row in rows(folder / "bids.csv") if row["unit"] == name]
        for step in steps:
            paid = float(step["price"]) <= price[step["time"]]
            taken = float(step["mw"] if paid else step.get("min_mw", 0))
            mw[step["time"]] += taken
            asked += hours * taken * float(step["price"])
        if rise := 60 * hours * float(order["gradient_up"]):
            # The price jumps from far below the steps to a little above: no early rise pays.
            for before, time in zip(price, list(price)[1:], strict=False):
                mw[time] = min(mw[time], mw[before] + rise)
        income = hours * sum(price[time] * mw[time] for time in price)
        if order["kind"] == "minimum-income":
            asked = float(order["variable_term"]) * hours * sum(mw.values())
        if income < asked + float(order["fixed_term"]):
            mw = dict.fromkeys(price, 0.0)
            for time in list(price)[: int(order["scheduled_stop_periods"])]:
                mw[time] = float(next(step["mw"] for step in steps if step["time"] == time))
        for row in rows(folder / "blocks.csv"):
            if row["unit"] == name:
                profiles[row["block"], float(row["price"])][row["time"]] = float(row["mw"])
        surplus = {
            key: sum((price[time] - key[1]) * size for time, size in profile.items())
            for key, profile in profiles.items()
        }
        paying = sorted((key for key in surplus if surplus[key] > 0), key=surplus.get)
        for key in paying[-1:] if order["kind"] == "exclusive-group" else paying:
            for time, size in profiles[key].items():
                mw[time] += size
        sold[name] = list(mw.values())
    return sold


@pytest.mark.parametrize(
    ("day", "minutes", "low", "mwh"),
    [
        # 23 hours, 12 of them dear. "b" keeps its stop; a gradient costs 70, 40 and 10 MW.
        ("2024-03-31", 60, 5, {"simple": 1200, "a": 1200, "b": 50, "c": 1080, "d": 1080}),
        # 25 hours. "a" sells its minimum from 06:00 at a loss; "b" would lose all that it earns.
        ("2025-10-26", 15, 30, {"simple": 1200, "a": 1470, "b": 0, "c": 600, "d": 600}),
    ],
)
def test_clearing_the_files_gives_what_the_backtest_sells(tmp_path, capsys, day, minutes, low, mwh):
    end = pd.Timestamp(day) + pd.Timedelta(days=1)
    times = pd.date_range(day, end, freq=f"{minutes}min", tz="Europe/Madrid", inclusive="left")
    price = {time.isoformat(): low if time.hour < 12 else 70 for time in times}
    (tmp_path / "prices.csv").write_text(
        "\n".join(["time,price", *(f"{time},{value}" for time, value in price.items())])
    )
    (tmp_path / "mine.py").write_text(ORDERS)
    study = write_study(
        tmp_path,
        backtest=f"[backtest]\nstart = {day}\nend = {day}",
        strategies='[strategies.o]\ntype = "mine.py:Orders"',
        fleet=fleet(*mwh),
    )
    status, shown, told = command(
        capsys, "bid", study, "--strategy", "o", "--day", day, "--out", tmp_path / "out"
    )
    assert status == 0, told
    sold = cleared_by_hand(tmp_path / "out", price, minutes / 60)
    assert {name: sum(mw) * minutes / 60 for name, mw in sold.items()} == mwh
    dispatch = run_study(study, jobs=0).results["o"].dispatch
    assert sold == dispatch.groupby("unit")["day_ahead_mw"].apply(list).to_dict()

    book = openpyxl.load_workbook(tmp_path / "out" / "bids.xlsx")
    offers = [*rows(tmp_path / "out" / "bids.csv"), *rows(tmp_path / "out" / "blocks.csv")]
    assert sorted(
        (sheet.title, row[1], row[5], row[6], row[7] or 0)
        for sheet in book
        for row in list(sheet.values)[1:]
        if row[4]
    ) == sorted(
        (row["unit"], row["time"], *(float(row.get(key, 0)) for key in ("price", "mw", "min_mw")))
        for row in offers
    )
    if minutes == 15:
        # The group offers at most 40 MW for 13 hours and 50 MW for 12.
        assert "d off 8,760 h exclusive-group 3 if sold 0.0 1,120.0" in " ".join(shown.split())


def test_empty_files_are_written_and_names_stay_text(tmp_path, capsys):
    names = ["=1+1", "a/b", "A:B", "History", "'q'"]
    study, out = write_study(tmp_path, fleet=fleet(*names)), tmp_path / "out"
    bid = ("bid", study, "--strategy", "on", "--day", "2024-01-21", "--out", out)
    assert command(capsys, *bid)[0] == 0
    assert (out / "blocks.csv").read_text() == "unit,block,price,time,mw,min_ratio\n"
    assert [row["kind"] for row in rows(out / "orders.csv")] == ["simple"] * 5
    book = openpyxl.load_workbook(out / "bids.xlsx")
    assert book.sheetnames == ["=1+1", "a_b", "A_B (2)", "History (2)", "q"]
    assert [(sheet["L1"].value, sheet["L1"].data_type) for sheet in book] == [
        (name, "s") for name in names
    ]

    # A record of the first release does not make a workbook beside it ours.
    (out / "bid.json").write_text('{"kind": "gencosim bid"}')
    assert "already holds blocks.csv, orders.csv, bids.xlsx" in command(capsys, *bid)[2]


def test_long_titles_fit_and_differ():
    titles = sheet_titles(["x" * 40, "X" * 41, "\U0001f525" * 20, "'"])
    assert titles == ["x" * 31, "X" * 27 + " (2)", "\U0001f525" * 15, "unit"]


@pytest.mark.parametrize("order", ["run bid run", "bid run bid"])
def test_a_run_and_a_bid_may_share_a_folder(tmp_path, capsys, order):
    options = {
        "run": ("--jobs", 0, "--no-report"),
        "bid": ("--strategy", "on", "--day", "2024-01-21"),
    }
    study, out = write_study(tmp_path), tmp_path / "out"
    for name in order.split():
        assert command(capsys, name, study, "--out", out, *options[name])[0] == 0
    assert [row["fixed_term"] for row in rows(out / "orders.csv")] == ["0"]
    assert [row["accepted"] for row in rows(out / "orders-accepted.csv")] == ["True"] * 6
