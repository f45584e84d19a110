"""The grouped call. docs/proofs/groups.md has the proof."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ..._accounting.budget import Accountant
from ..._domain import policy
from ..._domain.rows import Rows
from ..._inputs.arguments import Seed, check_flag
from ..._inputs.bounds import Bounds, Step
from ..._inputs.quantities import Number
from ..._inputs.tables import Table
from ..._inputs.tables.keys import Codes, KeyColumn
from ..._inputs.tables.split import split_keys
from ..._methods.answer import Answer, draw_answer
from ..._methods.goal import Goal
from ..._methods.groups import Grouping, GroupMechanism, KeySelection
from ..._methods.quantiles import draw_each_group
from ..._native.keys import renumber, sort_rows
from ..._privacy import PrivacyFilter
from ..._privacy.people import Unit
from ..options import Options
from ..pipeline import Bound, check
from ..release import Release
from .frame import POINTS, Frames
from .labels import Label, key_names, labels_of_rows, public_labels, read_labels
from .threads import map_groups, take_turns, usable_threads

# A batch has about so many rows, which bounds the memory that it takes. Each group, even an empty
# one, counts as some rows more.
_BATCH_ROWS, _ROWS_FOR_GROUP = 1 << 20, 32
# Python prepares one batch while the pool counts and fits the others.
_BATCHES_AT_ONCE = 3
# Only the main thread hears Ctrl-C at once, so it keeps all batches if one has more cells.
_QUICK_CELLS = 1 << 23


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
            ``by`` and ``privacy_unit`` is a coordinate.
        by: The name of the key column, or a list of names.
        groups: The public keys (tuples, for several columns), never taken from the data. Rows
            with other keys are ignored.
        delta: Without ``groups``, keys are chosen privately, for a quarter of ``epsilon`` and
            this δ. With ``groups``, it allows Gaussian noise. Keep it far below one over the
            number of people.
        risk: The greatest chance, for each group, of a point outside the hull of its rows. The
            default allows 1 in 1,000 for any such point in the whole table. As in `median`, past
            six columns it is each column's range that is promised.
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
    options = Options(
        call="median_by", neighbours="add_remove", epsilon=epsilon, rho=rho, bounds=bounds,
        step=step, near=near, risk=risk, privacy_unit=privacy_unit, rows_per_unit=rows_per_unit,
        confidence=confidence, population=population, delta=delta, method=method,
        depth_confidence=depth_confidence, groups=groups, groups_per_unit=groups_per_unit,
        near_by=near_by, pooled=pooled, seed=seed, budget=budget, label=label,
    )  # fmt: skip
    return frame_by(data, by, options, POINTS)


def frame_by(data: object, by: object, options: Options, frames: Frames) -> Any:
    """The whole of a grouped call in memory."""
    call, names = check(options), key_names(by)
    split = split_keys(data, names if call.unit is None else [*names, call.unit.column])
    bound = call.bind(split.table)
    frames.check_names(bound, names)
    released = release_groups(bound, split.table, names, split.keys)
    types = {name: column.type for name, column in zip(names, split.keys, strict=False)}
    return frames.build(bound, split.library, types, released)


def plan_groups(
    call: Bound, public: Sized | None, read: Callable[[Iterable[Any]], list[Label]]
) -> Grouping:
    """Checks what only a grouped call has. ``public`` has the keys, or is ``None`` if they are
    to be chosen privately, and ``read`` makes labels of the keys of ``near_by``."""
    given, allowance = call.options, call.allowance
    if allowance.neighbours.count_is_public:
        raise ValueError('groups need neighbours="add_remove", because their sizes are private')
    if public is None and not allowance.delta:
        raise ValueError(
            "the keys that occur in the data are private: list public ones as groups=[...], or "
            "pass a delta such as 1e-6 to have them chosen privately"
        )
    near_by = {} if given.near_by is None else given.near_by
    if not isinstance(near_by, Mapping):
        raise TypeError(f"near_by must be a dict of key: box, not {type(near_by).__name__}")
    boxes = [call.domain.space.box(box, f"near_by[{key!r}]") for key, box in near_by.items()]
    grouping = Grouping(
        call.unit or Unit(None),
        dict(zip(read(near_by), boxes, strict=True)),
        check_flag(given.pooled, "pooled"),
        given.risk is not None,
        call.goal,
    )
    call.plan()
    return grouping


def pay_for_groups(
    call: Bound, by: Sequence[Hashable], keys_are_public: bool
) -> tuple[PrivacyFilter, KeySelection | None]:
    """The filter for the pooling and the groups, and the choice of keys if there must be one."""
    privacy = call.pay(by)
    if keys_are_public:
        return privacy.as_concentrated() if call.prefers_rho else privacy, None
    return privacy, KeySelection.paid(privacy, call.unit or Unit(None))


def release_groups(
    call: Bound, table: Table, by: Sequence[Hashable], keys: Sequence[KeyColumn]
) -> list[tuple[Label, Release]]:
    """Plans, pays and draws. ``keys`` has a column for each of ``by``, and then any people."""
    columns, people = keys[: len(by)], None if call.unit is None else keys[-1].codes
    types, groups = [column.type for column in columns], call.options.groups
    public = None if groups is None else public_labels(groups, by, types)
    grouping = plan_groups(call, public, lambda listed: read_labels(listed, by, types, "near_by"))
    numbers, labels = labels_of_rows(columns, public)
    privacy, selection = pay_for_groups(call, by, public is not None)

    limited, members = call.limit_rows(table, numbers, people, grouping.unit, privacy)
    chosen = list(range(len(labels))) if selection is None else selection.among(labels, members)
    kept = [labels[g] for g in chosen]

    def one_row_each() -> Rows:
        # The chosen groups become the one group 0.
        merged = np.full(len(labels), -1, np.int32)
        merged[chosen] = 0
        as_one = renumber(np.ascontiguousarray(numbers, np.int32), merged)
        ones, _ = call.limit_rows(table, as_one, people, Unit(None), privacy)
        return Rows(table.where(ones >= 0), call.domain.space)

    mechanism = grouping.mechanism(kept, call.domain, one_row_each, privacy)
    own = rows_of_groups(limited, len(labels))
    answers = draw_groups(mechanism, kept, table, [own[g] for g in chosen], usable_threads())
    return release_each(call, kept, answers, privacy)


def rows_of_groups(numbers: Codes, groups: int) -> list[Codes]:
    """Each group's rows. ``numbers`` has each row's group, or -1."""
    rows, starts = sort_rows(np.ascontiguousarray(numbers, np.int32), groups)
    return [rows[start:stop] for start, stop in pairwise(starts)]


def draw_groups(
    mechanism: GroupMechanism,
    keys: Sequence[Label],
    table: Table,
    rows: Sequence[Codes],
    threads: int = 1,
) -> list[Answer]:
    """An answer for each key, whose group has those ``rows`` of the table."""
    goal = mechanism.grouping.goal
    if goal.levels:
        return _draw_in_batches(mechanism, keys, table, rows, threads)

    def draw(k: int) -> Answer:
        return draw_group(mechanism, goal, keys[k], table.take(rows[k]))

    sizes = enumerate(map(len, rows))
    unsure = {k: size for k, size in sizes if not mechanism.will_refuse(keys[k], size)}
    drawn = map_groups(draw, unsure, mechanism.domain.dimension, threads)
    return [drawn.get(k, mechanism.refusal) for k in range(len(keys))]


def _draw_in_batches(
    mechanism: GroupMechanism,
    keys: Sequence[Label],
    table: Table,
    rows: Sequence[Codes],
    cores: int,
) -> list[Answer]:
    """`draw_groups` for quantiles, whose groups take each step in batches."""
    sizes = [len(own) + _ROWS_FOR_GROUP for own in rows]
    starts = np.unique(np.cumsum(sizes) // _BATCH_ROWS, return_index=True)[1].tolist()
    batches = [slice(*ends) for ends in pairwise([*starts, len(rows)])]
    terms = mechanism.domain_for, mechanism.grouping.goal, mechanism.partition

    def draw(batch: slice) -> Iterator[Answer]:
        each = draw_each_group(table, rows[batch], keys[batch], *terms)
        for _ in keys[batch]:
            # See `draw_group`. It must not span a `yield`: another thread may close this generator.
            with np.errstate(all="ignore"):
                cells = next(each)
            yield Answer(None, "quantiles", mechanism.domain.grid, cells=cells)

    most = mechanism.domain.dimension * max((sum(sizes[batch]) for batch in batches), default=0)
    threads = _BATCHES_AT_ONCE if cores > 1 and most <= _QUICK_CELLS else 1
    return list(chain.from_iterable(take_turns([draw(batch) for batch in batches], threads)))


def draw_group(mechanism: GroupMechanism, goal: Goal, key: Label, table: Table) -> Answer:
    """One group's answer, from that group's rows alone."""
    domain, privacy = mechanism.domain_for(key), mechanism.filter_for(key)
    goal = replace(goal, groups=mechanism.groups)
    if goal.confidence and domain.spreads and not goal.is_by_column(domain.dimension):
        goal = replace(goal, interval_share=policy.POOLED_INTERVAL_SHARE)
    # On Spark a warning would show whether the driver drew this group, and so whether it is empty.
    with np.errstate(all="ignore"):
        answer = draw_answer(Rows(table, domain.space), domain, goal, privacy)
    return answer if answer.point else mechanism.refusal


def release_each(
    call: Bound, keys: Sequence[Label], drawn: Sequence[Answer], privacy: PrivacyFilter
) -> list[tuple[Label, Release]]:
    spending = call.spending(privacy)
    # All refusals are one object, which is worded once.
    distinct = {id(answer): answer for answer in drawn}
    worded = {k: call.release(one, privacy.used_delta, spending) for k, one in distinct.items()}
    return [(key, worded[id(answer)]) for key, answer in zip(keys, drawn, strict=True)]
