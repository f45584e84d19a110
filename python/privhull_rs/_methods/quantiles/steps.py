"""The steps of a table of quantiles: bins for the cells that they suit, the draw for the others,
and then any intervals."""

import math
import operator
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ..._domain import policy
from ..._domain.domain import Domain
from ..._domain.estimate import own_cells
from ..._domain.rows import MAX_ROWS, GridRows, Rows
from ..._inputs.tables import Table
from ..._inputs.tables.keys import Codes
from ..._privacy import Cohort, Partition, PrivacyFilter
from ..._privacy.coins import rate_for
from ..goal import Goal
from ..intervals import draw_intervals
from ..medians.tiers import count_cells
from .binned import BinnedColumn
from .cell import Cell
from .drawn import draw_cells, draw_counts, with_pool
from .sketches import RoughHistogram


def draw_each_group(
    table: Table,
    rows: Sequence[Codes],
    keys: Sequence[Hashable],
    domain_for: Callable[[Hashable], Domain],
    goal: Goal,
    partition: Partition,
) -> Iterator[tuple[Cell, ...]]:
    """A cell for each column, for each key, whose group has those ``rows`` of the table."""
    # The groups' domains differ only in their guesses, which bins do not use.
    cohort, shared = Cohort(partition, keys), domain_for(keys[0])
    binned: list[dict[int, Cell]] = [{} for _ in keys]
    rough: list[dict[int, RoughHistogram]] = [{} for _ in keys]
    for j, column in _binned_columns(table, rows, shared, goal, cohort):
        for k, cell in column.draw().items():
            binned[k][j] = cell
        if goal.sketches:
            drawn = [k for k, own in enumerate(binned) if j not in own]
            for k, histogram in zip(drawn, column.rough_histograms(drawn), strict=True):
                rough[k][j] = histogram
    for k, key in enumerate(keys):
        if len(binned[k]) == shared.dimension and not goal.confidence:
            yield tuple(binned[k].values())
            continue
        own = Rows(table.take(rows[k]), shared.space)
        yield draw_rest(own, domain_for(key), goal, cohort.hand_over(k), binned[k], rough[k])


def _binned_columns(
    table: Table, rows: Sequence[Codes], domain: Domain, goal: Goal, cohort: Cohort
) -> Iterator[tuple[int, BinnedColumn]]:
    """Each column that has a shape, after its place."""
    order, starts = np.concatenate(rows), [0, *accumulate(map(len, rows))]
    each = Fraction(1, domain.dimension)
    for j, (shape, prior) in enumerate(zip(domain.shapes, domain.priors, strict=False)):
        if shape is not None:
            cells = prior.cells(table.columns[j].take(order)) if table.columns else np.empty(0)
            terms = goal.levels, goal.sketches, cohort, each * goal.point_share, each
            yield j, BinnedColumn(cells, starts, shape, prior, *terms)


def draw_rest(
    rows: Rows,
    domain: Domain,
    goal: Goal,
    privacy: PrivacyFilter,
    binned: Mapping[int, Cell],
    rough: Mapping[int, RoughHistogram],
) -> tuple[Cell, ...]:
    """One cell for each column, of which the ``binned`` ones are already released, and some
    of the others may have a ``rough`` histogram."""
    found, rate = dict(binned), Fraction(1)
    drawn = [j for j in range(domain.dimension) if j not in binned]
    if rows.most_held < MAX_ROWS:
        share = policy.COUNT_SHARE * goal.point_share
        count = privacy.noisy_count("count of rows", share, sum(rows.sizes()))
        rate = rate_for(rows.most_held, count)
    columns = own_cells(rows.sample(rate, privacy), domain)
    if drawn:
        exact = [count_cells(column) for column in columns]
        if rate < 1:
            # A sample would blur the counts far more than their noise does.
            exact = rows.total(domain.grid, _cells_by_column, operator.add).tolist()
        shapes = domain.shapes or [None] * domain.dimension
        priors = [with_pool(domain.priors[j], shapes[j]) for j in drawn]
        for_cells = privacy.rest(kept=1 - goal.point_share)
        public_rows = sum(rows.sizes()) if privacy.neighbours.count_is_public else None
        counts = draw_counts([exact[j] for j in drawn], public_rows, for_cells)
        own = [columns[j] for j in drawn]
        histograms = [rough.get(j) for j in drawn] if goal.sketches else None
        cells = draw_cells(own, priors, counts, rate, goal.levels, histograms, for_cells)
        found.update(zip(drawn, cells, strict=True))
    cells = [found[j] for j in range(domain.dimension)]
    if not goal.confidence:
        return tuple(cells)
    if rate < 1:
        columns = own_cells(rows.sample(rate, privacy), domain)
    values = [cell.values for cell in cells]
    fewest = min((math.floor(rate * cell.count) for cell in cells if cell.values), default=0)
    terms = goal.levels, 1 - goal.confidence, goal.population or rate < 1, privacy.rest(), fewest
    ends = draw_intervals(columns, domain.priors, values, *terms)
    return tuple(replace(cell, ends=own) for cell, own in zip(cells, ends, strict=True))


def _cells_by_column(rows: GridRows) -> NDArray[np.int64]:
    return np.asarray(np.count_nonzero(~np.isnan(rows), axis=0), np.int64)
