import itertools
import math
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._methods.flats import coordinates
from privhull_rs._methods.paper import cooling
from privhull_rs._methods.paper.exact import MAX_ROWS, sample_exact
from privhull_rs._native.adaptive import Ballots
from privhull_rs._native.random import Base, Lattice
from privhull_rs._native.regions import all_regions
from privhull_rs._privacy.seeds import make_rng
from tests.support.paper import DELTA, request
from tests.support.requests import filters

FAILURE = Fraction(1, 20)


def cloud(n, d, deviation, side, seed=0):
    rows = np.random.default_rng(seed).normal(side / 2, deviation, size=(n, d))
    return np.clip(np.round(rows), 0, side)


def same_law(first, second, rows):
    """Two-sample tests on refusals, depths and coordinates; equal laws fail under 1 in 10^4."""
    samples = []
    for points in (first, second):
        found = [point for point in points if point is not None]
        depths = np.minimum(geometry.depth(found, rows), 3)
        counts = [len(points) - len(found), *np.bincount(depths, minlength=4)]
        samples.append((counts, np.array(found, dtype=float)))
    (counts, xs), (other_counts, ys) = samples
    chances = [stats.ks_2samp(x, y, method="asymp").pvalue for x, y in zip(xs.T, ys.T, strict=True)]
    return min(stats.chi2_contingency([counts, other_counts]).pvalue, *chances) > 2e-5


@pytest.mark.parametrize(("d", "n", "base"), [(2, 12, Fraction(3)), (3, 13, Fraction(6))])
def test_the_three_base_cases_draw_from_one_law(d, n, base):
    rows, sides, weight, rng = cloud(n, d, 3, 12), [12] * d, Fraction(1), make_rng(d)
    estimates = cooling.estimate_regions(rows, sides, 0.01, rng)

    def cooled(base):
        point = estimates.draw(Base(base), weight, rng)
        return point and tuple(Fraction(x, point[0]) for x in point[1:])

    whole = Ballots(rows, n, rng).section([], range(d))
    envelope = whole.envelope(Lattice(sides), Base(base), Fraction(1), whole.votes)

    def by_rejection():
        while True:
            refused, band = rng.choose([envelope.masses(), Base(base).masses([(1, 1, 0)])])
            if refused or (point := envelope.attempt(band, rng)):
                return None if refused else coordinates(point)

    samples = [
        [sample_exact(rows, sides, base, weight, rng) for _ in range(700)],
        [by_rejection() for _ in range(700)],
        [cooled(base) for _ in range(700)],
    ]
    assert all(same_law(*pair, rows) for pair in itertools.combinations(samples, 2))
    assert not same_law(samples[0], [cooled(base * 3 / 2) for _ in range(700)], rows)


def needle():
    """A tilted cloud 10^13 steps long and two thick."""
    rng = np.random.default_rng(0)
    along = rng.integers(0, 10**13, size=(25, 1))
    return (along + rng.integers(0, 3, size=(25, 3))).astype(float)


@pytest.mark.parametrize(
    "rows", [cloud(150, 1, 100, 1000), cloud(150, 2, 2, 1000), cloud(14, 4, 100, 1000), needle()]
)
def test_estimated_volumes_have_the_standard_error_that_is_asked(rows):
    sides, rng = [10**13 + 2] * rows.shape[1], make_rng(0)
    volumes = (region.volume() for _, _, region in all_regions(rows))
    exact = np.array([math.log(above) - math.log(below) for above, below in volumes])
    runs = [cooling.estimate_regions(rows, sides, 0.01, rng) for _ in range(1 + 60 // len(exact))]
    errors = (np.array([run.log_volumes() for run in runs]) - exact).ravel() / 0.01
    assert abs(errors.mean()) < 0.5 and 0.6 < errors.std() < 1.3 and abs(errors).max() < 4.5
    point = runs[0].draw(Base(Fraction(10**40)), Fraction(1), rng)
    assert geometry.depth([Fraction(x, point[0]) for x in point[1:]], rows) > 0


@pytest.mark.parametrize(("method", "exponent"), [("exact", 1), ("cooling", 3 / 4)])
@pytest.mark.parametrize("spent", [2, 4])
def test_a_median_has_the_law_of_its_epsilon_and_of_no_larger_one(method, exponent, spent):
    call = request(method, [5], spent, membership=False, risk=Fraction(1, 3))
    points = call.draws([1, 2, 3, 4], filters(call.allowance, 400, 5))
    counts = np.bincount([5 if point is None else int(point[0]) for point in points], minlength=6)
    weights = np.r_[np.exp(exponent * np.array([0, 1, 2, 1, 0])) / 5, 2]
    assert (stats.chisquare(counts, 400 * weights / weights.sum()).pvalue > 1e-5) == (spent == 2)


@pytest.mark.parametrize("epsilon", [Fraction(1, 50), Fraction(1), Fraction(40)])
def test_cooling_keeps_within_its_epsilon_and_delta(epsilon):
    base, log_error = cooling.split_epsilon(epsilon)
    loss = 2 * math.log(base) + 4 * log_error
    assert loss <= epsilon * (1 + 1e-12)
    delta = cooling.LEAST_DELTA
    standard_errors = float(log_error) / cooling.deviation_needed(epsilon, delta, 500)
    # Two phases of 60 chains are the fewest that estimate a standard error.
    volumes = 500 * 2 * stats.t(118).sf(standard_errors)
    allowed = delta / (1 + math.exp(loss))
    assert volumes <= allowed / 4 and allowed / 2 >= 2 * 2**-41 + 2**-47


def test_cooling_estimates_as_finely_as_its_budget_needs(monkeypatch):
    asked, honest = [], cooling.Estimates
    monkeypatch.setattr(
        cooling, "Estimates", lambda *given: asked.append(given[2]) or honest(*given)
    )
    request("cooling", [9], 1, membership=False).draw(cloud(6, 1, 2, 9), make_rng(0))
    assert asked == [cooling.deviation_needed(Fraction(1), DELTA, 6)]


def test_cooling_runs_under_the_recursion():
    s, t = cloud(200, 2, 50, 300).T
    rows = np.column_stack([s, t, s + t])
    call = request("cooling", [1000] * 3, 12)
    (privacy,) = filters(call.allowance, 1)
    (point,) = call.draws(rows, [privacy])
    assert privacy.used_delta and "choice of a flat" in dict(privacy.spending)
    assert geometry.depth(point, rows) > 50


def test_only_cooling_warns_and_it_names_the_caller():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ph.median([4] * 60 + [6] * 60, 4, (0, 9), step=1, method="exact", seed=0)
        ph.median([4] * 60 + [6] * 60, 4, (0, 9), step=1, method="cooling", delta=1e-6, seed=0)
    assert [(w.category, w.filename) for w in caught] == [(ph.MixingWarning, __file__)]
    assert "measured, not proved" in str(caught[0].message)


@pytest.mark.parametrize(
    ("call", "n", "message"),
    [
        (request("exact", [9] * 3, 1), MAX_ROWS[3] + 1, f"at most {MAX_ROWS[3]:,} rows of 3"),
        (request("cooling", [9] * 3, 1), 10**6, "at most 400 rows of 3 columns"),
        (request("cooling", [9] * 3, Fraction(1, 10)), 200, "at most 30 rows .* epsilon=0.1"),
        (request("exact", [9] * 5, 1), 10, "at most 4 columns"),
        (
            request("exact", [9], 1, neighbours="add_remove"),
            None,
            'neighbours="replace" only',
        ),
        (request("cooling", [9], 1, delta=Fraction(0)), 10, "needs delta"),
    ],
)
def test_a_request_beyond_the_method_is_refused_from_public_values(call, n, message):
    with pytest.raises(ValueError, match=message + '.*method="auto"'):
        call.check(n)


def successes(call, tables):
    points = [call.draw(rows, make_rng(seed)) for seed, rows in enumerate(tables)]
    return sum(
        p is not None and geometry.depth(p, r) > 0 for p, r in zip(points, tables, strict=True)
    )


@pytest.mark.parametrize(("d", "epsilon"), [(1, 1), (2, 1), (3, 4)])
def test_the_estimate_of_rows_is_about_right(d, epsilon):
    call = request("exact", [1000] * d, epsilon)
    n = call.rows_needed(FAILURE, [100.0] * d)
    enough, too_few = (
        [cloud(m, d, 100, 1000, seed) for seed in range(40)] for m in (n, n * 2 // 3)
    )
    assert successes(call, enough) >= 34 > successes(call, too_few)


def test_the_proved_rows_are_enough_on_hard_inputs():
    call = request("exact", [10, 10], 8)
    n = call.rows_needed(FAILURE, None)
    tables = []
    # Three corners of a thin triangle, with shares on both sides of each threshold.
    for first, second in itertools.product(
        [0.34, 0.5, 0.62, 0.63, 0.75], [0.12, 0.125, 0.13, 0.25]
    ):
        counts = [int(first * n), int(second * n)]
        tables.append(np.repeat([[0.0, 0], [10, 9], [9, 8]], [*counts, n - sum(counts)], axis=0))
    assert successes(call, tables) == len(tables)


def test_rows_beyond_the_limit_are_an_error():
    with pytest.raises(ValueError, match=r"would need [\d,]+ rows, and takes at most"):
        request("exact", [1000] * 3, 1).rows_needed(FAILURE, None)
    with pytest.raises(ValueError, match="would need far more rows"):
        request("exact", [9], Fraction(1, 10**300)).rows_needed(FAILURE, [2.0])


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.filterwarnings("ignore::privhull_rs.MixingWarning")
@pytest.mark.filterwarnings("ignore::privhull_rs.AccuracyWarning")
@pytest.mark.parametrize("method", ["exact", "cooling"])
def test_no_table_makes_a_public_call_raise(method):
    rng, found = np.random.default_rng(0), 0
    values = [0, 1, 2, 10**13 - 1, 10**13, 5 * 10**12, np.inf, np.nan]
    for seed in range(150):
        rows = rng.choice(values[: rng.integers(1, 9)], size=(rng.integers(14), 1 + seed % 4))
        call = ph.median if seed % 3 == 0 else ph.interior_point
        epsilon = [2, 40, 1e6][rng.integers(3)]
        release = call(rows, epsilon, (0, 10**13), method=method, delta=1e-6, risk=0.3, seed=seed)
        assert (release.method, release.delta) == (method, 1e-6 * (method == "cooling"))
        found += release.found
    assert 30 < found < 150
