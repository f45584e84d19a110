"""Finds a grid for the methods that need one. docs/proofs/domain.md has the proofs.

A grid limits the outcomes, and never the rows: a row outside its box counts where it is. So a
mistake here can cost a refusal, but cannot make the point that of some other rows.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from .._inputs.grid import Grid
from .._inputs.tables import Table
from .._privacy import Allowance, PrivacyFilter
from .._privacy.coins import rate_for
from . import policy
from .domain import Domain
from .rows import Placed, Rows
from .scales import draw_medians, draw_spreads, medians_share, spreads_share
from .shapes import draw_shapes, pool_share


def test_share(allowance: Allowance, rows: int) -> Fraction:
    """For a noisy count that should notice misfits among so many rows."""
    # A margin is about five deviations of the noise.
    error = Fraction(max(policy.NOTICED_MISFITS * rows / 5, 1))
    return min(allowance.cost.share_for_noise(error), policy.GRID_TEST_SHARE)


@lru_cache(maxsize=256)
def scale_shares(allowance: Allowance, columns: int, rows: int) -> tuple[Fraction, Fraction]:
    """Those of the centres, which is 0 if the rows are too few to draw any, and of the spreads."""
    each, rows = allowance.share(Fraction(1), policy.SCALE_RISK), max(rows, 1)
    centres = policy.SCALE_SAFETY * medians_share(each, columns, rows)
    if centres > policy.MOST_CENTRE_SHARE:
        centres, each = Fraction(0), allowance.guess(Fraction(1))
    spreads = policy.SCALE_SAFETY * spreads_share(each, columns, rows)
    return centres, min(max(spreads, policy.LEAST_SPREAD_SHARE), policy.MOST_SPREAD_SHARE)


def centring_shares(allowance: Allowance, columns: int, rows: int) -> tuple[Fraction, Fraction]:
    """Those of the centres and of the spreads, for a method that cannot do without either."""
    rows, least = max(rows, 1), Fraction(1, 100)
    needed = medians_share(allowance.share(Fraction(1), policy.CENTRING_RISK), columns, rows)
    centres = max(needed, min(policy.SCALE_SAFETY * needed, policy.CHEAP_CENTRING), least)
    needed = spreads_share(allowance.guess(Fraction(1)), columns, rows)
    spreads = max(policy.CENTRING_SPREAD_SAFETY * needed, min(4 * needed, 2 * least), least)
    return min(centres, policy.MOST_CENTRING_SHARE), min(spreads, policy.MOST_SPREAD_SHARE)


class Estimation:
    """The steps that settle a grid for one table. They look at a sample of its complete rows."""

    def __init__(self, rows: Rows, count: int, domain: Domain, privacy: PrivacyFilter) -> None:
        """``count`` is the released number of complete rows."""
        columns = domain.dimension
        ample = math.ceil(
            policy.SCALE_ROWS * (columns + 6) / min(privacy.cost.loss_range, Fraction(1))
        )
        wanted = min(ample, policy.SCALE_CELLS // columns, rows.most_held)
        self._sample, self._space = rows.sample(rate_for(wanted, count), privacy), domain.space
        self._rows, self.count, self.privacy = rows, min(wanted, count), privacy
        self._may_have_far_rows = True
        self._test_share = test_share(privacy.allowance, self.count)
        self._margin = (privacy.cost * self._test_share).margin(policy.FALSE_ALARM)

    @cached_property
    def table(self) -> Table:
        return self._rows.complete_in(self._sample, self._space)

    def settle(self, domain: Domain) -> Domain | None:
        """The first grid that fits these rows: that of the bounds or of the pooled rows, then one
        about zero, then one about their own centres. ``None`` if no scale is found at all."""
        if domain.has_scale and (accepted := self._accepted(domain)):
            return accepted
        centres, spreads = scale_shares(self.privacy.allowance, domain.dimension, self.count)
        tries = [spreads, min(policy.RETRY_FACTOR * spreads, policy.MOST_SPREAD_SHARE)]
        if centres > policy.CHEAP_CENTRE_SHARE and not domain.has_scale:
            about_zero = find_scales(self.table, domain, self.privacy, Fraction(0), tries, False)
            if about_zero is None or (accepted := self._accepted(about_zero)):
                return about_zero and accepted
            domain = about_zero
        found = find_scales(self.table, domain, self.privacy, centres, tries, promises=True)
        return found or (domain if domain.has_scale else None)

    def _accepted(self, domain: Domain) -> Domain | None:
        """The domain, unless a test shows misfits. On few rows a test sees little or nothing, so
        the domain then still says that it may blur them, and the point's own draw allows for it."""
        if self.count > self._margin / 2 and not self._fits(domain):
            return None
        self._may_have_far_rows = False
        return domain.unblurred if self.count >= policy.AMPLE_MARGINS * self._margin else domain

    def centred(self, domain: Domain) -> Domain | None:
        """With these rows' own medians and spreads, whatever is known already, and their grid."""
        privacy, cells = self.privacy, own_cells(self.table, domain)
        first, second = centring_shares(privacy.allowance, domain.dimension, self.count)
        for_centres = privacy.share(first * privacy.left, policy.CENTRING_RISK * privacy.risk_left)
        for_spreads = privacy.guess(second * privacy.left)
        centres = draw_medians("centres", cells, domain.priors, for_centres)
        if not centres:
            return None
        # A small centre may lie just beside a tie at 0, whose cells would then give a tiny spread.
        cells = [
            np.where(own == 0, float(centre), own) if 2 * abs(centre) < 1 else own
            for own, centre in zip(cells, centres, strict=True)
        ]
        if not (spreads := draw_spreads("spreads", cells, centres, domain.priors, for_spreads)):
            return None
        return replace(domain.around(centres, spreads), is_centred=True)

    def _placed(self, domain: Domain) -> Placed:
        self._rows.tested = self._rows.placed(self.table, domain.space, domain.grid)
        return self._rows.tested

    def _fits(self, domain: Domain) -> bool:
        placed = self._placed(domain)
        misfits = max(*placed.beyond, placed.blurred)
        return (
            self.privacy.noisy_count("test of the grid", self._test_share, misfits) <= self._margin
        )

    def far_columns(self, domain: Domain) -> list[int]:
        """The columns with cells beyond the grid, if so many rows are that the deepest point may
        be there too. None are found if the rows are too few to tell, or to pay for a second try."""
        if not self._may_have_far_rows or not domain.grid.is_open:
            return []
        privacy, columns = self.privacy, domain.dimension
        each = min(self._test_share, policy.FAR_COLUMNS_SHARE / columns)
        margin = (each * privacy.cost).margin(policy.FALSE_ALARM)
        is_dear = self._test_share + each * columns > policy.MOST_OF_REST * privacy.left
        if is_dear or self.count < policy.SECOND_TRY_MARGINS * margin:
            return []
        beyond = self._placed(domain).beyond
        many = policy.MANY_BEYOND * self.count + self._margin
        if privacy.noisy_count("far rows", self._test_share, max(beyond)) < many:
            return []
        noisy = [privacy.noisy_count("far rows", each, count) for count in beyond]
        return [j for j, count in enumerate(noisy) if count > margin]

    def widened(self, domain: Domain, far: Sequence[int]) -> Domain | None:
        """A grid whose scale in the ``far`` columns is that of their cells beyond the last one."""
        rows, cells = self._placed(domain).rows, _cells_by_row(self.table, domain)
        centres, wider = domain.centres or domain.zeros, {}
        share = policy.WIDENING_SHARE * self.privacy.left / len(far)
        # A draw each, since a column with few far cells is refused, and can keep its grid.
        for j in far:
            outside = cells[j][(rows[:, j] < 0) | (rows[:, j] > domain.grid.sides[j])]
            column = [outside], [centres[j]], [domain.priors[j]]
            if found := draw_spreads("spreads", *column, self.privacy.guess(share)):
                wider[j] = found[0]
        if not wider:
            return None
        wide = domain.around(
            domain.centres, [wider.get(j, s) for j, s in enumerate(domain.spreads)]
        )
        # The coarser step may merge all the near cells. They must then stand for their centre, and
        # not for a multiple of that step which is unlike them all.
        axes = (
            axis.through(x) if spread < min(abs(x), axis.step) else axis
            for axis, x, spread in zip(wide.grid.axes, centres, domain.spreads, strict=True)
        )
        # The point may be among the near cells after all. Without their widest box as a guess, the
        # many shallower points on the way to the far cells could outweigh it.
        near = domain.guesses[-1]
        return replace(wide, grid=Grid(tuple(axes), wide.grid.names)).with_guess(near)


def own_cells(table: Table, domain: Domain) -> list[NDArray[np.float64]]:
    """Each column as its prior reads it, sorted by itself, with NaN last for the missing cells.

    The draws of quantiles then need no sorted copy, which would double the memory.
    """
    columns = _cells_by_row(table, domain)
    for column in columns:
        column.sort()
    return columns


def _cells_by_row(table: Table, domain: Domain) -> list[NDArray[np.float64]]:
    if not table.columns:
        return [np.empty(0) for _ in domain.priors]
    return [prior.cells(x) for prior, x in zip(domain.priors, table.columns, strict=True)]


def find_scales(
    table: Table,
    domain: Domain,
    privacy: PrivacyFilter,
    centre_share: Fraction,
    spread_shares: Sequence[Fraction],
    promises: bool,
    most: Fraction = policy.MOST_OF_REST,
) -> Domain | None:
    """A grid about each column's drawn centre, or about 0 if that has no share or is refused.

    The spreads are tried at each of their shares in turn, until a draw is not refused. No step
    takes more than the part ``most`` of what is left.
    """

    def child(share: Fraction, promises: bool) -> PrivacyFilter:
        share = min(share, most * privacy.left)
        return privacy.share(share, policy.SCALE_RISK) if promises else privacy.guess(share)

    cells, priors, centres = _cells_by_row(table, domain), domain.priors, None
    if centre_share:
        centres = draw_medians("centres", cells, priors, child(centre_share, promises))
    # A grid that may blur the rows says so, and the point's own draw then guards against that.
    sure = promises and centres is not None
    for share in spread_shares:
        spreads = draw_spreads(
            "spreads", cells, centres or domain.zeros, priors, child(share, sure)
        )
        if spreads is not None:
            found = domain.around(centres or (), spreads)
            return replace(found, may_blur=not sure, is_centred=sure)
    return None


def pool(rows: Rows, domain: Domain, privacy: PrivacyFilter) -> Domain:
    """With what one row of each person, from whichever group, tells. It spends all it gets."""
    count = privacy.noisy_count("pooling", policy.COUNT_SHARE, sum(rows.sizes()))
    wanted = max(policy.SCALE_CELLS // domain.dimension // 4, 1)
    table = rows.sample(rate_for(wanted, count), privacy)
    centre_share = policy.POOL_CENTRE_SHARE * privacy.left
    return (
        find_scales(table, domain, privacy, centre_share, [privacy.left], False, Fraction(1))
        or domain
    )


def pool_shapes(rows: Rows, domain: Domain, privacy: PrivacyFilter) -> Domain:
    """As `pool`, for tables of quantiles. It spends only what it needs of ``privacy``."""
    count = privacy.noisy_count("pooling", policy.SHAPE_COUNT_SHARE, sum(rows.sizes()))
    wanted = max(policy.SCALE_CELLS // domain.dimension, 1)
    seen = min(count, wanted)
    if not (share := pool_share(privacy.allowance, domain.dimension, seen)):
        return domain
    cells = own_cells(rows.sample(rate_for(wanted, count), privacy), domain)
    return replace(domain, shapes=draw_shapes(cells, domain.priors, seen, privacy.share(share)))
