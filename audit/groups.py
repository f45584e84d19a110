"""`median_by`. One call holds many copies of the changed group, and each copy is a run."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import privhull_rs as ph

from .bound import Outcome
from .calls import UNIT_GRID
from .case import SHORT_RUNS, Case, Sampler, place

# The rows (value, person, group) that make one run, with people and groups numbered from 0.
Rows = list[tuple[float, int, int]]
Columns = dict[str, Any]

_COPIES_PER_CALL = 1000


def copies(rows: Rows, count: int, groups: int) -> Columns:
    """Copies that share no person and no group."""
    x, person, group = np.array(rows, float).reshape(-1, 3).T
    copy = np.arange(count)[:, None]
    return {
        "x": np.tile(x, count),
        "person": (person + copy * len(rows)).astype(np.int64).ravel(),
        "key": (group + copy * groups).astype(np.int64).ravel(),
    }


def grouped(
    *,
    public: bool,
    groups: int = 1,
    epsilon: float | None = 1,
    median_by: Callable[..., Any] = ph.median_by,
    per_call: int = _COPIES_PER_CALL,
    **options: Any,
) -> Sampler:
    def sample(rows: Rows, runs: int) -> Iterator[Outcome]:
        for start in range(0, runs, per_call):
            count = min(per_call, runs - start)
            table, keys = copies(rows, count, groups), range(count * groups)
            if "privacy_unit" not in options:
                del table["person"]
            listed = list(keys) if public else None
            # Pooling would tie the copies together. It has a row of its own.
            alone = UNIT_GRID | {"pooled": False} | options
            result = median_by(table, "key", epsilon, groups=listed, **alone)
            columns = zip(result["key"], result["found"], result["x"], strict=True)
            seen = {key: place([x] if found else None) for key, found, x in columns}
            for copy in range(count):
                yield tuple(seen.get(key, "absent") for key in keys[copy * groups :][:groups])

    return sample


def people(values: list[float], group: int = 0, first: int = 0) -> Rows:
    return [(x, first + k, group) for k, x in enumerate(values)]


ONE_OR_NONE = ([], people([1]))
AT_THRESHOLD = (people([0] * 19 + [1] * 16), people([0] * 19 + [1] * 17))

CASES = [
    Case(
        "median_by/public",
        "`median_by`, public keys",
        "is a group of one",
        ONE_OR_NONE,
        grouped(public=True),
        quick=500,
    ),
    Case(
        "median_by/chosen",
        "`median_by`, chosen keys",
        "moves a count across the threshold",
        AT_THRESHOLD,
        grouped(public=False, delta=1e-4),
        delta=1e-4,
    ),
    Case(
        "median_by/lone",
        "`median_by`, chosen keys",
        "is a group of one",
        ONE_OR_NONE,
        grouped(public=False, delta=0.05),
        delta=0.05,
        quick=1_000,
    ),
    Case(
        "median_by/unit",
        "`median_by`, 2 groups a person",
        "a person brings 3 rows to each of 2 groups",
        ([], [(1, 0, 0), (1, 0, 1)] * 3),
        grouped(public=True, groups=2, privacy_unit="person", groups_per_unit=2),
        runs=SHORT_RUNS,
    ),
]
