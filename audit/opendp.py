"""The OpenDP measurement. OpenDP is imported only when the row runs."""

from collections.abc import Iterator
from typing import Any

from .bound import Outcome
from .case import SHORT_RUNS, Case, observe


def _opendp(table: Any, runs: int) -> Iterator[Outcome]:
    import opendp.prelude as dp

    from privhull_rs.opendp import make_tukey_median

    dp.enable_features("contrib", "honest-but-curious")
    space = dp.vector_domain(dp.atom_domain(T=float)), dp.symmetric_distance()
    measurement = make_tukey_median(*space, 1.0, (0, 7), step=1, risk=0.9)
    assert measurement.map(1) == 1
    return (observe(measurement(table)) for _ in range(runs))


CASES = [
    Case("opendp", "The OpenDP measurement, symmetric distance", "is the only row",
         ([], [7.0]), _opendp, runs=SHORT_RUNS, needs="opendp"),
]  # fmt: skip
