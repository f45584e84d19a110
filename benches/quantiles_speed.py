"""Quartiles of 10^7 rows in 10^4 groups, beside Polars' own and OpenDP's private ones.

    python benches/quantiles_speed.py [PYTHON]

OpenDP needs its own version of Polars. So name an interpreter that has `opendp[polars]` and this
package, or its line is left out.
"""

import json
import subprocess
import sys
import time
from functools import partial

import numpy as np
import polars as pl
from harness import duration, machine, markdown, note_target, peak_megabytes, publish, timed

import privhull_rs as ph

ROWS, GROUPS = 10**7, 10**4
LEVELS = {"p25": 0.25, "p50": 0.5, "p75": 0.75}


def by_polars(table):
    return table.group_by("key").agg(**{p: pl.col("x").quantile(q) for p, q in LEVELS.items()})


def ours(table):
    return ph.quantiles_by(table, "key", 1, groups=range(GROUPS))


def by_opendp(table):
    """It is given 200 candidates that cover the values."""
    import opendp.prelude as dp

    dp.enable_features("contrib")
    context = dp.Context.compositor(
        table.lazy(),
        privacy_unit=dp.unit_of(contributions=1),
        privacy_loss=dp.loss_of(epsilon=1.0),
        split_evenly_over=1,
        margins=[dp.polars.Margin(by=["key"], max_length=ROWS, invariant="keys")],
    )
    x, candidates = pl.col("x").fill_nan(0).fill_null(0), np.geomspace(1e3, 1e6, 200).tolist()
    each = [x.dp.quantile(q, candidates).alias(p) for p, q in LEVELS.items()]
    return context.query().group_by("key").agg(each).release().collect()


CALLS = {"Polars, not private": by_polars, "`quantiles_by`": ours, "OpenDP": by_opendp}


def measure(name):
    """The least wall and CPU time, the megabytes that the call adds, and its median error."""
    rng = np.random.default_rng(0)
    table = pl.DataFrame(
        {"key": rng.integers(GROUPS, size=ROWS), "x": rng.lognormal(10, 0.7, ROWS)}
    )
    before, call = peak_megabytes(), partial(CALLS[name], table)
    (result, cpu), wall = timed(partial(timed, call, clock=time.process_time))
    added = peak_megabytes() - before
    for _ in range(3 if wall < 10 else 0):
        (_, again), seconds = timed(partial(timed, call, clock=time.process_time))
        wall, cpu = min((wall, cpu), (seconds, again))
    found, truth = (x.sort("key")[list(LEVELS)].to_numpy() for x in (result, by_polars(table)))
    return wall, cpu, added, float(np.abs(found / truth - 1).mean())


def main(for_opendp=None):
    pythons = dict(zip(CALLS, [sys.executable, sys.executable, for_opendp], strict=True))
    figures = {
        name: json.loads(subprocess.check_output([python, __file__, name]))
        for name, python in pythons.items()
        if python
    }
    (peer, *_), (wall, _, added, _), *_ = figures.values()
    note_target("time over Polars'", f"{wall / peer:.1f}", 3, wall <= 3 * peer)
    note_target("MB beside the input", f"{added:.0f}", 320, added <= 2 * 16 * ROWS / 1e6)
    lines = [
        [name, duration(wall), duration(cpu), f"{added:.0f}", f"{error:.2%}"]
        for name, (wall, cpu, added, error) in figures.items()
    ]
    header = ["Call", "Time", "CPU time", "MB beside the input's 160", "Mean error"]
    publish("quartile speed", markdown(header, lines))
    print(machine())


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1] in CALLS:
        print(json.dumps(measure(sys.argv[1])))
    else:
        main(*sys.argv[1:])
