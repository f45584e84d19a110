"""The numbering of keys and the sorting of rows by group, against plain Python."""

import numpy as np
import polars as pl
import pytest

from privhull_rs._calls.groups.call import rows_of_groups
from privhull_rs._calls.groups.labels import labels_of_rows
from privhull_rs._inputs.tables.keys import read_keys
from privhull_rs._inputs.tables.storage import distinct
from privhull_rs._privacy.people import Unit, limit_people
from tests.support.requests import make_filter


@pytest.mark.parametrize("dtype", ["i1", ">i4", "u8", "f2", ">f8", "?", "M8[s]"])
def test_distinct_cells_of_any_type_and_layout(dtype):
    rng = np.random.default_rng(0)
    cells = rng.integers(-9, 9, 400).astype(dtype)[::-2]
    if cells.dtype.kind == "f":
        cells[:3] = np.nan, 0.0, -0.0
    missing = (cells == cells[5]) | (rng.random(200) < 0.1)
    values, codes = distinct(cells, missing)
    present = ~missing & (cells == cells)
    assert values.tolist() == sorted(set(cells[present].tolist()))
    assert ((codes >= 0) == present).all() and (values[codes] == cells)[present].all()


@pytest.mark.parametrize("text", [pl.String, pl.Categorical, pl.Enum(["c", "unused", "b", "a"])])
@pytest.mark.parametrize("rows", [0, 300])
def test_each_group_gets_the_rows_that_have_all_its_keys(text, rows):
    rng = np.random.default_rng(1)
    lists = [rng.choice(own, rows).tolist() for own in ([*"abc", None], [1, 2, None], [5, 7])]
    series = pl.Series(lists[0], dtype=text), *(pl.Series(x, dtype=pl.Int8) for x in lists[1:])
    numbers, labels = labels_of_rows([read_keys(column, "a key") for column in series], None)
    expected = {}
    for row, cells in enumerate(zip(*lists, strict=True)):
        if None not in cells:
            expected.setdefault(cells, []).append(row)
    own = rows_of_groups(numbers, len(labels))
    got = [
        (tuple(key[1] for key in label), x.tolist()) for label, x in zip(labels, own, strict=True)
    ]
    assert got == sorted(expected.items())


def test_people_times_groups_may_pass_32_bits():
    people, groups = np.array([0, 2**16, 2**16], np.int32), np.array([1, 1, 2**16 - 1], np.int32)
    coins = make_filter(1, 0, "add_remove").coins()
    used, members = limit_people(people, groups, np.ones(3, bool), Unit(None, 1, 2), coins)
    assert used.tolist() == [0, 1, 2] and members.tolist() == groups.tolist()
