"""Time for 10^7 rows in 1,000 groups through local Spark. Target: twice that in memory.

Run: python benches/spark.py [--rows N] [--people]
"""

import argparse
import os
import tempfile
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from harness import duration, machine, markdown, note_target, publish, timed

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


def cpu_seconds():
    """Of this process and all that descend from it, such as Java and the workers. Linux only."""
    stats = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            stats[path.parent.name] = path.read_text().rpartition(")")[2].split()
    family = [str(os.getpid())]
    for parent in family:
        family += [pid for pid, fields in stats.items() if fields[1] == parent]
    ticks = (int(part) for pid in family if pid in stats for part in stats[pid][11:15])
    return sum(ticks) / os.sysconf("SC_CLK_TCK")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7, help="a multiple of 1,000")
    parser.add_argument("--people", action="store_true", help="also time a privacy unit")
    options = parser.parse_args()
    table, groups = make_table(options.rows)
    people = table.append_column("person", pa.array(np.arange(len(table)) // 2))
    limits = {"privacy_unit": "person", "rows_per_unit": 2, "groups_per_unit": 2}
    lines = []

    def measure(name, call, share=share_of_groups):
        (result, seconds), cpu = timed(partial(timed, call), clock=cpu_seconds)
        least = share(result, groups)
        assert least >= LEAST_SHARE, least
        lines.append((name, duration(seconds), duration(cpu), f"{least:.3f}"))
        return seconds

    def in_memory():
        rows = pq.read_table(folder, columns=table.column_names)
        return ph.median_by(rows, "key", 1, BOUNDS, delta=1e-9).to_pylist()

    def on_spark(data, **more):
        return lambda: spark.median_by(data, "key", 1, BOUNDS, delta=1e-9, **more).collect()

    with tempfile.TemporaryDirectory() as folder:
        size = -(-len(table) // FILES)
        for part in range(FILES):
            pq.write_table(people.slice(part * size, size), Path(folder, f"{part}.parquet"))
        alone = measure("`median_by` in memory, without Spark", in_memory)
        (session, seconds), cpu = timed(partial(timed, spark.local_session), clock=cpu_seconds)
        lines.append(("Starting Spark", duration(seconds), duration(cpu), ""))
        with session:
            stored = session.read.parquet(folder)
            frame = stored.drop("person")
            for name in ("`spark.median_by`, the session's first job", "`spark.median_by` again"):
                ratio = measure(name, on_spark(frame)) / alone
                note_target(name, f"{ratio:.1f} times the time in memory", "2", ratio <= 2)
            if options.people:
                measure("The same, two rows a person", on_spark(stored, **limits))
            whole = partial(spark.median, frame.drop("key"), 1, BOUNDS)
            measure("`spark.median` of all rows", whole, share_of_table)
    header = [
        f"{len(table):,} rows",
        "Wall time",
        "CPU time",
        "Least depth, as a share of the rows",
    ]
    load = f"The load average, with this job, was {os.getloadavg()[1]:.1f}."
    publish("spark", markdown(header, lines))
    print(machine(), load)


if __name__ == "__main__":
    main()
