import io
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from made_results import made_result
from matplotlib.text import Text

from gencosim.results import plots


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    return [text.get_text() for text in figure.findobj(Text)]


def test_overview_draws_cumulative_profit_and_emissions_against_the_limit():
    figure = made_result("x", [5, -2, 4], totals={"so2_kg": [1, 2, 3]}).plot()
    profit, so2 = figure.axes
    assert list(profit.lines[0].get_ydata()) == [5, 3, 7]
    assert [list(line.get_ydata()) for line in so2.lines] == [[1, 2, 3], [2400, 2400]]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_years_of_emissions_are_sorted_by_size():
    so2 = made_result("x", [0] * 400, totals={"so2_kg": [1, 3000, 1, 1] * 100}).plot().axes[1]
    shares, levels = so2.lines[0].get_data()
    assert shares[levels > 2400].max() == pytest.approx(25, abs=0.2)


def test_a_skipped_day_breaks_the_line():
    result = made_result("x", [5, 0, 4])
    line = replace(result, days=result.days[::2]).plot().axes[0].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), [5, np.nan, 9])


def test_a_result_without_days_says_so():
    assert "No finished days" in texts(made_result("x", []).plot())


def test_a_figure_names_its_prices():
    real, made = made_result("a", [1], synthetic=False), made_result("b", [1])
    assert "OMIE" in real.plot().get_supxlabel()
    assert "synthetic" in plots.overview([real, made]).get_supxlabel()


@pytest.mark.parametrize(
    ("name", "shown"),
    [("_low", "\u200b_low"), (r"$\nope{$", r"\$\nope{\$"), ("two\nlines\0", "two lines")],
)
def test_names_stay_text(name, shown):
    assert shown in texts(made_result(name, [1, 2]).plot())


def test_no_two_series_differ_by_colour_alone():
    assert len({plots.look(n)[1:] for n in range(24)}) == 24


def test_past_eight_strategies_the_lower_earners_are_grey():
    results = [made_result(f"s{n}", [n]) for n in range(12)]
    grey = [name for name, look in plots.looks(results).items() if look == plots.OTHER]
    assert grey == ["s0", "s1", "s2", "s3"]
    assert "4 more, earning less" in texts(plots.overview(results))


def test_matplotlib_loads_only_on_use_and_pyplot_never():
    code = (
        "import sys, gencosim.experiments.report; assert 'matplotlib' not in sys.modules;"
        "import gencosim.results.plots as p; p.new_figure(synthetic=True);"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
