"""`geometry.depth_bounds`, against exact depth and closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import privhull_rs as ph
from privhull_rs.geometry import depth, depth_bounds


def test_the_bounds_hold_exact_depth():
    rng, found = np.random.default_rng(0), []
    for case in range(100):
        n, d, side = rng.integers(1, 50), rng.integers(1, 5), rng.choice([1, 3, 1000])
        rows = rng.integers(0, side + 1, (n, d)).astype(float)
        if case % 3 == 0:
            rows[:, -1] = rows[:, :-1].sum(axis=1)
        scales = 2.0 ** rng.choice([0, -1070, -40, 900], d, p=[0.7, 0.1, 0.1, 0.1])
        exact = np.vectorize(Fraction, [object])(rows)
        beyond = exact[0] + (exact[0] - exact[-1]) / 10**20
        points = np.array([exact.mean(axis=0), exact[0], exact[:3].mean(axis=0), beyond])
        truth, factors = depth(points, rows), np.array([*map(Fraction, scales)])
        table = rows * scales if case % 5 else exact * factors
        lower, upper = depth_bounds(points * factors, table).T
        assert (lower <= truth).all() and (truth <= upper).all()
        found += [(lower[0], truth[0], upper[0])] * int(d > 2 and n > 20)
    lower, truth, upper = np.transpose(found)
    assert np.mean(lower > 0) > 0.8 and np.median(upper - truth) <= 2


@pytest.mark.parametrize("distance", [0, 1])
def test_gaussian_rows_in_many_columns_get_about_their_closed_form(distance):
    rng = np.random.default_rng(1)
    factor = rng.normal(size=(15, 15)) * np.geomspace(1, 1e-5, 15)
    lower, upper = depth_bounds(distance * factor[:, 3], rng.normal(size=(6000, 15)) @ factor.T)
    share = stats.norm.sf(distance)
    assert share - 0.07 < upper / 6000 < share and lower / 6000 > share / 25


def test_flats_ties_and_releases_get_a_lower_bound():
    rng = np.random.default_rng(2)
    parts = rng.poisson(30, (6000, 7))
    rows = np.column_stack([parts, parts.sum(axis=1), rng.random(6000) < 0.02]) / 10
    release = ph.median(rows, 4, (0, 100), step=0.1, seed=0)
    lower, upper = depth_bounds(release, rows, step=release.step)
    assert 6000 / 20 < lower < 0.4 * 6000 < upper
    off = [x + Fraction(j == 0, 1000) for j, x in enumerate(release.exact)]
    assert depth_bounds(off, rows, step=0.1) == (0, 0)


def test_empty_and_bad_inputs():
    assert depth_bounds([0] * 5, np.empty((0, 5))) == (0, 0)
    assert depth_bounds(np.empty((0, 5)), np.ones((3, 5))).shape == (0, 2)
    assert depth_bounds(np.ones((1, 5)), np.ones((3, 5))).tolist() == [[3, 3]]
    with pytest.raises(ValueError, match="NaN"):
        depth_bounds([0] * 3, np.full((2, 3), np.nan))
    with pytest.raises(ValueError, match="must have the shape"):
        depth_bounds(np.ones((2, 4)), np.ones((3, 5)))
