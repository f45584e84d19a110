import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import spatial, stats

from privhull_rs import geometry
from tests.support.polytopes import cross_polytope, cube, simplex, skewed

SQUARE = cube(2)[0]


def hits(A, b, volume, error=0.1, runs=10):
    ratios = [geometry.volume(A, b, error=error, seed=seed) / volume for seed in range(runs)]
    return sum(abs(ratio - 1) <= error for ratio in ratios)


@pytest.mark.parametrize("skew", [False, True])
@pytest.mark.parametrize(
    ("shape", "d"),
    [(cube, d) for d in (1, 2, 5, 20, 40)]
    + [(simplex, d) for d in (2, 10, 20, 30, 40)]
    + [(cross_polytope, d) for d in (3, 10)],
)
def test_volumes_are_within_the_error_nine_times_in_ten(shape, d, skew):
    assert hits(*(skewed(shape(d)) if skew else shape(d))) >= 9


def test_a_small_error_is_met_against_qhull():
    hull = spatial.ConvexHull(np.random.default_rng(0).exponential(size=(40, 4)))
    assert hits(hull.equations[:, :-1], -hull.equations[:, -1], hull.volume, error=0.01) >= 9


def test_a_box_with_sides_over_sixteen_decades_and_huge_coefficients():
    sides = np.geomspace(1e-8, 1e8, 10)
    A, b = cube(10)[0] * 1e17, np.r_[sides, np.zeros(10)] * 1e17
    assert hits(A, b, sides.prod()) >= 9


def test_numbers_are_taken_exactly():
    # No float lies strictly between these bounds.
    far, thin = 10**30, Fraction(1, 10**40)
    A = [[1, 1], [-1, -1], [1, -1], [-1, 1]]
    assert hits(A, [far + thin, -far, far + 2, -far], float(thin)) >= 9
    assert hits(np.array([[1], [-1]]), np.array([2**62 + 3, -(2**62)]), 3) >= 9


def test_redundant_repeated_and_switched_off_inequalities_change_nothing():
    A, b, volume = simplex(4)
    A = np.vstack(
        [
            A,
            np.tile(A[0], (3000, 1)) * (np.arange(3000)[:, None] // 10),
            np.zeros(4),
            np.ones((2, 4)),
        ]
    )
    assert hits(A, np.r_[b, np.zeros(3000), 0, 1e300, np.inf], volume) >= 9


@pytest.mark.parametrize(
    ("A", "b", "word"),
    [
        (np.random.default_rng(0).normal(size=(5, 14)), np.ones(5), "unbounded"),
        (np.empty((0, 3)), [], "unbounded"),
        (SQUARE, [1, 1, 1, np.inf], "unbounded"),
        ([[1, 1], [-1, -1], [2, 2]], [1, 1, 5], "unbounded"),
        ([[-1, 0], [0, 1], [0, -1], [-1, 1]], [0, 1, 1, 3], "unbounded"),
        (SQUARE, [1, 1, -1, 1], "flat"),
        ([[1, 1], [-1, 0], [0, -1]], [0, 0, 0], "flat"),
        (SQUARE, [1, 1, np.nextafter(-1, -2), 1], "empty"),
        ([*SQUARE, [0, 0]], [1, 1, 1, 1, -1], "empty"),
        (skewed(simplex(12))[0], skewed(simplex(12))[1] - 1, "empty"),
    ],
)
def test_a_polytope_without_volume_is_named(A, b, word):
    with pytest.raises(ValueError, match=f"is {word}"):
        geometry.volume(A, b)
    with pytest.raises(ValueError, match=f"is {word}"):
        geometry.sample(A, b, 1)


@pytest.mark.parametrize(
    ("A", "b", "options", "message"),
    [
        (SQUARE, np.ones(3), {}, r"b must have the shape \(4,\)"),
        (SQUARE, [1, 1, 1, np.nan], {}, "b holds NaN"),
        (SQUARE * np.nan, np.ones(4), {}, "A holds"),
        (SQUARE, np.ones(4), {"error": 0}, "error must be"),
        (SQUARE, np.ones(4), {"error": 1e-9}, "error must be at least"),
        (SQUARE, np.full(4, 1e-200), {}, r"about 10\^-399"),
        (SQUARE, np.full(4, 1e200), {}, r"about 10\^400"),
    ],
)
def test_bad_arguments_are_named(A, b, options, message):
    with pytest.raises(ValueError, match=message):
        geometry.volume(A, b, **options)


def test_samples_are_uniform_and_uncorrelated():
    A, b, _ = skewed(simplex(10))
    slacks = b - geometry.sample(A, b, 4000, seed=0) @ A.T
    assert slacks.min() > -1e-8
    # The slacks of a uniform point of a simplex are Dirichlet, so each is Beta(1, d).
    for slack in slacks.T:
        assert stats.kstest(slack, stats.beta(1, 10).cdf).pvalue > 1e-4
        assert abs(np.corrcoef(slack[1:], slack[:-1])[0, 1]) < 5 / math.sqrt(4000)


def test_sample_counts_and_seeds():
    A, b, _ = cube(3)
    assert geometry.sample(A, b, 0).shape == (0, 3)
    assert (geometry.sample(A, b, 300, seed=1) == geometry.sample(A, b, 300, seed=1)).all()
    assert (geometry.sample(A, b, 2) != geometry.sample(A, b, 2)).all()
    with pytest.raises(ValueError, match="m must be"):
        geometry.sample(A, b, -1)
    with pytest.raises(TypeError, match="m must be"):
        geometry.sample(A, b, 2.5)
