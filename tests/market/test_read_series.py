"""Fuel series, and the reserve and imbalance tables."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from omie_files import MADRID, starts, values, write

from gencosim.market import DeliveryDay, read_imbalance, read_reserve, read_series
from gencosim.market.errors import DataError, InputError

FUELS = """day,gas_eur_per_mwh,coal_usd_per_t
2024-05-13,30,100
2024-05-14,,110
2024-05-15,32.5,120
"""


@pytest.fixture
def file(tmp_path):
    return lambda text, name="my.csv": write(tmp_path, name, text)


def madrid(day, hour=0):
    return dt.datetime(2024, 5, day, hour, tzinfo=MADRID)


def test_a_quote_is_public_the_next_midnight_and_a_blank_is_no_quote(file):
    gas = read_series(file(FUELS), column="gas")
    assert (gas.name, gas.values.tolist()) == ("gas_eur_per_mwh", [30, 32.5])
    assert gas.published.tolist() == [madrid(14).timestamp(), madrid(16).timestamp()]
    delivery = DeliveryDay(dt.date(2024, 5, 16))
    assert gas.latest(madrid(15, 12), delivery) == 30
    early = read_series(file(FUELS), column="gas", published_after_h=10)
    assert early.latest(madrid(15, 12), delivery) == 32.5


@pytest.mark.parametrize(
    "text",
    [
        "Precio del gas\n\nFecha;Precio (€/MWh)\n15/05/2024;32,5\n13/05/2024;30\n",
        'Date,Price\n"May 13, 2024",30\n"May 15, 2024",32.5\n',
        "Data\tPreço\n13 de maio de 2024\t30 €\n15 de maio de 2024\t32,5 €\n",
        "date,value\n45425,30\n45427,32.5\n",
        "2024-05-13,30\n2024-05-15,32.5\n",
    ],
)
def test_a_series_as_people_keep_it(file, text):
    series = read_series(file(text))
    assert series.times.tolist() == [madrid(13).timestamp(), madrid(15).timestamp()]
    assert series.values.tolist() == [30, 32.5]


def test_a_timestamped_forecast_can_be_public_ahead_of_its_time():
    index = pd.date_range("2024-05-15", periods=3, freq="h", tz=MADRID)
    wind = read_series(pd.Series([1.0, 2, 3], index), name="wind", published_after_h=-36)
    assert wind.known_at(madrid(13, 13)).values.tolist() == [1, 2]


def test_currency_is_converted_at_the_rate_that_was_public(file):
    path = file(FUELS)
    fixed = read_series(path, column="coal", exchange_rate=0.9, scale=0.5)
    assert fixed.values.tolist() == pytest.approx([45, 49.5, 54])
    rates = file("date,EURUSD\n2024-05-14,1.25\n2024-05-16,2\n", "fx.csv")
    with pytest.raises(DataError, match="set invert"):
        read_series(rates)
    coal = read_series(path, column="coal", exchange_rate=read_series(rates, invert=True))
    assert coal.values.tolist() == pytest.approx([88, 96])


def test_rows_are_picked_and_dated_by_their_trading_day(file):
    path = file(
        "Trading day;Product;First Day Delivery;MIBGAS Daily Price [EUR/MWh]\n"
        "01/05/2024;D+1;02/05/2024;30\n01/05/2024;M+1;01/06/2024;35\n"
    )
    with pytest.raises(DataError, match='set where to pick one "Product"'):
        read_series(path)
    series = read_series(path, where={"Product": "D+1"})
    assert (series.times.tolist(), series.values.tolist()) == ([madrid(1).timestamp()], [30])


def test_files_join_unless_they_disagree(file):
    paths = [file("d,gas\n2024-05-13,1\n2024-05-14,2", "a"), file("d,gas\n2024-05-14,3", "b")]
    with pytest.raises(DataError, match=r"two values .* set duplicates"):
        read_series(paths)
    assert read_series(paths, duplicates="last").values.tolist() == [1, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "several columns hold numbers; set column"),
        ({"column": "oil"}, 'no column is named "oil"'),
        ({"column": "coal"}, "is in USD; set exchange_rate"),
        ({"column": "gas", "exchange_rate": 0.9}, "in euros already"),
        ({"column": "coal", "exchange_rate": 0}, "exchange_rate must be greater than 0"),
        ({"column": "gas", "where": {"day": "x"}}, 'no row has "x"'),
        ({"column": "gas", "published_after_h": "noon"}, "published_after_h must be a number"),
    ],
)
def test_series_refusals(file, options, message):
    with pytest.raises((DataError, InputError), match=message):
        read_series(file(FUELS), **options)


def balancing(header, cells, day=dt.date(2017, 5, 14)):
    rows = (f"{time},{cells[n % len(cells)]}" for n, time in enumerate(starts(day)))
    return "\n".join([f"time,{header}", *rows])


def test_reserve(file):
    header = "required_up_mw,extra,Band price (EUR/MW),secondary_energy_up,used_up_mwh"
    reserve = read_reserve(
        file(balancing(header, ["600,x,20,55,150", "500,x,,,0", "500,x,9,7,800"]))
    )
    np.testing.assert_array_equal(values(reserve.capacity), [20, np.nan, 9] * 8)
    np.testing.assert_array_equal(values(reserve.energy), [55, np.nan, 7] * 8)
    assert values(reserve.activated) == [0.25, 0, 1] * 8
    assert values(reserve.required_mw) == [600, 500, 500] * 8
    assert "missing on 2017-05-14" in reserve.capacity.notes[0]
    assert "clipped to the required reserve in 8 periods" in reserve.activated.notes[0]


def test_a_quarter_hours_capacity_price_needs_its_unit(file):
    header = "band_eur_per_mw,used_up_mwh,required_up_mw"
    path = file(balancing(header, ["5,50,400"], dt.date(2025, 11, 1)))
    with pytest.raises(DataError, match="set price_per"):
        read_reserve(path)
    assert values(read_reserve(path, price_per="hour").capacity) == [5] * 96
    reserve = read_reserve(path, price_per="period")
    assert (values(reserve.capacity), values(reserve.activated)) == ([20] * 96, [0.5] * 96)


def test_imbalance_and_missing_columns(file):
    path = file(balancing("Desvíos a bajar,Desvíos a subir", ["60,40"]))
    imbalance = read_imbalance(path)
    assert (values(imbalance.surplus), values(imbalance.shortfall)) == ([40] * 24, [60] * 24)
    with pytest.raises(DataError, match='no column "band_eur_per_mw"'):
        read_reserve(path)
    assert read_imbalance(file(balancing("band_eur_per_mw", ["5"]))) is None
    with pytest.raises(DataError, match='no column "imbalance_down"'):
        read_imbalance(file(balancing("imbalance_up", ["5"])))


@pytest.mark.parametrize("date", [dt.date(2024, 3, 31), dt.date(2024, 10, 27)])
def test_publication_and_age_follow_the_madrid_clock_when_it_changes(date):
    quotes = pd.Series([10.0, 20.0], pd.date_range(end=date, periods=2))
    after = DeliveryDay(date + dt.timedelta(1))
    gas = read_series(quotes, max_age_days=0)
    assert gas.published[1] == after.start.timestamp()
    assert gas.latest(after.start, after) == 20
    second = np.array([0, 1]) + after.start.timestamp()
    np.testing.assert_array_equal(gas.at(second), [20, np.nan])
    noon = dt.datetime.combine(date, dt.time(12), MADRID)
    assert read_series(quotes, published_after_h=12).published[1] == noon.timestamp()

    quarters = pd.Series(1.0, DeliveryDay(date, 15).times)
    forecast = read_series(quarters, published_after_h=-36)
    assert forecast.published[-1] == (noon - dt.timedelta(1, minutes=15)).timestamp()
    at_once = read_series(quarters, published_after_h=0)
    assert at_once.published.tolist() == at_once.times.tolist()
