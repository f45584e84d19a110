"""Method "newton": each step's sensitivity, each noise's size, and the cost of a row."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import chisquare

from privhull_rs._domain import policy
from privhull_rs._methods.learning.newton import checks, measure, mechanism
from privhull_rs._methods.learning.newton.descent import Step
from privhull_rs._methods.learning.newton.design import Design, frame_of
from privhull_rs._privacy import Allowance, Coins, Concentrated, Neighbours, PrivacyFilter, Pure
from privhull_rs._privacy.seeds import make_rng
from privhull_rs.estimators import PrivateLinearClassifier, PrivateLinearRegression
from tests.support.moments import moment_moved

pytestmark = pytest.mark.filterwarnings("ignore::privhull_rs.RefusalWarning")

ODD_ROWS = [
    (1e9, -1e9, 1, 1e12),
    (-1e9, 1e9, 1, -1e12),
    (58, 57.8, 0, -900),
    (42, 42.2, 0, 900),
    (50, 0, 0, 1e6),
    (50, 0, 0, -1e6),
    (1.7e308, -1.7e308, 5e-324, 1.7e308),
    (1e160, 1e160, 0, 1),
    (np.nan, 0, 0, 1),
]
PRIMITIVES = ("noisy_count", "noisy_histogram", "noisy_vector", "noisy_moment", "exponential")


def table(rows=3000, target="varied"):
    """Two features are collinear, one is a flag and one has a far code, so that every step runs."""
    rng = np.random.default_rng(0)
    x, z, flag = rng.normal(50, 3, rows), rng.normal(size=rows), rng.random(rows) < 0.05
    X = np.column_stack([x, x + z / 10, flag])
    y = np.where(rng.random(rows) < 0.03, -999, x + z - 50)
    return np.column_stack(
        [
            X,
            {
                "varied": y,
                "far for the flag": x + z + 1e3 * flag,
                "constant": 0 * y,
                "seldom positive": y - 6.5,
            }[target],
        ]
    )


def filter_of(relation, cost, rng):
    return PrivacyFilter(Allowance(cost, Fraction(0), Neighbours(relation), Fraction(1, 2)), rng)


def steps_of(rows, logistic, relation, answers=None):
    """What each step was given, and its answer. With ``answers``, the steps give those instead."""
    steps, limits = [], []

    def recorded(primitive, real):
        def step(privacy, *given, **more):
            answer = real(privacy, *given, **more)
            answer = answer if answers is None else answers[len(steps)]
            steps.append((primitive, given, answer))
            return answer

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in PRIMITIVES:
            patch.setattr(PrivacyFilter, name, recorded(name, getattr(PrivacyFilter, name)))
        patch.setattr(PrivacyFilter, "coins", lambda _: Coins(make_rng(len(steps))))
        # The rivals are tried however thin the frame and noisy the fit.
        patch.setattr(policy, "ROUND_ENOUGH", (0.01, 0.01))
        # So short a table might not pay for that count, nor stretch its features so far.
        patch.setattr(policy, "MISTYPED_NOISE", (0.01, 0.1))
        patch.setattr(policy, "ROUND_GAIN", 3)
        patch.setattr(Step, "error", 0.01)
        real = measure.draw_clip
        patch.setattr(measure, "draw_clip", lambda *given: limits.append(given) or real(*given))
        terms = {"confidence": 0.9, "population": True, "neighbours": relation, "seed": 0}
        if logistic:
            model = PrivateLinearClassifier(10, classes=(0, 1), **terms)
        else:
            model = PrivateLinearRegression(10, **terms)
        model.fit(rows[:, :3], rows[:, 3] > 0 if logistic else rows[:, 3])
    return steps, limits, model


def used_by_sums(steps, others, changed):
    """For each vector and moment: its share, and the part of it that these neighbours have cost."""
    for (primitive, given, _), (_, again, _) in zip(steps, others, strict=True):
        if primitive == "noisy_moment":
            yield given[1], moment_moved(given[2], again[2], given[3], changed)
        elif primitive == "noisy_vector":
            moves = np.array(given[2], object) - np.array(again[2], object)
            yield given[1], math.sqrt(moves @ moves / given[3])


def most_for_check(steps, others, changed):
    """In `PARTS`, the move at which the last check takes these neighbours to the whole cost."""
    saved = sum(share * (1 - used) for share, used in used_by_sums(steps, others, changed))
    return measure.PARTS * (1 + saved / steps[-1][1][1])


@pytest.mark.parametrize(
    ("target", "logistic", "counts"),
    [
        ("varied", False, {"target's scale": 1, "mistyped rows": 1, "rival models": 1}),
        ("far for the flag", False, {"rival models": 1}),
        ("varied", True, {"rows of a class": 1, "steeper log odds": 1, "rival models": 1}),
        ("constant", False, {"varying targets": 1}),
        ("seldom positive", True, {"rows of a class": 2}),
    ],
)
@pytest.mark.parametrize("relation", ["replace", "add_remove"])
def test_no_step_moves_further_than_it_declares(relation, target, logistic, counts):
    """Given the same answers, a neighbour takes the same steps and ends with the same release."""
    rows, furthest, changed, names = table(target=target), 0, 1 + (relation == "replace"), Counter()
    for old, new in zip(ODD_ROWS, ODD_ROWS[1:] + ODD_ROWS[:1], strict=True):
        # The row comes last, so that all the others get the same coins.
        first = np.vstack([rows, old]) if relation == "replace" else rows
        steps, limits, model = steps_of(first, logistic, relation)
        assert 9.999 * model.found_ < sum(cost for _, cost in model.spending_) <= 10
        names |= Counter(given[0] for _, given, _ in steps)
        answers = [answer for *_, answer in steps]
        others, other_limits, other = steps_of(np.vstack([rows, new]), logistic, relation, answers)
        assert np.array_equal(model.coef_, other.coef_, equal_nan=True)
        assert model.spending_ == other.spending_ and str(model) == str(other)
        assert np.array_equal(model.interval_, other.interval_)
        for (primitive, given, _), (_, again, _) in zip(steps, others, strict=True):
            assert (given[:2], given[3:]) == (again[:2], again[3:])
            if given[0] == "rival models":
                assert abs(given[2] - again[2]) <= most_for_check(steps, others, changed)
            elif primitive == "noisy_count":
                assert abs(given[2] - again[2]) <= (given[3:] or [1])[0]
            elif primitive == "noisy_histogram":
                assert np.abs(np.subtract(given[2], again[2])).sum() <= changed
        furthest = max([furthest, *(used for _, used in used_by_sums(steps, others, changed))])
        for given, again in zip(limits, other_limits, strict=True):
            assert given[1:4] == again[1:4] and len(again[0]) <= len(rows) + 1
            assert np.array_equal(given[0][: len(rows)], again[0][: len(rows)])
    assert names >= Counter(counts)
    # The odd rows come near the limits, so an understated one would show.
    assert furthest <= 1 and (furthest > 0.7 or target == "constant")


@pytest.mark.parametrize("logistic", [False, True])
@pytest.mark.parametrize("relation", ["replace", "add_remove"])
def test_each_sum_of_the_last_check_moves_by_at_most_what_is_left(relation, logistic, monkeypatch):
    """Only the greatest reaches the filter, so the test above may never see the others."""
    sums, rows, furthest, changed = {}, table(), Counter(), 1 + (relation == "replace")

    def taped(real):
        return lambda *given: sums.setdefault(real.__name__, real(*given))

    for name in "_pulling", "_deciding", "_rivals":
        monkeypatch.setattr(checks, name, taped(getattr(checks, name)))
    # A replaced pull must turn right round, so each far row is replaced by its mirror image.
    ways = [(1, -1, 0, 1), (1, 1, 0, 1), (0, 0, 1, 1), (1, 1, 0.1, 1), (1, 1, -0.1, 1)]
    for far in np.array(ways) * [1e9, 1e9, 1e9, 1e20]:
        sums.clear()
        first = np.vstack([rows, far]) if relation == "replace" else rows
        steps, before = steps_of(first, logistic, relation)[0], dict(sums)
        for new in far * [-1, -1, -1, 1], far * [1, 1, 1, -1], (54, 54, 1, -900):
            sums.clear()
            others = steps_of(np.vstack([rows, new]), logistic, relation, [s[-1] for s in steps])[0]
            most = dict.fromkeys(sums, measure.PARTS)
            most["_deciding"] = most_for_check(steps, others, changed)
            furthest |= {k: np.abs(np.subtract(sums[k], before[k])).max() / most[k] for k in sums}
    assert len(furthest) == 3 and max(furthest.values()) <= 1
    # A far label that is turned round pulls no more, since the model then gets it right.
    assert min(furthest.values()) > 1 / (2 + logistic) and furthest["_deciding"] > 0.7


@pytest.mark.parametrize("relation", ["replace", "add_remove"])
@pytest.mark.parametrize(("terms", "power"), [({}, 1), ({"delta": 1e-6}, 2)])
@pytest.mark.parametrize("odd", [(8, 8, 8, -10), (99, 0, 0, 0)], ids=["long pull", "far cell"])
def test_a_row_counts_for_more_only_by_the_sums_that_it_sat_out(
    monkeypatch, relation, terms, power, odd
):
    """The credit is judged by the factors that the sums really got."""
    rows = np.vstack([np.random.default_rng(0).normal(size=(6000, 4)), odd])
    rows[:-1, 3] += rows[:-1, 0]
    is_absent, shares, most = [], [], []

    def tape(owner, name, note):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given: note(*given) or real(*given))

    tape(Design, "sums", lambda _, factors, *rest: is_absent.append(factors[-1] == 0))
    for name in "noisy_vector", "noisy_moment":
        tape(PrivacyFilter, name, lambda _, __, share, *rest: shares.append(share * is_absent[-1]))
    tape(checks, "_deciding", lambda own, parts, _: most.extend([parts[-1], own.privacy.left]))
    PrivateLinearRegression(neighbours=relation, seed=0, **terms).fit(rows[:, :3], rows[:, 3])
    saved, (parts, share) = sum(shares) / (1 + (relation == "replace")), most
    assert saved > 0.1 and (parts / measure.PARTS) ** power == pytest.approx(1 + saved / share)


def hard_fit(name):
    """A fit that the count of this name decides."""
    rng = np.random.default_rng(0)
    x, z, noise = rng.normal(size=(3, 20_000))
    if name in ("rows of a class", "steeper log odds"):
        return PrivateLinearClassifier(classes=(0, 1), seed=0).fit(x[:, None], 3 * x + noise > 0)
    X = np.c_[x, x + z / 100]
    y = 0 * x if name == "varying targets" else x + z / 20 + noise / 5
    return PrivateLinearRegression(3, seed=0).fit(X, y)


@pytest.mark.parametrize(
    "name",
    ["rows of a class", "varying targets", "mistyped rows", "steeper log odds", "rival models"],
)
def test_a_count_acts_only_through_its_noisy_answer(monkeypatch, name):
    usual, real = hard_fit(name), PrivacyFilter.noisy_count

    def count(privacy, own, *given):
        return real(privacy, own, *given) + 19_000 * (own == name) * (given[2:] or [1])[0]

    monkeypatch.setattr(PrivacyFilter, "noisy_count", count)
    assert usual.found_ and hard_fit(name).coef_ != pytest.approx(usual.coef_, abs=1)


@pytest.mark.parametrize(("low", "high"), [(-0.4, 1), (-3.3, 0.7), (0, 4), (-0.7e5, 3.3e5)])
def test_one_row_moves_a_sum_of_gains_by_at_most_its_parts(low, high):
    gains = [-np.inf, -1e300, low, 0, high / 3, high, 1e300, np.inf, np.nan]
    totals = [measure.cut_sum(np.array([gain]), low, high) for gain in gains]
    assert 0 <= measure.PARTS - (max(totals) - min(totals)) <= 2 and totals[3] == 0
    assert totals[4] / measure.PARTS * (high - low) == pytest.approx(high / 3)


def sums_of(vectors):
    vectors = np.array(vectors, float)
    design = Design(vectors, vectors.T, np.zeros(len(vectors)), False, 1, np.zeros(0, bool))
    return design.sums(np.ones(len(vectors)), frame_of(np.eye(vectors.shape[1])), 1, True)


EMPTY = sums_of(np.empty((0, 1)))
# Each measurement of nothing, and its sensitivity under "replace": for ε, and for ρ.
NOISES = {
    "moment": (lambda privacy: measure.second_moment("", EMPTY, 1, privacy), 2, math.sqrt(2)),
    "gradient": (lambda privacy: measure.gradient(EMPTY, 1, privacy), 2, 2),
}


@pytest.mark.parametrize("name", NOISES)
@pytest.mark.parametrize("relation", ["add_remove", "replace"])
@pytest.mark.parametrize("cost", [Pure(Fraction(1, 10)), Concentrated(Fraction(1, 200))])
def test_each_noise_has_its_size(name, relation, cost):
    draw, *sensitivities = NOISES[name]
    rng, scale = make_rng(0), 10
    scale *= sensitivities[isinstance(cost, Concentrated)] if relation == "replace" else 1
    noise = [draw(filter_of(relation, cost, rng)) for _ in range(1500)]
    expected = scale if isinstance(cost, Pure) else scale * math.sqrt(2 / math.pi)
    assert np.abs(noise).mean() == pytest.approx(expected, rel=0.08)


@pytest.mark.parametrize("size", [1, 3, 8])
def test_the_least_eigenvalue_is_within_two_ticks(size):
    rng = np.random.default_rng(size)
    for rows in 2, 20, 500:
        vectors = rng.uniform(-1, 1, (rows, size)) / math.sqrt(size)
        # A row has 64 ticks, and the sensitivity allows for 66.
        found = measure.least_eigenvalue(sums_of(vectors)) / measure.PARTS * 66 / 64
        assert -0.001 < np.linalg.eigvalsh(vectors.T @ vectors)[0] - found < 1.5 / 64


def test_one_row_moves_the_least_eigenvalue_by_at_most_its_parts():
    before, after = (measure.least_eigenvalue(sums_of([[0.3]] * 9 + row)) for row in ([], [[1]]))
    assert 0.95 * measure.PARTS < after - before <= measure.PARTS


@pytest.mark.parametrize(("epsilon", "fits"), [(1, True), (Fraction(13, 10), False)])
def test_a_limit_follows_the_closed_form(epsilon, fits):
    """Each of the three lengths beyond the one that is allowed costs a limit below 2 one nat."""
    doublings, rng, lengths = np.arange(121) / 4, make_rng(0), np.full(4, 2.0)
    weights = 2 ** (-5 * doublings) * np.exp(-3.0 * (doublings < 1))
    filters = (filter_of("replace", Pure(Fraction(epsilon)), rng) for _ in range(600))
    limits = [measure.draw_clip(lengths, 1, 1, 1, privacy) for privacy in filters]
    edges = [0, 1.1, 1.9, 2.1, np.inf]
    expected = np.histogram(2**doublings, edges, weights=600 * weights / weights.sum())[0]
    assert (chisquare(np.histogram(limits, edges)[0], expected).pvalue > 1e-4) == fits


@pytest.mark.parametrize(
    ("options", "cost", "relation"),
    [
        ({"epsilon": 2}, Pure(Fraction(2)), "replace"),
        ({"rho": 0.5}, Concentrated(Fraction(1, 2)), "replace"),
        ({"epsilon": 3, "privacy_unit": 3, "rows_per_unit": 3}, Pure(Fraction(1, 2)), "add_remove"),
        (
            {"rho": 9, "privacy_unit": 3, "rows_per_unit": 3, "neighbours": "add_remove"},
            Concentrated(Fraction(1)),
            "add_remove",
        ),
        ({"delta": 1e-6}, Concentrated(Fraction("0.0243")), "replace"),
        ({"delta": 1e-6, "privacy_unit": 3}, Concentrated(Fraction("0.0243") / 4), "add_remove"),
    ],
)
def test_the_filter_holds_the_cost_of_a_row(monkeypatch, options, cost, relation):
    calls, real = [], mechanism.fit
    monkeypatch.setattr(mechanism, "fit", lambda *given: calls.append(given) or real(*given))
    rows = np.column_stack([table()[:, :3], np.arange(3000) // 10])
    PrivateLinearRegression(seed=0, **options).fit(rows, rows[:, 0])
    [(features, *_, privacy)] = calls
    assert (type(privacy.cost), privacy.neighbours.value) == (type(cost), relation)
    assert float(privacy.cost.amount) == pytest.approx(float(cost.amount), rel=0.005)
    people = "privacy_unit" in options
    assert features.shape == ((300 * options.get("rows_per_unit", 1), 3) if people else (3000, 4))
