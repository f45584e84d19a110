"""The public prior over one column's values, which needs no bounds and no grid.

It is a mixture of terms: round decimals of any size, an even term over the bounds, and one over
each guess. Bounds cut it, and a step rounds what is drawn. No cell decides any of it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._inputs.grid import MAX_SIDE
from .._inputs.quantities import nearest_float
from .._inputs.space import Declared, Extent, Interval, Space
from .._inputs.tables import Column
from .._native.grid import Axis
from .._privacy import Bits
from . import policy
from .decimals import FINEST_SHARE, ONE, Decades, Span, place_of
from .levels import choose

Floats: TypeAlias = NDArray[np.float64]
# The places from the first to before the second. `decimals` says what a place is.
Places: TypeAlias = tuple[int, int]

# Floats tell the multiples of a step apart, with room for rounding, up to so many steps from 0.
_RESOLVED_STEPS = 1 << 50
# A prior's whole weight, nearly. It is far above any one term's, so that shares can be whole.
_WEIGHT = 1 << 160

_LARGEST_SINGLE = float(np.finfo(np.float32).max)
# Sizes from 10**-16 to 10**5, and the exact powers of ten that give cells between them six digits.
_SIX_DIGITS_FROM = np.array([float(f"1e{k}") for k in range(-16, 6)])
_POWERS = np.array([float(10**k) for k in range(22, -1, -1)])


@dataclass(frozen=True)
class Prior:
    extent: Extent
    guesses: tuple[Interval, ...]

    @staticmethod
    def of(extent: Extent, guesses: Sequence[Interval] = ()) -> "Prior":
        """``guesses`` are closed intervals in the data's units, the likeliest first."""
        return _shared(extent, tuple(guesses))

    @cached_property
    def step(self) -> Fraction | None:
        """Every value is a multiple of this: the user's step, or 1 for an integer type."""
        whole = self.extent.whole and all(end.denominator == 1 for end in self.extent.limits)
        return self.extent.step or (Fraction(1) if whole else None)

    @cached_property
    def origin(self) -> Fraction:
        """What `cells` are measured from: 0, unless floats that far out would blur the step."""
        axis = self.extent.axis
        far = axis and self.extent.step and abs(axis.origin) > _RESOLVED_STEPS
        return axis.origin * axis.step if axis and far else Fraction(0)

    @cached_property
    def limits(self) -> Interval:
        """The least and the greatest value."""
        (low, high), step = self.extent.limits, self.step
        return (math.ceil(low / step) * step, high // step * step) if step else (low, high)

    def cells(self, column: Column) -> Floats:
        """A new array of the cells less `origin`, on the step and in the limits. NaN is missing."""
        cells, step = column.floats(self.extent.kind), self.extent.step
        if step:
            kernel = Axis(step / column.unit, self.origin // step, -MAX_SIDE, MAX_SIDE)
            steps = column.indices(kernel, slice(None), self.extent.kind)
            # One division of two whole floats gives the float that a decimal would be read as.
            scale = step.denominator if step.denominator < MAX_SIDE else 1
            with np.errstate(all="ignore"):
                rounded = steps * nearest_float(step * scale) / scale
            is_far = (np.abs(steps) == MAX_SIDE) & (not self.origin)
            cells = np.where(is_far, cells, rounded)
        elif self.extent.single:
            cells = _as_printed(cells)
        return np.clip(cells, *self.float_limits, out=cells)

    @cached_property
    def everywhere(self) -> Places:
        return self.covered(-math.inf)[0], self.covered(math.inf)[1]

    def covered(self, cell: float) -> Places:
        """The places that stand for a cell. Both ends are monotone in the cell."""
        (low, high), (least, most) = self.float_limits, self._place_limits
        place = min(max(place_of(min(max(cell, low), high)), least), most)
        if self.step is None:
            return place, place + 1
        size, parts = self._step_places
        middle = 2 * size * ((2 * place * parts + size) // (2 * size))
        return -((size - middle) // (2 * parts)), -((-size - middle) // (2 * parts))

    def places(self, interval: Interval) -> Places:
        """Those that stand for the values in a closed interval, in the data's units."""
        low, high = (nearest_float(end - self.origin) for end in interval)
        return self.covered(low)[0], self.covered(high)[1]

    def value(self, place: int) -> Fraction:
        """In the data's units."""
        if self.step is None:
            return self._as_stored(Fraction(place, ONE))
        size, parts = self._step_places
        return self.origin + (2 * place * parts + size) // (2 * size) * self.step

    def _as_stored(self, value: Fraction) -> Fraction:
        """The nearest float32 if the column has that type, which undoes `_as_printed`."""
        if not self.extent.single or abs(value) > _LARGEST_SINGLE or value in self.limits:
            return value
        stored = Fraction(repr(float(np.float32(float(value)))))
        return min(max(stored, self.limits[0]), self.limits[1])

    def rounded(self, cell: float) -> Fraction:
        """The value that a cell stands for. It is monotone in the cell."""
        low, high = self.float_limits
        if self.step is None and not self.extent.single and low < cell < high:
            return Fraction(*Decimal(repr(cell)).as_integer_ratio())  # The same, but sooner.
        return self.value(self.covered(cell)[0])

    def below(self, place: int) -> int:
        """The weight of all smaller places, and of some that are outside the limits."""
        return sum([scale * term.below(place) for scale, term in self._terms])

    def weight(self, start: int, stop: int) -> int:
        return self.below(stop) - self.below(start) if start < stop else 0

    @cached_property
    def whole_weight(self) -> int:
        return self.weight(*self.everywhere)

    def draw(self, start: int, stop: int, bits: Bits) -> int:
        """A place from ``start`` to before ``stop``, with probability proportional to `weight`."""
        weights = [scale * (term.below(stop) - term.below(start)) for scale, term in self._terms]
        return self._terms[choose(weights, bits)][1].draw(start, stop, bits)

    @cached_property
    def least_chance(self) -> Fraction:
        """At most the chance of the places that stand for any one cell."""
        (scale, decades), (start, stop) = self._terms[0], self.everywhere
        assert isinstance(decades, Decades)
        share = Fraction(scale * decades.between(start, stop), self.whole_weight)
        least = share * decades.least_chance(start, stop)
        if self.step and self.extent.axis:
            # The even term has the same share as the decades, and an end has half a step of it.
            steps = (self.limits[1] - self.limits[0]) / self.step
            return max(least, share * FINEST_SHARE / (4 * steps)) if steps < 10**15 else least
        return least

    @cached_property
    def float_limits(self) -> tuple[float, float]:
        low, high = (nearest_float(end - self.origin) for end in self.limits)
        return low, high

    @cached_property
    def _place_limits(self) -> tuple[int, int]:
        low, high = ((end - self.origin) * ONE for end in self.limits)
        return math.ceil(low), math.floor(high)

    @cached_property
    def _step_places(self) -> tuple[int, int]:
        size = (self.step or Fraction(0)) * ONE
        return size.numerator, size.denominator

    @cached_property
    def _terms(self) -> list[tuple[int, Decades | Span]]:
        """Each with the factor that gives it its share of the weight within the limits."""
        kind, (low, high), (start, stop) = self.extent.kind, self.limits, self.everywhere
        decades = Decades(kind, math.floor(self.step * ONE) if self.step else 0)
        spans: list[tuple[Fraction, Interval]] = []
        if self.extent.axis or kind == "time of day":
            ends = policy.BOUND_SHARE
            spans += [(Fraction(1), (low, high)), (ends, (low, low)), (ends, (high, high))]
        if kind == "date":
            spans += policy.USUAL_DATES
        others = 1 + sum(share for share, _ in spans)
        halves = [Fraction(1, 2**k) for k in range(len(self.guesses))]
        for half, guess in zip(halves, self.guesses, strict=True):
            spans.append((policy.GUESS_ODDS * others * half / sum(halves), guess))
        terms: list[tuple[Fraction, Decades | Span]] = [(Fraction(1), decades)]
        for share, (first, last) in spans:
            if first <= high and low <= last:
                first, last = ((end - self.origin) * ONE for end in (first, last))
                least, most = self._place_limits
                ends_within = (min(max(math.floor(end), least), most) for end in (first, last))
                terms.append((share, Span(next(ends_within), next(ends_within) + 1, kind)))
        return [
            (math.ceil(share * _WEIGHT / max(term.below(stop) - term.below(start), 1)), term)
            for share, term in terms
        ]


def _as_printed(cells: Floats) -> Floats:
    """Each float32 as the decimal of six digits that it stands for, if there is one.

    So a tie at 0.3 gets the weight of a short decimal, and not that of 0.30000001192092896.
    """
    with np.errstate(all="ignore"):
        scales = _POWERS[np.searchsorted(_SIX_DIGITS_FROM, np.abs(cells))]
        short = np.rint(cells * scales) / scales
        return np.where(short.astype(np.float32) == cells, short, cells)


# Building the terms takes longer than a small draw, and groups share their priors.
_shared = lru_cache(maxsize=1024)(Prior)


# For a number of which nothing is declared.
ANY_NUMBER = Prior.of(Space.of(None, None, [Declared()], None).extents[0])
