"""Draws many groups at once. The schedule changes the running time and nothing else.

Each of some threads runs one group's steps after another. They take turns, so Python runs for one
group while the extension's pool runs the samplers of the others.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from itertools import takewhile
from threading import Event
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
    quick = [g for g, size in sizes.items() if size <= _QUICK_ROWS.get(columns, -1)]
    drawn = take_turns(
        [map(draw, [g]) for g in quick], 1 if cores == 1 else _GROUPS_PER_CORE * cores
    )
    results = {g: result for g, (result,) in zip(quick, drawn, strict=True)}
    # This thread keeps the long draws, which use every core anyway.
    return {g: results[g] if g in results else draw(g) for g in sizes}


def take_turns(jobs: Sequence[Iterable[_Result]], threads: int) -> list[list[_Result]]:
    """All that each lazy job yields. An error or Ctrl-C stops every job at its next result, so
    none should take long over one."""
    if (threads := min(threads, len(jobs))) <= 1:
        return [list(job) for job in jobs]
    results: list[list[_Result]] = [[] for _ in jobs]
    waiting, team, started, stopped = zip(jobs, results, strict=True), Team(), Event(), Event()

    def work() -> None:
        # The pool never joins a thread if Ctrl-C comes while it starts, so none may be busy then.
        started.wait()
        for job, own in takewhile(lambda _: not stopped.is_set(), waiting):
            for result in job:
                own.append(result)
                if stopped.is_set():
                    return

    with ThreadPoolExecutor(threads) as pool:
        try:
            members = [pool.submit(team.run, work) for _ in range(threads)]
            started.set()
            for member in wait(members, return_when=FIRST_EXCEPTION).done:
                member.result()
        finally:
            stopped.set()
            started.set()
            team.stop()
    return results
