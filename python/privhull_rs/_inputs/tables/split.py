"""Takes key columns out of a table, and leaves its coordinates."""

import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import Table, read_table
from .keys import KeyColumn, read_keys


@dataclass(frozen=True, eq=False)
class Split:
    table: Table
    keys: tuple[KeyColumn, ...]
    # The module that made the frame; `None` for arrays and dicts.
    library: Any


def split_keys(data: object, names: Sequence[Hashable]) -> Split:
    """The columns with these names as keys, and all the others as coordinates.

    An array's columns go by their positions. A list of rows is not taken: when it is empty it has
    no columns, so an error would tell that it is.
    """
    columns, library = named_columns(data)
    for name in names:
        if not isinstance(name, str | numbers.Integral | tuple) or name not in columns:
            shown = repr(name) if isinstance(name, Hashable) else f"a {type(name).__name__}"
            raise ValueError(f"{shown} is not the name of a column; the names are {list(columns)}")
    if len(set(names)) < len(names):
        raise ValueError(f"the key and privacy unit columns must all differ, but are {list(names)}")
    keys = tuple(read_keys(columns.pop(name), f"column {name!r}") for name in names)
    if not columns:
        raise ValueError(f"data needs a column of coordinates besides {list(names)}")
    table = read_table(columns)
    if any(len(key.codes) != table.rows for key in keys):
        raise ValueError("the columns of data must all have the same length")
    return Split(table, keys, library)


def named_columns(data: Any) -> tuple[dict[Hashable, Any], Any]:
    """The columns as they are stored, and the module that made the frame."""
    if isinstance(data, Mapping):
        return dict(data), None
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}, None
    if isinstance(data, np.ndarray) and data.ndim == 2:
        plain = np.asarray(data) if isinstance(data, np.matrix) else data
        return dict(enumerate(plain.T)), None

    import narwhals as nw

    from .frames import _whole_arrow

    if type(data).__module__.startswith("pyarrow"):
        data = _whole_arrow(data)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("data is a lazy frame; collect it first")
    if not isinstance(frame, nw.DataFrame):
        raise TypeError(
            "data with a key or privacy unit column must be a pandas, Polars or Arrow frame, a "
            f"dict of columns or a 2-D array, not {type(data).__name__}"
        )
    series = (column.to_native() for column in frame.iter_columns())
    return dict(zip(frame.columns, series, strict=True)), nw.get_native_namespace(frame)
