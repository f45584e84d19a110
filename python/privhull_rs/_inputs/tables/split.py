"""Takes key columns out of a table, and leaves its coordinates."""

import numbers
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from .keys import KeyColumn, read_keys
from .shapes import named_columns, read_table
from .table import Table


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
    if (found := named_columns(data)) is None:
        raise TypeError(
            "data with a key or privacy unit column must be a pandas, Polars or Arrow frame, a "
            f"dict of columns or a 2-D array, not {type(data).__name__}"
        )
    columns, library = found
    check_key_names(names, columns)
    keys = tuple(read_keys(columns.pop(name), f"column {name!r}") for name in names)
    table = read_table(columns)
    if any(len(key.codes) != table.rows for key in keys):
        raise ValueError("the columns of data must all have the same length")
    return Split(table, keys, library)


def check_key_names(names: Sequence[Hashable], columns: Collection[Hashable]) -> None:
    for name in names:
        if not isinstance(name, str | numbers.Integral | tuple) or name not in columns:
            shown = repr(name) if isinstance(name, Hashable) else f"a {type(name).__name__}"
            raise ValueError(f"{shown} is not the name of a column; the names are {list(columns)}")
    if len(set(names)) < len(names):
        raise ValueError(f"the key and privacy unit columns must all differ, but are {list(names)}")
    if len(names) == len(columns):
        raise ValueError(f"data needs a column of coordinates besides {list(names)}")
