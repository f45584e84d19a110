"""Checks the geometry and the private calls' membership against brute force, on random tables.

Run: python -m tests.support.fuzz_geometry FIRST_SEED COUNT. A failure prints its seed and rows.
"""

import itertools
import random
import sys
import warnings
from fractions import Fraction

import privhull_rs as ph
from privhull_rs import geometry
from tests.support import brute_force

MOST_ROWS = {1: 12, 2: 10, 3: 8, 4: 7}
# Around the limits of single and double floats, and of each width of integer.
BITS = [0, 0, 10, 23, 30, 40, 52, 62, 126, 300]


def mix(rng, points):
    """A point of the hull, most often on a face of it."""
    chosen = rng.choices(points, k=rng.randint(1, len(points[0]) + 1))
    return tuple(Fraction(sum(column), len(chosen)) for column in zip(*chosen, strict=True))


def random_rows(rng):
    """Tied rows on a small lattice of any rank, stretched, shifted and perhaps barely moved."""
    d = rng.randint(1, 4)
    rank, side, reach = rng.choice([d, d, rng.randint(0, d)]), rng.randint(1, 4), rng.choice(BITS)
    axes = [[rng.randint(-2 << reach, 2 << reach) for _ in range(rank)] for _ in range(d)]
    origin, nudge = rng.choice([0, 1 << rng.choice(BITS)]), rng.choice([0, 0, 0.2])
    rows = []
    for _ in range(rng.randint(1, MOST_ROWS[d])):
        steps = [rng.randint(0, side) for _ in range(rank)]
        cells = (sum(a * s for a, s in zip(axis, steps, strict=True)) for axis in axes)
        rows.append([origin + x + (rng.random() < nudge) for x in cells])
    convert = rng.choice([int, int, float, lambda x: x * 0.1, lambda x: Fraction(x, 21)])
    return [tuple(map(convert, row)) for row in rows]


def check_geometry(rng, rows):
    exact = [tuple(map(Fraction, row)) for row in rows]
    k = rng.randint(1, len(rows) // 2 + 1)
    region = geometry.region(rows, k)
    vertices = list(region.exact_vertices)
    assert region.dimension == (brute_force.affine_dimension(vertices) if vertices else -1)
    assert (region.volume > 0) == (region.dimension == len(rows[0]))

    points = [*exact[:3], *(mix(rng, exact) for _ in range(5))]
    for vertex in rng.sample(vertices, min(3, len(vertices))):
        inner = mix(rng, vertices)
        beyond = tuple(v + (v - x) / 10**30 for v, x in zip(vertex, inner, strict=True))
        assert region.contains(vertex) and region.contains(beyond) == (inner == vertex)
        points += [vertex, inner, beyond]
    depths = [brute_force.depth(point, exact) for point in points]
    assert geometry.depth(points, rows).tolist() == depths
    assert [region.contains(point) for point in points] == [depth >= k for depth in depths]


def check_membership(rng, rows):
    """So many copies and so small a risk that a point must be found, and be in the hull."""
    reach = 2 * max(abs(Fraction(x)) for x in itertools.chain(*rows)) + 1
    relation = rng.choice(["replace", "add_remove"])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        release = ph.interior_point(
            rows * (400 // len(rows)), 60, (-reach, reach), method="adaptive",
            neighbours=relation, risk=1e-9, seed=rng.getrandbits(32),
        )  # fmt: skip
    assert geometry.depth(release.exact, rows, step=release.step) > 0


def check(seed):
    rng = random.Random(seed)
    rows = random_rows(rng)
    try:
        check_geometry(rng, rows)
        check_membership(rng, rows)
    except BaseException:
        print(f"seed {seed} failed on {rows}", file=sys.stderr)
        raise


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for seed in range(first, first + count):
        check(seed)
    print(f"{count} tables agree with brute force")
