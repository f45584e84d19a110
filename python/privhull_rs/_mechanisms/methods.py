"""The methods that a call can name."""

from collections.abc import Callable
from typing import NamedTuple

from .._native.random import Rng
from . import auto
from .adaptive import plan
from .directions import mechanism as directions
from .paper import mechanism as paper
from .request import GridRows, Outcome, Request


class Method(NamedTuple):
    # Raises `ValueError` if the request is beyond the method. It sees public values alone: the
    # number of rows is `None` where it is private.
    check: Callable[[Request, int | None], None]
    draw: Callable[[Request, GridRows, Rng], Outcome]


METHODS = {
    "auto": Method(auto.check, auto.draw),
    "adaptive": Method(plan.check, plan.draw),
    "exact": Method(paper.check, paper.draw),
    "cooling": Method(paper.check, paper.draw),
    "directions": Method(directions.check, directions.draw),
}


def check(request: Request, rows: int | None) -> None:
    """Raises `ValueError` for a request that cannot run, before any budget is spent."""
    if request.method not in METHODS:
        names = ", ".join(f'"{name}"' for name in METHODS)
        raise ValueError(f"method must be one of {names}, not {request.method!r}")
    METHODS[request.method].check(request, rows)


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    """The private step. No value in the rows makes it raise."""
    return METHODS[request.method].draw(request, rows, rng)
