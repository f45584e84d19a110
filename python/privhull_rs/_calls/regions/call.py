"""The private call for depth regions."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..._accounting.budget import Accountant
from ..._domain import policy
from ..._domain.domain import Domain
from ..._domain.rows import Rows, count_rows, is_complete
from ..._inputs.arguments import NeighboursName, Seed, check_chance
from ..._inputs.bounds import Bounds, Step
from ..._inputs.quantities import Number
from ..._inputs.tables import Column, Table
from ..._inputs.tables.keys import Codes
from ..._methods import scaling, sketch
from ..._methods.answer import Answer, draw_answer
from ..._methods.check import draw_verdict
from ..._methods.limits import draw_limits, ends_of
from ..._methods.misses import nats_per_row
from ..._native.regions import Polytope
from ..._privacy import PrivacyFilter
from ...geometry import Region
from ..options import Options
from ..pipeline import Bound, check, warn
from ..point import pay_for_table, read_people
from ..release import RefusalWarning, Release
from .contours import read_cloud
from .outlines import Outlines
from .probes import probes_of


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
    risk: Number = 0.001,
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
    every side. The estimates near the exact regions as the rows grow, but carry no promise of
    accuracy. A private check refuses them if any side is far from its level. A bell-shaped cloud
    takes about ``3000 / epsilon`` rows in two columns and ``6000 / epsilon`` in three. Ties,
    clusters and a level below 0.05 take more. Other arguments are those of `interior_point`.

    Args:
        data: A table with two or three columns of coordinates.
        levels: Shares between 0 and 0.5. More levels cost no more privacy. In two columns,
            the region of 0.12 holds about half of a bell-shaped cloud.
        risk: The greatest chance that the centre is outside the hull.
        confidence: Gives the centre its intervals. The regions get none.

    Returns:
        A `DepthRegions`. With too few rows for any level it has no regions, ``epsilon`` is
        spent all the same, and a `RefusalWarning` is issued.

    Examples:
        >>> import numpy as np
        >>> rows = np.random.default_rng(0).normal(size=(20000, 2))
        >>> (bag,) = depth_regions(rows, epsilon=1, bounds=(-1e6, 1e6), levels=0.12).regions
        >>> bag.contains([0.5, 0.5]), bag.contains([1.5, 1.5])
        (True, False)
    """
    options = Options(
        call="depth_regions", membership=True, epsilon=epsilon, rho=rho, bounds=bounds, step=step,
        near=near, risk=risk, privacy_unit=privacy_unit, rows_per_unit=rows_per_unit,
        confidence=confidence, population=population, neighbours=neighbours, seed=seed,
        budget=budget, label=label,
    )  # fmt: skip
    call, shares = check(options), check_levels(levels)
    table, people = read_people(data, call)
    result = release_regions(call.bind(table), table, people, shares)
    if not result:
        warn(call.refusal("no regions were released", paid=result.centre.rho > 0), RefusalWarning)
    return result


def release_regions(
    bound: Bound, table: Table, people: Codes | None, shares: list[Fraction]
) -> DepthRegions:
    """Plans, pays and draws. It does not warn of a refusal."""
    sketch.check(bound.domain.dimension)
    levels = tuple(map(float, shares))
    if (paid := pay_for_table(bound, table, people)) is None:
        return DepthRegions(bound.free_refusal(), levels, ())
    rows, privacy = paid
    for_centre = privacy.share(policy.REGIONS_CENTRE_SHARES[bool(bound.goal.confidence)], 1)
    centre = draw_answer(rows, bound.domain, bound.goal, for_centre)
    regions: tuple[Region, ...] = ()
    if centre.point is not None:
        regions = _draw_regions(rows, bound.domain, centre, shares, privacy.rest())
    return DepthRegions(bound.release(centre, False, bound.spending(privacy)), levels, regions)


def _draw_regions(
    rows: Rows, domain: Domain, centre: Answer, shares: list[Fraction], privacy: PrivacyFilter
) -> tuple[Region, ...]:
    """A count, a shape, counts in cells, the limits, the scales and a check. Empty if refused."""
    grid, point, least = centre.grid, [x for x in centre.point or () if x is not None], min(shares)
    noise, count = sketch.count_noise(privacy), count_rows(rows, privacy.guess(1)).complete
    if (plan := scaling.Plan.of(least * count, len(point), privacy)) is None:
        return ()

    table = rows.sample(Fraction(1), privacy)
    complete = is_complete(on_grid := grid.rows(table))
    need = min(policy.REGIONS_AMPLE_SIGNAL * noise / count, 1)
    for_limits = policy.REGIONS_LIMITS_SHARE * Fraction(need**0.25)
    for_shape = policy.REGIONS_SHAPE_SHARE[len(point)] * Fraction(need**0.5)
    shape, z = sketch.draw_shape(on_grid[complete], grid.to_steps(point), grid, for_shape, privacy)
    for_counts = privacy.rest(kept=for_limits + plan.share + plan.for_check)
    cloud = read_cloud(sketch.draw_sketch(shape, z, count, for_counts), point, grid.steps, least)
    if cloud is None:
        return ()

    # A table with no rows may have no columns either.
    columns = table.columns or [Column([])] * len(point)
    ends = [
        end
        for j, guess in enumerate(cloud.extents(least))
        for end in ends_of(columns[j], complete, domain.priors[j], point[j], guess, grid.steps[j])
    ]
    limits = draw_limits(ends, math.ceil(least * count), privacy.share(for_limits))
    doubt = policy.INWARD_NATS / nats_per_row(privacy.allowance, for_limits) / count
    # A limit's rank is in doubt, but noise alone often puts a few rows beyond a tie.
    rising = sorted(set(shares))
    outlines = cloud.outlines(rising, cloud.loosened(limits, max(least - doubt, least / 2)))
    # A row in ``z`` is dithered, and rounded to the grid unless its column is already on it.
    rounded = [prior.step != step for prior, step in zip(domain.priors, grid.steps, strict=True)]
    slack = [sketch.DITHER + r / 2 for r in rounded]
    sample = z[:, privacy.coins().sample(z.shape[1], plan.rate)]
    beyond = [share * count * plan.rate for share in rising]
    rims = _draw_rims(outlines, sample, slack, beyond, plan, privacy.share(plan.share))
    bounds = [
        (prior.extent.limits[0] / step, prior.extent.limits[1] / step)
        for prior, step in zip(domain.priors, grid.steps, strict=True)
    ]
    polytopes: list[Polytope] = []
    for rim in rims:
        polytopes.append(outlines.polytope(rim, bounds, polytopes[-1] if polytopes else None))
    probes = (probes_of(outlines.corners(polytope), shape, slack) for polytope in polytopes)
    if not draw_verdict(sample, zip(probes, beyond, strict=True), plan.risk, privacy.rest()):
        return ()
    return tuple(Region(polytopes[rising.index(share)], grid.steps) for share in shares)


def _draw_rims(
    outlines: Outlines,
    z: sketch.Floats,
    slack: list[float],
    beyond: list[Fraction],
    plan: scaling.Plan,
    privacy: PrivacyFilter,
) -> list[sketch.Floats]:
    """Points around each region, each piece of them scaled to about its rows ``beyond``."""
    fan = outlines.with_columns(sketch.sector_directions(len(z), 1, policy.FAN_PER_EDGE[len(z)]))
    pieces = [
        (level, piece)
        for level in range(len(beyond))
        for piece in outlines.pieces(level, plan.pieces // (2 if level else 1), policy.SCALES)
    ]
    heights = np.vstack([outlines.heights(piece, fan, slack) for _, piece in pieces])
    depths = np.split(scaling.count_beyond(z, fan, heights).min(axis=1), len(pieces))
    deeper = [beyond[level] - beyond[0] for level, _ in pieces]
    drawn = scaling.draw_first_deep(depths, plan.wanted, deeper, privacy)
    rims = []
    for level in range(len(beyond)):
        points = np.vstack([p[k] for (j, p), k in zip(pieces, drawn, strict=True) if j == level])
        # An exact hull is slow, so it gets only the points that are outermost in some direction.
        rims.append(points[np.unique((points @ fan.T).argmax(axis=0))])
    return rims
