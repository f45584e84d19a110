"""Proved bounds on Tukey depth, in any dimension. docs/proofs/geometry.md has the proof.

Floats choose the directions, frames and weights. Every choice gives a valid bound.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.bounds import Step
from .._native.depth import depths
from .._native.moments import nearly_definite
from ._depth import queries_for
from ._exact import ExactRows, exact_rows, whole

Floats = NDArray[np.float64]
# Python integers, in an object array.
Integers = NDArray[Any]

# Up to so many columns, exact depth is as quick.
_EXACT_COLUMNS = 2
# The length of a unit vector, and a full weight. A block's weighted products add up below 2**53.
_UNIT, _FULL, _BLOCK = 2**18, 2**6, 2**10
# A row that adds less than this part of its length to a span is taken to lie in it.
_DEPENDENT = 1e-11
# More than all the underflow in a sum of products.
_TINY = 2.0**-900


def depth_bounds(
    points: Any, data: object, *, step: Step = None
) -> tuple[int, int] | NDArray[np.int64]:
    """A proved lower and upper bound on Tukey depth, in any dimension. This is not private.

    The upper bound counts the rows in the emptiest halfspace that a search finds, and is usually
    close. The lower one reaches about ``n / (2 d)`` at a central point, and if it is positive, the
    point is in the hull. In one or two columns both are exact. Time grows as ``n d²``.

    Args:
        points, data, step: As for `depth`.

    Returns:
        ``(lower, upper)`` for one point, and an array with such a row for each of a table of them.

    Examples:
        >>> import numpy as np
        >>> lower, upper = depth_bounds([0] * 20, np.random.default_rng(0).normal(size=(5000, 20)))
        >>> 100 < lower < upper < 2500
        True
    """
    rows = exact_rows(data, step)
    queries, single = queries_for(points, rows)
    if rows.dimension <= _EXACT_COLUMNS or not rows.count:
        found = [(exact, exact) for exact in depths(queries, rows.table)]
    else:
        if not isinstance(queries, list):
            count = len(queries[1]) // queries[0] if isinstance(queries, tuple) else len(queries)
            table = ExactRows(queries, rows.units, count).fractions("points")
            queries = [rows.homogeneous(point) for point in table.tolist()]
        integers, scales = _whole_columns(rows)
        with np.errstate(all="ignore"):
            found = [_bounds(integers * w - scales * np.array(x, object)) for w, *x in queries]
    return found[0] if single else np.array(found, np.int64).reshape(-1, 2)


def _whole_columns(rows: ExactRows) -> tuple[Integers, Integers]:
    """The table with each column times a scale that makes it whole, and those scales."""
    if isinstance(rows.table, tuple):
        return np.array(rows.table[1], object).reshape(rows.count, -1), np.ones(1, object)
    if not np.isfinite(rows.table).all():
        raise ValueError("the rows hold NaN or infinity; drop those rows first")
    parts, powers = np.frexp(rows.table)
    least = np.minimum(powers.min(axis=0), 53)
    digits = np.ldexp(parts, 53).astype(np.int64).astype(object)
    return digits << (powers - least).astype(object), 1 << (53 - least).astype(object)


def _bounds(offsets: Integers) -> tuple[int, int]:
    zeros = np.asarray(offsets == 0, bool)
    moved = ~zeros.all(axis=1)
    equal, offsets, zeros = int((~moved).sum()), offsets[moved], zeros[moved]
    if not len(offsets):
        return equal, equal
    # Each float is the nearest to its offset, in a column that is scaled to reach about 1.
    sizes = [1 << int(size).bit_length() for size in np.abs(offsets).max(axis=0)]
    floats = (offsets / np.array(sizes, object)).astype(np.float64)
    lower = 0
    for chosen in _flats(zeros):
        columns, spanned = _span(offsets[chosen], floats[chosen])
        lower = max(lower, _lower(floats[chosen][spanned][:, columns]))
    return equal + lower, equal + _upper(floats)


def _flats(zeros: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """All rows, and then those that share more and more of the point's most common values."""
    chosen = np.ones(len(zeros), bool)
    yield chosen
    counted = len(zeros)
    tied = [j for j in np.argsort(-zeros.sum(axis=0)) if zeros[:, j].mean() > 0.3]
    for j in tied:
        chosen = chosen & zeros[:, j]
        if chosen.any() and (chosen.sum() < 0.99 * counted or j == tied[-1] or len(tied) < 20):
            counted = chosen.sum()
            yield chosen


def _pivots(vectors: Floats) -> list[int]:
    """Rows that seem to span all of them, by Gram and Schmidt's process with pivots."""
    rest, pivots = _units(vectors), list[int]()
    while len(pivots) < min(rest.shape) and (sizes := _lengths(rest)).max() > _DEPENDENT:
        pivots.append(int(sizes.argmax()))
        for _ in range(2):
            unit = rest[pivots[-1]] / sizes.max()
            rest = rest - np.outer(rest @ unit, unit)
    return pivots


def _span(offsets: Integers, floats: Floats) -> tuple[list[int], NDArray[np.bool_]]:
    """Some columns, and the rows whose other columns follow from those by one exact linear map."""
    columns = _pivots(floats.T)
    others = [j for j in range(offsets.shape[1]) if j not in columns and offsets[:, j].any()]
    spanned = np.ones(len(offsets), bool)
    if not others:
        return columns, spanned
    rows = _pivots(floats[:, columns])
    system = offsets[rows][:, columns + others] * Fraction(1)
    for k in range(len(columns)):
        pivot = next((i for i in range(k, len(rows)) if system[i, k]), None)
        if pivot is None:
            return columns, ~spanned
        system[[k, pivot]] = system[[pivot, k]]
        line = system[k] / system[k, k]
        system -= np.outer(system[:, k], line)
        system[k] = line
    for j, slopes in zip(others, system[:, len(columns) :].T, strict=True):
        scale, *factors = whole([Fraction(1), *slopes])
        spanned &= offsets[:, columns] @ np.array(factors, object) == offsets[:, j] * scale
    return columns, spanned


def _lengths(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", vectors, vectors)))


def _units(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(_lengths(vectors), _TINY)[:, None])


def _rounding(floats: Floats) -> Floats:
    """A first matrix that whitens the rows, along the directions that they span."""
    spreads = np.maximum(np.abs(floats).mean(axis=0), 2.0**-100)
    _, sizes, axes = np.linalg.svd(_units(floats / spreads), full_matrices=False)
    return np.asarray(axes.T / np.maximum(sizes, 1e-13 * sizes[0] + _TINY) / spreads[:, None])


def _balance(floats: Floats) -> tuple[Floats, Floats]:
    """A matrix and weights with which the rows' unit vectors are about round and add up to 0."""
    d = floats.shape[1]
    matrix, tilt, weights = _rounding(floats), np.zeros(d), np.ones(len(floats))
    for _ in range(25):
        units = _units(floats @ matrix)
        for _ in range(3):
            weights = np.exp(-np.maximum(units @ tilt, 0))
            bent = units * (weights * np.where(units @ tilt > 0, 1, 0.5))[:, None]
            move = np.linalg.solve(bent.T @ units + np.eye(d) / 1e3, weights @ units)
            tilt += move / max(1, np.linalg.norm(move) / (2 * math.sqrt(d)))
        values, axes = np.linalg.eigh((units * weights[:, None]).T @ units)
        if not values[0] > 1e-6 or (values[0] > 0.98 * values[-1] and move @ move < 1e-4):
            return matrix, weights
        used, matrix = matrix, matrix @ (axes * (values / values.mean()) ** -0.5) @ axes.T
    return used, weights


def _lower(floats: Floats) -> int:
    """The least that ``Σ w (z² + z) / 2`` can be, where ``z`` is a unit vector along a normal."""
    n, d = floats.shape
    if not 0 < d < n:
        return 0
    matrix, weights = _balance(floats)
    whitened = floats @ matrix
    scales = (_UNIT - 1) / _lengths(whitened)
    vectors = np.trunc(whitened * scales[:, None])
    errors = (np.abs(floats) + _TINY) @ np.abs(matrix).sum(axis=1) * (d + 2) * 2.0**-52 + _TINY
    sound = (errors * scales <= 1) & (np.einsum("ij,ij->i", vectors, vectors) <= _UNIT**2)
    vectors, weights = vectors[sound], np.floor(_FULL * weights[sound] + 0.5)
    first, second = np.zeros(d, object), np.zeros((d, d), object)
    for start in range(0, len(vectors), _BLOCK):
        block = vectors[start : start + _BLOCK]
        weighted = block * weights[start : start + _BLOCK, None]
        first += weighted.sum(axis=0).astype(np.int64).astype(object)
        second += (weighted.T @ block).astype(np.int64).astype(object)

    least = int(np.linalg.eigvalsh(second.astype(np.float64))[0] * (1 - 1e-6))
    shifted = (second - least * np.eye(d, dtype=object)) << 48
    if least <= 0 or not nearly_definite(shifted.ravel().tolist()):
        return 0
    drift, length = math.isqrt(d) + 3, math.isqrt(int(first @ first)) + 1
    doubt = int(weights.sum()) * drift * (drift + _UNIT) + d * 2**15
    return max(0, -int((doubt + _UNIT * length - least) // (2 * _FULL * _UNIT**2)))


def _upper(floats: Floats) -> int:
    """The fewest rows that are not surely behind one of the normals that a descent visits."""
    d = floats.shape[1]
    margins = (np.abs(floats) + _TINY) * (d + 2) * 2.0**-52

    def fewest(normals: Floats) -> int:
        normals = normals[:, np.isfinite(normals).all(axis=0) & normals.any(axis=0)]
        behind = floats @ normals < -(margins @ np.abs(normals) + _TINY)
        return len(floats) - int(behind.sum(axis=0).max(initial=0))

    axes, matrix = np.hstack([np.eye(d), -np.eye(d)]), _rounding(floats)
    units = _units(floats @ matrix)
    # The axes with the fewest rows, the direction away from most rows, and a few at random.
    emptiest = axes[:, np.argsort((floats @ axes >= 0).sum(axis=0))[:24]]
    starts = np.linalg.lstsq(matrix, emptiest, rcond=None)[0]
    others = np.random.default_rng(0).normal(size=(matrix.shape[1], 8))
    normals = np.column_stack([starts, -units.sum(axis=0), others])
    best = min(fewest(axes), fewest(-np.linalg.pinv(floats).sum(axis=1, keepdims=True)))
    for width in np.geomspace(0.5, 0.01, 40) / math.sqrt(d):
        normals = _units(normals.T).T
        best = min(best, fewest(matrix @ normals))
        slopes = units.T @ (1 + (units @ normals / width) ** 2) ** -2
        slopes -= normals * (slopes * normals).sum(axis=0)
        normals = normals - 1.5 * width * _units(slopes.T).T
    return best
