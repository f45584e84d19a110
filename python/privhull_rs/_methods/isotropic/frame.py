"""Public geometry: the columns in use, and a centre and a shape in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._domain.rows import GridRows, is_complete
from ..._native import moments as native
from ..request import GridPoint

Floats = NDArray[np.float64]

# Thinner shapes would lose their rows to the passes' check on rounding errors.
_THINNEST = 1e-10
# Spreads in grid steps stay within these, whatever the noise does.
SPREAD_LIMITS = (2.0**-20, 2.0**60)
# A mean falls between the values of a coarse grid, so a point has at least so many to a spread.
FINE_STEPS = 10**9
# Coordinates are cut off here, so that no far row overflows.
_FARTHEST_CELL = 1e200


class Chart(NamedTuple):
    """A *flat*: the rows whose pinned columns equal their origins, which are grid values.

    A row's coordinates are its free columns, less their origins. Other columns are not read.
    """

    origins: tuple[int, ...]
    free: tuple[int, ...]
    pinned: tuple[int, ...] = ()

    @classmethod
    def of_columns(cls, dimension: int) -> "Chart":
        return cls((0,) * dimension, tuple(range(dimension)))

    def on_flat(self, rows: GridRows) -> GridRows:
        """The complete rows on the flat."""
        tied = [rows[:, j] == self.origins[j] for j in self.pinned]
        return np.asarray(rows[np.all([is_complete(rows), *tied], axis=0)])

    def coordinates(self, rows: GridRows) -> Floats:
        cells = np.clip(rows.take(self.free, axis=1), -_FARTHEST_CELL, _FARTHEST_CELL)
        return np.asarray(cells - [float(self.origins[j]) for j in self.free])


@dataclass(frozen=True, eq=False)
class Frame:
    """A row's coordinates are ``centre + root @ z``, and ``z`` is its *whitened offset*."""

    chart: Chart
    centre: Floats
    # Upper triangular and invertible.
    root: Floats
    # Its inverse, as the passes use it. It travels with the frame, so all workers use the same.
    whitening: Floats

    @classmethod
    def shaped(cls, chart: Chart, centre: Floats, factor: Floats) -> "Frame":
        """The frame whose scatter is about ``factor @ factor.T``. No row of that may be 0."""
        if not len(centre):
            return cls(chart, centre, np.zeros((0, 0)), np.zeros((0, 0)))
        spreads = np.linalg.norm(factor, axis=1, keepdims=True)
        axes, sizes, _ = np.linalg.svd(factor / spreads, full_matrices=False)
        factor = axes * np.maximum(sizes, _THINNEST * len(sizes))
        root = np.linalg.qr(factor[::-1].T)[1].T[::-1, ::-1]
        root = np.clip(spreads, *SPREAD_LIMITS) * root
        return cls(chart, centre, root, np.linalg.inv(root))

    @property
    def dimension(self) -> int:
        return len(self.centre)

    @property
    def spreads(self) -> Floats:
        return np.asarray(np.linalg.norm(self.root, axis=1))

    def at(self, centre: Floats) -> "Frame":
        return replace(self, centre=np.clip(centre, -native.FARTHEST, native.FARTHEST))

    def moved(self, offset: Floats) -> "Frame":
        """The centre goes to this whitened offset."""
        return self.at(self.centre + self.root @ offset)

    def stretched(self, factor: Floats) -> "Frame":
        """The frame in which whitened offsets of the scatter ``factor @ factor.T`` are round."""
        return Frame.shaped(self.chart, self.centre, self.root @ factor)

    def only(self, columns: Sequence[int]) -> "Frame":
        """With these free columns alone, each at its spread and unrelated to the others."""
        kept = [self.chart.free.index(j) for j in columns]
        chart = self.chart._replace(free=tuple(columns))
        return Frame.shaped(chart, self.centre[kept], np.diag(self.spreads[kept]))

    def on_lattice(self) -> "Frame":
        """Rounds the centre to fractions of a step that keep an exact proof's numbers short."""
        unit = 2.0 ** np.minimum(np.floor(np.log2(self.spreads / FINE_STEPS)), 0)
        return self.at(np.rint(self.centre / unit) * unit)

    def point(self) -> GridPoint:
        """The centre, exactly. A column that is not free is at its origin."""
        moves = dict(zip(self.chart.free, self.centre.tolist(), strict=True))
        return tuple(x + Fraction(moves.get(j, 0)) for j, x in enumerate(self.chart.origins))

    def native(self) -> native.Frame:
        return native.Frame(*self.chart, self.centre.tolist(), self.whitening.ravel().tolist())


def typical_length(dimension: int) -> float:
    """About the median length of a standard normal vector, after Wilson and Hilferty."""
    return math.sqrt(dimension * (1 - 2 / (9 * dimension)) ** 3) if dimension else 1.0
