"""Whole calls, as users make them: with no bounds, and the default method, risk and cap.

A table has two ties, at 3 and at 4, and the changed row narrows the lead of the second. That is
so at any ε, so a fault cannot hide by moving a threshold away from the table.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import privhull_rs as ph

from .bound import Outcome
from .case import Case, Sampler, neighbours, repeated
from .faults import Fault, overspending, wrap

_COPIES_PER_CALL = 2_000


def ties(rows: int, columns: int = 1, added: bool = False) -> tuple[Any, Any]:
    """So many rows in each tie. The other columns hold zeros."""
    low, high = ([x] + [0] * (columns - 1) for x in (3, 4))
    shared = [low, high] * rows + [high]
    first, second = neighbours(shared, None if added else high, low)
    return first.astype(np.int64), second.astype(np.int64)


def side(value: Any) -> Any:
    """The tie that a result's first coordinate is on, if any."""
    return value if value in (3, 4) else value is not None and bool(np.isfinite(value))


def seen(release: ph.Release) -> Outcome:
    """The point, and what else a call releases about the rows."""
    first = side(float(release.exact[0])) if release.found else None
    return first, (release.method, release.step, release.incomplete, release.spending)


def _median(**options: Any) -> Sampler:
    return repeated(lambda table: seen(ph.median(table, **{"epsilon": 1} | options)))


def _two_groups(table: Any) -> Outcome:
    keys = np.repeat([0, 1], [len(table), 2])
    result = ph.median_by({"x": np.r_[table[:, 0], 3, 4], "key": keys}, "key", 1, groups=[0, 1])
    return (side(result["x"][0]),)


def copies(median_by: Callable[..., Any]) -> Sampler:
    """One call holds many copies of the table as groups, and each is a run. Pooling would tie the
    copies together, so it is off."""

    def sample(table: Any, runs: int) -> Iterator[Outcome]:
        for start in range(0, runs, _COPIES_PER_CALL):
            count = min(_COPIES_PER_CALL, runs - start)
            data = {"x": np.tile(table[:, 0], count), "key": np.arange(count).repeat(len(table))}
            result = median_by(data, "key", 1, groups=range(count), pooled=False)
            yield from ((side(x),) for x in result["x"])

    return sample


def _opendp(table: Any, runs: int) -> Iterator[Outcome]:
    import opendp.prelude as dp

    from privhull_rs.opendp import make_tukey_median

    dp.enable_features("contrib", "honest-but-curious")
    space = dp.vector_domain(dp.atom_domain(T=float)), dp.symmetric_distance()
    measurement = make_tukey_median(*space, 1.0)
    assert measurement.map(1) == 1
    return (seen(measurement(table[:, 0].astype(float).tolist())) for _ in range(runs))


def _with_person(rows: int) -> tuple[Any, Any]:
    """The second column numbers the people. One of them brings so many rows to the lower tie."""
    others = np.column_stack([np.resize([4, 3], 201), np.arange(1, 202)])
    return others, np.vstack([others, [[3, 0]] * rows])


_GROSS = overspending(4)
_ALL_ROWS = Fault(
    "A person's rows are not limited",
    wrap("_privacy.people._random_few", lambda real, owners, *_: np.ones(len(owners), bool)),
)
_DECIDES = "joins the smaller tie"

CASES = [
    Case("median/1", "`median(table, 1)`, one column", _DECIDES, ties(60), _median(),
         [overspending(3)], quick=1_000),
    Case("median/2", "The same, two columns", _DECIDES, ties(150, 2), _median(),
         [overspending(6)], runs=5_000, quick=250),
    Case("median/8", "The same, eight columns", _DECIDES, ties(200, 8), _median(), [_GROSS],
         runs=5_000, quick=400),
    Case("median/rho", "`median(table, rho=1/8)`, one column", _DECIDES, ties(60),
         _median(epsilon=None, rho=1 / 8), [overspending(9)], quick=800),
    Case("median/person", "`median`, 2 rows a person, add_remove", "a person brings 9 rows",
         _with_person(9), _median(neighbours="add_remove", privacy_unit=1, rows_per_unit=2),
         [_ALL_ROWS]),
    Case("median_by", "`median_by(table, key, 1)`, two groups", _DECIDES, ties(40, added=True),
         repeated(_two_groups), [_GROSS], runs=5_000, quick=500),
    Case("opendp", "The OpenDP measurement", _DECIDES, ties(40, added=True), _opendp, [_GROSS],
         needs="opendp"),
]  # fmt: skip
