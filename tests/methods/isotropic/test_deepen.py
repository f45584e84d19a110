"""The search's draw, against its law in closed form, and its effect on short tables."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import chisquare

import privhull_rs as ph
from privhull_rs._methods.isotropic import deepen
from privhull_rs._privacy import Allowance, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng


@pytest.mark.parametrize("neighbours", list(Neighbours))
def test_a_candidate_comes_by_its_prior_and_its_depth(neighbours):
    rng, epsilon, bits = np.random.default_rng(0), Fraction(1, 2), make_rng(0)
    rows, points, normals = (rng.integers(-3, 4, (n, 3)).astype(float) for n in (30, 12, 6))
    points //= 2
    blocks = [(own, np.sort((own @ rows.T).astype("f4"))) for own in (normals[:2], normals[2:])]
    heights = (rows - points[:, None]) @ np.vstack([normals, -normals]).T
    scores = (heights >= 0).sum(axis=1).min(axis=1) + 2 * (np.arange(12) == 0)
    weights = np.exp(scores * float(epsilon) / neighbours.sensitivity) * [4, *[1] * 11]
    assert np.ptp(scores) > 4

    allowance = Allowance(Pure(epsilon), Fraction(0), neighbours, Fraction(1))
    drawn = [
        deepen.draw(points, (3, 2), blocks, PrivacyFilter(allowance, bits)) for _ in range(6000)
    ]
    counts = np.bincount(drawn, minlength=12)
    assert chisquare(counts, 6000 * weights / weights.sum()).pvalue > 1e-4


def test_a_table_with_no_row_in_play_gives_a_candidate():
    allowance = Allowance(Pure(Fraction(1)), Fraction(0), Neighbours.REPLACE, Fraction(1))
    blocks = [(np.eye(2), np.empty((2, 0), "f4")), (np.empty((0, 2)), np.empty((0, 0), "f4"))]
    assert deepen.draw(np.eye(2), (0, 5), blocks, PrivacyFilter(allowance, make_rng(0))) in (0, 1)


@pytest.mark.parametrize("rows", [1800, 3200])
@pytest.mark.parametrize("pairs", [False, True])
def test_a_tight_cluster_moves_a_short_table_s_point_less_than_its_mean(rows, pairs):
    places = np.arange(10)
    linked = places[:, None] // 2 == places // 2 if pairs else 1
    factor = np.linalg.cholesky(0.1 * np.eye(10) + 0.9 * linked)
    moves = []
    for seed in range(7):
        cells = np.random.default_rng(seed).normal(size=(rows, 10))
        cells[: rows // 10] = 10 * np.linalg.svd(factor)[2][-1]
        point = ph.interior_point(np.pi + cells @ factor.T, 1, seed=seed).point
        moves.append(np.linalg.norm(np.linalg.solve(factor, point - np.pi)))
    # The mean moves one deviation.
    assert np.median(moves) < 0.8
