"""Each step of the estimators' proof of privacy, and the guarantee of a point in the hull."""

import math
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import binomtest

import privhull_rs as ph
from privhull_rs import geometry
from privhull_rs._methods.learning import aggregate
from privhull_rs._methods.learning.fits import least_squares, logistic
from privhull_rs._privacy import Coins, Neighbours
from privhull_rs._privacy.seeds import make_rng
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")

HOSTILE = [np.nan, np.inf, -np.inf, 1.7e308, -1.7e308, 1e154, 5e-324, 1e-170, 0.0]


def spy(monkeypatch, owner, name):
    """The arguments of each call."""
    calls, real = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or real(*args))
    return calls


def table(rows, features=2):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, features))
    return X, X.sum(axis=1) + rng.normal(size=rows)


def refusals_fit_the_law(epsilon_used):
    """Ten parts agree on the slope, so one grid point of 2·10^12 weighs b^10 against 199."""
    epsilon, runs = 20, 400
    X = np.arange(40.0)[:, None]
    tie = math.exp(10 * epsilon / 3 / 2) / 2e12
    model = PrivateLinearRegression(epsilon_used, parts=10, risk=0.01)
    found = sum(model.set_params(seed=s).fit(X, 2 * X[:, 0] + 1e6).found_ for s in range(runs))
    # The intercept has twice the share, and so is all but never refused.
    return binomtest(found, runs, tie / (tie + 1 + 199)).pvalue > 1e-4


def test_refusals_follow_the_closed_form_and_would_show_weaker_noise():
    assert refusals_fit_the_law(20)
    assert not refusals_fit_the_law(20.5)


@pytest.mark.parametrize(
    ("neighbours", "parts", "share"),
    [("replace", None, 1), ("add_remove", 600, 1), ("add_remove", None, Fraction(19, 20))],
)
def test_the_draws_cost_epsilon_in_all(monkeypatch, neighbours, parts, share):
    X, y = table(4000)
    terms = {"neighbours": neighbours, "parts": parts, "seed": 0}
    medians = spy(monkeypatch, aggregate, "draw_in_boxes")
    model = PrivateLinearRegression(1, method="sequential", **terms).fit(X, y)
    assert [len(rows) for rows, *_ in medians] == [model.parts_] * 3
    assert sum(2 * math.log(base) for _, _, base, *_ in medians) == pytest.approx(share, abs=1e-12)
    assert sum(1 / (weight + 1) for *_, weight, _ in medians) == Fraction(1, 1000)

    points = spy(monkeypatch, aggregate, "draw_in_cube")
    model = PrivateLinearClassifier(1, classes=(0, 1), method="hull", **terms).fit(X, y > 0)
    [(rows, *_, privacy)] = points
    # An added row replaces a part's model; it does not add one.
    assert (privacy.cost.epsilon, privacy.neighbours.value) == (share, "replace")
    assert len(rows) == model.parts_


@pytest.mark.parametrize("method", ["sequential", "hull"])
def test_the_order_of_the_rows_changes_no_bit_of_a_vote(monkeypatch, method):
    X, y = table(3000)
    X[::7, 0], X[::14, 0], y[::50] = 0.0, -0.0, np.nan
    draws = spy(monkeypatch, aggregate, "draw_in_hull" if method == "hull" else "draw_sequentially")
    for order in np.arange(3000), np.random.default_rng(0).permutation(3000):
        PrivateLinearRegression(5, method=method, parts=100, seed=0).fit(X[order], y[order])
    first, second = ({part: fit.model.tobytes() for part, fit in d[0].items()} for d in draws)
    assert len(first) == 100 and first == second


def test_a_private_number_of_rows_gets_its_noise(monkeypatch):
    counts = spy(monkeypatch, aggregate, "choose_parts")
    for seed in range(1000):
        model = PrivateLinearRegression(2, method="sequential", neighbours="add_remove", seed=seed)
        model.fit(np.full((50, 1), np.nan), np.ones(50))
    noise = np.array([count - 50 for _, count, *_ in counts])
    assert np.abs(noise).mean() == pytest.approx(1 / math.sinh(2 / 20), rel=0.12)


def test_an_added_row_moves_no_other_to_a_new_part():
    before, after = (
        aggregate.assign_parts(n, 7, Neighbours.ADD_REMOVE, Coins(make_rng(0))) for n in (99, 100)
    )
    assert np.array_equal(before, after[:-1]) and set(before) == set(range(7))


@pytest.mark.parametrize("solver", [least_squares, logistic])
def test_one_row_changes_one_fit_and_no_bit_of_another(solver, capfd):
    X, y = table(60)
    y, owners, rng = np.sign(y), np.arange(60) % 6, np.random.default_rng(1)

    def others(X, y):
        fits = aggregate.fit_parts(X, y, owners, solver)
        return [fits[part].model.tobytes() + fits[part].pull.tobytes() for part in range(1, 6)]

    expected = others(X, y)
    for _ in range(60):
        X[6], y[6] = rng.choice(HOSTILE, 2), rng.choice(HOSTILE if solver is least_squares else [1])
        assert others(X, y) == expected
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["newton", "sequential", "hull"])
@pytest.mark.parametrize("share", [0.02, 0.3, 1])
def test_no_value_raises_warns_or_changes_what_is_public(method, share, capfd):
    rng = np.random.default_rng(2)
    X, y = table(300, 1)
    labels = (y > 0).astype(float)
    for estimator, target in [
        (PrivateLinearRegression(20, method=method, seed=0), y),
        (PrivateLinearClassifier(20, classes=(0, 1), method=method, seed=0), labels),
    ]:
        parts = estimator.fit(X, target).parts_
        for values in [HOSTILE, *([value] for value in HOSTILE)]:
            bad = (
                np.where(rng.random(a.shape) < share, rng.choice(values, a.shape), a)
                for a in (X, target)
            )
            with np.errstate(all="raise"):
                estimator.fit(*bad)
            assert estimator.parts_ == parts
            assert np.isfinite(estimator.coef_).all() == estimator.found_
    assert capfd.readouterr() == ("", "")


def test_a_bad_cell_or_label_is_a_missing_row():
    X, y = table(3000)
    model = PrivateLinearClassifier(classes=(0, 1), seed=0)
    labels = (y > 0).astype(int).tolist()
    expected = model.fit([[np.nan, 0], *X[1:].tolist()], labels).coef_
    for cell in ["text", None, {}, 10**400, Fraction(10**400), Decimal("sNaN"), 1j, np.inf]:
        assert np.array_equal(model.fit([[cell, 0], *X[1:].tolist()], labels).coef_, expected)
    for label in [2, 0.5, "1", None, np.nan, [1]]:
        assert np.array_equal(model.fit(X, [label, *labels[1:]]).coef_, expected)
        assert model.classes_.tolist() == [0, 1]


def test_a_class_that_no_row_has_is_still_listed():
    X, _ = table(6000)
    with pytest.warns(ph.RefusalWarning, match="One class has too few rows"):
        model = PrivateLinearClassifier(classes=("a", "b"), seed=0).fit(X, ["b"] * 6000)
    assert model.classes_.tolist() == ["a", "b"] and not model.found_


@pytest.mark.parametrize("method", ["newton", "sequential", "hull"])
def test_no_rows_give_an_ordinary_refusal(method):
    model = PrivateLinearRegression(method=method, neighbours="add_remove", seed=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(np.empty((0, 2)), [])
    assert [warning.category for warning in caught] == [ph.RefusalWarning]


def test_the_halfspace_errs_only_where_many_parts_do(monkeypatch):
    X, y = table(4000)
    points = spy(monkeypatch, aggregate, "draw_in_cube")
    model = PrivateLinearClassifier(classes=(0, 1), method="hull", seed=0).fit(X, y > 0)
    rays = points[0][0] / 1e13 - 1
    depth = geometry.depth([*model.coef_[0], *model.intercept_], rays)
    assert depth > model.parts_ / 4
    parts_wrong = ((X @ rays[:, :2].T + rays[:, 2] > 0) != (y > 0)[:, None]).sum(axis=1)
    assert parts_wrong[model.predict(X) != (y > 0)].min() >= depth
