"""The first seeds of fuzz_geometry.py, which can run many more."""

import pytest

from tests.support.fuzz_geometry import check


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_random_tables_agree_with_brute_force(first):
    for seed in range(first, first + 25):
        check(seed)
