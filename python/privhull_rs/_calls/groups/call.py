"""The grouped call. docs/proofs/groups.md has the proof."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ..._accounting.budget import Accountant
from ..._inputs.bounds import Bounds, Step
from ..._inputs.grid import Grid
from ..._inputs.quantities import Number
from ..._inputs.seeds import Seed, make_rng
from ..._inputs.tables import Table
from ..._inputs.tables.keys import Codes, KeyColumn
from ..._inputs.tables.split import split_keys
from ..._mechanisms.contributions import Unit, bound_contributions, is_complete
from ..._mechanisms.request import GridRows, Request
from ..._native.random import Rng
from ..pipeline import Terms, check_confidence, check_terms, check_unit, release_answer
from ..release import RefusalWarning, Release
from .frame import build_frame, check_names
from .labels import Label, labels_of_rows, public_labels, renumber
from .plan import plan_groups
from .threads import draw_groups


def median_by(
    data: object,
    by: Hashable | list[Hashable],
    epsilon: Number,
    bounds: Bounds,
    *,
    groups: Iterable[Any] | None = None,
    delta: Number = 0.0,
    step: Step = None,
    method: str = "auto",
    risk: Number = 0.01,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    groups_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
) -> Any:
    """Release a differentially private centre for each group of rows, as `median` would.

    The whole result costs ``epsilon`` and ``delta`` once, however many groups there are. Group
    sizes are private, so the guarantee is that of ``neighbours="add_remove"``, and a `Budget` must
    be made with it. Arguments that are not listed here are those of `interior_point`.

    Args:
        data: A pandas, Polars or Arrow frame, a dict of columns or an array. Every column but
            ``by`` and ``privacy_unit`` is a coordinate. A row with a missing cell is ignored.
        by: The name of the key column, or a list of names.
        groups: The public keys (tuples, for several columns), never taken from the data. Rows
            with other keys are ignored.
        delta: Without ``groups``, keys are chosen privately, for a quarter of ``epsilon`` and
            this δ. Keep it far below one over the number of people.
        risk: The greatest chance, for each group, of a point outside the hull of its rows. As in
            `median`, a wide or very large group may get a method that does not promise this;
            ``method="adaptive"`` always does.
        rows_per_unit: The most rows of one person that are used in one group.
        groups_per_unit: The most groups in which one person is used. Each group needs about
            ``rows_per_unit * groups_per_unit`` times the rows.

    Returns:
        A frame of the input's kind, or a dict of arrays, with the keys, the coordinates and
        ``found``. A group with too few rows is refused: ``found`` is false and its coordinates
        are missing. Public keys keep their order, and chosen keys are sorted. With
        ``depth_confidence`` there are also ``min_depth`` and ``min_share``, 0 on a refusal.

    Examples:
        >>> data = {"shop": ["a"] * 300 + ["b"] * 300, "price": [5] * 300 + [8] * 300}
        >>> median_by(data, "shop", epsilon=1, bounds=(0, 100), groups=["a", "b"])["price"]
        array([5., 8.])
    """
    terms = check_terms(epsilon, delta, "add_remove", risk, method, membership=False)
    unit = check_unit(privacy_unit, rows_per_unit, groups_per_unit)
    confidence = check_confidence(depth_confidence)
    rng = make_rng(seed)
    terms.check_budget(budget, unit)
    names = by if isinstance(by, list) else [by]
    if not names:
        raise ValueError("by must name at least one column")
    split = split_keys(data, names if unit is None else [*names, unit.column])
    check_names([*names, *(split.table.names or ())], confidence is not None)
    grid = Grid.for_table(split.table, bounds, step)
    keys = dict(zip(names, split.keys, strict=False))
    people = None if unit is None else (unit, split.keys[-1].codes)
    released = release_groups(
        split.table, grid, keys, groups, terms, rng, budget, people=people, confidence=confidence
    )
    if not any(release.found for _, release in released):
        warnings.warn(
            no_group_advice(terms),
            RefusalWarning,
            stacklevel=2,
        )
    types = {name: column.type for name, column in keys.items()}
    return build_frame(split.library, types, grid, released, confidence is not None)


def release_groups(
    table: Table,
    grid: Grid,
    keys: dict[Hashable, KeyColumn],
    groups: Iterable[Any] | None,
    terms: Terms,
    rng: Rng,
    budget: Accountant | None,
    *,
    people: tuple[Unit, Codes] | None = None,
    confidence: Fraction | None = None,
) -> list[tuple[Label, Release]]:
    """One whole grouped call, on columns that have been read. It does not warn of refusals.

    Each `Release` states the cost of the whole call.
    """
    columns, unit = list(keys.values()), people[0] if people else None
    public = None if groups is None else public_labels(groups, [*keys], [c.type for c in columns])
    plan = plan_groups(terms, grid, None if public is None else len(public), unit, confidence)
    rows = grid.rows(table)
    numbers, labels = labels_of_rows(columns)
    if public is not None:
        numbers, labels = renumber(numbers, labels, public), public
    terms.charge(budget, unit)

    used, members = contributions(rows, numbers, people, rng.split())
    chosen: Sequence[int] = range(len(labels))
    if plan.selection is not None:
        counts, coins = np.bincount(members, minlength=len(labels)).tolist(), rng.split()
        chosen = [g for g in chosen if plan.selection.keeps(counts[g], coins)]
    used = used[np.argsort(numbers[used], kind="stable")]
    starts, ordered = np.searchsorted(numbers[used], np.arange(len(labels) + 1)), rows[used]
    answers = draw_groups(plan.task, [ordered[starts[g] : starts[g + 1]] for g in chosen], rng)

    whole = Request(sides=grid.sides, **vars(terms))
    return [
        (labels[g], release_answer(answer, whole, grid, unit, confidence, terms.delta))
        for g, answer in zip(chosen, answers, strict=True)
    ]


def no_group_advice(terms: Terms) -> str:
    return (
        f"no group got a point, and epsilon={float(terms.epsilon)} is spent. Larger groups, a "
        "larger epsilon, tighter bounds or a coarser step would help"
    )


def contributions(
    rows: GridRows, numbers: Codes, people: tuple[Unit, Codes] | None, rng: Rng
) -> tuple[Codes, Codes]:
    """The rows that are used, and each group's number once for every person in it."""
    usable = is_complete(rows) & (numbers >= 0)
    if people is None:
        return np.flatnonzero(usable), numbers[usable]
    unit, owners = people
    used = np.flatnonzero(usable & (owners >= 0))
    kept, members = bound_contributions(owners[used], numbers[used], unit, rng)
    return used[kept], members
