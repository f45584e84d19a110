"""The public prior of method "adaptive": the whole space, the flats, and the meshes.

A *mesh* is a set of round points. Tied rows are deepest on the flats that they share, and those
pass through round points. Only `Roundness` sees the data.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from operator import getitem
from typing import NamedTuple, TypeAlias

from ..._domain import policy
from ..._domain.domain import Cube, Guess, Ruler
from ..._native.adaptive import WeightedMesh
from ..._privacy import Bits
from ..flats import Flat, codes_per_draw
from ..request import GridPoint

# A mesh cuts its spacing into so many parts, since flats through round points meet at simple
# fractions. The last number is divisible by 1 to 16.
PARTS = (1, 6, 720_720)


# Whole numbers, tenths and hundredths are round. More choices would multiply the meshes.
_PLACES = 3

# For each column, some numbers of zeros that a mesh may have there.
Choices: TypeAlias = tuple[tuple[int, ...], ...]
Axes: TypeAlias = list[tuple[int, int, int]]


def choices(ruler: Ruler) -> list[int]:
    """The zeros that a mesh may have in one column, from the fewest."""
    return [0, *range(max(1, ruler.zeros + 1 - _PLACES), ruler.zeros + 1)]


class Mesh(NamedTuple):
    """The points whose column ``i`` is a multiple of ``10**zeros[i] / parts`` steps."""

    zeros: tuple[int, ...]
    parts: int


class Roundness:
    """For each column and each of its `choices`, the rows whose cell, in steps, is that round."""

    def __init__(self, counts: Sequence[Sequence[int]], rulers: Sequence[Ruler]) -> None:
        """``counts`` has each column's rows with 0, 1, ... zeros. Too few zeros count as none."""
        self._rows, self._columns = sum(counts[0]), []
        for own, ruler in zip(counts, rulers, strict=True):
            rounder = {zeros: own[zeros] for zeros in choices(ruler)[1:]}
            self._columns.append({0: self._rows - sum(rounder.values())} | rounder)
        # No mesh with zeros has a higher cap.
        self.most = min([max(column.values()) for column in self._columns])
        self._reaching: dict[int, tuple[Choices, int]] = {}

    def cap(self, mesh: Mesh) -> int:
        """The most that its points may score: the fewest rows, in any column, that are as round.

        So a round value is likelier only where the rows are round too. A mesh with no zeros
        favours no value, and needs no cap.
        """
        return min(map(getitem, self._columns, mesh.zeros)) if any(mesh.zeros) else self._rows

    def reaching(self, rows: int) -> tuple[Choices, int]:
        """The choices that so many rows have, and the most rows that any other has."""
        if rows not in self._reaching:  # Every box asks the same.
            zeros = tuple(tuple(z for z, n in own.items() if n >= rows) for own in self._columns)
            below = (n for own in self._columns for n in own.values() if n < rows)
            self._reaching[rows] = zeros, max(below, default=0)
        return self._reaching[rows]


@dataclass(frozen=True, eq=False)
class MeshedBox:
    """The meshes in the cube or in a guess, which hand out ``share`` of the prior by `draw`."""

    box: Sequence[tuple[int, int]]
    rulers: Sequence[Ruler]
    share: Fraction
    # A further share for the finest mesh alone. A guess has no lattice of its own, so that mesh,
    # which favours no value, stands in for one.
    plain: Fraction = Fraction(0)

    @cached_property
    def finest(self) -> Mesh:
        return Mesh((0,) * len(self.box), PARTS[-1])

    def draw(self, bits: Bits) -> Mesh:
        """Half of all columns hold whole numbers, and the other choices are equally likely."""
        zeros = []
        for *others, whole in map(choices, self.rulers):
            zeros.append(others[bits.below(len(others))] if others and bits.below(2) else whole)
        return Mesh(tuple(zeros), PARTS[bits.below(len(PARTS))])

    @lru_cache(maxsize=256)  # noqa: B019
    def meshes(self, zeros: Choices) -> list[tuple[Mesh, WeightedMesh]]:
        """Each that has points here, and takes its zeros in each column from that column's list."""
        every = (Mesh(own, parts) for own in product(*zeros) for parts in PARTS)
        filled = ((mesh, axes) for mesh in every if (axes := self.axes(mesh)))
        return [(mesh, WeightedMesh(axes, mesh.parts, self.prior(mesh))) for mesh, axes in filled]

    def prior(self, mesh: Mesh) -> Fraction:
        odds = len(PARTS)
        for zeros, (_, whole) in zip(mesh.zeros, self.rulers, strict=True):
            odds *= 2 * min(whole, _PLACES) if zeros < whole else 2 if whole else 1
        drawn = Fraction(self.share.numerator, self.share.denominator * odds)
        return drawn + self.plain if self.plain and mesh == self.finest else drawn

    @lru_cache(maxsize=1024)  # noqa: B019
    def axes(self, mesh: Mesh) -> Axes | None:
        """Each column's first value and spacing, in parts of a step, and its number of values.

        `None` if the box holds no point of the mesh, whose prior then goes unused.
        """
        axes = []
        for zeros, (low, high), (shift, _) in zip(mesh.zeros, self.box, self.rulers, strict=True):
            spacing = 10**zeros
            first = mesh.parts * low + -mesh.parts * (shift + low) % spacing
            axes.append((first, spacing, (mesh.parts * high - first) // spacing + 1))
        return axes if all(count for *_, count in axes) else None

    def draw_point(self, mesh: Mesh, bits: Bits) -> GridPoint | None:
        axes = self.axes(mesh)
        if axes is None:
            return None
        return tuple(Fraction(first + gap * bits.below(n), mesh.parts) for first, gap, n in axes)


class Prior:
    """The shares of the parts sum to exactly 1. A mesh with no point leaves its own unused."""

    @staticmethod
    def of(cube: Cube) -> "Prior":
        return _remembered(cube.sides, cube.rulers or (Ruler(),) * len(cube.sides), cube.guesses)

    def __init__(
        self, sides: tuple[int, ...], rulers: tuple[Ruler, ...], guesses: tuple[Guess, ...]
    ) -> None:
        self.sides, self.rulers, self.space = sides, rulers, Flat.whole(len(sides))
        self.whole, self.flats, meshed = policy.SPACE_SHARE, policy.FLAT_SHARE, policy.MESH_SHARE
        if guesses:
            rest = 1 - sum(guess.share for guess in guesses)
            self.whole, self.flats, meshed = self.whole * rest, self.flats * rest, meshed * rest
        self.boxes = [MeshedBox([(0, side) for side in self.sides], self.rulers, meshed)]
        for share, box in guesses:
            meshed = policy.MESH_SHARE * share
            self.boxes.append(MeshedBox(box, self.rulers, meshed, share - meshed))
        self.parts = [self.whole, self.flats]
        self.parts += (share for box in self.boxes for share in (box.share, box.plain))
        assert sum(self.parts) == 1

    def of_flat(self, dimension: int, height: int) -> Fraction:
        """One flat's chance. Each dimension has an equal share, which `draw_flat` hands out."""
        if dimension == len(self.sides):
            return self.whole
        return self.flats / (len(self.sides) * codes_per_draw(dimension, height, self.sides))


# Groups mostly share a prior, and to work out its fractions takes longer than a small draw.
_remembered = lru_cache(maxsize=64)(Prior)
