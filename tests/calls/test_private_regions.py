"""Private depth regions: their accuracy against exact depth, their noise and their cost."""

import itertools
import pickle
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import ConvexHull

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._calls.regions import call, contours
from privhull_rs._calls.regions.probes import probes_of
from privhull_rs._domain import policy
from privhull_rs._domain.rows import Rows
from privhull_rs._methods import check, limits, scaling, sketch
from privhull_rs._native.clip import clip_box
from privhull_rs._privacy import PrivacyFilter, noise
from tests.support.requests import filters, make_allowance, make_request

RNG = np.random.default_rng(0)
CLOUDS = {
    "round": RNG.normal(size=(4000, 2)),
    "thin and far": RNG.normal(size=(4000, 2)) @ [[30, -50], [0, 0.01]] + [5e4, -7e4],
    "skewed": RNG.exponential(size=(4000, 2)) * [1e-3, 1e3],
    "solid": RNG.normal(size=(4000, 3)) @ [[1, 2, 3], [0, 0.1, 5], [0, 0, 0.01]],
}


@pytest.fixture
def rough_regions(monkeypatch):
    """It saves time where only the privacy cost is tested."""
    monkeypatch.setattr(contours, "_FACETS", {2: (5, 5), 3: (3, 3)})
    monkeypatch.setattr(policy, "SCALES", (1, 0.8))
    monkeypatch.setattr(policy, "INNER_PRIOR", (1, 1))
    monkeypatch.setattr(policy, "FAN_PER_EDGE", {2: 9, 3: 5})
    monkeypatch.setattr(policy, "CHECK_PER_EDGE", {2: (9, 3), 3: (5, 3)})


@pytest.fixture
def unchecked(monkeypatch):
    """The check is paid for and ignored, so that a refusal hides no fault of an earlier step."""
    monkeypatch.setattr(call, "draw_verdict", lambda *given: check.draw_verdict(*given) or True)


@pytest.mark.parametrize("name", CLOUDS)
def test_regions_are_nested_and_their_edges_have_about_the_asked_depth(name):
    rows = CLOUDS[name]
    result = ph.depth_regions(rows, 5, (-1e6, 1e6), levels=[0.25, 0.05], seed=0)
    inner, outer = result.regions
    assert all(map(outer.contains, inner.exact_vertices)) and inner.contains(result.centre.exact)
    for level, region in zip(result.levels, result.regions, strict=True):
        corners = region.vertices[:: max(len(region.vertices) // 12, 1)]
        errors = np.abs(geometry.depth(corners, rows) / len(rows) - level)
        assert np.median(errors) < 0.015 and errors.max() < 0.04


def awkward(name, count):
    rng = np.random.default_rng(0)
    normal, coins = rng.normal(size=(count, 2)) @ [[1, 0.6], [0, 1]], rng.random((count, 2))
    return {
        "uniform": coins,
        "zeros": np.exp(normal) * (coins < [0.7, 0.4]),
        "ratings": np.clip(np.round(normal + 3.8), 1, 5),
        "clusters": normal + 30 * (coins[:, :1] < 0.3),
        "binary": (normal > 0.4) * 1.0,
    }[name]


@pytest.mark.parametrize("name", ["uniform", "zeros", "ratings", "clusters"])
def test_edges_ties_and_clusters_come_right_as_epsilon_grows(name):
    rows = awkward(name, 4000)
    (region,) = ph.depth_regions(rows, 300, levels=0.12, seed=0).regions
    # The distance between two convex sets is the greatest difference of their reaches.
    angles = np.linspace(0, 2 * np.pi, 720)
    directions = np.array([np.cos(angles), np.sin(angles)]) / rows.std(axis=0)[:, None]
    ours, exact = (
        (r.vertices @ directions).max(axis=0) for r in (region, geometry.region(rows, 480))
    )
    assert np.abs(ours - exact).max() < 0.06


@pytest.mark.parametrize("bounds", [None, (-1e6, 1e6)])
@pytest.mark.usefixtures("unchecked")
def test_a_region_mostly_ends_exactly_on_a_tie_at_a_columns_end(bounds):
    wages, ratings = (awkward(name, 4000) for name in ("zeros", "ratings"))
    rows = np.column_stack([wages[:, 0], ratings[:, 1]])
    drawn = (ph.depth_regions(rows, 1, bounds, seed=seed).regions[0].vertices for seed in range(8))
    assert sum((each[:, 0].min(), each[:, 1].max()) == (0, 5) for each in drawn) >= 6


@pytest.mark.usefixtures("unchecked")
def test_a_piece_is_not_scaled_just_past_a_tie_that_slants_in_the_round_coordinates(monkeypatch):
    rows = awkward("zeros", 4000)
    monkeypatch.setattr(call, "draw_limits", lambda *_: [Fraction(0), Fraction(9)] * 2)
    monkeypatch.setattr(contours.Cloud, "loosened", lambda _, ends, __: [ends[:2], ends[2:]])
    results = [ph.depth_regions(rows, 1, seed=seed) for seed in range(20)]
    assert sum(result.regions[0].vertices.min() < 0 for result in results) <= 1


@pytest.mark.parametrize(
    ("name", "count"), [("parabola", 3000), ("parabola", 20_000), ("capped", 4500), ("solid", 4500)]
)
@pytest.mark.usefixtures("unchecked")
def test_regions_stay_inside_the_hull_at_a_sharp_edge(name, count):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, count))
    rows = {
        "parabola": np.c_[x, x * x + y / 20],
        "capped": np.c_[x, np.minimum(x, y)],
        "solid": rng.dirichlet([1] * 4, count)[:, :3],
    }[name]
    (region,) = ph.depth_regions(rows, 1, levels=0.05, seed=0).regions
    # A slanting edge with rows exactly on it falls between two of the directions that are tried.
    facets, gap = ConvexHull(rows).equations, 0.005 if name == "capped" else 0
    assert (region.vertices @ facets[:, :-1].T + facets[:, -1]).max() <= gap
    # It has not merely collapsed: some corner is still near the level.
    assert geometry.depth(region.vertices[:: len(region.vertices) // 8], rows).min() < 0.15 * count


@pytest.mark.parametrize(("name", "count"), [("parabola", 8000), ("capped", 5000)])
def test_a_sharp_edge_does_not_shrink_the_far_side(name, count):
    x, y = np.random.default_rng(0).normal(size=(2, count))
    rows = np.c_[x, x * x + y / 20 if name == "parabola" else np.minimum(x, y)]
    least, most = (geometry.region(rows, int(p * count)).vertices for p in (0.08, 0.035))
    for seed in range(2):
        (region,) = ph.depth_regions(rows, 1, levels=0.05, seed=seed).regions
        assert ConvexHull(least).volume < ConvexHull(region.vertices).volume
        assert ConvexHull(region.vertices).volume < ConvexHull(most).volume
        # A slanting edge falls between two of the directions that are tried.
        facets = ConvexHull(rows).equations
        assert (region.vertices @ facets[:, :-1].T + facets[:, -1]).max() < 0.005


def test_a_thin_tail_keeps_its_faint_cells_and_a_far_cluster_no_empty_ones():
    cells = sketch.Cells.for_signal(2, 1000)
    counts = np.zeros((len(cells.radii), cells.sectors))
    counts[:10, 0], counts[10:13, 0], counts[20, 0], counts[25, 0] = 50, 6, 1, 500
    kept = contours._without_empty_rings(sketch.Sketch(np.eye(2), cells, counts, 1))
    assert kept[:, 0].tolist() == [*counts[:20, 0], 0, *counts[21:, 0]]


@pytest.mark.parametrize("deeper", [0, 5])
def test_the_scales_have_the_chances_of_their_scores(monkeypatch, deeper):
    # At ε = 1 a row is worth half a nat, so each of these scales has a toll of 2 rows.
    monkeypatch.setattr(policy, "SCALES", 1 - np.arange(4) / policy.SCALE_NATS)
    monkeypatch.setattr(policy, "MOST_TOLL", 99)
    monkeypatch.setattr(policy, "INNER_PRIOR", (1, 4, 2, 3))
    monkeypatch.setattr(policy, "INNER_GIVE", 0.01)
    # The inner piece may have a depth of 8 to 10, and what it lacks is counted one scale in.
    depths = [np.array([0, 3, 5, 7]), np.array([2, 5, 12, 13] if deeper else [2, 5, 6, 7])]
    misses, prior = ([3, 0, 0, 2], policy.INNER_PRIOR) if deeper else ([2, 1, 1, 2], 1)
    chances = (np.exp(-np.maximum.outer([4, 1, 0, 1], misses) / 2) * prior).ravel()
    runs = filters(make_allowance(1), 1500)
    drawn = [scaling.draw_first_deep(depths, 4, [0, deeper], run) for run in runs]
    seen = np.bincount([4 * a + b for a, b in drawn], minlength=16)
    assert stats.chisquare(seen, 1500 * chances / chances.sum()).pvalue > 1e-3


@pytest.mark.parametrize(
    ("misses", "term"), [(scaling._misses, np.arange(37)), (scaling._inner_misses, Fraction(5))]
)
def test_no_miss_moves_by_more_than_the_depths_do(misses, term):
    rng = np.random.default_rng(0)
    for _ in range(200):
        depths = rng.integers(1, 30, 37)
        before, after = (misses(x, 15, term) for x in (depths, depths + rng.integers(-1, 2, 37)))
        assert np.abs(before - after).max() <= 1


@pytest.mark.parametrize("slope", [0, 0.6])
@pytest.mark.usefixtures("unchecked")
def test_few_skewed_rows_give_a_region_of_about_its_level(slope):
    rows = np.exp(np.random.default_rng(0).normal(size=(2000, 2)) @ [[1, slope], [0, 1]])
    areas = [ph.depth_regions(rows, 1, seed=seed).regions[0].volume for seed in range(7)]
    least, low, high, most = (geometry.region(rows, k).volume for k in (180, 135, 75, 50))
    assert least < min(areas) and low < np.median(areas) < high and max(areas) < most


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("name", ["wedge", "half circle", "clusters"])
def test_a_region_is_refused_or_has_about_the_area_of_its_level(name):
    rng = np.random.default_rng(0)
    x, y = rng.exponential(size=(2, 2000)) * (rng.random(2000) < 0.5)
    angles = np.pi * rng.random(2000)
    rows = {
        # The centre is on a tie at a corner, so most pieces of the rim are outside at any scale.
        "wedge": np.c_[x, x * (1 + y / 1000)],
        "half circle": np.c_[np.cos(angles), np.sin(angles)],
        "clusters": awkward("clusters", 2000),
    }[name]
    least, most = (geometry.region(rows, k).volume for k in (200, 50))
    results = [ph.depth_regions(rows, 1, seed=seed) for seed in range(30)]
    assert sum(not least < each.regions[0].volume < most for each in results if each) <= 1


def is_off(region, level, rows):
    """Whether a side is past the exact regions of 1.5 times either way, by 1/20 of the width."""
    inner, outer = (geometry.region(rows, round(level * k * len(rows))) for k in (1.5, 1 / 1.5))
    ways = np.random.default_rng(0).normal(size=(rows.shape[1], 2000))
    low, ours, high = (
        (each.vertices @ ways).max(axis=0, initial=-np.inf) for each in (inner, region, outer)
    )
    return (np.maximum(low - ours, ours - high) > np.ptp(outer.vertices @ ways, axis=0) / 20).any()


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize(
    ("name", "count", "fewest"),
    [
        ("uniform", 3000, 8),
        ("clusters", 3000, 0),
        ("clusters", 10_000, 3),
        ("ratings", 10_000, 8),
        ("binary", 10_000, 7),
    ],
)
def test_every_side_of_every_released_region_is_near_its_level(name, count, fewest):
    rows = awkward(name, count)
    released = list(filter(None, (ph.depth_regions(rows, 1, seed=seed) for seed in range(10))))
    assert len(released) >= fewest
    for result in released:
        assert not any(map(is_off, result.regions, result.levels, [rows] * 3))


def test_inner_regions_of_many_rows_are_not_moved_for_nothing():
    rows = np.random.default_rng(0).normal(size=(30_000, 2))
    corners = [ph.depth_regions(rows, 1, seed=seed).regions[2].vertices[::8] for seed in range(4)]
    assert np.quantile(np.abs(geometry.depth(np.vstack(corners), rows) - 7500), 0.9) < 250


def excess_of(corners, rows):
    """The check's count without noise, for a level of 0.05."""
    probes = probes_of(corners, np.eye(rows.shape[1]), [1e-9] * rows.shape[1])
    return check.excess(rows.T, probes, Fraction(len(rows), 20))


@pytest.mark.parametrize("squeeze", [1, 1e-5])
@pytest.mark.parametrize("name", ["uniform", "clusters"])
def test_the_check_finds_the_level_of_an_exact_region(name, squeeze):
    rows = awkward(name, 4000) @ [[1, 1], [0, squeeze]]
    rows -= rows.mean(axis=0)
    passed = [excess_of(geometry.region(rows, k).vertices, rows) <= 0 for k in (80, 200, 400)]
    assert passed == [False, True, False]


@pytest.mark.parametrize("columns", [2, 3])
def test_the_check_finds_one_short_side_and_one_long_corner(columns):
    rows = np.random.default_rng(0).normal(size=(1500, columns))
    corners = geometry.region(rows, 75).vertices
    short, long = corners[corners.sum(axis=1) < 1.2], np.vstack([corners, [1.6] * columns])
    least, most = (ConvexHull(geometry.region(rows, k).vertices).volume for k in (112, 50))
    assert all(least < ConvexHull(each).volume < most for each in (short, long))
    assert [excess_of(each, rows) > 0 for each in (corners, short, long)] == [False, True, True]


def test_a_wrong_inner_region_is_mended_or_else_refused(monkeypatch):
    rows, real = CLOUDS["round"], contours.Cloud.outlines
    monkeypatch.setattr(
        contours.Cloud, "outlines", lambda it, levels, box: real(it, [levels[0], 0.1], box)
    )
    assert not is_off(ph.depth_regions(rows, 2, levels=(0.05, 0.25), seed=0).regions[1], 0.25, rows)
    monkeypatch.setattr(policy, "INNER_LEEWAY", (0, 9))
    with pytest.warns(ph.RefusalWarning, match="no regions"):
        assert not ph.depth_regions(rows, 2, levels=(0.05, 0.25), seed=0)


def test_no_row_moves_the_check_by_more_than_one():
    rng, moves = np.random.default_rng(0), set()
    for scale in 0, 0.5, 1, 2:
        rows, corners = rng.normal(size=(2, 100, 2))
        before = excess_of(scale * corners[:9], rows)
        for row in *rng.normal(size=(8, 2)) * 3, [np.nan, np.inf]:
            moves.add(excess_of(scale * corners[:9], np.vstack([rows[1:], row])) - before)
    assert {0} < moves <= {-1, 0, 1}


def test_the_check_refuses_a_region_that_has_collapsed_to_a_corner():
    rows = np.vstack([awkward("uniform", 1000) @ [[1, 1], [0, 0.01]], np.zeros((1000, 2))])
    assert excess_of(np.zeros((1, 2)), rows) > 0


@pytest.mark.parametrize("scale", [0.65, 1.5])
def test_a_region_far_from_its_level_either_way_is_refused(monkeypatch, scale):
    assert ph.depth_regions(CLOUDS["round"], 1, levels=0.05, seed=0)
    monkeypatch.setattr(policy, "SCALES", (scale,))
    with pytest.warns(ph.RefusalWarning, match="no regions"):
        assert not ph.depth_regions(CLOUDS["round"], 1, levels=0.05, seed=0)


def test_a_limit_far_inside_a_tail_is_loosened_and_one_on_a_tie_is_kept(monkeypatch):
    rng = np.random.default_rng(0)
    rows = rng.exponential(size=(4000, 2)) * (rng.random((4000, 2)) < 0.7)
    # The exact region reaches 2.6, and the upper limits have three times its rows beyond them.
    monkeypatch.setattr(call, "draw_limits", lambda *_: [Fraction(0), Fraction(3, 2)] * 2)
    seen, outlines = [], contours.Cloud.outlines
    monkeypatch.setattr(
        contours.Cloud, "outlines", lambda *given: seen.extend(given[2]) or outlines(*given)
    )
    assert ph.depth_regions(rows, 1, seed=0)
    assert [(low, high > 2) for low, high in seen] == [(0, True)] * 2


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.usefixtures("unchecked")
def test_a_column_that_is_mostly_tied_gets_a_rough_spread():
    rng = np.random.default_rng(0)
    rows = np.c_[rng.normal(size=2000), rng.poisson(3, 2000) * (rng.random(2000) < 0.27)]
    least, most = (geometry.region(rows, k).volume for k in (150, 67))
    # About six calls in ten are right, and without the rough spread all are refused.
    results = [ph.depth_regions(rows, 1, seed=seed) for seed in range(20)]
    assert sum(least < each.regions[0].volume < most for each in results if each) >= 6


def test_a_cells_weight_leans_towards_the_fuller_ring_beside_it():
    cells = sketch.Cells.for_signal(2, 1000)
    counts = np.zeros((len(cells.radii), cells.sectors))
    counts[:2] = [[400], [100]]
    drawn = sketch.Sketch(np.eye(2), cells, counts, 1)
    cloud = contours.read_cloud(drawn, [0, 0], (1, 1), Fraction(1, 20))
    inner_half = np.linalg.norm(cloud.points, axis=1) < cells.radii[1:3].mean()
    assert cloud.weights.sum() == pytest.approx(counts.sum())
    assert cloud.weights[inner_half].sum() > 480 * cells.sectors


@pytest.mark.parametrize("seed", [1, 4])
def test_a_round_slope_is_found_exactly(seed):
    x = np.random.default_rng(0).normal(size=5000)
    (region,) = ph.depth_regions(np.c_[x, 2 * x], 1, levels=0.05, seed=seed).regions
    assert np.abs(region.vertices @ [2, -1]).max() < 1e-9


@pytest.mark.parametrize(("beyond", "excess"), [(2, 7), (6, 1), (30, 10)])
def test_the_check_has_the_noise_of_one_count(beyond, excess):
    # Ten rows are beyond both probes, and the other region passes by 3 rows.
    rows, probes = np.ones((2, 10)), check.Probes(np.ones((1, 2)), *np.zeros((2, 1, 1)))
    regions = [(probes, Fraction(10)), (probes, Fraction(beyond))]
    assert [check.excess(rows, *region) for region in regions] == [-3, excess]
    allowance, law = make_allowance(Fraction(1, 20)), stats.dlaplace(1 / 20)
    margin = allowance.cost.margin(risk := Fraction(1, 12))
    assert law.sf(margin) <= risk
    passed = sum(check.draw_verdict(rows, regions, risk, run) for run in filters(allowance, 2000))
    assert stats.binomtest(passed, 2000, law.cdf(-excess - margin)).pvalue > 1e-3


def test_a_level_that_the_noise_would_swamp_is_refused():
    with pytest.warns(ph.RefusalWarning, match="no regions"):
        result = ph.depth_regions(CLOUDS["round"], 1, levels=[0.001, 0.25], seed=0)
    assert result.centre and not result


def test_a_tail_beyond_the_rings_is_refused():
    rows = CLOUDS["round"] + np.outer(np.arange(4000) < 800, [1e4, 0])
    with pytest.warns(ph.RefusalWarning, match="no regions"):
        result = ph.depth_regions(rows, 1, (-1e6, 1e6), seed=0)
    assert result.centre and not result


def test_the_limits_have_the_chances_of_their_scores():
    cells, prior = np.array([0.0, 1, 1, 1, 2, 3, 3]), make_request([3]).domain.priors[0]
    ends = [limits.End(prior, False, cells), limits.End(prior, True, cells[::-1])]
    # At ε = 2 a row is worth a nat, and the draw aims 2 rows inwards of the rank 1.
    drawn = [limits.draw_limits(ends, 1, each) for each in filters(make_allowance(2), 1500)]
    y = np.arange(4)[:, None]
    low = np.maximum(3 - (cells <= y).sum(axis=1), (cells < y).sum(axis=1) - 3).clip(0)
    high = np.maximum(3 - (cells >= y).sum(axis=1), (cells > y).sum(axis=1) - 3).clip(0)
    weights = np.array([float(prior.weight(*prior.covered(x))) for x in (0.0, 1.0, 2.0, 3.0)])
    chances = (np.outer(weights, weights) * np.exp(-np.maximum.outer(low, high))).ravel()
    seen = np.bincount([int(4 * a + b) for a, b in drawn], minlength=16)
    assert stats.chisquare(seen, 1500 * chances / chances.sum()).pvalue > 1e-3


@pytest.mark.parametrize("slope", [0, 2])
def test_rows_on_a_line_give_a_sliver_along_it(slope):
    x = RNG.integers(-1000, 1000, 4000)
    rows = np.column_stack([x, slope * x + 7])
    (region,) = ph.depth_regions(rows, 5, (-1e6, 1e6), levels=0.25, seed=0).regions
    xs, ys = region.vertices.T
    assert np.abs(ys - slope * xs - 7).max() < 0.01
    assert [xs.min(), xs.max()] == pytest.approx([-500, 500], abs=150)


@pytest.mark.parametrize("rows", [np.full((900, 3), np.nan), [[1, 2]] * 100])
def test_too_few_rows_are_refused_and_paid_for(rows):
    budget = ph.Budget(1)
    with pytest.warns(ph.RefusalWarning, match="no regions"):
        result = ph.depth_regions(rows, 1, (0, 9), step=1, budget=budget, seed=0)
    assert not result and result.regions == () and budget.spent.epsilon == 1


def test_a_hopeless_call_is_refused_free():
    budget = ph.Budget(1)
    with pytest.warns(ph.RefusalWarning, match="no regions were released, and nothing is spent"):
        result = ph.depth_regions(np.empty((0, 2)), 1, (0, 9), budget=budget)
    assert not result and result.regions == () and budget.spent.epsilon == 0


@pytest.mark.parametrize(
    ("columns", "levels", "words"),
    [(1, 0.1, "2 or 3"), (4, 0.1, "2 or 3"), (2, 0.5, "below 0.5"), (2, [], "one or more")],
)
def test_bad_arguments_cost_nothing(columns, levels, words):
    budget = ph.Budget(1)
    with pytest.raises(ValueError, match=words):
        ph.depth_regions(np.ones((5, columns)), 1, (0, 9), levels=levels, budget=budget)
    assert budget.spent.epsilon == 0


@pytest.mark.parametrize(("neighbours", "rate"), [("replace", 0.25), ("add_remove", 0.5)])
def test_every_cell_gets_noise_of_its_full_size(neighbours, rate):
    runs = filters(make_allowance(Fraction(1, 2), neighbours=neighbours), 3)
    draws = [sketch.draw_sketch(np.eye(3), np.empty((3, 0)), 5000, privacy) for privacy in runs]
    assert np.std([draw.counts for draw in draws]) == pytest.approx(
        stats.dlaplace(rate).std(), rel=0.1
    )


@pytest.fixture(params=[False, True], ids=["medians", "sizes"])
def refused_spreads(request, monkeypatch):
    """Each median of distances is paid for and then refused, so that the rough spread is drawn."""
    real = sketch._median

    def median(values, unit, privacy):
        return real(values, unit, privacy) * bool((values < 0).any())

    if request.param:
        monkeypatch.setattr(sketch, "_median", median)
    return request.param


@pytest.mark.parametrize("columns", [2, 3])
@pytest.mark.parametrize(
    ("how", "rows_moved", "cells_moved"),
    [
        ({"neighbours": "replace"}, 1, 2),
        ({"neighbours": "add_remove"}, 1, 1),
        ({"neighbours": "add_remove", "privacy_unit": "who", "rows_per_unit": 2}, 2, 1),
        ({"neighbours": "replace", "privacy_unit": "who", "rows_per_unit": 2}, 4, 1),
    ],
)
@pytest.mark.usefixtures("rough_regions", "refused_spreads", "unchecked")
def test_the_steps_add_up_to_epsilon(monkeypatch, columns, how, rows_moved, cells_moved):
    losses, sizes = [], set()
    draw, count, held = PrivacyFilter.exponential, noise.for_counts, Rows.sizes

    def drawn(privacy, name, share, sampler, swing=None):
        def watched(base, bits):
            losses.append((swing or cells_moved) * np.log(float(base)))
            return sampler(base, bits)

        return draw(privacy, name, share, watched, swing)

    def counted(cost, counts, rng):
        losses.append(min(counts, cells_moved) * cost.epsilon)
        return count(cost, counts, rng)

    monkeypatch.setattr(PrivacyFilter, "exponential", drawn)
    monkeypatch.setattr(noise, "for_counts", counted)
    monkeypatch.setattr(Rows, "sizes", lambda rows: sizes.add(sum(held(rows))) or held(rows))
    data = pd.DataFrame(CLOUDS["solid"][:900, :columns])
    if "privacy_unit" in how:
        data["who"] = np.arange(900) // 3
    result = ph.depth_regions(data, 20, (-99, 99), step=1e-9, levels=0.1, seed=0, **how)
    assert result.centre.epsilon == 20
    assert rows_moved * sum(losses) == pytest.approx(20, rel=1e-12)
    assert sizes == {600 if "privacy_unit" in how else 900}


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_row_is_in_one_cell_whatever_the_others_are(dimension):
    cells = sketch.Cells.for_signal(dimension, 1000)
    sectors, directions = cells.sectors, sketch.sector_directions(dimension, cells.per_edge, 2)
    z = cells.radii[2:4].mean() * directions.reshape(-1, dimension).T
    assert (cells.of(z) == 2 * sectors + np.repeat(range(sectors), directions.shape[1])).all()
    odd = RNG.choice([0, -0.0, 1, -1, 1e-320, 1e300, np.inf, np.nan], (dimension, 200))
    with np.errstate(all="ignore"):
        together = cells.of(odd)
        alone = [cells.of(odd[:, [i]])[0] for i in range(200)]
    assert together.tolist() == alone and 0 <= min(alone) <= max(alone) < len(cells.radii) * sectors


def test_clipping_a_box_is_exact():
    assert clip_box([(0, 1)] * 3, [[1, -1, -1, -1]]).volume() == (1, 6)
    with pytest.raises(ValueError, match="halfspaces of its dimension"):
        clip_box([(0, 1)] * 2, [[1, 1]])


@pytest.mark.parametrize("dimension", [2, 3])
def test_regions_survive_pickling(dimension):
    rows = np.random.default_rng(0).normal(5, size=(3000, dimension))
    result = ph.depth_regions(rows, 4, seed=0)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.found and (copy.centre, copy.levels) == (result.centre, result.levels)
    assert [r.exact_vertices for r in copy.regions] == [r.exact_vertices for r in result.regions]


def test_a_huge_epsilon_gets_no_more_cells_than_the_rows_can_use():
    runs = (next(iter(filters(make_allowance(epsilon), 1))) for epsilon in (10**4, 10**30))
    sizes = {sketch.draw_sketch(np.eye(2), np.empty((2, 0)), 100, run).counts.size for run in runs}
    assert len(sizes) == 1 and max(sizes) < 10_000


def test_a_distance_is_rounded_to_two_digits_whatever_the_others_are():
    powers = 10.0 ** np.arange(-18, 22)
    values = np.r_[10 ** np.random.default_rng(0).uniform(-18, 22, 500), np.nextafter(powers, 0)]
    assert sketch._rounded(values).tolist() == [float(f"{x:.1e}") for x in values]
    odd = np.r_[values, powers, 0, 5e-324, 1e300, np.inf]
    assert sketch._rounded(odd).tolist() == [sketch._rounded(x[None])[0] for x in odd]


def replayed(rows, neighbours, answers=None):
    """A result, each step's question and private input, and the answers, which may be given."""
    steps, taken, seeds = [], [], itertools.count()

    def taped(real, describe):
        def step(*given, **more):
            if describe:
                steps.append(describe(*given))
            fresh = real(*given, **more)
            taken.append(fresh if answers is None else answers[len(taken)])
            return taken[-1]

        return step

    def counts(privacy, name, share, values, sensitivity=1):
        moves = np.ravel(values) / sensitivity
        return (name, share * privacy.cost.amount, sensitivity), Counter(dict(enumerate(moves)))

    def median(name, columns, priors, privacy):
        return (name, privacy.cost, priors), Counter(np.concatenate(columns).tolist())

    def size(name, columns, centres, priors, privacy):
        return median(("size", *centres), columns, priors, privacy)

    def ranks(ends, rank, privacy):
        question = "limits", privacy.cost, rank, [end.prior.extent for end in ends]
        return question, *(Counter(end.inwards.tolist()) for end in ends)

    def depths(depths, wanted, deeper, privacy):
        question = "scales", privacy.cost, wanted, deeper
        return question, *(Counter(rows=each) for each in np.ravel(depths))

    def uniform(count):
        return np.random.default_rng(next(seeds)).random(count)

    with pytest.MonkeyPatch.context() as patch:
        # The row that differs comes last, so all the others get the same coins.
        coins = SimpleNamespace(uniform=uniform, sample=lambda n, rate: uniform(n) < float(rate))
        patch.setattr(PrivacyFilter, "coins", lambda _: coins)
        # Rough regions of so few rows need a wider range to pass the check.
        patch.setattr(policy, "LEVEL_RATIO", 2)
        for owner, name, describe in [
            (PrivacyFilter, "noisy_count", counts),
            (PrivacyFilter, "noisy_histogram", counts),
            (sketch, "draw_medians", median),
            (sketch, "draw_spreads", size),
            (call, "draw_limits", ranks),
            (scaling, "draw_first_deep", depths),
            # The centre is a single point, whose steps have their own tests.
            (call, "draw_answer", None),
        ]:
            patch.setattr(owner, name, taped(getattr(owner, name), describe))
        options = {"step": 1e-6, "levels": (0.12, 0.25), "neighbours": neighbours, "seed": 0}
        return ph.depth_regions(rows, 10, (-99, 99), **options), steps, taken


@pytest.mark.parametrize(("neighbours", "columns"), [("replace", 2), ("add_remove", 3)])
@pytest.mark.usefixtures("rough_regions")
def test_no_row_moves_a_step_by_more_than_it_declared(neighbours, columns, refused_spreads):
    """Given the same answers, a neighbour asks the same questions and gets the same regions."""
    rows, replaces = CLOUDS["solid"][:600, :columns], neighbours == "replace"
    result, steps, answers = replayed(np.vstack([rows, *[rows[0]] * replaces]), neighbours)
    moved = set()
    # Only a row beyond the worst side moves the check, so every corner is tried.
    corners = itertools.product([-99, 99], repeat=columns)
    for row in [0, 0, 0], *corners, [1e300, 1, -1e300], [np.nan, 1, 1]:
        other, again, _ = replayed(np.vstack([rows, row[:columns]]), neighbours, answers)
        assert other.regions[0].exact_vertices == result.regions[0].exact_vertices
        for (question, *inputs), (asked, *others) in zip(steps, again, strict=True):
            assert question == asked
            # The check's score is no count of rows: an added row can lower it, as its noise allows.
            may_fall = replaces or question[0] == "check of the regions"
            for before, after in zip(inputs, others, strict=True):
                assert (before - after).total() <= may_fall and (after - before).total() <= 1
            moved |= {question[0]} if inputs != others else set()
    assert "check of the regions" in moved and (("size", 0) in moved) == refused_spreads
    assert moved >= {"count of rows", "shape", "counts in rings and sectors", "limits", "scales"}
