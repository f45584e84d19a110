"""The estimators: scikit-learn's conventions around the private step."""

import inspect
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted, validate_data

from .._accounting.budget import Budget
from .._calls.pipeline import check, warn
from .._calls.release import RefusalWarning
from .._inputs.arguments import NeighboursName, Seed, check_count
from .._inputs.quantities import Number
from .._mechanisms.adaptive.plan import MAX_COLUMNS
from .._mechanisms.learning.aggregate import MAX_PARTS, Training, train
from .._mechanisms.learning.fits import Floats, Solver, least_squares, logistic
from ._inputs import check_classes, read_features, read_signs, read_targets

# The parameters that mean what they mean in every private call.
_SHARED = ("epsilon", "neighbours", "risk", "seed", "budget", "rho", "label")

# Told from a 1.0 that the user passed by its identity, since `rho` takes the place of this alone.
_DEFAULT_EPSILON = float("1")

_Model = TypeVar("_Model", bound="_PrivateLinearModel")


class _PrivateLinearModel(BaseEstimator):  # type: ignore[misc]
    _scale_free: ClassVar[bool]
    # The most features for which "auto" means "hull".
    _auto_hull: ClassVar[int]

    coef_: Floats
    intercept_: Any

    def __init__(
        self,
        epsilon: Number | None = _DEFAULT_EPSILON,
        *,
        method: str = "auto",
        parts: int | None = None,
        neighbours: NeighboursName = "replace",
        risk: Number = 0.01,
        seed: Seed = None,
        budget: Budget | None = None,
        rho: Number | None = None,
        label: str | None = None,
    ) -> None:
        self._keep(locals())

    def _keep(self, parameters: dict[str, Any]) -> None:
        """scikit-learn wants each as an attribute of its name, unchecked until `fit`."""
        self.__dict__.update({name: parameters[name] for name in parameters if name != "self"})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle lacks the parameters that were added after it was written."""
        parameters = inspect.signature(type(self)).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        super().__setstate__(defaults | state)
        if state.get("epsilon") == _DEFAULT_EPSILON:
            self.epsilon = _DEFAULT_EPSILON

    def _fit(self, data: object, targets: Floats, solver: Solver) -> Floats:
        """Checks, pays and draws. The model is all NaN on a refusal."""
        if not isinstance(self.budget, Budget | None):
            raise TypeError(
                f"budget must be a Budget, not {type(self.budget).__name__}: scikit-learn would "
                "copy any other accountant, and the copy would be charged"
            )
        given = {name: getattr(self, name) for name in _SHARED}
        if given["epsilon"] is None or given["epsilon"] is _DEFAULT_EPSILON:
            given["epsilon"] = _DEFAULT_EPSILON if given["rho"] is None else None
        call = check(given, membership=True, call=type(self).__name__)
        parts = None if self.parts is None else check_count(self.parts, "parts")
        if parts is not None and parts > MAX_PARTS:
            raise ValueError(f"parts must be from 1 to {MAX_PARTS}, not {parts}")
        features, names = read_features(data)
        if len(features) != len(targets):
            raise ValueError("X and y must have the same number of rows")
        width = features.shape[1]
        training = Training(call.request, self._takes_hull(width), parts, solver, self._scale_free)
        method = "hull" if training.hull else "sequential"
        call = replace(call, charge=replace(call.charge, method=method))
        model, self.parts_ = train(training, features, targets, call.pay())

        self.found_, self.n_features_in_ = model is not None, width
        self.method_ = method
        self.__dict__.pop("feature_names_in_", None)
        if names is not None and all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, dtype=object)
        return np.full(width + 1, np.nan) if model is None else model

    def _takes_hull(self, width: int) -> bool:
        if not isinstance(self.method, str) or self.method not in ("auto", "hull", "sequential"):
            raise ValueError(f'method must be "auto", "hull" or "sequential", not {self.method!r}')
        most = MAX_COLUMNS - (1 if self._scale_free else 2)
        if self.method == "hull" and width > most:
            raise ValueError(
                f'method="hull" takes at most {most} features, not {width}; use "sequential"'
            )
        return self.method == "hull" or (self.method == "auto" and width <= self._auto_hull)

    def _warn_if_refused(self: _Model) -> _Model:
        """Call it last, so that a warning turned into an error leaves no stale attribute."""
        if not self.found_:
            warn(self._refusal(), RefusalWarning)
        return self

    def _refusal(self) -> str:
        return (
            "the fit released no model, and its budget is spent. More complete rows, fewer "
            "features, features centred on public values or a larger epsilon would help. "
            f"It used {self.parts_} parts, and each needs more rows than there are features"
        )

    def _scores(self, data: object) -> Floats:
        check_is_fitted(self)
        if not self.found_:
            raise NotFittedError(self._refusal())
        features = validate_data(self, data, reset=False, dtype=np.float64)
        return np.asarray(features @ self.coef_.ravel() + self.intercept_)


class PrivateLinearRegression(RegressorMixin, _PrivateLinearModel):  # type: ignore[misc]
    """Linear regression with pure ε-differential privacy, and no bounds on the data.

    It fits least squares to disjoint random parts of the rows, and releases a model that is
    central among those fits. Only `fit` is private. Other steps of a pipeline, `score`, and the
    scores and choices of a cross-validation see the rows as they are.

    Args:
        epsilon: The whole cost of each call to `fit`.
        method: ``"sequential"`` draws one coefficient at a time, each a median of the parts' best
            values given the earlier ones. ``"hull"`` draws a point of great Tukey depth among the
            fits, and takes up to 4 features. ``"auto"`` is ``"sequential"``.
        parts: How many parts. It is public. The default comes from the other arguments and the
            shape of ``X``; under ``"add_remove"``, a twentieth of ``epsilon`` buys a noisy count.
        neighbours: ``"replace"`` hides a change to one row, and takes the number of rows as
            public. ``"add_remove"`` hides whether a row is there at all.
        risk: The greatest chance of a model outside the hull of the rounded fits, or under
            ``"sequential"``, of a coefficient outside the range of its votes.
        seed: An integer or a NumPy generator, for tests only: whoever knows it can undo the
            privacy, and it is saved with the estimator.
        budget: A `Budget`. Every fit is charged to it, those of clones too.
        rho: The cost of each fit in zero-concentrated DP, in place of ``epsilon``.
        label: Text that a ledger keeps with each charge.

    Attributes:
        coef_, intercept_: The model, or NaN on a refusal.
        found_: False if the rows were too few. Then `fit` issues a `RefusalWarning`, ``epsilon``
            is spent all the same, and `predict` raises ``NotFittedError``.
        method_, parts_: The method and the number of parts that were used.
        n_features_in_, feature_names_in_: As elsewhere in scikit-learn.

    Examples:
        >>> X = np.random.default_rng(0).normal(size=(20_000, 2))
        >>> PrivateLinearRegression(epsilon=1).fit(X, X @ [3, -2] + 5).coef_.round(2)
        array([ 3., -2.])
    """

    _scale_free = False
    _auto_hull = 0

    def fit(self, X: object, y: object) -> "PrivateLinearRegression":
        """Spends ``epsilon``. No value raises: a row is ignored unless all its cells are finite."""
        model = self._fit(X, read_targets(y), least_squares)
        self.coef_, self.intercept_ = model[:-1], float(model[-1])
        return self._warn_if_refused()

    def predict(self, X: object) -> Floats:
        """The model's values. They cost no budget, and do not protect the rows of this ``X``."""
        return self._scores(X)


class PrivateLinearClassifier(ClassifierMixin, _PrivateLinearModel):  # type: ignore[misc]
    """A halfspace for two classes with pure ε-differential privacy, and no bounds on the data.

    It fits a halfspace to each of many disjoint random parts of the rows, and releases a private
    point in the convex hull of those: the reduction of Beimel, Moran, Nissim and Stemmer (2019).
    The other arguments, the attributes and the limits are those of `PrivateLinearRegression`.

    Args:
        classes: The two labels, which `fit` requires. They are public, so they are never read
            from ``y``. A row with any other label is ignored.
        method: ``"hull"`` takes up to 5 features. ``"auto"`` is ``"hull"`` for up to 3, and
            ``"sequential"`` for more.

    Attributes:
        classes_: The two labels, sorted. A positive `decision_function` means the second.
        coef_, intercept_: Of shapes ``(1, features)`` and ``(1,)``. Their common scale means
            nothing, so there are no probabilities.

    Examples:
        >>> X = np.random.default_rng(0).normal(size=(20_000, 2))
        >>> model = PrivateLinearClassifier(epsilon=1, classes=(False, True))
        >>> model.fit(X, X[:, 0] > X[:, 1]).predict([[2, 1], [1, 2]])
        array([ True, False])
    """

    _scale_free = True
    # With four features and a rare class, exact depth can take very long.
    _auto_hull = 3

    def __init__(
        self,
        epsilon: Number | None = _DEFAULT_EPSILON,
        *,
        classes: Any = None,
        method: str = "auto",
        parts: int | None = None,
        neighbours: NeighboursName = "replace",
        risk: Number = 0.01,
        seed: Seed = None,
        budget: Budget | None = None,
        rho: Number | None = None,
        label: str | None = None,
    ) -> None:
        self._keep(locals())

    def fit(self, X: object, y: object) -> "PrivateLinearClassifier":
        """Spends ``epsilon``. No value raises: a row with a bad cell or label is ignored."""
        classes = check_classes(self.classes)
        model = self._fit(X, read_signs(y, classes), logistic)
        self.classes_, self.coef_, self.intercept_ = classes, model[None, :-1], model[-1:]
        return self._warn_if_refused()

    def decision_function(self, X: object) -> Floats:
        """Positive for the second class. It does not protect the rows of this ``X``."""
        return self._scores(X)

    def predict(self, X: object) -> NDArray[Any]:
        """The labels. They cost no budget, and do not protect the rows of this ``X``."""
        second = self._scores(X) > 0
        return np.asarray(self.classes_[second.astype(np.intp)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
