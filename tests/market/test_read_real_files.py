"""Real files, against plain parsers written for each one and against published figures."""

import csv
import datetime as dt
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from omie_files import values

from gencosim.market import read_imbalance, read_prices, read_reserve, read_series
from gencosim.market.errors import DataError

ESIOS_2019 = "esios/export_PrecioMercadoSPOTDiario_4.csv"
REN = "other/Day-ahead Market Prices_20230101_20260311.csv"
POLAND = "entsoe/Day-ahead Prices_202201010000-202301010000.csv"
FINLAND = "entsoe/GUI_ENERGY_PRICES_202312312300-202412312300.csv"


@pytest.fixture(scope="module")
def data(real):
    return real / "data"


@pytest.fixture(scope="module")
def files(data):
    return data / "files"


@pytest.fixture(scope="module")
def history(data):
    both = [data / "day_ahead_hourly.csv", data / "day_ahead_15min.csv"]
    return {zone: read_prices(both, zone=zone) for zone in ("ES", "PT")}


def column(path, name):
    table = pd.read_csv(path).dropna(subset=name)
    seconds = table.time.str.removesuffix("Z").to_numpy(str).astype("datetime64[s]").astype(int)
    return dict(zip(seconds.tolist(), table[name].tolist(), strict=True))


def by_second(prices):
    seconds = np.concatenate([day.day.seconds for day in prices]).tolist()
    return {s: value for s, value in zip(seconds, values(prices), strict=True) if value == value}


def test_hours_and_quarter_hours_join_into_one_history(data, history):
    for zone, prices in history.items():
        name = f"price_{zone.lower()}"
        hours, quarters = (column(data / f"day_ahead_{x}.csv", name) for x in ("hourly", "15min"))
        assert by_second(prices) == hours | quarters
        assert not prices.notes
    changeover = history["ES"].between(dt.date(2025, 9, 30), dt.date(2025, 10, 1))
    assert [day.day.periods for day in changeover] == [24, 96]


@pytest.mark.parametrize(
    ("name", "market"),
    [
        ("day_ahead_weekdays_2008_2009.csv", "day-ahead"),
        ("intraday_hourly.csv", "intraday"),
        ("intraday_15min.csv", "intraday"),
    ],
)
def test_series_with_gaps_keep_them_and_say_so(data, name, market):
    prices = read_prices(data / name, market=market)
    assert by_second(prices) == column(data / name, "price_es")
    assert re.search("without prices|no intraday result", prices.notes[0])


def test_reserve_and_imbalance(data):
    path = data / "secondary_reserve_hourly.csv"
    reserve, imbalance = read_reserve(path), read_imbalance(path)
    found = {
        "band_eur_per_mw": reserve.capacity,
        "secondary_energy_up": reserve.energy,
        "required_up_mw": reserve.required_mw,
        "imbalance_up": imbalance.surplus,
        "imbalance_down": imbalance.shortfall,
    }
    for name, prices in found.items():
        assert by_second(prices) == column(path, name)
    assert reserve.activated.days[0].values[:3] == pytest.approx([57.2 / 700, 1, 481.2 / 500])


@pytest.mark.parametrize(
    ("year", "name", "periods", "mean_es", "mean_pt", "lowest", "highest"),
    [
        (2019, "marginal_2019_TOTAL.txt", 8760, 47.68, 47.87, 0.03, 74.74),
        (2020, "marginalpdbc_2020.zip", 8784, 33.96, 33.99, 1.02, 68.90),
        (2021, None, 8760, 111.93, 112.01, 0.01, 409.00),
        (2022, "marginalpdbc_2022.zip", 8760, 167.52, 167.89, 0.00, 700.00),
        (2024, None, 8784, 63.04, 63.45, -2.00, 193.00),
    ],
)
def test_yearly_figures(files, history, year, name, periods, mean_es, mean_pt, lowest, highest):
    span = dt.date(year, 1, 1), dt.date(year, 12, 31)
    es, pt = (values(history[zone].between(*span)) for zone in ("ES", "PT"))
    assert (len(es), min(es), max(es)) == (periods, lowest, highest)
    assert (np.mean(es), np.mean(pt)) == pytest.approx((mean_es, mean_pt), abs=0.005)
    if name:
        assert values(read_prices(files / "marginalpdbc" / name)) == es
        assert values(read_prices(files / "marginalpdbc" / name, zone="PT")) == pt


def test_zero_negative_and_split_hours(history):
    es, pt = (history[zone].to_series() for zone in ("ES", "PT"))
    year = es.index.year == 2024
    assert [int(x[year].sum()) for x in (es < 0, es == 0, es != pt)] == [247, 537, 547]
    assert str(es.index[es > 180.3][0]) == "2021-09-16 00:00:00+02:00"
    assert str(es.index[es < 0][0]) == "2024-04-01 14:00:00+02:00"
    assert str(pt.index[pt < 0][0]) == "2024-04-05 14:00:00+02:00"
    assert es[pd.Timestamp("2023-11-21 10:20", tz="Europe/Lisbon").floor("h")] == 25.00


@pytest.mark.parametrize(("zone", "field"), [("ES", 5), ("PT", 4)])
@pytest.mark.parametrize(("folder", "market"), [("pdbc", "day-ahead"), ("pibc", "intraday")])
def test_every_marginal_file(files, folder, market, zone, field):
    paths = list((files / f"marginal{folder}").iterdir())
    assert len(paths) >= 6
    for path in paths:
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                text = b"".join(map(archive.read, sorted(archive.namelist()))).decode()
        else:
            text = path.read_text()
        rows = [line.split(";") for line in text.splitlines() if line[:2] == "20"]
        expected = {(*map(int, row[:4]),): float(row[field]) for row in rows}
        assert expected == {
            (*day.date.timetuple()[:3], period): value
            for day in read_prices(path, zone=zone, market=market)
            for period, value in enumerate(day.values, 1)
        }, path.name


def test_every_report(files):
    paths = list((files / "omie_reports").iterdir())
    assert len(paths) == 9
    for path in paths:
        lines = path.read_bytes().decode("latin-1").splitlines()
        date = dt.datetime.strptime(lines[0].split(";")[3], "%d/%m/%Y").date()
        rows = [line.split(";") for line in lines if line.startswith("Precio marginal")]
        for zone, (label, *cells) in zip(("ES", "PT"), rows, strict=False):
            factor = 10 if "kWh" in label else 1
            expected = [factor * float(cell.replace(",", ".")) for cell in cells if cell.strip()]
            [day] = read_prices(path, zone=zone)
            assert (day.date, day.values.tolist()) == (date, pytest.approx(expected)), path.name


@pytest.mark.parametrize(
    ("name", "period", "spain", "portugal"),
    [
        ("marginalpdbc/marginalpdbc_20251001.1", 40, 60, 60.87),
        ("omie_reports/INT_PBC_EV_H_1_01_10_2025_01_10_2025.TXT", 40, 60, 60.87),
        ("omie_reports/PrecioMD_OMIE_20223010.txt", 3, 100.25, 105.05),
        ("omie_reports/PrecioMD_OMIE_20223010.txt", 25, 141.73, 141.73),
        ("marginalpdbc/marginalpdbc_20240401.1", 15, -0.01, 0),
    ],
)
def test_known_periods(files, name, period, spain, portugal):
    found = [values(read_prices(files / name, zone=zone))[period - 1] for zone in ("ES", "PT")]
    assert found == [spain, portugal]


def test_omies_folders_agree_with_each_other_and_with_the_history(files, history):
    prices = read_prices([files / "marginalpdbc", files / "omie_reports"], start="2014-01-01")
    assert prices.get(dt.date(2025, 10, 30)).source == "marginalpdbc_20251030.3"
    for day in prices:
        assert day.values.tolist() == history["ES"].get(day.date).values.tolist()


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("not_day_ahead_prices/EnergyByTechnology_9_20201113.TXT", "por tecnologías"),
        ("not_day_ahead_prices/INT_MAJ_EV_H_15_06_2023_15_06_2023.TXT", "gas-cap adjustment"),
        ("not_day_ahead_prices/PMD_20221030.txt", "gas-cap adjustment"),
        ("not_day_ahead_prices/OfferAndDemandCurve_1_20090102.TXT", "bid curves"),
        ("not_day_ahead_prices/PrecioIntra_2_20090102.txt", "intraday prices"),
        ("marginalpibc/marginalpibc_2025010601.1", "intraday prices"),
        ("other/MIBGAS_Data_2025.csv", "fuel or CO2"),
        ("other/historico-precios-CO2-_2021_.csv", "fuel or CO2"),
        ("../secondary_reserve_hourly.csv", "reserve prices"),
        (POLAND, "prices for PL, not for ES"),
        (FINLAND, "prices for FI, not for ES"),
        (ESIOS_2019, "2019-10-27 lacks 2 of its 25"),
    ],
)
def test_refusals(files, name, reason):
    with pytest.raises(DataError, match=f"{re.escape(name.split('/')[1])}.*{reason}"):
        read_prices(files / name)


def test_an_old_intraday_report_leaves_out_the_eve(files):
    path = files / "not_day_ahead_prices/PrecioIntra_2_20090102.txt"
    found = values(read_prices(path, market="intraday"))
    assert (len(found), found[0], found[-1]) == (24, 54.19, 54.0)


@pytest.mark.parametrize(("name", "days"), [(ESIOS_2019, 729), ("esios/hours_2022-2023.csv", 515)])
def test_esios_agrees_with_omie(files, history, name, days):
    prices = read_prices(files / name, gaps="skip")
    assert len(prices) == days and prices.get(dt.date(2019, 10, 27)) is None
    assert by_second(prices).items() <= by_second(history["ES"]).items()


@pytest.mark.parametrize(("zone", "name"), [("ES", "Spain"), ("PT", "Portugal")])
def test_ren_agrees_with_omie_while_the_market_was_hourly(files, history, zone, name):
    prices = read_prices(files / REN, zone=zone)
    assert values(prices) == pd.read_csv(files / REN, sep=";", skiprows=2)[name].tolist()
    span = dt.date(2023, 1, 1), dt.date(2025, 9, 30)
    assert by_second(prices.between(*span)) == by_second(history[zone].between(*span))
    assert "hourly on 2025-10-01 to 2026-03-11" in prices.notes[0]


@pytest.mark.parametrize(
    ("name", "zone", "field", "year"), [(POLAND, "PL", 1, 2022), (FINLAND, "FI", 3, 2024)]
)
def test_entsoe(files, name, zone, field, year):
    _, *rows = csv.reader((files / name).read_text().splitlines())
    prices = read_prices(files / name, zone=zone)
    assert values(prices) == [float(row[field]) for row in rows if row[field]]
    assert (prices.days[0].date, prices.days[-1].date) == (
        dt.date(year, 1, 1),
        dt.date(year, 12, 31),
    )


def by_date(series):
    dates = pd.to_datetime(series.times, unit="s", utc=True).tz_convert("Europe/Madrid").date
    return dict(zip(dates, series.values, strict=True))


@pytest.mark.parametrize("name", ["gas_eur_per_mwh", "co2_eur_per_t", "coal_usd_per_t"])
def test_fuels(data, name):
    rate = 0.5 if "usd" in name else None
    table = pd.read_csv(data / "fuels_daily.csv", parse_dates=["day"]).dropna(subset=name)
    series = read_series(data / "fuels_daily.csv", column=name, exchange_rate=rate)
    assert by_date(series) == dict(zip(table.day.dt.date, table[name] * (rate or 1), strict=True))


def test_gas_and_co2_as_their_publishers_give_them(files):
    path = files / "other/MIBGAS_Data_2025.csv"
    with pytest.raises(DataError, match='set where to pick one "Product"'):
        read_series(path)
    rows = [line.split(";") for line in path.read_text().splitlines() if ";GDAES_D+1;" in line]
    expected = {dt.datetime.strptime(row[0], "%d/%m/%Y").date(): float(row[6]) for row in rows}
    assert by_date(read_series(path, where={"Product": "GDAES_D+1"})) == expected

    path = files / "other/historico-precios-CO2-_2021_.csv"
    rows = [line.split(";") for line in path.read_text().splitlines()[1:]]
    expected = {dt.datetime.strptime(row[0], "%d-%m-%Y").date(): float(row[1]) for row in rows}
    assert by_date(read_series(path, column="EUA")) == expected
