import datetime as dt
import os
import time
import zipfile
from pathlib import Path

import pytest
from omie_files import daily_name, days, marginal, report, report_name, spain, values, write, zipped
from omie_server import PAGE, serving

from gencosim.market import cache, download, fetch_prices, read_prices, website
from gencosim.market.download import fetch_curves
from gencosim.market.errors import DataError, InputError

WEEK = days("2024-10-24", 7)
DAY = WEEK[0]


@pytest.fixture(autouse=True)
def omie(monkeypatch, tmp_path):
    with serving(monkeypatch, tmp_path) as server:
        yield server


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def set_to(time):
        monkeypatch.setattr(download, "_now", lambda: dt.datetime.fromisoformat(time))

    set_to("2026-06-01T10:00Z")
    return set_to


@pytest.fixture
def waits(monkeypatch):
    """The pauses asked for, on a clock that moves only while the downloader sleeps."""
    slept = []
    monkeypatch.setattr(website, "sleep", slept.append)
    monkeypatch.setattr(website, "monotonic", lambda: sum(slept))
    monkeypatch.delenv("GENCOSIM_OMIE_PAUSE")
    return slept


def cached():
    return sorted(path.name for path in cache.cache_folder().glob("*"))


def test_days_are_fetched_once_and_kept_as_served(omie, tmp_path):
    omie.publish(WEEK)
    seen = []
    prices = fetch_prices("2024-10-24", "2024-10-30", progress=lambda *n: seen.append(n))
    assert values(prices) == [price for day in WEEK for price in spain(day)]
    assert prices.source.startswith("OMIE") and not prices.notes
    assert seen == [(done, 7) for done in range(8)]
    assert {path.name: path.read_bytes() for path in (tmp_path / "omie").iterdir()} == omie.files
    assert values(fetch_prices(DAY, DAY, zone="PT")) == [price + 1 for price in spain(DAY)]
    assert omie.requests == list(omie.files)
    assert values(read_prices(tmp_path / "omie")) == values(prices)


@pytest.mark.parametrize("revision", [2, 3, 5])
def test_a_revision_is_found_after_a_404_and_recorded(omie, revision):
    omie.files[daily_name(DAY, revision)] = marginal(DAY)
    prices = fetch_prices(DAY, DAY)
    assert omie.requests == [daily_name(DAY, n) for n in range(1, revision + 1)]
    assert prices.days[0].source == daily_name(DAY, revision)
    assert daily_name(DAY, revision) in prices.notes[0]


def test_an_archived_year_comes_from_its_zip_and_joins_the_next_without_loss(omie):
    year = days("2022-01-01", 365)
    members = {daily_name(day): marginal(day) for day in year}
    members[daily_name(year[-1], 2)] = marginal(year[-1], [7] * 24)
    omie.files["marginalpdbc_2022.zip"] = zipped(members)
    omie.publish(days("2023-01-01", 1))
    prices = fetch_prices("2022-01-01", "2023-01-01")
    assert len(values(prices)) == 8760 + 24
    assert values(prices)[-48:-24] == [7] * 24
    assert omie.requests[5:] == ["marginalpdbc_2022.zip", "marginalpdbc_20230101.1"]


def test_a_day_that_is_bad_in_the_zip_comes_from_its_report(omie):
    first, second = days("2020-02-01", 2)
    members = {daily_name(first): marginal(first), daily_name(second): marginal(second)[:200]}
    omie.files = {"marginalpdbc_2020.zip": zipped(members | {"other.csv": "1"})}
    omie.files[report_name(second)] = report(second)
    assert values(fetch_prices(first, second)) == spain(first) + spain(second)
    assert cached() == [report_name(second), daily_name(first)]


@pytest.mark.parametrize("archive", [PAGE, zipped({"a": "b" * 99})[:60]], ids=["page", "cut"])
def test_a_bad_zip_is_named(omie, archive):
    omie.files["marginalpdbc_2024.zip"] = archive
    with pytest.raises(DataError, match=r"it sent marginalpdbc_2024.zip: (not a|a damaged) zip"):
        fetch_prices(DAY, DAY)


def test_old_years_come_from_reports_at_one_request_a_day(omie):
    old = days("2009-06-01", 10)
    omie.files = {report_name(day): report(day, unit="Cent/kWh") for day in old}
    prices = fetch_prices(old[0], old[-1])
    assert values(prices) == [price for day in old for price in spain(day)]
    assert omie.requests[-9:] == [report_name(day) for day in old[1:]]


def test_hours_and_quarter_hours_come_together(omie):
    omie.publish(days("2025-09-30", 2))
    assert [len(day.values) for day in fetch_prices("2025-09-30", "2025-10-01")] == [24, 96]
    assert len(values(fetch_prices("2025-09-30", "2025-10-01", hourly=True))) == 48


def test_a_redirect_is_followed_but_not_for_ever(omie):
    omie.publish(WEEK)
    omie.faults = [lambda h: h.send(302, Location=h.path.replace("/es/", "/en/"))]
    assert values(fetch_prices(DAY, DAY)) == spain(DAY)
    omie.faults = [lambda h: h.send(302, Location=h.path)] * 100
    with pytest.raises(DataError, match="redirects without end"):
        fetch_prices(WEEK[1], WEEK[1])


BAD_CONTENT = {
    "web page": PAGE,
    "empty": b"",
    "no last line": marginal(DAY)[:-3],
    "no rows": marginal(DAY, []),
    "an hour short": marginal(DAY, spain(DAY)[:-1]),
    "another day": marginal(WEEK[1]),
    "intraday": marginal(DAY, header="MARGINALPIBC"),
    "a table": b"time,price\n2024-10-24 00:00,1\n",
}
PASSING_FAULTS = {
    "busy": lambda h: h.send(503, PAGE),
    "hangs up": lambda h: None,
    "breaks off": lambda h: h.send(200, marginal(DAY)[:99], Content_Length=700),
    "page as a success": lambda h: h.send(200, PAGE),
}


@pytest.mark.parametrize("kind", BAD_CONTENT)
def test_bad_content_never_reaches_the_cache(omie, kind):
    omie.files[daily_name(DAY)] = BAD_CONTENT[kind]
    with pytest.raises(DataError, match=r"2024-10-24 \(it sent marginalpdbc_20241024.1"):
        fetch_prices(DAY, DAY)
    assert cached() == []


@pytest.mark.parametrize("kind", PASSING_FAULTS)
def test_a_passing_fault_is_tried_again(omie, kind):
    omie.publish([DAY])
    omie.faults = [PASSING_FAULTS[kind]]
    assert values(fetch_prices(DAY, DAY)) == spain(DAY)
    assert omie.requests == [daily_name(DAY)] * 2


def test_a_silent_server_times_out(omie):
    omie.faults = [lambda h: h.rfile.read()] * 4  # returns when the client gives up
    with pytest.raises(DataError, match="no answer in time"):
        fetch_prices(DAY, DAY, timeout_s=0.05)


def test_an_answer_that_trickles_in_times_out(omie):
    def trickle(handler):
        handler.send(200, b"M", Content_Length=10**6)
        while True:
            handler.wfile.write(b"A")
            time.sleep(0.002)

    omie.faults = [trickle] * 4
    with pytest.raises(DataError, match="no answer in time"):
        fetch_prices(DAY, DAY, timeout_s=0.05)


def test_requests_are_a_second_apart(omie, waits):
    omie.publish(WEEK)
    fetch_prices(DAY, WEEK[3])
    assert waits == [0, 1, 1, 1]


def test_retries_wait_longer_each_time_and_then_stop(omie, waits):
    omie.faults = [PASSING_FAULTS["busy"]] * 9
    with pytest.raises(DataError, match="answers 503"):
        fetch_prices(DAY, DAY)
    assert waits == [0, 1, 2, 4]


def test_the_wait_that_the_server_asks_for_is_kept(omie, waits):
    omie.publish([DAY])
    omie.faults = [lambda h: h.send(429, Retry_After=17)]
    fetch_prices(DAY, DAY)
    assert waits == [0, 17]
    omie.faults = [lambda h: h.send(429, Retry_After=3600)]
    with pytest.raises(DataError, match="wait of 3600 seconds"):
        fetch_prices(WEEK[1], WEEK[1])


def test_a_refusal_is_not_tried_again(omie):
    omie.faults = [lambda h: h.send(403, PAGE)]
    with pytest.raises(DataError, match="answers 403"):
        fetch_prices(DAY, WEEK[-1])
    assert len(omie.requests) == 1


def test_an_oversized_answer_is_dropped(omie):
    omie.files[daily_name(DAY)] = bytes(17 * 2**20)
    with pytest.raises(DataError, match="over 16 MB"):
        fetch_prices(DAY, DAY)


def test_offline_the_cache_serves_and_the_rest_gets_a_clear_message(omie):
    omie.publish(WEEK)
    fetch_prices(DAY, WEEK[2])
    omie.go_offline()
    assert len(fetch_prices(DAY, WEEK[2])) == 3
    with pytest.raises(DataError, match=r"may be offline. 2024-10-27 is not in the cache"):
        fetch_prices(DAY, WEEK[-1])


def test_an_interrupted_write_leaves_nothing_behind_and_resumes(omie, monkeypatch):
    def interrupt(path, data):
        with path.open("wb") as file:
            file.write(data[:100])
        raise KeyboardInterrupt

    omie.publish(WEEK)
    fetch_prices(DAY, WEEK[1])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "write_bytes", interrupt)
        fetch_prices(DAY, WEEK[-1])
    assert cached() == [daily_name(day) for day in WEEK[:2]]
    omie.requests.clear()
    assert len(fetch_prices(DAY, WEEK[-1])) == 7
    assert omie.requests == [daily_name(day) for day in WEEK[2:]]


def test_a_damaged_cached_file_is_fetched_again(omie):
    omie.publish([DAY])
    fetch_prices(DAY, DAY)
    os.truncate(cache.cache_folder() / daily_name(DAY), 300)
    assert values(fetch_prices(DAY, DAY)) == spain(DAY)


def test_a_recent_day_is_checked_for_revisions_until_it_has_settled(omie, set_clock):
    omie.publish([DAY])
    set_clock("2024-10-23T13:00Z")
    fetch_prices(DAY, DAY)
    omie.files = {daily_name(DAY): marginal(DAY, [8] * 24)}
    set_clock("2024-10-23T14:00Z")
    assert values(fetch_prices(DAY, DAY)) == spain(DAY)
    set_clock("2024-10-24T14:00Z")
    assert values(fetch_prices(DAY, DAY)) == [8] * 24
    omie.files = {daily_name(DAY, 2): marginal(DAY, [9] * 24)}
    set_clock("2025-01-01T00:00Z")
    assert values(fetch_prices(DAY, DAY)) == [9] * 24
    assert cached() == [daily_name(DAY, 2)]
    omie.requests.clear()
    set_clock("2025-02-01T00:00Z")
    fetch_prices(DAY, DAY)
    assert omie.requests == []


def test_offline_a_recent_day_is_used_with_a_note(omie, set_clock):
    omie.publish(WEEK)
    set_clock("2024-10-26T13:00Z")
    fetch_prices(DAY, WEEK[1])
    omie.go_offline()
    set_clock("2024-10-28T13:00Z")
    [note] = fetch_prices(DAY, WEEK[1]).notes
    assert "2024-10-24 to 2024-10-25 could not be checked" in note


def test_unpublished_days_are_missing_and_today_is_madrids(omie, set_clock):
    omie.publish(WEEK[:2])
    set_clock("2024-10-23T22:30Z")  # still the 23rd in Lisbon, but the 24th in Madrid
    prices = fetch_prices(DAY, "2030-01-01")
    assert [day.date for day in prices] == WEEK[:2] and len(omie.requests) == 2
    assert "from 2024-10-26 on are not published yet" in prices.notes[0]
    set_clock("2024-10-25T08:00Z")
    with pytest.raises(DataError, match="from 2024-10-26 on are not published yet"):
        fetch_prices(WEEK[2], WEEK[2])


def test_a_missing_day_stops_is_skipped_or_is_filled(omie):
    omie.publish([DAY, WEEK[2]])
    with pytest.raises(DataError, match=r"no usable price file for 2024-10-25; .* set gaps"):
        fetch_prices(DAY, WEEK[2])
    assert len(cached()) == 2
    skipped = fetch_prices(DAY, WEEK[2], gaps="skip")
    assert len(skipped) == 2 and skipped.skip_gaps and "2024-10-25" in skipped.notes[0]
    filled = fetch_prices(DAY, WEEK[2], gaps="fill").days[1]
    assert filled.filled and filled.values.tolist() == spain(DAY)


def test_a_site_that_has_moved_is_not_asked_for_every_day(omie):
    with pytest.raises(DataError, match="addresses have changed"):
        fetch_prices("2015-01-01", "2024-12-31", gaps="skip")
    assert len(omie.requests) == 7 * 6 + 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "24/10/2024"}, "YYYY-MM-DD"),
        ({"start": "2024-11-01"}, "is after end"),
        ({"zone": "FR"}, "no zone FR"),
        ({"market": "reserve"}, "market must be"),
        ({"session": 2}, "session"),
        ({"market": "intraday", "session": 9}, "session"),
        ({"gaps": "zero"}, "gaps must be"),
        ({"url": "somewhere"}, "not a web address"),
        ({"pause_s": -1}, "pause_s must be"),
        ({"timeout_s": 0}, "timeout_s must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_request(omie, change, message):
    with pytest.raises(InputError, match=message):
        fetch_prices(**{"start": DAY, "end": DAY} | change)
    assert omie.requests == []


def test_a_cache_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "file").write_text("")
    with pytest.raises(DataError, match=r"cache cannot be used .* GENCOSIM_CACHE"):
        fetch_prices(DAY, DAY, cache=tmp_path / "file")


def test_the_cache_is_the_users_own_by_default(monkeypatch):
    monkeypatch.delenv("GENCOSIM_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert cache.cache_folder().is_relative_to(Path.home())
    assert "gencosim" in cache.cache_folder().parts


def test_a_zip_that_is_once_answered_by_a_page_is_asked_for_again(omie):
    omie.files["marginalpdbc_2024.zip"] = zipped({daily_name(DAY): marginal(DAY)})
    omie.faults = [lambda h: h.send(404, PAGE)] * 5 + [PASSING_FAULTS["page as a success"]]
    assert values(fetch_prices(DAY, DAY)) == spain(DAY)


@pytest.mark.parametrize(
    ("asked", "wait_s"),
    [
        ("Mon, 01 Jun 2026 10:00:30 GMT", 30),
        ("Monday, 01-Jun-26 10:00:30 GMT", 30),
        ("Mon Jun  1 10:00:30 2026", 30),
        ("Mon, 01 Jun 2026 09:00:00 GMT", 1),
        ("soon", 1),
    ],
)
def test_a_wait_may_be_asked_for_as_a_date(omie, waits, asked, wait_s):
    def busy(handler):
        handler.date_time_string = lambda: "Mon, 01 Jun 2026 10:00:00 GMT"
        handler.send(503, Retry_After=asked)

    omie.publish([DAY])
    omie.faults = [busy]
    fetch_prices(DAY, DAY)
    assert waits == [0, wait_s]


@pytest.mark.parametrize("absent", [0, 1, 2])
def test_offline_a_skipped_day_is_skipped_again_but_no_other(omie, absent):
    there = [day for day in WEEK[:3] if day != WEEK[absent]]
    omie.publish(there)
    fetch_prices(DAY, WEEK[2], gaps="skip")
    omie.go_offline()
    prices = fetch_prices(DAY, WEEK[2], gaps="skip")
    assert [day.date for day in prices] == there and str(WEEK[absent]) in prices.notes[0]
    with pytest.raises(DataError, match="2024-10-27 is not in the cache"):
        fetch_prices(DAY, WEEK[3], gaps="skip")
    with pytest.raises(DataError, match=f"{WEEK[absent]} is not in the cache"):
        fetch_prices(DAY, WEEK[2])


def test_offline_a_cache_of_bare_files_serves_with_its_gap(omie, tmp_path):
    """As the first release left it, with no record of the days that OMIE lacked."""
    for day in (DAY, WEEK[2]):
        write(tmp_path / "omie", daily_name(day), marginal(day))
    omie.go_offline()
    assert fetch_prices(DAY, WEEK[2], gaps="fill").days[1].values.tolist() == spain(DAY)


def test_offline_a_range_may_end_on_a_day_not_yet_published(omie, set_clock):
    omie.publish(WEEK[:2])
    set_clock("2024-10-25T08:00Z")
    fetch_prices(DAY, WEEK[-1])
    omie.go_offline()
    prices = fetch_prices(DAY, WEEK[-1])
    assert len(prices) == 2 and "2024-10-26; OMIE could not be asked" in prices.notes[0]


@pytest.mark.skipif(os.name == "nt", reason="making a link needs a privilege there")
def test_nothing_is_written_through_a_link_in_the_cache(omie, tmp_path):
    omie.publish([DAY])
    mine = write(tmp_path / "mine", "file", "mine")
    for name in ("omie", "omie-gaps"):
        (tmp_path / name).symlink_to(mine.parent)
    with pytest.raises(DataError, match="it is a link"):
        fetch_prices(DAY, DAY)
    (tmp_path / "omie").unlink()
    (tmp_path / "omie").mkdir()
    (tmp_path / "omie" / daily_name(DAY)).symlink_to(mine)
    assert values(fetch_prices(DAY, WEEK[1], gaps="skip")) == spain(DAY)
    assert list(mine.parent.iterdir()) == [mine] and mine.read_text() == "mine"


def intraday(day, prices=None):
    return marginal(day, prices, "MARGINALPIBC")


def test_intraday_prices_come_by_session_and_an_auction_may_have_no_result(omie, tmp_path):
    omie.publish([DAY])
    omie.files |= {
        "marginalpibc_2024102401.1": intraday(DAY),
        "marginalpibc_2024102402.2": intraday(DAY, [7] * 24),
        "marginalpibc_2024102501.1": intraday(WEEK[1], []),
        "marginalpibc_2024102701.1": intraday(WEEK[3]),
    }
    prices = fetch_prices(DAY, WEEK[3], market="intraday")
    assert values(prices) == spain(DAY) + spain(WEEK[3])
    assert "no usable intraday price file for 2024-10-26" in prices.notes[0]
    assert values(fetch_prices(DAY, DAY, market="intraday", session=2, zone="PT")) == [8] * 24
    fetch_prices(DAY, DAY)
    omie.go_offline()
    assert values(fetch_prices(DAY, WEEK[3], market="intraday")) == values(prices)
    assert values(read_prices(tmp_path / "omie")) == spain(DAY)


def test_old_intraday_prices_come_from_the_zip_or_the_report(omie):
    first, second = days("2020-02-01", 2)
    members = {f"marginalpibc_202002010{n}.1": intraday(first, [n] * 24) for n in (1, 2)}
    omie.files = {
        "marginalpibc_2020.zip": zipped(members),
        "INT_PIB_EV_H_1_1_02_02_2020_02_02_2020.TXT": report(
            second, title="Precio del mercado intradiario - Sesión - Nº 1"
        ),
    }
    assert values(fetch_prices(first, second, market="intraday")) == [1] * 24 + spain(second)


def curves(day):
    lines = [
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2020;;{day:%d/%m/%Y};Mercado diario;",
        "",
        "Hora;Fecha;Pais;Unidad;Tipo Oferta;Energía Compra/Venta;Precio Compra/Venta;Ofertada;",
        *(f"{hour};{day:%d/%m/%Y};MI;;V;100,0;50,00;C;" for hour in range(1, 25)),
        ";;;;;;;;",
    ]
    return "\r\n".join([*lines, ""]).encode("latin-1")


def test_curves_come_as_files_and_only_the_days_asked_for_leave_a_zip(omie, tmp_path):
    served = {f"curva_pbc_{day:%Y%m%d}.1": curves(day) for day in days("2022-12-30", 3)}
    _, old, new = served
    omie.files = {new: served[new], "curva_pbc_2022.zip": zipped(served)}
    files = fetch_curves("2022-12-31", "2023-01-01")
    assert [(path.name, path.read_bytes()) for path in files] == [
        (n, served[n]) for n in (old, new)
    ]
    assert sorted((tmp_path / "omie-curves").iterdir()) == files
    notes = []
    assert fetch_curves("2022-12-31", "2023-01-02", gaps="skip", on_note=notes.append) == files
    assert "no usable curve file for 2023-01-02" in notes[0]


@pytest.mark.parametrize("content", [PAGE, b"", curves(DAY)[:-30], curves(WEEK[1])], ids=len)
def test_bad_curves_never_reach_the_cache(omie, tmp_path, content):
    omie.files["curva_pbc_20241024.1"] = content
    with pytest.raises(DataError, match=r"it sent curva_pbc_20241024\.1"):
        fetch_curves(DAY, DAY)
    assert not (tmp_path / "omie-curves").exists()


def test_real_curves_and_intraday_files_pass_the_checks(omie, real):
    with zipfile.ZipFile(real / "data/files/curves/curva_pbc_uof_20240201.zip") as archive:
        omie.files["curva_pbc_20240201.1"] = archive.read("curva_pbc_uof_20240201.1")
    omie.files |= {p.name: p.read_bytes() for p in (real / "data/files/marginalpibc").iterdir()}
    assert len(fetch_curves("2024-02-01", "2024-02-01")) == 1
    assert len(values(fetch_prices("2025-03-18", "2025-03-19", market="intraday"))) == 24 + 96
