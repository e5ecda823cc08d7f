"""What a series' file says of its unit, currency, direction and period. Values are invented."""

import datetime as dt

import pandas as pd
import pytest
from omie_files import MADRID, write

from gencosim.market import DeliveryDay, read_series
from gencosim.market.errors import DataError

BANK_OF_SPAIN = """CÓDIGO DE LA SERIE,DTCCBCEUSDEUR.B,DTCCBCEJPYEUR.B
NÚMERO SECUENCIAL,100001,100002
DESCRIPCIÓN DE LA SERIE,Tipo de cambio. Dólares por euro (USD/EUR). Datos diarios,Yenes por euro
DESCRIPCIÓN DE LAS UNIDADES,Dólares de Estados Unidos por Euro,Yenes japoneses por Euro
FRECUENCIA,LABORABLE,LABORABLE
10 MAY 2024,_,_
13MAY2024,1.2500,160.00
FUENTE,Banco Central Europeo,Banco Central Europeo"""


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_series(write(tmp_path, "my.csv", text), **options)


# By definition, a MWh is 3.6 GJ, and an MMBtu or ten therms 1.055056 GJ.
@pytest.mark.parametrize(
    ("header", "cells", "options", "value", "unit"),
    [
        ("date,gas (EUR/GJ)", "10", {}, 36, "EUR/MWh"),
        ("date,gas_eur_per_gj", "10", {}, 36, "EUR/MWh"),
        ("date,gas", "10 €/GJ", {}, 36, "EUR/MWh"),
        ("date,gas,unit,currency", "10,GJ,EUR", {}, 36, "EUR/MWh"),
        ("Gas in euros per gigajoule\ndate,price", "10", {}, 36, "EUR/MWh"),
        ("Prices in €/GJ\ndate,gas_mwh_price", "10", {}, 36, "EUR/MWh"),
        ("date,gas (c€/kWh)", "3.6", {}, 36, "EUR/MWh"),
        ("date,gas (€/kWh PCS)", "0.036", {}, 36, "EUR/MWh"),
        ("date,gas ($/MMBtu)", "10", {"exchange_rate": 0.5}, 17.0607, "EUR/MWh"),
        ("date,NBP (p/th)", "100", {"exchange_rate": 1.2}, 40.9457, "EUR/MWh"),
        ("date,NBP (GBp/therm)", "100", {"exchange_rate": 1.2}, 40.9457, "EUR/MWh"),
        ("date,EUA (EUR/kg)", "0.07", {}, 70, "EUR/t"),
        ("date,EUA (€/tCO2)", "70", {}, 70, "EUR/t"),
        ("date,gas (EUR/GJ)", "10", {"scale": 3.6}, 36, ""),
        ("date,gas (EUR/GJ)", "10", {"scale": 1}, 10, ""),
        ("Gas in EUR/GJ, coal in USD/t\ndate,gas (EUR/MWh)", "10", {}, 10, "EUR/MWh"),
        ("Prices in EUR/GJ\ndate,wind (MW)", "10", {}, 10, ""),
        ("date,demand,unit", "10,GWh", {}, 10, "EUR/GWh"),
        ("date,gas [GJ]", "10", {}, 10, "EUR/GJ"),
        ("date,gas (EUR/1000 m3)", "10", {}, 10, "EUR/1000 m3"),
        ("date,gas (US cents/therm)", "100", {"exchange_rate": 1}, 34.1214, "EUR/MWh"),
        (",oil,gas\n,(€/bbl),(€/GJ)", "80,10", {"column": "gas"}, 36, "EUR/MWh"),
        ("date,gas,coal (USD/GJ)", "10,3", {"column": "gas"}, 10, ""),
        ("date,gas,coal,coal unit", "10,3,EUR/GJ", {"column": "gas"}, 10, ""),
        ("date,close,usd per eur", "10,1.1", {"column": "close"}, 10, ""),
        ("Converted at 1.08 dollars per euro\ndate,close (EUR)", "10", {}, 10, ""),
    ],
)
def test_a_stated_unit_is_converted(read, header, cells, options, value, unit):
    series = read(f"{header}\n2024-05-13,{cells}", **options)
    assert (series.values[0], series.unit) == (pytest.approx(value, rel=1e-5), unit)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("date,gas (CAD/GJ)", "10", "in CAD; set exchange_rate"),
        ("date,gas (p/therm)", "10", "in GBP; set exchange_rate"),
        ("Dollars per million Btu\ndate,Henry Hub", "10", "in USD; set exchange_rate"),
        ("date,gas price per kWh", "3", "set scale"),
        ("Gas in EUR/GJ, coal in EUR/t\ndate,price", "10", "mixes EUR/GJ and EUR/t"),
        ("date,gas,currency", "10,TRY", "in TRY"),
        ("Date,USD", "1.25", "if it is an exchange rate, set invert"),
        ("Date,US dollar/Euro", "1.25", "set invert"),
        ("Price,Close\nTicker,EURUSD=X\nDate,", "1.25", "set invert"),
    ],
)
def test_what_a_header_leaves_open_is_asked(read, header, cells, message):
    with pytest.raises(DataError, match=message):
        read(f"{header}\n2024-05-13,{cells}")


def test_a_titles_unit_may_be_that_of_another_column(read):
    text = "Prices in EUR/GJ\ndate,gas,eua\n2024-05-13,10,70"
    with pytest.raises(DataError, match=r"set scale to 3\.6 if it is"):
        read(text, column="gas")
    assert read(text, column="gas", scale=3.6).values.tolist() == [36]


def test_a_price_per_tonne_is_no_price_per_mwh(read):
    text = "date,coal (EUR/t)\n2024-05-13,70"
    with pytest.raises(DataError, match=r"in EUR/t.* scale to the number of t per MWh"):
        read(text).check_unit("EUR/MWh", "T1")
    coal = read(text, scale=1 / 7)
    coal.check_unit("EUR/MWh", "T1")
    assert coal.values[0] == pytest.approx(10)


@pytest.mark.parametrize("invert", [None, True, False])
@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("KEY,FREQ,TIME_PERIOD,OBS_VALUE\nEXR.D.USD.EUR.SP00.A,D,2024-05-13,1.25", None),
        (
            "KEY,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE,DECIMALS,TITLE,UNIT,UNIT_MULT\n"
            "EXR.D.USD.EUR.SP00.A,USD,EUR,2024-05-13,1.25,4,US dollar/Euro,USD,0",
            None,
        ),
        (
            "DATE,TIME PERIOD,US dollar/Euro (EXR.D.USD.EUR.SP00.A)\n2024-05-13,13 May 2024,1.25",
            None,
        ),
        ("DATE,DEXUSEU\n2024-05-10,.\n2024-05-13,1.25", None),
        ("U.S. Dollars to One Euro\ndate,rate\n2024-05-13,1.25", None),
        ("date,usd_per_eur\n2024-05-12,0\n2024-05-13,1.25", None),
        ("date,eur_per_usd\n2024-05-13,0.8", None),
        (BANK_OF_SPAIN, "Dólares"),
        (BANK_OF_SPAIN, "DTCCBCEUSDEUR.B"),
    ],
)
def test_a_rate_is_used_in_the_direction_that_its_file_states(read, text, column, invert):
    rate = read(text, column=column, invert=invert)
    coal = read("day,coal_usd_per_t\n2024-05-13,50", exchange_rate=rate)
    assert coal.values.tolist() == pytest.approx([40])


def test_a_rate_of_no_stated_direction_or_of_another_currency(read):
    def coal(rate, **options):
        rates = read(f"date,rate\n2024-05-13,{rate}", **options)
        return read("day,coal_usd_per_t\n2024-05-13,50", exchange_rate=rates)

    with pytest.raises(DataError, match="looks like USD per euro; read it with invert"):
        coal(1.25)
    assert coal(1.25, invert=True).values[0] == coal(0.8).values[0] == pytest.approx(40)
    assert "taken as euros per USD" in coal(0.8).notes[0]
    assert coal(1.25, invert=False).values[0] == 62.5
    with pytest.raises(DataError, match="in EUR/JPY, but the prices need euros per USD"):
        read("day,coal_usd\n2024-05-13,50", exchange_rate=read(BANK_OF_SPAIN, column="Yenes"))


def published(series):
    return [f"{dt.datetime.fromtimestamp(s, MADRID):%m-%d %H}" for s in series.published]


MONTHS = ["03-01 00", "04-01 00", "05-01 00"]


@pytest.mark.parametrize(
    ("header", "dates", "public"),
    [
        ("date", "2024-02-01|2024-03-01|2024-04-01", MONTHS),
        ("date", "2024-02-15|2024-03-15|2024-04-15", MONTHS),
        ("date", "2024-02-29|2024-03-28|2024-04-30", MONTHS),
        ("date", "2024-01-31 23:00Z|2024-02-29 23:00Z|2024-03-31 22:00Z", MONTHS),
        ("date", "2024-02|2024-03|2024-04", MONTHS),
        ("TIME_PERIOD", "2024M02|2024M03|2024M04", MONTHS),
        ("x", "02/2024|03/2024|04/2024", MONTHS),
        ("mes", "feb-24|mar-24|abr-24", MONTHS),
        ("", "FEB 2024|MAR 2024|ABR 2024", MONTHS),
        ("month", "202402|202403|202404", MONTHS),
        ("year,month", "2024,2|2024,3|2024,4", MONTHS),
        ("año,mes", "2024,febrero|2024,marzo|2024,abril", MONTHS),
        ("Monthly means\ndate", "2024-03-01", ["04-01 00"]),
        ("date", "2024-03-18|2024-03-25|2024-04-01", ["03-25 00", "04-01 00", "04-08 00"]),
        ("date", "2024-03-15|2024-03-22|2024-03-29", ["03-16 00", "03-23 00", "03-30 00"]),
        ("week ending", "2024-03-24|2024-03-31", ["03-25 00", "04-01 00"]),
        ("week", "2024-W12|2024-W13", ["03-25 00", "04-01 00"]),
        ("period", "2024-Q1|2024-Q2", ["04-01 00", "07-01 00"]),
        ("year", "2023|2024", ["01-01 00", "01-01 00"]),
        ("Monthly contract\ndate", "2024-03-04|2024-03-05", ["03-05 00", "03-06 00"]),
        ("date", "2024-03-04|2024-03-11|2024-03-12", ["03-05 00", "03-12 00", "03-13 00"]),
    ],
)
def test_a_periods_value_is_public_when_the_period_ends(read, header, dates, public):
    rows = [f"{date},{30.5 + n}" for n, date in enumerate(dates.split("|"))]
    assert published(read("\n".join([f"{header},gas", *rows]))) == public


def test_a_monthly_mean_serves_until_the_next_one_is_out():
    means = pd.Series([30.0, 60], pd.period_range("2024-07", periods=2, freq="M"))
    gas, last = read_series(means), DeliveryDay(dt.date(2024, 8, 31))
    assert gas.latest(last.start, last) == 30 and "stands for a month" in gas.notes[0]
    stale = DeliveryDay(dt.date(2024, 10, 20))
    with pytest.raises(DataError, match="too old"):
        gas.latest(stale.start, stale)
    agreed = read_series(means, published_after_h=0)
    assert agreed.latest(last.start, last) == 60 and "see the future" in agreed.notes[0]


def test_a_monthly_mean_on_every_day_of_its_month(read):
    text = "date,gas monthly mean\n2024-03-30,30\n2024-03-31,30\n2024-04-01,60"
    assert published(read(text)) == ["04-01 00", "04-01 00", "05-01 00"]


def test_a_zero_is_no_quote_of_a_fuel_but_a_value_of_anything_else(read):
    rows = "\n2024-05-10,36\n2024-05-11,0"
    gas = read("date,gas (EUR/MWh)" + rows)
    assert gas.values.tolist() == [36] and "0 in 1 row" in gas.notes[0]
    assert read("date,close" + rows, name="coal").values.tolist() == [36]
    assert read("date,close" + rows, zeros="missing").values.tolist() == [36]
    assert read("date,gas" + rows, zeros="keep").values.tolist() == [36, 0]
    for name in ("solar", "gas generation (MW)", "forecast (EUR/MWh)"):
        assert read(f"date,{name}{rows}").values.tolist() == [36, 0]


def test_a_header_of_several_rows(read):
    text = "Price,Adj Close,Close,Close\nTicker,TTF=F,TTF=F,NG=F\nDate,,,\n2024-05-13,1,30.5,2"
    assert read(text, column="Close (TTF=F)").values.tolist() == [30.5]
    assert read(text.replace(",Close\n", ",Open\n"), column="Close").values.tolist() == [30.5]


def test_date_order_beats_a_mibgas_header(read):
    text = "Trading day,MIBGAS Daily Price [EUR/MWh]\n03/04/2024,25.5"
    assert published(read(text)) == ["04-04 00"]
    assert published(read(text, date_order="mdy")) == ["03-05 00"]


@pytest.mark.parametrize(
    ("files", "public"),
    [
        (["2024-02-01 2024-03-01 2024-04-01 2024-04-02"], "03-01 04-01 04-02 04-03"),
        (["2024-03-01 2024-04-02 2024-04-03 2024-04-04"], "04-01 04-03 04-04 04-05"),
        (["2024-03-27 2024-03-28 2024-04-01 2024-05-01"], "03-28 03-29 05-01 06-01"),
        (["2024-02 2024-03 2024-04-01 2024-04-02"], "03-01 04-01 04-02 04-03"),
        (["2024-04-09 2024-04-10", "2024-03"], "04-01 04-10 04-11"),
        (["2024-03", "2024-04-09 2024-04-10"], "04-01 04-10 04-11"),
        (
            ["2024-01-01 2024-01-08 2024-01-15 2024-01-22 2024-01-29 2024-01-30"],
            "01-08 01-15 01-22 01-29 01-30 01-31",
        ),
        # A month without a quote does not make a daily series monthly.
        (["2024-02-29 2024-03-01 2024-04-01 2024-04-02"], "03-01 03-02 04-02 04-03"),
    ],
)
def test_means_beside_daily_quotes_wait_for_their_period(tmp_path, files, public):
    texts = ["\n".join(["date,gas", *(f"{day},30" for day in dates.split())]) for dates in files]
    series = read_series([write(tmp_path, f"{n}.csv", text) for n, text in enumerate(texts)])
    shown = [f"{dt.datetime.fromtimestamp(time, MADRID):%m-%d}" for time in series.published]
    assert shown == public.split()
