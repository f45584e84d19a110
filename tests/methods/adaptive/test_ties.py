"""On tied rows the median is the median, and on others no round value is favoured."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._domain import policy
from privhull_rs._domain.domain import Ruler
from privhull_rs._methods.adaptive import mechanism
from privhull_rs._methods.adaptive.prior import MeshedBox
from privhull_rs._native.adaptive import Ballots
from privhull_rs._privacy.seeds import make_rng
from privhull_rs.geometry import depth
from tests.support import brute_force
from tests.support.enumerated_law import fit

BOUNDS = (-1e4, 1e4)
BELL = [0.1, 0.2, 0.4, 0.2, 0.1]


def ratings(rng, *shape, shares=None):
    return rng.choice(5, shape, p=shares) + 1.0


def releases(make, runs, bounds=BOUNDS, **options):
    for seed in range(runs):
        rows = make(np.random.default_rng(seed))
        yield rows, ph.median(rows, 1, bounds, seed=seed, **options)


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize(
    ("make", "median", "bounds"),
    [
        (lambda g: np.repeat([0, 10, 1000], [4000, 2000, 4000]), 10, BOUNDS),
        (lambda g: ratings(g, 300), 3, BOUNDS),
        (lambda g: ratings(g, 400) / 100 - 7, Fraction("-6.97"), (-12.345, 678.9)),
        (lambda g: ratings(g, 600) / 2, Fraction(3, 2), BOUNDS),
        (lambda g: g.normal(size=1000) * (g.random(1000) < 0.75), 0, BOUNDS),
    ],
)
def test_one_column_gives_its_tie_exactly(make, median, bounds, neighbours):
    found = releases(make, 20, bounds, neighbours=neighbours)
    assert sum(release.exact == (median,) for _, release in found) >= 19


def partly_on_a_line(rng):
    line, rest = rng.integers(-99, 100, (900, 1)) * [2, 3], rng.integers(-300, 301, (2100, 2))
    return np.r_[line, rest]


def with_total(parts):
    return np.column_stack([parts, parts.sum(axis=1)]).round(2)


@pytest.mark.parametrize(
    ("make", "centre"),
    [
        (lambda g: ratings(g, 2000, 3), [3, 3, 3]),
        (lambda g: np.c_[g.normal(size=20_000), ratings(g, 20_000, shares=BELL)], [0, 3]),
        (lambda g: with_total(g.normal(size=(3000, 2))), [0, 0, 0]),
        # The diagonals of a square cross at no row.
        (lambda g: g.integers(0, 2, (1000, 2)), [0.5, 0.5]),
        (partly_on_a_line, [0, 0]),
    ],
)
def test_a_point_on_a_heavy_flat_has_its_true_depth(make, centre):
    for rows, release in releases(make, 3):
        depths = [depth(point, rows, step=release.step) for point in (release.exact, centre)]
        assert depths[0] >= 0.97 * depths[1]


@pytest.mark.parametrize("shares", [None, [0.05, 0.15, 0.25, 0.35, 0.2]])
def test_a_table_too_long_for_exact_depth_still_gets_its_tie(shares):
    rows = ratings(np.random.default_rng(0), 60_000, 4, shares=shares)
    found = [ph.median(rows, 1, BOUNDS, method=method, seed=0) for method in ("auto", "adaptive")]
    assert depth(found[0].exact, rows) >= 0.97 * depth(found[1].exact, rows)


@pytest.mark.parametrize("dtype", [bool, float])
def test_one_hot_columns_give_a_point(dtype):
    for rows, release in releases(lambda g: np.eye(5, dtype=dtype)[g.integers(0, 5, 1000)], 3):
        assert sum(release.exact) == 1 and depth(release.exact, rows * 1) >= 160


def test_equal_round_rows_need_few_rows_without_a_step():
    assert all(release.exact == (3, 4) for _, release in releases(lambda g: [[3, 4]] * 115, 10))


@pytest.mark.parametrize("flag", [False, True])
def test_a_round_value_does_not_pull_rows_that_are_not_round(flag):
    def make(g):
        return np.c_[g.normal(3e-4, 1e-3, 400), g.random(400) < 0.2 if flag else g.normal(size=400)]

    errors = [release.point[0] - 3e-4 for _, release in releases(make, 20)]
    assert abs(np.mean(errors)) < 6e-5 and np.abs(errors).max() < 2.9e-4


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("copies", [1, 7])
def test_columns_of_every_precision_open_few_meshes(copies, monkeypatch):
    monkeypatch.setattr(policy, "EMPTY_ODDS", 1)
    opened, real = [], mechanism.MeshedBox.meshes
    monkeypatch.setattr(
        mechanism.MeshedBox, "meshes", lambda *a: opened.extend(real(*a)) or real(*a)
    )
    terms = {"step": 1e-13, "risk": 0.5, "seed": 0}
    ph.median(np.tile(10.0 ** -np.arange(4)[:, None], (copies, 6)), 1, (0, 2), **terms)
    assert 3 <= len(opened) < 100


@pytest.mark.parametrize("share", [0.015, 0.03])
def test_one_repeated_row_among_distinct_ones_needs_few_full_searches(share, monkeypatch):
    opened, real = [], mechanism._Opened
    monkeypatch.setattr(mechanism, "_Opened", lambda *a: opened.append(real(*a)) or opened[-1])

    def make(rng):
        return np.where(rng.random((40_000, 1)) < share, 0.1, rng.normal(size=(40_000, 3)))

    for rows, release in releases(make, 4):
        assert depth(release.point, rows) > 0.49 * (1 - share) * len(rows)
    # Each call needs one. A heuristic that overlooks the repeated row makes it about seven.
    assert 4 <= sum(flat.envelope.work()[3] for flat in opened) <= 12


@pytest.mark.parametrize(
    ("near", "centre", "spread"),
    [((-250, 250), [700, 700], 1), ((0, 1), [0, 250, 250], 30), ((0, 1), [0, 700, 1e5, 1e5], 30)],
)
def test_a_wrong_guess_costs_few_draws(near, centre, spread, monkeypatch):
    real = mechanism._Opened.rounds

    def limited(self, others):
        # A mesh that waits on the lattice's boxes, which miss its guess, would draw without end.
        assert self.envelope.work()[0] < 500 << len(centre)
        return real(self, others)

    monkeypatch.setattr(mechanism._Opened, "rounds", limited)
    for seed in range(8):
        rows = np.random.default_rng(seed).normal(centre, spread, (500, len(centre))).round(1)
        release = ph.median(rows, 1, (-1e6, 1e6), near=near, seed=seed)
        assert depth(release.point, rows) > 150


def test_groups_people_and_depth_bounds_get_the_tie():
    rng = np.random.default_rng(0)
    data = {"shop": np.arange(8000) // 4000, "who": np.arange(8000) // 2, "x": ratings(rng, 8000)}
    options = {"privacy_unit": "who", "rows_per_unit": 2, "depth_confidence": 0.9, "seed": 0}
    result = ph.median_by(data, "shop", 1, BOUNDS, groups=[0, 1], **options)
    assert result["x"].tolist() == [3, 3] and min(result["min_share"]) > 0.5


@pytest.mark.parametrize("zeros", [0, 1, 2, 3, 9])
def test_meshes_are_drawn_as_often_as_the_prior_says(zeros):
    box, rng = (
        MeshedBox([(0, 10**10)] * 2, [Ruler(0, zeros), Ruler(0, 1)], Fraction(1)),
        make_rng(0),
    )
    counts = Counter(box.draw(rng) for _ in range(3000))
    law = {mesh: box.prior(mesh) for mesh in counts}
    assert sum(law.values()) == 1 and fit(counts, {m: float(p) for m, p in law.items()}) > 1e-4


def test_zeros_are_counted_as_decimal_text_shows_them():
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 50, (500, 2)) * 10 ** rng.integers(0, 5, (500, 2))
    rulers = [(0, 3), (700, 5)]
    counts = Ballots(rows * 1.0, 500, make_rng(0)).count_zeros(rulers)
    for column, (shift, most), found in zip(rows.T, rulers, counts, strict=True):
        texts = [f"{x + shift:09d}" for x in column]
        zeros = [min(most, len(text) - len(text.rstrip("0"))) for text in texts]
        assert found == np.bincount(zeros, minlength=most + 1).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_large_epsilon_finds_the_deepest_of_all_sixths(seed):
    rows = np.random.default_rng(seed).integers(0, 3, (40, 2)).tolist()
    sixths = product([Fraction(m, 6) for m in range(13)], repeat=2)
    deepest = max(brute_force.depth(point, rows) for point in sixths)
    release = ph.median(rows, 100, BOUNDS, method="adaptive", seed=seed)
    assert brute_force.depth(release.exact, rows) >= deepest
