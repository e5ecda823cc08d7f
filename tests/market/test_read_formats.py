"""Parquet, JSON, XML and workbooks with formulas. All values are invented."""

import datetime as dt
import json
import zipfile

import openpyxl
import pandas as pd
import pytest
from omie_files import spain, starts, values, write, zipped

from gencosim.market import read_imbalance, read_prices, read_series
from gencosim.market.errors import DataError
from gencosim.market.readers import text, trees

DAYS = [dt.date(2024, 3, 31), dt.date(2024, 10, 27), dt.date(2025, 10, 26)]
ONE = dt.timedelta(1)
MAY = dt.date(2024, 5, 14)
SPAIN, PORTUGAL = "10YES-REE------0", "10YPT-REN------W"


@pytest.fixture
def file(tmp_path):
    return lambda content: write(tmp_path, "data", content)


@pytest.mark.parametrize("day", DAYS)
def test_parquet(tmp_path, day, monkeypatch):
    frame = pd.DataFrame({"time": starts(day), "zone": "ES", "price": spain(day)})
    path = tmp_path / "prices"
    for form in (frame, frame.set_index("time"), frame.astype({"price": "float32", "time": str})):
        form.to_parquet(path)
        assert values(read_prices(path)) == spain(day)
    assert read_series(path).values.tolist() == spain(day)
    monkeypatch.setattr(text, "MAX_CELLS", 60)
    with pytest.raises(DataError, match="60 cells"):
        read_prices(path)


def esios(day):
    rows = [
        {
            "value": price + extra,
            "datetime": time.isoformat(timespec="milliseconds"),
            "datetime_utc": f"{time.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%SZ}",
            "geo_id": geo,
            "geo_name": name,
        }
        for time, price in zip(starts(day), spain(day), strict=True)
        for geo, name, extra in [(1, "Portugal", 5), (8826, "Alemania", 9), (3, "España", 0)]
    ]
    about = {"name": "Precio mercado SPOT Diario", "id": 600, "composited": False}
    about |= {"magnitud": [{"name": "Precio", "id": 23}], "values_updated_at": "2026-01-01T14:10Z"}
    return {"indicator": about | {"values": rows}}


def redata(day):
    def block(name, code, extra):
        rows = [
            {"value": price + extra, "percentage": 0.5, "datetime": time.isoformat()}
            for time, price in zip(starts(day), spain(day), strict=True)
        ]
        about = {"title": name, "color": "#df4a32", "type": None, "magnitude": "price"}
        about |= {"last-update": "2026-01-01T20:15:00.000+01:00", "values": rows}
        return {"type": name, "id": code, "groupId": None, "attributes": about}

    blocks = [block("PVPC (€/MWh)", "1001", 70), block("Precio mercado spot (€/MWh)", "600", 0)]
    return {"data": {"type": "Precios mercado peninsular", "id": "mer13"}, "included": blocks}


def side_by_side(day):
    seconds = [int(time.timestamp()) for time in starts(day)]
    return {"unix_seconds": seconds, "price": spain(day), "unit": "EUR / MWh"}


def records(day):
    return [{"time": str(t), "price": p} for t, p in zip(starts(day), spain(day), strict=True)]


@pytest.mark.parametrize("answer", [esios, redata, side_by_side, records])
def test_json(file, answer):
    for day in DAYS:
        assert values(read_prices(file(json.dumps(answer(day), indent=1)))) == spain(day)


def test_json_keeps_zones_and_series_apart(file):
    path = file(json.dumps(esios(MAY)))
    assert values(read_prices(path, zone="PT")) == [price + 5 for price in spain(MAY)]
    with pytest.raises(DataError, match="set where to pick one"):
        read_series(path)
    assert read_series(path, where={"geo_id": 3}).values.tolist() == spain(MAY)
    with pytest.raises(DataError, match="prices for ES, not for PT"):
        read_prices(file(json.dumps(answer := redata(MAY))), zone="PT")
    answer["included"].pop()
    with pytest.raises(DataError, match=r"1001.*PVPC"):
        read_prices(file(json.dumps(answer)))


def series(day, points, contract="A01", curve="A01", area=SPAIN, minutes=60, **more):
    start, end = (f"{starts(d)[0].astimezone(dt.UTC):%Y-%m-%dT%H:%MZ}" for d in (day, day + ONE))
    point = more.get("point", "<price.amount>{}</price.amount>")
    order = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries><in_Domain.mRID>{area}</in_Domain.mRID><curveType>{curve}</curveType>"
        f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
        f"<currency_Unit.name>{more.get('currency', 'EUR')}</currency_Unit.name>"
        f"<{order}>{more.get('sequence', '')}</{order}>"
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>"
        + "".join(f"<Point><position>{n}</position>{point.format(x)}</Point>" for n, x in points)
        + "</Period></TimeSeries>"
    )


def xml(*parts):
    return f'<?xml version="1.0"?>\n<Document xmlns="urn:any">{"".join(parts)}</Document>'


def test_xml_of_days_with_23_25_and_100_periods_among_other_zones_and_markets(file):
    parts = [series(MAY, [(1, 7)], "A07", "A03"), series(MAY, [(1, 8)], "A01", "A03", PORTUGAL)]
    parts += [series(d, enumerate(spain(d), 1), minutes=60 if d.year < 2025 else 15) for d in DAYS]
    path = file(xml(*parts))
    assert values(read_prices(path)) == [price for day in DAYS for price in spain(day)]
    assert values(read_prices(path, market="intraday")) == [7] * 24
    assert values(read_prices(path, zone="PT")) == [8] * 24


def test_xml_carries_a_price_forward_only_where_the_curve_type_says_so(file):
    day, points = dt.date(2025, 11, 3), [(n + 1, n) for n in range(0, 96, 4)]
    held = read_prices(file(xml(series(day, points, curve="A03", minutes=15))))
    assert values(held) == [n // 4 * 4 for n in range(96)]
    with pytest.raises(DataError, match="lacks 72 of its 96"):
        read_prices(file(xml(series(day, points, minutes=15))))


def test_xml_of_several_intraday_auctions(file):
    path = file(xml(*(series(MAY, [(1, 10 * n)], "A07", "A03", sequence=n) for n in (2, 1))))
    with pytest.raises(DataError, match="set session to one of 1, 2"):
        read_prices(path, market="intraday")
    assert values(read_prices(path, market="intraday", session=2)) == [20] * 24


def test_xml_of_imbalance_prices(file):
    point = "<imbalance_Price.amount>{}</imbalance_Price.amount>"
    point += "<imbalance_Price.category>%s</imbalance_Price.category>"
    sides = [series(MAY, [(1, x)], "", "A03", point=point % c) for c, x in (("A05", 9), ("A04", 4))]
    found = read_imbalance(file(xml(*sides)))
    assert (values(found.surplus), values(found.shortfall)) == ([4] * 24, [9] * 24)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (series(MAY, [(25, 1)]), "position 25 lies outside"),
        (series(MAY, [(1, 1), (1, 2)]), "two values"),
        (series(MAY, [(1, 1)], curve="A03", currency="PLN"), "in PLN"),
        (series(MAY, [(1, 1)], "A07", "A03"), "holds intraday prices"),
        (series(MAY, [(1, 1)], area="10Y1001A1001A82H"), "not for ES"),
        (series(MAY, [(1, 1)], point="<quantity>{}</quantity>"), "no column holds prices"),
        (series(MAY, [(1, 1)]).replace("<end>2024", "<end>9024"), "limit of 100 periods"),
    ],
    ids=lambda value: value[:20],
)
def test_xml_refusals(file, part, message, monkeypatch):
    monkeypatch.setattr(trees, "MAX_XML_PERIODS", 100)
    with pytest.raises(DataError, match=message):
        read_prices(file(xml(part)))


def workbook(path, stored):
    """Gas on three days, the last two by formulas that were saved as `stored` says."""
    book = openpyxl.Workbook()
    for row in [("day", "gas", "co2"), ("2024-05-13", 30, 70)]:
        book.active.append(row)
    for day in ("2024-05-14", "2024-05-15"):
        book.active.append((day, "=B2+1", 71))
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    sheet = parts["xl/worksheets/sheet1.xml"]
    for cell, (kind, value) in zip(("B3", "B4"), stored, strict=False):
        before, _, after = sheet.partition(f'<c r="{cell}">')
        after = after.partition("</c>")[2]
        sheet = f'{before}<c r="{cell}" t="{kind}"><f>B2+1</f><v>{value}</v></c>{after}'
    path.write_bytes(zipped(parts | {"xl/worksheets/sheet1.xml": sheet}))
    return path


@pytest.mark.parametrize("stored", [[], [("n", 0), ("n", 0)]])
def test_a_formula_without_a_stored_value_is_no_blank(tmp_path, stored):
    path = workbook(tmp_path / "fuels.xlsx", stored)
    with pytest.raises(DataError, match='row 3, column "gas": a formula with no stored value'):
        read_series(path, column="gas")
    with pytest.raises(DataError, match="several columns"):
        read_series(path)
    assert read_series(path, column="co2").values.tolist() == [70, 71, 71]


def test_a_formulas_stored_value_is_read_even_if_it_is_an_empty_text(tmp_path):
    path = workbook(tmp_path / "fuels.xlsx", [("str", ""), ("n", 31)])
    assert read_series(path, column="gas").values.tolist() == [30, 31]
