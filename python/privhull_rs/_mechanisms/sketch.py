"""A private sketch of a cloud: a centre, a shape, and noisy counts in rings and sectors.

Each row is in one cell, so the counts cost their ε once, and any number of depth regions can be
read from them. docs/proofs/groups.md has the proof.

Floats only compute each row's own features, one element at a time, from that row, its own
coins and released values. Whatever they round to, no row changes another's.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._native.random import Rng
from .adaptive import plan
from .contributions import is_complete, random_words
from .noise import discrete_laplace
from .request import GridRows, Outcome, Request

Floats = NDArray[np.float64]

CENTRE_SHARE, SHAPE_SHARE, COUNTS_SHARE = Fraction(1, 5), Fraction(3, 10), Fraction(1, 2)

# Where each ring starts, in median deviations from the centre. The last has no end.
RINGS = np.array([0, 0.5, 1, 1.5, 2, 2.6, 3.3, 4.2, 5.5, 8, 12, 20, 40])
# Sectors are the cells of a cube's faces, seen from its centre: so many along each edge.
SECTORS_PER_EDGE = {2: 6, 3: 3}

# The earlier columns whose slope is taken out of each column, in turn. One slope is only as
# accurate as the other is small, so a thin layer in three columns needs each of them twice.
_SLOPES = ((), (0,), (0, 1, 0, 1))
# Each row moves by up to this many steps, so that rows on a line or plane have a thickness.
_DITHER = 2.0**-5

# Medians are taken on floats of these sizes, whose bits count them in order.
_TINY, _HUGE = (int(np.float64(x).view(np.int64)) for x in (2.0**-20, 2.0**60))
_DROPPED_BITS = 8
_ZERO = (_HUGE - _TINY) >> _DROPPED_BITS


@dataclass(frozen=True, eq=False)
class Sketch:
    """A row is ``centre + shape @ z``, and ``counts[ring, sector]`` counts the ``z``."""

    shape: Floats
    counts: Floats
    # Each count has discrete Laplace noise of this ε.
    cell_epsilon: Fraction


def sector_count(dimension: int) -> int:
    return int(2 * dimension * SECTORS_PER_EDGE[dimension] ** (dimension - 1))


def check(request: Request) -> None:
    if request.dimension not in SECTORS_PER_EDGE:
        raise ValueError(f"depth_regions takes 2 or 3 columns, not {request.dimension}")


def draw_sketch(request: Request, rows: GridRows, rng: Rng) -> tuple[Outcome, Sketch | None]:
    """The centre, and unless that is refused, the sketch around it."""
    centre = plan.draw(replace(request, cost=CENTRE_SHARE * request.cost), rows, rng)
    if centre.point is None:
        return centre, None
    offsets = [
        rows[:, j] - float(x) + _DITHER * (random_words(len(rows), rng) / 2.0**63 - 1)
        for j, x in enumerate(centre.point)
    ]
    with np.errstate(all="ignore"):
        shape, z = _whiten(request, offsets, is_complete(rows), rng)
        cells = _cells(z[:, is_complete(rows)])
    # A replaced row leaves one cell and enters another.
    epsilon = (COUNTS_SHARE * request.cost / request.neighbours.sensitivity).epsilon
    counts = np.bincount(cells, minlength=len(RINGS) * sector_count(request.dimension))
    noisy = [float(count + discrete_laplace(rng, epsilon)) for count in counts.tolist()]
    return centre, Sketch(shape, np.reshape(noisy, (len(RINGS), -1)), epsilon)


def _whiten(
    request: Request, offsets: list[Floats], complete: NDArray[np.bool_], rng: Rng
) -> tuple[Floats, Floats]:
    """Gram and Schmidt's process, with a private median for each slope and each spread."""
    d = request.dimension
    cost = SHAPE_SHARE * request.cost / (d + sum(map(len, _SLOPES[:d])))
    each = replace(request, sides=(2 * _ZERO,), rulers=(), guesses=(), cost=cost)
    shape, z = np.zeros((d, d)), np.empty((d, len(complete)))
    for j, offset in enumerate(offsets):
        rest = np.where(complete, offset, np.nan)
        for k in _SLOPES[j]:
            slope = _median(each, rest / z[k], rng) or 0
            shape[j, k] += slope
            rest = rest - slope * z[k]
        # Rows at the centre say nothing of the spread. With no others, only the dither is left.
        spread = _median(each, np.where(np.abs(rest) < 8 * _DITHER, np.nan, np.abs(rest)), rng)
        shape[j, j] = abs(spread or _DITHER / 2)
        z[j] = rest / shape[j, j]
    return shape, z


def _median(request: Request, values: Floats, rng: Rng) -> float | None:
    """A private median of the finite values, on a logarithmic scale; `None` on a refusal."""
    sizes = (np.clip(np.abs(values).view(np.int64), _TINY, _HUGE) - _TINY) >> _DROPPED_BITS
    places = np.where(np.isfinite(values), _ZERO + np.copysign(sizes, values), np.nan)
    point = plan.draw(request, places.reshape(-1, 1), rng).point
    if point is None:
        return None
    place = round(point[0]) - _ZERO
    size = float(np.int64((abs(place) << _DROPPED_BITS) + _TINY).view(np.float64))
    return size * ((place > 0) - (place < 0))


def _cells(z: Floats) -> NDArray[np.intp]:
    """Each row's ring and sector as one number. `sector_directions` reverses it."""
    d, rows = len(z), np.arange(z.shape[1])
    per_edge = SECTORS_PER_EDGE[d]
    edges = np.tan(np.linspace(-np.pi / 4, np.pi / 4, per_edge + 1)[1:-1])
    axis = np.abs(z).argmax(axis=0)
    cells = np.searchsorted(RINGS[1:] ** 2, sum(column * column for column in z))
    cells = (cells * d + axis) * 2 + (z[axis, rows] < 0)
    for k in range(1, d):
        slopes = z[(axis + k) % d, rows] / np.abs(z[axis, rows])
        cells = cells * per_edge + np.searchsorted(edges, slopes)
    return np.asarray(cells)


def sector_directions(dimension: int, split: int) -> Floats:
    """For each sector, ``split`` to the power ``dimension - 1`` unit vectors spread over it."""
    d, per_edge = dimension, SECTORS_PER_EDGE[dimension]
    directions = []
    for axis, negative, *places in np.ndindex(d, 2, *[per_edge] * (d - 1), *[split] * (d - 1)):
        shares = (np.array(places[: d - 1]) + (np.array(places[d - 1 :]) + 0.5) / split) / per_edge
        direction = np.roll([1 - 2 * negative, *np.tan((shares - 0.5) * np.pi / 2)], axis)
        directions.append(direction / np.linalg.norm(direction))
    return np.reshape(directions, (sector_count(d), -1, d))
