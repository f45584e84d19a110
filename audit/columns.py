"""The steps of the columns' medians, the intervals and tables of quantiles, and those calls."""

from fractions import Fraction
from math import nan
from typing import Any

import numpy as np

import privhull_rs as ph
from privhull_rs._domain import policy, shapes
from privhull_rs._domain.prior import Prior
from privhull_rs._domain.scales import draw_quantiles
from privhull_rs._inputs.space import Declared, Space
from privhull_rs._methods.intervals import draw_intervals
from privhull_rs._methods.medians import mechanism as medians
from privhull_rs._methods.quantiles.binned import BinnedColumn
from privhull_rs._methods.quantiles.drawn import draw_counts
from privhull_rs._methods.quantiles.gaps import misplaced
from privhull_rs._privacy import Cohort, PrivacyFilter

from .calls import side, ties
from .case import NO_CAP, Case, allowance, neighbours, repeated, step
from .faults import DOUBLED_WEIGHTS, HALVED_NOISE, overspending, sharper_weights, weaker_noise


def _prior(bounds: Any = None, whole: bool = False) -> Prior:
    return Prior.of(Space.of(bounds, None, [Declared(None, None, whole)], None).extents[0])


_ANY, _FLAG = _prior(), _prior((0, 1), whole=True)
_LEVELS = [Fraction(1, 4), Fraction(1, 2)]
_EVEN = shapes.Shape(np.array([0.0, 1.0]), np.array([0.0, 1.0]), np.array([False]))
_QUARTER = [0] * 9 + [1] * 30


def _quartile(table: Any, privacy: PrivacyFilter) -> Any:
    found = draw_quantiles("quantiles", list(table.T), [_FLAG], _LEVELS, privacy)
    return found and found[0][0]


def _interval(level: Fraction, sampled: bool) -> Any:
    def draw(table: Any, privacy: PrivacyFilter) -> Any:
        terms = [[Fraction(0)]], [level], Fraction(9, 10), sampled, privacy
        return draw_intervals(list(table.T), [_FLAG], *terms)[0]

    return draw


def _is_uneven(table: Any, privacy: PrivacyFilter) -> bool:
    return medians._looks_uneven((~np.isnan(table)).sum(axis=0).tolist(), privacy)


def _counts(table: Any, privacy: PrivacyFilter) -> Any:
    return tuple(n > 0 for n in draw_counts([len(table)], None, privacy).cells)


def _one_group(table: Any, privacy: PrivacyFilter) -> BinnedColumn:
    cohort, whole = Cohort(privacy.partition("groups", 1), [0]), Fraction(1)
    cells = np.ascontiguousarray(table[:, 0], float)
    return BinnedColumn(cells, [0, len(cells)], _EVEN, _ANY, _LEVELS, True, cohort, whole, whole)


def _look(table: Any, privacy: PrivacyFilter) -> bool:
    column = _one_group(table, privacy)
    return bool(column._look(np.array([0]), column._pool.even_bins(16), Fraction(1)).sum() > 0)


def _bins(table: Any, privacy: PrivacyFilter) -> Any:
    column = _one_group(table, privacy)
    cell = column._last_round(np.array([0]), [column._pool.even_bins(8)], Fraction(1))[0]
    return cell.sketch is not None and bool(np.mean(cell.sketch.points < 1 / 8) > 0.1)


def _is_misplaced(table: Any, privacy: PrivacyFilter) -> bool:
    drawn = {0: [Fraction(5), Fraction(5)]}
    return bool(misplaced(drawn, list(table.T), [_ANY], _LEVELS, privacy))


def _split(table: Any, privacy: PrivacyFilter) -> bool:
    return 1 in shapes._split(table[:, 0], [0.0], 1, _ANY, privacy)


def _whole_table(table: Any) -> Any:
    result = ph.quantiles(table, 1, q=(0.5, 0.75))
    return side(result["p50"][0]), result["count"][0] > len(table)


def _two_groups(table: Any) -> Any:
    keys = np.repeat([0, 1], [len(table), 400])
    data = {"x": np.r_[table[:, 0], [3, 4] * 200], "key": keys}
    result = ph.quantiles_by(data, "key", 1, q=0.5, groups=[0, 1], margins=True)
    return side(result["p50"][0]), result["count"][0] > 81


_ADDED, _REPLACED = allowance("add_remove", 1.5), allowance("replace", 1.5)
_DRAW: dict[str, Any] = {"epsilon": 1.5, "setting": NO_CAP, "quick": 500}

CASES = [
    Case("draw/quantiles", "Two quantiles of a column, add_remove", "joins the tie at the quartile",
         neighbours(_QUARTER, None, 0), step(_ADDED, _quartile),
         [sharper_weights(3)], **_DRAW),
    Case("draw/quantiles/replace", "The same, replace", "crosses the quartile",
         neighbours([0] * 10 + [1] * 31, 1, 0), step(_REPLACED, _quartile),
         [sharper_weights(3)], **_DRAW),
    Case("draw/split", "A split of the pooled shape", "joins a tie", neighbours([1] * 6, None, 1),
         step(_ADDED, _split), [DOUBLED_WEIGHTS], epsilon=1.5, quick=600),
    Case("interval/replace", "The intervals' draw, replace", "crosses the point",
         neighbours([0] * 2, 0, 1), step(_REPLACED, _interval(_LEVELS[1], False)),
         [sharper_weights(5)], epsilon=1.5, quick=1_000),
    Case("interval/population", "The same for a population's quartile, add_remove", "is the point",
         neighbours([0] * 6, None, 0), step(_ADDED, _interval(_LEVELS[0], True)),
         [sharper_weights(5)], epsilon=1.5, quick=2_000),
    Case("count/uneven", "The test for a sparse column, replace", "swaps its missing cell",
         neighbours([(0, nan)] * 6, (nan, 0), (0, nan)),
         step(allowance("replace", 1 / policy.UNEVEN_SHARE), _is_uneven), [HALVED_NOISE],
         quick=2_000),
    Case("count/cells", "A drawn cell's count", "is the only row", neighbours([], None, 0),
         step(allowance("add_remove", 1 / policy.CELL_COUNT_SHARE), _counts), [HALVED_NOISE]),
    Case("count/look", "A cell's first look", "is the only row", neighbours([], None, 0.5),
         step(allowance("add_remove"), _look), [weaker_noise(4)]),
    Case("count/bins", "A cell's bins", "is alone in its bin", neighbours([0.9] * 4, None, 0.05),
         step(allowance("add_remove"), _bins), [weaker_noise(3)], quick=300),
    Case("draw/gaps", "The test for gaps", "crosses the gap",
         neighbours([-999] * 6 + [5] * 34, 5, -999), step(allowance("replace"), _is_misplaced),
         [sharper_weights(3)], quick=1_000),
    Case("quantiles", "`quantiles(table, 1)`, two levels", "joins the smaller tie", ties(150),
         repeated(_whole_table), [overspending(5)], runs=5_000, quick=300),
    Case("quantiles_by", "`quantiles_by(table, key, 1)`, two groups and a margin",
         "joins the smaller tie", ties(40, added=True), repeated(_two_groups), [overspending(6)],
         runs=5_000, quick=150),
]  # fmt: skip
