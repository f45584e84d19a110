"""The public list of sums of columns that may be constant in many rows, and a prior over it.

Nothing here sees the data. Long lists are cut short, and keep the sums of nearby columns.
"""

from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice, permutations, product
from typing import TypeAlias

from ..._domain import policy

# Each term's column and its weight, by rising column. The first weight is positive.
Terms: TypeAlias = tuple[tuple[int, int], ...]


@lru_cache(maxsize=8)
def prior(columns: int) -> dict[Terms, int]:
    """Each sum's weight. The families weigh alike, so a small family's sums are the likeliest."""
    families = [islice(_signed(columns, size), most) for size, most in policy.MOST_SIGNED.items()]
    others = _runs(columns), _multiples(columns, 2), _multiples(columns, 3)
    weights = Counter[Terms]()
    for family in map(list, [*families, *(islice(own, policy.MOST_IN_FAMILY) for own in others)]):
        for terms in map(sorted, family):
            sign = 1 if terms[0][1] > 0 else -1
            weights[tuple((j, sign * weight) for j, weight in terms)] += 10**5 // len(family)
    return dict(sorted(weights.items(), key=lambda item: len(item[0])))


def _signed(columns: int, size: int) -> Iterator[Terms]:
    """Each column is added or taken off."""
    for own in _near(columns, size):
        for signs in product((1, -1), repeat=size - 1):
            yield tuple(zip(own, (1, *signs), strict=True))


def _multiples(columns: int, size: int) -> Iterator[Terms]:
    """One column is a multiple of another, plus any third."""
    for own in _near(columns, size):
        for (total, scaled, *rest), factor in product(permutations(own), policy.FACTORS):
            yield (total, -1), (scaled, factor), *((j, 1) for j in rest)


def _runs(columns: int) -> Iterator[Terms]:
    """Neighbouring columns add up to a constant, or to a column that is ever further from them."""
    for gap, size in product(range(columns), range(3, policy.LONGEST_RUN + 1)):
        for first in range(columns - size + 1):
            run = tuple((j, 1) for j in range(first, first + size))
            totals = (first - gap, first + size - 1 + gap)
            yield from [(*run, (j, -1)) for j in totals if 0 <= j < columns] if gap else [run]


def _near(columns: int, size: int) -> Iterator[tuple[int, ...]]:
    """Sets of so many columns, those that stand closest first."""
    for span in range(size - 1, columns):
        for first in range(columns - span):
            for middle in combinations(range(first + 1, first + span), size - 2):
                yield first, *middle, first + span
