"""Each row's vector: its own, short, and close to its exact direction."""

import math
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest

from privhull_rs._methods.isotropic.frame import Chart, Frame
from privhull_rs._methods.isotropic.passes import Sums, Window, sums_of
from privhull_rs._native.moments import DRIFT, UNIT

WIDE = Window(1, 1e-9, math.inf)


def frame_with(whitening, centre):
    d = len(centre)
    return Frame(Chart.of_columns(d), np.array(centre, float), np.eye(d), np.array(whitening))


@pytest.mark.parametrize("d", [1, 3, 21])
def test_sums_are_those_of_the_single_rows_in_any_order(d):
    rng = np.random.default_rng(d)
    rows = rng.integers(0, 1000, (2100, d)).astype(float)
    rows[rng.random(rows.shape) < 0.01] = np.nan
    frame = frame_with(rng.normal(size=(d, d)) / (300 * d), rng.uniform(400, 600, d))
    window = Window(1, 0.3, 0.6)
    singles = [sums_of(row[None], frame, window, True) for row in rows]
    whole = sums_of(rows, frame, window, True)
    assert (
        whole == reduce(Sums.plus, singles) == sums_of(rng.permutation(rows), frame, window, True)
    )
    vectors = np.array([single.first for single in singles], object)
    assert 0.99 * UNIT**2 < (vectors**2).sum(axis=1).max() <= UNIT**2
    assert (whole.moment == vectors.T @ vectors).all()
    is_complete = ~np.isnan(rows).any(axis=1)
    assert whole.rows == is_complete.sum()
    assert (frame.native().vectors(rows, 0.3, 0.6) == vectors[is_complete].ravel()).all()


@pytest.mark.parametrize("size", [1e-320, 1e-160, 1e-20, 1, 1e150, 1e308])
def test_no_matrix_makes_a_long_vector(size):
    frame = frame_with([[size, -size], [0, size]], [0.5, 2.0**52])
    for row in ([0, 0], [2.0**53, 2.0**53], [1, 2.0**52], [np.inf, 0]):
        for core in (1e-100, 1, 1e300):
            sums = sums_of(np.array([row], float), frame, Window(1, core, math.inf), False)
            assert sum(x * x for x in sums.first) <= UNIT**2 and 0 <= sums.weight <= UNIT


def test_a_vector_is_near_its_exact_direction_or_zero():
    rng, kept = np.random.default_rng(0), 0
    for _ in range(400):
        # The first entry cancels, by up to all of a float's digits.
        slope, size = rng.uniform(0.3, 0.9), 2.0 ** rng.uniform(20, 52)
        matrix, centre = [[size, -size * slope], [0, 1.0]], rng.random(2)
        second = int(rng.integers(2**52, 2**53))
        row = [round(second * slope), second]
        u = sums_of(np.array([row], float), frame_with(matrix, centre), WIDE, False).first
        offset = [x - Fraction(y) for x, y in zip(row, centre, strict=True)]
        exact = [sum(Fraction(a) * x for a, x in zip(line, offset, strict=True)) for line in matrix]
        cross, dot = u[0] * exact[1] - u[1] * exact[0], u[0] * exact[0] + u[1] * exact[1]
        assert dot >= 0 and cross**2 <= (DRIFT + 2) ** 2 * sum(x * x for x in exact)
        kept += any(u)
    assert 50 < kept < 350


def test_a_chart_reads_the_free_columns_of_complete_rows_on_its_flat():
    big = 2**53
    chart = Chart((big - 9, 2, 7, 0), free=(1, 0), pinned=(2,))
    rows = np.array([[big - 1, 1, 7, 5], [big, 2, 8, 5], [big, 2, 7, np.nan]])
    assert chart.coordinates(chart.on_flat(rows)).tolist() == [[-1, 8]]
    frame = Frame.shaped(chart, np.array([-0.5, 8]), np.eye(2))
    assert frame.point() == (big - 1, Fraction(3, 2), 7, 0)
    assert frame.native().lengths(rows).tolist() == [0.5]


def test_the_weights_give_a_weighted_mean():
    rows = np.array([[1.0], [-4], [15], [1e20], [-np.inf]])
    sums = sums_of(rows, frame_with([[1.0]], [0]), Window(1, 2, 10), False)
    weights = [1, 2 / 4, 2 / 15 * 0.5]
    assert sums.rows == 5 and sums.weight / UNIT == pytest.approx(sum(weights), abs=1e-5)
    assert 2 * sums.first[0] / UNIT == pytest.approx(weights @ rows[:3, 0], abs=1e-4)


def test_a_singular_matrix_is_refused():
    with pytest.raises(ValueError, match="invertible"):
        frame_with([[1, 1], [1, 0]], [0, 0]).native()
