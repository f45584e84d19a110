"""Estimated regions that can still be shrunk. Nothing here sees the data, so floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._inputs.space import Interval
from ..._methods.sketch import Floats
from ..._native.clip import clip_box
from ..._native.regions import Polytope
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
    # A unit vector for each facet, and ``reaches[level, facet]`` along it.
    normals: Floats
    reaches: Floats
    # How fast each facet of the widest region moves in as it is shrunk.
    speeds: Floats

    def polytopes(self, shrinking: float) -> list[Polytope]:
        """One for each level. The widest is shrunk, and the others are cut to fit inside it."""
        return [self._cut(each) for each in np.minimum(self.reaches, self._widest(shrinking))]

    def heights(self, shrinking: float, directions: Floats, slack: Sequence[float]) -> Floats:
        """How far the widest region goes in each direction, less ``slack`` steps in each column."""
        vertices = self._cut(self._widest(shrinking)).vertices()
        corners = np.array([[x / w for x in point] for w, *point in vertices])
        slopes = np.linalg.solve(self.shape.T, directions.T)
        heights = (corners - np.array(self.centre, float)) @ slopes
        return np.asarray(heights.max(axis=0) - slack @ np.abs(slopes))

    def _widest(self, shrinking: float) -> Floats:
        """Each facet moves in by about ``shrinking`` times its speed, but never past the centre."""
        reaches = self.reaches.max(axis=0)
        return np.asarray(reaches**2 / np.where(reaches, reaches + shrinking * self.speeds, 1))

    def _cut(self, reaches: Floats) -> Polytope:
        cuts, axes = [], np.eye(len(self.box), dtype=int).tolist()
        for (low, high), axis in zip(self.box, axes, strict=True):
            cuts += [whole([-low, *axis]), whole([high, *(-a for a in axis)])]
        for (unit, base, *inwards), reach in zip(self._facets, reaches.tolist(), strict=True):
            cuts.append([base + unit * int(reach * _PARTS), *inwards])
        around = [(math.floor(low) - 1, math.ceil(high) + 1) for low, high in self.box]
        return clip_box(around, cuts)

    @cached_property
    def _facets(self) -> list[list[int]]:
        """Whole ``[unit, b, *a]``. At a reach of ``k`` parts, ``k·unit + b + a·x >= 0``."""
        facets = []
        for slopes in np.linalg.solve(self.shape.T, self.normals.T).T.tolist():
            outwards = [Fraction(a) for a in slopes]
            base = sum((a * x for a, x in zip(outwards, self.centre, strict=True)), Fraction(0))
            facets.append(whole([Fraction(1, _PARTS), base, *(-a for a in outwards)]))
        return facets
