"""Draws many groups at once. The schedule changes the running time and nothing else."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..._native.runtime import SharedCancel

_Result = TypeVar("_Result")

# Part of each draw holds the GIL, so more threads would only queue for it.
_MAX_THREADS = 4
# Up to so many rows, by the number of columns, a draw takes a fraction of a second.
_QUICK_ROWS = {1: 200_000, 2: 100_000, 3: 3_000, 4: 300}


def usable_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("RAYON_NUM_THREADS", "")
    return min((limit.isdecimal() and int(limit)) or cores or 1, _MAX_THREADS)


def map_groups(
    draw: Callable[[int], _Result], sizes: Mapping[int, int], columns: int, threads: int
) -> dict[int, _Result]:
    """``draw(g)`` for each group ``g`` of ``sizes``, which has ``sizes[g]`` rows."""
    results: dict[int, _Result] = {}
    quick = [g for g, size in sizes.items() if size <= _QUICK_ROWS.get(columns, -1)]
    # Each step of a list's iterator holds the GIL, so no group is taken twice.
    waiting, cancel, threads = iter(quick), SharedCancel(), min(threads, len(quick))

    def work() -> None:
        for g in waiting:
            results[g] = draw(g)

    if threads > 1:
        with ThreadPoolExecutor(threads - 1) as pool:
            try:
                helpers = [pool.submit(cancel.run, work) for _ in range(threads - 1)]
                cancel.run(work)
                for helper in helpers:
                    helper.result()
            finally:
                quick.clear()
                cancel.stop()
    # This thread keeps the long draws, which use every core anyway.
    return {g: results[g] if g in results else draw(g) for g in sizes}
