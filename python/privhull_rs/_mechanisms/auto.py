"""Method "auto": exact depth where it is affordable, and depth along directions elsewhere."""

from collections.abc import Sequence
from fractions import Fraction

from .._native.random import Rng
from .adaptive import ADAPTIVE, plan
from .counting import after_count, noisy_slots
from .directions import DIRECTIONS
from .directions.mechanism import draw_median
from .request import GridRows, Method, Outcome, Request

# Where the two errors cross, as a multiple of the subsample, for Gaussian columns of correlation
# 0.9. benches/many_columns.py measures it.
SWITCH = 3


def _by_width(request: Request) -> Method:
    return DIRECTIONS if request.dimension > plan.MAX_COLUMNS else ADAPTIVE


def check(request: Request, rows: int | None) -> None:
    _by_width(request).check(request, rows)


def rows_needed(request: Request, failure: Fraction, spread: Sequence[float] | None) -> int:
    return _by_width(request).rows_needed(request, failure, spread)


def prefers_directions(request: Request, slots: int) -> bool:
    """Whether all rows by directions beat a subsample by exact depth, on up to six columns."""
    return not request.membership and slots > SWITCH * plan.AUTO_ROWS[request.dimension]


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    if request.dimension > plan.MAX_COLUMNS:
        return DIRECTIONS.draw(request, rows, rng)
    slots = noisy_slots(request, len(rows), rng)
    if prefers_directions(request, slots):
        return draw_median(request, rows, after_count(request), rng)
    return plan.draw_planned(request, rows, slots, rng)


AUTO = Method("auto", check, draw, rows_needed, quick_rows=ADAPTIVE.quick_rows)
