"""Calls with no bounds, or with bounds far too wide, at ε = 1.

Run: python benches/priors.py [runs]
"""

import sys
import warnings

import numpy as np
from harness import markdown, note_target

import privhull_rs as ph
from privhull_rs import geometry

BODIES = [170, 70], [10, 15]
WIDE = (-1e9, 1e9)


def gaussian(centre, deviations):
    return lambda rng, n: rng.normal(centre, deviations, (n, len(centre)))


def mostly_zero(rng, n):
    return np.column_stack([(rng.random(n) < 0.2) * rng.lognormal(12, 1, n), rng.normal(size=n)])


# A name, the rows, their number, the options, and the least share of good points if it is a target.
TABLES = [
    ("(170, 70)", gaussian(*BODIES), 160, {}, 0.95),
    ("(170, 70), bounds ±10⁹", gaussian(*BODIES), 160, {"bounds": WIDE}, None),
    ("The same, `near=(0, 250)`", gaussian(*BODIES), 160, {"bounds": WIDE, "near": (0, 250)}, None),
    ("(3·10⁻⁹, 5·10¹¹), deviations 10%", gaussian([3e-9, 5e11], [3e-10, 5e10]), 400, {}, 0.95),
    ("The same, deviations 0.1%", gaussian([3e-9, 5e11], [3e-12, 5e8]), 400, {}, 0.95),
    ("37 ± 0.5, bounds ±10¹⁵", gaussian([37], [0.5]), 300, {"bounds": (-1e15, 1e15)}, 0.95),
    ("The same", gaussian([37], [0.5]), 100, {"bounds": (-1e15, 1e15)}, None),
    ("10⁻⁹ ± 10%, bounds ±10⁶", gaussian([1e-9], [1e-10]), 300, {"bounds": (-1e6, 1e6)}, 0.95),
    ("1.7·10⁹ ± 60", gaussian([1.7e9], [60]), 300, {}, None),
    ("1.7·10⁹ ± 10⁻⁴", gaussian([1.7e9], [1e-4]), 1000, {}, None),
    ("Two Cauchy columns", lambda rng, n: rng.standard_cauchy((n, 2)), 200, {}, None),
    ("Two lognormal columns, σ = 3", lambda rng, n: rng.lognormal(0, 3, (n, 2)), 400, {}, None),
    ("80% zeros, beside a Gaussian", mostly_zero, 1000, {}, None),
]


def table_line(name, make, n, options, target, runs, rng):
    inside, refused, shifts = 0, 0, []
    for _ in range(runs):
        rows = make(rng, n)
        release = ph.median(rows, 1, seed=rng, **options)
        refused += not release
        # The hull of the rows as they are, so that an erased column counts as a miss.
        if release and geometry.depth(release.exact, rows):
            inside += 1
            below, above = (rows < release.point).mean(0), (rows > release.point).mean(0)
            shifts.append(max(0, below.max() - 0.5, above.max() - 0.5))
    if target:
        note_target(name, f"{inside / runs:.1%}", f"{target:.0%}", inside >= target * runs)
    rates = [f"{count / runs:.1%}" for count in (inside, refused, runs - inside - refused)]
    return [name, n, *rates, f"{np.median(shifts):.3f}" if shifts else "-"]


def main(runs):
    warnings.simplefilter("ignore", ph.RefusalWarning)
    rng = np.random.default_rng(0)
    header = ["Columns", "Rows", "In the hull", "Refused", "Outside", "Shift in rank"]
    print(markdown(header, [table_line(*table, runs, rng) for table in TABLES]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
