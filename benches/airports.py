"""Airports by state at ε = 1: `median_by` beside per-column private medians, by group size.

Both hide one added or removed row. The data are OurAirports', as vega_datasets ships them.
Run: python benches/airports.py [runs]
"""

import sys
from collections import defaultdict

import numpy as np
from harness import markdown, publish
from vega_datasets import local_data

import privhull_rs as ph
from privhull_rs import geometry

EPSILON = 1
BOUNDS = {"longitude": (-180, 180), "latitude": (-90, 90)}
SIZES = {"1 to 19": 1, "20 to 39": 20, "40 to 59": 40, "60 to 79": 60, "80 or more": 80}


def column_median(values, epsilon, bounds, rng):
    """The exponential mechanism over the gaps between values (Smith, 2011).

    An added row only raises the score, so the exponent needs no factor of one half.
    """
    edges = np.concatenate([bounds[:1], np.sort(values), bounds[1:]])
    below = np.arange(len(values) + 1)
    scores = np.minimum(below, len(values) - below)
    weights = np.diff(edges) * np.exp(epsilon * (scores - scores.max()))
    gap = rng.choice(len(weights), p=weights / weights.sum())
    return rng.uniform(edges[gap], edges[gap + 1])


def depth_share(point, rows):
    """NaN for a refusal, and 0 outside the hull."""
    return np.nan if np.isnan(point).any() else geometry.depth(point, rows) / len(rows)


def cells(shares):
    shares = np.array(shares)
    inside = shares[shares > 0]
    rates = (np.mean(shares > 0), np.mean(np.isnan(shares)), np.mean(shares == 0))
    return [f"{rate:.1%}" for rate in rates] + [f"{inside.mean():.2f}" if len(inside) else "-"]


def main(runs):
    table = local_data.airports()[["state", *BOUNDS]].dropna()
    states = {state: rows[list(BOUNDS)].to_numpy() for state, rows in table.groupby("state")}
    band = {s: [n for n, low in SIZES.items() if len(r) >= low][-1] for s, r in states.items()}
    rng, ours, theirs = np.random.default_rng(0), defaultdict(list), defaultdict(list)
    for _ in range(runs):
        result = ph.median_by(table, "state", EPSILON, BOUNDS, groups=list(states), seed=rng)
        for (state, rows), point in zip(states.items(), result[list(BOUNDS)].values, strict=True):
            pairs = zip(rows.T, BOUNDS.values(), strict=True)
            medians = np.array([column_median(x, EPSILON / 2, b, rng) for x, b in pairs])
            for shares, released in ((ours, point), (theirs, medians)):
                share = depth_share(released, rows)
                shares[band[state]].append(share)
                shares["All"].append(share)

    # The promise is 1% for each group. This allows four standard errors.
    outside = np.array(ours["All"]) == 0
    assert outside.mean() <= 0.01 + 4 * np.sqrt(0.01 / len(outside))
    lines = [
        [name, len(shares[name]) // runs, method, *cells(shares[name])]
        for name in (*SIZES, "All")
        for method, shares in (("`median_by`", ours), ("per column", theirs))
    ]
    header = ["Rows", "Groups", "Method", "In the hull", "Refused", "Outside", "Depth share"]
    publish("airports", markdown(header, lines))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
