"""What a row saves by sitting out, against the closed forms."""

from fractions import Fraction

import numpy as np
import pytest

from privhull_rs._privacy import Allowance, Concentrated, Neighbours, Pure, Savings


@pytest.mark.parametrize(
    ("kind", "relation", "squares"),
    [
        (Pure, "add_remove", [1, 16, 81]),
        (Pure, "replace", [1, 6.25, 25]),
        (Concentrated, "add_remove", [1, 4, 9]),
        (Concentrated, "replace", [1, 2.5, 5]),
    ],
)
def test_a_row_gets_back_no_more_than_it_saved_and_only_once(kind, relation, squares):
    savings = Savings(Allowance(kind(Fraction(1)), Fraction(0), Neighbours(relation), 1), 3)
    factors = np.array([2, np.inf, np.nan])
    assert savings.sit_out(np.array([False, True, True]), factors, 3 / 16).tolist() == [2, 0, 0]
    savings.sit_out(np.array([False, False, True]), factors, 5 / 16)
    for most, square in zip(savings.spend(1 / 16, 2**30).tolist(), squares, strict=True):
        assert most**2 <= Fraction(square) * 2**60 < (most + 2) ** 2
    assert savings.spend(1 / 16, 2**30).tolist() == [2**30] * 3
