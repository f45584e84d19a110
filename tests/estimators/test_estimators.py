"""The estimators as a user of scikit-learn meets them."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import privhull_rs as ph
from privhull_rs._methods.learning.fits import fit_part, least_squares, logistic
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression

METHODS = pytest.mark.parametrize("method", ["sequential", "hull"])

FAILED_CHECKS = {
    "check_estimators_nan_inf": "an error would tell that some row holds a NaN; it is ignored",
    "check_supervised_y_no_nan": "the same, for y",
    "check_dtype_object": "the same, for a cell that is not a number",
    "check_estimators_empty_data_messages": 'under "add_remove" the number of rows is private',
    "check_complex_data": "a wrong column type is a TypeError throughout this package",
}
FAILED_CLASSIFIER_CHECKS = {
    "check_classifiers_classes": "it expects classes_ to be read from y, which would leak them",
    "check_classifier_not_supporting_multiclass": "an error would tell of a third label in y",
    "check_classifiers_regression_target": "an error would tell that some label is not whole",
}


def failed_checks(estimator):
    extra = FAILED_CLASSIFIER_CHECKS if isinstance(estimator, PrivateLinearClassifier) else {}
    return FAILED_CHECKS | extra


# The checks' tables have 1 to 200 rows. Only a huge ε, and one part or two, give a model for those.
@pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
@parametrize_with_checks(
    [
        PrivateLinearRegression(1e5, seed=1),
        PrivateLinearRegression(1e5, method="sequential", seed=0),
        PrivateLinearClassifier(1e5, classes=(0, 1), method="sequential", seed=0),
    ],
    expected_failed_checks=failed_checks,
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def table(rows=6000, features=2, seed=0):
    """Correlated features far from zero, of unlike sizes, and a target with R² near 0.9."""
    rng = np.random.default_rng(seed)
    hidden = rng.normal(size=(rows, features)) + 2 * rng.normal(size=(rows, 1))
    signal = hidden @ (1 + np.arange(features))
    y = signal / signal.std() + rng.normal(size=rows) / 3
    return (hidden + 20) * 100.0 ** (np.arange(features) % 3 - 1), y


@pytest.mark.parametrize("method", ["newton", "sequential", "hull"])
@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
def test_both_come_close_to_the_fits_that_are_not_private(method, neighbours):
    X, y = table()
    terms = {"method": method, "neighbours": neighbours, "seed": 1}
    model = PrivateLinearRegression(**terms).fit(X, y)
    assert model.method_ == method
    assert model.score(X, y) > LinearRegression().fit(X, y).score(X, y) - 0.005
    labels, Z = np.where(y > 0, "yes", "no"), (X - X.mean(axis=0)) / X.std(axis=0)
    model = PrivateLinearClassifier(classes=["yes", "no"], **terms).fit(X, labels)
    assert model.classes_.tolist() == ["no", "yes"]
    assert model.score(X, labels) > LogisticRegression().fit(Z, labels).score(Z, labels) - 0.01


def test_many_correlated_features():
    X, y = table(60_000, 12)
    assert PrivateLinearRegression(seed=0).fit(X, y).score(X, y) > 0.89
    model = PrivateLinearClassifier(classes=(0, 1), seed=0).fit(X, y > 0)
    assert model.method_ == "newton" and model.score(X, y > 0) > 0.88


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_regression_needs_no_idea_of_scale(scale):
    X, y = table()
    assert PrivateLinearRegression(seed=0).fit(X, y * scale).score(X, y * scale) > 0.89


def test_constant_rare_and_collinear_features():
    X, y = table(20_000)
    rng = np.random.default_rng(1)
    group, rare = rng.random(len(y)) < 0.5, rng.random(len(y)) < 0.02
    X, y = np.column_stack([X, np.full(len(y), 0.1), rare, group, ~group]), y + 3 * group
    model = PrivateLinearRegression(method="sequential", seed=0).fit(X, y)
    assert model.coef_[2] == 0
    assert model.score(X, y) > LinearRegression().fit(X, y).score(X, y) - 0.005


@METHODS
@pytest.mark.parametrize("epsilon", [1, 1000])
def test_data_without_noise(method, epsilon):
    X = np.random.default_rng(0).normal(size=(8000, 2))
    model = PrivateLinearRegression(epsilon, method=method, seed=0).fit(X, X @ [3, -2] + 5)
    assert [*model.coef_, model.intercept_] == pytest.approx([3, -2, 5], abs=1e-6)
    labels = X @ [3, -2] > 1
    model = PrivateLinearClassifier(epsilon, classes=(0, 1), method=method, seed=0)
    assert model.fit(X, labels).score(X, labels) > 0.98


@pytest.mark.parametrize("seed", range(4))
def test_the_default_parts_are_enough_for_votes_that_agree(seed):
    X = np.random.default_rng(0).normal(size=(4000, 2))
    model = PrivateLinearRegression(method="sequential", seed=seed).fit(X, X @ [1, 2])
    assert model.coef_ == pytest.approx([1, 2])


@pytest.mark.parametrize(("features", "method"), [(3, "hull"), (4, "sequential")])
def test_a_class_that_most_parts_lack(features, method):
    X = np.random.default_rng(0).normal(size=(20_000, features))
    labels = X.sum(axis=1) > 2.4 * features**0.5
    model = PrivateLinearClassifier(classes=(0, 1), method=method, seed=0).fit(X, labels)
    assert model.score(X, labels) >= 1 - labels.mean()


def test_a_part_agrees_with_scikit_learn():
    X, y = table(40, 3)
    exact = LinearRegression()
    exact.tol = 1e-12  # Not an argument in scikit-learn 1.6.
    fit, plain = fit_part(X, y, least_squares), exact.fit(X, y)
    assert fit.model == pytest.approx([*plain.coef_, plain.intercept_], rel=1e-6)
    held = fit.model + np.array([5, 0.1, 0.01, 0])
    for j in (1, 2, 3):
        rest = y - X[:, :j] @ held[:j]
        refit = np.linalg.lstsq(np.column_stack([X[:, j:], np.ones(40)]), rest, rcond=None)[0]
        vote = fit.model[j] + fit.pull[j, :j] @ (fit.model[:j] - held[:j])
        assert vote == pytest.approx(refit[0], rel=1e-6)
    design = np.column_stack([(X - X.mean(axis=0)) / X.std(axis=0), np.ones(40)])
    plain = LogisticRegression(C=100, fit_intercept=False, tol=1e-10).fit(design, y > 0)
    model = fit_part(X, np.sign(y), logistic).model
    assert X @ model[:-1] + model[-1] == pytest.approx(plain.decision_function(design), abs=0.05)


def test_every_fold_of_a_pipeline_is_charged():
    X, y = table()
    budget = ph.Budget(6)
    for estimator, target in [
        (PrivateLinearRegression(budget=budget, seed=0), y),
        (PrivateLinearClassifier(classes=(0, 1), budget=budget, seed=1), y > 0),
    ]:
        pipeline = make_pipeline(FunctionTransformer(np.log), estimator)
        assert cross_val_score(pipeline, X, target, cv=3).min() > 0.85
    assert budget.remaining.epsilon == 0
    with pytest.raises(ph.BudgetError):
        pipeline.fit(X, target)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_give_the_same_model_and_keep_their_names(frame):
    X, y = table()
    data = frame({"a": X[:, 0], "b": X[:, 1], "y": y, "label": np.where(y > 0, "p", "n")})
    for estimator, column in [
        (PrivateLinearRegression(seed=0), "y"),
        (PrivateLinearClassifier(classes=("n", "p"), seed=0), "label"),
    ]:
        model = clone(estimator).fit(data[["a", "b"]], data[column])
        assert model.feature_names_in_.tolist() == ["a", "b"]
        with pytest.raises(ValueError, match="same order"):
            model.predict(data[["b", "a"]])
        estimator.fit(X.tolist(), list(data[column]))
        assert np.array_equal(model.coef_, estimator.coef_)
        assert not hasattr(model.fit(X, data[column]), "feature_names_in_")


@METHODS
def test_a_refusal_is_paid_for_and_replaces_the_earlier_model(method):
    X, y = table()
    budget = ph.Budget(2)
    model = PrivateLinearRegression(method=method, budget=budget, seed=0).fit(X, y)
    with pytest.warns(ph.RefusalWarning, match="More complete rows") as caught:
        model.fit(X[:100], y[:100])
    assert caught[0].filename == __file__
    assert not model.found_ and np.isnan(model.coef_).all() and budget.remaining.epsilon == 0
    with pytest.raises(NotFittedError, match="released no model"):
        model.predict(X)


def test_a_saved_model_holds_nothing_but_the_release():
    X, y = table()
    model = PrivateLinearClassifier(classes=(0, 1), seed=0).fit(X, y > 0)
    released = {"coef_", "intercept_", "classes_", "found_", "method_", "parts_", "n_features_in_"}
    released |= {"left_out_", "coef_names_", "spending_", "_levels", "_unit", "_terms", "_note"}
    assert set(vars(model)) == set(model.get_params()) | released | {"limits_"}
    # A view keeps alive the whole array that it was cut from.
    assert model.coef_.base is None or model.coef_.base.size == 3
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"epsilon": 0}, ValueError, "epsilon"),
        ({"risk": 1}, ValueError, "risk"),
        ({"parts": 0}, ValueError, "parts"),
        ({"parts": 2.5}, TypeError, "parts"),
        ({"method": "newton", "parts": 5}, ValueError, "leave parts out"),
        ({"method": "hull", "confidence": 0.9}, ValueError, "confidence needs"),
        ({"method": "sequential", "delta": 1e-6}, ValueError, "delta"),
        ({"confidence": 1}, ValueError, "confidence"),
        ({"rows_per_unit": 2}, ValueError, "needs privacy_unit"),
        ({"rows_per_unit": 0, "privacy_unit": 1}, ValueError, "rows_per_unit"),
        ({"privacy_unit": "who"}, ValueError, "X has the columns"),
        ({"privacy_unit": 0, "X": [[1, 2]] * 9}, TypeError, "must be a frame"),
        ({"privacy_unit": "b", "X": {"a": [1] * 9, "b": [1]}}, ValueError, "same length"),
        ({"privacy_unit": 0, "X": np.ones((9, 1))}, ValueError, "no columns"),
        ({"privacy_unit": np.arange(9)}, TypeError, "must name a column"),
        ({"X": pd.DataFrame(np.ones((9, 2), object)), "levels": {0: [1, 2]}}, TypeError, "object"),
        ({"population": True}, ValueError, "needs a confidence"),
        ({"levels": ["a", "b"]}, TypeError, "not read from X"),
        ({"levels": {0: {1, 2}}}, TypeError, "reference first"),
        ({"levels": {0: [1]}}, TypeError, "two or more"),
        ({"levels": {0: [1, 2, 1.0]}}, ValueError, "twice"),
        ({"levels": {0: ["a", "b"]}}, ValueError, "column 0 of X's type"),
        ({"levels": {"a": [1, 2]}}, ValueError, "levels names"),
        ({"levels": {0: [1, 2]}, "privacy_unit": 0}, ValueError, "levels names"),
        ({"X": pd.DataFrame({"a": pd.array(["x"] * 9, "string")})}, TypeError, "`levels`"),
        ({"X": pd.DataFrame({"a": pd.Categorical([1, 2, 3] * 3)})}, TypeError, "`levels`"),
        ({"X": pl.DataFrame({"a": ["x"] * 9})}, TypeError, "`levels`"),
        ({"method": "exact"}, ValueError, "method"),
        ({"method": "hull", "X": np.ones((9, 6))}, ValueError, "at most 5 features"),
        ({"neighbours": "add_remove"}, ValueError, "neighbours"),
        ({"seed": "a"}, TypeError, "seed"),
        ({"budget": object()}, TypeError, "must be a Budget"),
        ({"classes": None}, ValueError, "not read from y"),
        ({"classes": (0, 1, 2)}, ValueError, "two different"),
        ({"classes": (1, True)}, ValueError, "two different"),
        ({"classes": (0, "a")}, ValueError, "one kind"),
        ({"classes": ("a", "b")}, ValueError, "y's type"),
        ({"X": np.ones((8, 2))}, ValueError, "same number of rows"),
        ({"X": np.ones(9)}, ValueError, "Reshape"),
        ({"X": np.ones((9, 0))}, ValueError, "no columns"),
        ({"X": np.ones((9, 1), "datetime64[s]")}, TypeError, "date"),
        ({"y": np.ones((9, 2))}, ValueError, "one column"),
    ],
)
def test_a_bad_argument_spends_nothing(change, error, message):
    budget = ph.Budget(1)
    terms = {"classes": (0, 1), "budget": budget, "X": np.ones((9, 2)), "y": np.ones(9)} | change
    X, y = terms.pop("X"), terms.pop("y")
    with pytest.raises(error, match=message):
        PrivateLinearClassifier(**terms).fit(X, y)
    assert budget.spent.epsilon == 0


@pytest.mark.parametrize("odd", [{}, [], [1.0, 2.0]])
def test_one_odd_target_in_a_list_is_a_missing_one(odd):
    x = np.random.default_rng(0).normal(size=(5000, 1))
    model = PrivateLinearRegression(5, seed=0).fit(x, [odd, *(2 * x[1:, 0]).tolist()])
    assert model.coef_ == pytest.approx([2], rel=1e-4)
