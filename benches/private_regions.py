"""How far the corners of private regions are from their level and from the hull, at ε = 1,
and how often a call is off or refused.

Run: python benches/private_regions.py
"""

import warnings

import numpy as np
from harness import markdown, note_target, publish
from scipy.spatial import ConvexHull
from tables import numeric, of_length
from vega_datasets import local_data

import privhull_rs as ph
from privhull_rs import geometry

RUNS, CORNERS = 10, 6
# Every table has the rows that the guide asks for.
MOST_REFUSED = 1


def tables():
    rng = np.random.default_rng(0)
    for d, sizes in ((2, (3000, 30_000)), (3, (5000,))):
        for n in sizes:
            yield "Gaussian", rng.normal(size=(n, d))
    yield "Thin Gaussian", rng.normal(size=(3000, 2)) @ [[1, 1], [0, 2e-3]]
    yield "Student's t₂", rng.standard_t(2, (3000, 2))
    yield "Airports", local_data.airports()[["longitude", "latitude"]].to_numpy()
    normal, coins = rng.normal(size=(30_000, 2)) @ [[1, 0.6], [0, 1]], rng.random((30_000, 2))
    yield "Zero-inflated", np.exp(normal) * (coins < [0.7, 0.4])
    yield "Ratings", np.clip(np.round(normal + 3.8), 1, 5)
    yield "Two clusters", normal + 30 * (coins[:, :1] < 0.3)
    x, y = rng.normal(size=(2, 3000))
    yield "Parabola", np.c_[x, x * x + y / 20]
    yield "Log-normal", np.exp(rng.normal(size=(2000, 2)))


def line(name, rows, rng):
    results = [ph.depth_regions(rows, 1, (-1e6, 1e6), seed=rng) for _ in range(RUNS)]
    results = [result for result in results if result]
    size, refused = f"{len(rows):,} × {rows.shape[1]}", RUNS - len(results)
    note_target(f"{name}, {size}, refusals", refused, f"≤ {MOST_REFUSED}", refused <= MOST_REFUSED)
    if not results:
        return [name, size, "", "", "", 0, refused]
    errors = []
    for result in results:
        for level, region in zip(result.levels, result.regions, strict=True):
            depths = geometry.depth(rng.choice(region.vertices, CORNERS), rows)
            errors += np.abs(depths / len(rows) - level).tolist()
    middle, high = np.percentile(errors, [50, 95])
    assert middle < 0.1
    spreads = rows.std(axis=0)
    facets = ConvexHull(rows / spreads).equations
    corners = np.vstack([result.regions[0].vertices for result in results]) / spreads
    outside = max((corners @ facets[:, :-1].T + facets[:, -1]).max(), 0)
    off = count_off(results, rows)
    note_target(f"{name}, {size}, off", off, "0", not off)
    return [name, size, f"{middle:.3f}", f"{high:.3f}", f"{outside:.2f}", off, refused]


def real_pairs(rng):
    """From each table of enough rows, two columns that have at least five values."""
    for name in of_length(2000, 200_000):
        table = numeric(name)
        table = table.loc[:, table.nunique() >= 5]
        if table.shape[1] >= 2:
            rows = table[rng.choice(table.columns, 2, replace=False)].dropna().to_numpy(float)
            yield rng.permutation(rows)


def count_off(results, rows):
    """The results with a side of any region past the exact ones of 1.5 times its level either way.

    Depth jumps at ties, so it must be past them by a twentieth of the width.
    """
    ways = np.random.default_rng(0).normal(size=(rows.shape[1], 1000))
    off = np.zeros(len(results), bool)
    for j, level in enumerate(results[0].levels):
        inner, outer = (geometry.region(rows, round(level * k * len(rows))) for k in (1.5, 1 / 1.5))
        sizes = np.ptp(outer.vertices, axis=0)
        sizes[sizes == 0] = 1
        # Even directions would miss the long sides of a thin region.
        _, spreads, axes = np.linalg.svd((outer.vertices - outer.vertices.mean(axis=0)) / sizes)
        spreads = np.pad(spreads, (0, len(sizes) - len(spreads))).clip(1e-4)
        both = np.c_[ways, axes.T / spreads @ ways]
        units = both / np.linalg.norm(both, axis=0) / sizes[:, None]
        low, high, *ours = (
            (each.vertices @ units).max(axis=0, initial=-np.inf)
            for each in (inner, outer, *(result.regions[j] for result in results))
        )
        gap = np.maximum(np.ptp(outer.vertices @ units, axis=0), 0.01) / 20
        off |= (np.maximum(low - ours, ours - high) > gap).any(axis=1)
    return int(off.sum())


def real_line(count, pairs, rng):
    samples = [rows[:count] for rows in pairs if len(rows) >= count]
    results = [(ph.depth_regions(rows, 1, seed=rng), rows) for rows in samples]
    found = [count_off([result], rows) for result, rows in results if result]
    refused = len(samples) - len(found)
    return f"{sum(found)} off and {refused} refused of {len(samples)} at {count:,} rows"


def main():
    warnings.simplefilter("ignore", ph.RefusalWarning)
    rng = np.random.default_rng(1)
    header = ["Table", "Size", "Median", "95th percentile", "Outside", "Off", "Refused"]
    made = markdown(header, [line(*table, rng) for table in tables()])
    pairs = list(real_pairs(rng))
    real = "; ".join(real_line(count, pairs, rng) for count in (2000, 4000))
    publish("private regions", f"{made}\n\nReal pairs of columns: {real}.")


if __name__ == "__main__":
    main()
