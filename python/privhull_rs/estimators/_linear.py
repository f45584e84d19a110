"""The estimators: scikit-learn's conventions around the private step."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._accounting.budget import Budget
from .._calls.options import Options
from .._calls.pipeline import Call, check, warn
from .._calls.release import AccuracyWarning, RefusalWarning
from .._domain.policy import EXACT_COLUMNS
from .._inputs.arguments import NeighboursName, Seed, check_count
from .._inputs.quantities import Number
from .._methods.learning.aggregate import MAX_PARTS, train
from .._methods.learning.fits import Estimate, Floats, Trouble
from .._methods.learning.newton import mechanism as newton
from .._methods.learning.newton.forecast import Forecast
from .._privacy.people import limit_people
from . import _report
from ._budgets import AbsentBudget, restored, saved, told_in_searches
from ._inputs import Features, check_classes, check_levels, read_features, read_signs, read_targets

# Told from a 1.0 that the user passed by its identity, since `rho` takes the place of this alone.
_DEFAULT_EPSILON = float("1")
# No table has more rows.
_MOST_ROWS = 10**12


class _Fitted(BaseEstimator):  # type: ignore[misc]
    coef_: Floats
    intercept_: Any


@dataclass(eq=False, repr=False)
class _PrivateLinearModel(_Fitted):
    """A pickle that lacks a parameter finds its default in the class."""

    epsilon: Number | None = _DEFAULT_EPSILON
    _: KW_ONLY
    levels: Mapping[Any, Sequence[Any]] | None = None
    method: str = "auto"
    parts: int | None = None
    neighbours: NeighboursName = "replace"
    risk: Number = 0.001
    seed: Seed = None
    budget: Budget | None = None
    rho: Number | None = None
    label: str | None = None
    delta: Number = 0.0
    confidence: Number | None = None
    population: bool = False
    privacy_unit: Hashable | None = None
    rows_per_unit: int = 1

    def __getstate__(self) -> dict[str, Any]:
        return dict(super().__getstate__(), budget=saved(self.budget))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if width := state.get("n_features_in_"):
            # The fitted attributes that earlier releases did not store.
            names = state.get("feature_names_in_", [f"x{j}" for j in range(width)])
            later = {
                "left_out_": np.zeros(width, bool),
                "limits_": _unbounded(np.size(state["coef_"]) + 1),
                "coef_names_": list(names),
                "spending_": (),
            }
            state = later | {"_levels": {}, "_unit": None, "_terms": "", "_note": ""} | state
        super().__setstate__(state)
        self.budget = restored(state.get("budget"))
        if state.get("epsilon") == _DEFAULT_EPSILON:
            self.epsilon = _DEFAULT_EPSILON

    def summary(self) -> str:
        """A table of the names, coefficients and intervals. ``print(model)`` shows it too."""
        check_is_fitted(self)
        title = f"{type(self).__name__}, method={self.method_!r}{self._terms}"
        model, ends = np.append(self.coef_, self.intercept_), getattr(self, "interval_", None)
        notes = [_report.scope(self.coef_names_, self.limits_), self._note]
        return _report.table(title, [*self.coef_names_, "intercept"], model, ends, notes)

    def __str__(self) -> str:
        return self.summary() if hasattr(self, "found_") else repr(self)

    def _fit(self, data: object, targets: Floats, classes: NDArray[Any] | None = None) -> None:
        """Checks, pays and draws. A classifier passes its ``classes``."""
        logistic = classes is not None
        with told_in_searches():
            call = self._check()
        levels, unit = check_levels(self.levels), self.privacy_unit
        if not isinstance(unit, Hashable):
            raise TypeError("privacy_unit must name a column of X; put the people in one")
        features = read_features(data, levels, unit)
        if unit is not None and features.people is None:
            raise ValueError(f"privacy_unit is {unit!r}, but X has the columns {features.columns}")
        if len(features.cells) != len(targets):
            raise ValueError("X and y must have the same number of rows")
        width, names = len(features.terms), features.columns
        method = self._method(width + 1 + (not logistic), call)
        charge = replace(call.charge, method=method, columns=tuple(map(str, names)))
        call = replace(call, charge=charge)
        estimate, self.parts_, self.spending_ = _draw(call, self.parts, features, targets, logistic)

        model = np.full(width + 1, np.nan) if estimate.model is None else estimate.model
        self.coef_ = model[None, :-1] if logistic else model[:-1]
        self.intercept_ = model[-1:] if logistic else float(model[-1])
        self.found_, self.method_ = estimate.model is not None, method
        self.left_out_ = np.zeros(width, bool) if estimate.left_out is None else estimate.left_out
        self.limits_ = _unbounded(width + 1) if estimate.limits is None else estimate.limits
        self.coef_names_, self.n_features_in_ = features.terms, len(names)
        for stale in ("feature_names_in_", "interval_"):
            self.__dict__.pop(stale, None)
        if call.goal.confidence:
            unknown = _unbounded(width + 1)
            self.interval_ = unknown if estimate.intervals is None else estimate.intervals
        if classes is not None:
            self.classes_ = classes
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
        self._levels, self._unit, self._terms = levels, unit, _report.terms(call)
        self._note = _report.note(call, estimate, features.terms, paid=bool(self.spending_))
        # Last, so that a warning that is turned into an error leaves no stale attribute.
        if self._note:
            warn(self._note, RefusalWarning)

    def _check(self) -> Call:
        if isinstance(self.budget, AbsentBudget):
            raise self.budget.error()
        if not isinstance(self.budget, Budget | None):
            raise TypeError(
                f"budget must be a Budget, not {type(self.budget).__name__}: scikit-learn would "
                "copy any other accountant, and the copy would be charged"
            )
        epsilon = self.epsilon
        if epsilon is None or epsilon is _DEFAULT_EPSILON:
            epsilon = _DEFAULT_EPSILON if self.rho is None else None
        return check(
            Options(
                call=type(self).__name__,
                epsilon=epsilon,
                rho=self.rho,
                delta=self.delta,
                neighbours=self.neighbours,
                risk=self.risk,
                privacy_unit=self.privacy_unit,
                rows_per_unit=self.rows_per_unit,
                confidence=self.confidence,
                population=self.population,
                seed=self.seed,
                budget=self.budget,
                label=self.label,
            )
        )

    def _method(self, ray: int, call: Call) -> str:
        """``ray`` is the length of the vectors among which "hull" would draw."""
        method, parts = self.method, self.parts
        if not isinstance(method, str) or method not in ("auto", "newton", "hull", "sequential"):
            raise ValueError(
                f'method must be "auto", "newton", "hull" or "sequential", not {method!r}'
            )
        if parts is not None and check_count(parts, "parts") > MAX_PARTS:
            raise ValueError(f"parts must be from 1 to {MAX_PARTS}, not {parts}")
        if method == "newton" and parts is not None:
            raise ValueError('method="newton" fits all rows at once; leave parts out')
        if method in ("auto", "newton") and parts is None:
            return "newton"
        if call.goal.confidence or call.allowance.delta:
            name = "confidence" if call.goal.confidence else "delta"
            raise ValueError(f'{name} needs method="newton"; leave method and parts out')
        if method == "hull" and ray > EXACT_COLUMNS:
            raise ValueError(
                f'method="hull" takes at most {EXACT_COLUMNS - 1} features for a classifier, and '
                'one fewer for a regression; use "newton"'
            )
        return "hull" if method == "hull" else "sequential"

    def _scores(self, data: object) -> Floats:
        """NaN for a row that `fit` would ignore. The privacy unit's column may be absent."""
        check_is_fitted(self)
        if not self.found_:
            raise NotFittedError(self._note or "the fit released no model")
        features = read_features(data, self._levels, self._unit)
        names = [name for name in features.columns if name != self._unit]
        fitted = [name for name in getattr(self, "feature_names_in_", ()) if name != self._unit]
        is_named = all(isinstance(name, str) for name in names)
        if fitted and is_named and names != fitted:
            raise ValueError(
                f"X has the columns {names}, but must have those of fit in the same order: {fitted}"
            )
        if len(features.terms) != len(self.coef_names_):
            raise ValueError(
                f"X has {len(features.columns)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        if fitted and not is_named:
            warn("X does not have valid feature names, but the model has some", UserWarning)
        with np.errstate(all="ignore"):
            scores = features.cells @ self.coef_.ravel() + self.intercept_
        is_complete = np.isfinite(features.cells).all(axis=1)
        # A private fit cannot tell of a few far rows, but these rows are in plain sight.
        columns = (column[is_complete] for column in (*features.cells.T, scores))
        if text := _report.beyond(self.coef_names_, columns, self.limits_):
            warn(text, AccuracyWarning)
        return np.where(is_complete, scores, np.nan)


def _unbounded(count: int) -> Floats:
    return np.full((count, 2), [-np.inf, np.inf])


def _draw(
    call: Call, parts: int | None, features: Features, targets: Floats, logistic: bool
) -> tuple[Estimate, int | None, tuple[tuple[str, float], ...]]:
    """The estimate, the number of parts and the spending, which is empty on a free refusal."""
    cells, method, allowance = features.cells, call.charge.method, call.allowance.as_concentrated()
    allowance = allowance.for_each_row(call.unit.rows) if call.unit else allowance
    rows = len(targets) if allowance.neighbours.count_is_public else _MOST_ROWS
    if method == "newton" and Forecast(allowance, rows, cells.shape[1] + 1).hopeless:
        return Estimate(trouble=Trouble.FEW_ROWS), None, ()
    with told_in_searches():
        privacy = call.pay().as_concentrated()
    if call.unit is not None and (people := features.people) is not None:
        privacy = privacy.for_each_row(call.unit.rows)
        useful = np.isfinite(cells).all(axis=1) & np.isfinite(targets)
        kept, _ = limit_people(people, np.zeros_like(people), useful, call.unit, privacy.coins())
        cells, targets = cells[kept], targets[kept]
    if method == "newton":
        estimate = newton.fit(cells, targets, logistic, call.goal, privacy)
    else:
        model, parts = train(cells, targets, logistic, method == "hull", parts, privacy)
        estimate = Estimate(model, Trouble.FEW_ROWS if model is None else None)
    return estimate, parts, call.spending(privacy)


class PrivateLinearRegression(RegressorMixin, _PrivateLinearModel):  # type: ignore[misc]
    """Linear regression with differential privacy, and no bounds on the data or scaling of it.

    Only `fit` is private. Other steps of a pipeline, `score`, and the scores and choices of a
    cross-validation see the rows as they are.

    Args:
        epsilon: The whole cost of each call to `fit`.
        levels: The public levels of each categorical column of ``X``, by its name or position.
            Each but the first gets a dummy. A row with any other level is ignored.
        method: ``"newton"`` takes noisy steps towards least squares on all rows. The other two fit
            disjoint parts of the rows. ``"sequential"`` draws one coefficient at a time, each a
            median of the parts' best values given the earlier ones. ``"hull"`` draws a point of
            great Tukey depth among the fits, and takes up to 4 features. ``"auto"`` is
            ``"newton"``, or ``"sequential"`` if ``parts`` is given.
        parts: How many parts. It is public. The default comes from the other arguments and the
            shape of ``X``; under ``"add_remove"``, a twentieth of ``epsilon`` buys a noisy count.
        neighbours: ``"replace"`` hides a change to one row, and takes the number of rows as
            public. ``"add_remove"`` hides whether a row is there at all.
        risk: The greatest chance of starting from a centre outside some column's range. Under
            ``"hull"``, of a model outside the hull of the rounded fits; under ``"sequential"``,
            of a coefficient outside the range of its votes.
        seed: An integer or a NumPy generator, for tests only: whoever knows it can undo the
            privacy, and it is saved with the estimator.
        budget: A `Budget`. Every fit is charged to it, those of clones too.
        rho: The cost of each fit in zero-concentrated DP, in place of ``epsilon``.
        label: Text that a ledger keeps with each charge.
        delta: Allows Gaussian noise, which is smaller with more than a few features.
        confidence: Gives ``interval_``, for a small part of the cost.
        population: Adds the sampling error of independent rows to ``interval_``.
        privacy_unit: The column of ``X`` that says whose each row is. It is no feature. The
            guarantee is then for a person, of whose rows at most ``rows_per_unit`` are used.

    Attributes:
        coef_, intercept_: The model, or NaN on a refusal.
        coef_names_: The name of each entry of ``coef_``, such as ``"region[south]"``.
        found_: False on a refusal. Then `fit` issues a `RefusalWarning` that says what would help
            and whether the cost is spent, and `predict` raises ``NotFittedError``.
        interval_: With ``confidence``, a (low, high) for each coefficient, the intercept last.
            With about that probability, all hold the least-squares fit of the rows used, on the
            features that were not left out. They assume that no group too small to be seen decides
            that fit: at ε = 1, about 75 rows with a ``delta``, and 250 without.
        left_out_: True for each feature that varies in too few rows to be fitted, or that the
            others determine in all but a few rows, as the last of a full set of dummies. Its
            coefficient is 0 and its interval infinite, and `fit` issues a `RefusalWarning`.
        limits_: A (low, high) for each feature, and then the target. The model is that of the rows
            within them all. They are private estimates, well beyond the usual values. `predict`
            issues an `AccuracyWarning` if cells or predictions outside them hold 15% of their
            column's variance in that ``X``, as any does among a few rows.
        spending_: Each private step's name and its part of the cost, as in `Release.spending`.
        method_, parts_: The method, and the number of parts or ``None``.
        n_features_in_, feature_names_in_: As elsewhere in scikit-learn.

    Examples:
        >>> X = np.random.default_rng(0).normal(size=(20_000, 2))
        >>> PrivateLinearRegression(epsilon=1).fit(X, X @ [3, -2] + 5).coef_.round(2)
        array([ 3., -2.])
    """

    def fit(self, X: object, y: object) -> "PrivateLinearRegression":
        """Spends ``epsilon``. No value raises: a row is ignored unless all its cells are finite."""
        self._fit(X, read_targets(y))
        return self

    def predict(self, X: object) -> Floats:
        """The model's values, or NaN for an incomplete row. They do not protect this ``X``."""
        return self._scores(X)


@dataclass(eq=False, repr=False, kw_only=True)
class PrivateLinearClassifier(ClassifierMixin, _PrivateLinearModel):  # type: ignore[misc]
    """Logistic regression for two classes with differential privacy, and no bounds on the data.

    The other arguments, the attributes and the limits are those of `PrivateLinearRegression`.

    Args:
        classes: The two labels, which `fit` requires. They are public, so they are never read
            from ``y``. A row with any other label is ignored.
        method: ``"hull"`` and ``"sequential"`` give only a halfspace, whose scale means nothing.
            ``"hull"``, the reduction of Beimel, Moran, Nissim and Stemmer (2019), takes up to 5
            features.

    Attributes:
        classes_: The two labels, sorted. A positive `decision_function` means the second.
        coef_, intercept_: Log odds, of shapes ``(1, features)`` and ``(1,)``. ``interval_`` is
            about the logistic fit with no penalty.

    Examples:
        >>> X = np.random.default_rng(0).normal(size=(50_000, 3))
        >>> model = PrivateLinearClassifier(epsilon=1, classes=(False, True))
        >>> model.fit(X[:, :2], X[:, 0] > X[:, 1] + X[:, 2]).predict([[2, 1], [1, 2]])
        array([ True, False])
    """

    classes: Any = None

    def fit(self, X: object, y: object) -> "PrivateLinearClassifier":
        """Spends ``epsilon``. No value raises: a row with a bad cell or label is ignored."""
        classes = check_classes(self.classes)
        self._fit(X, read_signs(y, classes), classes)
        return self

    def decision_function(self, X: object) -> Floats:
        """Positive for the second class. It does not protect the rows of this ``X``."""
        return self._scores(X)

    def _has_log_odds(self) -> bool:
        return getattr(self, "method_", self.parts or self.method) in ("auto", "newton")

    @available_if(_has_log_odds)  # type: ignore[untyped-decorator]
    def predict_proba(self, X: object) -> Floats:
        """The chance of each of ``classes_``, or NaN for an incomplete row. Only for "newton"."""
        return np.asarray(expit(np.outer(self._scores(X), [-1, 1])))

    def predict(self, X: object) -> NDArray[Any]:
        """The labels; the first class for an incomplete row. They do not protect this ``X``."""
        second = self._scores(X) > 0
        return np.asarray(self.classes_[second.astype(np.intp)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
