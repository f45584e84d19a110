"""`depth_regions`, and its three steps."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from typing import Any
from unittest.mock import patch

import numpy as np

import privhull_rs as ph
from privhull_rs._mechanisms import sketch
from privhull_rs._mechanisms.adaptive import plan
from privhull_rs._mechanisms.request import Outcome as Drawn
from privhull_rs._mechanisms.request import Request
from privhull_rs._native.random import Rng

from .bound import Outcome
from .case import Case, neighbours, place, repeated
from .steps import request, step


def _plane(share: str) -> Request:
    return replace(request(share), sides=(1, 1))


def _whole(table: Any) -> Outcome:
    result = ph.depth_regions(table, 1, (0, 7), levels=0.01, step=1, risk=0.9)
    reaches = tuple(region.contains([7, 7]) for region in result.regions)
    return place(result.centre.exact), reaches


@contextmanager
def _four_cells() -> Iterator[None]:
    """One ring of four sectors, and no change of shape."""
    with (
        patch.object(sketch, "RINGS", sketch.RINGS[:1]),
        patch.dict(sketch.SECTORS_PER_EDGE, {2: 1}),
        patch.object(sketch, "_whiten", lambda _, offsets, *rest: (np.eye(2), np.array(offsets))),
    ):
        yield


@contextmanager
def _counts_alone() -> Iterator[None]:
    centre = Drawn((Fraction(0), Fraction(0)), "adaptive")
    with _four_cells(), patch.object(plan, "draw", lambda *_: centre):
        yield


def _centre(rows: Any, rng: Rng) -> Hashable:
    return place(sketch.draw_sketch(_plane("1/5"), rows, rng)[0].point)


def _shape(rows: Any, rng: Rng) -> Hashable:
    shape, _ = sketch._whiten(_plane("3/10"), list(rows.T), np.ones(len(rows), bool), rng)
    return tuple(1 < x < 2.0**59 for x in shape.flat)


def _counts(rows: Any, rng: Rng) -> Hashable:
    _, drawn = sketch.draw_sketch(_plane("1/2"), rows, rng)
    assert drawn is not None
    return tuple(drawn.counts.ravel() > 0)


_SQUARE = [(0, 0), (0, 1), (1, 0), (1, 1)]

CASES = [
    Case("depth_regions", "`depth_regions`, replace", "moves far out, in just enough rows",
         neighbours(_SQUARE * 88, (0, 0), (7, 7)), repeated(_whole), runs=1_000),
    step("regions/centre", "The regions' centre, ε/5", "gives a point its first vote",
         neighbours([(0, 0)] * 7, (0, 0), (1, 1)), _centre, setting=_four_cells),
    step("regions/shape", "Their shape, 3ε/10", "moves both spreads and the slope",
         neighbours([(1, 1)], (1, 1), (2.0**59, 2.0**100)), _shape),
    step("regions/counts", "Their counts, ε/2", "moves to another cell",
         neighbours([], (1, 0), (0, 1)), _counts, setting=_counts_alone),
]  # fmt: skip
