"""Time for 1,000 groups of 1,000 rows in two columns, and for 100,000 groups of three.

The first and the last call have no bounds.

Run: python benches/groups.py
"""

import time
import warnings
from functools import partial

import numpy as np
import pandas as pd
from harness import markdown, note_target, publish, timed

import privhull_rs as ph
from privhull_rs import geometry

GROUPS, ROWS = 1000, 1000
BOUNDS = (-1e6, 1e6)
LEAST_DEPTH = 0.4 * ROWS
# The seconds allowed on two cores.
TARGETS = {"Public keys, no bounds": 0.7, "100,000 public keys of 3 rows": 1.6}


def make_table(groups=GROUPS, rows=ROWS):
    rng = np.random.default_rng(0)
    keys = rng.permutation(np.repeat(np.arange(groups), rows))
    points = rng.uniform(-1000, 1000, (groups, 2))[keys] + rng.normal(size=(len(keys), 2))
    return pd.DataFrame({"key": [f"group {k}" for k in keys], "x": points[:, 0], "y": points[:, 1]})


def least_depth(table, result):
    """Checks that every group got a point that is deep among its own rows."""
    assert len(result) == GROUPS and result["found"].all()
    points = result.set_index("key")[["x", "y"]]
    groups = table.groupby("key")[["x", "y"]]
    least = min(geometry.depth(points.loc[key].to_numpy(), rows) for key, rows in groups)
    assert least >= LEAST_DEPTH, least
    return least


def loop_of_medians(table):
    rows = [
        (key, *ph.median(group, 1, BOUNDS, neighbours="add_remove").point, True)
        for key, group in table.groupby("key")[["x", "y"]]
    ]
    return pd.DataFrame(rows, columns=["key", "x", "y", "found"])


def refusals(result):
    refused = int((~result["found"]).sum())
    assert refused >= len(result) - 10, refused
    return f"{refused:,} refusals"


def measure(name, call, check):
    (result, cpu), seconds = timed(partial(timed, call, clock=time.process_time))
    if name in TARGETS:
        note_target(name, f"{seconds:.2f} s", f"{TARGETS[name]} s", seconds <= TARGETS[name])
    return [name, f"{seconds:.2f}", f"{cpu:.2f}", check(result)]


def main():
    table = make_table()
    keys = [f"group {k}" for k in range(GROUPS)]
    people = table.assign(person=np.arange(len(table)) // 2)
    limits = {"privacy_unit": "person", "rows_per_unit": 2, "groups_per_unit": 2}
    calls = {
        "Public keys, no bounds": lambda: ph.median_by(table, "key", 1, groups=keys),
        "Keys chosen privately": lambda: ph.median_by(table, "key", 1, BOUNDS, delta=1e-8),
        "Public keys, 500,000 people": lambda: ph.median_by(
            people, "key", 1, BOUNDS, groups=keys, **limits
        ),
        "pandas `groupby` and a loop of `median`": lambda: loop_of_medians(table),
    }
    lines = [measure(name, call, partial(least_depth, table)) for name, call in calls.items()]
    tiny, names = make_table(100_000, 3), [f"group {k}" for k in range(100_000)]
    warnings.simplefilter("ignore", ph.RefusalWarning)
    call = partial(ph.median_by, tiny, "key", 1, groups=names)
    lines.append(measure("100,000 public keys of 3 rows", call, refusals))
    header = ["Call", "Seconds", "CPU seconds", "Least depth of any group's point"]
    publish("groups", markdown(header, lines))


if __name__ == "__main__":
    main()
