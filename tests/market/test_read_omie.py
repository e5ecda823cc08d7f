import datetime as dt

import numpy as np
import pytest
from omie_files import daily_name, days, marginal, report, spain, values, write

from gencosim.market import read_prices
from gencosim.market.errors import DataError

DAY = dt.date(2024, 5, 14)
LENGTHS = {
    "2024-05-14": 24,
    "2023-03-26": 23,
    "2022-10-30": 25,
    "2025-10-01": 96,
    "2026-03-29": 92,
    "2025-10-26": 100,
}


@pytest.fixture
def read(tmp_path):
    return lambda content, name="file.txt", **options: read_prices(
        write(tmp_path, name, content), **options
    )


@pytest.mark.parametrize("form", [marginal, report])
@pytest.mark.parametrize("date", LENGTHS)
def test_a_day_keeps_its_length_and_the_zones_are_not_swapped(read, form, date):
    day = dt.date.fromisoformat(date)
    [found] = read(form(day))
    assert (found.date, found.day.periods) == (day, LENGTHS[date])
    assert found.values.tolist() == spain(day)
    assert values(read(form(day), zone="Portugal")) == [price + 1 for price in spain(day)]


def test_an_hour_is_the_mean_of_its_quarters(read):
    prices = read(report(dt.date(2025, 10, 1), [10, 20, 30, 60] * 24), hourly=True)
    assert values(prices) == [30] * 24 and "averaged" in prices.notes[0]


@pytest.mark.parametrize("form", [marginal, report])
def test_24_quarters_do_not_pass_for_a_day(read, form):
    with pytest.raises(DataError, match="lacks 72 of its 96"):
        read(form(dt.date(2025, 10, 1), [50] * 24))


@pytest.mark.parametrize("form", [marginal, report])
def test_zero_tiny_and_negative_prices_are_prices(read, form):
    given = [0, 1.08, -0.01, -15] * 6
    prices = read(form(DAY, given))
    assert values(prices) == given and not prices.notes


def test_a_whole_day_of_zeros_or_a_price_past_the_cap_is_noted(read):
    assert "every price is zero on 2024-05-14" in read(marginal(DAY, [0] * 24)).notes[0]
    assert "outside the market's limits" in read(marginal(dt.date(2019, 1, 1), [181] * 24)).notes[0]


def test_a_period_is_madrids_whatever_the_clock_of_the_reader(read):
    prices = read(marginal(dt.date(2023, 11, 21), range(1, 25)), timezone="Europe/Lisbon")
    series = prices.to_series()
    assert series.tz_convert("Europe/Lisbon").asof("2023-11-21 10:20+00:00") == 12
    assert str(series.tz_convert("Atlantic/Canary").index[0]) == "2023-11-20 23:00:00+00:00"


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16", "cp850"])
def test_a_report_in_any_encoding(read, encoding):
    assert values(read(report(DAY, encoding=encoding))) == spain(DAY)


def test_cents_are_converted_and_a_reports_point_marks_thousands(read):
    old = dt.date(2006, 1, 1)
    prices = read(report(old, [45.53] * 24, unit="Cent/kWh"))
    assert values(prices) == [45.53] * 24 and "cent/kWh" in prices.notes[0]
    text = report(DAY, [1087.2, 1026] * 12).replace(b"1087,200", b"1.087,2")
    assert values(read(text.replace(b"1026,000", b"1.026"))) == [1087.2, 1026] * 12
    with pytest.raises(DataError, match="Portugal has had its own since 2007-07-01"):
        read(report(old), zone="PT")


def test_files_joined_end_to_end_and_the_portuguese_edition(read):
    first, second = days("2024-05-14", 2)
    assert values(read(marginal(second) + marginal(first))) == spain(first) + spain(second)
    assert values(read(report(first) + b"\n" + report(second))) == spain(first) + spain(second)
    assert values(read(marginal(DAY, header="MARGINALPDBCPT"))) == spain(DAY)


def test_a_file_saved_again_by_a_spreadsheet(read):
    text = marginal(DAY).replace(b";\r\n", b"\r\n").replace(b".", b",").replace(b";05;", b";5;")
    assert values(read(text.replace(b"*", b"*;;;;;").replace(b"BC", b"BC;;;;;"))) == spain(DAY)


@pytest.mark.parametrize("revisions", [(1, 3), (9, 10)])
def test_the_later_revision_wins_in_any_order(tmp_path, revisions):
    paths = [write(tmp_path, daily_name(DAY, n), marginal(DAY, [n] * 24)) for n in revisions]
    for source in (paths, paths[::-1], tmp_path):
        prices = read_prices(source)
        assert values(prices) == [revisions[1]] * 24
        assert paths[1].name in prices.notes[0]


def test_the_report_issued_later_wins(tmp_path):
    write(tmp_path, "a.txt", report(DAY, [2] * 24).replace(b"13:25", b"17:00"))
    write(tmp_path, "b.txt", report(DAY, [1] * 24))
    assert values(read_prices(tmp_path)) == [2] * 24


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (marginal(DAY)[:-8], "cut short"),
        (marginal(DAY, [1] * 25), "line 26: 2024-05-14 has 24 periods, not 25"),
        (marginal(dt.date(2024, 3, 31), [1] * 24), "has 23 periods, not 24"),
        (marginal(dt.date(2024, 10, 27), [1] * 24), "lacks 1 of its 25"),
        (marginal(DAY).replace(b";14;3;", b";14;2;"), "line 4: two values"),
        (marginal(DAY).replace(b";14;3;", b";41;3;"), "line 4: expected year;month"),
        (marginal(DAY, header="MARGINALPIBC"), "holds intraday prices"),
        (report(DAY)[:350], "cut short"),
        (report(DAY, title="Precio del mercado intradiario"), "holds intraday prices"),
        (report(DAY, title="Precio del mecanismo de ajuste"), "gas-cap adjustment"),
        (report(DAY, title="Energía horaria por tecnologías"), "holds other figures"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damaged_files_and_lookalikes_are_refused_by_name(read, content, message):
    with pytest.raises(DataError, match=f"file.txt.*{message}"):
        read(content)


def test_intraday_prices_without_a_leading_zero_or_without_rows(read):
    text = marginal(DAY, [0.7, -0.01] * 12, "MARGINALPIBC")
    text = text.replace(b";0.7;", b";.70;").replace(b";-0.01;", b";-.01;")
    assert values(read(text, market="intraday")) == [0.7, -0.01] * 12
    empty = read(b"MARGINALPIBC;\n*\n", market="intraday")
    assert len(empty) == 0 and "no intraday result" in empty.notes[0]


def test_intraday_auctions_are_not_mixed(tmp_path):
    day = dt.date(2025, 3, 19)
    write(tmp_path, "marginalpibc_2025031901.1", marginal(day, [1] * 96, "MARGINALPIBC"))
    write(tmp_path, "marginalpibc_2025031903.1", marginal(day, [3] * 48, "MARGINALPIBC", 49))
    with pytest.raises(DataError, match=r"different intraday auctions \(1, 3\); set session"):
        read_prices(tmp_path, market="intraday")
    third = read_prices(tmp_path, market="intraday", session=3)
    np.testing.assert_array_equal(values(third), [np.nan] * 48 + [3] * 48)


def test_a_synthetic_label_is_kept(read):
    assert read(b"# synthetic\n" + marginal(DAY)).synthetic
    assert not read(marginal(DAY)).synthetic
