"""Whole calls on neighbouring tables, with every released value held the same.

The second run gets the first run's answers and coins. It must then ask the same questions, each
value must have moved by no more than its step declared, and the outcome must be the same.
"""

import math
from collections import Counter
from fractions import Fraction
from itertools import count

import numpy as np
import pytest

import privhull_rs as ph
from privhull_rs._domain import estimate, policy
from privhull_rs._methods.isotropic import certificate, deepen, measure, pick
from privhull_rs._methods.isotropic.passes import Passes, Sums
from privhull_rs._native.moments import UNIT
from privhull_rs._privacy import Allowance, Coins, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng
from tests.support.moments import moment_moved
from tests.support.requests import filters, make_allowance


def vector_moved(one, other, squared_sensitivity):
    return Fraction(sum((a - b) ** 2 for a, b in zip(one, other, strict=True)), squared_sensitivity)


def counts_moved(one, other):
    return np.abs(np.subtract(one, other)).max()


def scores_moved(one, other, sensitivity):
    """The range of the changes in a sum of one score from each list, with no change within it."""
    changes = [np.subtract(b, a) for a, b in zip(one, other, strict=True)]
    assert sensitivity == 2 or all((change >= 0).all() for change in changes)
    return sum(max(c.max(), 0) - min(c.min(), 0) for c in changes) / sensitivity


def depths_along(blocks, points):
    sides = []
    for normals, heights in blocks:
        for own, rows in zip((normals @ points.T).astype("f4"), heights, strict=True):
            sides += [rows.searchsorted(own, "right"), len(rows) - rows.searchsorted(own)]
    return np.min(sides, axis=0)


def votes_moved(one, other, sensitivity):
    assert sensitivity == 2
    one, other = Counter(one.tolist()), Counter(other.tolist())
    return max((one - other).total(), (other - one).total())


def cells_moved(one, other, sensitivity):
    one, other = Counter(one.tolist()), Counter(other.tolist())
    return Fraction((one - other).total() + (other - one).total(), sensitivity)


class Tape:
    """Writes down each step of a call, and plays back the answers of another tape if it has one."""

    def __init__(self, patch, answers=None):
        self.steps, self.deals, self.answers, self.given = [], [], [], answers
        seeds = count()

        class ByPlace(Coins):
            """A row's coin depends on its place alone, and the row that differs comes last."""

            _rng = property(lambda _: make_rng(next(seeds)), lambda *_: None)

        def vector(privacy, name, share, values, squared):
            return (name, share * privacy.cost.amount), vector_moved, values, (squared,)

        def all_counts(privacy, name, share, counts):
            return (name, share * privacy.cost.amount), counts_moved, counts, ()

        def moment(privacy, name, share, matrix, squared):
            terms = squared, privacy.neighbours.sensitivity
            return (name, share * privacy.cost.amount), moment_moved, matrix, terms

        def counted(privacy, name, share, value, sensitivity=1):
            return vector(privacy, name, share, [value], sensitivity**2)

        def choice(name, share, lists, privacy):
            # A vote may be replaced under either relation, whether or not one is in these tables.
            assert name != "dependent columns" or privacy.neighbours is Neighbours.REPLACE
            question = name, share * privacy.cost.amount, [list(prior) for prior, _ in lists]
            return question, scores_moved, [s for _, s in lists], (privacy.neighbours.sensitivity,)

        def candidate(points, favour, blocks, privacy):
            question = "deeper point", privacy.left * privacy.cost.amount, favour, points.tobytes()
            question += tuple(normals.tobytes() for normals, _ in blocks)
            scores = [depths_along(blocks, points[::200])]
            return question, scores_moved, scores, (privacy.neighbours.sensitivity,)

        def median(name, columns, priors, privacy):
            moved = cells_moved if name == "relations" else votes_moved
            return (name, privacy.cost), moved, columns[0], (privacy.neighbours.sensitivity,)

        def noted(real):
            """The rate of a sample, and the size or number of groups, must be the same too."""
            return lambda coins, rows, how: self.deals.append(how) or real(coins, rows, how)

        for name in ("sample", "groups", "runs_holding_zero"):
            setattr(ByPlace, name, noted(getattr(Coins, name)))
        patch.setattr(PrivacyFilter, "coins", lambda _: ByPlace(None))
        for owner, name, describe in [
            (PrivacyFilter, "noisy_vector", vector),
            (PrivacyFilter, "noisy_moment", moment),
            (PrivacyFilter, "noisy_counts", all_counts),
            (PrivacyFilter, "noisy_count", counted),
            (measure, "choose_each", choice),
            (deepen, "draw", candidate),
            (measure, "draw_medians", median),
            # The pipeline's own steps have their own tests.
            (PrivacyFilter, "noisy_histogram", None),
            (estimate, "draw_medians", None),
            (estimate, "draw_spreads", None),
        ]:
            patch.setattr(owner, name, self.taped(getattr(owner, name), describe))

    def taped(self, real, describe):
        def step(*arguments):
            if describe:
                self.steps.append(describe(*arguments))
            fresh = real(*arguments)
            self.answers.append(fresh if self.given is None else self.given[len(self.answers)])
            return self.answers[-1]

        return step


def mixed_table(rows):
    """Columns that are skewed, tied, pinned and a total, so that every kind of step is taken."""
    rng = np.random.default_rng(0)
    plain = np.rint(1000 + 100 * rng.exponential(size=(rows, 3)))
    ratings = 1000 + rng.choice([-1, 0, 1], rows, p=[0.25, 0.5, 0.25])
    flags = 500.0 + (rng.random((rows, 2)) < [0.03, 0.5])
    return np.column_stack([plain, ratings, flags, plain.sum(axis=1)])


@pytest.mark.parametrize(
    ("neighbours", "call", "delta"),
    [("replace", ph.interior_point, 0), ("add_remove", ph.median, 1e-6)],
)
def test_no_row_moves_a_step_by_more_than_it_declared(neighbours, call, delta):
    options = {"step": 1, "delta": delta, "method": "isotropic", "neighbours": neighbours}

    def run(rows, answers=None):
        with pytest.MonkeyPatch.context() as patch:
            # The search then takes all its steps.
            patch.setattr(policy, "SHALLOW", 1)
            # The total is then left to the regressions.
            patch.setattr(policy, "SCORE_FOR_NONE", 2)
            tape = Tape(patch, answers)
            return call(rows, 12, (0, 10**6), seed=0, **options), tape

    rows = mixed_table(1500)
    # Rows on the flats, on opposite sides; off them; far away; and missing.
    odd = [[1090] * 3 + [1002, 500, 501, 3270], [1060] * 3 + [999, 500, 500, 3180]]
    odd += [[1150] * 3 + [1001, 500, 501, 3450], [1000] * 3 + [999, 500, 500, 3000]]
    odd += [[1090] * 3 + [998, 500, 500, 3270]]
    odd += [[1150, 1000, 1000, 1000, 500, 500, 3000], [10**6] * 7, [np.nan] * 7]
    release, tape = run(np.vstack([rows, odd[0]]) if neighbours == "replace" else rows)
    assert release.exact[4] == 500 and sum(release.exact[:3]) == release.exact[6]
    assert sum(question[0] == "deeper point" for question, *_ in tape.steps) >= 5

    furthest = Counter()
    for row in odd:
        other, replay = run(np.vstack([rows, row]), tape.answers)
        assert other.exact == release.exact and replay.deals == tape.deals
        for (question, moved, one, terms), again in zip(tape.steps, replay.steps, strict=True):
            assert (question, terms) == (again[0], again[3])
            furthest[question[0]] = max(furthest[question[0]], moved(one, again[2], *terms))
    steps = {"ties", "spreads", "dependent columns", "lengths", "shape", "mean", "deeper point"}
    assert max(furthest.values()) == 1 and min(furthest[name] for name in steps) >= 0.5


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
def test_each_step_for_skew_and_shape_moves_by_just_what_it_declared(neighbours, monkeypatch):
    monkeypatch.setattr(deepen, "share_needed", lambda *_: 1)
    rows = np.random.default_rng(1).normal(size=(2500, 13))
    rows[:250] = 5 * np.eye(13)[0] + rows[:250] / 2

    def run(extra, answers=None):
        with pytest.MonkeyPatch.context() as patch:
            tape, table = Tape(patch, answers), np.vstack([rows, *extra])
            options = {"step": 1e-6, "neighbours": neighbours, "seed": 0}
            return ph.interior_point(table, 45, (-1e4, 1e4), **options), tape

    # Rows on opposite sides: in a tail of the skew, in neither, too long for the shape, and far.
    first, second = np.eye(13)[:2]
    odd = [
        7 * first,
        -10 * first,
        3 * first + 4.5 * second,
        -4.5 * second,
        -6 * second,
        12 * second,
        first * 1e3,
    ]
    release, tape = run(odd[:1] if neighbours == "replace" else [])
    assert release.shape is not None

    furthest = Counter()
    for row in odd:
        other, replay = run([row], tape.answers)
        assert other.exact == release.exact and (other.shape == release.shape).all()
        for (question, moved, one, terms), again in zip(tape.steps, replay.steps, strict=True):
            assert (question, terms) == (again[0], again[3])
            kind = question[0], moved, len(one)
            furthest[kind] = max(furthest[kind], moved(one, again[2], *terms))
    own = [move for (name, *_), move in furthest.items() if name in ("skew", "shape")]
    assert max(furthest.values()) == 1 and len(own) == 5 and min(own) > 0.6


@pytest.mark.parametrize("neighbours", ["replace", "add_remove"])
@pytest.mark.parametrize("factor", [None, 0.37])
def test_each_step_for_a_relation_moves_by_just_what_it_declared(factor, neighbours, monkeypatch):
    monkeypatch.setattr(deepen, "share_needed", lambda *_: 1)
    monkeypatch.setattr(policy, "PICK_ROWS", 10**6)
    rows = np.random.default_rng(2).integers(100, 200, (600, 4)).astype(float)
    rows[:, 0] *= 9 if factor else 1
    # So few rows break it that one more can change its group's vote for a plane.
    monkeypatch.setitem(policy.PLANE_VOTES, 32, 0.2)
    rows[:590, 3] = np.rint(factor * rows[:590, 0]) if factor else rows[:590, :2].sum(axis=1)

    def run(parts, answers=None):
        with pytest.MonkeyPatch.context() as patch:
            tape = Tape(patch, answers)
            options = {"step": 1, "neighbours": neighbours, "method": "isotropic", "seed": 0}
            return ph.interior_point(np.vstack(parts), 20, (0, 10**9), **options), tape

    # Rows on the relation, on opposite sides of it, far away, and missing.
    odd = [[120, 130, 9, 250], [120, 130, 150, 900], [170, 180, 110, 0], [1e9] * 4, [np.nan] * 4]
    odd += [[0, 130, 9, 0], [1000, 130, 9, 370]]
    furthest = Counter()
    # The last row joins another group at each length, and not every group can change its vote.
    for shared in (rows, rows[1:], rows[2:]):
        release, tape = run([shared, *odd[: neighbours == "replace"]])
        first, second, _, last = release.exact
        assert abs(last - factor * first) < 0.5 if factor else first + second == last
        for row in odd:
            other, replay = run([shared, row], tape.answers)
            assert other.exact == release.exact and replay.deals == tape.deals
            for (question, moved, one, terms), again in zip(tape.steps, replay.steps, strict=True):
                assert (question, terms) == (again[0], again[3])
                kind = question[0], moved
                furthest[kind] = max(furthest[kind], moved(one, again[2], *terms))
    step = "dependent columns" if factor else "relations"
    assert max(furthest.values()) == 1
    assert [move for (name, _), move in furthest.items() if name == step] == [1, 1, 1]


def test_the_certificates_groups_follow_the_released_count_alone(monkeypatch):
    """On few rows their number is at neither of its limits."""
    tape, point = Tape(monkeypatch), (Fraction(0),) * 2
    for held in (0, 150, 400):
        passes = Passes(None, None, np.ones((held, 2)), 200, 200)
        [privacy] = filters(make_allowance(0.3), 1)
        certificate.by_groups(passes, point, 2, privacy)
    assert tape.deals == [1, 200 // 3 + 2] * 3


def test_a_pick_sees_only_the_sample_that_pays_for_it(monkeypatch):
    rates, seen = [], []
    on_sample, in_units = PrivacyFilter.on_sample, pick.in_units
    monkeypatch.setattr(PrivacyFilter, "on_sample", lambda p, x: rates.append(x) or on_sample(p, x))
    monkeypatch.setattr(pick, "in_units", lambda *a: seen.append(len(a[0])) or in_units(*a))
    ph.interior_point(np.random.default_rng(3).normal(size=(5000, 7)), 1, seed=0)
    [rate], [count] = rates, seen
    assert rate < 0.2 and abs(count - 5000 * rate) < 100


@pytest.mark.parametrize("d", [2, 9, 60])
def test_the_worst_pair_of_vectors_reaches_the_declared_sensitivity(d, monkeypatch):
    tape = Tape(monkeypatch)
    cosine = -(measure.first_weight(d) ** 2)
    sine = math.sqrt(1 - cosine**2)

    def asked(step, neighbours, vector, weight):
        u = [int(x * UNIT) for x in vector] + [0] * (d - len(vector))
        second = [u[i] * u[i + k] for k in range(d) for i in range(d - k)]
        allowance = Allowance(Pure(Fraction(1)), Fraction(0), Neighbours(neighbours), Fraction(1))
        step(Sums(int(bool(vector)), u, second, weight), PrivacyFilter(allowance, make_rng(0)))
        return tape.steps[-1]

    for step, replacement in [
        (measure.moments, (0.6 * cosine - 0.8 * sine, 0.8 * cosine + 0.6 * sine)),
        (lambda sums, privacy: measure.direction("", sums.first, privacy), (-0.6, -0.8)),
        (lambda sums, privacy: measure.weighted_sum(sums, 1, privacy), (-0.6, -0.8)),
    ]:
        for neighbours, other in [("replace", replacement), ("add_remove", ())]:
            _, moved, one, terms = asked(step, neighbours, (0.6, 0.8), UNIT)
            assert 0.9999 < moved(one, asked(step, neighbours, other, 0)[2], *terms) <= 1
