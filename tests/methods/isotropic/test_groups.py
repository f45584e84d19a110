"""Random groups: their proofs of membership, their forecasts, and that one row changes one."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from privhull_rs._methods.isotropic.certificate import runs_holding
from privhull_rs._native.groups import Groups, runs_holding_zero
from privhull_rs._privacy import Allowance, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng
from tests.support import brute_force


def holds(rows, point):
    allowance = Allowance(Pure(Fraction(1)), Fraction(0), Neighbours.REPLACE, Fraction(1, 2))
    privacy = PrivacyFilter(allowance, make_rng(0))
    return runs_holding(np.array(rows, float), tuple(map(Fraction, point)), 1, privacy) == 1


@pytest.mark.parametrize("d", [1, 2, 3, 4])
def test_proofs_of_membership_match_brute_force_on_tied_rows(d):
    rng, inside = np.random.default_rng(d), 0
    for _ in range(150):
        rows = (2 * rng.integers(0, 3, (rng.integers(1, 3 * d + 2), d))).tolist()
        point = rng.integers(0, 5, d).tolist()
        expected = brute_force.depth(point, rows) > 0
        assert holds(rows, point) == expected
        inside += expected
    assert 3 < inside < 147


def test_one_step_off_a_simplex_is_never_proved_although_floats_cannot_see_it():
    d, size = 8, 2**51
    face, centre = size * np.eye(d), [size // d] * d
    solid = np.vstack([face, np.zeros(d)])
    assert holds(face, centre) and holds(solid, centre)
    for j in range(d):
        above, below = ([y + sign * (i == j) for i, y in enumerate(centre)] for sign in (1, -1))
        assert not holds(face, above) and not holds(face, below) and not holds(solid, above)


def test_a_curve_holds_its_chords_and_no_other_point_of_itself():
    def curve(t):
        return [t**k for k in range(1, 9)]

    rows = [curve(t) for t in range(0, 60, 2)]
    assert not any(holds(rows, curve(t)) for t in range(1, 59, 2))
    assert all(holds(rows, row) for row in rows)
    assert holds(rows, [sum(column) // 2 for column in zip(rows[3], rows[20], strict=True)])


def test_a_face_that_is_flat_but_for_rounding_holds_its_own_points():
    """The other rows are all on one side of it, and 10**11 times as far as it is thick."""
    rng = np.random.default_rng(0)
    for _ in range(10):
        rows = np.rint(rng.normal(0, 1e11, (80, 5)))
        rows[:, 4] = np.rint(rows[:, :4] @ [math.pi, 1.7, 0, 0.01]) + rng.integers(-9, 10, 80)
        rows[:20, 4] += np.rint(rng.exponential(1e12, 20))
        assert holds(rows, [0] * 5) and not holds(rows, [0, 0, 0, 0, -11])


def test_fractions_and_far_rows_prove_nothing_false():
    assert holds([[0, 0], [1, 2]], [Fraction(1, 3), Fraction(2, 3)])
    assert not holds([[0, 0], [1, 2]], [Fraction(1, 3), Fraction(2, 3) + Fraction(1, 10**15)])
    # The far row's offset would round to a multiple of the near one's.
    for far in (2.0**53, 2.0**60, 1e300, math.inf):
        assert not holds([[0, -1], [far, far]], [1, 0])


def test_forecasts_and_deviations_are_those_of_least_squares():
    small = np.random.default_rng(0).integers(0, 1000, (40, 5))
    given = small[0] + 70
    fits = Groups(small + 2.0**40, 40, make_rng(0)).forecasts(given + 2.0**40)[0]
    for j, (forecast, deviation) in enumerate(fits):
        fit, squares, *_ = np.linalg.lstsq(np.c_[np.ones(40), small[:, :j]], small[:, j])
        assert forecast - 2**40 == pytest.approx(fit @ [1, *given[:j]], abs=0.01)
        assert deviation == pytest.approx(math.sqrt(squares[0] / (39 - j)))


@pytest.mark.parametrize("copies", [1, 3])
def test_a_constant_column_or_a_saturated_fit_does_not_look_dependent(copies):
    rows = np.array([[1, 7, 5, 2], [2, 7, 9, 0], [4, 7, 6, 3]] * copies, float)
    deviations = Groups(rows, len(rows), make_rng(0)).forecasts([0] * 4)[0, :, 1]
    assert math.isnan(deviations[1]) and (deviations[[0, 2, 3]] > 1).all()


@pytest.mark.parametrize("values", [3, 1000])
def test_a_plane_is_voted_for_by_its_largest_term_and_forecast_exactly(values):
    rng = np.random.default_rng(1)
    rows = 100.0 * (1000 // values) * rng.integers(0, values, (4000, 6))
    rows[:, 5] = np.rint(rows[:, :2] @ [0.37, 0.5]) + (rng.random(4000) < 0.2) * rows[::-1, 4]
    groups = Groups(rows, 40, make_rng(0))
    small, large, *others, votes = np.isfinite(groups.leans()).sum(axis=0)
    assert votes > 80 and large < 0.7 * votes and max(small, *others) < 0.3 * votes
    forecasts = groups.plane_forecasts([70_000, 10_000, 0, 0, 0, 0])
    assert np.isclose(forecasts, 30_900, rtol=1e-11).sum() > 90


@pytest.mark.parametrize("kind", ["normal", "total", "flags", "zeros", "constant"])
def test_rows_with_no_broken_plane_seldom_vote_for_one(kind):
    rng = np.random.default_rng(2)
    rows = np.rint(rng.normal(0, 1e6, (3200, 6)))
    if kind == "total":
        rows[:, 5] = rows[:, :3].sum(axis=1)
    elif kind == "flags":
        rows = 1.0 * (rows + 2 * rows[:, :1] > 0)
    elif kind != "normal":
        rows *= rng.random(rows.shape) < (0.3 if kind == "zeros" else 0)
    assert np.isfinite(Groups(rows, 32, make_rng(0)).leans()).sum(axis=0).max() < 10


@pytest.mark.parametrize("seed", range(5))
def test_one_row_changes_one_vote_of_groups_of_one_size(seed):
    """With one seed, and the row that differs last, the deals are paired as in the proof."""
    rows = np.random.default_rng(seed).integers(-(2**50), 2**50, (60, 4)).astype(float)

    def votes(table):
        groups = Groups(table, 12, make_rng(seed))
        fits = (
            groups.forecasts([5] * 4).reshape(len(table) // 12, 8),
            groups.plane_forecasts([5] * 4),
        )
        return Counter(map(bytes, np.column_stack([*fits, groups.leans()])))

    changes = set()
    for count in range(5, 60):
        fewer, one = votes(rows[:count]), votes(rows[: count + 1])
        other = votes(np.vstack([rows[:count], [2**52, 0, -(2**52), 0]]))
        assert fewer.total() == count // 12
        changes |= {((own - one).total(), (one - own).total()) for own in (fewer, other)}
    assert {(0, 1), (1, 1)} <= changes <= {(0, 0), (0, 1), (1, 1)}


@pytest.mark.parametrize("groups", [5, 30, 100])
def test_one_row_moves_the_runs_by_one_and_they_never_exceed_the_depth(groups):
    moves = set()
    for seed in range(60):
        rows = np.random.default_rng(seed).integers(-50, 51, (40, 2))
        tables = rows[:-1], rows, np.vstack([rows[:-1], [0, 0]]), np.vstack([rows[:-1], [99, 1]])
        counts = [runs_holding_zero(1.0 * own, groups, make_rng(seed)) for own in tables]
        assert counts[1] <= brute_force.depth([0, 0], rows.tolist())
        moves.add(max(counts) - min(counts))
    assert moves == {0, 1}


def test_runs_prove_more_than_groups_of_any_one_size():
    """By Wendel's formula, k symmetric rows hold zero if k - 1 coins show d heads or more."""
    rows = np.rint(np.random.default_rng(0).normal(0, 1e6, (6000, 10)))
    best = max(6000 / k * stats.binom.sf(9, k - 1, 0.5) for k in range(11, 100))
    assert runs_holding_zero(rows, 6000 // 11, make_rng(0)) > best


def test_a_groups_floats_do_not_depend_on_the_order_of_its_rows():
    rng = np.random.default_rng(0)
    rows = rng.integers(0, 2**52, (50, 2)).astype(float)
    groups = (Groups(rng.permutation(rows), 50, make_rng(0)) for _ in range(10))
    votes = {own.forecasts([5, 0])[0, 1, 0] for own in groups}
    assert len(votes) == 1
