"""The steps that every private call shares, in the order that it takes them.

1. `check_terms`, `make_rng` and `Terms.check_budget` look at public arguments alone.
2. `read_table`, `Grid.for_table` and `Terms.request` look at the table's shape and types.
3. `Grid.rows` rounds the rows, and cannot fail on a value.
4. `Terms.charge` pays. Nothing after it may fail on an argument.
5. A mechanism draws, and `build_release` puts its outcome in the user's units.
"""

import warnings
from dataclasses import dataclass
from fractions import Fraction

from ._arguments import check_chance, check_delta, check_epsilon, check_neighbours
from ._bounds import Bounds, Step
from ._budget import Accountant, charge, check_budget
from ._grid import Grid
from ._mechanisms import methods
from ._mechanisms.request import Neighbours, Outcome, Request
from ._random import Seed, make_rng
from ._release import RefusalWarning, Release
from ._tables import read_table


@dataclass(frozen=True)
class Terms:
    """A call's checked arguments, apart from its grid."""

    epsilon: Fraction
    delta: Fraction
    neighbours: Neighbours
    risk: Fraction
    method: str
    membership: bool

    def request(self, grid: Grid, rows: int | None) -> Request:
        """The request on ``grid``, if the method can take it. A private ``rows`` is not used."""
        request = Request(sides=grid.sides, **vars(self))
        methods.check(request, rows if self.neighbours == "replace" else None)
        return request

    def check_budget(self, budget: Accountant | None) -> None:
        check_budget(budget, self.epsilon, self.delta, self.neighbours)

    def charge(self, budget: Accountant | None) -> None:
        charge(budget, self.epsilon, self.delta, self.neighbours)


def check_terms(
    epsilon: object,
    delta: object,
    neighbours: object,
    risk: object,
    method: object,
    *,
    membership: bool,
) -> Terms:
    if not isinstance(method, str):
        raise TypeError(f'method must be a name such as "auto", not {type(method).__name__}')
    return Terms(
        check_epsilon(epsilon),
        check_delta(delta),
        check_neighbours(neighbours),
        check_chance(risk, "risk"),
        method,
        membership,
    )


def build_release(outcome: Outcome, request: Request, grid: Grid) -> Release:
    return Release(
        exact=None if outcome.point is None else grid.to_units(outcome.point),
        epsilon=float(request.epsilon),
        delta=float(outcome.delta),
        neighbours=request.neighbours,
        method=outcome.method,
        rows_used=outcome.rows_used,
        _grid=grid,
    )


def release_point(
    data: object, terms: Terms, bounds: Bounds, step: Step, seed: Seed, budget: Accountant | None
) -> Release:
    """One whole private call. It does not warn of a refusal."""
    rng = make_rng(seed)
    terms.check_budget(budget)
    table = read_table(data)
    grid = Grid.for_table(table, bounds, step)
    request = terms.request(grid, table.rows)
    rows = grid.rows(table)
    terms.charge(budget)
    return build_release(methods.draw(request, rows, rng), request, grid)


def refusal_advice(release: Release) -> str:
    """The same words for every refusal of one request: its cause is private."""
    return (
        f"no point was released, and epsilon={release.epsilon} is spent. More complete rows, a "
        "larger epsilon, tighter bounds or a coarser step would help"
    )


def warn_if_refused(release: Release) -> Release:
    """Call it from the public function itself, so that the warning points at the user's line."""
    if not release.found:
        advice = f"{refusal_advice(release)}; rows_needed estimates how many rows are enough"
        warnings.warn(advice, RefusalWarning, stacklevel=3)
    return release
