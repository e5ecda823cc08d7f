import numpy as np
import pytest

from gencosim import DataError
from gencosim.scenarios import Scenarios
from gencosim.scenarios.scores import pit, score


def test_by_hand():
    scenarios = Scenarios([[10, 0], [20, 0], [40, 10]], [0.2, 0.5, 0.3])
    # Means 24 and 3. CRPS = E|X - y| - E|X - X'| / 2: 10 - 5.8, and 3 - 2.1. The first price is
    # above 70 % of the mass and below 30 %; the second is the lowest scenario.
    assert score(scenarios, [25, 0]) == pytest.approx(
        {
            "forecast_mae": 2,
            "forecast_crps": (10 - 5.8 + 3 - 2.1) / 2,
            "covered_50": 1,
            "covered_80": 1,
            "covered_90": 1,
        }
    )
    assert pit(scenarios, [25, 0]) == pytest.approx([0.7, 0.35])


def test_crps_agrees_with_its_definition():
    rng = np.random.default_rng(0)
    paths, chances, actual = rng.normal(size=(7, 5)), rng.dirichlet(np.ones(7)), rng.normal(size=5)
    between = np.einsum("i,j,ijt->t", chances, chances, np.abs(paths[:, None] - paths))
    expected = (chances @ np.abs(paths - actual) - between / 2).mean()
    assert score(Scenarios(paths, chances), actual)["forecast_crps"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("actual", "covered"),
    [(4.9, [0, 0, 0]), (5, [0, 0, 1]), (15, [0, 1, 1]), (50, [1, 1, 1]), (96.1, [0, 0, 0])],
)
def test_coverage_of_the_prices_from_1_to_100(actual, covered):
    scores = score(Scenarios(np.arange(1, 101)[:, None]), [actual])
    assert [scores[f"covered_{percent}"] for percent in (50, 80, 90)] == covered


@pytest.mark.parametrize("actual", [[1], [1, np.nan]])
def test_a_missing_price_is_refused(actual):
    with pytest.raises(DataError, match="each of the scenarios' 2 periods"):
        score(Scenarios([[1, 2]]), actual)
