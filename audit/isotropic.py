"""Method "isotropic": each kind of step with the whole of a filter.

A whole call takes dozens of steps, and no one row is the worst for them all. So its sensitivities
are checked step by step, in tests/methods/isotropic/test_privacy.py.
"""

import math
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import numpy as np

from privhull_rs._domain.rows import Rows
from privhull_rs._inputs.space import Declared, Space
from privhull_rs._inputs.tables import read_table
from privhull_rs._methods.isotropic import certificate, deepen, measure, pick, ties
from privhull_rs._methods.isotropic.frame import Chart, Frame
from privhull_rs._methods.isotropic.passes import Passes, Sums, Window, sums_of
from privhull_rs._privacy import PrivacyFilter
from privhull_rs._privacy.costs import rho_within

from .case import Case, allowance, neighbours, step
from .faults import DOUBLED_WEIGHTS, HALVED_NOISE, constant, sharper_weights, together, weaker_noise

# A large δ lets the loss of Gaussian noise show in few runs.
_DELTA = 0.05
_GAUSSIAN = allowance("add_remove", rho=rho_within(Fraction(1), Fraction(_DELTA)))
_REPLACE, _ADD = allowance("replace", risk=0.5), allowance("add_remove", risk=0.5)
_SPACE = Space.of((0, 2), 1, [Declared()], None)
_PLANE = Space.of((0, 2), 1, [Declared()] * 2, None)
_FRAME, _POINT = Frame.shaped(Chart.of_columns(1), np.ones(1), np.eye(1)), (Fraction(1),)


def _passes(rows: Any) -> Passes:
    return Passes(Rows(read_table(rows), _SPACE), _SPACE.grid, rows, 4, 4)


def _sums(rows: Any) -> Sums:
    return sums_of(rows, _FRAME, Window(1, 1, 2), True)


def _nearer_to_one_row(x: float, y: float, row: tuple[float, float]) -> int:
    return round(2 * (math.hypot(x, y) - math.hypot(x - row[0], y - row[1])))


def _pull(rows: Any, privacy: PrivacyFilter) -> Hashable:
    return math.floor(measure.direction("", _sums(rows).first, privacy)[0])


def _mean(rows: Any, privacy: PrivacyFilter) -> Hashable:
    total, weight = measure.weighted_sum(_sums(rows), 1, privacy)
    return _nearer_to_one_row(total[0], weight / 2, (1, 0.5))


def _moments(rows: Any, privacy: PrivacyFilter) -> Hashable:
    first, second = measure.moments(_sums(rows), privacy)
    return _nearer_to_one_row(first[0], second[0, 0], (1, 1))


def _ties(rows: Any, privacy: PrivacyFilter) -> Hashable:
    return float(ties.untied_shares(_passes(rows), _FRAME.chart, privacy)[0])


def _median(rows: Any, privacy: PrivacyFilter) -> Hashable:
    scores = measure.median_scores(rows[:, 0], np.arange(1.5, 25))
    return measure.choose("", 1, scores, privacy) == 1


def _candidate(rows: Any, privacy: PrivacyFilter) -> Hashable:
    points, blocks = np.arange(2.0, 26)[:, None], [(np.eye(1), np.sort(rows.T.astype("f4")))]
    return deepen.draw(points, (0, 0), blocks, privacy) == 0


def _pick(rows: Any, privacy: PrivacyFilter) -> Hashable:
    passes = Passes(None, _PLANE.grid, rows, 2, 2)
    options: dict[Any, int] = {((0, 1), (1, -1)): 1}
    return pick.pick(passes, Chart.of_columns(2), _POINT * 2, options, privacy)


def _groups(rows: Any, privacy: PrivacyFilter) -> Hashable:
    return certificate.by_groups(_passes(rows), _POINT, 1, privacy)


def _round(rows: Any, privacy: PrivacyFilter) -> Hashable:
    return certificate.by_moments(_passes(rows), _FRAME, "", privacy, privacy.risk)


def _box(rows: Any, privacy: PrivacyFilter) -> Hashable:
    return certificate.in_box(rows, _POINT, privacy)


_TURNED, _ADDED = neighbours([], 0, 2), neighbours([], None, 2)

CASES = [
    Case("isotropic/pull", "The sum of unit vectors, pure", "turns right round", _TURNED,
         step(_REPLACE, _pull), [HALVED_NOISE], quick=1_000),
    Case("isotropic/mean", "The weighted sum and its weight, pure", "is added", _ADDED,
         step(_ADD, _mean), [HALVED_NOISE], quick=1_000),
    Case("isotropic/moments", "Both sums of a round, pure", "is added", _ADDED,
         step(_ADD, _moments), [weaker_noise(3)], quick=1_000),
    Case("isotropic/gaussian", "Both sums of a round, Gaussian", "is added", _ADDED,
         step(_GAUSSIAN, _moments), [weaker_noise(3)], delta=_DELTA, quick=1_500),
    Case("isotropic/ties", "The counts of cells off a tie", "is added", _ADDED,
         step(_ADD, _ties), [weaker_noise(3)], quick=1_000,
         setting=constant("_domain.policy.MOST_TIES_SHARE", 1)),
    Case("isotropic/choice", "A choice by counts, as of a length", "is added",
         _ADDED, step(allowance("add_remove", 1.5), _median), [DOUBLED_WEIGHTS], epsilon=1.5,
         quick=2_000),
    Case("isotropic/candidate", "The search's draw of a candidate", "is added", _ADDED,
         step(allowance("add_remove", 1.5), _candidate), [DOUBLED_WEIGHTS], epsilon=1.5,
         quick=2_000),
    Case("isotropic/relation", "The pick of a relation, on a secret half of the rows", "is added",
         neighbours([], None, (1, 1)), step(_ADD, _pick), [sharper_weights(3)], quick=2_000,
         setting=together(constant("_domain.policy.PICK_ROWS", 1),
                          constant("_domain.policy.SCORE_FOR_NONE", 1))),
    Case("isotropic/groups", "The certificate by random groups", "is the point",
         neighbours([2], 1, 2), step(_REPLACE, _groups), [HALVED_NOISE], quick=1_500),
    Case("isotropic/certificate", "The certificate by moments", "joins the smaller side",
         neighbours([0] * 3 + [2] * 6, None, 0), step(_ADD, _round), [weaker_noise(3)],
         quick=1_000),
    Case("isotropic/box", "The test of the bounding box", "leaves the point outside",
         neighbours([2], 0, 2), step(_REPLACE, _box), [HALVED_NOISE], quick=1_500),
]  # fmt: skip
