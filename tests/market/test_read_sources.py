"""Files, folders, patterns and zips; their limits; and what happens where they join."""

import datetime as dt
import gzip
import os
import zipfile

import pandas as pd
import pytest
from omie_files import daily_name, days, marginal, spain, starts, values, write, zipped

from gencosim.market import read_prices
from gencosim.market.errors import DataError, InputError
from gencosim.market.readers import price_files, sources
from gencosim.market.readers.text import decode

DAYS = days("2023-12-30", 4)
FILES = {daily_name(day): marginal(day) for day in DAYS}
ALL = [price for day in DAYS for price in spain(day)]


def series(dates):
    return pd.concat([pd.Series(spain(day), pd.DatetimeIndex(starts(day))) for day in dates])


def test_folders_patterns_and_lists_pass_over_clutter(tmp_path):
    folder = tmp_path / "prices [OMIE]"
    paths = [write(folder, f"{name[13:17]}/{name}", text) for name, text in FILES.items()]
    for name in (".DS_Store", "README.txt", "~$book.xlsx", "x.1.part"):
        write(folder, name, "clutter")
    for source in (folder, str(folder / "*/marg*"), f"{folder}/**/*.1", [*paths, folder]):
        assert price_files(source) == paths
        assert values(read_prices(source)) == ALL


def test_zips_may_hold_folders_and_zips(tmp_path):
    outer = {"years/inner.zip": zipped(FILES), "__MACOSX/._inner.zip": "clutter"}
    assert values(read_prices(write(tmp_path, "download", zipped(outer)))) == ALL


def test_a_bad_file_is_never_passed_over(tmp_path):
    path = write(tmp_path, "all.zip", zipped(FILES | {"notes.txt": "hello"}))
    with pytest.raises(DataError, match=r"all.zip/notes.txt: no row holds"):
        read_prices(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (b'<?xml version="1.0"?>', "not valid XML"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "defines a type or entities"),
        (b"<Answer><Reason><text>No data</text></Reason></Answer>", 'it says "No data"'),
        (b'{"message": "Forbidden"}', "no list of dated values.*Forbidden"),
        (b'{"values": [{"a": 1', "not valid JSON"),
        (b"[" * 5000, "not valid JSON"),
        (b"PAR1 and no more", "not a readable Parquet"),
        (b"0\n" * 2_000_001, "limit of 2,000,000 rows"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (gzip.compress(b"x"), "gzip"),
        (b"a\0b\1\2\3\4\5\6\7", "not a text file"),
        (b'time,price\n"2024-01-01,1\n', "line 2: a quote is opened"),
        (b"time,price\n" + b"1" * 200_000, "line 2: a cell is far too long"),
        (zipped(FILES)[:300], "damaged zip"),
        (zipped({}), "holds no data files"),
        (zipped({"[Content_Types].xml": "x"}), "not a readable xlsx"),
        (zipped({"a": zipped({"b": zipped({"c": zipped(FILES)})})}), "nested more than 3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_table_is_called_by_its_name(tmp_path, content, message):
    with pytest.raises(DataError, match=f"data.bin.*{message}"):
        read_prices(write(tmp_path, "data.bin", content))


def test_nothing_to_read(tmp_path):
    with pytest.raises(DataError, match="no such file or folder"):
        read_prices(tmp_path / "absent.csv")
    for source in (tmp_path, tmp_path / "*.csv"):
        with pytest.raises(DataError, match="no data files found"):
            read_prices(source)
    for source in ([], "", 5):
        with pytest.raises(InputError):
            read_prices(source)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    os.truncate(path := write(tmp_path, "huge.csv", ""), 128 * 2**20 + 1)
    with pytest.raises(DataError, match="limit of 128 MB"):
        read_prices(path)


def test_a_zip_is_refused_by_the_sizes_that_it_declares(tmp_path):
    data = bytearray(zipped({"big.csv": "1"}))
    size_at = data.index(b"PK\x01\x02") + 24
    data[size_at : size_at + 4] = (2**30).to_bytes(4, "little")
    with pytest.raises(DataError, match="expands beyond the limit of 256 MB"):
        read_prices(write(tmp_path, "big.zip", bytes(data)))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
@pytest.mark.parametrize("member", ["prices.csv", "[Content_Types].xml"])
def test_a_zip_or_workbook_is_held_to_the_sizes_that_it_declares(tmp_path, method, member):
    path = tmp_path / "year.zip"
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr("day.txt", marginal(DAYS[0]))
    assert values(read_prices(path)) == spain(DAYS[0])
    with zipfile.ZipFile(path, "w", method) as archive:
        archive.writestr(member, "0" * 10**6)
        archive.getinfo(member).file_size = 1000
    with pytest.raises(DataError, match=r"year\.zip: .* expands beyond the 1,000 bytes"):
        read_prices(path)


def test_utf8_with_letters_added_in_a_windows_editor():
    assert decode("España, Preço, ".encode() + "día".encode("cp1252"), "x") == "España, Preço, día"


def test_nested_zips_share_one_allowance(tmp_path, monkeypatch):
    inner = zipped({"day.txt": marginal(DAYS[0]) + b" " * 600_000})
    path = write(tmp_path, "two.zip", zipped({"a.zip": inner, "b.zip": inner}))
    monkeypatch.setattr(sources, "MAX_ZIP_FILES", 3)
    with pytest.raises(DataError, match="limit of 3 files"):
        read_prices(path)
    monkeypatch.setattr(sources, "MAX_ZIP_MB", 1)
    with pytest.raises(DataError, match="limit of 1 MB"):
        read_prices(path)


def test_parts_join_within_a_day_and_a_lost_hour_is_noticed():
    whole = series(DAYS)
    assert values(read_prices([whole[40:], whole[:47]])) == ALL
    with pytest.raises(DataError, match=r"2023-12-31 lacks 1 of its 24 .* period 24 \(23:00\)"):
        read_prices([whole[:47], whole[48:]])


def test_files_that_disagree():
    both = [series(DAYS), series(DAYS[1:2]) + 1]
    with pytest.raises(DataError, match=r"two values for 2023-12-31, period 1 .* set duplicates"):
        read_prices(both)
    assert values(read_prices(both, duplicates="first")) == ALL
    last = read_prices(both, duplicates="last")
    assert values(last)[24] == ALL[24] + 1 and "disagree on 2023-12-31" in last.notes[0]


def test_quarters_are_preferred_to_their_own_hourly_means():
    quarters = series(days("2025-10-01", 1))
    assert values(read_prices([quarters.resample("h").mean(), quarters])) == quarters.tolist()


def test_a_day_with_holes_stops_is_skipped_or_is_filled_from_the_past():
    holed = series(DAYS)
    holed.iloc[30] = None
    with pytest.raises(DataError, match=r'period 7 \(06:00\).* set gaps to "skip"'):
        read_prices(holed)
    assert len(read_prices(holed, start="2024-01-01")) == 2

    skipped = read_prices(holed, gaps="skip")
    assert [day.date for day in skipped] == [DAYS[0], *DAYS[2:]] and skipped.skip_gaps
    assert skipped.notes == ("1 day incomplete and left out: 2023-12-31",)

    filled = read_prices(holed, gaps="fill")
    assert values(filled) == [*ALL[:30], ALL[6], *ALL[31:]]
    assert [day.filled for day in filled] == [False, True, False, False]
    assert filled.notes == ("1 day filled with the prices of the day before: 2023-12-31",)


def test_an_absent_day_is_noted_and_only_a_short_gap_is_filled():
    gapped = series([DAYS[0], DAYS[2], dt.date(2024, 1, 10)])
    prices = read_prices(gapped)
    assert len(prices) == 3 and not prices.skip_gaps
    assert prices.notes == ("9 days without prices: 2023-12-31, 2024-01-02 to 2024-01-09",)
    filled = read_prices(gapped, gaps="fill")
    assert len(filled) == 4 and filled.days[1].values.tolist() == spain(DAYS[0])
    assert "too long to fill: 2024-01-02 to 2024-01-09" in filled.notes[1]


def test_a_filled_day_has_the_periods_of_its_own_date():
    prices = read_prices(series(days("2025-09-30", 3)[::2]), gaps="fill")
    assert [day.day.periods for day in prices] == [24, 96, 96]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gaps": "zero"}, "gaps must be 'stop', 'skip' or 'fill'"),
        ({"start": "1/2/2024"}, "start must be a date"),
        ({"start": "2024-02-01", "end": "2024-01-01"}, "is after end"),
        ({"timezone": "Mars"}, "timezone must be a name"),
        ({"encoding": "klingon"}, "encoding"),
        ({"start": "2030-01-01"}, "no whole day of ES prices from 2030-01-01"),
        ({"zone": "FR"}, "OMIE has no zone FR"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises((InputError, DataError), match=message):
        read_prices(write(tmp_path, "day", marginal(DAYS[0])), **options)
