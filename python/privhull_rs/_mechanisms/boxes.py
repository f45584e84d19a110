"""The exponential mechanism on depth along the axes, whose regions are nested boxes.

The *box depth* of a point is the least, over the columns, of the rows at or below it and the rows
at or above it. docs/proofs/directions.md has the proofs.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from itertools import accumulate, pairwise
from math import prod

import numpy as np
from numpy.typing import NDArray

from .._native.random import Base, Rng
from .contributions import is_complete
from .request import GridRows


def draw_level(
    size: Callable[[int], int], top: int, base: Fraction, refusal_weight: Fraction, rng: Rng
) -> int | None:
    """A level of nested sets, of sizes ``size(0) >= ... >= size(top)``, or ``None`` to refuse.

    Level 0 weighs 1 and level k weighs ``(base**k - base**(k - 1)) * size(k) / size(0)``, so a
    uniform member of the drawn set has probability proportional to ``base**(its last level)``.

    Number the members so that set k holds those below ``size(k)``. A band of levels proposes the
    members whose last level is in it, as if each reached its highest level. A rejection halves
    the band, so only a few of the sizes are ever computed.
    """
    size = cache(size)
    powers = Base(base)
    refusal = powers.masses([(refusal_weight.numerator, refusal_weight.denominator, 0)])
    cuts = [0, top + 1]
    while True:
        sizes = [*map(size, cuts[:-1]), 0]
        shells = [outer - inner for outer, inner in pairwise(sizes)]
        terms = [(shell, sizes[0], end - 1) for shell, end in zip(shells, cuts[1:], strict=True)]
        refused, band = rng.choose([powers.masses(terms), refusal])
        if refused:
            return None
        member = sizes[band + 1] + rng.below(shells[band])
        level = powers.level(rng, cuts[band + 1] - 1)
        if member < size(level):
            return level
        cuts.insert(band + 1, (cuts[band] + cuts[band + 1]) // 2)


def draw_in_boxes(
    rows: GridRows, sides: Sequence[int], base: Fraction, refusal_weight: Fraction, rng: Rng
) -> tuple[int, ...] | None:
    """A grid point with weight ``base**(box depth) / (grid points)``, or ``None`` to refuse."""
    complete = is_complete(rows)
    columns = [np.sort(column[complete]) for column in rows.T]

    def box(level: int) -> list[range]:
        return [_interval(*pair, level) for pair in zip(columns, sides, strict=True)]

    def size(level: int) -> int:
        return prod(map(len, box(level)))

    level = draw_level(size, len(columns[0]), base, refusal_weight, rng)
    return None if level is None else tuple(part[rng.below(len(part))] for part in box(level))


def draw_near(values: NDArray[np.float64], side: int, anchor: int, base: Fraction, rng: Rng) -> int:
    """One of ``0..side``, with weight ``base**depth / 2**(bits of its distance from anchor)``.

    Each doubling of the distance has about the same prior, so loose bounds cost almost nothing.
    """
    column = np.sort(values[~np.isnan(values)])
    prior = _Doublings(side, anchor)

    def tickets(level: int) -> range:
        part = _interval(column, side, level)
        return range(prior.before(part.start), prior.before(part.stop))

    level = draw_level(lambda level: len(tickets(level)), len(column), base, Fraction(0), rng)
    assert level is not None
    chosen = tickets(level)
    return prior.owner(chosen[rng.below(len(chosen))])


def _interval(column: NDArray[np.float64], side: int, level: int) -> range:
    """The grid values whose depth in a sorted column is at least ``level``."""
    return range(int(column[level - 1]), int(column[-level]) + 1) if level else range(side + 1)


class _Doublings:
    """Numbered tickets for ``0..side``; each further bit of distance halves a value's share."""

    def __init__(self, side: int, anchor: int) -> None:
        bits = side.bit_length()
        edges = {edge for b in range(bits) for edge in (anchor + (1 << b), anchor - (1 << b) + 1)}
        self.starts = sorted({0, side + 1} | {edge for edge in edges if 0 < edge <= side})
        self.shares = [(1 << bits) >> (start - anchor).bit_length() for start in self.starts]
        runs = zip(pairwise(self.starts), self.shares, strict=False)
        self.firsts = [0, *accumulate((stop - start) * share for (start, stop), share in runs)]

    def before(self, value: int) -> int:
        """The tickets of all smaller values."""
        run = bisect_right(self.starts, value) - 1
        return self.firsts[run] + (value - self.starts[run]) * self.shares[run]

    def owner(self, ticket: int) -> int:
        run = bisect_right(self.firsts, ticket) - 1
        return self.starts[run] + (ticket - self.firsts[run]) // self.shares[run]
