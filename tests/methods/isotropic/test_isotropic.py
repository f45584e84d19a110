"""What users get from method "isotropic", and when "auto" picks it."""

import json
import pickle
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._cli import program
from privhull_rs._domain import estimate, policy
from privhull_rs._methods.isotropic import dependent

BOUNDS = (-1e6, 1e6)


def thin(rows, d, seed=0):
    """Rows about π whose principal deviations fall from 1 to 0.001, and their factor."""
    rng = np.random.default_rng(seed)
    factor = np.linalg.qr(rng.normal(size=(d, d)))[0] * np.geomspace(1, 1e-3, d)
    return np.pi + rng.normal(size=(rows, d)) @ factor.T, factor


def error(release, factor):
    return np.linalg.norm(np.linalg.solve(factor, release.point - np.pi))


@pytest.mark.parametrize(("call", "delta"), [(ph.median, 1e-6), (ph.interior_point, 0)])
def test_thin_rows_with_outliers_get_their_centre(call, delta):
    rows, factor = thin(20_000, 10)
    rows[:2000] = -999
    release = call(rows, 1, BOUNDS, delta=delta, method="isotropic", seed=0)
    assert (release.method, release.delta, release.rows_used) == ("isotropic", delta, None)
    assert error(release, factor) < 0.06


@pytest.mark.parametrize(("count", "d", "delta"), [(80_000, 10, 0), (20_000, 8, 1e-6)])
def test_the_shape_is_the_clean_rows_covariance_in_every_direction(count, d, delta):
    rows, factor = thin(count, d)
    rows[: count // 10] = -999
    release = ph.interior_point(rows, 1, delta=delta, seed=0)
    whitened = np.linalg.solve(factor, np.linalg.solve(factor, release.shape).T)
    assert np.abs(np.linalg.eigvalsh(whitened) - 1).max() < 0.25
    copy = pickle.loads(pickle.dumps(release))
    assert copy == release and hash(copy) == hash(release)


def test_20_000_correlated_rows_with_a_sentinel_get_a_shape_at_pure_epsilon():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(20_000, 10)) + 3 * rng.normal(size=(20_000, 1))
    rows[:2000] = -999
    factor = np.linalg.cholesky(np.eye(10) + 9)
    bounded = partial(ph.median, bounds=(-1e6, 1e6), method="isotropic")
    errors = []
    for call, seed in product([bounded, ph.interior_point], range(5)):
        release = call(rows, epsilon=1, seed=seed)
        whitened = np.linalg.solve(factor, np.linalg.solve(factor, release.shape).T)
        errors.append(np.abs(np.log(np.linalg.eigvalsh(whitened))).max())
        assert np.linalg.norm(np.linalg.solve(factor, release.point)) < 0.05
    # Noise takes about one shape in 50 further than a factor of 1.6.
    assert sorted(errors)[-2] < np.log(1.6) and max(errors) < np.log(2.2)


def test_a_column_that_only_noise_calls_dependent_is_kept(monkeypatch):
    monkeypatch.setattr(dependent, "choose", lambda *_: 1)
    assert (
        ph.interior_point(np.random.default_rng(18).normal(size=(30_000, 7)), 1, seed=0).shape
        is not None
    )


def test_there_is_no_shape_that_noise_a_long_tail_or_a_pin_would_spoil():
    rng = np.random.default_rng(16)
    rows = rng.normal(size=(20_000, 7))
    flagged = np.c_[rows, rng.random(20_000) < 0.03]
    for table in (rows[:2500], rng.standard_t(2.5, rows.shape), flagged):
        release = ph.interior_point(table, 1, delta=1e-6, seed=0)
        assert release.found and release.shape is None


def test_rho_buys_gaussian_noise_with_no_bounds_and_no_delta():
    rows, factor = thin(12_000, 20)
    release = ph.interior_point(rows, rho=0.05, seed=0)
    assert (release.method, release.delta) == ("isotropic", 0) and error(release, factor) < 0.1


def test_the_command_line_spends_delta_on_public_groups(tmp_path):
    rows = thin(6000, 8)[0]
    path = tmp_path / "rows.csv"
    np.savetxt(
        path,
        np.column_stack([np.ones(6000), rows]),
        "%.9g",
        ",",
        header="k,a,b,c,d,e,f,g,h",
        comments="",
    )
    flags = "--epsilon 1 --delta 1e-6 --bounds=-9:9 --by k --groups 1 --method isotropic --seed 0"
    result = CliRunner().invoke(program, ["median", str(path), *flags.split(), "--json"])
    answer = json.loads(result.stdout)
    assert answer["delta"] == 1e-6 and answer["groups"][0]["point"] == pytest.approx(
        [np.pi] * 8, abs=0.1
    )


def test_other_methods_have_no_shape():
    assert ph.median([1] * 300, 1, BOUNDS, seed=0).shape is None


def test_a_total_is_exact_despite_corrupt_rows():
    rng = np.random.default_rng(1)
    parts = rng.poisson(np.geomspace(20, 2000, 12), (30_000, 12))
    rows = np.column_stack([parts, parts.sum(axis=1)]).astype(float)
    rows[:2100] *= rng.uniform(0, 5, (2100, 13))
    release = ph.interior_point(rows, 1, BOUNDS, seed=0)
    assert sum(release.exact[:12]) == release.exact[12]
    assert np.abs((release.point[:12] - parts.mean(axis=0)) / parts.std(axis=0)).max() < 0.05
    assert release.shape is None


def test_a_total_is_exact_when_its_small_parts_look_like_other_columns():
    rng = np.random.default_rng(9)
    columns = rng.poisson([10**6] * 3 + [30] * 5, (20_000, 8))
    rows = np.column_stack([columns, columns[:, :5].sum(axis=1)])
    for seed in range(3):
        point = ph.interior_point(rows, 1, (0, 10**7), seed=seed).exact
        assert sum(point[:5]) == point[8]


def test_relations_between_columns_of_different_steps_are_exact():
    cents = np.random.default_rng(2).integers(0, 10**5, (20_000, 6))
    rows = np.column_stack([cents / 100, (cents[:, 0] - 2 * cents[:, 1]) / 100])
    point = ph.interior_point(rows, 1, BOUNDS, step=[0.01] * 6 + [1e-4], seed=0).exact
    assert point[0] - 2 * point[1] == point[6]


def test_rounded_shares_add_up():
    rows = np.random.default_rng(3).dirichlet(np.arange(1, 9), 30_000)
    assert sum(ph.interior_point(rows, 1, (0, 1), seed=0).exact) == 1


def test_rare_flags_are_pinned_and_common_ones_are_not():
    rng = np.random.default_rng(4)
    rows = 1.0 * (rng.random((20_000, 12)) < [0.01, 0.03] + [0.25] * 10)
    point = ph.interior_point(rows, 1, BOUNDS, seed=0).point
    assert point[:2].tolist() == [0, 0] and np.abs(point[2:] - 0.22).max() < 0.08


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_a_short_table_seldom_leaves_a_rare_flag_off_its_tie():
    """Off it, the point would be no deeper than the flag is common."""
    rng = np.random.default_rng(4)
    rows = np.hstack([rng.normal(size=(1500, 2)), rng.random((1500, 6)) < 0.07])
    points = np.array([ph.interior_point(rows, 1, seed=seed).point for seed in range(30)])
    assert (points[:, 2:] == 0).all(axis=1).sum() >= 23


def test_equal_rows_give_their_point_and_depth():
    release = ph.interior_point(
        [[0.1] * 9] * 3000, 2, BOUNDS, method="isotropic", depth_confidence=0.99, seed=0
    )
    assert release.exact == (Fraction(1, 10),) * 9 and 2900 < release.min_depth <= 3000


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize(("rows", "d"), [(6001, 5), (9000, 6)])
def test_long_narrow_tables_keep_the_hull(rows, d):
    rng = np.random.default_rng(5)
    # The columns' medians are outside the hull of these.
    table = 1.0 * rng.multinomial(1, np.ones(d) / d, rows)
    chosen = ph.median(table, 1, (0, 1), seed=0)
    assert sum(chosen.exact) == 1 and min(chosen.exact) >= 0


@pytest.mark.parametrize(
    ("call", "rows", "d", "method"),
    [
        (ph.median, 800, 6, "adaptive"),
        (ph.median, 5000, 6, "isotropic"),
        (ph.median, 40_000, 4, "adaptive"),
        (ph.median, 6500, 10, "directions"),
        (ph.interior_point, 1000, 10, "isotropic"),
    ],
)
def test_auto_chooses_by_the_size_of_the_table(call, rows, d, method):
    release = call(np.full((rows, d), 3), 1, BOUNDS, seed=0)
    assert (release.method, release.exact) == (method, (3,) * d)


def test_long_tables_of_four_columns_get_the_rounds_unless_they_are_tied():
    assert ph.median(thin(40_000, 4)[0], 1, seed=0).method == "isotropic"


def test_interior_point_has_no_method_for_the_columns_medians():
    budget = ph.Budget(1)
    with pytest.raises(ValueError, match="leave method out"):
        ph.interior_point(np.zeros((5000, 8)), 1, method="directions", budget=budget)
    assert not budget.charges


def test_exact_depth_takes_over_when_the_rounds_refuse():
    free = np.random.default_rng(6).integers(0, 30, (12_000, 4))
    # A forecast with this denominator is no decimal.
    rows = np.column_stack([31 * free, free @ [17, 19, 23, 29]])
    release = ph.median(rows, 1, (0, 3000), step=1, seed=0)
    assert release.method == "adaptive"
    assert np.dot(release.exact, [17, 19, 23, 29, -31]) == 0


def test_a_wide_table_needs_only_200_rows_a_column_if_it_is_not_thin():
    rng = np.random.default_rng(10)
    years, incomes = rng.integers(1990, 2020, (2400, 2)), rng.lognormal(10, 0.8, (2400, 4))
    flags = rng.random((2400, 6)) < [0, 0.005, 0.05, 0.2, 0.4, 0.5]
    rows = np.hstack([years, incomes.round(), flags])
    for seed in range(5):
        assert geometry.depth_bounds(ph.interior_point(rows, 1, seed=seed).exact, rows)[0] > 0


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_a_curve_gets_a_point():
    rows = np.random.default_rng(11).random((20_000, 1)) ** np.arange(1, 11)
    release, *others = filter(None, (ph.interior_point(rows, 1, seed=seed) for seed in range(20)))
    assert len(others) >= 16
    assert geometry.depth_bounds(release, rows[:2000], step=release.step)[0] > 0


@pytest.mark.parametrize(
    ("d", "bad", "deepest"), [(5, -999, 0.35), (10, -999, 0.24), (5, 1e20, 0.35)]
)
def test_bad_cells_leave_the_point_deep(d, bad, deepest):
    rng = np.random.default_rng(12)
    rows = rng.normal(50, 10, (50_000, d))
    rows[rng.random(rows.shape) < 0.1] = bad
    points = np.array([ph.interior_point(rows, 1, seed=seed).point for seed in range(3)])
    offsets = (rows - points[:, None]) * np.sign(bad)
    # The emptiest halfspaces shut out every bad row, or all but those of one column.
    normals = np.vstack([-np.ones(d), 1.05 * np.eye(d) - 0.05])
    assert np.median((offsets @ normals.T >= 0).mean(axis=1).min(axis=1)) > 0.88 * deepest


@pytest.mark.parametrize("d", [6, 12])
def test_ratings_get_their_tie(d):
    rows = np.random.default_rng(13).choice(5, (50_000, d), p=[0.1, 0.2, 0.4, 0.2, 0.1]) + 1
    assert ph.interior_point(rows, 1, seed=0).exact == (3,) * d


def test_ratings_get_their_tie_on_a_short_table():
    rows = np.random.default_rng(13).choice(5, (2500, 8), p=[0.1, 0.2, 0.4, 0.2, 0.1]) + 1
    assert sum(ph.interior_point(rows, 1, seed=seed).exact == (3,) * 8 for seed in range(30)) >= 22


@pytest.mark.parametrize(
    ("d", "delta", "width"), [(10, 0, 0), (10, 1e-6, 0), (10, 0, 0.7), (50, 1e-6, 0)]
)
def test_a_cluster_that_hides_in_a_thin_direction_moves_the_point_little(d, delta, width):
    rows, factor = thin(20_000, d)
    rows[:2000] = np.pi + width * (rows[:2000] - np.pi) + 10 * d**0.5 * factor[:, -1]
    releases = (ph.interior_point(rows, 1, delta=delta, seed=seed) for seed in range(3))
    assert np.median([error(release, factor) for release in releases]) < 0.3 * d**0.5


def test_a_cluster_moves_the_point_less_than_the_mean_on_a_short_table():
    """These rows are too few for the test of skew, and pay for only a coarse search."""
    factor = np.linalg.cholesky(0.1 * np.eye(10) + 0.9)
    rows = np.pi + np.random.default_rng(0).normal(size=(4500, 10)) @ factor.T
    rows[:450] = np.pi + 10 * factor @ np.linalg.svd(factor)[2][-1]
    errors = [error(ph.interior_point(rows, 1, seed=seed), factor) for seed in range(5)]
    assert np.median(errors) < 0.8


def test_a_long_skewed_table_is_proved_by_groups_though_its_rows_are_made_round():
    """A deep point of skewed rows is too far from their mean for the proof by moments."""
    rows = np.random.default_rng(19).normal(size=(25_000, 32))
    rows[:, 0] = np.exp(rows[:, 0])
    first, *others = ph.interior_point(rows, 1, delta=1e-6, seed=0).point
    assert 0.8 < first < 1.4 and np.abs(others).max() < 0.1


def test_the_planners_rows_are_enough_where_only_moments_can_prove_the_point(monkeypatch):
    # The sample is then as small a part of the rows as it is on 300 columns.
    monkeypatch.setattr(policy, "SAMPLE_CELLS", 10**6)
    count = ph.rows_needed(101, 1, spread=1, method="auto", delta=1e-6)
    rows = np.random.default_rng(19).normal(size=(count, 101))
    rows[:, 0] = np.exp(rows[:, 0])
    first, *others = ph.interior_point(rows, 1, delta=1e-6, seed=0).point
    assert 1 < first < 1.7 and np.abs(others).max() < 0.1


def test_a_near_cluster_weighs_no_more_than_other_rows_where_the_point_is_a_mean():
    rows = np.random.default_rng(20).normal(size=(80_000, 101))
    rows[:8000] = 7 * np.eye(101)[0]
    assert ph.interior_point(rows, 1, delta=1e-6, seed=0).point[0] < 1.1 * rows[:, 0].mean()


def test_a_frame_that_is_off_centre_is_not_taken_for_a_tail():
    """One round leaves the centre of these flags short of their mean. Most rows lean one way."""
    rng = np.random.default_rng(0)
    rows = 0.8 * rng.normal(size=(8200, 40)) + 0.6 * rng.normal(size=(8200, 1)) > 0.7
    for seed in range(2):
        assert ph.interior_point(1.0 * rows, 1, delta=1e-6, seed=seed).point.mean() > 0.17


def test_two_flags_that_mostly_agree_get_about_the_same_value():
    rng = np.random.default_rng(17)
    flag = rng.random(14_000) < 0.6
    rows = np.c_[rng.normal(size=(14_000, 7)), flag, flag ^ (rng.random(14_000) < 0.07)]
    points = np.array([ph.interior_point(rows, 1, seed=seed).point for seed in range(3)])
    assert np.abs(points[:, 7] - points[:, 8]).max() < 0.002


def test_the_planner_knows_what_the_bounding_box_needs():
    options = {"method": "isotropic", "delta": 1e-6, "neighbours": "add_remove"}
    count = ph.rows_needed(120, 1, spread=1, by="k", groups=1, **options)
    rows = np.random.default_rng(14).normal(size=(count, 120))
    rows[: count // 10] *= -50
    assert count < 5000 and np.abs(ph.median(rows, 1, seed=0, **options).point).max() < 0.5


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
def test_depth_bounds_past_six_columns_are_useful(neighbours):
    rows = np.random.default_rng(7).normal(size=(12_000, 8))
    options = {"neighbours": neighbours, "depth_confidence": 0.99, "seed": 0}
    # By the moments, and with a total by random groups.
    for table in (rows, np.c_[rows.round(2), rows.round(2).sum(axis=1)]):
        assert 0.015 < ph.interior_point(table, 2, BOUNDS, **options).min_share < 1 / 16


def test_a_depth_bound_is_zero_for_medians_outside_the_hull():
    rows = np.eye(8)[np.arange(4000) % 8]
    release = ph.median(rows, 2, (0, 1), method="directions", depth_confidence=0.999, seed=0)
    assert release.exact == (0,) * 8 and release.min_depth == 0


def test_a_depth_bound_takes_any_width():
    options = {"method": "directions", "depth_confidence": 0.99, "step": 1, "seed": 0}
    assert 900 < ph.median(np.ones((1000, 150)), 2, (0, 1), **options).min_depth <= 1000


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.filterwarnings("ignore::privhull_rs.AccuracyWarning")
@pytest.mark.parametrize("epsilon", [1e-300, 1e-9, 0.3, 30, 1e300])
def test_no_table_raises_and_few_points_leave_the_hull(epsilon):
    rng, outside = np.random.default_rng(8), 0
    for seed in range(40):
        n, d = rng.choice([0, 1, 7, 60, 400]), rng.integers(1, 5)
        rows = rng.choice([0, 1, 2**53, np.nan], (n, d), p=rng.dirichlet([1, 1, 1, 0.2]))
        if seed % 2:
            rows = np.rint(2 ** rng.uniform(0, 53, (n, 1)) * rng.random(d))
        if seed % 4 == 0:
            rows[rng.random(rows.shape) < 0.1] = rng.choice([np.inf, -1e308, 1e20])
        options = {"step": 1, "method": "isotropic", "delta": rng.choice([0, 1e-6, 0.5])}
        neighbours = rng.choice(["replace", "add_remove"]).item()
        options |= {"neighbours": neighbours, "bounds": (0, 2**53) if seed % 4 else None}
        release = ph.median(rows, epsilon, seed=seed, **options)
        rows = rows[~np.isnan(rows).any(axis=1)].clip(*options["bounds"] or (-1e308, 1e308))
        outside += release.found and not (len(rows) and geometry.depth(release.exact, rows))
    assert outside <= 2


@pytest.mark.parametrize("delta", [0, 1e-6])
def test_the_planners_rows_are_enough_for_skewed_and_correlated_rows(delta):
    rows = ph.rows_needed(8, 1, spread=1, method="auto", delta=delta)
    assert rows < 4000 and "no column is fixed" in repr(rows)
    for seed in range(4):
        rng = np.random.default_rng(seed)
        table = rng.lognormal(size=(rows, 8)) * rng.lognormal(size=(rows, 1))
        assert ph.interior_point(table, 1, delta=delta, seed=seed).found
    with pytest.raises(ValueError, match="give a spread"):
        ph.rows_needed(8, 1, BOUNDS, method="isotropic")


@pytest.mark.parametrize("columns", [3, 8])
def test_a_constant_column_keeps_its_value_however_large_its_spread_is_drawn(columns, monkeypatch):
    real = estimate.draw_spreads
    monkeypatch.setattr(estimate, "draw_spreads", lambda *a: (Fraction(2**60), *real(*a)[1:]))
    rows = np.c_[np.full(2500, 1995), np.random.default_rng(15).normal(size=(2500, columns - 1))]
    assert ph.interior_point(rows, 1, seed=0).exact[0] == 1995


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_a_centre_just_beside_a_tie_at_zero_gives_no_tiny_spread(monkeypatch):
    rng, spreads, real = np.random.default_rng(0), [], estimate.draw_spreads
    rows = np.where(rng.random((5000, 8)) < 0.55, 0, rng.lognormal(1.5, 0.5, (5000, 8)))
    monkeypatch.setattr(estimate, "draw_medians", lambda *_: (Fraction(1, 10_000),) * 8)
    monkeypatch.setattr(
        estimate, "draw_spreads", lambda *x: spreads.append(real(*x)) or spreads[-1]
    )
    ph.interior_point(rows, 1, seed=0)
    assert sorted(spreads[-1])[3] > 0.2


def test_a_code_whose_small_part_comes_last_gets_a_point():
    rng = np.random.default_rng(5)
    rows = rng.lognormal(0, 0.7, (20_000, 16))
    region, place = rng.integers(1, 50, 20_000), rng.geometric(0.02, 20_000)
    rows[:, 0], rows[:, 9], rows[:, 15] = 800 * region + place, region, place
    for seed in range(3, 7):
        point = ph.interior_point(rows, 1, seed=seed).exact
        assert point[0] == 800 * point[9] + point[15]
