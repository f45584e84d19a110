"""A column's cells in order, for which the draws make no needless copy."""

import itertools
import math
import tracemalloc

import numpy as np

import privhull_rs as ph
from privhull_rs._domain.ranks import own_cells


def test_every_short_column_gives_its_present_cells_in_order_and_is_left_as_it_is():
    for length in range(5):
        for cells in itertools.product([-math.inf, 0.0, 1.0, math.nan], repeat=length):
            column = np.array(cells, float)
            assert own_cells(column).tolist() == sorted(x for x in cells if not math.isnan(x))
            np.testing.assert_array_equal(column, cells)


def test_the_medians_of_a_wide_table_hold_one_copy_of_it():
    rows = np.random.default_rng(0).normal(size=(40_000, 20))
    tracemalloc.start()
    release = ph.median(rows, 1, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert release.found and peak < 1.5 * rows.nbytes
