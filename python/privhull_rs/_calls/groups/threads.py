"""Draws many groups at once. The schedule changes the running time and nothing else."""

import os
import threading
from collections.abc import Callable, Sequence

from ..._inputs.tables import Table
from ..._native.random import Rng
from ..._native.runtime import SharedCancel
from ..survey import Drawn
from .labels import Label
from .looking import Drawer

# Part of each draw holds the GIL, so more threads would only queue for it.
_MAX_THREADS = 4
# Groups foreseen at a time: few enough for Ctrl-C to be seen, and for their generators' memory.
_FORESEEN = 1 << 16


def _cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def draw_groups(
    drawer: Drawer,
    labels: Sequence[Label],
    sizes: Sequence[int],
    table_of: Callable[[int], Table],
    keys: bytes,
    threads: int = _MAX_THREADS,
) -> list[Drawn]:
    """Group ``g`` has ``sizes[g]`` rows. Its generator has the ``g``-th 32 bytes of ``keys``."""

    def draw(g: int) -> Drawn:
        return drawer.draw(labels[g], table_of(g), Rng(keys[32 * g : 32 * g + 32]))

    answers: list[Drawn | None] = []
    for start in range(0, len(sizes), _FORESEEN):
        end = start + _FORESEEN
        answers += drawer.route.foresee(sizes[start:end], keys[32 * start : 32 * end])
    # The calling thread keeps the long draws, which use every core anyway.
    limit = drawer.request.method.quick_rows.get(drawer.request.dimension, -1)
    short = [g for g, size in enumerate(sizes) if answers[g] is None and size <= limit]
    # Each step of a list's iterator holds the GIL, so no group is taken twice.
    waiting = iter(short)
    failures: list[BaseException] = []
    cancel = SharedCancel()

    def work() -> None:
        try:
            for g in waiting:
                answers[g] = draw(g)
        except BaseException as failure:
            failures.append(failure)
            short.clear()
            cancel.stop()

    count = min(_cores(), threads, len(short)) - 1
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
    return [answer or draw(g) for g, answer in enumerate(answers)]
