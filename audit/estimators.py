"""The estimators: whole fits, and each measurement of "newton" with the whole of a filter."""

import math
from collections.abc import Callable, Hashable, Iterator
from typing import Any

import numpy as np

from privhull_rs._methods.learning import aggregate
from privhull_rs._methods.learning.fits import Fit
from privhull_rs._methods.learning.newton import measure
from privhull_rs._methods.learning.newton.design import Design, frame_of
from privhull_rs._methods.learning.newton.forecast import Forecast
from privhull_rs._methods.learning.newton.rounds import Rounds
from privhull_rs._privacy import PrivacyFilter, Savings

from .bound import Outcome
from .case import NO_CAP, Case, Sampler, allowance, neighbours, step
from .faults import (
    HALVED_NOISE,
    constant,
    overspending,
    sharper_weights,
    together,
    weaker_noise,
)

_FAR = 1e22
_FRAME = frame_of(np.eye(1))
_LEVEL = [(x, y) for x in (-1, 1) for y in (-1, 1)] * 250


def _fitted(name: str, seen: Callable[[Any], Any], **options: Any) -> Sampler:
    def sample(table: Any, runs: int) -> Iterator[Outcome]:
        from privhull_rs import estimators

        model = getattr(estimators, name)(epsilon=2, risk=0.9, **options)
        for _ in range(runs):
            model.fit(table[:, :1], table[:, 1])
            drawn = np.append(model.coef_, model.intercept_)
            yield tuple(seen(drawn).tolist()) if model.found_ else (None, None)

    return sample


def _first_coefficient(slopes: Any, privacy: PrivacyFilter) -> Hashable:
    # The intercepts are far apart, so that the second draw hardly ever refuses.
    models = np.column_stack([slopes, np.resize([-1e20, 1e20], len(slopes))])
    fits = {part: Fit(model, np.eye(2)) for part, model in enumerate(models)}
    drawn = aggregate.draw_sequentially(fits, len(fits), 2, privacy)
    return None if drawn is None else int(np.sign(drawn[0]))


def _of_sums(relation: str, measured: Callable[..., Any]) -> Sampler:
    """Each row is a factor of the constant feature, and is cut to a length of 1."""

    def draw(rows: Any, privacy: PrivacyFilter) -> int:
        sums = Design.of(rows.T).sums(rows[:, 0], _FRAME, 1, True)
        return math.floor(np.sum(measured(sums, 1, privacy)))

    return step(allowance(relation), draw)


def _seems_round(rows: Any, privacy: PrivacyFilter) -> bool:
    """The test alone, of a frame that no moment has shown to be round."""
    rounds = Rounds(Design.of(rows.T), Forecast(privacy.allowance, 1, 1), privacy)
    rounds.curvature = rounds.curvature._replace(sizes=np.zeros(1))
    rounds.test(1)
    return rounds.seems_round


def _sitting_out(rows: Any, privacy: PrivacyFilter) -> tuple[bool, bool]:
    """A negative row sits out of a gradient, and adds all that it then may to a count."""
    savings, marks = Savings(privacy.allowance, len(rows)), rows[:, 0] < 0
    sums = Design.of(rows.T).sums(savings.sit_out(marks, rows[:, 0], 7 / 8), _FRAME, 1, False)
    [pull] = measure.gradient(sums, 7 / 8, privacy)
    count = int(savings.spend(1 / 8, measure.PARTS)[marks].sum())
    return bool(pull > 1), privacy.noisy_count("count", 1 / 8, count, measure.PARTS) < 0


def _limit(lengths: Any, privacy: PrivacyFilter) -> bool:
    return measure.draw_clip(lengths[:, 0], 1, 0, 1, privacy) > 1


_ADDED = neighbours([], None, 1e6)
# On so coarse a grid, parts that agree give the same ray.
_COARSE = together(constant("_methods.learning.aggregate._RAY_STEPS", 1), NO_CAP)

CASES = [
    Case("regression/newton", "`PrivateLinearRegression`, replace",
         "pulls a level line up or down", neighbours(_LEVEL, (1, -5), (1, 5)),
         _fitted("PrivateLinearRegression", np.sign), [overspending(50)],
         epsilon=2, runs=5_000, quick=220, needs="sklearn"),
    Case("regression/sequential", "The same, on two parts", "throws a fit to the other side",
         neighbours([(0, 0)] * 3, (1, -_FAR), (1, _FAR)),
         _fitted("PrivateLinearRegression", np.sign, parts=2), [sharper_weights(6)],
         epsilon=2, quick=500, needs="sklearn"),
    Case("classifier/hull", "`PrivateLinearClassifier`, hull", "turns one of two parts round",
         neighbours([(0, 1)] * 3, (0, 1), (1, 0)),
         _fitted("PrivateLinearClassifier", np.rint, method="hull", parts=2, classes=(0, 1)),
         [sharper_weights(6)], epsilon=2, runs=5_000, quick=400, setting=_COARSE, needs="sklearn"),
    Case("regression/coefficient", "One of two coefficients on parts, ε/3", "moves one part's fit",
         neighbours([-_FAR, 0, 0], -_FAR, _FAR), step(allowance(epsilon=6), _first_coefficient),
         [sharper_weights(3)], epsilon=2, quick=1_000),
    Case("regression/gradient", "A gradient, replace", "turns right round",
         neighbours([], -1e6, 1e6), _of_sums("replace", measure.gradient), [HALVED_NOISE],
         quick=1_000),
    Case("regression/moment", "A second moment", "is added", _ADDED,
         _of_sums("add_remove", lambda *given: measure.second_moment("moment", *given)),
         [HALVED_NOISE], quick=1_000),
    Case("regression/eigenvalue", "The test of its least eigenvalue", "is added",
         neighbours([0] * 3, None, 0), step(allowance("add_remove"), _seems_round),
         [weaker_noise(3)], quick=1_000),
    Case("regression/savings", "A gradient and a count, replace", "sits out of the gradient",
         neighbours([], 1e6, -1), step(allowance(), _sitting_out), [HALVED_NOISE], quick=1_500),
    Case("regression/limit", "A clip, replace", "grows past the low limits",
         neighbours([], 0, 1.01), step(allowance(), _limit), [sharper_weights(3)], quick=1_000),
]  # fmt: skip
