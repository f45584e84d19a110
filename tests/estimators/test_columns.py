"""Levels, the privacy unit's column and the printed table."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.model_selection import GridSearchCV, GroupKFold

import privhull_rs as ph
from privhull_rs.estimators import PrivateLinearRegression

RNG = np.random.default_rng(0)
AGE, REGION = RNG.normal(40, 10, 6000), RNG.choice(["north", "south", "west"], 6000)
Y = 0.1 * AGE + 2 * (REGION == "north") - (REGION == "west") + RNG.normal(size=6000)
LEVELS = {"region": ["south", "north", "west"]}


def fitted(X, y=Y, levels=LEVELS, **options):
    return PrivateLinearRegression(3, levels=levels, seed=0, **options).fit(X, y)


def categories(columns):
    """Their order is not that of the levels, and one could name a person."""
    names = ["west", "a private name", "north", "south"]
    return pd.DataFrame(columns | {"region": pd.Categorical(columns["region"], names)})


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame, categories])
def test_levels_become_the_dummies_that_one_would_write(frame):
    X = frame({"region": REGION, "age": AGE})
    dummies = np.c_[REGION == "north", REGION == "west", AGE]
    model, plain = fitted(X), fitted(dummies, levels=None)
    assert np.array_equal(model.coef_, plain.coef_)
    assert model.coef_ == pytest.approx([2, -1, 0.1], rel=0.15)
    assert model.coef_names_ == ["region[north]", "region[west]", "age"]
    assert (model.feature_names_in_.tolist(), model.n_features_in_) == (["region", "age"], 2)
    stored = pickle.dumps(model.set_params(levels=None))
    assert b"private name" not in stored
    assert pickle.loads(stored).predict(X) == pytest.approx(plain.predict(dummies))


def test_an_array_has_levels_by_position():
    codes = np.searchsorted(["north", "south", "west"], REGION)
    model = fitted(np.c_[AGE, codes], levels={1: [1, 0, 2]})
    assert model.coef_names_ == ["x0", "x1[0]", "x1[2]"]
    assert model.coef_ == pytest.approx([0.1, 2, -1], rel=0.15)


@pytest.mark.parametrize("odd", ["east", "North", None, 3, [1]])
def test_an_unlisted_level_is_a_missing_row(odd):
    model = fitted({"region": [odd, *REGION[1:]], "age": AGE})
    assert np.array_equal(model.coef_, fitted({"region": REGION, "age": [None, *AGE[1:]]}).coef_)
    assert np.isnan(model.predict({"region": [odd, "west"], "age": [1, 1]})).tolist() == [1, 0]


def test_a_level_that_no_row_has_is_left_out_by_name():
    with pytest.warns(ph.RefusalWarning, match=r"\['region\[east\]'\] were left out"):
        model = fitted(
            {"region": REGION, "age": AGE}, levels={"region": [*LEVELS["region"], "east"]}
        )
    assert model.left_out_.tolist() == [False, False, True, False]


def test_a_search_keeps_protecting_people():
    people, budget = np.arange(6000) // 2, ph.Budget(100)
    X = pd.DataFrame({"age": AGE, "who": people, "region": REGION})
    model = PrivateLinearRegression(10, levels=LEVELS, privacy_unit="who", budget=budget, seed=0)
    search = GridSearchCV(model, {"rows_per_unit": [1, 2]}, cv=GroupKFold(2), error_score="raise")
    assert search.fit(X, Y, groups=people).best_score_ > 0.6 and budget.spent.epsilon == 50
    assert search.best_estimator_.coef_names_ == ["age", "region[north]", "region[west]"]
    with pytest.raises(ph.BudgetError, match="protect people"):
        fitted(X.drop(columns="who"), budget=budget)
    with pytest.raises(TypeError, match="groups"):
        model.fit(X, Y, groups=people)


def test_a_fitted_model_prints_its_table():
    model = fitted({"age": AGE, "region": REGION}, confidence=0.95)
    table, scope = str(model).split("\nFitted to the rows with age from ")
    title, header, _, *lines = table.splitlines()
    assert float(scope.split()[0]) == pytest.approx(model.limits_[0, 0], rel=0.01)
    assert "epsilon=3" in title and "confidence=0.95" in title and "seed" not in title
    assert header.split() == ["coef", "low", "high"] and repr(model.summary()) == str(model)
    assert [line.split()[0] for line in lines] == [*model.coef_names_, "intercept"]
    shown = np.array([line.split()[1:] for line in lines], float)
    assert shown == pytest.approx(
        np.c_[[*model.coef_, model.intercept_], model.interval_], rel=1e-4
    )
    assert str(PrivateLinearRegression()) == "PrivateLinearRegression()"
    with pytest.warns(ph.RefusalWarning):
        assert "released no model" in str(fitted([[1.0]], [1.0], None))


@pytest.mark.parametrize("cost", [{"epsilon": 2}, {"epsilon": 2, "delta": 1e-6}, {"rho": 2}])
def test_the_spending_names_each_step_and_adds_up(cost):
    spending = dict(PrivateLinearRegression(seed=0, **cost).fit(AGE[:, None], Y).spending_)
    assert {"centres", "scales", "second moments", "gradients"} < spending.keys()
    assert 1.999 < sum(spending.values()) <= 2
