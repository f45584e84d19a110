"""What is public about each column before a grid is chosen, and the grids that it allows."""

import datetime as dt
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from types import NoneType
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .bounds import Bounds, Names, Step, column_bounds, per_column
from .grid import Axis, Grid, bounded_axis, check_pair, check_step, power_of_ten_above
from .quantities import Kind, nearest_float, quantity
from .tables import Table, label

Interval: TypeAlias = tuple[Fraction, Fraction]
# In the data's units. `None` says nothing of a column.
Box: TypeAlias = tuple[Interval | None, ...]


class Declared(NamedTuple):
    """What a column's type says: what it measures, in which zone, and in integers or float32."""

    kind: Kind | None = None
    zone: dt.tzinfo | None = None
    whole: bool = False
    single: bool = False


_LARGEST = Fraction(sys.float_info.max)
# What a release can hold: floats, Python's calendar, and microseconds in 64 bits.
_LIMITS: dict[Kind, Interval] = {
    "number": (-_LARGEST, _LARGEST),
    "date": (quantity(dt.date(1, 1, 2), "")[0], quantity(dt.date(9999, 12, 31), "")[0]),
    "duration": (Fraction(-9 * 10**12), Fraction(9 * 10**12)),
    "time of day": (Fraction(0), 86_400 - Fraction(1, 10**6)),
}
# The power of two near which a column's cells are looked for first.
_USUAL_SIZE: dict[Kind, int] = {"number": 4, "date": 31, "duration": 12, "time of day": 16}

# A chosen axis has up to so many steps: 13 digits below a typical cell, and this margin above it.
_STEPS = 8 * 10**15
_MARGIN = 400


@dataclass(frozen=True)
class Extent:
    """One column. ``axis`` is that of its bounds, and ``step`` the user's, where it has them."""

    kind: Kind
    zone: dt.tzinfo | None
    limits: Interval
    axis: Axis | None
    step: Fraction | None
    # Whether the column's declared type holds only integers, or is float32.
    whole: bool = False
    single: bool = False

    def __hash__(self) -> int:
        """See `Axis.__hash__`."""
        return hash((self.kind, self.axis, self.step, self.whole))

    @property
    def usual_size(self) -> int:
        return _USUAL_SIZE[self.kind]

    @cached_property
    def float_limits(self) -> tuple[float, float]:
        return nearest_float(self.limits[0]), nearest_float(self.limits[1])

    def is_on_bound(self, value: object) -> bool:
        """Whether a released value is one to which the user's bounds clamp cells."""
        if self.axis is None or not isinstance(value, Fraction):
            return False
        axis, step = self.axis, self.axis.step
        return value in (*self.limits, axis.origin * step, (axis.origin + axis.side) * step)

    def around(self, centre: Fraction, size: Fraction) -> Axis:
        """An axis of some hundred times ``size`` about ``centre``, or the bounds' if as fine."""
        if self.axis is not None and self.step is not None:
            return self.axis
        reach = _MARGIN * power_of_ten_above(size)
        if self.step is not None:
            reach = min(max(reach, _MARGIN * self.step), _STEPS * self.step / 2)
        least, most = self.limits
        if centre + reach <= least or centre - reach >= most:
            centre = min(max(centre, least), most)
        low, high = max(least, centre - reach), min(most, centre + reach)
        step = self.step or power_of_ten_above((high - low) / _STEPS)
        if self.axis is not None and self.axis.step <= step:
            return self.axis
        origin, open_ends = math.ceil(low / step), (low > least, high < most)
        side = high // step - origin
        return Axis(step, origin, side, self.kind, self.zone, open_ends)


@dataclass(frozen=True)
class Space:
    extents: tuple[Extent, ...]
    names: Names

    @classmethod
    def of(
        cls,
        bounds: Bounds | None,
        step: Step,
        declared: Sequence[Declared],
        names: Names,
        near: Bounds | None = None,
    ) -> "Space":
        """A column without bounds measures what is ``declared``, or else what ``near`` does."""
        pairs = column_bounds(bounds, len(declared), names)
        steps = per_column(step, "step", len(declared), names)
        guesses = column_bounds(near, len(declared), names, "near")
        extents = []
        for j, (kind, zone, whole, _) in enumerate(declared):
            where, pair, guess = label(names, j), pairs[j], guesses[j]
            if pair is not None:
                plain = all(type(x) in (int, float, NoneType) for x in (*pair, steps[j]))
                extents.append((_remembered if plain else _bounded)(*pair, steps[j], whole, where))
                continue
            if guess is not None:
                kind = kind or check_pair(guess, where, "near")[1]
                zone = zone or getattr(guess[0], "tzinfo", None)
            extents.append(_unbounded(kind or "number", zone, steps[j], whole, where))
        typed = zip(extents, declared, strict=True)
        return cls(tuple(replace(e, single=True) if own.single else e for e, own in typed), names)

    def fixed(self, asker: str) -> "Space":
        """With the grid of the bounds as it is, as if the user had given every step."""
        extents = []
        for j, extent in enumerate(self.extents):
            if extent.axis is None:
                raise ValueError(
                    f'{asker} needs bounds, and {label(self.names, j)} has none; method="auto" '
                    "needs no bounds"
                )
            extents.append(replace(extent, step=extent.axis.step))
        return Space(tuple(extents), self.names)

    @cached_property
    def is_fixed(self) -> bool:
        return all(extent.axis and extent.step for extent in self.extents)

    @cached_property
    def is_bounded(self) -> bool:
        return all(extent.axis for extent in self.extents)

    @cached_property
    def grid(self) -> Grid:
        """That of the bounds. A column without any gets an axis of the usual size."""
        return Grid(tuple(e.axis or _usual_axis(e) for e in self.extents), self.names)

    def grid_through(self, point: Sequence[Fraction | None]) -> Grid:
        """States the steps of a point that was drawn on no grid: each coordinate is a multiple."""
        axes = []
        for extent, axis, x in zip(self.extents, self.grid.axes, point, strict=True):
            if x and not extent.step:
                step = extent.around(x, abs(x)).step
                axis = replace(axis, step=step / (x / step).denominator)
            axes.append(axis)
        return Grid(tuple(axes), self.names)

    def grid_about(self, point: Sequence[Fraction], digits: int) -> Grid:
        """A grid that keeps 13 or more digits of each coordinate, shifted to hold the point."""
        pairs = zip(self.extents, point, strict=True)
        sizes = [
            (e, x, (abs(x) or Fraction(2**e.usual_size)) / 10 ** (digits - 13)) for e, x in pairs
        ]
        axes = (extent.around(x, size).through(x) for extent, x, size in sizes)
        return Grid(tuple(axes), self.names)

    def box(self, guess: Bounds | None, argument: str) -> Box:
        """A guess in any form that bounds take."""
        intervals: list[Interval | None] = []
        for j, pair in enumerate(column_bounds(guess, len(self.extents), self.names, argument)):
            where, wanted = label(self.names, j), self.extents[j].kind
            interval, kind = (None, wanted) if pair is None else check_pair(pair, where, argument)
            if kind != wanted:
                raise TypeError(f"{argument} must give a {wanted} for {where}, not a {kind}")
            intervals.append(interval)
        return tuple(intervals)

    def is_complete(self, table: Table) -> NDArray[np.bool_]:
        """Marks the rows that have a value in every column."""
        complete = np.full(table.rows, bool(table.columns))
        for column, extent in zip(table.columns, self.extents, strict=False):
            complete &= column.is_present(extent.kind)
        return complete

    def floats(self, table: Table) -> NDArray[np.float64]:
        """The cells as floats, clamped to the limits; NaN where missing. No value raises."""
        cells = np.full((table.rows, len(self.extents)), np.nan, order="F")
        for own, column, extent in zip(cells.T, table.columns, self.extents, strict=False):
            low, high = extent.float_limits
            np.minimum(np.maximum(column.floats(extent.kind), low, out=own), high, out=own)
        return cells


@lru_cache(maxsize=64)
def _usual_axis(extent: Extent) -> Axis:
    return extent.around(Fraction(0), Fraction(2**extent.usual_size))


def _bounded(low: object, high: object, step: object, whole: bool, where: str) -> Extent:
    pair = (low, high)
    axis = bounded_axis(pair, step, where)
    limits = check_pair(pair, where, "bounds")[0]
    return Extent(axis.kind, axis.zone, limits, axis, None if step is None else axis.step, whole)


# To work out an axis takes longer than a small draw. Only bounds that are plain numbers are kept:
# two times may be equal and yet differ in zone.
_remembered = lru_cache(maxsize=256, typed=True)(_bounded)


def _unbounded(kind: Kind, zone: dt.tzinfo | None, step: object, whole: bool, where: str) -> Extent:
    size = None if step is None else check_step(step, kind, where)
    if size is not None and size > _LIMITS[kind][1]:
        raise ValueError(f"the step of {where}, {step}, is larger than any {kind}")
    return Extent(kind, zone, _LIMITS[kind], None, size, whole)


def on_grid(box: Box, grid: Grid) -> tuple[tuple[int, int], ...] | None:
    """The box in grid values, rounded outward and cut to the cube; ``None`` if it is outside."""
    places = []
    for interval, axis in zip(box, grid.axes, strict=True):
        low, high = 0, axis.side
        if interval is not None:
            low = max(low, interval[0] // axis.step - axis.origin)
            high = min(high, math.ceil(interval[1] / axis.step) - axis.origin)
        if low >= high:
            return None
        places.append((low, high))
    return tuple(places)
