"""Times the default `median` on Gaussian rows, and rewrites its section of docs/figures.md.

    python benches/private.py

Each case runs in a process of its own, and checks that its point is near the centre.
"""

import numpy as np
from harness import (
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

# Rows, columns, and the seconds allowed. The last is allowed twice the time of `numpy.median`.
TARGETS = [
    (1000, 2, 0.0015),
    (10**6, 2, 0.2),
    (10**7, 2, 2),
    (10**5, 3, 8),
    (10**6, 3, 8),
    (30_000, 4, 4),
    (2000, 5, 2),
    (1000, 6, 2),
    (10**6, 50, None),
]


def gaussian(n, d):
    """The median wall time of some calls, their peak megabytes, and NumPy's time."""
    rows, runs = np.random.default_rng(d).normal(size=(n, d)), 101 if n * d <= 2000 else 3
    results = [timed(lambda s=seed: ph.median(rows, 1, seed=s)) for seed in range(runs)]
    peak = peak_megabytes()
    assert all(np.abs(release.point).max() < 0.5 for release, _ in results)
    peer = timed(lambda: np.median(rows, axis=0))[1]
    return float(np.median([seconds for _, seconds in results])), peak, peer


def times():
    lines = []
    for n, d, allowed in TARGETS:
        seconds, peak, peer = isolated(gaussian, n, d)
        name, memory, allowed = f"{n:,} × {d}", 4 * 8 * n * d / 1e6 + 100, allowed or 2 * peer
        lines.append([name, duration(seconds), f"{peak:.0f}", duration(peer)])
        note_target(name, duration(seconds), duration(allowed), seconds <= allowed)
        note_target(name, f"{peak:.0f} MB", f"{memory:.0f} MB", peak <= memory)
    header = ["Rows", "Time", "Peak MB", "`numpy.median`"]
    return f"{markdown(header, lines)}\n\nMeasured on {machine()}"


if __name__ == "__main__":
    publish("times", times())
