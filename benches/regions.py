"""Times exact depth regions, checks the Gaussian ones, and writes their tables in docs/figures.md.

    python benches/regions.py [gaussian] [shapes]  # these tables, or both
    python benches/regions.py --draw [D ROWS]      # the private draw at its limits, or at one size

Each measurement runs in a process of its own, which fixes its threads and its peak memory.
"""

import itertools
import sys
import time
from fractions import Fraction

import numpy as np
from harness import (
    duration,
    isolated,
    markdown,
    note_target,
    peak_megabytes,
    publish,
    sort_seconds,
    timed,
)

from privhull_rs import geometry
from privhull_rs._methods.paper.exact import MAX_ROWS, sample_exact
from privhull_rs._native import regions
from privhull_rs._privacy.seeds import make_rng

# TukeyRegion 0.1.6.3 is in no registry. These are its recorded seconds, on one core of a machine
# whose stable NumPy sort of 10^6 floats took SORT_SECONDS. They are scaled by that sort here.
PEER_SECONDS = {
    ("region", 2, 2000): 0.50,
    ("region", 3, 200): 0.56,
    ("region", 3, 1000): 52,
    ("median", 2, 2000): 59,
    ("median", 3, 200): 42,
}
SORT_SECONDS = 0.11
CASES = [
    *PEER_SECONDS,
    ("region", 4, 100),
    ("region", 5, 40),
    ("median", 4, 500),
    ("median", 5, 100),
    ("all regions", 2, 2000),
    ("all regions", 3, 150),
    ("all volumes", 2, 2000),
    ("all volumes", 3, 150),
]
# CPU seconds on one thread.
TARGETS = {("median", 4, 500): 0.3, ("region", 4, 100): 1}
SHAPE_TARGET = 10
SHAPE_CASES = [
    ("median", 3, 1000),
    ("median", 4, 81),
    ("median", 4, 2000),
    ("median", 5, 200),
    ("region", 3, 1000),
    ("region", 4, 81),
]


def with_total(parts):
    return np.column_stack([parts, parts.sum(axis=1)])


def lattice(n, d):
    """The largest cube of 2, 4, 6, ... that has at most n points."""
    side = int(n ** (1 / d) + 1e-9)
    return 2.0 * np.array(list(itertools.product(range(1, side + 1), repeat=d)))


SHAPES = {
    "Gaussian": lambda g, n, d: g.normal(size=(n, d)),
    "parts and their float sum": lambda g, n, d: with_total(g.normal(size=(n, d - 1))),
    "parts and total, rounded to 0.01": lambda g, n, d: with_total(
        50 * g.lognormal(size=(n, d - 1))
    ).round(2),
    "a full lattice": lambda g, n, d: lattice(n, d),
    "a full lattice of tenths": lambda g, n, d: lattice(n, d) * 0.1,
    "scores from 1 to 5": lambda g, n, d: g.integers(1, 6, size=(n, d)).astype(float),
    "a measure and 0/1 flags": lambda g, n, d: np.column_stack(
        [g.normal(size=n), g.random((n, d - 1)) < 0.4]
    ),
    "0/1 plus noise 1e-7": lambda g, n, d: (g.random((n, d)) < 0.5) + g.normal(0, 1e-7, (n, d)),
    "Cauchy": lambda g, n, d: g.standard_cauchy((n, d)),
    "60% zeros": lambda g, n, d: g.lognormal(size=(n, d)) * (g.random((n, d)) < 0.4),
    "powers of one column": lambda g, n, d: g.random((n, 1)) ** np.arange(1, d + 1),
}


def exact_vertices(polytope):
    return [[Fraction(x, w) for x in point] for w, *point in polytope.vertices()]


def check_region(polytope, data, k, samples=20):
    """Some vertices have depth k or more, and a point just beyond each has less."""
    vertices = exact_vertices(polytope)
    for index in range(0, len(vertices), 1 + len(vertices) // samples):
        vertex, other = vertices[index], vertices[index - 1]
        assert geometry.depth(vertex, data) >= k
        beyond = [x + (x - y) / 10**9 for x, y in zip(vertex, other, strict=True)]
        assert vertex == other or geometry.depth(beyond, data) < k


def work(kind, data):
    """The timed call, and a check of its result that returns the vertices of a single region."""
    n, d = data.shape
    if kind == "region":

        def check_quarter(region):
            check_region(region._polytope, data, n // 4, samples=4)
            return len(region.exact_vertices)

        return lambda: geometry.region(data, n // 4), check_quarter
    if kind == "median":

        def check_median(median):
            k, polytope = regions.deepest(data)
            vertices = np.array(exact_vertices(polytope), dtype=float)
            assert np.allclose(median, median.clip(vertices.min(axis=0), vertices.max(axis=0)))
            assert geometry.region(data, k + 1).dimension == -1
            return len(vertices)

        return lambda: geometry.tukey_median(data), check_median
    if kind == "all regions":

        def check_levels(levels):
            for _, k, polytope in levels[:: len(levels) // 4]:
                check_region(polytope, data, k)

        return lambda: regions.all_regions(data), check_levels
    if kind == "all volumes":

        def check_volumes(volumes):
            assert (np.diff([a / b for a, b in volumes]) < 0).all()

        return lambda: [level[2].volume() for level in regions.all_regions(data)], check_volumes
    rows = np.round(data * 5e11 + 5e12)

    def check_draw(point):
        assert geometry.depth(point, rows) > n / 5

    return (
        lambda: sample_exact(rows, [10**13] * d, Fraction(3), Fraction(99), make_rng(1)),
        check_draw,
    )


def measure(case, shape="Gaussian", clock=time.process_time):
    """Seconds, peak megabytes and vertices. A quick call gets the best of three."""
    kind, d, n = case
    call, check = work(kind, SHAPES[shape](np.random.default_rng(0), n, d))
    result, seconds = timed(call, clock=clock)
    if seconds < 1:
        seconds = min(seconds, timed(call, 2, clock)[1])
    peak = peak_megabytes()
    # At a vertex among near ties, one exact depth can take far longer than the whole region.
    return seconds, peak, check(result) if shape == "Gaussian" else None


def name(case):
    return "{}, d = {}, n = {:,}".format(*case)


def gaussian():
    sort, lines = sort_seconds(), []
    for case in CASES:
        seconds, peak, vertices = isolated(measure, case, threads=1)
        if case in TARGETS:
            target = TARGETS[case]
            note_target(name(case), duration(seconds), duration(target), seconds <= target)
        peer = duration(PEER_SECONDS[case] * sort / SORT_SECONDS) if case in PEER_SECONDS else ""
        print(f"{name(case)}: {duration(seconds)}, {peak:.0f} MB, {vertices} vertices", flush=True)
        if peer:
            lines.append([name(case), duration(seconds), peer])
    publish("regions", markdown(["Work", "Time", "TukeyRegion 0.1.6.3"], lines))


def shapes():
    def cell(shape, case):
        seconds = isolated(measure, case, shape, threads=1)[0]
        label = f"{shape}, {name(case)}"
        note_target(label, duration(seconds), duration(SHAPE_TARGET), seconds <= SHAPE_TARGET)
        return duration(seconds)

    header = ["Rows", *(f"{kind}, {n:,} × {d}" for kind, d, n in SHAPE_CASES)]
    lines = [[shape, *(cell(shape, case) for case in SHAPE_CASES)] for shape in SHAPES]
    print(markdown(header, lines))


def draws(sizes):
    for d, n in sizes:
        case = ("private draw", d, n)
        seconds, peak, _ = isolated(measure, case, "Gaussian", time.perf_counter, threads=2)
        print(f"{name(case)}: {duration(seconds)} on two threads, {peak:.0f} MB", flush=True)


def main(words):
    if words[:1] == ["--draw"]:
        draws([map(int, words[1:])] if words[1:] else MAX_ROWS.items())
        return
    tables = {"gaussian": gaussian, "shapes": shapes}
    for word in words or tables:
        tables[word]()


if __name__ == "__main__":
    main(sys.argv[1:])
