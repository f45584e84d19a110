"""Method "isotropic": a deep point in polynomial time."""

from ..._native.random import Rng
from ..counting import after_count, noisy_slots
from ..request import GridRows, Method, Outcome, Request
from .mechanism import NAME, draw_planned
from .passes import Passes
from .plan import Plan
from .rows import rows_needed_isotropic

__all__ = ["ISOTROPIC", "check", "draw_planned"]

MAX_COLUMNS = 1000


def check(request: Request, rows: int | None) -> None:
    if request.dimension > MAX_COLUMNS:
        raise ValueError(
            f'method="{request.method.name}" takes at most {MAX_COLUMNS} columns, not '
            f"{request.dimension}; pass fewer columns"
        )


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    return draw_by_sums(request, Passes.over(rows, rng), noisy_slots(request, len(rows), rng), rng)


def draw_by_sums(request: Request, passes: Passes, slots: int, rng: Rng) -> Outcome:
    return draw_planned(request, passes, slots, Plan.of(request, after_count(request)), rng)


ISOTROPIC = Method(NAME, check, draw, rows_needed_isotropic, draw_by_sums=draw_by_sums)
