"""An error that names an option gives the right prices when it is followed."""

import datetime as dt
import re

import pytest
from omie_files import days, spain, starts, values, write
from price_tables import expected, table

from gencosim.market import read_imbalance, read_prices
from gencosim.market.errors import DataError

ESIOS = "id;name;geoid;geoname;value;datetime"


@pytest.fixture
def file(tmp_path):
    return lambda text, name="my.csv": write(tmp_path, name, text)


def advice(path, **options):
    """The options that the error names, in order, and its text."""
    with pytest.raises(DataError) as error:
        read_prices(path, **options)
    return list(dict.fromkeys(re.findall(r"\bset (\w+)", str(error.value)))), str(error.value)


# The header, a row, the one option that the error may name, and its right value.
CASES = [
    ("time,price", "{u:%Y-%m-%d %H:%M},{v}", "timezone", "UTC"),
    ("time,price", "{l:%Y-%m-%d %H:%M},{v}", "timezone", "Europe/Lisbon"),
    ("date,hour,price", "{u:%Y-%m-%d,%H:%M},{v}", "timezone", "UTC"),
    ("time,case,price", "{t},high,1\n{t},base,{v}", "where", {"case": "base"}),
    ("time,auction,price", "{t},2,1\n{t},1,{v}", "where", {"auction": 1}),
    ("time,UpdateTime,price", "{t},2027-01-02,{v}\n{t},2027-01-01,1", "duplicates", "last"),
    ("time,version,price", "{t},10,{v}\n{t},9,1", "duplicates", "last"),
    ("time,price", "{t},{v}\n{t},1", "duplicates", "first"),
    ("time,price a,price b", "{t},1,{v}", "column", "price b"),
    ("time,demand", "{t},{v}", "column", "demand"),
    ("time,gas price", "{t},{v}", "column", "gas price"),
    ("Energy report\ntime,value", "{t},{v}", "column", "value"),
    ("a,b,price", "{e},{t},{v}", "time_column", "b"),
    ("time,intraday price", "{t},{v}", "market", "intraday"),
    (ESIOS, "612;Intradiario sesión 1;3;España;{v};{t}", "market", "intraday"),
    (ESIOS, "600;Precio mercado SPOT Diario Portugal;;;{v};{t}", "zone", "PT"),
    (ESIOS, "600;Precio mercado SPOT Diario;2;;{v};{t}", "zone", "FR"),
    ("time,country,price", "{t},Austria,{v}", "zone", "AT"),
    ("time,country,price", "{t},Montenegro,{v}", "zone", "Montenegro"),
    ("time,ISO3 Code,price", "{t},AUT,{v}", "zone", "AUT"),
    ("time,MapCode,price", "{t},DE_LU,{v}", "zone", "DE-LU"),
    ("time,area,price", "{t},10YFR-RTE------C,{v}", "zone", "FR"),
    ("time,Precio Suecia", "{t},{v}", "zone", "SE"),
    ("time,PriceArea,SpotPriceEUR", "{t},DK1,{v}", "zone", "DK1"),
    ("Bidding zone: FR\ntime,price", "{t},{v}", "zone", "FR"),
    ("time,SE3", "{t},{v}", "zone", "SE3"),
    ("time,DE price (EUR/MWh)", "{t},{v}", "zone", "DE"),
    ("Prices in Greece and Italy\ntime,price", "{t},{v}", "zone", "GR"),
]


@pytest.mark.parametrize(("header", "row", "option", "value"), CASES)
def test_following_the_advice(file, header, row, option, value):
    for first in ("2024-03-30", "2024-05-14", "2025-10-25"):
        path = file(table(header, row, first))
        named, message = advice(path)
        assert named == [option]
        assert str(next(iter(value)) if option == "where" else value) in message
        assert values(read_prices(path, **{option: value})) == expected(first)


def test_skipping_gaps_or_naming_a_column_does_not_get_round_a_wrong_clock_or_zone(file):
    path = file(table("time,price", "{u:%Y-%m-%d %H:%M},{v}"))
    for options in ({"gaps": "skip"}, {"gaps": "fill"}, {"start": "2024-05-14"}):
        assert advice(path, **options)[0] == ["timezone"]
    path = file(table("Portugal\ntime,old,new", "{t},1,{v}"))
    assert advice(path, column="new")[0] == ["zone"]
    path = file(table("time,price", "{t},{v}"), "Portugal 2024.csv")
    assert "its name speaks of PT" in read_prices(path).notes[0]


@pytest.mark.parametrize(("shift", "name"), [(1, "Etc/GMT-1"), (2, "Etc/GMT-2"), (-3, "Etc/GMT+3")])
def test_a_fixed_offset(file, shift, name):
    day, zone = dt.date(2024, 3, 31), dt.timezone(dt.timedelta(hours=shift))
    times = (f"{time.astimezone(zone):%Y-%m-%d %H:%M}" for time in starts(day))
    rows = map("{},{}".format, times, spain(day))
    path = file("\n".join([f"time (UTC{shift:+}),price", *rows]))
    assert f'set timezone to "{name}"' in advice(path)[1]
    assert values(read_prices(path, timezone=name)) == spain(day)


@pytest.mark.parametrize("first", ["2024-03-30", "2024-10-26", "2026-03-28"])
def test_a_day_of_23_or_25_hours_that_is_labelled_straight_through(file, first):
    dates, step = days(first, 3), 60 if first < "2025" else 15
    rows = [
        f"{day} {n * step // 60:02}:{n * step % 60:02},{price}"
        for day in dates
        for n, price in enumerate(spain(day))
    ]
    prices = read_prices(file("\n".join(["time,price", *rows])))
    assert values(prices) == [price for day in dates for price in spain(day)]
    assert "counted from midnight" in prices.notes[0]


def test_no_option_is_offered_that_would_only_hide_the_fault(file):
    padded = "\n".join(f"2024-03-31 {hour:02}:00,{hour}" for hour in range(24))
    assert re.search("Correct that day's rows[^\"]*$", advice(file(f"time,price\n{padded}"))[1])
    quarters_by_hour = table("date,hour,price", "{t:%Y-%m-%d,%H},{v}", "2025-11-03")
    assert advice(file(quarters_by_hour))[0] == []


@pytest.mark.parametrize("day", [dt.date(2025, 2, 3), dt.date(2025, 11, 12)])
def test_hours_that_esios_may_have_summed(file, day):
    def export(prices):
        rows = (f"600;SPOT;3;España;{x};{day}T{h:02}:00+01:00" for h, x in enumerate(prices))
        return file("\n".join([ESIOS, *rows]))

    hours = [120 + hour for hour in range(24)]
    assert advice(path := export([4 * x for x in hours]))[0] == ["aggregation"]
    assert values(read_prices(path, aggregation="sum")) == hours
    assert values(read_prices(export(hours), aggregation="mean")) == hours
    no_sum = 50.01 if day.month == 2 else 50.0025
    assert values(read_prices(export([no_sum] * 24))) == [no_sum] * 24


def test_date_order_beats_a_publishers_convention(file):
    path = file(table("MTU (CET/CEST),price", "{t:%m/%d/%Y %H:%M},{v}", "2024-05-01"))
    assert [day.date for day in read_prices(path, date_order="mdy")] == days("2024-05-01", 2)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",Short,Long", "{t},60,40"),
        ("time,Surplus,Deficit", "{t},40,60"),
        ("time,Long (MWh),Long price,Short price", "{t},7,40,60"),
        ("time,PositiveImbalancePrice,NegativeImbalancePrice", "{t},40,60"),
        ("time,long (c€/kWh),short (c€/kWh)", "{t},4,6"),
        ("time,zone,long,short", "{t},PT,1,2\n{t},ES,40,60"),
    ],
)
def test_imbalance_prices_by_other_names_units_and_zones(file, header, row):
    found = read_imbalance(file(table(header, row)))
    assert (values(found.surplus), values(found.shortfall)) == ([40] * 48, [60] * 48)
