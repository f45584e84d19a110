"""Depth regions of a released sketch. Nothing here sees the data, so floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._inputs.space import Interval
from ..._methods.sketch import Floats, Sketch, sector_directions
from .outlines import Outlines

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

    def outlines(self, levels: Sequence[Fraction], limits: Sequence[Interval]) -> Outlines:
        """For each level, the points with at least that share of the weight on every side.

        Each is cut at the columns' limits, and holds the centre.
        """
        # A region's coordinates are multiples of the steps.
        d, middle = len(limits), [x / step for x, step in zip(self.centre, self.steps, strict=True)]
        box = [
            (min(low / step, x), max(high / step, x))
            for (low, high), x, step in zip(limits, middle, self.steps, strict=True)
        ]
        fewest, most = _FACETS[d]
        facets = min(max(3 * self.sketch.cells.per_edge, fewest), most)
        normals = sector_directions(d, 1, facets).reshape(-1, d)
        reaches = np.array([self._reach(normal, levels) for normal in normals], float).T
        return Outlines(middle, self.sketch.shape, box, normals, reaches)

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
    most = policy.CELL_SIGNAL * sketch.noise
    # A long tail mostly points one way, so each face of the cube has its own last ring. A cell
    # counts up to a cap: a thin tail then keeps its rings, and a far cluster not those before it.
    faces = np.minimum(counts, most).reshape(len(counts), 2 * sketch.cells.dimension, -1)
    excess = faces.sum(axis=2) - policy.RING_SIGNAL * sketch.noise * math.sqrt(faces.shape[2])
    last = np.repeat(np.cumsum(excess, axis=0).argmax(axis=0), faces.shape[2])
    return np.where((counts > most) | (np.arange(len(counts))[:, None] <= last), counts, 0)
