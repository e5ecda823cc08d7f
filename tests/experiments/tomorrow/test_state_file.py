"""`gencosim bid --state`."""

import pytest
from scripted import unit
from studies import PARTS, command, rows, write_study

from gencosim import CombinedCycle, DataError, GenCo, GencosimError, Mode, UnitState
from gencosim.experiments.tomorrow.state_file import read_state

MODES = [Mode(min_mw=50, max_mw=100), Mode(min_mw=90, max_mw=200)]
FLEET = GenCo(
    units=[unit("Aboño 1"), CombinedCycle(name="C", modes=MODES), unit("R", ramp_up_mw_per_h=20)]
)
STATES = {"Aboño 1": UnitState(0, 2.5, 0, 0), "C": UnitState(2, 3, 8, 150.5)}


def read(tmp_path, text, name="state.csv", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_state(tmp_path / name, FLEET)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("unit,mode,hours,on_h,output_mw\nAboño 1,0,2.5,,\nC,2,3,8,150.5\n", "utf-8-sig"),
        (
            "State at midnight\r\n\r\nUnit;Status;Hours (h);On h;Output [MW];Notes\r\n"
            "ABOÑO 1;Off;2,5;;0;cold\r\n;;;;;\r\nC;ON;3;8;150,5 MW;\r\nSource: control room\r\n",
            "cp1252",
        ),
        ("name\tinitial_h\tinitial_mw\ton_h\nAboño 1\t-2.5\nC\t3\t150.5\t8", "utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == STATES


@pytest.mark.parametrize(
    "heads",
    [
        ('["Aboño 1"]', "[C]"),
        ('[units."Aboño 1"]', "[units.C]"),
        ('[[unit]]\nname = "Aboño 1"', '[[unit]]\nname = "C"'),
    ],
)
def test_toml(tmp_path, heads):
    text = '{}\nmode = "off"\nhours = 2.5\n{}\nmode = 2\nhours = 3\non_h = 8\noutput_mw = 150.5'
    assert read(tmp_path, text.format(*heads), "state.toml") == STATES


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Abono 2,off,1,", 'line 2: unknown unit "Abono 2"; did you mean'),
        ("C,3,1,", 'line 2, "C": mode must be from 0 .off. to 2'),
        ("C,on,1,95", "it has 2 modes"),
        ("C,maybe,1,", 'line 2, mode: "maybe" is not a number'),
        ("C,,1,60", "mode is missing"),
        ("C,1,,60", "hours must say"),
        ("C,1,-1,60", "negative hours"),
        ("C,1,1,120", "outside 50 to 100 MW"),
        ("C,off,1,60", "it is off"),
        ("R,on,1,", "it has ramps"),
        ("C,off,1,\nC,off,1,", 'line 3: "C" is given twice'),
        ("C,1,1,60,5", "more values than the header"),
        ("", "it names no unit"),
    ],
)
def test_mistakes_are_named(tmp_path, row, cause):
    with pytest.raises(DataError, match=f"state.csv.*{cause}"):
        read(tmp_path, f"unit,mode,hours,output_mw\n{row}")


def test_a_misspelt_key_is_no_missing_value(tmp_path):
    with pytest.raises(GencosimError, match=r'"C": unknown name "ouput_mw"; did you mean'):
        read(tmp_path, "[C]\nmode = 1\nhours = 1\nouput_mw = 70", "state.toml")


def test_bids_start_from_the_state_and_a_bad_one_changes_nothing(tmp_path, capsys):
    study = write_study(tmp_path, fleet=PARTS["fleet"] + "\nmin_down_h = 5\nco2_t_per_mwh = 350")
    state, out = tmp_path / "state.csv", tmp_path / "out"
    bid = ("bid", study, "--strategy", "on", "--day", "2024-01-21", "--state", state, "--out", out)
    state.write_text("unit;mode;hours\nU;off;2")
    status, _, told = command(capsys, *bid)
    assert status == 0 and told.startswith('note: thermal "U": co2_t_per_mwh')
    assert [row["mode"] for row in rows(out / "schedule.csv")] == ["0"] * 3 + ["1"] * 21
    before = {path: path.read_bytes() for path in out.iterdir()}
    state.write_text("unit;mode;hours\nV;off;2")
    assert command(capsys, *bid)[0] == 1
    assert {path: path.read_bytes() for path in out.iterdir()} == before
