"""The fit of one part. It is a function of that part's rows alone, and it never raises or warns.

Nothing here is private, and no rounding error here can cost privacy: whatever a part returns is
one vote. A model is a vector of the slopes, in column order, and then the intercept.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
# From a standardised design whose last column is ones, and the targets, to the weights and the
# Hessian of the loss at them.
Solver: TypeAlias = Callable[[Floats, Floats], tuple[Floats, Floats]]

# Only enough to pick one solution of a singular design.
_SQUARES_RIDGE = 1e-10
# Keeps the weights of a separable part finite, and is too weak to matter for any other.
_LOGISTIC_RIDGE = 1e-2
_NEWTON_STEPS = 50
_HALVINGS = 30


class Trouble(Enum):
    """Why a fit has no model, or what its reader must know. Only released values decide it."""

    FEW_ROWS = auto()
    COLLINEAR = auto()
    CONSTANT = auto()
    MISSED_ODDS = auto()
    MISSED_ROWS = auto()
    RARE_CLASS = auto()
    RARE_TARGET = auto()


class Estimate(NamedTuple):
    """All that a fit releases."""

    model: Floats | None = None
    trouble: Trouble | None = None
    # The features that are too rare to be fitted, or that the others determine. Their slopes are 0.
    left_out: NDArray[np.bool_] | None = None
    # A (low, high) for each entry of the model.
    intervals: Floats | None = None
    # A (low, high) for each feature and then the target. A row beyond any was not fitted.
    limits: Floats | None = None


class Fit(NamedTuple):
    model: Floats
    # With the entries before j held at c, the part's loss (to second order) is least when entry j
    # is ``model[j] + pull[j, :j] @ (model[:j] - c)``.
    pull: Floats


def least_squares(design: Floats, targets: Floats) -> tuple[Floats, Floats]:
    hessian = design.T @ design + _SQUARES_RIDGE * len(design) * np.eye(design.shape[1])
    # The ridge must not shrink a large intercept.
    mean = targets.mean()
    weights = np.linalg.solve(hessian, design.T @ (targets - mean))
    weights[-1] += mean
    return weights, hessian


def logistic(design: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """Newton's method on the logistic loss. ``signs`` are the classes as -1 and 1."""
    signed = design * signs[:, None]
    ridge = _LOGISTIC_RIDGE * np.eye(design.shape[1])

    def loss(weights: Floats) -> float:
        return float(np.logaddexp(0, -signed @ weights).sum() + weights @ ridge @ weights / 2)

    weights = np.zeros(design.shape[1])
    least = loss(weights)
    for _ in range(_NEWTON_STEPS):
        wrong = (1 - np.tanh(signed @ weights / 2)) / 2
        descent = wrong @ signed - ridge @ weights
        hessian = (signed.T * (wrong * (1 - wrong))) @ signed + ridge
        step = np.linalg.solve(hessian, descent)
        if step @ descent < 1e-6:
            break
        for _ in range(_HALVINGS):
            if (reached := loss(weights + step)) < least:
                weights, least = weights + step, reached
                break
            step /= 2
    return weights, hessian


def fit_part(features: Floats, targets: Floats, solver: Solver) -> Fit | None:
    """The part's model in the data's units, or ``None`` if it abstains. All cells are finite."""
    if len(features) <= features.shape[1]:
        return None
    with np.errstate(all="ignore"):
        # Taking off the first row makes a constant column exactly zero, which its mean may not.
        shifted = features - features[0]
        offset = shifted.mean(axis=0)
        spread = shifted.std(axis=0)
        scale = np.append(np.where(spread > 0, spread, 1), 1)
        design = np.column_stack([shifted - offset, np.ones(len(features))]) / scale
        if not (np.isfinite(design).all() and np.isfinite(scale).all()):
            return None
        try:
            weights, hessian = solver(design, targets)
            # The Hessian is L.T @ L with L lower triangular, so row j of L holds no later entry.
            lower = np.linalg.cholesky(hessian[::-1, ::-1]).T[::-1, ::-1]
        except np.linalg.LinAlgError:
            return None
        centre = features[0] + offset
        model = weights / scale
        model[-1] -= model[:-1] @ centre
        lower = lower * scale
        lower[-1, :-1] += lower[-1, -1] * centre
        pull = lower / np.diag(lower)[:, None]
    return Fit(model, pull) if np.isfinite(model).all() and np.isfinite(pull).all() else None
