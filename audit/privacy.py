"""Each primitive of the privacy filter, and each of its rules of composition.

A table here is only a count or a list of counts. Each row observes the event whose chance the
change moves the most, so it measures nearly all that it claims.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from privhull_rs._domain.levels import draw_level
from privhull_rs._privacy import Bits, PrivacyFilter
from privhull_rs._privacy.people import Unit, limit_people

from .case import Case, allowance, step
from .faults import DOUBLED_WEIGHTS, HALVED_NOISE, Fault, weaker_noise, wrap

_ADDED, _REPLACED = allowance("add_remove"), allowance("replace")
_WHOLE, _HALF = Fraction(1), Fraction(1, 2)

# Gaussian noise has no ε. Its rows claim the least ε that it has at this δ, which is large so that
# the loss shows in few runs. Balle and Wang (2018) give it as 0.91 for continuous noise at this ρ.
_RHO, _DELTA = Fraction(1, 4), 0.05
_GAUSSIAN: dict[str, Any] = {"delta": _DELTA, "quick": 2_000}
_ADDED_RHO, _REPLACED_RHO = allowance("add_remove", rho=_RHO), allowance("replace", rho=_RHO)


def _count(count: int, privacy: PrivacyFilter) -> int:
    return privacy.noisy_count("count", privacy.left, count)


def _is_positive(count: int, privacy: PrivacyFilter) -> bool:
    return _count(count, privacy) > 0


def _lower_bound(count: int, privacy: PrivacyFilter) -> bool:
    return privacy.lower_bound("count", _WHOLE, count, Fraction(1, 10), sensitivity=3) > -5


def _histogram(counts: list[int], privacy: PrivacyFilter) -> int:
    first, second = privacy.noisy_histogram("counts", _WHOLE, counts)
    return min(max(first, -1), 2) - min(max(second, -1), 2)


def _all_counts(counts: list[int], privacy: PrivacyFilter) -> bool:
    noisy = privacy.noisy_counts("counts", _WHOLE, counts)
    return min(noisy) + max(noisy) > 1


def _vector(values: list[int], privacy: PrivacyFilter) -> int:
    return privacy.noisy_vector("sums", _WHOLE, values, 100**2)[-1] // 100


def _moment(vector: list[int], privacy: PrivacyFilter) -> int:
    """It looks along (1, 1) and against (1, -1), so it sees only the entry off the diagonal."""
    entries = np.array(vector, object)
    return int(privacy.noisy_moment("sums", _WHOLE, np.outer(entries, entries), 200)[0, 1]) // 100


def _choice(swing: int | None = None) -> Callable[[tuple[int, int], PrivacyFilter], bool]:
    """Between an outcome and a refusal that is some times likelier, each with a score."""

    def draw(scores: tuple[int, int], privacy: PrivacyFilter) -> bool:
        def sampler(base: Fraction, bits: Bits) -> bool:
            return draw_level(lambda _: 1, scores[0], base, Fraction(6), bits, scores[1]) is None

        return privacy.exponential("choice", privacy.left, sampler, swing)

    return draw


def _in_sequence(count: int, privacy: PrivacyFilter) -> Hashable:
    first = _is_positive(count, privacy.share(_HALF).guess(_HALF))
    return first and _is_positive(count, privacy.rest())


def _in_groups(counts: list[int], privacy: PrivacyFilter) -> Hashable:
    partition = privacy.partition("groups", 3, per_person=2)
    return tuple(_is_positive(n, partition.filter_for(k)) for k, n in enumerate(counts))


def _of_person(rows: int, privacy: PrivacyFilter) -> int:
    """The person is alone in the table, with so many rows."""
    same = np.zeros(rows, np.int64)
    kept, _ = limit_people(same, same, same == 0, Unit(None, rows=4), privacy.coins())
    return (_count(len(kept), privacy.for_each_row(4)) + 3) // 4


def _on_sample(rows: int, privacy: PrivacyFilter) -> bool:
    rate = Fraction(1, 4)
    return _is_positive(int(privacy.coins().sample(rows, rate).sum()), privacy.on_sample(rate))


def _rule(name: str, what: str, faulty: Callable[..., Any]) -> Fault:
    return Fault(what, wrap(f"_privacy.allowance.Allowance.{name}", faulty))


def _scaled(name: str, factor: int) -> Fault:
    def faulty(real: Any, *given: Any) -> Any:
        child = real(*given)
        return replace(child, cost=factor * child.cost)

    return _rule(name, f"The child's cost times {factor}", faulty)


_AS_ADDED = Fault(
    "A replaced row is priced as an added one",
    wrap(
        "_privacy.filter.PrivacyFilter.__init__",
        lambda real, self, given, rng: real(
            self, replace(given, neighbours=_ADDED.neighbours), rng
        ),
    ),
)
_SAME_BITS = Fault(
    "All groups get the same bits",
    wrap("_privacy.filter.Partition.filter_for", lambda real, self, _: real(self, 0)),
)
_NO_LIMIT = Fault(
    "A person's rows are not limited",
    wrap("_privacy.people._random_few", lambda real, owners, *_: np.ones(len(owners), bool)),
)
_NO_SAMPLE = Fault(
    "Every row is kept",
    wrap("_privacy.coins.Coins.sample", lambda real, self, rows, _: real(self, rows, 1)),
)
_LINEAR_RHO = Fault(
    "Four rows divide ρ by 4, not 16",
    wrap("_privacy.costs.Concentrated.for_rows", lambda _, cost, rows: cost / rows),
)
_NO_SHARE = _rule("share", "A child has its parent's whole cost", lambda _, self, *rest: self)
_ONE_GROUP = _rule(
    "for_each_group", "A person is taken to be in one group", lambda real, a, n, _: real(a, n, 1)
)
_ONE_ROW = _rule("for_each_row", "A person is priced as a row", lambda real, a, _: real(a, 1))

CASES = [
    Case("filter/count", "A noisy count", "is added", (0, 1),
         step(_ADDED, _count), [HALVED_NOISE], quick=1_000),
    Case("filter/count/rho", "The same, ρ = 1/4", "is added", (0, 1),
         step(_ADDED_RHO, _count), [HALVED_NOISE], **_GAUSSIAN),
    Case("filter/lower_bound", "A lower bound, sensitivity 3", "adds 3", (0, 3),
         step(_ADDED, _lower_bound), [HALVED_NOISE], quick=1_000),
    Case("filter/histogram", "A noisy histogram, replace", "changes its bin", ([0, 1], [1, 0]),
         step(_REPLACED, _histogram), [_AS_ADDED], quick=2_000),
    Case("filter/histogram/rho", "The same, ρ = 1/4", "changes its bin", ([0, 1], [1, 0]),
         step(_REPLACED_RHO, _histogram), [HALVED_NOISE], **_GAUSSIAN),
    Case("filter/counts", "Three noisy counts", "is in all of them", ([0, 0, 0], [1, 1, 1]),
         step(_ADDED, _all_counts), [weaker_noise(3)], quick=1_500),
    Case("filter/vector", "A noisy vector", "adds the longest vector", ([0, 0], [0, 100]),
         step(_ADDED, _vector), [HALVED_NOISE], quick=1_500),
    Case("filter/vector/rho", "The same, ρ = 1/4", "adds the longest vector",
         ([0, 0], [0, 100]), step(_ADDED_RHO, _vector), [HALVED_NOISE], **_GAUSSIAN),
    Case("filter/moment", "A noisy moment, replace", "turns by a right angle",
         ([10, 10], [10, -10]), step(_REPLACED, _moment), [weaker_noise(4)], quick=1_500),
    Case("filter/moment/rho", "The same, ρ = 1/4", "turns by a right angle",
         ([10, 10], [10, -10]), step(_REPLACED_RHO, _moment), [HALVED_NOISE], **_GAUSSIAN),
    Case("filter/draw", "An exponential draw, replace", "raises one score and lowers the other",
         ((0, 1), (1, 0)), step(_REPLACED, _choice()), [_AS_ADDED], quick=3_000),
    Case("filter/draw/rho", "The same with a swing of 3, ρ = 1/8", "raises a score by 3",
         ((0, 0), (3, 0)), step(allowance(rho=Fraction(1, 8)), _choice(3)), [DOUBLED_WEIGHTS],
         quick=3_000),
    Case("filter/share", "Two counts in sequence", "is added", (0, 1),
         step(_ADDED, _in_sequence), [_NO_SHARE], quick=1_000),
    Case("filter/partition", "A count in each of three groups", "a person joins two",
         ([0, 0, 0], [1, 1, 0]), step(_ADDED, _in_groups), [_ONE_GROUP, _SAME_BITS], quick=1_500),
    Case("filter/person", "A count, 4 rows a person", "a person brings 9 rows", (0, 9),
         step(_ADDED, _of_person), [_ONE_ROW, _NO_LIMIT]),
    Case("filter/person/rho", "The same, ρ = 1/4", "a person brings 9 rows", (0, 9),
         step(_ADDED_RHO, _of_person), [_LINEAR_RHO], **_GAUSSIAN),
    Case("filter/sample", "A count on a sample of a quarter", "is added", (0, 1),
         step(_ADDED, _on_sample), [_NO_SAMPLE, _scaled("on_sample", 2)], quick=1_000),
    Case("filter/as_pure", "A count in ε, bought with ρ = 1/2", "is added", (0, 1),
         step(allowance("add_remove", rho=_HALF), lambda n, privacy: _count(n, privacy.as_pure())),
         [_scaled("as_pure", 2)], quick=1_000),
    Case("filter/as_concentrated", "A count in ρ, bought with ε and δ", "is added", (0, 1),
         step(allowance("add_remove", delta=_DELTA),
              lambda n, privacy: _count(n, privacy.as_concentrated())),
         [_scaled("as_concentrated", 4)], **_GAUSSIAN),
]  # fmt: skip
