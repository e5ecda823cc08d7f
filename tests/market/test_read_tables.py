"""A person's own CSV, workbook or pandas object, and the exports of ESIOS, REN and ENTSO-E."""

import datetime as dt
import random

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from omie_files import MADRID, days, spain, values, write
from price_tables import PLAIN, expected, points, table

from gencosim.market import read_prices
from gencosim.market.errors import DataError, GencosimError

# Pairs of days that hold 23, 25, 24 then 96, 100 and 92 periods.
SPANS = ["2024-03-30", "2024-10-26", "2025-09-30", "2025-10-25", "2026-03-28"]


def wide(first=PLAIN, label="{}"):
    rows = [["date", *map(label.format, range(1, 101))]]
    rows += [[day, *spain(day)] for day in days(first, 2)]
    return "\n".join(",".join(map(str, row)) for row in rows)


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: read_prices(write(tmp_path, "my.csv", text), **options)


LAYOUTS = {
    "offsets": ("time,price", "{t},{v}"),
    "madrid": ("time,price", "{t:%Y-%m-%d %H:%M},{v}"),
    "zulu": ("time,price_pt,price_es", "{u:%Y-%m-%dT%H:%M:%SZ},1,{v}"),
    "utc header": ("UTCTime,price", "{u:%Y-%m-%d %H:%M},{v}"),
    "utc title": ("All times UTC\ntime,price", "{u:%Y-%m-%d %H:%M},{v}"),
    "utc footnote": ("Saved 2026-01-05 10:00 UTC\ntime,price", "{t:%Y-%m-%d %H:%M},{v}"),
    "zone column": ("time,timezone,price", "{u:%Y-%m-%d %H:%M},UTC,{v}"),
    "offset column": ("time,offset,price", "{l:%Y-%m-%d %H:%M,%z},{v}"),
    "lisbon": ("Data e hora (Lisboa);Preço", "{l:%d-%m-%Y %H:%M};{c}"),
    "unix": ("timestamp,price", "{unix},{v}"),
    "start and end": ("end,start,price", "{e},{t},{v}"),
    "american": ("time,price", "{t:%m/%d/%Y %I:%M %p},{v}"),
    "period": ("Fecha;Periodo;Precio Portugal;Precio España", "{t:%d/%m/%Y};{n};1;{c}"),
    "date in parts": ("año;mes;día;hora;precio", "{t:%Y;%m;%d};{n};{c} €"),
    "range": ("date\ttime\tprice", "{t:%Y%m%d\t%H:%M}-{e:%H:%M}\t{v}"),
    "range in the stamp": ("time,price", "{t:%Y-%m-%d %H:%M}-{e:%H:%M},{v}"),
    "parts as floats": ("year,month,day,hour,price", "{t.year}.0,{t.month}.0,{t.day}.0,{n}.0,{v}"),
    "month by name": ("year,month,day,hour,price", "{t:%Y,%b,%d},{n},{v}"),
    "date as a float": ("date,period,price", "{t:%Y%m%d}.0,{n}.0,{v}"),
    "inclusive range": ("date,hour,price", "{t:%Y-%m-%d,%H:%M} - {i:%H:%M},{v}"),
    "inclusive seconds": ("date,hour,price", "{t:%Y-%m-%d,%H:%M:%S}-{i:%H:%M:%S},{v}"),
    "inclusive stamps": ("time,price", "{t:%Y-%m-%d %H:%M} - {i:%Y-%m-%d %H:%M},{v}"),
    "inclusive columns": ("from,to,price", "{t:%Y-%m-%d %H:%M},{i:%Y-%m-%d %H:%M},{v}"),
    "last minutes": ("time,price", "{i:%Y-%m-%d %H:%M},{v}"),
    "ends on the clock": ("end,price", "{e:%Y-%m-%d %H:%M},{v}"),
    "zones in capitals": ("time,AT_price_day_ahead,ES_price_day_ahead", "{t},1,{v}"),
    "zones under any name": ("time,where,price", "{t},Francia,1\n{t},España,{v}"),
    "ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        "Kosovo,XKX,{u:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M},1\n"
        "Spain,ESP,{u:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M},{v}",
    ),
    "entsoe monthly": (
        "InstanceCode\tDateTime(UTC)\tAreaCode\tAreaDisplayName\tAreaTypeCode\tAreaMapCode\t"
        "ContractType\tSequence\tPrice[Currency/MWh]\tCurrency\tUpdateTime(UTC)",
        "\n".join(
            f"7f\t{{u:%Y-%m-%d %H:%M:%S}}\t{cells}\t2026-04-01 11:05:07"
            for cells in (
                "10Y1001A1001A82H\tDE-LU\tBZN\tDE_LU\tDay-ahead\t1\t1\tEUR",
                "10YPL-AREA-----S\tPoland (PL)\tBZN\tPL\tDay-ahead\t \t2\tPLN",
                "10YES-REE------0\tSpain (ES)\tBZN\tES\tIntraday\t1\t3\tEUR",
                "10YES-REE------0\tSpain (ES)\tBZN\tES\tDay-ahead\t \t{v}\tEUR",
            )
        ),
    ),
    "entsoe monthly, old": ("DateTime,ResolutionCode,price", "{u:%Y-%m-%d %H:%M:%S}.000,,{v}"),
    "two sequences": ("time,Sequence,price", "{t},Sequence 2,1\n{t},Sequence 1,{v}"),
    "no header": ("", "{t:%Y-%m-%d};{n};{v}"),
    "merged header": (",Portugal,,Spain,\ntime,price,load,price,load", "{t},1,2,{v},3"),
    "long": ("time,country,price", "{t},PT,1\n{t},ES,{v}"),
    "named rows": ("time,concept,value", "{t},PRICE_PT,1\n{t},PRICE_SP,{v}\n{t},ENER_IB,2"),
    "contracts": ("time,contract,price", "{t},A07,1\n{t},A01,{v}"),
    "other columns": ("time,load,cost_eur,bid price,forecast price,MCP", "{t},1,2,3,4,{v}"),
    "cents": ("time,price (c€/kWh)", "{t},{cents:.3f}"),
    "esios": (
        "id;name;geoid;geoname;value;datetime",
        "600;Precio mercado SPOT Diario Portugal;1;Portugal;1;{t:%Y-%m-%dT%H:%M:%S%z}\n"
        "600;Precio mercado SPOT Diario España;3;España;{v};{t:%Y-%m-%dT%H:%M:%S%z}",
    ),
    "ren": (
        "Units: €/MW\nInformation accessed on: 10/04/2026 21:03:17\nDate;Hour;Portugal;Spain",
        "{t:%Y-%m-%d};{n};1;{v}",
    ),
    "entsoe old": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|ES"',
        '"{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}","{v}","EUR"',
    ),
    "entsoe new": (
        '"MTU (CET/CEST)","Area","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"',
        '"{t:%d/%m/%Y %H:%M:%S (%Z)} - {e:%d/%m/%Y %H:%M:%S}","BZN|ES","{v}",""',
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_across_every_kind_of_day(read, layout):
    for first in SPANS:
        prices = read(table(*LAYOUTS[layout], first))
        assert [day.date for day in prices] == days(first, 2)
        assert values(prices) == expected(first)


@pytest.mark.parametrize("label", ["{}", "H{}", "Hora {}", "{:.1E}"])
def test_a_row_a_day(read, label):
    for first in SPANS:
        assert values(read(wide(first, label))) == expected(first)


def test_a_sheet_of_24_columns_on_the_days_that_clocks_change(read):
    header = "date," + ",".join(map(str, range(1, 25)))
    spring = read(f"{header}\n2024-03-31,1,2,," + ",".join(map(str, range(4, 25))))
    assert values(spring) == [1, 2, *range(4, 25)]
    with pytest.raises(DataError, match="2024-10-27 lacks 23 of its 25"):
        read(header + "\n" + header.replace("date", "2024-10-27"))


def shuffled(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *random.Random(1).sample(rows, len(rows))])


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(";", "\t").encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "opened in the wrong encoding": lambda text: text.encode().decode("cp1252"),
    "quoted commas": lambda text: "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in text.splitlines()
    ),
    "separator line": lambda text: "sep=;\n" + text,
    "titles": lambda text: "Precios OMIE, ciclo de gas\nDesde;14/05/2024\n\n" + text + "Fuente: yo",
    "empty rows and padding": lambda text: text.replace("\n", "\n;;;\n\n").replace(";", " ; "),
    "total": lambda text: text + "Media;;1;15,5\n",
    "header repeated": lambda text: text + text,
    "any order": shuffled,
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it(read, way):
    assert values(read(SAVED[way](table(*LAYOUTS["period"])))) == expected()


@pytest.mark.parametrize(
    ("cell", "price"),
    [("1.087,2", 1087.2), ("1,087.2", 1087.2), ("\u22125,5", -5.5), ("5.5-", -5.5), ("1e2", 100)],
)
def test_numbers_as_people_type_them(read, cell, price):
    assert values(read(table("time;price", "{t};" + cell))) == [price] * 48


AMBIGUOUS = {
    "date_order": (table("d;h;price", "{t:%d/%m/%Y};{n};{v}", "2024-05-01"), "dmy"),
    "column": (table("time,price old,price new", "{t},1,{v}", "2024-05-01"), "price new"),
    "time_column": (table("a,b,price", "{e},{t},{v}", "2024-05-01"), "b"),
    "decimal": (table("time;price", "{t};{v:.3f}", "2024-05-01"), "."),
    "duplicates": (table("time,price", "{t},1\n{t},{v}", "2024-05-01"), "last"),
    "timezone": (table("Prices (UTC)\nt,price", "{u:%Y-%m-%d %H:%M},{v}", "2024-05-01"), "utc"),
}


@pytest.mark.parametrize("option", AMBIGUOUS)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, option):
    text, setting = AMBIGUOUS[option]
    with pytest.raises(DataError, match=f"my.csv.*set {option} to"):
        read(text)
    prices = read(text, **{option: setting})
    assert (prices.days[0].date, values(prices)) == (dt.date(2024, 5, 1), expected("2024-05-01"))


def test_prices_per_kwh_need_their_unit(read):
    text = table("time,price", "{t},0.04553")
    with pytest.raises(DataError, match="set unit"):
        read(text)
    assert values(read(text, unit="EUR/kWh")) == [45.53] * 48


def test_the_repeated_hour_needs_order_offsets_or_the_option(read):
    header, *rows = table(*LAYOUTS["madrid"], "2024-10-26").splitlines()
    assert values(read("\n".join([header, *rows[::-1]]))) == expected("2024-10-26")
    mixed = "\n".join([header, *rows[40:], *rows[:40]])
    with pytest.raises(DataError, match=r"2024-10-27 02:00 comes twice .* set repeated_hour"):
        read(mixed)
    assert values(read(mixed, repeated_hour="summer-first")) == expected("2024-10-26")


def test_what_was_assumed_is_noted(read):
    ends = read(table("hour ending,price", "{e},{v}"))
    assert values(ends) == expected() and "ends of periods" in ends.notes[0]
    assert '"wind" was taken for the prices' in read(table("time,wind", "{t},{v}")).notes[0]
    assert read(table("Synthetic prices\ntime,price", "{t},{v}")).synthetic


def test_hours_repeated_over_quarters_are_hours_but_left_out_quarters_are_gaps(read):
    row = "\n".join(f"{{t:%Y-%m-%d %H}}:{minute:02},{{v}}" for minute in (0, 15, 30, 45))
    assert values(read(table("time,price", row))) == expected()
    first = "2025-11-14"
    lines = table("time,price", "{t},{v}", first).splitlines()
    with pytest.raises(DataError, match="2025-11-15 lacks 72 of its 96"):
        read("\n".join(lines[:97] + lines[97::4]))


def test_a_lone_repeated_hour_from_esios_is_not_trusted(read):
    lines = table(*LAYOUTS["esios"], "2024-10-26").splitlines()
    with pytest.raises(DataError, match="2024-10-27 lacks 2 of its 25"):
        read("\n".join(line for line in lines if "T02:00:00+0100" not in line))


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("time,demand", "{t},{v}", "no column holds prices"),
        ("time,revenue (EUR)", "{t},{v}", "no column holds prices"),
        ("time,PVPC", "{t},{v}", "retail tariff"),
        ("time,ID price", "{t},{v}", "holds intraday prices"),
        ("time,price_pt", "{t},{v}", 'set zone to "PT"'),
        ("time,concept,value", "{t},PRICE_PT,{v}", 'set zone to "PT"'),
        ("time,price (USD/MWh)", "{t},{v}", "in USD"),
        ("time,price_es,price_pt", "{t},,{v}", '"price_es" is empty'),
        ("time,price", "{t},about {v}", 'line 2, column "price": "about 14.25" is not a number'),
        ("time,price", "{t},{c}", "line 2: more values than the header has names; quote"),
        ("time,price", "{t},26377", "beyond any price"),
        ("time,price", "{t:%Y-%m-%d %H}:10,{v}", "not the start of an hour"),
        ("time,price", "{t:%Y-%m-%d},{v}", "no time of day"),
        ("date,hour,price", "2024-02-30,{n},{v}", "is not a date"),
        ("time (UTC+1),price", "{t:%Y-%m-%d %H:%M},{v}", "whether summer time applies"),
        ("time,price", "{u:%Y-%m-%d %H:%M},{v}", "set timezone if the file's times are not"),
        ("id;name;value;datetime", "1001;PVPC;{v};{t}", "indicator 1001"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, header, row, message):
    with pytest.raises(DataError, match=f"my.csv.*{message}"):
        read(table(header, row))


def test_a_workbook_with_real_dates_a_cover_and_two_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Spain")
    for row in (["Prices"], [], [None, "Hora", "Precio"]):
        sheet.append(row)
    for time, _, price in points("2024-10-26"):
        sheet.append([None, time.replace(tzinfo=None), price])
    book.save(path := tmp_path / "book.xlsx")
    assert values(read_prices(path)) == expected("2024-10-26")
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(DataError, match='set sheet to one of "Spain", "Spain Copy"'):
        read_prices(path)
    assert values(read_prices(path, sheet="spain")) == expected("2024-10-26")


@pytest.mark.parametrize("first", SPANS)
def test_pandas_objects(first):
    times, periods, prices = zip(*points(first), strict=True)
    series = pd.Series(prices, pd.to_datetime([t.timestamp() for t in times], unit="s", utc=True))
    forms = [
        series,
        series.tz_convert(MADRID).tz_localize(None).astype("float32"),
        series.astype("Float64").rename("price").reset_index(),
        pd.DataFrame({"day": [t.date() for t in times], "period": periods, "ES": prices}),
        read_prices(series).to_series(),
    ]
    for form in forms:
        assert values(read_prices(form)) == list(prices)


@given(
    st.sampled_from(list(LAYOUTS)), st.integers(0, 300), st.text(',;"\n\t -+:/.0129eé', max_size=6)
)
def test_a_slip_of_the_keyboard_never_crashes_the_reader(tmp_path_factory, layout, at, slip):
    text = table(*LAYOUTS[layout])
    path = write(tmp_path_factory.getbasetemp(), "slip.csv", text[:at] + slip + text[at + 2 :])
    try:
        assert all(day.whole for day in read_prices(path))
    except GencosimError as error:
        assert "slip.csv" in str(error)
