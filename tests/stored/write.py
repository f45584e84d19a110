"""Wrote the files in released/, under version 0.1.0. They are never written again.

A later release that stores something new adds a folder: python tests/stored/write.py FOLDER
"""

import datetime as dt
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np

import privhull_rs as ph
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression


def main(folder):
    warnings.simplefilter("ignore", ph.RefusalWarning)
    X = np.random.default_rng(0).normal(size=(6000, 2))
    budget = ph.Budget(10, 1e-6, ledger=folder / "ledger.json")
    budget.spend(0.1, 1e-7)
    start = dt.datetime(2024, 1, 1, tzinfo=dt.timezone(dt.timedelta(hours=9)))
    day = dt.timedelta(days=1)
    people = {"x": [3] * 900, "y": [4.5] * 900, "who": range(900)}
    dated = {"when": [start + day] * 500, "wait": [day / 4] * 500}
    stored = {
        "release": ph.median(people, 2, (0, 9), privacy_unit="who", depth_confidence=0.9, seed=0),
        "refusal": ph.interior_point([[1, 2]], 0.5, (0, 9), step=0.5, seed=0),
        "dated": ph.median(dated, 1, [(start, start + 9 * day), (0 * day, day)], seed=0),
        "no_regions": ph.depth_regions(X[:5], 1, (-9, 9), seed=0),
        "regression": PrivateLinearRegression(seed=0, budget=budget).fit(X, X @ [3, -2] + 5),
        "classifier": PrivateLinearClassifier(classes=("a", "b"), seed=0).fit(
            X, np.where(X[:, 0] > X[:, 1], "b", "a")
        ),
        "budget": budget,
        "cost": budget.spent,
        "errors": [ph.BudgetError("no room"), ph.RefusalWarning("no point")],
        "functions": [ph.interior_point, ph.median, ph.median_by, ph.depth_regions, ph.rows_needed],
    }
    # The pickles name the ledger by its path, which must not be this machine's.
    budget._path = Path("ledger.json")
    for name, value in stored.items():
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
