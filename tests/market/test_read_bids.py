import datetime as dt
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from omie_bids import write_bids

from gencosim.market import Curves, DeliveryDay, price_limits, read_prices
from gencosim.market.errors import DataError
from gencosim.market.orders import (
    Block,
    Blocks,
    ExclusiveGroup,
    LoadGradient,
    MinimumIncome,
    Scalable,
    Simple,
)
from gencosim.market.prices import on_day
from gencosim.market.readers.bids import read_bids

OLD, NEW = dt.date(2025, 3, 18), dt.date(2025, 3, 19)


def ladder(periods=24):
    return Curves.from_steps([[(-5.5, 200 - t), (90.01, 40.5)] for t in range(periods)])


def orders(day):
    if day.date <= OLD:
        return [
            Simple(),
            MinimumIncome(0, 99.5),
            MinimumIncome(9, 1, 3, 2, 2.5),
            LoadGradient(0, 3),
        ]
    evening = 100.0 * (np.arange(day.periods) > 17)
    blocks = [Block(60, evening), Block(-1, evening + 5)]
    divisible = Blocks([*blocks, Block(7, evening, 0)])
    return [Simple(), Scalable(5), Scalable(0, evening), divisible, ExclusiveGroup(blocks)]


@pytest.mark.parametrize(
    "day",
    [
        DeliveryDay(OLD),
        DeliveryDay(NEW),
        DeliveryDay(dt.date(2024, 10, 27)),
        DeliveryDay(dt.date(2025, 10, 26), 15),
    ],
)
def test_every_order_type_is_read_back(tmp_path, day):
    sales = {f"U{n}": (ladder(day.periods), order) for n, order in enumerate(orders(day))}
    write_bids(tmp_path, day.date, sales, portuguese=["U1"])
    bids = read_bids(tmp_path)
    assert bids.on(day.date).day == day
    assert [bids.on(day.date).zones[code] for code in ("U0", "U1")] == ["ES", "PT"]
    for code, (curves, order) in sales.items():
        found = bids.of(code, day.date)
        assert found.order == order
        assert (found.curves.prices == curves.prices).all()
        assert (found.curves.mw == curves.mw).all()


def test_monthly_zips_the_latest_revision_and_an_hour_too_many(tmp_path):
    files = write_bids(tmp_path, NEW, {"A": (ladder(), Simple())})
    files[1].write_text("damaged, and revised")
    files += write_bids(tmp_path, NEW, {"A": (ladder(25), Scalable(7))}, revision=2)
    files += write_bids(tmp_path, OLD, {"A": (ladder(), Simple())})
    zips = [tmp_path / f"{kind}_202503.zip" for kind in ("det", "cab")]
    for path in zips:
        with zipfile.ZipFile(path, "w") as archive:
            for file in (f for f in files if f.name[:3].lower() == path.name[:3]):
                archive.write(file, file.name)
    bids = read_bids(zips, units=["A"], start=NEW)
    curves, order = bids.of("A", NEW)
    assert (list(bids.days), len(curves.mw), order) == ([NEW], 24, Scalable(7))


def test_a_missing_unit_day_or_file_is_named(tmp_path):
    write_bids(tmp_path, OLD, {"BES3": (ladder(), Simple())})
    cab, det = write_bids(tmp_path, NEW, {"CTN4": (ladder(), Simple())})
    bids = read_bids(tmp_path, units=["BES3"])
    with pytest.raises(DataError, match='unit "BES3" has no sale bid for 2025-03-19'):
        bids.of("BES3", NEW)
    with pytest.raises(DataError, match="no bids for 2025-03-20"):
        bids.of("BES3", dt.date(2025, 3, 20))
    with pytest.raises(DataError, match=r'unit "bes3" .* did you mean "BES3"'):
        read_bids(tmp_path, units=["bes3"])
    for given, missing in (cab, "DET"), (det, "CAB"):
        with pytest.raises(DataError, match=f"its {missing}_20250319 file is missing"):
            read_bids(given)
    with pytest.raises(DataError, match="no bid files from 2026-01-01"):
        read_bids(tmp_path, start="2026-01-01")


@pytest.mark.parametrize(
    ("which", "damage", "cause"),
    [
        (1, lambda t: t[:-9], "DET_20250319.1, line 96: 53 characters wide, not 60"),
        (1, lambda t: t[: len(t) // 2], "DET_20250319.1: lacks the steps of bid 1001"),
        (1, lambda t: t.replace(b"90.010", b"9o.010"), 'line 2: "9o.010" is not a valid price'),
        (1, lambda t: t + t, 'unit "A" lists a step twice'),
        (1, lambda t: b"", "DET_20250319.1: holds no bids"),
        (0, lambda t: t[: len(t) // 2], "CAB_20250319.1: lacks bid 1001"),
        (0, lambda t: t.replace(b"VO", b"XO"), 'CAB_20250319.1, line 1: "X" is not a valid side'),
        (0, lambda t: b"<html>Not found</html>", "CAB_20250319.1, line 1: 22 characters wide"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, which, damage, cause):
    path = write_bids(tmp_path, NEW, dict.fromkeys("AB", (ladder(), Simple())))[which]
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(DataError, match=cause):
        read_bids(tmp_path, units=["A"])


@pytest.fixture(scope="module")
def real_bids(real):
    return read_bids(real / "data/files/bids")


def test_every_real_sale_passes_the_rules(real_bids):
    kinds = Counter()
    for bids in real_bids.days.values():
        for curves, order in bids.sales.values():
            order.check(curves, bids.day, price_limits(bids.day.date))
            kinds[order.kind] += 1
    assert len(real_bids.days) == 4
    assert set(kinds) == {"simple", "minimum-income", "scalable", "blocks", "exclusive-group"}
    assert real_bids.of("ABO1", OLD).order == MinimumIncome(24_000, 127.5, 3, 2, 2)


def test_clearing_agrees_with_what_gas_plants_really_sold(real, real_bids):
    path, span = real / "data/day_ahead_hourly.csv", {"start": "2025-03-03", "end": "2025-06-21"}
    prices = {zone: read_prices(path, zone=zone, **span) for zone in ("ES", "PT")}
    programmes, misses = pd.read_csv(real / "data/files/bids/derived_gas_programmes.csv"), []
    for row in programmes.itertuples():
        bids = real_bids.on(dt.date.fromisoformat(row.day))
        (curves, order), day = bids.sales[row.unit], bids.day
        price = on_day(prices[bids.zones[row.unit]], day)
        least, most = (order.clear(curves, price, day, share).mw.sum() for share in (0, 1))
        if not least - 0.05 <= row.pdbf_mwh <= most + 0.05:
            misses.append((row.day, row.unit))
    # The first programme holds a bilateral contract; the second order paid, yet was rejected.
    assert misses == [("2025-03-03", "PEGO4"), ("2025-06-21", "CTGN1")]
