import numpy as np
import pytest

import privhull_rs as ph
from tests.support.hull import successes

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")


def success_rate(n, spread, epsilon, side, **options):
    tables = (
        np.random.default_rng(seed).normal(side / 2, spread, (n, len(spread))) for seed in range(10)
    )
    return sum(successes(rows, epsilon, (0, side), 6, step=1, **options) for rows in tables) / 60


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize(
    ("spread", "epsilon", "side"),
    [
        ([100], 1, 1000),
        ([100, 100], 1, 1000),
        ([30, 5000, 200], 2, 10**9),
        ([0, 0], 0.5, 10**6),
        ([0, 90], 1, 1000),
    ],
)
def test_the_estimate_is_within_a_factor_of_one_and_a_half(spread, epsilon, side, neighbours):
    n = ph.rows_needed(
        len(spread), epsilon, (0, side), step=1, spread=spread, neighbours=neighbours
    )
    assert success_rate(int(1.4 * n), spread, epsilon, side, neighbours=neighbours) >= 0.95
    assert success_rate(int(n / 1.5), spread, epsilon, side, neighbours=neighbours) < 0.9


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
def test_the_proved_number_is_enough_for_hard_tables(neighbours):
    n = ph.rows_needed(2, 1, (0, 1000), step=1, neighbours=neighbours)
    assert n > ph.rows_needed(2, 1, (0, 1000), step=1, spread=1, neighbours=neighbours)
    sliver = np.array([[0, 0], [999, 998], [1000, 999]])
    for corners in (sliver, sliver[:2], sliver[[0, 0, 0, 1, 2]]):
        rows = corners[np.arange(n) % len(corners)]
        assert successes(rows, 1, (0, 1000), 10, step=1, neighbours=neighbours) == 10


@pytest.mark.parametrize("spread", [None, 3])
def test_epsilon_needed_inverts_rows_needed(spread):
    options = {"bounds": {"x": (0, 100), "y": (-5, 50)}, "step": {"x": 0.1}, "spread": spread}
    epsilon = ph.epsilon_needed(2, 5000, **options)
    assert (
        ph.rows_needed(2, epsilon, **options) <= 5000 < ph.rows_needed(2, epsilon * 0.98, **options)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ph.rows_needed(2, 1e-9, (0, 1)), "no number of rows"),
        (lambda: ph.rows_needed(5, 1, (0, 1), method="auto"), 'use method="adaptive"'),
        (lambda: ph.rows_needed(7, 1, (0, 1)), "at most 6 columns"),
        (lambda: ph.rows_needed(0, 1, (0, 1)), "dimension must be at least 1"),
        (lambda: ph.rows_needed(2, 1, (0, 1), spread=[1, -1]), "spread of column 1"),
        (lambda: ph.rows_needed(2, 1, (0, 1), spread=[1]), "spread has 1 entries"),
        (lambda: ph.rows_needed(2, 1, (0, 1), failure=0), "failure"),
        (lambda: ph.epsilon_needed(3, 2, (0, 1)), "no epsilon is enough"),
    ],
)
def test_impossible_questions_say_why(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("method", "d"), [("exact", 2), ("cooling", 2), ("auto", 10), ("directions", 3)]
)
def test_other_methods_are_planned_without_a_warning(method, d):
    assert 10 < ph.rows_needed(d, 8, (0, 1000), step=1, spread=100, method=method) < 10**5


def test_a_depth_bound_takes_its_fifth_before_the_rows_are_counted():
    plain, bounded = {"spread": 100, "step": 1}, {"spread": 100, "step": 1, "depth_confidence": 0.9}
    rows = ph.rows_needed(2, 1, (0, 1000), **bounded)
    assert (
        rows
        == ph.rows_needed(2, 0.8, (0, 1000), **plain)
        > ph.rows_needed(2, 1, (0, 1000), **plain)
    )
    least = ph.epsilon_needed(2, 500, (0, 1000), **plain)
    assert ph.epsilon_needed(2, 500, (0, 1000), **bounded) == pytest.approx(least / 0.8, rel=0.01)
