"""A limit is checked before the work that it guards. benches/command_line.py times them."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import privhull_rs as ph
from privhull_rs import geometry

WIDE = np.zeros((2, 10**6))


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, np.ndarray.tolist])
@pytest.mark.parametrize(
    "call",
    [
        lambda data: ph.median(data, 1),
        lambda data: ph.interior_point(data, 1, (0, 1)),
        lambda data: ph.depth_regions(data, 1, (0, 1)),
        lambda data: geometry.depth(0, data),
        geometry.tukey_median,
    ],
)
def test_a_table_on_its_side_is_refused_before_its_columns_are_read(call, form):
    data = form(WIDE)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"at most 10,000 columns.*transpose"):
            call(data)
        # Less than a pointer for each column, once the libraries are loaded.
        assert tracemalloc.get_traced_memory()[1] < 7 * 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("shape", "limit"), [((10**6, 4), "limit is 2000"), ((400, 200), "stop at 8")]
)
def test_regions_of_too_many_rows_or_dimensions(shape, limit):
    with pytest.raises(ValueError, match=limit):
        geometry.tukey_median(np.random.default_rng(0).normal(size=shape))


def test_repeats_and_signed_zeros_do_not_count_towards_the_limit():
    corners = np.vstack([np.eye(6), np.zeros(6)]).repeat(50, axis=0)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], corners.shape)
    assert len(geometry.region(np.where(corners, corners, 0.0 * signs), 1).vertices) == 7
