"""The native counts of cells, and the score of spreads that is built on them."""

import sys
from fractions import Fraction

import numpy as np

from privhull_rs._domain import policy
from privhull_rs._domain.prior import ANY_NUMBER
from privhull_rs._domain.sizes import Sizes
from privhull_rs._native.grid import count_beyond

EDGES = [0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324, 2e-308, 2.3e-308, 1.0, 1.7e308]


def test_rows_beyond_the_cube_are_counted_among_the_complete_ones():
    rng = np.random.default_rng(0)
    for columns in [1, 2, 5] * 20:
        rows = rng.choice([np.nan, -1e300, -1, 0, 0, 3, 3, 7, 8], (rng.integers(30), columns))
        sides, complete = rng.choice([3, 7], columns), rows[~np.isnan(rows).any(axis=1)]
        beyond = np.maximum((complete < 0).sum(axis=0), (complete > sides).sum(axis=0))
        assert count_beyond(rows, sides.tolist()) == (len(complete), beyond.tolist())


def test_every_size_has_the_score_of_its_definition():
    rng, every = np.random.default_rng(1), np.arange(-1073, 1025)[:, None]
    for case in range(200):
        centre, spread = case % 2, rng.choice([1, 10, 300])
        cells = 2.0 ** rng.uniform(-spread, spread, rng.integers(8))
        cells = np.concatenate([cells, rng.choice(EDGES, rng.integers(4))])
        distances = np.abs(cells[~np.isnan(cells)] - centre)
        sizes = np.frexp(np.minimum(distances[distances > 0], sys.float_info.max))[1]
        up_to, above = sizes <= every, sizes > every - policy.SPREAD_WINDOW
        scores = 2 * np.minimum(up_to.sum(axis=1), above.sum(axis=1)) + (distances == 0).sum()
        scored = Sizes(cells, Fraction(centre), ANY_NUMBER)
        assert (scored.offset, scored.best) == (len(distances), scores.max())
        for score in range(scores.max() + 3):
            assert list(range(*scored._reaching(score))) == np.flatnonzero(scores >= score).tolist()
