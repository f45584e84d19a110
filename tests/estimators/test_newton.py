"""Method "newton" against least squares and logistic regression; people; saved models."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.base import clone
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score

import privhull_rs as ph
from privhull_rs._methods.learning.newton.design import Design, chance_of
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression


def table(rows=20_000, skewed=False):
    """A time stamp, a long-tailed amount, a rare dummy and a rare fee."""
    rng = np.random.default_rng(0)
    X = np.column_stack(
        [
            rng.normal(1.7e9, 1e6, rows),
            rng.lognormal(-9, 0.7, rows),
            rng.random(rows) < 0.03,
            250 * (rng.random(rows) < 0.08),
        ]
    )
    noise = rng.lognormal(size=rows) if skewed else rng.normal(size=rows)
    return X, X @ [1e-6, 5e3, 2, -0.004] + noise


def least_squares(X, y):
    """The coefficients, and their robust standard errors."""
    solve = np.linalg.pinv(np.column_stack([(X - X.mean(0)) / X.std(0), np.ones(len(X))]))
    solve[:-1] /= X.std(0)[:, None]
    solve[-1] -= X.mean(0) @ solve[:-1]
    model = solve @ y
    return model, np.linalg.norm(solve * (y - X @ model[:-1] - model[-1]), axis=1)


def holds(model, exact):
    return ((model.interval_[:, 0] <= exact) & (exact <= model.interval_[:, 1])).all()


@pytest.mark.parametrize(
    "options", [{}, {"delta": 1e-6}, {"rho": 0.05}, {"neighbours": "add_remove"}]
)
def test_every_coefficient_is_near_least_squares(options):
    X, y = table()
    exact, errors = least_squares(X, y)
    models = [PrivateLinearRegression(seed=seed, **options).fit(X, y) for seed in range(7)]
    found = np.array([[*model.coef_, model.intercept_] for model in models])
    assert {model.method_ for model in models} == {"newton"}
    assert np.median(np.abs(found - exact) / errors, axis=0).max() < 4


@pytest.mark.parametrize("skewed", [False, True])
@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_intervals_hold_least_squares_and_say_something(skewed):
    X, y = table(skewed=skewed)
    exact, _ = least_squares(X, y)
    models = [PrivateLinearRegression(confidence=0.95, seed=seed).fit(X, y) for seed in range(20)]
    models = [model for model in models if model.found_]
    assert sum(holds(model, exact) for model in models) >= 18
    assert all(holds(model, [*model.coef_, model.intercept_]) for model in models)
    assert np.median([model.interval_[0, 0] for model in models]) > 0.6 * exact[0]
    assert not hasattr(models[0].set_params(confidence=None).fit(X, y), "interval_")


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_intervals_hold_where_the_clip_cuts_a_rare_category_one_way():
    rng = np.random.default_rng(0)
    normal, noise = rng.normal(size=(30_000, 2)), rng.normal(size=30_000)
    X = np.column_stack([normal, rng.random((30_000, 2)) < [0.02, 0.3]])
    y = np.exp(X @ [0.3, 0.3, 1, 0.3] + noise)
    exact, _ = least_squares(X, y)
    models = [PrivateLinearRegression(confidence=0.95, seed=seed).fit(X, y) for seed in range(40)]
    # The clip leaves a few of these fits so short that they are refused, with infinite intervals.
    assert sum(model.found_ for model in models) >= 36
    assert sum(holds(model, exact) for model in models) >= 34


def test_what_the_rows_cannot_support_has_an_infinite_interval():
    X, y = table()
    frame = pd.DataFrame({"time": X[:, 0], "same": 0.1, "rare": np.arange(len(y)) < 5})
    with pytest.warns(ph.RefusalWarning, match=r"\['same', 'rare'\] were left out"):
        model = PrivateLinearRegression(confidence=0.95, seed=0).fit(frame, y)
    assert model.left_out_.tolist() == [False, True, True]
    assert np.isinf(model.interval_).all(axis=1).tolist() == [False, True, True, False]
    with pytest.warns(ph.RefusalWarning, match="released no model"):
        model.fit(frame[:30], y[:30])
    assert model.interval_.tolist() == [[-np.inf, np.inf]] * 4


def test_the_last_of_a_full_set_of_dummies_is_left_out():
    X, y = table()
    side = np.arange(len(y)) % 2
    X, y = np.column_stack([X[:, :2], side, 1 - side]), y + 3 * side
    exact, _ = least_squares(X[:, :3], y)
    best = 1 - np.var(y - X[:, :3] @ exact[:3]) / y.var()
    for seed in range(5):
        with pytest.warns(ph.RefusalWarning, match=r"\['x3'\] were left out"):
            model = PrivateLinearRegression(confidence=0.95, seed=seed).fit(X, y)
        assert model.score(X, y) > best - 0.005
        assert model.coef_[2:] == pytest.approx([exact[2], 0], abs=0.15)


def test_rows_without_noise():
    X = np.random.default_rng(0).normal(size=(4000, 2))
    fits = [PrivateLinearRegression(seed=seed).fit(X, X @ [1, 2]).coef_ for seed in range(5)]
    assert np.median(np.abs(np.subtract(fits, [1, 2])).max(axis=1)) < 0.01


@pytest.mark.parametrize("epsilon", [1e-300, 1e-15, 1e-3, 1e300])
@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
def test_any_epsilon_fits_or_refuses(epsilon):
    X, y = table(500)
    model = PrivateLinearRegression(epsilon, delta=1e-9, confidence=0.9, seed=0).fit(X, y)
    assert model.found_ == (epsilon > 1)


def test_the_classifier_finds_the_log_odds():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(40_000, 3)), rng.random(40_000) < 0.1])
    y = rng.random(len(X)) < expit(X @ [1, -0.5, 0, 1] - 2)
    plain = LogisticRegression(C=1e9, tol=1e-8).fit(X, y)
    exact = np.append(plain.coef_, plain.intercept_)
    for seed in range(3):
        model = PrivateLinearClassifier(classes=(0, 1), confidence=0.95, seed=seed).fit(X, y)
        assert np.append(model.coef_, model.intercept_) == pytest.approx(exact, abs=0.3)
        assert holds(model, exact) and model.interval_[0, 0] > 0


def test_the_logistic_function():
    scores = np.array([-np.inf, -1e300, *np.linspace(-50, 50, 1001), np.inf])
    assert chance_of(scores) == pytest.approx(expit(scores), abs=1e-6)


@pytest.mark.parametrize("label", [0, 1])
def test_the_logistic_loss(label):
    scores = np.linspace(-100, 100, 1001)
    design = Design.of(np.array([scores, 0 * scores + label]), logistic=True)
    exact = 2 * np.logaddexp(0, scores * (1 - 2 * label))
    assert design.losses(scores) == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("method", ["newton", "sequential"])
def test_a_person_with_many_rows_counts_no_more_than_allowed(method, tmp_path):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30_000, 1))
    people = np.where(np.arange(len(X)) < 10_000, np.arange(len(X)) // 2, -1).astype(str)
    y = np.where(people == "-1", -5, 2) * X[:, 0] + rng.normal(size=len(X))
    budget = ph.Budget(5, ledger=tmp_path / "ledger.json")
    terms = {"privacy_unit": "who", "rows_per_unit": 2, "budget": budget, "seed": 0}
    model = PrivateLinearRegression(4, method=method, **terms)
    assert model.fit({"who": people, "x": X[:, 0]}, y).coef_ == pytest.approx([2], abs=0.2)
    assert model.predict({"x": [1]}) == model.predict({"who": ["a"], "x": [1]})
    with pytest.raises(ph.BudgetError, match="protect people"):
        PrivateLinearRegression(budget=budget).fit(X, y)


def test_predict_takes_what_fit_takes():
    X, y = table()
    odd = [[None, 1, 0, 0], ["text", 1, 0, 0], [np.inf, 1, 0, 0], *X.tolist()]
    model = PrivateLinearRegression(seed=0).fit(odd, [0, 0, 0, *y])
    assert np.isnan(model.predict(odd)[:3]).all()
    assert model.predict(odd)[3:] == pytest.approx(X @ model.coef_ + model.intercept_)
    columns = dict(zip("abcd", X.T, strict=True))
    nullable = pd.DataFrame(columns).astype("Float64").mask(lambda frame: frame > 1.703e9)
    for data in columns, nullable:
        assert np.nanmean((model.fit(data, y).predict(data) - y) ** 2) < 1.05


@pytest.mark.parametrize("has_ledger", [True, False])
def test_a_saved_model_predicts_without_its_budget_but_does_not_fit(has_ledger, tmp_path):
    X, y = table()
    budget = ph.Budget(3, ledger=tmp_path / "ledger.json" if has_ledger else None)
    model = PrivateLinearRegression(budget=budget, seed=0).fit(X, y)
    assert copy.copy(model).budget is copy.deepcopy(model).budget is budget
    stored = pickle.dumps(model)
    if has_ledger:
        pickle.loads(stored).fit(X, y)
        assert budget.spent.epsilon == 2
        (tmp_path / "ledger.json").unlink()
    loaded = pickle.loads(pickle.dumps(pickle.loads(stored)))
    assert np.array_equal(loaded.predict(X), model.predict(X))
    for each in loaded, clone(loaded):
        with pytest.raises(ph.BudgetError, match="set_params"):
            each.fit(X, y)
    assert loaded.set_params(budget=ph.Budget(1)).fit(X, y).found_


def test_a_spent_budget_is_named_when_it_stops_a_cross_validation():
    X, y = table()
    model = PrivateLinearRegression(budget=ph.Budget(2), seed=0)
    with pytest.warns(FitFailedWarning) as caught:
        scores = cross_val_score(model, X, y, cv=3)
    assert np.isnan(scores).tolist() == [False, False, True]
    assert any(str(each.message).startswith("the privacy budget stopped") for each in caught)


def far_tail(rng):
    X = rng.normal(size=(20_000, 2))
    return X, X[:, 0] + rng.normal(size=20_000) + 200 * (rng.random(20_000) < 0.02)


def nearly_collinear(rng):
    x, z, noise = rng.normal(size=(3, 20_000))
    return np.c_[x, x + 1e-4 * z], x + noise


@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@pytest.mark.parametrize("make", [far_tail, nearly_collinear])
def test_intervals_hold_where_the_clip_or_the_noise_hides_the_fit(make):
    held = 0
    for seed in range(20):
        X, y = make(np.random.default_rng(seed))
        exact = np.linalg.lstsq(np.c_[X, np.ones(len(X))], y, rcond=None)[0]
        held += holds(PrivateLinearRegression(confidence=0.95, seed=seed).fit(X, y), exact)
    assert held >= 18
