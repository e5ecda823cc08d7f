import datetime as dt

import numpy as np
import pandas as pd
import pytest
from omie_files import write

from gencosim.market import DeliveryDay, Prices
from gencosim.market.errors import DataError
from gencosim.scenarios.base import Past
from gencosim.scenarios.files import ScenarioFile, read_scenarios

CLEAN = "probability,1,2,3\n0.25,10.5,0,-1\n0.75,40,50,60\n"
PRICES = [[10.5, 0, -1], [40, 50, 60]]


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_scenarios(write(tmp_path, "s.csv", text), **options)


def one_scenario(labels):
    return f"probability,{','.join(map(str, labels))}\n1,{','.join(map(str, range(len(labels))))}"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Escenarios\n\nProbabilidad;H1;H2;H3\n25%;10,5;0;-1\n;;;\n75%;40;50;60\n".encode("cp1252"),
        "scenario,3,1,2,weight\nlow,-1,10.5,0,25\nhigh,60,40,50,75\nTotal,,,,100\n",
        ",probability,0,1,2\n0,0.25,10.5,0,-1\n1,0.75,40,50,60\n",
        "name,p,02:00,01:00,00:00\nmin,0.25,-1,0,10.5\nmax,0.75,60,50,40\nmean,,1,2,3\n",
        "In cent/kWh\nprobability,1,2,3\n0.25,1.05,0,-0.1\n0.75,4,5,6\n",
    ],
)
def test_a_file_as_people_save_it(read, text):
    scenarios = read(text)
    assert scenarios.prices.tolist() == PRICES
    assert scenarios.probabilities.tolist() == [0.25, 0.75] and not scenarios.notes


def test_a_workbook(tmp_path):
    pd.read_csv(write(tmp_path, "s.csv", CLEAN)).to_excel(tmp_path / "s.xlsx")
    assert read_scenarios(tmp_path / "s.xlsx").prices.tolist() == PRICES


@pytest.mark.parametrize("hours", [[*range(3), *range(2, 24)], [*range(1, 24), 0]])
def test_clock_labels_that_repeat_or_end_at_midnight_keep_their_order(read, hours):
    labels = [f"{hour:02}:{minute:02}" for hour in hours for minute in (0, 15, 30, 45)]
    assert read(one_scenario(labels)).prices.tolist() == [list(range(len(labels)))]


def test_rounded_probabilities_are_scaled_with_a_note(read):
    scenarios = read("probability,1\n0.33,1\n0.33,2\n0.33,3\n")
    assert scenarios.probabilities == pytest.approx([1 / 3] * 3)
    assert "add up to 0.99" in scenarios.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75", "0.7", "add up to 0.95, not 1"),
        ("0.25", "-0.25", "line 2.*cannot be negative"),
        (",50,", ",,", 'line 3, column "2": no value'),
        (",50,", ",fifty,", '"fifty" is not a number'),
        ("10.5", "10,5", "line 2: more values than the header"),
        (",2,3", ",3,4", "period 2 is missing"),
        (",2,3", ",2,2", "period 2 comes twice"),
        ("probability", "x", 'no header row of "probability"'),
        ("probability", "USD/MWh\nprobability", "in USD"),
        (CLEAN[18:], "", "no scenarios"),
    ],
)
def test_refusals(read, old, new, message):
    with pytest.raises(DataError, match=f"s.csv.*{message}"):
        read(CLEAN.replace(old, new))


def generate(path, date, minutes=60):
    past = Past(DeliveryDay(dt.date.fromisoformat(date), minutes), Prices(()))
    return ScenarioFile(path=path).generate(past).prices[0].tolist()


def test_one_file_serves_every_day_by_clock_time(tmp_path):
    path = write(tmp_path, "s.csv", one_scenario(range(1, 25)))
    assert generate(path, "2024-05-14") == list(range(24))
    assert generate(path, "2024-03-31") == [0, 1, *range(3, 24)]
    assert generate(path, "2024-10-27") == [0, 1, 2, *range(2, 24)]
    assert generate(path, "2025-10-01", 15) == np.repeat(range(24), 4).tolist()


def test_a_file_a_day_must_fit_its_day(tmp_path):
    for date in ("2024-03-30", "2024-03-31"):
        write(tmp_path, f"{date}.csv", one_scenario(range(1, 25)))
    path = tmp_path / "{day}.csv"
    assert generate(path, "2024-03-30") == list(range(24))
    with pytest.raises(DataError, match="24 periods, but 2024-03-31 has 23"):
        generate(path, "2024-03-31")
    with pytest.raises(DataError, match=r"2024-04-01.csv: no such file"):
        generate(path, "2024-04-01")


def test_the_reference_cases(real):
    paths = list((real / "cases").glob("scenarios_*.csv"))
    assert paths
    for path in paths:
        table, scenarios = np.loadtxt(path, delimiter=",", skiprows=1), read_scenarios(path)
        np.testing.assert_array_equal(scenarios.prices, table[:, 1:])
        np.testing.assert_allclose(scenarios.probabilities, table[:, 0])
