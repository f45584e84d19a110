"""A cohort's groups draw and pay just as their own filters would."""

from fractions import Fraction

import numpy as np
import pytest

from privhull_rs._privacy import Cohort, Concentrated, Pure
from privhull_rs._privacy.filter import Overdraft
from tests.support.columns import filters

THIRD = Fraction(1, 3)


def partition_of(cost):
    return next(filters(cost, "add_remove")).partition("groups", 3)


@pytest.mark.parametrize(
    "cost", [Pure(Fraction(3, 2)), Pure(Fraction(2**70 + 1, 2**72)), Concentrated(Fraction(1, 7))]
)
def test_each_group_gets_the_noise_of_its_own_filter(cost):
    partition = partition_of(cost)
    cohort, (a, _, c) = Cohort(partition, "abc"), map(partition.filter_for, "abc")
    together = cohort.noisy_histograms("", THIRD, [2, 0], np.arange(700), [300, 400])
    alone = c.noisy_histogram("", THIRD, range(300)) + a.noisy_histogram("", THIRD, range(300, 700))
    assert together.tolist() == alone != list(range(700))
    rest = cohort.hand_over(0)
    assert rest.left == a.left and rest.noisy_count("", THIRD, 0) == a.noisy_count("", THIRD, 0)
    assert cohort.hand_over(1).left == 1


def test_no_group_can_overdraw():
    cohort, counts = Cohort(partition_of(Pure(Fraction(1))), "abc"), np.zeros(2, np.int64)
    cohort.noisy_histograms("", 2 * THIRD, [0], counts, [2])
    cohort.take_risk(2 * THIRD, [0])
    assert cohort.hand_over(2).risk_left == 1
    for member in (0, 2):
        with pytest.raises(Overdraft):
            cohort.noisy_histograms("", 2 * THIRD, [member], counts, [2])
        with pytest.raises(Overdraft):
            cohort.take_risk(2 * THIRD, [member])
