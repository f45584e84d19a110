"""Exact Tukey depth."""

from dataclasses import is_dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.bounds import Step
from .._native.depth import depths
from ._exact import ExactRows, NativeTable, exact_rows, exact_value


def depth(points: Any, data: object, *, step: Step = None) -> int | NDArray[np.int64]:
    """The exact Tukey depth of one point or many. This is not private.

    A point's depth is the least number of rows, repeats included, in a closed halfspace that
    holds it. It is positive exactly when the point is in the convex hull of the rows. Time grows
    about as ``n**(d/2)``.

    Args:
        points: One point, or a table of them. With one column, a number is one point and so is a
            sequence of length 1.
        data: The rows. Integers, floats and fractions are taken at their exact values.
        step: If given, the rows (not the points) are first rounded to its multiples as in a
            private call, and those with a missing value are ignored. So
            ``depth(release.exact, data, step=release.step)`` checks a release.

    Returns:
        An ``int`` for one point, and an integer array for a table of them.
    """
    rows = exact_rows(data, step)
    queries, single = queries_for(points, rows)
    found = depths(queries, rows.table)
    return found[0] if single else np.array(found, dtype=np.int64)


def queries_for(points: Any, rows: ExactRows) -> tuple[NativeTable | list[list[int]], bool]:
    """The points in the rows' units, and whether the caller gave a single one."""
    if is_dataclass(points):  # A `Release`.
        points = getattr(points, "exact", points)
    if points is None:
        raise ValueError("points is None: a refused release has no point, so check `.found` first")
    shape = np.shape(points if hasattr(points, "shape") else np.array(points, dtype=object))
    single = len(shape) == 0 or shape == (rows.dimension,)
    if single:
        cells = list(points) if shape else [np.asarray(points, dtype=object)[()]]
        exact = [[exact_value(cell, "the point") for cell in cells]]
    elif shape == (0,):
        return [], False
    else:
        table = exact_rows(points, what="points")
        if table.units == rows.units:
            return table.table, False
        exact = table.fractions("points").tolist()
    if any(len(point) != rows.dimension for point in exact):
        raise ValueError(
            f"data has {rows.dimension} columns, so points must have the shape "
            f"({rows.dimension},) or (m, {rows.dimension}), not {shape}"
        )
    return [rows.homogeneous(point) for point in exact], single
