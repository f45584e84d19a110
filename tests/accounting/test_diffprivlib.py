"""Needs diffprivlib, and so scikit-learn below 1.7: run it in an environment of its own."""

import numpy as np
import pytest

import privhull_rs as ph

diffprivlib = pytest.importorskip("diffprivlib", exc_type=ImportError)


def test_one_accountant_pays_for_both_libraries():
    rows = np.random.default_rng(0).normal(size=(1000, 2))
    accountant = diffprivlib.BudgetAccountant(epsilon=2, delta=0)
    diffprivlib.tools.mean(rows[:, 0], epsilon=0.5, bounds=(-9, 9), accountant=accountant)
    assert ph.median(rows, 1, (-9, 9), budget=accountant, seed=0)
    with pytest.raises(diffprivlib.utils.BudgetError):
        ph.median(rows, 1, (-9, 9), budget=accountant)
    assert accountant.spent_budget == [(0.5, 0), (1, 0)]
