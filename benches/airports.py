"""Airports by state at ε = 1: `median_by` beside per-column private medians, by group size.

Both hide one added or removed row. The data are OurAirports', as vega_datasets ships them.
Run: python benches/airports.py [runs]
"""

import sys
from collections import defaultdict

import numpy as np
from harness import markdown, note_target, publish
from vega_datasets import local_data

import privhull_rs as ph
from privhull_rs import geometry

EPSILON = 1
BOUNDS = {"longitude": (-180, 180), "latitude": (-90, 90)}
SIZES = {"1 to 19": 1, "20 to 39": 20, "40 to 59": 40, "60 to 79": 60, "80 or more": 80}

# The least share of points in the hull, by what is known and by size.
SHOWN = {
    "World bounds": ("1 to 19", "20 to 39", "40 to 59", "60 to 79", "80 or more"),
    "Right boxes": ("20 to 39", "40 to 59"),
    "Wrong boxes": ("40 to 59", "60 to 79"),
}
TARGETS = {
    ("World bounds", "40 to 59"): 0.95,
    ("Right boxes", "20 to 39"): 0.6,
    ("Wrong boxes", "80 or more"): 0.95,
}


def column_median(values, epsilon, bounds, guess, rng):
    """The exponential mechanism over the gaps between values (Smith, 2011).

    An added row only raises the score, so the exponent needs no factor of one half. A ``guess``
    gets the share of the prior that `median_by` gives it.
    """
    edges = np.sort(np.concatenate([bounds, guess, values]))
    below = np.searchsorted(np.sort(values), edges[:-1], "right")
    scores = np.minimum(below, len(values) - below)
    guessed = (guess[0] <= edges[:-1]) & (edges[1:] <= guess[1])
    density = 0.25 / np.ptp(bounds) + 0.75 * guessed / np.ptp(guess)
    weights = density * np.diff(edges) * np.exp(epsilon * (scores - scores.max()))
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


def compare(table, states, near_by, runs, rng):
    """Each method's depth shares, by size. Without boxes, the medians get the pooled one free."""
    band = {s: [n for n, low in SIZES.items() if len(r) >= low][-1] for s, r in states.items()}
    every = table[list(BOUNDS)].to_numpy()
    middle = np.median(every, axis=0)
    reach = 3 * np.median(np.abs(every - middle), axis=0)
    pooled = np.column_stack([middle - reach, middle + reach])
    ours, theirs = defaultdict(list), defaultdict(list)
    options = {"groups": list(states), "risk": 0.01, "near_by": near_by, "seed": rng}
    for _ in range(runs):
        result = ph.median_by(table, "state", EPSILON, BOUNDS, **options)
        for (state, rows), point in zip(states.items(), result[list(BOUNDS)].values, strict=True):
            known = zip(rows.T, BOUNDS.values(), near_by.get(state, pooled), strict=True)
            medians = np.array([column_median(x, EPSILON / 2, *own, rng) for x, *own in known])
            for shares, released in ((ours, point), (theirs, medians)):
                share = depth_share(released, rows)
                shares[band[state]].append(share)
                shares["All"].append(share)
    # The promise is 1% for each group. This allows four standard errors.
    outside = np.array(ours["All"]) == 0
    assert outside.mean() <= 0.01 + 4 * np.sqrt(0.01 / len(outside))
    return ours, theirs


def main(runs):
    table = local_data.airports()[["state", *BOUNDS]].dropna()
    states = {state: rows[list(BOUNDS)].to_numpy() for state, rows in table.groupby("state")}
    # These stand in for a public map, rounded outward to whole degrees.
    boxes = {s: np.c_[np.floor(r.min(0)), np.floor(r.max(0)) + 1] for s, r in states.items()}
    knowledge = {
        "World bounds": {},
        "Right boxes": boxes,
        "Wrong boxes": {state: box - box[:, :1] + [[70], [-40]] for state, box in boxes.items()},
    }
    rng, lines = np.random.default_rng(0), []
    for known, near_by in knowledge.items():
        ours, theirs = compare(table, states, near_by, runs, rng)
        for name in (*SIZES, "All"):
            mine, other = cells(ours[name]), cells(theirs[name])
            if name in SHOWN[known]:
                lines.append([known, name, mine[0], mine[2], mine[3], *other[2:]])
            if target := TARGETS.get((known, name)):
                met = np.mean(np.array(ours[name]) > 0) >= target
                note_target(f"{known}, {name} rows", mine[0], f"{target:.0%}", met)
    header = ["Known", "Rows", "In the hull", "Outside", "Depth share"]
    publish("airports", markdown([*header, "Per column: outside", "Depth share"], lines))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 25)
