"""Tables on which a clipped fit goes wrong: each gives least squares, or says that it cannot."""

import warnings
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import dlaplace
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

import privhull_rs as ph
from privhull_rs._methods.learning.newton.descent import Descent
from privhull_rs._privacy import PrivacyFilter
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression

# Many of these tables have rows outside a model's limits, and are scored on all rows.
pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.AccuracyWarning")

ROWS = 20_000
RNG = np.random.default_rng(0)
Z, NOISE, COINS = RNG.normal(size=(ROWS, 3)), RNG.normal(size=ROWS), RNG.random(ROWS)
QUIET = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")


def least_squares(X, y):
    return np.linalg.lstsq(np.c_[X, np.ones(len(X))], y, rcond=None)[0]


def fits(X, y, runs=5, **options):
    return [PrivateLinearRegression(seed=seed, **options).fit(X, y) for seed in range(runs)]


@pytest.mark.parametrize("share", [0.03, 0.1])
def test_a_rare_outcome_keeps_its_slopes(share):
    hidden = Z @ [1, 0.5, 0] + NOISE
    y = hidden > np.quantile(hidden, 1 - share)
    exact = least_squares(Z, y)
    for model in fits(Z, y):
        assert model.coef_ == pytest.approx(exact[:-1], abs=0.2 * exact[0])


def test_a_target_that_is_mostly_zero():
    y = (COINS < 0.1) * (5000 + 1000 * Z[:, 0] + 500 * NOISE)
    slopes = [model.coef_[0] for model in fits(Z, y)]
    assert np.median(slopes) == pytest.approx(least_squares(Z, y)[0], rel=0.25)


@pytest.mark.parametrize("chance", [0.8, 0.5])
def test_the_zeros_of_a_rare_group_are_not_taken_for_wild_predictions(chance):
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(50_000) < 0.04, rng.normal(size=(50_000, 3))]
    y = (rng.random(50_000) < np.where(X[:, 0], chance, 0.02)) * rng.gamma(4, size=50_000)
    best = 1 - np.var(y - X @ least_squares(X, y)[:-1]) / y.var()
    scores = [model.score(X, y) for model in silent_fits(PrivateLinearRegression, X, y, 5)]
    assert len(scores) >= 4 and min(scores) > best - 0.01


@pytest.mark.parametrize("value", [0, 7.25, -1e-9 / 3])
def test_a_constant_target_is_its_own_model(value):
    with pytest.warns(ph.RefusalWarning, match="the model is a constant"):
        [model] = fits(Z, np.full(ROWS, value), 1)
    assert model.found_ and model.intercept_ == value and not model.coef_.any()
    with pytest.warns(ph.RefusalWarning, match="released no model.*target varies"):
        model.fit(Z[:3000], value + (Z[:3000, 0] > 2.3))


def test_a_rare_flag_with_a_great_effect():
    X = np.c_[Z, COINS < 0.05]
    found = np.array([model.coef_ for model in fits(X, X @ [1, 2, 3, 1000] + NOISE)])
    assert np.median(np.abs(found - [1, 2, 3, 1000]), axis=0).max() < 0.3


@pytest.mark.parametrize(("code", "share"), [(-999, 0.1), (99_999_999, 0.03), (9.97e36, 0.05)])
def test_a_code_for_missing_values_counts_as_least_squares_counts_it(code, share):
    X, y = np.c_[np.where(share > COINS, code, Z[:, 0]), Z[:, 1:]], Z @ [1, 2, 3] + NOISE
    for model in fits(X, y, 3):
        assert model.score(X, y) > 0.85 and model.coef_[1:] == pytest.approx([2, 3], abs=0.2)


def test_far_rows_that_cannot_be_placed_are_a_refusal():
    X = np.c_[np.where(COINS < 0.03, 10 ** (20 + 200 * RNG.random(ROWS)), Z[:, 0]), Z[:, 1:]]
    with pytest.warns(ph.RefusalWarning, match="lie far from the rest.*logarithms"):
        assert not any(model.found_ for model in fits(X, NOISE, 3))


def test_a_feature_that_few_rows_have_gets_no_wild_coefficient():
    X = np.c_[Z[:, 0], 1e9 * (COINS < 0.001)]
    with pytest.warns(ph.RefusalWarning, match=r"\['x1'\] were left out"):
        assert all(model.score(X, Z[:, 0] + NOISE) > 0.45 for model in fits(X, Z[:, 0] + NOISE))


@pytest.mark.parametrize("options", [{}, {"delta": 1e-6}])
def test_intervals_allow_for_a_long_tail(options):
    X, y = Z[:, :1], np.exp(Z[:, 0] + 1.5 * NOISE)
    ends = np.array([model.interval_ for model in fits(X, y, 15, confidence=0.95, **options)])
    exact = least_squares(X, y)
    assert ((ends[..., 0] <= exact) & (exact <= ends[..., 1])).mean() >= 0.85


def test_intervals_are_narrow_with_a_delta_and_wider_for_the_population():
    y, terms = Z @ [1, 2, 3] + NOISE, {"confidence": 0.95, "delta": 1e-6}
    widths = [np.diff(model.interval_) for model in fits(Z, y, **terms)]
    assert np.median(widths) < 3 * 3.92 / ROWS**0.5
    # With next to no privacy noise, what is left is the sampling error of four coefficients.
    [rows], [population] = (
        fits(Z, y, 1, rho=100, confidence=0.95, population=p) for p in (False, True)
    )
    assert np.diff(population.interval_) == pytest.approx(2 * 2.5 / ROWS**0.5, rel=0.1)
    assert np.diff(rows.interval_).max() < 1 / ROWS**0.5


def test_the_fit_tends_to_least_squares():
    """The relation is curved and both tails are long, so no weighted or clipped fit is near."""
    X = np.exp(Z[:, :2])
    y = np.log(X[:, 0]) * X[:, 1] + np.exp(NOISE)
    exact = least_squares(X, y)[:-1]
    errors = [
        np.median([np.abs(model.coef_ - exact).max() for model in fits(X, y, 3, epsilon=epsilon)])
        for epsilon in (3, 100, 10_000)
    ]
    assert errors[0] > errors[1] > errors[2] and errors[2] < 1e-3


@QUIET
def test_many_features_and_a_square_are_right_or_refused():
    rng, rows = np.random.default_rng(1), 36_000
    age = rng.uniform(18, 70, rows)
    X = np.c_[rng.random((rows, 19)) < 0.3, age, age**2]
    y = 0.5 * X[:, 0] + 0.1 * age - 0.001 * age**2 + rng.normal(size=rows)
    models = [model for model in fits(X, y, 2) if model.found_] + fits(X, y, 1, delta=1e-6)
    assert models[-1].found_
    for model in models:
        assert model.coef_[[0, 19]] == pytest.approx([0.5, 0.1], rel=0.2)


def test_a_hopeless_fit_is_refused_before_the_charge():
    budget = ph.Budget(1)
    with pytest.warns(ph.RefusalWarning, match="nothing is spent.*delta"):
        model = PrivateLinearRegression(budget=budget).fit(Z[:60], NOISE[:60])
    assert not model.found_ and model.spending_ == () and budget.spent.epsilon == 0
    with pytest.warns(ph.RefusalWarning, match="epsilon=1 is spent"):
        model.set_params(neighbours="add_remove", budget=None, seed=0).fit(Z[:60], NOISE[:60])
    assert [name for name, _ in model.spending_] == ["count of rows"]


def test_the_classifier_gives_log_odds_and_chances_by_default():
    labels = np.where(expit(Z @ [1, -1.45, 0.5]) > COINS, "yes", "no")
    model = PrivateLinearClassifier(classes=("yes", "no"), seed=0).fit(Z, labels)
    assert model.coef_[0] == pytest.approx([1, -1.45, 0.5], abs=0.15)
    chances = model.predict_proba([[0, 0, 0], [1, 0, 0], [np.nan, 0, 0]])
    assert chances[:2] == pytest.approx(np.array([[0.5, 0.5], [0.27, 0.73]]), abs=0.03)
    assert np.isnan(chances[2]).all()
    assert not hasattr(PrivateLinearClassifier(method="hull"), "predict_proba")
    assert not hasattr(PrivateLinearClassifier(parts=9), "predict_proba")


def test_a_time_stamp_that_varies_in_its_last_digits():
    frame = pd.DataFrame({"at": 1.7e18 + 1e9 * Z[:, 0], "tiny": 1e-30 * Z[:, 1]})
    [model] = fits(frame, Z[:, 0] - Z[:, 1] + NOISE, 1)
    assert model.coef_ == pytest.approx([1e-9, -1e30], rel=0.1)


def test_a_rare_flag_is_not_taken_for_a_collinear_feature():
    X = np.c_[Z, COINS < 0.02]
    assert all(model.found_ for model in fits(X, X.sum(axis=1) + NOISE, 8))


def test_too_many_features_to_whiten_are_a_refusal_and_not_half_the_slope():
    X = np.random.default_rng(2).normal(size=(30_000, 50))
    with pytest.warns(ph.RefusalWarning, match="released no model.*delta"):
        slopes = [model.coef_[0] for model in fits(X, X[:, 0] + X[::-1, 1], 3) if model.found_]
    assert min(slopes, default=1) > 0.8


def test_an_exact_line_is_found_to_many_digits():
    assert np.median([abs(m.coef_[0] - 2) for m in fits(Z[:6000, :1], 2 * Z[:6000, 0])]) < 1e-6


@QUIET
def test_long_tails_on_a_short_table_seldom_give_a_model_worse_than_a_constant():
    X, y = np.exp(1.2 * np.c_[Z[:3000], Z[3000:6000]]), COINS[:3000] < 0.3
    assert sum(m.found_ and m.score(X, y) < -0.1 for m in fits(X, y, 200)) <= 8


def silent_fits(kind, X, y, runs, **options):
    """The fits that neither refuse nor warn."""
    for seed in range(runs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model = kind(seed=seed, **options).fit(X, y)
        if not caught:
            yield model


@pytest.mark.parametrize(("rows", "least_fits"), [(5000, 0), (ROWS, 15)])
def test_a_rare_class_seldom_gives_a_model_worse_than_a_constant(rows, least_fits):
    X, y = Z[:rows], (expit(Z @ [1, 0.5, 0] - 5) > COINS)[:rows]
    models = silent_fits(PrivateLinearClassifier, X, y, 20, classes=(0, 1))
    losses = np.array([log_loss(y, model.predict_proba(X)) for model in models])
    assert len(losses) >= least_fits and (losses > log_loss(y, np.full(rows, y.mean()))).sum() <= 1


def test_no_later_step_leaps_in_log_odds(monkeypatch):
    leaps, real = [], Descent.step

    def step(descent, *given):
        real(descent, *given)
        moves = descent.design.scores(descent.model - descent.steps[-1].start)
        leaps.append(np.sqrt(np.mean(moves**2)) * (len(descent.steps) > 1))

    monkeypatch.setattr(Descent, "step", step)
    y = expit(Z @ [1, 0.5, 0] - 5) > COINS
    assert list(silent_fits(PrivateLinearClassifier, Z, y, 15, classes=(0, 1))) and max(leaps) < 1.3


@pytest.mark.parametrize(("share", "least_fits"), [(0.05, 15), (0.035, 0)])
def test_the_far_targets_of_a_rare_flag_are_seldom_missed(share, least_fits):
    X = np.c_[Z, share > COINS][:5000]
    models = silent_fits(PrivateLinearRegression, X, X @ [1, 2, 3, 1000] + NOISE[:5000], 25)
    slopes = np.array([model.coef_[3] for model in models])
    assert len(slopes) >= least_fits and (slopes < 500).sum() <= 1


@pytest.mark.parametrize(("gap", "rows"), [(0.2, 3000), (0.03, 6000), (1e-3, ROWS)])
def test_collinear_features_get_their_slopes(gap, rows):
    """All of the signal is in the small difference between two features."""
    X = np.c_[Z[:, 0], Z[:, 0] + gap * Z[:, 1], Z[:, 2]][:rows]
    models = list(silent_fits(PrivateLinearRegression, X, (0.3 * NOISE - Z[:, 1])[:rows], 10))
    assert len(models) >= 8
    assert [model.coef_[0] * gap for model in models] == pytest.approx([1] * len(models), abs=0.15)


@QUIET
def test_collinear_features_that_cannot_be_whitened_are_a_refusal():
    X = np.c_[Z[:4000, 0], Z[:4000, 0] + 0.05 * Z[:4000, 1], Z[4000:18000, :2].reshape(4000, 7)]
    with pytest.warns(ph.RefusalWarning, match="released no model.*too collinear.*delta"):
        assert not any(model.found_ for model in fits(X, Z[:4000, 1] + NOISE[:4000], 8))


@QUIET
def test_two_full_sets_of_dummies_each_lose_one():
    X = np.c_[np.eye(3)[(3 * COINS).astype(int)], Z[:, 0], Z[:, 1] > 0, Z[:, 1] <= 0]
    for model in fits(X, X @ [1, 2, 3, 1, 4, 0] + NOISE, 3):
        assert model.coef_ == pytest.approx([-2, -1, 0, 1, 4, 0], abs=0.2)
        assert model.left_out_.nonzero()[0].tolist() == [2, 5]


def test_a_rare_flag_that_the_clip_holds_back_is_right_or_refused():
    X = np.c_[Z, COINS < 0.02]
    models = silent_fits(PrivateLinearRegression, X, X @ [1, 2, 3, 20] + NOISE, 12)
    slopes = [model.coef_[3] for model in models]
    assert len(slopes) >= 9 and slopes == pytest.approx([20] * len(slopes), rel=0.15)


def test_mistyped_rows_among_collinear_features_get_no_wild_predictions():
    rng, rows = np.random.default_rng(3), 40_000
    x, z, noise = rng.normal(size=(3, rows))
    X, y = np.c_[x, x + 0.01 * z], x + 0.05 * z + 0.2 * noise
    clean = fits(X, y, 1)[0].coef_
    X[:100, 1] = -5
    assert clean == pytest.approx([-4, 5], abs=0.5)
    with pytest.warns(ph.RefusalWarning, match=r"\['x1'\] were left out.*all but a few rows"):
        models = fits(X, y, 3) + fits(X, y, 1, confidence=0.95)
    exact = least_squares(X[:, :1], y)[0]
    for model in models:
        assert model.score(X, y) > 0.9 and model.coef_ == pytest.approx([exact, 0], abs=0.01)
    assert exact - 0.05 < models[-1].interval_[0, 0] < exact < models[-1].interval_[0, 1]


@QUIET
def test_mistyped_rows_leave_no_finite_interval_on_features_that_are_still_collinear():
    x, z = Z[:, 0], Z[:, 1]
    X = np.c_[x + z / 5, x, x + NOISE / 100, Z[:, 2]]
    X[:100, 2] = -5
    [model] = fits(X, X[:, 0] + Z[:, 2] + NOISE[::-1], 1, epsilon=3, confidence=0.95)
    assert np.isinf(model.interval_[:4, 1]).tolist() == [True, True, True, False]


@QUIET
def test_a_relation_that_far_rows_reverse_is_not_fitted_to_the_others():
    """Like delays that wrap round midnight: least squares gives the difference no slope."""
    gap = np.where(COINS < 0.01, -40, Z[:, 1])
    X = np.c_[Z[:, 0], Z[:, 0] + gap / 10, np.random.default_rng(4).normal(size=(ROWS, 6))]
    y = Z[:, 0] + Z[:, 1] + NOISE
    best = 1 - np.var(y - X @ least_squares(X, y)[:-1]) / y.var()
    assert all(model.score(X, y) > best - 0.1 for model in fits(X, y, 15) if model.found_)


def test_steps_that_stop_short_along_a_thin_direction_seldom_give_a_model():
    X, y = np.c_[Z[:, 0], Z[:, 0] + 0.03 * Z[:, 1], Z[:, 2]][:2000], (0.3 * NOISE - Z[:, 1])[:2000]
    assert sum(m.score(X, y) < 0.8 for m in silent_fits(PrivateLinearRegression, X, y, 20)) <= 1


def test_a_zero_inflated_long_tail_tends_to_least_squares():
    y = (COINS < 0.2) * np.exp(Z[:, 0] / 2 + NOISE)
    for epsilon, error in (4, 0.15), (400, 0.01):
        slopes = [model.coef_[0] for model in fits(Z, y, 3, epsilon=epsilon)]
        assert np.median(slopes) == pytest.approx(least_squares(Z, y)[0], rel=error)


@pytest.mark.parametrize(
    ("odds", "is_left_out"), [((9.9, 1e9), False), ((1e9, 49), False), ((15, 75), True)]
)
def test_noise_alone_leaves_out_a_feature_once_in_500_fits_at_most(monkeypatch, odds, is_left_out):
    """Each count of mistyped rows gets a noise that is reached once in so many draws."""
    real, odds = PrivacyFilter.noisy_count, iter(odds)

    def count(privacy, name, share, *given):
        answer = real(privacy, name, share, *given)
        noise = dlaplace(float(share * privacy.cost.amount))
        return int(noise.isf(1 / next(odds))) if name == "mistyped rows" else answer

    monkeypatch.setattr(PrivacyFilter, "noisy_count", count)
    X, y = np.c_[Z[:, 0], Z[:, 0] + Z[:, 1] / 100], Z[:, 0] + Z[:, 1] / 20 + NOISE / 5
    with pytest.warns(ph.RefusalWarning, match="left out") if is_left_out else nullcontext():
        [model] = fits(X, y, 1, epsilon=3)
    assert model.coef_ == pytest.approx([1, 0] if is_left_out else [-4, 5], abs=0.5)


def test_a_class_needs_enough_rows_for_its_fit_to_be_checked():
    y = expit(Z @ [1, 0.5, 0] - 3.5) > COINS
    with pytest.warns(ph.RefusalWarning, match="One class has too few rows"):
        assert not PrivateLinearClassifier(classes=(0, 1), seed=0).fit(Z[:2000], y[:2000]).found_
    found = shortfalls(Z[:4000], y[:4000], 20)
    assert y[:4000].sum() == 200 and len(found) >= 12 and found.max() < 0.1


@pytest.mark.parametrize("rows", [1500, 3000, 8000])
def test_a_code_in_a_few_cells_seldom_gets_wild_log_odds(rows):
    X, y = Z[:rows].copy(), expit(Z[:rows].sum(axis=1)) > COINS[:rows]
    X[::50, 0] = -999
    assert (shortfalls(X, y, 10) > 0.1).sum() <= 2


@pytest.mark.parametrize(
    "model", [PrivateLinearRegression(), PrivateLinearClassifier(classes=(-1, 1))]
)
def test_rows_too_few_for_any_check_are_refused_at_no_cost(model):
    with pytest.warns(ph.RefusalWarning, match="too few"):
        fitted = model.fit(Z[:500, :1], np.sign(Z[:500, 0] + NOISE[:500]))
    assert not fitted.found_ and not fitted.spending_


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rare_class_keeps_its_log_odds(sign):
    y = expit(sign * (Z @ [1, 0.5, 0] - 4.5)) > COINS
    found = [m.coef_[0] for m in silent_fits(PrivateLinearClassifier, Z, y, 7, classes=(0, 1))]
    exact = LogisticRegression(C=1e9).fit(Z, y).coef_[0]
    assert np.median(found, axis=0) == pytest.approx(exact, abs=0.2)


@pytest.mark.parametrize("unit", [1e-305, 1e-308, 1e-320])
def test_a_tiny_target_is_fitted(unit):
    [model] = fits(Z[:3000, :2], Z[:3000, :2] @ [1, 2] * unit, 1)
    assert model.coef_ / unit == pytest.approx([1, 2], abs=0.1)


def test_a_few_hundred_wide_rows_that_hold_the_targets_variance_are_fitted_or_refused():
    is_wide = COINS[:6000] < 0.08
    X = Z[:6000, :2] * np.where(is_wide, 12, 1)[:, None]
    y = np.maximum(np.where(is_wide, X[:, 0] / 2, X[:, 1]) - 1.2 + NOISE[:6000] / 2, 0)
    best = 1 - np.var(y - X @ least_squares(X, y)[:-1]) / y.var()
    scores = [model.score(X, y) for model in silent_fits(PrivateLinearRegression, X, y, 20)]
    assert sum(score < best - 0.1 for score in scores) <= 2


FAR_KINDS = ["code", "code in both", "wide", "other slope"]


def with_far_rows(kind, rows, few):
    X, far = Z[:rows].copy(), (rows / few) ** 0.5
    y = X @ [1, 0.7, 0] + NOISE[:rows]
    if kind == "code":
        X[:few, 0] = -999
    elif kind == "code in both":
        X[:few, 2], y[:few] = far, -2 * far
    elif kind == "wide":
        X[:few] *= far
        y[:few] = -1.5 * X[:few, 1]
    else:
        X[:few, 2] = far * np.sign(X[:few, 2])
        y[:few] = 2 * X[:few, 2]
    return X, y


@pytest.mark.parametrize(("rows", "few"), [(2500, 100), (5000, 30), (ROWS, 25)])
@pytest.mark.parametrize("kind", FAR_KINDS)
def test_a_few_rows_that_decide_least_squares_are_fitted_or_refused(kind, rows, few):
    X, y = with_far_rows(kind, rows, few)
    best = 1 - np.var(y - X @ least_squares(X, y)[:-1]) / y.var()
    scores = [model.score(X, y) for model in silent_fits(PrivateLinearRegression, X, y, 6)]
    assert min(scores, default=1) > best - 0.1


@pytest.mark.filterwarnings("error::privhull_rs.AccuracyWarning")
@pytest.mark.parametrize("few", [1, 6])
@pytest.mark.parametrize("kind", FAR_KINDS)
def test_rows_too_few_to_be_seen_are_outside_the_limits_and_predict_says_so(kind, few):
    X, y = with_far_rows(kind, 8000, few)
    models = silent_fits(PrivateLinearRegression, X, y, 4)
    assert models
    for model in models:
        cells, (low, high) = np.c_[X, y], model.limits_.T
        within = ((low <= cells) & (cells <= high)).all(axis=1)
        assert within[few:].all() and not within[:few].all()
        assert model.coef_ == pytest.approx(least_squares(X[within], y[within])[:-1], abs=0.15)
        assert model.score(X[few:], y[few:]) > 0.55
        with pytest.warns(ph.AccuracyWarning, match=r"for \d of these rows.* x\d from -\d"):
            model.score(X, y)


@pytest.mark.filterwarnings("error::privhull_rs.AccuracyWarning")
def test_a_wild_prediction_from_usual_cells_is_told_of():
    X = np.c_[Z[:, 0], Z[:, 0] + Z[:, 1] / 20]
    model = PrivateLinearRegression(8, seed=0).fit(X, Z[:, 1] + NOISE / 2)
    assert np.isnan(model.predict([[1, 1], [np.inf, 0], [np.nan, 1e9]])).tolist() == [0, 1, 1]
    with pytest.warns(ph.AccuracyWarning, match="for 1 of these rows.* with the target from"):
        model.predict([[1, 1], [2, -2]])


@pytest.mark.filterwarnings("error::privhull_rs.AccuracyWarning")
def test_a_classifier_tells_of_a_code_but_not_of_steep_log_odds():
    labels = expit(2 * Z[:, 0]) > COINS
    model = PrivateLinearClassifier(classes=(False, True), seed=0).fit(Z, labels)
    assert model.decision_function([[5, 0, 0]]) > 8
    with pytest.warns(ph.AccuracyWarning, match="with x1 from"):
        model.predict([[0, -999, 0]])
    with pytest.warns(ph.AccuracyWarning, match="for 2 of these rows"):
        model.predict([[0, 1.7e308, 0], [0, -1.7e308, 0], [0, 0, 0]])


def test_a_rare_target_is_not_fitted_at_a_scale_that_noise_has_made_up():
    X, y = Z[:4000], COINS[:4000] < 0.023
    scores = [model.score(X, y) for model in silent_fits(PrivateLinearRegression, X, y, 40)]
    assert min(scores, default=0) > -0.1


def test_a_rare_reference_level_is_fitted_or_refused():
    level = np.random.default_rng(0).choice(5, 10_000, p=[0.4, 0.3, 0.15, 0.12, 0.03])
    X = np.c_[np.eye(5)[level, :4], Z[:10_000, 0]]
    y = 6 * (level < 4) + X[:, 4] / 2 + NOISE[:10_000] / 2
    scores = [model.score(X, y) for model in silent_fits(PrivateLinearRegression, X, y, 20)]
    assert min(scores, default=1) > 0.7


def test_a_rare_class_that_a_thin_direction_separates_gets_more_than_one_step():
    rng = np.random.default_rng(0)
    built, wait = rng.integers(1900, 2010, 10_000), rng.integers(1, 40, 10_000)
    X = np.c_[built, built + wait * (COINS[:10_000] < 0.1), Z[:10_000]]
    y = (X[:, 1] - X[:, 0]) / 5 + (X[:, 2] + NOISE[:10_000]) / 2 > 4
    models = list(silent_fits(PrivateLinearClassifier, X, y, 10, classes=(0, 1)))
    constant = log_loss(y, np.full(len(y), y.mean()))
    assert models and max(log_loss(y, m.predict_proba(X)) for m in models) < 0.3 * constant


def shortfalls(X, y, runs, **options):
    """Each silent fit's log loss above the likeliest model's, over that of constant odds."""
    least = log_loss(y, likeliest(X, y).predict_proba(X))
    models = silent_fits(PrivateLinearClassifier, X, y, runs, classes=(0, 1), **options)
    losses = np.array([log_loss(y, model.predict_proba(X)) for model in models])
    return (losses - least) / log_loss(y, np.full(len(y), y.mean()))


def likeliest(X, y):
    return LogisticRegression(C=1e6, solver="newton-cholesky", tol=1e-8).fit(X, y)


@pytest.mark.parametrize(("rows", "least_fits"), [(3000, 0), (ROWS, 6)])
def test_almost_separable_classes_are_reached_or_refused(rows, least_fits):
    X = np.c_[Z, np.random.default_rng(5).normal(size=(ROWS, 2))][:rows]
    found = shortfalls(X, X @ [1, 0.5, -0.5, 0, 0.3] + NOISE[:rows] / 100 > 0, 10)
    assert len(found) >= least_fits and found.max(initial=0) < 0.15


@pytest.mark.parametrize(("rows", "least_fits"), [(3000, 0), (10_000, 4)])
def test_long_tailed_features_get_their_log_odds_or_a_refusal(rows, least_fits):
    X = np.exp(np.c_[Z, np.random.default_rng(5).normal(size=(ROWS, 2))])[:rows]
    hidden = X @ [1, 0.5, -0.5, 0, 0.3] + NOISE[:rows]
    found = shortfalls(X, hidden > np.quantile(hidden, 0.9), 10)
    assert len(found) >= least_fits and found.max(initial=0) < 0.1


def test_mislabelled_rows_are_not_taken_for_separable_classes():
    found = shortfalls(Z, (Z[:, 0] > Z[:, 1]) ^ (COINS < 0.02), 8)
    assert len(found) >= 6 and found.max() < 0.1


def test_mislabelled_rows_count_against_a_steeper_rival():
    X = np.c_[Z, NOISE][:8000]
    y = (expit(10 * X.sum(axis=1)) > COINS[:8000]) ^ (COINS[-8000:] < 0.03)
    found = shortfalls(X, y, 20)
    assert len(found) >= 17 and found.max() < 0.08


@pytest.mark.parametrize(("rows", "least_fits"), [(8000, 0), (15_000, 0), (60_000, 8)])
def test_a_rare_class_that_is_well_predicted_is_right_or_refused(rows, least_fits):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, 4))
    found = shortfalls(X, expit(2 * X.sum(axis=1) - 9) > rng.random(rows), 12)
    assert len(found) >= least_fits and (found > 0.08).sum() <= 1


def test_a_rare_flag_that_predicts_a_rare_class_does_not_overshoot():
    X = np.c_[COINS[-8000:] < 0.03, Z[:8000]]
    y = expit(X @ [6, 0.15, 0.15, 0.15] - 4) > COINS[:8000]
    slopes = [m.coef_[0, 0] for m in silent_fits(PrivateLinearClassifier, X, y, 12, classes=(0, 1))]
    assert len(slopes) >= 6 and slopes == pytest.approx([6] * len(slopes), rel=0.5)


@QUIET
def test_mistyped_rows_among_collinear_features_get_no_wild_log_odds():
    X = np.c_[Z[:, 0], np.where(COINS < 0.01, -5, Z[:, 0] + Z[:, 1] / 100)]
    y = Z[:, 0] + Z[:, 1] / 2 + NOISE / 2 > 0
    least = log_loss(y, likeliest(X, y).predict_proba(X))
    models = [PrivateLinearClassifier(classes=(0, 1), seed=seed).fit(X, y) for seed in range(6)]
    found = [model for model in models if model.found_]
    assert len(found) >= 5
    for model in found:
        assert model.left_out_[1] and log_loss(y, model.predict_proba(X)) < least + 0.01


def test_log_odds_that_far_rows_reverse_are_a_refusal():
    gap = np.where(COINS < 0.02, -40, Z[:, 1])
    X, y = np.c_[Z[:, 0], Z[:, 0] + gap / 5], Z[:, 0] + Z[:, 1] + NOISE > 0
    assert shortfalls(X, y, 8).max(initial=0) < 0.1


@pytest.mark.parametrize(
    ("X", "scores"),
    [
        (Z, Z @ [20, -10, 0] - 15),
        (np.exp(1.5 * Z), np.exp(1.5 * Z) @ [2, -1, 0.5] - 2),
        (np.exp(Z), Z @ [3, -2, 1]),
        (Z, np.where(Z[:, 0] > Z[:, 1], 4, -4)),
    ],
    ids=["steep", "long tails", "curved", "mislabelled"],
)
def test_the_classifier_tends_to_the_likeliest_model(X, scores):
    y = expit(scores) > COINS
    exact = likeliest(X, y).coef_
    model = PrivateLinearClassifier(10_000, classes=(0, 1), seed=0).fit(X, y)
    assert model.coef_ == pytest.approx(exact, abs=0.005 * np.abs(exact).max())
