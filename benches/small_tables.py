"""The default `median` on made-up small tables of five and six columns, tied as real ones are.

    python benches/small_tables.py

Each call runs on one thread. Another seed makes another table, and can take several times as long.
"""

import time
import warnings

import numpy as np
from cliffs import SHAPES, flags
from harness import duration, isolated, machine, markdown, note_target, timed

import privhull_rs as ph

SIZES = [(2000, 5), (1000, 6)]
SEEDS = 5
ALLOWED_SECONDS = 2


def _mixed(rng, n, d):
    kinds = [
        lambda: rng.random(n) < rng.uniform(0.1, 0.6),
        lambda: rng.poisson(rng.uniform(0.5, 6), n),
        lambda: rng.lognormal(2, 0.7, n).round(rng.integers(3)),
        lambda: 1980 + np.arange(n) % rng.integers(3, 12),
    ]
    return np.column_stack([np.arange(n), *(kinds[k]() for k in rng.integers(4, size=d - 1))])


TABLES = {
    "an ID, flags, counts, amounts and years": _mixed,
    "an ID and flags": lambda rng, n, d: np.column_stack([np.arange(n), flags(rng, n, d - 1)]),
    "counts": SHAPES["counts"],
    "ratings": SHAPES["ratings"],
    "Gaussian, rounded to seven values": lambda rng, n, d: rng.normal(size=(n, d)).round(),
}


def seconds(name, n, d):
    warnings.simplefilter("ignore", ph.RefusalWarning)

    def call(seed):
        rows = TABLES[name](np.random.default_rng([d, seed]), n, d)
        return timed(lambda: ph.median(rows, 1, seed=seed), clock=time.process_time)[1]

    return [call(seed) for seed in range(SEEDS)]


def cell(name, n, d):
    times = isolated(seconds, name, n, d, threads=1)
    slowest, target = max(times), duration(ALLOWED_SECONDS)
    note_target(f"{name}, d = {d}", duration(slowest), target, slowest <= ALLOWED_SECONDS)
    return f"{np.median(times):.2f} ({slowest:.2f})"


if __name__ == "__main__":
    lines = [[name, *(cell(name, n, d) for n, d in SIZES)] for name in TABLES]
    header = ["Median (slowest) CPU seconds", *(f"{n:,} × {d}" for n, d in SIZES)]
    print(markdown(header, lines), machine(), sep="\n\n")
