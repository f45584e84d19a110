"""How far the corners of private regions are from their level and from the hull, at ε = 1.

Run: python benches/private_regions.py
"""

import warnings

import numpy as np
from harness import markdown, note_target, publish
from scipy.spatial import ConvexHull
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
        return [name, size, "", "", "", refused]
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
    return [name, size, f"{middle:.3f}", f"{high:.3f}", f"{outside:.2f}", refused]


def main():
    warnings.simplefilter("ignore", ph.RefusalWarning)
    rng = np.random.default_rng(1)
    header = ["Table", "Size", "Median", "95th percentile", "Outside", "Refused"]
    publish("private regions", markdown(header, [line(*table, rng) for table in tables()]))


if __name__ == "__main__":
    main()
