import datetime as dt

import pytest
from omie_files import daily_name, days, marginal, spain, values, write
from omie_server import serving
from typer.testing import CliRunner

from gencosim.experiments.benchmark import reading
from gencosim.experiments.cli.prices import app
from gencosim.market import read_prices
from gencosim.market.errors import DataError, InputError
from gencosim.market.synthetic import synthetic_prices

AUTUMN = dt.date(2024, 10, 27)


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_read_prints_csv_alone_and_notes_apart(tmp_path):
    for revision in (1, 2):
        write(tmp_path, daily_name(AUTUMN, revision), marginal(AUTUMN))
    result = run("read", tmp_path)
    lines = result.stdout.splitlines()
    assert (lines[0], len(lines)) == ("time,price", 26)
    assert lines[3:5] == ["2024-10-27T02:00:00+02:00,27.75", "2024-10-27T02:00:00+01:00,28"]
    assert "Source: OMIE" in result.stderr and "note: the latest revision" in result.stderr
    traced = run("read", tmp_path, "--zone", "PT", "--trace").stdout.splitlines()
    assert traced[4] == "2024-10-27T02:00:00+01:00,29,4,marginalpdbc_20241027.2"


def test_what_read_prints_reads_back_with_its_synthetic_label(tmp_path):
    result = run("read", write(tmp_path, "=day", b"# synthetic\n" + marginal(AUTUMN)), "--trace")
    assert "synthetic ES prices" in result.stderr and ",'=day," in result.stdout
    again = read_prices(write(tmp_path, "out.csv", result.stdout))
    assert again.synthetic and values(again) == spain(AUTUMN)


def test_a_period_without_an_intraday_price_is_blank(tmp_path):
    path = write(tmp_path, "day", marginal(AUTUMN, [0] * 24, "MARGINALPIBC", first=2))
    lines = run("read", path, "--market", "intraday").stdout.splitlines()
    assert [line.split(",")[1] for line in lines[1:3]] == ["", "0"]


def test_an_error_names_the_flag_that_settles_it(tmp_path):
    rows = "".join(f"01/02/2024;{hour};5\n" for hour in range(1, 25))
    path = write(tmp_path, "my.csv", "date;hour;price\n" + rows)
    with pytest.raises(DataError, match="set --date-order to"):
        run("read", path)
    assert "2024-02-01T00:00:00+01:00,5" in run("read", path, "--date-order", "dmy").stdout


def test_fetch_fills_the_cache_and_prints_its_folder(tmp_path, monkeypatch):
    with serving(monkeypatch, tmp_path) as omie:
        omie.publish(days("2024-05-14", 2))
        result = run("fetch", "--start", "2024-05-14", "--end", "2024-05-15")
        with pytest.raises(DataError, match=r"2024-05-16.* set --gaps"):
            run("fetch", "--start", "2024-05-14", "--end", "2024-05-16")
    assert "2 days of ES prices" in result.stderr
    assert len(read_prices(result.stdout.strip())) == 2


@pytest.mark.parametrize("writer", [reading.write_daily_files, reading.write_csv])
def test_the_reading_benchmark_reads_the_prices_that_it_wrote(tmp_path, writer):
    prices = synthetic_prices("2024-10-26", "2024-10-28")
    assert values(read_prices(writer(prices, tmp_path / "x"))) == pytest.approx(values(prices))


def test_fetch_takes_intraday_prices_and_curves(tmp_path, monkeypatch):
    span = ("--start", AUTUMN, "--end", AUTUMN)
    with serving(monkeypatch, tmp_path) as omie:
        omie.files["marginalpibc_2024102702.1"] = marginal(AUTUMN, header="MARGINALPIBC")
        omie.files["curva_pbc_20241027.1"] = b"Hora;Fecha;Pais\n1;27/10/2024;MI\n;;\n"
        prices = run("fetch", *span, "--market", "intraday", "--session", 2).stdout.strip()
        curves = run("download", *span, "--curves")
    assert values(read_prices(prices, market="intraday")) == spain(AUTUMN)
    assert curves.stdout.strip() == str(tmp_path / "omie-curves") and "1 day of" in curves.stderr


def test_read_takes_rows_by_their_cells_and_an_aggregation(tmp_path):
    rows = [
        f"2025-10-02T{hour:02}:00:00+02:00,{model},{run},{price}"
        for model, run, price in (("a", "x=1", 200), ("a", "y", 4), ("b", "x=1", 8))
        for hour in range(24)
    ]
    path = write(tmp_path, "two.csv", "\n".join(["time,model,case,price", *rows]))
    options = ("--where", "model=a", "--where", "case = x=1", "--aggregation", "sum")
    assert run("read", path, *options).stdout.splitlines()[1] == "2025-10-02T00:00:00+02:00,50"
    with pytest.raises(InputError, match="NAME=VALUE"):
        run("read", path, "--where", "model")
