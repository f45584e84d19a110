"""Relations between columns that only most rows obey."""

from collections import Counter
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._domain import policy
from privhull_rs._inputs.space import Declared, Space
from privhull_rs._methods.isotropic import equations, measure, pick, relations
from privhull_rs._methods.isotropic.sums import Relation
from tests.support.requests import filters, make_allowance


def table(count, d, seed=0):
    """Skewed cents, and a function that gives errors for all but a share of the rows."""
    rng = np.random.default_rng(seed)

    def errors(share):
        return (rng.random(count) > share) * rng.normal(0, 10, count).round(2)

    return rng.gamma(4, 10, (count, d)).round(2), errors


def least_side(rows, point, normal):
    heights = (rows - point) @ normal
    return min(np.mean(heights >= -1e-9), np.mean(heights <= 1e-9))


@pytest.mark.parametrize(("share", "count"), [(0.6, 6000), (0.8, 4000), (0.95, 3000), (1, 2000)])
def test_the_point_is_on_a_total_that_most_rows_obey(share, count):
    rows, errors = table(count, 8)
    rows[:, 7] = rows[:, :3].sum(axis=1) + errors(share)
    release = ph.interior_point(rows, 1, seed=0)
    assert sum(release.exact[:3]) == release.exact[7] and release.shape is None
    assert min(least_side(rows, release.point, axis) for axis in np.eye(8)) > 0.35
    assert geometry.depth_bounds(release, rows, step=release.step)[0] > 0


@pytest.mark.parametrize("options", [{}, {"delta": 1e-6}, {"bounds": (-99, 9999), "step": 0.01}])
def test_two_relations_hold_at_once(options):
    rows, errors = table(7000, 7)
    rows[:, 0] = 2010.5 - rows[:, 4] + errors(0.9)
    rows[:, 5] = 12 * rows[:, 4] + errors(0.85)
    point = ph.interior_point(rows, 1, seed=0, **options).exact
    assert point[0] + point[4] == Fraction("2010.5") and point[5] == 12 * point[4]


@pytest.mark.parametrize("factor", ["0.37", "-8.25", "2.20462"])
@pytest.mark.parametrize("share", [0.85, 1])
def test_the_point_is_on_a_ratio_that_most_rows_obey(factor, share):
    rows, errors = table(8000, 7)
    rows[:, 5] = float(factor) * rows[:, 1] + errors(share)
    point = ph.interior_point(rows, 1, seed=0).exact
    assert point[5] == Fraction(factor) * point[1]


@pytest.mark.parametrize("weights", [(np.pi, 0, 0), (1, 1, 1), (0.37, 1.7, -0.21)])
def test_the_point_is_among_the_rows_that_obey_a_relation_to_the_nearest_unit(weights):
    """A fifth of the rows have more, so a point beyond the others has a depth of a fifth."""
    rows, errors = table(12_000, 7)
    rows[:, 6] = (rows[:, :3] @ weights).round(1) + np.abs(errors(0.8))
    normal = np.array([*weights, 0, 0, 0, -1])
    sides = [least_side(rows, ph.interior_point(rows, 1, seed=s).point, normal) for s in range(3)]
    assert min(sides) > 0.27


@pytest.mark.parametrize("is_total", [False, True])
def test_a_ratio_holds_beside_another_relation_of_the_same_columns(is_total):
    rng = np.random.default_rng(1)
    rows, luck = rng.lognormal(4, 0.5, (15_000, 7)), rng.random((2, 15_000))
    rows[:, 4] = 0.37 * rows[:, 1] * np.where(luck[0] < 0.2, rng.lognormal(0, 0.3, 15_000), 1)
    rows[:, 6] = rows[:, 1] + (rows[:, 4] if is_total else 0.19 * rows[:, 1] * (luck[1] > 0.1))
    points = np.array([ph.interior_point(rows, 1, delta=1e-6, seed=s).point for s in range(4)])
    factors = points[:, [4, 6]] / points[:, [1]]
    is_on = np.isclose(factors, [0.37, 1.37 if is_total else 1.19], rtol=1e-9, atol=0).all(axis=1)
    assert is_on.all()


@pytest.mark.parametrize("is_one_sided", [False, True])
@pytest.mark.parametrize("shape", [(4400, 6), (3000, 8), (10_000, 8)])
def test_the_point_is_on_a_weighted_sum_that_most_rows_obey(shape, is_one_sided):
    """The first shape is just past the rows at which exact depth, which finds it too, gives way."""
    rows, errors = table(*shape)
    misses = errors(0.8)
    rows[:, 2] = rows[:, [0, 3, 5]] @ [0.37, 1.7, -0.21] + (abs(misses) if is_one_sided else misses)
    releases = [ph.interior_point(rows, 1, seed=seed) for seed in range(4)]
    assert {release.method for release in releases} == {"isotropic"}
    points = (release.exact for release in releases)
    assert sum(100 * x[2] == 37 * x[0] + 170 * x[3] - 21 * x[5] for x in points) >= 3


def test_a_capped_ratio_is_solved_for_the_column_that_has_a_short_factor():
    rows, _ = table(9000, 7)
    rows[:, 6] = np.minimum(0.37 * rows[:, 0], 20)
    points = [ph.interior_point(rows, 1, seed=seed).exact for seed in range(3)]
    assert all(100 * point[6] == 37 * point[0] for point in points)


@pytest.mark.parametrize("fits", [380, 420])
def test_a_search_for_planes_with_few_groups_asks_for_no_more_than_is_left(fits, monkeypatch):
    """On many columns the groups are few, so to find a plane costs more than to forecast it."""
    monkeypatch.setattr(policy, "MOST_PLANE_FITS", fits)
    rows, errors = table(20_000, 8)
    rows[:, 1] = 1.37 * rows[:, 0] + errors(0.85)
    assert ph.median(rows, 1, method="isotropic", seed=0)


def test_a_long_median_pays_only_for_the_digits_that_it_has():
    """A prior over all decimals of 17 digits would need about 100 votes."""
    votes, guess = np.full(84, 3_141_592_653_589.0), [(Fraction(-10), Fraction(10))]
    runs = filters(make_allowance(1), 10)
    drawn = [measure.whole_median("", votes, 10**12, guess, own) for own in runs]
    assert drawn.count(votes[0]) >= 9


@pytest.mark.parametrize("sign", [1, -1])
def test_the_point_is_central_among_the_rows_of_the_first_tax_bracket(sign):
    rows, _ = table(12_000, 7)
    rows[:, 0] *= 1000
    rows[:, 1] = sign * (0.1 * rows[:, 0] + 0.15 * np.maximum(rows[:, 0] - 50_000, 0)).round(2)
    incomes, taxes, *_ = np.array([ph.interior_point(rows, 1, seed=s).point for s in range(5)]).T
    first = rows[rows[:, 0] < 50_000, 0]
    assert np.abs(sign * taxes - 0.1 * incomes).max() < 0.01
    assert 0.35 < np.mean(first < np.median(incomes)) < 0.68


def test_a_last_mean_stays_on_the_relation_that_the_search_has_seen():
    rng = np.random.default_rng(1)
    rows = rng.lognormal(4, 0.2, (15_000, 7))
    rows[:, 4] = rows[:, 1] * np.where(rng.random(15_000) < 0.2, rng.lognormal(0, 0.1, 15_000), 1)
    points = [ph.interior_point(rows, 1, delta=1e-6, seed=seed).exact for seed in range(3)]
    assert all(point[4] == point[1] for point in points)


@pytest.mark.parametrize("digits", [2, 17])
def test_a_total_of_very_unequal_parts_is_found_whatever_their_digits(digits):
    rng = np.random.default_rng(1)
    rows = (rng.normal(5, 1, (5000, 8)) * [1e5, 1, 30, 1, 1, 1, 1, 1]).round(digits)
    rows[:, 3] = rows[:, :3].sum(axis=1) * np.where(rng.random(5000) < 0.9, 1, 1.01)
    release = ph.interior_point(rows, 1, seed=0)
    # Long digits obey it only to within their rounding.
    assert abs(sum(release.exact[:3]) - release.exact[3]) <= (digits > 2) * release.step[3]


def test_a_centred_copy_of_a_column_keeps_every_digit_of_the_mean():
    rows = np.random.default_rng(6).gamma(4, 10, (9000, 7)).round(1)
    rows[:, 6] = rows[:, 5] - rows[:, 5].mean()
    point = ph.interior_point(rows, 1, seed=0).point
    assert point[5] - point[6] == pytest.approx(rows[:, 5].mean(), abs=1e-10)


def test_flags_that_agree_only_by_chance_are_no_relation(monkeypatch):
    monkeypatch.setattr(relations, "solve", None)
    rows = np.random.default_rng(2).random((9000, 8)) < [0, 0.02, 0.1, 0.2, 0.3, 0.4, 0.5, 0.9]
    assert all(ph.interior_point(1.0 * rows, 1, seed=seed).found for seed in range(3))


def test_a_sum_that_only_noise_picks_is_dropped(monkeypatch):
    monkeypatch.setattr(relations, "pick", lambda *_: ((0, 1), (1, -1)))
    rows = np.random.default_rng(3).normal(size=(30_000, 7))
    assert ph.interior_point(rows, 1, seed=0).shape is not None


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("call", [ph.median, ph.interior_point])
@pytest.mark.parametrize("size", [1e-300, 1, 1e300])
def test_a_wild_relation_gives_no_wild_point(call, size, monkeypatch):
    monkeypatch.setattr(relations, "pick", lambda *given: next(iter(given[3])))
    monkeypatch.setattr(relations, "_median", lambda *_: Fraction(10) ** 320)
    monkeypatch.setattr(policy, "MOST_OFF", 9)
    rows = np.random.default_rng(7).normal(size=(2500, 7)) * [size, 1, 1, 1, 1, 1, 1 / size]
    release = call(rows, 2, method="isotropic", seed=0)
    assert not release or (np.abs(release.point) < np.abs(rows).max(axis=0)).all()


def test_up_to_six_columns_every_signed_sum_is_listed():
    listed = equations.prior(6)
    for signs in product((-1, 0, 1), repeat=6):
        terms = tuple((j, sign) for j, sign in enumerate(signs) if sign)
        assert (terms in listed) == (len(terms) > 1 and terms[0][1] > 0)
    assert min(equations.prior(100).values()) > 0 and not equations.prior(1)


def test_a_rows_sum_is_its_own_and_always_a_number():
    grid = Space.of((-9, 9), 0.1, [Declared()] * 3, None).grid
    rng = np.random.default_rng(4)
    rows = rng.choice([0, 1, 77, 2.0**53, 1e308, -1e308, np.inf, -np.inf], (200, 3))
    relation = Relation(((0, 1), (1, 12), (2, -1)), Fraction(1, 1000), Fraction(5, 1000))
    sums = relation.column(rows, grid)
    assert np.isfinite(sums).all()
    for row, own in zip(rows, sums, strict=True):
        assert relation.column(row[None], grid) == own
        if np.abs(row).max() < 100:
            x, y, z = grid.to_units([int(cell) for cell in row])
            assert own == 1000 * (x + 12 * y - z) - 5


def test_a_bucket_holds_the_commonest_value_and_little_else():
    rng = np.random.default_rng(5)
    sums, weights = 1e6 * rng.poisson([[0.1], [3], [900]], (3, 800)), rng.integers(3, size=(3, 800))
    fullest = pick.commonest(sums, weights)
    for found, values, own in zip(fullest, sums, weights, strict=True):
        assert 0 <= found - max(Counter(values.repeat(own)).values()) <= 16
