import base64
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from made_results import made_result, small_run

from gencosim.bids import Flag
from gencosim.experiments.comparison import Comparison
from gencosim.experiments.report import write_figures, write_report

MARKUP = '_<script>alert("x")</script> $\\frac{$ {{ 7*7 }} 煤'


class Page(HTMLParser):
    """What a browser would find: tags, text, and table rows."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.rows, self.in_row = [], [], [], False
        self.feed(path.read_text("utf-8"))
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
            self.in_row = True

    def handle_endtag(self, tag):
        self.in_row &= tag != "tr"

    def handle_data(self, text):
        self.texts.append(text)
        if self.in_row and text.strip():
            self.rows[-1].append(text)

    def values(self, *names):
        return [found[name] for _, found in self.tags for name in names if name in found]


def with_scenarios(result, pit):
    scores = {"forecast_mae": 2, "forecast_crps": 1, "covered_50": 0.4, "covered_80": 0.7}
    scores["covered_90"] = 0.85
    days = (replace(day, pit=np.array(pit), totals={**day.totals, **scores}) for day in result.days)
    return replace(result, days=tuple(days))


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    terms = {"so2_gamma": 0.3, "so2_beta": 0.1, "so2_kg": [0, 0, 0, 3000] * 10}
    odd = made_result(MARKUP, [1000] * 40, totals=terms, source=MARKUP)
    odd = replace(odd, days=(replace(odd.days[0], flags=(Flag("x", MARKUP),)), *odd.days[1:]))
    odd = replace(odd, technologies={MARKUP: MARKUP, "b": "coal", "c": "gas"})
    comparison = Comparison([odd, with_scenarios(made_result("plain", [2500] * 40), [0.5])])
    inputs = {MARKUP: f"{MARKUP}\nsecond line"}
    write_report(comparison, folder / "report.html", title=MARKUP, inputs=inputs, notes=[MARKUP])
    return Page(folder / "report.html"), write_figures(comparison, folder / "figures")


def test_the_verdict_comes_first_and_every_section_follows(written):
    page, _ = written
    assert page.values("id") == [
        *("verdict", "accounts", "orders", "profit", "noise", "risk", "emissions", "promises"),
        *("months", "units", "forecast", "bids", "flags", "inputs"),
    ]
    assert '"plain" earned the most: 100,000 EUR' in page.text


def test_the_tables_hold_the_figures(written):
    page, _ = written
    assert ["plain", "1", "100,000", "2,500", "best", "0"] in page.rows
    assert ["2024-01", "77,500", "31,000"] in page.rows
    assert [MARKUP, "30.0\u00a0%", "25.0\u00a0%"] in page.rows
    assert [MARKUP, "x", "1", f"2024-01-01: {MARKUP}"] in page.rows


def test_the_page_needs_nothing_but_itself(written):
    page, figures = written
    assert all(target.startswith(("data:", "#")) for target in page.values("src", "href"))
    assert "url(" not in page.text
    assert "@import" not in page.text
    embedded = {base64.b64decode(source.split(",")[1]) for source in page.values("src")}
    assert embedded == {path.read_bytes() for path in figures}
    assert {"cumulative_profit.png", "emissions.png"} < {path.name for path in figures}


def test_users_text_stays_text(written):
    page, _ = written
    assert "script" not in {tag for tag, _ in page.tags}
    assert f"{MARKUP} (synthetic prices)" in page.texts
    assert f"{MARKUP}\nsecond line" in page.texts
    assert f"Bid curves of {MARKUP}" in page.values("alt")


def test_real_prices_are_credited_and_synthetic_ones_named(written, tmp_path):
    assert "Synthetic prices" in written[0].text
    assert "OMIE" not in written[0].text
    real = made_result("a", [1], synthetic=False, limits={}, totals={"so2_kg": 0}, source="a.csv")
    page = Page(write_report(Comparison([real]), tmp_path / "new" / "report.html"))
    assert "OMIE" in page.text
    assert "synthetic" not in page.text.lower()


@pytest.mark.parametrize("others", [0, 1])
def test_failed_runs_still_get_a_page(tmp_path, others):
    quarters = small_run("quarters", "2025-10-26", [50], 15)
    results = [made_result("failed", []), *[quarters] * others]
    page = Page(write_report(Comparison(results), tmp_path / "report.html"))
    assert '"failed" finished no day' in page.text
    assert not {"nan", "<NA>", "None"} & {cell for row in page.rows for cell in row}


def test_every_figure_says_synthetic():
    comparison = Comparison([made_result("a", [1, 2], synthetic=False), made_result("b", [1, 2])])
    for name in ("profit", "emissions", "commitment", "calibration", "differences", "tradeoffs"):
        assert "synthetic" in getattr(comparison, f"plot_{name}")().get_supxlabel()
    assert "synthetic" in comparison.plot_bids("b").get_supxlabel()


def test_bid_curves_meet_the_cleared_price_on_the_best_and_worst_day():
    days = [45, np.repeat([30.0, 90.0], 12), 10]
    best, worst = Comparison([small_run("x", "2024-01-01", days, a=0, c=0)]).plot_bids("x").axes
    assert best.get_title("left").startswith("Best day, 2024-01-02")
    assert worst.get_title("left").startswith("Worst day, 2024-01-03")
    # Both minimums at any price, then the rest of the coal at 20 and of the gas at 40.
    corners = best.collections[0].get_segments()[0].tolist()
    assert corners[-5:-1] == [[100, 20], [150, 20], [150, 40], [200, 40]]
    assert {tuple(dot) for dot in best.lines[0].get_xydata()} == {(150, 30), (200, 90)}


def test_the_heat_map_shows_when_units_ran():
    result = small_run("x", "2025-10-01", [50, 30], 15, a=0, c=12)
    cells = Comparison([result]).plot_commitment().axes[0].images[0].get_array()
    assert cells[:, ::48].tolist() == [[1, 1, 1, 1], [0, 0, 0, 0], [0, 1, 0, 0.5]]


def test_the_heat_map_of_years_shows_weekly_means():
    result = made_result("x", [0] * 800)
    idle = replace(result.days[0], series={"output_mw": np.zeros((3, 24))})
    figure = Comparison([replace(result, days=(idle, *result.days[1:]))]).plot_commitment()
    assert figure.axes[0].images[0].get_array()[0, :8].tolist() == pytest.approx([6 / 7] * 7 + [1])


def test_cumulative_emissions_stand_against_the_limit_and_the_budget():
    result = made_result("x", [0, 0], totals={"so2_kg": [100, 300], "so2_budget": 4000})
    lines = Comparison([result]).plot_emissions().axes[1].lines
    assert [list(line.get_ydata()) for line in lines] == [[100, 400], [2400, 4800], [4000, 4000]]


def test_calibration_draws_a_shared_forecast_once():
    results = [with_scenarios(made_result(name, [0]), [0, 0.05, 0.5, 1]) for name in "ab"]
    shares, covered = Comparison(results).plot_calibration().axes
    assert len(shares.lines) == 2
    assert list(shares.lines[0].get_ydata()) == [0.5, 0, 0, 0, 0.125, 0.125, 0, 0, 0, 0.25]
    assert list(covered.lines[0].get_ydata()) == [0.4, 0.7, 0.85]


def test_tradeoffs_place_profit_against_cvar_and_emissions():
    result = made_result("x", [-10, 30], totals={"so2_kg": [100, 300]})
    risk, so2 = Comparison([result]).plot_tradeoffs().axes
    assert risk.lines[-1].get_xydata().tolist() == [[-10, 10]]
    assert so2.lines[-1].get_xydata().tolist() == [[200, 10]]
