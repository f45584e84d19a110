"""Depth regions of a released sketch. Nothing here sees the data, so floats are safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._domain import policy
from ..._inputs.space import Interval
from ..._methods.sketch import DITHER, Floats, Sketch, sector_directions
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
    # The sketch's counts, less the noise of its empty rings.
    counts: Floats
    # In the sketch's round coordinates.
    points: Floats
    weights: Floats

    def extents(self, level: Fraction) -> list[Interval]:
        """Each column's values with this share of the weight beyond them, in the data's units."""
        return [
            (x - step * self._reach(-row, [level])[0], x + step * self._reach(row, [level])[0])
            for x, step, row in zip(self.centre, self.steps, self.sketch.shape, strict=True)
        ]

    def loosened(self, limits: Sequence[Fraction], most: Fraction) -> list[Interval]:
        """Each column's lower and upper limit, moved out if the counts contradict it.

        They do if cells wholly beyond it hold more than this share of the weight. Blur cannot
        explain that, so the limit is on no outermost tie and would only cut off a tail.
        """
        cells = self.sketch.cells
        edges = sector_directions(cells.dimension, cells.per_edge, 2, inset=0)

        def loosen(j: int, sign: int) -> Fraction:
            x, limit = self.centre[j], limits[2 * j + (sign > 0)]
            least = np.outer(cells.radii, (sign * edges @ self.sketch.shape[j]).min(axis=1))
            # Rows on the limit were rounded and dithered.
            past = least > max(float(sign * (limit - x) / self.steps[j]), 0) + 0.5 + DITHER
            agrees = self.counts[past].sum() <= most * self.counts.sum()
            return limit if agrees else x + policy.LOOSENING * (limit - x)

        return [(loosen(j, -1), loosen(j, 1)) for j in range(cells.dimension)]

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
    # Spread evenly, a cell's count would blur a tail or an edge outwards. So its weight falls
    # across it as the counts do from the ring before to the next.
    floored = np.pad(counts, [(1, 1), (0, 0)], "edge").clip(0) + sketch.noise + 1
    tilts = (floored[2:] / floored[:-2])[rings, sectors, None] ** (np.arange(split) / split)
    parts = counts[rings, sectors, None] * tilts / tilts.sum(axis=1, keepdims=True)
    weights = np.repeat(parts / split ** (d - 1), split ** (d - 1))
    return Cloud(sketch, centre, steps, counts, points, weights)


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
