"""Times exact depth regions on Gaussian rows, checks the answers, and prints a Markdown table.

    python benches/regions.py [WORD ...]    # only the cases whose name holds one of the words
    python benches/regions.py --draw D ROWS  # the private draw at one size

Each measurement runs in a process of its own, which fixes its threads and its peak memory.
"""

import sys
from fractions import Fraction

import numpy as np
from harness import isolated, markdown, peak_megabytes, sort_seconds, timed

from privhull_rs import geometry
from privhull_rs._inputs.seeds import make_rng
from privhull_rs._mechanisms.paper.exact import MAX_ROWS, sample_exact
from privhull_rs._native import regions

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
    ("all regions", 2, 2000),
    ("all regions", 3, 150),
    ("all volumes", 2, 2000),
    ("all volumes", 3, 150),
]
# Slow, so run only when named.
LIMITS = [("private draw", d, n) for d, n in MAX_ROWS.items()]


def check_region(polytope, data, k):
    """Some vertices have depth k or more, and a point just beyond each has less."""
    vertices = [[Fraction(x, w) for x in point] for w, *point in polytope.vertices()]
    assert len(vertices) > data.shape[1]
    for index in range(0, len(vertices), 1 + len(vertices) // 20):
        vertex, other = vertices[index], vertices[index - 1]
        beyond = [x + (x - y) / 10**9 for x, y in zip(vertex, other, strict=True)]
        assert geometry.depth(vertex, data) >= k > geometry.depth(beyond, data)


def work(kind, data):
    """The timed call, and a check of its result."""
    n, d = data.shape
    if kind == "region":
        return (
            lambda: geometry.region(data, n // 4),
            lambda region: check_region(region._polytope, data, n // 4),
        )
    if kind == "median":

        def check_median(median):
            assert geometry.region(data, geometry.depth(median, data) + 1).dimension == -1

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


def measure(kind, d, n):
    """Seconds and peak megabytes. A quick call gets the best of three."""
    call, check = work(kind, np.random.default_rng(0).normal(size=(n, d)))
    result, seconds = timed(call)
    if seconds < 1:
        seconds = min(seconds, timed(call, 2)[1])
    peak = peak_megabytes()
    check(result)
    return seconds, peak


def name(case):
    return "{}, d = {}, n = {:,}".format(*case)


def line(case, sort):
    two, peak = isolated(measure, *case, threads=2)
    cells = [name(case), "", f"{two:.3g}", "", f"{peak:.0f}", "", ""]
    if case in CASES:
        one, _ = isolated(measure, *case, threads=1)
        cells[1], cells[3] = f"{one:.3g}", f"{one / two:.2f}"
        if case in PEER_SECONDS:
            peer = PEER_SECONDS[case] * sort / SORT_SECONDS
            cells[5:] = f"{peer:.3g}", f"{peer / one:.0f}"
    return cells


def main(words):
    if words[:1] == ["--draw"]:
        cases = [("private draw", *map(int, words[1:]))]
    elif words:
        cases = [case for case in CASES + LIMITS if any(word in name(case) for word in words)]
    else:
        cases = CASES
    sort = sort_seconds()
    print(f"A stable sort of 10^6 floats takes {sort:.3f} s here.\n")
    header = ["Work", "1 thread, s", "2 threads, s", "Gain", "Peak MB"]
    header += ["TukeyRegion (scaled), s", "Ratio"]
    print(markdown(header, [line(case, sort) for case in cases]))


if __name__ == "__main__":
    main(sys.argv[1:])
