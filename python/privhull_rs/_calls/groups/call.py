"""The grouped call. docs/proofs/groups.md has the proof."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._accounting.budget import Accountant
from ..._inputs.arguments import Seed
from ..._inputs.bounds import Bounds, Step
from ..._inputs.quantities import Number
from ..._inputs.tables import Table
from ..._inputs.tables.keys import KeyColumn
from ..._inputs.tables.split import split_keys
from ..._mechanisms.contributions import bounded_groups
from ..._mechanisms.groups import plan_groups
from ..._mechanisms.sampling import coins
from ..pipeline import Bound
from ..release import Release
from ..survey import TableSampler
from .frame import build_frame, check_names, release_each
from .labels import Label, key_names, labels_of_rows, public_labels, read_labels
from .looking import Looking, check_grouped
from .threads import draw_groups


def median_by(
    data: object,
    by: Hashable | list[Hashable],
    epsilon: Number | None = None,
    bounds: Bounds | None = None,
    *,
    groups: Iterable[Any] | None = None,
    delta: Number = 0.0,
    step: Step = None,
    method: str = "auto",
    risk: Number | None = None,
    privacy_unit: Hashable | None = None,
    rows_per_unit: int = 1,
    groups_per_unit: int = 1,
    depth_confidence: Number | None = None,
    seed: Seed = None,
    budget: Accountant | None = None,
    rho: Number | None = None,
    label: str | None = None,
    near: Bounds | None = None,
    near_by: Mapping[Any, Bounds] | None = None,
    pooled: bool = True,
    confidence: Number | None = None,
    population: bool = False,
) -> Any:
    """Release a differentially private centre for each group of rows, as `median` would.

    The whole result costs ``epsilon`` or ``rho``, and ``delta``, once for all groups. Group
    sizes are private, so the guarantee is that of ``neighbours="add_remove"``, and a `Budget` must
    be made with it. Arguments that are not listed here are those of `interior_point`.

    Args:
        data: A pandas, Polars or Arrow frame, a dict of columns or an array. Every column but
            ``by`` and ``privacy_unit`` is a coordinate. A row with a missing cell is ignored.
        by: The name of the key column, or a list of names.
        groups: The public keys (tuples, for several columns), never taken from the data. Rows
            with other keys are ignored.
        delta: Without ``groups``, keys are chosen privately, for a quarter of ``epsilon`` and
            this δ. With ``groups``, it allows Gaussian noise. Keep it far below one over the
            number of people.
        risk: The greatest chance, for each group, of a point outside the hull of its rows. The
            default allows 5% for any such point in the whole table, and at most 1% in a group. As
            in `median`, past six columns it is the bounding box that is promised.
        rows_per_unit: The most rows of one person that are used in one group.
        groups_per_unit: The most groups in which one person is used. Each group needs about
            ``rows_per_unit * groups_per_unit`` times the rows. Under ``rho``, only the square root
            of ``groups_per_unit`` counts.
        near_by: ``{key: box}``: for each group, a public guess such as ``near`` is. Keys may be
            left out, and may include some that are no group.
        pooled: Whether a twentieth of ``epsilon`` learns from all groups at once where to look.
            Nothing is spent on it if there is one group, or bounds and a box for every group.

    Returns:
        A frame of the input's kind, or a dict of arrays, with the keys, the coordinates and
        ``found``. A group with too few rows is refused: ``found`` is false and its coordinates
        are missing. Public keys keep their order, and chosen keys are sorted. With
        ``depth_confidence`` there are also ``min_depth`` and ``min_share``, 0 on a refusal. With
        ``confidence``, which is for each group, there are ``NAME_low`` and ``NAME_high`` for each
        coordinate, and on a refusal they are the bounds.

    Examples:
        >>> data = {"shop": ["a"] * 300 + ["b"] * 300, "price": [5] * 300 + [8] * 300}
        >>> median_by(data, "shop", epsilon=1, bounds=(0, 100), groups=["a", "b"])["price"]
        array([5., 8.])
    """
    given = dict(locals())
    call = check_grouped(given, "data", "by", "groups", call="median_by")
    names = key_names(by)
    split = split_keys(data, names if privacy_unit is None else [*names, privacy_unit])
    bound = call.bind(split.table)
    check_names(bound, names)
    released = release_groups(bound, split.table, names, split.keys, given)
    types = {name: column.type for name, column in zip(names, split.keys, strict=False)}
    return build_frame(bound, split.library, types, released)


def release_groups(
    call: Bound,
    table: Table,
    by: Sequence[Hashable],
    keys: Sequence[KeyColumn],
    given: Mapping[str, Any],
) -> list[tuple[Label, Release]]:
    """Plans, pays and draws. ``keys`` has a column for each of ``by``, and then any people.

    ``given`` has the arguments `groups`, `near_by`, `pooled` and `risk` of `median_by`.
    """
    columns, people = keys[: len(by)], None if call.unit is None else keys[-1].codes
    types, groups = [column.type for column in columns], given["groups"]
    public = None if groups is None else public_labels(groups, by, types)
    looking = Looking.of(call, given, lambda listed: read_labels(listed, by, types, "near_by"))
    plan = plan_groups(call.request, call.unit, None if public is None else len(public))
    cells, (numbers, labels) = call.survey.space.floats(table), labels_of_rows(columns, public)
    rng = call.pay()

    used, members = bounded_groups(cells, numbers, people, call.unit, rng.split())
    chosen: Sequence[int] = range(len(labels))
    if plan.selection is not None:
        counts, draws = np.bincount(members, minlength=len(labels)).tolist(), rng.split()
        chosen = [g for g in chosen if plan.selection.keeps(counts[g], draws)]
    kept, pooling = [labels[g] for g in chosen], rng.split()

    def pool() -> tuple[int, TableSampler]:
        among = np.where(np.isin(numbers, chosen), 0, -1)
        ones = bounded_groups(cells, among, people, call.unit and call.unit.once, pooling)[0]
        return len(ones), lambda rate: table.take(ones[coins(len(ones), rate, pooling)])

    drawer = looking.drawer(plan, kept, pool, rng.split())
    starts = np.searchsorted(numbers[used], np.arange(len(labels) + 1)).tolist()
    sizes = [starts[g + 1] - starts[g] for g in chosen]

    def table_of(k: int) -> Table:
        return table.take(used[starts[chosen[k]] : starts[chosen[k] + 1]])

    drawn = draw_groups(drawer, kept, sizes, table_of, rng.keys(len(kept)))
    return release_each(call, kept, drawn, chose_keys=public is None)
