"""Reads arrays, nested lists and frames as columns. Types and shapes may raise; values never do."""

from collections.abc import Mapping, Sequence

import numpy as np

from .arrays import read_array, read_mapping, read_rows
from .table import Column, Table, label

__all__ = ["Column", "Table", "label", "read_table"]


def read_table(data: object) -> Table:
    """``data`` as a table. An array is not copied."""
    if isinstance(data, Table):
        return data
    if isinstance(data, np.ndarray):
        return read_array(data)
    if isinstance(data, Mapping):
        return read_mapping(data, read_table)
    if isinstance(data, Sequence) and not isinstance(data, str | bytes):
        return read_rows(data)

    from .frames import read_frame  # Importing narwhals is slow, and arrays do not need it.

    table = read_frame(data)
    if table is not None:
        return table
    if hasattr(data, "__array__"):
        return read_array(np.asarray(data))
    raise TypeError(
        "data must be an array, a list of rows, a dict of columns, or a pandas, Polars or Arrow "
        f"frame, not {type(data).__name__}"
    )
