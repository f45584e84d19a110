import json
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest

from privhull_rs.geometry import depth
from tests.support import brute_force


def small_case(rng, d):
    """Tied rows, often flat or repeated, and a query that is a row or lies among some."""
    n = rng.integers(1, [0, 12, 14, 12, 10, 9][d])
    rank = d if rng.random() < 0.7 else rng.integers(0, d + 1)
    rows = rng.integers(-1, rng.choice([2, 3, 20]), (n, rank))
    if rank < d or rng.random() < 0.3:
        rows = rows @ rng.integers(-2, 3, (rank, d)) + rng.integers(-3, 3, d)
    rows = rows[rng.integers(0, n, n)] if rng.random() < 0.3 else rows
    among = rows[rng.integers(0, n, rng.choice([1, 2, 3, n]))]
    query = [Fraction(int(total), len(among)) for total in among.sum(axis=0)]
    if rng.random() < 0.25:
        query = [
            x + Fraction(int(rng.integers(-3, 4)), 10 ** int(rng.choice([1, 9, 40]))) for x in query
        ]
    return query, rows.tolist()


@pytest.mark.parametrize(("d", "cases"), [(1, 300), (2, 1500), (3, 1500), (4, 600), (5, 300)])
def test_equals_brute_force_on_tied_and_flat_cases(d, cases):
    rng = np.random.default_rng(d)
    seen = set()
    for _ in range(cases):
        query, rows = small_case(rng, d)
        expected = brute_force.depth(query, rows)
        assert depth(query, rows) == expected, (query, rows)
        seen.add(expected)
    assert {0, 1, 2, 3} <= seen


@pytest.mark.parametrize("kind", ["huge", "wild", "thin", "clusters", "fractions"])
def test_equals_brute_force_where_floats_fail(kind):
    rng = np.random.default_rng(len(kind))
    for case in range(30 if kind == "wild" else 60):
        d = 2 + case % 3
        rows = rng.integers(-2, 3, (10, d))
        noise = rng.integers(-2, 3, rows.shape)
        rows = {
            "huge": rows.astype(object) * 10 ** int(rng.choice([17, 40, 400])) + noise,
            "wild": rows * 10.0 ** rng.integers(-320, 308, rows.shape),
            "thin": rows[:, :1] * 2**50 + noise,
            "clusters": rows % 2 + noise * 10.0 ** -rng.integers(3, 16),
            "fractions": rows.astype(object) * Fraction(1, 3) + noise * Fraction(1, 7**30),
        }[kind].tolist()
        query = [sum(map(Fraction, x)) / len(x) for x in zip(*rows[: 1 + case % 10], strict=True)]
        assert depth(query, rows) == brute_force.depth(query, rows), (query, rows)


@pytest.mark.parametrize("gap", [Fraction(6, 2**300 + 9), Fraction(1, 2**300), Fraction(1, 2**120)])
def test_a_query_a_hair_from_a_corner_of_few_tied_rows(gap):
    counts = [1, 1, 2, 0, 3, 3, 2, 5, 0, 4, 1, 1, 3, 2, 4, 2]
    rows = [[k >> 3, k >> 2 & 1, k >> 1 & 1, k & 1] for k, n in enumerate(counts) for _ in range(n)]
    query = [gap, 1 - gap, gap, gap]
    assert depth(query, rows) == brute_force.depth(query, rows)


@pytest.mark.parametrize("d", [3, 4, 5])
def test_the_rows_of_a_sparse_table_equal_brute_force(d):
    rng = np.random.default_rng(d)
    for signs in ([1], [-1], [-1, 1]):
        rows = (
            rng.integers(1, 9, (11, d)) * (rng.random((11, d)) < 0.4) * rng.choice(signs, (11, d))
        )
        points = [*rows.tolist(), [Fraction(1, 10**400), *rows[0, 1:].tolist()]]
        expected = [brute_force.depth(point, rows.tolist()) for point in points]
        assert depth(points, rows).tolist() == expected


@pytest.mark.parametrize(("d", "n"), [(5, 50), (7, 50), (9, 30), (10, 30)])
def test_sparse_rows_have_one_depth_in_every_frame(d, n):
    """After the shear no column ends at the point, so the search meets the ties themselves."""
    rng = np.random.default_rng(d)
    rows = rng.integers(1, 99, (n, d)) * (rng.random((n, d)) < 0.2)
    sheared = rows @ (np.eye(d) - 2 * np.roll(np.eye(d), 1, axis=0))
    assert depth(rows[:3], rows).tolist() == depth(sheared[:3], sheared).tolist()


def by_sweeping(point, rows):
    """Depth in the plane for small integers, by sorting the rows' exact directions."""
    offsets = rows - point
    others = offsets[offsets.any(axis=1)]
    others //= np.gcd(others[:, :1], others[:, 1:])
    ahead = np.sort(np.arctan2(others[:, 1], others[:, 0]))
    # Every distinct angle differs by far more than this, so it stands for "just after".
    starts = np.concatenate([ahead, ahead + np.pi]) + 1e-12
    circle = np.concatenate([ahead + 2 * np.pi * turn for turn in range(3)])
    counts = np.searchsorted(circle, starts + np.pi) - np.searchsorted(circle, starts)
    return len(rows) - len(others) + counts.min()


@pytest.mark.parametrize("spread", [30, 300, 10_000])
def test_large_planar_clouds_equal_a_sweep(spread):
    rng = np.random.default_rng(spread)
    rows = np.round(rng.normal(size=(40_000, 2)) @ [[spread, 0], [spread, spread]]).astype(int)
    rows[:3000, 1] = 0
    points = np.vstack([[[0, 0], [1, 0], [0, 1], [9 * spread, 0]], rows[::4000]])
    assert depth(points, rows).tolist() == [by_sweeping(point, rows) for point in points]


def by_exact_sweeping(point, rows):
    """Depth in the plane, by sorting the lines' slopes as fractions."""
    lines, at_point = defaultdict(lambda: [0, 0]), 0
    for row in rows:
        x, y = (Fraction(a) - Fraction(b) for a, b in zip(row, point, strict=True))
        at_point += x == y == 0
        if x or y:
            lines[(0, y / x) if x else (1, 0)][(x, y) < (0, 0)] += 1
    count = sum(ahead for ahead, _ in lines.values())
    counts = [count := count - ahead + behind for _, (ahead, behind) in sorted(lines.items())]
    return at_point + min(min(counts), len(rows) - at_point - max(counts))


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-10, 1e-8, 1e-7, 1e-6, 1e-4])
def test_rows_that_are_nearly_opposite_in_the_plane_equal_an_exact_sweep(noise):
    """Their angles are within rounding of each other, and of the sectors' borders."""
    rng = np.random.default_rng(0)
    for case in range(24):
        n, reach = [40, 400][case % 2], 1 + case % 3
        rows = rng.integers(-reach, reach + 1, (n, 2)) * [1, 0.1, 3][case // 8]
        rows = np.vstack([rows, -rows])
        rows = rows + noise * rng.normal(size=(2 * n, 2)) * (rng.random((2 * n, 1)) < 0.8)
        rows = rows[rng.integers(0, 2 * n, 2 * n)] if case % 4 == 3 else rows
        for point in ([0, 0], noise * rng.normal(size=2), rows[0]):
            assert depth(point, rows) == by_exact_sweeping(point, rows.tolist()), case


@pytest.mark.parametrize("noise", [1e-2, 1e-7, 1e-13])
def test_long_tables_of_tight_clusters_equal_an_exact_sweep(noise):
    rng = np.random.default_rng(1)
    rows = rng.choice([-1, 1], (40_000, 2)) + noise * rng.normal(size=(40_000, 2))
    point = noise * rng.normal(size=2) / 100
    assert depth(point, rows) == by_exact_sweeping(point, rows.tolist())


@pytest.mark.parametrize(("d", "n"), [(3, 20_000), (4, 600), (5, 100)])
def test_symmetric_clouds_have_depth_half_at_their_centre(d, n):
    # Every plane through the centre cuts each pair once, so no cell of directions is pruned early.
    rng = np.random.default_rng(d)
    pairs = rng.integers(-1, 2, (n // 2, d)) * rng.integers(1, 4, (n // 2, 1))
    zeros = (~pairs.any(axis=1)).sum()
    assert depth(np.zeros(d), np.vstack([pairs, -pairs])) == n // 2 + zeros


@pytest.mark.parametrize(("d", "n"), [(3, 5000), (4, 400), (5, 80)])
def test_does_not_change_under_an_exact_linear_map(d, n):
    rng = np.random.default_rng(d)
    rows = np.round(rng.normal(size=(n, d)) * 50).astype(int)
    shear = np.triu(rng.integers(-(10**6), 10**6, (d, d)), 1) + np.eye(d, dtype=int)
    points = np.vstack([np.zeros(d, int), rows[:4] // 3])
    expected = depth(points, rows)
    assert expected[0] > n // 6
    assert np.array_equal(depth(points @ shear, rows[::-1] @ shear), expected)


@pytest.mark.parametrize("d", [7, 10, 25])
def test_many_columns(d):
    corners = np.vstack([np.eye(d), np.zeros(d)])
    assert depth(np.full(d, 1 / (2 * d)), np.vstack([corners, corners])) == 2
    assert depth(np.full(d, 1.0), corners) == 0


def test_matches_the_reference_depths(shared_data):
    for case in json.loads((shared_data / "depth_reference.json").read_text()):
        assert depth(case["queries"], case["data"]).tolist() == case["depths"], case["name"]


def test_shapes_and_steps():
    assert depth(2, [1, 2, 2, 5]) == 3
    assert depth((Fraction(3, 2),), [1, 2, 2, 5]) == 1
    assert depth([0, 1, 2], [1, 2, 2, 5]).tolist() == [0, 1, 3]
    assert depth([0, 0], np.empty((0, 2))) == 0
    assert depth([], [[0, 0]]).tolist() == []
    shares = [[0.1, 0.9], [0.3, 0.7], [0.6, 0.4]]
    middle = (Fraction(3, 10), Fraction(7, 10))
    assert depth(middle, shares) == brute_force.depth(middle, shares) < 2
    assert depth(middle, [*shares, [np.nan, 1]], step=0.1) == 2


@pytest.mark.parametrize(
    ("points", "data", "error", "message"),
    [
        ([0, 0, 0], [[0, 0]], ValueError, "2 columns"),
        ([[0, 0, 0]], [[0, 0]], ValueError, "2 columns"),
        ([0, np.nan], [[0, 0]], ValueError, "missing or infinite"),
        ([0, 0], [[0, np.inf]], ValueError, "infinity"),
        ([0, 0], [[0, None]], ValueError, "column 1 of data"),
        ([0, 0], [[0, "x"]], TypeError, "not a number"),
        (None, [[0, 0]], ValueError, "refused"),
    ],
)
def test_bad_input_names_its_cause(points, data, error, message):
    with pytest.raises(error, match=message):
        depth(points, data)


@pytest.mark.parametrize("d", [3, 4])
def test_clusters_and_heavy_flats_have_one_depth_in_every_frame(d):
    # Too large for brute force, and large enough to nest problems. Each frame searches differently.
    rng = np.random.default_rng(d)
    for case in range(16):
        rows = rng.integers(-1000, 1000, (60, d))
        if case % 2:
            rows += rng.integers(0, 2, rows.shape) * 10 ** rng.integers(5, 11)
        else:
            rows[10:, : 1 + case // 2 % (d - 1)] = 0
        point = [
            Fraction(int(x), 50) + Fraction(case % 4 // 2, 10**5) for x in rows[10:].sum(axis=0)
        ]
        shear = np.triu(rng.integers(-9, 10, (d, d)), 1) + np.eye(d, dtype=int)
        sheared = np.array(point) @ shear
        assert depth(point, rows) == depth(sheared[::-1], (rows @ shear)[::-1, ::-1]), case


@pytest.mark.parametrize("d", [3, 4])
def test_a_long_query_on_a_line_that_holds_most_rows(d):
    rng = np.random.default_rng(d)
    rows = rng.integers(0, 10**9, (370, d))
    rows[12:] = rows[12:, :1]
    point = [5 * 10**8 + Fraction(1, 2**70)] * d
    below = int((rows[12:, 0] <= 5 * 10**8).sum())
    # Every halfspace holds one of two opposite rows, so all but the surplus can be set aside.
    pairs, surplus = min(below, 358 - below), [[10**9 * (below < 179)] * d] * abs(358 - 2 * below)
    assert depth(point, rows) == pairs + brute_force.depth(point, rows[:12].tolist() + surplus)
