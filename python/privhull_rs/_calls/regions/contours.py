"""Depth regions of a released sketch. Nothing here sees the data, so floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._inputs.space import Interval
from ..._methods.sketch import Floats, Sketch, sector_directions
from ..._native.clip import clip_box
from ...geometry import Region
from ...geometry._exact import whole

# The cells' counts are spread over about so many points in all, or one for each cell.
_POINTS = 12_000
# A region has three facets for each sector along a cube's edge, but no fewer or more than these.
_FACETS = {2: (18, 96), 3: (5, 9)}


@dataclass(frozen=True, eq=False)
class Cloud:
    """Weighted points that stand in for the rows. A weight may be negative."""

    sketch: Sketch
    centre: Sequence[Fraction]
    steps: tuple[Fraction, ...]
    # In the sketch's round coordinates.
    points: Floats
    weights: Floats

    def extents(self, level: Fraction) -> list[Interval]:
        """Each column's values with this share of the weight beyond them, in the data's units."""
        return [
            (x - step * self._reach(-row, [level])[0], x + step * self._reach(row, [level])[0])
            for x, step, row in zip(self.centre, self.steps, self.sketch.shape, strict=True)
        ]

    def regions(self, levels: Sequence[Fraction], limits: Sequence[Interval]) -> tuple[Region, ...]:
        """For each level, the points that no direction puts behind a smaller share of the weight.

        Each is cut at the columns' limits, and holds the centre.
        """
        # A region's coordinates are multiples of the steps.
        d, middle = len(limits), [x / step for x, step in zip(self.centre, self.steps, strict=True)]
        box, sides = [], []
        for j, axis in enumerate(np.eye(d, dtype=int).tolist()):
            low, high = (end / self.steps[j] for end in limits[j])
            low, high = min(low, middle[j]), max(high, middle[j])
            box.append((math.floor(low) - 1, math.ceil(high) + 1))
            sides += [whole([-low, *axis]), whole([high, *(-a for a in axis)])]

        halfspaces, (fewest, most) = [list(sides) for _ in levels], _FACETS[d]
        facets = min(max(3 * self.sketch.cells.per_edge, fewest), most)
        for direction in sector_directions(d, 1, facets).reshape(-1, d):
            normal = [Fraction(a) for a in np.linalg.solve(self.sketch.shape.T, direction).tolist()]
            base = sum(a * x for a, x in zip(normal, middle, strict=True))
            for cuts, reach in zip(halfspaces, self._reach(direction, levels), strict=True):
                cuts.append(whole([base + reach, *(-a for a in normal)]))
        return tuple(Region(clip_box(box, cuts), self.steps) for cuts in halfspaces)

    def _reach(self, direction: Floats, levels: Sequence[Fraction]) -> list[Fraction]:
        """For each level, the height in this direction with that share above it, or else 0."""
        heights = self.points @ direction
        order = np.argsort(-heights)
        # Noise makes the running count dip. Sorted, it rises again, and nested levels stay so.
        running = np.sort(np.cumsum(self.weights[order]))
        places = np.searchsorted(running, np.array(levels, float) * self.weights.sum())
        return [Fraction(max(height, 0)) for height in heights[order[places]].tolist()]


def read_cloud(
    sketch: Sketch, centre: Sequence[Fraction], steps: tuple[Fraction, ...], level: Fraction
) -> Cloud | None:
    """``None`` if the region of this level could reach the last ring, which has no end."""
    counts, cells = _without_empty_rings(sketch), sketch.cells
    if max(counts[-1].sum(), 0) >= level * counts.sum():
        return None
    d, (rings, sectors) = cells.dimension, np.nonzero(counts)
    split = max(round((_POINTS / len(rings)) ** (1 / d)), 1)
    widths = np.diff(cells.radii, append=2 * cells.radii[-1])
    radii = cells.radii[:, None] + widths[:, None] * (np.arange(split) + 0.5) / split
    directions = sector_directions(d, cells.per_edge, split)
    points = np.einsum("ck,cad->ckad", radii[rings], directions[sectors]).reshape(-1, d)
    weights = np.repeat(counts[rings, sectors] / split**d, split**d)
    return Cloud(sketch, centre, steps, points, weights)


def _without_empty_rings(sketch: Sketch) -> Floats:
    """Most rings are beyond every row, or hold only a far cluster. Their noise is set to 0."""
    counts = sketch.counts
    stands_out = counts > policy.CELL_SIGNAL * sketch.noise
    # A long tail mostly points one way, so each face of the cube has its own last ring.
    faces = np.where(stands_out, 0, counts).reshape(len(counts), 2 * sketch.cells.dimension, -1)
    excess = faces.sum(axis=2) - policy.RING_SIGNAL * sketch.noise * math.sqrt(faces.shape[2])
    last = np.repeat(np.cumsum(excess, axis=0).argmax(axis=0), faces.shape[2])
    return np.where(stands_out | (np.arange(len(counts))[:, None] <= last), counts, 0)
