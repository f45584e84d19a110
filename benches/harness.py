"""What the benchmarks share: fresh processes, a yardstick for the machine, and Markdown."""

import multiprocessing
import os
import platform
import re
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

DOCS = Path(__file__).resolve().parents[1] / "docs"


def isolated(job, *arguments, threads=None):
    """``job(*arguments)`` in a new process, which fixes its threads and its peak memory."""
    before = os.environ.copy()
    if threads:
        os.environ["RAYON_NUM_THREADS"] = str(threads)
    try:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(job, *arguments).result()
    finally:
        os.environ.clear()
        os.environ.update(before)


def peak_megabytes():
    """This process's peak memory, the interpreter and the input included."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, `ru_maxrss` starts from the parent's size.
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def timed(job, repeats=1, clock=time.perf_counter):
    """The result of ``job``, and the least of its times."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = job()
        times.append(clock() - start)
    return result, min(times)


def sort_seconds():
    """The yardstick: a stable NumPy sort of 10^6 floats."""
    floats = np.random.default_rng(0).random(10**6)
    return timed(lambda: np.sort(floats, kind="stable"), 3, time.process_time)[1]


def machine():
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    return (
        f"{os.cpu_count()} cores of {names[0] if names else platform.processor()}, where a stable "
        f"NumPy sort of 10^6 floats takes {sort_seconds():.3f} s."
    )


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def note_target(name, measured, target, met):
    """Targets are for whoever runs a benchmark, so they go to stderr and not into the docs."""
    verdict = "met" if met else "MISSED"
    print(f"{name}: {measured}, target {target}: {verdict}", file=sys.stderr, flush=True)


def markdown(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(section, text):
    """Prints ``text``, and puts it between that section's markers in docs/figures.md."""
    print(text, end="\n\n", flush=True)
    path = DOCS / "figures.md"
    marked = re.compile(rf"(<!-- {section} -->\n).*?(<!-- end -->)", re.DOTALL)
    content, found = marked.subn(lambda m: f"{m[1]}{text}\n{m[2]}", path.read_text("utf-8"))
    assert found == 1, f"{path} has no section {section}"
    path.write_text(content, "utf-8")
