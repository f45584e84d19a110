"""Neighbours that move a tie, where a round point's true depth decides."""

import privhull_rs as ph

from .calls import call
from .case import SHORT_RUNS, Case, neighbours

_TENTHS = call(ph.median, "adaptive", "replace", epsilon=2, bounds=(0, 2), step=0.1)

CASES = [
    Case("ties/depth", "`median`, adaptive, replace", "leaves the tie at the median",
         neighbours([0, 1, 2], 1, 0), _TENTHS, epsilon=2, runs=SHORT_RUNS, quick=4_000),
]  # fmt: skip
