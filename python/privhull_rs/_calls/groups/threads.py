"""Draws many groups at once. The schedule changes the running time and nothing else."""

import os
import threading
from collections.abc import Sequence

from ..._inputs.tables import Table
from ..._native.random import Rng
from ..._native.runtime import SharedCancel
from ..survey import Drawn
from .labels import Label
from .looking import Drawer

# Part of each draw holds the GIL, so more threads would only queue for it.
_MAX_THREADS = 4


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MAX_THREADS)


def draw_groups(
    drawer: Drawer, labels: Sequence[Label], groups: Sequence[Table], rng: Rng
) -> list[Drawn]:
    generators = [rng.split() for _ in groups]
    answers: dict[int, Drawn] = {}
    # The calling thread keeps the long draws, which use every core anyway.
    limit = drawer.request.method.quick_rows.get(drawer.request.dimension, -1)
    short = [g for g, table in enumerate(groups) if table.rows <= limit]
    # Each step of a list's iterator holds the GIL, so no group is taken twice.
    waiting = iter(short)
    failures: list[BaseException] = []
    cancel = SharedCancel()

    def work() -> None:
        try:
            for g in waiting:
                answers[g] = drawer.draw(labels[g], groups[g], generators[g])
        except BaseException as failure:
            failures.append(failure)
            short.clear()
            cancel.stop()

    count = min(_threads(), len(short)) - 1
    helpers = [threading.Thread(target=cancel.run, args=[work]) for _ in range(count)]
    try:
        for helper in helpers:
            helper.start()
        cancel.run(work)
        for helper in helpers:
            helper.join()
    finally:
        short.clear()
        cancel.stop()
        for helper in helpers:
            if helper.ident is not None:
                helper.join()
    if failures:
        # One failure stops the other threads, and theirs are then interrupts.
        raise min(failures, key=lambda failure: isinstance(failure, KeyboardInterrupt))
    return [
        answers[g] if g in answers else drawer.draw(labels[g], table, generators[g])
        for g, table in enumerate(groups)
    ]
