"""Where a result is looked for. All of it is public or has been released."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from .._inputs.grid import Axis, Grid
from .._inputs.space import Box, Extent, Space, on_grid
from . import policy
from .prior import Prior
from .shapes import Shape


class Ruler(NamedTuple):
    """Where a column's round values are: grid value ``x`` is ``shift + x`` steps from one."""

    shift: int = 0
    # Multiples of up to 10**zeros steps count as round.
    zeros: int = 0

    @classmethod
    def of(cls, step: Fraction, origin: int, side: int) -> "Ruler":
        """Up to whole numbers. To favour thousands would gain little, and zero is all of them."""
        zeros = len(str(max(1, min(1 // step, side)))) - 1
        return cls(origin % 10**zeros, zeros)


class Guess(NamedTuple):
    """A public box that holds ``share`` of a prior. A wrong one costs rows, and moves none."""

    share: Fraction
    # Each column's least and greatest grid value, inside the cube.
    box: tuple[tuple[int, int], ...]


class Cube(NamedTuple):
    """The outcomes of a draw on a grid: coordinate j runs from 0 to ``sides[j]`` steps."""

    sides: tuple[int, ...]
    # One for each column, or none if no value is rounder than another.
    rulers: tuple[Ruler, ...] = ()
    # Their shares sum to less than 1, and the whole cube has the rest of the prior.
    guesses: tuple[Guess, ...] = ()


# Spreads are powers of two, so many groups and calls ask for the same axes, guesses and cubes.
@lru_cache(maxsize=256)
def _axis_around(extent: Extent, centre: Fraction, spread: Fraction) -> Axis:
    """A column that is nearly all one value says little of its spread, which may then be far too
    large. Its cells must still stand for that value, and not for a multiple of a huge step."""
    axis = extent.around(centre, min(abs(centre) + spread, policy.MOST_SPREADS_IN_SIZE * spread))
    held = axis.through(centre)
    is_lost = abs(held.shift) * policy.MOST_SPREADS_IN_SIZE > abs(centre)
    return held if is_lost and axis is not extent.axis else axis


@dataclass(frozen=True)
class Domain:
    space: Space
    # For the methods that need one: that of the bounds, or one that was found privately.
    grid: Grid
    # Guesses that the spreads below do not give, the likeliest first: the user's, and a box of the
    # narrower grid that this one replaced.
    leading: tuple[Box, ...] = ()
    # Each column's centre and typical distance from it, in the data's units, once they are drawn.
    # Spreads without centres are about zero.
    centres: tuple[Fraction, ...] = ()
    spreads: tuple[Fraction, ...] = ()
    # Whether the grid's steps may be too coarse for the rows, without any test having shown it.
    may_blur: bool = False
    # For tables of quantiles: each column in all groups together, where that could be drawn.
    shapes: tuple[Shape | None, ...] = ()
    # Whether the centres are the medians of these very rows, by a draw that refuses an empty table.
    is_centred: bool = False

    @classmethod
    def start(cls, space: Space, near: Box) -> "Domain":
        return cls(space, space.grid, may_blur=not space.is_fixed).with_guess(near)

    @property
    def dimension(self) -> int:
        return len(self.space.extents)

    @property
    def zeros(self) -> tuple[Fraction, ...]:
        return (Fraction(0),) * self.dimension

    @property
    def has_scale(self) -> bool:
        """Whether the grid comes from bounds or from rows, and is not a mere stand-in."""
        return self.space.is_bounded or bool(self.spreads)

    @cached_property
    def unblurred(self) -> "Domain":
        """Once a test has vouched for the steps. It is kept, so that groups share its `cube`."""
        return replace(self, may_blur=False)

    def with_guess(self, box: Box | None) -> "Domain":
        """With a guess that is likelier than all others."""
        return replace(self, leading=(box, *self.leading)) if box and any(box) else self

    def around(self, centres: Sequence[Fraction], spreads: Sequence[Fraction]) -> "Domain":
        """With a grid and guesses for cells that are about ``spreads`` from ``centres``, if any."""
        columns = zip(self.space.extents, centres or self.zeros, spreads, strict=True)
        grid = Grid(tuple(_axis_around(*column) for column in columns), self.space.names)
        return Domain(self.space, grid, self.leading, tuple(centres), tuple(spreads))

    @cached_property
    def guesses(self) -> tuple[Box, ...]:
        """The leading ones, and then those that the drawn spreads give."""
        return (*self.leading, *_drawn_guesses(self.centres, self.spreads))

    @cached_property
    def priors(self) -> list[Prior]:
        """Each column's prior over decimals, for the draws that need no grid."""
        columns = zip(self.space.extents, *self.guesses, strict=True)
        return [Prior.of(extent, list(filter(None, guessed))) for extent, *guessed in columns]

    @cached_property
    def cube(self) -> Cube:
        return _cube(self.grid, self.guesses)


@lru_cache(maxsize=256)
def _drawn_guesses(centres: tuple[Fraction, ...], spreads: tuple[Fraction, ...]) -> list[Box]:
    pairs = list(zip(centres or [Fraction(0)] * len(spreads), spreads, strict=False))
    reaches = policy.ABOUT_CENTRES if centres else policy.ABOUT_ZERO if pairs else ()
    return [tuple((x - k * s, x + m * s) for x, s in pairs) for k, m in reaches]


@lru_cache(maxsize=256)
def _cube(grid: Grid, known: tuple[Box, ...]) -> Cube:
    # Where a guess leaves a column out, it borrows that column from the next guess that has it.
    filled = (
        tuple(next(filter(None, column), None) for column in zip(*known[k:], strict=True))
        for k in range(len(known))
    )
    useless = (None, tuple((0, side) for side in grid.sides))
    boxes = [box for box in dict.fromkeys(on_grid(b, grid) for b in filled) if box not in useless]
    boxes, first = boxes[: policy.MOST_GUESSES], policy.FIRST_GUESS_SHARE
    shares = [first, *((1 - first) / len(boxes) for _ in boxes[1:])]
    return Cube(
        grid.sides,
        tuple(Ruler.of(axis.step, axis.origin, axis.side) for axis in grid.axes),
        tuple(Guess(share, box) for share, box in zip(shares, boxes, strict=False) if box),
    )
