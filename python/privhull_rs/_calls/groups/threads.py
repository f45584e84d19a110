"""Draws many groups at once. The schedule changes the running time and nothing else."""

import os
import threading
from collections.abc import Sequence

from ..._mechanisms.request import GridRows
from ..._mechanisms.task import Answer, Task
from ..._native.random import Rng

# Part of each draw holds the GIL, so more threads would only queue for it.
_MAX_THREADS = 4


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def draw_groups(task: Task, groups: Sequence[GridRows], rng: Rng) -> list[Answer]:
    generators = [rng.split() for _ in groups]
    answers: dict[int, Answer] = {}
    # Only the calling thread hears Ctrl-C, so it keeps the long draws, which use every core anyway.
    limit = task.point.method.quick_rows.get(task.point.dimension, -1)
    short = [g for g, rows in enumerate(groups) if len(rows) <= limit]
    # Each step of a list's iterator holds the GIL, so no group is taken twice.
    waiting = iter(short)
    failures: list[BaseException] = []

    def work() -> None:
        try:
            for g in waiting:
                answers[g] = task.draw(groups[g], generators[g])
        except BaseException as failure:
            failures.append(failure)
            short.clear()

    helpers = [threading.Thread(target=work) for _ in range(min(_threads(), len(short)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
    finally:
        short.clear()
        for helper in helpers:
            if helper.ident is not None:
                helper.join()
    if failures:
        raise failures[0]
    return [
        answers[g] if g in answers else task.draw(rows, generators[g])
        for g, rows in enumerate(groups)
    ]
