"""The table of methods. A name is looked up here, and all other code asks the row."""

from .._native.random import Rng
from .adaptive import ADAPTIVE
from .auto import AUTO
from .directions import DIRECTIONS
from .isotropic import ISOTROPIC
from .paper import COOLING, EXACT
from .request import GridRows, Method, Outcome, Request

METHODS = {
    method.name: method for method in (AUTO, ADAPTIVE, EXACT, COOLING, DIRECTIONS, ISOTROPIC)
}


def named(name: object) -> Method:
    if not isinstance(name, str):
        raise TypeError(f'method must be a name such as "auto", not {type(name).__name__}')
    if name not in METHODS:
        names = ", ".join(f'"{known}"' for known in METHODS)
        raise ValueError(f"method must be one of {names}, not {name!r}")
    return METHODS[name]


def check(request: Request, rows: int | None) -> None:
    """Raises `ValueError` for a request that cannot run. A private ``rows`` is not looked at."""
    method, public = request.method, request.neighbours.count_is_public
    if method.needs_count and not public:
        raise ValueError(
            f'method="{method.name}" needs a public number of rows, so it takes '
            'neighbours="replace" only, and no groups, privacy unit or sample; use method="auto"'
        )
    method.check(request, rows if public else None)
    if request.delta < method.least_delta:
        raise ValueError(
            f'method="{method.name}" needs delta >= {float(method.least_delta):g}, not '
            f'{float(request.delta):g}; method="auto" needs no delta'
        )


def draw(request: Request, rows: GridRows, rng: Rng) -> Outcome:
    """The private step. No value in the rows makes it raise."""
    return request.method.draw(request, rows, rng)
