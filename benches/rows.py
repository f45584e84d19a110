"""Measures the rows that `interior_point` needs, and rewrites that section of docs/figures.md.

    python benches/rows.py

For each kind of table it finds the least n at which 95% of calls give a point in the hull, by
stochastic approximation: n goes up after a failure, and down a nineteenth as far after a success.
"""

import warnings

import numpy as np
from harness import markdown, publish

import privhull_rs as ph
from privhull_rs.geometry import depth

CALLS = 200
KINDS = ["Gaussian", "all rows equal", "one constant column", "90% on the diagonal"]


def spreads(kind, d, side):
    constant = {"Gaussian": 0, "one constant column": 1, "all rows equal": d}.get(kind)
    return None if constant is None else [0] * constant + [side / 10] * (d - constant)


def table(kind, d, side, n, rng):
    rows = rng.normal(side / 2, spreads(kind, d, side) or side / 10, (n, d))
    if kind == "90% on the diagonal":
        rows[n // 10 :] = rows[n // 10 :, :1]
    return np.round(rows)


def measured(kind, d, side):
    rng = np.random.default_rng(d)
    size = ph.rows_needed(
        d, 1, (0, side), step=1, spread=spreads(kind, d, side) or spreads(KINDS[2], d, side)
    )
    sizes = []
    for call in range(CALLS):
        rows = table(kind, d, side, round(size), rng)
        release = ph.interior_point(rows, 1, (0, side), step=1, seed=rng)
        failed = not (release.found and depth(release.exact, rows))
        size *= 1 + (failed - 0.05) * (0.1 if call < CALLS / 4 else 0.04)
        sizes.append(size)
    return round(np.mean(sizes[CALLS // 4 :]))


def estimated(kind, d, side):
    spread = spreads(kind, d, side)
    return f" ({ph.rows_needed(d, 1, (0, side), step=1, spread=spread)})" if spread else ""


if __name__ == "__main__":
    warnings.simplefilter("ignore", ph.RefusalWarning)
    grids = [(d, side) for d in (2, 3, 4) for side in (10**3, 10**9)]
    lines = [
        [kind, *(f"{measured(kind, *grid)}{estimated(kind, *grid)}" for grid in grids)]
        for kind in KINDS
    ]
    lines.append(
        [
            "any table, proved",
            *(f"({ph.rows_needed(d, 1, (0, side), step=1):,})" for d, side in grids),
        ]
    )
    header = ["Rows", *(f"d = {d}, X = 10^{len(str(side)) - 1}" for d, side in grids)]
    publish("rows", markdown(header, lines))
