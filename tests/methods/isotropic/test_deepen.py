"""The search's scores, against the depths of normal rows in closed form."""

from fractions import Fraction

import numpy as np
from scipy.stats import norm

from privhull_rs._methods.isotropic import deepen, measure
from privhull_rs._methods.isotropic.frame import Chart, Frame
from privhull_rs._methods.isotropic.passes import Passes
from privhull_rs._privacy import Allowance, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng


def test_no_candidate_scores_far_above_its_depth_in_many_columns(monkeypatch):
    n, d, rng, seen = 6000, 25, np.random.default_rng(0), []
    factor = 1000 * (np.eye(d) + rng.normal(size=(d, d)) / d**0.5)
    rows = np.rint(rng.normal(size=(n, d)) @ factor.T)
    frame = Frame.shaped(Chart.of_columns(d), np.zeros(d), factor)
    allowance = Allowance(Pure(Fraction(1)), Fraction(0), Neighbours.REPLACE, Fraction(1))
    privacy = PrivacyFilter(allowance, make_rng(0))
    passes, tied = Passes(None, None, rows, n, n), np.zeros(d, bool)
    search = deepen.Search(passes, frame, tied, np.empty((0, d)), privacy)

    candidates = search._candidates(0.7)
    monkeypatch.setattr(search, "_candidates", lambda _: candidates)
    monkeypatch.setattr(measure, "choose", lambda name, share, scores, *_: seen.extend(scores) or 0)
    search.step(0.7, privacy)
    depths = norm.sf(
        np.linalg.norm(np.linalg.solve(factor, (candidates * frame.spreads).T), axis=0)
    )
    assert np.abs(np.array(seen) / n - depths)[1:].max() < 0.04 and (depths < 0.3).any()
