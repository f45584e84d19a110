"""The exact samplers of noise for vectors and matrices, against closed forms."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats

from privhull_rs._native.noise import (
    discrete_gaussian,
    rounded_cubic,
    rounded_radial,
    rounded_wisharts,
)
from privhull_rs._privacy import Concentrated, Pure
from privhull_rs._privacy.noise import for_all_counts, for_moment
from privhull_rs._privacy.seeds import make_rng

LEVEL = 1e-5


def fit(counts, weights):
    counts, weights = np.ravel(counts), np.ravel(weights)
    return stats.chisquare(counts, weights / weights.sum() * counts.sum()).pvalue


@pytest.mark.parametrize("variance", ["1/3", "1", "17/2"])
def test_the_discrete_gaussian_has_its_law(variance):
    variance = Fraction(variance)
    reach = int(3 * variance**0.5) + 1
    drawn = np.clip(discrete_gaussian(variance, 40_000, make_rng(0)), -reach, reach)

    def law(variance):
        values = np.arange(-60, 61)
        places = np.clip(values, -reach, reach) + reach
        return np.bincount(places, np.exp(-(values**2) / (2 * float(variance))))

    counts = np.bincount(drawn + reach)
    assert fit(counts, law(variance)) > LEVEL > fit(counts, law(0.9 * variance))


@pytest.mark.parametrize(
    ("sampler", "norm"),
    [
        (rounded_radial, lambda x, y: np.sqrt(2 * x * x + 2 * y * y)),
        (rounded_cubic, lambda x, y: 2 * max(abs(x), abs(y))),
    ],
)
def test_noise_in_the_plane_is_the_rounding_of_its_density(sampler, norm):
    rng, edges = make_rng(1), [-12, -1.5, -0.5, 0.5, 1.5, 12]
    drawn = np.clip([sampler(Fraction(1, 2), 2, rng) for _ in range(20_000)], -2, 2)
    counts = np.histogram2d(*drawn.T, [edges, edges])[0]

    def law(scale):
        def mass(i, j):
            def density(y, x):
                return np.exp(-norm(x, y) / scale)

            return integrate.dblquad(density, *edges[i : i + 2], *edges[j : j + 2], epsabs=1e-5)[0]

        return [[mass(i, j) for j in range(5)] for i in range(5)]

    assert fit(counts, law(1)) > LEVEL > fit(counts, law(0.95))


@pytest.mark.parametrize("entries", [1, 12])
def test_the_length_of_radial_noise_is_a_gamma_variable(entries):
    rng, scale = make_rng(2), 2**70
    drawn = [rounded_radial(Fraction(scale**2), entries, rng) for _ in range(4000)]
    vectors = np.array(drawn, float) / float(scale)
    lengths = np.linalg.norm(vectors, axis=1)
    assert stats.kstest(lengths, stats.gamma(entries).cdf).pvalue > LEVEL
    assert stats.kstest(lengths, stats.gamma(entries, scale=0.8).cdf).pvalue < LEVEL
    assert stats.binomtest(int((vectors[:, 0] > 0).sum()), 4000).pvalue > LEVEL
    # Floats in the sampler would leave the last digits at 0.
    assert fit(np.bincount([vector[0] % 8 for vector in drawn]), np.ones(8)) > LEVEL


@pytest.mark.parametrize("cost", [Pure(Fraction(1, 20)), Concentrated(Fraction(1, 200))])
def test_the_noise_of_many_counts_is_as_great_as_planned(cost):
    rng = make_rng(6)
    drawn = np.array([for_all_counts(cost, 12, rng) for _ in range(1500)])
    assert drawn.std() == pytest.approx(cost.counts_deviation(1, 12), rel=0.03)
    if isinstance(cost, Pure):
        assert stats.kstest(np.abs(drawn).max(axis=1), stats.gamma(12, 0, 20).cdf).pvalue > LEVEL


def test_wisharts_of_one_entry_are_the_rounding_of_laplace_noise():
    rng, edges = make_rng(3), [-np.inf, *np.arange(-3.5, 4), np.inf]
    drawn = [rounded_wisharts(Fraction(4, 3), 1, rng)[0] for _ in range(20_000)]
    counts = np.histogram(drawn, edges)[0]
    true, weaker = (np.diff(stats.laplace(scale=4 / 3 * k).cdf(edges)) for k in (1, 0.93))
    assert fit(counts, true) > LEVEL > fit(counts, weaker)


@pytest.mark.parametrize(("size", "scale"), [(2, 2**10), (5, 2**120)])
def test_wisharts_have_the_eigenvalues_and_entries_of_scipys(size, scale):
    rng, seed = make_rng(4), np.random.default_rng(4)
    drawn = [rounded_wisharts(Fraction(scale), size, rng) for _ in range(3000)]
    ours = np.array(drawn, float).reshape(-1, size, size) / float(scale)
    law = stats.wishart(size + 1, np.eye(size) / 2)
    theirs = law.rvs(20_000, seed) - law.rvs(20_000, seed)
    assert np.array_equal(ours, ours.transpose(0, 2, 1))

    def measures(matrices):
        sizes = np.linalg.eigvalsh(matrices)
        return np.abs(sizes).sum(axis=1), sizes[:, 0], matrices[:, 0, -1], matrices[:, 1, 1]

    for own, other in zip(measures(ours), measures(theirs), strict=True):
        assert stats.ks_2samp(own, other).pvalue > LEVEL
    assert stats.ks_2samp(measures(ours)[0], 0.9 * measures(theirs)[0]).pvalue < LEVEL
    assert fit(np.bincount([matrix[1] % 8 for matrix in drawn]), np.ones(8)) > LEVEL


@pytest.mark.parametrize("cost", [Pure(Fraction(1, 2)), Concentrated(Fraction(1, 8))])
@pytest.mark.parametrize("rows", [1, 2])
def test_a_moments_noise_is_as_great_as_planned(cost, rows):
    rng, size, planned = make_rng(5), 30, cost.moment_noise(1, rows, 30)
    drawn = np.array([for_moment(cost, rows, 1000, size, rng) for _ in range(12)], float) / 1000
    # Along any direction, the variance is twice that of an entry off the diagonal.
    deviation = np.sqrt(np.square(drawn).mean() * 2 * size / (size + 1))
    assert deviation == pytest.approx(planned.deviation, rel=0.04)
    assert np.linalg.norm(drawn, 2, (1, 2)).mean() == pytest.approx(planned.norm, rel=0.12)


@pytest.mark.parametrize(
    "sampler", [discrete_gaussian, rounded_cubic, rounded_radial, rounded_wisharts]
)
def test_no_noise_is_an_error(sampler):
    with pytest.raises(ValueError, match="must be positive"):
        sampler(Fraction(0), 1, make_rng(0))
