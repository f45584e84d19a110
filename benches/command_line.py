"""Reading and rounding: a million-row CSV through the command line, and the grid layer alone.

Run with `python benches/command_line.py`. The target for a CSV is 5 s and 1 GB.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import timed

from privhull_rs._inputs.grid import Grid
from privhull_rs._inputs.tables import read_table

ROWS = 10**6
CENTRE = (50, 20)
STYLES = {
    "plain": ("x,y", lambda x, y: f"{x!r},{y!r}"),
    "quoted": ('"name","x","y"', lambda x, y: f'"a, b",{x:.4f},{y:.4f}'),
    "decimal commas": ("x;y", lambda x, y: f"{x:.4f};{y:.4f}".replace(".", ",")),
}
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], sep=sys.argv[2])"


def run_python(*arguments):
    """Peak megabytes and output of a Python process."""
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output


def measure(*arguments):
    result, seconds = timed(lambda: run_python(*arguments))
    return seconds, *result


def command_line(path):
    rows = np.random.default_rng(0).normal(CENTRE, size=(ROWS, 2))
    for style, (header, line) in STYLES.items():
        with path.open("w") as file:
            print(header, file=file)
            file.writelines(line(float(x), float(y)) + "\n" for x, y in rows)
        flags = ["--epsilon=1", "--bounds=-1e6:1e6", "--columns=x,y", "--json"]
        seconds, megabytes, output = measure("-m", "privhull_rs", "median", path, *flags)
        np.testing.assert_allclose(json.loads(output)["point"], CENTRE, atol=0.05)
        peer = measure("-c", PANDAS, path, ";" if ";" in header else ",")[0]
        print(f"{style}: {seconds:.1f} s, {megabytes:.0f} MB; pandas only reading it: {peer:.1f} s")


def rounding():
    rows = np.random.default_rng(0).normal(size=(10 * ROWS, 2))
    table = read_table(rows)
    grid = Grid.for_table(table, (-1e6, 1e6), 1e-4)
    exact, ours = timed(lambda: grid.rows(table))
    inexact, peer = timed(lambda: np.clip(np.rint(rows / 1e-4) + 1e10, 0, 2e10))
    assert np.abs(exact - inexact).max() <= 1
    print(f"rounding {len(rows):,} x 2 floats: {ours:.2f} s; NumPy, inexactly: {peer:.2f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command_line(Path(folder) / "rows.csv")
    rounding()
