import datetime as dt
import tomllib

import pytest
import typer
from omie_curves import market, write_curves
from typer.testing import CliRunner

from gencosim.experiments.cli.impact import impact
from gencosim.market import DeliveryDay
from gencosim.market.errors import GencosimError
from gencosim.market.impact import Impact

app = typer.Typer()
app.command()(impact)


@pytest.fixture
def curves(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    day = DeliveryDay(dt.date(2024, 2, 1))
    return write_curves(tmp_path, day, lambda t: market(10, 4) if t < 4 else market(120, 10))


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_slopes_are_printed_ready_for_a_study_and_drawn(curves, tmp_path):
    (tmp_path / "impact.png").write_text("mine")
    result = run(curves)
    settings = tomllib.loads(result.stdout)["market"]["impact"]
    assert Impact(**settings).slope_per_gw == ((-500, 4), (110, 10))
    assert "4 periods: too few" in result.stdout
    assert (tmp_path / "impact.png").read_text() == "mine"
    assert (tmp_path / "impact-2.png").read_bytes().startswith(b"\x89PNG")


def test_one_band_for_selling_less(curves, tmp_path):
    result = run(curves, "--bands", "", "--mw", "-500", "--out", "new/slope.svg")
    assert tomllib.loads(result.stdout)["market"]["impact"]["slope_per_gw"] == [[-500, 9]]
    assert "<svg" in (tmp_path / "new/slope.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--bands", "50,20", "rising prices"),
        ("--mw", "0", "--mw must be"),
        ("--zone", "FR", "ES or PT"),
        ("--out", "study.toml", "name a picture"),
        ("--start", "2025-01-01", "no day-ahead curves from 2025-01-01"),
    ],
)
def test_bad_options_are_explained(curves, flag, value, cause):
    with pytest.raises(GencosimError, match=cause):
        run(curves, flag, value)
