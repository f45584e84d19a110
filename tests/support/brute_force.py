"""Slow, plain references that share no code or method with the package."""

from fractions import Fraction
from functools import cache
from math import gcd, lcm


def _primitive(vector):
    divisor = gcd(*vector) or 1
    return tuple(x // divisor for x in vector)


@cache
def _fewest_positive(vectors):
    """The least count of non-zero vectors on the positive side of a generic direction.

    The best cone of directions has a wall, orthogonal to some vector. Try each as that wall, and
    solve the problem inside it.
    """
    best = len(vectors)
    for wall in set(vectors):
        axis = next(j for j, x in enumerate(wall) if x)
        sign = 1 if wall[axis] > 0 else -1
        along, against, rest = 0, 0, []
        for v in vectors:
            shadow = [sign * (wall[axis] * x - v[axis] * w) for x, w in zip(v, wall, strict=True)]
            if any(shadow):
                rest.append(_primitive(shadow))
            elif v[axis] * sign > 0:
                along += 1
            else:
                against += 1
        if min(along, against) < best:
            best = min(best, min(along, against) + _fewest_positive(tuple(sorted(rest))))
    return best


def depth(point, rows):
    """Tukey depth in exact arithmetic."""
    vectors = []
    for row in rows:
        offset = [Fraction(x) - Fraction(y) for x, y in zip(row, point, strict=True)]
        common = lcm(*(x.denominator for x in offset))
        vectors.append(_primitive([int(x * common) for x in offset]))
    others = tuple(sorted(v for v in vectors if any(v)))
    try:
        return len(vectors) - len(others) + _fewest_positive(others)
    finally:
        _fewest_positive.cache_clear()


def rank(vectors):
    """Rank, by Gaussian elimination on fractions."""
    vectors = [[Fraction(x) for x in v] for v in vectors if any(v)]
    if not vectors:
        return 0
    first, *others = vectors
    axis = next(j for j, x in enumerate(first) if x)
    return 1 + rank(
        [[x - v[axis] / first[axis] * y for x, y in zip(v, first, strict=True)] for v in others]
    )


def affine_dimension(rows):
    return rank([(1, *row) for row in rows]) - 1
