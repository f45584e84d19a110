"""The paper's methods, on a tiny grid and at a large risk, so that rare outcomes show."""

from fractions import Fraction
from typing import Any
from unittest.mock import patch

import numpy as np

import privhull_rs as ph
from privhull_rs._methods.paper import exact, recursion
from privhull_rs._privacy import PrivacyFilter

from .case import Case, Sampler, allowance, neighbours, observe, repeated, step
from .faults import DOUBLED_WEIGHTS, HALVED_NOISE, Fault, overspending, together, wrap


def _call(function: Any, method: str, epsilon: int, top: int, **more: Any) -> Sampler:
    options = {"step": 1, "risk": 0.9, "method": method, **more}
    return repeated(lambda table: observe(function(table, epsilon, (0, top), **options)))


def _test_for_flat(rows: Any, privacy: PrivacyFilter) -> int | None:
    return recursion.Recursion(8, 1, Fraction(1), lambda *_: None, privacy)._heavy_dimension(rows)


def _lattice_from_rows(real: Any, rows: Any, *rest: Any) -> Any:
    """It moves the point by less than 2**-64, which `Release.point` does not even show."""
    public = exact.refinement
    with patch.object(exact, "refinement", lambda weight: public(weight) + len(np.unique(rows))):
        return real(rows, *rest)


def _stop_on_score_zero(real: Any, rows: Any, sides: Any, j: int, *rest: Any) -> Any:
    flat = real(rows, sides, j, *rest)
    lower = recursion.largest_count(rows, j - 1) if j else 0
    return flat if flat and recursion.on_flat(rows, flat.equations()).sum() > lower else None


_LATTICE = Fault(
    "The lattice's fineness comes from the rows",
    wrap("_methods.paper.mechanism.sample_exact", _lattice_from_rows),
)
_STOP = Fault(
    "It stops on a flat of score 0",
    wrap("_methods.paper.recursion.choose_flat", _stop_on_score_zero),
)
# The cooled draw lowers the base that the filter gives it, so both must be raised.
_COOLED = Fault(
    "The weights' exponent times 4",
    together(
        overspending(4).plant,
        wrap("_methods.paper.cooling.exp_below", lambda real, rate: real(4 * rate)),
    ),
)
_CHOSEN = Fault(
    "The weights' exponent times 3",
    together(
        overspending(3).plant,
        wrap("_methods.paper.recursion.choice_exponent", lambda real, *given: 3 * real(*given)),
    ),
)

CASES = [
    Case("paper/median", "`median`, exact", "changes the deepest level",
         neighbours([0, 1, 1], 0, 2), _call(ph.median, "exact", 2, 2),
         [DOUBLED_WEIGHTS], epsilon=2, quick=1_500),
    Case("paper/cooling", "`median`, cooling", "changes the deepest level",
         neighbours([0, 1, 1], 0, 2), _call(ph.median, "cooling", 2, 2, delta=1e-4), [_COOLED],
         epsilon=2, delta=1e-4, runs=5_000, quick=400),
    Case("paper/interior_point", "`interior_point`, exact", "gives a point its first vote",
         neighbours([0] * 3, 0, 1), _call(ph.interior_point, "exact", 1, 1), [_STOP, _LATTICE],
         quick=800),
    Case("paper/test", "The test for a flat", "takes a count over the threshold",
         neighbours([0, 0, 0, 1, 1, 2, 2], 0, 3), step(allowance(epsilon=3), _test_for_flat),
         [HALVED_NOISE]),
    Case("paper/choice", "The choice of a flat", "gives a point its first vote",
         neighbours([0], 0, 1),
         step(allowance(), lambda rows, privacy: recursion.choose_flat(rows, (1,), 0, privacy)),
         [_CHOSEN], quick=1_500),
]  # fmt: skip
