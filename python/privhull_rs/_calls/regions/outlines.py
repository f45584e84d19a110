"""Estimated regions that can still be shrunk. Nothing here sees the data, so floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._inputs.space import Interval
from ..._methods.sketch import Floats
from ..._native.clip import clip_box
from ..._native.regions import Polytope
from ...geometry._exact import whole

# A reach is rounded down to a whole number of these parts of 1, since fractions are slow.
_PARTS = 2**40
# A smaller gap is only rounding: in median deviations for a length, or as a part of a volume.
_ROUNDING = 1e-3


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
    # The reaches of a level that is too far above the least to pass for it.
    too_deep: Floats

    def shrunk(self, amounts: float | Floats) -> "Outlines":
        """Each facet of the widest region moves in by about its amount times its speed, but never
        past the centre. The other regions are cut to fit inside."""
        widest = self.reaches.max(axis=0)
        moved = widest**2 / np.where(widest, widest + amounts * self.speeds, 1)
        return replace(self, reaches=np.minimum(self.reaches, moved))

    def is_near_its_level(self) -> bool:
        """Whether the widest region has at least the volume of one that is too deep."""
        least = replace(self, reaches=self.too_deep[None])._volume()
        return self._volume() >= least * (1 - _ROUNDING)

    def polytopes(self) -> list[Polytope]:
        """One for each level."""
        return [self._cut(each) for each in self.reaches]

    def heights(self, directions: Floats, slack: Sequence[float]) -> Floats:
        """How far the widest region goes in each direction, less ``slack`` steps in each column."""
        slopes = np.linalg.solve(self.shape.T, directions.T)
        return np.asarray((self._corners @ directions.T).max(axis=0) - slack @ np.abs(slopes))

    def bounding(self, directions: Floats) -> NDArray[np.bool_]:
        """The facets at the widest region's farthest corners in these directions.

        With the box, they alone keep it to its `heights` there.
        """
        corners = self._corners[np.unique((self._corners @ directions.T).argmax(axis=0))]
        gaps = self.reaches.max(axis=0) - (corners @ self.normals.T).max(axis=0)
        return np.asarray(gaps < _ROUNDING)

    def _volume(self) -> float:
        """That of the widest region, times a constant. An exact one can have millions of digits."""
        if self._widest.dimension < len(self.box):
            return 0
        tiles = self._corners[np.array(self._widest.tiles()[0])]
        return float(np.abs(np.linalg.det(tiles[:, 1:] - tiles[:, :1])).sum())

    @cached_property
    def _widest(self) -> Polytope:
        return self._cut(self.reaches.max(axis=0))

    @cached_property
    def _corners(self) -> Floats:
        """Those of the widest region, in the round coordinates."""
        corners = np.array([[x / w for x in point] for w, *point in self._widest.vertices()])
        return np.linalg.solve(self.shape, (corners - np.array(self.centre, float)).T).T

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
