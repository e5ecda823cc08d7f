from itertools import combinations

import numpy as np
import pytest

from gencosim import InputError
from gencosim.scenarios import Scenarios, reduce_scenarios

both = pytest.mark.parametrize("method", ["forward", "backward"])


def random_scenarios(seed):
    rng = np.random.default_rng(seed)
    return Scenarios(rng.normal(50, 20, (9, 4)), rng.dirichlet(np.ones(9)))


def distance(scenarios, kept):
    """Kantorovich distance, from its definition."""
    return sum(
        chance * min(np.linalg.norm(path - scenarios.prices[k]) for k in kept)
        for chance, path in zip(scenarios.probabilities, scenarios.prices, strict=True)
    )


def kept_by(scenarios, count, method):
    rows = scenarios.prices.tolist()
    return {rows.index(path) for path in reduce_scenarios(scenarios, count, method).prices.tolist()}


@pytest.mark.parametrize(
    ("method", "prices"), [("forward", [[10], [100]]), ("backward", [[0], [100]])]
)
def test_by_hand(method, prices):
    # Forward keeps the median, 10, then 100. Backward drops 13 (0.15 x 3), then 10 (0.4 x 10
    # more, against 0.45 x 10 for dropping 0).
    scenarios = Scenarios([[0], [10], [13], [100]], [0.45, 0.25, 0.15, 0.15], notes=("a note",))
    reduced = reduce_scenarios(scenarios, 2, method)
    assert reduced.prices.tolist() == prices
    assert reduced.probabilities == pytest.approx([0.85, 0.15])
    assert (reduced.point, reduced.notes) == (pytest.approx([19.45]), ("a note",))


@pytest.mark.parametrize("seed", range(8))
def test_every_step_is_the_best_single_step(seed):
    scenarios, everything = random_scenarios(seed), set(range(9))
    growing, shrinking = set(), everything
    for count in range(1, 9):
        options = (growing | {k} for k in everything - growing)
        growing = min(options, key=lambda kept: distance(scenarios, kept))
        options = (shrinking - {k} for k in shrinking)
        shrinking = min(options, key=lambda kept: distance(scenarios, kept))
        assert kept_by(scenarios, count, "forward") == growing
        assert kept_by(scenarios, 9 - count, "backward") == shrinking


@both
def test_both_come_near_the_best_subset(method):
    ratios = []
    for scenarios in map(random_scenarios, range(8)):
        best = min(distance(scenarios, kept) for kept in combinations(range(9), 4))
        ratios.append(distance(scenarios, kept_by(scenarios, 4, method)) / best)
    assert np.mean(ratios) < 1.1


@both
def test_identical_scenarios_lose_no_probability(method):
    reduced = reduce_scenarios(Scenarios([[5], [5], [5], [9]]), 3, method)
    assert len(reduced) == 3
    assert reduced.probabilities.min() > 0
    assert reduced.probabilities @ reduced.prices == pytest.approx([6])


def test_few_enough_scenarios_are_kept_whole():
    scenarios = random_scenarios(0)
    assert reduce_scenarios(scenarios, 9) is scenarios


@pytest.mark.parametrize(
    ("count", "method", "cause"),
    [(0, "forward", "count"), (2.5, "forward", "count"), (2, "foward", 'did you mean "forward"')],
)
def test_bad_arguments_are_refused(count, method, cause):
    with pytest.raises(InputError, match=cause):
        reduce_scenarios(random_scenarios(0), count, method)
