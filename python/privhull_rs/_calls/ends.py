"""The ends of intervals, from the grid to the data's units, and their names in a table."""

import math
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import TypeAlias

from .._inputs.grid import Grid
from .._inputs.space import Space
from .._mechanisms.intervals import GridBox

# A float is infinite.
Ends: TypeAlias = tuple[tuple[Fraction | float, Fraction | float], ...]

_HALF = Fraction(1, 2)
_MICROSECOND = Fraction(1, 10**6)


def ends(space: Space, grid: Grid, box: GridBox | None) -> Ends:
    """They hold whatever was rounded or clamped into ``box``. With no box they are the bounds."""
    pairs = []
    spans = box or [(0, side) for side in grid.sides]
    for extent, axis, (low, high) in zip(space.extents, grid.axes, spans, strict=True):
        endless = extent.axis is None and extent.kind == "number"
        least, most = (-math.inf, math.inf) if endless else extent.limits
        below = (axis.origin + low - _HALF) * axis.step
        above = (axis.origin + high + _HALF) * axis.step
        if extent.kind != "number":
            # Times are shown to the microsecond, so they round outwards here.
            below = max(below // _MICROSECOND * _MICROSECOND, Fraction(least))
            above = min(-(-above // _MICROSECOND) * _MICROSECOND, Fraction(most))
        pairs.append((below if low > 0 else least, above if high < axis.side else most))
    return tuple(pairs)


def end_names(columns: Iterable[Hashable]) -> list[str]:
    return [f"{name}_{end}" for name in columns for end in ("low", "high")]
