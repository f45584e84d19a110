"""Estimated regions, before they are scaled. Nothing here sees the data: floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._domain import policy
from ..._inputs.space import Interval
from ..._methods.sketch import Floats
from ..._native.clip import clip_box
from ..._native.regions import Polytope, region
from ...geometry._exact import whole

# A reach is rounded down to a whole number of these parts of 1, since fractions are slow.
_PARTS = 2**40


@dataclass(frozen=True, eq=False)
class Outlines:
    """For each level, the points ``centre + shape @ z`` of a box with no ``z`` past a facet.

    The centre and the box are in steps of the grid, and the rest in the round coordinates ``z``.
    """

    centre: Sequence[Fraction]
    shape: Floats
    box: Sequence[Interval]
    # A unit vector for each facet, and ``reaches[level, facet]`` along it, the widest first.
    normals: Floats
    reaches: Floats

    def pieces(self, level: int, count: int, scales: Sequence[float]) -> list[Floats]:
        """A region's rim in at most so many pieces, as ``points[scale, point]`` each.

        A point on the box, which may be on a tie, stays there until the facets have shrunk to it.
        """
        rim, by = self._rim(self.reaches[level]), np.array(scales)[:, None]
        free = np.maximum(room(rim, self.normals, self.reaches[level]), 1)
        kept = np.minimum(by * free, np.maximum(by, 1))[:, :, None]
        # The way in bends towards the middle. The centre may be on an edge of the cloud, and a
        # straight way to it would stay outside.
        points = kept * (rim + np.maximum(1 - kept, 0) * rim.mean(axis=0))
        slides = (by > 1) & (by <= (math.inf if level else policy.SLIDING_SCALE))
        boxed = (points @ self.shape.T).clip(*self._ends) @ np.linalg.inv(self.shape).T
        points = np.where(slides[:, :, None], boxed, points)
        # Each piece gathers around the point that is farthest from those of the pieces before it.
        gaps = [np.linalg.norm(rim - rim.mean(axis=0), axis=1)]
        for _ in range(count):
            farthest = np.min(gaps[1:] or gaps, axis=0).argmax()
            gaps.append(np.linalg.norm(rim - rim[farthest], axis=1))
        nearest = np.argmin(gaps[1:], axis=0)
        # A piece moves as far as its worst point needs, so it leaves its fringes to the hull.
        # An inner region seldom moves, and keeps them for its shape.
        first, second = np.sort(gaps[1:], axis=0)[:2]
        held = (2 * first <= second) | (level > 0)
        return [points[:, held & (nearest == piece)] for piece in np.unique(nearest[held])]

    def with_columns(self, directions: Floats) -> Floats:
        """These and the columns' own. Only they show that a point is just past a tie."""
        return np.vstack([directions.reshape(-1, len(self.shape)), self.shape, -self.shape])

    def heights(self, points: Floats, directions: Floats, slack: Sequence[float]) -> Floats:
        """How far ``points[scale]`` go in each direction, less ``slack`` steps in each column."""
        slopes = np.linalg.solve(self.shape.T, directions.T)
        return np.asarray((points @ directions.T).max(axis=1) - slack @ np.abs(slopes))

    def corners(self, polytope: Polytope) -> Floats:
        """Its vertices, in the round coordinates."""
        exact = np.array([[Fraction(x, w) for x in point] for w, *point in polytope.vertices()])
        return np.asarray(np.linalg.solve(self.shape, (exact - self.centre).astype(float).T).T)

    def polytope(
        self, points: Floats, bounds: Sequence[Interval], within: Polytope | None
    ) -> Polytope:
        """The hull of the centre and these points, kept within the bounds and a wider region."""
        cells = list(self.centre)
        for offsets in (points @ self.shape.T).tolist():
            for offset, x, ends, (low, high) in zip(
                offsets, self.centre, self.box, bounds, strict=True
            ):
                cells.append(min(max(_exact(offset, x, ends), low), high))
        unit, *table = whole([Fraction(1), *cells])
        hull = region((len(self.box), table), 1)
        inside = [[b, *(unit * a for a in slopes)] for b, *slopes in hull.halfspaces()]
        d = len(self.box)
        around = [(min(cells[j::d]), max(cells[j::d])) for j in range(d)]
        return _clip(around, inside + (within.halfspaces() if within else []))

    @cached_property
    def _ends(self) -> Floats:
        """The box's lower and upper corners, seen from the centre."""
        return np.asarray((np.array(self.box).T - self.centre).astype(float))

    def _rim(self, reaches: Floats) -> Floats:
        """A region's corners, and a point of its boundary along each facet's normal."""
        corners = self.corners(_clip(self.box, self._cuts(reaches)))
        low, high = self._ends
        walls = np.r_[self.normals, self.shape, -self.shape], np.r_[reaches, high, -low]
        return np.vstack([corners, self.normals * room(self.normals, *walls)[:, None]])

    def _cuts(self, reaches: Floats) -> list[list[int]]:
        cuts, axes = [], np.eye(len(self.box), dtype=int).tolist()
        for (low, high), axis in zip(self.box, axes, strict=True):
            cuts += [whole([-low, *axis]), whole([high, *(-a for a in axis)])]
        for (unit, base, *inwards), reach in zip(self._facets, reaches.tolist(), strict=True):
            cuts.append([base + unit * int(reach * _PARTS), *inwards])
        return cuts

    @cached_property
    def _facets(self) -> list[list[int]]:
        """Whole ``[unit, b, *a]``. At a reach of ``k`` parts, ``k·unit + b + a·x >= 0``."""
        facets = []
        for slopes in np.linalg.solve(self.shape.T, self.normals.T).T.tolist():
            outwards = [Fraction(a) for a in slopes]
            base = sum((a * x for a, x in zip(outwards, self.centre, strict=True)), Fraction(0))
            facets.append(whole([Fraction(1, _PARTS), base, *(-a for a in outwards)]))
        return facets


def room(points: Floats, normals: Floats, reaches: Floats) -> Floats:
    """By how much each point can be multiplied before it passes a facet."""
    speeds = points @ normals.T
    times = np.divide(reaches, speeds, out=np.full_like(speeds, _PARTS), where=speeds > 0)
    return np.asarray(times.min(axis=1))


def _exact(offset: float, centre: Fraction, ends: Interval) -> Fraction:
    """A coordinate. One that only rounding keeps from an end of the box is put back on it."""
    for end in ends:
        if math.isclose(offset, end - centre, abs_tol=2**-20):
            return end
    return centre + Fraction(round(offset * 2**20), 2**20)


def _clip(box: Sequence[Interval], cuts: list[list[int]]) -> Polytope:
    """The cuts must keep it within the box."""
    return clip_box([(math.floor(low) - 1, math.ceil(high) + 1) for low, high in box], cuts)
