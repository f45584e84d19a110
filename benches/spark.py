"""Time for 10^7 rows in 1,000 groups through local Spark. Target: 3 minutes on two cores.

Run: python benches/spark.py [--rows N] [--people]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from harness import timed

import privhull_rs as ph
from privhull_rs import geometry, spark

GROUPS = 1000
BOUNDS = (-1e6, 1e6)
LEAST_SHARE = 0.4
FILES = 8


def make_table(rows):
    rng = np.random.default_rng(0)
    keys = rng.permutation(np.arange(rows) % GROUPS)
    points = rng.uniform(-1000, 1000, (GROUPS, 2))[keys] + rng.normal(size=(rows, 2))
    names = pa.array([f"group {k}" for k in range(GROUPS)]).take(keys)
    table = pa.table({"key": names, "x": points[:, 0], "y": points[:, 1]})
    return table, points[np.argsort(keys, kind="stable")].reshape(GROUPS, -1, 2)


def share_of_groups(result, groups):
    """Checks that every group got a point, and returns the least depth as a share of its rows."""
    assert sorted(row["key"] for row in result) == sorted(f"group {k}" for k in range(GROUPS))
    assert all(row["found"] for row in result)
    depths = (geometry.depth([r["x"], r["y"]], groups[int(r["key"].split()[1])]) for r in result)
    return min(depths) / groups.shape[1]


def share_of_table(release, groups):
    assert release.found
    rows = groups.reshape(-1, 2)
    return geometry.depth(release.point, rows) / len(rows)


def report(name, call, share, groups):
    result, seconds = timed(call)
    least = share(result, groups)
    assert least >= LEAST_SHARE, least
    print(f"| {name} | {seconds:.1f} | {least:.3f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7, help="a multiple of 1,000")
    parser.add_argument("--people", action="store_true", help="also time a privacy unit")
    options = parser.parse_args()
    table, groups = make_table(options.rows)
    people = table.append_column("person", pa.array(np.arange(len(table)) // 2))
    limits = {"privacy_unit": "person", "rows_per_unit": 2, "groups_per_unit": 2}

    print(f"| {len(table):,} rows, ε = 1 | Seconds | Least depth, as a share of the rows |")
    print("| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        size = -(-len(table) // FILES)
        for part in range(FILES):
            pq.write_table(people.slice(part * size, size), Path(folder, f"{part}.parquet"))
        session, seconds = timed(spark.local_session)
        with session:
            stored = session.read.parquet(folder)
            frame = stored.drop("person")
            print(f"| Starting Spark | {seconds:.1f} | |", flush=True)

            def grouped(data, **more):
                return spark.median_by(data, "key", 1, BOUNDS, delta=1e-9, **more).collect()

            report("`spark.median_by`", lambda: grouped(frame), share_of_groups, groups)
            if options.people:
                name = "The same, two rows a person"
                report(name, lambda: grouped(stored, **limits), share_of_groups, groups)
            report(
                "`spark.median` of all rows",
                lambda: spark.median(frame.drop("key"), 1, BOUNDS),
                share_of_table,
                groups,
            )
    report(
        "`median_by` in memory, without Spark",
        lambda: ph.median_by(table, "key", 1, BOUNDS, delta=1e-9).to_pylist(),
        share_of_groups,
        groups,
    )


if __name__ == "__main__":
    main()
