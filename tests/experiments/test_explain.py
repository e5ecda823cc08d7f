"""`gencosim explain`, and its page and the report in a real browser."""

import html
import re
import shutil
from pathlib import Path

import browser
import pytest
from studies import PARTS, STRATEGIES, command, write_study

from gencosim.experiments import run_study
from gencosim.experiments.explain import bounds, figures
from gencosim.experiments.explain.case import Case
from gencosim.market.calendar import as_date

DAY = "2024-01-11"
ODD = "<script>alert(1)</script> $x^{$ " + "long" * 20
PLAN = """

from gencosim import Bids, UnitBid
from gencosim.market import Curves
from gencosim.market.orders import Block, ExclusiveGroup, Simple


class Plan(Strategy):
    def bid(self, view):
        hour, _ = view.day.clock_h, view.scenarios
        mw = np.select([hour < 2, hour < 8], [0, 60], 100)
        blocks = [Block(60, 100.0 + 0 * hour), Block(45, 50.0 * (hour >= 20))]
        steps = Curves.from_steps([[(-500, size)] if size else [] for size in mw])
        other = view.genco.unit_names[1]
        bids = {"U": UnitBid.of(Simple(), steps), other: UnitBid.of(ExclusiveGroup(blocks))}
        tail = dict.fromkeys(["planned_cvar", "planned_var", "cvar_floor"], 100)
        return Bids(bids, {"planned_profit": 20000, **tail})
"""
FLEET = f"""
[[thermal]]
name = "U"
min_mw = 60
max_mw = 100
fuel = "gas"
heat_rate = 2
max_fuel_mwh_per_day = 5000
initial_h = -2
min_down_h = 4
min_up_h = 5
ramp_up_mw_per_h = 25
so2_kg_per_mwh = 1

[[thermal]]
name = "{ODD}"
min_mw = 10
max_mw = 100
linear_cost = 45

[[futures]]
name = "F"
mw = 10
price = 60
physical = false

[fuel_prices]
gas = 20

[limits]
so2_kg_per_day = 1500
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    home = tmp_path_factory.mktemp("explained")
    (home / "mine.py").write_text(STRATEGIES + PLAN)
    study = write_study(
        home,
        backtest=f"[backtest]\nstart = {DAY}\nend = 2024-01-12",
        market=PARTS["market"] + "\norder_types_of = 2025-06-01",
        strategies='[strategies.plan]\ntype = "mine.py:Plan"\n[strategies.h]\ntype = "hindsight"',
        fleet=FLEET,
    )
    run_study(study, home / "run", jobs=0)
    return home / "run"


def explain(capsys, folder, out, strategy="plan", day=DAY, *more):
    return command(
        capsys, "explain", folder, "--strategy", strategy, "--day", day, "--out", out, *more
    )


def text_of(path):
    page = re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", path.read_text("utf-8"))
    return " ".join(html.unescape(page).split())


def test_a_block_that_its_own_sale_would_undercut_is_explained(folder, tmp_path, capsys):
    # 50 MW lower the price of 51 by 10 or more, to below the 45 that the block asks.
    (tmp_path / "mine.py").write_text(STRATEGIES + PLAN)
    study = write_study(
        tmp_path,
        backtest=f"[backtest]\nstart = {DAY}\nend = {DAY}",
        market=PARTS["market"] + "\norder_types_of = 2025-06-01",
        impact="[market.impact]\nslope_per_gw = 200\nbaseline_mw = 100",
        strategies='[strategies.plan]\ntype = "mine.py:Plan"',
        fleet=FLEET,
    )
    run_study(study, tmp_path / "run", jobs=0, report=False)
    for run, undercut in ((tmp_path / "run", True), (folder, False)):
        assert explain(capsys, run, tmp_path / "day.html")[0] == 0
        assert ("own sale would have lowered" in text_of(tmp_path / "day.html")) == undercut


def test_the_page_tells_the_day(folder, tmp_path, capsys):
    status, shown, _ = explain(capsys, folder, tmp_path / "new" / "day.html")
    # U makes 6 x 60 + 85 + 15 x 100 MWh at 51 less 40, and pays 10 more on the 15 that it lacks.
    assert status == 0 and "profit was 24,605 EUR; the strategy had planned 20,000" in shown
    page = text_of(tmp_path / "new" / "day.html")
    for line in (
        "The real price averaged 51.00 EUR/MWh, against 49.00 for the scenarios' median",
        "within their middle 90 % in 0 of 24 periods",
        "U (thermal) 21,245.00",
        f"{ODD} (thermal) 1,200.00 F (futures) 2,160.00 Profit 24,605.00",
        "Imbalance settlement \u2212915.00",
        "exclusive-group: block 2 accepted",
        "1 2,400.0 60.00 51.00 100.0 % 0.0 % all day 2 200.0 45.00 51.00 100.0 % 100.0 % 20:00",
        "08:00 51.00 1 100.0 100.0 85.0 \u221215.0 100.0 at \u2212500.00",
        "Fuel of U not reached 3,890 MWh 5,000 MWh",
        "has no term for it) broken 1,945 kg 1,500 kg",
        "Planned CVaR reached 100 EUR 100 EUR",
    ):
        assert line in page


def test_the_limits_at_which_a_unit_stood(folder):
    case = Case.open(folder, "plan", as_date(DAY))
    found = bounds.by_period(case.units[0])
    assert {name: bounds.spans(case.record.day, when) for name, when in found.items()} == {
        "Minimum time off: could not start": "00:00\u201302:00",
        "Ramp up": "02:00\u201303:00, 08:00\u201309:00",
        "Minimum output": "02:00\u201308:00",
        "Minimum time on: could not stop or step down": "03:00\u201307:00",
        "Could not deliver what it sold": "08:00\u201309:00",
        "Maximum output": "09:00\u201324:00",
    }
    rejected, taken = figures.unit(case.units[1])[0].axes[0].collections
    assert [[line[0, 1] for line in part.get_segments()] for part in (rejected, taken)] == [
        [60] * 24,
        [45] * 4,
    ]


def test_a_variant_is_explained_with_its_own_limits_and_outages(tmp_path):
    more = """
forced_outage_rate = 0.3
outages = [{start = "2024-01-11 03:00", end = "2024-01-11 05:00", max_mw = 30}]
[[bilateral]]
name = "B"
mw = 5
price = 50
shape = "peak"
[sweep.set]
"thermal.U.max_mw" = [100, 80]
"thermal.U.forced_outage_rate" = [0.0]
"""
    study = write_study(tmp_path, fleet=PARTS["fleet"] + more)
    names = list(run_study(study, tmp_path / "run", jobs=0, report=False).results)
    case = Case.open(tmp_path / "run", names[1], as_date(DAY))
    found = bounds.by_period(case.units[0])
    assert {name: bounds.spans(case.record.day, when) for name, when in found.items()} == {
        "Planned outage or derating": "03:00\u201305:00",
        "Maximum output": "00:00\u201303:00, 05:00\u201324:00",
        "Serves bilateral contracts": "08:00\u201320:00",
    }
    assert bounds.of_the_day(case) == [
        ("B, sold outside the market", "in force", "08:00\u201320:00", "60 MWh")
    ]


def test_a_folder_of_format_1_says_what_it_lacks(tmp_path, capsys):
    old = shutil.copytree(Path(__file__).parents[1] / "guards" / "format_1" / "run", tmp_path / "r")
    status, _, told = explain(capsys, old, tmp_path / "day.html", "cear", "2025-10-26")
    assert status == 0 and "kept neither the scenarios nor the profit by unit" in told
    page = text_of(tmp_path / "day.html")
    assert "02:00*" in page and "planned chance of a breach" in page
    assert "does not describe" not in page


def test_mistakes_are_named_and_nothing_is_lost(folder, tmp_path, capsys):
    out = tmp_path / "day.html"
    assert 'named "plam"; did you mean "plan"?' in explain(capsys, folder, out, "plam")[2]
    assert f"its days are {DAY} to 2024-01-12" in explain(capsys, folder, out, day="2024-02-01")[2]
    assert "not a run folder" in explain(capsys, tmp_path, out)[2]
    assert "this is a folder" in explain(capsys, folder, tmp_path)[2]
    assert "must end in .html" in explain(capsys, folder, folder / "run.json")[2]
    assert "already holds report.html" in explain(capsys, folder, folder / "report.html")[2]
    assert not list(tmp_path.iterdir())
    out.write_text("mine")
    assert explain(capsys, folder, out)[0] == 1 and out.read_text() == "mine"
    assert explain(capsys, folder, out, "h", DAY, "--overwrite")[0] == 0
    assert explain(capsys, folder, out)[0] == 0


@pytest.mark.skipif(not browser.find(), reason="needs Chromium on the PATH")
def test_both_pages_in_a_browser_at_desk_and_phone_widths(folder, tmp_path, capsys):
    assert explain(capsys, folder, tmp_path / "day.html")[0] == 0
    (tmp_path / "bad.html").write_text(
        '<p style="width: 2000px">x<img src="lost.png"><script>throw 1</script>'
    )
    chromium = browser.Browser(tmp_path / "profile")
    try:
        bad = chromium.visit(tmp_path / "bad.html", 1280)
        assert bad["content_width"] > 1280 and bad["requests"] and bad["errors"]
        for path in (tmp_path / "day.html", folder / "report.html"):
            for width in (1280, 360):
                seen = chromium.visit(path, width)
                assert seen["content_width"] <= seen["width"] <= width
                assert (seen["requests"], seen["errors"]) == ([], [])
                assert (seen["broken_images"], seen["scripts"]) == (0, 0)
                assert ODD in seen["text"]
                assert seen["least_scale"] > 0.4
    finally:
        chromium.close()
