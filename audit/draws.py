"""Each draw and each count that a call is made of, alone, against its own share.

Where a step takes a share, the whole ε is set so that the share comes to the ε claimed. The rows
of a draw claim 1.5, at which a doubled exponent shows in few runs.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from math import nan
from typing import Any

import numpy as np

from privhull_rs._domain import policy
from privhull_rs._domain.domain import Domain
from privhull_rs._domain.estimate import Estimation, own_cells
from privhull_rs._domain.levels import empty_margin
from privhull_rs._domain.rows import Rows, count_rows
from privhull_rs._domain.scales import draw_medians, draw_spreads
from privhull_rs._inputs.space import Declared, Space
from privhull_rs._inputs.tables import read_table
from privhull_rs._methods import check, scaling, sketch
from privhull_rs._methods.adaptive.draw import draw as draw_by_depth
from privhull_rs._methods.depth_bound import draw_depth_bound
from privhull_rs._methods.goal import Goal
from privhull_rs._methods.groups import KeySelection
from privhull_rs._methods.limits import End, draw_limits
from privhull_rs._methods.request import Outcome, Request
from privhull_rs._methods.table import named
from privhull_rs._privacy import PrivacyFilter, Pure
from privhull_rs._privacy.people import Unit
from privhull_rs._privacy.rounding import exp_below

from .case import NO_CAP, Case, allowance, neighbours, step
from .faults import (
    DOUBLED_WEIGHTS,
    HALVED_NOISE,
    Fault,
    constant,
    sharper_weights,
    weaker_noise,
    wrap,
)

_Draw = Callable[[Any, PrivacyFilter], Hashable]


def _domain(columns: int, bounds: Any = None, spacing: Any = None) -> Domain:
    space = Space.of(bounds, spacing, [Declared()] * columns, None)
    return Domain.start(space, space.box(None, "near"))


def _rows(table: Any, domain: Domain) -> Rows:
    return Rows(read_table(table), domain.space)


_LINE, _PLANE, _SQUARE = _domain(1), _domain(2), _domain(2, (0, 1), 1)
# A grid that was found for cells of about 1. Its box ends, and the rows do not.
_FOUND = _LINE.around((), [Fraction(1)])
_FAR, _DUST = 1e9, 1e-30
# A test whose noise costs ε = 1 passes up to so many misfits.
_MARGIN = Pure(Fraction(1)).margin(policy.FALSE_ALARM)
# The refusal outweighs all points 19 times, so a point's chance can grow by nearly the whole e^ε.
_RARELY_FOUND = allowance("add_remove", 1.5, risk=0.05)
# With so many rows, its cap is exactly 0.
_AT_CAP = empty_margin(exp_below(_RARELY_FOUND.rate()), _RARELY_FOUND.refusal_weight)
_CORNERS = [(0, 0), (0, 1), (1, 0), (1, 1)]


def _medians(domain: Domain) -> _Draw:
    def draw(table: Any, privacy: PrivacyFilter) -> Hashable:
        cells = own_cells(read_table(table), domain)
        point = draw_medians("medians", cells, domain.priors, privacy)
        return point and tuple(x == 0 for x in point)

    return draw


def _spreads(table: Any, privacy: PrivacyFilter) -> Hashable:
    found = draw_spreads("spreads", list(table.T), _LINE.zeros, _LINE.priors, privacy)
    return found is not None and 1 <= found[0] <= 8


def _by_depth(domain: Domain, seen: Callable[[Any], Hashable] = bool) -> _Draw:
    def draw(table: Any, privacy: PrivacyFilter) -> Hashable:
        request = Request(domain, True, 10)
        return seen(draw_by_depth(_rows(table, domain), request, privacy, every_row=True).point)

    return draw


def _counts(table: Any, privacy: PrivacyFilter) -> Hashable:
    counts = count_rows(_rows(table, _LINE), privacy)
    return counts.incomplete > 0 if privacy.neighbours.count_is_public else counts.complete > 3


def _estimation(table: Any, privacy: PrivacyFilter, count: int = 20) -> Estimation:
    return Estimation(_rows(table, _FOUND), count, _FOUND, privacy)


def _keeps(people: int, privacy: PrivacyFilter) -> bool:
    return KeySelection.paid(privacy, Unit(None)).keeps("key", people)


def _depth_bound(table: Any, privacy: PrivacyFilter) -> int:
    goal, corner = Goal(named("auto"), True, Fraction(1, 2)), Outcome((Fraction(0),) * 2, "")
    return draw_depth_bound(_rows(table, _SQUARE), _SQUARE.grid, corner, goal, privacy).rows


def _cells(table: Any, privacy: PrivacyFilter) -> Hashable:
    """Whether the cells of the two neighbours' rows each have a positive count."""
    drawn = sketch.draw_sketch(np.eye(2), table.T, 1, privacy)
    return tuple(drawn.counts.ravel()[drawn.cells.of(np.eye(2))] > 0)


def _limit(table: Any, privacy: PrivacyFilter) -> Hashable:
    """The draw adds 3 to the rank, so it aims at 5 cells below."""
    end = End(_SQUARE.priors[0], False, np.sort(table[:, 0]))
    return draw_limits([end], 2, privacy)[0]


def _scaling(table: Any, privacy: PrivacyFilter) -> Hashable:
    """Of two equal scales. The row that crosses them swaps their misses."""
    counts = scaling.count_beyond(table.T, np.eye(1), np.full((2, 1), 0.5))
    return scaling.draw_first_deep([counts[:, 0]], 2, [Fraction(0)], privacy)[0]


def _check(table: Any, privacy: PrivacyFilter) -> Hashable:
    """Two rows must be beyond the inside probe, and none is beyond the outside one."""
    probes = check.Probes(np.eye(1), np.array([[0.5]]), np.array([[9.0]]))
    return check.draw_verdict(table.T, [(probes, Fraction(3))], Fraction(2, 5), privacy)


def _terms(what: str, change: Callable[[Any], Any]) -> Fault:
    def faulty(real: Any, rows: Any, cube: Any, slots: int, terms: Any, *bits: Any) -> Any:
        return real(rows, cube, slots, change(terms), *bits)

    return Fault(what, wrap("_methods.adaptive.draw.sample", faulty))


_STEEP_CAP = _terms("A row raises the cap by 2", lambda t: t._replace(cap=2 * t.cap))
_STEEP_REFUSAL = _terms(
    "A row raises the refusal's score by 2", lambda t: t._replace(refusal_score=2 * t.refusal_score)
)
_NO_DELTA = Fault(
    "The threshold ignores δ",
    wrap("_methods.groups.key_threshold", lambda real, own: real(replace(own, delta=Fraction(1)))),
)
_FOR_KEYS, _FOR_TEST = 1 / policy.KEYS_SHARE, allowance("add_remove", 1 / policy.GRID_TEST_SHARE)
_UNCAPPED: dict[str, Any] = {"epsilon": 1.5, "setting": NO_CAP, "quick": 1_500}
_OFTEN_FOUND = allowance("add_remove", 1.5, risk=0.95)

CASES = [
    Case("draw/median", "A column's median", "is the only row", neighbours([], None, 0),
         step(allowance("add_remove", 1.5, risk=0.15), _medians(_LINE)), [DOUBLED_WEIGHTS],
         **_UNCAPPED),
    Case("draw/medians", "Two columns' medians", "has a cell in the sparser column only",
         neighbours([(0, nan)] * 9, None, (nan, 0)),
         step(allowance("add_remove", 1.5, risk=0.5), _medians(_PLANE)), [DOUBLED_WEIGHTS],
         **_UNCAPPED),
    Case("draw/spread", "A column's spread", "is the only row", neighbours([], None, 3),
         step(allowance("add_remove", 1.5, risk=0.08), _spreads), [DOUBLED_WEIGHTS],
         **_UNCAPPED),
    Case("draw/depth", "The exact-depth draw", "is the only row", neighbours([], None, (1, 1)),
         step(allowance("add_remove", 1.5, risk=0.9), _by_depth(_SQUARE, lambda x: x == (1, 1))),
         [DOUBLED_WEIGHTS], **_UNCAPPED),
    Case("draw/depth/cap", "The same, with its cap", "lifts the cap from 0",
         neighbours(np.resize(_CORNERS, (_AT_CAP, 2)), None, (0, 1)),
         step(_RARELY_FOUND, _by_depth(_SQUARE)), [_STEEP_CAP], epsilon=1.5, quick=1_500),
    Case("draw/depth/far", "The same, with its refusal's score", "lies beyond the box",
         neighbours([], None, _FAR), step(_OFTEN_FOUND, _by_depth(_FOUND)), [_STEEP_REFUSAL],
         **_UNCAPPED),
    Case("draw/depth/blur", "The same", "is blurred by the step", neighbours([], None, _DUST),
         step(_OFTEN_FOUND, _by_depth(replace(_FOUND, may_blur=True))), [_STEEP_REFUSAL],
         **_UNCAPPED),
    Case("count/rows", "The count of rows, add_remove", "is added", neighbours([0] * 3, None, 0),
         step(allowance("add_remove", 1 / policy.COUNT_SHARE), _counts), [HALVED_NOISE]),
    Case("count/incomplete", "The same, replace", "loses its cell",
         neighbours([nan] * _MARGIN, 0, nan),
         step(allowance("replace", 1 / policy.INCOMPLETE_SHARE), _counts), [HALVED_NOISE]),
    Case("count/grid", "The test of a grid", "lies beyond the box",
         neighbours([_FAR] * _MARGIN, None, _FAR),
         step(_FOR_TEST, lambda *given: _estimation(*given)._fits(_FOUND)), [HALVED_NOISE]),
    Case("count/far", "Both counts of far rows", "lies beyond the box",
         neighbours([_FAR] * (_MARGIN + 1), None, _FAR),
         step(_FOR_TEST, lambda *given: tuple(_estimation(*given, 24).far_columns(_FOUND))),
         [weaker_noise(3)], epsilon=2, quick=1_000),
    Case("count/key", "The choice of a key", "takes its count over the threshold", (10, 11),
         step(allowance("add_remove", _FOR_KEYS, delta=1e-4), _keeps), [HALVED_NOISE], delta=1e-4,
         quick=1_000),
    Case("count/key/lone", "The same", "is alone with its key", (0, 1),
         step(allowance("add_remove", _FOR_KEYS, delta=0.05), _keeps), [_NO_DELTA], delta=0.05),
    Case("count/depth", "The bound on depth, replace", "leaves the point",
         neighbours([(0, 0), (1, 1)] * 3, (0, 0), (1, 1)), step(allowance(), _depth_bound),
         [HALVED_NOISE], quick=800),
    Case("count/regions", "The regions' counts, replace", "changes its sector",
         neighbours([], (1, 0), (0, 1)),
         step(allowance("replace"), _cells), [HALVED_NOISE], quick=1_000),
    Case("draw/limits", "The regions' limits, replace", "crosses the rank",
         neighbours([0] * 4 + [1] * 9, 1, 0), step(allowance("replace", 1.5), _limit),
         [sharper_weights(5)], epsilon=1.5, quick=2_000),
    Case("draw/scaling", "The regions' scales, replace", "crosses the region's edge",
         neighbours([1, 1], 1, 0), step(allowance("replace", 1.5), _scaling),
         [sharper_weights(5)], epsilon=1.5, quick=2_000,
         setting=constant("_domain.policy.SCALES", (1, 1))),
    Case("count/check", "The regions' check, replace", "crosses a probe",
         neighbours([1], 1, 0), step(allowance("replace"), _check), [HALVED_NOISE], quick=2_000),
]  # fmt: skip
