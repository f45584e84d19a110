"""Reading and rounding: a long CSV through the command line, the limits, and the grid layer alone.

Run with `python benches/command_line.py`. It writes files of up to 400 MB.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import duration, isolated, machine, markdown, note_target, publish, timed

from privhull_rs._inputs.space import Declared, Space
from privhull_rs._inputs.tables import read_table

ROWS = 10**7
CENTRE = (50, 20)
BOUNDS = "--bounds=-1e6:1e6"
READ = """
import sys
from privhull_rs._inputs.files.formats import Layout, open_source
with open_source(sys.argv[1], Layout()) as source:
    print(source.read(["number"] * 2)[0].rows)
"""
PANDAS = "import sys, pandas; print(len(pandas.read_csv(sys.argv[1])))"
LIMITS = {
    "a 2 x 10^6 array": "ph.median(np.zeros((2, 10**6)), 1)",
    "tukey_median of 10^6 x 4": "ph.geometry.tukey_median(np.random.rand(10**6, 4))",
}


def measure(*arguments, status=0):
    """Wall seconds, CPU seconds, peak megabytes and output of a Python process."""

    def run():
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen([sys.executable, *arguments], **pipes, text=True) as child:
            return child.stdout.read(), *os.wait4(child.pid, 0)[1:]

    (output, ending, usage), seconds = timed(run)
    assert os.waitstatus_to_exitcode(ending) == status, output
    megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return seconds, usage.ru_utime + usage.ru_stime, megabytes, output


def write(path):
    import polars

    rows = np.random.default_rng(0).normal(CENTRE, size=(ROWS, 2))
    polars.DataFrame(rows, schema=["x", "y"]).write_csv(path)


def command_line(path):
    isolated(write, path)  # A child's peak memory starts from that of this process.
    median, results = ("-m", "privhull_rs", "median", path, "--epsilon=1", "--json"), {}
    for name, flags in {"`median`, with bounds": [BOUNDS], "`median`, without": []}.items():
        seconds, cpu, megabytes, output = results[name] = measure(*median, *flags)
        np.testing.assert_allclose(json.loads(output)["point"], CENTRE, atol=0.01)
        measured = f"{seconds:.1f} s ({cpu:.1f} s of CPU), {megabytes:.0f} MB"
        note_target(name, measured, "5 s, 800 MB", seconds <= 5 and megabytes <= 800)
    for name, script in {"reading alone": READ, "`pandas.read_csv` alone": PANDAS}.items():
        results[name] = measure("-c", script, path)
        assert int(results[name][3]) == ROWS
    rows = [
        (name, *map(duration, found[:2]), f"{found[2]:.0f} MB") for name, found in results.items()
    ]
    table = markdown(["10⁷ × 2 floats of 17 digits", "Wall time", "CPU time", "Memory"], rows)
    publish("command line", table)
    print(machine())


def limits(path):
    found = {
        name: measure("-c", f"import numpy as np, privhull_rs as ph; {call}", status=1)
        for name, call in LIMITS.items()
    }
    header = ",".join(f"c{j}" for j in range(20_000))
    for name, pieces in {"20,000 columns": [header], "50 MB of commas": ["," * 10**6] * 50}.items():
        with path.open("w") as file:
            file.writelines(pieces)
        found[name] = measure("-m", "privhull_rs", "median", path, "--epsilon=1", status=2)
    for name, (_, cpu, megabytes, output) in found.items():
        assert "limit" in output or "at most" in output, output
        note_target(name, f"{cpu:.2f} s of CPU, {megabytes:.0f} MB", "1 s", cpu <= 1)


def rounding():
    rows = np.random.default_rng(0).normal(size=(ROWS, 2))
    table = read_table(rows)
    grid = Space.of((-1e6, 1e6), 1e-4, [Declared()] * len(table.columns), None).grid
    exact, ours = timed(lambda: grid.rows(table))
    inexact, peer = timed(lambda: np.clip(np.rint(rows / 1e-4) + 1e10, 0, 2e10))
    assert np.abs(exact - inexact).max() <= 1
    print(f"rounding {len(rows):,} x 2 floats: {ours:.2f} s; NumPy, inexactly: {peer:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        limits(Path(folder) / "rows.csv")
        command_line(Path(folder) / "rows.csv")
    rounding()
