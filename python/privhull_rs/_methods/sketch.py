"""A private sketch of a cloud: a centre, a shape, and noisy counts in rings and sectors.

Each row is in one cell, so the counts cost their ε once, and any number of depth regions can be
read from them. The cells grow finer with the rows. docs/proofs/groups.md has the proof.

Floats only compute each row's own features, one element at a time, from that row, its own
coins and released values. Whatever they round to, no row changes another's.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._domain import policy
from .._domain.prior import ANY_NUMBER
from .._domain.rows import GridRows
from .._domain.scales import draw_medians, draw_spreads
from .._inputs.grid import Grid
from .._privacy import PrivacyFilter
from .request import GridPoint

Floats = NDArray[np.float64]


# For each column, the earlier columns that are regressed out of it, in turn. A median of ratios
# finds one slope well only once the other is small, so the third column takes each twice.
_SLOPES = ((), (0,), (0, 1, 0, 1))
# Each row moves by up to this many steps, so that rows on a line or plane have a thickness.
DITHER = 2.0**-5
# No slope or spread is more, in thousandths of the grid.
_WIDEST = Fraction(10**6)
# The powers of ten that a float holds exactly, and the values at which `_rounded` changes power.
_POWERS = np.array([float(10**k) for k in range(23)])
_TWO_DIGITS_FROM = np.array([float(f"1e{k}") for k in range(-20, 24)])


@dataclass(frozen=True, eq=False)
class Cells:
    """A partition of space into rings and sectors."""

    dimension: int
    per_edge: int
    # Where each ring starts, in median deviations from the centre. The last has no end.
    radii: Floats

    @classmethod
    def for_signal(cls, dimension: int, signal: float) -> "Cells":
        """``signal`` is the number of rows over the deviation of a count's noise."""
        wanted = policy.FINENESS[dimension] * signal ** policy.FINENESS_POWER[dimension]
        per_edge = round(min(max(wanted, 2), policy.MOST_PER_EDGE[dimension]))
        even = np.clip(per_edge / 2, *policy.EVEN_RADII)
        width = policy.RING_WIDTH[dimension] / per_edge / even
        last = np.clip(policy.RINGS_REACH * signal, *policy.LAST_RADII)
        steps = np.arange(0, width + np.arcsinh(last / even), width)
        return cls(dimension, per_edge, even * np.sinh(steps))

    @property
    def sectors(self) -> int:
        return int(2 * self.dimension * self.per_edge ** (self.dimension - 1))

    def of(self, z: Floats) -> NDArray[np.intp]:
        """Each row's ring and sector as one number. `sector_directions` reverses it."""
        d, rows = self.dimension, np.arange(z.shape[1])
        edges = np.tan(np.linspace(-np.pi / 4, np.pi / 4, self.per_edge + 1)[1:-1])
        axis = np.abs(z).argmax(axis=0)
        cells = np.searchsorted(self.radii[1:] ** 2, sum(column * column for column in z))
        cells = (cells * d + axis) * 2 + (z[axis, rows] < 0)
        for k in range(1, d):
            slopes = z[(axis + k) % d, rows] / np.abs(z[axis, rows])
            cells = cells * self.per_edge + np.searchsorted(edges, slopes)
        return np.asarray(cells)


@dataclass(frozen=True, eq=False)
class Sketch:
    """A row is ``centre + shape @ z``, and ``counts[ring, sector]`` counts the ``z``."""

    shape: Floats
    cells: Cells
    counts: Floats
    # The standard deviation of each count's noise.
    noise: float


def check(columns: int) -> None:
    if columns not in policy.FINENESS:
        raise ValueError(f"depth_regions takes 2 or 3 columns, not {columns}")


def count_noise(privacy: PrivacyFilter) -> float:
    """The standard deviation of each count's noise, in a histogram for all that is left."""
    return privacy.cost.deviation(float(privacy.left) / privacy.neighbours.sensitivity)


def draw_shape(
    rows: GridRows, centre: GridPoint, grid: Grid, share: Fraction, privacy: PrivacyFilter
) -> tuple[Floats, Floats]:
    """A released matrix that makes the cloud round, and each row's private ``z``.

    Its medians split ``share`` of the cost. A spread that is refused takes one such part more.
    """
    coins = privacy.coins()
    offsets = [
        rows[:, j] - float(x) + DITHER * (2 * coins.uniform(len(rows)) - 1)
        for j, x in enumerate(centre)
    ]
    with np.errstate(all="ignore"):
        return _whiten(offsets, grid, share, privacy)


def draw_sketch(shape: Floats, z: Floats, count: int, privacy: PrivacyFilter) -> Sketch:
    """``count`` is a released number of rows. It spends all that is left of ``privacy``."""
    noise = count_noise(privacy)
    cells = Cells.for_signal(len(z), count / max(noise, policy.LEAST_RING_NOISE))
    with np.errstate(all="ignore"):
        counts = np.bincount(cells.of(z), minlength=len(cells.radii) * cells.sectors).tolist()
    noisy = privacy.noisy_histogram("counts in rings and sectors", privacy.left, counts)
    return Sketch(shape, cells, np.reshape(list(map(float, noisy)), (-1, cells.sectors)), noise)


def _whiten(
    offsets: list[Floats], grid: Grid, share: Fraction, privacy: PrivacyFilter
) -> tuple[Floats, Floats]:
    """Gram and Schmidt's process, with a private median for each slope and each spread."""
    d = len(offsets)
    share /= d + sum(map(len, _SLOPES[:d]))
    shape, z = np.zeros((d, d)), np.empty((d, len(offsets[0])))
    for j, rest in enumerate(offsets):
        # In thousandths of the grid, values are of the size that the prior over decimals favours.
        unit = grid.sides[j] / 1000
        for k in _SLOPES[j]:
            slope = _median(
                rest / z[k] / unit, unit, privacy.guess(share, policy.REGIONS_SHAPE_RISK)
            )
            shape[j, k] += slope
            rest = rest - slope * z[k]
        # Rows at the centre say nothing of the spread. With no others, only the dither is left.
        distances = _rounded(np.abs(rest[np.abs(rest) >= 8 * DITHER]) / unit)
        spread = abs(_median(distances, unit, privacy.guess(share, policy.REGIONS_SHAPE_RISK)))
        # With no spread the other rows would all be past the rings, so a rough one is tried.
        spread = spread or _size(distances, unit, privacy.guess(share, policy.REGIONS_SHAPE_RISK))
        # A round spread keeps a line's round slope round, so that the prior finds it exactly.
        shape[j, j] = _rounded(np.array(spread / unit)) * unit or DITHER / 2
        z[j] = rest / shape[j, j]
    return shape, z


def _rounded(values: Floats) -> Floats:
    """To two digits. Ties that the dither has split would be too narrow for the prior to find."""
    # NumPy's logarithms and powers may round a value by its place in the array, so use a table.
    exponents = np.searchsorted(_TWO_DIGITS_FROM, values, side="right") - 22
    # A whole power of ten is exact in a float, and its inverse is not.
    up, down = _POWERS[np.maximum(exponents, 0)], _POWERS[np.maximum(-exponents, 0)]
    return np.asarray(np.rint(values * down / up) * up / down)


def _median(values: Floats, unit: float, privacy: PrivacyFilter) -> float:
    """``unit`` times a private median of the finite values, within reach; 0 on a refusal."""
    drawn = draw_medians("shape", [values[np.isfinite(values)]], [ANY_NUMBER], privacy)
    return _within_reach(drawn, unit)


def _size(values: Floats, unit: float, privacy: PrivacyFilter) -> float:
    """As `_median`, for distances. It is rough, but needs far fewer."""
    cells = [values[np.isfinite(values)]]
    return _within_reach(draw_spreads("shape", cells, [Fraction(0)], [ANY_NUMBER], privacy), unit)


def _within_reach(drawn: tuple[Fraction, ...] | None, unit: float) -> float:
    size = 0 if drawn is None else float(min(max(drawn[0], -_WIDEST), _WIDEST)) * unit
    return size if abs(size) > DITHER**4 else 0


def sector_directions(dimension: int, per_edge: int, split: int, inset: float = 0.5) -> Floats:
    """For each sector, ``split`` to the power ``dimension - 1`` unit vectors spread over it.

    The outermost are ``inset`` of their spacing from its edges.
    """
    d = dimension
    places = np.indices([per_edge] * (d - 1) + [split] * (d - 1)).reshape(2, d - 1, -1)
    within = (places[1] + inset) / (split - 1 + 2 * inset)
    slopes = np.tan(((places[0] + within).T / per_edge - 0.5) * np.pi / 2)
    faces = [
        np.roll(np.insert(slopes, 0, sign, axis=1), axis, axis=1)
        for axis in range(d)
        for sign in (1, -1)
    ]
    vectors = np.reshape(faces, (-1, split ** (d - 1), d))
    return np.asarray(vectors / np.linalg.norm(vectors, axis=2, keepdims=True))
