"""Times `interior_point`, and rewrites its sections of docs/figures.md.

    python benches/private.py [times] [scaling] [tables]

Each case runs in a process of its own, and checks that its point is in the hull.
"""

import sys

import numpy as np
from harness import (
    DOCS,
    duration,
    isolated,
    machine,
    markdown,
    note_target,
    peak_megabytes,
    publish,
    timed,
)

import privhull_rs as ph
from privhull_rs.geometry import depth

# Columns, rows, and the seconds allowed.
TARGETS = [
    (2, 1000, 0.0015),
    (2, 10**6, 0.2),
    (2, 10**7, 2),
    (3, 10**5, 8),
    (3, 10**6, 8),
    (4, 10**4, 4),
    (4, 30_000, 4),
    (5, 1000, 8),
    (6, 1000, 4),
]
LARGEST = {2: 3 * 10**6, 3: 10**5, 4: 10**4, 5: 3000, 6: 1000}
BOUNDS = (-1e4, 1e4)


def call(rows, runs, epsilon=1, bounds=BOUNDS, **options):
    """A release, and the median wall time of ``runs`` calls."""
    results = [
        timed(lambda s=seed: ph.interior_point(rows, epsilon, bounds, seed=s, **options))
        for seed in range(runs)
    ]
    return results[0][0], float(np.median([seconds for _, seconds in results]))


def check(release, rows):
    assert release.found
    assert any(depth(release.exact, part, step=release.step) for part in (rows[:150], rows))


def gaussian(d, n, with_depth, epsilon=1):
    """Seconds, peak megabytes, and the seconds of one full depth computation."""
    rows = np.random.default_rng(d).normal(size=(n, d))
    release, seconds = call(rows, 21 if n ** (d / 2) <= 10**4 else 1, epsilon, method="adaptive")
    peak = peak_megabytes()
    check(release, rows)
    return seconds, peak, timed(lambda: depth(release.point, rows))[1] if with_depth else None


def times():
    lines = []
    for d, n, allowed in TARGETS:
        seconds, peak, full = isolated(gaussian, d, n, True)
        lines.append([d, f"{n:,}", duration(seconds), f"{seconds / full:.1f}", f"{peak:.0f}"])
        name, memory = f"d = {d}, n = {n:,}", 4 * 8 * n * d / 1e6 + 100
        note_target(name, duration(seconds), duration(allowed), seconds <= allowed)
        note_target(name, f"{seconds / full:.1f} depth computations", 3, seconds <= 3 * full)
        note_target(name, f"{peak:.0f} MB", f"{memory:.0f} MB", peak <= memory)
    header = ["d", "n", "Time", "In depth computations", "Peak MB"]
    return f"{markdown(header, lines)}\n\nMeasured on {machine()}"


def scaling():
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    for d, largest in LARGEST.items():
        sizes = [round(largest / 10 ** (step / 2)) for step in range(4, -1, -1)]
        # The smallest tables need more than ε = 1 to give a point.
        measured = [isolated(gaussian, d, n, False, max(1, 30 * d * d / n)) for n in sizes]
        left.loglog(sizes, [m[0] for m in measured], "o-", label=f"d = {d}")
        right.semilogx(sizes, [m[1] for m in measured], "o-")
    left.set(xlabel="rows", ylabel="seconds")
    right.set(xlabel="rows", ylabel="peak MB", ylim=0)
    left.legend()
    figure.savefig(DOCS / "images" / "scaling.png", dpi=90)
    return "![Time and memory against the number of rows](images/scaling.png)"


def one_table(name):
    from real_tables import load

    rows, bounds, steps = load(name)
    cells = [name, f"{len(rows):,}", rows.shape[1]]
    for step in (steps, None):
        release, seconds = call(rows, 1, 4 if name == "midwest" else 1, bounds, step=step)
        check(release, rows)
        cells.append(duration(seconds))
    return cells


def tables():
    from real_tables import TABLES

    return markdown(
        ["Table", "Rows", "d", "Its own steps", "Default steps"],
        [isolated(one_table, name) for name in TABLES],
    )


if __name__ == "__main__":
    sections = {section.__name__: section for section in (times, scaling, tables)}
    for name in sys.argv[1:] or sections:
        publish(name, sections[name]())
