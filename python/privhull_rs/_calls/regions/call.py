"""The private call for depth regions."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

from ..._accounting.budget import Accountant
from ..._inputs.arguments import NeighboursName, Seed, check_chance
from ..._inputs.bounds import Bounds, Step
from ..._inputs.quantities import Number
from ..._inputs.tables import Table
from ..._inputs.tables.keys import Codes
from ..._mechanisms import sketch
from ..._mechanisms.task import Task
from ...geometry import Region
from ..pipeline import Bound, check, warn
from ..point import read_people
from ..release import RefusalWarning, Release
from ..route import Route
from ..survey import Drawn
from .contours import contours, is_readable


@dataclass(frozen=True)
class DepthRegions:
    """Private estimates of depth regions, or a refusal. All of it may be published.

    Attributes:
        centre: A private median. Its ``epsilon`` and ``neighbours`` are those of the whole call.
        levels: The depths that were asked for, as shares of the rows.
        regions: A convex `geometry.Region` for each level, inside those of lower levels. It is
            empty on a refusal.
    """

    centre: Release
    levels: tuple[float, ...]
    regions: tuple[Region, ...]

    @property
    def found(self) -> bool:
        """False on a refusal. ``bool(result)`` is the same."""
        return bool(self.regions)

    def __bool__(self) -> bool:
        return self.found


def check_levels(levels: object) -> list[Fraction]:
    given = list(levels) if isinstance(levels, Iterable) else [levels]
    shares = [check_chance(level, "each level") for level in given]
    if not shares or max(shares) >= Fraction(1, 2):
        raise ValueError(f"levels must be one or more shares of the rows below 0.5, not {levels}")
    return shares


def depth_regions(
    data: object,
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    levels: Number | Iterable[Number] = (0.05, 0.12, 0.25),
    step: Step = None,
    neighbours: NeighboursName = "replace",
    risk: Number = 0.01,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    confidence: Number | None = None,
    population: bool = False,
) -> DepthRegions:
    """Release a centre and estimates of depth regions around it: a bagplot that may be published.

    The region of level ``p`` is the set of points with at least a share ``p`` of the rows on
    every side. The estimates carry no promise of accuracy, and need not lie in the hull. They
    take about ``1000 / epsilon`` rows or more. Other arguments are those of `interior_point`.

    Args:
        data: A table with two or three columns of coordinates.
        levels: Shares between 0 and 0.5. More levels cost nothing more. In two columns, the
            region of 0.12 holds about half of a bell-shaped cloud.
        risk: The greatest chance that the centre is outside the hull.
        confidence: Gives the centre its intervals. The regions get none.

    Returns:
        A `DepthRegions`. With too few rows it has no regions, ``epsilon`` is spent all the same,
        and a `RefusalWarning` is issued.

    Examples:
        >>> import numpy as np
        >>> rows = np.random.default_rng(0).normal(size=(20000, 2))
        >>> (bag,) = depth_regions(rows, epsilon=1, bounds=(-1e6, 1e6), levels=0.12).regions
        >>> bag.contains([0.5, 0.5]), bag.contains([1.5, 1.5])
        (True, False)
    """
    call = check(locals(), "data", "levels", membership=True, call="depth_regions")
    shares = check_levels(levels)
    table, people = read_people(data, call)
    result = release_regions(call.bind(table), table, people, shares)
    if not result:
        warn(call.refusal("no regions were released"), RefusalWarning)
    return result


def release_regions(
    bound: Bound, table: Table, people: Codes | None, shares: list[Fraction]
) -> DepthRegions:
    """Plans, pays and draws. It does not warn of a refusal."""
    sketch.check(bound.request)
    each_row = bound.each_row(table.rows)
    table, rng = bound.pay_for_table(table, people)
    site = Route.for_table(bound.survey, each_row, table).settle(table, rng)
    centre, drawn = bound.survey.refusal(each_row), None
    if site is not None:
        task, rows = Task.plan(site.request), site.grid.rows(table)
        outcome, drawn = sketch.draw_sketch(task.point, rows, rng)
        centre = Drawn(
            site.grid, task.describe(outcome, rows, rng, partial(site.grid.every_row, table))
        )

    point = centre.answer.outcome.point
    regions: tuple[Region, ...] = ()
    if point is not None and drawn is not None and is_readable(drawn):
        regions = contours(drawn, point, centre.grid, shares)
    return DepthRegions(bound.release(centre), tuple(map(float, shares)), regions)
