"""How far the true depth on the edge of a private region is from its level, at ε = 1.

Run: python benches/private_regions.py
"""

import numpy as np
from harness import markdown, publish, timed
from vega_datasets import local_data

import privhull_rs as ph
from privhull_rs import geometry

RUNS, CORNERS = 10, 6


def tables():
    rng = np.random.default_rng(0)
    for d, sizes in ((2, (1000, 3000, 30_000)), (3, (3000, 10_000))):
        for n in sizes:
            yield "Gaussian", rng.normal(size=(n, d))
    yield (
        "Gaussian, 1,000 times longer than thick",
        rng.normal(size=(3000, 2)) @ [[1, 1], [0, 2e-3]],
    )
    yield "Student's t, 2 degrees of freedom", rng.standard_t(2, (3000, 2))
    yield "Airports", local_data.airports()[["longitude", "latitude"]].to_numpy()


def line(name, rows, rng):
    results, seconds = timed(
        lambda: [ph.depth_regions(rows, 1, (-1e6, 1e6), seed=rng) for _ in range(RUNS)]
    )
    assert all(results)
    errors = []
    for result in results:
        for level, region in zip(result.levels, result.regions, strict=True):
            depths = geometry.depth(rng.choice(region.vertices, CORNERS), rows)
            errors += np.abs(depths / len(rows) - level).tolist()
    middle, high = np.percentile(errors, [50, 95])
    assert middle < 0.1
    size = f"{len(rows):,} × {rows.shape[1]}"
    return [name, size, f"{middle:.3f}", f"{high:.3f}", f"{seconds / RUNS:.2f}"]


def main():
    rng = np.random.default_rng(1)
    header = ["Table", "Rows × columns", "Median error", "95th percentile", "Seconds"]
    publish("private regions", markdown(header, [line(*table, rng) for table in tables()]))


if __name__ == "__main__":
    main()
