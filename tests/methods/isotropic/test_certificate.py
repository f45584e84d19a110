"""The certificate's score, against exact depth and a float eigenvalue."""

import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from privhull_rs import geometry
from privhull_rs._methods.isotropic import certificate
from privhull_rs._methods.isotropic.certificate import score
from privhull_rs._methods.isotropic.eigenvalue import TICKS
from privhull_rs._methods.isotropic.frame import Chart, Frame
from privhull_rs._methods.isotropic.passes import Window, sums_of
from privhull_rs._native.moments import UNIT, nearly_definite
from privhull_rs._privacy import Allowance, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng

WIDE = Window(1, 1e-9, math.inf)


def about(centre, factor=None):
    d = len(centre)
    return Frame.shaped(
        Chart.of_columns(d), np.array(centre, float), np.eye(d) if factor is None else factor
    )


def test_the_score_never_exceeds_exact_depth():
    rng, positive = np.random.default_rng(0), 0
    for _ in range(300):
        d, side = rng.integers(1, 5), rng.choice([2, 5, 1000])
        rows = rng.integers(0, side + 1, (rng.integers(1, 90), d)).astype(float)
        centre = np.round(side * (0.5 + rng.choice([0, 0.1, 0.5]) * rng.normal(size=d)) * 2) / 2
        frame = about(centre, np.eye(d) + 0.2 * rng.normal(size=(d, d)))
        ticks = score(sums_of(rows, frame, WIDE, True))
        assert ticks <= TICKS * geometry.depth(centre, rows)
        positive += ticks > 0
    assert positive > 100


@pytest.mark.parametrize("d", [1, 2, 40])
@pytest.mark.parametrize("hint", [None, 0.0, 1e30])
def test_the_score_is_just_below_its_formula_whatever_the_floats_say(d, hint, monkeypatch):
    rows = np.random.default_rng(d).integers(0, 1000, (3000, d)).astype(float)
    sums = sums_of(rows, about([500.5] * d), WIDE, True)
    least = np.linalg.eigvalsh(sums.moment.astype(float))[0]
    drift = math.isqrt(d) + 65
    real = least - UNIT * math.hypot(*sums.first) - 3000 * drift * (drift + UNIT)
    if hint is not None:
        monkeypatch.setattr(np.linalg, "eigvalsh", lambda _: [hint])
    assert 0 <= TICKS * real / (2 * UNIT**2) - score(sums) < 2


def test_definiteness_is_decided_to_its_stated_error():
    rng = np.random.default_rng(1)
    for d in (2, 5, 30):
        vectors = rng.integers(-(2**58), 2**58, (d - 1, d)).astype(object)
        singular, step = vectors.T @ vectors, np.eye(d, dtype=object) * (d * 2**63 + 1)
        assert nearly_definite((singular + step).ravel().tolist())
        assert not nearly_definite((singular - step).ravel().tolist())
    assert not nearly_definite([1, 2**124, 2**124, 2**124])


@pytest.mark.parametrize(("neighbours", "worst"), [("replace", 1.5), ("add_remove", 1)])
def test_the_worst_row_moves_the_score_by_its_sensitivity(neighbours, worst):
    # One column, with the rows to the left fewer than those to the right.
    rows, frame = [[0]] * 10 + [[2]] * 30, about([1])
    before = score(sums_of(np.array(rows, float), frame, WIDE, True))
    after = score(sums_of(np.array([*rows, [0]], float), frame, WIDE, True))
    if neighbours == "replace":
        # In two columns, the row leaves the widest direction for the thinnest, and s shortens.
        rows, frame = [[0, 1]] * 40 + [[2, 1]] * 40 + [[1, 0]] * 5 + [[1, 2]] * 15, about([1, 1])
        before = score(sums_of(np.array([*rows, [1, 2]], float), frame, WIDE, True))
        after = score(sums_of(np.array([*rows, [1, 0]], float), frame, WIDE, True))
    assert TICKS - 2 <= abs(after - before) <= certificate.sensitivity(Neighbours(neighbours))
    assert certificate.sensitivity(Neighbours(neighbours)) >= worst * TICKS + 3


def test_points_just_outside_pass_no_more_often_than_the_risk():
    rows = np.random.default_rng(2).integers(1, 100, (60, 2)).astype(float)
    risk, outside = Fraction(1, 10), (Fraction(999, 1000), Fraction(50))
    allowance = Allowance(Pure(Fraction(1, 5)), Fraction(0), Neighbours.REPLACE, risk)
    # No row is near enough to count in these sums, so their score is as high as it can be outside.
    sums = sums_of(rows, about([0.999, 50]), Window(1, 1e-9, 1e-9), True)
    passes, rng = SimpleNamespace(sample=rows, sampled=60, sums=lambda *_: sums), make_rng(0)
    for test in (
        lambda privacy: certificate.in_box(rows, outside, privacy),
        lambda privacy: certificate.by_groups(passes, outside, 2, privacy),
        lambda privacy: certificate.by_moments(passes, about([0, 0]), "", privacy, risk) > 0,
    ):
        assert 0.05 < np.mean([test(PrivacyFilter(allowance, rng)) for _ in range(1200)]) < 0.12
