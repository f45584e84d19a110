"""Groups that are sure to refuse are not drawn. With the same bits, no result changes."""

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._calls.route import Route

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")
GROUPS = 150


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        (1, {"epsilon": 1, "bounds": (-9, 9), "step": 0.5}),
        (2, {"epsilon": 1, "bounds": (-9, 9)}),
        (1, {"epsilon": 3, "bounds": (-1e13, 1e13)}),
        (1, {"rho": 0.5, "depth_confidence": 0.9, "confidence": 0.9}),
        (1, {"epsilon": 1, "bounds": (-9, 9), "near_by": {g: (-1, 1) for g in range(0, 99, 2)}}),
        (1, {"epsilon": 1, "bounds": (-9, 9), "method": "adaptive"}),
        # Noisy counts often pass the cap here, and then the base depends on them.
        (6, {"epsilon": 0.05, "bounds": (-9, 9), "step": 1, "risk": 0.1}),
    ],
)
def test_foreseen_refusals_are_those_that_the_draws_give(columns, options, monkeypatch):
    rng = np.random.default_rng(columns)
    keys = np.repeat(np.arange(GROUPS), rng.integers(0, 4, GROUPS))
    # The last group is long, so that there is something to pool.
    keys = np.r_[keys, np.full(2000 * (columns < 6), GROUPS - 1)]
    table = np.column_stack([keys, rng.normal(size=(len(keys), columns))])
    foresee, seen = Route.foresee, []

    def run(stand_in):
        monkeypatch.setattr(Route, "foresee", stand_in)
        return ph.median_by(table, 0, groups=range(GROUPS), seed=0, **{"risk": 0.2} | options)

    quick = run(lambda *given: seen.extend(foresee(*given)) or seen)
    slow = run(lambda route, rows, keys: [None] * len(rows))
    np.testing.assert_equal(quick, slow)
    assert GROUPS / 10 < sum(own is not None for own in seen) < GROUPS
    assert quick["found"][:-1].any()
