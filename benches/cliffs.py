"""Times `interior_point` on awkward tables, each as long as "auto" ever takes for exact depth, and
rewrites that section of docs/figures.md.

    python benches/cliffs.py [columns ...]

Each call runs on one thread in a process of its own, and its point is checked to be in the hull.
With arguments, only those widths are run, and nothing is rewritten.
"""

import signal
import sys
import time
import warnings

import numpy as np
from harness import duration, isolated, machine, markdown, note_target, publish, timed

import privhull_rs as ph
from privhull_rs._domain.policy import AUTO_ROWS
from privhull_rs.geometry import depth

WIDTHS = range(2, 7)
SPARSE_WIDTHS, SPARSE_ROWS = range(7, 11), 2000
SEEDS = 1
BOUNDS = (-1e4, 1e4)
ALLOWED_SECONDS, GIVE_UP_SECONDS = 10, 15


def flags(rng, n, d):
    return (rng.random((n, d)) < rng.uniform(0.25, 0.75, d)).astype(float)


def _beside(how_many):
    def table(rng, n, d):
        count = how_many(d)
        return np.column_stack([rng.normal(size=(n, d - count)), flags(rng, n, count)])

    return table


def _total(rng, n, d):
    parts = rng.gamma(4, 10, (n, d - 1))
    return np.round(np.column_stack([parts, parts.sum(axis=1)]), 2)


def _zeros(share):
    return lambda rng, n, d: rng.lognormal(size=(n, d)) * (rng.random((n, d)) >= share)


def _repeated_row(rng, n, d):
    return np.where(rng.random((n, 1)) < 0.015, 0.1, rng.normal(size=(n, d)))


def _filled_in(rng, n, d):
    rows = rng.normal(size=(n, d)) + 0.7 * rng.normal(size=(n, 1))
    return np.where(rng.random((n, d)) < 0.1, rows.mean(axis=0), rows)


def _ratings(rng, n, d):
    mood = rng.normal(size=(n, 1))
    return np.clip(np.round(3.3 + 0.7 * mood + rng.normal(size=(n, d))), 1, 5)


def _noisy_flags(noise):
    return lambda rng, n, d: rng.integers(0, 2, (n, d)) + noise * rng.normal(size=(n, d))


def _thin(rng, n, d):
    turn = np.linalg.qr(rng.normal(size=(d, d)))[0]
    return (rng.normal(size=(n, d)) * ([1] * (d - 1) + [1e-7])) @ turn


def _clusters(rng, n, d):
    return 10 * rng.normal(size=(5, d))[rng.integers(0, 5, n)] + rng.normal(size=(n, d))


def _sphere(rng, n, d):
    rows = rng.normal(size=(n, d))
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


# Each makes `n` rows of `d` columns from a generator.
SHAPES = {
    "Gaussian": lambda rng, n, d: rng.normal(size=(n, d)),
    "one flag beside measures": _beside(lambda d: 1),
    "flags beside one measure": _beside(lambda d: d - 1),
    "parts and their total, rounded": _total,
    "Cauchy": lambda rng, n, d: rng.standard_cauchy((n, d)),
    "log-normal": lambda rng, n, d: rng.lognormal(0, 1.5, (n, d)),
    "half zeros": _zeros(0.5),
    "sparse, four zeros in five": _zeros(0.8),
    "one row repeated, 1.5% of all": _repeated_row,
    "a tenth filled with the column's mean": _filled_in,
    "counts": lambda rng, n, d: rng.poisson(rng.uniform(0.5, 4, d), (n, d)).astype(float),
    "ratings": _ratings,
    "lattice": lambda rng, n, d: 2.0 * rng.integers(1, 4, (n, d)),
    "powers of one measure": lambda rng, n, d: rng.uniform(0, 2, (n, 1)) ** np.arange(1, d + 1),
    "sphere": _sphere,
    "five clusters": _clusters,
    "thin and tilted": _thin,
    "0/1 plus noise of 10^-3": _noisy_flags(1e-3),
    "0/1 plus noise of 10^-7": _noisy_flags(1e-7),
}


def table(shape, d, seed, n=None):
    return SHAPES[shape](np.random.default_rng([d, seed]), n or AUTO_ROWS[d], d)


def seconds(shape, d, seed):
    """The CPU time of one call, or infinity if it was given up."""
    rows = table(shape, d, seed)
    warnings.simplefilter("ignore", ph.RefusalWarning)
    signal.signal(signal.SIGPROF, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_PROF, GIVE_UP_SECONDS)
    try:
        release, taken = timed(
            lambda: ph.interior_point(rows, 1, BOUNDS, seed=seed), clock=time.process_time
        )
    except KeyboardInterrupt:
        return np.inf
    signal.setitimer(signal.ITIMER_PROF, 0)
    if release.found:
        assert any(depth(release.exact, part, step=release.step) for part in (rows[:150], rows))
    return taken


def worst(shape, d):
    taken = max(isolated(seconds, shape, d, seed, threads=1) for seed in range(SEEDS))
    cell = f"{taken:.1f}" if np.isfinite(taken) else f">{GIVE_UP_SECONDS}"
    note_target(f"{shape}, d = {d}", cell, duration(ALLOWED_SECONDS), taken <= ALLOWED_SECONDS)
    return cell


def sparse_seconds(d):
    """The CPU time of a release from sparse rows, and of the depths of a hundred of them."""
    rows = table("sparse, four zeros in five", d, 0, SPARSE_ROWS)
    warnings.simplefilter("ignore", ph.RefusalWarning)
    calls = lambda: ph.interior_point(rows, 1, BOUNDS, seed=0), lambda: depth(rows[:100], rows)
    return [timed(call, clock=time.process_time)[1] for call in calls]


def sparse_text():
    release, depths = np.max([isolated(sparse_seconds, d, threads=1) for d in SPARSE_WIDTHS], 0)
    slowest = max(release, depths)
    note_target("sparse", duration(slowest), duration(ALLOWED_SECONDS), slowest <= ALLOWED_SECONDS)
    return (
        f"On {SPARSE_ROWS:,} sparse rows in 7 to 10 columns, a call takes at most "
        f"{duration(release)},\nand the exact depths of 100 of the rows at most {duration(depths)}."
    )


if __name__ == "__main__":
    widths = [int(d) for d in sys.argv[1:]] or WIDTHS
    lines = [[shape, *(worst(shape, d) for d in widths)] for shape in SHAPES]
    header = ["Shape", *(f"{AUTO_ROWS[d]:,} × {d}" for d in widths)]
    text = f"{markdown(header, lines)}\n\n{sparse_text()}"
    print(text) if sys.argv[1:] else publish("cliffs", text)
    print(machine())
