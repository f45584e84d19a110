"""The public prior of method "adaptive": the whole space, the flats, and the meshes.

A *mesh* is a set of round points. Tied rows are deepest on the flats that they share, and those
pass through round points. Nothing here sees the data.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ..._native.random import Rng
from ..flats import codes_per_draw
from ..request import GridPoint, Request, Ruler

# Of the cube's share of the prior, and of each guess's, the meshes have this much.
MESH_SHARE = Fraction(1, 4)
# The rest of the cube's is for the whole space and for the other flats.
WHOLE_SHARE, FLAT_SHARE = Fraction(1, 2), Fraction(1, 4)

# Flats through round points meet at simple fractions. The last is divisible by 1 to 16.
PARTS = (1, 6, 720_720)


class Mesh(NamedTuple):
    """The points whose column ``i`` is a multiple of ``10**zeros[i] / parts`` steps."""

    zeros: tuple[int, ...]
    parts: int

    def cap(self, counts: Sequence[Sequence[int]]) -> int:
        """Its greatest score, given the rows with each number of zeros in each column.

        So a round value is likelier only where the rows are as round. With no zeros at all, a mesh
        favours no value, and needs no cap.
        """
        if not any(self.zeros):
            return sum(counts[0])
        return min(column[zeros] for column, zeros in zip(counts, self.zeros, strict=True))


def meshes_from(least: int, counts: Sequence[Sequence[int]]) -> Iterator[Mesh]:
    """Every mesh whose cap is ``least`` or more, and those with no cap. Some may come twice."""
    common = ([zeros for zeros, rows in enumerate(column) if rows >= least] for column in counts)
    for zeros in [(0,) * len(counts), *product(*common)]:
        yield from (Mesh(zeros, parts) for parts in PARTS)


@dataclass(frozen=True)
class MeshedBox:
    """The meshes in the cube or in a guess, which hand out ``share`` of the prior by `draw`."""

    box: Sequence[tuple[int, int]]
    rulers: Sequence[Ruler]
    share: Fraction
    # What the finest mesh has besides. In a guess it stands in for the whole space.
    plain: Fraction = Fraction(0)

    @property
    def finest(self) -> Mesh:
        return Mesh((0,) * len(self.box), PARTS[-1])

    def draw(self, rng: Rng) -> Mesh:
        """Half of all columns hold whole numbers, and the finer powers of ten are as likely."""
        zeros = tuple(top and min(rng.below(2 * top), top) for _, top in self.rulers)
        return Mesh(zeros, PARTS[rng.below(len(PARTS))])

    def prior(self, mesh: Mesh) -> Fraction:
        pairs = zip(mesh.zeros, self.rulers, strict=True)
        odds = math.prod(2 * top if zeros < top else 2 if top else 1 for zeros, (_, top) in pairs)
        drawn = self.share / (len(PARTS) * odds)
        return drawn + self.plain if mesh == self.finest else drawn

    def axes(self, mesh: Mesh) -> list[tuple[int, int, int]] | None:
        """Each column's first value and spacing, in parts of a step, and its number of values.

        `None` if the box holds no point of the mesh, whose prior then goes unused.
        """
        axes = []
        for zeros, (low, high), (shift, _) in zip(mesh.zeros, self.box, self.rulers, strict=True):
            spacing = 10**zeros
            first = mesh.parts * low + -mesh.parts * (shift + low) % spacing
            axes.append((first, spacing, (mesh.parts * high - first) // spacing + 1))
        return axes if all(count for *_, count in axes) else None

    def draw_point(self, mesh: Mesh, rng: Rng) -> GridPoint | None:
        axes = self.axes(mesh)
        if axes is None:
            return None
        return tuple(Fraction(first + gap * rng.below(n), mesh.parts) for first, gap, n in axes)


class Prior:
    """Its shares sum to at most 1."""

    def __init__(self, request: Request) -> None:
        self.sides = request.sides
        self.rulers = request.rulers or (Ruler(),) * request.dimension
        rest = 1 - sum((guess.share for guess in request.guesses), Fraction(0))
        self.whole, self.flats = WHOLE_SHARE * rest, FLAT_SHARE * rest
        self.boxes = [MeshedBox([(0, side) for side in self.sides], self.rulers, MESH_SHARE * rest)]
        for share, box in request.guesses:
            meshed = MESH_SHARE * share
            self.boxes.append(MeshedBox(box, self.rulers, meshed, share - meshed))

    def of_flat(self, dimension: int, height: int) -> Fraction:
        """The dimensions below the whole space's have equal shares, which `draw_flat` hands out."""
        if dimension == len(self.sides):
            return self.whole
        return self.flats / (len(self.sides) * codes_per_draw(dimension, height, self.sides))
