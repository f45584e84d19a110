"""Runs the peers and this package on the same data, checks that they agree, and writes their
table in docs/figures.md.

    python benches/peers.py [--depth-only]

R's ddalpha is installed with apt if it is missing. Without --depth-only, the benchmarks of regions
and volumes follow; their peers are in no registry, so they use recorded times and say so.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import duration, isolated, machine, markdown, note_target, publish, timed
from real_tables import load

from privhull_rs.geometry import depth

# Columns, rows, and the ratio aimed at.
GAUSSIAN = [(2, 10**6, 30), (3, 10**4, 2000), (4, 500, 4000), (5, 200, 5000)]
# The peer would take hours on most whole tables, so these are samples.
REAL = [
    ("airports", 3376),
    ("flights", 300_000),
    ("diamonds", 3000),
    ("randhie", 3000),
    ("penguins", 250),
    ("anes96", 250),
    ("weather", 250),
]
REAL_TARGETS = {2: 10}
# The peer takes the same time for each query, so it is given only so many of "all rows".
PEER_QUERIES = 25

PEER = """
suppressMessages(library(ddalpha))
a <- commandArgs(TRUE); d <- as.integer(a[3])
read <- function(path) matrix(readBin(path, "double", file.size(path) / 8), ncol = d, byrow = TRUE)
points <- read(a[1]); rows <- read(a[2])
method <- if (d <= 3) "recursive" else "plane"
seconds <- function(calls) {
  time <- system.time(for (call in 1:calls)
    found <<- depth.halfspace(points, rows, exact = TRUE, method = method))
  (time[["user.self"]] + time[["sys.self"]]) / calls
}
# R's clock counts milliseconds. Like ours, a short call gets the best of five tries.
best <- seconds(1)
if (best < 1) best <- min(replicate(5, seconds(ceiling(0.1 / max(best, 0.001)))))
cat(best, round(found * nrow(rows)))
"""


def install_peer():
    probe = ["Rscript", "-e", "library(ddalpha)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        if not shutil.which("apt-get"):
            sys.exit('install R, then run install.packages("ddalpha") in it')
        apt = ["apt-get"] if os.geteuid() == 0 else ["sudo", "apt-get"]
        subprocess.run([*apt, "update"], check=True)
        subprocess.run([*apt, "install", "-y", "r-cran-ddalpha"], check=True)


def peer(points, rows):
    """ddalpha's depths, and its CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        script, *paths = (Path(folder, name) for name in ("peer.R", "points", "rows"))
        script.write_text(PEER)
        for array, path in zip((points, rows), paths, strict=True):
            array.tofile(path)
        command = ["Rscript", script, *paths, str(rows.shape[1])]
        seconds, *depths = subprocess.check_output(command, text=True).split()
    return [round(float(count)) for count in depths], float(seconds)


def ours(points, rows, repeats=5, clock=time.process_time):
    return timed(lambda: depth(points, rows).tolist(), repeats, clock)


def compare(name, points, rows, target=None, exact_peer=True):
    found, seconds = isolated(ours, points, rows, threads=1)
    expected, peer_seconds = peer(points[:PEER_QUERIES], rows)
    peer_seconds *= len(points) / len(expected)
    gap = max(abs(a - b) for a, b in zip(found, expected, strict=False))
    # ddalpha decides with a fixed tolerance, so on real, tied rows it may be off.
    assert gap == 0 or not exact_peer, f"{name}: {found[:PEER_QUERIES]} against {expected}"
    note = " (extrapolated)" if len(expected) < len(points) else ""
    size = f"{name}, d = {rows.shape[1]}, n = {len(rows):,}"
    agree = "yes" if gap == 0 else f"off by {gap}"
    line = [
        size,
        duration(seconds),
        duration(peer_seconds) + note,
        f"{peer_seconds / seconds:,.0f}",
        agree,
    ]
    if target:
        note_target(size, f"{line[3]} times", f"{target:,}", peer_seconds / seconds >= target)
    return line


def centre(rows):
    return rows.mean(axis=0, keepdims=True)


def gaussian(d, n):
    return np.random.default_rng(0).normal(size=(n, d))


def real(name, n):
    rows = load(name)[0]
    return np.random.default_rng(0).permutation(rows[~np.isnan(rows).any(axis=1)])[:n]


def threads():
    lines = []
    large, small = gaussian(4, 20_000), gaussian(3, 3000)
    for name, rows, points in [
        ("one point, d = 4, n = 20,000", large, centre(large)),
        ("all rows, d = 3, n = 3,000", small, small),
    ]:
        (one, slow), (two, fast) = (
            isolated(ours, points, rows, 1, time.perf_counter, threads=t) for t in (1, 2)
        )
        assert one == two
        lines.append([name, duration(slow), duration(fast), f"{slow / fast:.2f}"])
    return markdown(["Depth of", "One thread", "Two threads", "Ratio"], lines)


if __name__ == "__main__":
    install_peer()
    results = [
        compare("Gaussian", centre(rows := gaussian(d, n)), rows, target)
        for d, n, target in GAUSSIAN
    ]
    results.append(compare("all rows", rows := gaussian(3, 1000), rows, 500))
    results += [
        compare(name, centre(rows := real(name, n)), rows, REAL_TARGETS.get(rows.shape[1]), False)
        for name, n in REAL
    ]
    publish("peers", markdown(["Data", "privhull-rs", "ddalpha", "Ratio", "Same depth"], results))
    print(threads(), machine(), sep="\n\n")
    if "--depth-only" not in sys.argv:
        for script in ("regions.py", "cooling.py"):
            subprocess.run([sys.executable, Path(__file__).with_name(script)], check=True)
