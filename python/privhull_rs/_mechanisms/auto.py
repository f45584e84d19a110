"""Method "auto": exact depth where it is affordable, and depth along directions elsewhere."""

from .._native.random import Rng
from .adaptive import plan
from .directions import mechanism as directions
from .request import GridRows, Outcome, Request

# Where the two errors cross, as a multiple of the subsample, for Gaussian columns of correlation
# 0.9. benches/many_columns.py measures it.
SWITCH = 3


def check(request: Request, rows: int | None) -> None:
    (directions if request.dimension > plan.MAX_COLUMNS else plan).check(request, rows)


def prefers_directions(request: Request, slots: int) -> bool:
    """Whether all rows by directions beat a subsample by exact depth, on up to six columns."""
    return not request.membership and slots > SWITCH * plan.AUTO_ROWS[request.dimension]


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    if request.dimension > plan.MAX_COLUMNS:
        return directions.draw(request, rows, rng)
    slots = directions.count(request, rows, rng)
    if prefers_directions(request, slots):
        return directions.draw_median(request, rows, directions.after_count(request), rng)
    return plan.draw_planned(request, rows, slots, rng)
