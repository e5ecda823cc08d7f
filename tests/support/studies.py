"""A small study on disk whose results can be worked out by hand, and the command line."""

import csv
import datetime as dt
import os
import subprocess
import sys
import time

import pytest

from gencosim.experiments.cli import main

STRATEGIES = '''
import os
import time

import numpy as np

from gencosim import Strategy, marginal_cost_bids


def log(view):
    """Tests read which days were bid, and hold a run at one day, through the environment."""
    if path := os.environ.get("BID_LOG"):
        with open(path, "a") as file:
            print(view.day_number, os.getpid(), file=file)
    hold = os.environ.get("HOLD", "")
    while view.day_number == 4 and os.path.exists(hold):
        time.sleep(0.02)


class On(Strategy):
    keeps_state = False

    def __init__(self, markup: float = 0.0, fails_on: int = -1):
        self.markup, self.fails_on = markup, fails_on

    def bid(self, view):
        log(view)
        if view.day_number == self.fails_on:
            raise RuntimeError("no bids today")
        on = {name: np.ones(view.day.periods) for name in view.genco.unit_names}
        return marginal_cost_bids(view, on, self.markup)


class Rising(On):
    """Remembers the days it has bid, and asks 10 EUR/MWh more on each."""

    keeps_state = True

    def bid(self, view):
        self.markup += 10
        return super().bid(view)


class Follower(Strategy):
    def bid(self, view):
        return marginal_cost_bids(view, {"U": view.scenarios.prices[-1] > 45})
'''

PARTS = {
    "backtest": "[backtest]\nstart = 2024-01-11\nend = 2024-01-16",
    "market": '[market]\nday_ahead = "prices.csv"',
    "scenarios": '[scenarios]\nmethod = "history"\ncount = 3',
    "strategies": '[strategies.on]\ntype = "mine.py:On"',
    "fleet": '[[thermal]]\nname = "U"\nmin_mw = 10\nmax_mw = 100\nlinear_cost = 40\ninitial_h = 5',
}

# The 11th to the 16th clear at 51 to 56 EUR/MWh: 100 MW for 24 hours, at a cost of 40.
PROFITS = [2400 * margin for margin in range(11, 17)]
# From the second day its markup is above the margin, which leaves its minimum of 10 MW.
RISING = [PROFITS[0], *(profit / 10 for profit in PROFITS[1:])]


def table_by_hour(header, cells, days=range(1, 21)):
    """January 2024, with `cells(day)` in every hour."""
    rows = [
        f"{dt.datetime(2024, 1, day, hour).isoformat()}+01:00,{cells(day)}"
        for day in days
        for hour in range(24)
    ]
    return "\n".join([f"time,{header}", *rows, ""])


def scenario_table(*prices, periods=24):
    rows = [",".join(map(str, [1 / len(prices), *[price] * periods])) for price in prices]
    return "\n".join([",".join(["probability", *map(str, range(1, periods + 1))]), *rows, ""])


def write_study(folder, **parts):
    """The study, with some parts replaced or added. Its prices are synthetic: 40 plus the date."""
    folder.mkdir(exist_ok=True)
    for name, text in {
        "prices.csv": table_by_hour("price", lambda day: 40 + day),
        "mine.py": STRATEGIES,
    }.items():
        if not (folder / name).exists():
            (folder / name).write_text(text)
    path = folder / "study.toml"
    path.write_text("\n\n".join((PARTS | parts).values()) + "\n", encoding="utf-8")
    return path


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def profits(comparison, name="on"):
    return comparison.results[name].daily["profit"].tolist()


def bid_days(log):
    return [int(line.split()[0]) for line in log.read_text().splitlines()] if log.exists() else []


def command(capsys, *args):
    """The exit status, standard output and standard error of a command, run in this process."""
    with pytest.raises(SystemExit) as ended:
        main(list(map(str, args)))
    return ended.value.code, *capsys.readouterr()


def start_command(*args, **env):
    return subprocess.Popen(
        [sys.executable, "-m", "gencosim.experiments.cli", *map(str, args)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {key: str(value) for key, value in env.items()},
    )


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise AssertionError("it never happened")
