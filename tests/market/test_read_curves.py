import datetime as dt
import zipfile

import numpy as np
import pytest
from omie_curves import curve_text, market, write_curves

from gencosim.market import Curves, DayPrices, DeliveryDay, Prices, read_prices
from gencosim.market.calendar import madrid_time
from gencosim.market.errors import DataError
from gencosim.market.impact import Impact, clear_auction
from gencosim.market.orders import Simple
from gencosim.market.prices import on_day
from gencosim.market.readers.curves import read_curves

OLD, NEXT = DeliveryDay(dt.date(2024, 2, 1)), DeliveryDay(dt.date(2024, 2, 2))
NEW = DeliveryDay(dt.date(2025, 6, 1))
LONG_QUARTERS = DeliveryDay(dt.date(2025, 10, 26), 15)


def prices_for(source, day, *sold_mw, price=70.0, **impact):
    """The first period's price for each volume."""
    published = {"ES": np.full(day.periods, price)}
    response = Impact(curves=source, **impact).response(day, published)["ES"]
    return response.price(np.array(sold_mw, dtype=float)[:, None] + np.zeros(day.periods))[:, 0]


@pytest.mark.parametrize("day", [OLD, NEW, DeliveryDay(dt.date(2024, 3, 31)), LONG_QUARTERS])
def test_the_price_walks_the_steps_from_the_baseline(tmp_path, day):
    path = write_curves(tmp_path, day)
    assert read_curves(path).days[0].day == day
    found = prices_for(path, day, 0, 300, 301, 1300, 1e5, baseline_mw=300)
    assert found.tolist() == [76, 70, 69, 50, -500]


def test_rejected_cheap_offers_and_the_flow_with_france_stay_out(tmp_path):
    rejected, imported = ("MI", "V", 5000, 69.5, "O", "S"), ("MI", "V", 700, -500, "C", "S")
    bought = [("MI", "C", 700, 180, state, "S") for state in "OC"]
    waiting = ("MI", "C", 100, 69.2, "O", "S")
    path = write_curves(tmp_path, OLD, [*market(), rejected, imported, *bought, waiting])
    assert prices_for(path, OLD, -50, 100, 150).tolist() == [71, 69.2, 69]


def test_complex_orders_that_hide_their_price_are_not_counted_again(tmp_path):
    rows = [
        *(("MI", "V", 300, 70.5, "O", kind) for kind in ("C01", "C04", "C04")),
        *(("MI", "V", 300, -500, "C", kind) for kind in ("C01", "C04")),
        *(("MI", "V", mw, price, "O", "C02") for mw, price in ((200, 69.5), (100, 70.25))),
        ("MI", "V", 200, -500, "C", "C02"),
        ("MI", "C", 800, 4000, "C", "Exp FR"),
    ]
    path = write_curves(tmp_path, NEW, market() + rows)
    assert prices_for(path, NEW, -150, -100, 50).tolist() == [71, 70.25, 69]


def test_a_split_market_moves_each_zone_on_its_own_curves(tmp_path):
    split = market(70, 20, "ES") + market(80, 40, "PT")
    path = write_curves(tmp_path, NEW, lambda t: split if t % 2 else market())
    published = {"ES": np.full(24, 70.0), "PT": np.resize([70.0, 80.0], 24)}
    sales = [(Curves.from_steps([[(0, 200)]] * 24), Simple(), zone) for zone in published]
    prices = clear_auction(sales, Impact(curves=path).response(NEW, published), NEW).prices
    assert (prices["ES"][:2].tolist(), prices["PT"][:2].tolist()) == ([62, 66], [62, 72])


@pytest.mark.parametrize(
    ("steps", "price", "mw"),
    [
        ([(69.7, 300)], 70, 300),  # The baseline, with a step in the gap below the price.
        ([(70.4, 300)], 70.4, 300),
        ([(50.5, 5000)], 50.5, 1250),
        ([(50, 5000)], 50, 1275),  # Half of the market's own 50 MW at that price.
    ],
)
def test_orders_meet_the_staircase(tmp_path, steps, price, mw):
    impact = Impact(curves=write_curves(tmp_path, OLD), baseline_mw=300)
    responses = impact.response(OLD, {"ES": np.full(24, 70.0)})
    sales = [(Curves.from_steps([steps] * 24), Simple(), "ES")]
    cleared = clear_auction(sales, responses, OLD, 0.5)
    assert (cleared.prices["ES"][0], cleared.matched[0].mw[0]) == (price, mw)


def test_an_hour_takes_the_mean_of_its_quarters(tmp_path):
    path = write_curves(tmp_path, LONG_QUARTERS, lambda t: market(60 + t % 4, 10 + t % 4 * 10))
    found = prices_for(path, DeliveryDay(LONG_QUARTERS.date), 0, 1000, price=61.5)
    assert found.tolist() == [61.5, 61.5 - 25]


def test_a_plan_takes_its_slopes_from_earlier_days_alone(tmp_path):
    write_curves(tmp_path, OLD, lambda t: market(70, 20) if t % 2 else market(100, 30))
    write_curves(tmp_path, NEXT, market(70, 5))
    impact, scenarios = Impact(curves=tmp_path), {"ES": np.full((2, 24), [[10.0], [90.0]])}
    assert impact.expected(NEXT, scenarios)["ES"].slope_per_mw[:, 0] == pytest.approx([0.02, 0.03])
    first = impact.expected(OLD, scenarios)["ES"]
    assert "no earlier day" in first.notes[0]
    assert not first.slope_per_mw.any()
    seen = [impact.known_at(madrid_time(OLD.date, dt.time(13, m))).curves.days for m in (29, 30)]
    assert list(map(len, seen)) == [1, 2]


def test_the_check_names_a_day_without_curves_and_prices_that_are_not_theirs(tmp_path):
    impact = Impact(curves=write_curves(tmp_path, OLD))

    def zones(price):
        return {"ES": Prices((DayPrices(OLD, np.full(24, price)),))}

    assert impact.check([OLD], zones(70)) == []
    assert "not those that the curves cleared at" in impact.check([OLD], zones(500))[0]
    with pytest.raises(DataError, match="no curves for 2024-02-02"):
        impact.check([OLD, NEXT], zones(70))


def test_zips_revisions_joined_files_and_days_not_wanted(tmp_path):
    (tmp_path / "both.txt").write_text(curve_text(OLD, market()) + curve_text(NEXT, market()))
    with zipfile.ZipFile(tmp_path / "curva_pbc_202402.zip", "w") as archive:
        archive.writestr("curva_pbc_20240202.2", curve_text(NEXT, market(slope=10)))
        archive.writestr("curva_pbc_20240203.1", "damaged, and never read")
        archive.writestr("marginalpdbc_20240202.1", "MARGINALPDBC;")
    curves = read_curves(tmp_path, end="2024-02-02")
    assert [prices_for(curves, day, 1000)[0] for day in (OLD, NEXT)] == [50, 60]
    assert len(curves.notes) == 2
    (tmp_path / "other.csv").write_text(curve_text(OLD, market(slope=5)))
    with pytest.raises(DataError, match="different curves for 2024-02-01"):
        read_curves(tmp_path, end="2024-02-02")


def test_old_files_are_in_cents(tmp_path):
    day = DeliveryDay(dt.date(2009, 1, 2))
    rows = [(*row[:3], row[3] / 10, *row[4:]) for row in market()]
    assert prices_for(write_curves(tmp_path, day, rows), day, 1000).tolist() == [50]


def without(text, *parts):
    return "".join(line for line in text.splitlines(True) if not all(p in line for p in parts))


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda t: t[: t.index("\n13;")], "incomplete: 2024-02-01 lacks 12 periods"),
        (lambda t: t[:-25], r"line \d+: expected O"),
        (lambda t: t[: t.rindex("\n24;")], "period 24 .* no matched purchases"),
        (lambda t: without(t, "7;01", "V;50,0;60,00;C"), "period 7 .* 1,950.0 MW of sales"),
        (lambda t: without(t, "7;01", "V;50,0;60,00;O"), "period 7 .* lacks the offers"),
        (lambda t: t.replace("71,00", "7x,00", 1), r'line 46: "7x,00" is not a number'),
        (lambda t: t.replace("71,00", "", 1), "line 46: .* not a step's price"),
        (lambda t: t.replace("71,00;O;\r\n", "71,00;O;", 1), "line 46: a damaged row"),
        (lambda t: t.replace(";MI;", ";ES;"), "rows of ES, not of MI or of ES and PT"),
        (lambda t: t.replace("\n24;", "\n25;"), "no period 25"),
        (lambda t: t + t[t.index("\n1;") :], "twice"),
        (lambda t: t.replace("Mercado diario", "Mercado intradiario"), "intraday"),
        (lambda t: t[: t.index("\n1;")], "no steps"),
        (lambda t: "<html>Not found</html>", "not one of OMIE's curve files"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, damage, cause):
    path = tmp_path / "curva_pbc_20240201.1"
    path.write_bytes(damage(curve_text(OLD, market())).encode())
    with pytest.raises(DataError, match=rf"curva_pbc_20240201\.1.*{cause}"):
        read_curves(tmp_path)


def test_part_of_a_day_never_clears(tmp_path):
    text = curve_text(OLD, market())
    (tmp_path / "part.csv").write_text(text[: text.index("\n13;")])
    with pytest.raises(DataError, match="lack some periods"):
        prices_for(read_curves(tmp_path, partial_days=True), OLD, 0)


def test_real_curves_give_the_measured_changes_and_the_published_prices(real):
    curves = read_curves(real / "data/files/curves", partial_days=True)
    volumes = np.array([-2000.0, -1000, -500, 500, 1000, 2000])
    changes = np.concatenate([day.changes("ES", volumes) for day in curves.days])
    assert len(changes) == 68
    assert changes.mean(axis=0) == pytest.approx([14.3, 6.4, 3.2, -3.7, -7.1, -13.6], abs=0.05)
    prices = read_prices(real / "data/day_ahead_hourly.csv", start=OLD.date, end=OLD.date)
    published, impact = on_day(prices, OLD), Impact(curves=curves, baseline_mw=1234.5)
    assert impact.check([OLD], {"ES": prices}) == []
    sale = Curves.from_steps([[(0, 1234.5), (200, 100)]] * 24), Simple(), "ES"
    cleared = clear_auction([sale], impact.response(OLD, {"ES": published}), OLD)
    assert (cleared.prices["ES"] == published).all()
