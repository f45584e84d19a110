"""Draws many groups at once. The schedule changes the running time and nothing else.

Each of some threads runs one group's steps after another. They take turns, so Python runs for one
group while the extension's pool runs the samplers of the others.
"""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from ..._native.runtime import Team

_Result = TypeVar("_Result")

# So many groups are under way for each core, so that neither Python nor the pool waits for work.
_GROUPS_PER_CORE = 4
# Python cannot feed more cores.
_MOST_CORES = 8
# Up to so many rows, by the number of columns, a draw takes a fraction of a second.
_QUICK_ROWS = {1: 200_000, 2: 100_000, 3: 3_000, 4: 300}


def usable_threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("RAYON_NUM_THREADS", "")
    return min((limit.isdecimal() and int(limit)) or cores or 1, _MOST_CORES)


def map_groups(
    draw: Callable[[int], _Result], sizes: Mapping[int, int], columns: int, cores: int
) -> dict[int, _Result]:
    """``draw(g)`` for each group ``g`` of ``sizes``, which has ``sizes[g]`` rows."""
    results: dict[int, _Result] = {}
    quick = [g for g, size in sizes.items() if size <= _QUICK_ROWS.get(columns, -1)]
    waiting, team, threads = iter(quick), Team(), min(_GROUPS_PER_CORE * cores, len(quick))

    def work() -> None:
        for g in waiting:
            results[g] = draw(g)

    if cores > 1 and threads > 1:
        with ThreadPoolExecutor(threads) as pool:
            try:
                members = [pool.submit(team.run, work) for _ in range(threads)]
                for member in wait(members, return_when=FIRST_EXCEPTION).done:
                    member.result()
            finally:
                quick.clear()
                team.stop()
    # This thread keeps the long draws, which use every core anyway.
    return {g: results[g] if g in results else draw(g) for g in sizes}
